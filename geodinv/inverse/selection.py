"""Choosing the smoothing: by the L-curve, ABIC, or cross-validation."""

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Observations
from geodinv.errors import InputError
from geodinv.inverse.lcurve import LCurve
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.result import Tradeoff
from geodinv.progress import track

_STEPS = 31
_FOLDS = 5
#: The L-curve begins at this share of the smoothing that would suit errors as large as the signal.
_BELOW_CAUTIOUS = 0.4
#: That caution is halved where the misfit is this share of the signal's χ².
_EXACT_SHARE = 0.005
#: It is dropped if it leaves the slip less than this share of the χ² that the likeliest slip explains.
_LEAST_KEPT = 0.5
#: Two fits are much alike if their χ² are within this factor.
_ALIKE = 2.0
#: Cross-validation solves everything once per fold, so beyond this it runs only when it is the selector.
_CHEAP_UNKNOWNS = 250


def scan(problem: Problem, *, compare: bool = True) -> Tradeoff:
    """The trade-off over the useful range of smoothing. `compare` adds cross-validation, if it is cheap."""
    power = problem.spectrum
    smoothing = _range(power)
    solutions = np.zeros((_STEPS + 1, len(problem.unknowns)))
    for step in track(range(_STEPS - 1, -1, -1), "smoothing"):
        solutions[step] = problem.solve(smoothing[step], solutions[step + 1] + (step == _STEPS - 1))
    solutions = solutions[:-1]
    misfit, rough, fitted = (
        np.array([max(term.at(x), 1e-200) for x in solutions])
        for term in (problem.system.misfit, problem.roughness, problem.unsmoothed)
    )
    abic = _abic(problem, LCurve(smoothing, fitted, rough))
    wanted = problem.settings.smoothing == "cv" or (compare and len(problem.unknowns) <= _CHEAP_UNKNOWNS)
    cv = _cross_validation(problem, smoothing, solutions) if wanted else None
    others = {
        name: _refined(smoothing, score, int(score.argmin()))
        for name, score in (("abic", abic), ("cv", cv))
        if score is not None
    }
    curve = LCurve(smoothing, fitted, rough).resampled()
    curvature = curve.curvature(_least_worth_fitting(problem, curve))
    corner = float(curve.smoothing[curvature.argmax()])
    slip_m = problem.unknowns.slip_m(solutions.T)
    return Tradeoff(
        smoothing=smoothing,
        misfit=np.sqrt(misfit),
        roughness=np.sqrt(rough),
        curvature=np.interp(smoothing, curve.smoothing, curvature),
        abic=abic,
        cv=cv,
        choices={"lcurve": corner, **others},
        moment_nm=np.abs(problem.unknowns.rock.moment_per_slip_n @ slip_m),
        peak_slip_m=np.abs(slip_m).max(axis=0),
        allowed=_allowed(curve, int(curvature.argmax()), others["abic"]),
    )


def _allowed(curve: LCurve, corner: int, likeliest: float) -> tuple[float, float]:
    """From ABIC's choice to the end of the bend, as far as the misfit is much like that of the corner."""
    alike = curve.smoothing[np.abs(np.log(curve.misfit / curve.misfit[corner])) <= np.log(_ALIKE)]
    low, high = (
        min(likeliest, curve.smoothing[corner]),
        max(curve.end_of_bend(likeliest), curve.smoothing[corner]),
    )
    return float(max(low, alike[0])), float(min(high, alike[-1]))


def _abic(problem: Problem, curve: LCurve, unseen: float = 0.0) -> Floats:
    """With `unseen` added to the misfit."""
    k = curve.smoothing
    fit = problem.system.freedom.sum() * np.log(curve.misfit + unseen + k**2 * curve.roughness)
    return fit + np.log1p(problem.spectrum / k[:, None] ** 2).sum(axis=1)


def _least_worth_fitting(problem: Problem, curve: LCurve) -> float:
    """The smoothing below which the slip mostly fits the errors of the fault and earth that it lies in.

    Slip absorbs most of those errors, since they are smooth, and finer patches absorb more. So the misfit
    understates them, by a factor that depends on the patches, as ABIC's choice then does. The signal does not
    depend on them, and so stands in for those errors, unless the data are fitted all but exactly.
    """
    signal = problem.unsmoothed.at(problem.solve(1e3 * curve.smoothing[-1]))
    likeliest = _abic(problem, curve).argmin()
    left = curve.misfit[likeliest]
    unseen = signal * left / (left + _EXACT_SHARE * signal)
    least = _BELOW_CAUTIOUS * float(curve.smoothing[_abic(problem, curve, unseen).argmin()])
    # Where no slip fits much of the χ², as with data on the wrong side of a trace, that caution would leave
    # hardly any slip.
    kept = signal - np.interp(least, curve.smoothing, curve.misfit)
    return least if kept > _LEAST_KEPT * (signal - left) else float(curve.smoothing[likeliest])


def _range(power: Floats) -> Floats:
    if not power[-1] > 0:
        raise InputError("the data say nothing about slip on this fault; add data, or choose simpler ramps")
    least, most = np.sqrt(power[[0, -1]])
    return np.geomspace(np.clip(least / 10, 1e-6 * most, 1e-3 * most), most, _STEPS)


def _refined(smoothing: Floats, score: Floats, step: int) -> float:
    """The smoothing at a minimum of a score, between steps by a parabola."""
    if step in (0, len(score) - 1):
        return float(smoothing[step])
    before, at, after = score[step - 1 : step + 2]
    shift = (before - after) / (2 * (before - 2 * at + after) or 1)
    return float(smoothing[step] * (smoothing[1] / smoothing[0]) ** shift)


def _cross_validation(problem: Problem, smoothing: Floats, solutions: Floats) -> Floats:
    """The mean squared error of whitened rows, each predicted by a fit without its fold of sites."""
    system = problem.system
    rows = Observations.join([block.dataset.observations for block in system.blocks])
    # A station that is in two datasets must leave both at once.
    place = np.unique(rows.lon % 360 + 1j * rows.lat, return_inverse=True)[1]
    fold = np.random.default_rng(0).permutation(place.max() + 1)[place] % _FOLDS
    score = np.zeros(len(smoothing))
    for number in track(np.unique(fold), "cross-validation"):
        held = Quadratic.of_rows(system.rows[fold == number], system.values[fold == number])
        rest = Quadratic.of_rows(system.rows[fold != number], system.values[fold != number])
        rest = problem.constrained(rest)
        for step, (k, guess) in enumerate(zip(smoothing, solutions, strict=True)):
            objective = rest.plus(problem.roughness, k**2)
            score[step] += held.at(objective.minimum(positive=problem.settings.positive, guess=guess))
    return score / len(fold)

"""Choosing the smoothing: by the L-curve, ABIC, or cross-validation."""

import numpy as np
import scipy.linalg

from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import Quadratic, cholesky
from geodinv.inverse.result import Tradeoff
from geodinv.progress import track

_STEPS = 31
_FOLDS = 10
#: Cross-validation solves everything once per fold, so beyond this it runs only when it is the selector.
_CHEAP_UNKNOWNS = 250


def scan(problem: Problem, *, compare: bool = True) -> tuple[Tradeoff, Floats]:
    """The trade-off over the whole useful range of smoothing, and the solution at each step."""
    power = spectrum(problem)
    smoothing = _range(power)
    solutions = np.zeros((_STEPS + 1, len(problem.unknowns)))
    for step in track(range(_STEPS - 1, -1, -1), "smoothing"):
        solutions[step] = problem.solve(smoothing[step], solutions[step + 1] + (step == _STEPS - 1))
    solutions = solutions[:-1]
    misfit, rough, fitted = (
        np.array([max(term.at(x), 1e-200) for x in solutions])
        for term in (problem.system.misfit, problem.roughness, problem.unsmoothed)
    )
    curvature = _curvature(smoothing, np.sqrt(misfit), np.sqrt(rough))
    abic = problem.system.freedom.sum() * np.log(fitted + smoothing**2 * rough)
    abic += np.log1p(power / smoothing[:, None] ** 2).sum(axis=1)
    wanted = problem.settings.smoothing == "cv" or (compare and len(problem.unknowns) <= _CHEAP_UNKNOWNS)
    cv = _cross_validation(problem, smoothing, solutions) if wanted else None
    scores = {"lcurve": -curvature, "abic": abic, "cv": cv}
    tradeoff = Tradeoff(
        smoothing=smoothing,
        misfit=np.sqrt(misfit),
        roughness=np.sqrt(rough),
        curvature=curvature,
        abic=abic,
        cv=cv,
        choices={name: _lowest(smoothing, score) for name, score in scores.items() if score is not None},
    )
    return tradeoff, solutions


def spectrum(problem: Problem) -> Floats:
    """The squared generalised singular values: the smoothing² at which each mode of slip is half damped."""
    factor, rows = cholesky(problem.roughness.matrix), problem.system.rows
    if len(rows) < len(factor):
        scaled = scipy.linalg.solve_triangular(factor, rows.T, lower=True)
        reduced = scaled.T @ scaled
    else:
        reduced = scipy.linalg.lapack.dsygst(problem.system.misfit.matrix, factor, lower=True)[0]
    return np.maximum(scipy.linalg.eigvalsh(reduced, lower=True), 0)


def _range(power: Floats) -> Floats:
    if not power[-1] > 0:
        raise InputError("the data say nothing about slip on this fault; add data, or choose simpler ramps")
    singular = np.sqrt(power[power > 1e-12 * power[-1]])
    return np.geomspace(1e-3 * singular[-1], singular[-1], _STEPS)


def _curvature(smoothing: Floats, misfit: Floats, rough: Floats) -> Floats:
    axes = [np.log(misfit), np.log(rough)]
    (dx, dy) = (np.gradient((v - v.min()) / (np.ptp(v) or 1)) for v in axes)
    return (dx * np.gradient(dy) - dy * np.gradient(dx)) / np.maximum(np.hypot(dx, dy), 1e-9) ** 3


def _lowest(smoothing: Floats, score: Floats) -> float:
    """The smoothing at the least score, between steps by a parabola."""
    step = int(score.argmin())
    if step in (0, len(score) - 1):
        return float(smoothing[step])
    before, at, after = score[step - 1 : step + 2]
    shift = (before - after) / (2 * (before - 2 * at + after))
    return float(smoothing[step] * (smoothing[1] / smoothing[0]) ** shift)


def _cross_validation(problem: Problem, smoothing: Floats, solutions: Floats) -> Floats:
    """The mean squared error of whitened rows, each predicted by a fit without its fold of sites."""
    system, random = problem.system, np.random.default_rng(0)
    first = np.cumsum([0] + [len(block.dataset) for block in system.blocks])
    fold = np.concatenate(
        [
            (start + random.permutation(len(block.dataset)))[block.dataset.site_of_row] % _FOLDS
            for start, block in zip(first, system.blocks, strict=False)
        ]
    )
    score = np.zeros(len(smoothing))
    for number in track(np.unique(fold), "cross-validation"):
        held = Quadratic.of_rows(system.rows[fold == number], system.values[fold == number])
        rest = Quadratic.of_rows(system.rows[fold != number], system.values[fold != number])
        rest = problem.constrained(rest)
        for step, (k, guess) in enumerate(zip(smoothing, solutions, strict=True)):
            objective = rest.plus(problem.roughness, k**2)
            score[step] += held.at(objective.minimum(positive=problem.settings.positive, guess=guess))
    return score / len(fold)

"""`invert_rupture`: waveforms, and perhaps static data, in; slip in space and time out."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.errors import InputError, warn
from geodinv.greens import Greens
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.review.findings import Finding, reviewing
from geodinv.progress import stage
from geodinv.waveforms.kinematic import admm
from geodinv.waveforms.kinematic.front import solve_fronts, warn_of_limits
from geodinv.waveforms.kinematic.rupture import Rupture, pulses
from geodinv.waveforms.kinematic.settings import FixedSpeed, RuptureSettings
from geodinv.waveforms.kinematic.splittings import Truncated, WithPrior
from geodinv.waveforms.kinematic.terms import FinalSlip, prior_precision
from geodinv.waveforms.review import POOR_FIT, rupture_findings, rupture_study_findings
from geodinv.waveforms.source.finite import FiniteFault
from geodinv.waveforms.traces.dataset import Waveforms

_MOMENT_SIGMA = 0.05
_MOST_REWEIGHTINGS = 10
# Errors of Green's functions are coherent over many samples, so independent errors must be large to stand
# for them. This is the ratio at the sigma that Gallovič et al. (2015) prefer.
_SIGMA_PER_RMS = 3.0


@checked
def invert_rupture(
    source: FiniteFault,
    data: Waveforms,
    *,
    duration_s: float | None = None,
    sigma_m: float | None = None,
    sigma_m_s: float | None = None,
    smoothing: float | None = None,
    regularisation: str | None = None,
    truncation: float | None = None,
    moment_nm: float | None = None,
    moment_sigma_nm: float | None = None,
    fixed_speed: FixedSpeed | None = None,
    normalise: bool = False,
    static: Greens | None = None,
    estimate_weights: bool = True,
) -> Rupture:
    """The non-negative slip rates that minimise equation 2 of Gallovič et al. (2015).

    Args:
        source: The fault and its waveform Green's functions.
        data: The traces. Slip rates are sampled as they are, from the origin time on.
        duration_s: For how long every patch may slip; by default while 2.5 km/s cross the fault.
        sigma_m: σD, the error of a weighted sample of displacement; by default 3 times their rms.
        sigma_m_s: The same, for velocity.
        smoothing: The weight of the prior, 1 / σM; by default 1 s/m, or 1 / m at a fixed speed.
        regularisation: The prior: "k2" (the default), "laplacian", "gradient" or "damping".
        truncation: In place of a prior, drop singular values below this fraction of the largest.
        moment_nm: A moment to stay near, within `moment_sigma_nm` (by default 5% of it).
        fixed_speed: Solve only for the slip behind a front from the hypocentre.
        normalise: Raise the weight of each trace by the largest peak of all over its own.
        static: Static Green's functions of the same fault, whose `data` then constrain the final slip.
        estimate_weights: Lower the weight of each static dataset of weight 1 until its χ² per value is 1.
    """
    settings = RuptureSettings(
        duration_s=duration_s,
        sigma_m=sigma_m,
        sigma_m_s=sigma_m_s,
        smoothing=smoothing,
        regularisation=regularisation,
        truncation=truncation,
        moment_nm=moment_nm,
        moment_sigma_nm=moment_sigma_nm,
        fixed_speed=fixed_speed,
    )
    check_signal(data)
    data = _normalised(data) if normalise else data
    offsets = static.data if static else ()
    with reviewing(rupture_study_findings(source, data, offsets)) as review:
        run = partial(solve, source, data, completed(settings, source, data), static)
        rupture = _reweighted(run, offsets) if estimate_weights else run(offsets)
        review.findings += _findings(rupture)
    return replace(rupture, warnings=review.warnings)


def check_signal(data: Waveforms) -> None:
    """Refuse traces that hold nothing to invert."""
    if not data.values.any():
        raise InputError("every trace is zero within its window; check window_s and the start times")
    if len({kind.quantity for kind in data.processing}) > 1:
        raise InputError("the traces mix displacement and velocity; compare all as one quantity")


def step_count(data: Waveforms, duration_s: float) -> int:
    """The number of times at which a patch may slip."""
    last_s = data.times_s[data.window.any(axis=0)].max()
    if duration_s > last_s:
        raise InputError(
            f"the slip may last {duration_s:.3g} s, but the windows end at {last_s:g} s; "
            "lower duration_s, or end window_s later"
        )
    if (steps := round(duration_s / data.dt_s)) < 2:
        raise InputError(f"duration_s is {duration_s:g}; give at least two samples of {data.dt_s:g} s")
    return steps


def completed(settings: RuptureSettings, source: FiniteFault, data: Waveforms) -> RuptureSettings:
    """The settings with every default written out."""
    quantity = data.processing[0].quantity
    right, wrong = ("sigma_m", "sigma_m_s") if quantity == "displacement" else ("sigma_m_s", "sigma_m")
    if getattr(settings, wrong) is not None:
        raise InputError(f"the traces are of {quantity}; give {right} in place of {wrong}")
    usual = float(f"{_SIGMA_PER_RMS * np.sqrt(np.mean((data.weights * data.values)[data.window] ** 2)):.2g}")
    if getattr(settings, right) is None and settings.truncation is None:
        warn(f"{right} is not given, so it is {usual:g}; it sets the smoothness, so try other values too")
    defaults: dict[str, Any] = {right: usual}
    if settings.fixed_speed is None:
        defaults["duration_s"] = max(2, round(source.usual_duration_s / data.dt_s)) * data.dt_s
    if settings.truncation is None:
        defaults |= {"smoothing": 1.0, "regularisation": "k2"}
    if settings.moment_nm is not None:
        defaults["moment_sigma_nm"] = _MOMENT_SIGMA * settings.moment_nm
    return replace(
        settings, **{key: value for key, value in defaults.items() if getattr(settings, key) is None}
    )


def solve(
    source: FiniteFault,
    data: Waveforms,
    settings: RuptureSettings,
    static: Greens | None,
    offsets: Sequence[Dataset],
) -> Rupture:
    """The rupture for `completed` settings."""
    steps = step_count(data, settings.duration_s) if settings.duration_s else 0
    final = FinalSlip(source, settings, static, offsets)
    if settings.fixed_speed is None:
        slip, fields = _slip_rates(source, data, settings, final.term, steps)
    else:
        slip, fields = _behind_front(source, data, settings, final.term, settings.fixed_speed)
    if not slip.any():
        raise InputError(
            "no slip along this rake fits the data; check the rake, the strike and the data's signs"
        )
    rock = source.rock if static is None else static.rock(source.patches)
    return Rupture(
        patches=source.patches,
        rock=rock,
        middle_rake=source.unknowns.middle_rake,
        data=data,
        settings=settings,
        fits=final.fits(slip),
        engines=source.greens.engines | (static.engines if static else {}),
        **fields,
    )


def _slip_rates(
    source: FiniteFault, data: Waveforms, settings: RuptureSettings, final: Quadratic, steps: int
) -> tuple[Floats, dict[str, Any]]:
    weighted = replace(data, weight=data.weight / settings.sigma)
    operator, values = source.convolution(weighted, steps), (weighted.weights * data.values).T
    fields: dict[str, Any] = {"times_s": data.dt_s * np.arange(steps)}
    problem: admm.Splitting
    with stage("normal equations"):
        if settings.truncation is None:
            problem = WithPrior(operator, values, prior_precision(source, settings) / data.dt_s**2, final)
        else:
            problem = Truncated(operator, values, settings.truncation, final)
            fields["singular_vectors"] = problem.rank
    increments = admm.solve(problem)
    fields["increments_m"] = source.unknowns.slip_vectors(increments.T).swapaxes(0, 1)
    fields["predicted"] = (operator.apply(increments) / weighted.weight).T
    return increments.sum(axis=0), fields


def _behind_front(
    source: FiniteFault, data: Waveforms, settings: RuptureSettings, final: Quadratic, front: FixedSpeed
) -> tuple[Floats, dict[str, Any]]:
    if settings.truncation is None:
        final = final._replace(matrix=final.matrix + prior_precision(source, settings))
    solutions = solve_fronts(source, data, settings, front, final)
    best = min(solutions, key=lambda solution: solution.objective)
    warn_of_limits(solutions, best, data, front)
    points, _, unknown = source.radiators()
    slip = (best.slip_m[unknown] * source.share_of_patch[points])[:, None] * source.unknowns.shares[unknown]
    patch, count = source.patch_of_point[points], len(source.patches)
    times, increments = pulses(patch, slip, best.onset_s, front.rise_time_s, count, data.dt_s / 4)
    return best.slip_m, {
        "times_s": times,
        "increments_m": increments,
        "predicted": best.predicted,
        "shifts_s": best.shifts_s,
        "speed": best.speed,
        "speed_scan": {solution.speed: data.variance_reduction(solution.predicted) for solution in solutions},
    }


def _reweighted(run: Callable[[Sequence[Dataset]], Rupture], offsets: Sequence[Dataset]) -> Rupture:
    """The sigma of waveforms stands for errors of the model; the formal ones of static data do not."""
    current = list(offsets)
    for _ in range(_MOST_REWEIGHTINGS):
        rupture, settled = run(current), True
        for number, (given, fit) in enumerate(zip(offsets, rupture.fits.values(), strict=True)):
            if given.weight == 1:
                weight = 1 / max(1.0, fit.chi_square / fit.weight / len(fit.observed_m))
                current[number] = replace(given, weight=weight)
                settled &= 0.8 < weight / fit.weight < 1.25
        if settled:
            return rupture
    warn("the weights of the static data did not settle; give each dataset a weight")
    return rupture


def _normalised(data: Waveforms) -> Waveforms:
    peaks = np.abs(data.values).max(axis=1)
    for trace in np.flatnonzero(peaks == 0)[:1]:
        raise InputError(f"{data.labels[trace]} is zero, so it cannot be normalised; set its weight to 0")
    return replace(data, weight=data.weight * peaks.max() / peaks)


def _findings(rupture: Rupture) -> Iterator[Finding]:
    yield from rupture_findings(rupture.fit.variance_reduction, rupture.slip_m, rupture.rock.area_m2)
    for name, fit in rupture.fits.items():
        signal = fit.observed_m - fit.ramp_m
        above_noise = np.mean((fit.residual_m / fit.dataset.row_sigma_m) ** 2) > 9
        if above_noise and (fit.residual_m**2).sum() > (1 - POOR_FIT) * (signal**2).sum():
            yield Finding(
                "misfit",
                f"{name} disagrees with the final slip, and is hardly fitted; check its units and signs",
            )
    settings, static_seen = rupture.settings, any(kind.band_hz[0] == 0 for kind in rupture.data.processing)
    if settings and settings.truncation and not (settings.moment_nm or rupture.fits or static_seen):
        yield Finding(
            "setting",
            "truncation biases the moment and final slip of band-passed records; give moment_nm to hold them",
        )
    rate = rupture.moment_rate_nm_s
    if rupture.speed is None and rate[-1] > 0.5 * rate.max():
        yield Finding(
            "setting",
            f"the moment rate is still {rate[-1] / rate.max():.0%} of its peak when the time for slip ends; "
            "raise duration_s, or distrust the last steps",
        )

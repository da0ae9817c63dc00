"""The permanent displacement in one accelerogram.

Shaking tilts the ground and the sensor, which shifts the zero of the acceleration. Following Iwan, Moser and
Peng (1985), the shift is one constant from t1 to t2 and another after t2. The quiet end of the record fixes
both constants, but not the two times, and every pair of times gives another offset. As in Wang and others
(2011), a pair is judged by how much the corrected displacement looks like a single rise to a final level.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import cumulative_trapezoid

from geodinv.accelerograms.shaking import Shaking
from geodinv.arrays import Bools, Floats

#: Lengths of record to use after the onset, in durations of shaking. Later, slow drift and aftershocks rule.
WINDOWS = (2.0, 2.5, 3.0, 3.5, 4.0)
#: A correction is acceptable if its rms misfit is within this factor of the least.
_ACCEPTABLE = 1.2
_LEAST_SIGMA_M = 1e-3
_SHIFT_TIMES = 33
_RISE_TIMES = 17
_POINTS_PER_DURATION = 120


class Correction(NamedTuple):
    """One component's offset, with the curves behind it at `times_s` after the first sample.

    `velocity_m_s` is uncorrected, and `baseline_m_s` is what the typical correction takes from it.
    `displacement_m` is the result of that correction; `range_m` holds the least and greatest acceptable.
    """

    offset_m: float
    sigma_m: float
    times_s: Floats
    velocity_m_s: Floats
    baseline_m_s: Floats
    displacement_m: Floats
    range_m: Floats


class _Trials(NamedTuple):
    """Corrections: from `t1` the velocity baseline runs straight to `velocity` at `t2`, then at `slope`."""

    t1: Floats
    t2: Floats
    velocity: Floats
    slope: Floats
    offset: Floats

    def drift(self, times: Floats) -> Floats:
        """`[trial, time]`: the false displacement."""
        t1, t2, velocity, slope, _ = (values[:, None] for values in self)
        during, after = np.clip(times, t1, t2) - t1, np.maximum(times - t2, 0)
        return velocity * (during**2 / (2 * (t2 - t1)) + after) + slope * after**2 / 2

    def select(self, keep: Bools) -> "_Trials":
        return _Trials(*(values[keep] for values in self))


def correct_baseline(acceleration: Floats, dt_s: float, shaking: Shaking) -> Correction:
    """The mean and spread of the acceptable corrections, over all lengths of record."""
    last_s = (len(acceleration) - 1) * dt_s
    ends = np.unique(np.minimum(shaking.onset_s + np.array(WINDOWS) * shaking.duration_s, last_s))
    times, velocity, displacement = _integrated(acceleration, dt_s, shaking, ends[-1])
    groups = [_acceptable(times, displacement, shaking, end) for end in ends]
    trials = _Trials(*map(np.concatenate, zip(*groups, strict=True)))
    weights = np.concatenate([np.full(len(group.offset), 1 / len(group.offset)) for group in groups])
    offset = np.average(trials.offset, weights=weights)
    sigma = np.sqrt(np.average((trials.offset - offset) ** 2, weights=weights))

    longest, step = groups[-1], max(1, len(times) // 1000)
    times, velocity, displacement = times[::step], velocity[::step], displacement[::step]
    drifts = longest.drift(times)
    typical = drifts[np.abs(longest.offset - offset).argmin()]
    return Correction(
        float(offset),
        max(float(sigma), _LEAST_SIGMA_M),
        times,
        velocity,
        np.gradient(typical, times),
        displacement - typical,
        displacement - np.array([drifts.max(axis=0), drifts.min(axis=0)]),
    )


def _integrated(
    acceleration: Floats, dt_s: float, shaking: Shaking, end_s: float
) -> tuple[Floats, Floats, Floats]:
    """Time, velocity and displacement, with the ground at rest before the onset."""
    first = max(0, round((shaking.onset_s - shaking.duration_s) / dt_s))
    samples = acceleration[first : round(end_s / dt_s) + 1]
    times = (first + np.arange(len(samples))) * dt_s
    before = times <= shaking.onset_s
    velocity = cumulative_trapezoid(samples - samples[before].mean(), dx=dt_s, initial=0)
    velocity -= Polynomial.fit(times[before], velocity[before], 1)(times)
    displacement = cumulative_trapezoid(velocity, dx=dt_s, initial=0)
    return times, velocity, displacement - displacement[before][-1]


def _acceptable(times: Floats, displacement: Floats, shaking: Shaking, end_s: float) -> _Trials:
    quiet = (times >= shaking.end_s) & (times <= end_s)
    late = Polynomial.fit(times[quiet], displacement[quiet], 2)
    t1, t2 = _pairs(shaking, _SHIFT_TIMES)
    velocity = late.deriv()(t2)
    trials = _Trials(t1, t2, velocity, late.deriv(2)(t2), late(t2) - velocity * (t2 - t1) / 2)

    coarse = np.arange(shaking.onset_s, end_s, shaking.duration_s / _POINTS_PER_DURATION)
    corrected = np.interp(coarse, times, displacement) - trials.drift(coarse)
    begin, finish = (values[:, None] for values in _pairs(shaking, _RISE_TIMES))
    rises = np.clip((coarse - begin) / (finish - begin), 0, 1)
    offset = trials.offset[:, None]
    squares = (corrected**2).sum(axis=1)[:, None] - 2 * offset * (corrected @ rises.T)
    misfit = np.maximum((squares + offset**2 * (rises**2).sum(axis=1)).min(axis=1), 0)
    return trials.select(misfit <= _ACCEPTABLE**2 * misfit.min())


def _pairs(shaking: Shaking, count: int) -> tuple[Floats, Floats]:
    """Every earlier and later time on a grid over the shaking."""
    grid = np.linspace(shaking.onset_s, shaking.end_s, count)
    earlier, later = np.triu_indices(count, 1)
    return grid[earlier], grid[later]

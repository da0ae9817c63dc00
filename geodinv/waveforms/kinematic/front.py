"""Slip behind a rupture front of fixed speed (Graves and Wald 2001; Herrmann et al. 2011)."""

from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import warn
from geodinv.fault import Hypocentre
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.regularisation.priors import truncation_term
from geodinv.progress import track
from geodinv.waveforms.kinematic.settings import FixedSpeed, RuptureSettings
from geodinv.waveforms.source.delays import Series
from geodinv.waveforms.source.finite import FiniteFault
from geodinv.waveforms.traces.dataset import Waveforms

_MOST_ALIGNMENTS = 20
_RAY_SAMPLES = 32


class Front(NamedTuple):
    """The solution at one speed: the slip of each unknown, and the onset of each of its radiators."""

    speed: float
    slip_m: Floats
    onset_s: Floats
    shifts_s: Floats
    predicted: Floats
    objective: float


def onsets_s(source: FiniteFault, data: Waveforms, front: FixedSpeed, points: Floats) -> dict[float, Floats]:
    """For each speed, when the front reaches points along straight lines from the hypocentre."""
    event = data.event
    start = source.nucleation(Hypocentre(lon=event.lon, lat=event.lat, depth_km=event.depth_km))
    slowness: float | Floats = 1e-3
    if front.vs_fraction is not None:
        along = (np.arange(_RAY_SAMPLES)[:, None, None] + 0.5) / _RAY_SAMPLES
        slowness = (1 / source.shear_speed_m_s(start + along * (points - start))).mean(axis=0)
    at_unit_speed = np.linalg.norm(points - start, axis=1) * slowness
    return {speed: at_unit_speed / speed for speed in getattr(front, front.key)}


def solve_fronts(
    source: FiniteFault, data: Waveforms, settings: RuptureSettings, front: FixedSpeed, others: Quadratic
) -> list[Front]:
    """The best slip at each speed. `others` are all the terms of the objective but the waveforms."""
    points, rakes, unknown = source.radiators()
    onsets = onsets_s(source, data, front, source.points[points])
    unit_km_s = 1.0 if front.vs_fraction is None else np.median(source.shear_speed_m_s(source.points)) / 1e3
    source.check_front(float(min(onsets) * unit_km_s))
    times = Series.times_for(data, -front.max_shift_s, front.max_shift_s)
    latest = max(onset.max() for onset in onsets.values())
    margin = front.max_shift_s + Series.margin_s(data)
    series = source.series(data, points, rakes, (-margin, latest + margin), front.rise_time_s)
    solutions = []
    for speed, onset in track(onsets.items(), "slip at a fixed speed"):
        columns = np.zeros((len(source.unknowns), len(data), len(times)))
        for point, delay in enumerate(onset):
            columns[unknown[point]] += series.delayed(point, times, delay)
        slip, shifts, predicted, value = _aligned(
            Series(columns, times), data, settings, front.max_shift_s, others
        )
        solutions.append(Front(speed, slip, onset, shifts, predicted, value))
    return solutions


def _aligned(
    columns: Series, data: Waveforms, settings: RuptureSettings, max_shift_s: float, others: Quadratic
) -> tuple[Floats, Floats, Floats, float]:
    """Solve for the slip and for the shifts of the stations in turn. Each step lowers the objective."""
    reach = int(max_shift_s / columns.step_s + 1e-9)
    lags = np.array(sorted(range(-reach, reach + 1), key=abs))
    unshifted = np.rint((data.times_s - columns.times_s[0]) / columns.step_s).astype(int)
    weights, traces = data.weights / settings.sigma, np.arange(len(data))[:, None]
    better, slip = np.zeros(len(data.stations), dtype=int), None
    for _ in range(_MOST_ALIGNMENTS):
        lag = better
        kernel = columns.samples[:, traces, unshifted - lag[data.station, None]]
        misfit = Quadratic.of_rows((kernel * weights)[:, data.window].T, (data.values * weights)[data.window])
        if settings.truncation is not None:
            misfit = misfit.plus(truncation_term(misfit, settings.truncation))
        objective = misfit.plus(others)
        slip = objective.minimum(positive=True, guess=slip)
        trials = np.tensordot(slip, columns.samples, 1)[:, unshifted - lags[:, None]].swapaxes(0, 1)
        errors = (((trials - data.values) * weights) ** 2).sum(axis=2)
        better = lags[np.argmin([np.bincount(data.station, e, len(lag)) for e in errors], axis=0)]
        if (better == lag).all():
            break
    assert slip is not None
    return slip, lag * columns.step_s, np.tensordot(slip, kernel, 1) * data.window, objective.at(slip)


def warn_of_limits(solutions: list[Front], best: Front, data: Waveforms, front: FixedSpeed) -> None:
    """Say where the answer is held by the range that it was given."""
    speeds = [solution.speed for solution in solutions]
    if len(speeds) > 2 and best.speed in (min(speeds), max(speeds)):
        warn(f"the best {front.key}, {best.speed:g}, is at the end of those tried; try more beyond it")
    step = float(np.diff(Series.times_for(data, 0, 0)[:2])[0])
    if 0 < front.max_shift_s < step * (1 - 1e-9):
        warn(f"max_shift_s is less than the {step:.2g} s by which stations move, so none did; raise it")
    elif front.max_shift_s:
        held = np.flatnonzero(np.abs(best.shifts_s) + step > front.max_shift_s * (1 + 1e-9))
        if len(held):
            names = ", ".join(data.stations.names[station] for station in held)
            warn(f"the time shift reached max_shift_s at {names}; check their clocks and the rupture speed")

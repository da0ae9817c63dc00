"""The waves of a rupture that was found: in another earth, and all over the ground."""

import numpy as np

from geodinv.arrays import Floats
from geodinv.waveforms.greens.simulated.engine import SimulatedWaveforms
from geodinv.waveforms.greens.simulated.snapshots import Snapshots
from geodinv.waveforms.kinematic.rupture import Rupture
from geodinv.waveforms.source.delays import Series
from geodinv.waveforms.source.finite import FiniteFault
from geodinv.waveforms.traces.dataset import high_corner_hz
from geodinv.waveforms.traces.processing import Processing

_SNAPSHOTS = 6
# The snapshots begin when waves of this speed reach the ground, and end a period after they pass the last
# station. The filter delays them by this part of a period.
_WAVE_KM_S, _FILTER_PERIODS = 3.0, 0.45


def traces_of(source: FiniteFault, rupture: Rupture) -> Floats:
    """`[trace, time]` for the slip of `rupture`, unshifted, through the Green's functions of `source`."""
    points, rakes, slip_m = _history(source, rupture)
    data, onsets = rupture.data, rupture.times_s
    series = source.series(data, points, rakes, (onsets[0], onsets[-1]), 0.0)
    by_onset = Series(np.tensordot(slip_m.T, series.samples, 1), series.times_s)
    return by_onset.summed(data.times_s, onsets, np.ones(len(onsets)))


def ground_motion(source: FiniteFault, greens: SimulatedWaveforms, rupture: Rupture) -> Snapshots:
    """The velocity of the ground up to the high corner, while the waves cross the stations."""
    points, rakes, slip_m = _history(source, rupture)
    data = rupture.data
    high_hz = high_corner_hz(data)
    first_s = max(data.event.depth_km, 0) / _WAVE_KM_S + _FILTER_PERIODS / high_hz
    last_s = first_s + rupture.centroid_time_s + data.distance_km.max() / _WAVE_KM_S + 1 / high_hz
    step_s = float(f"{(last_s - first_s) / _SNAPSHOTS:.1g}")
    return greens.snapshots(
        source.sources(points, rakes),
        data.stations,
        step_s * (np.ceil(first_s / step_s) + np.arange(_SNAPSHOTS)),
        Processing(band_hz=(0, high_hz), quantity="velocity"),
        onsets_s=rupture.times_s,
        shares=slip_m,
    )


def _history(source: FiniteFault, rupture: Rupture) -> tuple[np.ndarray, Floats, Floats]:
    """The points and rakes that slip, and `[point, time]`: by how much in each step."""
    increments = rupture.increments_m[:, source.patch_of_point]
    points, across = np.nonzero(increments.any(axis=0))
    return (
        points,
        rupture.middle_rake[source.patch_of_point[points]] + 90 * across,
        increments[:, points, across].T,
    )

"""Signs that a record is not what it claims to be: clipping, a filled gap, a wrong unit."""

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.data.records import Record
from geodinv.errors import InputError, warn
from geodinv.waveforms.traces.dataset import Waveforms

# Well above the strongest motion on record.
_STRONGEST = {"displacement": (60.0, "m"), "velocity": (12.0, "m/s"), "acceleration": (60.0, "m/s²")}
# Radiation, directivity and sites spread amplitudes by up to tenfold; centimetres for metres, a hundredfold.
_OUTLIER = 25.0


def screen_record(record: Record, times_s: Floats, until_s: float) -> None:
    """Refuse an impossible amplitude, and warn of clipping or a filled gap up to a time after the origin."""
    most, unit = _STRONGEST[record.quantity]
    swing = np.ptp(record.samples) / 2
    if swing > most:
        raise InputError(
            f"{record.source}: {record.station} swings by {swing:.3g} {unit}, more than any earthquake has "
            "caused; check units, and that the instrument response was removed"
        )
    samples = record.samples[times_s <= until_s]
    if len(samples) < 3 or not np.ptp(samples):
        return
    clipped = _first_clipped(samples)
    if clipped is not None:
        warn(
            f"{record.station} looks clipped {times_s[clipped]:.1f} s after the origin ({record.source}); "
            "set its weight to 0, or end its window earlier"
        )
    elif (gap := _first_filled_gap(samples, max(5, round(0.5 / record.dt_s)))) is not None:
        warn(
            f"{record.station} is constant from {times_s[gap[0]]:.1f} to {times_s[gap[1]]:.1f} s after the "
            f"origin, like a filled gap ({record.source}); set its weight to 0, or end its window earlier"
        )


def _inner_runs(marked: Bools) -> tuple[Ints, Ints]:
    """The first and last index of each run of marks that touches neither end."""
    edges = np.diff(marked.astype(int), prepend=0, append=0)
    first, last = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1) - 1
    inner = (first > 0) & (last < len(marked) - 1)
    return first[inner], last[inner]


def _first_clipped(samples: Floats) -> int | None:
    """A peak is flat but entered and left abruptly, or the same extreme value is hit again and again."""
    found, extent = [], np.ptp(samples)
    for signed in (samples, -samples):
        below = (signed.max() - signed) / extent
        if np.median(below) < 0.05:  # This extreme is the level of rest.
            continue
        first, last = _inner_runs(below < 5e-4)
        abrupt = (last - first >= 2) & (below[first - 1] + below[last + 1] > 0.01)
        found += first[abrupt].tolist()
        first, _ = _inner_runs(below == 0)
        if len(first) >= 4 and len(np.unique(samples)) > 100:
            found.append(int(first[0]))
    return min(found, default=None)


def _first_filled_gap(samples: Floats, shortest: int) -> tuple[int, int] | None:
    """Equal samples amid motion."""
    for first, last in zip(*_inner_runs(np.diff(samples) == 0), strict=True):
        if last - first + 2 >= shortest:
            around = samples[max(first - shortest, 0) : first + 1], samples[last + 1 : last + 2 + shortest]
            if min(np.ptp(part) for part in around) > 0.005 * np.ptp(samples):
                return int(first), int(last + 1)
    return None


def screen_amplitudes(data: Waveforms) -> None:
    """Warn of stations whose amplitude, corrected for distance, is far from that of the others."""
    if len(data.stations) < 3:
        return
    spreading = np.hypot(data.distance_km, max(data.event.depth_km, 5.0))
    peaks = np.zeros(len(data.stations))
    np.maximum.at(peaks, data.station, np.abs(data.values).max(axis=1) * spreading)
    for name, ratio in zip(data.stations.names, peaks / np.median(peaks), strict=True):
        if not 1 / _OUTLIER < ratio < _OUTLIER:
            warn(
                f"{name} moves {ratio:.2g} times as much as the median station, allowing for distance; "
                "check its units, gain and start time"
            )

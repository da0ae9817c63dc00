"""When the main shock of a record begins and ends."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from geodinv.arrays import Floats

_SHORTEST_S = 2.0


class Shaking(NamedTuple):
    """Seconds after the first sample: the first arrival, and 90% of the energy of the main shock."""

    onset_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.onset_s


def find_shaking(acceleration: Floats, dt_s: float) -> Shaking:
    """The strongest shock in `[component, sample]`, apart from foreshocks and aftershocks."""
    shortest = max(2, round(_SHORTEST_S / dt_s))
    power = ((acceleration - uniform_filter1d(acceleration, shortest, axis=1)) ** 2).sum(axis=0)
    energy = np.cumsum(power)
    peak = int(uniform_filter1d(power, shortest).argmax())
    start = _start(energy, peak, shortest)
    end = _end(energy, start, peak + shortest // 2)
    first = max(0, start - (end - start))
    onset = first + _change_of_variance(power[first : min(peak, start + shortest // 2) + 2])
    return Shaking(onset * dt_s, end * dt_s)


def _start(energy: Floats, peak: int, shortest: int) -> int:
    """The last sample before which little arrived, for twice as long as it takes from there to the peak."""
    sample = np.arange(max(1, peak - shortest // 2))
    before = energy[sample] - energy[np.maximum(sample - 2 * (peak - sample) - shortest, 0)]
    quiet = before <= 0.002 * (energy[peak] - energy[sample])
    return int(sample[quiet].max(initial=0))


def _end(energy: Floats, start: int, earliest: int) -> int:
    """The first sample by which 90% has arrived of what arrives in three times as long."""
    last = len(energy) - 1
    sample = np.arange(min(earliest, last), last + 1)
    later = energy[np.minimum(start + 3 * (sample - start), last)]
    return int(sample[np.argmax(energy[sample] - energy[start] >= 0.9 * (later - energy[start]))])


def _change_of_variance(power: Floats) -> int:
    """Where noise turns to signal: the least of Akaike's criterion over all splits in two."""
    if len(power) < 3:
        return 0
    total = np.cumsum(power + 1e-12 * power.max() + np.finfo(float).tiny)
    left = np.arange(1, len(power))
    right = len(power) - left
    return int(np.argmin(left * np.log(total[:-1] / left) + right * np.log((total[-1] - total[:-1]) / right)))

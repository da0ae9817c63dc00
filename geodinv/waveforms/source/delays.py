"""Waveforms that can be delayed by any time."""

import math
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.waveforms.traces.dataset import Waveforms, high_corner_hz

# Cubic interpolation then errs by under 0.1% at the high corner of the filter.
_SAMPLES_PER_PERIOD = 15


class Series(NamedTuple):
    """`samples[item, trace, time]` at even `times_s`, a whole number of which make one step of the data."""

    samples: Floats
    times_s: Floats

    @staticmethod
    def times_for(data: Waveforms, earliest_s: float, latest_s: float) -> Floats:
        """Times from which those of `data` can be had after any delay within a range."""
        high_hz = high_corner_hz(data)
        step = data.dt_s / math.ceil(_SAMPLES_PER_PERIOD * high_hz * data.dt_s - 1e-9)
        first = -math.ceil(latest_s / step) - 4
        last = math.ceil((data.times_s[-1] - data.times_s[0] - earliest_s) / step) + 4
        return data.times_s[0] + step * np.arange(first, last + 1)

    @staticmethod
    def margin_s(data: Waveforms) -> float:
        """By how much a range of delays must be widened, for a series that is itself delayed again."""
        times = Series.times_for(data, 0, 0)
        return 6 * float(times[1] - times[0])

    @property
    def step_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) / (len(self.times_s) - 1)

    def delayed(self, item: int, times_s: Floats, delay_s: float) -> Floats:
        """`[trace, time]`: one item after a delay, at times that are a whole number of samples apart."""
        stride = round((times_s[1] - times_s[0]) / self.step_s)
        whole, x = divmod((times_s[0] - delay_s - self.times_s[0]) / self.step_s, 1)
        weights = (
            -x * (x - 1) * (x - 2),
            3 * (x * x - 1) * (x - 2),
            -3 * x * (x + 1) * (x - 2),
            x * (x * x - 1),
        )
        span = stride * (len(times_s) - 1) + 1
        samples = self.samples[item]
        return np.sum(
            [w / 6 * samples[:, at : at + span : stride] for at, w in enumerate(weights, int(whole) - 1)],
            axis=0,
        )

    def summed(self, times_s: Floats, delays_s: Floats, amplitudes: Floats) -> Floats:
        """`[trace, time]`: all items together, each with its own delay and amplitude."""
        total = np.zeros((self.samples.shape[1], len(times_s)))
        for item in np.flatnonzero(amplitudes):
            total += amplitudes[item] * self.delayed(int(item), times_s, delays_s[item])
        return total

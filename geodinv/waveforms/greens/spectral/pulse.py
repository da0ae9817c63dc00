"""The smooth step that drives a run, and the way from what the run records to a seismogram.

The step is an error function. It stirs nothing far above the band, so a run can be recorded sparsely, and its
spectrum has no zero, so it can be taken out again exactly. The static offset is kept.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from geodinv.arrays import Floats
from geodinv.waveforms.greens.interface import Sampling
from geodinv.waveforms.traces.processing import ANTIALIAS_PERIODS, antialias

# In periods of the limit: the step's deviation and its middle, the most between records, how long the
# filters need to see past a time, and how much of that fades out.
_DEVIATION, _DELAY, _INTERVAL, _TAIL, _FADE = 0.25, 1.2, 0.3, 3.5, 2.0
_LONGEST_STEP = 0.1


@dataclass(frozen=True)
class Pulse:
    """For seismograms up to `limit_hz`, twice the high corner of the band."""

    limit_hz: float

    @property
    def delay_s(self) -> float:
        return _DELAY / self.limit_hz

    @property
    def longest_step_s(self) -> float:
        """With longer steps the frequencies of the band would be warped too far."""
        return _LONGEST_STEP / self.limit_hz

    def load(self, times_s: Floats) -> Floats:
        """From 0 to 1, at times since the start of the run."""
        return (1 + erf((times_s - self.delay_s) * self.limit_hz / _DEVIATION / math.sqrt(2))) / 2

    def length_s(self, end_s: float) -> float:
        """How long a run must be, for seismograms up to a time."""
        return max(end_s, 0) + (_DELAY + _TAIL) / self.limit_hz

    def stride(self, step_s: float) -> int:
        """The steps from one record to the next."""
        return max(1, int(_INTERVAL / self.limit_hz / step_s))

    def unfaded_s(self, end_s: float) -> float:
        """The time from which seismograms up to `end_s` fade out."""
        return end_s + (_TAIL - _FADE) / self.limit_hz

    def sampling(self, end_s: float, limit_hz: float) -> Sampling:
        """Of seismograms that have had the anti-alias filter of `limit_hz`."""
        dt_s, lead = 0.5 / limit_hz, round(2 * ANTIALIAS_PERIODS)
        return Sampling(
            math.ceil(self.length_s(end_s) / dt_s) + 2 * lead, dt_s, -lead * dt_s, "velocity", limit_hz
        )

    def to_seismogram(self, step_s: float, end_s: float, limit_hz: float) -> Floats:
        """`[record, sample]`: from the first changes between records, to the velocity after a sharp step.

        Stepping in time makes a frequency ω behave as (2 / Δt) sin(ω Δt / 2), and that is undone here too.
        """
        length_s, interval_s = self.length_s(end_s), self.stride(step_s) * step_s
        sampling = self.sampling(end_s, limit_hz)
        middles = interval_s * (np.arange(int(length_s / interval_s)) + 0.5)
        fade = np.sin(np.pi / 2 * np.minimum((length_s - middles) * self.limit_hz / _FADE, 1)) ** 2
        frequency = np.fft.rfftfreq(2 * sampling.length, sampling.dt_s)
        stepped = np.arcsin(np.pi * frequency * step_s) / (np.pi * step_s)
        gain = antialias(frequency, limit_hz) * np.exp(2j * np.pi * frequency * sampling.start_s)
        gain *= np.exp(2 * (np.pi * stepped * _DEVIATION / self.limit_hz) ** 2) / np.sinc(
            stepped * interval_s
        )
        spectra = gain * np.exp(-2j * np.pi * np.outer(middles - self.delay_s, stepped))
        return fade[:, None] * np.fft.irfft(spectra)[:, : sampling.length] / sampling.dt_s

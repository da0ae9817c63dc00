"""Filtering, integration and resampling: one linear operator, for records and Green's functions alike.

The filters are the analogue Butterworth responses, applied to the spectrum, and the result is evaluated at
the times asked for. So it does not depend on how the input was sampled.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray
from scipy.special import erf

from geodinv.arrays import Floats, assign, check_choice, frozen
from geodinv.data.records import QUANTITIES, Quantity
from geodinv.errors import InputError

Spectrum = NDArray[np.complex128]

#: The anti-alias filter spreads an impulse over this many periods of its limit, to either side.
ANTIALIAS_PERIODS = 6.0
_MOST_SAMPLES = 2**26


def antialias(frequency_hz: ArrayLike, limit_hz: float) -> Spectrum:
    """A zero-phase low-pass: within 0.3% of 1 up to half the limit, and of 0 from the limit on.

    It is analytic, so it holds at the complex frequencies of wavenumber integration too.
    """
    scaled = 8 * np.asarray(frequency_hz, dtype=complex) / limit_hz
    return (erf(6 + scaled) + erf(6 - scaled)) / 2


@dataclass(frozen=True, kw_only=True)
class Processing:
    """The band and the quantity in which waveforms are compared.

    A low corner of 0 makes a low-pass filter, which keeps the static offset. A filter that is not `causal`
    runs forward and backward, so its amplitude response is squared.
    """

    band_hz: tuple[float, float]
    poles: int = 4
    causal: bool = True
    quantity: Literal["displacement", "velocity"] = "displacement"

    def __post_init__(self) -> None:
        low, high = frozen(self.band_hz, "band_hz", (2,)).tolist()
        if not 0 <= low < high:
            raise InputError(f"band_hz is {[low, high]}; give [low, high] in Hz, with low 0 for a low-pass")
        if self.poles not in range(2, 9):
            raise InputError(f"poles is {self.poles}; give a whole number from 2 to 8")
        check_choice("quantity", self.quantity, QUANTITIES[:2])
        assign(self, band_hz=(low, high), poles=int(self.poles))

    @property
    def limit_hz(self) -> float:
        """Nothing above this frequency, twice the high corner, is kept or computed."""
        return 2 * self.band_hz[1]

    @property
    def lookahead_s(self) -> float:
        """For how long after a time the ground motion still counts toward the output at that time."""
        return 0.0 if self.causal else 3 * self._decay_s

    @property
    def memory_s(self) -> float:
        """For how long the filters ring after an impulse, or before it."""
        return 12 * self._decay_s + ANTIALIAS_PERIODS / self.limit_hz

    @property
    def _decay_s(self) -> float:
        """The time constant of the slowest pole."""
        low, high = self.band_hz
        poles = self._prototype * (high - low)
        if low:
            poles = np.concatenate([np.roots([1, -pole, low * high]) for pole in poles])
        return float(1 / (2 * np.pi * np.abs(poles.real).min()))

    @property
    def _prototype(self) -> Spectrum:
        return np.exp(1j * np.pi * (0.5 + (np.arange(self.poles) + 0.5) / self.poles))

    def response(self, frequency_hz: ArrayLike) -> Spectrum:
        """The Butterworth filter, with the band-pass transform that SAC and ObsPy use."""
        low, high = self.band_hz
        s = 1j * np.asarray(frequency_hz, dtype=float)[..., None]
        if low:
            width = (high - low) * s
            gain = np.prod(width / (s**2 + low * high - self._prototype * width), axis=-1)
        else:
            gain = np.prod(1 / (s / high - self._prototype), axis=-1)
        return gain if self.causal else gain * gain.conj()

    def apply(
        self,
        samples: Floats,
        dt_s: float,
        start_s: float,
        quantity: Quantity,
        times_s: Floats,
        *,
        prefiltered: bool = False,
        limited_hz: float | None = None,
        rise_time_s: float = 0.0,
    ) -> Floats:
        """Process samples (last axis) of `quantity` that begin at `start_s`, to values at `times_s`.

        The ground is at rest before and after the samples. What they have been through already is not
        repeated: the Butterworth filter if `prefiltered`, and the anti-alias filter of `limited_hz`.
        `rise_time_s` convolves them with a triangle of that length and of unit area.
        """
        if np.ma.is_masked(samples):
            raise InputError("some samples are masked; fill the gaps, or cut the record")
        if quantity == "displacement":  # Its steps, unlike itself, end at zero however large the offset.
            samples, start_s = np.diff(samples, prepend=0.0) / dt_s, start_s - dt_s / 2
        margin = self.memory_s + rise_time_s
        rest = min(start_s, times_s.min()) - margin
        span = max(start_s + samples.shape[-1] * dt_s, times_s.max()) + margin - rest
        if span / dt_s > _MOST_SAMPLES:
            raise InputError(
                f"band_hz {list(self.band_hz)} rings too long; give a low corner of 0 or a higher one"
            )
        count = scipy.fft.next_fast_len(math.ceil(span / dt_s), real=True)
        frequency = scipy.fft.rfftfreq(count, dt_s)
        frequency = frequency[frequency < min(self.limit_hz, 0.5 / dt_s)]
        gain = antialias(frequency, self.limit_hz) * np.sinc(frequency * rise_time_s / 2) ** 2
        gain *= np.exp(-1j * np.pi * frequency * rise_time_s)
        if not prefiltered:
            gain *= self.response(frequency)
        if limited_hz is not None:
            gain /= antialias(frequency, limited_hz)
        if quantity == "displacement":
            gain /= np.sinc(frequency * dt_s)
        spectrum = scipy.fft.rfft(samples, count)[..., : len(frequency)] * gain / count
        integrations = max(QUANTITIES.index(quantity), 1) - QUANTITIES.index(self.quantity)
        pieces = np.array_split(times_s - start_s, 1 + len(times_s) * len(frequency) // 2**21)
        parts = [spectrum @ _harmonics(frequency, piece, rest - start_s, integrations) for piece in pieces]
        return np.concatenate([part.real for part in parts], axis=-1)


def _harmonics(frequency: Floats, times: Floats, rest: float, integrations: int) -> Spectrum:
    """`[frequency, time]`: the terms of a real Fourier series, integrated exactly from the time `rest`."""
    s, elapsed = 2j * np.pi * frequency[1:, None], times - rest
    terms = np.exp(s * times)
    for order in range(integrations):
        terms = (terms - np.exp(s * rest) * elapsed**order) / s
    return np.vstack([elapsed**integrations / math.factorial(integrations), 2 * terms])

"""The map from slip in time to waveforms: a convolution, so its matrix is never formed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft

from geodinv.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Convolution:
    """`waveform[i, trace] = Σ kernel[i - step + steps - 1, trace, column] · x[step, column]`.

    Waveforms are zero wherever `window[i, trace]` is not set. Any further axes of x are a batch.
    """

    kernel: Floats
    window: Bools

    @property
    def shape(self) -> tuple[int, int]:
        """That of x: steps and columns."""
        return len(self.kernel) - len(self.window) + 1, self.kernel.shape[2]

    @property
    def period(self) -> int:
        """A length of transform at which nothing wraps into the waveforms."""
        return scipy.fft.next_fast_len(len(self.kernel), real=True)

    @cached_property
    def spectrum(self) -> np.ndarray:
        """`[frequency, trace, column]`."""
        return scipy.fft.rfft(self.kernel, self.period, axis=0)

    def apply(self, x: Floats) -> Floats:
        """The waveforms `[i, trace]` of `x[step, column]`."""
        spectra = self.spectrum @ scipy.fft.rfft(np.atleast_3d(x), self.period, axis=0)
        waveforms = scipy.fft.irfft(spectra, self.period, axis=0)[self._valid] * self.window[..., None]
        return waveforms.reshape(self.window.shape + x.shape[2:])

    def apply_transposed(self, waveforms: Floats) -> Floats:
        """The correlation of waveforms with the response to each unknown."""
        spectra = scipy.fft.rfft(self.padded(np.atleast_3d(waveforms)), axis=0)
        spectra = (self.spectrum.swapaxes(1, 2) @ spectra.conj()).conj()
        x = scipy.fft.irfft(spectra, self.period, axis=0)[: self.shape[0]]
        return x.reshape(self.shape + waveforms.shape[2:])

    def padded(self, waveforms: Floats) -> Floats:
        """Windowed waveforms where they lie in a whole `period`."""
        series = np.zeros((self.period, *waveforms.shape[1:]))
        series[self._valid][self.window] = waveforms[self.window]
        return series

    def energies(self) -> Floats:
        """The sum of squares of the response to each unknown."""
        return Convolution(self.kernel**2, self.window).apply_transposed(np.ones(self.window.shape))

    @property
    def _valid(self) -> slice:
        return slice(self.shape[0] - 1, len(self.kernel))

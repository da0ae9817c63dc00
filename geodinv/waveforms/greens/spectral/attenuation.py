"""Constant Q, from three relaxation mechanisms.

A modulus is M(ω) = unrelaxed − relaxing × Σ y / (1 + iωτ). The y and τ are the same everywhere, so the
mechanisms can filter the displacement at the nodes in place of the strain in the elements: a quarter of the
memory, for any Qp and Qs at each point.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from geodinv.arrays import Floats

# In high corners of the band: the frequencies of the mechanisms, those that are fitted, and the one at which
# speed and Q are exact.
_MECHANISMS = np.array([0.024, 0.22, 1.55])
_FITTED = np.geomspace(0.02, 1.5, 40)
_EXACT = 0.6


@dataclass(frozen=True)
class Relaxation:
    """For a band up to `high_hz`. As in the layered Green's functions, a model's speeds hold at 1 Hz."""

    high_hz: float

    def moduli(self, modulus: Floats, loss: Floats) -> tuple[Floats, Floats]:
        """The unrelaxed and the relaxing modulus, from that at 1 Hz and 1 / Q."""
        frequency_hz = _EXACT * self.high_hz
        speed, shape = 1 + loss * float(np.log(frequency_hz) / np.pi), complex(self.response(frequency_hz))
        relaxing = modulus * speed * loss / -shape.imag
        return modulus * (speed**2 - loss**2 / 4) + relaxing * shape.real, relaxing

    def response(self, frequency_hz: ArrayLike) -> np.ndarray:
        """Σ y / (1 + iωτ)"""
        return _low_passes(np.asarray(frequency_hz) / self.high_hz) @ self._strengths

    def recursion(self, step_s: float) -> Floats:
        """`[mechanism, 2]`: by the trapezoid rule, memory ← keep × memory + gain × (u before + u after)."""
        half = np.pi * _MECHANISMS * self.high_hz * step_s
        return np.column_stack([(1 - half) / (1 + half), self._strengths * half / (1 + half)])

    @cached_property
    def _strengths(self) -> Floats:
        """An error grows with the cycles that a wave travels, so the high frequencies weigh more."""
        passes, weight = _low_passes(_FITTED), np.tile(np.minimum(_FITTED, 1) ** 0.5, 2)
        terms = np.vstack([(_low_passes(np.array(_EXACT)) - passes).real, -passes.imag])
        wanted = np.append(2 / np.pi * np.log(_FITTED / _EXACT), np.ones(len(_FITTED)))
        return nnls(weight[:, None] * terms, weight * wanted)[0]


def _low_passes(frequency: Floats) -> np.ndarray:
    return 1 / (1 + 1j * frequency[..., None] / _MECHANISMS)

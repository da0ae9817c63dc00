"""A medium with random small-scale heterogeneity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth.material import Material
from geodinv.earth.velocity import Medium
from geodinv.frame import Frame

_WAVES = 512
_BLOCK_POINTS = 4096


@dataclass(frozen=True, eq=False, kw_only=True)
class Perturbed:
    """Both wave speeds of a background times exp(sigma × f), for a von Kármán field f of unit variance.

    f has the power spectrum (1 + k² a²)^-(H + 3/2), with a the correlation length and H the Hurst exponent.
    It is a sum of plane waves drawn from that spectrum, so it needs no grid and does not repeat.
    """

    background: Medium
    frame: Frame
    sigma: float
    correlation_km: float
    hurst: float
    seed: tuple[int, ...]

    def sample(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> Material:
        rock = self.background.sample(lon, lat, up_m, ground_m)
        points = np.concatenate([self.frame.to_local(lon, lat), np.asarray(up_m)[..., None]], axis=-1)
        factor = np.exp(self.sigma * self.field(points))
        return Material(factor * rock.vp_m_s, factor * rock.vs_m_s, rock.density_kg_m3)

    def field(self, points_m: Floats) -> Floats:
        """f at points of the frame."""
        wavenumbers, phases = self._waves
        flat = points_m.reshape(-1, 3)
        total = np.zeros(len(flat))
        for start in range(0, len(flat), _BLOCK_POINTS):
            turns = flat[start : start + _BLOCK_POINTS] @ wavenumbers + phases
            # Cosines are many times faster in single precision, which is ample within one turn.
            angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
            total[start : start + _BLOCK_POINTS] = np.cos(angles).sum(axis=1)
        return np.sqrt(2 / _WAVES) * total.reshape(points_m.shape[:-1])

    @cached_property
    def _waves(self) -> tuple[Floats, Floats]:
        """In turns per metre, and turns. As a density of k a, the spectrum is Student's t with 2H degrees."""
        random = np.random.default_rng(self.seed)
        spread = np.sqrt(np.maximum(random.chisquare(2 * self.hurst, _WAVES), 1e-12))
        return random.normal(size=(3, _WAVES)) / (2e3 * np.pi * self.correlation_km * spread), random.random(
            _WAVES
        )

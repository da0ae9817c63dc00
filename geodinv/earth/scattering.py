"""Random small-scale heterogeneity that scatters waves."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.ndimage import map_coordinates

from geodinv.arguments import checked
from geodinv.arrays import Floats, check_positive, unmasked
from geodinv.earth.material import Material
from geodinv.earth.velocity import Medium
from geodinv.errors import InputError

# Scattering needs every direction at every wavelength, which the few plane waves of `Perturbed` lack. So
# this field is a periodic grid of so many nodes a side, with so many of them in a correlation length.
_NODES, _PER_LENGTH = 192, 10
_RADIUS_M = 6371e3


@checked
@dataclass(frozen=True, eq=False)
class RandomMedium:
    """Both wave speeds of `background` times exp(sigma × f), for a von Kármán field f of unit variance.

    f has the power spectrum (1 + k² a²)^-(H + 3/2), with a the correlation length and H the Hurst exponent,
    down to wavelengths of a / 5. It is fixed to the earth, and repeats every 19 a along oblique axes. The
    defaults are those of Gallovič, Imperatori and Mai (2015).
    """

    background: Medium
    seed: int = field(kw_only=True)
    sigma: float = field(default=0.1, kw_only=True)
    correlation_km: float = field(default=5.0, kw_only=True)
    hurst: float = field(default=0.3, kw_only=True)

    def __post_init__(self) -> None:
        check_positive(correlation_km=self.correlation_km)
        if not 0 <= self.sigma <= 0.3:
            raise InputError(f"sigma is {self.sigma:g}; give a fraction from 0 to 0.3, such as 0.1 for 10%")
        if not 0 <= self.hurst <= 1:
            raise InputError(f"hurst is {self.hurst:g}; give 0 to 1")
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"seed is {self.seed!r}; give a whole number from 0")

    def sample(self, lon: Floats, lat: Floats, up_m: Floats, ground_m: Floats) -> Material:
        rock = self.background.sample(lon, lat, up_m, ground_m)
        lam, phi, radius = np.radians(unmasked(lon)), np.radians(unmasked(lat)), _RADIUS_M + unmasked(up_m)
        axes = np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)
        places = np.array(np.broadcast_arrays(*(radius * axis for axis in axes)))
        nodes = places.reshape(3, -1) * (_PER_LENGTH / (1e3 * self.correlation_km))
        known = np.isfinite(nodes).all(axis=0)
        grid = _field(int(self.seed), float(self.hurst))
        values = map_coordinates(grid, np.where(known, nodes, 0) % _NODES, order=1, mode="grid-wrap")
        factor = np.exp(self.sigma * np.where(known, values, np.nan)).reshape(places.shape[1:])
        return Material(factor * rock.vp_m_s, factor * rock.vs_m_s, rock.density_kg_m3)


@lru_cache(maxsize=2)
def _field(seed: int, hurst: float) -> Floats:
    """With no mean, and scaled so that the variance is 1 after linear interpolation."""
    whole, half = (2 * np.pi * frequencies(_NODES) for frequencies in (np.fft.fftfreq, np.fft.rfftfreq))
    angles = np.ix_(*(axis.astype(np.float32) for axis in (whole, whole, half)))
    noise = np.random.default_rng(seed).standard_normal((_NODES,) * 3, np.float32)
    spectrum = scipy.fft.rfftn(noise) * (1 + _PER_LENGTH**2 * sum(a**2 for a in angles)) ** (
        -hurst / 2 - 0.75
    )
    spectrum[0, 0, 0] = 0
    x, y, z = (np.sqrt((2 + np.cos(angle)) / 3) for angle in angles)
    return scipy.fft.irfftn(spectrum) / scipy.fft.irfftn(spectrum * x * y * z).std(dtype=float)

"""The rock of a simulation: the earth's, with its quality factors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.errors import InputError


class Samples(NamedTuple):
    """In km/s and g/cm³. `losses` is 1 / Qp and 1 / Qs, or empty."""

    vp: Floats
    vs: Floats
    density: Floats
    losses: tuple[Floats, ...]


@dataclass(frozen=True, eq=False)
class Rock:
    """`quality` is Qp and Qs: one number each, or one for each of the earth's layers. None is elastic."""

    earth: Earth
    quality: tuple[Floats, Floats] | None

    def sample(self, lon: Floats, lat: Floats, height_km: Floats, ground_km: Floats) -> Samples:
        """At points that broadcast against each other."""
        lon, lat, up_m, ground_m = np.broadcast_arrays(lon, lat, 1e3 * height_km, 1e3 * ground_km)
        vp, vs, density = (values / 1e3 for values in self.earth.velocity.sample(lon, lat, up_m, ground_m))
        for bad in np.flatnonzero(~((vs > 0) & (3 * vp**2 > 4 * vs**2) & (density > 0) & np.isfinite(vp)))[
            :1
        ]:
            raise InputError(
                f"the velocity model has no solid rock at lon {lon.flat[bad]:.3f}, lat {lat.flat[bad]:.3f}, "
                f"{-up_m.flat[bad] / 1e3:.2f} km below sea level; give Vs above 0 and Vp above 1.155 Vs"
            )
        losses = tuple(1 / self._at(factors, up_m, ground_m) for factors in self.quality or ())
        return Samples(vp, vs, density, losses)

    def _at(self, factors: Floats, up_m: Floats, ground_m: Floats) -> Floats:
        layers = self.earth.layers
        if layers is None or factors.ndim == 0:
            return np.broadcast_to(factors, up_m.shape)
        return factors[layers.layer_at(up_m, ground_m)]

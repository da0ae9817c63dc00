"""The earth: a ground surface over a medium."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats, unmasked
from geodinv.earth.grid import grid_coordinates
from geodinv.earth.material import Material
from geodinv.earth.topography import Topography
from geodinv.earth.velocity import Layers, Medium, Uniform
from geodinv.frame import Frame

# The box of a great earthquake outruns the map. Farther points take the ground and rock found at this range.
_MAP_RANGE_M = 2.5e6


@checked
@dataclass(frozen=True, eq=False, kw_only=True)
class Earth:
    """Topography (flat ground at sea level without it) over a velocity model."""

    topography: Topography | None = None
    velocity: Medium = field(default_factory=Uniform)

    def ground(self, frame: Frame, points: Floats) -> Floats:
        """Height of the ground in m over points of a frame."""
        if self.topography is None:
            return np.zeros(points.shape[:-1])
        return self.topography.height(*_geographic(frame, points))

    def mean_ground(self, frame: Frame, points: Floats, radius_m: Floats) -> Floats:
        """`ground`, averaged over a square that reaches about `radius_m[..., point]` from each point."""
        if self.topography is None:
            return np.zeros(np.shape(radius_m))
        steps = frame.to_geographic(np.array([[0, 0], [1, 0], [0, 1.0]]))
        east, north = grid_coordinates(*steps, self.topography.easting, self.topography.crs)
        reach = (radius_m * np.hypot(*(axis[1:] - axis[0])) for axis in (east, north))
        return self.topography.mean_height(*_geographic(frame, points), *reach)

    def material(self, frame: Frame, points: Floats, ground_m: Floats | None = None) -> Material:
        """The rock at points (easting, northing, up) of a frame, under this ground or another."""
        ground = self.ground(frame, points) if ground_m is None else ground_m
        if isinstance(self.velocity, Uniform | Layers):  # Alike at every lon and lat, which are slow to find.
            return self.velocity.sample(np.array(frame.lon), np.array(frame.lat), points[..., 2], ground)
        return self.velocity.sample(*_geographic(frame, points), points[..., 2], ground)

    @property
    def layers(self) -> Layers | None:
        """The 1D model that is the medium, or that lies behind its 3D parts."""
        medium = self.velocity
        while hasattr(medium, "background"):
            medium = medium.background
        return medium if isinstance(medium, Layers) else None


def _geographic(frame: Frame, points: Floats) -> tuple[Floats, Floats]:
    points = unmasked(points)
    radius = np.hypot(points[..., :1], points[..., 1:2])
    return frame.to_geographic(points[..., :2] * (_MAP_RANGE_M / np.maximum(radius, _MAP_RANGE_M)))

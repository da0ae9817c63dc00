"""The mesh: a box of hexahedra, whose columns are shifted and stretched to follow the ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.frame import Frame
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.layout import LANES, blocks_for


@dataclass(frozen=True, eq=False, kw_only=True)
class Box:
    """The faces of the elements along each axis of a frame, in km. Those of `up` end with 0, at the ground.

    A node stands at the height `level_km + up + share × relief`, where the relief is the ground above
    `level_km`, held within `relief_km`. The share is 1 at the ground and 0 from the depth `fade_km` down.
    `interfaces_km` are the depths of the faces on which the rock changes; they hang from the ground if
    `fade_km` is infinite. The outer `absorbing` elements, of the sides and of the bottom, absorb.
    """

    frame: Frame
    east: Floats
    north: Floats
    up: Floats
    absorbing: tuple[int, int]
    level_km: float
    relief_km: tuple[float, float]
    fade_km: float
    interfaces_km: Floats

    @property
    def shape(self) -> tuple[int, int, int]:
        """The number of elements up, north and east."""
        return len(self.up) - 1, len(self.north) - 1, len(self.east) - 1

    @property
    def points(self) -> int:
        """The number of nodes."""
        return int(np.prod([4 * count + 1 for count in self.shape], dtype=float))

    @property
    def places(self) -> int:
        """The number of nodes that are stored and stepped, with the empty ones."""
        up, north, east = self.shape
        return 64 * (up + 1) * (north + 1) * LANES * blocks_for(east)

    @property
    def inner(self) -> tuple[slice, slice]:
        """The nodes north and east that lie within the absorbing sides."""
        within = slice(4 * self.absorbing[0], -4 * self.absorbing[0])
        return within, within

    def share(self, up_km: Floats) -> Floats:
        return np.clip(1 + up_km / self.fade_km, 0, 1)

    def height_km(self, up_km: Floats, relief_km: Floats) -> Floats:
        """Above sea level."""
        return self.level_km + up_km + self.share(up_km) * relief_km

    def up_km(self, height_km: Floats, relief_km: Floats) -> Floats:
        """The inverse of `height_km`."""
        above = height_km - self.level_km
        return np.where(above > -self.fade_km, (above - relief_km) / (1 + relief_km / self.fade_km), above)

    def relief(self, earth: Earth) -> Floats:
        """`[north, east]` at the nodes."""
        return np.clip(
            ground_at_nodes(earth, self.frame, self.east, self.north) - self.level_km, *self.relief_km
        )


def ground_at_nodes(earth: Earth, frame: Frame, east_faces: Floats, north_faces: Floats) -> Floats:
    """`[north, east]`, in km. Each node takes the mean of the ground that it stands for."""
    east, north = nodes_of(east_faces), nodes_of(north_faces)
    reach = np.sqrt(np.outer(np.gradient(north), np.gradient(east))) / 2
    points = np.stack(np.meshgrid(east, north), axis=-1).reshape(-1, 2)
    return earth.mean_ground(frame, 1e3 * points, 1e3 * reach.ravel()).reshape(reach.shape) / 1e3

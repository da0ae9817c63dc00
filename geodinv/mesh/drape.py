"""From the flat box to the real ground, by a vertical shift of each vertex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.earth import Earth
from geodinv.errors import SolverError
from geodinv.frame import Frame

#: No cell is squeezed to less than this part of its height.
_LEAST_STRETCH = 0.25
_AVERAGING_RADIUS = 0.4
_RING = np.sqrt((np.arange(32) + 0.5) / 32) * np.exp(2.399963j * np.arange(32))
_DISC = np.column_stack([np.r_[_RING.real, -_RING.real], np.r_[_RING.imag, -_RING.imag]])


@dataclass(frozen=True, eq=False)
class Drape:
    """The top of the box goes to the ground, and `fade_m` below the top, the box lies level.

    There its top counts as `level_m` above sea level. Without a fade every level hangs from the ground,
    and flattens with depth only as the ground is averaged over ever larger elements.
    """

    earth: Earth
    frame: Frame
    level_m: float = 0.0
    fade_m: float = np.inf

    def flattened(self, points: Floats) -> Floats:
        """Where points of the earth lie in the box."""
        relief = self.earth.ground(self.frame, points) - self.level_m
        height = points[:, 2] - self.level_m
        faded = np.where(height > -self.fade_m, (height - relief) / (1 + relief / self.fade_m), height)
        return np.column_stack([points[:, :2], faded])

    def draped(self, points: Floats, cells: Ints, size_m: Floats, held: Bools) -> tuple[Floats, Floats]:
        """The vertices of the box in the earth, and the ground from which each counts its depth.

        Where cells would fold, their vertices give way: those that are `held` much less than the others.
        """
        ground = self._averaged_ground(points, size_m)
        shift = self.level_m + (ground - self.level_m) * np.maximum(1 + points[:, 2] / self.fade_m, 0)
        shift = _unfolded(points, cells, shift, np.where(held, 0.02, 1.0))
        hanging = np.isinf(self.fade_m) | (points[:, 2] == 0)
        return points + shift[:, None] * np.array([0, 0, 1.0]), np.where(hanging, shift, ground)

    def _averaged_ground(self, points: Floats, size_m: Floats) -> Floats:
        if self.earth.topography is None:
            return np.zeros(len(points))
        radius = _AVERAGING_RADIUS * size_m[:, None]
        around = (self.earth.ground(self.frame, points[:, :2] + radius * offset) for offset in _DISC)
        return np.asarray(sum(around)) / len(_DISC)


def _unfolded(points: Floats, cells: Ints, shift: Floats, mobility: Floats) -> Floats:
    """A cell's stretch, 1 + d(shift)/dz, is linear in the shifts: project onto each violated bound."""
    rise = np.linalg.inv(points[cells[:, 1:]] - points[cells[:, :1]])[:, 2]
    slope = np.column_stack([-rise.sum(axis=1), rise])
    give = slope * mobility[cells]
    give /= (give * slope).sum(axis=1, keepdims=True)
    shift = shift.copy()
    for _ in range(5000):
        stretch = 1 + (slope * shift[cells]).sum(axis=1)
        bad = stretch < _LEAST_STRETCH
        if not bad.any():
            return shift
        steps = (1.5 * _LEAST_STRETCH - stretch[bad, None]) * give[bad]
        sharing = np.bincount(cells[bad].ravel(), minlength=len(shift))
        np.add.at(shift, cells[bad], steps / sharing[cells[bad]].max(axis=1, keepdims=True))
    raise SolverError("the mesh could not be draped on this ground; look for spikes or cliffs in the DEM")

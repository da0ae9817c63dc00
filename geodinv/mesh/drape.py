"""From the flat box to the real ground, by a vertical shift of each node."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.earth import Earth
from geodinv.errors import SolverError
from geodinv.frame import Frame
from geodinv.mesh.cells import edges_at_vertices_m, shared_nodes
from geodinv.mesh.curving import without_folds
from geodinv.mesh.shapes import TETRAHEDRON

#: No cell is squeezed to less than this part of its height.
_LEAST_STRETCH = 0.25
#: A node follows the ground as averaged within this part of an edge; one under the ground, within a part
#: of its depth more, up to a part of an edge, so that deep cells stay nearly straight.
_NARROWEST, _PER_DEPTH, _WIDEST = 0.1, 0.7, 0.5


class Draped(NamedTuple):
    """The vertices in the earth, the ground from which each counts its depth, and the curve of each cell."""

    points: Floats
    ground_m: Floats
    bulge_m: Floats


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

    def log_rigidity(self, points: Floats, ground_m: Floats | None = None) -> Floats:
        """Of the rock in Pa at points of the box, under this ground or another."""
        ground = self.earth.ground(self.frame, points) if ground_m is None else ground_m
        raised = points + self._shift_m(points, ground)[..., None] * np.array([0, 0, 1.0])
        return np.log(self.earth.material(self.frame, raised, ground).shear_modulus_pa)

    def _shift_m(self, points: Floats, ground_m: Floats) -> Floats:
        return self.level_m + (ground_m - self.level_m) * np.maximum(1 + points[..., 2] / self.fade_m, 0)

    def draped(self, points: Floats, cells: Ints, order: int, held: Bools) -> Draped:
        """The box in the earth, with every node of elements of an order on its own level.

        Where cells would fold, their vertices move off that level: those that are `held` much less.
        """
        nodes, first = shared_nodes(TETRAHEDRON, cells, order)
        cell, local = np.divmod(first, nodes.shape[1])
        shares, corners = TETRAHEDRON.corner_shares(order)[local], cells[cell]

        def between(at_vertices: Floats) -> Floats:
            return np.einsum("nc,nc...->n...", shares, at_vertices[corners])

        places, vertex = between(points), np.empty(len(points), dtype=int)
        vertex[cells] = nodes[:, :4]
        edge = between(edges_at_vertices_m(TETRAHEDRON, points, cells))
        radius = np.minimum(_NARROWEST * edge - _PER_DEPTH * places[:, 2], _WIDEST * edge)
        ground = self.earth.mean_ground(self.frame, places, radius)
        wanted = self._shift_m(places, ground)
        shift = _unfolded(points, cells, wanted[vertex], np.where(held, 0.02, 1.0))
        moved = points + shift[:, None] * np.array([0, 0, 1.0])
        bulge = without_folds(moved[cells], nodes, wanted - between(wanted[vertex]))
        hanging = np.isinf(self.fade_m) | (points[:, 2] == 0)
        return Draped(moved, np.where(hanging, shift, ground[vertex]), bulge[nodes])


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

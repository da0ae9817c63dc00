"""The nodes of Lagrange elements on a mesh. Unknown 3 n + i is displacement i of node n."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from geodinv.arrays import Bools, Floats, Ints
from geodinv.mesh import Mesh
from geodinv.mesh.cells import shared_nodes


@dataclass(frozen=True, eq=False)
class Space:
    """Continuous polynomials of one order. The free nodes come first, and then those on the walls."""

    mesh: Mesh
    order: int

    @property
    def nodes(self) -> Ints:
        """`[cell, node of its shape]`."""
        return self._numbering[0]

    @property
    def free_nodes(self) -> int:
        return self._numbering[1]

    @cached_property
    def points_m(self) -> Floats:
        points = np.empty((self.nodes.max() + 1, 3))
        shape, solid = self.mesh.shape, self.mesh.solid
        points[self.nodes] = shape.values(solid.order, shape.lattice(self.order) / self.order) @ solid.nodes
        return points

    def gradients(self, cell: Ints, reference: Floats) -> Floats:
        """`[point, xyz, node of its cell]`, per metre."""
        inverse = inverted(self.mesh.solid.jacobians(cell, reference))[0]
        return inverse @ self.mesh.shape.gradients(self.order, reference)

    def from_vertices(self) -> scipy.sparse.csr_array:
        """`[free node, free vertex]`: the interpolation of linear elements into these."""
        _, first = np.unique(self.nodes, return_index=True)
        cell, local = np.divmod(first[: self.free_nodes], self.nodes.shape[1])
        corners = self.nodes[cell, : self.mesh.cells.shape[1]]
        shares = self.mesh.shape.corner_shares(self.order)[local]
        row, corner = np.nonzero((shares > 0) & (corners < self.free_nodes))
        column = np.unique(corners[row, corner], return_inverse=True)[1]
        shape = (self.free_nodes, column.max() + 1)
        return scipy.sparse.csr_array((shares[row, corner], (row, column)), shape=shape)

    @cached_property
    def _numbering(self) -> tuple[Ints, int]:
        node, first = shared_nodes(self.mesh.shape, self.mesh.cells, self.order)
        on_wall = self._on_walls(node)
        number = np.empty(len(first), dtype=np.int64)
        number[np.lexsort((first, on_wall))] = np.arange(len(first))
        return number[node], int((~on_wall).sum())

    def _on_walls(self, node: Ints) -> Bools:
        cell, face, is_ground = self.mesh.boundary
        on_face = self.mesh.shape.depth_inside(self.mesh.shape.lattice(self.order) / self.order).T < 1e-9
        on_wall = np.zeros(node.max() + 1, dtype=bool)
        on_wall[node[cell[~is_ground]][on_face[face[~is_ground]]]] = True
        return on_wall


def inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses and determinants of 3 x 3 matrices, by cofactors, which is faster than LAPACK."""
    rows = np.ascontiguousarray(np.moveaxis(matrices, (-2, -1), (0, 1)))
    cofactors = np.stack([np.cross(rows[row - 2], rows[row - 1], axis=0) for row in range(3)], axis=1)
    determinant = (rows[0] * cofactors[:, 0]).sum(axis=0)
    return np.ascontiguousarray(np.moveaxis(cofactors / determinant, (0, 1), (-2, -1))), determinant

"""The nodes of Lagrange elements on a mesh. Unknown 3 n + i is displacement i of node n."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from geodinv.arrays import Bools, Floats, Ints
from geodinv.mesh import Mesh
from geodinv.mesh.cells import vertex_codes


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
        points[self.nodes] = self._corner_shares @ self.mesh.solid.corners
        return points

    def gradients(self, cell: Ints, reference: Floats) -> Floats:
        """`[point, xyz, node of its cell]`, per metre."""
        inverse = np.linalg.inv(self.mesh.solid.jacobians(cell, reference))
        return inverse @ self.mesh.shape.gradients(self.order, reference)

    def from_vertices(self) -> scipy.sparse.csr_array:
        """`[free node, free vertex]`: the interpolation of linear elements into these."""
        _, first = np.unique(self.nodes, return_index=True)
        cell, local = np.divmod(first[: self.free_nodes], self.nodes.shape[1])
        corners, shares = self.nodes[cell, : self.mesh.cells.shape[1]], self._corner_shares[local]
        row, corner = np.nonzero((shares > 0) & (corners < self.free_nodes))
        column = np.unique(corners[row, corner], return_inverse=True)[1]
        shape = (self.free_nodes, column.max() + 1)
        return scipy.sparse.csr_array((shares[row, corner], (row, column)), shape=shape)

    @cached_property
    def _corner_shares(self) -> Floats:
        shape = self.mesh.shape
        return (
            np.rint(shape.values(1, shape.lattice(self.order) / self.order) * self.order**3) / self.order**3
        )

    @cached_property
    def _numbering(self) -> tuple[Ints, int]:
        """A node is the same in two cells if it takes the same shares of the same vertices."""
        shares = np.rint(self._corner_shares * self.order**3).astype(np.uint64)
        codes = vertex_codes(len(self.mesh.points))[self.mesh.cells] @ shares.T
        _, first, node = np.unique(codes, return_index=True, return_inverse=True)
        node = node.reshape(codes.shape)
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

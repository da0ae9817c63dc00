"""The jump of smooth slip, carried exactly through the cells that a plane cuts.

Write u = w + L, with w continuous and L = Σ Nᵢ (H - H(xᵢ)) sᵢ, where H is 1 in the hanging wall and sᵢ is the
slip at the foot of node i. L jumps by Σ Nᵢ sᵢ and vanishes outside the cut cells, and

    K w = -∫ ∇φ : C : ∇L dV.

This is the split-node method, for a mesh that does not follow the fault.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.greens.near.blur import REACH, Blobs
from geodinv.greens.near.plane import Plane

_BLOCK_CELLS = 128


@dataclass(frozen=True, eq=False)
class Jump:
    """The blurred slip of some pieces of one plane."""

    plane: Plane
    blobs: Blobs

    def loads(self) -> scipy.sparse.csc_array:
        """`[unknown, 2 piece + component]`: the forces that give w."""
        space, cells = self.plane.body.space, self._slipping_cells()
        used, node = np.unique(space.nodes[cells], return_inverse=True)
        slip, count = self._slip_at(used), space.nodes.shape[1]
        node, forces = node.reshape(len(cells), count), np.zeros((len(used), 6 * slip.shape[1]), np.float32)
        for part in (slice(start, start + _BLOCK_CELLS) for start in range(0, len(cells), _BLOCK_CELLS)):
            by_cell = self.plane.forces(cells[part]).reshape(-1, 6 * count, count) @ slip[node[part]]
            reached, row = np.unique(node[part], return_inverse=True)
            summing = scipy.sparse.csc_array(
                (np.ones(row.size, np.float32), row.ravel(), np.arange(row.size + 1))
            )
            forces[reached] += summing @ by_cell.reshape(row.size, -1)
        columns = forces.reshape(3 * len(used), 2, slip.shape[1]).T.reshape(2 * slip.shape[1], 3 * len(used))
        loaded = columns != 0
        unknown = np.broadcast_to((3 * used[:, None] + np.arange(3)).ravel(), columns.shape)
        parts = columns[loaded].astype(float), unknown[loaded], np.append(0, loaded.sum(axis=1).cumsum())
        return scipy.sparse.csc_array(parts, shape=(3 * len(space.points_m), len(columns)))

    def at(self, points: Floats, cell: Ints, reference: Floats) -> Floats:
        """`[point, xyz, piece, component]`: L at reference points of cells, on the sides of `points`."""
        space, nodes = self.plane.body.space, self.plane.body.space.nodes[cell]
        step = self.plane.is_hanging(points)[:, None].astype(float) - self.plane.hanging[nodes]
        weights = step * space.mesh.shape.values(space.order, reference)
        used, node = np.unique(nodes, return_inverse=True)
        slip = np.einsum("sn,snp->sp", weights, self._slip_at(used)[node.reshape(nodes.shape)])
        return slip[:, None, :, None] * self.plane.axes[:2].T[:, None, :]

    def _slip_at(self, nodes: Ints) -> Floats:
        return self.blobs.slip_at(self.plane.body.space.points_m[nodes], self.plane.axes[:2])

    def _slipping_cells(self) -> Ints:
        """The cut cells with slip at the foot of a node."""
        space, cells = self.plane.body.space, self.plane.cells
        used, node = np.unique(space.nodes[cells], return_inverse=True)
        feet, centres = (at @ self.plane.axes[:2].T for at in (space.points_m[used], self.blobs.centre))
        near = np.isfinite(
            KDTree(centres).query(feet, distance_upper_bound=REACH * self.blobs.width_m.max())[0]
        )
        return cells[near[node].reshape(space.nodes[cells].shape).any(axis=1)]

"""The jump of smooth slip, carried exactly through the cells that a plane cuts.

Write u = w + L, with w continuous and L = Σ Nᵢ (H - H(xᵢ)) sᵢ, where H is 1 in the hanging wall and sᵢ is the
slip at the foot of node i. L jumps by Σ Nᵢ sᵢ and vanishes outside the cut cells, and K w = -∫ ∇φ : C : ∇L dV.
This is the split-node method (Melosh and Raefsky 1981), for a mesh that does not follow the fault.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse
from scipy.spatial import KDTree

from geodinv.arrays import Bools, Floats, Ints
from geodinv.greens.elements.assembly import FORCE_UNIT_N, cell_matrices, isotropic_matrices
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space, inverted
from geodinv.greens.near.blur import REACH, Blobs
from geodinv.greens.near.cuts import upper_rule

#: A node on the plane, as in a mesh that follows it, is in the footwall whatever the round-off.
_NUDGE_M = 1e-5
_BLOCK_ENTRIES = 2**18


@dataclass(frozen=True, eq=False)
class Jump:
    """The blurred slip of some pieces of one plane. `axes` are along strike, up dip and into the hanging wall."""

    space: Space
    moduli: Moduli
    origin: Floats
    axes: Floats
    blobs: Blobs

    def loads(self) -> scipy.sparse.csc_array:
        """`[unknown, 2 piece + component]`: the forces that give w."""
        cells = self._cut_cells()
        used, node = np.unique(self.space.nodes[cells], return_inverse=True)
        slip, count = self._slip_at(used), self.space.nodes.shape[1]
        node, forces = node.reshape(len(cells), count), np.zeros((len(used), 6 * slip.shape[1]))
        step = max(1, _BLOCK_ENTRIES // (3 * count) ** 2)
        for part in (slice(start, start + step) for start in range(0, len(cells), step)):
            by_cell = self._forces(cells[part]).reshape(-1, 6 * count, count) @ slip[node[part]]
            reached, row = np.unique(node[part], return_inverse=True)
            summing = scipy.sparse.csc_array((np.ones(row.size), row.ravel(), np.arange(row.size + 1)))
            forces[reached] += summing @ by_cell.reshape(row.size, -1)
        columns = forces.reshape(3 * len(used), 2, -1).transpose(2, 1, 0).reshape(2 * slip.shape[1], -1)
        column, row = np.nonzero(columns)
        unknown = (3 * used[:, None] + np.arange(3)).ravel()[row]
        parts = columns[column, row], unknown, np.searchsorted(column, np.arange(len(columns) + 1))
        return scipy.sparse.csc_array(parts, shape=(3 * len(self.space.points_m), len(columns)))

    def at(self, points: Floats, cell: Ints, reference: Floats) -> Floats:
        """`[point, xyz, piece, component]`: L at reference points of cells, on the sides where `points` are."""
        nodes = self.space.nodes[cell]
        step = (self._height_m(points) > 0)[:, None].astype(float) - self._hanging[nodes]
        weights = step * self.space.mesh.shape.values(self.space.order, reference)
        used, node = np.unique(nodes, return_inverse=True)
        slip = np.einsum("sn,snp->sp", weights, self._slip_at(used)[node.reshape(nodes.shape)])
        return slip[:, None, :, None] * self.axes[:2].T[:, None, :]

    @cached_property
    def _hanging(self) -> Bools:
        return self._height_m(self.space.points_m) > 0

    def _height_m(self, points: Floats) -> Floats:
        return points @ self.axes[2] - (self.origin @ self.axes[2] + _NUDGE_M)

    def _slip_at(self, nodes: Ints) -> Floats:
        return self.blobs.slip_at(self.space.points_m[nodes], self.axes[:2])

    def _cut_cells(self) -> Ints:
        """Those with nodes on both sides of the plane, and with slip at the foot of one."""
        hanging = self._hanging[self.space.nodes]
        cells = np.flatnonzero(hanging.any(axis=1) & ~hanging.all(axis=1))
        used, node = np.unique(self.space.nodes[cells], return_inverse=True)
        reach = REACH * self.blobs.width_m.max()
        feet, centres = (at @ self.axes[:2].T for at in (self.space.points_m[used], self.blobs.centre))
        near = np.isfinite(KDTree(centres).query(feet, distance_upper_bound=reach)[0])
        return cells[near[node].reshape(len(cells), -1).any(axis=1)]

    def _forces(self, cells: Ints) -> Floats:
        """`[cell, node, xyz, component, node]`: on one node, for 1 m of slip at the foot of another."""
        space, nodes = self.space, self.space.nodes[cells]
        shape, solid = space.mesh.shape, space.mesh.solid
        reference, weights = upper_rule(shape, space.order, self._height_m(space.points_m[nodes]))
        count, reference = weights.shape, reference.reshape(-1, 3)
        slopes = shape.gradients(solid.order, reference).reshape(len(cells), 3 * count[1], -1)
        inverse, volume = inverted((slopes @ solid.nodes[cells]).reshape(*count, 3, 3))
        if solid.order != space.order:
            slopes = shape.gradients(space.order, reference)
        moduli = self.moduli.at(cells.repeat(count[1]), reference)
        lame, shear = (modulus.reshape(count) * volume * weights / FORCE_UNIT_N for modulus in moduli)
        matrices = cell_matrices(space, self.moduli, cells) * self._hanging[nodes][:, None, None, None, :]
        matrices -= isotropic_matrices(inverse @ slopes.reshape(*count, 3, -1), lame, shear)
        return (self.axes[:2] @ matrices).transpose(0, 2, 1, 3, 4)

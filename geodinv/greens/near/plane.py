"""A plane through a mesh: the cells that it cuts, and the forces that carry a jump across it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.greens.elements.assembly import FORCE_UNIT_N, cell_matrices, isotropic_matrices
from geodinv.greens.elements.body import Body
from geodinv.greens.elements.space import inverted
from geodinv.greens.near.cuts import upper_rule

#: A node on the plane, as in a mesh that follows it, is in the footwall whatever the round-off.
_NUDGE_M = 1e-5
_BLOCK_ENTRIES = 2**18
_MOST_KEPT_BYTES, _KEPT_PLANES = 2**25, 4


@dataclass(frozen=True, eq=False)
class Plane:
    """`axes[axis, xyz]` are along strike, up dip and into the hanging wall."""

    body: Body
    origin: Floats
    axes: Floats
    _kept: dict[int, Floats] = field(default_factory=dict)

    def is_hanging(self, points: Floats) -> Bools:
        """Whether points are in the hanging wall."""
        return self._height_m(points) > 0

    @cached_property
    def hanging(self) -> Bools:
        """`is_hanging` for each node."""
        return self.is_hanging(self.body.space.points_m)

    @cached_property
    def cells(self) -> Ints:
        """Those with nodes on both sides."""
        hanging = self.hanging[self.body.space.nodes]
        return np.flatnonzero(hanging.any(axis=1) & ~hanging.all(axis=1))

    def forces(self, cells: Ints) -> Floats:
        """`[cell, node, xyz, component, node]`: on one node, for 1 m of slip at the foot of another."""
        if self._kept and len(self._kept) * next(iter(self._kept.values())).nbytes > _MOST_KEPT_BYTES:
            self._kept.clear()
        new = np.array([cell for cell in cells.tolist() if cell not in self._kept], dtype=int)
        step = max(1, _BLOCK_ENTRIES // (3 * self.body.space.nodes.shape[1]) ** 2)
        for part in (new[start : start + step] for start in range(0, len(new), step)):
            self._kept.update(
                zip(part.tolist(), self._computed(part).astype(np.float32, order="C"), strict=True)
            )
        return np.array([self._kept[cell] for cell in cells.tolist()])

    def _height_m(self, points: Floats) -> Floats:
        return points @ self.axes[2] - (self.origin @ self.axes[2] + _NUDGE_M)

    def _computed(self, cells: Ints) -> Floats:
        """The stiffness of the whole cell times H(xᵢ), less that of its part in the hanging wall.

        Of the two parts, the smaller is integrated.
        """
        space, moduli = self.body.space, self.body.moduli
        shape, solid, nodes = space.mesh.shape, space.mesh.solid, space.nodes[cells]
        heights = self._height_m(space.points_m[nodes])
        side = np.where(heights.mean(axis=1, keepdims=True) > 0, -1, 1)
        reference, weights = upper_rule(shape, space.order, side * heights)
        count, reference = weights.shape, reference.reshape(-1, 3)
        slopes = shape.gradients(solid.order, reference).reshape(len(cells), 3 * count[1], -1)
        inverse, volume = inverted((slopes @ solid.nodes[cells]).reshape(*count, 3, 3))
        if solid.order != space.order:
            slopes = shape.gradients(space.order, reference)
        volume *= side * weights / FORCE_UNIT_N
        lame, shear = (
            volume * values.reshape(count) for values in moduli.at(cells.repeat(count[1]), reference)
        )
        matrices = (
            cell_matrices(space, moduli, cells)
            * (1.0 * self.hanging[nodes] - (side < 0))[:, None, None, None, :]
        )
        matrices -= isotropic_matrices(inverse @ slopes.reshape(*count, 3, -1), lame, shear)
        return (self.axes[:2] @ matrices).transpose(0, 2, 1, 3, 4)


class Planes:
    """The last few planes through a body. Each round of a layout asks for the same ones."""

    def __init__(self, body: Body) -> None:
        self.body = body
        self._recent: list[Plane] = []

    def through(self, origin: Floats, axes: Floats) -> Plane:
        """The plane through a point, with these axes."""
        for plane in self._recent:
            if (
                np.abs(plane.axes - axes).max() < 1e-9
                and abs((origin - plane.origin) @ axes[2]) < _NUDGE_M / 10
            ):
                return plane
        self._recent = [Plane(self.body, origin, axes), *self._recent][:_KEPT_PLANES]
        return self._recent[0]

"""The wanted size of elements in the flat box, whose ground is at height 0."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats

#: Tetrahedra that gmsh puts in a cube whose side is the wanted size, as measured on graded meshes.
_CELLS_PER_CUBE = 6.3
_OCTANTS = np.array(list(product((-0.25, 0.25), repeat=3)))


@dataclass(frozen=True, eq=False)
class Cone:
    """Size = `least_m` + `per_distance` x distance to the nearest point + `per_depth` x depth.

    Beyond `reach_m` from the points, the size grows faster by `beyond` x the extra distance.
    """

    points: Floats
    least_m: float
    per_distance: float
    per_depth: float
    reach_m: float
    beyond: float

    def at(self, points: Floats) -> Floats:
        distance = self._tree.query(points)[0]
        extra = self.beyond * np.maximum(distance - self.reach_m, 0)
        return self.least_m + self.per_distance * distance + self.per_depth * np.abs(points[:, 2]) + extra

    def formula(self, distance: str) -> str:
        """`at`, in the words of gmsh's MathEval field."""
        extra = f"{self.beyond:.6f} * max({distance} - {self.reach_m:.6f}, 0)"
        growth = f"{self.per_distance:.6f} * {distance} + {self.per_depth:.6f} * abs(z)"
        return f"{self.least_m:.6f} + {growth} + {extra}"

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


def size_m(cones: Sequence[Cone], points: Floats) -> Floats:
    """The least size that any cone asks for."""
    return np.min([cone.at(points) for cone in cones], axis=0)


def estimated_cells(cones: Sequence[Cone], half_width_m: float, depth_m: float) -> float:
    """The integral of 1 / size³ over the box, on an octree that is fine where the size changes quickly."""
    side = np.array([2 * half_width_m, 2 * half_width_m, depth_m])
    steepest = max(cone.per_distance + cone.per_depth for cone in cones)
    centres, total = np.array([[0, 0, -depth_m / 2]]), 0.0
    while len(centres):
        size = size_m(cones, centres)
        even = steepest * side.max() < 0.6 * size
        total += side.prod() * float((size[even] ** -3.0).sum())
        centres = (centres[~even, None] + side * _OCTANTS).reshape(-1, 3)
        side = side / 2
    return _CELLS_PER_CUBE * total

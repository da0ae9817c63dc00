"""The wanted size of elements in the flat box, whose ground is at height 0: one field, for every purpose."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats
from geodinv.mesh.shapes import HEXAHEDRON

#: Tetrahedra that gmsh puts in a cube whose side is the wanted size, as measured on graded meshes.
_CELLS_PER_CUBE = 6.3
#: Across a cube of the octree the size changes by at most this share of itself.
_MOST_CHANGE = 0.67
_CORNERS = np.array(HEXAHEDRON.corners) - 0.5


class Octree(NamedTuple):
    """Cubes that fill the box, each small enough for the size to be nearly linear in it."""

    centre: Floats
    side_m: Floats
    size_m: Floats

    @property
    def cells(self) -> float:
        """About how many tetrahedra gmsh will make: the integral of 1 / size³."""
        return _CELLS_PER_CUBE * float(((self.side_m / self.size_m) ** 3).sum())

    @property
    def corners(self) -> Floats:
        """`[cube, corner, xyz]`, in the order of VTK and gmsh."""
        return self.centre[:, None] + self.side_m[:, None, None] * _CORNERS


@dataclass(frozen=True, eq=False)
class SizeField:
    """Each of the `seeds` asks for √(`seed_m`² + (`per_distance` x distance)²), and the least is granted.

    Sites stand on the ground, so the size grows more under it: by `per_depth` x the depth, or the distance if
    that is less. It also grows by `beyond` x the distance past `reach_m` from the middle.
    """

    seeds: Floats
    seed_m: Floats
    per_distance: float
    per_depth: float
    reach_m: float
    beyond: float

    def at(self, points: Floats) -> Floats:
        """The wanted size in m."""
        lifted = np.column_stack([self.per_distance * points, np.zeros(len(points))])
        far = self.beyond * np.maximum(np.linalg.norm(points, axis=1) - self.reach_m, 0)
        size, seed = self._tree.query(lifted, eps=0.02)
        distance = np.linalg.norm(points - self.seeds[seed], axis=1)
        return size + self.per_depth * np.minimum(np.abs(points[:, 2]), distance) + far

    def with_seeds(self, points: Floats, size_m: Floats) -> SizeField:
        """The field that also grants these sizes at these points."""
        return replace(
            self, seeds=np.concatenate([self.seeds, points]), seed_m=np.concatenate([self.seed_m, size_m])
        )

    def octree(self, half_width_m: float) -> Octree:
        """Of the box that is twice so wide, and so deep."""
        centres, side, parts = half_width_m * _CORNERS[:4], half_width_m, []
        while len(centres):
            size = self.at(centres)
            even = side * (self.per_distance + self.per_depth) < _MOST_CHANGE * size
            parts.append((centres[even], np.full(even.sum(), side), size[even]))
            centres, side = (centres[~even, None] + side / 2 * _CORNERS).reshape(-1, 3), side / 2
        return Octree(*map(np.concatenate, zip(*parts, strict=True)))

    @cached_property
    def _tree(self) -> KDTree:
        """A seed's size is its fourth coordinate, so the distance to the nearest seed is the size."""
        return KDTree(np.column_stack([self.per_distance * self.seeds, self.seed_m]))

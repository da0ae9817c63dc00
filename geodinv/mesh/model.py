"""A mesh of the earth."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from geodinv.arrays import Bools, Floats, Ints, assign, frozen, unit
from geodinv.earth import Earth, Material, Medium, Uniform
from geodinv.errors import InputError
from geodinv.frame import Frame
from geodinv.mesh.cells import Cells, Location, edge_lengths_m, edges_at_vertices_m
from geodinv.mesh.curving import least_stretch
from geodinv.mesh.shapes import HEXAHEDRON, QUADRILATERAL, TETRAHEDRON, TRIANGLE, Shape

#: A boundary face whose outward normal rises less than this is a wall, unless it is an inland cliff.
_LEAST_RISE_OF_GROUND = 0.1
_SMOOTHED_VERTICES = 16
_MIRRORED = {4: [0, 2, 1, 3], 8: [4, 5, 6, 7, 0, 1, 2, 3]}


class Boundary(NamedTuple):
    """The outer faces, each as a cell and the number of a face of its shape."""

    cell: Ints
    face: Ints
    is_ground: Bools


@dataclass(frozen=True, eq=False)
class Mesh:
    """Tetrahedra or hexahedra: `cells` holds 4 or 8 indices each into `points`, in the order of VTK.

    `points` are easting, northing and height above sea level in m, in `frame`. `ground_m` is, for each
    point, the level from which a layer's depth counts there; by default the top of the mesh above it.
    `bulge_m[cell, node]` curves tetrahedra, by lifting the 10 or 20 nodes of each off the straight cell.
    """

    frame: Frame
    points: Floats
    cells: Ints
    ground_m: Floats | None = field(default=None, kw_only=True)
    bulge_m: Floats | None = field(default=None, kw_only=True)
    velocity: Medium = field(default_factory=Uniform, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        points, cells = frozen(self.points, "points", (None, 3)), np.array(self.cells, dtype=np.int64)
        if cells.ndim != 2 or cells.shape[1] not in _MIRRORED or not cells.size:
            raise InputError(f"cells has shape {cells.shape}; give 4 or 8 corners for each cell")
        if cells.min() < 0 or cells.max() >= len(points):
            raise InputError(f"a cell names a point that is not among the {len(points)}; count from 0")
        assign(self, points=points, cells=cells)
        signs = np.sign(self._corner_determinants())
        for bad in np.flatnonzero(np.abs(signs.mean(axis=1)) < 1)[:1]:
            raise InputError(
                f"cell {bad + 1} is flat or twisted; repair the mesh, and check its corners' order"
            )
        if self.bulge_m is not None:
            assign(self, bulge_m=_checked_bulge(self.bulge_m, points[cells], signs))
        cells[signs[:, 0] < 0] = cells[signs[:, 0] < 0][:, _MIRRORED[cells.shape[1]]]
        cells.setflags(write=False)
        ground = self.height_m(points[:, :2]) if self.ground_m is None else self.ground_m
        assign(self, ground_m=frozen(ground, "ground_m", (len(points),)))

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.cells)} {self.shape.name} cells, {len(self.points)} vertices>"

    @property
    def shape(self) -> Shape:
        return TETRAHEDRON if self.cells.shape[1] == 4 else HEXAHEDRON

    @cached_property
    def solid(self) -> Cells:
        return Cells(self.shape, self.points, self.cells, self.bulge_m)

    @cached_property
    def boundary(self) -> Boundary:
        cell, face = np.nonzero(self.solid.neighbours < 0)
        corners = self.points[self._face_vertices(cell, face)]
        normal = unit(np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]))
        centres, rise = corners.mean(axis=1), normal[:, 2]
        sides = ConvexHull(corners[..., :2].reshape(-1, 2)).equations
        margin = -(centres[:, :2] @ sides[:, :2].T + sides[:, 2]).max(axis=1)
        inland = margin > 0.25 * margin.max()
        is_ground = rise > np.where(inland, 1e-9, _LEAST_RISE_OF_GROUND)
        # Far from the sides only the bottom may be held, and nothing lies beyond it.
        held = np.flatnonzero(inland & ~is_ground)
        beyond = (
            centres[held] + 1e-3 * np.ptp(corners[held], axis=1).max(axis=1, keepdims=True) * normal[held]
        )
        hollow = Cells(self.shape, self.points, self.cells).locate(beyond).inside
        for bad in held[(rise[held] > -_LEAST_RISE_OF_GROUND) | hollow][:1]:
            raise InputError(
                f"cell {cell[bad] + 1} has an open face inside the mesh, or at a step in the ground; "
                "merge coincident points, make cells meet face to face, and let the ground slope"
            )
        return Boundary(cell, face, is_ground)

    @property
    def wall_centres(self) -> Floats:
        """Of the faces that are held."""
        cell, face, is_ground = self.boundary
        return self.points[self._face_vertices(cell[~is_ground], face[~is_ground])].mean(axis=1)

    @cached_property
    def top(self) -> Cells:
        """The ground, seen from above."""
        cell, face, is_ground = self.boundary
        shape = TRIANGLE if self.shape.is_simplex else QUADRILATERAL
        return Cells(shape, self.points[:, :2], self._face_vertices(cell[is_ground], face[is_ground]))

    def height_m(self, map_points: Floats) -> Floats:
        """The height of the meshed ground over easting and northing; beyond the mesh, that of its edge."""
        return self.on_ground(map_points)[0][:, 2]

    def on_ground(self, map_points: Floats) -> tuple[Floats, Location]:
        """The points of the meshed ground over easting and northing, and the cells that they lie on."""
        face, on_face, inside = self.top.locate(map_points)
        heights = self.points[self.top.vertices[face], 2]
        height = self.top.interpolate(self.points[:, 2], face, on_face)
        points = np.column_stack([map_points, np.clip(height, heights.min(axis=1), heights.max(axis=1))])
        cell = self.boundary.cell[self.boundary.is_ground][face]
        reference = self.solid.reference_of(points, cell)
        points[:, 2] += inside * self.solid.lift(cell, reference)
        return points, Location(cell, reference, inside)

    def rock_in(self, cell: Ints, reference: Floats) -> Material:
        """`[cell, point]`: the rock at the same reference points of some cells."""
        places = np.column_stack([self.points, np.asarray(self.ground_m)])[self.cells[cell]]
        at = self.shape.values(1, reference) @ places
        if self.bulge_m is not None:
            at[..., 2:] += (self.bulge_m[cell] @ self.shape.values(self.solid.order, reference).T)[..., None]
        return Earth(velocity=self.velocity).material(self.frame, at[..., :3], at[..., 3])

    @cached_property
    def material(self) -> Material:
        """The rock at the centre of each cell."""
        rock = self.rock_in(np.arange(len(self.cells)), self.shape.centre[None])
        return Material(*(values[:, 0] for values in rock))

    def size_m(self, points: Floats) -> Floats:
        """The usual length of the edges near points."""
        tree, sizes = self._vertex_sizes
        return sizes[tree.query(points)[1]]

    def smooth_size_m(self, points: Floats) -> Floats:
        """`size_m` without its steps: a mean over the nearest vertices, the farthest weighing nothing."""
        tree, sizes = self._vertex_sizes
        distance, vertex = tree.query(points, min(_SMOOTHED_VERTICES, len(sizes)))
        weight = (1.001 - (distance / distance[:, -1:]) ** 2) ** 2
        return np.exp((weight * np.log(sizes[vertex])).sum(axis=1) / weight.sum(axis=1))

    @cached_property
    def quality(self) -> Floats:
        """For each cell, 1 for a regular tetrahedron or a cube, falling to 0 as it flattens."""
        ideal = np.sqrt(0.5) if self.shape.is_simplex else 1.0
        edge = np.sqrt((edge_lengths_m(self.shape, self.solid.corners) ** 2).mean(axis=1))
        return (self._corner_determinants().min(axis=1) / (ideal * edge**3)) ** (2 / 3)

    @cached_property
    def _vertex_sizes(self) -> tuple[KDTree, Floats]:
        used = np.unique(self.cells)
        return KDTree(self.points[used]), edges_at_vertices_m(self.shape, self.points, self.cells)[used]

    def _corner_determinants(self) -> Floats:
        at = np.array(self.shape.corners[: 1 if self.shape.is_simplex else None], dtype=float)
        return np.linalg.det(self.shape.gradients(1, at) @ self.points[self.cells][:, None])

    def _face_vertices(self, cell: Ints, face: Ints) -> Ints:
        return self.cells[cell[:, None], np.array(self.shape.faces)[face]]


def _checked_bulge(given: Floats, corners: Floats, signs: Floats) -> Floats:
    bulge = frozen(given, "bulge_m", (len(corners), None))
    if corners.shape[1] != 4 or TETRAHEDRON.order_of(bulge.shape[1]) < 2 or (signs < 0).any():
        raise InputError("bulge_m needs tetrahedra in the order of VTK, and 10 or 20 heights for each")
    for bad in np.flatnonzero(least_stretch(corners, bulge) <= 0)[:1]:
        raise InputError(f"bulge_m may fold cell {bad + 1}; lift its nodes less")
    return bulge

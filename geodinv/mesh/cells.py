"""Straight-sided cells in two or three dimensions: their neighbours, and which of them holds a point."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Bools, Floats, Ints
from geodinv.mesh.shapes import Shape

_ON_FACE = 1e-7
_LONGEST_WALK = 100
_NEWTON_STEPS = 8


class Location(NamedTuple):
    """For each point a cell and reference coordinates in it, which mean nothing unless it is `inside`."""

    cell: Ints
    reference: Floats
    inside: Bools


def vertex_codes(count: int) -> np.ndarray:
    """A random 64-bit code per vertex. Their sum names a face or node, in any order of its vertices."""
    return np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)


@dataclass(frozen=True, eq=False)
class Cells:
    """`vertices[cell]` indexes `points`."""

    shape: Shape
    points: Floats
    vertices: Ints

    @cached_property
    def corners(self) -> Floats:
        return self.points[self.vertices]

    @cached_property
    def centres(self) -> Floats:
        return self.corners.mean(axis=1)

    @cached_property
    def neighbours(self) -> Ints:
        """`[cell, face]`: the cell across each face, or -1 at the boundary."""
        codes = vertex_codes(len(self.points))[self.vertices[:, self.shape.faces]].sum(axis=2).ravel()
        order = np.argsort(codes)
        pair = np.flatnonzero(codes[order[1:]] == codes[order[:-1]])
        across = np.full(len(codes), -1)
        across[order[pair]], across[order[pair + 1]] = order[pair + 1], order[pair]
        return (across // len(self.shape.faces)).reshape(len(self.vertices), -1)

    def interpolate(self, at_vertices: Floats, cell: Ints, reference: Floats) -> Floats:
        """Values `[vertex, ...]` at reference points of cells."""
        return np.einsum("pc,pc...->p...", self.shape.values(1, reference), at_vertices[self.vertices[cell]])

    def jacobians(self, cell: Ints, reference: Floats) -> Floats:
        """`[point, reference axis, axis]`."""
        return self.shape.gradients(1, reference) @ self.corners[cell]

    def reference_of(self, points: Floats, cell: Ints) -> Floats:
        """The reference coordinates of each point in a given cell, by Newton's method."""
        reference = np.tile(self.shape.centre, (len(points), 1))
        for _ in range(1 if self.shape.is_simplex else _NEWTON_STEPS):
            # A cube's map can fold outside it, so far points are extrapolated from its surface.
            reference = np.clip(reference, 0, 1)
            miss = points - self.interpolate(self.points, cell, reference)
            reference += np.linalg.solve(self.jacobians(cell, reference).mT, miss[:, :, None])[:, :, 0]
        return reference

    def locate(self, points: Floats) -> Location:
        """Walk from the nearest centre toward each point, across the faces that it lies beyond."""
        cell = self._tree.query(points)[1]
        reference, inside = np.zeros(points.shape), np.zeros(len(points), dtype=bool)
        walking = np.arange(len(points))
        chance = np.random.default_rng(0)
        for _ in range(_LONGEST_WALK):
            if not len(walking):
                break
            reference[walking] = self.reference_of(points[walking], cell[walking])
            depth = self.shape.depth_inside(reference[walking])
            inside[walking] = depth.min(axis=1) > -_ON_FACE
            across = self.neighbours[cell[walking]]
            # A walk that always takes the worst face can circle for ever.
            urge = np.where(
                (across >= 0) & (depth <= -_ON_FACE), -depth * chance.uniform(0.1, 1, depth.shape), 0
            )
            moves = urge.any(axis=1)
            walking = walking[moves]
            cell[walking] = across[moves, urge[moves].argmax(axis=1)]
        return self._retried(points, Location(cell, reference, inside))

    def _retried(self, points: Floats, found: Location) -> Location:
        """A walk can end at a hollow of the boundary, short of its point: try the cells around those."""
        lost = np.flatnonzero(~found.inside)
        if len(lost):
            ranks = np.arange(1, min(24, len(self.vertices)) + 1)
            for cell in self._tree.query(points[lost], ranks)[1].T:
                reference = self.reference_of(points[lost], cell)
                hit = self.shape.depth_inside(reference).min(axis=1) > -_ON_FACE
                found.cell[lost[hit]], found.reference[lost[hit]] = cell[hit], reference[hit]
                found.inside[lost[hit]] = True
        return found

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres)

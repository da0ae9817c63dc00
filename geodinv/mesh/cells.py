"""Cells in two or three dimensions, straight or curved: their neighbours, and which of them holds a point."""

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
_MOST_LIFTS = 12
#: A point is found in a curved cell to within this part of the cell's height.
_NEAR_ENOUGH = 1e-5


class Location(NamedTuple):
    """For each point a cell and reference coordinates in it, which mean nothing unless it is `inside`."""

    cell: Ints
    reference: Floats
    inside: Bools


def vertex_codes(count: int) -> np.ndarray:
    """A random 64-bit code per vertex. Their sum names a face or node, in any order of its vertices."""
    return np.random.default_rng(0).integers(0, 2**64, count, dtype=np.uint64)


def edge_lengths_m(shape: Shape, corners: Floats) -> Floats:
    """`[cell, edge]`."""
    edges = {(a, b) for face in shape.faces for a, b in zip(face, np.roll(face, 1), strict=True) if a < b}
    start, end = np.array(sorted(edges)).T
    return np.linalg.norm(corners[:, start] - corners[:, end], axis=2)


def edges_at_vertices_m(shape: Shape, points: Floats, vertices: Ints) -> Floats:
    """The geometric mean of the edges of the cells around each point; NaN for one that is in no cell."""
    per_corner = np.repeat(np.log(edge_lengths_m(shape, points[vertices])).mean(axis=1), vertices.shape[1])
    total, count = (np.bincount(vertices.ravel(), values, len(points)) for values in (per_corner, None))
    return np.exp(total / np.where(count > 0, count, np.nan))


def shared_nodes(shape: Shape, vertices: Ints, order: int) -> tuple[Ints, Ints]:
    """A number `[cell, node]` for each node of elements of an order, and where in it each first stands.

    A node is the same in two cells if it takes the same shares of the same vertices.
    """
    shares = np.rint(shape.corner_shares(order) * order**3).astype(np.uint64)
    codes = vertex_codes(vertices.max() + 1)[vertices] @ shares.T
    _, first, node = np.unique(codes, return_index=True, return_inverse=True)
    return node.reshape(codes.shape), first


@dataclass(frozen=True, eq=False)
class Cells:
    """`vertices[cell]` indexes `points`. `bulge[cell, node]` curves a cell by lifting its nodes.

    The lift is vertical, so a point has the same reference coordinates in the curved cell as the point under
    it has in the straight one.
    """

    shape: Shape
    points: Floats
    vertices: Ints
    bulge: Floats | None = None

    @cached_property
    def order(self) -> int:
        """Of the polynomials that map each cell."""
        return 1 if self.bulge is None else self.shape.order_of(self.bulge.shape[1])

    @cached_property
    def nodes(self) -> Floats:
        """`[cell, node, axis]`: the points through which each cell is mapped."""
        if self.bulge is None:
            return self.corners
        nodes = self.shape.corner_shares(self.order) @ self.corners
        nodes[:, :, -1] += self.bulge
        return nodes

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
        return self.shape.gradients(self.order, reference) @ self.nodes[cell]

    def lift(self, cell: Ints, reference: Floats) -> Floats:
        """How far reference points of curved cells lie above those of the straight ones."""
        if self.bulge is None:
            return np.zeros(len(cell))
        return np.einsum("pn,pn->p", self.shape.values(self.order, reference), self.bulge[cell])

    def reference_of(self, points: Floats, cell: Ints) -> Floats:
        """The reference coordinates of each point in a given cell, taken as straight."""
        if self.shape.is_simplex:
            return np.einsum("px,pxr->pr", points - self.corners[cell, 0], self._inverses[cell])
        reference = np.tile(self.shape.centre, (len(points), 1))
        for _ in range(_NEWTON_STEPS):
            # A cube's map can fold outside it, so far points are extrapolated from its surface.
            reference = np.clip(reference, 0, 1)
            miss = points - self.interpolate(self.points, cell, reference)
            jacobians = self.shape.gradients(1, reference) @ self.corners[cell]
            reference += np.linalg.solve(jacobians.mT, miss[:, :, None])[:, :, 0]
        return reference

    def locate(self, points: Floats) -> Location:
        """The cell of each point. Among curved cells, the point under it is sought by the secant method."""
        found = self._walk(points, self._tree.query(points)[1])
        if self.bulge is None:
            return found
        moving, under = np.arange(len(points)), points.copy()
        miss, step = np.zeros(len(points)), np.zeros(len(points))
        for _ in range(_MOST_LIFTS):
            cell, within = found.cell[moving], np.maximum(found.reference[moving], 0)
            within /= np.maximum(within.sum(axis=1, keepdims=True), 1)
            now = under[moving, -1] + self.lift(cell, within) - points[moving, -1]
            stretch = np.divide(now - miss, step, out=np.ones(len(now)), where=step != 0)
            far = np.abs(now) > _NEAR_ENOUGH * np.ptp(self.corners[cell, :, -1], axis=1)
            moving, miss, step = moving[far], now[far], -now[far] / np.clip(stretch[far], 0.25, 4)
            if not len(moving):
                break
            under[moving, -1] += step
            for whole, part in zip(found, self._walk(under[moving], cell[far]), strict=True):
                whole[moving] = part
        return found

    def _walk(self, points: Floats, cell: Ints) -> Location:
        """From a first cell toward each point, across the faces that it lies beyond, among straight cells."""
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
    def _inverses(self) -> Floats:
        return np.linalg.inv(self.corners[:, 1:] - self.corners[:, :1])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres)

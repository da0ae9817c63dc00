"""Quadrature over the part of a cell that lies above a plane."""

from functools import cache
from itertools import permutations

import numpy as np

from geodinv.arrays import Floats
from geodinv.mesh.shapes import TETRAHEDRON, Shape

#: By the number of a tetrahedron's corners above the plane, which come first: the six corners of the prism
#: that they span, each as the ends of the edge that it lies on.
_PRISMS = np.array(
    [
        [(0, 0)] * 6,
        [(0, 0), (0, 0), (0, 0), (0, 1), (0, 2), (0, 3)],
        [(0, 0), (0, 2), (0, 3), (1, 1), (1, 2), (1, 3)],
        [(0, 0), (1, 1), (2, 2), (0, 3), (1, 3), (2, 3)],
        [(0, 0), (1, 1), (2, 2), (3, 3), (3, 3), (3, 3)],
    ]
)
_PRISM_TETRAHEDRA = np.array([(0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5)])


def upper_rule(shape: Shape, order: int, heights: Floats) -> tuple[Floats, Floats]:
    """Reference points `[cell, point, 3]` and weights for the part of each cell above a plane.

    `heights[cell, node]` are over the plane. In a curved cell the plane is bent to be flat in the reference
    cell; moving a fault within its cells changes nothing for uniform slip, and little for smooth slip.
    """
    corners, fit = _tetrahedra(shape, order)
    level = np.einsum("cn,tkn->ctk", heights, fit)
    rank = np.argsort(-level, axis=2)
    edges = _PRISMS[(level > 0).sum(axis=2)]
    ends = np.take_along_axis(rank, edges.reshape(*rank.shape[:2], -1), axis=2)
    start, end = np.moveaxis(np.take_along_axis(level, ends, axis=2).reshape(edges.shape), -1, 0)
    places = corners[np.arange(len(corners))[:, None], ends].reshape(*edges.shape, 3)
    share = np.divide(start, start - end, out=np.zeros(start.shape), where=start != end)[..., None]
    parts = ((1 - share) * places[..., 0, :] + share * places[..., 1, :])[:, :, _PRISM_TETRAHEDRA]
    sides = parts[..., 1:, :] - parts[..., :1, :]
    points, weights = TETRAHEDRON.quadrature(2 * order - 2 if shape.is_simplex else min(4 * order, 9))
    volume = np.abs(np.linalg.det(sides))[..., None] * weights
    return (parts[..., :1, :] + points @ sides).reshape(len(heights), -1, 3), volume.reshape(len(heights), -1)


@cache
def _tetrahedra(shape: Shape, order: int) -> tuple[Floats, Floats]:
    """Tetrahedra that fill a reference cell, and a linear fit `[tetrahedron, corner, node]` to nodes."""
    walks = [np.cumsum([np.zeros(3), *steps], axis=0) for steps in permutations(np.eye(3))]
    corners = np.array([shape.corners] if shape.is_simplex else walks, dtype=float)
    nodes = shape.lattice(order) / order
    fit = np.linalg.pinv(np.column_stack([np.ones(len(nodes)), nodes]))
    return corners, fit[0] + corners @ fit[1:]

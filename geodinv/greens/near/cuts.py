"""Quadrature in cells that a plane cuts: over the part above it, and over the cut."""

from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats
from geodinv.mesh.shapes import TETRAHEDRON, TRIANGLE, Shape

#: By the number of a tetrahedron's corners above the plane, which come first: the six corners of the prism that
#: they span, each as the ends of the edge that it lies on; and those corners that are on the two triangles of the cut.
_PRISMS = np.array(
    [
        [(0, 0)] * 6,
        [(0, 0), (0, 0), (0, 0), (0, 1), (0, 2), (0, 3)],
        [(0, 0), (0, 2), (0, 3), (1, 1), (1, 2), (1, 3)],
        [(0, 0), (1, 1), (2, 2), (0, 3), (1, 3), (2, 3)],
        [(0, 0), (1, 1), (2, 2), (3, 3), (3, 3), (3, 3)],
    ]
)
_ONE, _TWO = [(3, 4, 5), (3, 3, 3)], [(1, 2, 5), (1, 5, 4)]
_CUTS = np.array([_ONE, _ONE, _TWO, _ONE, _ONE])
_PRISM_TETRAHEDRA = np.array([(0, 1, 2, 3), (1, 2, 3, 4), (2, 3, 4, 5)])


class Rule(NamedTuple):
    """Reference points `[cell, point, 3]`. A weight is a reference volume, or a reference area as a vector."""

    reference: Floats
    weights: Floats


def cut_rules(shape: Shape, order: int, heights: Floats) -> tuple[Rule, Rule]:
    """For the part of each cell above a plane, and for the cut. `heights[cell, node]` are over the plane.

    In a curved cell the plane is bent to be flat in the reference cell. Moving a fault within its cells changes
    nothing for uniform slip, and little for smooth slip.
    """
    corners, fit = _tetrahedra(shape, order)
    level = np.einsum("cn,tkn->ctk", heights, fit)
    rank, above = np.argsort(-level, axis=2), (level > 0).sum(axis=2)
    edges = _PRISMS[above]
    ends = np.take_along_axis(rank, edges.reshape(*above.shape, -1), axis=2)
    start, end = np.moveaxis(np.take_along_axis(level, ends, axis=2).reshape(edges.shape), -1, 0)
    places = corners[np.arange(len(corners))[:, None], ends].reshape(*edges.shape, 3)
    share = np.divide(start, start - end, out=np.zeros(start.shape), where=start != end)[..., None]
    prisms = (1 - share) * places[..., 0, :] + share * places[..., 1, :]
    triangles = np.take_along_axis(prisms[:, :, None], _CUTS[above][..., None], axis=3)
    degree = 2 * order - 2 if shape.is_simplex else 5
    return (
        _on_simplices(prisms[:, :, _PRISM_TETRAHEDRA], *TETRAHEDRON.quadrature(degree)),
        _on_simplices(triangles, *TRIANGLE.quadrature(5)),
    )


def _on_simplices(corners: Floats, points: Floats, weights: Floats) -> Rule:
    corners = corners.reshape(len(corners), -1, *corners.shape[-2:])
    sides = corners[:, :, 1:] - corners[:, :, :1]
    size = np.cross(sides[:, :, 0], sides[:, :, 1])
    if points.shape[1] == 3:
        size = np.abs(np.vecdot(size, sides[:, :, 2]))
    spread = np.einsum("cs...,p->csp...", size, weights).reshape(len(corners), -1, *size.shape[2:])
    return Rule((corners[:, :, :1] + points @ sides).reshape(len(corners), -1, 3), spread)


@cache
def _tetrahedra(shape: Shape, order: int) -> tuple[Floats, Floats]:
    """Tetrahedra that fill a reference cell, and `[tetrahedron, corner, node]`: a linear fit at their corners."""
    walks = [np.cumsum([np.zeros(3), *steps], axis=0) for steps in permutations(np.eye(3))]
    corners = np.array([shape.corners] if shape.is_simplex else walks, dtype=float)
    nodes = shape.lattice(order) / order
    fit = np.linalg.pinv(np.column_stack([np.ones(len(nodes)), nodes]))
    return corners, fit[0] + corners @ fit[1:]

"""Displacement and strain under the ground: triangular dislocations (Nikkhoo and Walter 2015), by cutde."""

import importlib
import logging
from collections.abc import Iterator
from types import ModuleType
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats, Ints, unit
from geodinv.fault.clipping import triangles_of

_BLOCK_PAIRS = 2**20
#: In radians from the vertical: a side that is made vertical, and one that needs the care of `_terms`.
_PLUMB, _STEEP = 1e-6, 0.04
_LEANS = _STEEP * np.array([-2.0, -1.0, 1.0, 2.0])


class _Term(NamedTuple):
    """Triangles for one module of cutde, with their slip `[triangle, k, axis]` and the polygon of each."""

    space: ModuleType
    triangles: Floats
    slips: Floats
    polygon: Ints


def displacement(points: Floats, corners: Floats, slips: Floats, poisson: float) -> Floats:
    """`[polygon, k, xyz, point]` for slip vectors `[polygon, k, xyz]`; corners are as in `Patches`."""
    moved = np.zeros((len(corners), slips.shape[1], 3, len(points)))
    for space, triangles, own, polygon in _terms(corners, slips):
        step = max(1, _BLOCK_PAIRS // len(triangles))
        for some in (slice(start, start + step) for start in range(0, len(points), step)):
            block = space.disp_matrix(np.ascontiguousarray(points[some]), triangles, poisson)
            np.add.at(moved[..., some], polygon, np.einsum("pxta,tka->tkxp", block, own, optimize=True))
    return moved


def strain(points: Floats, corners: Floats, slip: Floats, poisson: float) -> Floats:
    """`[point, 3, 3]` for one slip vector `[polygon, xyz]` each."""
    points, packed = np.ascontiguousarray(points), np.zeros((len(points), 6))
    for space, triangles, own, _ in _terms(corners, slip[:, None]):
        packed += space.strain_free(points, triangles, np.ascontiguousarray(own[:, 0]), poisson)
    return packed[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def _terms(corners: Floats, slips: Floats) -> Iterator[_Term]:
    """Terms that add up to the polygons in the half-space, none of which loses its digits.

    The free-surface term of a side divides by the fourth power of its angle to the vertical; at exactly zero
    it is left out, as it should be. So a triangle with a steep side gets its own field in a whole space, and
    what the ground adds to that, which is smooth, is interpolated between four copies that lean further.
    """
    triangles, polygon = triangles_of(corners)
    triangles = _plumbed(triangles[:, ::-1])
    sides = triangles - np.roll(triangles, 1, axis=1)
    run = np.hypot(sides[..., 0], sides[..., 1])
    steep = ((run > 0) & (run < _STEEP * np.abs(sides[..., 2]))).any(axis=1)
    parts: list[tuple[str, Floats, Ints, Floats]] = [
        ("halfspace", triangles[~steep], polygon[~steep], np.ones(1))
    ]
    parts.append(("fullspace", triangles[steep], polygon[steep], np.ones(1)))
    for leaning, weight in _leaning(triangles[steep]):
        parts += [
            ("halfspace", leaning, polygon[steep], weight),
            ("fullspace", leaning, polygon[steep], -weight),
        ]
    logging.getLogger("cutde").setLevel(logging.ERROR)
    for name, shapes, owner, weight in parts:
        if len(shapes):
            own = slips[owner] @ _own_axes(shapes).mT * weight[:, None, None]
            yield _Term(importlib.import_module(f"cutde.{name}"), np.ascontiguousarray(shapes), own, owner)


def _leaning(triangles: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Nearly vertical triangles sheared about their tops to each of `_LEANS`, with Lagrange's weights."""
    normal = _own_axes(triangles)[:, 2]
    lean = normal[:, 2] / np.hypot(normal[:, 0], normal[:, 1])
    under_top = triangles[..., 2].max(axis=1, keepdims=True) - triangles[..., 2]
    shear = under_top[..., None] * unit(normal * (1, 1, 0))[:, None]
    for node in _LEANS:
        others = _LEANS[node != _LEANS]
        weight = ((lean[:, None] - others) / (node - others)).prod(axis=1)
        yield triangles + (node - lean)[:, None, None] * shear, weight


def _plumbed(triangles: Floats) -> Floats:
    """With sides that are vertical but for round-off made exactly so."""
    triangles = triangles.copy()
    for a, b in ((0, 1), (1, 2), (2, 0)):
        side = triangles[:, b] - triangles[:, a]
        plumb = np.hypot(side[:, 0], side[:, 1]) < _PLUMB * np.abs(side[:, 2])
        upper = np.where(side[:, 2:] < 0, triangles[:, a], triangles[:, b])
        triangles[plumb, a, :2] = triangles[plumb, b, :2] = upper[plumb, :2]
    return triangles


def _own_axes(triangles: Floats) -> Floats:
    """`[triangle, axis, xyz]`: the strike, dip and opening directions in which cutde takes slip."""
    normal = unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    strike = np.cross([0.0, 0.0, 1.0], normal)
    level = ~strike.any(axis=1, keepdims=True)
    strike = unit(np.where(level, normal[:, 2:] * np.array([0.0, 1.0, 0.0]), strike))
    return np.stack([strike, np.cross(normal, strike), normal], axis=1)

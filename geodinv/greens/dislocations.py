"""Triangular dislocations in a uniform half-space (Nikkhoo and Walter 2015), through cutde."""

import logging
from itertools import pairwise
from types import ModuleType

import numpy as np

from geodinv.arrays import Floats, Ints, unit
from geodinv.fault import Patches

_BLOCK_PAIRS = 2**20


def _cutde() -> ModuleType:
    logging.getLogger("cutde").setLevel(logging.ERROR)
    import cutde.halfspace

    return cutde.halfspace


def buried_triangles(patches: Patches, level_m: Floats) -> tuple[Floats, Ints]:
    """The parts of patches under their ground level, as triangles at heights from it; and their patches."""
    triangles, owner = patches.triangles()
    triangles = triangles - level_m[owner, None, None] * np.array([0, 0, 1.0])
    triangles[..., 2] = np.where(np.abs(triangles[..., 2]) < 1e-6, 0.0, triangles[..., 2])
    whole = triangles[..., 2].max(axis=1) <= 0
    parts, owners = list(triangles[whole]), list(owner[whole])
    for triangle, patch in zip(triangles[~whole], owner[~whole], strict=True):
        polygon = _below_zero(triangle)
        for second, third in pairwise(polygon[1:]):
            parts.append(np.array([polygon[0], second, third]))
            owners.append(patch)
    return np.array(parts).reshape(-1, 3, 3), np.array(owners, dtype=int)


def _below_zero(triangle: Floats) -> list[Floats]:
    polygon = []
    for start, end in zip(triangle, np.roll(triangle, -1, axis=0), strict=True):
        if start[2] <= 0:
            polygon.append(start)
        if start[2] * end[2] < 0:
            crossing = start + (end - start) * start[2] / (start[2] - end[2])
            polygon.append(crossing * np.array([1, 1, 0]))
    return polygon if len(polygon) > 2 else [triangle[0], triangle[0]]


def _conditioned(triangles: Floats) -> Floats:
    """Anticlockwise corners, with nearly vertical sides made vertical.

    The free-surface term of a side divides by powers of its angle to the vertical, and right above the side
    loses all its digits below about 1e-3 radians; at exactly zero it is left out, as it should be.
    """
    triangles = triangles[:, ::-1].copy()
    for a, b in ((0, 1), (1, 2), (2, 0)):
        side = triangles[:, b] - triangles[:, a]
        steep = np.hypot(side[:, 0], side[:, 1]) < 1e-3 * np.abs(side[:, 2])
        upper = np.where(side[:, 2:] < 0, triangles[:, a], triangles[:, b])
        triangles[steep, a, :2] = triangles[steep, b, :2] = upper[steep, :2]
    return triangles


def _own_axes(triangles: Floats) -> Floats:
    """`[triangle, axis, xyz]`: the strike, dip and opening directions in which cutde takes slip."""
    normal = unit(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]))
    strike = np.cross([0.0, 0.0, 1.0], normal)
    level = ~strike.any(axis=1, keepdims=True)
    strike = unit(np.where(level, normal[:, 2:] * np.array([0.0, 1.0, 0.0]), strike))
    return np.stack([strike, np.cross(normal, strike), normal], axis=1)


def displacement(points: Floats, triangles: Floats, slips: Floats, poisson: float) -> Floats:
    """`[point, xyz, triangle, k]` for slip vectors `[triangle, k, xyz]`; corners are as in `Patches`."""
    triangles = _conditioned(triangles)
    own = np.einsum("tax,tkx->tak", _own_axes(triangles), slips)
    result = np.empty((len(points), 3, len(triangles), slips.shape[1]))
    step = max(1, _BLOCK_PAIRS // max(1, len(triangles)))
    for start in range(0, len(points) if len(triangles) else 0, step):
        block = _cutde().disp_matrix(np.ascontiguousarray(points[start : start + step]), triangles, poisson)
        result[start : start + step] = np.einsum("pxta,tak->pxtk", block, own, optimize=True)
    return result


def strain(points: Floats, triangles: Floats, slip: Floats, poisson: float) -> Floats:
    """`[point, 3, 3]` for one slip vector `[triangle, xyz]` each."""
    triangles = _conditioned(triangles)
    own = np.ascontiguousarray(np.einsum("tax,tx->ta", _own_axes(triangles), slip))
    packed = _cutde().strain_free(np.ascontiguousarray(points), triangles, own, poisson)
    return packed[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

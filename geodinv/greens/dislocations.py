"""Triangular dislocations in a uniform half-space (Nikkhoo and Walter 2015), through cutde."""

import logging
from types import ModuleType

import numpy as np

from geodinv.arrays import Floats, Ints, unit
from geodinv.fault import Patches
from geodinv.fault.clipping import TOUCHING_M, clipped

_BLOCK_PAIRS = 2**20


def _cutde() -> ModuleType:
    logging.getLogger("cutde").setLevel(logging.ERROR)
    import cutde.halfspace

    return cutde.halfspace


def buried_triangles(patches: Patches, level_m: Floats) -> tuple[Floats, Ints]:
    """The parts of patches under their ground level, as triangles at heights from it; and their patches."""
    triangles, owner = patches.triangles()
    parts, whole = below_zero(triangles - level_m[owner, None, None] * np.array([0, 0, 1.0]))
    return parts, owner[whole]


def below_zero(triangles: Floats) -> tuple[Floats, Ints]:
    """The parts of triangles under height 0, as triangles of the same handedness; and the whole of each."""
    parts, whole = clipped(triangles, triangles[..., 2])
    parts[parts[..., 2] > -TOUCHING_M, 2] = 0.0
    return parts, whole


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


def displacement_at_origin(triangles: Floats, slips: Floats, poisson: float) -> Floats:
    """`[triangle, xyz, k]` at the origin, on the ground, for slip vectors `[triangle, k, xyz]`."""
    triangles, origins = _conditioned(triangles), np.zeros((len(triangles), 3))
    own = np.einsum("tax,tkx->kta", _own_axes(triangles), slips)
    moved = [_cutde().disp(origins, triangles, np.ascontiguousarray(slip), poisson) for slip in own]
    return np.stack(moved, axis=-1)


def strain(points: Floats, triangles: Floats, slip: Floats, poisson: float) -> Floats:
    """`[point, 3, 3]` for one slip vector `[triangle, xyz]` each."""
    triangles = _conditioned(triangles)
    own = np.ascontiguousarray(np.einsum("tax,tx->ta", _own_axes(triangles), slip))
    packed = _cutde().strain_free(np.ascontiguousarray(points), triangles, own, poisson)
    return packed[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]

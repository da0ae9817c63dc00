"""The parts of triangles and patches on one side of a level."""

import numpy as np

from geodinv.arrays import Floats, Ints

#: A corner nearer than this to the level lies on it.
TOUCHING_M = 1e-6


def clipped(triangles: Floats, heights_m: Floats) -> tuple[Floats, Ints]:
    """The parts where a height, given at the corners, is negative; and the whole that each is of.

    They are triangles of the same handedness.

    >>> corners = np.array([[[0, 0, 1], [2, 0, 1], [0, 0, -1.0]]])
    >>> clipped(corners, corners[..., 2])[0].tolist()
    [[[0.0, 0.0, -1.0], [0.0, 0.0, 0.0], [1.0, 0.0, 0.0]]]
    """
    heights = np.where(np.abs(heights_m) < TOUCHING_M, 0.0, heights_m)
    count = (heights > 0).sum(axis=1)
    cut = np.flatnonzero((count == 1) | (count == 2))
    # Each cut triangle is turned to begin with the corner that is alone on its side.
    tip_above = count[cut] == 1
    first = ((heights[cut] > 0) == tip_above[:, None]).argmax(axis=1)
    turned = cut, (first + np.arange(3)[:, None]) % 3
    (tip, second, third), height = triangles[turned], heights[turned][..., None]
    near, far = tip + (triangles[turned][1:] - tip) * height[0] / (height[0] - height[1:])
    kinds = (
        ((tip, near, far), ~tip_above),
        ((near, second, third), tip_above),
        ((near, third, far), tip_above),
    )
    parts = np.concatenate([triangles[count == 0], *(np.stack(part, axis=1)[kept] for part, kept in kinds)])
    whole = np.concatenate([np.flatnonzero(count == 0), *(cut[kept] for _, kept in kinds)])
    sound = _doubled_area(parts) > 1e-9 * _doubled_area(triangles)[whole]
    return parts[sound], whole[sound]


def below_zero(corners: Floats) -> tuple[Floats, Ints]:
    """The parts of patches under height 0, with corners as in `Patches`; and the patch of each."""
    whole = corners[..., 2].max(axis=1) < TOUCHING_M
    parts, owner = corners[whole], np.flatnonzero(whole)
    if not whole.all():
        triangles, patch = triangles_of(corners[~whole])
        cut, triangle = clipped(triangles, triangles[..., 2])
        parts = np.concatenate([parts, cut[:, [0, 1, 2, 2]]])
        owner = np.concatenate([owner, np.flatnonzero(~whole)[patch[triangle]]])
    parts[parts[..., 2] > -TOUCHING_M, 2] = 0.0
    return parts, owner


def triangles_of(corners: Floats) -> tuple[Floats, Ints]:
    """Patches as triangles of the same handedness, and the patch of each."""
    quads = np.flatnonzero((corners[:, 2] != corners[:, 3]).any(axis=1))
    triangles = np.concatenate([corners[:, :3], corners[quads][:, [0, 2, 3]]])
    return triangles, np.concatenate([np.arange(len(corners)), quads])


def _doubled_area(triangles: Floats) -> Floats:
    return np.linalg.norm(np.cross(*np.moveaxis(triangles[:, 1:] - triangles[:, :1], 1, 0)), axis=1)

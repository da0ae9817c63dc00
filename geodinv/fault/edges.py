"""The rim of some patches, and the line in which they pass the ground."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.fault.patches import Patches

_PIECES_ACROSS = 600
#: An edge is probed here along its length, where no regular subdivision has a corner.
_PROBE = 0.381966


def rim(patches: Patches) -> tuple[Floats, Ints]:
    """`[edge, end]`: the edges that no other patch touches, whatever its size; and the patch of each."""
    edges = np.stack([patches.corners, np.roll(patches.corners, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    real = np.flatnonzero((edges[:, 0] != edges[:, 1]).any(axis=1))
    edges, patch = edges[real], real // 4
    run = edges[:, 1] - edges[:, 0]
    length, probes = np.linalg.norm(run, axis=1), edges[:, 0] + _PROBE * run
    found = KDTree(probes).query_ball_point(edges.mean(axis=1), length / 2)
    edge = np.repeat(np.arange(len(edges)), [len(near) for near in found])
    probe = np.fromiter(chain.from_iterable(found), dtype=int, count=len(edge))
    off = np.linalg.norm(np.cross(probes[probe] - edges[edge, 0], run[edge]), axis=1) / length[edge]
    touches = (off < 0.5 + 1e-3 * np.minimum(length[edge], length[probe])) & (patch[edge] != patch[probe])
    bare = np.bincount(probe[touches], minlength=len(edges)) == 0
    return edges[bare], patch[bare]


class Crossing(NamedTuple):
    """Patches in `pieces` that shrink toward a surface, with the patch of each.

    `lines[line, end]` run along that surface, each in the piece `piece_of_line`.
    """

    pieces: Patches
    owner: Ints
    lines: Floats
    piece_of_line: Ints

    @classmethod
    def of(cls, patches: Patches, height_m: Callable[[Floats], Floats]) -> Crossing:
        """`height_m` is that of points over the surface. Patches stay whole if none reaches it."""
        owner: Ints = np.arange(len(patches))
        pieces, finest = patches, patches.extent_m / _PIECES_ACROSS
        if (height_m(np.linspace(patches.corners, np.roll(patches.corners, -1, axis=1), 33)) > 0).any():
            # Under a gentle fault, a piece is much wider than it is high.
            slope = max(float(np.sin(np.radians(np.median(patches.dip)))), 0.2)
            pieces, owner = patches.refined(lambda at: np.maximum(np.abs(height_m(at)) / slope, finest))
        lines, piece = zero_lines(pieces.corners, height_m(pieces.corners))
        real = np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1) > 1e-6
        return cls(pieces, owner, lines[real], piece[real])


def zero_lines(corners: Floats, here: Floats) -> tuple[Floats, Ints]:
    """`[line, end]`: where values at the corners of polygons pass zero; and the polygon of each line."""
    ahead = np.roll(here, -1, axis=1)
    crosses = (here < 0) != (ahead < 0)
    crosses &= crosses.sum(axis=1, keepdims=True) == 2
    start, end = corners[crosses], np.roll(corners, -1, axis=1)[crosses]
    share = here[crosses] / (here[crosses] - ahead[crosses])
    lines = (start + share[:, None] * (end - start)).reshape(-1, 2, corners.shape[-1])
    return lines, np.flatnonzero(crosses.any(axis=1))

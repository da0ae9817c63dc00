"""Where a fault leaves the ground, finely enough to draw."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.collections import LineCollection

from geodinv.arrays import Bools, Floats, Ints
from geodinv.earth import Earth
from geodinv.fault import Patches
from geodinv.figures.unfolding import zero_lines

TRACE_STYLE: dict[str, Any] = {"color": "#1b7837", "linewidth": 1.3}
#: A fault that only touches the ground does not stand above it.
_CLEAR_M = 1.0
_PIECES_ACROSS = 600


class Emergence(NamedTuple):
    """Patches in `pieces` that shrink toward the ground, with the patch of each.

    `trace[line, end]` runs along the ground, and `trace_segment` numbers the segment of each line.
    """

    pieces: Patches
    owner: Ints
    in_air: Bools
    trace: Floats
    trace_segment: Ints

    @classmethod
    def of(cls, patches: Patches, earth: Earth | None) -> Emergence:
        """Patches stay whole if none stands above the ground, or if the ground is not known."""

        def height_m(points: Floats) -> Floats:
            if earth is None:
                return np.full(points.shape[:-1], -np.inf)
            return points[..., 2] - earth.ground(patches.frame, points) - _CLEAR_M

        owner: Ints = np.arange(len(patches))
        pieces, finest = patches, patches.extent_m / _PIECES_ACROSS
        if (height_m(np.linspace(patches.corners, np.roll(patches.corners, -1, axis=1), 9)) > 0).any():
            # Under a gentle fault, a piece is much wider than it is high.
            slope = max(float(np.sin(np.radians(np.median(patches.dip)))), 0.2)
            pieces, owner = patches.refined(lambda at: np.maximum(np.abs(height_m(at)) / slope, finest))
        lines, piece = zero_lines(pieces.corners, height_m(pieces.corners))
        return cls(pieces, owner, height_m(pieces.centre) > 0, lines, pieces.segment[piece])


def trace_lines(ends: Floats) -> LineCollection:
    """The lines of a trace, from their ends on some axes."""
    return LineCollection(list(ends), capstyle="round", zorder=3.1, **TRACE_STYLE)

"""Where a fault leaves the ground, finely enough to draw."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from geodinv.arrays import Bools, Floats, Ints, unit
from geodinv.earth import Earth
from geodinv.fault import Patches, lines
from geodinv.fault.edges import Crossing
from geodinv.figures.unfolding import Unfolding
from geodinv.greens.trace import Trace, ground_over

TRACE_STYLE: dict[str, Any] = {"color": "#14702e", "linewidth": 1.5}
#: A fault that only touches the ground does not stand above it.
_CLEAR_M = 1.0
#: A fault is a rupture if it leaves the ground along this share of its top.
_LEAST_TRACE = 0.25


@dataclass(frozen=True, eq=False)
class Footprint:
    """Patches and the ground over them: that of `earth`, or if `flat` that of the half-space.

    Without an earth, the ground is known only for a fault whose top is at sea level.
    """

    patches: Patches
    earth: Earth | None = None
    flat: bool = False

    @cached_property
    def trace(self) -> Trace:
        """Empty for a buried fault."""
        earth = self.earth
        if earth is None and abs(self.patches.corners[..., 2].max()) > _CLEAR_M:
            return Trace(self.patches, np.zeros((0, 2, 3)), np.zeros(0, dtype=int))
        return Trace.of(self.patches, earth or Earth(), self.flat)

    @cached_property
    def is_rupture(self) -> bool:
        trace, top = (
            np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() for ends in (self.trace.lines, self._top)
        )
        return bool(trace > _LEAST_TRACE * top)

    @cached_property
    def line(self) -> Trace:
        """The trace of a rupture, or else the top edge: what distances along and across are counted on."""
        return self.trace if self.is_rupture else self._top_line

    @cached_property
    def cut(self) -> tuple[Patches, Ints, Bools]:
        """Pieces that shrink toward the ground, the patch of each, and which are in the air."""
        pieces, owner, *_ = Crossing.of(self.patches, self._height_m)
        return pieces, owner, self._height_m(pieces.centre) > 0

    @cached_property
    def rim(self) -> tuple[Floats, Bools]:
        """`[edge, end]` of the rim under the ground, and which edges are at a buried top."""
        edges, top = Unfolding(self.patches).border()
        if not len(self.trace.lines):
            return edges, top
        nodes = np.linspace(edges[:, 0], edges[:, 1], 33, axis=1)
        parts = np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2).reshape(-1, 2, 3)
        middle, top = parts.mean(axis=1), top.repeat(32)
        on_trace = top & (lines.nearest_on(self.trace.lines, middle)[2] < self.patches.extent_m / 200)
        kept = (self._height_m(middle) < 0) & ~on_trace
        return parts[kept], top[kept]

    def sides(self, points: Floats) -> Ints:
        """The segment (from 1) whose trace each point is beside, signed by the side; 0 beyond its ends."""
        if not len(self.trace.lines):
            return np.zeros(len(points), dtype=int)
        line, foot, distance = self.trace.nearest(points)
        patch = self.trace.patch[line]
        across = np.vecdot(points - foot[:, :2], self.right(patch))
        beside = np.abs(across) >= 0.5 * distance
        return (np.sign(across) * beside * (1 + self.patches.segment[patch])).astype(int)

    def right(self, patch: Ints) -> Floats:
        """Level unit vectors toward the hanging wall."""
        return unit(self.patches.along_strike[patch][:, 1::-1] * np.array([1, -1]))

    def depth_m(self, points: Floats) -> Floats:
        """Below the ground; where that is not known, below sea level or a higher top of the fault."""
        if self.earth is None:
            return max(self.patches.corners[..., 2].max(), 0.0) - points[..., 2]
        return ground_over(self.patches, self.earth, self.flat)(points) - points[..., 2]

    @cached_property
    def _top(self) -> Floats:
        edges, top = Unfolding(self.patches).border()
        return edges[top]

    @cached_property
    def _top_line(self) -> Trace:
        """Each segment as if its top edge lay on flat ground."""
        parts = []
        for number in np.unique(self.patches.segment):
            own = np.flatnonzero(self.patches.segment == number)
            heights = self.patches.corners[own, :, 2]
            level = heights.max() - 0.02 * np.ptp(heights)
            crossing = Crossing.of(self.patches[own], lambda at, level=level: at[..., 2] - level)  # type: ignore[misc]
            parts.append((crossing.lines, own[crossing.owner[crossing.piece_of_line]]))
        return Trace(self.patches, *map(np.concatenate, zip(*parts, strict=True)))

    def _height_m(self, points: Floats) -> Floats:
        if self.earth is None:
            return np.full(points.shape[:-1], -np.inf)
        return points[..., 2] - self.earth.ground(self.patches.frame, points) - _CLEAR_M


def trace_lines(ends: Floats) -> LineCollection:
    """The lines of a trace, from their ends on some axes."""
    return LineCollection(list(ends), capstyle="round", zorder=3.1, **TRACE_STYLE)

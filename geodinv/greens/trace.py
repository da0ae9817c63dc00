"""Where a fault meets the ground, and the offsets across it there: Green's functions that need no solving."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats, Ints, unit
from geodinv.data import Observations
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Patches, lines
from geodinv.fault.edges import Crossing
from geodinv.greens.layout import level_m

#: In sizes of the fault. Slip is read this far under the ground, clear of slivers that hills cut off patches;
#: and is looked for this far to each side, on a fault that was moved or laid out under other ground.
_DEPTH, _REACH = 1e-3, 0.05
#: No site lies exactly on the edge between two patches.
_NUDGE = 0.0137


class Nearest(NamedTuple):
    """For each site: the line of the trace that is nearest, the point on it, and its distance on the map."""

    line: Ints
    point: Floats
    distance_m: Floats


@dataclass(frozen=True, eq=False)
class Trace:
    """Short `lines[line, end]` in the fault, just under the ground, each in the patch `patch` of `fault`."""

    fault: Patches
    lines: Floats
    patch: Ints

    @classmethod
    def of(cls, fault: Patches, earth: Earth, flat: bool) -> Trace:
        """If `flat`, the ground over each segment is that of the half-space."""
        depth = _DEPTH * fault.extent_m
        found, owners = [], []
        for number in np.unique(fault.segment):
            own = np.flatnonzero(fault.segment == number)
            crossing = Crossing.of(fault[own], partial(_above, ground_over(fault[own], earth, flat), depth))
            found.append(crossing.lines)
            owners.append(own[crossing.owner[crossing.piece_of_line]])
        return cls(fault, np.concatenate(found), np.concatenate(owners))

    def nearest(self, points: Floats) -> Nearest:
        """To points (easting, northing)."""
        if not len(self.lines):
            raise InputError(
                "offsets across the trace need a fault that reaches the ground, and this one is buried; "
                "build it from a trace, or set surface_rupture = true"
            )
        line, share, distance = lines.nearest_on(self.lines[..., :2], points)
        share = np.clip(share, _NUDGE, 1 - _NUDGE)[:, None]
        return Nearest(line, (1 - share) * self.lines[line, 0] + share * self.lines[line, 1], distance)

    def segment_at(self, rows: Observations) -> Ints:
        """The segment that each row measures."""
        return self.fault.segment[self._patch_at(rows)]

    def _patch_at(self, rows: Observations) -> Ints:
        return self.patch[self.nearest(self.fault.frame.to_local(rows.lon, rows.lat)).line]

    def offsets(self, patches: Patches, rows: Observations) -> Floats:
        """`[row, patch, component]`: what each row sees of the slip of the patch at its site."""
        line, point, _ = self.nearest(self.fault.frame.to_local(rows.lon, rows.lat))
        along, segment = self.fault.along_strike[self.patch[line]], self.fault.segment[self.patch[line]]
        right = along[:, [1, 0, 2]] * np.array([1, -1, 0])
        row, patch = np.nonzero(
            _pierced(patches, point, right, _REACH * self.fault.extent_m)
            & (segment[:, None] == patches.segment)
        )
        dip, weights = np.radians(patches.dip[patch]), rows.direction[row]
        throw = weights[:, 2] * self._rising_side(rows, along)[row]
        matrix = np.zeros((len(rows), len(patches), 2))
        matrix[row, patch] = np.column_stack(
            [weights[:, 0], throw * np.sin(dip) - weights[:, 1] * np.cos(dip)]
        )
        return matrix

    def rising_side(self, rows: Observations) -> Floats:
        """1 where a row counts the rise of the hanging wall, and -1 where that of the footwall."""
        return self._rising_side(rows, self.fault.along_strike[self._patch_at(rows)])

    def _rising_side(self, rows: Observations, along: Floats) -> Floats:
        side = self.fault.frame.vectors_to_local(rows.lon, rows.lat, rows.side)
        toward = side[:, 0] * along[:, 1] - side[:, 1] * along[:, 0] + side[:, 2]
        for row in np.flatnonzero((np.abs(toward) < 0.1) & (rows.direction[:, 2] != 0))[:1]:
            raise InputError(
                f"at lon {rows.lon[row]:.4f}, lat {rows.lat[row]:.4f} the side that rose is given along the "
                "fault, and so could be either; give a direction across it"
            )
        return np.where(toward < 0, -1.0, 1.0)


def ground_over(segment: Patches, earth: Earth, flat: bool) -> Callable[[Floats], Floats]:
    """The height of the ground over points near one segment."""
    if not flat:
        return partial(earth.ground, segment.frame)
    level = level_m(segment, earth)
    return lambda points: np.full(points.shape[:-1], level)


def _above(ground_m: Callable[[Floats], Floats], depth_m: float, points: Floats) -> Floats:
    return points[..., 2] - ground_m(points) + depth_m


def _pierced(patches: Patches, points: Floats, directions: Floats, reach_m: float) -> Bools:
    """`[point, patch]`: whether the line through a point passes through a patch, within a distance."""
    height = patches.corners[..., 2]
    point, patch = np.nonzero((points[:, 2:] > height.min(axis=1)) & (points[:, 2:] <= height.max(axis=1)))
    corners, normal = patches.corners[patch], patches.normal[patch]
    facing = np.vecdot(unit(directions)[point], normal)
    steps = np.vecdot(corners[:, 0] - points[point], normal) / np.where(facing == 0, 1e-12, facing)
    hit = points[point] + steps[:, None] * directions[point]
    inward = np.cross(np.roll(corners, -1, axis=1) - corners, normal[:, None])
    inside = (np.vecdot(hit[:, None] - corners, inward) >= 0).all(axis=1)
    found = np.zeros((len(points), len(patches)), dtype=bool)
    found[point, patch] = inside & (np.abs(steps) < reach_m) & (facing > 0)
    return found

"""A fault laid flat: each segment seen from its hanging wall, side by side."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.fault import Patches
from geodinv.fault.edges import rim, zero_lines


class Plane(NamedTuple):
    """A segment's mean plane. `axes` point along strike and down dip; `start_km` is its place in the row.

    `sight` gives distances along strike and down dip. A steep, curved segment is seen along a level line, so
    that the bends of its trace do not bend its depths.
    """

    number: int
    members: Bools
    origin: Floats
    axes: Floats
    size_km: Floats
    start_km: float
    curved: bool
    sight: Floats

    def project(self, points: Floats) -> Floats:
        """Points of the frame, as km along the row and down dip."""
        return (points - self.origin) @ self.sight.T / 1e3 + np.array([self.start_km, 0.0])

    def corners(self) -> Floats:
        """The rectangle that bounds the segment, in the order of `Patches`."""
        return self.origin + 1e3 * (np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * self.size_km) @ self.axes


class Unfolding:
    """Patches projected on the planes of their segments: `corners_km[patch, corner]` is (along, down)."""

    def __init__(self, patches: Patches) -> None:
        self.patches = patches
        planes = [_plane(patches, int(number)) for number in np.unique(patches.segment)]
        strike = max(planes, key=lambda plane: plane.size_km[0]).axes[0]
        planes.sort(key=lambda plane: round(plane.corners().mean(axis=0) @ strike / 100))
        lengths = np.array([plane.size_km[0] for plane in planes])
        gap = lengths.sum() * min(0.06, 0.3 / len(planes))
        starts = np.cumsum(lengths + gap) - lengths - gap
        self.planes = [plane._replace(start_km=float(at)) for plane, at in zip(planes, starts, strict=True)]
        self.size_km = (float(starts[-1] + lengths[-1]), max(float(plane.size_km[1]) for plane in planes))
        self.corners_km = np.empty((len(patches), 4, 2))
        for plane in self.planes:
            self.corners_km[plane.members] = plane.project(patches.corners[plane.members])

    def locate(self, point: Floats) -> Floats:
        """Where a point of the frame falls on the plane of the nearest patch."""
        nearest = np.linalg.norm(self.patches.centre - point, axis=1).argmin()
        return next(plane for plane in self.planes if plane.members[nearest]).project(point)

    def directions(self, vectors: Floats) -> Floats:
        """One vector of the frame for each patch, as components along strike and down dip of its plane."""
        flat = np.empty((len(vectors), 2))
        for plane in self.planes:
            flat[plane.members] = vectors[plane.members] @ plane.axes.T
        return flat

    def level_lines(self, corner_values: Floats, level: float) -> Floats:
        """`[line, end]`: where values given at the corners pass a level, one line per patch crossed."""
        return zero_lines(self.corners_km, corner_values - level)[0]

    def rim(self, plane: Plane) -> Floats:
        """`[edge, end]`: the rim of one segment, in the frame."""
        part = self.patches[plane.members]
        filled = not plane.curved and part.area_m2.sum() > 0.995e6 * plane.size_km.prod()
        return rim(Patches(part.frame, plane.corners()[None], np.array(0)) if filled else part)[0]

    def border(self) -> tuple[Floats, Bools]:
        """The `rim` of every segment, and which of its edges are at the top."""
        rims, tops = [], []
        for plane in self.planes:
            edges = self.rim(plane)
            flat = plane.project(edges)
            step, height = flat[:, 1] - flat[:, 0], edges[..., 2].mean(axis=1)
            high = height >= height.max() - 0.25 * np.ptp(height) - 1.0
            rims.append(edges)
            tops.append((step[:, 0] > np.abs(step[:, 1])) & high)
        return np.concatenate(rims), np.concatenate(tops)


def _plane(patches: Patches, number: int) -> Plane:
    members = patches.segment == number
    part = patches[members]
    # Patches that face opposite ways have no mean plane.
    coherent = np.linalg.norm(part.area_m2 @ part.normal) > 0.05 * part.area_m2.sum()
    axes, normal = np.split((part if coherent else part[:1]).mean_axes, [2])
    points = patches.corners[members].reshape(-1, 3)
    middle = points.mean(axis=0)
    curved = bool(np.ptp(points @ normal[0]) > 0.01 * np.ptp(points @ axes.T, axis=0).min())
    sight = np.array([axes[0], [0, 0, 1 / axes[1, 2]]]) if curved and axes[1, 2] < -0.5 else axes
    flat = (points - middle) @ sight.T
    origin = middle + flat.min(axis=0) @ axes
    return Plane(number, members, origin, axes, np.ptp(flat, axis=0) / 1e3, 0.0, curved, sight)

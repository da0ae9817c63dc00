"""Flat pieces of fault in a local frame."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, Ints, assign, frozen, unit
from geodinv.fault.clipping import TOUCHING_M, clipped, triangles_of
from geodinv.frame import Frame

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class Quadrature(NamedTuple):
    """Points on patches, with the area that each stands for."""

    points: Floats
    area_m2: Floats
    patch: Ints

    def select(self, keep: Bools) -> Quadrature:
        return Quadrature(self.points[keep], self.area_m2[keep], self.patch[keep])


@dataclass(frozen=True, eq=False)
class Patches:
    """Quadrilaterals and triangles: `corners[patch, corner]` is easting, northing, up in m.

    Corners run clockwise seen from the hanging wall; those of a rectangle begin with its top edge, in the
    direction of strike. A triangle repeats its last corner. `segment` numbers each patch's segment from 0.
    """

    frame: Frame
    corners: Floats
    segment: Ints

    def __post_init__(self) -> None:
        corners = frozen(self.corners, "corners", (None, 4, 3))
        assign(
            self, corners=corners, segment=np.broadcast_to(np.array(self.segment, dtype=int), len(corners))
        )

    def __repr__(self) -> str:
        segments = len(np.unique(self.segment))
        return f"<Patches: {len(self)} on {segments} segment(s), {self.area_m2.sum() / 1e6:.4g} km²>"

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, which: Ints | Bools | slice) -> Patches:
        return Patches(self.frame, self.corners[which], self.segment[which])

    @classmethod
    def join(cls, parts: Sequence[Patches]) -> Patches:
        """The patches of each part in turn, all of one frame."""
        corners, segments = [p.corners for p in parts], [p.segment for p in parts]
        return cls(parts[0].frame, np.concatenate(corners), np.concatenate(segments))

    @cached_property
    def _area_vector(self) -> Floats:
        c = self.corners
        return np.cross(c[:, 3] - c[:, 1], c[:, 2] - c[:, 0]) / 2

    @property
    def is_triangle(self) -> Bools:
        return (self.corners[:, 2] == self.corners[:, 3]).all(axis=1)

    @property
    def area_m2(self) -> Floats:
        """The whole area, with any part above the ground."""
        return np.linalg.norm(self._area_vector, axis=1)

    @cached_property
    def centre(self) -> Floats:
        rule = self._gauss_points()
        weights = rule.area_m2.reshape(-1, 4, 1)
        return (rule.points.reshape(-1, 4, 3) * weights).sum(axis=1) / weights.sum(axis=1)

    @cached_property
    def normal(self) -> Floats:
        """Unit vectors into the hanging wall."""
        return unit(self._area_vector)

    @cached_property
    def along_strike(self) -> Floats:
        """Horizontal unit vectors; that of a level patch follows its first edge."""
        strike = np.cross([0.0, 0.0, 1.0], self.normal)
        level = np.linalg.norm(strike, axis=1, keepdims=True) < 1e-6
        return unit(np.where(level, self.corners[:, 1] - self.corners[:, 0], strike))

    @property
    def up_dip(self) -> Floats:
        return np.cross(self.normal, self.along_strike)

    @property
    def slip_axes(self) -> Floats:
        """`[patch, component, xyz]`: along strike and up dip."""
        return np.stack([self.along_strike, self.up_dip], axis=1)

    @property
    def extent_m(self) -> float:
        """The greatest distance across all the patches, about."""
        corners = self.corners.reshape(-1, 3)
        return 2 * float(np.linalg.norm(corners - corners.mean(axis=0), axis=1).max())

    @property
    def strike(self) -> Floats:
        """True azimuth in degrees, at the centre of each patch."""
        azimuth = np.degrees(np.arctan2(self.along_strike[:, 0], self.along_strike[:, 1]))
        return (azimuth - self.frame.north_azimuth(*self.frame.to_geographic(self.centre))) % 360

    @property
    def dip(self) -> Floats:
        """Degrees; above 90 where a curved fault is overturned."""
        return np.degrees(np.arccos(np.clip(self.normal[:, 2], -1, 1)))

    @property
    def length_m(self) -> Floats:
        """Extent along strike."""
        return np.ptp(np.einsum("pcx,px->pc", self.corners, self.along_strike), axis=1)

    @property
    def mean_length_m(self) -> Floats:
        """The mean of the first edge and the one across from it: the length of a trapezium."""
        return np.linalg.norm(self.corners[:, [1, 2]] - self.corners[:, [0, 3]], axis=2).mean(axis=1)

    @property
    def width_m(self) -> Floats:
        """Extent down dip."""
        return np.ptp(np.einsum("pcx,px->pc", self.corners, self.up_dip), axis=1)

    @property
    def mean_axes(self) -> Floats:
        """Unit vectors along strike, down dip and into the hanging wall, of the patches' mean plane."""
        normal = unit(self.area_m2 @ self.normal)
        level = abs(normal[2]) > 1 - 1e-9
        along = unit(self.area_m2 @ self.along_strike if level else np.cross([0.0, 0.0, 1.0], normal))
        return np.array([along, np.cross(along, normal), normal])

    @property
    def plane_corners_km(self) -> Floats:
        """`[patch, corner]`: km along strike from the start, and down dip from the top, of its segment."""
        corners = np.empty((len(self), 4, 2))
        for segment in np.unique(self.segment):
            own = self.segment == segment
            flat = self.corners[own] @ self[own].mean_axes[:2].T / 1e3
            corners[own] = flat - flat.min(axis=(0, 1))
        return corners

    @property
    def plane_centres_km(self) -> Floats:
        """`plane_corners_km` for the middle of each patch."""
        corners = self.plane_corners_km
        return np.where(self.is_triangle[:, None], corners[:, :3].mean(axis=1), corners.mean(axis=1))

    def lowest_over_top_m(self, ground_m: Callable[[Floats], Floats]) -> float:
        """The lowest ground over the shallowest corners and the edges between them."""
        height = self.corners[..., 2]
        top = height >= height.max() - 0.02 * np.ptp(height)
        edge = top & np.roll(top, -1, axis=1)
        starts, ends = self.corners[edge], np.roll(self.corners, -1, axis=1)[edge]
        along = np.linspace(starts, ends, 1 + math.ceil(400 / max(len(starts), 1))).reshape(-1, 3)
        return float(ground_m(np.concatenate([self.corners[top], along])).min())

    def triangles(self) -> tuple[Floats, Ints]:
        """The patches as triangles of the same handedness, and the patch of each."""
        return triangles_of(self.corners)

    def grid(self, along: ArrayLike, down: ArrayLike) -> Patches:
        """Every patch cut at fractions (0 to 1) of its length and width, row by row from the top."""
        u, v = np.meshgrid(along, down)
        nodes = _bilinear(self.corners, u.ravel(), v.ravel()).reshape(len(self), *u.shape, 3)
        cells = [nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, 1:], nodes[:, 1:, :-1]]
        corners = np.stack(cells, axis=3).reshape(-1, 4, 3)
        return Patches(self.frame, corners, np.repeat(self.segment, cells[0].shape[1] * cells[0].shape[2]))

    def refined(self, size_m: float | Callable[[Floats], Floats]) -> tuple[Patches, Ints]:
        """Pieces halved until no side exceeds a size, or a function of position; and the patch of each."""
        done, owners = [], []
        cells = replace(self, segment=np.arange(len(self)))
        while len(cells):
            limit = size_m(cells.corners.mean(axis=1)) if callable(size_m) else size_m
            sides = np.linalg.norm(cells.corners - np.roll(cells.corners, -1, axis=1), axis=2)
            long, wide = sides[:, ::2].max(axis=1) > limit, sides[:, 1::2].max(axis=1) > limit
            done.append(cells.corners[~long & ~wide])
            owners.append(cells.segment[~long & ~wide])
            whole, halves = [0, 1], [0, 0.5, 1]
            cuts = (
                (long & wide, halves, halves),
                (long & ~wide, halves, whole),
                (~long & wide, whole, halves),
            )
            cells = Patches.join([cells[which].grid(along, down) for which, along, down in cuts])
        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")
        return Patches(self.frame, np.concatenate(done)[order], self.segment[owner[order]]), owner[order]

    def quadrature(self, size_m: float | Callable[[Floats], Floats]) -> Quadrature:
        """2 x 2 Gauss points in each piece of `refined(size_m)`, patch by patch."""
        cells, owner = self.refined(size_m)
        return cells._gauss_points()._replace(patch=np.repeat(owner, 4))

    def _gauss_points(self) -> Quadrature:
        u, v = (part.ravel() for part in np.meshgrid(_GAUSS, _GAUSS))
        c = self.corners
        along = _bilinear(c, np.ones(4), v) - _bilinear(c, np.zeros(4), v)
        down = _bilinear(c, u, np.ones(4)) - _bilinear(c, u, np.zeros(4))
        area = np.linalg.norm(np.cross(along, down), axis=2) / 4
        return Quadrature(_bilinear(c, u, v).reshape(-1, 3), area.ravel(), np.arange(len(c)).repeat(4))

    def under(self, ground_m: Callable[[Floats], Floats]) -> tuple[Patches, Ints]:
        """The parts under a ground that is taken as flat across each patch; and the patch of each."""
        height = self.corners[..., 2] - ground_m(self.corners.reshape(-1, 3)).reshape(-1, 4)
        whole = height.max(axis=1) < TOUCHING_M
        cut = np.flatnonzero(~whole & (height.min(axis=1) < 0))
        halves = cut[:, None], np.array([0, 1, 2, 0, 2, 3])
        parts, half = clipped(self.corners[halves].reshape(-1, 3, 3), height[halves].reshape(-1, 3))
        owner = np.concatenate([np.flatnonzero(whole), cut[half // 2]])
        corners = np.concatenate([self.corners[whole], parts[:, [0, 1, 2, 2]]])
        return Patches(self.frame, corners, self.segment[owner]), owner

    def quadrature_under(
        self, ground_m: Callable[[Floats], Floats], size_m: float | Callable[[Floats], Floats]
    ) -> Quadrature:
        """`quadrature` of the parts under a ground, which is followed three times as finely."""
        cells, owner = self.refined(size_m)
        height = cells.corners[..., 2] - ground_m(cells.corners.reshape(-1, 3)).reshape(-1, 4)
        whole, thirds = height.max(axis=1) <= TOUCHING_M, np.linspace(0, 1, 4)
        cut = ~whole & (height.min(axis=1) < np.ptp(height, axis=1))
        parts, third = cells[cut].grid(thirds, thirds).under(ground_m)
        points, area, part = Patches.join([cells[whole], parts])._gauss_points()
        return Quadrature(points, area, np.concatenate([owner[whole], owner[cut][third // 9]])[part])

    def distance_m(self, points: Floats) -> Floats:
        """From each point to the nearest patch."""
        return np.linalg.norm(points - self.nearest(points), axis=1)

    def distance_from_m(self, points: Floats, patch: Ints) -> Floats:
        """From each point to its own patch; those come in rising order."""
        runs = np.split(points, np.searchsorted(patch, np.arange(1, len(self))))
        feet = [_nearest_on_polygon(*each) for each in zip(self.corners, self.normal, runs, strict=True)]
        return np.linalg.norm(points - np.concatenate(feet), axis=1)

    def nearest(self, points: Floats) -> Floats:
        """The point of the patches that is nearest to each point; infinitely far if there are none."""
        nearest, distance = np.full(points.shape, np.inf), np.full(len(points), np.inf)
        radius = np.linalg.norm(self.corners - self.centre[:, None], axis=2).max(axis=1)
        # In a shuffled order, few patches can improve on those before them.
        for patch in np.random.default_rng(0).permutation(len(self)):
            near = np.flatnonzero(
                np.linalg.norm(points - self.centre[patch], axis=1) - radius[patch] < distance
            )
            foot = _nearest_on_polygon(self.corners[patch], self.normal[patch], points[near])
            gap = np.linalg.norm(points[near] - foot, axis=1)
            better = gap < distance[near]
            nearest[near[better]], distance[near[better]] = foot[better], gap[better]
        return nearest


def _bilinear(corners: Floats, u: Floats, v: Floats) -> Floats:
    return np.column_stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v]) @ corners


def _nearest_on_polygon(corners: Floats, normal: Floats, points: Floats) -> Floats:
    edges = np.roll(corners, -1, axis=0) - corners
    offsets = points[:, None] - corners
    inside = (np.einsum("pcx,cx->pc", offsets, np.cross(edges, normal)) >= 0).all(axis=1)
    along = np.einsum("pcx,cx->pc", offsets, edges) / np.maximum((edges**2).sum(axis=1), 1e-12)
    from_edges = offsets - np.clip(along, 0, 1)[:, :, None] * edges
    from_edge = from_edges[np.arange(len(points)), (from_edges**2).sum(axis=2).argmin(axis=1)]
    return points - np.where(inside[:, None], (offsets[:, 0] @ normal)[:, None] * normal, from_edge)

"""Green's functions of a flat, uniform half-space."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from importlib.metadata import version
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from geodinv import cache
from geodinv.arrays import Floats, Ints
from geodinv.data import Observations
from geodinv.earth import Earth, Material
from geodinv.earth.material import hooke_stress_pa
from geodinv.errors import InputError, warn
from geodinv.fault import Patches, SlipModel
from geodinv.fault.clipping import below_zero, triangles_of
from geodinv.fault.patches import Quadrature
from geodinv.greens.dislocations import depth, ground
from geodinv.greens.interface import Greens
from geodinv.greens.layout import level_m
from geodinv.greens.sites import Sites
from geodinv.greens.store import Store
from geodinv.progress import stage


class HalfSpace(Greens):
    """The solution of Okada (1985), for any patches.

    Topography only sets the level of the flat ground: for each segment, the lowest ground along its top
    edge, where a surface rupture ends. A velocity model gives its mean Poisson ratio on the fault, and the
    local rigidity for the moment.
    """

    _flat = True

    @property
    def engines(self) -> dict[str, str]:
        return {"method": "halfspace", "dislocations": f"closed form; cutde {version('cutde')} at depth"}

    def with_earth(self, earth: Earth) -> Self:
        return type(self)(self._under_same_ground(earth), self.segments, self.data)

    def stress_pa(self, patches: Patches, components_m: Floats, points: Floats) -> Floats:
        shear, poisson = self.mean_moduli
        slip = np.einsum("pk,pkx->px", components_m, patches.slip_axes)
        strain = np.zeros((len(points), 3, 3))
        levels = self.levels_m(patches)
        corners, owner = _buried(patches, levels)
        for level in np.unique(levels[owner]):
            under, own = points[:, 2] <= level, levels[owner] == level
            strain[~under] = np.nan
            if under.any():
                shifted = points[under] - np.array([0, 0, level])
                strain[under] += depth.strain(shifted, corners[own], slip[owner[own]], poisson)
        return hooke_stress_pa(strain, 2 * shear * poisson / (1 - 2 * poisson), shear)

    def stored_matrix(self, patches: Patches, observations: Observations) -> Floats:
        """`matrix`, through the cache on disk."""
        store = Store(cache.key("half-space", self.frame, self._levels_m, self.mean_moduli.poisson))
        return store.get(patches, observations, self._solve)

    def displacement_m(self, patches: Patches, points: Floats) -> Floats:
        """`[point, xyz, patch, component]` per metre of slip; heights count from the ground."""
        corners, owner = _buried(patches, self.levels_m(patches))
        solution = depth.displacement if points[:, 2].any() else ground.at_points
        parts = solution(points, corners, patches.slip_axes[owner], self.mean_moduli.poisson)
        moved = parts
        if not np.array_equal(owner, np.arange(len(patches))):
            moved = np.zeros((len(patches), *parts.shape[1:]))
            np.add.at(moved, owner, parts)
        return moved.transpose(3, 2, 0, 1)

    def _predict(self, patches: Patches, components_m: Floats, observations: Observations) -> Floats:
        """A site exactly on the trace, as a node of a grid may be, gets the mean of the two sides."""
        sites = Sites.of(observations, self.frame)
        points = np.column_stack([sites.points, np.zeros(len(sites.points))])
        with stage("half-space", len(patches)) as advance:
            moved = self._moved_m(patches, components_m, points, advance)
        torn = np.flatnonzero(~np.isfinite(moved).all(axis=1))
        if len(torn):
            around = (self._moved_m(patches, components_m, points[torn] + step) for step in _AROUND_M)
            moved[torn] = sum(around) / len(_AROUND_M)
            row = np.flatnonzero(sites.site_of_row == torn[0])[0]
            warn(
                f"{len(torn)} point(s), such as lon {observations.lon[row]:.5f}, lat "
                f"{observations.lat[row]:.5f}, lie on the trace, and get the mean of its two sides"
            )
        return sites.project(moved)

    def _moved_m(
        self,
        patches: Patches,
        slip_m: Floats,
        points: Floats,
        advance: Callable[[int], None] = lambda _: None,
    ) -> Floats:
        moved = np.zeros(points.shape)
        for part in _blocks(patches, points):
            moved += np.tensordot(self.displacement_m(patches[part], points), slip_m[part])
            advance(len(patches[part]))
        return moved

    def _solve(self, patches: Patches, observations: Observations) -> Floats:
        sites = Sites.of(observations, self.frame)
        points = np.column_stack([sites.points, np.zeros(len(sites.points))])
        matrix = np.empty((len(observations), len(patches), 2))
        with stage("half-space", len(patches)) as advance:
            for part in _blocks(patches, points):
                matrix[:, part] = sites.project(self.displacement_m(patches[part], points))
                advance(len(patches[part]))
        for row in np.flatnonzero(~np.isfinite(matrix).all(axis=(1, 2)))[:1]:
            raise InputError(
                f"the site at lon {observations.lon[row]:.5f}, lat {observations.lat[row]:.5f} lies on the "
                "trace of the fault, where displacement has two values; move it to its side, or remove it"
            )
        return matrix

    def buried_quadrature(self, patches: Patches) -> tuple[Quadrature, Material]:
        level = self.levels_m(patches)
        corners, owner = _buried(patches, level)
        triangles, part = triangles_of(corners)
        owner = owner[part]
        pieces = Patches(self.frame, triangles[:, [0, 1, 2, 2]], owner)
        points, area, piece = pieces.quadrature(self.outline.extent_m / 48) if len(pieces) else _NO_POINTS
        ground_m = level[owner[piece]]
        points = points + ground_m[:, None] * np.array([0, 0, 1.0])
        return Quadrature(points, area, owner[piece]), self.earth.material(self.frame, points, ground_m)

    def levels_m(self, patches: Patches) -> Floats:
        """The height of the flat ground over each patch: that of the nearest patch of its segment."""
        levels = np.empty(len(patches))
        for number in np.unique(patches.segment):
            own, (centres, known) = patches.segment == number, self._levels_m[number]
            levels[own] = known[KDTree(centres).query(patches.centre[own])[1]] if np.ptp(known) else known[0]
        return levels

    @cached_property
    def _levels_m(self) -> list[tuple[Floats, Floats]]:
        """By segment, the centres of its patches and their levels.

        A slip model below sea level, such as a result, keeps a level for each of its own segments.
        """
        found: list[tuple[Floats, Floats]] = []
        for number, segment in enumerate(self.segments):
            part = self.outline[self.outline.segment == number]
            pinned = isinstance(segment, SlipModel) and segment.depth_from == "sea_level"
            own = segment.outline(self.frame, self.earth).segment if pinned else part.segment
            levels = np.empty(len(part))
            for piece in np.unique(own):
                levels[own == piece] = level_m(part[own == piece], self.earth)
            found.append((part.centre, levels))
        return found


def _buried(patches: Patches, levels_m: Floats) -> tuple[Floats, Ints]:
    """The corners of the parts under each patch's ground, at heights from it; and the patch of each part."""
    return below_zero(patches.corners - levels_m[:, None, None] * np.array([0, 0, 1.0]))


def _blocks(patches: Patches, points: Floats) -> list[slice]:
    step = max(1, 2**19 // len(points))
    return [slice(start, start + step) for start in range(0, len(patches), step)]


#: Two opposite pairs of steps, along no round azimuth.
_AROUND_M = np.array([[3, 4, 0], [-3, -4, 0], [4, -3, 0], [-4, 3, 0]]) / 100
_NO_POINTS = Quadrature(np.zeros((0, 3)), np.zeros(0), np.zeros(0, dtype=int))

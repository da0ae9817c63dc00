"""The mesh that a fault, its stations and a recipe call for: known in size before it is built."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geodinv import cache
from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Patches
from geodinv.mesh.box import Disc, flat_box
from geodinv.mesh.drape import Drape
from geodinv.mesh.interfaces import discs_for, drape_for
from geodinv.mesh.model import Mesh
from geodinv.mesh.recipe import Recipe
from geodinv.mesh.sizing import Cone, estimated_cells, size_m
from geodinv.progress import stage

# In lengths of the fault: how far away fixed walls stand, and elements grow slowly.
_WALLS, _NEAR_FIELD = 50.0, 5.0
_FAR_GROWTH = 0.4
#: Where the size grows faster with distance than this, gmsh does not find its way in to the fault.
_STEEPEST = 0.9
#: No station is refined for that is nearer to the fault than this part of the fault's size.
_NEAREST_SITE = 2.0**-12
_OVERSPEND = 2.5
#: A fault far down acts as a point, whose errors do not average out: it gets smaller elements.
_FAR_DOWN = 0.6
#: The share of cells that each meshed interface adds, about.
_MORE_PER_DISC = 0.07
_UNKNOWNS_PER_CELL = {1: 0.6, 2: 4.3, 3: 14.2}


@dataclass(frozen=True, eq=False)
class Plan:
    """`stations` (easting, northing) are refined for if near the fault; all sites lie within `farthest_m`."""

    earth: Earth
    outline: Patches
    stations: Floats
    farthest_m: float
    recipe: Recipe

    @cached_property
    def key(self) -> str:
        """Equal for plans of the same mesh, as when only the rock or distant sites differ."""
        ground = self.earth.topography, self.earth.layers
        extent = self._near_field_m, self.box_m
        return cache.key(*ground, self.outline, self.recipe, self.recipe.grading, self._near, extent)

    @cached_property
    def unknowns(self) -> int:
        """An estimate, made without meshing."""
        return round(self._unknowns_of(self._cones) * (1 + _MORE_PER_DISC * len(self._discs)))

    def including(self, stations: Sequence[Floats], sites: Sequence[Floats]) -> Plan:
        """The plan for more stations to refine for, and more sites to reach."""
        farthest = max([self.farthest_m, *(float(np.hypot(*points.T).max()) for points in sites)])
        return replace(self, stations=np.concatenate([self.stations, *stations]), farthest_m=farthest)

    def build(self, approve: Callable[[int], None]) -> Mesh:
        """The mesh, from the cache if it is there. Otherwise `approve` first sees the number of unknowns."""
        arrays = self._arrays(approve)
        points, cells, ground = arrays["points"], arrays["cells"], arrays["ground_m"]
        bulge = arrays["bulge_m"] if np.abs(arrays["bulge_m"]).max() > 1e-3 else None
        return Mesh(
            self.outline.frame, points, cells, ground_m=ground, bulge_m=bulge, velocity=self.earth.velocity
        )

    def flat_points(self, approve: Callable[[int], None]) -> Floats:
        """The vertices of `build` before they were draped, with the ground at height 0."""
        return self._arrays(approve)["flat_points"]

    def _arrays(self, approve: Callable[[int], None]) -> cache.Arrays:
        arrays = cache.load(f"mesh/{self.key}")
        if arrays is None:
            approve(self.unknowns)
            with stage("mesh"):
                arrays = self._generate()
            cache.store(f"mesh/{self.key}", arrays)
        return arrays

    @cached_property
    def box_m(self) -> tuple[float, float]:
        """Half the width of the box, and its depth."""
        corners = np.abs(self._drape.flattened(self.outline.corners.reshape(-1, 3)))
        if self.recipe.box_km is not None:
            half_width = 500 * self.recipe.box_km
            if corners.max() > 0.9 * half_width:
                raise InputError(
                    f"box_km is {self.recipe.box_km:g}, too small for the fault; "
                    f"give more than {corners.max() / 450:.3g}, or leave it out"
                )
        elif self.recipe.walls == "okada":
            half_width = _doubled_to(2 * self._length_m, 1.1 * self.farthest_m)
        else:
            half_width = _WALLS / _NEAR_FIELD * self._near_field_m
        return half_width, half_width

    def _generate(self) -> cache.Arrays:
        half_width, depth = self.box_m
        flat, cells = flat_box(self._cones, self._discs, half_width, depth)
        # Neighbours in space become neighbours in memory.
        cells = cells[KDTree(flat[cells].mean(axis=1)).indices]
        held = [0.0] + [disc.depth_m for disc in self._discs if np.isfinite(self._drape.fade_m)]
        draped = self._drape.draped(flat, cells, self.recipe.grading.order, np.isin(-flat[:, 2], held))
        return {**draped._asdict(), "cells": cells, "flat_points": flat}

    @cached_property
    def _discs(self) -> list[Disc]:
        reach = min(self.recipe.grading.interfaces * self._length_m, 0.8 * self.box_m[0])
        return discs_for(self._drape, self._cones, reach, reach)

    @cached_property
    def _drape(self) -> Drape:
        return drape_for(self.earth, self.outline)

    @cached_property
    def _length_m(self) -> float:
        """Across the fault, or from its bottom to the ground if that is more."""
        deepest = -self._drape.flattened(self.outline.corners.reshape(-1, 3))[:, 2].min()
        return max(self.outline.extent_m, float(deepest))

    @property
    def _scale_m(self) -> float:
        """The side of a square of the fault's area; more for a ribbon, which would take too many cells."""
        return max(float(np.sqrt(self.outline.area_m2.sum())), self.outline.extent_m / 2.5)

    @property
    def _near_field_m(self) -> float:
        return _doubled_to(_NEAR_FIELD * self._length_m, self.farthest_m)

    @cached_property
    def _fault_cone(self) -> Cone:
        grading, factor = self.recipe.grading, self.recipe.size_factor
        least = grading.smallest * self._scale_m

        def spacing(points: Floats) -> Floats:
            return (least + grading.per_depth * np.abs(self._drape.flattened(points)[:, 2])) * 0.7

        points = self._drape.flattened(self.outline.refined(spacing)[0].corners.reshape(-1, 3))
        points = np.unique(points[points[:, 2] < least].round(3), axis=0)
        if -points[:, 2].max() > 2 / 3 * self.outline.extent_m:
            factor *= _FAR_DOWN
        growth = min(factor * grading.per_distance, _STEEPEST)
        far = min(factor * _FAR_GROWTH, _STEEPEST - growth)
        return Cone(points, factor * least, growth, factor * grading.per_depth, self._near_field_m, far)

    @cached_property
    def _near(self) -> Floats:
        """Easting, northing and distance to the fault of the stations that need smaller elements."""
        stations = np.unique(self.stations.round(3), axis=0)
        points = np.column_stack([stations, self.earth.ground(self.outline.frame, stations)])
        nearest, grading = self.outline.nearest(points), self.recipe.grading
        distance = np.linalg.norm(points - nearest, axis=1)
        # Half the depth, or every station over a gentle thrust would ask for elements hardly smaller.
        depth = np.abs(self._drape.flattened(nearest)[:, 2]) / 2
        usual = max(self.recipe.size_factor, 1) * (
            grading.smallest * self._scale_m + grading.per_depth * depth
        )
        coarse = usual > grading.at_site * distance
        return np.column_stack([stations, distance])[coarse & (distance > _NEAREST_SITE * self._scale_m)]

    @cached_property
    def _cones(self) -> list[Cone]:
        """Stations in classes of distance, the nearest last, until the allowance is spent.

        It may be overspent if that resolves every station.
        """
        cones = [self._fault_cone]
        if True:
            return cones
        base, within = self._unknowns_of(cones), 1
        allowance = self.recipe.grading.site_unknowns / self.recipe.size_factor**3
        rank = np.floor(2 * np.log2(self._near[:, 2] / self._scale_m))
        for step in np.unique(rank)[::-1]:
            cones.append(self._site_cone(self._near[rank == step], self._scale_m * 2 ** (step / 2 + 0.25)))
            spent = (self._unknowns_of(cones) - base) / allowance
            if spent > _OVERSPEND:
                return cones[:within]
            within = len(cones) if spent <= 1 else within
        return cones

    def _site_cone(self, stations: Floats, distance_m: float) -> Cone:
        """Small elements from the stations out to the fault, `distance_m` away, however coarse the mesh."""
        grading, factor = self.recipe.grading, self.recipe.size_factor
        growth = min(factor * (grading.per_distance + grading.per_depth), _STEEPEST)
        return Cone(
            stations * np.array([1, 1, 0]),
            min(factor, 1) * grading.at_site * distance_m,
            0,
            0,
            distance_m,
            growth,
        )

    def _unknowns_of(self, cones: list[Cone]) -> float:
        return _UNKNOWNS_PER_CELL[self.recipe.grading.order] * estimated_cells(cones, *self.box_m)


def _doubled_to(length: float, needed: float) -> float:
    """Doubling, not stretching, lets most changes of the sites leave the mesh as it is."""
    return length * 2 ** np.ceil(np.log2(max(needed / length, 1)))

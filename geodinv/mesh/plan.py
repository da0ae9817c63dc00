"""The mesh that a fault, its earth, its sites and a recipe call for: known in size before it is built."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, is_dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from geodinv import cache
from geodinv.arrays import Floats
from geodinv.earth import Earth, Layers, Uniform
from geodinv.errors import InputError
from geodinv.fault import Patches
from geodinv.mesh.box import Disc, flat_box
from geodinv.mesh.contacts import along_contacts
from geodinv.mesh.drape import Drape
from geodinv.mesh.grading import for_fault, for_roughness, over_fault, scaled
from geodinv.mesh.interfaces import discs_for, drape_for
from geodinv.mesh.model import Mesh
from geodinv.mesh.recipe import Recipe
from geodinv.mesh.roughness import Roughness
from geodinv.mesh.sizing import SizeField
from geodinv.progress import stage

# In lengths of the fault: how far away fixed walls stand, and elements grow slowly.
_WALLS, _NEAR_FIELD = 50.0, 5.0
#: A mesh serves more stations if its sizes are within this factor of theirs.
_NEARLY = 1.3
#: The limits of the factor that brings a mesh toward its number of cells.
_SCALING = 0.6, 1.35
#: A contact between rocks causes about this error, in strain times contrast times the edge that crosses it.
_CONTACT_ERROR = 0.1
#: The share of cells that each meshed interface adds, about; and the share that it is worth, since it
#: keeps the cells under the ground thin however wide they grow.
_MORE_PER_DISC, _WORTH_PER_DISC = 0.1, 0.2
_UNKNOWNS_PER_CELL = {1: 0.6, 2: 4.3, 3: 14.2}


@dataclass(frozen=True, eq=False)
class Plan:
    """The mesh reaches sites up to `farthest_m` from the middle.

    It is refined for the `stations` (easting, northing), or with none, for sites anywhere on the ground.
    """

    earth: Earth
    outline: Patches
    recipe: Recipe
    farthest_m: float = 0.0
    stations: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    @cached_property
    def key(self) -> str:
        """Equal for plans of the same mesh, as when only uniform rock or distant sites differ."""
        rock: object = None if isinstance(self.earth.velocity, Uniform) else self.earth.velocity
        if rock is not None and not is_dataclass(
            rock
        ):  # A medium of the user's own is known only by samples.
            rock = self._drape.log_rigidity(self._sizes.octree(self.half_width_m).corners)
        return cache.key(
            self.earth.topography, rock, self.outline, self.recipe, self._sizes, self.half_width_m
        )

    @cached_property
    def unknowns(self) -> int:
        """An estimate, made without meshing."""
        more = 1 + _MORE_PER_DISC * len(self._discs(self._sizes))
        cells = more * self._sizes.octree(self.half_width_m).cells
        return round(_UNKNOWNS_PER_CELL[self.recipe.grading.order] * cells)

    def reaching(self, sites: Floats) -> Plan:
        """The plan whose box also holds these sites."""
        plan = replace(self, farthest_m=float(np.hypot(*sites.T).max(initial=self.farthest_m)))
        same = (self._near_field_m, self.half_width_m) == (plan._near_field_m, plan.half_width_m)
        return self if same else plan

    def including(self, stations: Floats) -> Plan:
        """The plan for more stations. Most leave it as it is, and so share its mesh and its cache."""
        plain = self.reaching(stations)
        plan = replace(plain, stations=np.concatenate([self.stations, stations]))
        seeds = plan._sizes.seeds
        return plain if (plain._sizes.at(seeds) < _NEARLY * plan._sizes.at(seeds)).all() else plan

    def build(self, approve: Callable[[int], None]) -> Mesh:
        """The mesh, from the cache if it is there. Otherwise `approve` first sees the number of unknowns."""
        arrays = self._arrays(approve)
        points, cells, ground = arrays["points"], arrays["cells"], arrays["ground_m"]
        bulge = arrays["bulge_m"] if np.abs(arrays["bulge_m"]).max() > 1e-3 else None
        return Mesh(
            self.outline.frame, points, cells, ground_m=ground, bulge_m=bulge, velocity=self.earth.velocity
        )

    def _arrays(self, approve: Callable[[int], None]) -> cache.Arrays:
        arrays = cache.load(f"mesh/{self.key}")
        if arrays is None:
            approve(self.unknowns)
            with stage("mesh"):
                arrays = self._generate()
            cache.store(f"mesh/{self.key}", arrays)
        return arrays

    @cached_property
    def half_width_m(self) -> float:
        """Of the box, which is as deep."""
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
        return half_width

    def _generate(self) -> cache.Arrays:
        discs = self._discs(self._sizes)
        flat, cells = flat_box(self._sizes, discs, self.half_width_m)
        if not isinstance(self.earth.velocity, Uniform | Layers):
            levels = -np.array([0.0, *(disc.depth_m for disc in discs)])
            flat, cells = along_contacts(flat, cells, levels, self._drape.log_rigidity, self._importance)
        # Neighbours in space become neighbours in memory.
        cells = cells[KDTree(flat[cells].mean(axis=1)).indices]
        held = [0.0] + [disc.depth_m for disc in discs if np.isfinite(self._drape.fade_m)]
        draped = self._drape.draped(flat, cells, self.recipe.grading.order, np.isin(-flat[:, 2], held))
        return {**draped._asdict(), "cells": cells}

    def _discs(self, sizes: SizeField) -> list[Disc]:
        reach = min(self.recipe.grading.interfaces * self._length_m, 0.8 * self.half_width_m)
        return discs_for(self._drape, sizes, reach, reach)

    @cached_property
    def _drape(self) -> Drape:
        return drape_for(self.earth, self.outline)

    @cached_property
    def _length_m(self) -> float:
        """Across the fault, or from its bottom to the ground if that is more."""
        deepest = -self._drape.flattened(self.outline.corners.reshape(-1, 3))[:, 2].min()
        return max(self.outline.extent_m, float(deepest))

    @property
    def _near_field_m(self) -> float:
        return _doubled_to(_NEAR_FIELD * self._length_m, self.farthest_m)

    @cached_property
    def _sizes(self) -> SizeField:
        sizes = over_fault(self._for_fault, self.recipe.size_factor * self.recipe.grading.per_distance / 2)
        return for_roughness(sizes, self._roughness, self.recipe, self.half_width_m)

    @cached_property
    def _for_fault(self) -> SizeField:
        """Any fault gets about as many cells: one far down, whose errors do not average out, finer ones."""
        sizes = for_fault(self._drape, self.outline, self.recipe, self._near_field_m)
        cells = sizes.octree(_WALLS * self._length_m).cells * (1 + _WORTH_PER_DISC * len(self._discs(sizes)))
        factor = float(np.clip((cells / self.recipe.grading.cells) ** (1 / 2.2), *_SCALING))
        return scaled(
            sizes, self.recipe.size_factor * min(factor, factor**0.3), self.recipe.size_factor * factor
        )

    @cached_property
    def _roughness(self) -> Roughness:
        return Roughness(self._drape, self.outline, self._for_fault.seeds, self.stations)

    def _importance(self, points: Floats) -> Floats:
        return _CONTACT_ERROR * self._roughness.strain(points) / self.recipe.tolerance


def _doubled_to(length: float, needed: float) -> float:
    """Doubling, not stretching, lets most changes of the sites leave the mesh as it is."""
    return length * 2 ** np.ceil(np.log2(max(needed / length, 1)))

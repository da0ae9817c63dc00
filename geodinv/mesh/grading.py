"""The size field that a fault, its earth and its sites call for."""

from dataclasses import replace

import numpy as np

from geodinv.arrays import Floats
from geodinv.fault import Patches
from geodinv.mesh.drape import Drape
from geodinv.mesh.recipe import Recipe
from geodinv.mesh.roughness import Roughness
from geodinv.mesh.sizing import SizeField

#: Growth with depth under the fault, in that with distance; and the extra growth far from it.
_DEEP_GROWTH, _FAR_GROWTH = 0.43, 0.4
#: Where the size grows faster with distance than this, gmsh does not find its way in to the fault.
_STEEPEST = 0.9
#: However rough they are, ground and rock add at most this many times the cells that the fault asks for, and
#: shrink none to less than this share.
_MOST_ADDED, _SMALLEST = 0.5, 0.2
#: An edge of a cell, in wanted sizes.
_EDGE = 1.5


def for_fault(drape: Drape, outline: Patches, recipe: Recipe, near_field_m: float) -> SizeField:
    """The sizes for smooth ground and rock, before they are `scaled`."""
    grading, least = recipe.grading, _least_m(drape, outline, recipe)

    def spacing(points: Floats) -> Floats:
        return least + grading.per_depth * np.abs(drape.flattened(points)[:, 2])

    points = drape.flattened(outline.refined(spacing)[0].corners.reshape(-1, 3))
    points = points[points[:, 2] < least]
    points[:, 2] = np.minimum(points[:, 2], 0)
    points = points[np.unique((2 * points / least).round(), axis=0, return_index=True)[1]].round(3)
    sizes, growth = least - grading.per_depth * points[:, 2], grading.per_distance
    return SizeField(points, sizes, growth, _DEEP_GROWTH * growth, near_field_m, _FAR_GROWTH)


def over_fault(sizes: SizeField, per_depth: float) -> SizeField:
    """With the ground over a buried fault fine enough for a field that changes on the scale of its depth."""
    return sizes.with_seeds(
        sizes.seeds * np.array([1, 1, 0]), np.hypot(sizes.seed_m, per_depth * sizes.seeds[:, 2])
    )


def scaled(sizes: SizeField, on_fault: float, away: float) -> SizeField:
    """The sizes on the fault times one factor, and their growth times another, as far as gmsh can follow."""
    growth = min(away * sizes.per_distance, _STEEPEST)
    deeper, beyond = min(away, 1) * sizes.per_depth, min(away * sizes.beyond, _STEEPEST - growth)
    return replace(
        sizes, seed_m=on_fault * sizes.seed_m, per_distance=growth, per_depth=deeper, beyond=beyond
    )


def _least_m(drape: Drape, outline: Patches, recipe: Recipe) -> float:
    """The size at the ground. A wide, gentle fault gets a larger one, and so costs as a steep one does."""
    grading, rule = recipe.grading, outline.quadrature(outline.extent_m / 64)
    depth = -drape.flattened(rule.points)[:, 2]
    sizes = outline.extent_m * np.geomspace(1, 1e-3, 40)
    squares = (sizes[:, None] + grading.per_depth * np.abs(depth)) ** -2.0 @ np.where(
        depth > 0, rule.area_m2, 0
    )
    # A fault may lie too deep to hold so many squares of any size; this term then settles the size.
    squares += rule.area_m2.sum() / sizes**2 / 30
    return float(np.exp(np.interp(np.log(grading.on_fault), np.log(squares), np.log(sizes))))


def for_roughness(sizes: SizeField, roughness: Roughness, recipe: Recipe, half_width_m: float) -> SizeField:
    """The field, shrunk at each place by as much as brings the error that it causes down to the tolerance."""
    cubes = sizes.octree(half_width_m)
    ground = cubes.centre[cubes.centre[:, 2] + cubes.side_m > 0] * np.array([1, 1, 0])
    places = ground, cubes.centre, roughness.on_fault
    edges = [_EDGE * sizes.at(points) for points in places]
    errors = (
        roughness.of_relief(ground, edges[0], recipe.grading.order),
        roughness.of_rock(cubes.centre, edges[1]),
        roughness.of_blur(roughness.on_fault, edges[2]),
    )
    points, size = np.concatenate(places), np.concatenate(edges) / _EDGE
    excess = np.concatenate(errors) / recipe.tolerance
    while True:
        shrink = np.maximum((1 + excess**4) ** -0.125, _SMALLEST).round(1)
        if shrink.min() == 1:
            return sizes
        refined = sizes.with_seeds(points[shrink < 1], (shrink * size)[shrink < 1])
        spent = (refined.octree(half_width_m).cells / cubes.cells - 1) / _MOST_ADDED
        if spent <= 1:
            return refined
        excess /= 1.1 * spent

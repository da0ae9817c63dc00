"""Places on a fault, and slip carried from one set of patches to another."""

from collections.abc import Sequence

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import InputError
from geodinv.fault import Patches
from geodinv.inverse.settings import Box, check_count


def check_on_fault(outline: Patches, what: str, segment: int, along_km: float, down_km: float) -> None:
    """Refuse a place that is not on its segment, which is numbered from 0."""
    if segment not in outline.segment:
        raise InputError(
            f"{what} misses the fault, which has {outline.segment.max() + 1} segment(s); name one"
        )
    length, width = outline[outline.segment == segment].plane_corners_km.max(axis=(0, 1))
    if not (0 <= along_km <= 1.001 * length and 0 <= down_km <= 1.001 * width):
        raise InputError(
            f"{what} misses the fault; give along_km from 0 to {length:.4g} and down_km from 0 to {width:.4g}"
        )


def chosen_patches(patches: Patches, choices: Sequence[Box | int]) -> Bools:
    """The patches that are named by number, or whose centres lie in a box."""
    chosen = np.zeros(len(patches), dtype=bool)
    along, down = patches.plane_centres_km.T
    for choice in choices:
        if not isinstance(choice, Box):
            check_count("a forbidden patch", choice, 0, len(patches) - 1)
            chosen[choice] = True
            continue
        inside = patches.segment == choice.segment
        for values, (low, high) in ((along, choice.along_km), (down, choice.down_km)):
            inside &= (values >= low) & (values <= high)
        if not inside.any():
            raise InputError(
                f"the box at along_km {list(choice.along_km)}, down_km {list(choice.down_km)} holds the "
                "centre of no patch; enlarge it, and check its segment"
            )
        chosen |= inside
    return chosen


def patch_under(patches: Patches, points: Floats) -> Ints:
    """For each point, the nearest patch whose outline holds it when seen face on; -1 if there is none."""
    found, nearest = np.full(len(points), -1), np.full(len(points), np.inf)
    inward = np.cross(np.roll(patches.corners, -1, axis=1) - patches.corners, patches.normal[:, None])
    # Neighbours on a curved fault leave a wedge between their outlines.
    slack = 0.01 * patches.area_m2
    for patch, (corners, normal) in enumerate(zip(patches.corners, patches.normal, strict=True)):
        margin = (points @ inward[patch].T - (corners * inward[patch]).sum(axis=1)).min(axis=1)
        distance = np.abs((points - corners[0]) @ normal) + (margin < 0) * np.sqrt(slack[patch])
        closer = (margin >= -slack[patch]) & (distance < nearest)
        found[closer], nearest[closer] = patch, distance[closer]
    return found


def values_at(patches: Patches, values: Floats, points: Floats) -> Floats:
    """The values of patches at points on or near them, and zero beyond their edges."""
    return np.concatenate([values, np.zeros_like(values[:1])])[patch_under(patches, points)]


def sampling_size_m(*layouts: Patches) -> float:
    """A cell size that follows the finest of some layouts, within reason."""
    finest = min(np.sqrt(layout.area_m2.min()) for layout in layouts)
    return float(max(finest, np.sqrt(max(layout.area_m2.sum() for layout in layouts)) / 64))


def averaged_onto(target: Patches, source: Patches, values: Floats) -> Floats:
    """The mean over each target patch of `values[source patch, component]`."""
    rule = target.quadrature(sampling_size_m(target, source))
    sums = np.zeros((len(target), values.shape[1]))
    np.add.at(sums, rule.patch, rule.area_m2[:, None] * values_at(source, values, rule.points))
    return sums / np.bincount(rule.patch, rule.area_m2)[:, None]

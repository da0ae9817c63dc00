"""Which side of a polygon is its hanging wall, on which the sign of its dip slip depends."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Bools, Floats
from geodinv.errors import InputError, warn
from geodinv.fault import Patches, SlipModel
from geodinv.fault.surface import PatchList
from geodinv.formats.notes import assume
from geodinv.formats.slip.checks import degrees_between, normal_of
from geodinv.formats.slip.common import last_digit, local_patches, stood_upright, turned

_M_PER_DEGREE = 111e3
#: The most that rounding is taken to tilt a vertical polygon by.
_STEEP_DEG = 3.0


class Faced(NamedTuple):
    """Corners in the order of `Patches`, and the patches whose side came from a convention."""

    corners: Floats
    assumed: Bools


def four_corners(ring: list[list[float]], place: str) -> list[list[float]]:
    """A ring, closed or not, with the last corner of a triangle repeated."""
    corners = ring[:-1] if len(ring) > 3 and ring[0] == ring[-1] else ring
    if len(corners) not in (3, 4):
        raise InputError(f"{place} has {len(corners)} corners; give triangles or quadrilaterals")
    return [*corners[:3], corners[-1]]


def is_vertical(corners: Floats, patches: Patches) -> Bools:
    """Which patches lean by no more than the rounding of their corners could make them."""
    rounding = np.degrees(1.5 * _M_PER_DEGREE * last_digit(corners[..., :2]) / patches.width_m)
    return np.abs(patches.dip - 90) < np.clip(rounding, 0.02, _STEEP_DEG)


def facing_up(corners: Floats, *, backward: bool = False, overturned_deg: float = 0) -> Faced:
    """Polygons whose hanging wall is the upper side, unless they lean past it by under `overturned_deg`.

    Vertical ones wind as all the others do; or else clockwise from the hanging wall, unless `backward`.
    """
    patches = local_patches(PatchList(corners))
    vertical, down = is_vertical(corners, patches), patches.dip > 90 + overturned_deg
    votes = down[~vertical]
    is_agreed = len(votes) > 0 and votes.min() == votes.max()
    turn = np.where(vertical, votes[0] if is_agreed else backward, down)
    return Faced(_top_edge_first(turned(corners, turn)), vertical & (not is_agreed))


def facing_as_listed(path: Path, corners: Floats, strike: Floats, dip: Floats | None) -> Floats:
    """Polygons whose hanging wall lies to the right of a listed strike, where their shape allows it."""
    patches = local_patches(PatchList(corners))
    slope = np.minimum(patches.dip, 180 - patches.dip) if dip is None else dip
    is_steep = slope > 90 - _STEEP_DEG
    right = np.cos(np.radians(strike - patches.strike)) > 0
    faced = _top_edge_first(turned(corners, np.where(is_steep, ~right, patches.dip > 90)))
    found = local_patches(PatchList(faced))
    off = degrees_between(normal_of(found.strike, found.dip), normal_of(strike, slope))
    if np.median(off) > 15:
        at = np.argsort(off)[len(off) // 2]
        warn(
            f"{path}: patch {at + 1} is listed with strike {strike[at]:g} and dip {slope[at]:.0f}, "
            "but its corners "
            f"make {found.strike[at]:.0f} and {found.dip[at]:.0f}, which are used; check the "
            "sense of its slip"
        )
    return faced


def upright_polygons(path: Path, model: SlipModel) -> SlipModel:
    """The same motion, with no polygon left clearly past the vertical."""
    dip = local_patches(model).dip
    return stood_upright(path, model, np.where(dip > 90 + _STEEP_DEG, dip, 0))


def check_sides(path: Path, model: SlipModel, assumed: Bools, convention: str) -> None:
    """Record the convention for vertical polygons, and warn if it gives neighbours opposite dip slip."""
    if not assumed.any():
        return
    assume(path, f"the hanging wall of a vertical polygon {convention}")
    patches = local_patches(model)[assumed]
    places, first = np.unique(patches.centre.round(1), axis=0, return_index=True)
    if len(places) < 2 or np.abs(model.components_m[assumed, 1]).max() <= 0.02 * np.abs(model.slip_m).max():
        return
    distance, near = KDTree(places).query(places, k=min(5, len(places)))
    touches = distance < 1.1 * np.maximum(patches.length_m, patches.width_m)[first, None]
    if (touches & (degrees_between(patches.normal[first, None], patches.normal[first[near]]) > 150)).any():
        warn(
            f"{path}: vertical polygons side by side face opposite ways, so their dip slip has opposite "
            "senses; give each its strike, with the hanging wall to the right"
        )


def _top_edge_first(corners: Floats) -> Floats:
    depth = corners[..., 2] + np.roll(corners[..., 2], -1, axis=1)
    is_triangle = (corners[:, 2] == corners[:, 3]).all(axis=1)
    start = np.where(is_triangle | (depth[:, 0] < depth.min(axis=1) + 1e-3), 0, depth.argmin(axis=1))
    return corners[np.arange(len(corners))[:, None], (start[:, None] + np.arange(4)) % 4]

"""What a slip file says twice, set against itself: sizes against spacing, planes against positions, moments.

Each warning needs a regular pattern, so that triangles, unequal patches and separate faults raise none.
"""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import warn
from geodinv.fault import Patches, SlipModel
from geodinv.formats.slip.common import local_patches
from geodinv.formats.slip.rectangles import is_rectangle

#: From soft sediment to the foot of the upper mantle.
RIGIDITY_PA = (1e9, 2e11)
_NEIGHBOURS = 12
_SPACING_TOLERANCE = 1.15
_PLANE_TOLERANCE_DEG = 10.0
_LARGEST_GROUPS = 100


def check_patches(path: Path, patches: Patches, *, may_overlap: bool = False) -> None:
    """Warn of the first way in which patches cannot be those of one fault.

    The rectangles that geodinv writes for triangles `may_overlap` here and there.
    """
    if (
        doubt := _off_their_plane(patches)
        or _off_their_spacing(patches)
        or _on_one_another(patches, may_overlap)
    ):
        warn(f"{path}: {doubt}")


def check_moment(path: Path, model: SlipModel, moment_nm: float) -> None:
    """Warn if no rock gives this moment for the slip and the area."""
    potency = np.abs(model.slip_m) @ local_patches(model).area_m2
    if potency > 0 and moment_nm > 0 and not RIGIDITY_PA[0] <= moment_nm / potency <= RIGIDITY_PA[1]:
        warn(
            f"{path}: a moment of {moment_nm:.3g} N m needs a rigidity of "
            f"{moment_nm / potency / 1e9:.3g} GPa "
            "with this slip and area; check the units of the slip, the sizes and the moment"
        )


def check_total(path: Path, moments_nm: Floats, stated_nm: float) -> None:
    """Warn if the patches' moments miss the total of a header, which may be that of their summed tensor."""
    if stated_nm > 0 and not 0.8 < (total := np.abs(moments_nm).sum()) / stated_nm < 1.25:
        warn(
            f"{path}: the moments of the patches add up to {total:.3g} N m, and the header states "
            f"{stated_nm:.3g}; check that the file is whole, and their units"
        )


def degrees_between(first: Floats, second: Floats) -> Floats:
    """The angle between unit vectors."""
    return np.degrees(np.arccos(np.clip((first * second).sum(axis=-1), -1, 1)))


def normal_of(strike: Floats, dip: Floats) -> Floats:
    """East, north and up of the unit vector into the hanging wall."""
    azimuth, slope = np.radians(strike), np.radians(dip)
    return np.stack(
        [np.cos(azimuth) * np.sin(slope), -np.sin(azimuth) * np.sin(slope), np.cos(slope)], axis=-1
    )


def spacing_ratios(patches: Patches) -> Floats:
    """`[patch, axis]`: the distance to the next patch along the strike, and down the dip, over its size.

    It is NaN unless that one is an equal rectangle in line, and the nearest of all is in line too.
    """
    near = _nearest(np.column_stack([patches.centre, 1e9 * patches.segment]))
    size = np.column_stack([patches.length_m, patches.width_m])
    offset = patches.centre[near] - patches.centre[:, None]
    steps = np.abs(offset @ patches.slip_axes.transpose(0, 2, 1)) / size[:, None]
    distance = np.linalg.norm(offset, axis=2)
    alike = (
        (np.abs(size[near] / size[:, None] - 1).max(axis=2) < 0.05)
        & (patches.segment[near] == patches.segment[:, None])
        & (np.abs(np.einsum("pnx,px->pn", offset, patches.normal)) < 0.2 * distance)
    )
    in_line = alike[..., None] & (steps[..., ::-1] < 0.15 * steps)
    closest = np.where(distance > 0, steps.max(axis=2), np.inf).argmin(axis=1)
    on_grid = in_line[np.arange(len(near)), closest].any(axis=1) & is_rectangle(patches)
    ratios = np.where(in_line & on_grid[:, None, None], steps, np.inf).min(axis=1)
    return np.where(np.isinf(ratios), np.nan, ratios)


def usual_ratio(ratios: Floats) -> float | None:
    """The ratio that three patches in four share."""
    if np.isnan(ratios).all():
        return None
    median = float(np.nanmedian(ratios))
    return median if (np.abs(ratios / median - 1) < 0.07).mean() >= 0.75 else None


def groups(labels: Floats | Ints) -> list[Ints]:
    """The members of each set of equal labels, the largest set first."""
    _, group, counts = np.unique(labels, axis=0, return_inverse=True, return_counts=True)
    members = np.split(np.argsort(group.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    return sorted(members, key=len, reverse=True)


def _nearest(points: Floats) -> Ints:
    """For each point, one at each of the nearest places, its own first. Repeats would make a tree slow."""
    places, first, place = np.unique(points.round(1), axis=0, return_index=True, return_inverse=True)
    ranks = list(range(1, min(_NEIGHBOURS + 1, len(places)) + 1))
    return first[KDTree(places).query(places, k=ranks)[1]][place.ravel()]


def _off_their_spacing(patches: Patches) -> str | None:
    ratios = spacing_ratios(patches)
    axes = (("along the strike", "long", patches.length_m), ("down the dip", "wide", patches.width_m))
    for members in groups(patches.segment)[:_LARGEST_GROUPS]:
        for axis, (direction, adjective, size_m) in enumerate(axes):
            ratio = usual_ratio(ratios[members, axis]) or 1.0
            # Two or three equal patches that lie apart may well be faults of their own.
            if ratio < 1 / _SPACING_TOLERANCE or (ratio > _SPACING_TOLERANCE and len(members) > 3):
                size_km = np.median(size_m[members]) / 1e3
                return (
                    f"the patches of segment {patches.segment[members[0]] + 1} are {size_km:.3g} "
                    f"km {adjective} "
                    f"and {ratio * size_km:.3g} km apart {direction}, so they "
                    f"{'overlap' if ratio < 1 else 'leave gaps'}; check their sizes and the units"
                )
    return None


def _off_their_plane(patches: Patches) -> str | None:
    """Patches of one strike and dip that lie side by side must lie in that plane."""
    labels = np.column_stack(
        [patches.segment, (patches.strike + 0.25).round() % 360, (patches.dip + 0.25).round()]
    )
    for members in groups(labels)[:_LARGEST_GROUPS]:
        if len(members) < max(4, 0.05 * (patches.segment == patches.segment[members[0]]).sum()):
            continue
        own = patches[members]
        if found := _other_plane(own):
            return (
                f"{len(own)} patches have strike {own.strike[0]:.0f} and dip {own.dip[0]:.0f}, but their "
                f"positions make {found}; check the angles, and that the fault dips to the "
                "right of its strike"
            )
    return None


def _other_plane(patches: Patches) -> str | None:
    variances, axes = np.linalg.eigh(np.cov(patches.centre.T, bias=True))
    thickness, width, length = np.sqrt(12 * np.maximum(variances, 0))
    size = np.maximum(patches.length_m, patches.width_m)
    if length < size.mean() / 2:
        return None
    if width < 0.1 * length / len(patches):
        off = abs(90 - degrees_between(axes[:, 2], patches.normal[0]))
        is_wrong = length < 1.2 * size.sum() and off > _PLANE_TOLERANCE_DEG
        return f"a line {off:.0f} degrees out of that plane" if is_wrong else None
    normal = axes[:, 0] * np.copysign(1, axes[2, 0])
    off = 90 - abs(90 - degrees_between(normal, patches.normal[0]))
    is_tiled = thickness < 0.05 * width and 0.2 < length * width / patches.area_m2.sum() < 1.3
    if not is_tiled or off < _PLANE_TOLERANCE_DEG:
        return None
    strike, dip = np.degrees([np.arctan2(-normal[1], normal[0]), np.arccos(min(normal[2], 1))])
    return f"a plane of strike {strike.round() % 360:.0f} and dip {dip:.0f}"


def _on_one_another(patches: Patches, may_overlap: bool) -> str | None:
    near = _nearest(patches.centre)
    covered = np.column_stack([_covers(patches, other) for other in near.T[: 1 if may_overlap else 5]])
    if not covered.any():
        return None
    patch, rank = np.argwhere(covered)[0]
    first, second = sorted((patch + 1, near[patch, rank] + 1))
    verb = "coincide" if rank == 0 else "overlap"
    return (
        f"patches {first} and {second} {verb}, and in all {covered.any(axis=1).sum()} lie on "
        "others, so their "
        "slips add up; check their positions and sizes, or remove repeated rows"
    )


def _covers(patches: Patches, other: Ints) -> Bools:
    """Whether the centre of each patch lies well within another one of the same plane."""
    middle, normal = patches.centre[other][:, None], patches.normal[other]
    corners = middle + 0.9 * (patches.corners[other] - middle)
    inward = np.cross(np.roll(corners, -1, axis=1) - corners, normal[:, None])
    inside = (np.einsum("pcx,pcx->pc", patches.centre[:, None] - corners, inward) >= 0).all(axis=1)
    height = np.abs(((patches.centre - middle[:, 0]) * normal).sum(axis=1))
    is_level = height < 0.02 * np.minimum(patches.length_m, patches.width_m)
    is_parallel = np.abs((patches.normal * normal).sum(axis=1)) > 0.99
    return inside & is_level & is_parallel & (other != np.arange(len(other)))

"""Any patches as the rectangles, and the uniform grids, that the older formats demand."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import warn
from geodinv.fault import Patches, SlipModel
from geodinv.fault.surface import geographic_corners
from geodinv.formats.slip.common import local_patches, moments_nm, turned

_MOST_CELLS = 50_000


class Grid(NamedTuple):
    """One planar segment: equal rectangles, row by row from the top, each row along the strike."""

    rows: int
    columns: int
    patches: Patches
    slip_m: Floats
    rake: Floats
    moment_nm: Floats


def as_rectangles(model: SlipModel) -> SlipModel:
    """Rectangles with level tops and dips up to 90. Each keeps its patch's centre, plane, area and slip."""
    patches = local_patches(model)
    other = ~is_rectangle(patches)
    if other.any():
        warn(
            f"this format holds only rectangles, so {other.sum()} patches became rectangles of the same "
            "centre, orientation and area; write .geojson, .gmt or .vtu to keep their shape"
        )
    height = np.einsum("pcx,px->pc", patches.corners - patches.centre[:, None], patches.up_dip).max(axis=1)
    width = np.minimum(
        2 * height, patches.area_m2 / patches.length_m * np.where(patches.is_triangle, 4 / 3, 1)
    )
    along = patches.along_strike * (patches.area_m2 / width / 2)[:, None]
    up = patches.up_dip * (width / 2)[:, None]
    fitted = patches.centre[:, None] + np.stack([up - along, up + along, along - up, -along - up], axis=1)
    corners = np.where(other[:, None, None], fitted, patches.corners)
    # Seen from its other wall, an overturned patch has the opposite strike and the opposite rake.
    overturned = patches.dip > 90.01
    return replace(
        model,
        corners=geographic_corners(replace(patches, corners=turned(corners, overturned))),
        rake=np.where(overturned, -model.rake, model.rake),
    )


def as_grids(model: SlipModel) -> list[Grid]:
    """Each segment cut to the size of its smallest patches; or, if they make no grid, each patch alone."""
    model = as_rectangles(model)
    patches, grids = local_patches(model), []
    for segment in np.unique(patches.segment):
        members = np.flatnonzero(patches.segment == segment)
        whole = _grid(model, patches, members)
        grids += [whole] if whole else [_single(model, patches, member) for member in members.tolist()]
    return grids


def is_rectangle(patches: Patches) -> Bools:
    """Which patches are rectangles with level tops, to 2%."""
    top = patches.corners[:, 1] - patches.corners[:, 0]
    level = (
        np.linalg.norm(top - patches.along_strike * patches.length_m[:, None], axis=1)
        < 0.02 * patches.length_m
    )
    return level & (patches.area_m2 > 0.98 * patches.length_m * patches.width_m)


def _single(model: SlipModel, patches: Patches, member: int) -> Grid:
    one = slice(member, member + 1)
    return Grid(1, 1, patches[one], model.slip_m[one], model.rake[one], moments_nm(model)[one])


def _grid(model: SlipModel, everything: Patches, members: Ints) -> Grid | None:
    from scipy.ndimage import distance_transform_edt

    patches = everything[members]
    lattice = _lattice(patches)
    if lattice is None:
        return None
    first, span = lattice
    owner = np.full((first + span).max(axis=0), -1)
    for patch, ((i, j), (rows, columns)) in enumerate(zip(first, span, strict=True)):
        if (owner[i : i + rows, j : j + columns] >= 0).any():
            return None
        owner[i : i + rows, j : j + columns] = patch
    # A cell that no patch covers continues the plane of the nearest one, and does not slip.
    filled = owner.ravel() >= 0
    source = owner[
        tuple(distance_transform_edt(owner < 0, return_distances=False, return_indices=True))
    ].ravel()
    cell = np.indices(owner.shape).reshape(2, -1).T - first[source]
    fractions = (cell[:, None] + np.array([[0, 0], [0, 1], [1, 1], [1, 0]])) / span[source][:, None]
    whole = patches.corners[source]
    corners = whole[:, :1] + fractions @ (whole[:, [3, 1]] - whole[:, :1])
    slip, rake, moment = (values[members][source] for values in (model.slip_m, model.rake, moments_nm(model)))
    cells = Patches(patches.frame, corners, np.array(0))
    return Grid(
        len(owner), len(owner.T), cells, slip * filled, rake, moment * filled / span[source].prod(axis=1)
    )


def _lattice(patches: Patches) -> tuple[Ints, Ints] | None:
    """The first row and column of each patch and how many it spans, if all lie on one planar grid."""
    normal, along = patches.normal.mean(axis=0), patches.along_strike.mean(axis=0)
    if np.linalg.norm(patches.normal - normal, axis=1).max() > 0.05 or np.linalg.norm(along) < 0.99:
        return None
    size = np.column_stack([patches.width_m, patches.length_m])
    start = patches.corners[:, 0]
    # Published grids are laid out on rough maps, so they are slightly askew; depth tells their rows best.
    sine = np.hypot(*normal[:2])
    down = -start[:, 2] / sine if sine > 0.02 else start @ np.cross(along, normal)
    low = np.column_stack([down, start @ along])
    low -= low.min(axis=0)
    extent = (low + size).max(axis=0)
    shape = np.round(extent / size.min(axis=0))
    first, span = low * shape / extent, size / size.min(axis=0)
    is_regular = np.abs(first - first.round()).max() < 0.2 and np.abs(span / span.round() - 1).max() < 0.005
    is_flat = np.ptp(patches.centre @ normal) < 0.01 * extent.max()
    is_sparse = shape.prod() > min(_MOST_CELLS, 4 * span.prod(axis=1).sum())
    return (
        (first.round().astype(int), span.round().astype(int))
        if is_regular and is_flat and not is_sparse
        else None
    )


def grid_shape_km(grid: Grid) -> tuple[float, float, float, float]:
    """Strike, dip, and the length and width of a cell."""
    cells = grid.patches
    strike = np.degrees(np.angle(np.exp(1j * np.radians(cells.strike)).mean())) % 360
    return strike, min(cells.dip.mean(), 90.0), cells.length_m.mean() / 1e3, cells.width_m.mean() / 1e3


def geographic(patches: Patches, points: Floats) -> Floats:
    """Longitude, latitude and depth in km of points in the frame of some patches."""
    return np.stack([*patches.frame.to_geographic(points), -points[..., 2] / 1e3], axis=-1)


def top_centres(patches: Patches) -> Floats:
    return patches.corners[:, :2].mean(axis=1)


def grid_outline(grid: Grid) -> Floats:
    """The four corners of a whole grid, in its frame."""
    return grid.patches.corners[[0, grid.columns - 1, -1, -grid.columns], [0, 1, 2, 3]]


def hypocentre_or_centroid(model: SlipModel) -> tuple[float, float, float]:
    """Longitude, latitude and depth in km of the point that a format takes as its origin."""
    if model.hypocentre is not None:
        return model.hypocentre.lon, model.hypocentre.lat, model.hypocentre.depth_km
    patches = local_patches(model)
    weights = np.abs(model.slip_m * patches.area_m2 if model.moment_nm is None else model.moment_nm)
    lon, lat, depth = geographic(
        patches, np.average(patches.centre, axis=0, weights=weights if weights.any() else None)
    )
    return float(lon), float(lat), float(depth)


def hypocentre_in(model: SlipModel, grid: Grid) -> Floats | None:
    """The model's hypocentre in the frame of a grid, if it lies within a cell's diagonal of a cell."""
    start, cells = model.hypocentre, grid.patches
    if start is None:
        return None
    point = np.append(cells.frame.to_local(start.lon, start.lat), -1e3 * start.depth_km)
    distance = np.linalg.norm(cells.centre - point, axis=1).min()
    return point if distance <= np.hypot(cells.length_m[0], cells.width_m[0]) else None

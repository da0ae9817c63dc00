"""Putting the nodes of a 3D model, however they lie, on a rectilinear grid."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from geodinv.arrays import Floats, Ints
from geodinv.earth.grid import interpolate
from geodinv.errors import InputError
from geodinv.formats.tables.reader import Column
from geodinv.formats.velocity.datums import Said
from geodinv.formats.velocity.scatter import REFINEMENT, RESAMPLED_NODES, resample
from geodinv.frame import Frame, transformer, wrap_longitude

VERTICAL = {
    "depth": Column("dep|depthbsl|depthbelowsealevel", "km"),
    "elevation": Column("elev|height|altitude", "km"),
    "z": Column(unit="km"),
}

#: A node counts as on a line of a grid within this share of the distance to the next line.
_ON_LINE = 0.02
#: The same, for a grid that was laid out on another map, and so is slightly bent on ours.
_NEAR_LINE = 0.25


@dataclass(frozen=True)
class Grid:
    """`values[k, j, i]` holds the properties at `depth_km[k]`, `northing[j]`, `easting[i]`."""

    easting: Floats
    northing: Floats
    depth_km: Floats
    values: Floats
    crs: str | None
    #: How it was made, in words, and how many of its nodes the file left out.
    origin: str
    absent: int = 0


@dataclass(frozen=True)
class Nodes:
    """Places in degrees or on the map `crs`, their named properties, and what to call each.

    `said` is what their file says of its depths.
    """

    easting: Floats
    northing: Floats
    depth_km: Floats
    properties: dict[str, Floats]
    crs: str | None
    place: Callable[[int], str]
    said: Sequence[Said] = ()


def grid_of(nodes: Nodes, values: Floats, nearest: bool) -> Grid:
    """The nodes' own grid if they have one, upright or rotated; or else a finer one, resampled from them.

    `values` has a row for each node, with NaN in voids.
    """
    east, north, crs = nodes.easting, nodes.northing, nodes.crs
    if crs is None and np.ptp(east) > 180:
        near = wrap_longitude(east, Frame.around(east, north).lon)
        east = near if np.ptp(near) < np.ptp(east) - 90 else east
    if np.ptp(nodes.depth_km) < 1e-5:
        raise InputError("the model has one depth; give two or more")
    if grid := _own_grid(east, north, nodes, values, crs, _ON_LINE):
        return grid
    if crs is not None:
        east, north = transformer(crs).transform(east, north, direction="INVERSE")
    crs, azimuth = _aligned_map(east, north)
    east, north = transformer(crs).transform(east, north)
    turned = f"turned by {azimuth:.1f} degrees"
    grid = _own_grid(east, north, nodes, values, crs, _NEAR_LINE)
    if grid and (grid := _unbent(grid, east, north, nearest)):
        return replace(grid, origin=f"{grid.origin}, {turned}")
    known = ~np.isnan(values).any(axis=1)
    points = np.column_stack([east, north, 1e3 * nodes.depth_km])[known]
    *axes, gridded = resample(points, values[known], nearest)
    return Grid(axes[0], axes[1], axes[2] / 1e3, gridded, crs, f"scattered, resampled on a grid {turned}")


def _own_grid(
    east: Floats, north: Floats, nodes: Nodes, values: Floats, crs: str | None, slack: float
) -> Grid | None:
    """The grid whose lines the nodes lie on, if they fill at least half of it."""
    depths, level = np.unique(nodes.depth_km.round(6), return_inverse=True)
    (easting, column), (northing, row) = _lines(east, slack), _lines(north, slack)
    shape = (len(depths), len(northing), len(easting))
    if min(shape) < 2 or math.prod(shape) > 2 * len(values):
        return None
    index = np.ravel_multi_index((level, row, column), shape)
    gridded = np.full((math.prod(shape), values.shape[1]), np.nan)
    gridded[index[::-1]] = values[::-1]
    for node in np.flatnonzero((np.abs(gridded[index] - values) > 1e-6 * np.abs(values)).any(axis=1))[:1]:
        raise InputError(
            f"{nodes.place(node)}: this node came before with other values; keep one, or move it"
        )
    absent = int((np.bincount(index, minlength=len(gridded)) == 0).sum())
    return _filled(
        Grid(easting, northing, depths, gridded.reshape(*shape, -1), crs, "on their own grid", absent)
    )


def _unbent(grid: Grid, east: Floats, north: Floats, nearest: bool) -> Grid | None:
    """A grid that was laid out on another map is slightly bent on ours.

    A quadratic in easting and northing takes the nodes to its straight lines. The grid is then sampled, in
    its own cells, at the nodes of a finer grid that is straight on our map.
    """
    lines = (grid.easting, grid.northing)
    shift = np.column_stack(
        [axis[_nearest_line(axis, x)] - x for axis, x in zip(lines, (east, north), strict=True)]
    )
    tolerance = _ON_LINE * np.array([np.diff(axis).min() for axis in lines])
    if (np.abs(shift) < tolerance).all():
        return grid
    terms = _quadratic(east, north, lines)
    bend = np.linalg.lstsq(terms, shift, rcond=None)[0]
    if not (np.abs(terms @ bend - shift) < tolerance).all():
        return None
    parts = int(np.clip(np.sqrt(RESAMPLED_NODES / grid.values[..., 0].size), 1, REFINEMENT))
    easting, northing = (
        np.interp(np.arange(0, len(a) - 1 + 0.5 / parts, 1 / parts), np.arange(len(a)), a) for a in lines
    )
    plane = np.meshgrid(easting, northing)
    x, y = np.moveaxis(np.stack(plane, axis=-1) + _quadratic(plane[0], plane[1], lines) @ bend, -1, 0)
    values = np.array(
        [
            [interpolate(lines[::-1], field, (y, x), nearest) for field in np.moveaxis(level, -1, 0)]
            for level in grid.values
        ]
    )
    origin = f"{grid.origin}, refined {parts} times"
    return replace(grid, easting=easting, northing=northing, values=np.moveaxis(values, 1, -1), origin=origin)


def _nearest_line(axis: Floats, coordinate: Floats) -> Ints:
    return np.searchsorted((axis[1:] + axis[:-1]) / 2, coordinate)


def _quadratic(east: Floats, north: Floats, lines: tuple[Floats, Floats]) -> Floats:
    x, y = east / np.ptp(lines[0]), north / np.ptp(lines[1])
    return np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)


def _lines(coordinate: Floats, slack: float) -> tuple[Floats, Ints]:
    """The lines of a grid along one axis, despite rounding, and the line of each node."""
    distinct, line = np.unique(coordinate, return_inverse=True)
    gaps = np.diff(distinct)
    ordered = np.sort(gaps)
    for rounding in ordered[:-1][ordered[1:] * slack > ordered[:-1]][::-1]:
        group = np.append(0, np.cumsum(gaps > rounding))
        middles = np.bincount(group, distinct) / np.bincount(group)
        if len(middles) > 2 and np.abs(distinct - middles[group]).max() < slack * np.diff(middles).min():
            return middles, group[line]
    return distinct, line


def _filled(grid: Grid) -> Grid:
    """Voids take the nearest value at their depth, or that of the nearest depth that has any."""
    voids = np.asarray(np.isnan(grid.values).any(axis=-1))
    if not voids.any():
        return grid
    from scipy.ndimage import distance_transform_edt

    usable = np.flatnonzero(~voids.all(axis=(1, 2)))
    values = np.empty_like(grid.values)
    for k, depth in enumerate(grid.depth_km):
        level = usable[np.abs(grid.depth_km[usable] - depth).argmin()]
        nearest = distance_transform_edt(voids[level], return_distances=False, return_indices=True)
        values[k] = grid.values[level][tuple(nearest)]
    return replace(grid, values=values, origin=f"{grid.origin}, with {voids.sum()} void nodes filled")


def _aligned_map(lon: Floats, lat: Floats) -> tuple[str, float]:
    """A map whose axes follow the smallest rectangle around some points, and the azimuth of its north."""
    frame = Frame.around(lon, lat)
    points = frame.to_local(lon, lat)
    if not np.abs(points).max() < 5e6:
        raise InputError("the nodes are scattered over much of the globe; crop the table to the region")
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError as error:
        raise InputError(
            "the nodes lie along one line on the map; give a model that covers an area"
        ) from error
    corners = corners[:: len(corners) // 500 + 1]
    sides = np.roll(corners, -1, axis=0) - corners
    angles = (np.arctan2(sides[:, 0], sides[:, 1]) + np.pi / 4) % (np.pi / 2) - np.pi / 4
    turned = (corners[:, 0] + 1j * corners[:, 1]) * np.exp(1j * angles)[:, None]
    azimuth = float(np.degrees(angles[(np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)).argmin()]))
    azimuth = round(azimuth, 5)
    crs = f"+proj=omerc +lonc={frame.lon} +lat_0={frame.lat} +alpha={azimuth} +gamma=0 +k=1 +ellps=WGS84"
    return (crs if abs(azimuth) > 1e-3 else frame.crs), azimuth

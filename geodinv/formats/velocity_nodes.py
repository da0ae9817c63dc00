"""Putting the nodes of a 3D model, however they lie, on a rectilinear grid."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.spatial import ConvexHull, Delaunay, KDTree, QhullError

from geodinv import limits
from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import InputError
from geodinv.frame import Frame, transformer, wrap_longitude

#: The most nodes of a grid that is made by resampling.
_RESAMPLED_NODES = 1_000_000
#: A node counts as on a line of a grid within this share of the distance to the next line.
_ON_LINE = 0.02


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
    """Places in degrees or on the map `crs`, their named properties, and what to call each."""

    easting: Floats
    northing: Floats
    depth_km: Floats
    properties: dict[str, Floats]
    crs: str | None
    place: Callable[[int], str]


def grid_of(nodes: Nodes, values: Floats, nearest: bool) -> Grid:
    """The nodes' own grid if they have one, upright or rotated; or else a finer one, resampled from them.

    `values` has a row for each node, with NaN in voids.
    """
    east, north, crs = nodes.easting, nodes.northing, nodes.crs
    if crs is None and np.ptp(east) > 180:
        near = wrap_longitude(east, Frame.around(east, north).lon)
        east = near if np.ptp(near) < np.ptp(east) - 90 else east
    depths, level = np.unique(nodes.depth_km.round(6), return_inverse=True)
    if len(depths) < 2:
        raise InputError("the model has one depth; give two or more")
    if grid := _own_grid(east, north, depths, level, values, crs, nodes.place, "on their own grid"):
        return grid
    if crs is not None:
        east, north = transformer(crs).transform(east, north, direction="INVERSE")
    crs, azimuth = _aligned_map(east, north)
    east, north = transformer(crs).transform(east, north)
    origin = f"on a grid turned {azimuth:.1f} degrees clockwise"
    if grid := _own_grid(east, north, depths, level, values, crs, nodes.place, origin):
        return grid
    known = ~np.isnan(values).any(axis=1)
    points = np.column_stack([east, north, 1e3 * nodes.depth_km])[known]
    return _resampled(points, values[known], crs, nearest, f"resampled {origin}")


def _own_grid(
    east: Floats,
    north: Floats,
    depths: Floats,
    level: Ints,
    values: Floats,
    crs: str | None,
    place: Callable[[int], str],
    origin: str,
) -> Grid | None:
    (easting, column), (northing, row) = _lines(east), _lines(north)
    shape = (len(depths), len(northing), len(easting))
    if min(shape) < 2 or math.prod(shape) > 2 * len(values):
        return None
    index = np.ravel_multi_index((level, row, column), shape)
    gridded = np.full((math.prod(shape), values.shape[1]), np.nan)
    gridded[index[::-1]] = values[::-1]
    for node in np.flatnonzero((np.abs(gridded[index] - values) > 1e-6 * np.abs(values)).any(axis=1))[:1]:
        raise InputError(
            f"{place(node)}: this node came before with other values; keep one, or move one a little"
        )
    absent = int((np.bincount(index, minlength=len(gridded)) == 0).sum())
    return _filled(Grid(easting, northing, depths, gridded.reshape(*shape, -1), crs, origin, absent))


def _lines(coordinate: Floats) -> tuple[Floats, Ints]:
    """The lines of a grid along one axis, despite rounding, and the line of each node."""
    distinct, line = np.unique(coordinate, return_inverse=True)
    gaps = np.diff(distinct)
    ordered = np.sort(gaps)
    for rounding in ordered[:-1][ordered[1:] * _ON_LINE > ordered[:-1]][::-1]:
        group = np.append(0, np.cumsum(gaps > rounding))
        middles = np.bincount(group, distinct) / np.bincount(group)
        if len(middles) > 2 and np.abs(distinct - middles[group]).max() < _ON_LINE * np.diff(middles).min():
            return middles, group[line]
    return distinct, line


def _filled(grid: Grid) -> Grid:
    """Voids take the nearest value at their depth, or that of the nearest depth that has any."""
    voids = np.isnan(grid.values).any(axis=-1)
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


def _resampled(points: Floats, values: Floats, crs: str, nearest: bool, origin: str) -> Grid:
    """Depth by depth if the nodes stand at a few depths, and otherwise in three dimensions."""
    depths, level = np.unique(points[:, 2].round(3), return_inverse=True)
    layered = len(depths) ** 2 <= len(points) or np.bincount(level).min() >= 4
    cure = "give the model on a grid, or crop it"
    limits.check_limit(
        np.bincount(level).max() if layered else len(points), limits.SCATTERED_NODES, "scattered nodes", cure
    )
    if not layered:
        depths = np.unique(
            np.quantile(points[:, 2], np.linspace(0, 1, 2 * round(len(points) ** (1 / 3)) + 1))
        )
    if len(depths) < 2:
        raise InputError("the model has values at one depth; give two or more")
    easting, northing = _fine_axes(points[:, :2], _RESAMPLED_NODES / len(depths) / (1 if layered else 4))
    plane = np.stack(np.meshgrid(easting, northing), axis=-1).reshape(-1, 2)
    if layered:
        gridded = _by_level(points[:, :2], level, values, plane, nearest)
    else:
        targets = np.column_stack([np.tile(plane, (len(depths), 1)), np.repeat(depths, len(plane))])
        gridded = _weights(points, targets, nearest) @ values
    return Grid(
        easting,
        northing,
        depths / 1e3,
        gridded.reshape(len(depths), len(northing), len(easting), -1),
        crs,
        origin,
    )


def _fine_axes(points: Floats, most: float) -> tuple[Floats, Floats]:
    """Even axes at an eighth of the spacing of the closer nodes, as far as `most` nodes allow."""
    places = np.unique(points.round(), axis=0)
    spacing = np.quantile(KDTree(places).query(places, k=2)[0][:, 1], 0.1)
    low, high = points.min(axis=0), points.max(axis=0)
    if not (high - low).min() > 1:
        raise InputError("the nodes lie along one line on the map; give a model that covers an area")
    step = max(spacing / 8, np.sqrt(np.prod(high - low) / most), (high - low).max() / most)
    east, north = (np.linspace(a, b, int((b - a) / step) + 2) for a, b in zip(low, high, strict=True))
    return east, north


def _by_level(points: Floats, level: Ints, values: Floats, targets: Floats, nearest: bool) -> Floats:
    levels, places, weights = [], np.zeros(0), None
    for members in np.split(np.argsort(level, kind="stable"), np.cumsum(np.bincount(level))[:-1]):
        members = members[np.lexsort(points[members].T)]
        if weights is None or not np.array_equal(points[members], places):
            places = points[members]
            weights = _weights(places, targets, nearest)
        levels.append(weights @ values[members])
    return np.array(levels)


def _weights(points: Floats, targets: Floats, nearest: bool) -> csr_array:
    """Linear interpolation in the Delaunay triangulation of the points, whose edge values extend outward."""
    inner, placed = eye_array(len(points), format="csr"), points
    if not nearest:
        with suppress(QhullError):  # Too few points, or all in one plane.
            shares, inside = _barycentric(Delaunay(points), targets)
            inner, placed = vstack([shares, inner], format="csr"), np.concatenate([targets[inside], points])
            source = np.cumsum(inside) - 1
            source[~inside] = KDTree(placed, balanced_tree=False).query(targets[~inside])[1]
            return inner[source]
    return inner[KDTree(placed).query(targets)[1]]


def _barycentric(mesh: Delaunay, targets: Floats) -> tuple[csr_array, Bools]:
    """The weights of the points for those targets that lie inside, and which targets do."""
    simplex = mesh.find_simplex(targets)
    inside = simplex >= 0
    affine = mesh.transform[simplex[inside]]
    partial = np.einsum("nij,nj->ni", affine[:, :-1], targets[inside] - affine[:, -1])
    shares = np.column_stack([partial, 1 - partial.sum(axis=1)])
    entries = (
        shares.ravel(),
        mesh.simplices[simplex[inside]].ravel(),
        shares.shape[1] * np.arange(len(shares) + 1),
    )
    return csr_array(entries, shape=(len(shares), mesh.npoints)), inside

"""A grid of depths as a surface of stout triangles, whose rim follows the edge of the grid."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import Delaunay, KDTree

from geodinv import limits
from geodinv.arrays import Bools, Floats, Ints
from geodinv.earth.grid import interpolate
from geodinv.errors import InputError
from geodinv.fault import lines
from geodinv.frame import Frame, wrap_longitude

#: By default, so many sides of triangles span the square root of the area.
_ACROSS = 7
#: In sides of a triangle: how closely the rim is followed, and how far from it the inner vertices stay.
_RIM_TOLERANCE, _CLEARANCE = 0.1, 0.55


def triangulated(
    lon: Floats, lat: Floats, depth_km: Floats, top_km: float, bottom_km: float, patch_km: float | None
) -> tuple[Floats, Ints]:
    """Vertices (lon, lat, depth) and triangles of the part of `depth_km[lat, lon]` between two depths."""
    from contourpy import contour_generator
    from scipy.ndimage import distance_transform_edt

    contours = contour_generator(lon, lat, np.ma.masked_invalid(depth_km), fill_type="OuterOffset")
    polygons = zip(*contours.filled(top_km, bottom_km), strict=True)
    rings = [ring for points, offsets in polygons for ring in np.split(points, offsets[1:-1])]
    if not rings:
        raise InputError("no part of the grid lies within those bounds and depths; widen them")
    frame = Frame.around(*np.concatenate(rings).T)
    rings = [frame.to_local(*ring.T) for ring in rings]
    area_m2 = abs(sum(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1] for ring in rings)) / 2
    side_m = math.sqrt(area_m2) / _ACROSS if patch_km is None else 1.5e3 * patch_km
    limits.check_limit(2.3 * area_m2 / side_m**2, limits.FILE_PATCHES, "patches", "raise patch_km")
    rims = [rim for ring in rings if len(rim := _rim(ring, side_m)) > 3]
    if not rims:
        raise InputError("the surface is narrower than a patch; lower patch_km, or widen the bounds")
    points = _vertices(rims, side_m)
    triangles = Delaunay(points).simplices
    first, second = np.moveaxis(points[triangles[:, 1:]] - points[triangles[:, :1]], 1, 0)
    stout = np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) > 0.01 * side_m**2
    triangles = triangles[stout & _inside(rims, points[triangles].mean(axis=1))]
    east, north = frame.to_geographic(points)
    east = wrap_longitude(east, float(lon.mean()))
    whole = depth_km[
        tuple(distance_transform_edt(np.isnan(depth_km), return_distances=False, return_indices=True))
    ]
    depth = interpolate((lat, lon), whole, (north, east))
    return np.column_stack([wrap_longitude(east, 0.0), north, depth]), triangles


def _rim(ring: Floats, side_m: float) -> Floats:
    """The corners of a closed ring, with vertices about a side apart between them."""
    start = int(np.linalg.norm(ring - ring.mean(axis=0), axis=1).argmax())
    ring = np.concatenate([ring[start:-1], ring[: start + 1]])
    corners = ring[lines.essential_vertices(ring, _RIM_TOLERANCE * side_m, len(ring))]
    along = lines.along_m(corners)
    return lines.points_along(corners, lines.divided(along, 1.1 * side_m), along)


def _vertices(rims: list[Floats], side_m: float) -> Floats:
    """Those of the rims, and a triangular lattice inside them."""
    rim = np.concatenate([ring[:-1] for ring in rims])
    (west, south), (east, north) = rim.min(axis=0), rim.max(axis=0)
    limits.check_limit((east - west) * (north - south) / side_m**2, limits.GRID_NODES, "nodes", "set bounds")
    x, y = np.meshgrid(np.arange(west, east, side_m), np.arange(south, north, side_m * math.sqrt(0.75)))
    x[1::2] += side_m / 2
    lattice = np.column_stack([x.ravel(), y.ravel()])
    dense = np.concatenate([lines.points_along(r, lines.divided(lines.along_m(r), side_m / 8)) for r in rims])
    clear = KDTree(dense).query(lattice)[0] > _CLEARANCE * side_m
    return np.concatenate([rim, lattice[clear & _inside(rims, lattice)]])


def _inside(rims: list[Floats], points: Floats) -> Bools:
    """Within an odd number of rings."""
    from matplotlib.path import Path

    return np.logical_xor.reduce([Path(rim).contains_points(points) for rim in rims])

"""Resampling nodes that lie on no grid."""

from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.spatial import Delaunay, KDTree, QhullError

from geodinv import limits
from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import InputError

#: A resampled grid is this many times finer than its nodes, as far as the most nodes allow.
REFINEMENT = 8
RESAMPLED_NODES = 1_000_000


def resample(points: Floats, values: Floats, nearest: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """Axes of easting, northing and depth around points in m, and `values[depth, northing, easting]` on them.

    Points that stand at a few depths are interpolated depth by depth, and others in three dimensions.
    """
    depths, level = np.unique(points[:, 2].round(3), return_inverse=True)
    layered = len(depths) ** 2 <= len(points) or np.bincount(level).min() >= 4
    count = np.bincount(level).max() if layered else len(points)
    limits.check_limit(count, limits.SCATTERED_NODES, "scattered nodes", "give a grid, or crop the model")
    if not layered:
        depths = np.unique(np.quantile(points[:, 2], np.linspace(0, 1, 2 * round(count ** (1 / 3)) + 1)))
    if len(depths) < 2:
        raise InputError("the model has values at one depth; give two or more")
    easting, northing = _fine_axes(points[:, :2], max(RESAMPLED_NODES, len(points)) / len(depths))
    plane = np.stack(np.meshgrid(easting, northing), axis=-1).reshape(-1, 2)
    if layered:
        gridded = _by_level(points[:, :2], level, values, plane, nearest)
    else:
        targets = np.column_stack([np.tile(plane, (len(depths), 1)), np.repeat(depths, len(plane))])
        gridded = _weights(points, targets, nearest) @ values
    return easting, northing, depths, gridded.reshape(len(depths), len(northing), len(easting), -1)


def _fine_axes(points: Floats, most: float) -> tuple[Floats, Floats]:
    """Even axes, finer than the closer of the points, with about `most` crossings at the most."""
    places = np.unique(points.round(), axis=0)
    low, high = points.min(axis=0), points.max(axis=0)
    if not (high - low).min() > 1:
        raise InputError("the nodes lie along one line on the map; give a model that covers an area")
    spacing = np.quantile(KDTree(places).query(places, k=2)[0][:, 1], 0.1)
    step = max(spacing / REFINEMENT, np.sqrt(np.prod(high - low) / most), (high - low).max() / most)
    east, north = (np.linspace(a, b, int((b - a) / step) + 2) for a, b in zip(low, high, strict=True))
    return east, north


def _by_level(points: Floats, level: Ints, values: Floats, targets: Floats, nearest: bool) -> Floats:
    levels, places, weights = [], points[:0], None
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

"""A sparse approximation to the inverse of a spatial covariance (Vecchia 1988).

Points are put in random order, and each is predicted from its nearest predecessors only. The prediction
errors, scaled to unit variance, are the whitened data. Early points are far apart and carry the long
wavelengths; time and memory grow in proportion to the number of points.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.errors import InputError

_BLOCK = 2048


def sparse_inverse_factor(
    points: Floats,
    covariance_at: Callable[[Floats], Floats],
    independent_variance: Floats,
    neighbours: int = 30,
) -> tuple[scipy.sparse.csr_array, Ints]:
    """W with Wᵀ W ≈ C⁻¹, for C = covariance_at(distance) + diag(independent_variance); and the order used."""
    count = len(points)
    order = np.random.default_rng(0).permutation(count)
    points, independent_variance = points[order], independent_variance[order]
    rows, columns, values = [], [], []
    start = 0
    while start < count:
        stop = start + 1 if start < neighbours else min(count, 2 * start, start + _BLOCK)
        own = np.arange(start, stop)
        stencil = np.column_stack([_predecessors(points, start, stop, min(start, neighbours)), own])
        values.append(
            _prediction_error(points[stencil], covariance_at, independent_variance[stencil]).ravel()
        )
        rows.append(np.repeat(own, stencil.shape[1]))
        columns.append(stencil.ravel())
        start = stop
    entries = (order[np.concatenate(rows)], order[np.concatenate(columns)])
    return scipy.sparse.csr_array((np.concatenate(values), entries), shape=(count, count)), order


def _predecessors(points: Floats, start: int, stop: int, count: int) -> Ints:
    """For each point of start:stop, its `count` nearest among the points before it."""
    found = np.zeros((stop - start, count), dtype=int)
    waiting, reach = np.arange(start, stop) if count else np.arange(0), 2 * count + 2
    tree = KDTree(points[:stop])
    while len(waiting):
        near = tree.query(points[waiting], np.arange(1, min(reach, stop) + 1))[1]
        earlier = near < waiting[:, None]
        enough = earlier.sum(axis=1) >= count
        first = np.argsort(~earlier[enough], axis=1, kind="stable")[:, :count]
        found[waiting[enough] - start] = np.take_along_axis(near[enough], first, axis=1)
        waiting, reach = waiting[~enough], 2 * reach
    return found


def _prediction_error(
    stencils: Floats, covariance_at: Callable[[Floats], Floats], independent: Floats
) -> Floats:
    """Weights that give the unit-variance error of predicting each stencil's last point from the others."""
    east, north = (stencils[:, :, None, axis] - stencils[:, None, :, axis] for axis in (0, 1))
    identity = np.eye(stencils.shape[1])
    covariance = covariance_at(np.hypot(east, north)) + independent[:, :, None] * identity
    try:
        weights = np.linalg.solve(covariance, identity[-1])
    except np.linalg.LinAlgError:
        weights = np.zeros_like(independent)
    precision = weights[:, -1] * covariance[:, -1, -1]
    if not ((precision > 0) & (precision < 1e12)).all():
        raise InputError("the covariance is not positive definite; remove repeated points, or set nugget_m")
    return weights / np.sqrt(weights[:, -1:])

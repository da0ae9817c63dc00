"""Voids in a grid of heights: finding those that nothing declares, and filling them."""

import numpy as np

from geodinv.arrays import Bools, Floats, Ints

#: Values that software writes for "no data", among them 16-bit limits that were packed in tenths.
_MARKS = np.array(
    [
        *(sign * size for sign in (-1, 1) for size in (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 8888)),
        *(-500, -888, -3276.8, -3276.7, 3276.7, 6553.5, -10_000, 32767, 32768, 65535, 99999),
    ],
    dtype=np.float32,
)
#: These mark voids too, but a sea or a lake may well be drawn flat at them.
_LEVELS = np.array([-1000, -100, -99, -1, 0], dtype=np.float32)
_EARTH_M = (-11_100.0, 9000.0)
#: A void's wall is at least this high, and this many times the steps between the cells around it.
_WALL_M, _WALL_STEPS = 100.0, 4.0
#: Nearly no sea cliff is this high, let alone a whole coast.
_CLIFF_M = 1000.0


def marked_voids(values: Floats, metres: float) -> Bools:
    """The cells whose value is no height but a mark. `values` times `metres` is the height.

    A patch of one value is a void if that value is a usual mark, or the lowest or an impossible height, and
    if walls far higher than the relief nearby part it from its neighbours. Real ground passes through such a
    value gradually, and a coast is low somewhere.
    """
    voids = np.zeros(values.shape, dtype=bool)
    if np.isnan(values).all():
        return voids
    with np.errstate(over="ignore"):
        grid = values.astype(np.float32)
    low, high = np.nanmin(grid), np.nanmax(grid)
    extremes = [end for end in (low, high) if end * metres < 0 or end * metres > _EARTH_M[1]]
    candidates = {value for value in (*_MARKS, *_LEVELS, *extremes) if low <= value <= high}
    for value in sorted(candidates, key=abs, reverse=True):
        equal = grid == value
        if equal.any() and (found := _walled(grid, equal, value, metres)).any():
            others = grid[~equal & ~np.isnan(grid)]
            unlike = value not in _LEVELS and not others.min() - _WALL_M < value < others.max() + _WALL_M
            voids |= equal if unlike else found
            grid[voids] = np.nan
    return voids


def _walled(grid: Floats, equal: Bools, value: np.floating, metres: float) -> Bools:
    cells, jumps, steps = _shore(grid, equal)
    jumps, steps = abs(metres) * jumps, abs(metres) * steps
    if not (np.abs(jumps) > np.fmax(_WALL_M, np.abs(steps))).any():
        return np.zeros_like(equal)
    from scipy.ndimage import label

    patches, count = label(equal, structure=np.ones((3, 3)))
    owner, known = patches.flat[cells], ~np.isnan(steps)

    def total(weights: Floats | Bools) -> Floats:
        return np.bincount(owner, weights, minlength=count + 1).astype(float)

    shore, size = total(np.ones(len(owner))), np.bincount(patches[equal], minlength=count + 1)
    relief = np.sqrt(total(np.where(known, steps, 0) ** 2) / np.maximum(total(known), 1))
    wall = np.maximum(_WALL_M, _WALL_STEPS * np.maximum(relief, abs(metres) * _usual_step(grid, equal)))
    sure = value in _MARKS or not _EARTH_M[0] < value * metres < _EARTH_M[1]
    if not sure:
        wall = wall if value in _LEVELS else np.maximum(2 * wall, _CLIFF_M / 2)
        edge = np.unique(np.concatenate([patches[0], patches[-1], patches[:, 0], patches[:, -1]]))
        seas = edge[size[edge] > 2 * shore[edge]]
        wall[seas] = np.where((value == 0) & (relief[seas] > 0), np.maximum(wall[seas], _CLIFF_M), np.inf)
    above, below = total(jumps > wall[owner]), total(-jumps > wall[owner])
    # Many equal cells are evidence in themselves, and their patch may straddle ground above and below them.
    share = np.where(size > 3, above + below, np.maximum(above, below)) / np.maximum(shore, 1)
    return (share >= np.where(sure & (size > 3), 0.7, 0.95))[patches]


def _shore(grid: Floats, equal: Bools) -> tuple[Ints, Floats, Floats]:
    """For each pair of an equal cell and a neighbour: the cell, the rise, and the next rise outward."""
    from scipy.ndimage import binary_erosion

    many = np.count_nonzero(equal) > equal.size / 100
    rim = equal & ~binary_erosion(equal, np.ones((3, 3)), border_value=1) if many else equal
    rows, columns = np.divmod(np.flatnonzero(rim), grid.shape[1])

    def outward(down: int, across: int) -> Floats:
        j, i = rows + down, columns + across
        inside = (j >= 0) & (j < grid.shape[0]) & (i >= 0) & (i < grid.shape[1])
        j, i = j * inside, i * inside
        return np.where(inside & ~equal[j, i], grid[j, i], np.nan).astype(float)

    ways = [(j, i) for j in (-1, 0, 1) for i in (-1, 0, 1) if j or i]
    first, second = (np.array([outward(reach * j, reach * i) for j, i in ways]) for reach in (1, 2))
    cells, pairs = np.broadcast_to(rows * grid.shape[1] + columns, first.shape), np.isfinite(first)
    return cells[pairs], (first - grid[rows, columns])[pairs], (second - first)[pairs]


def _usual_step(grid: Floats, equal: Bools) -> float:
    """The median difference of neighbours, from a sample of rows."""
    rows = slice(None, None, len(grid) // 200 + 1)
    steps = np.abs(np.diff(np.where(equal[rows], np.nan, grid[rows]), axis=1))
    return float(np.median(steps[np.isfinite(steps)])) if np.isfinite(steps).any() else 0.0


def filled(values: Floats) -> Floats:
    """NaN bridged linearly along its row and column, the shorter span counting more; else the nearest."""
    total, weight = np.zeros((2, *values.shape))
    _bridge_rows(values, total, weight)
    _bridge_rows(values.T, total.T, weight.T)
    bridged = np.divide(total, weight, out=values.copy(), where=weight > 0)
    if not np.isnan(bridged).any():
        return bridged
    from scipy.ndimage import distance_transform_edt

    return bridged[
        tuple(distance_transform_edt(np.isnan(bridged), return_distances=False, return_indices=True))
    ]


def _bridge_rows(values: Floats, total: Floats, weight: Floats) -> None:
    for j in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = np.flatnonzero(~np.isnan(values[j]))
        if len(known) > 1:
            gaps = known[0] + np.flatnonzero(np.isnan(values[j, known[0] : known[-1]]))
            after = np.searchsorted(known, gaps)
            closeness = 1.0 / ((known[after] - gaps) * (gaps - known[after - 1]))
            total[j, gaps] += closeness * np.interp(gaps, known, values[j, known])
            weight[j, gaps] += closeness

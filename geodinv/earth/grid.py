"""Rectilinear grids in longitude and latitude, or in a projected CRS."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, frozen, unmasked
from geodinv.errors import InputError
from geodinv.frame import transformer, wrap_longitude


def grid_axis(values: ArrayLike, name: str) -> Floats:
    """A checked axis: two or more increasing values, not always evenly spaced."""
    axis = frozen(values, name, (None,))
    if len(axis) < 2 or (np.diff(axis) <= 0).any():
        raise InputError(f"{name} must hold two or more increasing values")
    return axis


def grid_coordinates(
    lon: ArrayLike, lat: ArrayLike, easting: Floats, crs: str | None
) -> tuple[Floats, Floats]:
    """Points in the coordinates of a grid with this easting axis."""
    east, north = unmasked(lon), unmasked(lat)
    if crs is not None:
        east, north = transformer(crs).transform(east, north)
    if crs is None or _is_in_degrees(crs):
        east = wrap_longitude(east, (easting[0] + easting[-1]) / 2)
    return np.asarray(east), np.asarray(north)


@lru_cache(maxsize=16)
def _is_in_degrees(crs: str) -> bool:
    target = transformer(crs).target_crs
    return target is not None and target.is_geographic


def interpolate(
    axes: Sequence[Floats], values: Floats, points: Sequence[ArrayLike], nearest: bool = False
) -> Floats:
    """Multilinear or nearest-node values at points; beyond the grid, its edge values extend outward.

    A point that is NaN gives NaN.
    """
    cells, fractions = [], []
    for axis, coordinate in zip(axes, np.broadcast_arrays(*points), strict=True):
        position = np.interp(coordinate, axis, np.arange(len(axis)))
        cell = np.fmin(np.floor(position), len(axis) - 2).astype(int)
        cells.append(cell)
        fractions.append(position - cell)
    if nearest:
        nodes = tuple(cell + (part > 0.5) for cell, part in zip(cells, fractions, strict=True))
        return values[nodes] + 0 * sum(fractions)
    total = np.zeros(np.shape(cells[0]))
    for corner in product((0, 1), repeat=len(axes)):
        term = values[tuple(cell + step for cell, step in zip(cells, corner, strict=True))]
        for part, step in zip(fractions, corner, strict=True):
            term = term * (part if step else 1 - part)
        total += term
    return total

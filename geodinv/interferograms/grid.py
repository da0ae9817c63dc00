"""The nodes of a map grid, on which a forward model is drawn."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodinv import limits
from geodinv.arrays import Floats, assign, check_positive, frozen
from geodinv.data.kinds import check_directions
from geodinv.errors import InputError
from geodinv.frame import check_coordinates, wrap_longitude

#: West, east, south and north, in degrees.
Bounds = tuple[float, float, float, float]


def checked_bounds(bounds: ArrayLike) -> Bounds:
    """Bounds whose east exceeds their west, also across the antimeridian.

    >>> checked_bounds([179, -179, 50, 52])
    (179.0, 181.0, 50.0, 52.0)
    """
    given = frozen(bounds, "bounds", (4,))
    west, east, south, north = map(float, given)
    check_coordinates(given[:2], given[2:])
    east += 360 * (east < west)
    if not (0 < east - west <= 180 and south < north):
        raise InputError(
            f"bounds are {reprlib.repr(given.tolist())}; give west, east, south, north, in that order"
        )
    return west, east, south, north


@dataclass(frozen=True, kw_only=True)
class MapGrid:
    """Nodes `spacing_deg` apart, from the south-west corner of `bounds` (west, east, south, north).

    >>> MapGrid(bounds=(13.0, 13.2, 42.0, 42.1), spacing_deg=0.1).shape
    (2, 3)
    """

    bounds: Bounds
    spacing_deg: float

    def __post_init__(self) -> None:
        check_positive(spacing_deg=self.spacing_deg)
        assign(self, bounds=checked_bounds(self.bounds))
        west, east, south, north = self.bounds
        nodes = ((east - west) / self.spacing_deg + 1) * ((north - south) / self.spacing_deg + 1)
        limits.check_limit(nodes, limits.GRID_NODES, "grid nodes", "give a wider spacing or smaller bounds")
        if min(self.shape) < 2:
            raise InputError(
                f"a spacing of {self.spacing_deg:g} is wider than the bounds; give it in degrees"
            )

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        west, east, south, north = self.bounds
        rows, columns = (int(span / self.spacing_deg + 1e-6) + 1 for span in (north - south, east - west))
        return rows, columns

    @property
    def lon(self) -> Floats:
        """The columns, which increase past 180 on a grid across the antimeridian."""
        return self.bounds[0] + self.spacing_deg * np.arange(self.shape[1])

    @property
    def lat(self) -> Floats:
        """The rows, from the south."""
        return np.minimum(self.bounds[2] + self.spacing_deg * np.arange(self.shape[0]), 90)

    def nodes(self) -> tuple[Floats, Floats]:
        """Longitude (-180..180) and latitude of every node, row after row from the south."""
        lon, lat = np.meshgrid(wrap_longitude(self.lon, 0), self.lat)
        return lon.ravel(), lat.ravel()

    def vectors(self, displacement_m: ArrayLike) -> Floats:
        """`[row, column, component]` of vectors given in the order of `nodes`."""
        flat = frozen(displacement_m, "displacement_m", (self.shape[0] * self.shape[1], 3), allow_nan=True)
        return flat.reshape(*self.shape, 3)


def checked_look(look: ArrayLike) -> Floats:
    """One unit vector from the ground to the satellite."""
    vector = frozen(look, "look", (3,))
    check_directions("insar", vector)
    return vector / np.linalg.norm(vector)

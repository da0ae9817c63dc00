"""The height of the ground."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, assign, frozen, unmasked
from geodinv.earth.grid import grid_axis, grid_coordinates, interpolate
from geodinv.earth.voids import filled
from geodinv.errors import InputError, warn
from geodinv.frame import check_coordinates

_HIGHEST_GROUND_M = 20_000.0


@dataclass(frozen=True, eq=False)
class Topography:
    """Heights above sea level at the nodes of a grid, without voids.

    `height_m[j, i]` stands at `easting[i]`, `northing[j]`. The axes increase; they are longitude and
    latitude, or the coordinates of `crs`. Beyond the grid its edge heights extend outward. Masked heights
    are filled from those around them.
    """

    easting: Floats
    northing: Floats
    height_m: Floats
    crs: str | None = None
    source: str = field(default="the DEM", compare=False)

    def __post_init__(self) -> None:
        easting, northing = grid_axis(self.easting, "easting"), grid_axis(self.northing, "northing")
        height = _heights(self.height_m, (len(northing), len(easting)))
        if self.crs is None:
            check_coordinates(easting[len(easting) // 2], northing)
        if np.abs(height).max() > _HIGHEST_GROUND_M:
            raise InputError(
                f"a height is {height.flat[np.abs(height).argmax()]:g} m; "
                "give heights in metres, and declare the value that marks voids"
            )
        assign(self, easting=easting, northing=northing, height_m=height)

    def __repr__(self) -> str:
        (rows, columns), low, high = self.height_m.shape, self.height_m.min(), self.height_m.max()
        return f"<Topography: {columns} x {rows} nodes, {low:.0f} to {high:.0f} m>"

    def height(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Bilinear height in m."""
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        return interpolate((self.northing, self.easting), self.height_m, (north, east))

    def mean_height(self, lon: ArrayLike, lat: ArrayLike, east_reach: Floats, north_reach: Floats) -> Floats:
        """The mean height in boxes that reach so far from points, in the units of the grid's axes.

        A box is at least one cell wide, and then gives the bilinear height.
        """
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        (left, right), (low, high) = (
            _span(east, east_reach, self.easting),
            _span(north, north_reach, self.northing),
        )
        corners = np.stack([low, low, high, high]), np.stack([left, right, left, right])
        sums = interpolate(
            [np.arange(1.0 * n) for n in self._running_sums.shape], self._running_sums, corners
        )
        return self.height_m[0, 0] + (sums[0] - sums[1] - sums[2] + sums[3]) / ((right - left) * (high - low))

    @cached_property
    def _running_sums(self) -> Floats:
        sums = np.zeros(np.add(self.height_m.shape, 1))
        np.subtract(self.height_m, self.height_m[0, 0], out=sums[1:, 1:])
        return np.cumsum(np.cumsum(sums, axis=0, out=sums), axis=1, out=sums)

    def covers(self, lon: ArrayLike, lat: ArrayLike) -> Bools:
        """Whether points lie on the grid, whose outer cells reach half a step past their nodes."""
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        return _within(east, self.easting) & _within(north, self.northing)


def _heights(values: Floats, shape: tuple[int, int]) -> Floats:
    if np.ma.is_masked(values) and values.shape == shape and np.isfinite(known := unmasked(values)).any():
        warn(f"{np.isnan(known).sum()} height(s) are masked, and were filled from those around them")
        values = filled(known)
    return frozen(values, "height_m", shape)


def _span(centre: Floats, reach: Floats, axis: Floats) -> tuple[Floats, Floats]:
    """The ends of a box in cells from the grid's outer edge. It narrows near that edge, to stay centred."""
    low, middle, high = (np.interp(centre + side * reach, axis, np.arange(len(axis))) for side in (-1, 0, 1))
    half = np.maximum(np.minimum(middle - low, high - middle), 0.5)
    return middle + 0.5 - half, middle + 0.5 + half


def _within(values: Floats, axis: Floats) -> Bools:
    return (values >= 1.5 * axis[0] - 0.5 * axis[1]) & (values <= 1.5 * axis[-1] - 0.5 * axis[-2])

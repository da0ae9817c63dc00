"""The height of the ground."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, assign, frozen
from geodinv.earth.grid import grid_axis, grid_coordinates, interpolate
from geodinv.errors import InputError
from geodinv.frame import check_coordinates

_HIGHEST_GROUND_M = 20_000.0


@dataclass(frozen=True, eq=False)
class Topography:
    """Heights above sea level at the nodes of a grid, without voids.

    `height_m[j, i]` stands at `easting[i]`, `northing[j]`. The axes increase; they are longitude and
    latitude, or the coordinates of `crs`. Beyond the grid its edge heights extend outward.
    """

    easting: Floats
    northing: Floats
    height_m: Floats
    crs: str | None = None
    source: str = field(default="the DEM", compare=False)

    def __post_init__(self) -> None:
        easting, northing = grid_axis(self.easting, "easting"), grid_axis(self.northing, "northing")
        height = frozen(self.height_m, "height_m", (len(northing), len(easting)))
        if self.crs is None:
            check_coordinates(easting[len(easting) // 2], northing)
        if np.abs(height).max() > _HIGHEST_GROUND_M:
            raise InputError(
                f"a height is {height.flat[np.abs(height).argmax()]:g} m; "
                "give heights in metres, and declare the value that marks voids"
            )
        assign(self, easting=easting, northing=northing, height_m=height)

    def height(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Bilinear height in m."""
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        return interpolate((self.northing, self.easting), self.height_m, (north, east))

    def covers(self, lon: ArrayLike, lat: ArrayLike) -> Bools:
        """Whether points lie on the grid, whose outer cells reach half a step past their nodes."""
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        return _within(east, self.easting) & _within(north, self.northing)


def _within(values: Floats, axis: Floats) -> Bools:
    return (values >= 1.5 * axis[0] - 0.5 * axis[1]) & (values <= 1.5 * axis[-1] - 0.5 * axis[-2])

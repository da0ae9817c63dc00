"""A geocoded, unwrapped interferogram."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, assign, unmasked
from geodinv.data.kinds import ALONG_SIGHT, Kind, check_directions
from geodinv.earth.grid import grid_axis, grid_coordinates
from geodinv.errors import InputError
from geodinv.frame import transformer, wrap_longitude
from geodinv.interferograms.look import check_swath, checked_wavelength_m

_LARGEST_LOS_M = 100.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Interferogram:
    """`los_m[j, i]`, positive toward the satellite and NaN for no data, at `easting[i]`, `northing[j]`.

    The axes hold pixel centres and increase about evenly; they are lon and lat, or the coordinates of
    `crs`. `look` is the unit vector (true east, north, up) from the ground to the satellite: one, or one for
    each pixel. A pixel without a look vector has no data. `coherence` runs from 0 to 1.

    Another `kind` of image holds the motion along another `look`: the direction of flight, or east, north
    or up.
    """

    easting: Floats
    northing: Floats
    los_m: Floats
    look: Floats
    coherence: Floats | None = None
    crs: str | None = None
    wavelength_m: float | None = None
    name: str = "insar"
    kind: Kind = "insar"

    def __post_init__(self) -> None:
        easting, northing = _even_axis(self.easting, "easting"), _even_axis(self.northing, "northing")
        assign(self, easting=easting, northing=northing)
        if self.crs is None and (np.abs(easting).max() > 361 or np.abs(northing).max() > 90):
            raise InputError("the grid is not in degrees; give its crs, or geocode it first")
        if not (np.isfinite(self.pixel_m).all() and self.pixel_m.min() > 0.01):
            raise InputError("the pixels have no size on the ground; check the grid's steps and its crs")
        if self.wavelength_m is not None:
            checked_wavelength_m(self.wavelength_m)
        los = _pixels(self.los_m, "los_m", self.shape)
        look = _pixels(self.look, "look", (3,) if np.ndim(self.look) == 1 else (*self.shape, 3))
        los[~(np.isfinite(los) & np.isfinite(look).all(axis=-1))] = np.nan
        if look.ndim == 3:
            look[np.isnan(los)] = np.nan
        check_directions(self.kind, look)
        if look.ndim == 3 and self.kind in ALONG_SIGHT:
            check_swath(look, self.pixel_m)
        _check_displacement(los)
        los.setflags(write=False)
        assign(self, los_m=los, look=np.broadcast_to(look, (*self.shape, 3)))
        if self.coherence is not None:
            assign(self, coherence=_checked_coherence(self.coherence, self.shape))

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<Interferogram {self.name!r}: {columns} x {rows} pixels, {self.valid.mean():.0%} with data>"

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return len(self.northing), len(self.easting)

    @property
    def valid(self) -> Bools:
        """The pixels that have data."""
        return ~np.isnan(self.los_m)

    @cached_property
    def pixel_m(self) -> Floats:
        """The mean width and height of a pixel on the ground, across the middle of the scene."""
        last = np.array(self.shape[::-1]) - 1
        start, end = (
            self.to_geographic(last * ends) for ends in ([[0, 0.5], [0.5, 0]], [[1, 0.5], [0.5, 1]])
        )
        return np.asarray(pyproj.Geod(ellps="WGS84").inv(*start, *end)[2]) / last

    def to_pixels(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Column and row, along a new last axis; whole numbers are pixel centres."""
        east, north = grid_coordinates(lon, lat, self.easting, self.crs)
        return np.stack([index_on(self.easting, east), index_on(self.northing, north)], axis=-1)

    def to_map(self, pixels: ArrayLike) -> Floats:
        """Easting and northing of columns and rows, along the last axis."""
        column, row = np.moveaxis(unmasked(pixels), -1, 0)
        east = _extended(column, np.arange(self.shape[1], dtype=float), self.easting)
        return np.stack([east, _extended(row, np.arange(self.shape[0], dtype=float), self.northing)], axis=-1)

    def to_geographic(self, pixels: ArrayLike) -> tuple[Floats, Floats]:
        """The inverse of `to_pixels`, with longitudes in -180..180."""
        east, north = np.moveaxis(self.to_map(pixels), -1, 0)
        if self.crs is not None:
            east, north = transformer(self.crs).transform(east, north, direction="INVERSE")
        with np.errstate(invalid="ignore"):
            return wrap_longitude(east, 0), np.asarray(north)


def index_on(axis: Floats, values: Floats) -> Floats:
    """The fractional index of values on an increasing axis, and beyond its ends."""
    return _extended(values, axis, np.arange(len(axis), dtype=float))


def _extended(at: Floats, known: Floats, values: Floats) -> Floats:
    beyond = at - np.clip(at, known[0], known[-1])
    return np.interp(at, known, values) + beyond * (values[-1] - values[0]) / (known[-1] - known[0])


def _even_axis(values: ArrayLike, name: str) -> Floats:
    axis = grid_axis(values, name)
    even, step = np.linspace(axis[0], axis[-1], len(axis), retstep=True)
    if np.abs(axis - even).max() > max(step, 0.01 * np.ptp(axis)):
        raise InputError(f"{name} is not evenly spaced; resample the interferogram on a regular grid")
    return axis


def _pixels(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
    """A copy in single precision, which holds more digits than any radar and halves a large scene."""
    if np.iscomplexobj(values):
        raise InputError(f"{name} is complex; give real numbers, from the unwrapped phase")
    try:
        with np.errstate(over="ignore"):
            array = np.ma.filled(np.ma.array(values, dtype=np.float32, copy=True), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers ({error})") from error
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}; give shape {shape}")
    return array


def _check_displacement(los_m: Floats) -> None:
    if np.isnan(los_m).all():
        raise InputError("no pixel has both a displacement and a look vector; check the files and bounds")
    largest = np.nanmax(np.abs(los_m))
    if largest > _LARGEST_LOS_M:
        raise InputError(
            f"a displacement is {largest:.4g} m; check the units, the byte order and the no-data value"
        )


def _checked_coherence(given: ArrayLike, shape: tuple[int, int]) -> Floats:
    coherence = _pixels(given, "coherence", shape)
    wrong = (coherence < 0) | (coherence > 1.001)
    if wrong.any():
        raise InputError(f"a coherence is {coherence[wrong][0]:.4g}; give values from 0 to 1")
    coherence.setflags(write=False)
    return coherence

"""A raster on disk, opened but not yet read, and the window of it that a region needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyproj

from geodinv import limits
from geodinv.arrays import Floats, Ints, frozen
from geodinv.errors import InputError, warn
from geodinv.frame import transformer, wrap_longitude

#: West, east, south and north in degrees. East exceeds 180 across the antimeridian.
Bounds = tuple[float, float, float, float]


class OutsideBoundsError(InputError):
    """A grid that has nothing in the region asked for."""


@dataclass(frozen=True)
class Source:
    """`read(rows, columns)` gives values, NaN in voids. The axes are cell centres, in the file's order."""

    format: str
    easting: Floats
    northing: Floats
    read: Callable[[slice, slice], Floats]
    crs: str | None = None
    units: str | None = None
    tags: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Header:
    """What a file says of itself: the name of each band, by its number, or of each variable; and its tags."""

    labels: Mapping[int | str, str]
    tags: Mapping[str, str] = field(default_factory=dict)


def centres(first: float, step: float, count: int) -> Floats:
    """An even axis, refused before it is made if it is absurdly long."""
    limits.check_limit(count, limits.RASTER_SIDE, "cells along a side", "crop the raster")
    with np.errstate(all="ignore"):
        return first + step * np.arange(count)


def settle_crs(stated: str | None, given: str | None, easting: Floats, northing: Floats) -> str | None:
    """The CRS of a grid from the file's word and the user's, or None for WGS84 longitude and latitude."""
    for axis in (easting, northing):
        if len(axis) < 2 or not np.isfinite(axis).all() or abs(np.sign(np.diff(axis)).sum()) < len(axis) - 1:
            raise InputError("the grid's coordinates are not two or more ordered values; correct its header")
    if stated and given and not _crs(stated).equals(_crs(given), ignore_axis_order=True):
        warn(f"the file's own map, {_crs(stated).name}, is replaced by crs = {given!r}")
    crs = given or stated
    if crs is not None and not _is_wgs84(crs):
        return crs
    if easting.min() < -361 or easting.max() > 541 or np.abs(northing).max() > 90 + 1e-6:
        raise InputError(
            f"the coordinates ({easting[0]:g}, {northing[0]:g}) are not degrees, and the file names no map "
            'for them; set crs, such as "EPSG:32633"'
        )
    return None


def _crs(text: str) -> pyproj.CRS:
    target = transformer(text).target_crs
    assert target is not None
    return target


def _is_wgs84(text: str) -> bool:
    """Datums on the ellipsoid of WGS84 or GRS80, such as NAD83, lie within a few metres of it."""
    if text == "EPSG:4326":
        return True
    crs = _crs(text).to_2d()
    if not crs.is_geographic or crs.is_derived or crs.ellipsoid is None or crs.prime_meridian is None:
        return False
    return abs(crs.ellipsoid.semi_major_metre - 6_378_137) < 1 and crs.prime_meridian.longitude == 0


def crs_name(crs: str | None) -> str:
    return "WGS84 degrees" if crs is None else crs if len(crs) < 30 else _crs(crs).name


def window(
    easting: Floats, northing: Floats, crs: str | None, bounds: Bounds | None, *, crop: bool = True
) -> tuple[Ints, Ints, Floats]:
    """The rows and columns around a region, from south and west, and the eastings of those columns.

    A grid around the globe is cut opposite the region, so that the eastings do not jump inside it.
    """
    if bounds is not None:
        west, east, south, north = _on_map(bounds, crs)
    if bounds is not None and crs is None:
        middle, span = (west + east) / 2, np.ptp(easting)
        if span + 1.5 * span / (len(easting) - 1) >= 360:
            easting = wrap_longitude(easting, middle)
        else:
            easting = easting + (wrap_longitude(easting.mean(), middle) - easting.mean()).round()
    columns, rows = np.unique(easting.round(9), return_index=True)[1], np.argsort(northing)
    if bounds is not None:
        across, along = _span(easting[columns], west, east), _span(northing[rows], south, north)
        if across is None or along is None:
            raise OutsideBoundsError(
                f"the grid spans {easting.min():g} to {easting.max():g} east and {northing.min():g} to "
                f"{northing.max():g} north, and misses the fault's region, lon {bounds[0]:.4g} to "
                f"{bounds[1]:.4g}, lat {bounds[2]:.4g} to {bounds[3]:.4g}; give one that covers the fault"
            )
        if crop:
            columns, rows = columns[across], rows[along]
    easting = easting[columns]
    if crs is None and not -180 <= (middle := easting[len(easting) // 2]) <= 360:
        easting = easting - 360 * np.sign(middle)
    return rows, columns, easting


def _on_map(bounds: Bounds, crs: str | None) -> Bounds:
    west, east, south, north = frozen(bounds, "bounds", (4,)).tolist()
    east += 360 * (east < west)
    if not (west < east and south < north):
        raise InputError(f"bounds are {bounds}; give west, east, south, north, in that order")
    if crs is None:
        return west, east, south, north
    lon, lat = np.meshgrid(np.linspace(west, east, 41), np.linspace(max(south, -90), min(north, 90), 41))
    points = np.column_stack(transformer(crs).transform(lon.ravel(), lat.ravel()))
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) == 0:
        raise OutsideBoundsError(f"the fault's region is off the map {crs_name(crs)}; check crs")
    return points[:, 0].min(), points[:, 0].max(), points[:, 1].min(), points[:, 1].max()


def _span(axis: Floats, low: float, high: float) -> slice | None:
    """The nodes of an increasing axis from the last below `low` to the first above `high`."""
    if high < 1.5 * axis[0] - 0.5 * axis[1] or low > 1.5 * axis[-1] - 0.5 * axis[-2]:
        return None
    start = int(np.clip(np.searchsorted(axis, low) - 1, 0, len(axis) - 2))
    return slice(start, max(int(np.searchsorted(axis, high, side="right")) + 1, start + 2))


def read_indexed(read: Callable[[slice, slice], Floats], rows: Ints, columns: Ints) -> Floats:
    """The values, in the last two axes, at neighbouring rows and at runs of neighbouring columns."""
    parts = []
    for run in np.split(columns, np.flatnonzero(np.abs(np.diff(columns)) != 1) + 1):
        block = read(slice(int(rows.min()), int(rows.max()) + 1), slice(int(run.min()), int(run.max()) + 1))
        parts.append(block[..., :: 1 if rows[0] <= rows[-1] else -1, :: 1 if run[0] <= run[-1] else -1])
    return np.concatenate(parts, axis=-1)

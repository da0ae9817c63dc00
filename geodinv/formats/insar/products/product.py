"""What a processor's files say about an interferogram, before any pixel is read."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyproj

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.notes import note
from geodinv.formats.rasters.reader import Bounds, Raster
from geodinv.formats.rasters.source import Source, centres, crs_name, read_indexed, settle_crs, window
from geodinv.frame import transformer, wrap_longitude
from geodinv.interferograms.scene import index_on

#: Reads the window of one raster that a region needs, on the user's CRS if one is given.
Layer = Callable[[Bounds | None, str | None], Raster]
#: One number for the scene, a layer, or a function of a grid.
Field = float | Layer

SENTINEL_1_WAVELENGTH_M = 299_792_458 / 5.405e9


@dataclass(frozen=True, kw_only=True)
class Product:
    """`units` and `los_positive` are None where the files and the processor's convention leave them open.

    `geometry` finds the viewing angles or components, by their names in `geometry.FORMULAS`. `coherence` is
    a file or a layer. `dates` are those of the reference and the secondary image, as YYYYMMDD.
    """

    processor: str
    layer: Layer
    units: str | None = None
    los_positive: str | None = None
    zero_is_void: bool = False
    wavelength_m: float | None = None
    geometry: Callable[[], Mapping[str, "Field | Surface"]] = field(default=dict)
    side: str | None = None
    coherence: Callable[[], Path | Layer | None] = field(default=lambda: None)
    dates: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False)
class Surface:
    """A smooth quantity known at a few places: a plane through them, or a quadric if there are many."""

    lon: Floats
    lat: Floats
    values: Floats

    def on(self, grid: Raster) -> Floats:
        def terms(lon: Floats, lat: Floats) -> list[Floats]:
            x, y = wrap_longitude(lon - self.lon[0], 0), lat - self.lat[0]
            return [np.ones_like(x), x, y, *([x * x, x * y, y * y] if len(self.lon) > 20 else [])]

        known = np.column_stack(terms(self.lon, self.lat))
        weights, _, rank, _ = np.linalg.lstsq(known, self.values, rcond=1e-9)
        if rank < known.shape[1]:
            raise InputError("the look directions are known along a line only; give them across the scene")
        rows = (terms(*_lon_lat(grid, row)) for row in range(len(grid.northing)))
        return np.array([weights @ np.array(row) for row in rows], dtype=np.float32)


def _lon_lat(grid: Raster, row: int) -> tuple[Floats, Floats]:
    east, north = grid.easting, np.full(len(grid.easting), grid.northing[row])
    return (
        (east, north)
        if grid.crs is None
        else transformer(grid.crs).transform(east, north, direction="INVERSE")
    )


def resampled(raster: Raster, grid: Raster) -> Floats:
    """A raster on a grid, and NaN off it. The nearest cell is taken, so angles need no unwrapping."""
    if raster.crs != grid.crs and not pyproj.CRS(raster.crs or 4326).equals(grid.crs or 4326):
        places = (_lon_lat(grid, row) for row in range(len(grid.northing)))
        to_map = transformer(raster.crs or "EPSG:4326").transform
        return np.array([_nearest(raster, *to_map(*place)) for place in places])
    return _nearest(raster, grid.easting, grid.northing[:, None])


def _nearest(raster: Raster, east: Floats, north: Floats) -> Floats:
    if raster.crs is None:
        east = wrap_longitude(east, raster.easting.mean())
    row, column = (
        np.rint(np.nan_to_num(index_on(axis, at), nan=-1).clip(-1, len(axis))).astype(int)
        for axis, at in ((raster.northing, north), (raster.easting, east))
    )
    # The border of NaN is both the row after the last and row -1.
    return np.pad(raster.values.astype(np.float32), (0, 1), constant_values=np.nan)[row, column]


def read_window(path: Path, source: Source, bounds: Bounds | None, crs: str | None) -> Raster:
    """The part of an opened raster that a region needs."""
    crs = settle_crs(source.crs, crs, source.easting, source.northing)
    rows, columns, easting = window(source.easting, source.northing, crs, bounds)
    limits.check_limit(len(rows) * len(columns), limits.RASTER_CELLS, "pixels", "give smaller bounds")
    note(path, f"{source.format} of {len(source.northing)} x {len(source.easting)} cells, in {crs_name(crs)}")
    with np.errstate(invalid="ignore", over="ignore"):
        values = read_indexed(source.read, rows, columns).astype(np.float32)
        values[~np.isfinite(values)] = np.nan
    return Raster(easting, source.northing[rows], values, crs, source.units, source.tags)


def number(keys: Mapping[str, object], key: str) -> float:
    """A finite number from a header."""
    if key not in keys:
        raise InputError(f"the header has no {key}; add it")
    try:
        value = float(keys[key])  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"{key} is {str(keys[key])[:40]!r} in the header; give a number")
    return value


def optional_number(keys: Mapping[str, object], *names: str) -> float | None:
    """The first of some numbers that a header has."""
    return next((number(keys, name) for name in names if name in keys), None)


def header_axes(keys: Mapping[str, str], shape: Sequence[int], inset: float = 0.5) -> tuple[Floats, Floats]:
    """Easting and northing by the keys of ROI_PAC and MintPy; X_FIRST lies `inset` pixels before a centre."""
    if "X_FIRST" not in keys:
        raise InputError("the file is in radar coordinates (it has no X_FIRST); geocode it first")
    (x, dx), (y, dy) = ((number(keys, f"{axis}_FIRST"), number(keys, f"{axis}_STEP")) for axis in "XY")
    return centres(x + inset * dx, dx, shape[1]), centres(y + inset * dy, dy, shape[0])


def header_crs(keys: Mapping[str, str]) -> str | None:
    """The map by the keys of ROI_PAC and MintPy."""
    if keys.get("EPSG", "").isdecimal():
        return f"EPSG:{keys['EPSG']}"
    # A band letter S would be north of the equator; MintPy's S is the southern hemisphere.
    if zone := re.fullmatch(r"(\d\d?)([NS])", keys.get("UTM_ZONE", "").upper()):
        return f"EPSG:{(32600 if zone[2] == 'N' else 32700) + int(zone[1])}"
    return None


def date_pair(text: str) -> tuple[str, str] | None:
    """Two dates in a name or key. Years of two digits count from 1990.

    >>> date_pair("geo_991231-000105"), date_pair("S1AA_20161223T070700_20170116T070658_VV")
    (('19991231', '20000105'), ('20161223', '20170116'))
    """
    date = r"((?:19|20)?\d\d[01]\d[0-3]\d)(?:T\d{6})?"
    found = re.search(rf"(?<!\d){date}[-_]{date}(?!\d)", text)
    if found is None:
        return None
    first, second = (
        day if len(day) == 8 else ("19" if day[0] == "9" else "20") + day for day in found.groups()
    )
    return first, second


def beside(path: Path, pattern: str, folders: Sequence[str] = (".",), *, key: str) -> Path | None:
    """The one file whose whole name matches, in the first of some folders near a file that has any."""
    for folder in folders:
        place = path.parent / folder if ".." not in folder else (path.resolve().parent / folder).resolve()
        try:
            found = sorted(p for p in place.iterdir() if re.fullmatch(pattern, p.name, re.IGNORECASE))
        except OSError:
            continue
        if len(found) > 1:
            raise InputError(f"both {found[0].name} and {found[1].name} could belong to it; set {key}")
        if found:
            return found[0]
    return None

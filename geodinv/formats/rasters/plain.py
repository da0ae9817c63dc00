"""Rasters that need no library: ESRI ASCII grids, SRTM tiles, and tables of x, y and z."""

import gzip
import math
import re
import warnings
import zipfile
import zlib
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError
from geodinv.formats.rasters.source import Source, centres
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, parse_table
from geodinv.formats.text import opened, read_text

_ESRI_KEY = re.compile(
    r"(?i)\s*+(ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|nodata(?:_value)?)[ \t]++(\S+)"
)
_XYZ = {
    "x": Column("lon|long|longitude|easting|east"),
    "y": Column("lat|latitude|northing|north"),
    "z": Column("h|height|elev|elevation|alt|altitude|topo|topography|value"),
}
_HGT_VOID = -32768
_HGT_SHAPES = {2 * math.prod(shape): shape for shape in ((1201, 1201), (3601, 3601), (3601, 1801))}


def open_text(path: Path) -> Source:
    """An ESRI ASCII grid or a table of the nodes of a grid, with the CRS of a .prj file beside it."""
    text = read_text(path)
    beside = next((p for p in (path.with_suffix(".prj"), path.with_suffix(".PRJ")) if p.is_file()), None)
    crs = None if beside is None else _projection(beside)
    return _esri_ascii(text, crs) if _ESRI_KEY.match(text) else _xyz(text, path, crs)


def _projection(path: Path) -> str | None:
    text = read_text(path).strip()
    # ArcInfo's older form is no WKT. Without it, degrees are still known by their range, and metres need crs.
    return None if not text or text.lower().startswith("projection") else text


def _esri_ascii(text: str, crs: str | None) -> Source:
    header, position = {}, 0
    while found := _ESRI_KEY.match(text, position):
        key, position = found[1].lower().replace("centre", "center").removesuffix("_value"), found.end()
        try:
            header[key] = float(found[2].replace(",", "."))
        except ValueError:
            raise InputError(f"{found[1]} is {found[2][:40]!r} in the header; give a number") from None
    easting, northing = _esri_axis(header, "x", "ncols"), _esri_axis(header, "y", "nrows")[::-1]
    limits.check_limit(len(easting) * len(northing), limits.RASTER_CELLS, "cells", "crop the grid")
    values = _esri_values(text, position)
    if values.size != len(easting) * len(northing):
        raise InputError(
            f"{values.size} values follow a header of {len(northing)} rows and {len(easting)} columns; "
            "the file may be cut short, so export it again"
        )
    values[values == header.get("nodata", -9999)] = np.nan
    grid = values.reshape(len(northing), len(easting))
    return Source("an ESRI ASCII grid", easting, northing, lambda rows, columns: grid[rows, columns], crs)


def _esri_axis(header: dict[str, float], axis: str, count_key: str) -> Floats:
    count, step = header.get(count_key, 0.0), header.get(f"d{axis}", header.get("cellsize", 0.0))
    if not (count >= 2 and count.is_integer()):
        raise InputError(f"the header needs {count_key}, a whole number of 2 or more; add or correct it")
    if not 0 < step < np.inf:
        raise InputError("the header needs a positive cellsize; add or correct it")
    if f"{axis}llcorner" not in header and f"{axis}llcenter" not in header:
        raise InputError(f"the header has no {axis}llcorner or {axis}llcenter; add one")
    return centres(
        header.get(f"{axis}llcenter", header.get(f"{axis}llcorner", 0) + step / 2), step, int(count)
    )


def _esri_values(text: str, position: int) -> Floats:
    body = text[position:].replace(",", ".").replace("−", "-")
    try:
        with warnings.catch_warnings(action="error"):  # NumPy before 2.3 only warns of what it cannot read.
            return np.fromstring(body, sep=" ") if body.strip() else np.zeros(0)
    except (ValueError, DeprecationWarning):
        word = r"(?i)(?<!\S)(?![+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?|nan|inf)(?!\S))\S+"
        bad = re.search(word, body)
        line = text.count("\n", 0, position + (bad.start() if bad else 0)) + 1
        raise InputError(
            f"line {line} holds {bad[0][:40] if bad else 'text'!r}; give numbers, and NODATA_value for voids"
        ) from None


def _xyz(text: str, path: Path, crs: str | None) -> Source:
    layout = find_layout(text)
    headless = layout.width == 3 and layout.first_row == layout.content[0] and "#" not in text[:10_000]
    table = parse_table(text, path, _XYZ, columns=list(_XYZ) if headless else None)
    if table.unit("x") not in (None, "deg", "m"):
        raise InputError(f"{table.title('x')} is in {table.unit('x')}; give degrees or metres")
    (easting, column), (northing, row) = (
        np.unique(table.numbers(name), return_inverse=True) for name in "xy"
    )
    if len(easting) * len(northing) > 4 * len(table):
        raise InputError(
            "the points do not lie on a grid; grid them first, as with `gmt surface` or gdal_grid"
        )
    grid = np.full((len(northing), len(easting)), np.nan)
    grid[row, column] = table.as_written("z")
    return Source("a table of grid nodes", easting, northing, lambda j, i: grid[j, i], crs, table.unit("z"))


def open_hgt(path: Path) -> Source:
    """An SRTM tile: big-endian heights on the nodes of one degree, named for its south-west corner."""
    corner = re.search(r"(?i)([ns])(\d\d)([ew])(\d\d\d)", path.name)
    if corner is None:
        raise InputError("an SRTM tile is placed by its name alone; restore a name like N34W119.hgt")
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    content = _unpacked_tile(path)
    if len(content) not in _HGT_SHAPES:
        raise InputError("the size is not that of an SRTM tile of 1201 or 3601 rows; fetch it again")
    heights = np.frombuffer(content, dtype=">i2").reshape(_HGT_SHAPES[len(content)])

    def read(rows: slice, columns: slice) -> Floats:
        return np.where(heights[rows, columns] == _HGT_VOID, np.nan, heights[rows, columns])

    easting, northing = (
        np.linspace(west, west + 1, heights.shape[1]),
        np.linspace(south + 1, south, len(heights)),
    )
    return Source("an SRTM tile", easting, northing, read, "EPSG:4326", "m")


def _unpacked_tile(path: Path) -> bytes:
    enough = max(_HGT_SHAPES) + 1
    with opened(path) as file:
        try:
            if path.suffix.lower() == ".zip":
                archive = zipfile.ZipFile(file)
                return archive.open(max(archive.infolist(), key=lambda member: member.file_size)).read(enough)
            return (gzip.GzipFile(fileobj=file) if path.suffix.lower() == ".gz" else file).read(enough)
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError) as error:
            raise InputError(f"the archive is damaged ({error}); fetch it again") from error

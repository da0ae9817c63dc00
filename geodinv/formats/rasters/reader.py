"""The window that is needed of any georeferenced raster."""

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, Ints
from geodinv.errors import InputError, located
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.gdal import gdal_header, open_gdal
from geodinv.formats.rasters.netcdf import is_netcdf, netcdf_header, open_netcdf
from geodinv.formats.rasters.plain import open_hgt, open_text
from geodinv.formats.rasters.source import (
    Bounds,
    Header,
    OutsideBoundsError,
    Source,
    crs_name,
    read_indexed,
    settle_crs,
    window,
)
from geodinv.formats.text import first_bytes
from geodinv.progress import track

__all__ = [
    "Bounds",
    "Header",
    "Raster",
    "note_map",
    "open_raster",
    "raster_header",
    "read_raster",
    "window_cells",
]

_STRIP_CELLS = 4_000_000
_TEXT_SUFFIXES = (".asc", ".txt", ".xyz", ".csv", ".gz", ".xlsx")


@dataclass(frozen=True, eq=False)
class Raster:
    """`values[j, i]`, NaN in voids, stands at the cell centre `easting[i]`, `northing[j]`.

    The axes increase. They are the coordinates of `crs`, or WGS84 longitude and latitude if that is None.
    `units` and `tags` are as the file gives them.
    """

    easting: Floats
    northing: Floats
    values: Floats
    crs: str | None
    units: str | None
    tags: Mapping[str, str]


def read_raster(
    path: PathLike,
    *,
    bounds: Bounds | None = None,
    crs: str | None = None,
    band: int | None = None,
    variable: str | None = None,
    whole_cells: int = 0,
    max_cells: int | None = None,
    voids: Sequence[float] = (),
) -> Raster:
    """A raster within `bounds` (west, east, south, north), and one cell beyond it.

    `band` (from 1) or the NetCDF `variable` chooses among several. A raster of up to `whole_cells` is not
    cropped. A window of over `max_cells` is averaged down in square blocks as it is read. `voids` are
    values that mark missing cells, besides the one that the file declares.
    """
    with located(path), open_raster(Path(path), band, variable) as source:
        given, crs = crs, settle_crs(source.crs, crs, source.easting, source.northing)
        crop = len(source.easting) * len(source.northing) > whole_cells
        rows, columns, easting = window(source.easting, source.northing, crs, bounds, crop=crop)
        limit = limits.RASTER_CELLS if max_cells is None else limits.RASTER_WINDOW_CELLS
        limits.check_limit(
            len(rows) * len(columns), limit, "cells", "crop the raster, or give a smaller region"
        )
        block = _block_size(len(rows), len(columns), max_cells)
        values = _read_strips(source, rows, columns, block, voids)
    easting, northing = _block_centres(easting, block), _block_centres(source.northing[rows], block)
    note_map(path, source, given, crs)
    note(
        path,
        f"{len(rows)} x {len(columns)} cells read{f', averaged {block} x {block}' * (block > 1)}: "
        f"east {easting[0]:.8g} to {easting[-1]:.8g}, north {northing[0]:.8g} to {northing[-1]:.8g}",
    )
    return Raster(easting, northing, values, crs, source.units, source.tags)


def note_map(path: PathLike, source: Source, given: str | None, crs: str | None) -> None:
    """Record a raster's format and its map, which is `crs` after the file's word and the one `given`."""
    size = f"{source.format} of {len(source.northing)} x {len(source.easting)} cells"
    if source.crs or given:
        note(path, f"{size}, in {crs_name(crs)}")
    else:
        note(path, size)
        assume(path, f"coordinates in {crs_name(crs)}")


def raster_header(path: PathLike) -> Header:
    """The names of a raster's bands and its tags, without reading a cell."""
    file = Path(path)
    with located(path):
        form = _format_of(file)
        return (
            netcdf_header(file)
            if form == "netcdf"
            else gdal_header(file)
            if form == "gdal"
            else Header({1: ""})
        )


def window_cells(
    path: PathLike,
    *,
    bounds: Bounds | None = None,
    crs: str | None = None,
    band: int | None = None,
    variable: str | None = None,
) -> int:
    """How many cells of a raster a region needs: none if it misses the region."""
    with located(path), open_raster(Path(path), band, variable) as source:
        crs = settle_crs(source.crs, crs, source.easting, source.northing)
        try:
            rows, columns, _ = window(source.easting, source.northing, crs, bounds)
        except OutsideBoundsError:
            return 0
    return len(rows) * len(columns)


def open_raster(path: Path, band: int | None, variable: str | None) -> AbstractContextManager[Source]:
    form = _format_of(path)
    if form in ("hgt", "text"):
        return nullcontext(open_hgt(path) if form == "hgt" else open_text(path))
    return open_netcdf(path, variable) if form == "netcdf" else open_gdal(path, band)


def _format_of(path: Path) -> str:
    start, suffix = first_bytes(path), path.suffix.lower()
    if not start:
        raise InputError("the file is empty; export it again")
    if is_netcdf(start):
        return "netcdf"
    if path.name.lower().endswith((".hgt", ".hgt.zip", ".hgt.gz")) and not Path(f"{path}.rsc").exists():
        return "hgt"
    if suffix in _TEXT_SUFFIXES or b"ncols" in start[:200].replace(b"\0", b"").lower():
        return "text"
    return "gdal"


def _block_size(height: int, width: int, max_cells: int | None) -> int:
    if max_cells is None:
        return 1
    return min(math.ceil(math.sqrt(height * width / max_cells)), min(height, width) // 2)


def _block_centres(axis: Floats, block: int) -> Floats:
    return _block_sums(axis, block) / _block_sums(np.ones(len(axis)), block)


def _read_strips(source: Source, rows: Ints, columns: Ints, block: int, voids: Sequence[float]) -> Floats:
    """Means over blocks, leaving out voids. Only one strip of the file is in memory at a time."""
    values = np.empty((math.ceil(len(rows) / block), math.ceil(len(columns) / block)))
    step = max(1, _STRIP_CELLS // (len(columns) * block))
    starts = range(0, len(values), step)
    for start in track(starts, "reading a raster") if len(starts) > 1 else starts:
        strip = read_indexed(source.read, rows[start * block : (start + step) * block], columns)
        known = (np.abs(strip) < 1e30) & ~np.isin(strip, voids)
        with np.errstate(invalid="ignore"):
            total = _block_sums(np.where(known, strip, 0.0), block)
            values[start : start + step] = total / _block_sums(known.astype(float), block)
    return values


def _block_sums(values: Floats, block: int) -> Floats:
    for axis in reversed(range(values.ndim) if block > 1 else ()):
        values = np.add.reduceat(values, np.arange(0, values.shape[axis], block), axis=axis)
    return values

"""GeoTIFF, ENVI and the other rasters that GDAL reads, through rasterio."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, located, require
from geodinv.formats.containers import parse_xml
from geodinv.formats.notes import note
from geodinv.formats.rasters.source import Header, Source, centres
from geodinv.formats.text import first_bytes, read_text

# Only formats that hold their own cells: a VRT or a web service could make GDAL open any file or address.
_RAW_DRIVERS = ["ENVI", "EHdr", "ROI_PAC", "ISCE"]
_DRIVERS = ["GTiff", *_RAW_DRIVERS, "HFA", "GSAG", "GSBG", "GS7BG", "SAGA", "USGSDEM", "DTED", "JP2OpenJPEG"]


@contextmanager
def open_gdal(path: Path, band: int | None) -> Iterator[Source]:
    """One band of a raster, with its scale and offset applied."""
    with _opened(path) as dataset:
        yield _source(dataset, path, band)


def gdal_header(path: Path) -> Header:
    with _opened(path) as dataset:
        labels = enumerate((label or "" for label in dataset.descriptions), 1)
        return Header(dict(labels), dataset.tags() | (dataset.tags(1) if dataset.count == 1 else {}))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    rasterio = require("rasterio", "rasters", "reading this raster")
    _check_isce_header(Path(f"{path}.xml"))
    try:
        with rasterio.Env():
            with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
                dataset = rasterio.io.DatasetReader(str(path.resolve()), driver=_DRIVERS)
            with dataset:
                yield dataset
    except (
        rasterio.errors.RasterioError,
        rasterio.errors.CRSError,
        rasterio._err.CPLE_BaseError,
        UnicodeError,
    ) as error:
        reason = " ".join(str(error.__cause__ or error).split())
        raise InputError(
            f"not a readable raster ({reason}); give a GeoTIFF, a NetCDF or ESRI ASCII grid, an SRTM tile, "
            "or a raw file with its .hdr or .rsc beside it"
        ) from error


def _check_isce_header(header: Path) -> None:
    """GDAL quotes damaged XML in its complaint, and rasterio prints a traceback if that is not UTF-8."""
    if header.name.endswith(".geo.xml") and header.is_file() and not first_bytes(header, 100_000).isascii():
        with located(header):
            parse_xml(read_text(header))


def _source(dataset: Any, path: Path, band: int | None) -> Source:
    number = _check(dataset, path, band)
    for name in dataset.files:
        if Path(name).name != path.name:
            note(path.with_name(Path(name).name), f"describes {path.name}")

    def read(rows: slice, columns: slice) -> Floats:
        part = ((rows.start, rows.stop), (columns.start, columns.stop))
        with np.errstate(invalid="ignore"):
            cells = dataset.read(number, window=part, masked=True).astype(float).filled(np.nan)
        return cells * dataset.scales[number - 1] + dataset.offsets[number - 1]

    # GDAL's transform always gives the corner of a cell, whether the file counts by area or by point.
    place = dataset.transform
    return Source(
        "a GeoTIFF" if dataset.driver == "GTiff" else f"a raster in {dataset.driver} format",
        centres(place.c + place.a / 2, place.a, dataset.width),
        centres(place.f + place.e / 2, place.e, dataset.height),
        read,
        dataset.crs.to_string()
        if dataset.crs and (dataset.crs.is_geographic or dataset.crs.is_projected)
        else None,
        dataset.units[number - 1] or None,
        dataset.tags() | dataset.tags(number),
    )


def _check(dataset: Any, path: Path, band: int | None) -> int:
    """The band to read, of a raster that is placed on a map and is whole."""
    if dataset.transform.is_identity:
        raise InputError("the raster is not georeferenced; geocode it, or keep its world file beside it")
    if dataset.transform.b or dataset.transform.d:
        raise InputError("the raster's rows are rotated on its map; resample it with gdalwarp")
    number = 1 if band is None and dataset.count == 1 else band
    if number is None or not 1 <= number <= dataset.count:
        raise InputError(f"the raster has {dataset.count} bands; set band to one of 1 to {dataset.count}")
    if "complex" in dataset.dtypes[number - 1]:
        raise InputError("the raster holds complex numbers; give real values, such as unwrapped phase")
    needed = dataset.width * dataset.height * sum(np.dtype(kind).itemsize for kind in dataset.dtypes)
    if dataset.driver in _RAW_DRIVERS and path.stat().st_size < needed:
        raise InputError(f"the header describes {needed} bytes, and the file is shorter; fetch it again")
    return number

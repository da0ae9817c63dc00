"""NetCDF files that follow the CF or COARDS conventions, as those of GMT and the EMC do."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError, require
from geodinv.formats.rasters.source import Header, Source, centres
from geodinv.formats.tables.cells import UNITS, unit_named

_EAST = re.compile(r"(?i)x|lon|long|longitude|easting|degrees?_?e(ast)?|projection_x_coordinate")
_NORTH = re.compile(r"(?i)y|lat|latitude|northing|degrees?_?n(orth)?|projection_y_coordinate")


def is_netcdf(start: bytes) -> bool:
    return start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


@contextmanager
def opened_netcdf(path: Path) -> Iterator[Any]:
    """The open dataset. The library's failures, while opening or reading, become input errors."""
    netcdf = require("netCDF4", "rasters", "reading NetCDF")
    try:
        with netcdf.Dataset(path.resolve()) as dataset:
            _check_length(dataset, path)
            yield dataset
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, AttributeError, LookupError) as error:
        raise InputError(f"the NetCDF file is damaged ({error}); fetch or export it again") from error


def _check_length(dataset: Any, path: Path) -> None:
    """The library reads the missing end of a classic file as zeros, where SciPy's reader fails."""
    if dataset.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET"):
        from scipy.io import netcdf_file

        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            try:
                netcdf_file(file, mmap=True).close()
            except ValueError:
                raise InputError("the NetCDF file is cut short; fetch or export it again") from None


def attribute(holder: Any, name: str) -> str | None:
    return str(holder.getncattr(name)).strip() if name in holder.ncattrs() else None


def values_of(variable: Any, index: Any = ...) -> Floats:
    """Unpacked values, with NaN for the file's marks of missing ones."""
    with np.errstate(invalid="ignore"):
        return np.ma.filled(np.ma.asarray(variable[index]).astype(float), np.nan)


def axis_values(dataset: Any, dimension: str) -> Floats:
    """The coordinates along a dimension. Single precision is read as the decimals that were meant."""
    variable = dataset.variables.get(dimension)
    if variable is None or variable.ndim != 1:
        raise InputError(f"dimension {dimension} has no coordinates; give a georeferenced, rectilinear grid")
    limits.check_limit(variable.size, limits.RASTER_SIDE, "cells along a side", "crop the grid")
    values = values_of(variable)
    return values.astype("f4").astype(str).astype(float) if variable.dtype == "f4" else values


def horizontal_dimensions(dataset: Any, variable: Any) -> tuple[str, str]:
    """The northing and easting dimensions of a variable, in whichever order it stores them."""
    found = []
    for pattern in (_NORTH, _EAST):
        for dimension in variable.dimensions:
            axis = dataset.variables.get(dimension)
            labels = (
                [] if axis is None else [attribute(axis, key) for key in ("units", "standard_name", "axis")]
            )
            if any(pattern.fullmatch(label or "") for label in (dimension, *labels)):
                found.append(dimension)
                break
    if len(set(found)) != 2:
        raise InputError(
            f"{variable.name} has the dimensions {', '.join(variable.dimensions)}; name two of them "
            "longitude and latitude, or x and y"
        )
    return found[0], found[1]


def map_axis(dataset: Any, dimension: str) -> Floats:
    """A horizontal axis in degrees or metres."""
    values = axis_values(dataset, dimension)
    in_km = unit_named(attribute(dataset[dimension], "units") or "") == "km"
    return values * (UNITS["km"].size if in_km else 1.0)


def stated_crs(dataset: Any, variable: Any) -> str | None:
    mapping = dataset.variables.get(attribute(variable, "grid_mapping") or "grid_mapping")
    if mapping is None:
        return None
    if text := attribute(mapping, "crs_wkt") or attribute(mapping, "spatial_ref"):
        return text
    try:
        return pyproj.CRS.from_cf({key: mapping.getncattr(key) for key in mapping.ncattrs()}).to_wkt()
    except (pyproj.exceptions.CRSError, KeyError):
        return None


@contextmanager
def open_netcdf(path: Path, name: str | None) -> Iterator[Source]:
    """The one two-dimensional variable of a file, or the one named."""
    with opened_netcdf(path) as dataset:
        if {"x_range", "y_range", "dimension", "spacing", "z"} <= set(dataset.variables):
            yield _early_gmt_grid(dataset)
            return
        variable = _grid_variable(dataset, name)
        north, east = horizontal_dimensions(dataset, variable)

        def read(rows: slice, columns: slice) -> Floats:
            block = values_of(
                variable, tuple({north: rows, east: columns}.get(d, 0) for d in variable.dimensions)
            )
            return block if variable.dimensions.index(north) < variable.dimensions.index(east) else block.T

        tags = {key: str(holder.getncattr(key)) for holder in (dataset, variable) for key in holder.ncattrs()}
        yield Source(
            f"NetCDF variable {variable.name}",
            map_axis(dataset, east),
            map_axis(dataset, north),
            read,
            stated_crs(dataset, variable),
            attribute(variable, "units"),
            tags,
        )


def netcdf_header(path: Path) -> Header:
    with opened_netcdf(path) as dataset:
        tags = {key: str(dataset.getncattr(key)) for key in dataset.ncattrs()}
        return Header({name: name for name in _grid_names(dataset)}, tags)


def _grid_names(dataset: Any) -> list[str]:
    return [
        key
        for key, variable in dataset.variables.items()
        if sum(size > 1 for size in variable.shape) == 2 and not key.endswith(("bnds", "bounds"))
    ]


def _grid_variable(dataset: Any, name: str | None) -> Any:
    grids = _grid_names(dataset)
    if name is None and len(grids) == 1:
        return dataset[grids[0]]
    if name not in grids:
        cure = f"set variable to one of {', '.join(grids)}" if grids else "give a file that holds one"
        raise InputError(
            f"the file has {len(grids)} two-dimensional grids{f', but no {name!r}' * bool(name)}; {cure}"
        )
    return dataset[name]


def _early_gmt_grid(dataset: Any) -> Source:
    """GMT 3 stored the rows end to end from the north, and only the limits of the axes."""
    (width, height), (dx, dy) = map(int, dataset["dimension"][:]), values_of(dataset["spacing"])
    inset = 0.5 * float(attribute(dataset["z"], "node_offset") or 0)
    easting = centres(values_of(dataset["x_range"])[0] + inset * dx, dx, width)
    northing = centres(values_of(dataset["y_range"])[1] - inset * dy, -dy, height)

    def read(rows: slice, columns: slice) -> Floats:
        lines = [slice(j * width + columns.start, j * width + columns.stop) for j in range(height)[rows]]
        return np.array([values_of(dataset["z"], line) for line in lines])

    return Source("a GMT 3 grid", easting, northing, read, None, attribute(dataset["z"], "units"))

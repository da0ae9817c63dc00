"""The rasters that make up a product, and their values on the grid of its main one."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
from scipy.ndimage import distance_transform_edt

from geodinv import limits
from geodinv.arrays import Floats, Ints
from geodinv.errors import InputError
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters.reader import Bounds, Raster, note_map, read_raster
from geodinv.formats.rasters.source import Source, read_indexed, settle_crs, window
from geodinv.frame import transformer, wrap_longitude
from geodinv.interferograms.scene import index_on

#: Reads the window of one raster that a region needs, on the user's CRS if one is given.
Layer = Callable[[Bounds | None, str | None], Raster]

_ROWS_AT_ONCE = 256
#: Neighbouring cells that are sampled at each of a few places of a raw file.
_RUN = 2048
_ORDERS = {">": "big-endian", "<": "little-endian"}


@dataclass(frozen=True)
class Smooth:
    """A quantity that is known at a few places. `on` gives its values at the pixels of a grid."""

    on: Callable[[Raster], Floats]


def raster_layer(path: Path, layer: int | str | None = None) -> Layer:
    """A raster, or the band (from 1) or NetCDF variable that `layer` names."""
    band = int(layer) if layer is not None and str(layer).isdecimal() else None
    variable = None if layer is None or band is not None else str(layer)

    def load(bounds: Bounds | None, crs: str | None) -> Raster:
        try:
            return read_raster(path, bounds=bounds, crs=crs, band=band, variable=variable)
        except InputError as error:
            raise type(error)(re.sub("set (band|variable) to", "set layer to", str(error))) from error

    return load


def read_window(path: Path, source: Source, bounds: Bounds | None, crs: str | None) -> Raster:
    """The part of an opened raster that a region needs."""
    settled = settle_crs(source.crs, crs, source.easting, source.northing)
    rows, columns, easting = window(source.easting, source.northing, settled, bounds)
    limits.check_limit(len(rows) * len(columns), limits.RASTER_CELLS, "pixels", "give smaller bounds")
    note_map(path, source, crs, settled)
    with np.errstate(invalid="ignore", over="ignore"):
        values = read_indexed(source.read, rows, columns).astype(np.float32)
        values[~np.isfinite(values)] = np.nan
    return Raster(easting, source.northing[rows], values, settled, source.units, source.tags)


def raw_cells(path: Path, kind: str, usual: str, *, is_stated: bool = False) -> Floats:
    """The numbers of a raw file, mapped but not read, in the `usual` byte order unless they show the other.

    Swapping the bytes of a float moves its last digits into its exponent, which is then mostly absurd.
    """
    other = "<" if usual == ">" else ">"
    cells = {order: np.memmap(path, dtype=order + kind, mode="r") for order in (usual, other)}
    if cells[usual].itemsize == 1:
        return cells[usual]
    if kind[0] == "f" and _sensible_share(cells[other]) > _sensible_share(cells[usual]) + 0.3:
        if is_stated:
            raise InputError(
                f"{path}: its header says {_ORDERS[usual]}, but its numbers are {_ORDERS[other]}; "
                "correct BYTE_ORDER"
            )
        note(path, f"{_ORDERS[other]}, as its numbers show")
        return cells[other]
    (note if is_stated else assume)(path, _ORDERS[usual])
    return cells[usual]


def _sensible_share(cells: Floats) -> float:
    with np.errstate(invalid="ignore"):
        starts = range(0, len(cells), max(_RUN, len(cells) // 50 | 1))
        sizes = np.abs(np.concatenate([cells[start : start + _RUN] for start in starts]).astype(float))
    sizes = sizes[sizes != 0]
    return float(np.mean(~((sizes < 1e-12) | (sizes > 1e8)))) if sizes.size else 1.0


def fitted(lon: Floats, lat: Floats, values: Floats) -> Smooth:
    """A plane through scattered values, or a quadric if there are many."""

    def terms(east: Floats, north: Floats) -> list[Floats]:
        x, y = wrap_longitude(east - lon[0], 0), north - lat[0]
        return [np.ones_like(x), x, y, *([x * x, x * y, y * y] if len(lon) > 20 else [])]

    def on(grid: Raster) -> Floats:
        known = np.column_stack(terms(lon, lat))
        weights, _, rank, _ = np.linalg.lstsq(known, values, rcond=1e-9)
        if rank < known.shape[1]:
            raise InputError("the look directions are known along a line only; give them across the scene")
        return _by_rows(
            grid, None, lambda *place: np.tensordot(weights, terms(*np.broadcast_arrays(*place)), 1)
        )

    return Smooth(on)


def interpolated(nodes: Raster) -> Smooth:
    """Bilinear between the nodes of a coarse grid, and for one cell past its edges and into its voids."""

    def on(grid: Raster) -> Floats:
        steps, nearest = distance_transform_edt(np.isnan(nodes.values), return_indices=True)
        values = np.where(steps < 1.5, nodes.values[tuple(nearest)], np.nan)

        def between(east: Floats, north: Floats) -> Floats:
            (j, v), (i, u) = map(_cell_and_share, _indices(nodes, east, north), values.shape)
            below, above = (values[row, i] * (1 - u) + values[row, i + 1] * u for row in (j, j + 1))
            return below * (1 - v) + above * v

        return _by_rows(grid, nodes.crs, between)

    return Smooth(on)


def _cell_and_share(index: Floats, count: int) -> tuple[Ints, Floats]:
    cell = np.nan_to_num(index).clip(0, count - 2).astype(int)
    return cell, np.where((index >= -1) & (index <= count), index - cell, np.nan)


def resampled(raster: Raster, grid: Raster) -> Floats:
    """A raster on a grid, and NaN off it. The nearest cell is taken, so angles need no unwrapping."""
    # The border of NaN is both the row after the last and row -1.
    values = np.pad(raster.values.astype(np.float32), (0, 1), constant_values=np.nan)

    def nearest(east: Floats, north: Floats) -> Floats:
        row, column = (
            np.rint(np.nan_to_num(index, nan=-1).clip(-1, count)).astype(int)
            for index, count in zip(_indices(raster, east, north), raster.values.shape, strict=True)
        )
        return values[row, column]

    return _by_rows(grid, raster.crs, nearest)


def _indices(raster: Raster, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    with np.errstate(invalid="ignore"):
        if raster.crs is None:
            east = wrap_longitude(east, raster.easting.mean())
        return index_on(raster.northing, north), index_on(raster.easting, east)


def _by_rows(grid: Raster, crs: str | None, value_at: Callable[[Floats, Floats], Floats]) -> Floats:
    """A function of the coordinates on another map, at the pixels of a grid, with little memory."""
    same = crs == grid.crs or pyproj.CRS(crs or 4326).equals(grid.crs or 4326)
    values = np.empty((len(grid.northing), len(grid.easting)), dtype=np.float32)
    for start in range(0, len(values), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        place = grid.easting, grid.northing[rows, None]
        if not same:
            place = transformer(grid.crs or "EPSG:4326").transform(*np.meshgrid(*place), direction="INVERSE")
            place = transformer(crs or "EPSG:4326").transform(*place)
        with np.errstate(invalid="ignore", over="ignore"):
            values[rows] = value_at(*place)
    return values

"""Digital elevation models: one raster or several tiles, with their voids filled."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Bools, Floats, Ints
from geodinv.earth import Topography
from geodinv.earth.grid import grid_coordinates, interpolate
from geodinv.earth.voids import filled, marked_voids
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.reader import Bounds, Raster, open_raster, read_raster, window_cells
from geodinv.formats.rasters.source import read_indexed, window
from geodinv.formats.tables.cells import UNITS, readings, unit_named
from geodinv.formats.velocity.datums import qualifiers, unqualified
from geodinv.frame import transformer

#: A DEM of up to this many cells is read whole, whatever the region.
_WHOLE_CELLS = 4_000_000
# Many files do not declare these. An ocean trench loses a cell or two, which is filled from its neighbours.
_USUAL_VOIDS = (-9999.0, -32767.0, -32768.0, -99999.0)
_TILE_SUFFIXES = (".tif", ".tiff", ".hgt", ".hgt.zip", ".hgt.gz", ".asc", ".nc", ".grd", ".bil", ".dem")
_STRIP_CELLS = 500_000
_SEARCHED_CELLS = 4_000_000


def read_dem(
    path: PathLike | Sequence[PathLike],
    *,
    bounds: Bounds | None = None,
    crs: str | None = None,
    units: str | None = None,
    band: int | None = None,
    variable: str | None = None,
) -> Topography:
    """Topography from a raster, or a list or folder of tiles; docs/reference/earth.md lists the formats.

    Of a large DEM only `bounds` (west, east, south, north in degrees) is read. Where tiles overlap, the
    first counts. Heights are in metres unless the file or `units` says otherwise; those below zero are kept.
    """
    options: dict[str, Any] = {"bounds": bounds, "crs": crs, "band": band, "variable": variable}
    shares = _shares(_tile_paths(path), options)
    tiles = [_tile(tile, share, units, options) for tile, share in shares.items()]
    first = next(iter(shares))
    source = str(first) + f" and {len(tiles) - 1} more" * (len(tiles) > 1)
    with located(source):
        grid = tiles[0] if len(tiles) == 1 else _mosaic(tiles)
        height = _without_voids(grid.values, first)
        topography = Topography(grid.easting, grid.northing, height, grid.crs, source)
    note(first, f"heights {height.min():.0f} to {height.max():.0f} m")
    return topography


def _tile_paths(given: PathLike | Sequence[PathLike]) -> list[Path]:
    paths = []
    for path in map(Path, [given] if isinstance(given, str | os.PathLike) else given):
        if os.path.isdir(path):  # noqa: PTH112  Unlike pathlib, it never raises.
            paths += sorted(file for file in path.iterdir() if file.name.lower().endswith(_TILE_SUFFIXES))
        else:
            paths.append(path)
    if not paths:
        raise InputError(
            f"{given}: no DEM is there; give files, or a folder of {', '.join(_TILE_SUFFIXES)} tiles"
        )
    return paths


def _shares(paths: list[Path], options: dict[str, Any]) -> dict[Path, float]:
    """The tiles that reach the region, each with its share of the cells. If none does, the first."""
    cells = {path: window_cells(path, **options) for path in paths} if len(paths) > 1 else {}
    for path in (path for path, count in cells.items() if count == 0):
        note(path, "outside the region, and not used")
    total = sum(cells.values())
    return {path: count / total for path, count in cells.items() if count} or {paths[0]: 1.0}


def _tile(path: Path, share: float, units: str | None, options: dict[str, Any]) -> Raster:
    """Heights in metres, with NaN in every void."""
    whole, most = int(share * _WHOLE_CELLS), math.ceil(share * limits.DEM_CELLS)
    read = partial(read_raster, path, whole_cells=whole, max_cells=most, **options)
    raster = read(voids=_USUAL_VOIDS)
    metres = _metres(raster, units, path)
    if 4 * raster.values.size <= most:  # Too few cells to be averages.
        voids = marked_voids(raster.values, metres)
        marks, values = raster.values[voids], np.where(voids, np.nan, raster.values)
    else:
        marks, voids = _marks_before_averaging(path, raster, metres, options)
        values = raster.values
        if len(marks):
            for mark in np.unique(marks[marks != 0]):  # Deep inside a void there is no wall to see.
                voids |= np.isclose(values, mark, rtol=1e-9)
            values = np.where(voids, read(voids=(*_USUAL_VOIDS, *np.unique(marks))).values, values)
    if len(marks):
        listed = ", ".join(f"{mark:g}" for mark in np.unique(marks)[:5])
        row, column = np.unravel_index(voids.argmax(), voids.shape)
        assume(path, f"{listed} marks voids where it stands apart from the heights around it")
        warn(
            f"{path}: {len(marks)} cell(s) of {listed}, the first at ({raster.easting[column]:.8g}, "
            f"{raster.northing[row]:.8g}), stand far apart from their neighbours, and are taken for voids; "
            "declare the no-data value in the file to confirm it"
        )
    return replace(raster, values=values * metres)


def _marks_before_averaging(
    path: Path, raster: Raster, metres: float, options: dict[str, Any]
) -> tuple[Floats, Bools]:
    """The values of the file's own cells that mark voids, and the cells of its raster that hold any."""
    marks, touched = [], np.zeros(raster.values.shape, dtype=bool)
    with located(path), open_raster(path, options["band"], options["variable"]) as source:
        rows, columns, easting = window(
            source.easting, source.northing, raster.crs, options["bounds"], crop=False
        )
        if raster.crs is None and not easting[0] <= raster.easting.mean() <= easting[-1]:
            easting = easting + 360 * np.sign(raster.easting.mean() - easting[0])
        (rows, j), (columns, i) = (
            _under(rows, source.northing[rows], raster.northing),
            _under(columns, easting, raster.easting),
        )
        for strip in np.array_split(
            np.arange(len(rows)), math.ceil(len(rows) * len(columns) / _SEARCHED_CELLS)
        ):
            if len(strip):
                values = read_indexed(source.read, rows[strip], columns)
                values = np.where((np.abs(values) < 1e30) & ~np.isin(values, _USUAL_VOIDS), values, np.nan)
                down, across = np.nonzero(marked_voids(values, metres))
                marks.append(values[down, across])
                touched[j[strip][down], i[across]] = True
    return np.concatenate(marks), touched


def _under(cells: Ints, positions: Floats, blocks: Floats) -> tuple[Ints, Ints]:
    """Along one axis, the cells that were averaged into blocks with these centres, and the block of each."""
    half = np.diff(blocks).max() / 2
    inside = np.flatnonzero((positions > blocks[0] - half) & (positions < blocks[-1] + half))
    edges = blocks[:-1] + half if len(inside) > len(blocks) else (blocks[1:] + blocks[:-1]) / 2
    return cells[inside], np.searchsorted(edges, positions[inside])


def _metres(raster: Raster, units: str | None, path: Path) -> float:
    """The height in metres of a value of 1, which is negative if the values are depths."""
    label = unqualified(raster.units or "")
    stated, claimed = unit_named(label) or readings(label)[-1][1], unit_named(units or "m")
    if claimed is None or UNITS[claimed].quantity != "length":
        raise InputError(f'{path}: units is {units!r}; choose from "m", "km" or "ft"')
    if stated and (UNITS[stated].quantity != "length" or (units and stated != claimed)):
        raise InputError(f"{path}: the values are in {stated}; give a DEM, and no units that contradict it")
    if not (stated or units) and _map_is_in_feet(raster.crs):
        raise InputError(f'{path}: the map is in feet, so the heights may be; set units to "ft" or "m"')
    if not (stated or units) and re.search(r"(?i)\b(dm|decimet|fathom|yard|inch)", label):
        raise InputError(f"{path}: the heights are in {label[:30]!r}; convert them to metres")
    (note if stated or units else assume)(path, f"heights in {stated or claimed}")
    said = qualifiers(f"{raster.tags.get('long_name', '')}, {raster.units or ''}")
    (note if any(one.datum == "sea_level" for one in said) else assume)(path, "heights count from sea level")
    return UNITS[stated or claimed].size * _sign(raster, path)


def _sign(raster: Raster, path: Path) -> int:
    positive = raster.tags.get("positive", "").strip().lower()
    ways = [one.up for one in qualifiers(raster.units or "") if one.up is not None]
    depths = raster.tags.get("standard_name", "").startswith("sea_floor_depth")
    # Many grids that call themselves depths hold negative heights.
    down = positive == "down" or (not positive and (depths or False in ways) and np.nansum(raster.values) > 0)
    (note if positive or ways or down else assume)(path, f"values are positive {'down' if down else 'up'}")
    return -1 if down else 1


def _map_is_in_feet(crs: str | None) -> bool:
    target = None if crs is None else transformer(crs).target_crs
    return target is not None and any(unit_named(axis.unit_name) == "ft" for axis in target.axis_info)


def _mosaic(tiles: list[Raster]) -> Raster:
    """The tiles on the grid of the first, extended over them all, and coarsened if it would be too large."""
    first = tiles[0]
    boxes = np.array([_box(tile, first) for tile in tiles])
    steps = np.array([np.ptp(axis) / (len(axis) - 1) for axis in (first.easting, first.northing)])
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    steps *= math.ceil(math.sqrt(np.prod((high - low) / steps + 1) / limits.DEM_CELLS))
    easting, northing = (
        start + step * np.arange(math.ceil((least - start) / step - 0.01), (most - start) / step + 0.01)
        for start, step, least, most in zip(
            (first.easting[0], first.northing[0]), steps, low, high, strict=True
        )
    )
    values = np.full((len(northing), len(easting)), np.nan)
    for tile, box in zip(tiles, boxes, strict=True):
        columns = slice(*np.searchsorted(easting, box[[0, 2]] + np.array([-1, 1]) * steps[0]))
        bottom, top = np.searchsorted(northing, box[[1, 3]] + np.array([-1, 1]) * steps[1])
        stride = max(1, _STRIP_CELLS // len(easting))
        for rows in (slice(start, min(start + stride, top)) for start in range(bottom, top, stride)):
            part, voids = values[rows, columns], np.isnan(values[rows, columns])
            east, north = np.meshgrid(easting[columns], northing[rows])
            part[voids] = _sample(tile, east[voids], north[voids], first.crs)
    return replace(first, easting=easting, northing=northing, values=values)


def _moved(east: Floats, north: Floats, crs: str | None, target: Raster) -> tuple[Floats, Floats]:
    """Points of one map on the map of a raster."""
    if crs is not None and crs == target.crs:
        return east, north
    if crs is not None:
        east, north = transformer(crs).transform(east, north, direction="INVERSE")
    return grid_coordinates(east, north, target.easting, target.crs)


def _box(tile: Raster, first: Raster) -> Floats:
    east, north = np.meshgrid(*(np.linspace(axis[0], axis[-1], 21) for axis in (tile.easting, tile.northing)))
    east, north = _moved(east, north, tile.crs, first)
    if not np.isfinite([east, north]).all():
        raise InputError("a tile is off the map of the first; reproject the tiles to one map")
    return np.array([east.min(), north.min(), east.max(), north.max()])


def _sample(tile: Raster, east: Floats, north: Floats, crs: str | None) -> Floats:
    """Bilinear heights, the nearest beside a void, and NaN beyond the tile's outer cells."""
    points = _moved(east, north, crs, tile)[::-1]
    axes = (tile.northing, tile.easting)
    heights = interpolate(axes, tile.values, points)
    voids = np.isnan(heights)
    heights[voids] = interpolate(axes, tile.values, [point[voids] for point in points], nearest=True)
    for axis, point in zip(axes, points, strict=True):
        heights[(point < 1.5 * axis[0] - 0.5 * axis[1]) | (point > 1.5 * axis[-1] - 0.5 * axis[-2])] = np.nan
    return heights


def _without_voids(values: Floats, path: Path) -> Floats:
    voids = np.isnan(values)
    if not voids.any():
        return values
    if voids.all():
        raise InputError("every cell is a void; give a DEM that has heights around the fault")
    assume(path, f"{', '.join(f'{mark:g}' for mark in _USUAL_VOIDS)} mark voids, declared or not")
    note(path, f"{voids.sum()} void cells filled from their surroundings")
    if voids.mean() > 0.01:
        warn(f"{path}: {voids.mean():.0%} of the DEM is void, and was filled from the heights around it")
    return filled(values)

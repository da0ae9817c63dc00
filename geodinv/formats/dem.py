"""Digital elevation models: one raster or several tiles, with their voids filled."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.earth import Topography
from geodinv.earth.grid import grid_coordinates, interpolate
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.rasters.reader import Bounds, Raster, read_raster, window_cells
from geodinv.formats.tables.cells import UNITS, unit_named
from geodinv.frame import transformer

#: A DEM of up to this many cells is read whole, whatever the region.
_WHOLE_CELLS = 4_000_000
# Many files do not declare these. An ocean trench loses a cell or two, which is filled from its neighbours.
_USUAL_VOIDS = (-9999.0, -32767.0, -32768.0, -99999.0)
_TILE_SUFFIXES = (".tif", ".tiff", ".hgt", ".hgt.zip", ".hgt.gz", ".asc", ".nc", ".grd", ".bil", ".dem")
_STRIP_CELLS = 500_000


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
    tiles = []
    for tile, share in shares.items():
        whole_cells, max_cells = int(share * _WHOLE_CELLS), math.ceil(share * limits.DEM_CELLS)
        raster = read_raster(
            tile, whole_cells=whole_cells, max_cells=max_cells, voids=_USUAL_VOIDS, **options
        )
        tiles.append(_in_metres(raster, units, tile))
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


def _in_metres(raster: Raster, units: str | None, path: Path) -> Raster:
    stated, claimed = unit_named(raster.units or ""), unit_named(units or "m")
    if claimed is None or UNITS[claimed].quantity != "length":
        raise InputError(f'{path}: units is {units!r}; choose from "m", "km" or "ft"')
    if stated and (UNITS[stated].quantity != "length" or (units and stated != claimed)):
        raise InputError(f"{path}: the values are in {stated}; give a DEM, and no units that contradict it")
    if not (stated or units) and _map_is_in_feet(raster.crs):
        raise InputError(f'{path}: the map is in feet, so the heights may be; set units to "ft" or "m"')
    size = UNITS[stated or claimed].size * (-1 if raster.tags.get("positive") == "down" else 1)
    note(path, f"heights in {stated or claimed}")
    return raster if size == 1 else replace(raster, values=raster.values * size)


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
    """Voids bridged linearly along their row and column, the shorter span counting more; else the nearest."""
    voids = np.isnan(values)
    if not voids.any():
        return values
    if voids.all():
        raise InputError("every cell is a void; give a DEM that has heights around the fault")
    note(path, f"{voids.sum()} void cells filled from their surroundings")
    if voids.mean() > 0.01:
        warn(f"{path}: {voids.mean():.0%} of the DEM is void, and was filled from the heights around it")
    total, weight = np.zeros((2, *values.shape))
    _bridge_rows(values, total, weight)
    _bridge_rows(values.T, total.T, weight.T)
    filled = np.divide(total, weight, out=values.copy(), where=weight > 0)
    if not np.isnan(filled).any():
        return filled
    from scipy.ndimage import distance_transform_edt

    return filled[
        tuple(distance_transform_edt(np.isnan(filled), return_distances=False, return_indices=True))
    ]


def _bridge_rows(values: Floats, total: Floats, weight: Floats) -> None:
    for j in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = np.flatnonzero(~np.isnan(values[j]))
        if len(known) > 1:
            gaps = known[0] + np.flatnonzero(np.isnan(values[j, known[0] : known[-1]]))
            after = np.searchsorted(known, gaps)
            closeness = 1.0 / ((known[after] - gaps) * (gaps - known[after - 1]))
            total[j, gaps] += closeness * np.interp(gaps, known, values[j, known])
            weight[j, gaps] += closeness

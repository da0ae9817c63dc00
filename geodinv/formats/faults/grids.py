"""A fault from a grid of its depths, as Slab2 (Hayes et al. 2018) gives a plate interface.

Slab2's grids are named like `sam_slab2_dep_02.23.18.grd`, with longitudes of 0 to 360, depths in km that are
negative down, and NaN off the slab. Those of dip, strike, thickness and uncertainty differ only by name.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats, Ints, check_choice, check_positive
from geodinv.earth.grid import grid_coordinates, interpolate
from geodinv.errors import InputError, warn
from geodinv.fault.slab import triangulated
from geodinv.formats.notes import assume, note
from geodinv.formats.rasters.netcdf import is_netcdf
from geodinv.formats.rasters.reader import Raster, read_raster
from geodinv.formats.tables.cells import unit_named
from geodinv.formats.text import first_bytes
from geodinv.frame import transformer, wrap_longitude
from geodinv.interferograms.grid import checked_bounds

_OTHER_GRIDS = {"dip": "dips", "str": "strikes", "thk": "thicknesses", "unc": "uncertainties"}
_DEEPEST_KM = 800.0
#: No earthquake on a plate interface has slipped deeper than about this.
_SEISMIC_KM = 100.0
_MOST_CELLS = 4_000_000


def is_grid(path: Path) -> bool:
    """Whether a file is a raster, and not a list of patches."""
    start = first_bytes(path)
    is_tiff = start[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
    return (
        is_netcdf(start)
        or is_tiff
        or b"ncols" in start[:200].lower()
        or path.suffix.lower() in (".grd", ".xyz")
    )


def grid_triangles(
    path: Path,
    *,
    bounds: Sequence[float] | None,
    units: str | None,
    crs: str | None,
    top_depth_km: float | None,
    bottom_depth_km: float | None,
    patch_km: float | None,
) -> tuple[Floats, Ints]:
    """Vertices (lon, lat, km below the datum) and triangles of the grid within some bounds and depths."""
    check_positive(patch_km=patch_km)
    if other := re.search(r"(?i)slab[\d.]*_(dip|str|thk|unc)", path.name):
        raise InputError(
            f"by its name this is Slab2's grid of {_OTHER_GRIDS[other[1].lower()]}; give its _dep grid"
        )
    region = None if bounds is None else checked_bounds(bounds)
    raster = read_raster(path, bounds=region, crs=crs, max_cells=_MOST_CELLS)
    depth = _depth_km(path, raster, units)
    top = -10.0 if top_depth_km is None else top_depth_km
    bottom = _DEEPEST_KM if bottom_depth_km is None else bottom_depth_km
    if not top < bottom:
        raise InputError(
            f"the depths run from {top:g} to {bottom:g} km; put bottom_depth_km under top_depth_km"
        )
    lon, lat = _axes(raster, region)
    east, north = grid_coordinates(*np.meshgrid(wrap_longitude(lon, 0.0), lat), raster.easting, raster.crs)
    vertices, triangles = triangulated(lon, lat, _sampled(raster, depth, east, north), top, bottom, patch_km)
    if bottom_depth_km is None and vertices[:, 2].max() > _SEISMIC_KM:
        warn(
            f"{path}: the fault reaches {vertices[:, 2].max():.0f} km deep, far under any slip on a plate "
            "interface; set bottom_depth_km"
        )
    return vertices, triangles


def _depth_km(path: Path, raster: Raster, units: str | None) -> Floats:
    """No fault lies mostly in the air, and none is both 800 km deep and under 800 m: the values tell."""
    known = raster.values[~np.isnan(raster.values)]
    if len(known) < 4:
        raise InputError("the grid is void within those bounds; give west, east, south, north over the fault")
    stated = raster.units and unit_named(raster.units)
    if units is not None:
        check_choice("units", units, ("m", "km"))
    if stated and (stated not in ("m", "km") or units not in (None, stated)):
        raise InputError(f"the grid is in {stated}; give one of depths, and no units that contradict it")
    evident = "m" if np.abs(known).max() > _DEEPEST_KM else "km"
    unit = stated or units or evident
    (note if stated or units else assume)(path, f"depths in {unit}")
    is_down = np.median(known) > 0
    words = " ".join(raster.tags.get(key, "") for key in ("long_name", "standard_name", "title", "positive"))
    if is_down and not (units or re.search(r"(?i)depth|\bdown\b", words)):
        raise InputError(
            "the values are positive, and nothing says that they are depths; give a grid of depths that are "
            'negative down, as Slab2\'s are, or set units to "km" or "m" if these are positive down'
        )
    note(path, f"depths are {'positive' if is_down else 'negative'} down, as their values show")
    return raster.values * (1 if is_down else -1) / (1e3 if unit == "m" else 1)


def _axes(raster: Raster, region: tuple[float, float, float, float] | None) -> tuple[Floats, Floats]:
    """Longitudes and latitudes as fine as the grid, which end exactly on any bounds that cut it."""
    lon, lat = raster.easting, raster.northing
    if raster.crs is not None:
        east, north = transformer(raster.crs).transform(*np.meshgrid(lon, lat), direction="INVERSE")
        east, count = wrap_longitude(east, east[0, 0]), max(raster.values.shape)
        lon, lat = (np.linspace(axis.min(), axis.max(), min(2 * count, 2000)) for axis in (east, north))
    if region is None:
        return lon, lat
    west = float(wrap_longitude(region[0], lon.mean() - (region[1] - region[0]) / 2))
    cut = []
    for axis, ends in ((lon, (west, west + region[1] - region[0])), (lat, region[2:])):
        cut.append(np.unique(np.clip(axis, *ends).round(9)))
        if len(cut[-1]) < 2:
            raise InputError("the bounds only touch the grid; give west, east, south, north over the fault")
    return cut[0], cut[1]


def _sampled(raster: Raster, values: Floats, east: Floats, north: Floats) -> Floats:
    """Bilinear, with no harm from a void that has no weight, and NaN off the grid."""
    axes, void = (raster.northing, raster.easting), np.isnan(values)
    lost = interpolate(axes, void.astype(float), (north, east)) > 1e-6
    for axis, at in zip(axes, (north, east), strict=True):
        lost |= np.abs(at - np.clip(at, axis[0], axis[-1])) > 1e-4 * (axis[1] - axis[0])
    return np.where(lost, np.nan, interpolate(axes, np.where(void, 0.0, values), (north, east)))

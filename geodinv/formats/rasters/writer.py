"""A displacement field on a map grid, as GeoTIFF or NetCDF."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.errors import InputError, require
from geodinv.formats.output import PathLike, atomic_file, check_writable
from geodinv.interferograms.grid import MapGrid, checked_look
from geodinv.interferograms.look import checked_wavelength_m, wrapped_phase_rad
from geodinv.version import __version__

GRID_FORMAT_VERSION = 1

_LIBRARY = {".tif": "rasterio", ".tiff": "rasterio", ".nc": "netCDF4", ".grd": "netCDF4"}
GRID_SUFFIXES = tuple(_LIBRARY)
_BANDS = {
    "east_m": ("m", "displacement to true east"),
    "north_m": ("m", "displacement to true north"),
    "up_m": ("m", "upward displacement"),
    "los_m": ("m", "displacement toward the satellite"),
    "phase_rad": ("radian", "wrapped phase, growing with range"),
}


def check_grid_output(
    path: PathLike, *, look: ArrayLike | None = None, wavelength_m: float | None = None
) -> None:
    """Refuse, before any long work, what `write_grid` would refuse."""
    suffix = Path(path).suffix.lower()
    if suffix not in _LIBRARY:
        raise InputError(f"{path}: the kind of grid is not known; end its name in {', '.join(_LIBRARY)}")
    if look is not None:
        checked_look(look)
    if wavelength_m is not None:
        checked_wavelength_m(wavelength_m)
        if look is None:
            raise InputError("fringes need a look vector; give one with the wavelength")
    require(_LIBRARY[suffix], "rasters", f"writing {path}")
    check_writable(path)


@checked
def write_grid(
    path: PathLike,
    grid: MapGrid,
    displacement_m: ArrayLike,
    *,
    look: ArrayLike | None = None,
    wavelength_m: float | None = None,
) -> None:
    """Write east, north, up at `grid.nodes()` as the bands east_m, north_m and up_m of a .tif, .nc or .grd.

    A `look` vector, from ground to satellite, adds los_m; a wavelength then adds phase_rad, wrapped.
    """
    check_grid_output(path, look=look, wavelength_m=wavelength_m)
    vectors = grid.vectors(displacement_m)
    bands = dict(zip(_BANDS, np.moveaxis(vectors, -1, 0), strict=False))
    tags: dict[str, str | float] = {"source": f"geodinv {__version__}", "format_version": GRID_FORMAT_VERSION}
    if look is not None:
        vector = checked_look(look)
        bands["los_m"] = vectors @ vector
        tags |= dict(zip(("look_east", "look_north", "look_up"), vector.tolist(), strict=True))
    if wavelength_m is not None:
        bands["phase_rad"] = wrapped_phase_rad(bands["los_m"], wavelength_m)
        tags["wavelength_m"] = wavelength_m
    write = _write_geotiff if _LIBRARY[Path(path).suffix.lower()] == "rasterio" else _write_netcdf
    with atomic_file(path) as scratch:
        write(scratch, grid, bands, tags)


def _write_geotiff(path: Path, grid: MapGrid, bands: dict[str, Floats], tags: dict[str, str | float]) -> None:
    import rasterio

    step = grid.spacing_deg
    west = grid.lon[0] - 360 * (grid.lon[0] >= 180)
    corner = rasterio.Affine(step, 0, west - step / 2, 0, -step, grid.lat[-1] + step / 2)
    layout = {"height": grid.shape[0], "width": grid.shape[1], "count": len(bands), "dtype": "float32"}
    # GDAL only logs a failed write, so the file is made in memory and saved by Python, which raises.
    with rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff", crs="EPSG:4326", transform=corner, nodata=np.nan, compress="deflate", **layout
        ) as file:
            file.write(np.array([values[::-1] for values in bands.values()], dtype=np.float32))
            file.descriptions = tuple(bands)
            file.units = tuple(_BANDS[name][0] for name in bands)
            file.update_tags(**tags)
        path.write_bytes(memory.read())


def _write_netcdf(path: Path, grid: MapGrid, bands: dict[str, Floats], tags: dict[str, str | float]) -> None:
    import netCDF4
    import pyproj

    try:
        with netCDF4.Dataset(path, "w") as file:
            file.setncatts({"Conventions": "CF-1.8", "title": "Modelled ground displacement", **tags})
            for name, values, standard, units in (
                ("lon", grid.lon, "longitude", "degrees_east"),
                ("lat", grid.lat, "latitude", "degrees_north"),
            ):
                file.createDimension(name, len(values))
                axis = file.createVariable(name, "f8", (name,))
                axis.setncatts({"standard_name": standard, "units": units, "actual_range": values[[0, -1]]})
                axis[:] = values
            file.createVariable("crs", "i4").setncatts(pyproj.CRS("EPSG:4326").to_cf())
            for name, values in bands.items():
                band = file.createVariable(name, "f4", ("lat", "lon"), compression="zlib", fill_value=np.nan)
                band.setncatts(
                    {"units": _BANDS[name][0], "long_name": _BANDS[name][1], "grid_mapping": "crs"}
                )
                band[:] = values
    except RuntimeError as error:  # The library's word for a full disk.
        raise OSError(str(error)) from error

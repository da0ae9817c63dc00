"""LiCSBAS: its time series in HDF5, the raw files of a GEOCml folder, and the maps that it exports.

Read against LiCSBAS02_ml_prep.py, LiCSBAS13_sb_inv.py, LiCSBAS16_filt_ts.py, LiCSBAS_cum2flt.py and
LiCSBAS_flt2geotiff.py. Raw files are little-endian, and displacements are mm toward the satellite.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, located, warn
from geodinv.formats.insar.products import hdf5
from geodinv.formats.insar.products.headers import beside, date_pair, optional_number, read_keys
from geodinv.formats.insar.products.layers import Layer, raster_layer, raw_cells, read_window
from geodinv.formats.insar.products.processors.gamma import gamma_layer, radar_near
from geodinv.formats.insar.products.product import COMPONENTS, Mask, Parts, Product, Request, stated
from geodinv.formats.rasters.source import Source, centres
from geodinv.formats.text import opened

_AXES = {"east": "E.geo", "north": "N.geo", "up": "U.geo"}
_EXPORT = re.compile(r"(?i)\d{8}_\d{8}.*\.cum(\.mskd)?(\.geo\.tiff?)?")
_PAIR = re.compile(r"\d{8}_\d{8}\.(unw|s?bovldiff\.adf\.mm)")


def is_series(file: Any) -> bool:
    return all(hdf5.member(file, name) is not None for name in ("cum", "imdates"))


def is_licsbas(path: Path) -> bool:
    """Whether a name is that of an exported map, or of a pair in a GEOCml folder."""
    if not _PAIR.fullmatch(path.name) or not beside(path, r"EQA\.dem_par", (".", "..")):
        return bool(_EXPORT.fullmatch(path.name))
    # LiCSBAS writes a parameter file with no angles, where GAMMA's has them.
    has_vectors, has_radar = (beside(path, name, (".", "..")) for name in (r"U\.geo", r"slc\.mli\.par"))
    return bool(has_vectors or (has_radar and radar_near(path).heading is None))


def series_product(path: Path, request: Request) -> Product:
    """The motion between the two dates that `layer` names, in cum.h5 or cum_filt.h5."""
    with hdf5.opened_hdf5(path) as file:
        days, names = hdf5.texts(file, "imdates"), hdf5.rasters_in(file)
        if hdf5.dataset(file, "cum").shape[:-2] != (len(days),):
            raise InputError("LiCSBAS's cum has not one map for each of imdates; export it again")
        (first, last), dates = hdf5.epochs(days, request.layer, "LiCSBAS's cum")
        years, (easting, northing, _) = hdf5.number_at(file, "filtwidth_yr"), _place(file, "cum")
    if years or (years is None and "filt" in path.name):
        warn(
            f"{path}: this series is smoothed in time, which spreads an earthquake's step over "
            "dates; give cum.h5"
        )
    product = _product(path, hdf5.dataset_layer(path, "cum", _place, (first, last), hdf5.difference))
    layers = {name: hdf5.dataset_layer(path, name, _place) for name in names}
    for name in {"mask", "coh_avg"} - set(names):
        if result := beside(path, name, ("results",)):
            layers[name] = _raw_result(result, easting, northing)
    masks = [Mask("mask", layers["mask"])] if "mask" in layers else []
    if "gap" in names:
        # Across a gap in the network, LiCSBAS fills in the motion from a steady rate.
        gaps = hdf5.dataset_layer(path, "gap", _place, range(first, last), _any_gap)
        masks.append(Mask("gaps in the network between these dates", gaps, lambda gap: ~(gap > 0)))
    return replace(
        product,
        dates=dates,
        geometry=lambda: series_geometry(path) or product.geometry(),
        coherence=lambda: layers.get("coh_avg"),
        masks=lambda: masks,
        stated=product.stated | {"dates"},
    )


def _raw_result(path: Path, easting: Floats, northing: Floats) -> Layer:
    with opened(path):
        if not 0 < path.stat().st_size == 4 * len(easting) * len(northing):
            raise InputError(f"{path}: it is not of the size of the series; make it again, or move it away")
    cells = raw_cells(path, "f4", "<").reshape(len(northing), len(easting))
    return partial(read_window, path, Source("a raw raster", easting, northing, lambda j, i: cells[j, i]))


def _any_gap(planes: Iterator[Floats]) -> Floats:
    return reduce(np.fmax, planes)


def series_geometry(path: Path) -> Parts:
    with hdf5.opened_hdf5(path) as file:
        names = hdf5.rasters_in(file)
    return {axis: hdf5.dataset_layer(path, name, _place) for axis, name in _AXES.items() if name in names}


def _place(file: Any, name: str) -> tuple[Floats, Floats, None]:
    lon, lat, east, north = (
        hdf5.number_at(file, f"{key}_{axis}") for key in ("corner", "post") for axis in ("lon", "lat")
    )
    if lon is None or lat is None or east is None or north is None:
        raise InputError(
            "this LiCSBAS series has no corner_lon and post_lon; process geocoded interferograms"
        )
    rows, columns = file[name].shape[-2:]
    return centres(lon, east, columns), centres(lat, north, rows), None


def licsbas_product(path: Path) -> Product:
    """A map that `is_licsbas`."""
    is_tiff = path.suffix.lower().startswith(".tif")
    product = _product(path, raster_layer(path) if is_tiff else _raw(path))
    if _EXPORT.fullmatch(path.name):
        return replace(
            product,
            coherence=partial(_raw_near, path, "coh_avg", ("results", ".")),
            masks=partial(_mask_near, path),
        )
    stem = re.escape(path.name.rpartition(".")[0])
    product = replace(product, voids=(0,), coherence=partial(_raw_near, path, rf"{stem}\.cc"))
    if path.suffix != ".unw":
        return replace(product, kinds=("burst_overlap",), positive=None)
    labels = _raw_near(path, rf"{stem}\.conncomp")
    masks = [Mask(COMPONENTS, labels)] if labels else []
    return replace(product, units="rad", positive="away", masks=lambda: masks)


def _product(path: Path, layer: Layer) -> Product:
    folders = _folders(path)
    wavelength = radar_near(path, folders).wavelength_m
    if wavelength is None and (settings := beside(path, r"13parameters\.txt", ("info", "../info"))):
        with located(settings):
            wavelength = optional_number(read_keys(settings), "WAVELENGTH")

    def geometry() -> Parts:
        layers = {axis: _raw_near(path, re.escape(name), folders) for axis, name in _AXES.items()}
        return {axis: layer for axis, layer in layers.items() if layer}

    return Product(
        processor="LiCSBAS",
        layer=layer,
        kinds=("insar", "burst_overlap"),
        units="mm",
        positive="toward",
        dates=date_pair(path.name),
        wavelength_m=wavelength,
        geometry=geometry,
        geometry_file="the E.geo, N.geo and U.geo of its GEOCml folder",
        stated=stated("wavelength_m"),
    )


def _folders(path: Path) -> tuple[str, ...]:
    """The results in TS_GEOCml1 come from the interferograms in GEOCml1, beside it."""
    parents = path.resolve().parents[:2]
    sources = (f"{'../' * up}{p.name[3:]}" for up, p in enumerate(parents, 1) if p.name.startswith("TS_"))
    return (*sources, ".", "..")


def _raw(path: Path) -> Layer:
    folders = (".", "info", "../info", *_folders(path))
    parameters = beside(path, r"EQA\.dem_par", folders)
    if parameters is None:
        raise InputError(f"{path}: no EQA.dem_par places this raw file of LiCSBAS; copy that file beside it")
    return gamma_layer(path, parameters, "<")


def _raw_near(path: Path, pattern: str, folders: tuple[str, ...] = (".",)) -> Layer | None:
    file = beside(path, pattern, folders)
    return None if file is None else _raw(file)


def _mask_near(path: Path) -> list[Mask]:
    layer = _raw_near(path, "mask", ("results", "."))
    return [Mask("mask", layer)] if layer else []

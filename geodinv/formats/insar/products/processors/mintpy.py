"""MintPy's geocoded HDF5 files.

Read against MintPy 1.6: its page of questions (signs), objects/stack.py (datasets and units) and
ifgram_inversion.py (the signs and pixel sizes of offsets, and the names of their time series).
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.data.kinds import ALONG_SIGHT
from geodinv.errors import InputError, warn
from geodinv.formats.insar.products import hdf5
from geodinv.formats.insar.products.headers import (
    Dates,
    beside,
    date_pair,
    files_near,
    header_axes,
    header_crs,
    optional_number,
)
from geodinv.formats.insar.products.layers import Layer
from geodinv.formats.insar.products.processors.roipac import heading_in, with_keys
from geodinv.formats.insar.products.product import COMPONENTS, Field, Mask, Parts, Product, Request, stated
from geodinv.formats.notes import assume

_GEOMETRY_FILE = r".*geometryGeo\.h5|geo_geometryRadar\.h5"
_FOLDERS = (".", "inputs", "../inputs")
_COHERENCES = ("coherence", "temporalCoherence", "avgSpatialCoh", "mask")
_OFFSETS = {"rangeOffset": "range_offsets", "azimuthOffset": "along_track"}
_MOTION = re.compile(r"displacement|timeseries|unwrapPhase\w*|step[\dT]+|(range|azimuth)Offset")


def is_mintpy(file: Any) -> bool:
    return any(key in file.attrs for key in ("WIDTH", "FILE_TYPE", "X_FIRST"))


def mintpy_product(path: Path, request: Request) -> Product:
    """A displacement, a phase, a step or offsets; or the dates that `layer` names in a stack or series."""
    with hdf5.opened_hdf5(path) as file:
        if "HDFEOS" in file:
            raise InputError(
                "this is MintPy's HDF-EOS5 archive, which is not read; give the geocoded time series that "
                "it was made from, or export one pair of dates as a GeoTIFF"
            )
        keys, names = hdf5.attributes(file), hdf5.rasters_in(file)
        name, pair = _choose(names, request)
        planes, dates = _planes(path, file, name, pair)
        alike = [key for key in names if file[key].shape == file[name].shape]
        unit = hdf5.attributes(file[name]).get("UNIT", None if name.startswith("step") else keys.get("UNIT"))
    is_phase = name.startswith("unwrapPhase")
    units = "rad" if is_phase else unit or "m"
    # Unwrapping errors are corrected in a copy, whose components are then joined.
    labels = [
        Mask(COMPONENTS, _layer(path, key, planes))
        for key in alike
        if (name, key) == ("unwrapPhase", "connectComponent")
    ]
    product = Product(
        processor="MintPy",
        layer=_layer(path, name, planes),
        kinds=("insar",) if is_phase else ALONG_SIGHT,
        units=units,
        positive="away" if units.startswith("rad") else "toward",
        dates=dates,
        voids=(0,),
        geometry=partial(_geometry_near, path),
        geometry_file="its geometryGeo.h5",
        coherence=lambda: _layer(path, "coherence", planes[:1]) if "coherence" in alike else None,
        masks=lambda: labels + _masks_near(path, is_inverted=len(planes) == 2 or name.startswith("step")),
        stated=stated("dates", units=None if is_phase else unit),
    )
    ignored = {"NO_DATA_VALUE", *(["DATE12"] if name.startswith("step") else [])}
    product = with_keys(product, path, {key: text for key, text in keys.items() if key not in ignored})
    return _as_offsets(path, product, name, keys)


def _as_offsets(path: Path, product: Product, name: str, keys: dict[str, str]) -> Product:
    """A stack holds offsets in pixels, and a series or step that was made from one holds them in m."""
    named = re.search(r"(timeseries|velocity)(Az|Rg)", path.name)
    usual = {"Az": "azimuthOffset", "Rg": "rangeOffset"}[named[2]] if named else None
    source = name if name in _OFFSETS else keys.get("mintpy.networkInversion.obsDatasetName", usual)
    if source not in _OFFSETS:
        return product
    if keys.get("PROCESSOR") == "cosicorr":
        return replace(product, kinds=("optical",), units=None, positive=None, masks=tuple)
    along = source == "azimuthOffset"
    product = replace(product, kinds=(_OFFSETS[source],), positive="forward" if along else "toward")
    if name != source:
        return product
    return replace(
        product,
        units="pixel",
        pixel_m=_pixel_m(keys, along),
        positive="forward" if along else "away",
        stated=product.stated - {"units"} | {"kinds"},
    )


def _pixel_m(keys: dict[str, str], along: bool) -> float | None:
    """Of one look, on the ground. ISCE and ROI_PAC give the spacing of lines at the height of the orbit."""
    size = optional_number(keys, "AZIMUTH_PIXEL_SIZE" if along else "RANGE_PIXEL_SIZE")
    looks = optional_number(keys, "ALOOKS" if along else "RLOOKS")
    if not (size and looks):
        return None
    if not along or keys.get("PROCESSOR") == "gamma":
        return size / looks
    radius, height = optional_number(keys, "EARTH_RADIUS"), optional_number(keys, "HEIGHT")
    return size / looks * radius / abs(radius + abs(height)) if radius and radius > 0 and height else None


def mintpy_geometry(path: Path) -> Parts:
    """The angles of a geometry file."""
    with hdf5.opened_hdf5(path) as file:
        names, keys = hdf5.rasters_in(file), hdf5.attributes(file)
        if "incidenceAngle" not in names:
            raise InputError("there is no incidenceAngle; give MintPy's geometryGeo.h5")
    angles = {"incidence": "incidenceAngle", "azimuth": "azimuthAngle"}
    parts: dict[str, Field] = {part: _layer(path, name) for part, name in angles.items() if name in names}
    return parts | heading_in(path, keys)


def mintpy_coherence(path: Path) -> Layer:
    """A coherence, or a mask of 0 and 1."""
    with hdf5.opened_hdf5(path) as file:
        names = [name for name in _COHERENCES if name in hdf5.rasters_in(file) and file[name].ndim == 2]
        if not names:
            raise InputError(f"there is none of {', '.join(_COHERENCES)}; give a file that has one")
    return _layer(path, names[0])


def _choose(names: list[str], request: Request) -> tuple[str, str | None]:
    """The dataset, and the dates if `layer` gives any; MintPy joins the two with a hyphen."""
    known, layer = (
        list(filter(_MOTION.fullmatch, names)),
        None if request.layer is None else str(request.layer),
    )
    name, _, pair = (layer or "").partition("-")
    if name in known:
        return name, pair or None
    if not known:
        raise InputError(
            f"none of its datasets ({', '.join(names)[:200]}) is a displacement; give a file with "
            "displacement, unwrapPhase, timeseries or a step"
        )
    plain = [name for name in known if "_" not in name]
    plain = [name for name in plain if _OFFSETS.get(name, "insar") == (request.kind or "insar")] or plain
    if len(plain) != 1 or (layer is not None and date_pair(layer) is None):
        raise InputError(f"the dataset is not clear; set layer to one of {', '.join(known)[:200]}")
    return plain[0], layer


def _planes(path: Path, file: Any, name: str, layer: str | None) -> tuple[tuple[int, ...], Dates | None]:
    """The plane of a stack to read, or the two whose difference is wanted; and their dates."""
    wanted = date_pair(layer or "")
    if file[name].ndim == 2:
        if wanted not in (None, date_pair(hdf5.attributes(file).get("DATE12", ""))):
            raise InputError(f"{name} holds one pair of dates, which is not {layer}; remove layer")
        return (), None
    days = [day[:8] for day in hdf5.texts(file, "date")]
    if not days or file["date"].ndim != 2:
        return hdf5.epochs(days, layer, name)
    pairs = list(zip(days[::2], days[1::2], strict=True))
    wanted = wanted or (pairs[0] if len(pairs) == 1 else None)
    if wanted is None or wanted not in pairs:
        raise InputError(
            f"{name} holds several dates; set layer to one of its {len(pairs)} pairs, such as "
            f"{'_'.join(pairs[0])}"
        )
    kept, plane = hdf5.member(file, "dropIfgram"), pairs.index(wanted)
    if getattr(kept, "shape", None) == (len(pairs),) and kept.dtype.kind in "biu" and not kept[plane]:
        warn(
            f"{path}: dropIfgram leaves the pair {'_'.join(wanted)} out of MintPy's network; "
            "check its quality"
        )
    return (plane,), wanted


def _layer(path: Path, name: str, planes: tuple[int, ...] = ()) -> Layer:
    def place(file: Any, name: str) -> tuple[Floats, Floats, str | None]:
        keys = hdf5.attributes(file)
        assume(path, "X_FIRST and Y_FIRST are the corner of the first pixel")
        return *header_axes(keys, file[name].shape[-2:]), header_crs(keys)

    with hdf5.opened_hdf5(path) as file:
        # The reference date of a time series is all zeros, which there mean no motion.
        void = float(hdf5.attributes(file).get("NO_DATA_VALUE", "nan")) or np.nan

    def combine(maps: Iterator[Floats]) -> Floats:
        known = (np.where(values == void, np.nan, values) for values in maps)
        return hdf5.difference(known) if len(planes) == 2 else next(known)

    return hdf5.dataset_layer(path, name, place, planes, combine)


def _geometry_near(path: Path) -> Parts:
    found = beside(path, _GEOMETRY_FILE, _FOLDERS, key="geometry")
    return mintpy_geometry(found) if found else {}


def _masks_near(path: Path, *, is_inverted: bool) -> list[Mask]:
    """Those of a geometry file, and the one that MintPy makes for the results of its inversion."""
    geometry = next(files_near(path, _GEOMETRY_FILE, _FOLDERS), [])
    files = geometry if len(geometry) == 1 else []
    files += next(files_near(path, r"(geo_)?maskTempCoh\.h5"), []) if is_inverted else []
    masks = []
    for other in files:
        with hdf5.opened_hdf5(other) as file:
            names = hdf5.rasters_in(file) if "X_FIRST" in file.attrs else []
        masks += [
            Mask(f"{name} of {other.name}", _layer(other, name))
            for name in names
            if name in ("mask", "waterMask")
        ]
        if "shadowMask" in names:
            masks.append(
                Mask(f"shadowMask of {other.name}", _layer(other, "shadowMask"), lambda flags: ~(flags > 0))
            )
    return masks

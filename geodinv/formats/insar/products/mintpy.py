"""MintPy's geocoded HDF5 files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, located
from geodinv.formats.insar.products.product import (
    Field,
    Layer,
    Product,
    beside,
    date_pair,
    header_axes,
    header_crs,
    optional_number,
    read_window,
)
from geodinv.formats.insar.products.roipac import side_of
from geodinv.formats.rasters.reader import Bounds, Raster
from geodinv.formats.rasters.source import Source
from geodinv.formats.text import first_bytes

_GEOMETRY_FILE = r".*geometryGeo\.h5|geo_geometryRadar\.h5"
_COHERENCES = ("coherence", "temporalCoherence", "avgSpatialCoh", "mask")
_MOST_DATES = 100_000


def mintpy_product(path: Path, layer: str | None) -> Product:
    """A displacement, a phase or a step; or the dates that `layer` names in a stack or time series."""
    with _opened(path) as file:
        keys, names = _attributes(file), _rasters(file)
        name = _choose(names, layer)
        planes, dates = _planes(file, name, layer)
        has_coherence = "coherence" in names and file["coherence"].shape == file[name].shape
        stated = _attributes(file[name]).get("UNIT", None if name.startswith("step") else keys.get("UNIT"))
    is_phase = name.startswith("unwrapPhase")
    units = "rad" if is_phase else stated or "m"
    coherence = _layer(path, "coherence", planes[:1]) if has_coherence else None
    return Product(
        processor="MintPy",
        layer=_layer(path, name, planes),
        units=units,
        los_positive="away" if units.startswith("rad") else "toward",
        zero_is_void=True,
        wavelength_m=optional_number(keys, "WAVELENGTH"),
        geometry=partial(_geometry_near, path, keys),
        side=side_of(keys),
        coherence=lambda: coherence,
        dates=dates or (None if name.startswith("step") else date_pair(keys.get("DATE12", ""))),
    )


def mintpy_geometry(path: Path) -> dict[str, Field]:
    """The angles of a geometry file."""
    with _opened(path) as file:
        names, heading = _rasters(file), optional_number(_attributes(file), "HEADING")
        if "incidenceAngle" not in names:
            raise InputError("there is no incidenceAngle; give MintPy's geometryGeo.h5")
    angles = {"incidence": "incidenceAngle", "azimuth": "azimuthAngle"}
    parts: dict[str, Field] = {part: _layer(path, name) for part, name in angles.items() if name in names}
    return parts if heading is None else parts | {"heading": heading}


def mintpy_coherence(path: Path) -> Layer:
    """A coherence, or a mask of 0 and 1."""
    with _opened(path) as file:
        names = [name for name in _COHERENCES if name in _rasters(file) and file[name].ndim == 2]
        if not names:
            raise InputError(f"there is none of {', '.join(_COHERENCES)}; give a file that has one")
    return _layer(path, names[0])


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    with located(path):
        first_bytes(path)
        try:
            with h5py.File(path, "r", locking=False) as file:
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, OverflowError) as error:
            raise InputError(f"not a readable MintPy file ({error}); fetch or export it again") from error


def _text(value: object) -> str:
    return (value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)).strip()


def _attributes(holder: Any) -> dict[str, str]:
    import h5py

    # The library crashes on a damaged string that passes for a sequence, so types are checked first.
    kinds = {key: holder.attrs.get_id(key).dtype for key in holder.attrs}
    plain = [key for key, kind in kinds.items() if kind.kind in "fiu" or h5py.check_string_dtype(kind)]
    texts = {str(key): _text(holder.attrs[key]) for key in plain}
    return {key: text for key, text in texts.items() if text.lower() not in ("none", "")}


def _own_datasets(file: Any) -> list[str]:
    """Those at the top of the file whose values it holds itself: a link could lead to any other file."""
    import h5py

    linked = [name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)]
    datasets = [name for name in linked if isinstance(name, str) and isinstance(file[name], h5py.Dataset)]
    return [name for name in datasets if not (file[name].is_virtual or file[name].external)]


def _rasters(file: Any) -> list[str]:
    return [
        name for name in _own_datasets(file) if file[name].ndim in (2, 3) and file[name].dtype.kind in "fiub"
    ]


def _choose(names: list[str], layer: str | None) -> str:
    known = [
        name for name in names if re.fullmatch(r"displacement|timeseries|unwrapPhase\w*|step[\dT]+", name)
    ]
    if layer in known:
        return str(layer)
    if not known:
        raise InputError(
            f"none of its datasets ({', '.join(names)[:200]}) is a displacement; give a file with "
            "displacement, unwrapPhase, timeseries or a step"
        )
    plain = [name for name in known if "_" not in name]
    if len(plain) != 1 or (layer is not None and date_pair(layer) is None):
        raise InputError(f"the dataset is not clear; set layer to one of {', '.join(known)[:200]}")
    return plain[0]


def _planes(file: Any, name: str, layer: str | None) -> tuple[tuple[int, ...], tuple[str, str] | None]:
    """The plane of a stack to read, or the two whose difference is wanted; and their dates."""
    wanted = date_pair(layer or "")
    if file[name].ndim == 2:
        if wanted not in (None, date_pair(_attributes(file).get("DATE12", ""))):
            raise InputError(f"{name} holds one pair of dates, which is not {layer}; remove layer")
        return (), None
    if "date" not in _own_datasets(file) or not 0 < file["date"].size <= _MOST_DATES:
        raise InputError(f"{name} has no list of dates; export it again")
    dates = np.vectorize(lambda date: _text(date)[:8], otypes=[object])(file["date"][()])
    if dates.ndim == 2:
        pairs = [tuple(pair) for pair in dates.tolist()]
        wanted = wanted or (pairs[0] if len(pairs) == 1 else None)
        if wanted in pairs:
            return (pairs.index(wanted),), wanted
        choice = f"one of its {len(pairs)} pairs, such as {'_'.join(pairs[0])}"
    else:
        days = dates.tolist()
        wanted = wanted or (tuple(days) if len(days) == 2 else None)
        if wanted and set(wanted) <= set(days) and wanted[0] < wanted[1]:
            return (days.index(wanted[1]), days.index(wanted[0])), wanted
        choice = (
            f"two of its {len(days)} dates, before and after the earthquake, such as {days[0]}_{days[-1]}"
        )
    raise InputError(f"{name} holds several dates; set layer to {choice}")


def _layer(path: Path, name: str, planes: tuple[int, ...] = ()) -> Layer:
    def load(bounds: Bounds | None, crs: str | None) -> Raster:
        with _opened(path) as file:
            keys, dataset = _attributes(file), file[name]
            if dataset.ndim != 2 + bool(planes):
                raise InputError(f"{name} has {dataset.ndim} dimensions; give a map")
            void = float(keys.get("NO_DATA_VALUE", "nan"))

            def read(rows: slice, columns: slice) -> Floats:
                parts = [dataset[plane, rows, columns] for plane in planes] or [dataset[rows, columns]]
                # The reference date of a time series is all zeros, which there mean no motion.
                parts = [np.where(part == void if void else False, np.nan, part) for part in parts]
                return parts[0] - parts[1] if len(parts) == 2 else parts[0]

            source = Source(
                f"MintPy dataset {name}", *header_axes(keys, dataset.shape[-2:]), read, header_crs(keys)
            )
            return read_window(path, source, bounds, crs)

    return load


def _geometry_near(path: Path, keys: dict[str, str]) -> dict[str, Field]:
    found = beside(path, _GEOMETRY_FILE, (".", "inputs", "../inputs"), key="geometry")
    heading = optional_number(keys, "HEADING")
    return ({} if heading is None else {"heading": heading}) | (mintpy_geometry(found) if found else {})

"""HDF5 and NetCDF-4 products. No link to another file is followed, and no size is taken on trust."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError, located
from geodinv.formats.insar.products.headers import Dates, date_pair, number
from geodinv.formats.insar.products.layers import Layer, read_window
from geodinv.formats.notes import assume
from geodinv.formats.rasters.reader import Bounds, Raster
from geodinv.formats.rasters.source import Source, settle_crs
from geodinv.formats.text import first_bytes

#: The easting, northing and CRS of a dataset, from the open file and the dataset's name.
Placing = Callable[[Any, str], tuple[Floats, Floats, str | None]]

_MOST_ITEMS = 100_000
_MOST_CUBE_NODES = 25_000_000
_DEEPEST = 8


def is_hdf5(path: Path) -> bool:
    return first_bytes(path, 8).startswith(b"\x89HDF")


@contextmanager
def opened_hdf5(path: Path) -> Iterator[Any]:
    """The open file. The library's failures, while opening or reading, become input errors."""
    import h5py

    with located(path):
        first_bytes(path)
        try:
            with h5py.File(path, "r", locking=False) as file:
                yield file
        except InputError:
            raise
        except (OSError, LookupError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise InputError(
                f"the HDF5 or NetCDF file is damaged ({error}); fetch or export it again"
            ) from error


def member(group: Any, name: str) -> Any:
    """The group or dataset at a path, if the file holds it itself: a link could lead to any other file."""
    import h5py

    for part in filter(None, name.split("/")):
        if not isinstance(group, h5py.Group) or not isinstance(group.get(part, getlink=True), h5py.HardLink):
            return None
        group = group[part]
    if isinstance(group, h5py.Dataset) and not (group.is_virtual or group.external or group.shape is None):
        return group
    return group if isinstance(group, h5py.Group) else None


def dataset(group: Any, name: str) -> Any:
    """A dataset that must be there."""
    found = member(group, name)
    if not hasattr(found, "shape"):
        raise InputError(f"there is no {name}; fetch the whole product again")
    limits.check_limit(math.prod(found.chunks or ()), limits.RASTER_CELLS, "cells of a chunk", "repack it")
    return found


def rasters_in(file: Any, group: str = "", *, deep: bool = False) -> list[str]:
    """The paths of the maps and stacks of maps in a group, and if `deep` in the groups under it."""
    found, waiting, visits = [], [group], 0
    while waiting and (holder := member(file, place := waiting.pop())) is not None:
        names = [] if hasattr(holder, "shape") else [name for name in holder if isinstance(name, str)]
        limits.check_limit(visits := visits + len(names), _MOST_ITEMS, "datasets", "export it again")
        for name in names:
            item, path = member(holder, name), f"{place}/{name}".lstrip("/")
            if hasattr(item, "shape"):
                found += [path] * (item.ndim in (2, 3) and item.dtype.kind in "fiub")
            elif deep and item is not None and path.count("/") < _DEEPEST:
                waiting.append(path)
    return sorted(found)


def _text(value: object) -> str:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return (value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)).strip()


def _is_plain(kind: np.dtype) -> bool:
    """The library crashes on a damaged string that passes for a sequence, so types are checked first."""
    import h5py

    return kind.kind in "fiu" or bool(h5py.check_string_dtype(kind))


def attributes(holder: Any) -> dict[str, str]:
    plain = [key for key in holder.attrs if _is_plain(holder.attrs.get_id(key).dtype)]
    words = {str(key): _text(holder.attrs[key]) for key in plain}
    return {key: word for key, word in words.items() if word.lower() not in ("none", "")}


def texts(file: Any, name: str) -> list[str]:
    """The items of a small dataset, or none if it is absent."""
    found = member(file, name)
    if not hasattr(found, "shape") or not _is_plain(found.dtype):
        return []
    size = found.size * math.ceil(found.dtype.itemsize / 1000)
    limits.check_limit(size, _MOST_ITEMS, f"items of {name}", "export it again")
    items = [_text(item) for item in np.ravel(dataset(file, name)[()])]
    return ["".join(items)] if found.dtype == "S1" else items


def text_at(file: Any, name: str) -> str | None:
    return next(iter(texts(file, name)), None) or None


def number_at(file: Any, name: str) -> float | None:
    text = text_at(file, name)
    return None if text is None else number({name: text}, name)


def axis_at(file: Any, name: str) -> Floats:
    found = dataset(file, name)
    if found.ndim != 1 or found.dtype.kind not in "fiu":
        raise InputError(f"{name} is not a list of coordinates; fetch or export it again")
    limits.check_limit(found.size, limits.RASTER_SIDE, "cells along a side", "crop the raster")
    return found[()].astype(float)


def _reading(found: Any) -> Callable[[Any], Floats]:
    """Unpacked values at an index, with NaN for the dataset's mark of a missing one."""
    keys = attributes(found)
    void, scale, offset = (
        float(keys.get(key, usual))
        for key, usual in (("_FillValue", "nan"), ("scale_factor", 1), ("add_offset", 0))
    )

    def read(index: Any) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            values = found[index]
            # Flags in 32 bits would lose their lowest in single precision.
            exact = float if values.dtype.kind in "iu" and values.dtype.itemsize > 2 else np.float32
            return np.where(values == void, np.nan, values.astype(exact) * scale + offset)

    return read


def dataset_layer(
    path: Path,
    name: str,
    placing: Placing,
    planes: Sequence[int] = (),
    combine: Callable[[Iterator[Floats]], Floats] = next,
) -> Layer:
    """A map, or what `combine` makes of some `planes` of a stack."""

    def load(bounds: Bounds | None, crs: str | None) -> Raster:
        with opened_hdf5(path) as file:
            found, (easting, northing, own_crs) = dataset(file, name), placing(file, name)
            only = (0,) if found.shape[:-2] == (1,) else ()
            chosen: list[tuple[int, ...]] = [(plane,) for plane in planes]
            chosen = chosen or [only]
            if found.shape[len(chosen[0]) :] != (len(northing), len(easting)):
                raise InputError(
                    f"{name} has the shape {found.shape}, and is not one map on its axes; give a map"
                )
            values = _reading(found)

            def read(rows: slice, columns: slice) -> Floats:
                return combine(values((*plane, rows, columns)) for plane in chosen)

            unit = attributes(found).get("units")
            source = Source(f"HDF5 dataset {name}", easting, northing, read, own_crs, unit)
            return read_window(path, source, bounds, crs)

    return load


def difference(planes: Iterator[Floats]) -> Floats:
    """The second of two planes, less the first."""
    before, after = planes
    return after - before


def epochs(days: list[str], layer: int | str | None, name: str) -> tuple[tuple[int, int], Dates]:
    """The places in a time series of the two dates that `layer` names, and those dates."""
    if len(days) < 2:
        raise InputError(f"{name} has no list of dates; export it again")
    wanted = (days[0], days[1]) if layer is None and len(days) == 2 else date_pair(str(layer))
    if wanted and set(wanted) <= set(days) and wanted[0] < wanted[1]:
        return (days.index(wanted[0]), days.index(wanted[1])), wanted
    raise InputError(
        f"{name} holds several dates; set layer to two of its {len(days)} dates, before and after the "
        f"earthquake, such as {days[0][:8]}_{days[-1][:8]}"
    )


def cube_level(path: Path, file: Any, name: str, heights: str, placing: Placing) -> Raster:
    """The level nearest the ellipsoid of a cube `[height, row, column]` of viewing geometry."""
    cube, levels, (easting, northing, crs) = dataset(file, name), axis_at(file, heights), placing(file, name)
    if cube.shape != (len(levels), len(northing), len(easting)):
        raise InputError(
            f"{name} has the shape {cube.shape}, unlike its axes; fetch it again, or set geometry"
        )
    limits.check_limit(len(northing) * len(easting), _MOST_CUBE_NODES, "nodes of a cube", "set geometry")
    level, crs = int(np.nanargmin(np.abs(levels))), settle_crs(crs, None, easting, northing)
    assume(path, f"the viewing geometry at a height of {levels[level]:g} m holds at the ground")
    rows, columns = np.argsort(northing), np.argsort(easting)
    values = _reading(cube)(level)[np.ix_(rows, columns)]
    values[~(np.abs(values) < 1000)] = np.nan
    return Raster(easting[columns], northing[rows], values, crs, None, {})

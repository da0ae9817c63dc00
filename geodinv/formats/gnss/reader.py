"""Telling the layout of a table of offsets, and making a dataset of its stations."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import ParamSpec

import numpy as np

from geodinv.arrays import check_choice
from geodinv.data.doubts import warn_of_doubts
from geodinv.data.offsets import Offsets
from geodinv.errors import InputError, located, warn
from geodinv.formats.gnss.globk import globk_table
from geodinv.formats.gnss.long import long_stations, long_table
from geodinv.formats.gnss.stations import Keys, Stations
from geodinv.formats.gnss.wide import WIDE, wide_stations
from geodinv.formats.notes import assume
from geodinv.formats.output import PathLike
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Table
from geodinv.formats.text import read_text
from geodinv.frame import wrap_longitude

_PSVELO = ("lon", "lat", "east", "north", "sigma_east", "sigma_north", "corr_en", "station")
_Options = ParamSpec("_Options")


def read_gnss(
    path: PathLike,
    *,
    name: str | None = None,
    units: str | None = None,
    columns: Sequence[str] | str | None = None,
    crs: str | None = None,
    sigma_m: float | Sequence[float] | None = None,
    sigma_floor_m: float | None = None,
    exclude: Collection[str] = (),
    weight: float = 1.0,
) -> Offsets:
    """GNSS offsets from a table of stations; docs/reference/formats.md lists the layouts and column names.

    `units` is that of displacements and sigmas, where the file does not say. `columns` names every column,
    or is "psvelo". `sigma_m`, one value or east, north and up, stands in for missing sigmas, and
    `sigma_floor_m` raises small ones. `exclude` names stations to leave out.
    """
    with located(path):
        if np.shape(sigma_m) not in ((), (3,)):  # type: ignore[arg-type]
            raise InputError(f"sigma_m is {sigma_m}; give one value, or three for east, north and up")
        defaults = np.broadcast_to(np.array(sigma_m), 3).tolist()
        found = _read(path, columns, Keys(units, crs, defaults, sigma_floor_m, exclude))
        kept = np.any(~np.isnan(found.displacement_m), axis=1)
        if not kept.any():
            raise InputError("no row has a displacement; fill the columns east, north or up")
        for line in np.array(found.lines)[~kept][:1]:
            warn(f"{path}, line {line}: no displacement; {(~kept).sum()} such station(s) are left out")
        offsets = Offsets(
            name=Path(path).stem if name is None else name,
            lon=wrap_longitude(found.lon[kept], 0.0),
            lat=found.lat[kept],
            stations=tuple(np.array(found.names)[kept]),
            displacement_m=found.displacement_m[kept],
            sigma_m=found.sigma_m[kept],
            correlation=None if found.correlation is None else found.correlation[kept],
            weight=weight,
        )
    if crs is not None:
        assume(path, "displacements are along true east and north, and not the axes of the map")
    warn_of_doubts(offsets, path)
    return offsets


def _for_accelerometers(read: Callable[_Options, Offsets]) -> Callable[_Options, Offsets]:
    @wraps(read, assigned=["__annotations__"])
    def read_strong_motion(*path: _Options.args, **options: _Options.kwargs) -> Offsets:
        """Static offsets of accelerometers, from the same tables and with the same options as `read_gnss`."""
        return replace(read(*path, **options), kind="strong_motion")

    read_strong_motion.__qualname__ = read_strong_motion.__name__
    return read_strong_motion


read_strong_motion = _for_accelerometers(read_gnss)


def _read(path: PathLike, columns: Sequence[str] | str | None, keys: Keys) -> Stations:
    text = read_text(path)
    if isinstance(columns, str):
        check_choice("columns", columns, ["psvelo"])
        layout = find_layout(text)
        return wide_stations(Table(path, layout, WIDE, _PSVELO[: max(layout.width, 6)]), keys)
    layout = find_layout(globk_table(text, path, columns, keys.units) or text)
    if (table := long_table(path, layout, columns)) is not None:
        return long_stations(table, keys)
    return wide_stations(Table(path, layout, WIDE, columns), keys)

"""Tables of static offsets, from GNSS or strong motion."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import ParamSpec

import numpy as np

from geodinv.arrays import Bools, Floats, check_choice
from geodinv.data.doubts import warn_of_doubts
from geodinv.data.offsets import COMPONENTS, Offsets
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.cells import readings
from geodinv.formats.tables.header import SIGMA
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.tables.sites import (
    COORDINATES,
    STATION,
    check_sigmas,
    coordinates,
    displacements,
    sigmas,
)
from geodinv.formats.text import read_text
from geodinv.frame import wrap_longitude

_AXES = {"east": "(e|east|ew)", "north": "(n|north|ns)", "up": "(u|up|ud|v|vert|vertical)"}
_MOTION = "(d|u|disp|displ|displacement|offset|off|delta|coseismic)"
_CORRELATIONS = {"corr_en": "(en|ne|eastnorth)", "corr_eu": "(eu|ue|eastup)", "corr_nu": "(nu|un|northup)"}
_CORRELATION = "(r|c|rho|cor|corr|correlation)"
_KNOWN = {
    "station": STATION,
    **COORDINATES,
    **{
        name: Column(f"{_MOTION}?{axis}|{axis}{_MOTION}", "m", fallback="[du][zh]" if name == "up" else "")
        for name, axis in _AXES.items()
    },
    **{
        f"sigma_{name}": Column(
            f"(s|{SIGMA}){_MOTION}?{axis}|{_MOTION}?{axis}{SIGMA}",
            "m",
            fallback=f"(s|{SIGMA})d?z" if name == "up" else "",
        )
        for name, axis in _AXES.items()
    },
    **{
        name: Column(f"{_CORRELATION}{pair}|{pair}{_CORRELATION}", fallback="corr?" * (name == "corr_en"))
        for name, pair in _CORRELATIONS.items()
    },
}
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
        table = _read(path, columns)
        table = table.select(~_excluded(table, exclude))
        _check_components(table)
        lon, lat = coordinates(table, crs)
        displacement, sigma = _vectors(table, units, sigma_m, sigma_floor_m)
        stations, kept = np.array(_stations(table)), ~np.isnan(displacement).all(axis=1)
        if not kept.any():
            raise InputError("no row has a displacement; fill the columns east, north or up")
        for row in np.flatnonzero(~kept)[:1]:
            warn(f"{table.place(row)}: no displacement; {(~kept).sum()} such station(s) are left out")
        correlation = _correlation(table)
        offsets = Offsets(
            name=Path(path).stem if name is None else name,
            lon=wrap_longitude(lon[kept], 0.0),
            lat=lat[kept],
            stations=tuple(stations[kept]),
            displacement_m=displacement[kept],
            sigma_m=sigma[kept],
            correlation=None if correlation is None else correlation[kept],
            weight=weight,
        )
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


def _read(path: PathLike, columns: Sequence[str] | str | None) -> Table:
    layout = find_layout(read_text(path))
    if isinstance(columns, str):
        check_choice("columns", columns, ["psvelo"])
        columns = _PSVELO[: max(layout.width, 6)]
    return Table(path, layout, _KNOWN, columns)


def _stations(table: Table) -> list[str]:
    names = table.text("station") if "station" in table else [""] * len(table)
    return [" ".join(name.split()) or f"line {table.line(row)}" for row, name in enumerate(names)]


def _excluded(table: Table, exclude: Collection[str]) -> Bools:
    stations = _stations(table)
    names = {
        unicodedata.normalize("NFC", name) for name in ([exclude] if isinstance(exclude, str) else exclude)
    }
    for name in sorted(names - set(stations)):
        nearest = difflib.get_close_matches(name.upper(), stations, n=1, cutoff=0.0)[0]
        raise InputError(f"exclude names {name!r}, which is not in the file; did you mean {nearest!r}?")
    if names >= set(stations):
        raise InputError("exclude names every station; keep at least one")
    if names:
        note(table.path, f"left out: {', '.join(sorted(names))}")
    return np.array([station in names for station in stations])


def _check_components(table: Table) -> None:
    """A component may be absent, but must not be lost because its column has an unusual name."""
    absent = [name for name in COMPONENTS if name not in table]
    unknown = [heading.title for heading in table.unknown if heading.title != "skip"]
    if len(absent) == 3 or any(f"sigma_{name}" in table for name in absent):
        table.require(next((name for name in absent if f"sigma_{name}" in table), "east"))
    if absent and any(re.fullmatch("[du][xy]", readings(title)[-1][0]) for title in unknown):
        raise InputError(
            "x and y displacements may be geocentric or along a map; name them east and north if they are"
        )
    if absent and unknown:
        warn(
            f"{table.path}: no column is {' or '.join(absent)}, and {', '.join(map(repr, unknown[:8]))} "
            "went unused; if that holds it, rename it or list the columns in columns"
        )
    elif absent:
        note(table.path, f"no {' or '.join(absent)} component")


def _vectors(
    table: Table, units: str | None, sigma_m: float | Sequence[float] | None, floor_m: float | None
) -> tuple[Floats, Floats]:
    if np.shape(sigma_m) not in ((), (3,)):  # type: ignore[arg-type]
        raise InputError(f"sigma_m is {sigma_m}; give one value, or three for east, north and up")
    defaults = np.broadcast_to(np.array(sigma_m), 3).tolist()
    displacement, sigma = np.full((2, len(table), 3), np.nan)
    for axis, name in enumerate(COMPONENTS):
        if name in table:
            displacement[:, axis] = displacements(table, name, units)
            sigma[:, axis] = sigmas(
                table, name, f"sigma_{name}", units=units, default_m=defaults[axis], floor_m=floor_m
            )
            check_sigmas(table, name, f"sigma_{name}", sigma[:, axis])
    return displacement, sigma


def _correlation(table: Table) -> Floats | None:
    if not any(name in table for name in _CORRELATIONS):
        return None
    correlation = np.zeros((len(table), 3))
    for pair, name in enumerate(_CORRELATIONS):
        if name in table:
            correlation[:, pair] = np.nan_to_num(table.numbers(name, missing=True))
            table.refuse(name, np.abs(correlation[:, pair]) >= 1, "give a correlation between -1 and 1")
    return correlation

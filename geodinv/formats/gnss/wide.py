"""Offsets with one row a station, and a column for each component."""

from __future__ import annotations

import re

import numpy as np

from geodinv.arrays import Floats
from geodinv.data.offsets import COMPONENTS
from geodinv.errors import InputError, warn
from geodinv.formats.gnss.stations import Keys, Stations, is_horizontal, kept, row_names
from geodinv.formats.notes import assume, note
from geodinv.formats.tables.cells import readings
from geodinv.formats.tables.columns import SIGMA
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.tables.sites import (
    COORDINATES,
    STATION,
    UNIT,
    check_sigmas,
    coordinates,
    displacements,
    sigmas,
    stated_units,
    warn_of_flags,
)

MOTION = "(d|u|disp|displ|displacements?|offsets?|off|delta|coseismic)"
AXES = {
    "east": "(e|east|eastward|ew|eastwest)",
    "north": "(n|north|northward|ns|northsouth)",
    "up": "(u|up|upward|uplift|ud|updown|v|vert|vertical)",
}
OPPOSITES = {"east": "(west|westward)", "north": "(south|southward)", "up": "(down|downward|subsidence)"}

_CORRELATIONS = {"corr_en": "(en|ne|eastnorth)", "corr_eu": "(eu|ue|eastup)", "corr_nu": "(nu|un|northup)"}
_CORRELATION = "(r|c|rho|cor|corr|correlation)"


def _sigma_of(axis: str) -> str:
    return f"(s|{SIGMA}){MOTION}?{axis}|{MOTION}?{axis}{SIGMA}"


WIDE = {
    "station": STATION,
    **COORDINATES,
    **{
        name: Column(
            f"{MOTION}?{axis}|{axis}{MOTION}",
            "m",
            fallback="[du][zh]" if name == "up" else "",
            opposite=f"{MOTION}?{OPPOSITES[name]}|{OPPOSITES[name]}{MOTION}",
        )
        for name, axis in AXES.items()
    },
    **{
        f"sigma_{name}": Column(
            _sigma_of(axis),
            "m",
            fallback=_sigma_of(OPPOSITES[name]) + f"|(s|{SIGMA})d?z|dz{SIGMA}" * (name == "up"),
        )
        for name, axis in AXES.items()
    },
    **{
        name: Column(f"{_CORRELATION}{pair}|{pair}{_CORRELATION}", fallback="corr?" * (name == "corr_en"))
        for name, pair in _CORRELATIONS.items()
    },
    "sigma_h": Column(unit="m", fallback=_sigma_of("h")),
    "unit": UNIT,
}


def wide_stations(table: Table, keys: Keys) -> Stations:
    """The stations of a table of the columns in `WIDE`."""
    table = table.select(kept(table, row_names(table), keys.exclude))
    units = stated_units(table, keys.units)
    table = _without_horizontal(table, units)
    _check_components(table)
    warn_of_flags(table)
    lon, lat = coordinates(table, keys.crs)
    displacement, sigma = np.full((2, len(table), 3), np.nan)
    for axis, name in enumerate(COMPONENTS):
        if name in table:
            displacement[:, axis] = displacements(table, name, units)
            own = "sigma_h" if name == "up" and "sigma_h" in table else f"sigma_{name}"
            default, floor = keys.sigma_m[axis], keys.sigma_floor_m
            sigma[:, axis] = sigmas(table, name, own, units=units, default_m=default, floor_m=floor)
            check_sigmas(table, name, own, sigma[:, axis])
    if is_horizontal(displacement, fewest=3):
        warn(
            f"{table.path}: {table.title('up')} is the length of east and north in its rows, yet "
            "is read as up; "
            'if it is horizontal, name it "skip" in columns'
        )
    lines = [table.line(row) for row in range(len(table))]
    return Stations(row_names(table), lines, lon, lat, displacement, sigma, _correlation(table))


def _is_of_h(table: Table) -> bool:
    """H stands for the height in some tables, and for the horizontal in others."""
    return "up" in table and table.heading("up").is_fallback and _letters(table.title("up")) in ("dh", "uh")


def _letters(title: str) -> str:
    return readings(title)[-1][0]


def _without_horizontal(table: Table, units: str | None) -> Table:
    """The table keeps sigma_h only if that is the sigma of up."""
    if not _is_of_h(table):
        has_other_h = any(_letters(heading.title) in ("dh", "uh") for heading in table.headings)
        is_of_up = "up" in table and "sigma_east" in table and "sigma_up" not in table and not has_other_h
        return table if is_of_up else table.without("sigma_h")
    if all(name in table for name in COMPONENTS):
        if is_horizontal(np.column_stack([table.numbers(n, units=units, missing=True) for n in COMPONENTS])):
            warn(
                f"{table.path}: {table.title('up')} is the length of {table.title('east')} and "
                f"{table.title('north')}, so it is horizontal, and is not read as up; "
                'name it "skip" in columns, or "up" if it is'
            )
            return table.without("up", "sigma_up", "sigma_h")
    elif any(re.match("(?i)az|bearing|direction", heading.title) for heading in table.unknown):
        raise InputError(
            f"{table.title('up')} beside a direction may be horizontal; give east and north, or name it up"
        )
    assume(table.path, f"{table.title('up')} is the change of height")
    return table.without("sigma_h") if "sigma_up" in table else table


def _check_components(table: Table) -> None:
    """A component may be absent, but must not be lost because its column has an unusual name."""
    absent = [name for name in COMPONENTS if name not in table]
    unknown = [
        heading.title for heading in table.unknown if _letters(heading.title) not in ("skip", "dh", "uh")
    ]
    if len(absent) > 1 and any(_letters(title) in ("component", "comp") for title in unknown):
        raise InputError(
            "for one row a component, name the displacements value, and the components E, N and U"
        )
    if len(absent) == 3 or any(f"sigma_{name}" in table for name in absent):
        table.require(next((name for name in absent if f"sigma_{name}" in table), "east"))
    if absent and any(re.fullmatch("[du][xy]", _letters(title)) for title in unknown):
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


def _correlation(table: Table) -> Floats | None:
    """Those of the file are between its own columns, so they change sign with either of them."""
    if not any(name in table for name in _CORRELATIONS):
        return None
    sign = [
        -1 if name in table and table.heading(name).positive not in (None, name) else 1 for name in COMPONENTS
    ]
    correlation = np.zeros((len(table), 3))
    for pair, name in enumerate(_CORRELATIONS):
        if name in table:
            correlation[:, pair] = np.nan_to_num(table.numbers(name, missing=True))
            table.refuse(name, np.abs(correlation[:, pair]) >= 1, "give a correlation between -1 and 1")
    return correlation * [sign[0] * sign[1], sign[0] * sign[2], sign[1] * sign[2]]

"""Offsets with one row a component, which a column names or a unit vector gives.

The layout with no header is that of slipBERI (ruthamey/slipBERI, slipBERImbin/read_GPS.m): two coordinates,
the displacement, its unit vector east, north and up, and its sigma.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import InputError, warn
from geodinv.formats.gnss.stations import Keys, Stations, is_horizontal, kept, written_names
from geodinv.formats.gnss.wide import AXES, MOTION, OPPOSITES, WIDE
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.cells import is_missing, words
from geodinv.formats.tables.columns import SIGMA, Heading, recognise, recognise_all
from geodinv.formats.tables.header import header_of
from geodinv.formats.tables.layout import Layout, count_numbers
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.tables.remarks import with_remarks
from geodinv.formats.tables.sites import (
    COORDINATES,
    STATION,
    UNIT,
    VECTOR,
    axes_of,
    check_sigmas,
    coordinates,
    displacements,
    sigmas,
    stated_units,
    warn_of_flags,
)

_KNOWN = {
    "station": STATION,
    **COORDINATES,
    "component": Column("comp|cmp|axis", fallback="dir|direction"),
    "value": Column(
        "(coseismic)?(disp|displ|displacement|offset|delta)|coseismic|val|obs|observed|data|los",
        "m",
        fallback="d",
    ),
    "sigma": Column(f"{SIGMA}({MOTION}|value)?|({MOTION}|value){SIGMA}", "m", fallback="s"),
    **VECTOR,
    "unit": UNIT,
}
_SLIPBERI = ("lon", "lat", "value", *VECTOR, "sigma")
_WAYS = {
    f"{AXES['east']}|easting": (1, 0, 0),
    f"{AXES['north']}|northing": (0, 1, 0),
    f"{AXES['up']}|z|h|height": (0, 0, 1),
    f"{OPPOSITES['east']}|w": (-1, 0, 0),
    f"{OPPOSITES['north']}|s": (0, -1, 0),
    OPPOSITES["up"]: (0, 0, -1),
}
_SAMPLE_ROWS = 50
#: Degrees by which the rows of one station may differ in place: about 100 m.
_SAME_PLACE = 1e-3


def long_table(path: PathLike, layout: Layout, columns: Sequence[str] | None) -> Table | None:
    """The table, if its titles and its cells show that each row is one component."""
    headings = (
        header_of(layout, _KNOWN)
        if columns is None
        else recognise_all(layout.fitted([*columns]) or columns, _KNOWN)
    )
    names = [heading.name for heading in headings]
    if is_headless := columns is None and not headings and layout.width == len(_SLIPBERI):
        names = [*_SLIPBERI]
    lines = [
        index
        for index in layout.content[: layout.first_complete + _SAMPLE_ROWS]
        if index >= layout.first_complete
    ]
    rows = [dict(zip(names, layout.cells(index), strict=False)) for index in lines[:_SAMPLE_ROWS]]
    is_wide = not {*VECTOR} <= {*names} and any(recognise(h.title, WIDE).name == "east" for h in headings)
    if is_wide or "value" not in names or 2 * sum(map(_has_direction, rows)) <= len(rows):
        return None
    if is_headless:
        assume(path, f"the columns of slipBERI: {', '.join(_SLIPBERI)}")
    note(path, "one row for each component")
    return Table(path, layout, _KNOWN, _SLIPBERI if is_headless else columns)


def _has_direction(row: dict[str | None, str]) -> bool:
    vector = [row.get(name, "") for name in VECTOR]
    if count_numbers(vector) < 3:
        return bool(_way(cell := row.get("component", "")) or re.fullmatch("(?i)d?[xy]", cell))
    try:
        return abs(np.hypot.reduce([float(cell.replace(",", ".")) for cell in vector]) - 1) < 0.02
    except ValueError:
        return False


def long_stations(table: Table, keys: Keys) -> Stations:
    """The stations of a `long_table`, in the order of their first rows."""
    table = _without_horizontal(table)
    names, source = _places(table)
    station = _group(table, names, source)
    first = np.unique(station, return_index=True)[1]
    labels = [names[row] or f"line {table.line(row)}" for row in first]
    used = kept(table, labels, keys.exclude)
    lon, lat = _positions(table, source, used[station], keys.crs)
    for row in np.flatnonzero(np.hypot(lon - lon[first][station], lat - lat[first][station]) > _SAME_PLACE)[
        :1
    ]:
        raise InputError(
            f"{table.place(row)}: {names[row]} is elsewhere on line {table.line(first[station[row]])}; "
            "give its rows one place, or two names"
        )
    vectors = _vectors(table.select(used[station]), (np.cumsum(used) - 1)[station[used[station]]], keys)
    first = first[used]
    labels = [label for label, is_used in zip(labels, used, strict=True) if is_used]
    return Stations(labels, [table.line(row) for row in first], lon[first], lat[first], *vectors)


def _without_horizontal(table: Table) -> Table:
    """Beside U, V or Z, the component H is the length of east and north, and no height."""
    cells = table.text("component") if "component" in table else []
    vertical = {cell for cell in set(cells) if _way(cell) in ((0, 0, 1), (0, 0, -1))}
    level = {cell for cell in vertical if re.fullmatch(f"{MOTION}?h", "".join(words(cell)))}
    if not level or level == vertical:
        return table
    note(table.path, f"not used: the rows of {', '.join(sorted(level))}, which is horizontal")
    return table.select(np.array([cell not in level for cell in cells]))


def _places(table: Table) -> tuple[list[str], Ints]:
    """The name of each row, and the row that gives its place: papers print both once for a station."""
    names, source = written_names(table), np.arange(len(table))
    east, north = map(table.as_written, axes_of(table))
    is_blank = np.isnan(east) & np.isnan(north)
    for row in np.flatnonzero(is_blank[1:]) + 1:
        if names[row] in ("", names[row - 1]):
            names[row], source[row] = names[row - 1], source[row - 1]
    return names, source


def _group(table: Table, names: list[str], source: Ints) -> Ints:
    """The station of each row. A component that comes again at one place begins another station."""
    places = np.column_stack([table.as_written(name)[source] for name in axes_of(table)]).tolist()
    seen: Counter[object] = Counter()
    stations: dict[object, int] = {}
    found = []
    for name, place, direction in zip(names, places, np.abs(_directions(table)).tolist(), strict=True):
        site = name.casefold() or (*place,)
        seen[site, *direction] += 1
        found.append(stations.setdefault((site, seen[site, *direction]), len(stations)))
    return np.array(found)


def _positions(table: Table, source: Ints, used: Bools, crs: str | None) -> Floats:
    own = used & (source == np.arange(len(table)))
    places = np.full((2, len(table)), np.nan)
    places[:, own] = coordinates(table.select(own), crs)
    return places[:, source]


def _directions(table: Table) -> Floats:
    """A table with both a component and a vector must have them agree."""
    named = _named_directions(table) if "component" in table else None
    if named is not None and not all(name in table for name in VECTOR):
        return named
    vectors = np.column_stack([table.numbers(name) for name in VECTOR])
    length = np.linalg.norm(vectors, axis=1)
    table.refuse(
        "look_up", np.abs(length - 1) > 0.02, "with the two before it, it must make a vector of length 1"
    )
    if named is not None:
        table.refuse("component", (named * vectors).sum(axis=1) < 0.98, "make it agree with the unit vector")
    return np.where(np.abs(vectors) < 1e-6, 0.0, vectors / length[:, None])


def _named_directions(table: Table) -> Floats:
    cells = table.text("component")
    ways = {cell: _way(cell) for cell in set(cells)}
    unknown = np.array([ways[cell] is None for cell in cells])
    table.refuse("component", unknown, "give E, N or U, or remove the row; X and Y may be geocentric")
    return np.array([ways[cell] for cell in cells], dtype=float)


def _way(cell: str) -> tuple[int, int, int] | None:
    letters = "" if is_missing(cell) else "".join(words(cell[:50]))
    return next((way for names, way in _WAYS.items() if re.fullmatch(f"{MOTION}?({names})", letters)), None)


def _units(table: Table, units: str | None) -> str | None:
    units = stated_units(table, units)
    if units is None and table.unit("value") is None and Path(table.path).suffix.lower() == ".7cols":
        assume(table.path, "displacements and sigmas in m, as slipBERI has them")
        return "m"
    return units


def _vectors(table: Table, station: Ints, keys: Keys) -> tuple[Floats, Floats, Floats | None]:
    """The displacement, sigmas and correlations of each station."""
    warn_of_flags(table)
    units, directions = _units(table, keys.units), _directions(table)
    values, axis = displacements(table, "value", units), np.abs(directions).argmax(axis=1)
    if not all(name in table for name in VECTOR):
        directions = np.where(directions > 0, directions * _remarked_signs(table), directions)
    default = None if keys.sigma_m[0] is None else np.array(keys.sigma_m)[axis]
    sigma = sigmas(table, "value", "sigma", units=units, default_m=default, floor_m=keys.sigma_floor_m)
    check_sigmas(table, "value", "sigma", sigma)
    displacement, sigma_m = np.full((2, station.max() + 1, 3), np.nan)
    is_oblique = (directions != 0).sum(axis=1) > 1
    plain = np.flatnonzero(~np.isin(station, station[is_oblique]))
    displacement[station[plain], axis[plain]] = (values * directions.sum(axis=1))[plain]
    sigma_m[station[plain], axis[plain]] = sigma[plain]
    _check_heights(table, displacement)
    if not is_oblique.any():
        return displacement, sigma_m, None
    note(table.path, "rows along other directions are turned to east, north and up, with their correlations")
    correlation, order = np.zeros_like(displacement), np.argsort(station, kind="stable")
    for site, rows in enumerate(np.split(order, np.flatnonzero(np.diff(station[order])) + 1)):
        if is_oblique[rows].any() and len(rows := rows[~np.isnan(values[rows])]):
            turned = _turned(directions[rows], values[rows], sigma[rows], table.place(rows[0]))
            displacement[site], sigma_m[site], correlation[site] = turned
    return displacement, sigma_m, correlation


def _remarked_signs(table: Table) -> Floats:
    """Of east, north and up: -1 where a remark says, for example, that the vertical is positive down."""
    axes = [Heading(name, name, None) for name in ("east", "north", "up")]
    for remark in table.remarks:
        axes = with_remarks(axes, {str(table.path): re.sub(r"(?i)\bz\b", "vertical", remark)}, WIDE)
    note(
        table.path,
        *(f"{axis.name} is positive {axis.positive}, and is negated" for axis in axes if axis.positive),
    )
    return np.array([-1.0 if axis.positive else 1.0 for axis in axes])


def _check_heights(table: Table, displacement_m: Floats) -> None:
    if "component" in table and is_horizontal(displacement_m, fewest=2):
        warn(
            f"{table.path}: the rows read as up are the length of east and north, so they are horizontal, "
            "and are left out; remove them"
        )
        displacement_m[:, 2] = np.nan


def _turned(directions: Floats, values: Floats, sigma: Floats, place: str) -> tuple[Floats, Floats, Floats]:
    """As many independent directions as the axes that they involve say the same as those axes."""
    axes = np.flatnonzero(directions.any(axis=0))
    if len(axes) != len(values) or abs(np.linalg.det(directions[:, axes])) < 0.01:
        raise InputError(
            f"{place}: the {len(values)} direction(s) at this place do not give whole components; give east, "
            'north or up, or read lines of sight as kind = "insar"'
        )
    inverse = np.linalg.inv(directions[:, axes])
    vector, covariance = np.full(3, np.nan), np.eye(3)
    vector[axes], covariance[np.ix_(axes, axes)] = inverse @ values, inverse * sigma**2 @ inverse.T
    spread = np.sqrt(np.diag(covariance))
    correlation = (covariance / np.outer(spread, spread))[[0, 0, 1], [1, 2, 2]]
    return vector, np.where(np.isnan(vector), np.nan, spread), correlation

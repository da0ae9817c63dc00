"""What the tables of places on the ground share: coordinates, sigmas, and checks of scale."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from geodinv.arrays import Floats, check_positive
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.cells import UNITS, readings, unit_named
from geodinv.formats.tables.columns import SIGMA
from geodinv.formats.tables.reader import Column, Table, read_table
from geodinv.frame import Frame, transformer, wrap_longitude

#: The columns that `coordinates` reads.
COORDINATES = {
    "lon": Column("(site|sta|station)?(lon|long|lng|longitude)(e|east|d|dd|dms|wgs84)?|stlo", "deg"),
    "lat": Column("(site|sta|station)?(lat|latitude)(n|north|d|dd|dms|wgs84)?|stla", "deg"),
    "easting": Column("utm(e|x|east|easting)|(e|x)utm", "m", fallback="x"),
    "northing": Column("utm(n|y|north|northing)|(n|y)utm", "m", fallback="y"),
}
STATION = Column("(station|site|sta|stn)(name|code|id)?|stat|code|marker|benchmark", fallback="name|id")
#: A column that gives the unit of the displacements, for `stated_units`.
UNIT = Column(fallback="units")

_AXES = {"look_east": "(e|east|x)", "look_north": "(n|north|y)", "look_up": "(u|up|z|v)"}
_VECTOR = "(look|los|l|unit|dir|(look|los|unit)?vec(tor)?)"
#: The direction along which each row measures.
VECTOR = {
    name: Column(f"{_VECTOR}{axis}|{axis}{_VECTOR}", fallback=f"[su]?{name[5]}|{name[5:]}")
    for name, axis in _AXES.items()
}

_LIKE_A_SIGMA = re.compile(f"s[denuhvxyz]{{1,2}}|{SIGMA}.{{0,10}}|.{{0,12}}{SIGMA}")
_LIKE_A_FLAG = re.compile(
    "(is)?(mask|masked|flag|valid|use|used|outlier|reject(ed)?|(ex|in)cluded?|bad|good)|weight"
)
_NO_DATA_MARKS = (999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999, 32768)


def read_points(
    path: PathLike, *, columns: Sequence[str] | None = None, crs: str | None = None
) -> tuple[Floats, Floats]:
    """Longitude and latitude of each row of a table, as they are written and in the same order."""
    return coordinates(read_table(path, COORDINATES, columns=columns), crs)


def coordinates(table: Table, crs: str | None = None) -> tuple[Floats, Floats]:
    """WGS84 longitude and latitude of the rows of a table, whose own coordinates may be those of `crs`."""
    if crs is None:
        if "lon" not in table and "easting" in table:
            raise InputError(
                f"{table.path}: {table.title('easting')} is on an unnamed map; "
                'set crs, such as "EPSG:32633", or "EPSG:4326" for degrees'
            )
        lon, lat = table.numbers("lon"), table.numbers("lat")
        assume(table.path, "positions are WGS84 degrees")
        table.refuse("lat", np.abs(lat) > 90, "give degrees in -90..90 or set crs; are lon and lat swapped?")
        table.refuse("lon", (lon < -180) | (lon > 360), "give degrees in -180..360, or set crs")
    else:
        east, north = map_coordinates(table, crs)
        lon, lat = map(np.asarray, transformer(crs).transform(east, north, direction="INVERSE"))
        table.refuse(axes_of(table)[0], ~(np.isfinite(lon) & (np.abs(lat) <= 90)), f"it is off the map {crs}")
    note(table.path, extent(lon, lat))
    return lon, lat


def map_coordinates(table: Table, crs: str) -> tuple[Floats, Floats]:
    """Easting and northing of the rows of a table, in the unit of `crs`."""
    with located(table.path):
        target = transformer(crs).target_crs
    assert target is not None
    names = axes_of(table)
    note(table.path, f"coordinates from columns {' and '.join(map(table.title, names))}, on the map {crs}")
    axes = []
    for name in names:
        values, unit = table.as_written(name), table.unit(name)
        table.refuse(name, np.isnan(values), "give a number, or remove the row")
        if unit and (unit == "deg") != target.is_geographic:
            raise InputError(f"{table.path}: {table.title(name)} is in {unit}, unlike crs {crs}; correct one")
        if unit and not target.is_geographic:
            values = values * UNITS[unit].size / target.axis_info[0].unit_conversion_factor
        axes.append(values)
    if not target.is_geographic and table.unit(names[0]) is None:
        in_metres = target.axis_info[0].unit_conversion_factor < 2
        if in_metres and np.abs(axes[0]).max() < 1000 and np.abs(axes[1]).max() <= 10_000:
            raise InputError(
                f"{table.path}: {table.title(names[0])} is too small for metres on the map {crs}; name the "
                "columns easting_km and northing_km (or _m), or remove crs if they are degrees"
            )
    return axes[0], axes[1]


def axes_of(table: Table) -> tuple[str, str]:
    """The names of the two columns of coordinates."""
    return ("lon", "lat") if "easting" not in table and "lon" in table else ("easting", "northing")


def extent(lon: Floats, lat: Floats) -> str:
    """The box around some points, in words.

    >>> extent(np.array([179.0, -179.5]), np.array([-20.0, -21.0]))
    'lon 179 to 180.5, lat -21 to -20'
    """
    east = wrap_longitude(lon, Frame.around(lon, lat).lon)
    return f"lon {east.min():.6g} to {east.max():.6g}, lat {np.min(lat):.6g} to {np.max(lat):.6g}"


def stated_units(table: Table, units: str | None) -> str | None:
    """The unit of the displacements, from the user or from a column of units, which must agree."""
    cells = table.text("unit") if "unit" in table else []
    named = {cell: unit_named(cell[:50]) for cell in set(cells)}
    stated = [cell for cell in cells if (unit := named[cell]) and UNITS[unit].quantity in ("length", "rate")]
    if 2 * len(stated) <= sum(map(bool, cells)):  # The units of a geological map, say.
        return units
    wanted = unit_named(units or stated[0])
    wrong = np.array([bool(cell) and named[cell] != wanted for cell in cells])
    table.refuse("unit", wrong, f"give every row in {units or stated[0]}" + ", or remove units" * bool(units))
    return stated[0]


def warn_of_flags(table: Table) -> None:
    """A column that marks some rows as bad, or weighs them, has no agreed meaning, and is not applied."""
    for heading in table.unknown:
        if (
            _LIKE_A_FLAG.fullmatch(readings(heading.title)[0][0])
            and not heading.written
            and table.varies(heading)
        ):
            warn(
                f"{table.path}: the column {heading.title!r} is not applied, and every row is used; "
                'remove the rows that it rules out, or name it "skip" in columns'
            )


def displacements(table: Table, name: str, units: str | None) -> Floats:
    """A column of displacements in m, with NaN where there is none."""
    values = table.numbers(name, units=units, missing=True)
    for row in np.flatnonzero(np.isin(np.abs(table.as_written(name)), _NO_DATA_MARKS))[:1]:
        warn(
            f"{table.place(row)}: {table.title(name)} is {table.as_written(name)[row]:g}, and is used as a "
            "measurement; if it marks a missing value, write nan"
        )
    return values


def sigmas(
    table: Table,
    name: str,
    sigma_name: str,
    *,
    units: str | None,
    default_m: float | Floats | None,
    floor_m: float | None,
) -> Floats:
    """The sigmas in m of a column: from their own column, from "±", by default, or else NaN."""
    check_positive(sigma_m=None if default_m is None else float(np.min(default_m)), sigma_floor_m=floor_m)
    sigma = table.plus_minus(name, units=units)
    if sigma_name in table:
        own = table.numbers(sigma_name, units=units, default_unit=table.unit(name), missing=True)
        used = ~np.isnan(table.as_written(name))
        table.refuse(sigma_name, used & (own < 0), "give a positive value")
        sigma = np.where(np.isnan(own), sigma, own)
    if default_m is not None:
        size = " or ".join(f"{value:g}" for value in np.unique(default_m))
        note(table.path, f"{sigma_name} is sigma_m = {size} m in {np.isnan(sigma).sum()} rows")
        if np.isnan(sigma).all() and (unused := _unused_sigmas(table)):
            warn(
                f"{table.path}: sigma_m is used, and {unused} is not; if it holds sigmas, name it "
                f"like {sigma_name}"
            )
        sigma = np.where(np.isnan(sigma), default_m, sigma)
    if floor_m is not None:
        note(table.path, f"{sigma_name} is raised to {floor_m:g} m in {(sigma < floor_m).sum()} rows")
        sigma = np.maximum(sigma, floor_m)
    return sigma


def _unused_sigmas(table: Table) -> str:
    titles = (heading.title for heading in table.unknown if not heading.written)
    return ", ".join(repr(t) for t in titles if "±" in t or _LIKE_A_SIGMA.fullmatch(readings(t)[-1][0]))


def check_sigmas(table: Table, name: str, sigma_name: str, sigma_m: Floats) -> None:
    """Refuse a measurement whose sigma is missing or zero."""
    used = ~np.isnan(table.as_written(name))
    if sigma_name in table:
        table.refuse(sigma_name, used & np.isnan(sigma_m), "give a positive value or set sigma_m")
        table.refuse(sigma_name, used & (sigma_m == 0), "give a positive value or set sigma_floor_m")
    table.refuse(
        name, used & np.isnan(sigma_m), f"it has no sigma, so add a column {sigma_name} or set sigma_m"
    )
    table.refuse(name, used & (sigma_m == 0), "give a positive sigma or set sigma_floor_m")

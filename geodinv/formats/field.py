"""Tables of offsets measured across a fault in the field."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import FieldOffsets
from geodinv.data.doubts import warn_of_doubts
from geodinv.errors import InputError, located, warn
from geodinv.fault.mapped.dips import azimuth_of
from geodinv.formats.gnss import stations
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.cells import is_missing
from geodinv.formats.tables.header import SIGMA
from geodinv.formats.tables.reader import Column, Table, read_table
from geodinv.formats.tables.sites import (
    COORDINATES,
    STATION,
    check_sigmas,
    coordinates,
    displacements,
    sigmas,
)
from geodinv.frame import wrap_longitude

_OFFSET = "(offset|slip|displacement|disp|separation)?"
#: By part of the offset: its columns, their other names, and the sign that each gives it (0 for none).
_PARTS = {
    "lateral": {
        "left_lateral": ("leftlateral|sinistral|ll", 1),
        "right_lateral": ("rightlateral|dextral|rl", -1),
        "lateral": ("lateral|strikeslip|faultparallel", 0),
    },
    "heave": {
        "extension": ("extension|opening", 1),
        "shortening": ("shortening|contraction", -1),
        "heave": ("heave|faultnormal", 0),
    },
    "throw": {
        "reverse_throw": ("reversethrow|thrustthrow", 1),
        "normal_throw": ("normalthrow", -1),
        "throw": ("throw|vertical|vert|scarpheight", 0),
    },
}
_NAMES = {part: "|".join(names for names, _ in columns.values()) for part, columns in _PARTS.items()}
_KNOWN = {
    "station": STATION,
    **COORDINATES,
    **{name: Column(f"({names}){_OFFSET}", "m") for c in _PARTS.values() for name, (names, _) in c.items()},
    **{
        f"sigma_{part}": Column(f"{SIGMA}({names})|({names}){_OFFSET}{SIGMA}", "m")
        for part, names in _NAMES.items()
    },
    "sigma": Column(SIGMA, "m"),
    "sense": Column("(slip|lateral)sense|senseofslip"),
    "up_side": Column("sideup|upthrown(side|block)?|uptoward"),
    "down_side": Column("sidedown|downthrown(side|block)?|scarpfacing|facing"),
}
_SENSES = {1: r"\b(left|sinistral|ll|l)\b", -1: r"\b(right|dextral|rl|r)\b"}
_CURES = {
    "lateral": "name the column right_lateral or left_lateral, or add a column sense",
    "heave": "name the column extension or shortening",
    "throw": "name the column normal_throw or reverse_throw, or add a column up_side, such as NE",
}


def read_field_offsets(
    path: PathLike,
    *,
    name: str | None = None,
    units: str | None = None,
    columns: Sequence[str] | None = None,
    crs: str | None = None,
    sigma_m: float | None = None,
    sigma_floor_m: float | None = None,
    exclude: Collection[str] = (),
    weight: float = 1.0,
) -> FieldOffsets:
    """Offsets across the trace from a table of sites; docs/how-to/near-field.md lists the column names.

    The sense of each must be stated, by the title of its column or by a column of words. The other
    arguments are those of `read_gnss`.
    """
    with located(path):
        table = read_table(path, _KNOWN, columns=columns)
        table = table.select(stations.kept(table, stations.row_names(table), exclude))
        offset, sigma = np.stack(
            [_part(table, part, units, sigma_m, sigma_floor_m) for part in _PARTS], axis=2
        )
        kept = ~np.isnan(offset).all(axis=1)
        if not kept.any():
            raise InputError(
                "no column holds a lateral offset, a throw or a heave; name them like right_lateral_m or "
                "normal_throw_m, and split a net slip into those"
            )
        for row in np.flatnonzero(~kept)[:1]:
            warn(f"{table.place(row)}: no offset; {(~kept).sum()} such site(s) are left out")
        toward = _up_toward(table, offset[:, 2])
        offset[:, 2] = np.where(np.isnan(toward), offset[:, 2], np.abs(offset[:, 2]))
        lon, lat = coordinates(table.select(kept), crs)
        offsets = FieldOffsets(
            name=Path(path).stem if name is None else name,
            lon=wrap_longitude(lon, 0.0),
            lat=lat,
            names=tuple(np.array(stations.row_names(table))[kept]),
            offset_m=offset[kept],
            sigma_m=sigma[kept],
            up_toward=None if np.isnan(toward).all() else toward[kept],
            weight=weight,
        )
    if unused := [h.title for h in table.unknown if _may_be_offset(h.title, h.unit)]:
        warn(f"{path}: {', '.join(map(repr, unused[:6]))} went unused; if that is an offset, rename it")
    warn_of_doubts(offsets, path)
    return offsets


def _may_be_offset(title: str, unit: str | None) -> bool:
    if re.search("(?i)throw|heave|lateral|slip|offset|vert", title):
        return not re.search(
            "(?i)type|kind|method|qual|note|comment|feature|marker|rate|azim|trend|datum", title
        )
    return unit in ("m", "cm", "mm") and not re.search("(?i)elev|height|alt|dist", title)


def _part(
    table: Table, part: str, units: str | None, default_m: float | None, floor_m: float | None
) -> Floats:
    """Values and sigmas of one part of the offset, from whichever of its columns each row fills."""
    found = np.full((2, len(table)), np.nan)
    sigma_name = f"sigma_{part}" if f"sigma_{part}" in table or "sigma" not in table else "sigma"
    for name in (name for name in _PARTS[part] if name in table):
        values = displacements(table, name, units)
        given = ~np.isnan(values)
        table.refuse(name, given & (values != 0) & (np.nan_to_num(found[0]) != 0), f"give one {part} a row")
        sigma = sigmas(table, name, sigma_name, units=units, default_m=default_m, floor_m=floor_m)
        check_sigmas(table, name, sigma_name, sigma)
        sign = _PARTS[part][name][1] or _stated_signs(table, part, values)
        found = np.where(given & (np.nan_to_num(found[0]) == 0), [sign * values, sigma], found)
    if part == "lateral" and "sense" in table:
        table.refuse(
            "sense", _senses(table) * found[0] < 0, "the offset's own column says the opposite; mend one"
        )
    return found


def _stated_signs(table: Table, part: str, values: Floats) -> Floats:
    """From a column of words, for a column whose title has no sense. A throw's side is kept apart."""
    words = {"lateral": ["sense"], "throw": ["up_side", "down_side"]}.get(part, [])
    if not any(name in table for name in words):
        raise InputError(f"the sense of {table.title(part)} is not stated; {_CURES[part]}")
    table.refuse(part, values < 0, "its sense is given in words, so give its size alone")
    if part == "throw":
        return np.ones(len(table))
    signs = _senses(table)
    table.refuse("sense", (signs == 0) & (values > 0), 'write "right" or "left"')
    note(table.path, f"the sense of {table.title(part)} from column {table.title('sense')}")
    return signs


def _senses(table: Table) -> Floats:
    """1 for left-lateral, -1 for right-lateral, and 0 for any other words."""
    cells = [re.sub("[-_]", " ", cell.lower()) for cell in table.text("sense")]
    return np.array([sum(s for s, pattern in _SENSES.items() if re.search(pattern, cell)) for cell in cells])


def _up_toward(table: Table, throw_m: Floats) -> Floats:
    """The side that rose, where a row names one. That outranks a title, which leaves it to the dip."""
    found, moved = np.full(len(table), np.nan), np.abs(throw_m) > 0
    names = [name for name in ("up_side", "down_side") if name in table]
    for name in names:
        own = np.full(len(table), np.nan)
        for row, cell in enumerate(table.text(name)):
            if moved[row] and not is_missing(cell):
                with located(table.place(row)):
                    own[row] = _risen(cell[:60], name == "down_side")
        table.refuse(name, np.cos(np.radians(own - found)) < 1e-9, "that side cannot be both up and down")
        found = np.where(np.isnan(found), own, found)
        note(table.path, f"the side that rose from column {table.title(name)}")
    if "throw" in table:
        unsided = (table.as_written("throw") > 0) & np.isnan(found)
        table.refuse(names[0], unsided, "give the side of that throw, such as NE")
    return found


def _risen(cell: str, fell: bool) -> float:
    """The azimuth of the side that rose. A cell such as "W side down" says for itself which way it went."""
    if said := re.search(r"(?i)\b(up|down)(?:thrown)?\b", cell):
        fell = said[1].lower() == "down"
    side = re.sub(r"(?i)\b(up|down|upthrown|downthrown|side|block|to|on|the|facing)\b", "", cell, count=5)
    return (azimuth_of(side.strip(" -") or cell) + 180 * fell) % 360

"""The direction along which a table of points measures, and the sign of its values."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from geodinv.arrays import Floats, check_choice, frozen
from geodinv.data.kinds import ALONG_FLIGHT, ALONG_SIGHT, KINDS, Kind, axis_of, sign_of
from geodinv.errors import InputError, warn
from geodinv.formats.insar.titles import is_along_map, stated_sign
from geodinv.formats.notes import assume, note
from geodinv.formats.tables.cells import words
from geodinv.formats.tables.qualifiers import OPPOSITE
from geodinv.formats.tables.reader import Table
from geodinv.formats.tables.sites import VECTOR, coordinates
from geodinv.frame import transformer
from geodinv.interferograms.look import SIDES, Side, look_from_heading


class Claims(NamedTuple):
    """What the user says of the direction and the sign."""

    look: ArrayLike | None
    los_positive: str | None
    positive: str | None
    side: Side | None
    crs: str | None


def measured(table: Table, name: str, kind: Kind | None, claims: Claims) -> tuple[Kind, Floats, float]:
    """The kind, the vector of each row, and the factor that makes its value count along that vector."""
    vectors = _own_vectors(table, kind, claims)
    if kind in (None, "insar") and vectors is not None and np.abs(vectors[:, 2]).max() <= 0.1:
        kind = _kind_of_level(table, vectors, kind)
        if claims.los_positive is not None:
            return kind, vectors, _sign_of_sight(table, name, np.abs(vectors), claims.los_positive)
    if kind is None:
        assume(table.path, "the values are along the line of sight")
    kind = kind or "insar"
    key, other = ("positive", "los_positive") if kind in ALONG_SIGHT else ("los_positive", "positive")
    if getattr(claims, key) is not None:
        raise InputError(
            f"{key} does not apply to {KINDS[kind].title}; remove it, and give any sign in {other}"
        )
    if kind in ALONG_SIGHT:
        _warn_of_remarks(table)
        vectors = _of_angles(table, claims.side) if vectors is None else vectors
        table.refuse(
            "look_up", vectors[:, 2] * np.median(vectors[:, 2]) < 0, "point all vectors up, or all down"
        )
        sign = _sign_of_sight(table, name, vectors, claims.los_positive)
        return kind, vectors * np.sign(vectors[:, 2].sum() or 1.0), sign
    positive = _agreed(table, name, kind, claims.positive)
    if vectors is not None:
        return kind, vectors, _sign_along(table, name, kind, vectors, positive)
    sign = sign_of(kind, positive)
    note(table.path, f"{table.title(name)} is positive {positive}" + ", and is negated" * (sign < 0))
    if kind in ALONG_FLIGHT:
        return kind, _of_flight(table), sign
    return kind, _of_axis(table, name, kind, positive or "", claims.crs), sign


def _own_vectors(table: Table, kind: Kind | None, claims: Claims) -> Floats | None:
    has_vectors = any(name in table for name in VECTOR)
    if claims.side is not None and (has_vectors or claims.look is not None):
        raise InputError("side is for incidence and heading, and the vectors are given; remove side")
    if claims.look is not None:
        if has_vectors or "heading" in table:
            raise InputError("the table has its own look directions; remove look, or skip those columns")
        return np.tile(frozen(claims.look, "look", (3,)), (len(table), 1))
    if not has_vectors:
        return None
    is_level = kind in ALONG_FLIGHT and "look_up" not in table
    parts = [table.numbers(name) for name in [*VECTOR][: 3 - is_level]]
    vectors = np.column_stack([*parts, *[np.zeros(len(table))] * is_level])
    if kind == "lidar":
        table.refuse(
            "look_up", np.abs(vectors[:, 2] - 1) > 0.02, "give minus the slope east and north, and 1"
        )
        return vectors
    last, wrong = [*VECTOR][2 - is_level], np.abs(np.linalg.norm(vectors, axis=1) - 1) > 0.02
    table.refuse(last, wrong, "with the other parts it must make a vector of length 1")
    if kind in ALONG_FLIGHT:
        table.refuse(
            last, np.abs(vectors[:, 2]) > 0.1, "give the direction of flight, and not the line of sight"
        )
    return vectors


def _kind_of_level(table: Table, vectors: Floats, given: Kind | None) -> Kind:
    """No radar looks along the ground. Satellites fly a little off north or south."""
    east, north, _ = np.abs(vectors).mean(axis=0)
    kind: Kind = "along_track" if 1e-3 < east < north else "optical"
    assume(table.path, f"kind {kind}, since the vectors are level")
    if given:
        warn(f'{table.path}: the vectors are level, so these are {KINDS[kind].title}; set kind = "{kind}"')
    return kind


def _warn_of_remarks(table: Table) -> None:
    pattern = r"(?i)(azimuth(al)?|along.track) (pixel )?(offset|displacement|shift)|burst.overlap"
    remarks = " ".join(table.remarks)
    if (found := re.search(pattern, remarks)) and not re.search(
        r"(?i)\b(los|line.of.sight|range)\b", remarks
    ):
        warn(
            f"{table.path}: a line above the table says {found[0]!r}, but the values are read "
            "along the line of "
            'sight; if that is wrong, set kind = "along_track"'
        )


def _of_angles(table: Table, side: Side | None) -> Floats:
    if "heading" not in table:
        raise InputError(
            "no look direction; add the columns look_east, look_north and look_up, or incidence and heading, "
            "or set look"
        )
    incidence = table.numbers("incidence")
    table.refuse("incidence", (incidence < 5) | (incidence > 85), "give 5 to 85 degrees from the vertical")
    assume(table.path, "heading is the direction of flight, clockwise from north")
    return look_from_heading(incidence, table.numbers("heading"), _side(table, side))


def _side(table: Table, given: Side | None) -> Side:
    check_choice("side", given or "right", SIDES)
    sides: dict[str, Any] = {word: side for side in SIDES for word in (side, side[0], f"{side}looking")}
    stated = [sides.get("".join(words(cell[:20]))) for cell in table.text("side")] if "side" in table else []
    side = given or next(filter(None, stated), None)
    if any(stated):
        table.refuse(
            "side", np.array(stated) != side, f"the radar is taken to look {side}, so make them agree"
        )
    (note if side else assume)(table.path, f"the radar looks {side or 'right'}")
    return side or "right"


def _sign_of_sight(table: Table, name: str, vectors: Floats, los_positive: str | None) -> float:
    """A vector that points down shows that the file follows another convention, but not which."""
    heading, down = table.heading(name), vectors[:, 2].sum() < 0
    stated = stated_sign(table, name, ("toward", "away"))
    stated = {"up": "toward", "down": "away"}.get(stated or "", stated)
    if stated not in (None, "toward", "away"):
        raise InputError(
            f"{heading.title} is said to be positive {stated}, unlike a line of sight; set its kind"
        )
    if stated and los_positive and stated != los_positive:
        raise InputError(
            f"the file says that {heading.title} is positive {stated}; remove or correct los_positive"
        )
    sense = los_positive or stated
    if sense is None and (down or name == "range_offset" or "range" in heading.title.lower()):
        cause = "the look vectors point down" if down else f"{heading.title} may grow away from the satellite"
        raise InputError(
            f'{cause}, so the sign of the displacements is in doubt; set los_positive to "toward" or "away"'
        )
    check_choice("los_positive", sense or "toward", ("toward", "away"))
    if sense is None and re.search(
        r"(?i)range[ _](change|increase|offset)", " ".join([heading.written, *table.remarks])
    ):
        warn(
            f"{table.path}: the file speaks of range, but is read as positive toward the satellite; "
            "set los_positive"
        )
    if down:
        note(table.path, "look vectors point from the satellite to the ground, and are reversed")
    if sense == "away":
        note(table.path, "los is positive away from the satellite, and is negated")
        return -1.0
    (note if sense else assume)(table.path, "los is positive toward the satellite")
    return 1.0


def _agreed(table: Table, name: str, kind: Kind, positive: str | None) -> str | None:
    """The direction that the user or the title calls positive."""
    heading, stated = table.heading(name), stated_sign(table, name, ("forward", "backward"))
    senses = (name, OPPOSITE[name]) if name in OPPOSITE else KINDS[kind].senses
    if stated and stated not in senses:
        if positive is None:
            raise InputError(
                f"{heading.title} is said to be positive {stated}, unlike {KINDS[kind].title}; set positive"
            )
        return positive
    if stated and positive and stated != positive:
        raise InputError(
            f"the file says that {heading.title} is positive {stated}; remove or correct positive"
        )
    return positive or stated


def _sign_along(table: Table, name: str, kind: Kind, vectors: Floats, positive: str | None) -> float:
    """Values count along their vectors, unless `positive` is backward or down."""
    sign = 1.0 if positive is None else sign_of(kind, positive)
    if kind == "optical" and positive:
        astray = vectors @ axis_of(positive) * sign < 0.9
        table.refuse(name, astray, f"it counts along its vector, which is not {positive}; remove positive")
        sign = 1.0
    if sign < 0 and "kind" in table:
        raise InputError("a table with its kind and vectors counts along those vectors; remove positive")
    note(table.path, f"{table.title(name)} counts {'along' if sign > 0 else 'against'} its vector")
    return sign


def _of_flight(table: Table) -> Floats:
    if "heading" not in table:
        raise InputError(
            "no direction of flight; add a column heading, or look_east, look_north and look_up, or set look"
        )
    heading = np.radians(table.numbers("heading"))
    assume(table.path, "heading is the direction of flight, clockwise from north")
    if np.abs(np.sin(heading)).mean() > 0.8:
        warn(
            f"{table.path}: the heading is nearly east or west, unlike a satellite's; give the "
            "direction of flight"
        )
    return np.column_stack([np.sin(heading), np.cos(heading), np.zeros(len(table))])


def _of_axis(table: Table, name: str, kind: Kind, positive: str, crs: str | None) -> Floats:
    """Vectors are true. Only a displacement named for x or y lies along an axis of the map."""
    axis = axis_of(positive)
    if kind == "lidar":
        assume(table.path, "the ground is level, so its sideways motion does not change its height")
    elif crs is not None and not axis[2]:
        if is_along_map(table, name):
            return _of_map_axis(table, axis, crs)
        assume(table.path, "displacements are along true east and north, and not the axes of the map")
    return np.tile(axis, (len(table), 1))


def _of_map_axis(table: Table, axis: Floats, crs: str) -> Floats:
    note(table.path, f"displacements are along an axis of the map {crs}, and are given its true direction")
    lon, lat = coordinates(table, crs)
    projection = transformer(crs)
    east, north = projection.transform(lon, lat)
    step = 1e-5 if projection.target_crs and projection.target_crs.is_geographic else 1.0
    ahead = projection.transform(east + step * axis[0], north + step * axis[1], direction="INVERSE")
    azimuth = np.radians(Geod(ellps="WGS84").inv(lon, lat, *ahead)[0])
    return np.column_stack([np.sin(azimuth), np.cos(azimuth), np.zeros(len(table))])

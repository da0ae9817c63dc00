"""The columns of a table of points, and which of them holds the values of which kind."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import cast

import numpy as np

from geodinv.arrays import check_choice
from geodinv.data.kinds import ALONG_FLIGHT, ALONG_SIGHT, KINDS, Kind
from geodinv.errors import InputError
from geodinv.formats.notes import note
from geodinv.formats.tables.cells import UNITS, readings, words
from geodinv.formats.tables.columns import ANY, SIGMA
from geodinv.formats.tables.qualifiers import OPPOSITE, qualified, senses
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.tables.sites import COORDINATES, UNIT, VECTOR

_MOTION = "(d|u|delta|disp|displacements?|(pixel)?offsets?|shift|change|diff|difference)"
_FLIGHT = "(az|azi|azimuth|azimuthal|alongtrack)"
_RANGE = "(range|rng|rg|slantrange)"
_OF_FLIGHT = re.compile(
    f"{_MOTION}{_FLIGHT}|{_FLIGHT}{_MOTION}|(alongtrack|mai|boi|burstoverlaps?){_MOTION}?"
)
# For each axis, the titles that state its sign, that state the opposite, and that leave it open.
# A bare x or y is a coordinate.
_COMPASS = {
    "east": ("e|east|eastward", "west|westward", "ew|we|eastwest|(?<=[a-z])x|x(?=[a-z])"),
    "north": ("n|north|northward", "south|southward", "ns|sn|northsouth|(?<=[a-z])y|y(?=[a-z])"),
    "up": ("u|up|upward|uplift", "down|downward|subsidence", "ud|updown|vert|vertical"),
}
_OTHER_THINGS = "lon|long|longitude|lat|latitude|depth|vector|look|heading"
_HEIGHT = f"{_MOTION}(z|h|height|elev|elevation)|(z|h|height|elev|elevation){_MOTION}|dod"


def _motion(axis: str) -> str:
    return f"{_MOTION}?({axis})|({axis}){_MOTION}"


def _sigma(of: str) -> Column:
    return Column(f"(s|{SIGMA})({of})|({of}){SIGMA}", "m")


_SHARED = {
    **COORDINATES,
    "sigma": Column(f"{SIGMA}(los)?|los{SIGMA}", "m", fallback=f"{SIGMA}{_RANGE}|{_RANGE}{SIGMA}"),
    "kind": Column(),
    "unit": UNIT,
}
_GENERAL = "data|disp|displacement|deformation"
#: The columns of what a radar measures.
RADAR = {
    **_SHARED,
    "los": Column(
        "dlos|los(disp|displacement)|lineofsight", "m", f"{_GENERAL}|range|rangechange", positive=ANY
    ),
    "range_offset": Column(f"{_RANGE}((pixel)?offsets?|shift|disp|displacement)", "m", positive=ANY),
    "along_track": Column(_OF_FLIGHT.pattern, "m", fallback=_FLIGHT, positive=ANY),
    "sigma_along_track": _sigma(f"{_FLIGHT}{_MOTION}?"),
    "offset": Column(unit="m", fallback="value|shift", positive=ANY),
    **VECTOR,
    "incidence": Column("inc|incidenceangle|incangle", "deg"),
    "heading": Column("head|headingangle", "deg"),
    "side": Column("lookside", fallback="lookdirection|lookdir"),
}
#: Those of optical correlation and lidar, where a bare "east" is a displacement and not part of a vector.
GROUND = {
    **_SHARED,
    "los": Column(unit="m", fallback=f"{_GENERAL}|offset|value|shift", positive=ANY),
    **{
        name: Column(_motion("|".join(titles)) + f"|{_HEIGHT}" * (name == "up"), "m", positive=ANY)
        for name, titles in _COMPASS.items()
    },
    **{
        f"sigma_{name}": _sigma(f"{_MOTION}?({'|'.join(titles)}{'|z|h' * (name == 'up')})")
        for name, titles in _COMPASS.items()
    },
    **{name: Column(column.names) for name, column in VECTOR.items()},
}


def stated_kind(table: Table, kind: Kind | None) -> Kind | None:
    """The kind that the user or a column `kind` states. A column of other words is about something else."""
    cells = ["_".join(words(cell[:50])) for cell in table.text("kind")] if "kind" in table else []
    stated = next((cell for cell in cells if cell in KINDS), None)
    if stated is None:
        return kind
    wrong = np.array(cells) != (kind or stated)
    cure = f'set kind = "{stated}"' if wrong.all() else "give each kind its own file"
    table.refuse("kind", wrong, f"it is read as {kind or stated}, so {cure}")
    note(table.path, f"kind {stated} from column {table.title('kind')}")
    return cast(Kind, stated)


def radar_column(table: Table, kind: Kind | None) -> tuple[str, Kind | None]:
    """The column of the values, and the kind, if the user or its title gives one."""
    name = _radar_column(table, kind)
    heading = table.heading(name)
    titles = [_letters(title) for title in (heading.title, heading.written)]
    is_of_flight = name == "along_track" or bool(_OF_FLIGHT.fullmatch(titles[1]))
    if is_of_flight and kind in ALONG_SIGHT:
        raise InputError(
            f"{heading.written or heading.title} is along the track, and not the line of sight; "
            'set kind = "along_track" or "burst_overlap"'
        )
    if kind in ALONG_FLIGHT and re.match(_RANGE, titles[0]):
        raise InputError(f'{heading.title} is along the line of sight; set kind = "range_offsets"')
    if kind is None and (is_of_flight or name == "range_offset"):
        is_overlap = any(re.match("boi|burst", title) for title in titles)
        kind = "burst_overlap" if is_overlap else "along_track" if is_of_flight else "range_offsets"
        note(table.path, f"kind {kind} from the title {heading.written or heading.title}")
    return name, kind


def _radar_column(table: Table, kind: Kind | None) -> str:
    """A bare "azimuth" is an angle, unless it is in a unit of length or nothing else holds values."""
    order = ["range_offset", "los"] if kind == "range_offsets" else ["los", "range_offset"]
    order.append("offset")
    if "along_track" in table:
        heading = table.heading("along_track")
        if not heading.is_fallback or (heading.unit and UNITS[heading.unit].quantity == "length"):
            order.insert(0 if kind in ALONG_FLIGHT else len(order), "along_track")
        elif kind in ALONG_FLIGHT:
            order.append("along_track")
    name = next((name for name in order if name in table), None)
    if name is None and kind in (None, "insar") and "heading" not in table and "look_up" not in table:
        titles = ", ".join(heading.title[:30] for heading in table.headings[:20] if heading.title)
        raise InputError(
            f"no column los among {titles!r}; add it, name every column in columns, "
            'or set kind = "optical" or "lidar"'
        )
    for other in (other for other in order if other in table and other != name):
        note(table.path, f"not used: {table.title(other)}")
    return name or "los"


def ground_column(table: Table, kind: Kind, positive: str | None) -> str:
    """The column of the values, which `positive` chooses among several components."""
    if positive is not None:
        check_choice("positive", positive, KINDS[kind].senses)
    present = [name for name in _COMPASS if name in table and (kind == "optical" or name == "up")]
    wanted = [name for name in present if positive in (None, name, OPPOSITE[name])]
    if len(wanted) > 1:
        raise InputError(
            f"the table has {' and '.join(map(table.title, wanted))}; set positive, such as to "
            f'"{wanted[0]}", to choose one, and read the file again for each of the others'
        )
    if present and not wanted and "los" not in table:
        raise InputError(
            f"positive is {positive!r}, but the values are in {table.title(present[0])}; correct it"
        )
    name = wanted[0] if wanted else "los"
    note(table.path, *(f"not used: {table.title(n)}" for n in (*_COMPASS, "los") if n in table and n != name))
    return name


def stated_sign(table: Table, name: str, pair: Sequence[str]) -> str | None:
    """The direction that the file calls positive for a column of values. "EW" and "dz" leave it open.

    A remark above the table counts if it names the column's own axis, or else one of `pair`.
    """
    heading = table.heading(name)
    if heading.positive:
        return heading.positive
    ways = (name, OPPOSITE[name]) if name in _COMPASS else pair
    said = {way for remark in table.remarks for way, _ in senses(remark, unless=_OTHER_THINGS) if way in ways}
    if not said and "away" in ways:
        vertical = (remark for remark in table.remarks if re.search("(?i)subsidence|uplift", remark))
        said = {way for remark in vertical for way, _ in senses(remark, unless=_OTHER_THINGS)}
        said &= {"up", "down"}
    if len(said) == 1 or name not in _COMPASS:
        return said.pop() if len(said) == 1 else None
    titled = zip(ways, _COMPASS[name], strict=False)
    return next(
        (way for way, titles in titled if re.fullmatch(_motion(titles), _letters(heading.title))), None
    )


def is_along_map(table: Table, name: str) -> bool:
    """Whether a displacement is named for x or y."""
    return bool(re.fullmatch(_motion("x|y"), _letters(table.title(name))))


def _letters(title: str) -> str:
    return readings(qualified(title)[0])[-1][0]

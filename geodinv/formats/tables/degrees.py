"""Columns of longitude and latitude that are more than signed numbers.

Hemispheres may stand in the title, in the cells or in a column of their own, as may minutes and seconds.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from geodinv.errors import InputError, warn
from geodinv.formats.tables.angles import HEMISPHERE, Angle
from geodinv.formats.tables.cells import is_missing, number_parts, words
from geodinv.formats.tables.columns import Heading, Known, is_coordinate, positive_of
from geodinv.formats.tables.qualifiers import OPPOSITE, direction

_OWNER = "(lon|long|longitude|lat|latitude)"
_PARTS = (f"{_OWNER}?(min|mins|minutes?)|{_OWNER}m|['′]", f"{_OWNER}?(s|sec|secs|seconds?)|[\"″]|''")
_LETTERS = f"{_OWNER}?(|h|hem|hemi|hemis|hemisphere|dir|direction|ref|ew|we|ns|sn){_OWNER}?|unnamed\\d+"


class Companions(NamedTuple):
    """The positions of the columns that complete a coordinate: minutes and seconds, and its hemisphere."""

    parts: tuple[int, ...] = ()
    hemisphere: int | None = None

    @property
    def all(self) -> tuple[int, ...]:
        return (*self.parts, *([] if self.hemisphere is None else [self.hemisphere]))

    def joined(self, own: Sequence[str], column: Callable[[int], Sequence[str]]) -> Sequence[str]:
        """The cells of the coordinate, each written in one piece."""
        for mark, index in zip("°'", self.parts, strict=False):
            own = [
                a if is_missing(a) else a.rstrip(mark) + mark + b
                for a, b in zip(own, column(index), strict=True)
            ]
        if self.hemisphere is None:
            return own
        pairs = zip(own, column(self.hemisphere), strict=True)
        return [a if is_missing(a) or is_missing(b) else f"{a} {b}" for a, b in pairs]


def find_companions(
    headings: list[Heading], known: Known, rows: list[list[str]], source: str
) -> tuple[list[Heading], dict[int, Companions]]:
    """By the position of each coordinate, from some `rows`. The headings lose the names of those columns."""
    rows = [row for row in rows if len(row) >= len(headings)]
    headings, parts = list(headings), {}
    for index in range(len(headings)):
        if rows and _is_geographic(headings[index]):
            parts[index] = _parts(headings, index, rows, source)
            for part in parts[index]:
                headings[part] = replace(headings[part], name=None)
    letters = {index: _letters(headings, index, len(parts[index]), known, rows) for index in parts}
    found = {}
    for index, other in letters.items():
        # A lone column of S may well mean "survey", unless its title says otherwise.
        is_paired = len(letters) > 1 and None not in letters.values()
        if other is not None and not is_paired and not _is_titled(headings[other], _LETTERS):
            if any(row[other][:1] in ("W", "S") for row in rows):
                warn(
                    f"{source}: {headings[other].title!r} is not used; if it holds the hemisphere of "
                    f"{headings[index].title}, name it hemisphere"
                )
            other = None
        if other is not None:
            headings[other] = replace(headings[other], name=None)
        found[index] = Companions(parts[index], other)
    return headings, found


def _is_geographic(heading: Heading) -> bool:
    names = f"{heading.name} {heading.title}".lower()
    return is_coordinate(heading.name) and ("lon" in names or "lat" in names)


def _is_titled(heading: Heading, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, "".join(words(heading.title)) or heading.title))


def _parts(headings: list[Heading], index: int, rows: list[list[str]], source: str) -> tuple[int, ...]:
    """Minutes and seconds follow whole degrees."""
    if index + 1 == len(headings) or any(re.search(r"[.,]\d*[1-9]", row[index][:50]) for row in rows):
        return ()
    following = headings[index + 1]
    if not _is_titled(following, _PARTS[0]):
        if not following.title and all(number_parts(row[index + 1]) for row in rows):
            warn(
                f"{source}: {headings[index].title} is in whole degrees, and the column after it "
                "has no title; "
                "if that holds minutes, title it min, and any seconds sec"
            )
        return ()
    has_seconds = index + 2 < len(headings) and _is_titled(headings[index + 2], _PARTS[1])
    return (index + 1, index + 2)[: 1 + has_seconds]


def _letters(
    headings: list[Heading], index: int, parts: int, known: Known, rows: list[list[str]]
) -> int | None:
    """The column of nothing but the hemispheres of a coordinate: beside it, or else titled as such."""
    way = positive_of(headings[index].name, known) or ""
    titled = [i for i, heading in enumerate(headings) if heading.title and _is_titled(heading, _LETTERS)]
    for other in (index + parts + 1, index - 1, *titled):
        name = headings[other].name if 0 <= other < len(headings) else "station"
        if name is None or (name in known and known[name].unit):
            cells = {row[other] for row in rows if not is_missing(row[other])}
            ways = {direction(cell) if HEMISPHERE.fullmatch(cell) else None for cell in cells}
            if ways and ways <= {way, OPPOSITE[way]}:
                return other
    return None


def signed(angle: Angle, heading: Heading, positive: str) -> float:
    """Degrees `positive` east or north, of a cell that names its hemisphere."""
    if angle.hemisphere not in (positive, OPPOSITE[positive]):
        raise InputError(f"give {positive} or {OPPOSITE[positive]}; are lon and lat swapped?")
    if heading.is_bare and heading.positive != angle.hemisphere:
        raise InputError(f"the header says {heading.positive}, so make the two agree")
    if angle.hemisphere == positive:
        return angle.degrees
    if angle.degrees < 0:
        raise InputError(f"a minus sign contradicts {angle.hemisphere}, so remove one of them")
    return -angle.degrees

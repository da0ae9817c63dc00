"""Longitudes and latitudes as papers print them: with hemisphere letters, minutes and seconds."""

import re
from typing import NamedTuple

from geodinv.errors import InputError
from geodinv.formats.tables.qualifiers import direction

HEMISPHERE = re.compile(r"(?ai)(east|west|north|south|[ewns])")

_LAST = r"\d\d?(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"""(?:(?P<before>{HEMISPHERE.pattern[5:]})\ ?)?
    (?P<sign>[+-])?(?P<degrees>\d{{1,3}}(?:[.,]\d*)?)
    (?:
        (?:[°d:]\ ?|\ )(?P<minutes>{_LAST})
        (?:(?:\ ?['m:]\ ?|\ )(?P<seconds>{_LAST})(?:\ ?(?:"|''|″|(?<=\d)(?-i:s)(?=\ ?[ewns])))?|\ ?['m])?
        |\ ?(?:°|deg(?:rees?)?)
    )?
    \ ?(?P<after>{HEMISPHERE.pattern[5:]})?""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_MARKS = (
    (r"(?<=\d) ?[°º˚]|(?<![A-Za-z])[º˚]", "°"),
    (r"(?<=\d°) (?=\d[\d.,]{0,20} ?['′’´])", ""),
    (r"(°[\d.,]{1,20}) ?['′’´](?: (?=\d[\d.,]{0,20} ?(?:[\"″”]|['′’´]{2})))?", r"\1'"),
    (r"(°[\d.,]{1,20}'[\d.,]{1,20}) ?(?:[″”]|['′’´]{2})", r"\1″"),
)


class Angle(NamedTuple):
    """Degrees with their own sign, and the hemisphere that is written beside them, if any."""

    degrees: float
    hemisphere: str | None


def angle(cell: str) -> Angle | None:
    """The angle in a cell, if that is what it holds.

    >>> angle("70°30'36″ W"), angle("S 25,1"), angle("-0:30"), angle("12 mm")
    (Angle(degrees=70.51, hemisphere='west'), Angle(degrees=25.1, hemisphere='south'), \
Angle(degrees=-0.5, hemisphere=None), None)
    """
    found = _ANGLE.fullmatch(cell) if len(cell) < 50 else None
    if found is None or (found["before"] and found["after"]):
        return None
    parts = [float(part.replace(",", ".")) for part in found.group("degrees", "minutes", "seconds") if part]
    if any(part >= 60 + 1e-9 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise InputError("give whole degrees, then minutes and seconds below 60, or else decimal degrees")
    size = sum(part / 60**place for place, part in enumerate(parts))
    letter = found["before"] or found["after"]
    if letter == "s" and found["seconds"] and "m" in cell:  # As in 25d06m00s.
        letter = None
    return Angle(-size if found["sign"] == "-" else size, direction(letter) if letter else None)


def is_angle(cell: str) -> bool:
    """Whether a cell can only be an angle, and not a station such as S01 or a time of day."""
    found = _ANGLE.fullmatch(cell) if len(cell) < 50 else None
    if found is None:
        return False
    has_letter, is_whole = found["before"] or found["after"], found["degrees"].isdecimal()
    return "°" in cell or bool(has_letter and (found["minutes"] or not is_whole))


def plain_angles(text: str) -> str:
    """Text with one spelling of the marks for degrees, minutes and seconds, and no space between them."""
    if any(mark in text for mark in "°º˚"):
        for pattern, replacement in _MARKS:
            text = re.sub(pattern, replacement, text)
    return text

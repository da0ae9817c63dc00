"""What one cell of a table means: a number, a unit, or the name of a column."""

import re
import unicodedata
from typing import NamedTuple

from geodinv.errors import InputError


class Unit(NamedTuple):
    quantity: str
    size: float
    #: A regular expression for its letters and digits, in lower case.
    spelling: str


UNITS = {
    "mm": Unit("length", 1e-3, "mm|millimet(er|re)s?"),
    "cm": Unit("length", 1e-2, "cm|centimet(er|re)s?"),
    "m": Unit("length", 1.0, "m|met(er|re)s?"),
    "km": Unit("length", 1e3, "km|kilomet(er|re)s?"),
    "ft": Unit("length", 0.3048, "(us|ussurvey|international)?(ft|feet|foot)(us)?"),
    "m2": Unit("area", 1.0, "m2"),
    "km2": Unit("area", 1e6, "km2"),
    "m/s": Unit("speed", 1.0, "(m|met(er|re)s?)(p|per)?(s|sec|second)1?"),
    "km/s": Unit("speed", 1e3, "(km|kilomet(er|re)s?)(p|per)?(s|sec|second)1?"),
    "kg/m3": Unit("density", 1.0, "kg(per)?m3"),
    "g/cm3": Unit("density", 1e3, "(g|gm|gr)(per)?(cm3|cc)"),
    "deg": Unit("angle", 1.0, "(decimal)?deg(ree)?s?(e|n|east|north)?"),
    "rad": Unit("angle", 57.29577951308232, "rad(ian)?s?"),
    "s": Unit("time", 1.0, "s|sec|seconds?"),
    "Pa": Unit("stress", 1.0, "pa"),
    "GPa": Unit("stress", 1e9, "gpa"),
    "length per year": Unit("rate", 1.0, "[mc]?m(per)?(a|y|yr|year)1?"),
    "%": Unit("fraction", 0.01, "percent|pct"),
}
_SPELLINGS = {name: re.compile(unit.spelling) for name, unit in UNITS.items()}

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "n.a.", "null", "none", "-", "--", "---"}
_GROUPED = r"[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d+)?|(?:\.\d{3})+(?:,\d+)?|(?:[ ']\d{3})+(?:[.,]\d+)?)"
_DIGITS = rf"(?:{_GROUPED}|\d+(?:\.\d*|,\d+)?|\.\d+)(?:[eEdD][+-]?\d+)?"
_NUMBER = re.compile(rf"([+-]?{_DIGITS})(?:±({_DIGITS}))? ?([a-zA-Z°%][a-zA-Z/^*. 0-9-]{{0,12}})?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_LONGEST_NUMBER = 100


def words(text: str) -> list[str]:
    """The letters and digits of a name, in lower case.

    >>> words("σ_East (mm)")
    ['sigma', 'east', 'mm']
    """
    plain = unicodedata.normalize("NFKC", text).casefold()
    for sign, word in (("σ", "sigma"), ("ρ", "rho"), ("δ", "d"), ("°", "deg"), ("%", "percent")):
        plain = plain.replace(sign, f" {word} ")
    return re.findall(r"[^\W_]+", plain)


def unit_named(text: str) -> str | None:
    """The key in `UNITS` of a unit however it is spelt.

    >>> unit_named("km.s-1"), unit_named("[g/cm**3]"), unit_named("furlong")
    ('km/s', 'g/cm3', None)
    """
    letters = "".join(words(text))
    return next((name for name, spelling in _SPELLINGS.items() if spelling.fullmatch(letters)), None)


def readings(title: str) -> list[tuple[str, str | None]]:
    """The ways to read the title of a column as a name and a unit.

    >>> readings("De_cm")
    [('decm', None), ('de', 'cm')]
    """
    title = re.sub(r"(?i)(?<=[\w)\]])±(1?σ|sig[a-z]*|err[a-z]*|std?|sd)?", " ", title[:200])
    for bracket in re.finditer(r"[(\[]([^()\[\]]*)[)\]]", title):
        if unit := unit_named(bracket[1]):
            return [("".join(words(title[: bracket.start()] + " " + title[bracket.end() :])), unit)]
    parts = words(title)
    found: list[tuple[str, str | None]] = [("".join(parts), None)]
    for cut in range(max(1, len(parts) - 3), len(parts)):
        if unit := unit_named("".join(parts[cut:])):
            found.append(("".join(parts[:cut]).removesuffix("in" * (parts[cut - 1] == "in")), unit))
    return found


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return cell.lower() in _MISSING


def number_parts(cell: str) -> tuple[str, str | None, str | None] | None:
    """The digits of the value and of its ± part, and the unit, of a cell that holds a number."""
    found = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST_NUMBER else None
    unit = unit_named(found[3]) if found and found[3] else None
    return (found[1], found[2], unit) if found and (unit or not found[3]) else None


def decimal_mark(digits: str) -> str | None:
    """The decimal mark that some digits prove to be in use.

    >>> decimal_mark("12,5"), decimal_mark("0,125"), decimal_mark("1,250"), decimal_mark("1,250.5")
    (',', ',', None, '.')
    """
    last = digits[max(digits.rfind("."), digits.rfind(","))]
    return (
        last if last in ".," and digits.count(last) == 1 and not _MAYBE_THOUSANDS.fullmatch(digits) else None
    )


def to_float(digits: str, marks: set[str]) -> float:
    """The value of digits in a table whose other cells prove these decimal `marks`."""
    mark = decimal_mark(digits)
    if _MAYBE_THOUSANDS.fullmatch(digits):
        mark = digits[-4]
        if (marks or {"."}) != {mark}:
            raise InputError(
                f"{digits!r}, whose {mark!r} may mark decimals or thousands; "
                "use one decimal mark in the file, and no thousands separator"
            )
    whole, _, fraction = digits.rpartition(mark) if mark else (digits, "", "")
    plain = re.sub("[ ,.']", "", whole) + "." * bool(mark) + fraction
    return float(plain.lower().replace("d", "e"))

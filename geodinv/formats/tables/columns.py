"""The columns that a reader knows, and what a title means to it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from geodinv.errors import InputError
from geodinv.formats.tables.cells import readings, words
from geodinv.formats.tables.qualifiers import OPPOSITE, Datum, Qualifier, qualified

SIGMA = "(1?sigmas?|sig|sd|std|stdev|stddev|standard(deviation|error)s?|err|errors?|unc|uncertaint(y|ies))"
#: For `Column.positive`: the reader looks at `Heading.positive`, and applies the sign itself.
ANY = "any"

_COORDINATES = {"east": r"lon(_\d)?|easting|x", "north": r"lat(_\d)?|northing|y"}
_DIRECTIONS = {
    "east": f"{_COORDINATES['east']}|east",
    "north": f"{_COORDINATES['north']}|north",
    "up": "up|z|elevation|height",
    "down": "(?!sigma).*depth.*|top|bottom",
}


@dataclass(frozen=True)
class Column:
    """A column that a reader knows, besides by its own name, by regular expressions for its other names.

    They match the letters and digits of a title in lower case, without its unit. A title that matches
    `fallback` counts only if no title matches `names`. Numbers are converted to `unit`, a key of `UNITS`.

    They also come `positive` in one direction, which names such as lon, north, up and depth imply. A title
    that matches `opposite` counts the other way. `follows` is the name of another column, and titles that
    count only right after it.
    """

    names: str = ""
    unit: str | None = None
    fallback: str = ""
    positive: str | None = None
    opposite: str = ""
    follows: tuple[str, str] = ("", "")


@dataclass(frozen=True)
class Heading:
    """A column of a file: its title, the reader's name for it if any, and what the file states of it.

    `positive` is the direction that its numbers count in; it `is_bare` if only named, as in "°W". `written`
    is the file's own title, where `columns` gives another.
    """

    title: str
    name: str | None
    unit: str | None
    is_fallback: bool = False
    positive: str | None = None
    is_bare: bool = False
    datum: Datum | None = None
    written: str = ""

    def stating(self, unit: str | None, said: "Qualifier | Heading") -> "Heading":
        """With a unit, sign and datum from elsewhere, where it has none of its own."""
        sign = self if self.positive else said
        facts = {"unit": self.unit or unit, "datum": self.datum or said.datum}
        return replace(self, positive=sign.positive, is_bare=sign.is_bare, **facts)  # type: ignore[arg-type]


Known = Mapping[str, Column]


def positive_of(name: str | None, known: Known) -> str | None:
    """The direction in which a reader counts a column, if it has one."""
    if name is None:
        return None
    implied = (way for way, names in _DIRECTIONS.items() if re.fullmatch(names, name))
    return known[name].positive or next(implied, None)


def is_coordinate(name: str | None) -> bool:
    """Whether a column may hold longitudes or latitudes."""
    return any(re.fullmatch(names, name or "") for names in _COORDINATES.values())


def recognise(title: str, known: Known) -> Heading:
    """What a title means to a reader that knows these columns.

    >>> heading = recognise("Depth (m below surface)", {"depth": Column(unit="km")})
    >>> heading.name, heading.unit, heading.datum
    ('depth', 'm', 'ground')
    """
    whole = replace(_named(re.sub("(?i)° ?(E/W|N/S)", "°", title), known), title=title)
    bare, said = qualified(title)
    if said == Qualifier() or not words(bare):
        return whole
    if whole.name and not (said.is_bare and is_coordinate(whole.name)):
        # The reader's own pattern has taken in these words, so the reader sees to their sign.
        agrees = positive_of(whole.name, known) in (said.positive, ANY)
        return whole.stating(None, said if agrees else Qualifier(datum=said.datum))
    heading = replace(_named(bare, known), title=title, positive=None)
    way = positive_of(heading.name, known)
    is_across = said.is_bare and way not in (ANY, said.positive, OPPOSITE.get(said.positive or ""))
    suits = (way and not is_across) or re.match("sigma", heading.name or "") or is_coordinate(heading.name)
    return (heading if suits else replace(heading, name=None)).stating(None, said)


def _named(title: str, known: Known) -> Heading:
    options = readings(title)
    for field in ("names", "opposite", "fallback"):
        for letters, unit in options:
            for name, column in known.items():
                own = "".join(words(name)) if field == "names" else ""
                if letters and re.fullmatch(f"{own}|{getattr(column, field)}", letters):
                    way = OPPOSITE[positive_of(name, known) or ""] if field == "opposite" else None
                    return Heading(title, name, unit, field != "names", way)
    return Heading(title, None, next((unit for _, unit in options if unit), None))


def recognise_all(titles: Sequence[str], known: Known) -> list[Heading]:
    """The titles of a header, of which some take their meaning from the one before."""
    headings: list[Heading] = []
    for title in titles:
        heading = recognise(title, known)
        if headings and headings[-1].name and (heading.name is None or titles.count(title) > 1):
            heading = _following(heading, headings[-1].name, known)
        headings.append(heading)
    return headings


def _following(heading: Heading, before: str, known: Known) -> Heading:
    """A column headed just "±" or "sigma" belongs to the one before it."""
    letters = readings(heading.title.replace("±", "sigma "))[-1][0]
    if f"sigma_{before}" in known and re.fullmatch(SIGMA, letters):
        return Heading(heading.title, f"sigma_{before}", heading.unit)
    for name, column in known.items():
        if re.fullmatch(column.follows[0], before) and re.fullmatch(column.follows[1], letters):
            return Heading(heading.title, name, heading.unit)
    return heading


def positions(headings: Sequence[Heading]) -> dict[str, int]:
    """Where each known column is."""
    found: dict[str, int] = {}
    for index, heading in sorted(enumerate(headings), key=lambda entry: entry[1].is_fallback):
        if heading.name is None:
            continue
        rival = headings[found.setdefault(heading.name, index)]
        if rival is not heading and rival.is_fallback == heading.is_fallback and heading.name != "station":
            raise InputError(
                f"both {rival.title!r} and {heading.title!r} could be the column {heading.name}; "
                'rename one, or list the columns in columns with "skip" for it'
            )
    return found

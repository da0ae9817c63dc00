"""What the lines above and below a table say of its signs and units."""

import re
from collections.abc import Iterable, Iterator, Mapping

from geodinv.errors import warn
from geodinv.formats.tables.cells import unit_named
from geodinv.formats.tables.columns import Heading, Known, positive_of, recognise
from geodinv.formats.tables.layout import Layout
from geodinv.formats.tables.qualifiers import OPPOSITE, Qualifier, direction, senses

_MOST_FOOTNOTES = 50
_SIGNED = ("lon", "lat", "east", "north", "up")
# In "longitude: west is negative" and "lat (S to N)" the direction is no hemisphere.
_HEMISPHERE = re.compile(
    r"(?i)\b(lon|lat)[a-z]{0,7}\b\.?(?: ++(?:is|are|given|values))*+"
    r"(?:(?: *+[(\[:°º]| ++(?:in|decimal|deg(?:ree)?s?)\b){1,5}) *+((?-i:[WS])|west|south)\b"
    r"(?! *+(?:[-/+=<>]|(?:is|are|as|to|of|or|pos[a-z]*|neg[a-z]*)\b))"
)
_LENGTH = r"(?<![\w/])(?:[mc]?m|(?:milli|centi)?met(?:er|re)s)\b"
_OF_MOTION = re.compile(
    r"(?i)\b(?:displacements?|offsets?|slips?|los|values|units?)\b"
    r"(?: (?:are|is|all|given|expressed|and|their|sigmas?|errors?|uncertainties|change)){0,5}"
    rf"(?: in | ?[:=(\[] ?){_LENGTH}(?! ?(?:/|per\b|y|a-1|s-1))"
)


def footnotes(layout: Layout) -> list[int]:
    """The lines of comments and remarks under the last row."""
    rows = (i for i in reversed(layout.content) if i <= layout.first_complete or not layout.is_remark(i))
    below = range(next(rows) + 1, len(layout.lines))
    return [i for i in below if layout.lines[i].strip()][:_MOST_FOOTNOTES]


def with_remarks(headings: list[Heading], remarks: Mapping[str, str], known: Known) -> list[Heading]:
    """Remarks, by their places, may give a sign, such as "longitude is positive west"."""
    for place, remark in remarks.items():
        for way, lead in senses(remark, unless="depth|vector|look"):
            names = [recognise(word, known).name for word in lead]
            headings = [_remarked(heading, way, names, known, place) for heading in headings]
    return headings


def with_hemispheres(headings: list[Heading], remarks: Iterable[str], row: list[str]) -> list[Heading]:
    """A caption such as "longitude in °W" signs a column, unless its first `row` has a sign already."""
    said = dict(_hemispheres(remarks))
    cells = [*row, *[""] * len(headings)]
    return [
        heading.stating(None, Qualifier(said[heading.name], True))
        if heading.name in said and not cell.startswith("-")
        else heading
        for heading, cell in zip(headings, cells, strict=False)
    ]


def unit_of_motion(remarks: Iterable[str]) -> str | None:
    """The unit in a remark such as "Offsets are in cm", if no other unit might be that of their sigmas.

    >>> unit_of_motion(["# Offsets are in cm"]), unit_of_motion(["# Offsets in cm, errors in mm"])
    ('cm', None)
    """
    text = "\n".join(remark[:500] for remark in remarks)
    found = _OF_MOTION.search(text)
    named = {unit_named(word) for word in re.findall(f"(?i){_LENGTH}", text)}
    return named.pop() if found and len(named) == 1 else None


def _hemispheres(remarks: Iterable[str]) -> Iterator[tuple[str, str]]:
    for remark in remarks:
        for name, word in _HEMISPHERE.findall(remark[:2000]):
            if (said := (name.lower(), direction(word))) in (("lon", "west"), ("lat", "south")):
                yield said


def _remarked(heading: Heading, way: str, subjects: list[str | None], known: Known, place: str) -> Heading:
    ours = positive_of(heading.name, known)
    if heading.name not in _SIGNED or ours != OPPOSITE[way] or heading.positive:
        return heading
    named = {name for name in subjects if positive_of(name, known) == ours}
    if not named:
        warn(
            f"{place}: something is positive {way}, but {heading.title} is read as positive {ours}; "
            f'if it is meant, title it like "{heading.name} (positive {way})", in the file or in columns'
        )
    return heading.stating(None, Qualifier(way)) if heading.name in named else heading

"""Telling which column of a table is which."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from geodinv.errors import InputError, warn
from geodinv.formats.tables.cells import UNITS, is_missing, readings, unit_named, words
from geodinv.formats.tables.layout import SPACES, WIDE_SPACES, Layout, count_numbers, split, uncommented

SIGMA = "(1?sigma|sig|sd|std|stdev|stddev|err|error|unc|uncertainty)"

_HEADER_LINES = 200


@dataclass(frozen=True)
class Column:
    """A column that a reader knows, besides by its own name, by regular expressions for its other names.

    They match the letters and digits of a title in lower case, without its unit. A title that matches
    `fallback` counts only if no title matches `names`. Numbers are converted to `unit`, a key of `UNITS`.
    """

    names: str = ""
    unit: str | None = None
    fallback: str = ""


@dataclass(frozen=True)
class Heading:
    """A column of a file: its title, the reader's name for it if any, and the unit that the file states."""

    title: str
    name: str | None
    unit: str | None
    is_fallback: bool = False


Known = Mapping[str, Column]


def recognise(title: str, known: Known) -> Heading:
    """What a title means to a reader that knows these columns."""
    options = readings(title)
    for is_fallback in (False, True):
        for letters, unit in options:
            for name, column in known.items():
                pattern = column.fallback if is_fallback else f"{''.join(words(name))}|{column.names}"
                if letters and re.fullmatch(pattern, letters):
                    return Heading(title, name, unit, is_fallback)
    return Heading(title, None, next((unit for _, unit in options if unit), None))


def find_headings(
    layout: Layout, known: Known, columns: Sequence[str] | None, source: str
) -> tuple[list[Heading], int]:
    """The columns of a table, from `columns` or its header, and the index of the line after that."""
    headings, start = _read_header(layout, known)
    if columns is None:
        if not headings:
            raise InputError(
                f"no header names the {layout.width} columns above line {layout.first_row + 1}; "
                f"add one, or list them in columns, with the names {', '.join(known)}"
            )
        return headings, start
    given = [recognise(title, known) for title in columns]
    for heading in given:
        nearest = difflib.get_close_matches(readings(heading.title)[-1][0], known, n=1, cutoff=0.75)
        if heading.name is None and nearest:
            warn(
                f"{source}: {heading.title!r} in columns is unknown and skipped; did you mean {nearest[0]!r}?"
            )
    if len(headings) != len(given):
        return given, max(start, layout.first_row)
    for ours, theirs in zip(given, headings, strict=True):
        if ours.name and theirs.name and ours.name != theirs.name and not theirs.is_fallback:
            warn(f"{source}: the column headed {theirs.title!r} is read as {ours.name}, as columns says")
    return [Heading(a.title, a.name, a.unit or b.unit) for a, b in zip(given, headings, strict=True)], start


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


def _read_header(layout: Layout, known: Known) -> tuple[list[Heading], int]:
    """The columns that a header names, with any row of units under it, and the index of the next line."""
    filled = [i for i in range(layout.first_complete) if layout.lines[i].strip()]
    # A title that is full of numbers passes for a damaged row, so the header may lie below one.
    above = [i for i in filled if i < layout.first_row][-_HEADER_LINES:]
    below = [i for i in filled if i > layout.first_row][:_HEADER_LINES]
    found = _best_header(layout, known, above) or _best_header(layout, known, below)
    if found is None:
        return [], layout.first_row
    index, headings = found
    _refuse_other_headers(layout, known, headings)
    next_content = next(i for i in layout.content if i > index)
    for other in (i for i in above + below if index < i <= next_content):
        if units := _units_row(_titles(layout, other)[0]):
            return _with_units(headings, units, other), other + 1
    return headings, index + 1


def _best_header(layout: Layout, known: Known, lines: list[int]) -> tuple[int, list[Heading]] | None:
    """Of some lines, comments included, the one that best names the columns."""
    content = set(layout.content[: layout.first_complete])
    candidates = []
    for index in lines:
        titles, fits = _titles(layout, index)
        if count_numbers(titles) <= len(titles) / 2 and (fits or index in content):
            headings = _recognise_all(titles[: 2 * layout.width + 10], known)
            count = len({heading.name for heading in headings} - {None})
            if count >= min(2, len(known)):
                candidates.append((fits, index in content, count, index, headings))
    return max(candidates)[-2:] if candidates else None


def _refuse_other_headers(layout: Layout, known: Known, headings: list[Heading]) -> None:
    """In files joined end to end, a commented header may change the order or the units half way."""
    content = set(layout.content)
    comments = (i for i in range(layout.first_complete, layout.content[-1]) if i not in content)
    meaning = [(heading.name, heading.unit) for heading in headings]
    for index in islice((i for i in comments if layout.lines[i].strip()), _HEADER_LINES):
        other = (_best_header(layout, known, [index]) or (0, []))[1]
        same_names = {heading.name for heading in other} == {heading.name for heading in headings}
        if same_names and [(heading.name, heading.unit) for heading in other] != meaning:
            raise InputError(f"line {index + 1} is a header unlike the first; split the file there")


def _titles(layout: Layout, index: int) -> tuple[list[str], bool]:
    """The titles in a line, which may be delimited unlike the rows, and whether there is one a column."""
    line, row = uncommented(layout.lines[index]), layout.cells(layout.first_complete)
    options = [split(line, layout.delimiter)]
    if len(options[0]) == 1 or layout.delimiter in (SPACES, WIDE_SPACES, "\t"):
        options += [
            split(line, ","),
            split(line, WIDE_SPACES),
            split(re.sub(r" (?=[(\[])", "", line), SPACES),
        ]
    if layout.delimiter == SPACES and "," in line:
        options.insert(0, split(line, ","))
    for titles in options:
        if _filled_width(row) <= len(titles) and _filled_width(titles) <= layout.width:
            return titles, True
    return split(line, layout.delimiter), False


def _filled_width(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _recognise_all(titles: list[str], known: Known) -> list[Heading]:
    """A column headed just "±" or "sigma" belongs to the one before it."""
    headings: list[Heading] = []
    for title in titles:
        heading = recognise(title, known)
        owner = f"sigma_{headings[-1].name}" if headings else ""
        if heading.name is None and owner in known:
            letters = readings(title.replace("±", "sigma "))[-1][0]
            heading = Heading(title, owner, heading.unit) if re.fullmatch(SIGMA, letters) else heading
        headings.append(heading)
    return headings


def _units_row(cells: list[str]) -> list[str | None]:
    units = [unit_named(cell) for cell in cells]
    others = sum(unit is None and not is_missing(cell) for unit, cell in zip(units, cells, strict=True))
    return units if count_numbers(cells) == 0 and sum(map(bool, units)) > others else []


def _with_units(headings: list[Heading], units: list[str | None], index: int) -> list[Heading]:
    if len(units) != len(headings):
        raise InputError(
            f"line {index + 1} has {len(units)} units for {len(headings)} columns; "
            "write - under a column that has none, or remove the line and set units"
        )
    for heading, unit in zip(headings, units, strict=True):
        rivals = heading.unit and unit and UNITS[unit].quantity == UNITS[heading.unit].quantity
        if heading.name and rivals and unit != heading.unit:
            raise InputError(f"line {index + 1} puts {heading.title!r} in {unit}; make the two units agree")
    return [
        Heading(h.title, h.name, h.unit or u, h.is_fallback) for h, u in zip(headings, units, strict=True)
    ]

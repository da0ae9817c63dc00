"""Finding the header of a table, with its row of units, and telling which column is which."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from geodinv.errors import InputError, warn
from geodinv.formats.tables.cells import UNITS, is_missing, readings, unit_named, words
from geodinv.formats.tables.columns import (
    ANY,
    SIGMA,
    Column,
    Heading,
    Known,
    is_coordinate,
    positive_of,
    recognise,
    recognise_all,
)
from geodinv.formats.tables.layout import SPACES, WIDE_SPACES, Layout, count_numbers, split, uncommented
from geodinv.formats.tables.qualifiers import LOCAL_TIME, OPPOSITE, Qualifier, hemisphere_in, qualified
from geodinv.formats.tables.remarks import footnotes, with_hemispheres, with_remarks

__all__ = ["SIGMA", "Column", "Heading", "Known", "find_headings", "header_of", "recognise"]

_HEADER_LINES = 200
_HEMISPHERE = re.compile(r"(?<![\d.] )(?<![\d.])(°|deg[a-z]{0,4} ?|(?i:l(on|at)[a-z]{0,6})[ _(]{1,2})[WSO]\b")
_HARMLESS_UNIT = re.compile(r"(?i)\W*(d+(\.d+)?|dms|decimal|dec\.? deg\.?|wgs ?84|min(utes?)?|['′])?\W*")


def find_headings(
    layout: Layout, known: Known, columns: Sequence[str] | None, source: str
) -> tuple[list[Heading], int, list[str]]:
    """The columns, from `columns` or the header; the index of the next line; and the remarks around it."""
    headings, lines = _read_header(layout, known, source, is_needed=columns is None)
    start = lines[-1] + 1 if lines else layout.first_row
    if columns is not None:
        given = _given(layout.fitted(list(columns)) or columns, known, source)
        if len(headings) == len(given):
            headings = [_renamed(*pair, known, source) for pair in zip(headings, given, strict=True)]
        else:
            headings, start = _despite_header(layout, given, known), max(start, layout.first_row)
    elif not headings:
        raise InputError(
            f"no header names the {layout.width} columns above line {layout.first_row + 1}; "
            f"add one, or list them in columns, with the names {', '.join(known)}"
        )
    above = [i for i in range(max(start, layout.first_row)) if i not in lines and layout.lines[i].strip()]
    remarks = {
        f"{source}, line {i + 1}": layout.lines[i] for i in (*above[-_HEADER_LINES:], *footnotes(layout))
    }
    headings = with_remarks(headings, remarks, known)
    headings = with_hemispheres(headings, remarks.values(), layout.cells(layout.first_complete))
    if columns is not None:
        _warn_of_hemispheres(layout, headings, source)
    return headings, start, list(remarks.values())


def header_of(layout: Layout, known: Known) -> list[Heading]:
    """The columns that the line of titles names, for a reader that must choose between layouts."""
    found = _best_header(layout, known, _above(layout))
    return _with_groups(layout, known, *found)[0] if found else []


def _above(layout: Layout) -> list[int]:
    return [i for i in range(layout.first_row) if layout.lines[i].strip()][-_HEADER_LINES:]


def _given(columns: Sequence[str], known: Known, source: str) -> list[Heading]:
    given = recognise_all(columns, known)
    for heading in given:
        nearest = difflib.get_close_matches(readings(heading.title)[-1][0], known, n=1, cutoff=0.76)
        if heading.name is None and nearest and not re.fullmatch("(?i)(lon|lat)_(min|sec)", heading.title):
            warn(
                f"{source}: {heading.title!r} in columns is unknown and skipped; did you mean {nearest[0]!r}?"
            )
    return given


def _despite_header(layout: Layout, given: list[Heading], known: Known) -> list[Heading]:
    """A header in another language, or that does not fit, may still state signs and units."""
    for index in _above(layout)[-2:]:
        cells = _titles(layout, index)[0]
        if is_units := _is_units_row(cells):
            cells = cells if len(cells) == len(given) else _under_numbers(layout, cells)
        if len(cells) == len(given) and not count_numbers(cells):
            theirs = [
                Heading("", None, None).stating(*_unit_and_qualifier(cell) or (None, Qualifier()))
                if is_units
                else Heading(cell, None, _bracketed_unit(cell, ours, known)).stating(None, _bare(cell))
                for cell, ours in zip(cells, given, strict=True)
            ]
            given = [_informed(*pair, known) for pair in zip(given, theirs, strict=True)]
    return given


def _bracketed_unit(title: str, column: Heading, known: Known) -> str | None:
    """That of a title in another language, such as "Este (cm)", if it suits the column."""
    unit = readings(title)[0][1]
    wanted = known[column.name].unit if column.name else None
    return unit if unit and wanted and UNITS[unit].quantity == UNITS[wanted].quantity else None


def _warn_of_hemispheres(layout: Layout, headings: list[Heading], source: str) -> None:
    """Of a header that `columns` replaces. An O is west in Spanish and French, and east in German."""
    signed = {heading.positive for heading in headings if is_coordinate(heading.name)}
    for index in _above(layout)[-2:]:
        for found in islice(_HEMISPHERE.finditer(layout.lines[index]), 10):
            if not signed & ({"north", "south"} if found[0].endswith("S") else {"east", "west"}):
                warn(
                    f"{source}, line {index + 1}: {found[0]!r} is not applied; "
                    'if it holds, write it like "lon_W" in columns'
                )
                return


def _informed(ours: Heading, theirs: Heading, known: Known) -> Heading:
    """A column of `columns`, which keeps what the file states and it does not."""
    if is_coordinate(ours.name) and (said := hemisphere_in(theirs.title)).positive:
        theirs = replace(theirs, unit=None if theirs.unit == "s" else theirs.unit).stating(None, said)
    return ours.stating(theirs.unit, _on_axis(theirs, ours, known))


def _bare(title: str) -> Qualifier:
    """A title that is only a direction, such as "N", names a column and not a sign."""
    rest, said = qualified(title)
    return said if words(rest) else Qualifier()


def _renamed(theirs: Heading, ours: Heading, known: Known, source: str) -> Heading:
    if ours.name and theirs.name and ours.name != theirs.name and not theirs.is_fallback:
        warn(f"{source}: the column headed {theirs.title!r} is read as {ours.name}, as columns says")
    return replace(_informed(ours, theirs, known), is_fallback=False, written=theirs.title)


def _on_axis(said: Heading, column: Heading, known: Known) -> Heading:
    """Another title's sign bears on a column only if it lies along the same axis."""
    ways = (ANY, said.positive, OPPOSITE.get(said.positive or ""))
    return said if positive_of(column.name, known) in ways else replace(said, positive=None)


def _read_header(
    layout: Layout, known: Known, source: str, is_needed: bool
) -> tuple[list[Heading], list[int]]:
    """The columns that a header names, with any row of units under it, and the indices of those lines."""
    # A title that is full of numbers passes for a damaged row, so the header may lie below one.
    between = range(layout.first_row + 1, layout.first_complete)
    above, below = _above(layout), [i for i in between if layout.lines[i].strip()][:_HEADER_LINES]
    found = _best_header(layout, known, above) or _best_header(layout, known, below)
    if found is None:
        return [], []
    _refuse_other_headers(layout, known, found[1])
    headings, lines = _with_groups(layout, known, *found)
    next_content = next(i for i in layout.content if i > lines[-1])
    for other in (i for i in above + below if lines[-1] < i <= next_content):
        if _is_units_row(cells := _titles(layout, other)[0]):
            cells = cells if len(cells) == len(headings) else _under_numbers(layout, cells)
            place, has_signs = (
                f"{source}, line {other + 1}",
                any(qualified(cell)[1].positive for cell in cells),
            )
            if len(cells) == len(headings) or is_needed or has_signs:
                return _with_units(headings, cells, known, place), [*lines, other]
            warn(
                f"{place}: the units are not one a column, and are not used; check them against "
                "columns and units"
            )
            return headings, [*lines, other]
    return headings, lines


def _best_header(layout: Layout, known: Known, lines: list[int]) -> tuple[int, list[Heading]] | None:
    """Of some lines, comments included, the one that best names the columns."""
    content = set(layout.content[: layout.first_complete])
    candidates = []
    for index in lines:
        titles, fits = _titles(layout, index)
        if count_numbers(titles) <= len(titles) / 2 and (fits or index in content):
            headings = recognise_all(titles[: 2 * layout.width + 10], known)
            if (count := _count_names(headings)) >= min(2, len(known)):
                candidates.append((fits, index in content, count, index, headings))
    return max(candidates)[-2:] if candidates else None


def _count_names(headings: list[Heading]) -> int:
    return len({heading.name for heading in headings} - {None})


def _refuse_other_headers(layout: Layout, known: Known, headings: list[Heading]) -> None:
    """In files joined end to end, a commented header may change the order, units or signs half way."""
    content = set(layout.content)
    comments = (i for i in range(layout.first_complete, layout.content[-1]) if i not in content)
    meaning = [(heading.name, heading.unit, heading.positive) for heading in headings]
    for index in islice((i for i in comments if layout.lines[i].strip()), _HEADER_LINES):
        other = (_best_header(layout, known, [index]) or (0, []))[1]
        same_names = {heading.name for heading in other} == {heading.name for heading in headings}
        if same_names and [(heading.name, heading.unit, heading.positive) for heading in other] != meaning:
            raise InputError(f"line {index + 1} is a header unlike the first; split the file there")


def _titles(layout: Layout, index: int) -> tuple[list[str], bool]:
    """The titles in a line, which may be delimited unlike the rows, and whether there is one a column."""
    line, row = uncommented(layout.lines[index]), layout.cells(layout.first_complete)
    options = [split(line, layout.delimiter)]
    if layout.lines[index].startswith("#\t") and _filled_width(options[0]) == _filled_width(row) - 1:
        options.insert(0, ["#", *options[0]])  # It heads the numbers of the rows.
    if len(options[0]) == 1 or layout.delimiter in (SPACES, WIDE_SPACES, "\t"):
        joined = re.sub(r"[(\[][^()\[\]]*+[)\]]", lambda bracket: bracket[0].replace(" ", "_"), line)
        options += [split(line, ","), split(line, WIDE_SPACES)]
        lettered = re.sub(r"(?i)\b(l(?:on|at)[a-z]{0,6}\.?) (?=(°?[ewns]|west|south)\b)", r"\1_", joined)
        glued = [re.sub(r" (?=[(\[])", "", text) for text in (joined, lettered)]
        options += [split(text, SPACES) for text in (glued[0], joined, glued[1])]
    if layout.delimiter == SPACES and "," in line:
        options.insert(0, split(line, ","))
    for titles in options:
        if _filled_width(row) <= len(titles) and _filled_width(titles) <= layout.width:
            return titles, True
    fitted = next(filter(None, map(layout.fitted, options)), None)
    return (fitted, True) if fitted else (split(line, layout.delimiter), False)


def _filled_width(cells: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _with_groups(
    layout: Layout, known: Known, index: int, headings: list[Heading]
) -> tuple[list[Heading], list[int]]:
    """A header may take two lines, as under merged cells: "Offset (mm)" over "E", "N" and "U"."""
    if layout.delimiter in (SPACES, WIDE_SPACES):
        return headings, [index]
    for top in range(max(index - 1, 0), min(index + 1, layout.first_complete - 1)):
        upper, lower = layout.cells(top), layout.cells(top + 1)
        if len(upper) == len(lower) and any(upper[1:]) and not count_numbers(upper + lower):
            both = _stacked(upper, lower, known)
            gain = _count_names(both) - _count_names(headings)
            says_more = top < index and sum(map(_count_facts, both)) > sum(map(_count_facts, headings))
            if gain > 0 or (gain == 0 and says_more):
                return both, [top, top + 1]
    return headings, [index]


def _count_facts(heading: Heading) -> int:
    return bool(heading.name) * (bool(heading.unit) + bool(heading.positive))


def _stacked(upper: list[str], lower: list[str], known: Known) -> list[Heading]:
    headings, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        group = (above or group) * bool(below)
        own = re.sub(r"(?i)^(values?|obs(erved)?)$", "", below.replace("±", "sigma "))
        heading = recognise(f"{above or group} {own}".strip(), known)
        if heading.name is None and (alone := recognise(below, known)).name:
            unit, wanted = heading.unit or recognise(group, known).unit, known[alone.name].unit
            suits = unit and wanted and UNITS[unit].quantity in (UNITS[wanted].quantity, "rate")
            heading = alone.stating(unit if suits else None, _on_axis(recognise(group, known), alone, known))
        headings.append(heading)
    return headings


def _unit_and_qualifier(cell: str) -> tuple[str | None, Qualifier] | None:
    """What a cell in a row of units says, if all of it is understood."""
    bare, said = qualified(cell)
    if said == Qualifier() and not unit_named(cell):  # As in "West (deg)".
        bare, said = qualified(" ".join(re.split(r"[\s_(\[]+", cell.strip("()[]"), maxsplit=1)[::-1]))
    unit = unit_named(bare)
    return (unit, said) if unit or (said != Qualifier() and not words(bare)) else None


def _is_units_row(cells: list[str]) -> bool:
    understood = sum(_unit_and_qualifier(cell) is not None for cell in cells)
    others = sum(not is_missing(cell) and not _HARMLESS_UNIT.fullmatch(cell[:50]) for cell in cells)
    return count_numbers(cells) == 0 and 2 * understood > others


def _under_numbers(layout: Layout, units: list[str]) -> list[str]:
    """Where spaces part the cells, nothing shows that a column of names has no unit."""
    is_number = [count_numbers([cell]) for cell in layout.cells(layout.first_complete)]
    remaining = iter(units)
    return [next(remaining) if flag else "" for flag in is_number] if sum(is_number) == len(units) else units


def _with_units(headings: list[Heading], cells: list[str], known: Known, place: str) -> list[Heading]:
    line = place.rpartition(", ")[2]
    if len(cells) != len(headings):
        raise InputError(
            f"{line} has {len(cells)} units for {len(headings)} columns; "
            "write - under a column that has none, or list the columns in columns and set units"
        )
    merged = []
    for heading, cell in zip(headings, cells, strict=True):
        unit, said = _unit_and_qualifier(cell) or (None, Qualifier())
        if unit_named(cell) == "s" and not is_coordinate(heading.name):
            unit, said = "s", Qualifier()
        if heading.name:
            _check_agreement(heading, unit, said, line)
            is_read = unit or said != Qualifier() or is_missing(cell) or _HARMLESS_UNIT.fullmatch(cell[:50])
            if LOCAL_TIME.search(cell):
                warn(f"{place}: {cell[:40]!r} is not applied; add a column time_zone, with cells like +09:00")
            elif not is_read and known[heading.name].unit:
                warn(
                    f"{place}: {cell[:40]!r} under {heading.title!r} is not understood, and is ignored; "
                    'write a unit and any direction like "mm", "°W" or "m positive down"'
                )
        merged.append(replace(heading.stating(unit, said), title=heading.title or cell))
    return merged


def _check_agreement(heading: Heading, unit: str | None, said: Qualifier, line: str) -> None:
    rivals = heading.unit and unit and UNITS[unit].quantity in (UNITS[heading.unit].quantity, "rate")
    if rivals and unit != heading.unit:
        raise InputError(f"{line} puts {heading.title!r} in {unit}; make the two units agree")
    for ours, theirs in ((heading.positive, said.positive), (heading.datum, said.datum)):
        if ours and theirs and ours != theirs:
            raise InputError(f"{line} says {theirs} of {heading.title!r}; make the two lines agree")

"""The one reader behind every text table.

A format lists the columns that it knows, and asks for each in the unit that it wants:

>>> known = {"depth": Column("z|dep", "km"), "station": Column("site")}
>>> table = parse_table("Site; Z (m)\\n007; 1500,5", "sites.csv", known)
>>> table.text("station"), table.numbers("depth").tolist()
(['007'], [1.5005])
"""

import copy
import re
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.angles import Angle, angle
from geodinv.formats.tables.cells import UNITS, decimal_mark, is_missing, number_parts, to_float, unit_named
from geodinv.formats.tables.columns import ANY, Column, Heading, Known, is_coordinate, positions, positive_of
from geodinv.formats.tables.degrees import Companions, find_companions, signed
from geodinv.formats.tables.header import find_headings
from geodinv.formats.tables.layout import (
    DELIMITERS,
    SPACES,
    WIDE_SPACES,
    Layout,
    count_numbers,
    find_layout,
)
from geodinv.formats.tables.qualifiers import OPPOSITE, Datum
from geodinv.formats.tables.remarks import unit_of_motion
from geodinv.formats.text import read_text

__all__ = ["Column", "Table", "parse_table", "read_table"]

_SAMPLE_ROWS = 200
_PLAIN = re.compile(r"[+-]?[\d.,]*+([eEdD][+-]?\d++)?|[+-]?\d++[ ']\d{3}.*")
_LIKE_A_ROW = re.compile(r"(?i)(?!\s*+(grand )?total).*\s[+-]?\d++\.\d++\s*+$")
_CURES = {
    "=": "it is a formula with no stored value, so open the workbook in a spreadsheet program and save it",
    "**": "the number overflowed its format, so write it out",
}


def read_table(path: PathLike, known: Known, *, columns: Sequence[str] | None = None) -> "Table":
    """The table in a file. `columns` gives the titles of all its columns, in place of a header."""
    return parse_table(read_text(path), path, known, columns=columns)


def parse_table(text: str, path: PathLike, known: Known, *, columns: Sequence[str] | None = None) -> "Table":
    """The table in some text of the file at `path`."""
    with located(path):
        return Table(path, find_layout(text), known, columns)


class _Parsed(NamedTuple):
    values: Floats
    sigmas: Floats
    unit: str | None


class Table:
    """Rows of a file under recognised columns. Every error names the file, the line and the cure."""

    def __init__(self, path: PathLike, layout: Layout, known: Known, columns: Sequence[str] | None) -> None:
        if isinstance(columns, str):
            raise InputError(f"columns is {columns!r}; give a list of names")
        self.path, self._layout, self._known, self._titled = path, layout, known, columns is None
        with located(path):
            #: `remarks` are the lines above and below the rows, without the header.
            headings, start, self.remarks = find_headings(layout, known, columns, str(path))
            self._rows = _row_lines(layout, start, path)
            sample = [layout.cells(index) for index in self._rows[:: len(self) // _SAMPLE_ROWS + 1]]
            self.headings, self._companions = find_companions(headings, known, sample, str(path))
            self._positions = positions(self.headings)
        self._parsed: dict[str, _Parsed] = {}
        self._matrix = self._plain_matrix()
        if self._matrix is None:
            self._cells  # noqa: B018  Rows of the wrong width are refused here.
        note(path, f"{len(self)} rows from line {self._rows[0] + 1}, split at {DELIMITERS[layout.delimiter]}")
        if unused := self._unused(sample[0]):
            note(path, f"not used: {', '.join(unused)}")

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, name: str) -> bool:
        return name in self._positions

    @property
    def unknown(self) -> list[Heading]:
        """The titled columns that the reader does not know."""
        return [h for i, h in enumerate(self.headings) if not h.name and h.title and i not in self._used]

    def heading(self, name: str) -> Heading:
        """All that the file, or `columns`, states of a column."""
        return self.headings[self.require(name)]

    def title(self, name: str) -> str:
        """What the file calls a column."""
        return self.heading(name).title

    def datum(self, name: str) -> Datum | None:
        """What the file says that a depth or height counts from: "sea_level", "ground", or None."""
        return self.heading(name).datum

    def line(self, row: int) -> int:
        """The number of a row's line in the file."""
        return self._rows[row] + 1

    def place(self, row: int) -> str:
        """The file and line of a row."""
        return f"{self.path}, line {self.line(row)}"

    def select(self, rows: Bools) -> "Table":
        """The table with only some rows, so that nothing in the others is refused."""
        if rows.all():
            return self
        part = copy.copy(self)
        part._rows, part._parsed = list(compress(self._rows, rows)), {}
        part._matrix = None if self._matrix is None else self._matrix[rows]
        vars(part).pop("_cells", None)
        return part

    def without(self, *names: str) -> "Table":
        """The table with some columns taken for unknown, because they are not what their titles suggest."""
        part = copy.copy(self)
        part._positions = {name: index for name, index in self._positions.items() if name not in names}
        part.headings = [replace(h, name=None) if h.name in names else h for h in self.headings]
        note(self.path, *(f"not used: {self.title(name)}" for name in names if name in self))
        return part

    def varies(self, heading: Heading) -> bool:
        """Whether the cells of a column, known or not, differ between rows."""
        index = self.headings.index(heading)
        return len(set(self._cells[index]) if self._matrix is None else np.unique(self._matrix[:, index])) > 1

    def refuse(self, name: str, bad: Bools, cure: str) -> None:
        """Raise for the first row that is `bad`, quoting its cell in a column."""
        if bad.any():
            row = int(bad.argmax())
            cells = [*self._layout.cells(self._rows[row]), *[""] * len(self.headings)]
            index = self.require(name)
            cell = " ".join(cells[i] for i in (index, *self._companions.get(index, Companions()).all))
            shown = cell if number_parts(cell) else repr(cell[:40]) if cell else "empty"
            name_of_row = " ".join(self.text("station")[row][:40].split()) if "station" in self else ""
            station = f" at {name_of_row}" * bool(name_of_row)
            raise InputError(f"{self.place(row)}: {self.title(name)} is {shown}{station}; {cure}")

    def text(self, name: str) -> list[str]:
        """The cells of a column as they are written."""
        return list(self._cells[self.require(name)])

    def unit(self, name: str) -> str | None:
        """The unit that the file, or `columns`, states for a column."""
        return self._parse(name).unit

    def as_written(self, name: str) -> Floats:
        """A column in the file's own unit but the reader's sign, with NaN for missing cells."""
        return self._parse(name).values

    def numbers(
        self, name: str, *, units: str | None = None, default_unit: str | None = None, missing: bool = False
    ) -> Floats:
        """A column in the unit of its `Column`. With `missing`, empty cells are NaN and not an error.

        `units` is the user's word, which must agree with the file; `default_unit` is the format's, and counts
        only where both are silent. Angles default to degrees; no other unit is ever assumed.
        """
        values = self._parse(name).values
        if not missing:
            self.refuse(name, np.isnan(values), "give a number, or remove the row")
        return values * self._factor(name, units, default_unit)

    def plus_minus(self, name: str, *, units: str | None = None) -> Floats:
        """The second numbers of cells such as "12.3 ± 0.4", and NaN for other cells."""
        return self._parse(name).sigmas * self._factor(name, units, None)

    def require(self, name: str) -> int:
        """The position of a column, which must be there."""
        if name not in self:
            titles = ", ".join(heading.title[:30] for heading in self.headings[:20] if heading.title)
            raise InputError(
                f"{self.path}: no column {name} among {titles!r}; add it, or name every column in columns"
            )
        return self._positions[name]

    @property
    def _used(self) -> set[int]:
        return {*self._positions.values(), *(i for found in self._companions.values() for i in found.all)}

    def _unused(self, row: list[str]) -> list[str]:
        cells, used = [*row, *[""] * len(self.headings)], self._used
        rest = [(i, h.title) for i, h in enumerate(self.headings) if i not in used and (h.title or cells[i])]
        return [title or f"column {index + 1}" for index, title in rest]

    def _factor(self, name: str, units: str | None, default_unit: str | None) -> float:
        wanted, stated, title = self._known[name].unit, self.unit(name), self.title(name)
        if wanted is None:
            if stated == "%":
                raise InputError(f"{self.path}: {title} is in percent; give plain numbers")
            note(self.path, f"{name} from column {title}")
            return 1.0
        choices = [key for key, unit in UNITS.items() if unit.quantity == UNITS[wanted].quantity]
        claimed = None if units is None else unit_named(units)
        if units is not None and claimed not in choices:
            raise InputError(f"{self.path}: units is {units!r}; choose from {', '.join(choices)}")
        if stated and claimed and stated != claimed:
            raise InputError(
                f"{self.path}: {title} is in {stated}, but units is {units!r}; remove or correct one"
            )
        if not stated and self._is_motion(name) and (remarked := self._remarked_unit):
            if claimed not in (None, remarked):
                warn(
                    f"{self.path}: a remark gives the unit as {remarked}, but units is "
                    f"{units!r}, which is used"
                )
            claimed = claimed or remarked
        unit = stated or claimed or default_unit or ("deg" if wanted == "deg" else None)
        if unit is None:
            raise InputError(
                f"{self.path}: the unit of {title} is not stated; set units to one of {', '.join(choices)}, "
                f"or name the column like {name}_{wanted}"
            )
        if unit not in choices:
            raise InputError(f"{self.path}: {title} is in {unit}; give {name} in {' or '.join(choices)}")
        note(self.path, f"{name} from column {title}" + f", in {unit}" * bool(stated or claimed))
        if not (stated or claimed or (unit == "deg" and is_coordinate(name))):
            assume(self.path, f"{name} in {unit}")
        return UNITS[unit].size / UNITS[wanted].size

    def _is_motion(self, name: str) -> bool:
        return self._known[name].unit == "m" and not (
            is_coordinate(name) or name in ("elevation", "height", "z")
        )

    @cached_property
    def _remarked_unit(self) -> str | None:
        """That of all displacements and their sigmas, unless a title has one, or it may be the map's."""
        titled = any(self.heading(name).unit for name in self._positions if self._is_motion(name))
        unit = None if titled else unit_of_motion(self.remarks)
        return None if unit == "m" and "easting" in self else unit

    def _plain_matrix(self) -> Floats | None:
        """All cells at once, if all are plain numbers: large tables are, and need no string per cell."""
        delimiter = self._layout.delimiter
        if delimiter != WIDE_SPACES:
            lines = (self._layout.lines[index] for index in self._rows)
            with suppress(ValueError):
                matrix = np.loadtxt(lines, delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2)
                return matrix if matrix.shape == (len(self), len(self.headings)) else None
        return None

    @cached_property
    def _cells(self) -> list[tuple[str, ...]]:
        """The cells of each column."""
        width = len(self.headings)
        # Rows may all stop short of unknown columns at the end, unless that could hide a missing cell.
        needed = max(self._layout.width, max(self._positions.values(), default=0) + 1)
        if self._layout.delimiter in (SPACES, WIDE_SPACES) or not self._titled:
            needed = width
        rows = [self._layout.cells(index) for index in self._rows]
        for row, cells in enumerate(rows):
            if len(cells) < min(needed, width) or any(cells[width:]):
                raise self._ragged(row, len(cells))
            if len(cells) != width:
                rows[row] = (cells + [""] * width)[:width]
        return list(zip(*rows, strict=True))

    def _ragged(self, row: int, count: int) -> InputError:
        return InputError(
            f"{self.place(row)}: {count} cells, but {'the header' if self._titled else 'columns'} names "
            f"{len(self.headings)}; give one cell a column, with nan for a missing value, quotes around a "
            f"cell that holds {DELIMITERS[self._layout.delimiter]}, and # before a remark"
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = (self._cells[index] for name, index in self._positions.items() if name != "station")
        parts = (number_parts(cell) for column in numeric for cell in set(column))
        return {mark for part in parts if part and (mark := decimal_mark(part[0]))}

    def _parse(self, name: str) -> _Parsed:
        if name not in self._parsed:
            index = self.require(name)
            values = None if self._companions.get(index, Companions()).all else self._plain_column(index)
            if values is None:
                parsed = self._parse_cells(name)
            else:
                values = self._in_our_sign(name, values)
                parsed = _Parsed(values, np.broadcast_to(np.nan, len(self)), self.headings[index].unit)
            self.refuse(
                name, (np.abs(parsed.values) > 1e100) | (parsed.sigmas > 1e100), "give a finite number"
            )
            self._parsed[name] = parsed
        return self._parsed[name]

    def _in_our_sign(self, name: str, values: Floats) -> Floats:
        heading, ours = self.heading(name), positive_of(name, self._known)
        if heading.datum:
            note(self.path, f"{name} counts from {heading.datum.replace('_', ' ')}")
        if heading.positive is None or ours in (None, ANY, heading.positive):
            return values
        said = f"{self.path}: {heading.title} is said to be positive {heading.positive}"
        if heading.positive != OPPOSITE[ours or ""]:
            if heading.positive not in ("east", "north", "up"):
                raise InputError(f"{said}, which {name} cannot be; correct the header")
            warn(f"{said}, but is read as {name}; are two columns swapped?")
            return values
        if heading.is_bare and is_coordinate(name):
            cure = f'if the numbers have their signs, title it "{name} (positive {ours})", here or in columns'
            if name in ("easting", "northing") and heading.unit != "deg":
                raise InputError(f"{said}, which may be its hemisphere; {cure}")
            self.refuse(name, values < 0, f"a minus sign contradicts {heading.positive}, so {cure}")
        note(self.path, f"{heading.title} is positive {heading.positive}, and is negated")
        return 0.0 - values

    def _plain_column(self, index: int) -> Floats | None:
        if self._matrix is not None:
            return self._matrix[:, index]
        if not self._has_commas and "_" not in "".join(self._cells[index]):
            with suppress(ValueError):
                return np.array(self._cells[index], dtype=float)
        return None

    @cached_property
    def _has_commas(self) -> bool:
        return any("," in "".join(self._cells[index]) for index in self._positions.values())

    def _parse_cells(self, name: str) -> _Parsed:
        index, heading = self.require(name), self.heading(name)
        cells = self._companions.get(index, Companions()).joined(self._cells[index], self._cells.__getitem__)
        marks = self._decimal_marks if self._has_commas else set()
        positive = positive_of(name, self._known) if is_coordinate(name) else None
        numbers, unit, lettered = np.full((2, len(self)), np.nan), heading.unit, {}
        for row, cell in enumerate(cells):
            if is_missing(cell):
                continue
            if not (positive and unit in (None, "deg") and (found := self._angle(name, row, cell, positive))):
                numbers[:, row], unit = self._number(name, row, cell, unit, marks)
                continue
            numbers[0, row], unit = found.degrees, "deg"
            if found.hemisphere:
                lettered[row] = found.degrees
        if "," in marks:
            note(self.path, "decimal commas")
        if unit == "deg" and not positive:
            self._warn_of_letters(name)
        return _Parsed(self._with_hemispheres(name, numbers[0], lettered), numbers[1], unit)

    def _angle(self, name: str, row: int, cell: str, positive: str) -> Angle | None:
        """An angle that is more than a plain number, with the sign of any hemisphere."""
        try:
            found = None if _PLAIN.fullmatch(cell) else angle(cell)
            if found and found.hemisphere:
                return found._replace(degrees=signed(found, self.heading(name), positive))
        except InputError as error:
            self.refuse(name, np.arange(len(self)) == row, str(error))
        return found

    def _number(
        self, name: str, row: int, cell: str, unit: str | None, marks: set[str]
    ) -> tuple[list[float], str | None]:
        """The value and the sigma in a cell, and its unit, which must be that of the cells before it."""
        parts = number_parts(cell)
        if parts is None or (unit and parts[2] and parts[2] != unit):
            cures = (cure for start, cure in _CURES.items() if cell.startswith(start))
            cure = (
                f"give every value in {unit}" if parts else next(cures, "give a plain number, such as -12.3")
            )
            self.refuse(name, np.arange(len(self)) == row, cure)
        assert parts is not None
        try:
            numbers = [np.nan if digits is None else to_float(digits, marks) for digits in parts[:2]]
        except InputError as error:
            raise InputError(f"{self.place(row)}: {self.title(name)} is {error}") from error
        return numbers, unit or parts[2]

    def _with_hemispheres(self, name: str, values: Floats, lettered: dict[int, float]) -> Floats:
        values[list(lettered)] = np.nan
        if self.heading(name).positive is None and min(lettered.values(), default=0) < 0:
            self.refuse(name, values > 0, "other rows name their hemisphere, so name it in every row")
        values = self._in_our_sign(name, values)
        values[list(lettered)] = list(lettered.values())
        if lettered:
            note(self.path, f"{name} takes its sign from the letters of the hemispheres")
        return values

    def _warn_of_letters(self, name: str) -> None:
        cells = self.text(name)
        for row in [i for i, cell in enumerate(cells) if re.search(r"(?i)(°|deg\w{0,4} ) ?[ens]", cell)][:1]:
            warn(
                f"{self.place(row)}: the direction in {cells[row][:40]!r} is ignored; "
                f"give {self.title(name)} as plain degrees"
            )


def _row_lines(layout: Layout, start: int, path: PathLike) -> list[int]:
    """The lines from `start` on, without repeats of the header or remarks at the end."""
    first = bisect_left(layout.content, start)
    titles = {layout.lines[i] for i in layout.content[:first][-10:] if count_numbers(layout.cells(i)) == 0}
    rows = [i for i in layout.content[first:] if layout.lines[i] not in titles]
    last = rows[-1]
    while rows[-1] > layout.first_complete and layout.is_remark(rows[-1]):
        index = rows.pop()
        if layout.delimiter == SPACES and _LIKE_A_ROW.match(layout.lines[index]):
            warn(
                f"{path}, line {index + 1}: it is skipped as a remark; if it is a row, give one cell a column"
            )
    if rows[-1] != last:
        note(path, f"remarks or totals below line {rows[-1] + 1} are skipped")
    if hidden := layout.commented_rows(start):
        note(path, f"{len(hidden)} row(s) are commented out, the first on line {hidden[0] + 1}")
    return rows

"""The table in an Excel workbook, as tab-separated text with one line for each row of its sheet.

openpyxl gives the values. Its streaming mode (worksheet/_reader.py and _read_only.py) does not tell hidden
rows, merged cells or formulas with no stored value, and sets no limits, so a pass over the XML comes first.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import IO, Any
from xml.parsers import expat

from geodinv import limits
from geodinv.errors import InputError, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike

#: The cells of a sheet that hold something, by row and column, which count from 1.
Cells = dict[int, dict[int, str]]

_CURE = "save the sheet as CSV, or as an Excel workbook (.xlsx)"
_NOT_CALCULATED = "=formula"
_NUMBER = re.compile(r"[NSEW]? ?[-+−<>]?\.?\d[^a-zA-Z]{0,40}+([eE][-+]?\d+|[mck]?m|[NSEW])?")
_SHOWN_SUFFIX = re.compile(r'[0#.,]+ ?" ?(°? ?[NSEW]|[mck]?m)"')


@dataclass
class _Part:
    """What the XML of a sheet says that openpyxl does not pass on. `formulas` have their stored values."""

    hidden_rows: set[int] = field(default_factory=set)
    merged: list[str] = field(default_factory=list)
    formulas: dict[tuple[int, int], str | None] = field(default_factory=dict)
    is_stale: bool = False


class _Scan:
    """One pass over every member of an archive that is XML, within one limit for all."""

    def __init__(self) -> None:
        self.elements = 0

    def part(self, file: IO[bytes]) -> _Part:
        self.found, self.row, self.column, self.kind, self.is_formula = _Part(), 0, 0, "n", False
        self.parser = expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler, self.parser.StartElementHandler = self._doctype, self._start
        with suppress(expat.ExpatError):  # A picture, or damage that openpyxl will report.
            while chunk := file.read(2**24):
                self.parser.Parse(chunk)
        return self.found

    def _doctype(self, *_: object) -> None:
        raise InputError(f"the workbook has a DOCTYPE, which could pull in other files; {_CURE}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        if self.elements > limits.XML_ELEMENTS:
            limits.check_limit(self.elements, limits.XML_ELEMENTS, "XML elements", "save the sheet as CSV")
        tag = tag.rpartition(":")[2]
        self.parser.CharacterDataHandler = self._stored if tag == "v" and self.is_formula else None
        if tag == "c":
            self._cell(attributes)
        elif tag == "row":
            self._row(attributes)
        elif tag == "f" and self.row:
            self.is_formula = True
            self.found.formulas[self.row, self.column] = "" if self.kind == "str" else None
        elif tag == "mergeCell":
            self.found.merged.append(attributes.get("ref", ""))
        elif tag == "calcPr":
            self.found.is_stale = attributes.get("fullCalcOnLoad") in ("1", "true")

    def _row(self, attributes: dict[str, str]) -> None:
        row = int(float(attributes.get("r", self.row + 1)))
        if row <= self.row:
            raise InputError(f"the rows of the workbook are out of order at row {row}; {_CURE}")
        limits.check_limit(row, limits.TABLE_ROWS, "rows", "crop or thin the table")
        self.row, self.column = row, 0
        if attributes.get("hidden") in ("1", "true"):
            self.found.hidden_rows.add(row)

    def _cell(self, attributes: dict[str, str]) -> None:
        from openpyxl.utils import column_index_from_string

        letters = attributes.get("r", "").rstrip("0123456789")
        column = column_index_from_string(letters) if letters and self.row else self.column + 1
        if column <= self.column:
            raise InputError(f"the cells of the workbook are out of order in row {self.row}; {_CURE}")
        self.column, self.kind, self.is_formula = column, attributes.get("t", "n"), False

    def _stored(self, text: str) -> None:
        if text.strip():
            self.found.formulas[self.row, self.column] = text.strip()


def workbook_text(content: bytes, path: PathLike) -> str:
    """The one visible sheet of an .xlsx file that holds a table. Any other zip archive is refused."""
    try:
        parts = _scanned(content)
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it leaves out.
            sheets, hidden = _sheets(content, parts)
    except InputError:
        raise
    except (
        Exception
    ) as error:  # openpyxl passes on whatever the zip and XML parsers and its own checks raise.
        cause = " ".join(str(error).split())[:80]
        raise InputError(
            f"the workbook or zip archive is damaged ({cause}); fetch it again, or {_CURE}"
        ) from error
    name = _chosen({name: cells for name, (cells, _) in sheets.items()}, path)
    cells, part = sheets[name]
    note(path, f"sheet {name!r} of a workbook; lines are its rows")
    if others := [*(other for other in sheets if other != name), *hidden]:
        note(path, f"not used: sheet(s) {', '.join(map(repr, others[:10]))}")
    if unseen := sorted(part.hidden_rows & cells.keys()):
        warn(
            f"{path}, line {unseen[0]}: {len(unseen)} hidden row(s) are read too; delete them to "
            "leave them out"
        )
    _fill_merged(cells, part.merged)
    return "\n".join(_lines(cells))


def _scanned(content: bytes) -> dict[str, _Part]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members, names = archive.infolist(), archive.namelist()
        if "content.xml" in names:
            raise InputError(f"this is an OpenDocument file, such as .ods; {_CURE}")
        if "xl/workbook.bin" in names:
            raise InputError(f"this is a binary Excel workbook (.xlsb); {_CURE}")
        if not any(name.startswith("xl/") for name in names):
            raise InputError(f"this is a zip archive, and not a workbook; unpack it, or {_CURE}")
        size = sum(member.file_size for member in members)
        limits.check_limit(size, limits.TEXT_BYTES, "unpacked bytes", "crop or thin the file")
        if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise InputError(f"the workbook has an unusual compression; {_CURE}")
        scan, parts = _Scan(), {}
        for member in members:
            with archive.open(member) as file:
                parts[member.filename] = scan.part(file)
                # Reading to the end checks the sum, which fails if the member understates its size.
                while file.read(2**22):
                    pass
    return parts


def _sheets(content: bytes, parts: dict[str, _Part]) -> tuple[dict[str, tuple[Cells, _Part]], list[str]]:
    """The visible sheets, and the names of the hidden ones."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    is_stale = any(part.is_stale for part in parts.values())
    sheets, hidden, budget = {}, [], [0]
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            hidden.append(sheet.title)
            continue
        part = parts.pop(sheet._worksheet_path)
        cells = _cells(sheet, budget)
        # A program that cannot calculate stores nothing, or else 0 everywhere and asks Excel to recalculate.
        are_dummies = is_stale and set(part.formulas.values()) == {"0"}
        for (row, column), stored in part.formulas.items():
            if stored is None or are_dummies:
                cells.setdefault(row, {})[column] = _NOT_CALCULATED
        sheets[sheet.title] = cells, part
    return sheets, hidden


def _cells(sheet: Any, budget: list[int]) -> Cells:
    sheet.reset_dimensions()  # The stated ones may be too small, or the whole grid.
    cells, texts = {}, dict[str, str]()
    for number, row in enumerate(sheet.iter_rows(), 1):
        budget[0] += len(row) + 1
        limits.check_limit(budget[0], limits.TABLE_CELLS, "cells", "crop or thin the table")
        filled = {}
        for column, cell in enumerate(row, 1):
            if isinstance(value := cell.value, str):
                filled[column] = texts.get(value) or texts.setdefault(value, " ".join(value.split()))
            elif value is not None:
                filled[column] = _written(value, cell.number_format)
        if filled := {column: text for column, text in filled.items() if text}:
            cells[number] = filled
    return cells


def _written(value: object, shown: str) -> str:
    """A number in full, with the zeros, unit or hemisphere that its format shows; a time as in ISO 8601."""
    if isinstance(value, datetime) and value.time() == time() and "h" not in shown.lower():
        return value.date().isoformat()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if shown == "General" or len(shown) > 30:
        return str(value)
    if isinstance(value, int) and not shown.strip("0"):
        return str(value).zfill(len(shown))
    suffix = _SHOWN_SUFFIX.fullmatch(re.sub(r"\\(.)", r'"\1"', shown).replace('""', ""))
    return f"{value} {suffix[1]}" if suffix else str(value)


def _is_of_numbers(row: dict[int, str]) -> bool:
    """A whole line of text may have been pasted into one cell."""
    cells = [*row.values()] if len(row) > 1 else re.split(r"[\s,;]+", "".join(row.values())[:1000])
    numbers = sum(cell == _NOT_CALCULATED or bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return numbers >= 2 and (len(row) > 1 or 2 * numbers > len(cells))


def _chosen(sheets: dict[str, Cells], path: PathLike) -> str:
    rows = {name: sum(map(_is_of_numbers, cells.values())) for name, cells in sheets.items()}
    names = (
        [name for name in rows if rows[name] > 1]
        or [name for name in rows if rows[name]]
        or [name for name in rows if sheets[name]]
    )
    if not names:
        raise InputError("no visible sheet of the workbook holds anything; fill one, or unhide it")
    if len(names) > 1:
        raise InputError(
            f"the workbook has tables on the sheets {', '.join(map(repr, names[:10]))}; "
            "hide all but the one to read, or save that one as CSV"
        )
    for other in [name for name in rows if rows[name] and name != names[0]][:1]:
        warn(f"{path}: sheet {names[0]!r} is read, and a row of numbers on {other!r} is not; hide that sheet")
    return names[0]


def _fill_merged(cells: Cells, merged: list[str]) -> None:
    """A cell that is merged down over rows of numbers, such as a station's name, belongs to each of them."""
    from openpyxl.utils import column_index_from_string

    steps, last_row = 0, max(cells)
    for found in filter(
        None, (re.fullmatch(r"([A-Z]{1,3})(\d{1,7}):[A-Z]+(\d{1,7})", ref) for ref in merged)
    ):
        column, top = column_index_from_string(found[1]), int(found[2])
        rows = range(top + 1, min(int(found[3]), last_row) + 1)
        limits.check_limit(steps := steps + len(rows), limits.XML_ELEMENTS, "merged cells", "unmerge them")
        if text := cells.get(top, {}).get(column):
            for row in rows:
                if any(map(_NUMBER.fullmatch, cells.get(row, {}).values())):
                    cells[row].setdefault(column, text)


def _lines(cells: Cells) -> Iterator[str]:
    first, last = min(map(min, cells.values())), max(map(max, cells.values()))
    limits.check_limit(last - first + 1, limits.TABLE_COLUMNS, "columns", "keep only those that are needed")
    limits.check_limit((last - first + 1) * len(cells), limits.TABLE_CELLS, "cells", "crop or thin the table")
    size = sum(len(text) for row in cells.values() for text in row.values())
    limits.check_limit(size, limits.TEXT_BYTES, "characters", "crop or thin the table")
    for number in range(1, max(cells) + 1):
        texts = (
            [cells[number].get(column, "") for column in range(first, last + 1)] if number in cells else []
        )
        yield "\t".join(texts if first == last else map(_quoted, texts))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if " " in text or '"' in text else text

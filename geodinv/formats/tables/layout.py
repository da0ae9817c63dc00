"""Finding the delimiter, the rows and the lines above them in the text of a table."""

import csv
import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from geodinv import limits
from geodinv.errors import InputError
from geodinv.formats.tables.angles import HEMISPHERE, is_angle, plain_angles
from geodinv.formats.tables.cells import is_missing, number_parts

SPACES, WIDE_SPACES = " ", "  "
DELIMITERS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    SPACES: "spaces",
    WIDE_SPACES: "runs of spaces",
}

# A spreadsheet's error value begins like a comment, but stands for a cell of a row.
_COMMENT = re.compile(r'\s*+"?(?:#(?!N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!|#++[,;\t]-?\d)|%|!|//|\*{4}|>)')
# A bound such as ">5", and the stars of a number that overflowed its Fortran format, begin so too.
_DOUBTFUL_COMMENT = re.compile(r'\s*+"?(?:>=?(?P<gap>\s*+)[+-]?\.?\d|\*{4,}+[\s,;|]++[+-]?\.?\d)')
_SPACED_BOUND = re.compile(r"^(\s*+[<>≤≥]=?) ++(?=[+-]?\.?\d)")
_RULER = re.compile(r"""[-=*_+|:~#;,"\s─━═│┼]*+$|\s*+```""")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) ?"[^"]*$')
_CLOSE_QUOTE = re.compile(r'[^"]*+"(?:$|[,;\t|])')
_SIGNS = str.maketrans(dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("\xa0\u2009\u202f\u3000", " "))
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_SAMPLE_ROWS = 60
_LINES_OF_A_CELL = 5


@dataclass(frozen=True)
class Layout:
    """The lines of a table. `content` indexes those that are not empty, rulers or comments."""

    lines: list[str]
    content: list[int]
    delimiter: str
    #: The usual number of cells in a row, and of numbers among them.
    width: int
    numbers: int
    #: The first line that looks like a row, perhaps a damaged one, and the first that is complete.
    first_row: int
    first_complete: int

    def cells(self, index: int) -> list[str]:
        return split(self.lines[index], self.delimiter)

    def fitted(self, titles: list[str]) -> list[str] | None:
        """Titles with a blank one for each hemisphere that a space parts from its number, if that fits."""
        if self.delimiter != SPACES or len(titles) >= self.width:
            return None
        letters = [HEMISPHERE.fullmatch(cell) for cell in self.cells(self.first_complete)]
        if len(titles) + sum(map(bool, letters)) != self.width:
            return None
        remaining = iter(titles)
        return ["" if letter else next(remaining) for letter in letters]

    def commented_rows(self, start: int) -> list[int]:
        """The comments from `start` on that would be rows without their mark."""
        others = np.setdiff1d(np.arange(start, len(self.lines)), self.content, assume_unique=True).tolist()
        shapes = {i: _shape(uncommented(self.lines[i]), self.delimiter) for i in others if self.lines[i]}
        return [
            i for i, (width, numbers) in shapes.items() if width == self.width and 2 * numbers > self.numbers
        ]

    def is_remark(self, index: int) -> bool:
        """Whether a line below the rows is a remark or a total, and not a damaged row."""
        filled = [cell for cell in self.cells(index) if not is_missing(cell)]
        if filled and re.fullmatch(r"(?i)(grand )?totals?:?", filled[0]):
            return True
        numbers = count_numbers(filled)
        if self.delimiter != SPACES:
            return numbers == 0 and len(filled) != self.width
        more_words = len(filled) - numbers > self.width - self.numbers
        return numbers == 0 or (2 * numbers < self.numbers and more_words)


def find_layout(text: str) -> Layout:
    """Choose the delimiter that cuts the most numbers out of rows of one width."""
    limits.check_limit(text.count("\n"), limits.TABLE_ROWS, "lines", "crop or thin the table")
    lines = plain_signs(text).split("\n")
    longest = max(map(len, lines))
    limits.check_limit(longest, limits.LINE_CHARACTERS, "characters in a line", "give one row a line")
    if '"' in text:
        _join_quoted_lines(lines)
    content = [i for i, line in enumerate(lines) if not (_RULER.match(line) or _COMMENT.match(line))]
    if any(sign in text for sign in "<≤≥"):
        for index in content:
            lines[index] = _SPACED_BOUND.sub(r"\1", lines[index])
    sample = [lines[i] for i in content[:5] + content[5 :: len(content) // _SAMPLE_ROWS + 1]]
    shapes = {delimiter: _usual_shape(sample, delimiter) for delimiter in DELIMITERS}
    delimiter = max(shapes, key=lambda candidate: shapes[candidate][:2])
    total, _, width, numbers = shapes[delimiter]
    if total == 0:
        raise InputError("no rows of numbers were found; give a table with one row a line")
    limits.check_limit(width, limits.TABLE_COLUMNS, "columns", "keep only those that are needed")
    limits.check_limit(width * len(content), limits.TABLE_CELLS, "cells", "crop or thin the table")
    if ">" in text or "****" in text:
        content = sorted(content + _rows_among_comments(lines, content[-1], delimiter, width, numbers))
    first_row = next(i for i in content if _is_row(split(lines[i], delimiter), width, numbers))
    complete = next(i for i in content if _shape(lines[i], delimiter) == (width, numbers))
    return Layout(lines, content, delimiter, width, numbers, first_row, complete)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their quotes and padding or a comment at the end."""
    if "#" in line:
        line = re.sub(r'\s#(?!\S*[!?]|N/A)[^"]*$' if delimiter == SPACES else r'\s#\s[^,;\t|"]*$', "", line)
    if delimiter == WIDE_SPACES:
        return [cell.strip('"') for cell in re.split(r"\s\s+|\t", line.strip())]
    if '"' not in line:
        return line.split() if delimiter == SPACES else [cell.strip() for cell in line.split(delimiter)]
    if delimiter == SPACES:
        return [cell.strip('"').strip() for cell in re.findall(r'"[^"]*"|\S+', line)]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def count_numbers(cells: list[str]) -> int:
    return sum(number_parts(cell) is not None or is_angle(cell) for cell in cells)


def uncommented(line: str) -> str:
    """A line without the marks that make it a comment, or a label such as "Columns:"."""
    return re.sub(r"(?i)^ *+[#%!/*>]++\s*+((columns?|fields|format) ?[:=]\s*)?", "", line)


def _rows_among_comments(lines: list[str], last: int, delimiter: str, width: int, numbers: int) -> list[int]:
    """GMT's "> 1 2" begins a segment, so it has rows after it, and only spaces in it."""
    rows = []
    for index, line in enumerate(lines):
        if found := _DOUBTFUL_COMMENT.match(line):
            cells = split(_SPACED_BOUND.sub(r"\1", line), delimiter)
            others = count_numbers(cells[1:])
            is_cut = delimiter in ",;|" or index > last
            is_like_a_row = len(cells) == width and 2 * (others + 1) > numbers
            if others and (is_cut or (is_like_a_row and (not found["gap"] or delimiter == "\t"))):
                rows.append(index)
                lines[index] = _SPACED_BOUND.sub(r"\1", line)
    return rows


def _shape(line: str, delimiter: str) -> tuple[int, int]:
    cells = split(line, delimiter)
    return len(cells), count_numbers(cells)


def plain_signs(text: str) -> str:
    """Text with one spelling of minus, plus-minus, spaces and degrees."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_SIGNS | _FULL_WIDTH)
        text = plain_angles(text)
    if "+" in text:
        text = re.sub(r"\+/-|\+-(?![-+])", "±", text)
    return "±".join(part.strip(" ") for part in text.split("±")) if "±" in text else text


def _join_quoted_lines(lines: list[str]) -> None:
    """Put a quoted cell that holds line breaks on one line, and keep the numbers of the other lines."""
    for start, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line) and not _COMMENT.match(line):
            following = lines[start + 1 : start + _LINES_OF_A_CELL]
            count = next((i + 1 for i, other in enumerate(following) if '"' in other), 0)
            if count and _CLOSE_QUOTE.match(following[count - 1]):
                lines[start : start + count + 1] = [" ".join([line, *following[:count]])] + [""] * count


def _usual_shape(sample: list[str], delimiter: str) -> tuple[float, int, int, int]:
    """For the width that holds most numbers: how many, its lines, itself, and the most numbers in a line."""
    counts: defaultdict[int, list[int]] = defaultdict(list)
    weights: defaultdict[int, int] = defaultdict(int)
    for cells in (split(line, delimiter) for line in sample):
        counts[len(cells)].append(count_numbers(cells))
        # "70 30 15 W" is one cell, but holds as many numbers as cutting it at its spaces would give.
        parts = sum(len(re.findall(r"\d \d", cell)) for cell in cells if is_angle(cell))
        weights[len(cells)] += counts[len(cells)][-1] + 2 * parts
    width = max(weights, key=weights.__getitem__, default=0)
    # A line that the delimiter does not cut is weak evidence for it: "13,42" is two cells.
    total = weights[width] * (0.4 if width == 1 else 1)
    return total, len(counts[width]), width, max(counts[width], default=0)


def _is_row(cells: list[str], usual_width: int, usual_numbers: int) -> bool:
    """Damaged rows count too, so that they are refused and not taken for titles."""
    numbers = count_numbers(cells)
    if len(cells) == usual_width:
        return 3 * numbers >= usual_numbers or (numbers >= 2 and "nan" in map(str.lower, cells))
    return numbers >= 2 and 2 * numbers > usual_numbers

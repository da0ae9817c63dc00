"""The summaries of GAMIT/GLOBK, alone or inside an .org file, as plain tables on the same lines.

From the source of GAMIT/GLOBK 10.7: the subroutines write_glb_pos (positions), write_log_sum and the velocity
summary beside it, summ_eq (the rename report), and tsfit's fit_out (.off); the scripts sh_exglk and
sh_org2vel; and help/vel.head and help/pos.head.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from geodinv import limits
from geodinv.errors import InputError, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.cells import readings, unit_named
from geodinv.formats.tables.layout import count_numbers, plain_signs

# Headers in lower case, without spaces and punctuation. GLOBK's H is the height.
_LONG_HEADER = re.compile(
    "long?lat(?:e&n(?P<a>[a-z]{1,12})e&nadje&n±rhoh(?P=a)hadj±"
    "|e(?P<b>vel|off|pos|log|tot)n(?P=b)de.dn.e±n±rneh(?P=b)dh.h±"
    "|dedndedne±n±(?:rho|rne)?dhdhh±)site"
)
_SHORT_HEADER = re.compile("long?latde(?P<a>adj)?dn(?:adj)?d?e±d?n±(?:rho|rne)?dh(?:adj)?d?h±site")
_LONG = (
    "lon lat east{0} north{0} E_adj N_adj sigma_east{0} sigma_north{0} corr_en "
    "up{0} H_adj sigma_up{0} station"
)
_SHORT = "lon lat east{0} north{0} sigma_east{0} sigma_north{0} corr_en up{0} sigma_up{0} station"
_MEANINGS = {"rate": "rates", "vel": "rates", "log": "logarithms", "adj": "adjustments", "pos": "adjustments"}

_FIXED = r" *+(-?\d*+\.\d\d|\*{6,8})"
_RENAME = re.compile(rf" ?(\S{{8}})-(\S{{8}}){f'{_FIXED} ?± ?{_FIXED}' * 3} mm +\d[^,]*+, Eq (\S++)")
_RENAME_TITLES = "lon lat north_mm sigma_north_mm east_mm sigma_east_mm up_mm sigma_up_mm station"


class _Summary(NamedTuple):
    """`header` and the keys of `rows` index lines. Rows that are commented out begin with "#"."""

    header: int
    meaning: str
    titles: str
    unit: str | None
    rows: dict[int, list[str]]

    @property
    def is_rates(self) -> bool:
        return self.unit == "length per year" or (self.unit is None and self.meaning == "rates")


def globk_table(text: str, path: PathLike, columns: Sequence[str] | None, units: str | None) -> str | None:
    """The offsets in GLOBK's output as the text of a plain table, or None for any other file."""
    if not re.search(r"(?i)(\+-|±|\+/-)\W{0,40}site|RENAME REPORT", text):
        return None
    limits.check_limit(text.count("\n"), limits.TABLE_ROWS, "lines", "keep only the summary")
    lines = plain_signs(text).split("\n")
    summaries = _summaries(lines)
    lengths = [one for one in summaries if not one.is_rates and one.meaning != "logarithms"]
    offsets = [one for one in lengths if one.meaning != "adjustments"]
    if not offsets and columns is None and (renames := _renames(lines, summaries, path)):
        return _text(renames)
    if not summaries:
        return None
    chosen = offsets or lengths or [one for one in summaries if one.is_rates]
    if not chosen:
        raise InputError("this is a GLOBK summary of postseismic logarithms; give the coseismic offsets")
    _check_choice(chosen, summaries, path, columns, units)
    unit = "" if chosen[0].unit is None or chosen[0].is_rates else f"_{chosen[0].unit}"
    table = {chosen[0].header: chosen[0].titles.format(unit).split()}
    return _text(table | {index: row for one in chosen for index, row in one.rows.items()})


def _text(rows: dict[int, list[str]]) -> str:
    return "\n".join(" ".join(rows.get(index, ())) for index in range(max(rows) + 1))


def _summaries(lines: list[str]) -> list[_Summary]:
    headers = {}
    for index, line in enumerate(lines):
        if "±" in line and len(line) < 400:
            letters = re.sub(r"[^a-z&±]", "", line.lower())
            if found := _LONG_HEADER.fullmatch(letters) or _SHORT_HEADER.fullmatch(letters):
                headers[index] = found
    summaries = []
    for (index, found), end in zip(headers.items(), [*headers, len(lines)][1:], strict=True):
        titles = _LONG if found.re is _LONG_HEADER else _SHORT
        meaning = _MEANINGS.get(found["a"] or found.groupdict().get("b") or "", "offsets")
        units_line = next((i for i in range(index + 1, end) if lines[i].strip()), index)
        unit = _unit(lines[units_line], units_line)
        if meaning == "rates" and unit not in (None, "length per year"):
            meaning = "offsets"
        if rows := _rows(lines, index + 1, end, len(titles.split())):
            summaries.append(_Summary(index, meaning, titles, unit, rows))
    return summaries


def _unit(line: str, index: int) -> str | None:
    if count_numbers(_cells(line)):
        return None
    units = {unit_named(word) for word in re.findall(r"(?i)[a-z/]+", line)} - {"deg", None}
    if len(units) > 1:
        raise InputError(f"line {index + 1} gives this GLOBK summary several units; give it one")
    return next(iter(units), None)


def _cells(line: str) -> list[str]:
    """Numbers that fill their fields run together, and * or + after a name marks a reference site."""
    line = re.sub(r"(?<=\.\d\d)(?=-\d)", " ", line[: limits.LINE_CHARACTERS])
    return re.sub(r'[;"|]' if ";" in line or "." not in line else r'[,"|]', " ", line).rstrip(" \t*+").split()


def _rows(lines: list[str], start: int, end: int, width: int) -> dict[int, list[str]]:
    """Up to the first line of words, any line of numbers is a row. Further on, only a whole row is."""
    rows: dict[int, list[str]] = {}
    has_ended = False
    for index in range(start, end):
        cells = _cells(lines[index])
        numbers = count_numbers(cells[: width + 1])
        is_whole = (
            len(cells) in (width, width + 1) and numbers >= width - 3 and count_numbers(cells[-1:]) == 0
        )
        if re.match(r'[^\s\d".+-]', lines[index]):  # To GLOBK, any mark in the first column makes a comment.
            if is_whole and not has_ended and rows:
                rows[index] = ["#", "0", *cells[1 - width :]]
            has_ended |= bool(rows) and not is_whole and lines[index][0].isalpha()
        elif has_ended:
            if len(cells) == width and count_numbers(cells[:-1]) == width - 1 > numbers - 1:
                rows[index] = cells
        elif is_whole or (numbers and re.match(r"[+-]?\.?\d", cells[0])):
            rows[index] = cells
        else:
            has_ended = bool(rows) and bool(re.search("[A-Za-z]{4}", lines[index]))
    return rows


def _check_choice(
    chosen: list[_Summary],
    every: list[_Summary],
    path: PathLike,
    columns: Sequence[str] | None,
    units: str | None,
) -> None:
    first = chosen[0]
    place = f"{path}, line {first.header + 1}"
    if first.is_rates:
        if columns is None or not (
            units or any(readings(title)[-1][1] in ("mm", "cm", "m") for title in columns)
        ):
            raise InputError(
                f"{place}: this GLOBK summary holds rates, and not offsets; give the file that "
                "`sh_exglk -eq` or "
                "tsfit (.off) writes, or if these are offsets, write (mm) for (mm/yr) under the titles"
            )
        warn(f"{place}: this GLOBK summary is headed as rates, but is read as offsets, as columns says")
    if len(chosen) > 1 and (first.meaning != "offsets" or len({one[1:4] for one in chosen}) > 1):
        raise InputError(
            f"lines {first.header + 1} and {chosen[1].header + 1} each begin a GLOBK summary; keep one"
        )
    note(path, f"the GLOBK summary on line {first.header + 1}")
    if others := [str(one.header + 1) for one in every if one[1:4] != first[1:4]]:
        note(path, f"not used: the GLOBK summaries on line(s) {', '.join(others[:10])}")
    if first.meaning == "adjustments":
        assume(
            path, "the adjustments are offsets, so the a priori positions are from just before the earthquake"
        )
        if any(one.is_rates for one in every):
            warn(
                f"{place}: adjustments to the a priori positions are read as offsets, though "
                "this solution has "
                "rates; for the offsets of an earthquake, run glorg with the option RNRP"
            )
    if any(re.fullmatch(r"\S{8}-\S{8}", row[-1]) for row in first.rows.values()):
        warn(
            f"{place}: sh_org2vel wrote this, and it negates the offsets of GLOBK's rename report; "
            "check the signs, or give the .org file itself"
        )


def _renames(lines: list[str], summaries: list[_Summary], path: PathLike) -> dict[int, list[str]]:
    """The report gives the site after an earthquake less the site before it: north first, in mm."""
    matches = ((index, _RENAME.match(line)) for index, line in enumerate(lines) if ", Eq " in line)
    found = {index: match for index, match in matches if match and match[9] != "None"}
    for index, line in enumerate(lines):
        if index not in found and re.search(r" mm +\d[^,]{0,40}, Eq (?!None)", line):
            raise InputError(f"line {index + 1} of GLOBK's rename report is damaged; mend or remove it")
    if not found:
        return {}
    if len(codes := sorted({match[9] for match in found.values()})) > 1:
        raise InputError(
            f"GLOBK's rename report has the earthquakes {', '.join(codes[:10])}; "
            f"extract one, as with `sh_exglk -f FILE -eq {codes[0]} OUT`, or remove the lines of the others"
        )
    places = {row[-1]: row[:2] for one in summaries for row in one.rows.values() if row[0] != "#"}
    rows = {max(min(found) - 1, 0): _RENAME_TITLES.split()}
    for index, match in found.items():
        place = places.get(match[1]) or places.get(match[2])
        if place is None or index == 0 or not match[1].endswith(codes[0][:2]):
            raise InputError(
                f"line {index + 1}: GLOBK's rename report needs {match[1]} to be the site after "
                "the earthquake, "
                "and a summary to give its place; run glorg with the options PSUM and RNRP"
            )
        rows[index] = [*place, *match.groups()[2:8], match[1]]
    note(path, f"GLOBK's rename report, for the earthquake {codes[0]}")
    return rows

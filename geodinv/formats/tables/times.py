"""Dates and times in a table: in one column, or spread over several."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone

import numpy as np

from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.tables.cells import is_missing, words
from geodinv.formats.tables.qualifiers import LOCAL_TIME
from geodinv.formats.tables.reader import Column, Table

_UTC = "(utc|ut|gmt)?"
#: The columns that `times` reads.
TIMES = {
    "time": Column(
        f"(origin|origintime|datetime|time){_UTC}",
        fallback=f"(origin)?(time|ot)?{_UTC}(hh?mm?(ss?s?)?|hrmn){_UTC}|(time)?(utc|gmt)(time)?|ot|dateandtime{_UTC}",
    ),
    "date": Column(fallback=f"(origin|event)?date{_UTC}[ymd]{{0,8}}|yyyymmdd"),
    "year": Column("yr|yyyy", fallback="yy"),
    "month": Column("mo|mon", follows=("year|day", "mm|m")),
    "day": Column("dy|dd", follows=("month", "d|da")),
    "day_of_year": Column("doy|jday|julday|julianday"),
    "hour": Column(f"(hr|hh|hours?){_UTC}", follows=("day|date|day_of_year|year", "h")),
    "minute": Column("min|mins|mi|mn|minutes", follows=("hour", "mm|m")),
    "second": Column("sec|secs|ss|seconds", follows=("minute|time", "s|se")),
    "millisecond": Column("msec|milliseconds", follows=("second", "millis")),
    "half": Column("ampm|meridiem"),
    "time_zone": Column("tz|utcoffset"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE = r"(?:z|utc?|gmt)|(?:utc|gmt)? ?(?P<east>[+-]\d\d?):?(?P<part>\d\d)?"
_CLOCK = re.compile(
    r"(?ai)(?P<hour>\d\d?(?=:)|\d\d):?(?P<minute>\d\d?(?![\d])|\d\d)(?::?(?P<second>\d\d?(?:[.,]\d+)?))?"
    rf" ?(?P<half>[ap]m)? ?(?P<zone>{_ZONE})?"
)
_EXAMPLE = "write it like 2009-04-06T01:32:39Z"


def parse_time(text: str) -> datetime:
    """An ISO 8601 date with its time of day; UTC unless it names a zone.

    >>> parse_time("2009-04-06 03:32:39+02:00").isoformat()
    '2009-04-06T01:32:39+00:00'
    """
    try:
        if not re.search(r"\d[T ]\d\d:?\d\d", text):
            raise ValueError
        moment = datetime.fromisoformat(text.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(f"{text[:40]!r} is not a date with a time; {_EXAMPLE}") from None


def times(table: Table) -> list[datetime]:
    """The time of each row, in UTC."""
    if "hour" not in table and "date" not in table:
        table.require("time")
    columns = {name: table.text(name) for name in TIMES if name in table}
    note(table.path, f"time from column(s) {', '.join(map(table.title, columns))}")
    titles = [table.title(name) for name in columns]
    stated = "".join(words(" ".join([*titles, *(cells[0] for cells in columns.values())])))
    if "time_zone" not in table and not re.search(r"utc|gmt|\dz", stated):
        assume(table.path, "times that name no zone are UTC")
    _warn_of_zone(table, [table.heading(name).written for name in columns])
    first = _first_part(table)
    found = []
    for row in range(len(table)):
        with located(table.place(row)):
            cells = {
                name: column[row][:60] for name, column in columns.items() if not is_missing(column[row])
            }
            try:
                found.append(_time(cells, first, table.place(row)))
            except InputError:
                raise
            except (OverflowError, ValueError):
                raise InputError(
                    f"{' '.join(cells.values())!r} is not a date with a time; {_EXAMPLE}"
                ) from None
    _check_seconds(table, found)
    return found


def _warn_of_zone(table: Table, titles: list[str]) -> None:
    """Letters for a zone are ambiguous, and a remark may give the local time besides UTC."""
    remarks = [text for text in table.remarks if re.search(r"(?i)\btimes?\b", text)]
    for text in (*titles, *remarks) if "time_zone" not in table else ():
        if (found := LOCAL_TIME.search(text)) and not re.search(r"\b(UTC?|GMT)\b(?! ?[+-])", text):
            warn(
                f"{table.path}: the file says {found[0]!r}, but times without a zone are read as UTC; "
                "add a column time_zone, with cells like +09:00"
            )
            return


def _first_part(table: Table) -> str | None:
    """Whether dates begin with the day or the month, as their title says or a number over 12 proves."""
    name = next((name for name in ("date", "time") if name in table), None)
    if name is None:
        return None
    if order := re.search("d+m+y+|m+d+y+", "".join(words(table.title(name)))):
        return order[0][0]
    dates = filter(None, (re.match(r"(\d\d?)[-/.](\d\d?)[-/.]\d{4}", cell) for cell in table.text(name)))
    proved = {
        letter for found in dates for letter, part in zip("dm", found.groups(), strict=True) if int(part) > 12
    }
    return proved.pop() if len(proved) == 1 else None


def _time(cells: Mapping[str, str], first: str | None, place: str) -> datetime:
    """The column of the time outranks the others, which fill in what it lacks, or else are checked by it."""
    if {*cells} == {"time"}:
        with suppress(InputError):
            return parse_time(cells["time"])
    day, own = _day_and_clock(cells["time"]) if "time" in cells else (None, None)
    other_day, other = (
        _day_and_clock(cells["date"]) if ":" in cells.get("date", "") else (cells.get("date"), None)
    )
    clock, days = own or other, _dates(day, other_day, cells, first)
    parts = {name: _number(cells[name]) for name in ("hour", "minute", "second") if name in cells}
    merged = parts | (_clock(clock, parts, cells.get("half")) if clock else {})
    if not days or not {"hour", "minute"} <= {*merged}:
        raise ValueError
    if len(set(days)) > 1 or any(abs(merged[name] - value) >= 1 for name, value in parts.items()):
        used = cells.get("time") or days[0]
        warn(f"{place}: the columns of the date and time disagree, and {used} is used; make them agree")
    seconds = merged.get("second", 0.0)
    seconds += 0 if seconds % 1 else _number(cells.get("millisecond", "0")) / 1e3
    if not (0 <= seconds < 61 and merged["hour"] % 1 == merged["minute"] % 1 == 0):
        raise ValueError
    zone = _zone((clock and clock["zone"]) or cells.get("time_zone", "z"))
    start = datetime.combine(days[0], time(int(merged["hour"]), int(merged["minute"])), zone)
    return (start + timedelta(seconds=seconds)).astimezone(UTC)


def _day_and_clock(text: str) -> tuple[str | None, re.Match[str]]:
    # A spreadsheet drops the zero that begins hhmm and hhmmss.
    if clock := _CLOCK.fullmatch(re.sub(r"^(?=(\d{3}|\d{5}([.,]\d+)?)$)", "0", text)):
        return None, clock
    both = re.fullmatch(r"(.{6,}?)[T ,]+(\d\d?:.*)|(.{8,}?)[T ](\d{4}.*)", text)
    if not (both and (clock := _CLOCK.fullmatch(both[2] or both[4]))):
        raise ValueError
    return both[1] or both[3], clock


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def _clock(clock: re.Match[str], parts: Mapping[str, float], half: str | None) -> dict[str, float]:
    found = {name: _number(clock[name]) for name in ("hour", "minute", "second") if clock[name]}
    if half := clock["half"] or half:
        found["hour"] = found["hour"] % 12 + 12 * half.lower().startswith("p")
    # A spreadsheet writes ":00" after any time, and a column of seconds may be the finer of the two.
    if "second" in parts and found.get("second") in (0, parts["second"] // 1):
        del found["second"]
    return found


def _zone(text: str) -> timezone:
    found = re.fullmatch(f"(?ai){_ZONE}", text)
    if found is None:
        raise InputError(f"the time zone {text!r} is not known; write it like UTC or +09:00")
    hours = abs(int(found["east"] or 0)) + int(found["part"] or 0) / 60
    return timezone(timedelta(hours=-hours if "-" in text else hours))


def _dates(
    with_time: str | None, alone: str | None, cells: Mapping[str, str], first: str | None
) -> list[date]:
    """Each date that a row gives. Those that only repeat the time's own may be in any form."""
    found = [_date(with_time, first)] if with_time else []
    with suppress(*[ValueError] * len(found)):
        if alone:
            found.append(_date(alone, first))
        if {"year", "month", "day"} <= {*cells}:
            parts = (cells[name].removesuffix(".0") for name in ("year", "month", "day"))
            found.append(_date(" ".join(parts), "y"))
        if {"year", "day_of_year"} <= {*cells}:
            day = _date(f"{cells['year']} 1 1", "y") + timedelta(int(cells["day_of_year"]) - 1)
            found.append(day if day.year == int(cells["year"]) else _date("", None))
    return found


def _date(text: str, first: str | None) -> date:
    """`first` is the letter of the part that the title puts first."""
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", text.lower()))
    if len(parts) != 3 or 4 not in (len(parts[0]), len(parts[2])) or (first == "y" and len(parts[0]) != 4):
        raise InputError(f"{text!r} is not a date with a year of four digits; {_EXAMPLE}")
    if not re.fullmatch(r"\d{4}", parts[0]):
        if first is None and (parts[0] + parts[1]).isdecimal() and len({int(part) for part in parts[:2]}) > 1:
            raise InputError(
                f"{text!r} is not a date that shows whether the day or the month is first; title a column of "
                "dates like date_ddmmyyyy, "
                f"or {_EXAMPLE}"
            )
        is_month_first = parts[0].isalpha() or (first == "m" and parts[1].isdecimal())
        parts = [parts[2], *(parts[:2] if is_month_first else parts[1::-1])]
    month = _MONTHS.index(parts[1][:3]) + 1 if parts[1].isalpha() else int(parts[1])
    return date(int(parts[0]), month, int(parts[2]))


def _check_seconds(table: Table, found: list[datetime]) -> None:
    is_whole = np.array([not (moment.second or moment.microsecond) for moment in found])
    if "second" in table:
        is_empty = np.array([*map(is_missing, table.text("second"))])
        table.refuse("second", is_whole & is_empty, "give the seconds, even if they are 0")
    if "second" in table or not is_whole.all():
        return
    after = max(table.require(name) for name in TIMES if name in table) + 1
    for heading in table.headings[after : after + 1]:
        if heading in table.unknown and heading.title != "skip":
            warn(
                f"{table.path}: the times have no seconds, and {heading.title!r} beside them is not used; "
                "if it holds them, name it second"
            )

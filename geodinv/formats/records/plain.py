"""Records with no header to speak of: tables of samples, and NumPy archives. The file names the station."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats, frozen
from geodinv.data.records import AXES, Direction, Record
from geodinv.errors import InputError, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.records.units import in_si, is_motion_unit, motion_unit
from geodinv.formats.tables.reader import Column, Table, parse_table
from geodinv.formats.text import read_text

_UNIT = "([cmun]?m(s|sec)?2?|g|gal)?"
_HEADER_LINES = 200
_KNOWN = {
    "time": Column("t", "s"),
    "east": Column(f"(e|east|ew){_UNIT}"),
    "north": Column(f"(n|north|ns){_UNIT}"),
    "up": Column(f"(u|up|ud|z|vertical){_UNIT}"),
    **{name: Column(f"{name}{_UNIT}") for name in ("west", "south", "down")},
}
_DIRECTIONS: dict[str, Direction] = {
    **AXES,
    "west": (-1.0, 0.0, 0.0),
    "south": (0.0, -1.0, 0.0),
    "down": (0.0, 0.0, -1.0),
}


def has_titled_columns(head: str) -> bool:
    """Whether a line at the start of a file names east, north and up, or time and one of them."""
    for line in head.lower().splitlines()[:30]:
        words = set(re.findall(r"[a-z]+", line))
        if len(words & set(_DIRECTIONS)) >= (1 if "time" in words else 3):
            return True
    return False


def read_columns(
    path: Path, units: str | None, columns: Sequence[str] | None, dt_s: float | None
) -> list[Record]:
    """A table with a row for each sample."""
    *head, rest = read_text(path).split("\n", _HEADER_LINES)
    # A table's own row of units knows no accelerations.
    text = "\n".join([*("" if _is_units_row(line) else line for line in head), rest])
    table = parse_table(text, path, _KNOWN, columns=columns)
    above = _units_above(head[: table.line(0) - 1], len(table.headings))
    interval = _interval(table) if "time" in table else dt_s
    if dt_s and interval and abs(interval / dt_s - 1) > 1e-3:
        raise InputError(f"the times are {interval:g} s apart, but dt_s is {dt_s:g}; leave dt_s out")
    records = []
    for name in (name for name in _DIRECTIONS if name in table):
        values = table.as_written(name)
        table.refuse(name, np.isnan(values), "give a number; a record must have no gaps")
        own, other = _titled_unit(table.title(name)) or table.unit(name), above[table.require(name)]
        if own and other and motion_unit(own) != motion_unit(other):
            raise InputError(f"{table.title(name)} is in {own}, but a line above says {other}; correct one")
        records.append(_record(path, name, values, interval, own or other, units))
    if not records:
        raise InputError("no column is east, north or up; name them in columns")
    return records


def _is_units_row(line: str) -> bool:
    cells = re.findall(r"[^\s,;|#\"()\[\]]+", line)
    return any(map(is_motion_unit, cells)) and all(is_motion_unit(c) or c in ("s", "sec", "-") for c in cells)


def _units_above(lines: list[str], width: int) -> list[str | None]:
    """The unit of each column, from a row of units or titles just above the samples, or a line "units: g"."""
    for line in lines[:-3:-1]:
        cells = re.findall(r"[^\s,;|#%\"]+", re.sub(r"(?<=[a-zA-Z]) (?=[(\[])", "", line))
        units = [
            cell.strip("()[]") if is_motion_unit(cell.strip("()[]")) else _titled_unit(cell) for cell in cells
        ]
        found = [unit if unit and is_motion_unit(unit) else None for unit in units]
        if len(cells) == width and any(found) and not re.search(r"[:=]", line):
            return found
    pattern = r"(?i)[\s#%!\"]*+(?:(?:data|acceleration|velocity|displacement) )?units? ?[:=] *+([^,;\"]*)"
    said = [match[1].strip() for line in lines if (match := re.match(pattern, line))]
    return [next((unit for unit in said if is_motion_unit(unit)), None)] * width


def _titled_unit(title: str) -> str | None:
    """The unit in a title such as "east (cm/s2)" or "east_m_s2"."""
    found = re.fullmatch(r"[a-z-]+[ _(\[]+([^\])]+)[\])]?", title.strip().lower())
    return found and found[1].replace("_", "/")


def _interval(table: Table) -> float:
    times = table.numbers("time", default_unit="s")
    step = (times[-1] - times[0]) / max(len(times) - 1, 1)
    astray = np.abs(np.diff(times, prepend=times[0] - step) - step) >= 0.3 * step
    astray |= (not astray.any()) & (np.abs(times - times[0] - step * np.arange(len(times))) > 0.5 * step)
    table.refuse("time", astray, "give evenly spaced, rising times in seconds, with no gaps")
    return float(step)


def read_npz(path: Path, units: str | None, dt_s: float | None) -> list[Record]:
    """An archive of `dt_s` and any of `east`, `north` and `up`."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_limit(size, limits.RECORD_BYTES, "bytes", "cut the record to the earthquake")
        with np.load(path, allow_pickle=False) as content:
            arrays = {name: content[name] for name in ("dt_s", *AXES) if name in content}
            if others := sorted(set(content) - set(arrays)):
                note(path, f"not used: {', '.join(others)[:200]}")
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"this is not an archive of numbers ({error!s:.80}); write it with numpy.savez"
        ) from error
    interval = float(frozen(arrays.pop("dt_s"), "dt_s", ())) if "dt_s" in arrays else dt_s
    if dt_s and interval and abs(interval / dt_s - 1) > 1e-3:
        warn(f"{path}: its own dt_s, {interval:g}, is used, and not {dt_s:g}; leave dt_s out")
    if not arrays:
        raise InputError("no array is named east, north or up; rename them")
    return [
        _record(path, name, frozen(values, name, (None,)), interval, None, units)
        for name, values in arrays.items()
    ]


def _record(
    path: Path, axis: str, values: Floats, dt_s: float | None, stated: str | None, units: str | None
) -> Record:
    if dt_s is None:
        raise InputError("the sampling is not known; give dt_s, the seconds between samples")
    samples, quantity = in_si(values, stated, units, path)
    note(path, f"samples every {dt_s:g} s")
    assume(path, f"the station is {path.name.split('.')[0]}, by the file's name")
    return Record(
        station=path.name.split(".")[0],
        samples=samples,
        dt_s=dt_s,
        quantity=quantity,
        direction=_DIRECTIONS[axis],
        source=str(path),
    )

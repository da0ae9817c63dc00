"""Writing files so that a failure damages nothing, and so that users' text stays text."""

import csv
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.errors import InputError
from geodinv.formats.notes import was_read
from geodinv.scratch import scratch_folder

PathLike = str | os.PathLike[str]

_DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
# Where the comma is the decimal mark, a spreadsheet begins a new cell after a semicolon.
_FORMULA_START = re.compile(r"""(^|;)(?=[ "]*[=+\-@])""")


@contextmanager
def scratch_for(target: Path, within: Path) -> Iterator[Path]:
    """A scratch folder, whose failures are told as those of a target."""
    try:
        within.mkdir(parents=True, exist_ok=True)
        with scratch_folder(within) as scratch:
            yield scratch
    except OSError as error:
        raise _unwritable(target, error) from error
    except InputError as error:
        if isinstance(error.__cause__, OSError) and ".geodinv-" in str(error):
            raise _unwritable(target, error.__cause__) from error.__cause__  # Not by its scratch name.
        raise


def _unwritable(target: Path, error: OSError) -> InputError:
    return InputError(
        f"{target}: cannot write ({error.strerror or error}); free some space or choose another place"
    )


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse, before any long work, a file or folder that could not be written at the end.

    So is a file that the command has read by now.
    """
    try:
        target = Path(path).resolve()
        nearest = next(place for place in (target, *target.parents) if _exists(place))
    except (OSError, RuntimeError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{printable(path)}: cannot write ({reason}); choose another name") from error
    if nearest == target and not (target.is_dir() if folder else target.is_file()):
        what = "not a folder" if folder else "a folder" if target.is_dir() else "not an ordinary file"
        raise InputError(f"{path}: this is {what}; choose another name")
    if nearest == target and not folder and was_read(target):
        raise InputError(f"{path}: this is one of the inputs; choose another name")
    parent = target.parent if nearest == target and not folder else nearest
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"{path}: cannot write in {parent}; choose another place")


def _exists(path: Path) -> bool:
    """Unlike `Path.exists`, this lets a name that cannot be used raise."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """A scratch path of the same name. What is written there, with any side files, then takes its place."""
    check_writable(path)
    target = Path(path).resolve()
    with scratch_for(target, target.parent) as scratch:
        yield scratch / target.name
        for written in sorted(scratch.iterdir(), key=lambda file: file.name == target.name):
            written.replace(target.parent / written.name)


def printable(text: object) -> str:
    """Text on one line, with spaces for its control characters."""
    line = str(text)
    return line if line.isprintable() else "".join(c if c.isprintable() else " " for c in line)


def safe_names(names: Iterable[str]) -> list[str]:
    """Users' names as distinct file names that are harmless on every system.

    >>> safe_names(["gps31", "../GPS31", "GPS31"])
    ['gps31', '___GPS31', 'GPS31_2']
    """
    taken: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]|^-", "_", name).encode()[:120].decode(errors="ignore")[:60] or "_"
        stem += "_" * bool(_DEVICE_NAMES.fullmatch(stem))
        candidate, number = stem, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{stem}_{number}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value + 0.0:.10g}"
    if isinstance(value, str):
        return _FORMULA_START.sub(r"\1'", printable(value))
    return "" if value is None else str(value)


def _cells(values: Iterable[Any]) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return [f"{value:.10g}" if value == value else "" for value in (values + 0.0).tolist()]
    return list(map(_cell, values))


def write_csv(path: PathLike, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write named columns. NaN becomes an empty cell, and an apostrophe keeps text from being a formula."""
    with atomic_file(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write a whole file."""
    with atomic_file(path) as scratch:
        scratch.write_bytes(content)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: PathLike, content: Mapping[str, Any]) -> None:
    """Write strict JSON: arrays become lists, and NaN becomes null."""
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False) + "\n"
    # A file name that is not Unicode holds lone surrogates, and this gives their JSON escapes.
    write_bytes(path, text.encode("utf-8", "backslashreplace"))

"""What the layouts of offsets share: the user's keys, the stations that they give, and checks of those."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Bools, Floats
from geodinv.errors import InputError
from geodinv.formats.notes import note
from geodinv.formats.tables.reader import Table


class Keys(NamedTuple):
    """The arguments of `read_gnss` that bear on the rows. `sigma_m` has east, north and up."""

    units: str | None
    crs: str | None
    sigma_m: Sequence[float | None]
    sigma_floor_m: float | None
    exclude: Collection[str]


class Stations(NamedTuple):
    """One entry a station, with the number of its first line, and NaN for components that it lacks."""

    names: list[str]
    lines: list[int]
    lon: Floats
    lat: Floats
    displacement_m: Floats
    sigma_m: Floats
    correlation: Floats | None


def written_names(table: Table) -> list[str]:
    """The name in each row, which may be empty."""
    return (
        [" ".join(name.split()) for name in table.text("station")]
        if "station" in table
        else [""] * len(table)
    )


def row_names(table: Table) -> list[str]:
    return [name or f"line {table.line(row)}" for row, name in enumerate(written_names(table))]


def kept(table: Table, stations: list[str], exclude: Collection[str]) -> Bools:
    """Which of some stations the user keeps."""
    names = {
        unicodedata.normalize("NFC", name) for name in ([exclude] if isinstance(exclude, str) else exclude)
    }
    for name in sorted(names - set(stations)):
        nearest = difflib.get_close_matches(name.upper(), stations, n=1, cutoff=0.0)[0]
        raise InputError(f"exclude names {name!r}, which is not in the file; did you mean {nearest!r}?")
    if names >= set(stations):
        raise InputError("exclude names every station; keep at least one")
    if names:
        note(table.path, f"left out: {', '.join(sorted(names))}")
    return np.array([station not in names for station in stations])


def is_horizontal(displacement_m: Floats, fewest: int = 1) -> bool:
    """Whether the third component is the length of the first two, to the rounding of the file.

    >>> is_horizontal(np.array([[12.2, 3.6, 12.7], [-5.6, -0.8, 5.7]]) / 1e3)
    True
    """
    rows = displacement_m[~np.isnan(displacement_m).any(axis=1)]
    length = np.hypot(rows[:, 0], rows[:, 1])
    steps = (10.0**-digits for digits in range(2, 8))
    step = next((s for s in steps if (np.abs(rows[:, 2] / s - np.round(rows[:, 2] / s)) < 1e-4).all()), 0.0)
    tolerance = 1.3 * step + 2e-3 * length
    if len(rows) < fewest or not (length > 3 * tolerance).any():
        return False
    return bool(np.mean(np.abs(rows[:, 2] - length) <= tolerance) >= 0.9 and (rows[:, 2] >= 0).all())

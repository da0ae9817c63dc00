"""Tables of InSAR points."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, check_choice, frozen
from geodinv.data.doubts import warn_of_doubts
from geodinv.data.insar import Insar, Ramp
from geodinv.data.noise import ExponentialCovariance
from geodinv.errors import InputError, located, warn
from geodinv.formats.insar.covariance import read_covariance
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.header import SIGMA
from geodinv.formats.tables.layout import find_layout
from geodinv.formats.tables.reader import Column, Table
from geodinv.formats.tables.sites import (
    COORDINATES,
    check_sigmas,
    coordinates,
    displacements,
    sigmas,
)
from geodinv.formats.text import read_text
from geodinv.frame import wrap_longitude
from geodinv.interferograms.look import look_from_heading

_LOOK = {"look_east": "(e|east|x)", "look_north": "(n|north|y)", "look_up": "(u|up|z|v)"}
_VECTOR = "(look|los|l|unit|lookvector|losvector)"
_KNOWN = {
    **COORDINATES,
    "los": Column(
        "dlos|los(disp|displacement)|lineofsight",
        "m",
        fallback="data|disp|displacement|deformation|range|rangechange",
    ),
    "sigma": Column(f"{SIGMA}(los)?|los{SIGMA}", "m"),
    **{
        name: Column(f"{_VECTOR}{axis}|{axis}{_VECTOR}", fallback=f"[su]?{name[5]}|{name[5:]}")
        for name, axis in _LOOK.items()
    },
    "incidence": Column("inc|incidenceangle|incangle", "deg"),
    "heading": Column("head|headingangle", "deg"),
}
_VARRES_HEADER = re.compile(
    r"(?i)number\s+xind\s+yind\s+east\s+north\s+data\s+err\s+wgt\s+elos\s+nlos\s+ulos"
)
_VARRES = ("number", "xind", "yind", "lon", "lat", "los", "sigma", "wgt", *_LOOK)
_OKINV = ("easting_km", "northing_km", "los_m", *_LOOK, "id")


def read_insar(
    path: PathLike,
    *,
    name: str | None = None,
    units: str | None = None,
    columns: Sequence[str] | None = None,
    crs: str | None = None,
    look: ArrayLike | None = None,
    los_positive: Literal["toward", "away"] | None = None,
    sigma_m: float | None = None,
    sigma_floor_m: float | None = None,
    covariance: PathLike | ArrayLike | ExponentialCovariance | None = None,
    ramp: Ramp = "offset",
    weight: float = 1.0,
) -> Insar:
    """One track from a table of points; docs/reference/formats.md lists the layouts and column names.

    `look` is one east, north, up vector for a table that has none. `los_positive` says whether the file
    counts motion "toward" the satellite as positive, which is the default, or "away" from it; it must be
    given if the vectors point down. `covariance` is a model, or a matrix in m² or its file, with a row
    for each row of the table. Without it the noise is independent, from the table's sigmas or `sigma_m`.
    """
    with located(path):
        whole = _read(path, columns)
        kept = _measured(whole)
        table = whole.select(kept)
        lon, lat = coordinates(table, crs)
        vectors = _look_vectors(table, look)
        los = _sign(table, vectors, los_positive) * displacements(table, "los", units)
        sigma = sigmas(table, "los", "sigma", units=units, default_m=sigma_m, floor_m=sigma_floor_m)
        if covariance is None:
            check_sigmas(table, "los", "sigma", sigma)
        elif sigma_m is not None or sigma_floor_m is not None:
            raise InputError("a covariance replaces sigma_m and sigma_floor_m; remove them or it")
    noise = _covariance(covariance, kept)
    with located(f"{path} with {covariance}" if isinstance(covariance, str | os.PathLike) else path):
        track = Insar(
            name=Path(path).stem if name is None else name,
            lon=wrap_longitude(lon, 0.0),
            lat=lat,
            los_m=los,
            look=vectors * np.sign(vectors[:, 2].sum() or 1.0),
            sigma_m=sigma if (sigma > 0).all() else None,
            covariance=noise,
            ramp=ramp,
            weight=weight,
        )
    _describe_geometry(path, track)
    warn_of_doubts(track, path)
    return track


def _read(path: PathLike, columns: Sequence[str] | None) -> Table:
    layout = find_layout(read_text(path))
    if columns is None and any(_VARRES_HEADER.search(line) for line in layout.lines[: layout.first_row]):
        columns = _VARRES
    elif columns is None and Path(path).suffix.lower() == ".okinv":
        columns = _OKINV
    return Table(path, layout, _KNOWN, columns)


def _measured(table: Table) -> Bools:
    kept = ~np.isnan(table.as_written("los"))
    if not kept.any():
        raise InputError(f"{table.title('los')} has no values; fill the column")
    for row in np.flatnonzero(~kept)[:1]:
        warn(f"{table.place(row)}: no displacement; {(~kept).sum()} such point(s) are left out")
    return kept


def _look_vectors(table: Table, look: ArrayLike | None) -> Floats:
    has_vectors, has_angles = any(name in table for name in _LOOK), "heading" in table
    if look is not None:
        if has_vectors or has_angles:
            raise InputError("the table has its own look directions; remove look, or skip those columns")
        return np.tile(frozen(look, "look", (3,)), (len(table), 1))
    if has_vectors:
        vectors = np.column_stack([table.numbers(name) for name in _LOOK])
        wrong = np.abs(np.linalg.norm(vectors, axis=1) - 1) > 0.02
        table.refuse("look_up", wrong, "with look_east and look_north it must make a vector of length 1")
        table.refuse(
            "look_up", vectors[:, 2] * np.median(vectors[:, 2]) < 0, "point all vectors up, or all down"
        )
        return vectors
    if not has_angles:
        raise InputError(
            "no look direction; add the columns look_east, look_north and look_up, or incidence and heading, "
            "or set look"
        )
    incidence = table.numbers("incidence")
    table.refuse("incidence", (incidence < 5) | (incidence > 85), "give 5 to 85 degrees from the vertical")
    note(table.path, "heading is the direction of flight, clockwise from north, of a right-looking radar")
    return look_from_heading(incidence, table.numbers("heading"))


def _sign(table: Table, vectors: Floats, los_positive: str | None) -> float:
    """A vector that points down shows that the file follows another convention, but not which."""
    down = vectors[:, 2].sum() < 0
    if los_positive is None and (down or "range" in table.title("los").lower()):
        cause = (
            "the look vectors point down"
            if down
            else f"{table.title('los')} may grow away from the satellite"
        )
        raise InputError(
            f'{cause}, so the sign of the displacements is in doubt; set los_positive to "toward" or "away"'
        )
    check_choice("los_positive", los_positive or "toward", ("toward", "away"))
    if down:
        note(table.path, "look vectors point from the satellite to the ground, and are reversed")
    if los_positive == "away":
        note(table.path, "los is positive away from the satellite, and is negated")
        return -1.0
    note(table.path, "los is positive toward the satellite")
    return 1.0


def _covariance(
    given: PathLike | ArrayLike | ExponentialCovariance | None, kept: Bools
) -> Floats | ExponentialCovariance | None:
    if given is None or isinstance(given, ExponentialCovariance):
        return given
    if isinstance(given, str | os.PathLike):
        matrix = read_covariance(given, len(kept))
    else:
        matrix = frozen(given, "covariance", (len(kept), len(kept)), allow_nan=True)
    return matrix if kept.all() else matrix[np.ix_(kept, kept)]


def _describe_geometry(path: PathLike, track: Insar) -> None:
    """Radar satellites fly a little west of north and of south, which shows in the look vector."""
    east, north, up = track.look.mean(axis=0)
    incidence = np.degrees(np.arccos(np.clip(track.look[:, 2], -1, 1)))
    side, orbit = (
        "right" if north <= 0 else "left",
        "ascending" if (east < 0) == (north <= 0) else "descending",
    )
    note(
        path,
        f"mean look vector to the satellite: east {east:.3f}, north {north:.3f}, up {up:.3f}",
        f"incidence {incidence.min():.1f} to {incidence.max():.1f} degrees"
        + f", as of a {side}-looking, {orbit} satellite" * bool(abs(east) > abs(north)),
    )
    across, along, _ = np.abs(track.look).mean(axis=0)
    if along > across and up > 0.1 and np.abs(track.lat).max() < 70:
        warn(f"{path}: the look vectors point more north or south than east or west; are those two swapped?")

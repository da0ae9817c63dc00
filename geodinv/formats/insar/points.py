"""Tables of points that image the ground: InSAR, offsets, optical correlation and lidar.

The layouts with fixed columns are those of CSI (imagedownsampling.writeDownsampled2File) and varres, of okapy
(okapy.py, rect_shear_fault) and of slipBERI (slipBERImbin/read_InSAR.m).
"""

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
from geodinv.data.kinds import ALONG_SIGHT, KINDS, Kind, Positive
from geodinv.data.noise import ExponentialCovariance
from geodinv.errors import InputError, located, warn
from geodinv.formats.insar.covariance import read_covariance
from geodinv.formats.insar.measures import Claims, measured
from geodinv.formats.insar.titles import GROUND, RADAR, ground_column, radar_column, stated_kind
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.columns import recognise_all
from geodinv.formats.tables.header import header_of
from geodinv.formats.tables.layout import Layout, find_layout
from geodinv.formats.tables.reader import Table
from geodinv.formats.tables.sites import (
    VECTOR,
    check_sigmas,
    coordinates,
    displacements,
    sigmas,
    stated_units,
    warn_of_flags,
)
from geodinv.formats.text import read_text
from geodinv.frame import wrap_longitude
from geodinv.interferograms.look import Side

_VARRES_HEADER = re.compile(
    r"(?i)number\s+xind\s+yind\s+east\s+north\s+data\s+err\s+wgt\s+elos\s+nlos\s+ulos"
)
_VARRES = ("number", "xind", "yind", "lon", "lat", "los", "sigma", "wgt", *VECTOR)
_OKINV = ("easting_km", "northing_km", "los_m", *VECTOR, "id")
_OF_GROUND = ("optical", "lidar")


def read_insar(
    path: PathLike,
    *,
    name: str | None = None,
    kind: Kind | None = None,
    units: str | None = None,
    columns: Sequence[str] | None = None,
    crs: str | None = None,
    look: ArrayLike | None = None,
    side: Side | None = None,
    los_positive: Literal["toward", "away"] | None = None,
    positive: Positive | None = None,
    sigma_m: float | None = None,
    sigma_floor_m: float | None = None,
    covariance: PathLike | ArrayLike | ExponentialCovariance | None = None,
    ramp: Ramp = "offset",
    weight: float = 1.0,
) -> Insar:
    """One track or image from a table of points; docs/reference/formats.md lists the layouts and columns.

    `kind` is what the file shows, or else "insar". `look` is one east, north, up vector for a table that has
    none, and `side` is where a radar with only an incidence and a heading looks. `los_positive` says whether
    the file counts motion "toward" the satellite as positive, which is the default, or "away" from it; it
    must be given if the vectors point down. `positive` says the same of the kinds that are not along the line
    of sight, such as "forward" or "east". `covariance` is a model, or a matrix in m² or its file, with a row
    for each row of the table. Without it the noise is independent, from the table's sigmas or `sigma_m`.
    """
    with located(path):
        check_choice("kind", kind or "insar", KINDS)
        whole, column, kind = _read(path, columns, crs, kind, positive)
        kept = _measured(whole, column)
        table = whole.select(kept)
        warn_of_flags(table)
        lon, lat = coordinates(table, crs)
        kind, vectors, sign = measured(table, column, kind, Claims(look, los_positive, positive, side, crs))
        units, own = stated_units(table, units), f"sigma_{column}" if f"sigma_{column}" in table else "sigma"
        los = sign * displacements(table, column, units)
        sigma = sigmas(table, column, own, units=units, default_m=sigma_m, floor_m=sigma_floor_m)
        if covariance is None:
            check_sigmas(table, column, own, sigma)
        elif sigma_m is not None or sigma_floor_m is not None:
            raise InputError("a covariance replaces sigma_m and sigma_floor_m; remove them or it")
    noise = _covariance(covariance, kept)
    with located(f"{path} with {covariance}" if isinstance(covariance, str | os.PathLike) else path):
        track = Insar(
            name=Path(path).stem if name is None else name,
            lon=wrap_longitude(lon, 0.0),
            lat=lat,
            los_m=los,
            look=vectors,
            sigma_m=sigma if (sigma > 0).all() else None,
            covariance=noise,
            ramp=ramp,
            weight=weight,
            kind=kind,
        )
    _describe_geometry(path, track)
    warn_of_doubts(track, path)
    return track


def _read(
    path: PathLike, columns: Sequence[str] | None, crs: str | None, kind: Kind | None, positive: str | None
) -> tuple[Table, str, Kind | None]:
    """The table, the name of the column of its values, and their kind if anything states it."""
    layout = find_layout(read_text(path))
    columns = _fixed_columns(path, layout, crs) if columns is None else columns
    if kind not in _OF_GROUND or _has_bare_vector(layout, columns):
        table = Table(path, layout, RADAR, columns)
        kind = stated_kind(table, kind)
        if kind not in _OF_GROUND or _has_bare_vector(layout, columns):
            return table, *radar_column(table, kind)
    table = Table(path, layout, GROUND, columns)
    assert kind is not None
    return table, ground_column(table, stated_kind(table, kind) or kind, positive), kind


def _fixed_columns(path: PathLike, layout: Layout, crs: str | None) -> Sequence[str] | None:
    if any(_VARRES_HEADER.search(line) for line in layout.lines[: layout.first_row]):
        note(path, "the columns of CSI and varres")
        return _VARRES
    suffix = Path(path).suffix.lower()
    if suffix == ".okinv":
        assume(path, "the columns of okapy, with positions in km and displacements in m")
        return _OKINV
    if suffix == ".6cols" and not header_of(layout, RADAR):
        assume(
            path,
            f"the columns of slipBERI, with positions in {'km' if crs else 'degrees'} and displacements in m",
        )
        return _OKINV[:6] if crs else ("lon", "lat", *_OKINV[2:6])
    return None


def _has_bare_vector(layout: Layout, columns: Sequence[str] | None) -> bool:
    """Beside a column of values, a bare E, N and U that make a unit vector are its direction."""
    headings = header_of(layout, RADAR) if columns is None else recognise_all(columns, RADAR)
    row = {
        h.name: cell
        for h, cell in zip(headings, layout.cells(layout.first_complete), strict=False)
        if h.is_fallback and not h.unit
    }
    if not {"los", "offset"} & {heading.name for heading in headings}:
        return False
    try:
        return abs(np.hypot.reduce([float(row[name].replace(",", ".")) for name in VECTOR]) - 1) < 0.02
    except (KeyError, ValueError):
        return False


def _measured(table: Table, name: str) -> Bools:
    kept = ~np.isnan(table.as_written(name))
    if not kept.any():
        raise InputError(f"{table.title(name)} has no values; fill the column")
    for row in np.flatnonzero(~kept)[:1]:
        warn(f"{table.place(row)}: no displacement; {(~kept).sum()} such point(s) are left out")
    return kept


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
    if track.kind not in ALONG_SIGHT:
        mean = f"east {east:.3f}, north {north:.3f}, up {up:.3f}"
        note(path, f"{KINDS[track.kind].title}, along the mean vector {mean}")
        return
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

"""Reading records of ground motion, whatever their format."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

import pyproj

from geodinv import limits
from geodinv.arrays import check_positive
from geodinv.data.records import Record
from geodinv.errors import InputError, located, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.records import agency
from geodinv.formats.records.plain import has_titled_columns, read_columns, read_npz
from geodinv.formats.records.seismological import Responses, read_inventory, read_obspy
from geodinv.formats.records.units import motion_unit
from geodinv.formats.tables.reader import read_table
from geodinv.formats.tables.sites import COORDINATES, STATION, coordinates
from geodinv.formats.text import first_bytes, read_text
from geodinv.progress import track

_AGENCIES = (
    ("ESM/ITACA", agency.is_esm, agency.read_esm),
    ("CSMIP", agency.is_csmip, agency.read_csmip),
    ("PEER", agency.is_peer, agency.read_peer),
)
#: More than a header's rounding to a hundredth of a degree.
_APART_KM = 2.0
_KNOWN = "ESM/ITACA, CSMIP V1, PEER, .npz or a format that ObsPy reads; for a plain table, give columns"


def read_records(
    paths: PathLike | Iterable[PathLike],
    *,
    units: str | None = None,
    stations: PathLike | None = None,
    columns: Sequence[str] | None = None,
    dt_s: float | None = None,
    band_hz: tuple[float, float] | None = None,
) -> list[Record]:
    """Every component in some files, or in the files of a folder.

    `units`, such as "m/s2" or "cm", is for files that do not state theirs. `stations` is StationXML, or a
    table of station, lon and lat; it overrides the positions in the files. `columns` names the columns of
    plain tables from "time", "east", "north", "up" and "skip"; `dt_s` is their sampling, without a time.
    With `band_hz` and StationXML, a seismometer's counts become velocity that is right within that band.
    """
    check_positive(dt_s=dt_s)
    if band_hz is not None and not 0 < band_hz[0] < band_hz[1]:
        raise InputError(f"band_hz is {band_hz}; give two rising frequencies above 0")
    if units is not None:
        motion_unit(units)
    is_xml = stations is not None and b"<FDSNStationXML" in first_bytes(stations)
    inventory = (
        Responses(read_inventory(Path(stations)), band_hz) if stations is not None and is_xml else None
    )
    positions = {} if stations is None or is_xml else _positions(stations)
    given = [Path(paths)] if isinstance(paths, str | OsPath) else [Path(path) for path in paths]
    records = []
    for path, listed in track(_files(given, stations).items(), "reading records"):
        with located(path):
            found = _read(path, units, inventory, columns, dt_s)
        if found is None and listed:
            raise InputError(f"{path}: the format is not known; give {_KNOWN}")
        if found is None:
            warn(f"{path} is in no known format of records, and is skipped")
        records += [_placed(record, positions.get(record.station.casefold())) for record in found or []]
    if not records:
        raise InputError(f"{', '.join(map(str, given)) or 'paths'}: there are no records; give {_KNOWN}")
    return records


def _placed(record: Record, position: dict[str, Any] | None) -> Record:
    if record.sensor_depth_m:
        note(record.source, f"sensor {record.sensor} is {record.sensor_depth_m:g} m below the ground")
    if position is None:
        return record
    if record.lon is not None and record.lat is not None and (record.lon, record.lat) != (0, 0):
        ends = (record.lon, record.lat, position["lon"], position["lat"])
        apart_km = pyproj.Geod(ellps="WGS84").inv(*ends)[2] / 1e3
        if apart_km > _APART_KM:
            warn(
                f"{record.station} is {apart_km:.1f} km from where its records put it, and the position in "
                "stations is used; check that row"
            )
    return replace(record, **position)


def _files(given: list[Path], stations: PathLike | None) -> dict[Path, bool]:
    """Each file once, and whether it was named itself rather than found in a folder."""
    files: dict[Path, bool] = {}
    for path in given:
        if not path.is_dir():
            files[path] = True
            continue
        try:
            entries = sorted(path.iterdir())
        except OSError as error:
            raise InputError(f"{path}: cannot read ({error.strerror}); give a readable folder") from error
        for entry in entries:
            if (
                entry.is_file()
                and not entry.name.startswith(".")
                and not (stations and entry.samefile(stations))
            ):
                files.setdefault(entry, False)
    return files


def _read(
    path: Path,
    units: str | None,
    inventory: Responses | None,
    columns: Sequence[str] | None,
    dt_s: float | None,
) -> list[Record] | None:
    start = first_bytes(path)
    limits.check_limit(path.stat().st_size, limits.RECORD_BYTES, "bytes", "cut the record to the earthquake")
    if path.suffix.lower() == ".npz":
        return read_npz(path, units, dt_s)
    # Without its zero bytes and its mark, the start of a text file is legible in any encoding.
    head = (
        read_text(path)[:4096]
        if start.startswith(b"\x1f\x8b") or path.suffix.lower() == ".xlsx"
        else start.replace(b"\0", b"").replace(b"\xa0", b" ").decode("ascii", "ignore")
    )
    head = re.sub(r"\r\n?", "\n", head)
    for name, recognises, read in _AGENCIES:
        if recognises(head):
            note(path, f"{name} format")
            return read(path, read_text(path).replace("\xa0", " "), units)
    if has_titled_columns(head) or (columns is not None and b"\0" not in start):
        return read_columns(path, units, columns, dt_s)
    traces = read_obspy(path, units, inventory)
    return read_columns(path, units, columns, dt_s) if traces is None and columns is not None else traces


def _positions(path: PathLike) -> dict[str, dict[str, Any]]:
    table = read_table(path, {"station": STATION, **COORDINATES})
    positions: dict[str, dict[str, Any]] = {}
    for row, (name, lon, lat) in enumerate(zip(table.text("station"), *coordinates(table), strict=True)):
        place = {"lon": float(lon), "lat": float(lat)}
        if positions.setdefault(name.casefold(), place) != place:
            raise InputError(f"{table.place(row)}: {name} is at two places; keep one row for it")
    return positions

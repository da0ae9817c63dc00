"""Catalogues of earthquakes: tables and QuakeML."""

from __future__ import annotations

import io
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.errors import InputError, located, require, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.reader import Column, Table, parse_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.formats.tables.times import TIMES, parse_time, times
from geodinv.formats.text import read_text
from geodinv.waveforms.places import Event

__all__ = ["parse_time", "read_events"]

_KNOWN = {
    "name": Column("event|eventid|evid|eventname", fallback="id"),
    **TIMES,
    "lon": COORDINATES["lon"],
    "lat": COORDINATES["lat"],
    "depth": Column("dep|evdp", "km"),
    "magnitude": Column("mag|mw", fallback="ml"),
}


def read_events(path: PathLike, *, columns: Sequence[str] | None = None) -> list[Event]:
    """The events of a QuakeML file, or of a table of name, time, lon, lat, depth_km and perhaps magnitude.

    The date and time may be spread over several columns; docs/reference/formats.md lists their names.
    """
    text = read_text(path)
    with located(path):
        events = _from_quakeml(text) if text.lstrip().startswith("<") else _from_table(text, path, columns)
        if not events:
            raise InputError("it holds no event; give a catalogue")
        for name, count in Counter(event.name for event in events).most_common(1):
            if count > 1:
                raise InputError(f"{count} events are named {name!r}; give each its own name")
    note(path, f"{len(events)} event(s)")
    return events


def _from_table(text: str, path: PathLike, columns: Sequence[str] | None) -> list[Event]:
    table = parse_table(text, path, _KNOWN, columns=columns)
    lon, lat = coordinates(table)
    if "depth" in table and table.unit("depth") is None:
        raise InputError(
            f"the unit of {table.title('depth')} is not stated; name the column depth_km or depth_m"
        )
    magnitudes = (
        table.numbers("magnitude", missing=True) if "magnitude" in table else np.full(len(table), np.nan)
    )
    origins = times(table)
    rows = zip(_names(table, origins), origins, _depths_km(table), magnitudes, strict=True)
    events = []
    for row, (name, time, depth, magnitude) in enumerate(rows):
        with located(table.place(row)):
            size = None if np.isnan(magnitude) else float(magnitude)
            place = {"lon": float(lon[row]), "lat": float(lat[row]), "depth_km": float(depth)}
            events.append(Event(name=name, time=time, magnitude=size, **place))
    return events


def _names(table: Table, origins: list[datetime]) -> list[str]:
    if "name" in table:
        return table.text("name")
    assume(table.path, "events are named for their times, like 20090406T013239")
    return [f"{origin:%Y%m%dT%H%M%S}" for origin in origins]


def _depths_km(table: Table) -> Floats:
    depths = table.numbers("depth")
    if table.datum("depth") == "ground":
        warn(
            f"{table.path}: {table.title('depth')} counts from the ground, but is read as below sea level; "
            "take the height of the ground off it, and name it depth_km"
        )
    elif table.datum("depth") is None:
        assume(table.path, "depths count from sea level")
    return depths


def _from_quakeml(text: str) -> list[Event]:
    require("obspy", "waveforms", "reading QuakeML")
    from obspy import read_events as read_catalogue

    if "<!DOCTYPE" in text:
        raise InputError("QuakeML has no DOCTYPE, which could pull in other files; remove it")
    content = re.sub(r"^<\?xml.*?\?>", "", text.lstrip()).encode()  # Its declared encoding no longer holds.
    try:
        with warnings.catch_warnings(action="ignore"):
            catalogue = read_catalogue(io.BytesIO(content), format="QUAKEML")
    except Exception as error:
        raise InputError(f"this is not valid QuakeML ({str(error)[:100]}); download it again") from error
    return [_event(entry) for entry in catalogue]


def _event(entry: Any) -> Event:
    """It is named by what ends its identifier, which is the event's number at most agencies."""
    name = re.split(r"[/=]", re.sub(r"&.*", "", str(entry.resource_id)).rstrip("/"))[-1]
    origin = entry.preferred_origin() or next(iter(entry.origins), None)
    magnitude = entry.preferred_magnitude() or next(iter(entry.magnitudes), None)
    with located(f"event {name}"):
        if origin is None or any(origin[key] is None for key in ("time", "longitude", "latitude", "depth")):
            raise InputError("it lacks an origin with time, position and depth; complete or remove it")
        return Event(
            name=name,
            time=origin.time.datetime,
            lon=float(origin.longitude),
            lat=float(origin.latitude),
            depth_km=origin.depth / 1e3,
            magnitude=None if magnitude is None else magnitude.mag,
        )

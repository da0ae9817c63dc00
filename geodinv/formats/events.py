"""Catalogues of earthquakes: tables and QuakeML."""

from __future__ import annotations

import io
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from geodinv.errors import InputError, located, require
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.reader import Column, parse_table
from geodinv.formats.tables.sites import COORDINATES, coordinates
from geodinv.formats.text import read_text
from geodinv.waveforms.places import Event

_KNOWN = {
    "name": Column("event|eventid|evid|eventname", fallback="id"),
    "time": Column("(origin|origintime|datetime|time)(utc)?"),
    "lon": COORDINATES["lon"],
    "lat": COORDINATES["lat"],
    "depth": Column("dep|evdp", "km"),
    "magnitude": Column("mag|mw", fallback="ml"),
}


def parse_time(text: str) -> datetime:
    """An ISO 8601 date with its time of day; UTC unless it names a zone.

    >>> parse_time("2009-04-06 03:32:39+02:00").isoformat()
    '2009-04-06T01:32:39+00:00'
    """
    try:
        if not re.search(r"\d[T ]\d\d:?\d\d", text):
            raise ValueError
        time = datetime.fromisoformat(text.strip())
        return time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(
            f"{text[:40]!r} is not a date with a time; write it like 2009-04-06T01:32:39Z"
        ) from None


def read_events(path: PathLike, *, columns: Sequence[str] | None = None) -> list[Event]:
    """The events of a QuakeML file, or of a table of name, time, lon, lat, depth_km and perhaps magnitude."""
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
    rows = zip(table.text("name"), table.text("time"), table.numbers("depth"), magnitudes, strict=True)
    events = []
    for row, (name, time, depth, magnitude) in enumerate(rows):
        with located(table.place(row)):
            size = None if np.isnan(magnitude) else float(magnitude)
            place = {"lon": float(lon[row]), "lat": float(lat[row]), "depth_km": float(depth)}
            events.append(Event(name=name, time=parse_time(time), magnitude=size, **place))
    return events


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

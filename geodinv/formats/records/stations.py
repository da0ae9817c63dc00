"""Tables of stations, and records stored as one table per component with a column for each station."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from geodinv.data.records import AXES, Record
from geodinv.errors import InputError, located
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.records.units import in_si
from geodinv.formats.tables.reader import Column, read_table
from geodinv.formats.tables.sites import COORDINATES, STATION, coordinates
from geodinv.waveforms.places import Stations, displaced

_KNOWN = {
    "station": STATION,
    "lon": COORDINATES["lon"],
    "lat": COORDINATES["lat"],
    "east": Column(unit="km"),
    "north": Column(unit="km"),
}


def read_stations(
    path: PathLike, *, columns: Sequence[str] | None = None, reference: tuple[float, float] | None = None
) -> Stations:
    """Stations by `lon` and `lat`, or by `east_km` and `north_km` from the lon and lat of `reference`."""
    table = read_table(path, _KNOWN, columns=columns)
    if "lon" in table or "east" not in table or reference is None:
        lon, lat = coordinates(table)
    else:
        lon, lat = displaced(*reference, table.numbers("east"), table.numbers("north"))
        note(path, f"positions count from lon {reference[0]:g}, lat {reference[1]:g}")
    with located(path):
        return Stations(tuple(table.text("station")), lon, lat)


def read_component_tables(
    paths: Mapping[str, PathLike], stations: Stations, units: str | None
) -> tuple[list[Record], float]:
    """The records in a file for each of "east", "north", "up"; and the time in the first row of the files.

    Each file has no header, the time in seconds as its first column, and then one column per station.
    """
    titles = [f"trace{index}" for index in range(len(stations))]
    known = {"time": Column(), **dict.fromkeys(titles, Column())}
    records, starts = [], set()
    for component, path in paths.items():
        with located(path):
            table = read_table(path, known, columns=list(known))
            times, *columns = (table.as_written(name) for name in known)
            dt_s = (times[-1] - times[0]) / max(len(times) - 1, 1)
            even = np.abs(np.diff(times, prepend=times[0] - dt_s) - dt_s) < 0.05 * dt_s
            table.refuse("time", ~even, "give times that increase evenly, with no gap")
            starts.add(float(times[0]))
            for name, lon, lat, values in zip(
                stations.names, stations.lon, stations.lat, columns, strict=True
            ):
                samples, quantity = in_si(values, None, units, path)
                place = {
                    "lon": float(lon),
                    "lat": float(lat),
                    "direction": AXES[component],
                    "source": str(path),
                }
                records.append(Record(station=name, samples=samples, dt_s=dt_s, quantity=quantity, **place))  # type: ignore[arg-type]
            note(path, f"{component} at {len(stations)} stations, in {units}, every {dt_s:g} s")
    if len(starts) > 1:
        raise InputError(
            f"{', '.join(map(str, paths.values()))} begin at different times; give one time axis"
        )
    return records, starts.pop()

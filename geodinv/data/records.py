"""Ground motion against time: one component of one station."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Literal

import numpy as np

from geodinv.arrays import Floats, assign, check_choice, check_positive, frozen
from geodinv.errors import InputError
from geodinv.frame import check_coordinates

Quantity = Literal["displacement", "velocity", "acceleration"]
Direction = tuple[float, float, float]

QUANTITIES: tuple[Quantity, ...] = ("displacement", "velocity", "acceleration")
AXES: dict[str, Direction] = {"east": (1.0, 0.0, 0.0), "north": (0.0, 1.0, 0.0), "up": (0.0, 0.0, 1.0)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Record:
    """Evenly spaced samples of ground motion, in m, m/s or m/s² as `quantity` says.

    `direction` is the true east, north, up vector along which the samples are positive. `start` is the time
    of the first sample; one without a time zone is UTC. `sensor` tells apart the instruments of one station,
    and `sensor_depth_m` is below the ground. What a file does not say is `None`.
    """

    station: str
    samples: Floats
    dt_s: float
    quantity: Quantity
    direction: Direction | None
    lon: float | None = None
    lat: float | None = None
    start: datetime | None = None
    high_passed: bool = False
    source: str = "the record"
    sensor: str = ""
    sensor_depth_m: float | None = None

    def __post_init__(self) -> None:
        check_choice("quantity", self.quantity, QUANTITIES)
        check_positive(dt_s=self.dt_s)
        assign(self, station=str(self.station), dt_s=float(self.dt_s))
        assign(self, samples=frozen(self.samples, f"a sample of {self.station}", (None,)))
        if len(self) < 2:
            raise InputError(f"{self.station} has {len(self)} samples; give the whole record")
        if self.direction is not None:
            vector = frozen(self.direction, "direction", (3,))
            if abs(np.linalg.norm(vector) - 1) > 0.01:
                raise InputError(f"direction is {vector.tolist()}; give a unit vector of east, north, up")
            assign(self, direction=tuple((vector / np.linalg.norm(vector)).tolist()))
        if self.lon is not None and self.lat is not None:
            check_coordinates(self.lon, self.lat)
        elif self.lon is not None or self.lat is not None:
            raise InputError(f"{self.station} has only one of lon and lat; give both")
        if self.start is not None:
            assign(self, start=self.start.replace(tzinfo=self.start.tzinfo or UTC).astimezone(UTC))

    def __repr__(self) -> str:
        return f"<Record {self.station!r}: {len(self)} samples of {self.quantity}, {self.dt_s:g} s apart>"

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def times_s(self) -> Floats:
        """Seconds after the first sample."""
        return np.arange(len(self)) * self.dt_s

    @property
    def component(self) -> str | None:
        """The axis, "east", "north" or "up", along which the record points, if any."""
        if self.direction is None:
            return None
        return next((name for name, axis in AXES.items() if math.dist(axis, self.direction) < 1e-6), None)


def direction_of(azimuth: float, inclination: float = 90.0) -> Direction:
    """The unit vector at degrees clockwise from true north, and degrees down from straight up.

    >>> direction_of(270)
    (-1.0, 0.0, 0.0)
    """
    phi, theta = math.radians(azimuth), math.radians(inclination)
    vector = (math.sin(phi) * math.sin(theta), math.cos(phi) * math.sin(theta), math.cos(theta))
    east, north, up = (round(part, 12) + 0.0 for part in vector)
    return east, north, up


def by_station(records: Iterable[Record]) -> dict[str, list[Record]]:
    """The records of each station, in the order in which stations first appear."""
    stations: dict[str, list[Record]] = {}
    for record in records:
        stations.setdefault(record.station, []).append(record)
    return stations


def east_north_up(records: Sequence[Record]) -> dict[str, Record]:
    """One station's records turned to those of "east", "north" and "up" that they determine.

    Records that must be mixed are cut to the time that they share; the others keep their length.
    """
    for record in records:
        if record.direction is None:
            raise InputError(
                f"{record.source}: the direction of a component of {record.station} is unknown; "
                "give StationXML as stations, or set the file's azimuth and inclination"
            )
    directions = np.array([record.direction for record in records], dtype=float)
    if len(records) > 3 or np.linalg.svd(directions, compute_uv=False).min() < 0.3:
        sources = ", ".join(dict.fromkeys(record.source for record in records))
        raise InputError(
            f"{sources}: {records[0].station} has {len(records)} records, not all in different directions; "
            "give one sensor's components of one earthquake"
        )
    turned = {}
    for (name, axis), weights in zip(AXES.items(), np.linalg.pinv(directions), strict=True):
        if np.linalg.norm(weights @ directions - axis) < 0.01:
            used = np.flatnonzero(np.abs(weights) > 1e-9)
            parts = shared_time([records[index] for index in used.tolist()])
            turned[name] = replace(
                parts[0],
                samples=weights[used] @ np.array([part.samples for part in parts]),
                direction=axis,
                high_passed=any(part.high_passed for part in parts),
            )
    return turned


def shared_time(records: Sequence[Record]) -> list[Record]:
    """One station's records, cut to the samples that all of them have."""
    first = records[0]
    kinds = {(record.quantity, round(record.dt_s / first.dt_s, 6), not record.start) for record in records}
    if len(kinds) > 1:
        raise InputError(
            f"{first.source}: the components of {first.station} differ in quantity, sampling or timing, "
            "so they cannot be combined; give one sensor's components"
        )
    latest = max((record.start for record in records if record.start), default=None)
    skips = [round((latest - r.start).total_seconds() / r.dt_s) if latest and r.start else 0 for r in records]
    count = min(len(record) - skip for record, skip in zip(records, skips, strict=True))
    if count < 2:
        raise InputError(
            f"{first.source}: the components of {first.station} share no time; give those of one earthquake"
        )
    return [
        replace(
            record,
            samples=record.samples[skip : skip + count],
            start=record.start and record.start + timedelta(seconds=skip * record.dt_s),
        )
        for record, skip in zip(records, skips, strict=True)
    ]

"""Earthquakes, stations, and the paths between them."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, Ints, assign, frozen
from geodinv.errors import InputError
from geodinv.fault.slip import check_depths
from geodinv.frame import check_coordinates

_WGS84 = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True, kw_only=True)
class Event:
    """A hypocentre, with its depth below sea level. An origin `time` without a time zone is UTC."""

    lon: float
    lat: float
    depth_km: float
    time: datetime | None = None
    name: str = "event"
    magnitude: float | None = None

    def __post_init__(self) -> None:
        check_coordinates(self.lon, self.lat)
        check_depths(self.depth_km)
        if not self.name.strip():
            raise InputError("the name of the event is empty; give it one")
        if self.magnitude is not None and not -4 < self.magnitude < 10:
            raise InputError(f"magnitude is {self.magnitude:g}; give one below 10, or leave it out")
        if self.time is not None:
            assign(self, time=self.time.replace(tzinfo=self.time.tzinfo or UTC).astimezone(UTC))


@dataclass(frozen=True, eq=False)
class Stations:
    """Named sites on the ground."""

    names: tuple[str, ...]
    lon: Floats
    lat: Floats

    def __post_init__(self) -> None:
        names = tuple(map(str, self.names))
        shape = (len(names),)
        assign(self, names=names, lon=frozen(self.lon, "lon", shape), lat=frozen(self.lat, "lat", shape))
        check_coordinates(self.lon, self.lat)
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"station {repeated} is listed twice; give each station one position")

    def __repr__(self) -> str:
        some = ", ".join(map(repr, self.names[:4])) + ", ..." * (len(self) > 4)
        return f"<Stations: {len(self)}; {some}>"

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, which: Ints) -> Stations:
        return Stations(tuple(self.names[index] for index in which), self.lon[which], self.lat[which])


class Paths(NamedTuple):
    """Geodesics from sources to stations: their length, and their true azimuth at each end."""

    distance_km: Floats
    azimuth: Floats
    arrival_azimuth: Floats


def paths(source_lon: ArrayLike, source_lat: ArrayLike, lon: ArrayLike, lat: ArrayLike) -> Paths:
    """The paths between sources and stations, which broadcast against each other.

    >>> [round(float(value), 1) for value in paths(10, 45, 12, 45)]
    [157.7, 89.3, 90.7]
    """
    ends = np.broadcast_arrays(source_lon, source_lat, lon, lat)
    results = _WGS84.inv(*(np.array(end, dtype=float).ravel().tolist() for end in ends))
    azimuth, back, distance = (np.reshape(values, ends[0].shape) for values in results)
    return Paths(distance / 1e3, azimuth % 360, (back + 180) % 360)


def displaced(lon: float, lat: float, east_km: ArrayLike, north_km: ArrayLike) -> tuple[Floats, Floats]:
    """Longitude and latitude of points at offsets from one place, which keep their distance and azimuth."""
    azimuth, distance = np.degrees(np.arctan2(east_km, north_km)), 1e3 * np.hypot(east_km, north_km)
    ends = _WGS84.fwd([lon] * azimuth.size, [lat] * azimuth.size, azimuth.tolist(), distance.tolist())
    return np.array(ends[0]), np.array(ends[1])

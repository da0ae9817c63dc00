"""Dips that change along a trace and with depth, and the side that they are toward."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geodinv.arrays import Floats, frozen
from geodinv.errors import InputError, located

#: One dip, or measurements: each a `dip`, perhaps at a `depth_km`, perhaps at `along_km` or `lon` and `lat`.
Dip = float | Sequence[Mapping[str, float]]

_KEYS = ("dip", "depth_km", "along_km", "lon", "lat")
_POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_FLATTEST = 1.0
_MOST_DIPS = 1000


def azimuth_of(direction: str | float) -> float:
    """Degrees clockwise from north, of a number or of a point of the compass.

    >>> azimuth_of("south-west"), azimuth_of("ENE"), azimuth_of(-90)
    (225.0, 67.5, 270.0)
    """
    letters = re.sub(r"(?<=[NS])O[RU]TH|(?<=E)AST|(?<=W)EST|[-_ ]", "", str(direction).upper())
    if letters in _POINTS:
        return 22.5 * _POINTS.index(letters)
    try:
        if abs(float(direction)) <= 360:
            return float(direction) % 360
    except (TypeError, ValueError):
        pass
    raise InputError(f'{str(direction)[:30]!r} is no direction; give one such as "SW", or degrees from north')


def checked_dip(given: Dip) -> Dip:
    """One number, or a tuple of measurements that all say where they are, or none of which does."""
    if not isinstance(given, Sequence) or isinstance(given, str):
        return _checked_angle(given)
    if not 0 < len(given) <= _MOST_DIPS or not all(isinstance(entry, Mapping) for entry in given):
        raise InputError(
            "dip must be one number, or a list of tables such as { dip = 70, depth_km = 0 } or "
            "{ dip = 50, lon = 87.5, lat = 28.7 }"
        )
    entries = []
    for number, entry in enumerate(given, 1):
        with located(f"dip {number}"):
            place = {*entry} - {"dip", "depth_km"}
            if "dip" not in entry or place not in (set(), {"along_km"}, {"lon", "lat"}):
                raise InputError(
                    f"it has {', '.join(map(str, entry)) or 'nothing'}; give dip, with depth_km, with "
                    "along_km or lon and lat, or with both"
                )
            _checked_angle(entry["dip"])
            entries.append({key: float(frozen(entry[key], key, ())) for key in _KEYS if key in entry})
    if len({bool({"along_km", "lon"} & {*entry}) for entry in entries}) > 1:
        raise InputError("some dips have a place and others have none; give each along_km, or lon and lat")
    return tuple(entries)


def _checked_angle(given: object) -> float:
    dip = float(frozen(given, "dip", ()))  # type: ignore[arg-type]
    if not _FLATTEST <= dip <= 180 - _FLATTEST:
        raise InputError(f"dip is {dip:g}; give {_FLATTEST:g} to {180 - _FLATTEST:g} degrees")
    return dip


class Dips(NamedTuple):
    """At each of some rising distances along a trace, rows of depth in m and dip."""

    along_m: Floats
    profiles: list[Floats]

    @classmethod
    def of(cls, dip: Dip, place_m: Callable[[Mapping[str, float]], float]) -> Dips:
        """`place_m` gives the distance along the trace of a measurement."""
        places: dict[float, list[Mapping[str, float]]] = {}
        for entry in dip if isinstance(dip, Sequence) else [{"dip": dip}]:
            places.setdefault(round(place_m(entry), 3), []).append(entry)
        profiles = []
        for _, entries in sorted(places.items()):
            if len(entries) > 1 and not all("depth_km" in entry for entry in entries):
                raise InputError("several dips are at one place; give each its depth_km, or another place")
            rows = np.array([[1e3 * entry.get("depth_km", 0.0), entry["dip"]] for entry in entries])
            profiles.append(rows[np.argsort(rows[:, 0], kind="stable")])
        return cls(np.array(sorted(places)), profiles)

    def at(self, along_m: Floats, depth_m: Floats) -> Floats:
        """`[along, depth]`: linear between the measurements, and constant beyond them."""
        known = np.array([np.interp(depth_m, *profile.T) for profile in self.profiles])
        return np.column_stack([np.interp(along_m, self.along_m, level) for level in known.T])

    @property
    def depths_m(self) -> Floats:
        """Where the dip may change abruptly."""
        return np.unique(np.concatenate(self.profiles)[:, 0])

    @property
    def is_vertical(self) -> bool:
        return bool((np.concatenate(self.profiles)[:, 1] == 90).all())

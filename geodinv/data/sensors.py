"""One sensor for each station, where a station has several."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from geodinv.data.records import Record, by_station
from geodinv.errors import warn

#: A vault is at the ground, as far as any model here can tell.
_VAULT_M = 10.0
#: About 200 m. Sensors farther apart are two stations with one name.
_SAME_PLACE_DEG = 0.002


def by_sensor_at_ground(
    records: Iterable[Record], usable: Callable[[Record], bool] = lambda _: True
) -> dict[str, list[Record]]:
    """The records of each station, from its sensor nearest the ground, which is what the models predict.

    Only live and `usable` records take part in the choice. Of sensors at the ground, the one with the most
    components counts, and then the first by name.
    """
    stations, choices, buried = by_station(records), [], []
    for name, own in stations.items():
        sensors: dict[str, list[Record]] = {}
        for record in own:
            if usable(record) and np.ptp(record.samples) > 0:
                sensors.setdefault(record.sensor, []).append(record)
        if len(sensors) > 1 and _compete([record for group in sensors.values() for record in group]):
            best, *others = sorted(sensors, key=lambda sensor: _rank(sensors[sensor]))
            stations[name] = [record for record in own if record.sensor == best]
            choices.append(f"{name} ({best or 'unnamed'}, not {' or '.join(s or 'unnamed' for s in others)})")
        if any(record.sensor == "borehole" for record in stations[name]):
            buried.append(name)
    if choices:
        warn(
            f"of several sensors, the one nearest the surface is used at {_some(choices)}; to "
            "choose another, "
            "give only its files"
        )
    if buried:
        warn(
            f"only the borehole sensor is given at {_some(buried)}, whose horizontals may be turned, and the "
            "models predict the ground; give the surface sensor's files"
        )
    return stations


def _depth_m(record: Record) -> float:
    return record.sensor_depth_m or (math.inf if record.sensor == "borehole" else 0.0)


def _compete(records: Sequence[Record]) -> bool:
    """Two sensors at the ground may instead make up one set of components between them."""
    places = np.array([(r.lon % 360, r.lat) for r in records if r.lon is not None and r.lat is not None])
    if len(places) and np.ptp(places, axis=0).max() > _SAME_PLACE_DEG:
        return False
    return any(_depth_m(record) > _VAULT_M for record in records) or _directions(records) < len(records)


def _directions(records: Sequence[Record]) -> int:
    known = [record.direction for record in records if record.direction is not None]
    return int((np.linalg.svd(np.array(known), compute_uv=False) >= 0.3).sum()) if known else 0


def _rank(records: Sequence[Record]) -> tuple[bool, int, float, bool, str]:
    first = records[0]
    depth = _depth_m(first)
    return depth > _VAULT_M, -_directions(records), depth, first.sensor_depth_m is None, first.sensor


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)

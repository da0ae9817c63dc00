"""Processed traces on one time axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Bools, Floats, Ints, assign, check_choice, frozen
from geodinv.data.records import AXES, Direction, direction_of
from geodinv.errors import InputError
from geodinv.waveforms.places import Event, Paths, Stations, paths
from geodinv.waveforms.traces.processing import Processing

COMPONENTS = ("east", "north", "up", "radial", "transverse")


def component_direction(component: str, arrival_azimuth: float) -> Direction:
    """Radial points away from the epicentre, and transverse 90 degrees clockwise from it."""
    check_choice("component", component, COMPONENTS)
    return AXES.get(component) or direction_of(arrival_azimuth + 90 * (component == "transverse"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Waveforms:
    """`values[trace, time]` in m or m/s, at even `times_s` after the origin of `event`.

    Each trace has a `station` (an index into `stations`), a `component`, the `processing` that made it, a
    `weight` that multiplies its residuals, and a `window` outside which it is zero and does not count.
    """

    event: Event
    stations: Stations
    times_s: Floats
    station: Ints
    component: tuple[str, ...]
    processing: tuple[Processing, ...]
    weight: Floats
    window: Bools
    values: Floats

    def __post_init__(self) -> None:
        times = frozen(self.times_s, "times_s", (None,))
        if len(times) < 2 or times[1] <= times[0] or not np.allclose(np.diff(times), times[1] - times[0]):
            raise InputError("times_s must hold two or more times that increase evenly")
        assign(self, times_s=times, component=tuple(self.component), processing=tuple(self.processing))
        if not len(self) or len(self.processing) != len(self):
            raise InputError("give one or more traces, each with its component and its processing")
        for component in self.component:
            check_choice("component", component, COMPONENTS)
        if len({processing.quantity for processing in self.processing}) > 1:
            raise InputError("the traces mix displacement and velocity; process all to one quantity")
        shape = (len(self), len(times))
        station = frozen(self.station, "station", shape[:1]).astype(int)
        window = frozen(self.window, "window", shape).astype(bool)
        station.flags.writeable = window.flags.writeable = False
        if station.min() < 0 or station.max() >= len(self.stations):
            raise InputError(f"station must index the {len(self.stations)} stations, from 0")
        assign(self, station=station, window=window, weight=frozen(self.weight, "weight", shape[:1]))
        assign(self, values=frozen(frozen(self.values, "values", shape) * window, "values"))
        for trace in np.flatnonzero(self.weight <= 0)[:1]:
            raise InputError(f"the weight of {self.labels[trace]} is not positive; leave the trace out")

    def __repr__(self) -> str:
        return (
            f"<Waveforms: {len(self)} traces at {len(self.stations)} stations, "
            f"{self.times_s[0]:g} to {self.times_s[-1]:g} s after the origin>"
        )

    @classmethod
    def blank(
        cls,
        event: Event,
        stations: Stations,
        times_s: ArrayLike,
        processing: Processing,
        *,
        components: Sequence[str] = COMPONENTS[:3],
    ) -> Waveforms:
        """Traces of zeros and of unit weight, station by station, to be filled by `with_values`."""
        shape = (len(stations) * len(components), np.size(times_s))
        return cls(
            event=event,
            stations=stations,
            times_s=np.asarray(times_s),
            station=np.repeat(np.arange(len(stations)), len(components)),
            component=tuple(components) * len(stations),
            processing=(processing,) * shape[0],
            weight=np.ones(shape[0]),
            window=np.ones(shape, dtype=bool),
            values=np.zeros(shape),
        )

    def __len__(self) -> int:
        return len(self.component)

    @property
    def dt_s(self) -> float:
        return float(self.times_s[-1] - self.times_s[0]) / (len(self.times_s) - 1)

    @property
    def labels(self) -> tuple[str, ...]:
        """Such as "AQU north"."""
        pairs = zip(self.station, self.component, strict=True)
        return tuple(f"{self.stations.names[station]} {component}" for station, component in pairs)

    @property
    def lon(self) -> Floats:
        return self.stations.lon[self.station]

    @property
    def lat(self) -> Floats:
        return self.stations.lat[self.station]

    @cached_property
    def paths(self) -> Paths:
        """From the epicentre to the station of each trace."""
        return paths(self.event.lon, self.event.lat, self.lon, self.lat)

    @property
    def distance_km(self) -> Floats:
        return self.paths.distance_km

    @cached_property
    def direction(self) -> Floats:
        """`[trace, 3]`: the true east, north, up vector along which each trace is positive."""
        return np.array(list(map(component_direction, self.component, self.paths.arrival_azimuth)))

    @property
    def weights(self) -> Floats:
        """`[trace, time]`: what multiplies each residual."""
        return self.weight[:, None] * self.window

    def variance_reduction(self, predicted: Floats) -> float:
        """1 − Σ(weight · residual)² / Σ(weight · observed)², within the windows."""
        residual, observed = self.weights * (self.values - predicted), self.weights * self.values
        return float(1 - np.sum(residual**2) / np.sum(observed**2))

    def with_values(self, values: Floats) -> Waveforms:
        """The same traces with other values, such as synthetic ones."""
        return replace(self, values=values)

    def select(self, traces: Bools) -> Waveforms:
        """Some of the traces, and their stations."""
        keep = np.flatnonzero(traces)
        used, station = np.unique(self.station[keep], return_inverse=True)
        return replace(
            self,
            stations=self.stations[used],
            station=station,
            component=tuple(self.component[trace] for trace in keep),
            processing=tuple(self.processing[trace] for trace in keep),
            weight=self.weight[keep],
            window=self.window[keep],
            values=self.values[keep],
        )


def high_corner_hz(data: Waveforms) -> float:
    """The highest of any trace."""
    return max(processing.band_hz[1] for processing in data.processing)

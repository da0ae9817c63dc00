"""The one interface to waveform Green's functions: point sources and stations in, seismograms out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, Ints, frozen
from geodinv.data.records import Quantity
from geodinv.errors import InputError
from geodinv.waveforms.mechanism import PointSources
from geodinv.waveforms.places import Stations
from geodinv.waveforms.traces.dataset import Waveforms
from geodinv.waveforms.traces.processing import Processing


class Sampling(NamedTuple):
    """How an engine's samples lie in time, what they measure, and which anti-alias filter they have had."""

    length: int
    dt_s: float
    start_s: float
    quantity: Quantity
    limited_hz: float | None = None


class Reach(NamedTuple):
    """What is asked of an engine: the last time, the highest frequency, and whether the static offset.

    Filters that are not causal take in the motion for `lookahead_s` after the last time.
    """

    end_s: float
    limit_hz: float
    offset: bool
    lookahead_s: float = 0.0

    @classmethod
    def of(cls, processing: Iterable[Processing], times_s: Floats) -> Reach:
        kinds = set(processing)
        offset, lookahead_s = (
            any(kind.band_hz[0] == 0 for kind in kinds),
            max(kind.lookahead_s for kind in kinds),
        )
        return cls(float(times_s.max()), max(kind.limit_hz for kind in kinds), offset, lookahead_s)


class Responses(NamedTuple):
    """`samples[source, station, east-north-up, time]` for a step in the moment of some of the sources."""

    sources: Ints
    samples: Floats
    sampling: Sampling


class WaveformGreens(ABC):
    """The ground motion that point sources cause in one earth.

    The moment of every source steps up at time 0, or grows with a triangular rate from 0 to `rise_time_s`.
    The times asked for may be negative or uneven.
    """

    def seismograms(
        self,
        sources: PointSources,
        stations: Stations,
        times_s: ArrayLike,
        processing: Processing,
        *,
        rise_time_s: float = 0.0,
    ) -> Floats:
        """`[source, station, 3, time]`: true east, north and up motion, in m or m/s."""
        station = np.repeat(np.arange(len(stations)), 3)
        direction = np.tile(np.eye(3), (len(stations), 1))
        traces = self._traces(
            sources, stations, station, direction, [processing] * len(station), times_s, rise_time_s
        )
        return traces.reshape(len(sources), len(stations), 3, -1)

    def predict(
        self,
        sources: PointSources,
        data: Waveforms,
        times_s: ArrayLike | None = None,
        *,
        rise_time_s: float = 0.0,
    ) -> Floats:
        """`[source, trace, time]`, processed as each trace of `data` was, but not windowed or weighted."""
        times = data.times_s if times_s is None else times_s
        return self._traces(
            sources, data.stations, data.station, data.direction, data.processing, times, rise_time_s
        )

    @property
    @abstractmethod
    def engines(self) -> dict[str, str]:
        """What does the work, by role, for the record of a run."""

    @abstractmethod
    def _responses(self, sources: PointSources, stations: Stations, reach: Reach) -> Iterator[Responses]:
        """The motion of every source in some block."""

    def _traces(
        self,
        sources: PointSources,
        stations: Stations,
        station: Ints,
        direction: Floats,
        processing: Sequence[Processing],
        times_s: ArrayLike,
        rise_time_s: float,
    ) -> Floats:
        times = frozen(times_s, "times_s", (None,))
        if not len(times) or not 0 <= rise_time_s < np.inf:
            raise InputError("give one or more times_s, and a rise_time_s of 0 or more")
        groups = {kind: np.flatnonzero([other == kind for other in processing]) for kind in set(processing)}

        @cache
        def operator(kind: Processing, sampling: Sampling) -> Floats:
            count, dt_s, start_s, quantity, limited_hz = sampling
            return kind.apply(
                np.eye(count), dt_s, start_s, quantity, times, limited_hz=limited_hz, rise_time_s=rise_time_s
            )

        traces = np.empty((len(sources), len(station), len(times)))
        for which, samples, sampling in self._responses(sources, stations, Reach.of(groups, times)):
            for kind, rows in groups.items():
                along = np.einsum("stxn,tx->stn", samples[:, station[rows]], direction[rows])
                traces[np.ix_(which, rows)] = along @ operator(kind, sampling)
        return traces

"""`SimulatedWaveforms`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib.metadata import version

import numpy as np
from numpy.typing import ArrayLike

from geodinv.arguments import checked
from geodinv.arrays import check_choice, check_positive, frozen
from geodinv.cluster import Workers
from geodinv.earth import Earth
from geodinv.errors import InputError, require, warn
from geodinv.progress import stage
from geodinv.waveforms.greens.interface import Reach, Responses, WaveformGreens
from geodinv.waveforms.greens.quality import quality_factors
from geodinv.waveforms.greens.simulated.schedule import Direction, Schedule
from geodinv.waveforms.greens.simulated.setup import Forecast, Setup
from geodinv.waveforms.greens.simulated.snapshots import Snapshots, snapshots_of
from geodinv.waveforms.greens.simulated.store import Store, rounded
from geodinv.waveforms.greens.spectral.pulse import Pulse
from geodinv.waveforms.greens.spectral.rock import Rock
from geodinv.waveforms.greens.spectral.simulation import Force, Recording, Run, Shaking, check_memory
from geodinv.waveforms.greens.tabulated import TabulatedWaveforms
from geodinv.waveforms.mechanism import PointSources, from_elements
from geodinv.waveforms.places import Stations, paths
from geodinv.waveforms.traces.dataset import Waveforms
from geodinv.waveforms.traces.processing import Processing

# A run goes on for this many periods of the high corner more than asked, to serve slightly longer requests.
_SPARE_PERIODS = 1.0
# For a filter that looks ahead, the ground is at rest once waves of this speed and their coda have passed.
_LAST_WAVE_KM_S, _CODA_PERIODS = 1.0, 10.0
_LONG_S = 2 * 3600.0


@checked
class SimulatedWaveforms(WaveformGreens):
    """The complete wavefield of `earth`, with its topography and 3D rock, by spectral elements.

    Three runs for each station give every source by reciprocity, unless a run for each source is less work;
    `direction` can insist on either. Every run is cached, and the runs are shared among the workers of the
    Dask `scheduler` if there is one. They also record the points of `also_at`, for later requests.

    `qp` and `qs` are one number, or one per layer of the earth's 1D model, whose own factors they replace;
    without any the rock is elastic. `element_km` replaces the width of the elements, which is half the
    shortest S wave.
    """

    def __init__(
        self,
        earth: Earth,
        *,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        element_km: float | None = None,
        direction: Direction = "auto",
        also_at: PointSources | None = None,
        scheduler: str | None = None,
    ) -> None:
        check_positive(element_km=element_km)
        check_choice("direction", direction, ("auto", "forward", "reciprocal"))
        require("numba", "waveforms", "a 3D simulation")
        self.earth, self.qp, self.qs, self.element_km = earth, qp, qs, element_km
        self.direction, self.also_at, self.scheduler = direction, _buried(also_at, earth), scheduler
        self._rock = Rock(earth, quality_factors(earth.layers, qp, qs))
        self._store = Store(self._rock, element_km and float(element_km))

    def __repr__(self) -> str:
        ground = "flat ground" if self.earth.topography is None else "topography"
        return f"<SimulatedWaveforms: under {ground}, {'constant Q' if self._rock.quality else 'elastic'}>"

    @property
    def engines(self) -> dict[str, str]:
        return {
            "waveforms": f"spectral elements in 3D, numba {version('numba')}",
            "attenuation": "constant Q" if self._rock.quality else "none",
        }

    def with_rock(self, earth: Earth) -> SimulatedWaveforms:
        """The same ground and settings over another earth's rock. Only single values of Q carry over."""
        qp, qs = (self.qp, self.qs) if np.ndim(self.qp) == np.ndim(self.qs) == 0 else (None, None)  # type: ignore[arg-type]
        return SimulatedWaveforms(
            Earth(topography=self.earth.topography, velocity=earth.velocity),
            qp=qp,
            qs=qs,
            element_km=self.element_km,
            direction=self.direction,
            scheduler=self.scheduler,
        )

    def forecast(self, sources: PointSources, data: Waveforms, times_s: ArrayLike | None = None) -> Forecast:
        """What `predict` would have to simulate, and what that takes. Bad set-ups are refused here too."""
        schedule = self._schedule(sources, data.stations, _reach(data, times_s))
        if not (runs := schedule.missing()):
            return Forecast()
        return self._setup(schedule, data.stations).forecast(len(runs), isinstance(runs[0], Force))

    def to_table(
        self, sources: PointSources, data: Waveforms, times_s: ArrayLike | None = None
    ) -> TabulatedWaveforms:
        """All six elements at the points of `sources`, for all that `predict` may ask of them."""
        reach = _reach(data, times_s)
        first = np.unique(rounded(sources.lon, sources.lat, sources.depth_km), axis=0, return_index=True)[1]
        points, tensors = sources[np.sort(first)], from_elements(np.eye(6))
        lon, lat, depth_km = (np.repeat(values, 6) for values in (points.lon, points.lat, points.depth_km))
        elements = PointSources(
            lon=lon, lat=lat, depth_km=depth_km, tensor_nm=np.tile(tensors, (len(points), 1, 1))
        )
        schedule = self._schedule(elements, data.stations, reach)
        self._complete(schedule, data.stations)
        # A reader filters the samples again, so theirs is wider. They end before the run fades out.
        blocks = list(schedule.responses(1.5 * reach.limit_hz))
        _, dt_s, start_s, *_ = blocks[0].sampling
        count = 1 + int((schedule.pulse.unfaded_s(schedule.end_s) - start_s) / dt_s)
        samples = np.concatenate([block.samples[..., :count] for block in blocks])
        return TabulatedWaveforms(
            lon=points.lon,
            lat=points.lat,
            depth_km=points.depth_km,
            tensor_nm=np.tile(tensors, (len(points), 1, 1, 1)),
            stations=data.stations,
            samples=samples.reshape(len(points), 6, *samples.shape[1:]),
            dt_s=dt_s,
            start_s=start_s,
            max_hz=0.75 * reach.limit_hz,
            quantity="velocity",
            simulated=True,
        )

    def snapshots(
        self,
        sources: PointSources,
        stations: Stations,
        times_s: ArrayLike,
        processing: Processing,
        *,
        onsets_s: ArrayLike = (0.0,),
        shares: ArrayLike | None = None,
    ) -> Snapshots:
        """The motion of the ground around all the sources together and the stations, from one run.

        Each source releases `shares[source, onset]` of its moment at `onsets_s`: by default in equal parts.
        """
        times, onsets = frozen(times_s, "times_s", (None,)), frozen(onsets_s, "onsets_s", (None,))
        if not len(times) or not len(onsets) or onsets.min() < 0:
            raise InputError("give one or more times_s, and one or more onsets_s of 0 or more")
        shape = len(sources), len(onsets)
        parts = np.full(shape, 1 / len(onsets)) if shares is None else frozen(shares, "shares", shape)
        reach = Reach.of([processing], times)
        points, sites = (
            rounded(sources.lon, sources.lat, sources.depth_km),
            rounded(stations.lon, stations.lat),
        )
        end_s = _end_s(sources, stations, reach)
        setup = Setup(self._rock, points, sites, stations.names, reach.limit_hz / 2, end_s, self.element_km)
        run = Shaking(sources.tensor_nm, onsets, parts)
        name = (reach.limit_hz, end_s, points, sites, run)
        if (kept := self._store.find(name, sites, end_s)) is None:
            for _, recording in self._run(setup, [run]):
                self._store.keep(name, sites, end_s, recording)
        return snapshots_of(
            setup.simulation, kept.recording if kept else recording, stations, times, processing
        )

    def _responses(self, sources: PointSources, stations: Stations, reach: Reach) -> Iterator[Responses]:
        schedule = self._schedule(sources, stations, reach)
        self._complete(schedule, stations)
        return schedule.responses(reach.limit_hz)

    def _schedule(self, sources: PointSources, stations: Stations, reach: Reach) -> Schedule:
        end_s = _end_s(sources, stations, reach)
        return Schedule(
            self._store, sources, stations, Pulse(reach.limit_hz), end_s, self.direction, self.also_at
        )

    def _setup(self, schedule: Schedule, stations: Stations) -> Setup:
        high_hz = schedule.pulse.limit_hz / 2
        end_s = schedule.end_s + _SPARE_PERIODS / high_hz
        return Setup(
            self._rock, schedule.points, schedule.sites, stations.names, high_hz, end_s, self.element_km
        )

    def _complete(self, schedule: Schedule, stations: Stations) -> None:
        if runs := schedule.missing():
            setup = self._setup(schedule, stations)
            for index, recording in self._run(setup, runs):
                schedule.keep(runs[index], setup.simulation.request.end_s, recording)

    def _run(self, setup: Setup, runs: Sequence[Run]) -> Iterator[tuple[int, Recording]]:
        forecast = setup.forecast(len(runs), isinstance(runs[0], Force))
        if self.scheduler is None:
            check_memory(forecast.memory_bytes, forecast.cause)
            if forecast.seconds > _LONG_S:
                warn(
                    f"the simulation takes about {forecast.seconds / 3600:.0f} h on 2 cores: {forecast.cause}"
                )
        workers = Workers(setup.simulation, self.scheduler)
        try:
            with stage("waveform Green's functions", len(runs)) as advance:
                for finished in workers.completed(runs):
                    yield finished
                    advance(1)
        finally:
            workers.close()


def _reach(data: Waveforms, times_s: ArrayLike | None) -> Reach:
    return Reach.of(data.processing, data.times_s if times_s is None else frozen(times_s, "times_s", (None,)))


def _buried(sources: PointSources | None, earth: Earth) -> PointSources | None:
    """One in the air is a mistake only of the request that asks for it."""
    if sources is None:
        return None
    ground_m = 0.0 if earth.topography is None else earth.topography.height(sources.lon, sources.lat)
    under = -1e3 * sources.depth_km <= ground_m
    return sources[under] if under.any() else None


def _end_s(sources: PointSources, stations: Stations, reach: Reach) -> float:
    if not reach.lookahead_s:
        return max(reach.end_s, 0.0)
    distance_km = paths(sources.lon[:, None], sources.lat[:, None], stations.lon, stations.lat).distance_km
    quiet_s = (
        np.hypot(distance_km.max(), sources.depth_km.max()) / _LAST_WAVE_KM_S
        + 2 * _CODA_PERIODS / reach.limit_hz
    )
    return float(max(reach.end_s, min(reach.end_s + reach.lookahead_s, quiet_s), 0))

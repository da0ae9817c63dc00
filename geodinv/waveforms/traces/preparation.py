"""From records to data: timing, detrending, processing, rotation, windows and weights."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Bools, Floats, assign, check_choice, check_positive, frozen
from geodinv.data.records import Record
from geodinv.data.sensors import by_sensor_at_ground
from geodinv.errors import InputError, warn
from geodinv.progress import track
from geodinv.waveforms.places import Event, Stations, paths
from geodinv.waveforms.traces.dataset import COMPONENTS, Waveforms, component_direction
from geodinv.waveforms.traces.processing import Processing
from geodinv.waveforms.traces.screening import screen_amplitudes, screen_record

Detrend = Literal["pre_event", "mean", "linear", "none"]

_FASTEST_WAVE_KM_S = 8.5
_MOST_SAMPLES = 20_000


@dataclass(frozen=True, kw_only=True)
class Treatment:
    """What is done to the records of a station.

    `window_s` counts from the origin; with `window_km_s`, its start and end count from the arrival of waves
    of those two speeds. `weight` is one number, or one per component; 0 leaves a trace out. `start_s` is the
    time of the first sample after the origin, in place of the record's own. `prefiltered` records have been
    through the filter of `processing` already, so only the Green's functions get it.
    """

    processing: Processing
    window_s: tuple[float, float]
    window_km_s: tuple[float, float] | None = None
    weight: float | tuple[float, ...] = 1.0
    start_s: float | None = None
    detrend: Detrend = "pre_event"
    prefiltered: bool = False

    def __post_init__(self) -> None:
        check_choice("detrend", self.detrend, ("pre_event", "mean", "linear", "none"))
        start, end = frozen(self.window_s, "window_s", (2,)).tolist()
        if end < start or (end == start and self.window_km_s is None):
            raise InputError(f"window_s is {[start, end]}; give [start, end] in seconds after the origin")
        assign(self, window_s=(start, end))
        if self.window_km_s is not None:
            fast, slow = frozen(self.window_km_s, "window_km_s", (2,)).tolist()
            if not 0 < slow <= fast:
                raise InputError(
                    f"window_km_s is {[fast, slow]}; give [fast, slow] in km/s, such as [8, 2.5]"
                )
            assign(self, window_km_s=(fast, slow))
        if (frozen(self.weight, "weight") < 0).any():
            raise InputError(f"weight is {self.weight}; give 0 to leave a trace out, or more")

    def window_at(self, distance_km: float) -> tuple[float, float]:
        """The window, in seconds after the origin, at an epicentral distance."""
        fast, slow = self.window_km_s or (np.inf, np.inf)
        return self.window_s[0] + distance_km / fast, self.window_s[1] + distance_km / slow


class _Site(NamedTuple):
    name: str
    lon: float
    lat: float
    distance_km: float
    arrival_azimuth: float
    treatment: Treatment
    records: list[Record]

    @property
    def window_s(self) -> tuple[float, float]:
        return self.treatment.window_at(self.distance_km)


class _Trace(NamedTuple):
    component: str
    weight: float
    window: Bools
    values: Floats


@checked
def prepare_waveforms(
    records: Iterable[Record],
    event: Event,
    treatment: Treatment,
    *,
    stations: Mapping[str, Treatment] | None = None,
    components: Sequence[str] = COMPONENTS[:3],
    dt_s: float | None = None,
    skip_bad: bool = False,
) -> Waveforms:
    """Process records into data. `stations` gives some of them a treatment of their own.

    `dt_s` is by default a fifth of the period of the highest corner. With `skip_bad`, a station whose records
    cannot be used is left out with a warning, where it would be an error.
    """
    _check_components(components)
    sites = _sites(by_sensor_at_ground(records), event, treatment, stations or {}, skip_bad)
    times = _time_axis(sites, dt_s)
    # A window may outlast every record, and each later sample would be modelled for nothing.
    times = times[times <= max(_records_end_s(sites, event), times[2])]
    traces: list[list[_Trace]] = [[] for _ in sites]
    for site, found in zip(track(sites, "processing records"), traces, strict=True):
        with _leaving_out(site.name, skip_bad):
            found += _traces(site, event, components, times)
    if not any(traces):
        raise InputError(f"no usable record has the components {', '.join(components)}; check the files")
    rows = [(index, trace) for index, found in enumerate(traces) for trace in found]
    data = Waveforms(
        event=event,
        stations=Stations(*zip(*(site[:3] for site in sites), strict=True)),
        times_s=times,
        station=np.array([index for index, _ in rows]),
        component=tuple(trace.component for _, trace in rows),
        processing=tuple(sites[index].treatment.processing for index, _ in rows),
        weight=np.array([trace.weight for _, trace in rows]),
        window=np.array([trace.window for _, trace in rows]),
        values=np.array([trace.values for _, trace in rows]),
    ).select(np.ones(len(rows), dtype=bool))
    screen_amplitudes(data)
    return data


@contextmanager
def _leaving_out(name: str, skip_bad: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not skip_bad:
            raise
        warn(f"{name} is left out: {error}")


def _sites(
    grouped: dict[str, list[Record]],
    event: Event,
    usual: Treatment,
    own: Mapping[str, Treatment],
    skip_bad: bool,
) -> list[_Site]:
    for name in sorted(own.keys() - grouped.keys()):
        raise InputError(f"station {name} has no record; the stations are {', '.join(grouped)}")
    sites = []
    for name, records in grouped.items():
        if np.any(own.get(name, usual).weight):
            with _leaving_out(name, skip_bad):
                sites.append(_site(name, records, event, own.get(name, usual)))
    still = [site.name for site in sites if not site.records]
    if still:
        warn(f"left out, because their records are constant: {', '.join(still)}")
    if len(still) == len(sites):
        raise InputError("no station is left; give records of motion, with a weight above 0")
    return [site for site in sites if site.records]


def _check_components(components: Sequence[str]) -> None:
    for component in components:
        check_choice("a component", component, COMPONENTS)
    chosen = set(components)
    mixed = chosen & {"east", "north"} and chosen & {"radial", "transverse"}
    if not chosen or len(chosen) < len(components) or mixed:
        raise InputError("components must be some of east, north, up, or some of radial, transverse, up")


def _site(name: str, records: list[Record], event: Event, treatment: Treatment) -> _Site:
    placed = np.array([(record.lon, record.lat) for record in records if record.lon is not None])
    if not len(placed):
        raise InputError(f"{records[0].source}: {name} has no position; give stations, or its lon and lat")
    lon, lat = placed[0].tolist()
    if paths(lon, lat, *placed.T).distance_km.max() > 0.2:
        raise InputError(f"the records of {name} come from different places; give each station its own name")
    path = paths(event.lon, event.lat, lon, lat)
    moving = [record for record in records if np.ptp(record.samples)]
    return _Site(name, lon, lat, float(path.distance_km), float(path.arrival_azimuth), treatment, moving)


def _time_axis(sites: Sequence[_Site], dt_s: float | None) -> Floats:
    check_positive(dt_s=dt_s)
    highest = max(site.treatment.processing.band_hz[1] for site in sites)
    step = dt_s or 0.2 / highest
    if step > 0.5 / highest:
        raise InputError(f"dt_s is {step:g}, too coarse for {highest:g} Hz; give at most {0.5 / highest:g}")
    windows = np.array([site.window_s for site in sites]) / step
    first, last = math.ceil(windows.min() - 1e-6), math.floor(windows.max() + 1e-6)
    if not 2 <= last - first < _MOST_SAMPLES:
        raise InputError(
            f"the windows span {last - first + 1} samples of {step:g} s; "
            f"choose window_s, band_hz and dt_s for 3 to {_MOST_SAMPLES}"
        )
    return step * np.arange(first, last + 1)


def _records_end_s(sites: Sequence[_Site], event: Event) -> float:
    ends = []
    for site in sites:
        for record in site.records:
            with suppress(InputError):  # A record with no start time is reported with its station.
                ends.append(_start_s(record, event, site.treatment) + record.times_s[-1] + record.dt_s)
    return max(ends, default=math.inf)


def _traces(site: _Site, event: Event, components: Sequence[str], times: Floats) -> list[_Trace]:
    """Each record is processed on its own clock, and only then are they turned, on the times they share."""
    if np.shape(site.treatment.weight) not in ((), (len(components),)):
        raise InputError(f"{site.name}: give one weight, or one for each of {', '.join(components)}")
    directions = _directions(site.records)
    processed = {}
    traces = []
    for component, weight in zip(
        components, np.broadcast_to(site.treatment.weight, len(components)), strict=True
    ):
        if not weight:
            continue
        wanted = np.array(component_direction(component, site.arrival_azimuth))
        shares = wanted @ np.linalg.pinv(directions)
        if np.linalg.norm(shares @ directions - wanted) > 0.03:
            warn(f"{site.name} has no {component} component: a record that it needs is absent or constant")
            continue
        used = np.flatnonzero(np.abs(shares) > 1e-6)
        for index in used:
            if index not in processed:
                processed[index] = _processed(site.records[index], site, event, times)
        values, windows = zip(*(processed[index] for index in used), strict=True)
        traces.append(
            _Trace(component, float(weight), np.all(windows, axis=0), shares[used] @ np.array(values))
        )
    return traces


def _directions(records: Sequence[Record]) -> Floats:
    for record in records:
        if record.direction is None:
            raise InputError(
                f"{record.source}: the direction of a component of {record.station} is unknown; "
                "give StationXML as stations, or set the file's azimuth and inclination"
            )
    directions = np.array([record.direction for record in records])
    if len(records) > 3 or np.linalg.svd(directions, compute_uv=False).min() < 0.3:
        raise InputError(
            f"{records[0].station} has {len(records)} records, not all in different directions, as after a "
            "gap or with two unnamed sensors; give one whole record of each component, or set its weight to 0"
        )
    return directions


def _processed(record: Record, site: _Site, event: Event, times: Floats) -> tuple[Floats, Bools]:
    treatment, (start, end) = site.treatment, site.window_s
    processing = treatment.processing
    clock = _start_s(record, event, treatment) + record.times_s
    window = (times >= start - 1e-6) & (times <= end + 1e-6) & (times <= clock[-1] + record.dt_s)
    if clock[0] > end or window.sum() < 2:
        raise InputError(
            f"{record.source}: {site.name} runs from {clock[0]:.1f} to {clock[-1]:.1f} s after the origin, "
            f"its window from {start:.1f} to {end:.1f} s; check its start time, the origin time and window_s"
        )
    _check_suitable(record, site, clock, float(np.hypot(site.distance_km, event.depth_km)))
    screen_record(record, clock, end + processing.lookahead_s)
    samples = record.samples if treatment.prefiltered else _detrended(record, clock, treatment.detrend)
    # An hour of record around the window would cost time and change nothing.
    near = np.abs(clock - np.clip(clock, min(start, 0), end)) <= 2 * processing.memory_s
    clock, samples = clock[near], samples[near] * _onset_taper(clock[near])
    values = processing.apply(
        samples, record.dt_s, clock[0], record.quantity, times, prefiltered=treatment.prefiltered
    )
    return values, window


def _start_s(record: Record, event: Event, treatment: Treatment) -> float:
    if treatment.start_s is not None:
        return treatment.start_s
    if record.start is None:
        raise InputError(
            f"{record.source}: {record.station} has no start time; give its start_time or start_s"
        )
    if event.time is None:
        raise InputError(f"the origin time is missing, and {record.station} is timed by the clock; give time")
    return (record.start - event.time).total_seconds()


def _check_suitable(record: Record, site: _Site, clock: Floats, hypocentral_km: float) -> None:
    name, (low, high) = site.name, site.treatment.processing.band_hz
    if high > 0.5 / record.dt_s:
        raise InputError(
            f"{record.source}: {name} is sampled every {record.dt_s:g} s and holds nothing at {high:g} Hz; "
            "lower the high corner of its band_hz"
        )
    if clock[-1] + record.dt_s < site.window_s[1]:
        warn(f"{name} ends {clock[-1]:.0f} s after the origin, and its window is cut there")
    if clock[0] > hypocentral_km / _FASTEST_WAVE_KM_S + record.dt_s:
        warn(f"{name} begins {clock[0]:.1f} s after the origin, maybe after the first wave; check its timing")
    if low or site.treatment.prefiltered:
        return
    if record.high_passed:
        warn(f"{name} was high-passed and has lost its static offset; give its band_hz a low corner")
    elif record.quantity == "acceleration":
        warn(f"{name} is an accelerogram with no low corner in band_hz, so its baseline will drift")
    if site.treatment.detrend in ("mean", "linear") and record.quantity == "displacement":
        warn(f'detrending distorts the static offset of {name}; set detrend = "pre_event"')


def _detrended(record: Record, clock: Floats, detrend: Detrend) -> Floats:
    samples = record.samples
    if detrend == "none":
        return samples
    if detrend == "linear":
        return samples - np.polynomial.Polynomial.fit(clock, samples, 1)(clock)
    if detrend == "pre_event" and clock[0] <= -1:
        return samples - samples[clock < 0].mean()
    if detrend == "pre_event" and record.quantity == "displacement":
        return samples - samples[0]
    return samples - samples.mean()


def _onset_taper(clock: Floats) -> Floats:
    """Fade in over the first half of the time before the origin, when no Green's function has begun."""
    if clock[0] > -1:
        return np.ones(len(clock))
    return np.sin(np.pi * np.minimum(1 - clock / clock[0], 0.5)) ** 2

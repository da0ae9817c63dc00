"""The tables `[event]` and `[waveforms]`, which all the waveform commands share."""

import glob
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from geodinv.data.records import AXES, Record, by_station
from geodinv.earth import Earth
from geodinv.errors import InputError, located, warn
from geodinv.formats.events import parse_time
from geodinv.formats.records.reader import read_records
from geodinv.formats.records.stations import read_component_tables, read_stations
from geodinv.study.document import File, Pair, Section
from geodinv.waveforms.greens.interface import WaveformGreens
from geodinv.waveforms.greens.layered import LayeredWaveforms
from geodinv.waveforms.greens.simulated.engine import SimulatedWaveforms
from geodinv.waveforms.mechanism import PointSources
from geodinv.waveforms.places import Event, Stations, paths
from geodinv.waveforms.traces.dataset import Waveforms
from geodinv.waveforms.traces.preparation import Detrend, Treatment, prepare_waveforms
from geodinv.waveforms.traces.processing import Processing

#: In the name of a file of records, this stands for the name of the event.
EVENT_NAME = "{event}"
Method = Literal["layers", "3d"]


def _patterns(given: str | list[str], info: ValidationInfo) -> list[str]:
    folder = Path(glob.escape(str((info.context or {}).get("folder", ""))))
    names = [given] if isinstance(given, str) else given
    return [str(folder / Path(name.replace("\\", "/")).expanduser()) for name in names]


Time = Annotated[
    datetime, BeforeValidator(lambda given: parse_time(given) if isinstance(given, str) else given)
]
#: Files, folders or patterns with *, relative to the study file.
Patterns = Annotated[str | list[str], AfterValidator(_patterns)]


class EventSection(Section):
    """The hypocentre and the origin time."""

    lon: float
    lat: float
    depth_km: float
    time: Time | None = None
    name: str | None = None
    magnitude: float | None = None

    def build(self) -> Event:
        with located("[event]"):
            return Event(**self.given())


class _Choices(Section):
    """What can be set for all records, for a group of them, or for one station; the last one counts."""

    band_hz: Pair | None = None
    poles: int | None = None
    causal: bool | None = None
    window_s: Pair | None = None
    window_km_s: Pair | None = None
    weight: float | list[float] | None = None
    detrend: Detrend | None = None
    prefiltered: bool | None = None
    start_time: Time | None = None
    start_s: float | None = None

    def choices(self, event: Event) -> dict[str, Any]:
        chosen = {key: value for key in _Choices.model_fields if (value := getattr(self, key)) is not None}
        if self.start_time is not None:
            if self.start_s is not None or event.time is None:
                raise InputError("start_time needs the time of the event, and excludes start_s")
            start = self.start_time.replace(tzinfo=self.start_time.tzinfo or event.time.tzinfo)
            chosen["start_s"] = (start - event.time).total_seconds()
            del chosen["start_time"]
        return chosen


class StationSection(_Choices):
    """One station's own choices and position."""

    lon: float | None = None
    lat: float | None = None


class RecordsSection(_Choices):
    """Files of records that are read in one way."""

    file: Patterns | None = None
    exclude: list[str] = Field(default_factory=list)
    east: File | None = None
    north: File | None = None
    up: File | None = None
    units: str | None = None
    columns: list[str] | None = None
    dt_s: float | None = None
    stations: File | None = None
    station_columns: list[str] | None = None
    reference: Pair | None = None

    def read(
        self, event: Event, band_hz: tuple[float, float] | None, batch: bool
    ) -> tuple[list[Record], dict[str, Any]]:
        """The records, and the choices for them. An instrument's response is removed within `band_hz`."""
        tables = {axis: getattr(self, axis) for axis in AXES if getattr(self, axis)}
        if bool(tables) == bool(self.file):
            raise InputError("give either file, or east, north and up for one table of each component")
        choices, stations = self.choices(event), self._station_table(event)
        if not tables:
            inventory = None if stations else self.stations
            read = partial(
                read_records,
                units=self.units,
                stations=inventory,
                columns=self.columns,
                dt_s=self.dt_s,
                band_hz=band_hz,
            )
            found = _read_files(read, self._files(event), batch)
            return [_placed(record, stations) for record in found], choices
        if stations is None:
            raise InputError("stations is missing; give a table of the stations, in the order of the columns")
        records, first_s = read_component_tables(tables, stations, self.units)
        return records, {"start_s": first_s, **choices}

    def _station_table(self, event: Event) -> Stations | None:
        if self.stations is None or self.stations.suffix.lower() == ".xml":
            return None
        lon, lat = self.reference or (event.lon, event.lat)
        return read_stations(self.stations, columns=self.station_columns, reference=(lon, lat))

    def _files(self, event: Event) -> list[Path]:
        files: list[Path] = []
        for pattern in self.file or ():
            if EVENT_NAME in pattern and (set(event.name) & set("/\\:") or not event.name.strip(".")):
                raise InputError(f"the event name {event.name!r} cannot be part of a path; rename the event")
            named = pattern.replace(EVENT_NAME, glob.escape(event.name))
            found = sorted(map(Path, glob.glob(named)))  # noqa: PTH207  Path.glob takes no absolute pattern.
            if self.exclude:
                found = [
                    path for path in _inside(found) if not any(fnmatch(path.name, x) for x in self.exclude)
                ]
            if not found:
                raise InputError(f"no file matches {named}; give its path relative to the study file")
            files += found
        return list(dict.fromkeys(files))


def _read_files(read: Callable[..., list[Record]], files: list[Path], batch: bool) -> list[Record]:
    """In a batch, a bad file among good ones costs only itself."""
    try:
        return read(files)
    except InputError:
        if not batch:
            raise
    records, errors = [], []
    for file in _inside(files):
        try:
            records += read(file)
        except InputError as error:
            errors.append(error)
    if not records:
        raise errors[0] if errors else InputError(f"{files[0]} is empty; put the records there")
    for skipped in errors:
        warn(f"a file is left out: {skipped}")
    return records


def _inside(places: list[Path]) -> Iterator[Path]:
    for place in places:
        yield from filter(Path.is_file, sorted(place.glob("[!.]*")) if place.is_dir() else [place])


def _placed(record: Record, stations: Stations | None) -> Record:
    if stations is not None:
        with suppress(ValueError):
            index = [name.casefold() for name in stations.names].index(record.station.casefold())
            return replace(record, lon=float(stations.lon[index]), lat=float(stations.lat[index]))
    return record


class WaveformsSection(_Choices):
    """The records, their processing, and their Green's functions."""

    records: list[RecordsSection] = Field(min_length=1)
    stations: dict[str, StationSection] = Field(default_factory=dict)
    quantity: Literal["displacement", "velocity"] = "displacement"
    components: list[str] = Field(default_factory=lambda: list(AXES))
    distance_km: Pair | None = None
    dt_s: float | None = None
    method: Method = "layers"
    element_km: float | None = None
    greens: File | None = None
    qp: float | list[float] | None = None
    qs: float | list[float] | None = None

    @model_validator(mode="after")
    def _one_engine(self) -> Self:
        if self.greens is not None and "method" in self.model_fields_set:
            raise ValueError("greens names Green's functions that exist, and method computes some; keep one")
        if self.element_km is not None and self.method != "3d":
            raise ValueError('element_km is for a simulation; remove it, or set method = "3d"')
        return self

    def build(self, event: Event, *, batch: bool = False) -> Waveforms:
        """The data of an event. In a `batch`, a station may have no record, and a bad one is left out."""
        records, treatments = self._read(event, batch)
        with located("[waveforms]"):
            for name in sorted(self.stations.keys() - treatments.keys() if not batch else ()):
                raise InputError(f"station {name} has no record; the stations are {', '.join(treatments)}")
            return prepare_waveforms(
                records,
                event,
                next(iter(treatments.values())),
                stations=treatments,
                components=self.components,
                dt_s=self.dt_s,
                skip_bad=batch,
            )

    def build_greens(
        self,
        earth: Earth,
        ground_m: float = 0.0,
        *,
        batch: PointSources | None = None,
        scheduler: str | None = None,
    ) -> WaveformGreens:
        """A file's, a simulation's, or those of the layers of `earth` under flat ground.

        `batch` holds the sources of all the events of a catalogue, which then share their work.
        """
        with located("[waveforms]"):
            if self.method == "3d":
                return SimulatedWaveforms(
                    earth,
                    qp=self.qp,
                    qs=self.qs,
                    element_km=self.element_km,
                    also_at=batch,
                    scheduler=scheduler,
                )
            if self.greens is None:
                return LayeredWaveforms(
                    earth, ground_m=ground_m, qp=self.qp, qs=self.qs, tabulate=batch is not None
                )
            if self.qp is not None or self.qs is not None:
                raise InputError("qp and qs cannot change the Green's functions of a file; remove them")
        from geodinv.formats.greens.waveforms import read_waveform_greens

        return read_waveform_greens(self.greens)

    def _read(self, event: Event, batch: bool) -> tuple[list[Record], dict[str, Treatment]]:
        with located("[waveforms]"):
            common = {"quantity": self.quantity, **self.choices(event)}
        records: list[Record] = []
        treatments: dict[str, Treatment] = {}
        for number, group in enumerate(self.records, 1):
            with located(f"[[waveforms.records]] {number}"):
                found, choices = group.read(event, self._widest_band(group), batch)
            for name, own in by_station(found).items():
                with located(f"[waveforms] station {name}"):
                    section = self.stations.get(name, StationSection())
                    position = {key: value for key, value in section.given().items() if key in ("lon", "lat")}
                    own = [replace(record, **position) for record in own] if position else own
                    chosen = {**common, **choices, **section.choices(event)}
                    treatment = _treatment(
                        chosen if self._in_range(own[0], event) else {**chosen, "weight": 0}
                    )
                    if treatments.setdefault(name, treatment) != treatment:
                        raise InputError(
                            "it is in two groups of records that are treated differently; keep one"
                        )
                records += own
        return records, treatments

    def _widest_band(self, group: RecordsSection) -> tuple[float, float] | None:
        bands = [group.band_hz or self.band_hz, *(station.band_hz for station in self.stations.values())]
        valid = [band for band in bands if band and 0 < band[0] < band[1]]
        if (bands[0] and bands[0] not in valid) or not valid:
            return None
        return min(low for low, _ in valid), max(high for _, high in valid)

    def _in_range(self, record: Record, event: Event) -> bool:
        if self.distance_km is None or record.lon is None or record.lat is None:
            return True
        distance = paths(event.lon, event.lat, record.lon, record.lat).distance_km
        return bool(self.distance_km[0] <= distance <= self.distance_km[1])


def _treatment(choices: dict[str, Any]) -> Treatment:
    for key, example in (("band_hz", "[0.05, 0.5]"), ("window_s", "[0, 40]")):
        if key not in choices:
            raise InputError(f"{key} is missing; add it to [waveforms], such as {key} = {example}")
    values: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value for key, value in choices.items()
    }
    filtering: dict[str, Any] = {
        key: values.pop(key) for key in ("band_hz", "poles", "causal", "quantity") if key in values
    }
    return Treatment(processing=Processing(**filtering), **values)

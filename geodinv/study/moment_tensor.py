"""A study of the moment tensor of one earthquake, or of a catalogue of them."""

import warnings
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from geodinv.earth import Earth
from geodinv.errors import InputError, SolverError, located, recorded_warnings, warn
from geodinv.formats.events import read_events
from geodinv.formats.output import PathLike
from geodinv.frame import wrap_longitude
from geodinv.progress import track
from geodinv.study.document import File, Section, read_document
from geodinv.study.earth import EarthSection
from geodinv.study.waveforms import EventSection, WaveformsSection
from geodinv.waveforms.greens.interface import WaveformGreens
from geodinv.waveforms.moment_tensor.result import MomentTensor, Outcome
from geodinv.waveforms.moment_tensor.search import ShiftBy, invert_moment_tensor, trial_sources
from geodinv.waveforms.places import Event

_MARGIN_DEG = 3.0


class CatalogueSection(Section):
    """A batch of earthquakes."""

    file: File
    columns: list[str] | None = None


class MomentTensorSection(Section):
    """The arguments of `invert_moment_tensor`."""

    depths_km: list[float] | None = None
    max_shift_s: float | None = None
    shift_by: ShiftBy | None = None
    distance_weight_km: float | Literal["none"] | None = None
    rise_time_s: float | None = None


class MomentTensorFile(Section):
    """All the tables of the study."""

    earth: EarthSection = Field(default_factory=EarthSection)
    event: EventSection | None = None
    catalogue: CatalogueSection | None = None
    waveforms: WaveformsSection
    moment_tensor: MomentTensorSection = Field(default_factory=MomentTensorSection)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.event is None) == (self.catalogue is None):
            raise ValueError("give either [event] for one earthquake, or [catalogue] for a batch")
        if self.waveforms.greens is None and not self.earth.given("method", "topography", "random"):
            raise ValueError("wave speeds are missing; give velocity in [earth], or greens in [waveforms]")
        return self


class MomentTensorStudy:
    """A study file, and the calls that it stands for."""

    def __init__(self, path: PathLike, scheduler: str | None = None) -> None:
        self.path, self.tables, self.scheduler = Path(path), read_document(path, MomentTensorFile), scheduler
        self.is_batch = self.tables.catalogue is not None

    @cached_property
    def events(self) -> list[Event]:
        catalogue, event = self.tables.catalogue, self.tables.event
        with located(self.path):
            if catalogue is not None:
                return read_events(catalogue.file, columns=catalogue.columns)
            assert event is not None
            return [event.build()]

    @cached_property
    def earth(self) -> Earth:
        """Read around the events."""
        lat = [event.lat for event in self.events]
        lon = wrap_longitude([event.lon for event in self.events], self.events[0].lon)
        south, north = max(min(lat) - _MARGIN_DEG, -90), min(max(lat) + _MARGIN_DEG, 90)
        margin = _MARGIN_DEG / max(float(np.cos(np.radians(max(-south, north)))), 0.02)
        west = float(wrap_longitude(lon.min() - margin, 0))
        with located(f"{self.path}, [earth]"):
            return self.tables.earth.build(
                (west, west + min(float(np.ptp(lon)) + 2 * margin, 360), south, north)
            )

    @cached_property
    def greens(self) -> WaveformGreens:
        """Layers lie under flat ground at the mean height of the epicentres, for a batch to share."""
        ground, events = self.earth.topography, self.events
        heights = [0.0 if ground is None else float(ground.height(e.lon, e.lat)) for e in events]
        with located(self.path):
            batch = trial_sources(events, self.tables.moment_tensor.depths_km) if self.is_batch else None
            return self.tables.waveforms.build_greens(
                self.earth, sum(heights) / len(events), batch=batch, scheduler=self.scheduler
            )

    def invert(self, event: Event) -> MomentTensor:
        """The moment tensor of one of `events`."""
        greens, settings = self.greens, self.tables.moment_tensor.given()
        if settings.get("distance_weight_km") == "none":
            settings["distance_weight_km"] = None
        with located(self.path):
            data = self.tables.waveforms.build(event, batch=self.is_batch)
            return invert_moment_tensor(greens, data, **settings)

    def invert_all(self) -> list[Outcome]:
        """Every event in turn. One that fails is a warning, unless all do."""
        self.greens  # noqa: B018  A mistake in the earth belongs to no one event.
        outcomes = []
        for event in track(self.events, "events"):
            result, error = None, ""
            with warnings.catch_warnings(record=True), recorded_warnings() as doubts:
                try:
                    result = self.invert(event)
                except (InputError, SolverError) as failure:
                    error = str(failure).removeprefix(f"{self.path}: ")
            for doubt in [*doubts, *[f"no solution: {error}"] * bool(error)]:
                warn(f"{event.name}: {doubt}")
            outcomes.append(Outcome(event, result, tuple(doubts), error))
        if not any(outcome.result for outcome in outcomes):
            raise InputError(
                f"{self.path}: no event has a solution; for {self.events[0].name}, {outcomes[0].error}"
            )
        return outcomes

"""A study of the rupture in time: a static one with `[event]`, `[waveforms]`, `[kinematic]`, `[mufex]`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import fields
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.errors import InputError, SolverError, located, warn
from geodinv.fault import SlipModel
from geodinv.formats.output import PathLike
from geodinv.formats.slip import read_slip_model
from geodinv.greens import Greens
from geodinv.study.data import warn_if_misplaced
from geodinv.study.document import File, Section, read_document
from geodinv.study.earth import EarthSection
from geodinv.study.inversion import BuiltSection, Term
from geodinv.study.mufex import MufexSection
from geodinv.study.study import Study, StudyFile
from geodinv.study.waveforms import EventSection, Method, WaveformsSection
from geodinv.waveforms.greens.interface import WaveformGreens
from geodinv.waveforms.greens.simulated.engine import SimulatedWaveforms
from geodinv.waveforms.greens.simulated.snapshots import Snapshots
from geodinv.waveforms.kinematic.inversion import invert_rupture
from geodinv.waveforms.kinematic.replay import ground_motion, traces_of
from geodinv.waveforms.kinematic.rupture import Rupture, slip_on
from geodinv.waveforms.kinematic.settings import FixedSpeed, RuptureSettings, Spike
from geodinv.waveforms.kinematic.spikes import SpikeTest, spike_patch, spike_test
from geodinv.waveforms.mufex.family import Family, search_subsources
from geodinv.waveforms.mufex.subsources import Subevent, deconvolve, suggest_subsources
from geodinv.waveforms.source.delays import Series
from geodinv.waveforms.source.finite import FiniteFault, flat_ground_m
from geodinv.waveforms.traces.dataset import Waveforms


class FixedSpeedSection(BuiltSection):
    speed_km_s: float | list[float] | None = None
    vs_fraction: float | list[float] | None = None
    rise_time_s: float | None = None
    max_shift_s: float | None = None

    def build(self) -> FixedSpeed:
        return FixedSpeed(**self.given())


class SpikeSection(BuiltSection):
    along_km: float
    down_km: float
    time_s: float | None = None
    segment: Annotated[int, Field(ge=1)] = 1

    def build(self) -> Spike:
        return Spike(**self.given("segment"), segment=self.segment - 1)


class KinematicSection(Section):
    """The keywords of `invert_rupture`, and the tests of its result."""

    duration_s: float | None = None
    sigma_m: float | None = None
    sigma_m_s: float | None = None
    smoothing: float | None = None
    regularisation: Term | None = None
    truncation: float | None = None
    moment_nm: float | None = None
    moment_sigma_nm: float | None = None
    fixed_speed: FixedSpeedSection | None = None
    normalise: bool | None = None
    estimate_weights: bool | None = None
    point_spacing_km: float | None = None
    reference: File | None = None
    spikes: list[SpikeSection] = Field(default_factory=list)
    spike_earth: EarthSection | None = None
    spike_method: Method | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.settings()
        if self.spike_earth is not None and (not self.spikes or self.spike_earth.topography is not None):
            raise InputError(
                "spike_earth needs spikes, and takes its ground from [earth]; give only its rock"
            )
        if self.spike_method is not None and not self.spikes:
            raise InputError("spike_method says how the data of spikes are made; add spikes, or remove it")
        return self

    def keywords(self) -> dict[str, Any]:
        """Those of `invert_rupture`."""
        return self.given("point_spacing_km", "reference", "spikes", "spike_earth", "spike_method") | vars(
            self.settings()
        )

    def settings(self) -> RuptureSettings:
        given = {field.name: getattr(self, field.name) for field in fields(RuptureSettings)}
        if self.fixed_speed is not None:
            given["fixed_speed"] = self.fixed_speed.build()
        return RuptureSettings(**given)


class RuptureStudyFile(StudyFile):
    """The tables of a study with waveforms."""

    event: EventSection
    waveforms: WaveformsSection
    kinematic: KinematicSection = Field(default_factory=KinematicSection)
    mufex: MufexSection = Field(default_factory=MufexSection)


class RuptureStudy(Study):
    """What a study with waveforms describes."""

    tables: RuptureStudyFile

    @cached_property
    def waveforms(self) -> Waveforms:
        with located(self.path):
            return self.tables.waveforms.build(self.tables.event.build())

    @cached_property
    def reference(self) -> SlipModel | None:
        path = self.tables.kinematic.reference
        return None if path is None else read_slip_model(path, earth=self.earth)

    @cached_property
    def waveform_greens(self) -> WaveformGreens:
        if not self.faults:
            raise InputError(f"{self.path}: there is no [[fault]]; add one")
        return self._greens_of(self.tables.waveforms, self.earth)

    def source(self, point_spacing_km: float | None = None) -> FiniteFault:
        """The fault with its waveform Green's functions. Nothing is computed yet."""
        greens, data = self.waveform_greens, self.waveforms
        warn_if_misplaced("[event]", np.array([data.event.lon]), np.array([data.event.lat]), self._centre())
        with located(self.path):
            faults: Any = self.faults
            return FiniteFault(self.earth, faults, data, greens=greens, point_spacing_km=point_spacing_km)

    @property
    def own_section(self) -> KinematicSection | MufexSection:
        """`[mufex]` if the study has it and not `[kinematic]`."""
        tables = self.tables
        return (
            tables.mufex
            if tables.model_fields_set & {"mufex", "kinematic"} == {"mufex"}
            else tables.kinematic
        )

    @property
    def times_needed_s(self) -> Floats:
        """Those of the data, and beyond them what a front or a subsource is shifted and interpolated by."""
        section, data = self.own_section, self.waveforms
        if isinstance(section, MufexSection):
            return Series.times_for(data, -Series.margin_s(data), 0)
        if section.fixed_speed is None:
            return data.times_s
        return Series.times_for(data, -section.fixed_speed.build().max_shift_s - Series.margin_s(data), 0)

    def simulator(self, purpose: str) -> SimulatedWaveforms:
        if not isinstance(greens := self.waveform_greens, SimulatedWaveforms):
            raise InputError(f'{self.path}, [waveforms]: {purpose} needs a simulation; set method = "3d"')
        return greens

    def in_layers(self, rupture: Rupture) -> Floats | None:
        """What a rupture found by simulation gives in the earth's flat layers, if it has any that serve."""
        section, layers = self.tables.waveforms, self.earth.layers
        if section.method != "3d" or layers is None:
            return None
        flat = self._greens_of(section.model_copy(update={"method": "layers"}), Earth(velocity=layers))
        # It is only for a figure, so a source too shallow to integrate must not cost the result.
        with suppress(InputError, SolverError):
            return traces_of(self.source(self.tables.kinematic.point_spacing_km).through(flat), rupture)
        return None

    def snapshots(self, rupture: Rupture) -> Snapshots:
        with located(self.path):
            source = self.source(self.tables.kinematic.point_spacing_km)
            return ground_motion(source, self.simulator("--snapshots"), rupture)

    def kinematic(self) -> tuple[Rupture, list[SpikeTest]]:
        """The slip in time, jointly with any `[[data]]`, and its spike tests."""
        self._warn_of_unused("kinematic")
        section = self.tables.kinematic
        source, reference = self.source(section.point_spacing_km), self.reference
        static: Greens | None = self.greens() if self.tables.data else None
        with located(f"{self.path}, [kinematic]"):
            spikes = [spike.build() for spike in section.spikes]
            made_in = self._spike_maker()
            for spike in spikes:
                spike_patch(source, spike)
            if reference is not None:
                slip_on(source.patches, reference, self.earth)
            keywords = section.keywords()
            rupture = invert_rupture(source, self.waveforms, static=static, **keywords)
            return rupture, [spike_test(source, rupture, s, static=static, made_in=made_in) for s in spikes]

    def mufex(self) -> tuple[Family, tuple[Subevent, ...]]:
        """The family of models, and the point sources of the deconvolution."""
        self._warn_of_unused("mufex", "data")
        section = self.tables.mufex
        source, data = self.source(section.point_spacing_km), self.waveforms
        with located(f"{self.path}, [mufex]"):
            subevents: tuple[Subevent, ...] = ()
            if section.point_sources:
                subevents = deconvolve(
                    source, data, count=section.point_sources, duration_s=section.duration_s
                )
            subsources = [own.build() for own in section.subsource] or suggest_subsources(
                source, subevents, count=section.subsources or 2
            )
            return search_subsources(source, data, subsources, **section.keywords()), subevents

    def _greens_of(self, section: WaveformsSection, earth: Earth) -> WaveformGreens:
        with located(self.path):
            return section.build_greens(
                earth, flat_ground_m(self.earth, self.faults), scheduler=self.scheduler
            )

    def _spike_maker(self) -> Earth | WaveformGreens | None:
        section, waveforms = self.tables.kinematic, self.tables.waveforms
        earth = section.spike_earth.build() if section.spike_earth else None
        if section.spike_method is None:
            return earth
        keys: dict[str, Any] = {"method": section.spike_method, "greens": None}
        if earth is not None and (isinstance(waveforms.qp, list) or isinstance(waveforms.qs, list)):
            keys |= {"qp": None, "qs": None}
        rock = (earth or self.earth).velocity
        return self._greens_of(
            waveforms.model_copy(update=keys), Earth(topography=self.earth.topography, velocity=rock)
        )

    def _warn_of_unused(self, command: str, *others: str) -> None:
        for name in ("inversion", "analysis", "hypocentre", *others):
            if name in self.tables.model_fields_set:
                warn(f"{self.path}: `geodinv {command}` does not use the table {name!r}")


def read_rupture_study(path: PathLike, *, scheduler: str | None = None) -> RuptureStudy:
    """Read a study with waveforms, and check its keys."""
    return RuptureStudy(path, read_document(path, RuptureStudyFile), scheduler)

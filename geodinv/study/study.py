"""A whole study file."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from geodinv.data import Dataset
from geodinv.earth import Earth
from geodinv.errors import InputError, located
from geodinv.fault import Fault, Hypocentre
from geodinv.formats.output import PathLike
from geodinv.frame import Frame
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.finite import FiniteElements
from geodinv.greens.layout import Source, frame_of, on_flat_ground
from geodinv.inverse import Result, invert
from geodinv.study.analysis import AnalysisSection, solve
from geodinv.study.data import DataSection, warn_if_misplaced
from geodinv.study.document import Section, read_document
from geodinv.study.earth import EarthSection
from geodinv.study.fault import FaultFileSection, FaultSection, HypocentreSection
from geodinv.study.inversion import InversionSection
from geodinv.study.mesh import MeshSection
from geodinv.study.search import SearchSection

if TYPE_CHECKING:
    from geodinv.experiments.found import FaultSearch
    from geodinv.experiments.verification import MeshError

# Large rasters and models are read this far around the fault: in its lengths, and at the least.
_WINDOW_LENGTHS = 6.0
_LEAST_WINDOW_M = 200e3
_DEGREE_M = 111.2e3


class StudyFile(Section):
    """The tables of a study."""

    earth: EarthSection = Field(default_factory=EarthSection)
    mesh: MeshSection = Field(default_factory=MeshSection)
    fault: list[FaultSection] = Field(default_factory=list)
    hypocentre: HypocentreSection | None = None
    data: list[DataSection] = Field(default_factory=list)
    inversion: InversionSection = Field(default_factory=InversionSection)
    analysis: AnalysisSection = Field(default_factory=AnalysisSection)
    search: list[SearchSection] | SearchSection | None = None


class Study:
    """What a study file describes. Each of its files is read when first needed."""

    def __init__(self, path: PathLike, tables: StudyFile, scheduler: str | None = None) -> None:
        self.path = Path(path)
        self.tables = tables
        self.scheduler = scheduler

    def __repr__(self) -> str:
        tables = self.tables
        return f"<Study {str(self.path)!r}: {len(tables.fault)} segment(s), {len(tables.data)} dataset(s)>"

    @cached_property
    def faults(self) -> tuple[Source, ...]:
        """A slip model of point sources takes its slip from the rigidity of the study's earth."""
        sections = zip(self.tables.fault, self._shapes, strict=True)
        return tuple(
            section.build(self.earth)
            if isinstance(section, FaultFileSection) and section.rake is None
            else shape
            for section, shape in sections
        )

    def with_slip_file(self, path: PathLike) -> Study:
        """The same study with a slip-model file in place of its segments."""
        tables = self.tables.model_copy(update={"fault": [FaultFileSection.model_construct(file=Path(path))]})
        return Study(self.path, tables, self.scheduler)

    @cached_property
    def hypocentre(self) -> Hypocentre | None:
        with located(f"{self.path}, [hypocentre]"):
            start = self.tables.hypocentre.build() if self.tables.hypocentre else None
        if start is not None and self._shapes:
            warn_if_misplaced("[hypocentre]", np.array([start.lon]), np.array([start.lat]), self._centre())
        return start

    @cached_property
    def earth(self) -> Earth:
        """Read around the fault alone, so that the choice of datasets does not change it."""
        bounds = self._bounds()
        with located(f"{self.path}, [earth]"):
            return self.tables.earth.build(bounds=bounds)

    @cached_property
    def data(self) -> tuple[Dataset, ...]:
        datasets: dict[str, Dataset] = {}
        centre = self._centre()
        earth = self.earth if any(section.is_raster for section in self.tables.data) else None
        segments = () if earth is None else traced_segments(self)
        for number, section in enumerate(self.tables.data, 1):
            with located(f"{self.path}, [[data]] {number}"):
                dataset = section.build(segments=segments, earth=earth)
                if datasets.setdefault(dataset.name, dataset) is not dataset:
                    raise InputError(f"another dataset is named {dataset.name!r} too; give each its own name")
            warn_if_misplaced(f"dataset {dataset.name}", dataset.lon, dataset.lat, centre)
        return tuple(datasets.values())

    def greens(self, *, with_data: bool = True) -> Greens:
        """The Green's functions of the study's earth, fault and data. Nothing is solved yet."""
        if not self.faults:
            raise InputError(
                f"{self.path}: there is no [[fault]]; add one, or find one with `geodinv search`"
            )
        earth, data = self.earth, self.data if with_data else ()
        with located(self.path):
            return self.engine(earth, self.faults, data)

    def finite_elements(self) -> FiniteElements:
        """`greens()`, for work that needs a mesh."""
        greens = self.greens()
        if not isinstance(greens, FiniteElements):
            raise InputError(f'{self.path}, [earth]: the half-space has no mesh; set method = "fem"')
        return greens

    def invert(self, greens: Greens | None = None) -> Result:
        """The slip, with the analyses that the study asks for."""
        self._require_data()
        greens, hypocentre = greens or self.greens(), self.hypocentre
        with located(self.path):
            return solve(greens, self.tables.inversion, self.tables.analysis, hypocentre)

    def search(self) -> FaultSearch:
        """`search_fault` from the study's segments, or without any from its hypocentre."""
        from geodinv.experiments.search import search_fault

        self._require_data()
        earth, data, tables = self.earth, self.data, self.tables.search
        bounds: Any = [t.given() for t in tables] if isinstance(tables, list) else tables and tables.given()
        hypocentre, error_km = (
            self.hypocentre,
            self.tables.hypocentre.error_km if self.tables.hypocentre else None,
        )
        start: Any = self.faults or hypocentre
        if not all(isinstance(fault, Fault) for fault in self.faults):
            raise InputError(
                f"{self.path}: only rectangles can be searched for; give lon, lat, strike and so "
                "on, not a file or a trace"
            )
        with located(self.path):
            return search_fault(
                earth,
                start,
                data,
                bounds=bounds,
                engine=self.engine,
                hypocentre=hypocentre,
                hypocentre_error_km=error_km,
            )

    def verify(self, greens: FiniteElements | None = None) -> dict[str, MeshError]:
        """`verify`, for the slip that the study's inversion finds."""
        from geodinv.experiments.verification import verify

        self._require_data()
        greens = greens or self.finite_elements()
        with located(self.path):
            options = self.tables.inversion.keywords(greens.earth)
            options.pop("model_error", None)
            return verify(greens, invert(greens, **options))

    def compare(self) -> dict[str, Result]:
        """`compare`, with the study's inversion."""
        from geodinv.experiments.comparison import compare

        self._require_data()
        greens, hypocentre = self.finite_elements(), self.hypocentre
        with located(self.path):
            return compare(greens, hypocentre=hypocentre, **self.tables.inversion.keywords(greens.earth))

    def engine(self, earth: Earth, faults: Sequence[Source], data: Sequence[Dataset]) -> Greens:
        """The study's method and mesh settings, for any earth, fault and data."""
        if self.tables.earth.method == "halfspace":
            return HalfSpace(earth, faults, data)
        return FiniteElements(earth, faults, data, scheduler=self.scheduler, **self.tables.mesh.keywords())

    def _require_data(self) -> None:
        if not self.tables.data:
            raise InputError(f"{self.path}: there is no [[data]]; add a table with kind and file")

    @cached_property
    def _shapes(self) -> tuple[Source, ...]:
        """The segments before the earth is read, which needs to know where they are."""
        segments = []
        for number, section in enumerate(self.tables.fault, 1):
            with located(f"{self.path}, [[fault]] {number}"):
                segments.append(section.build())
        return tuple(segments)

    def _centre(self) -> Frame:
        if self._shapes:
            return frame_of(self._shapes)
        if self.hypocentre is None:
            raise InputError(f"{self.path}: there is no [[fault]]; add one, or a [hypocentre] to search from")
        return Frame(self.hypocentre.lon, self.hypocentre.lat)

    def _bounds(self) -> tuple[float, float, float, float]:
        centre = self._centre()
        corners = [segment.outline(centre, Earth()).corners for segment in self._shapes]
        length = 2 * max((np.abs(part[..., :2]).max() for part in corners), default=0.0)
        north = max(_WINDOW_LENGTHS * length, _LEAST_WINDOW_M) / _DEGREE_M
        east = min(north / np.cos(np.radians(min(abs(centre.lat) + north, 90))), 180)
        lon = centre.lon + 360 * (centre.lon - east < -180)
        return lon - east, lon + east, max(centre.lat - north, -90), min(centre.lat + north, 90)


def traced_segments(study: Study) -> tuple[Source, ...]:
    """The segments to prepare interferograms along. In the half-space, a rupture meets flat ground."""
    if study.tables.earth.method != "halfspace":
        return study.faults
    return tuple(on_flat_ground(segment, study.earth) for segment in study.faults)


def read_study(path: PathLike, *, scheduler: str | None = None) -> Study:
    """Read a study file, and check its keys.

    `scheduler` is the address of a Dask cluster for the solves. It is never a key of the file, because a
    client runs what its scheduler sends, and a study from someone else must be safe to open.
    """
    return Study(path, read_document(path, StudyFile), scheduler)

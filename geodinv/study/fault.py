"""The [[fault]] and [hypocentre] tables of a study."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Fault, FaultSurface, Hypocentre, SlipModel, TracedFault
from geodinv.formats.faults.surface import read_fault_surface
from geodinv.formats.faults.trace import read_fault_trace
from geodinv.formats.slip import read_slip_model
from geodinv.frame import from_map
from geodinv.study.document import File, Pair, Section

_SURFACE_KEYS = (
    "triangles",
    "strike",
    "units",
    "bounds",
    "slip_m",
    "top_depth_km",
    "bottom_depth_km",
    "patch_km",
    "subdivide",
)


class PlaneSection(Section):
    """A rectangle. The keys are the arguments of `Fault`."""

    lon: float
    lat: float
    top_depth_km: float
    strike: float
    dip: float
    rake: float | Pair
    length_km: float
    width_km: float
    depth_from: Literal["ground", "sea_level"] | None = None
    patch_km: float | None = None
    slip_m: float | None = None
    surface_rupture: bool = False

    def build(self) -> Fault:
        return Fault(**self.given())


class FaultFileSection(Section):
    """With `rake`, the shape of a fault. Without, a slip model to take as the source of `forward`."""

    file: File
    rake: float | list[float] | None = None
    triangles: File | None = None
    strike: float | None = None
    depth_from: Literal["ground", "sea_level"] | None = None
    anchor: Literal["centre", "top_centre", "top_start"] | None = None
    columns: list[str] | None = None
    units: str | None = None
    crs: str | None = None
    bounds: list[float] | None = None
    slip_m: float | None = None
    top_depth_km: float | None = None
    bottom_depth_km: float | None = None
    patch_km: float | None = None
    subdivide: bool | None = None
    surface_rupture: bool = False

    def build(self, earth: Earth | None = None) -> FaultSurface | SlipModel:
        """`earth` gives the rigidity that turns the moments of point sources into slip."""
        options = self.given("file")
        if self.rake is not None:
            return read_fault_surface(self.file, **options)
        if not self.surface_rupture:
            options.pop("surface_rupture", None)
        for key in (*_SURFACE_KEYS, "surface_rupture"):
            if key in options:
                raise InputError(
                    f"{self.file}: {key} is for the shape of a fault, which needs a rake; add rake"
                )
        return read_slip_model(self.file, earth=earth, **options)


class DipSection(Section):
    """A dip that was measured at a place, at a depth, or both."""

    dip: float
    depth_km: float | None = None
    along_km: float | None = None
    lon: float | None = None
    lat: float | None = None


class TraceSection(Section):
    """A fault under a mapped trace: a file of lines, or its vertices."""

    trace: File | list[Pair]
    rake: float | Pair
    bottom_depth_km: float
    dip: float | list[DipSection] | None = None
    dips_toward: str | float | None = None
    parts: str | int | list[str | int] | None = None
    columns: list[str] | None = None
    crs: str | None = None
    top_depth_km: float | None = None
    depth_from: Literal["ground", "sea_level"] | None = None
    tolerance_km: float | None = None
    strike: float | None = None
    patch_km: float | None = None
    slip_m: float | None = None

    def build(self) -> TracedFault:
        options = self.given("trace")
        if isinstance(self.dip, list):
            options["dip"] = [entry.given() for entry in self.dip]
        if not isinstance(self.trace, list):
            return read_fault_trace(self.trace, **options)
        if self.dip is None or {"parts", "columns"} & {*options}:
            raise InputError("a trace that is typed out needs dip, and has no parts or columns; correct that")
        vertices, crs = np.array(self.trace).reshape(-1, 2), options.pop("crs", None)
        return TracedFault(trace=vertices if crs is None else from_map(vertices, crs), **options)


class HypocentreSection(Section):
    lon: float
    lat: float
    depth_km: float
    error_km: Annotated[float, Field(gt=0)] | None = None

    def build(self) -> Hypocentre:
        return Hypocentre(**self.given("error_km"))


def _form(table: Any) -> str:
    keys = table if isinstance(table, dict) else {}
    return "from a trace" if "trace" in keys else "from a file" if "file" in keys else "a rectangle"


FaultSection = Annotated[
    Annotated[PlaneSection, Tag("a rectangle")]
    | Annotated[FaultFileSection, Tag("from a file")]
    | Annotated[TraceSection, Tag("from a trace")],
    Discriminator(_form),
]

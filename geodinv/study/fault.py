"""The [[fault]] and [hypocentre] tables of a study."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Fault, FaultSurface, Hypocentre, SlipModel
from geodinv.formats.fault_surface import read_fault_surface
from geodinv.formats.slip import read_slip_model
from geodinv.study.document import File, Pair, Section

_SURFACE_KEYS = ("triangles", "strike", "units", "bounds", "slip_m")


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
    surface_rupture: bool = False

    def build(self, earth: Earth | None = None) -> FaultSurface | SlipModel:
        """`earth` gives the rigidity that turns the moments of point sources into slip."""
        if self.surface_rupture:
            raise InputError(
                f"{self.file}: surface_rupture extends a rectangle, and a file keeps its own patches; remove "
                "it, and let the top patches of the file rise above the ground, where they do not slip"
            )
        options = self.given("file", "surface_rupture")
        if self.rake is not None:
            return read_fault_surface(self.file, **options)
        for key in _SURFACE_KEYS:
            if key in self.model_fields_set:
                raise InputError(
                    f"{self.file}: {key} is for the shape of a fault, which needs a rake; add rake"
                )
        return read_slip_model(self.file, earth=earth, **options)


class HypocentreSection(Section):
    lon: float
    lat: float
    depth_km: float
    error_km: Annotated[float, Field(gt=0)] | None = None

    def build(self) -> Hypocentre:
        return Hypocentre(**self.given("error_km"))


def _form(table: Any) -> str:
    return "from a file" if isinstance(table, dict) and "file" in table else "a rectangle"


FaultSection = Annotated[
    Annotated[PlaneSection, Tag("a rectangle")] | Annotated[FaultFileSection, Tag("from a file")],
    Discriminator(_form),
]

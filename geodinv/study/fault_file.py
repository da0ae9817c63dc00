"""The form of `[[fault]]` that names a file."""

from typing import Literal

from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import FaultSurface, SlipModel
from geodinv.formats.fault_surface import read_fault_surface
from geodinv.formats.slip import read_slip_model
from geodinv.study.document import File, Section

_SURFACE_KEYS = ("triangles", "strike", "units", "bounds", "slip_m")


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

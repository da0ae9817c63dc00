"""The [[fault]] and [hypocentre] tables of a study."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Tag

from geodinv.fault import Fault, Hypocentre
from geodinv.study.document import Pair, Section
from geodinv.study.fault_file import FaultFileSection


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


class HypocentreSection(Section):
    lon: float
    lat: float
    depth_km: float

    def build(self) -> Hypocentre:
        return Hypocentre(**self.given())


def _form(table: Any) -> str:
    return "from a file" if isinstance(table, dict) and "file" in table else "a rectangle"


FaultSection = Annotated[
    Annotated[PlaneSection, Tag("a rectangle")] | Annotated[FaultFileSection, Tag("from a file")],
    Discriminator(_form),
]

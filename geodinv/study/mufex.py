"""The `[mufex]` table of a study."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from geodinv.errors import InputError
from geodinv.study.document import Pair, Section
from geodinv.study.inversion import BoxSection
from geodinv.waveforms.mufex.family import check_options
from geodinv.waveforms.mufex.subsources import MOST_SUBSOURCES, Subsource

_MOST_STEPS = 10_000


class StepsSection(Section):
    """Evenly spaced values, with both ends."""

    first: float
    last: float
    step: Annotated[float, Field(gt=0)]

    def values(self) -> list[float]:
        steps = (self.last - self.first) / self.step
        if not 0 <= steps <= _MOST_STEPS:
            raise InputError(f"give a last that is from 0 to {_MOST_STEPS} steps after first")
        return (self.first + self.step * np.arange(int(steps + 1e-6) + 1)).round(9).tolist()


class SubsourceSection(BoxSection):
    nucleation_km: list[Literal["hypocentre"] | Pair] | None = None
    speed_km_s: float | list[float] | StepsSection | None = None
    time_s: float | list[float] | StepsSection | None = None
    rake: float | None = None

    def build(self) -> Subsource:
        given: dict[str, Any] = {
            k: v.values() if isinstance(v, StepsSection) else v for k, v in self.given("segment").items()
        }
        return Subsource(**given, segment=self.segment - 1)


class MufexSection(Section):
    """The subsources, or how many to set up from the point sources; and the keywords of the search."""

    subsource: list[SubsourceSection] = Field(default_factory=list, max_length=MOST_SUBSOURCES)
    subsources: Annotated[int, Field(ge=1, le=MOST_SUBSOURCES)] | None = None
    point_sources: Annotated[int, Field(ge=0, le=1000)] = 8
    point_spacing_km: float | None = None
    acceptable: float | None = None
    lead_s: float | None = None
    rise_time_s: float | None = None
    duration_s: float | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_options(**self.keywords())
        if self.subsource and self.subsources is not None:
            raise InputError("subsources is only for a study without [[mufex.subsource]]; remove it")
        if not self.subsource and not self.point_sources:
            raise InputError("without point_sources nothing sets up the search; add a [[mufex.subsource]]")
        return self

    def keywords(self) -> dict[str, Any]:
        """Those of `search_subsources`."""
        return self.given("subsource", "subsources", "point_sources", "point_spacing_km")

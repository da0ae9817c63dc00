"""The `[inversion]` table of a study. Its keys are the keywords of `invert`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from geodinv.earth import Earth
from geodinv.formats.slip import read_slip_model
from geodinv.inverse.settings import Box, ModelError, Settings, Subdivision
from geodinv.study.document import File, Pair, Section

Term = Literal["laplacian", "gradient", "damping", "k2"]


class BuiltSection(Section):
    """A table that stands for an object of the library, whose own checks run as the study is read."""

    def build(self) -> Any:
        raise NotImplementedError

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.build()
        return self


class SubdivisionSection(BuiltSection):
    smallest_km: float | None = None
    largest_km: float | None = None
    count: int | None = None
    resolution: float | None = None

    def build(self) -> Subdivision:
        return Subdivision(**self.given())


class BoxSection(BuiltSection):
    """Segments count from 1 in a study, as they do in `slip.csv`."""

    along_km: Pair
    down_km: Pair
    segment: Annotated[int, Field(ge=1)] = 1

    def build(self) -> Box:
        return Box(**self.given("segment"), segment=self.segment - 1)


class ModelErrorSection(BuiltSection):
    members: int | None = None
    velocity_sigma: float | None = None
    correlation_km: float | None = None
    hurst: float | None = None
    position_sigma_km: float | None = None
    depth_sigma_km: float | None = None
    strike_sigma: float | None = None
    dip_sigma: float | None = None
    seed: int | None = None

    def build(self) -> ModelError:
        return ModelError(**self.given())


class InversionSection(Section):
    smoothing: Literal["lcurve", "abic", "cv"] | float | None = None
    positive: bool | None = None
    regularisation: Term | dict[str, float] | None = None
    subdivision: SubdivisionSection | None = None
    start: File | None = None
    forbid: list[BoxSection] | None = None
    moment_nm: float | None = None
    moment_sigma_nm: float | None = None
    truncation: float | None = None
    estimate_weights: bool | None = None
    robust: bool | None = None
    model_error: ModelErrorSection | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Settings(**self.given("subdivision", "start", "forbid", "model_error"))
        return self

    def keywords(self, earth: Earth | None = None) -> dict[str, Any]:
        """The keywords for `invert`, with the starting model read."""
        keywords = {
            key: value.build() if isinstance(value, BuiltSection) else value
            for key, value in self.given().items()
        }
        if self.forbid is not None:
            keywords["forbid"] = [box.build() for box in self.forbid]
        if self.start is not None:
            keywords["start"] = read_slip_model(self.start, earth=earth)
        return keywords

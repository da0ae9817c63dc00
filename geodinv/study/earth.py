"""The [earth] table of a study."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from geodinv.earth import Earth, Layers, Medium, Nested, RandomMedium, Tomography, Topography, Uniform
from geodinv.errors import InputError, located
from geodinv.formats.dem import read_dem
from geodinv.formats.rasters.reader import Bounds
from geodinv.formats.velocity.reader import read_velocity
from geodinv.study.document import File, Section

_BLENDING = ("blend_km", "blend_depth_km")


class TopographySection(Section):
    """A DEM that needs more than its name. The keys after `file` are the arguments of `read_dem`."""

    file: File | list[File]
    crs: str | None = None
    units: str | None = None
    band: int | None = None
    variable: str | None = None


class VelocitySection(Section):
    """A velocity model: the arguments of `read_velocity`, and how it blends into the next model."""

    file: File
    vs_file: File | None = None
    columns: list[str] | None = None
    units: str | None = None
    crs: str | None = None
    vp_vs: float | Literal["brocher"] | None = None
    density: str | list[float] | None = None
    depth_from: Literal["ground", "sea_level"] | None = None
    sampling: Literal["trilinear", "nearest"] | None = None
    blend_km: float | None = None
    blend_depth_km: float | None = None

    def build(self, bounds: Bounds | None, background: Medium | None) -> Medium:
        """The model, set into a background if there is one."""
        model: Layers | Tomography = read_velocity(self.file, bounds=bounds, **self.given("file", *_BLENDING))
        blending = {key: value for key, value in self.given().items() if key in _BLENDING}
        with located(self.file):
            if background is None and blending:
                raise InputError(
                    f"no model follows this one, so {next(iter(blending))} has no use; remove it"
                )
            return model if background is None else Nested(model, background, **blending)  # type: ignore[arg-type]


class RandomSection(Section):
    """The keywords of `RandomMedium`."""

    seed: int
    sigma: float | None = None
    correlation_km: float | None = None
    hurst: float | None = None


class EarthSection(Section):
    """The ground, the rock under it, and the method that computes their response."""

    method: Literal["fem", "halfspace"] = "fem"
    topography: File | list[File] | TopographySection | None = None
    velocity: File | VelocitySection | list[File | VelocitySection] | None = None
    shear_modulus_gpa: float | None = None
    poisson: float | None = None
    random: RandomSection | None = None

    @model_validator(mode="before")
    @classmethod
    def _keys_beside_their_file(cls, keys: Any) -> Any:
        for owner, section in (("velocity", VelocitySection), ("topography", TopographySection)):
            for key in sorted(section.model_fields.keys() & keys) if isinstance(keys, dict) else ():
                raise ValueError(f'{key} goes with its file; write {owner} = {{ file = "...", {key} = ... }}')
        return keys

    @model_validator(mode="after")
    def _one_medium(self) -> Self:
        if self.velocity is not None and (moduli := self.given("method", "topography", "velocity", "random")):
            raise ValueError(f"{next(iter(moduli))} is for a uniform medium; remove it, or remove velocity")
        if self.velocity == [] or self.topography == []:
            raise ValueError("a list of files is empty; name a file, or remove the key")
        return self

    def build(self, bounds: Bounds | None = None) -> Earth:
        """Read the earth. Of large files only `bounds` (west, east, south, north in degrees) is read."""
        topography, medium = self._topography(bounds), self._medium(bounds)
        if self.random is not None:
            with located("random"):
                medium = RandomMedium(medium, **self.random.given())
        return Earth(topography=topography, velocity=medium)

    def _topography(self, bounds: Bounds | None) -> Topography | None:
        if isinstance(self.topography, TopographySection):
            return read_dem(self.topography.file, bounds=bounds, **self.topography.given("file"))
        return None if self.topography is None else read_dem(self.topography, bounds=bounds)

    def _medium(self, bounds: Bounds | None) -> Medium:
        if self.velocity is None:
            with located("[earth]"):
                return Uniform(**self.given("method", "topography", "velocity", "random"))
        medium = None
        for entry in reversed(self.velocity if isinstance(self.velocity, list) else [self.velocity]):
            section = VelocitySection.model_construct(file=entry) if isinstance(entry, Path) else entry
            medium = section.build(bounds, medium)
        assert medium is not None
        return medium

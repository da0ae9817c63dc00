"""The [mesh] table of a study."""

from typing import Any, Literal, Self

from pydantic import model_validator

from geodinv.mesh import Recipe
from geodinv.study.document import File, Pair, Section

_OF_A_FILE = ("crs", "origin", "units")


class MeshSection(Section):
    """The keywords of `FiniteElements`; with `file`, also those of `read_mesh`."""

    accuracy: Literal["draft", "standard", "fine"] | None = None
    size_factor: float | None = None
    order: int | None = None
    walls: Literal["fixed", "okada"] | None = None
    box_km: float | None = None
    solver: Literal["auto", "direct", "iterative"] | None = None
    file: File | None = None
    crs: str | None = None
    origin: Pair | None = None
    units: Literal["m", "km"] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        Recipe(**self.given("solver", "file", *_OF_A_FILE))
        for key in _OF_A_FILE:
            if self.file is None and key in self.model_fields_set:
                raise ValueError(f"{key} describes a mesh file; give file too, or remove it")
        return self

    def keywords(self) -> dict[str, Any]:
        """For `FiniteElements`, with any mesh file read."""
        keywords = self.given("file", *_OF_A_FILE)
        if self.file is not None:
            from geodinv.formats.mesh import read_mesh

            keywords["mesh"] = read_mesh(self.file, crs=self.crs, origin=self.origin, units=self.units)
        return keywords

"""How fine a mesh is to be, and how it ends."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from geodinv.arrays import check_choice, check_positive
from geodinv.errors import InputError

Accuracy = Literal["draft", "standard", "fine"]
Walls = Literal["fixed", "okada"]


class Grading(NamedTuple):
    """Element size = `smallest` x the fault's size + `per_distance` x distance to it + `per_depth` x depth.

    Around a station near the fault, the size falls to `at_site` x the station's distance from it, for as
    many stations as `site_unknowns` more unknowns allow. Layers are meshed out to `interfaces` fault lengths.
    """

    order: int
    smallest: float
    per_distance: float
    per_depth: float
    at_site: float
    site_unknowns: float
    interfaces: float = 3.0


GRADINGS = {
    "draft": Grading(2, 0.025, 0.4, 0.15, 0.25, 40_000, interfaces=1.0),
    "standard": Grading(3, 0.012, 0.5, 0.2, 0.3, 400_000),
    "fine": Grading(3, 0.009, 0.36, 0.14, 0.2, 600_000),
}
#: Stress is wanted beside the whole fault, not only at the ground, so its elements do not grow with depth.
STRESS_GRADINGS = {
    "draft": Grading(3, 0.08, 0.55, 0.0, np.inf, 0),
    "standard": Grading(3, 0.032, 0.42, 0.0, np.inf, 0),
    "fine": Grading(3, 0.024, 0.36, 0.0, np.inf, 0),
}


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The settings of `FiniteElements` that shape its mesh."""

    accuracy: Accuracy = "standard"
    size_factor: float = 1.0
    order: int | None = None
    walls: Walls = "fixed"
    box_km: float | None = None
    for_stress: bool = False

    def __post_init__(self) -> None:
        check_choice("accuracy", self.accuracy, GRADINGS)
        check_choice("walls", self.walls, ("fixed", "okada"))
        check_positive(size_factor=self.size_factor, box_km=self.box_km)
        if self.order not in (None, 1, 2, 3):
            raise InputError(f"order is {self.order!r}; choose 1, 2 or 3")
        if not 0.001 <= self.size_factor <= 3:
            raise InputError(f"size_factor is {self.size_factor:g}; give a value from 0.001 to 3")

    @property
    def grading(self) -> Grading:
        preset = (STRESS_GRADINGS if self.for_stress else GRADINGS)[self.accuracy]
        return preset._replace(order=self.order or preset.order)

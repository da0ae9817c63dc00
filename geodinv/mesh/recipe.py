"""How fine a mesh is to be, and how it ends."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from geodinv.arrays import check_choice, check_positive
from geodinv.errors import InputError

Accuracy = Literal["draft", "standard", "fine"]
Walls = Literal["fixed", "okada"]


class Grading(NamedTuple):
    """The sizes of elements.

    On the fault they are the least size + `per_depth` x depth, and the least is such that the fault holds
    `on_fault` squares of that size. Away from it they grow by `per_distance`. All are then scaled toward so
    many `cells`, and shrink where the relief or the rock that they miss would cost more than `tolerance` of
    the peak displacement. Layers are meshed out to `interfaces` fault lengths.
    """

    order: int
    cells: float
    on_fault: float
    per_distance: float
    per_depth: float
    tolerance: float
    interfaces: float = 3.0


GRADINGS = {
    "draft": Grading(2, 6500, 250, 0.42, 0.12, 0.008, interfaces=1.0),
    "standard": Grading(3, 5200, 190, 0.55, 0.135, 0.006),
    "fine": Grading(3, 14000, 400, 0.42, 0.1, 0.0015),
}
#: Stress is wanted beside the whole fault, not only at the ground, so its elements do not grow with depth.
STRESS_GRADINGS = {
    "draft": Grading(3, 2500, 100, 0.7, 0.0, np.inf),
    "standard": Grading(3, 12000, 600, 0.6, 0.0, np.inf),
    "fine": Grading(3, 22000, 1100, 0.5, 0.0, np.inf),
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

    @property
    def tolerance(self) -> float:
        """That of the grading, which falls with the square of the sizes."""
        return self.grading.tolerance * self.size_factor**2

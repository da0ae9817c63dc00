"""What a search for the fault gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geodinv.experiments.intervals import Profile
from geodinv.fault import Fault, moment_magnitude


def angles_of(faults: Sequence[Fault]) -> str:
    return "; ".join(f"strike {f.strike:.0f}, dip {f.dip:.0f}, rake {np.mean(f.rake):.0f}" for f in faults)


@dataclass(frozen=True, eq=False, kw_only=True)
class Rival:
    """Another plane that the data were tried on, in the half-space.

    `chi_square` is that of all the data, with their stated errors. `excess` is how much worse it scores than
    the best, as -2 log of the odds; it is `rejected` where that is beyond what errors of the model explain.
    """

    faults: tuple[Fault, ...]
    chi_square: float
    excess: float
    auxiliary: bool
    rejected: bool

    def __repr__(self) -> str:
        return f"<Rival: {angles_of(self.faults)}, {'rejected' if self.rejected else 'not rejected'}>"


@dataclass(frozen=True, eq=False, kw_only=True)
class FaultSearch:
    """The rectangles that fit best, each with a `slip_m` for its moment; and those of the half-space.

    Slip varies over each rectangle and a border around it, unless `uniform` slip fits the data.
    `planes` are the faults grown to invert on. Each is twice as wide, as far as the ground allows; a single
    segment is also twice as long. `rivals` come best first.
    """

    faults: tuple[Fault, ...]
    planes: tuple[Fault, ...]
    half_space: tuple[Fault, ...]
    moment_nm: float
    chi_square: float
    freedom: int
    weighted_variance_reduction: float
    profiles: tuple[Profile, ...]
    trials: int
    engines: dict[str, str]
    uniform: bool = False
    rivals: tuple[Rival, ...] = ()
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        angles = ", ".join(f"{fault.strike:.0f}/{fault.dip:.0f}" for fault in self.faults)
        return (
            f"<FaultSearch: Mw {self.mw:.2f}, strike/dip {angles}; "
            f"weighted variance reduction {self.weighted_variance_reduction:.3f}>"
        )

    @property
    def mw(self) -> float:
        return moment_magnitude(self.moment_nm)

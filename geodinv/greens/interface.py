"""The one interface to Green's functions: patches and observations in, matrix out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geodinv import cache
from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.data import Dataset, Observations
from geodinv.earth import Earth, Material
from geodinv.errors import InputError
from geodinv.fault import Patches, TracedFault
from geodinv.fault.patches import Quadrature
from geodinv.greens.layout import Source, checked_outline, frame_of, rake_turn
from geodinv.greens.memory import Columns
from geodinv.greens.trace import Trace

#: `error_per_slip` on the trace itself, and nowhere else: the mean of the sides is half the slip from either.
ON_TRACE = 0.5


class PatchRock(NamedTuple):
    """The part of each patch that lies under the ground: its area, centre, and moment for 1 m of slip."""

    area_m2: Floats
    centre: Floats
    moment_per_slip_n: Floats


class MeanModuli(NamedTuple):
    """Averaged over the area of the fault that lies under the ground."""

    shear_modulus_pa: float
    poisson: float


@checked
class Greens(ABC):
    """The static response of one earth to slip on or near one fault.

    `data` are the datasets that it will be asked about. Each patch is solved for all of them at once and
    kept, so any combination of them reuses the same Green's functions.
    """

    #: The address of the Dask cluster that does its long work, if any.
    scheduler: str | None = None
    #: Whether it takes the ground over each segment as flat.
    _flat = False

    def __init__(
        self,
        earth: Earth,
        fault: Source | Sequence[Source],
        data: Dataset | Sequence[Dataset] = (),
    ) -> None:
        self.earth = earth
        self.segments: tuple[Source, ...] = tuple(fault) if isinstance(fault, Sequence) else (fault,)
        self.data = tuple(data) if isinstance(data, Sequence) else (data,)
        self.frame = frame_of(self.segments)
        #: A rectangle as one patch, and any other segment as its own; `outline.segment` indexes `segments`.
        self.outline = checked_outline(self.segments, self.frame, earth, self._flat)
        self._columns = Columns(self._ground_rows)

    def __repr__(self) -> str:
        names = [dataset.name for dataset in self.data]
        return f"<{type(self).__name__}: {len(self.segments)} segment(s), data {names}>"

    def matrix(self, patches: Patches, observations: Observations) -> Floats:
        """`[row, patch, component]`: metres observed per metre of slip along strike (0) and up dip (1).

        The slip is that of the hanging wall against the footwall, and the patches are in `frame`.
        """
        if not (across := observations.across).any():
            return self._columns.get(patches, observations, self._solve)
        matrix = np.empty((len(observations), len(patches), 2))
        matrix[across] = self._offsets(patches, observations[across])
        if not across.all():
            matrix[~across] = self._columns.get(patches, observations.on_ground, self._solve)
        return matrix

    def predict(self, patches: Patches, components_m: Floats, observations: Observations) -> Floats:
        """What each row measures for slip `[patch, component]`, with no matrix formed."""
        across, predicted = observations.across, np.empty(len(observations))
        if across.any():
            predicted[across] = np.tensordot(self._offsets(patches, observations[across]), components_m)
        if not across.all():
            predicted[~across] = self._predict(patches, components_m, observations.on_ground)
        return predicted

    @cached_property
    def trace(self) -> Trace:
        """Where the fault meets the ground, as this engine has it."""
        return Trace.of(self.outline, self.earth, self._flat)

    def _offsets(self, patches: Patches, rows: Observations) -> Floats:
        throws = rows[(rows.direction[:, 2] != 0) & (rows.side[:, 2] != 0)]
        for number in set(self.trace.segment_at(throws)) if len(throws) else ():
            if isinstance(segment := self.segments[number], TracedFault) and not segment._has_hanging_wall:
                raise InputError(
                    "a normal or reverse throw is that of the hanging wall, and fault segment "
                    f"{number + 1} is "
                    "vertical and names none; set its dips_toward, or give each throw its up_side"
                )
        return self.trace.offsets(patches, rows)

    @property
    def _ground_rows(self) -> list[Observations]:
        """Those of the data that need the earth solved."""
        return [rows for dataset in self.data if len(rows := dataset.observations.on_ground)]

    def rock(self, patches: Patches) -> PatchRock:
        """Area, centre and rigidity of patches. One wholly above the ground has no area."""
        rule, material = self.buried_quadrature(patches)
        area, moment, *first_moments = (
            np.bincount(rule.patch, rule.area_m2 * values, minlength=len(patches)).astype(float)
            for values in (np.ones(1), material.shear_modulus_pa, *rule.points.T)
        )
        centre = np.column_stack(first_moments) / np.where(area > 0, area, 1)[:, None]
        return PatchRock(area, np.where(area[:, None] > 0, centre, patches.centre), moment)

    @cached_property
    def mean_moduli(self) -> MeanModuli:
        rule, rock = self.buried_quadrature(self.outline)
        if not len(rule.points):
            raise InputError("the fault lies wholly above the flat ground of the half-space; put it deeper")
        shear, poisson = (np.average(v, weights=rule.area_m2) for v in (rock.shear_modulus_pa, rock.poisson))
        return MeanModuli(float(shear), float(poisson))

    def refined_for(self, observations: Observations) -> Self:
        """An engine that is accurate at these sites too."""
        return self

    def rake_turn(self, patches: Patches) -> Floats:
        """Degrees to add to a segment's rake on each patch: 0, unless it is a surface with one `strike`."""
        return rake_turn(self.segments, patches)

    def error_per_slip(self, observations: Observations, moved: Patches | None = None) -> Floats:
        """For rows too near the fault (or a `moved` one) to be resolved, their error per metre of slip."""
        return np.zeros(len(observations))

    def warn_if_coarse(self, observations: Observations) -> None:  # noqa: B027
        """Warn if the engine misses too much of the ground around these sites."""

    def _under_same_ground(self, earth: Earth) -> Earth:
        ground, other = self.earth.topography, earth.topography
        if other is not None and other is not ground and cache.key(other) != cache.key(ground):
            raise InputError("with_earth changes only the rock; for other topography, build a new engine")
        return replace(earth, topography=ground)

    @property
    @abstractmethod
    def engines(self) -> dict[str, str]:
        """What does the work, by role, for the record of a run."""

    @abstractmethod
    def with_earth(self, earth: Earth) -> Self:
        """The same fault, data and mesh, with other rock under the same ground."""

    @abstractmethod
    def stress_pa(self, patches: Patches, components_m: Floats, points: Floats) -> Floats:
        """`[point, 3, 3]`: the change of stress, tension positive, on the axes of `frame`.

        It is NaN above the ground, and too near the slip for the engine to resolve.
        """

    @abstractmethod
    def _predict(self, patches: Patches, components_m: Floats, observations: Observations) -> Floats:
        """`predict`, for rows on the ground."""

    @abstractmethod
    def _solve(self, patches: Patches, observations: Observations) -> Floats:
        """`matrix`, with nothing remembered."""

    @abstractmethod
    def buried_quadrature(self, patches: Patches) -> tuple[Quadrature, Material]:
        """Points on the parts of patches that slip, and the rock at them."""

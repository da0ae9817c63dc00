"""What a search is given: its frame, bounds, hypocentre and data."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from geodinv.data import Dataset
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.experiments.geometry import PARAMETERS, Bounds, Geometry, upright_bounds, values_of
from geodinv.experiments.misfit import Anchor, Misfit
from geodinv.experiments.patchwork import Patchwork
from geodinv.experiments.rows import Rows, model_errors_m, reach_km, thinned
from geodinv.fault import Fault, Hypocentre
from geodinv.frame import Frame
from geodinv.greens import HalfSpace
from geodinv.greens.layout import frame_of

#: The deviation of a hypocentre, by default. Large earthquakes are mostly located from afar.
_LEAST_ERROR_KM, _ERROR_PER_REACH = 2.0, 0.04


class Scene:
    """All that a search is given, and its misfits."""

    def __init__(
        self,
        earth: Earth,
        start: Fault | Sequence[Fault] | Hypocentre,
        data: Sequence[Dataset],
        bounds: Bounds | Sequence[Bounds] | None,
        hypocentre: Hypocentre | None,
        error_km: float | None,
    ) -> None:
        starts = list(start) if isinstance(start, Sequence) else [start]
        self._bounds = list(bounds) if isinstance(bounds, Sequence) else [bounds or {}] * len(starts)
        if len(self._bounds) != len(starts) or not starts:
            raise InputError(
                f"there are {len(self._bounds)} sets of bounds for {len(starts)} segments; give one for each"
            )
        self._bounds = list(map(upright_bounds, starts, self._bounds))
        self.earth, self.data = earth, data
        if isinstance(start, Hypocentre):
            self.frame = Frame(start.lon, start.lat)
            self.reach_km = float(np.clip(reach_km(data, self.frame), max(start.depth_km, 3), 500))
            self.geometries = [Geometry.around(start, self.reach_km, self._bounds[0])]
        else:
            faults = [fault for fault in starts if isinstance(fault, Fault)]
            self.frame = frame_of(faults)
            self.reach_km = sum(max(fault.length_km, fault.width_km) for fault in faults)
            self.geometries = list(map(Geometry.near, faults, self._bounds))
        self.given = np.array([geometry.inside(values_of(geometry.template)) for geometry in self.geometries])
        self.half_space = HalfSpace(earth, list(map(Geometry.fault, self.geometries, self.given)))
        self.anchor = (
            None
            if hypocentre is None
            else Anchor(
                np.append(self.frame.to_local(hypocentre.lon, hypocentre.lat), -1e3 * hypocentre.depth_km),
                1e3 * (error_km or _LEAST_ERROR_KM + _ERROR_PER_REACH * self.reach_km),
            )
        )
        self._tally: list[None] = []

    def rows(self, most: int | None = None, model_error: float = 0.0) -> Rows:
        """Of at most so many sites, with a multiple of the errors of a model added to their own."""
        data = self.data if most is None else thinned(self.data, most, self.frame, self.reach_km)
        return Rows(data, self.frame, self.half_space.mean_moduli.poisson, model_errors_m(data, model_error))

    @cached_property
    def all_rows(self) -> Rows:
        return self.rows()

    def misfit(self, most: int, patchwork: Patchwork, model_error: float) -> Misfit:
        misfit = Misfit(
            self.rows(most, model_error),
            self.earth,
            self.geometries,
            patchwork,
            self.anchor,
            1.0,
            self._tally,
        )
        if misfit.freedom < 1:
            raise InputError("there are too few data for so many parameters; hold some of them in [search]")
        return misfit

    def excludes(self, faults: Sequence[Fault]) -> bool:
        """Whether the user's own bounds rule out the orientation of a plane."""
        for fault, geometry, bounds in zip(faults, self.geometries, self._bounds, strict=True):
            values = values_of(fault)
            outside = np.abs((geometry.inside(values) - values + 180) % 360 - 180) > 1e-6
            if any(outside[PARAMETERS.index(name)] for name in bounds.keys() & {"strike", "dip", "rake"}):
                return True
        return False

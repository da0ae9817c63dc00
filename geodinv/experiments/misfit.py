"""How well rectangles of uniform slip fit data, and the descent to the best nearby."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.linalg
from scipy.optimize import least_squares, nnls

from geodinv.arrays import Floats
from geodinv.data import Dataset, Observations
from geodinv.experiments.geometry import Geometry
from geodinv.fault import Fault, Patches
from geodinv.fault.rake import rake_vector
from geodinv.greens import Greens, HalfSpace
from geodinv.greens.layout import level_m, placed
from geodinv.progress import silent

#: The step of the differences, in `Geometry.unit`: well above the noise of a load's quadrature.
_STEP = 0.03
_RAKE = 5


class Misfit:
    """Whitened residuals as a function of `values[segment, parameter]`, with slips and ramps solved for."""

    def __init__(
        self, greens: Greens, data: Sequence[Dataset], geometries: Sequence[Geometry], slip_m: float = 0.0
    ) -> None:
        """Rows too near the fault for `greens` are down-weighted, as for slip of `slip_m`."""
        self.geometries = geometries
        self.trials = 0
        self._greens, self._data = greens, data
        self._respond = greens.trials(Observations.join([dataset.observations for dataset in data]))
        self._whiteners = [d.whitener(slip_m * greens.error_per_slip(d.observations)) for d in data]
        self._ends = np.cumsum([len(dataset.values_m) for dataset in data])[:-1]
        ramps = self._whitened(scipy.linalg.block_diag(*(dataset.ramp_matrix() for dataset in data)))
        self._ramps = np.linalg.qr(ramps)[0]
        self.observed = self._reduced(np.concatenate([dataset.values_m for dataset in data]))
        self._kernel = lru_cache(maxsize=4 * len(geometries) + 16)(self._solve_kernel)
        self.low, self.high, self.unit = (
            np.array([getattr(geometry, name) for geometry in geometries]) for name in ("low", "high", "unit")
        )
        self.free = self.high > self.low

    @property
    def freedom(self) -> int:
        """Rows, less all that is fitted."""
        return len(self.observed) - self._ramps.shape[1] - int(self.free.sum()) - len(self.geometries)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The residuals, and the slip of each segment in m."""
        columns = np.column_stack([self._column(number, row) for number, row in enumerate(values)])
        slip_m = nnls(columns, self.observed)[0]
        return self.observed - columns @ slip_m, slip_m

    def chi_square(self, values: Floats) -> float:
        return float((self.fit(values)[0] ** 2).sum())

    def with_best_rakes(self, values: Floats) -> Floats:
        """Rake is linear, so it needs no search to start from."""
        kernels = np.hstack(
            [self._kernel(number, *np.delete(row, _RAKE)) for number, row in enumerate(values)]
        )
        along, up = np.linalg.lstsq(kernels, self.observed)[0].reshape(-1, 2).T
        values = values.copy()
        values[:, _RAKE] = np.degrees(np.arctan2(up, along)) * np.where(values[:, 4] > 90, -1, 1)
        return np.array([geometry.inside(row) for geometry, row in zip(self.geometries, values, strict=True)])

    def descend(self, values: Floats, most_steps: int = 30) -> Floats:
        """The nearest minimum within the bounds, by a trust-region method."""
        free, unit = self.free, self.unit[self.free]
        if not free.any():
            return values

        def moved(step: Floats) -> Floats:
            trial = values.copy()
            trial[free] += (
                step - 1
            ) * unit  # SciPy sizes its first step by the start, which so must not be 0.
            return np.clip(trial, self.low, self.high)

        best = least_squares(
            lambda step: self.fit(moved(step))[0],
            np.ones(free.sum()),
            jac=lambda step: self.jacobian(moved(step)),
            bounds=(1 + (self.low - values)[free] / unit, 1 + (self.high - values)[free] / unit),
            xtol=3e-4,
            ftol=1e-5,
            max_nfev=most_steps,
        )
        return moved(best.x)

    def jacobian(self, values: Floats) -> Floats:
        """`[row, free parameter]`, per `unit`."""
        here, columns = self.fit(values)[0], []
        for index in map(tuple, np.argwhere(self.free)):
            up, down = self.high[index] - values[index], self.low[index] - values[index]
            step = np.clip(up if up > -down else down, -_STEP * self.unit[index], _STEP * self.unit[index])
            trial = values.copy()
            trial[index] += step
            columns.append((self.fit(trial)[0] - here) * self.unit[index] / step)
        return np.column_stack(columns)

    def placed(self, number: int, fault: Fault) -> Patches:
        """A trial for a segment, as a patch of the Green's functions."""
        greens = self._greens
        patch = placed(fault, number, greens.frame, greens.earth, flat=isinstance(greens, HalfSpace))
        if not isinstance(greens, HalfSpace):
            return patch
        # Its flat ground is that of the starting fault, and a trial must lie as deep as under its own.
        lift = greens.levels_m(patch)[0] - level_m(patch, greens.earth)
        return replace(patch, corners=patch.corners + np.array([0, 0, lift]))

    def _column(self, number: int, row: Floats) -> Floats:
        rake = self.geometries[number].fault(row).rake
        return self._kernel(number, *np.delete(row, _RAKE)) @ rake_vector(rake)

    def _solve_kernel(self, number: int, *shape: float) -> Floats:
        fault = self.geometries[number].fault(np.insert(shape, _RAKE, 0.0))
        self.trials += 1
        with silent():
            return self._reduced(self._respond(self.placed(number, fault))[:, 0])

    def _whitened(self, rows: Floats) -> Floats:
        parts = zip(self._data, self._whiteners, np.split(rows, self._ends), strict=True)
        return np.concatenate(
            [np.sqrt(dataset.weight) * whitener.apply(part) for dataset, whitener, part in parts]
        )

    def _reduced(self, rows: Floats) -> Floats:
        white = self._whitened(rows)
        return white - self._ramps @ (self._ramps.T @ white)

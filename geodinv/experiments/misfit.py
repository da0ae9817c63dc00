"""How well rectangles fit data, with uniform or distributed slip, and the descent to the best nearby."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.optimize import least_squares, nnls

from geodinv.arrays import Bools, Floats
from geodinv.earth import Earth
from geodinv.experiments.geometry import Geometry
from geodinv.experiments.patchwork import BORDER, Patchwork
from geodinv.experiments.rows import Rows
from geodinv.fault import Fault, Patches
from geodinv.greens.layout import level_m, placed

#: The step of the differences, in `Geometry.unit`.
_STEP = 0.02
_DIP, _RAKE, _SIZE = 4, 5, slice(6, 8)
#: Usual values, each with the deviation of its logarithm: slip over √area, and length over width.
_STRAIN, _ASPECT = (4e-5, 1.2), (1.7, 0.8)


class Anchor(NamedTuple):
    """A point of the frame that lies on the fault, within an error."""

    point: Floats
    error_m: float

    def offset(self, rectangles: Sequence[Patches]) -> Floats:
        """From the nearest rectangle with its border, in errors."""
        offsets = []
        for rectangle in rectangles:
            corner, sides = rectangle.corners[0, 0], rectangle.corners[0, [1, 3]] - rectangle.corners[0, 0]
            shares = np.clip(sides @ (self.point - corner) / (sides**2).sum(axis=1), -BORDER, 1 + BORDER)
            offsets.append((self.point - corner - shares @ sides) / self.error_m)
        return min(offsets, key=lambda offset: offset @ offset)


class Trial(NamedTuple):
    """`misfit` is the whitened residuals of the data, and `doubt` those of the priors."""

    misfit: Floats
    doubt: Floats
    slip_m: list[Floats]

    @property
    def residuals(self) -> Floats:
        return np.concatenate([self.misfit, self.doubt])

    @property
    def score(self) -> float:
        return float(self.misfit @ self.misfit + self.doubt @ self.doubt)


class _Kernel(NamedTuple):
    """`columns[row, patch]` of a segment, and where it lies."""

    columns: Floats
    rectangle: Patches


@dataclass(frozen=True, eq=False)
class Misfit:
    """A score of `values[segment, parameter]`, with slip and ramps solved for.

    Without a `patchwork`, slip is uniform and the score is χ². With one, it is -2 log of the posterior:
    slip varies about the uniform value without going negative, and is integrated out. `noise` multiplies
    the errors of the rows. `tally` gains an entry for each rectangle that is tried.
    """

    rows: Rows
    earth: Earth
    geometries: Sequence[Geometry]
    patchwork: Patchwork | None = None
    anchor: Anchor | None = None
    noise: float = 1.0
    tally: list[None] = field(default_factory=list)

    @cached_property
    def low(self) -> Floats:
        return np.array([geometry.low for geometry in self.geometries])

    @cached_property
    def high(self) -> Floats:
        return np.array([geometry.high for geometry in self.geometries])

    @cached_property
    def unit(self) -> Floats:
        return np.array([geometry.unit for geometry in self.geometries])

    @cached_property
    def free(self) -> Bools:
        return self.high > self.low

    @property
    def freedom(self) -> int:
        """Rows, less the ramps, the parameters and a slip for each segment."""
        return self.rows.freedom - int(self.free.sum()) - len(self.geometries)

    def faults(self, values: Floats) -> list[Fault]:
        return [geometry.fault(row) for geometry, row in zip(self.geometries, values, strict=True)]

    def fit(self, values: Floats) -> Trial:
        kernels = [self._kernel(number, *row) for number, row in enumerate(values)]
        observed, mean = (
            self.rows.observed / self.noise,
            self.patchwork.mean if self.patchwork else np.ones(1),
        )
        whole = np.column_stack([kernel.columns @ mean for kernel in kernels])
        uniform_m = nnls(whole, observed)[0]
        if self.patchwork is None:
            return Trial(observed - whole @ uniform_m, np.zeros(0), list(uniform_m[:, None]))
        sizes = 1e3 * values[:, _SIZE]
        usual_m = _STRAIN[0] * np.sqrt(sizes.prod(axis=1))
        uniform_m = np.maximum(uniform_m, 1e-3 * usual_m)
        trial = self._distributed(np.hstack([kernel.columns for kernel in kernels]), observed, uniform_m)
        doubts = [
            trial.doubt,
            np.log(uniform_m / usual_m) / _STRAIN[1],
            np.log(sizes[:, 0] / sizes[:, 1] / _ASPECT[0]) / _ASPECT[1],
            _unusual_mechanism(values),
        ]
        if self.anchor:
            offset = self.anchor.offset([kernel.rectangle for kernel in kernels])
            # Student's t with four degrees of freedom, so that a badly located hypocentre can be outvoted.
            squared = offset @ offset + 1e-12
            doubts.append(offset * np.sqrt(5 * np.log1p(squared / 4) / squared))
        return trial._replace(doubt=np.concatenate(doubts))

    def _distributed(self, columns: Floats, observed: Floats, uniform_m: Floats) -> Trial:
        assert self.patchwork is not None
        count, work = len(uniform_m), self.patchwork
        scale, mean = uniform_m.repeat(len(work)), np.tile(work.mean, count)
        whitening, columns = np.kron(np.eye(count), work.whitening), columns * scale
        prior = whitening.T @ whitening
        factor = scipy.linalg.cholesky(columns.T @ columns + prior, check_finite=False)
        target = scipy.linalg.solve_triangular(factor, observed @ columns + prior @ mean, trans="T")
        slip = nnls(factor, target, maxiter=30 * len(mean))[0]
        # What the data tell of the slip is charged for, or the largest fault would always fit best.
        learnt = 2 * np.log(np.diag(factor) / np.diag(whitening)).sum()
        doubt = np.append(np.sqrt(max(learnt, 0.0)), whitening @ (slip - mean))
        return Trial(observed - columns @ slip, doubt, np.split(slip * scale, count))

    def score(self, values: Floats) -> float:
        return self.fit(values).score

    def scaled_to(self, values: Floats) -> Misfit:
        """With the errors raised to match the misfit of some values, if that is larger."""
        chi_square = float((self.fit(values).misfit ** 2).sum()) * self.noise**2
        return replace(self, noise=float(np.sqrt(max(chi_square / self.freedom, 1.0))))

    def predicted_m(self, values: Floats, rows: Rows | None = None) -> Floats:
        """What the best slip makes in the half-space, at these rows or at others."""
        rows = rows or self.rows
        made = np.zeros(len(rows.observed))
        for fault, row, slip_m in zip(self.faults(values), values, self.fit(values).slip_m, strict=True):
            made += self._response_m(rows, *self.placed(fault), fault.rake, row[_DIP]) @ slip_m
        return made

    def with_best_rakes(self, values: Floats) -> Floats:
        """Those of uniform slip: rake is linear, so it needs no search to start from."""
        parts = [
            self.rows.response_m(*self.placed(fault), np.array([0.0, 90.0]))[:, 0]
            for fault in self.faults(values)
        ]
        along, up = (
            np.linalg.lstsq(self.rows.reduced(np.hstack(parts)), self.rows.observed)[0].reshape(-1, 2).T
        )
        values = values.copy()
        values[:, _RAKE] = np.degrees(np.arctan2(up, along)) * np.where(values[:, _DIP] > 90, -1, 1)
        return self.inside(values)

    def inside(self, values: Floats) -> Floats:
        return np.array([geometry.inside(row) for geometry, row in zip(self.geometries, values, strict=True)])

    def descend(self, values: Floats, most_steps: int = 30) -> Floats:
        """The nearest minimum within the bounds, by a trust-region method."""
        free, unit = self.free, self.unit[self.free]
        if not free.any():
            return values

        def moved(step: Floats) -> Floats:
            trial = values.copy()
            # SciPy sizes its first step by the start, which so must not be 0.
            trial[free] += (step - 1) * unit
            return np.clip(trial, self.low, self.high)

        best = least_squares(
            lambda step: self.fit(moved(step)).residuals,
            np.ones(free.sum()),
            jac=lambda step: self.jacobian(moved(step)),
            bounds=(1 + (self.low - values)[free] / unit, 1 + (self.high - values)[free] / unit),
            xtol=3e-4,
            ftol=2e-4 if self.patchwork else 1e-5,
            max_nfev=most_steps,
        )
        return moved(best.x)

    def jacobian(self, values: Floats) -> Floats:
        """`[residual, free parameter]`, per `unit`."""
        here, columns = self.fit(values).residuals, []
        for index in map(tuple, np.argwhere(self.free)):
            up, down = self.high[index] - values[index], self.low[index] - values[index]
            step = np.clip(up if up > -down else down, -_STEP * self.unit[index], _STEP * self.unit[index])
            trial = values.copy()
            trial[index] += step
            columns.append((self.fit(trial).residuals - here) * self.unit[index] / step)
        return np.column_stack(columns)

    def placed(self, fault: Fault) -> tuple[Patches, float]:
        """A rectangle as the half-space has it, and the height of the flat ground over it."""
        if fault.depth_from == "ground" and not fault.surface_rupture:
            rectangle = fault.outline(self.rows.frame, self.earth)
            return rectangle, float(rectangle.corners[0, 0, 2]) + 1e3 * fault.top_depth_km
        rectangle = placed(fault, 0, self.rows.frame, self.earth, flat=True)
        return rectangle, level_m(rectangle, self.earth)

    def cut(self, rectangle: Patches, ground_m: float, dip: float) -> Patches:
        """The patches that slip. Their order holds as a dip passes through the vertical."""
        if self.patchwork is None:
            return rectangle
        patches = self.patchwork.on(rectangle, ground_m)
        return patches[self.patchwork.mirrored] if dip > 90 else patches

    @cached_property
    def _kernel(self) -> Callable[..., _Kernel]:
        return lru_cache(maxsize=2 * len(self.geometries) + 16)(self._solve_kernel)

    def _solve_kernel(self, number: int, *row: float) -> _Kernel:
        fault = self.geometries[number].fault(np.array(row))
        rectangle, ground_m = self.placed(fault)
        self.tally.append(None)
        columns = self._response_m(self.rows, rectangle, ground_m, fault.rake, row[_DIP])
        return _Kernel(self.rows.reduced(columns) / self.noise, rectangle)

    def _response_m(self, rows: Rows, rectangle: Patches, ground_m: float, rake: Any, dip: float) -> Floats:
        """`[row, patch]`, for the patches of `cut`."""
        if (work := self.patchwork) is None:
            return rows.response_m(rectangle, ground_m, np.array([rake]))[:, :, 0]
        columns = rows.grid_response_m(work.on(rectangle, ground_m), work.columns + 2, ground_m, rake)
        return columns[:, work.mirrored] if dip > 90 else columns


def _unusual_mechanism(values: Floats) -> Floats:
    """All orientations are alike beforehand, but a gentle plane is seldom anything but a thrust.

    This adds under 25 to the score, and so decides only what the data leave open.
    """
    dip, rake = np.radians(values[:, [_DIP, _RAKE]].T)
    normal = np.maximum(-np.sin(rake) * np.sign(np.cos(dip)), 0)
    gentle = np.maximum(1 - np.sin(dip) / np.sin(np.radians(25)), 0)
    return np.concatenate(
        [np.sqrt(-2 * np.log(0.6 * np.sin(dip))), 3 * np.cos(dip) * np.cos(rake), 4 * normal * gentle]
    )

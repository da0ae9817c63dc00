"""The objective: misfit + constraints + smoothing² × roughness."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from geodinv.arrays import Floats
from geodinv.data import Dataset, Observations
from geodinv.greens import Greens
from geodinv.greens.interface import PatchRock
from geodinv.inverse.layout import checked_patches
from geodinv.inverse.quadratic import Quadratic, cholesky, inverse_factor
from geodinv.inverse.regularisation.priors import moment_constraint, truncation_term
from geodinv.inverse.regularisation.roughness import roughness
from geodinv.inverse.result import Result
from geodinv.inverse.settings import Settings
from geodinv.inverse.system import Block, System
from geodinv.inverse.unknowns import Unknowns

DEFAULT_MOMENT_SIGMA = 0.05


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything but the smoothing. `about` is the solution at whose rakes the moment is linearised."""

    unknowns: Unknowns
    system: System
    roughness: Quadratic
    settings: Settings
    about: Floats | None = None

    @classmethod
    def of_result(cls, result: Result, greens: Greens) -> Problem:
        """The problem that a result solves, with its final weights, in any earth around the same fault."""
        checked_patches(greens, result.patches)
        rock = PatchRock(result.area_m2, result.centre, result.moment_per_slip_n)
        unknowns = Unknowns.on(greens, result.patches, rock, result.free)
        fits = list(result.fits.values())
        blocks = [
            Block(fit.dataset, kernel, fit.weight, fit.extra_sigma_m, fit.error_modes_m)
            for fit, kernel in zip(
                fits, kernels(greens, unknowns, [fit.dataset for fit in fits]), strict=True
            )
        ]
        rough = roughness(greens, unknowns, result.settings.regularisation, result.start_m)
        problem = cls(unknowns, System(blocks), rough, result.settings)
        return problem.linearised(result.smoothing)

    def with_blocks(self, blocks: Sequence[Block]) -> Problem:
        return replace(self, system=System(blocks))

    def linearised(self, smoothing: float) -> Problem:
        """The problem with its moment constraint exact at the solution, whatever rakes that has."""
        problem = self
        if self.settings.moment_nm is not None and self.unknowns.offset.any():
            for _ in range(4):
                problem = replace(self, about=problem.solve(smoothing, problem.about))
        return problem

    def without_expectations(self, moment_nm: float) -> Problem:
        """The problem for another earthquake: no starting model, and any moment constraint at its moment."""
        settings = self.settings
        if settings.moment_nm is not None:
            sigma = settings.moment_sigma_nm and settings.moment_sigma_nm * moment_nm / settings.moment_nm
            settings = replace(settings, moment_nm=moment_nm, moment_sigma_nm=sigma)
        rough = Quadratic(self.roughness.matrix, np.zeros(len(self.unknowns)))
        return Problem(self.unknowns, self.system, rough, settings)

    def truncated(self, misfit: Quadratic) -> Quadratic:
        """A misfit without its small singular values, if that is asked for."""
        if self.settings.truncation is None:
            return misfit
        metric = self.unknowns.spread(np.diag(self.unknowns.patches.area_m2 / 1e6))
        return misfit.plus(truncation_term(misfit, self.settings.truncation, metric))

    def constrained(self, misfit: Quadratic) -> Quadratic:
        """A misfit with the terms that the smoothing does not scale."""
        settings, misfit = self.settings, self.truncated(misfit)
        if settings.moment_nm is not None:
            sigma = settings.moment_sigma_nm or DEFAULT_MOMENT_SIGMA * settings.moment_nm
            gradient = self.unknowns.moment_per_unknown(self.about)
            misfit = misfit.plus(moment_constraint(gradient, settings.moment_nm, sigma))
        return misfit

    @cached_property
    def unsmoothed(self) -> Quadratic:
        return self.constrained(self.system.misfit)

    @cached_property
    def spectrum(self) -> Floats:
        """The squared generalised singular values, rising: the smoothing² that halves each mode of slip."""
        factor, rows = cholesky(self.roughness.matrix), self.system.rows
        if len(rows) < len(factor):
            scaled = scipy.linalg.solve_triangular(factor, rows.T, lower=True)
            reduced = scaled.T @ scaled
        else:
            reduced = scipy.linalg.lapack.dsygst(self.system.misfit.matrix, factor, lower=True)[0]
        return np.maximum(scipy.linalg.eigvalsh(reduced, lower=True), 0)

    def objective(self, smoothing: float, misfit: Quadratic | None = None) -> Quadratic:
        """The whole objective, for the data or for another misfit."""
        unsmoothed = self.unsmoothed if misfit is None else self.constrained(misfit)
        return unsmoothed.plus(self.roughness, smoothing**2)

    def solve(self, smoothing: float, guess: Floats | None = None, misfit: Quadratic | None = None) -> Floats:
        """The best unknowns."""
        return self.objective(smoothing, misfit).minimum(positive=self.settings.positive, guess=guess)

    def spread(self, smoothing: float, x: Floats, misfit: Quadratic | None = None) -> Floats:
        """F with F Fᵀ the posterior covariance near a solution, where unknowns held at zero stay there."""
        free = x > 0 if self.settings.positive else np.ones(len(x), dtype=bool)
        spread = np.zeros((len(x), free.sum()))
        spread[free] = inverse_factor(self.objective(smoothing, misfit).matrix[np.ix_(free, free)])
        return spread


def kernels(greens: Greens, unknowns: Unknowns, data: Sequence[Dataset]) -> list[Floats]:
    """The Green's matrix of each dataset, from one request."""
    kernel = unknowns.kernel(greens, Observations.join([dataset.observations for dataset in data]))
    return np.split(kernel, np.cumsum([len(dataset.values_m) for dataset in data])[:-1])

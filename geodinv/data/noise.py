"""Noise models, and the whitening that turns generalised into ordinary least squares."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from scipy.spatial.distance import cdist

from geodinv.arrays import Floats, Ints, check_positive
from geodinv.data.vecchia import sparse_inverse_factor
from geodinv.errors import InputError

#: A modelled covariance of more points than this is never formed: see `vecchia`.
DENSE_POINTS = 4000


@dataclass(frozen=True, eq=False)
class Whitener:
    """A matrix W with Wᵀ W = C⁻¹. `factor` is W itself if sparse, or else the Cholesky factor of C.

    A sparse W is lower triangular, once its rows and columns are put in `order` if that is given.
    """

    factor: Floats | scipy.sparse.csr_array
    order: Ints | None = None

    @classmethod
    def of_sigmas(cls, sigma: Floats) -> Whitener:
        return cls(scipy.sparse.diags_array(1 / sigma).tocsr())

    @classmethod
    def of_covariance(cls, covariance: Floats) -> Whitener:
        factor, failed_row = scipy.linalg.lapack.dpotrf(covariance, lower=True, clean=True)
        if not failed_row:
            pivots = np.diag(factor) ** 2 / np.diag(covariance)
            failed_row = int(pivots.argmin()) + 1 if pivots.min() < 1e-12 else 0
        if failed_row:
            raise InputError(
                f"the covariance is not positive definite at row {failed_row}; "
                "remove repeated points, or add the variance of uncorrelated noise to its diagonal"
            )
        return cls(factor)

    def apply(self, rows: Floats) -> Floats:
        """W times a vector or matrix."""
        if isinstance(self.factor, np.ndarray):
            return scipy.linalg.solve_triangular(self.factor, rows, lower=True, check_finite=False)
        return self.factor @ rows

    def apply_transposed(self, rows: Floats) -> Floats:
        """Wᵀ times a vector or matrix."""
        if isinstance(self.factor, np.ndarray):
            return scipy.linalg.solve_triangular(self.factor, rows, lower=True, trans="T", check_finite=False)
        return self.factor.T @ rows

    @cached_property
    def precision_diagonal(self) -> Floats:
        """The diagonal of C⁻¹."""
        if isinstance(self.factor, np.ndarray):
            return (scipy.linalg.lapack.dtrtri(self.factor, lower=True)[0] ** 2).sum(axis=0)
        return self.factor.multiply(self.factor).sum(axis=0)

    def colour(self, white: Floats) -> Floats:
        """W⁻¹ times a vector or matrix: unit white noise becomes noise of this covariance."""
        if isinstance(self.factor, np.ndarray):
            return self.factor @ white
        order = np.arange(len(white)) if self.order is None else self.order
        triangle = self.factor[order][:, order]
        triangle.eliminate_zeros()
        triangle.indices, triangle.indptr = triangle.indices.astype(np.intc), triangle.indptr.astype(np.intc)
        return scipy.sparse.linalg.spsolve_triangular(triangle, white[order])[np.argsort(order)]


@dataclass(frozen=True, kw_only=True)
class ExponentialCovariance:
    """C(r) = sigma_m² exp(-r / length_km), plus nugget_m² between a point and itself."""

    sigma_m: float
    length_km: float
    nugget_m: float = 0.0

    def __post_init__(self) -> None:
        check_positive(sigma_m=self.sigma_m, length_km=self.length_km, nugget_m=self.nugget_m or None)

    def at(self, distance_m: Floats) -> Floats:
        """The covariance in m² of two different points."""
        return self.sigma_m**2 * np.exp(-distance_m / (1e3 * self.length_km))

    def whitener(self, points_m: Floats, extra_variance: Floats) -> Whitener:
        """Exact for up to `DENSE_POINTS` points of a map, and a sparse approximation for more."""
        independent = extra_variance + self.nugget_m**2
        if len(points_m) > DENSE_POINTS:
            return Whitener(*sparse_inverse_factor(points_m, self.at, independent))
        return Whitener.of_covariance(self.at(cdist(points_m, points_m)) + np.diag(independent))

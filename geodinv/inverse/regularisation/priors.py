"""Regularising terms that need no neighbours, and so serve static and kinematic inversions alike."""

import numpy as np
import scipy.linalg
import scipy.special
from scipy.spatial.distance import cdist

from geodinv.arrays import Floats
from geodinv.inverse.quadratic import Quadratic


def k2_correlation(positions_km: Floats, length_km: float, width_km: float) -> Floats:
    """The correlation of slip with a k⁻² amplitude spectrum, between points (along strike, down dip).

    Its power spectrum is (1 + (kx L)² + (ky W)²)⁻², with k in cycles per km (Gallovič et al. 2015,
    equation 3), whose transform is r K₁(r) with r = 2π √((x / L)² + (y / W)²).
    """
    scaled = 2 * np.pi * positions_km / np.array([length_km, width_km])
    distance = np.maximum(cdist(scaled, scaled), 1e-12)
    return distance * scipy.special.k1(distance)


def moment_constraint(moment_per_unknown: Floats, moment_nm: float, sigma_nm: float) -> Quadratic:
    """((E m - M0) / σ)², the last term of equation 2 of Gallovič et al. (2015)."""
    return Quadratic.of_rows(moment_per_unknown[None] / sigma_nm, np.array([moment_nm / sigma_nm]))


def truncation_term(misfit: Quadratic, fraction: float, metric: Floats | None = None) -> Quadratic:
    """What turns a misfit, when added to it, into that of a truncated singular value decomposition.

    Singular vectors under `fraction` of the largest singular value lose their data, and are held to zero
    as firmly as the first is held to its own. Unlike a plain cut, this can be solved with positivity
    (Gallovič and Zahradník 2012). The vectors are orthonormal under `metric`, such as the patch areas.
    """
    power, vectors = scipy.linalg.eigh(misfit.matrix, metric)
    cut = power < fraction**2 * power[-1]
    duals = vectors[:, cut] if metric is None else metric @ vectors[:, cut]
    return Quadratic(
        (duals * (power[-1] - power[cut])) @ duals.T, -duals @ (vectors[:, cut].T @ misfit.vector)
    )

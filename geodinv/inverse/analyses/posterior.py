"""The posterior of the slip: the objective of the inversion, read as -2 log probability."""

from __future__ import annotations

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.errors import InputError, warn
from geodinv.fault import moment_magnitude
from geodinv.frame import wrap_longitude
from geodinv.greens import Greens
from geodinv.inverse.analyses.sampling import convergence, truncated_samples
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import Quadratic, inverse_factor
from geodinv.inverse.result import Result, Uncertainty
from geodinv.inverse.settings import check_count
from geodinv.inverse.unknowns import Unknowns

_CHAINS = 8
_BURN_IN = 15
_EXTENSIONS = 2
_MOST_R_HAT, _LEAST_EFFECTIVE = 1.05, 100


@checked
def uncertainty(
    result: Result, greens: Greens, *, level: float = 0.9, samples: int = 2000, seed: int = 0
) -> Uncertainty:
    """Intervals for the slip of each patch, the moment and the centroid, with the covariance and resolution.

    The regulariser acts as the prior. If the misfit is beyond what the stated errors allow, all errors are
    scaled up to match it. Chains that disagree are run on, to at most three times `samples`.
    """
    if not 0 < level < 1:
        raise InputError(f"level is {level:g}; give a probability between 0 and 1, such as 0.9")
    check_count("samples", samples, 100, 100_000)
    check_count("seed", seed, 0)
    problem = Problem.of_result(result, greens)
    unknowns, objective = problem.unknowns, problem.objective(result.smoothing)
    if result.smoothing == 0 and np.linalg.matrix_rank(objective.matrix, hermitian=True) < len(unknowns):
        raise InputError("with no smoothing the data leave some slip unbounded; smooth, or use fewer patches")
    best, spread = problem.solve(result.smoothing), inverse_factor(objective.matrix)
    scale = _noise_scale(problem, result.smoothing, best)
    mean, random = spread @ (objective.vector @ spread), np.random.default_rng(seed)
    count = -(-samples // _CHAINS)
    if problem.settings.positive:
        draws = _converged_draws(unknowns, mean, scale * spread, best, count, random)
    else:
        draws = mean + scale * random.normal(size=(_CHAINS, count, len(mean))) @ spread.T
    r_hat, effective = _worst_convergence(unknowns, draws)
    converged = r_hat <= _MOST_R_HAT and effective >= _LEAST_EFFECTIVE
    if not converged:
        warn(
            f"the samples of the posterior have not converged (R-hat {r_hat:.2f}, {effective:.0f} effective "
            "samples), so the intervals are rough; raise samples"
        )

    slip = unknowns.slip_m(draws.reshape(-1, len(mean)).T)
    moments = result.moment_per_slip_n[:, None] * slip
    moment = np.abs(moments.sum(axis=0))
    centres = np.abs(moments).T @ result.centre / np.abs(moments).sum(axis=0)[:, None]
    lon, lat = result.patches.frame.to_geographic(centres)
    along = unknowns.slip_vectors(spread)[..., 0]

    def interval(values: Floats) -> Floats:
        return np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=-1).T

    return Uncertainty(
        level=level,
        slip_m=interval(slip),
        sigma_m=slip.std(axis=1),
        moment_nm=interval(moment),
        mw=np.array([moment_magnitude(value) for value in interval(moment)]),
        centroid_lon=interval(wrap_longitude(lon, result.centroid.lon)),
        centroid_lat=interval(lat),
        centroid_depth_km=interval(-centres[:, 2] / 1e3),
        moment_samples_nm=moment,
        covariance_m2=scale**2 * along @ along.T,
        resolution=along @ (spread.T @ _data_normal(problem) @ unknowns.for_middle_rake()),
        noise_scale=scale,
        r_hat=r_hat,
        effective_samples=effective,
        converged=converged,
        seed=seed,
    )


def _data_normal(problem: Problem) -> Floats:
    """The matrix that takes true slip to the data's pull on the solution."""
    normal = problem.system.misfit.matrix
    return problem.truncated(Quadratic(normal, normal)).vector


def _noise_scale(problem: Problem, smoothing: float, x: Floats) -> float:
    """√(χ² / degrees of freedom), where chance cannot explain it; or else 1."""
    misfit, spread = problem.system.misfit, problem.spread(smoothing, x)
    freedom = max(problem.system.freedom.sum() - np.vdot(spread, misfit.matrix @ spread), 1)
    chi_square = misfit.at(x)
    return float(np.sqrt(chi_square / freedom)) if chi_square > freedom + 4 * np.sqrt(2 * freedom) else 1.0


def _converged_draws(
    unknowns: Unknowns, mean: Floats, spread: Floats, best: Floats, count: int, random: np.random.Generator
) -> Floats:
    # Chains start apart, and off the bounds: from on them, a particle spends long in tiny bounces.
    conditional_sigma = 1 / np.linalg.norm(np.linalg.inv(spread), axis=0)
    start = best + conditional_sigma * np.abs(random.normal(size=(_CHAINS, len(best))))
    draws = truncated_samples(mean, spread, start, _BURN_IN + count, random)[:, _BURN_IN:]
    for _ in range(_EXTENSIONS):
        r_hat, effective = _worst_convergence(unknowns, draws)
        if r_hat <= _MOST_R_HAT and effective >= _LEAST_EFFECTIVE:
            break
        draws = np.concatenate([draws, truncated_samples(mean, spread, draws[:, -1], count, random)], axis=1)
    return draws


def _worst_convergence(unknowns: Unknowns, draws: Floats) -> tuple[float, float]:
    moment = draws @ unknowns.moment_per_unknown()
    r_hat, effective = convergence(np.concatenate([draws, moment[..., None]], axis=2))
    return float(r_hat.max()), float(effective.min())

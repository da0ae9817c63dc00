import numpy as np
import pytest
import scipy.special
from support import relative_error
from support.earthquake import FRAME, asperity, engine, fault, kernel, noise, observed, patches_of, stations

import geodinv as gi
from geodinv.earth.perturbed import Perturbed
from geodinv.inverse.analyses import posterior
from geodinv.inverse.analyses.sampling import convergence, truncated_samples
from geodinv.inverse.problem import Problem
from geodinv.inverse.weighting.model_error import _moved

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")


def test_samples_match_rejection_sampling():
    random = np.random.default_rng(0)
    mean, spread = np.array([-0.8, 0.3, 1.0]), np.array([[1, 0, 0], [-0.6, 0.5, 0], [0.9, 0.4, 0.3]])
    found = truncated_samples(mean, spread, np.ones((40, 3)), 210, random)[:, 10:].reshape(-1, 3)
    proposed = mean + random.normal(size=(600_000, 3)) @ spread.T
    expected = proposed[(proposed > 0).all(axis=1)]
    assert found.min() > 0
    levels = [0.05, 0.5, 0.95]
    assert np.allclose(np.quantile(found, levels, axis=0), np.quantile(expected, levels, axis=0), atol=0.05)


def test_far_in_the_tail_samples_are_exponential():
    found = truncated_samples(
        np.array([-30.0]), np.eye(1), np.full((100, 1), 0.03), 30, np.random.default_rng(0)
    )
    assert found[:, 10:].mean() == pytest.approx(1 / 30, rel=0.1)


def test_convergence_sees_slow_and_separated_chains():
    draws = np.random.default_rng(0).normal(size=(8, 2000, 3))
    for step in range(1, 2000):
        draws[:, step, 1] += 0.9 * draws[:, step - 1, 1]
    draws[0, :, 2] += 2
    r_hat, effective = convergence(draws)
    assert r_hat[0] < 1.01 < 1.1 < r_hat[2]
    assert effective[:2] == pytest.approx([16_000, 16_000 * 0.1 / 1.9], rel=0.2)


def test_intervals_hold_the_truth_nine_times_in_ten():
    """Slip is drawn from the truncated prior by rejection, which shares nothing with the sampler."""
    greens, smoothing = engine(patch_km=4.0), 60.0
    first = gi.invert(greens, observed(greens)[0], smoothing=smoothing)
    precision = smoothing**2 * Problem.of_result(first, greens).roughness.matrix
    prior = np.random.default_rng(0).multivariate_normal(np.zeros(12), np.linalg.inv(precision), 15_000)
    truths = prior[(prior > 0).all(axis=1)][:200]
    slip_held, moment_held, bound = [], [], []
    for seed, truth in enumerate(truths):
        result = gi.invert(greens, observed(greens, truth, seed=seed)[0], smoothing=smoothing)
        found = gi.uncertainty(result, greens, samples=320, seed=seed)
        slip_held.append((found.slip_m[:, 0] < truth) & (truth < found.slip_m[:, 2]))
        moment_held.append(found.moment_nm[0] < result.moment_per_slip_n @ truth < found.moment_nm[2])
        bound.append((result.slip_m < 2 * np.sqrt(np.diag(found.covariance_m2))).mean())
    print(f"coverage: slip {np.mean(slip_held):.3f}, moment {np.mean(moment_held):.3f}")
    assert len(truths) == 200
    assert np.mean(bound) > 0.2, "positivity must matter in these trials"
    assert 0.85 < np.mean(slip_held) < 0.95
    assert 0.85 < np.mean(moment_held) < 0.95


def test_covariance_and_resolution_are_those_of_the_linear_problem():
    greens = engine()
    gnss = observed(greens)[0]
    result = gi.invert(greens, gnss, smoothing=10, positive=False, regularisation="damping")
    found = gi.uncertainty(result, greens, samples=8000)
    rows = kernel(greens, gnss) / gnss.row_sigma_m[:, None]
    covariance = np.linalg.inv(rows.T @ rows + 100 * 9 * np.eye(24))
    assert np.allclose(found.covariance_m2, found.noise_scale**2 * covariance)
    assert np.allclose(found.resolution, covariance @ rows.T @ rows)
    assert np.allclose(
        found.slip_m[:, 2] - result.slip_m, 1.645 * np.diag(found.covariance_m2) ** 0.5, rtol=0.06
    )
    for interval, value in zip(
        (found.centroid_lon, found.centroid_lat, found.centroid_depth_km), result.centroid, strict=True
    ):
        assert interval[0] < value < interval[2]


def test_intervals_are_seeded_and_widen_with_an_unexplained_misfit():
    greens = engine(rake=(-145, -55))
    result = gi.invert(greens, observed(greens, noise_factors=(4, 4)), smoothing=10)
    first, again, other = (gi.uncertainty(result, greens, samples=800, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.slip_m, again.slip_m)
    assert not np.array_equal(first.slip_m, other.slip_m)
    assert first.noise_scale == pytest.approx(4, rel=0.15)
    assert first.converged
    assert first.slip_m.min() > 0


def test_chains_that_do_not_converge_are_reported(monkeypatch):
    monkeypatch.setattr(
        posterior, "truncated_samples", lambda _m, _s, start, count, _r: np.repeat(start[:, None], count, 1)
    )
    greens = engine()
    result = gi.invert(greens, observed(greens), smoothing=10)
    with pytest.warns(gi.GeodinvWarning, match="not converged"):
        assert not gi.uncertainty(result, greens, samples=100).converged


def test_the_random_medium_has_the_von_karman_correlation():
    lags = np.array([0, 1e3, 5e3, 15e3])
    products = []
    for seed in range(30):
        medium = Perturbed(
            background=gi.Uniform(), frame=FRAME, sigma=0.1, correlation_km=5, hurst=0.3, seed=(seed,)
        )
        points = np.random.default_rng(seed).uniform(-1e5, 1e5, (300, 1, 3)) + lags[:, None] * (0.6, 0, 0.8)
        field = medium.field(points)
        products.append(field[:, :1] * field)
    r = lags[1:] / 5e3
    expected = [1, *(2**0.7 / scipy.special.gamma(0.3) * r**0.3 * scipy.special.kv(0.3, r))]
    assert np.mean(products, axis=(0, 1)) == pytest.approx(expected, abs=0.04)


def test_members_move_the_fault_by_the_stated_sigmas():
    outline = engine().outline
    options = gi.ModelError(position_sigma_km=0.5, depth_sigma_km=0.2, strike_sigma=2, dip_sigma=3)
    members = [_moved(outline, outline, options, np.random.default_rng(seed)) for seed in range(200)]
    spread = np.std([[*m.corners[0, :2].mean(axis=0), m.strike[0], m.dip[0]] for m in members], axis=0)
    assert spread == pytest.approx([500, 500, 200, 2, 3], rel=0.15)


def test_a_prediction_covariance_accounts_for_a_misplaced_fault():
    gnss, random = stations(50, sigma_m=0.001), np.random.default_rng(0)
    greens = gi.HalfSpace(gi.Earth(), fault(patch_km=4.0), gnss)
    truth = asperity(patches_of(greens))
    error = gi.ModelError(
        members=12, velocity_sigma=0, dip_sigma=3, depth_sigma_km=0.2, position_sigma_km=0.2
    )
    trials = []
    for _ in range(12):
        moved = _moved(patches_of(greens), greens.outline, error, random)
        signal = greens.predict(moved, np.outer(truth, (0, -1)), gnss.observations)
        data = gnss.with_values(signal + noise(gnss, random))
        for model_error in (None, error):
            result = gi.invert(greens, data, smoothing=3, model_error=model_error)
            found = gi.uncertainty(result, greens, samples=320)
            held = (found.slip_m[:, 0] < truth) & (truth < found.slip_m[:, 2])
            trials.append([held.mean(), found.noise_scale, relative_error(result.slip_m, truth)])
    (held, scale, miss), (held_with, scale_with, miss_with) = np.reshape(trials, (12, 2, 3)).mean(axis=0)
    assert abs(held_with - 0.9) < abs(held - 0.9)
    assert scale_with < 1.2 < 2 < scale
    assert miss_with < miss


def test_perturbed_earths_give_errors_that_grow_with_the_signal():
    gnss = observed(engine())[0]
    greens = gi.FiniteElements(gi.Earth(), fault(), gnss, accuracy="draft", size_factor=2)
    result = gi.invert(greens, smoothing=10, model_error=gi.ModelError(members=2))
    modes = result.fits["gnss"].error_modes_m
    assert modes.shape == (90, 2)
    assert 0.01 < np.linalg.norm(modes) / np.linalg.norm(gnss.values_m) < 0.2
    assert abs(np.corrcoef(modes.T)[0, 1]) < 0.99

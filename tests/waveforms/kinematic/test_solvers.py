"""The solvers of the rupture in time, against dense matrices and textbook routines."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from geodinv import GeodinvWarning, SolverError
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.regularisation.priors import k2_correlation
from geodinv.waveforms import Event, Processing, Stations, Waveforms
from geodinv.waveforms.kinematic import admm
from geodinv.waveforms.kinematic.rupture import pulses
from geodinv.waveforms.kinematic.splittings import Truncated, WithPrior, leading_vectors
from geodinv.waveforms.mufex import search as mufex_search
from geodinv.waveforms.source.convolution import Convolution
from geodinv.waveforms.source.delays import Series
from geodinv.waveforms.traces.misfit import waveform_fit

seeds = st.integers(0, 10**6)


def random_problem(seed, steps=5, columns=7, traces=4, samples=18):
    """Kernels that never return to zero, as with a static offset, and ragged windows."""
    random = np.random.default_rng(seed)
    kernel = random.normal(size=(samples + steps - 1, traces, columns)).cumsum(axis=0)
    operator = Convolution(kernel, random.random((samples, traces)) > 0.2)
    rows = [
        kernel[i : i + steps, trace][::-1].ravel() * operator.window[i, trace]
        for i, trace in np.ndindex(samples, traces)
    ]
    dense = np.array(rows)
    data = dense @ np.maximum(random.normal(size=steps * columns), 0) + 3 * random.normal(size=len(dense))
    return operator, dense, data.reshape(samples, traces) * operator.window, random


def blank(times, quantity="displacement"):
    processing = Processing(band_hz=(0, 0.5), quantity=quantity)
    return Waveforms.blank(Event(lon=0, lat=0, depth_km=5), Stations(("A",), [0.1], [0]), times, processing)


@given(seeds, st.integers(1, 6), st.integers(2, 12))
def test_convolution_equals_its_matrix(seed, steps, samples):
    operator, dense, data, random = random_problem(seed, steps=steps, samples=samples)
    x = random.normal(size=(*operator.shape, 2))
    np.testing.assert_allclose(operator.apply(x).reshape(-1, 2), dense @ x.reshape(-1, 2), atol=1e-10)
    np.testing.assert_allclose(operator.apply_transposed(data).ravel(), data.ravel() @ dense, atol=1e-8)
    np.testing.assert_allclose(operator.energies().ravel(), (dense**2).sum(axis=0), atol=1e-8)


@given(seeds, st.sampled_from([0.1, 1, 30]), st.sampled_from([0, 1, 1000]))
def test_slip_rates_are_those_of_lawson_and_hanson(seed, smoothing, static_weight):
    operator, dense, data, random = random_problem(seed)
    steps, columns = operator.shape
    precision = smoothing**2 * np.linalg.inv(k2_correlation(10 * random.random((columns, 2)), 10, 10))
    static = static_weight * random.normal(size=(2, columns))
    offsets = static @ random.random(columns)
    prior = np.kron(np.eye(steps), scipy.linalg.cholesky(precision))
    expected = nnls(
        np.vstack([dense, prior, np.tile(static, steps)]),
        np.concatenate([data.ravel(), np.zeros(len(prior)), offsets]),
        maxiter=10**4,
    )[0]
    found = admm.solve(WithPrior(operator, data, precision, Quadratic.of_rows(static, offsets)))
    assert found.min() >= 0
    np.testing.assert_allclose(found.ravel(), expected, atol=2e-3 * expected.max())


@given(seeds, st.sampled_from([0.03, 0.2]), st.sampled_from([0, 100]))
def test_truncation_is_that_of_the_augmented_matrix(seed, fraction, static_weight):
    operator, dense, data, random = random_problem(seed)
    left, singular, right = np.linalg.svd(dense, full_matrices=False)
    kept = singular >= fraction * singular[0]
    static = static_weight * random.random((1, operator.shape[1]))
    rows = np.vstack([np.where(kept, singular, singular[0])[:, None] * right, np.tile(static, 5)])
    expected = nnls(rows, np.append(kept * (data.ravel() @ left), static.sum()), maxiter=10**4)[0]
    problem = Truncated(operator, data, fraction, Quadratic.of_rows(static, static.sum(axis=1)))
    assert problem.rank == kept.sum()
    np.testing.assert_allclose(admm.solve(problem).ravel(), expected, atol=1e-4 * expected.max() + 1e-9)


def test_leading_vectors_are_found_without_the_rest():
    operator, dense, *_ = random_problem(0, steps=12, columns=40, traces=12, samples=50)
    _, singular, right = np.linalg.svd(dense, full_matrices=False)
    power, vectors = leading_vectors(operator, 0.02)
    assert 30 < len(power) == (singular >= 0.02 * singular[0]).sum() < 200
    np.testing.assert_allclose(np.sqrt(power), singular[: len(power)], rtol=1e-4)
    assert np.linalg.norm(right[len(power) :] @ vectors, 2) < 0.02


def test_a_solve_that_is_cut_short_says_so(monkeypatch):
    operator, _, data, _ = random_problem(1)
    problem = WithPrior(operator, data, np.eye(7), Quadratic(np.zeros((7, 7)), np.zeros(7)))
    monkeypatch.setattr(admm, "_MOST_ITERATIONS", 3)
    with pytest.raises(SolverError, match="did not converge"):
        admm.solve(problem)
    monkeypatch.setattr(admm, "_USABLE", 10.0)
    with pytest.warns(GeodinvWarning, match="converged only"):
        admm.solve(problem)


@given(seeds, st.lists(st.integers(1, 5), min_size=1, max_size=4))
def test_grid_search_equals_one_least_squares_per_model(seed, shape):
    random = np.random.default_rng(seed)
    trials = [random.normal(0.5, 1, (count, 20)) for count in shape]
    data, expected = random.normal(1, 1, 20), {}
    for pick in itertools.product(*map(range, shape)):
        columns = np.column_stack([block[i] for block, i in zip(trials, pick, strict=True)])
        slip, misfit, *_ = np.linalg.lstsq(columns, data)
        if (slip > 0).all() and pick[0] != 1:
            expected[pick] = (1 - misfit[0] / (data @ data), *slip)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mufex_search, "_BLOCK", 7)
        found, physical = mufex_search.search(trials, data, 0.8, lambda pick: pick[0] != 1)
    best = max((row[0] for row in expected.values()), default=0)
    order = sorted((pick for pick, row in expected.items() if row[0] >= 0.8 * best), key=expected.get)[::-1]
    assert physical == len(expected)
    assert list(map(tuple, found.trial)) == order
    for pick, fit, slip in zip(order, found.variance_reduction, found.slip_m, strict=True):
        np.testing.assert_allclose([fit, *slip], expected[pick], rtol=1e-8)


def test_grid_search_keeps_the_best_of_too_many_and_skips_singular_models(monkeypatch):
    random = np.random.default_rng(0)
    block = random.normal(1, 1, (30, 20))
    arguments = ([block, block], random.normal(1, 1, 20), 0.01, lambda pick: pick[0] >= 0)
    everything = mufex_search.search(*arguments)[0]
    assert (everything.trial[:, 0] != everything.trial[:, 1]).all()
    monkeypatch.setattr(mufex_search, "MOST_KEPT", 10)
    monkeypatch.setattr(mufex_search, "_BLOCK", 50)
    few = mufex_search.search(*arguments)[0]
    np.testing.assert_allclose(few.variance_reduction, everything.variance_reduction[:10])


@given(st.floats(-3, 7), st.sampled_from([0.05, 0.4, 0.5]))
def test_a_delayed_sine_at_the_high_corner_is_right_to_a_thousandth(delay, dt):
    data = blank(2 + dt * np.arange(30))
    times = Series.times_for(data, -3, 7)
    found = Series(np.sin(np.pi * times)[None, None], times).delayed(0, data.times_s, delay)
    np.testing.assert_allclose(found[0], np.sin(np.pi * (data.times_s - delay)), atol=1e-3)


@given(st.floats(-2, 9), st.floats(0, 4))
def test_pulses_keep_their_slip_and_their_time(onset, rise):
    slip = np.array([[1.0, 0.5], [2.0, 0.0]])
    times, increments = pulses(np.array([1, 1]), slip, np.full(2, onset), rise, 3, 0.1)
    np.testing.assert_allclose(increments.sum(axis=0), [[0, 0], [3, 0.5], [0, 0]], atol=1e-12)
    assert np.average(times, weights=increments[:, 1, 0]) == pytest.approx(onset + rise / 2, abs=0.0501)


def test_measures_of_fit_by_hand():
    times = np.arange(0, 20, 0.05)
    sine, cosine = np.sin(np.pi * times / 2), np.cos(np.pi * times / 2)
    fit = waveform_fit(
        blank(times).with_values(np.tile(sine, (3, 1))), np.array([sine / np.e, -sine, cosine])
    )
    np.testing.assert_allclose(fit.trace_correlation, [1, -1, 0], atol=1e-9)
    np.testing.assert_allclose(fit.trace_variance_reduction, [1 - (1 - 1 / np.e) ** 2, -3, -1])
    assert (fit.correlation, fit.peak_bias, fit.peak_error) == pytest.approx((0, 1 / 3, 3**-0.5), abs=1e-9)


@pytest.mark.parametrize(("quantity", "ratio"), [("displacement", 0.5), ("velocity", 1.0)])
def test_peaks_are_those_of_velocity(quantity, ratio):
    times = np.arange(0, 8, 0.01)
    data = blank(times, quantity).with_values(np.tile(np.sin(np.pi * times / 2), (3, 1)))
    fit = waveform_fit(data, np.tile(np.sin(np.pi * times), (3, 1)))
    np.testing.assert_allclose(fit.trace_peak_ratio, ratio, rtol=1e-3)

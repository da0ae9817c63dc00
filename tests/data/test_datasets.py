from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from support import relative_error
from support.earthquake import stations, track

import geodinv as gi
from geodinv.data.noise import Whitener
from geodinv.data.vecchia import sparse_inverse_factor


def covariance_of(whitener, count):
    colour = whitener.colour(np.eye(count))
    return colour @ colour.T


def test_station_noise_has_its_correlations_and_skips_missing_components():
    given = replace(
        stations(2),
        displacement_m=[[1, 2, 3], [4, np.nan, 6]],
        sigma_m=[[1, 2, 3], [1, np.nan, 2]],
        correlation=[[0.5, 0.2, -0.1], [0.9, 0.25, 0.9]],
    )
    expected = np.zeros((5, 5))
    expected[:3, :3] = [[1, 1, 0.6], [1, 4, -0.6], [0.6, -0.6, 9]]
    expected[3:, 3:] = [[1, 0.5], [0.5, 4]]
    assert np.allclose(covariance_of(given.whitener(), 5), expected)
    assert np.allclose(
        covariance_of(given.whitener(np.arange(5.0)), 5), expected + np.diag(np.arange(5) ** 2)
    )
    assert given.values_m.tolist() == [1, 2, 3, 4, 6]
    assert given.observations.direction.argmax(axis=1).tolist() == [0, 1, 2, 0, 2]
    assert given.select(np.array([False, True])).values_m.tolist() == [4, 6]


def test_modelled_covariance_falls_with_true_distance_across_the_antimeridian():
    model = gi.ExponentialCovariance(sigma_m=0.01, length_km=10, nugget_m=0.002)
    points = gi.Insar(
        name="a", lon=[179.95, -179.95], lat=[0, 0], los_m=[0, 0], look=[0, 0, 1], covariance=model
    )
    shared = 1e-4 * np.exp(-1.1132)
    assert np.allclose(covariance_of(points.whitener(), 2), [[1.04e-4, shared], [shared, 1.04e-4]], rtol=1e-4)


@given(st.integers(1, 12), st.integers(0, 99), st.booleans())
def test_whitener_operations_agree_with_the_covariance(count, seed, dense):
    random = np.random.default_rng(seed)
    root = random.normal(size=(count, count + 3))
    covariance = root @ root.T if dense else np.diag((root**2).sum(axis=1))
    whitener = Whitener.of_covariance(covariance) if dense else Whitener.of_sigmas(np.diag(covariance) ** 0.5)
    precision = np.linalg.inv(covariance)
    assert np.allclose(whitener.apply_transposed(whitener.apply(np.eye(count))), precision)
    assert np.allclose(whitener.precision_diagonal, np.diag(precision))


@pytest.mark.parametrize(("length_km", "nugget_m"), [(2, 0), (30, 0), (5, 0.002)])
def test_sparse_inverse_gives_the_exact_generalised_least_squares(length_km, nugget_m):
    random = np.random.default_rng(0)
    points = random.uniform(-25e3, 25e3, (1200, 2))
    model = gi.ExponentialCovariance(sigma_m=0.006, length_km=length_km)
    exact = Whitener.of_covariance(model.at(cdist(points, points)) + nugget_m**2 * np.eye(1200))
    sparse = Whitener(*sparse_inverse_factor(points, model.at, np.full(1200, nugget_m**2)))
    design = 0.1 * np.exp(-cdist(points, random.uniform(-15e3, 15e3, (12, 2)), "sqeuclidean") / 6e3**2)
    values = design.sum(axis=1) + exact.colour(random.normal(size=1200))
    (found, found_sigma), (expected, sigma) = (
        (
            np.linalg.lstsq(rows := w.apply(design), w.apply(values))[0],
            np.diag(np.linalg.inv(rows.T @ rows)) ** 0.5,
        )
        for w in (sparse, exact)
    )
    assert np.allclose(sparse.colour(sparse.apply(design)), design)
    assert sparse.factor.nnz <= 31 * 1200
    assert (np.abs(found - expected) < 0.2 * sigma).all()
    assert relative_error(found_sigma, sigma) < 0.02


def test_a_dense_track_forms_no_dense_covariance_and_keeps_its_noise_model():
    dense = track(4100)
    assert dense.whitener().factor.nnz <= 31 * 4100
    assert dense.with_values(np.ones(4100)).whitener() is dense.whitener()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariance": np.eye(3)}, "give a 10 x 10 matrix"),
        ({"covariance": np.ones((10, 10))}, "not positive definite at row 2"),
        ({"covariance": np.tril(np.ones((10, 10)))}, "not symmetric"),
        ({"covariance": None}, "noise is not given"),
        ({"covariance": None, "sigma_m": 0.0}, "give a positive value"),
        ({"look": [0.6, 0, -0.8]}, "points down"),
        ({"look": [1, 1, 1]}, "unit vectors"),
        ({"los_m": [np.nan] * 10}, "finite"),
        ({"weight": 0}, "weight is 0"),
    ],
)
def test_bad_tracks_are_refused(changes, message):
    with pytest.raises(gi.InputError, match=message):
        replace(track(10), **changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sigma_m": [[1, 1, 0]]}, "up sigma is 0 at S00"),
        ({"displacement_m": [[np.nan] * 3]}, "no measured component"),
        ({"correlation": [[0.9, 0.9, -0.9]]}, "not positive definite"),
        ({"stations": ["A", "B"]}, "2 station names"),
    ],
)
def test_bad_stations_are_refused(changes, message):
    with pytest.raises(gi.InputError, match=message):
        replace(stations(1), **changes)

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st

from geodinv.inverse import quadratic
from geodinv.inverse.quadratic import Quadratic
from geodinv.inverse.regularisation.priors import k2_correlation, truncation_term


@settings(max_examples=150)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 5), st.integers(0, 999))
def test_non_negative_solutions_match_lawson_and_hanson(rows, columns, decades, seed):
    random = np.random.default_rng(seed)
    left, singular, right = np.linalg.svd(random.normal(size=(rows, columns)), full_matrices=False)
    matrix, values = left * np.logspace(0, -decades, len(singular)) @ right, random.normal(size=rows)
    matrix, values = np.vstack([matrix, 1e-5 * np.eye(columns)]), np.append(values, np.zeros(columns))
    form, least = Quadratic.of_rows(matrix, values), scipy.optimize.nnls(matrix, values, maxiter=9999)[1]
    guess = np.maximum(random.normal(size=columns), 0)
    for x in (
        form.minimum(positive=True),
        form.minimum(positive=True, guess=guess),
        quadratic._descend(form, guess),
    ):
        assert x.min() >= 0
        assert np.sum((matrix @ x - values) ** 2) == pytest.approx(
            least**2, abs=1e-9 * values @ values, rel=1e-6
        )


@pytest.mark.parametrize("blur", [0.05, 5.0])
def test_large_problems_reach_the_same_minimum_from_good_and_bad_guesses(blur):
    random = np.random.default_rng(0)
    matrix = random.normal(size=(700, 600))
    values = matrix @ random.normal(1, 1, 600)
    expected = scipy.optimize.nnls(matrix, values)[0]
    guess = np.abs(expected + blur * random.normal(size=600))
    assert np.allclose(Quadratic.of_rows(matrix, values).minimum(positive=True, guess=guess), expected)


def test_truncation_gives_the_truncated_singular_value_solution():
    random = np.random.default_rng(0)
    matrix, values = random.normal(size=(30, 12)) * np.logspace(0, -3, 12), random.normal(size=30)
    area = random.uniform(1, 4, 12)
    misfit = Quadratic.of_rows(matrix, values)
    found = misfit.plus(truncation_term(misfit, 0.1, np.diag(area))).minimum(positive=False)
    assert np.allclose(found, np.linalg.pinv(matrix / area**0.5, rcond=0.1) @ values / area**0.5)


@pytest.mark.parametrize(("lag_km", "scale_km"), [((3, 0), 20), ((0, 3), 10), ((9, 0), 20)])
def test_the_k2_correlation_is_the_transform_of_its_spectrum(lag_km, scale_km):
    def integrand(k):
        return 2 * k * scipy.special.j0(2 * np.pi * k * max(lag_km) / scale_km) / (1 + k**2) ** 2

    found = k2_correlation(np.array([(0, 0), lag_km]), 20, 10)
    assert np.diag(found) == pytest.approx(1)
    assert found[0, 1] == pytest.approx(scipy.integrate.quad(integrand, 0, 100, limit=500)[0], abs=1e-4)

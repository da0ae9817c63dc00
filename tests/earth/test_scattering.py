import numpy as np
import pytest
from scipy.special import kv

import geodinv as gi
from geodinv.errors import InputError

FRAME = gi.Frame(179.9, -35)


def field(points_km, **options):
    """The logarithm of the change in each of Vp, Vs and density."""
    place = *FRAME.to_geographic(1e3 * points_km), 1e3 * points_km[:, 2], 0 * points_km[:, 2]
    return np.log(
        np.divide(gi.RandomMedium(gi.Uniform(), **options).sample(*place), gi.Uniform().sample(*place))
    )


@pytest.mark.parametrize(("length_km", "hurst"), [(5.0, 0.3), (0.8, 0.8)])
def test_the_field_has_the_deviation_and_the_correlation_of_von_karman(length_km, hurst):
    options = {"seed": 1, "sigma": 0.1, "correlation_km": length_km, "hurst": hurst}
    points = np.random.default_rng(0).uniform([-10, -10, -20], [10, 10, 0], (40_000, 3)) * length_km
    vp, vs, density = field(points, **options)
    assert vs.std() == pytest.approx(0.1, rel=0.05)
    np.testing.assert_allclose([vp - vs, density], 0, atol=1e-6)
    # The shortest waves are missing, which raises all correlations alike; their decay is that of the formula.
    lags = np.array([0.5, 1, 2, 3])
    exact = lags**hurst * kv(hurst, lags)
    for axis in length_km * np.eye(3):
        found = np.array([np.corrcoef(vs, field(points + lag * axis, **options)[1])[0, 1] for lag in lags])
        np.testing.assert_allclose(found / found[0], exact / exact[0], atol=0.07)


def test_a_seed_names_one_field():
    points = np.random.default_rng(0).uniform(-50, 0, (2000, 3))
    first, again, other = (field(points, seed=seed)[1] for seed in (4, 4, 5))
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.3


@pytest.mark.parametrize(
    "bad", [{"sigma": 10}, {"hurst": 2}, {"correlation_km": 0}, {"seed": -1}, {"seed": 0.5}]
)
def test_bad_numbers_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        gi.RandomMedium(gi.Uniform(), **{"seed": 0, **bad})

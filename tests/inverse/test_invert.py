import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from support import relative_error
from support.earthquake import asperity, engine, fault, kernel, observed, patches_of, stations, track

import geodinv as gi
from geodinv.fault.surface import geographic_corners
from geodinv.inverse.problem import Problem

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::geodinv.GeodinvWarning")


def dense_covariance(dataset):
    colour = dataset.whitener().colour(np.eye(len(dataset.values_m)))
    return colour @ colour.T / dataset.weight


def five_point_laplacian(rows=4, columns=6, size_km=3):
    def second_difference(count):
        matrix = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
        matrix[0, 0] = matrix[-1, -1] = -3
        return matrix

    return (
        np.kron(second_difference(rows), np.eye(columns)) + np.kron(np.eye(rows), second_difference(columns))
    ) / size_km


def test_the_solution_is_equation_1_of_volpe():
    greens = engine()
    gnss, insar = observed(greens)
    insar = replace(insar, weight=0.3, los_m=insar.los_m + insar.ramp_matrix() @ (0.05, 1e-3, -2e-3))
    start = np.linspace(0, 1, 24)
    model = gi.SlipModel(geographic_corners(patches_of(greens)), slip_m=start, rake=np.full(24, -90))
    result = gi.invert(greens, [gnss, insar], smoothing=40, positive=False, start=model)

    g = np.block([[kernel(greens, gnss), np.zeros((90, 3))], [kernel(greens, insar), insar.ramp_matrix()]])
    w = np.linalg.inv(scipy.linalg.block_diag(dense_covariance(gnss), dense_covariance(insar)))
    d, d0 = np.pad(five_point_laplacian(), ((0, 0), (0, 3))), np.pad(start, (0, 3))
    u = np.concatenate([gnss.values_m, insar.values_m])
    expected = d0 + np.linalg.solve(g.T @ w @ g + 40**2 * d.T @ d, g.T @ w @ (u - g @ d0))
    assert np.allclose(result.slip_m, expected[:24], atol=1e-7)
    assert np.allclose(result.fits["insar"].ramp_coefficients, expected[24:], atol=1e-8)
    residual = u - g @ expected
    assert result.fits["gnss"].rms_m == pytest.approx(np.sqrt((residual[:90] ** 2).sum() / 30))
    assert result.fits["insar"].variance_reduction == pytest.approx(
        1 - (residual[90:] ** 2).sum() / (u[90:] ** 2).sum()
    )
    assert sum(fit.chi_square for fit in result.fits.values()) == pytest.approx(residual @ w @ residual)
    assert result.moment_nm == pytest.approx(30e9 * 9e6 * expected[:24].sum())


@pytest.mark.parametrize("selector", ["lcurve", "abic", "cv"])
@pytest.mark.parametrize(
    "terms", ["laplacian", "gradient", "damping", "k2", {"laplacian": 1, "damping": 0.1}]
)
def test_each_selector_and_regulariser_recovers_an_asperity(selector, terms):
    greens = engine(patch_km=1.5)
    result = gi.invert(greens, observed(greens), smoothing=selector, regularisation=terms)
    assert relative_error(result.slip_m, asperity(result.patches)) < (0.35 if terms == "damping" else 0.25)
    assert not result.warnings
    assert result.smoothing == result.tradeoff.choices[selector]
    assert result.slip_m.min() >= 0
    assert (np.diff(result.tradeoff.misfit) > -1e-6).all()
    assert (np.diff(result.tradeoff.roughness) < 1e-6).all()


def test_abic_is_the_marginal_likelihood():
    greens = engine()
    gnss = observed(greens)[0]
    curve = gi.invert(greens, gnss, positive=False).tradeoff
    g, d = kernel(greens, gnss), five_point_laplacian()
    expected = []
    for k in curve.smoothing:
        covariance = dense_covariance(gnss) + g @ np.linalg.solve(k**2 * d.T @ d, g.T)
        scale = gnss.values_m @ np.linalg.solve(covariance, gnss.values_m) / 90
        expected.append(90 * np.log(scale) + np.linalg.slogdet(covariance)[1])
    assert np.ptp(curve.abic - expected) < 1e-3


def test_scaling_all_errors_scales_the_smoothing_and_leaves_the_slip():
    greens = engine(patch_km=1.5)
    data = observed(greens)
    first, second = gi.invert(greens, data), gi.invert(greens, [replace(d, weight=0.01) for d in data])
    assert second.smoothing == pytest.approx(first.smoothing / 10)
    assert np.allclose(first.slip_m, second.slip_m)


def test_exact_data_are_fitted_exactly_and_a_missing_corner_is_reported():
    greens = engine()
    with pytest.warns(gi.GeodinvWarning, match="low end of the range"):
        result = gi.invert(greens, observed(greens, noise_factors=(0, 0)))
    assert relative_error(result.slip_m, asperity(result.patches)) < 0.01


@pytest.mark.parametrize(("span", "true", "expected"), [((-145, -55), -120, -120), ((150, 210), -170, 190)])
def test_the_rake_is_found_within_its_range(span, true, expected):
    greens = engine(rake=span)
    result = gi.invert(greens, observed(greens, rake=true), smoothing=5)
    assert np.average(result.rake, weights=result.slip_m**2) == pytest.approx(expected, abs=2)
    assert relative_error(result.slip_m, asperity(result.patches)) < 0.15


def test_only_positivity_keeps_the_rake_in_its_range():
    greens = engine(rake=(-145, -55))
    data = observed(greens, rake=-30)
    assert gi.invert(greens, data, smoothing=5).rake.max() == pytest.approx(-55)
    free = gi.invert(greens, data, smoothing=5, positive=False)
    assert free.rake[free.slip_m.argmax()] == pytest.approx(-30, abs=3)


@pytest.mark.parametrize("rake", [-90, (-145, -55)])
def test_a_tight_moment_constraint_holds(rake):
    greens = engine(rake=rake)
    data = observed(greens, rake=-70)
    wanted = 1.2 * gi.invert(greens, data, smoothing=20).moment_nm
    result = gi.invert(greens, data, smoothing=20, moment_nm=wanted, moment_sigma_nm=1e-4 * wanted)
    assert result.moment_nm == pytest.approx(wanted, rel=3e-3)


def test_truncation_alone_regularises():
    greens = engine(patch_km=1.5)
    result = gi.invert(greens, observed(greens), smoothing=0, truncation=0.02)
    unregularised = gi.invert(greens, observed(greens), smoothing=0)
    errors = [relative_error(found.slip_m, asperity(found.patches)) for found in (result, unregularised)]
    assert errors[0] < errors[1] / 2
    assert any("undetermined" in warning for warning in unregularised.warnings)
    kept = np.trace(gi.uncertainty(result, greens, samples=1000).resolution)
    singular = np.linalg.svd(Problem.of_result(result, greens).system.rows, compute_uv=False)
    assert kept == pytest.approx((singular >= 0.02 * singular[0]).sum())


def test_forbidden_patches_do_not_slip_and_the_fit_suffers():
    greens = engine()
    data = observed(greens)
    free = gi.invert(greens, data, smoothing=5)
    held = gi.invert(greens, data, smoothing=5, forbid=[gi.Box(along_km=(6, 12), down_km=(0, 3)), 23])
    assert np.flatnonzero(~held.free).tolist() == [2, 3, 23]
    assert not held.slip_m[~held.free].any()
    assert held.fits["gnss"].chi_square > 2 * free.fits["gnss"].chi_square


def test_patches_in_the_air_do_not_slip_and_add_no_moment():
    greens = engine(top_depth_km=-4.0, dip=90)
    result = gi.invert(greens, observed(greens, np.ones(24)), smoothing=1)
    assert not result.slip_m[:6].any()
    assert result.area_m2.sum() == pytest.approx(18e3 * 8e3)
    assert result.moment_nm == pytest.approx(30e9 * 18e3 * 8e3, rel=0.03)
    assert result.centroid.depth_km == pytest.approx(4, abs=0.15)


def test_a_triangulated_fault_gives_the_slip_of_the_plane():
    plane = engine(patch_km=1.5)
    data, corners = observed(plane), geographic_corners(patches_of(plane))
    surface = gi.FaultSurface(
        np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]]), depth_from="sea_level", rake=-90
    )
    expected = gi.invert(plane, data, smoothing=20)
    found = gi.invert(gi.HalfSpace(gi.Earth(), surface, data), smoothing=20)
    assert gi.slip_correlation(found, expected) > 0.99
    assert found.moment_nm == pytest.approx(expected.moment_nm, rel=0.01)


def test_heavy_smoothing_returns_a_starting_model_given_on_other_patches():
    fine, coarse = engine(patch_km=1.5), engine()
    start = gi.invert(fine, observed(fine), smoothing=20)
    result = gi.invert(coarse, observed(coarse), smoothing=1e8, start=start)
    assert np.allclose(result.slip_m, start.slip_m.reshape(4, 2, 6, 2).mean(axis=(1, 3)).ravel(), atol=1e-6)


def test_slip_correlation_is_equation_7_on_any_patches():
    coarse, fine = (geographic_corners(patches_of(engine(patch_km=size))) for size in (3.0, 1.5))
    first, second = np.random.default_rng(0).random((2, 24))

    def model(corners, slip):
        return gi.SlipModel(corners, slip_m=slip, rake=0 * slip)

    expected = first @ second / np.sqrt(first @ first * (second @ second))
    repeated = np.kron(second.reshape(4, 6), np.ones((2, 2))).ravel()
    for other in (model(coarse, second), model(fine, repeated)):
        assert gi.slip_correlation(model(coarse, first), other) == pytest.approx(expected, abs=1e-6)
    assert gi.slip_correlation(model(coarse[:12], first[:12]), model(coarse[12:], first[12:])) == 0


def test_subsets_of_the_data_solve_nothing_new(monkeypatch):
    greens = gi.HalfSpace(gi.Earth(), fault(), [observed(engine())[0], stations(5, name="more", seed=7)])
    gi.invert(greens, greens.data[0], smoothing=10)
    monkeypatch.setattr(greens, "_solve", None)
    with warnings.catch_warnings(action="ignore"):
        assert list(gi.invert(greens, smoothing=3).fits) == ["gnss", "more"]


def test_rows_too_near_the_fault_are_down_weighted_with_a_warning(monkeypatch):
    greens = engine()
    gnss = observed(greens)[0]
    spoilt = gnss.with_values(gnss.values_m + 0.05 * (gnss.site_of_row == 4))
    monkeypatch.setattr(greens, "error_per_slip", lambda rows: 0.3 * (rows.lon == gnss.lon[4]))
    with pytest.warns(gi.GeodinvWarning, match=r"1 site\(s\) lie too near the fault for the mesh \(S04\)"):
        result = gi.invert(greens, spoilt, smoothing=10)
        without = gi.invert(greens, gnss.select(np.arange(30) != 4), smoothing=10)
    assert relative_error(result.slip_m, without.slip_m) < 0.01
    assert len(result.warnings) == 1


def test_warnings_are_recorded_even_when_the_caller_ignores_them():
    greens = engine()
    with warnings.catch_warnings(record=True, action="ignore") as shown:
        assert gi.invert(greens, observed(greens, noise_factors=(0, 0))).warnings
    assert not shown


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"smoothing": "gcv"}, "choose from 'lcurve'"),
        ({"smoothing": -1}, "zero or more"),
        ({"smoothing": float("nan")}, "zero or more"),
        ({"regularisation": "tv"}, "choose from 'laplacian'"),
        ({"regularisation": {"k2": 0}}, "no term"),
        ({"moment_nm": 6.3}, "newton metres"),
        ({"moment_sigma_nm": 1e17}, "without moment_nm"),
        ({"truncation": 10}, "share of the largest"),
        ({"forbid": [24]}, "from 0 to 23"),
        ({"forbid": range(24)}, "no patch is left"),
        ({"forbid": gi.Box(along_km=(0, 1), down_km=(0, 1))}, "centre of no patch"),
        ({"data": []}, "no data"),
        ({"data": [stations(), stations()]}, "two datasets are named"),
        ({"data": stations()}, "every displacement is zero"),
        ({"patches": gi.HalfSpace(gi.Earth(), fault(lon=21)).outline}, "another fault"),
    ],
)
def test_bad_choices_are_refused(keywords, message):
    with pytest.raises(gi.InputError, match=message):
        gi.invert(engine(), **{"data": observed(engine())} | keywords)


@given(
    sites=st.sampled_from([1, 2, 8]),
    points=st.sampled_from([0, 4, 20]),
    shape=st.sampled_from([{"patch_km": 30}, {"patch_km": 6}, {"patch_km": 6, "rake": (-170, -10)}]),
    scale=st.sampled_from([1e-3, 1, 1e3]),
    keywords=st.fixed_dictionaries(
        {},
        optional={
            "smoothing": st.sampled_from([0, 1e-9, 1e9, "abic", "cv"]),
            "positive": st.just(False),
            "regularisation": st.sampled_from(["gradient", "damping", "k2"]),
            "truncation": st.just(0.1),
            "moment_nm": st.just(3e18),
            "robust": st.just(True),
            "estimate_weights": st.just(True),
        },
    ),
)
def test_any_small_problem_gives_finite_slip_or_a_clear_refusal(sites, points, shape, scale, keywords):
    data = [stations(sites), track(points)] if points else [stations(sites)]
    greens = gi.HalfSpace(gi.Earth(), fault(**shape), data)
    with suppress(gi.InputError):
        result = gi.invert(greens, [d.with_values(scale * d.values_m) for d in observed(greens)], **keywords)
        assert np.isfinite(
            [*result.slip_m, *result.rake, *result.resolution, *result.centroid, result.mw]
        ).all()
        assert all(np.isfinite([fit.rms_m, fit.weight, fit.chi_square]).all() for fit in result.fits.values())

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.earthquake import FRAME, asperity, engine, fault, observed, patches_of, stations, track

import geodinv as gi
from geodinv.inverse.lcurve import LCurve
from geodinv.inverse.review.slip import slip_findings

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")


POWER = np.geomspace(1e-14, 1, 60)


def diagonal(signal):
    """The exact curve for modes of `POWER`, each with some signal over noise of 1."""
    k = np.geomspace(1e-6, 1e3, 400)[:, None]
    return LCurve(
        k[:, 0], (k**2 / (POWER + k**2)) ** 2 @ (signal + 1), POWER / (POWER + k**2) ** 2 @ (signal + 1)
    )


def curve_of(result):
    scan = result.tradeoff
    return LCurve(scan.smoothing, scan.misfit**2, scan.roughness**2).resampled()


@pytest.mark.parametrize("positive", [True, False])
def test_the_slope_needs_no_differences(positive):
    curve = curve_of(gi.invert(engine(), observed(engine()), positive=positive))
    by_differences = -np.gradient(np.log(curve.misfit)) / np.gradient(np.log(curve.roughness))
    assert curve.flatness[200:-10] == pytest.approx(by_differences[200:-10], rel=0.1)


def test_the_default_is_the_greatest_curvature_and_that_adds_up_to_the_turn():
    result = gi.invert(engine(), observed(engine()))
    scan = result.tradeoff
    assert np.abs(np.log(scan.smoothing / result.smoothing)).argmin() == pytest.approx(
        scan.curvature.argmax(), abs=1
    )
    curve = diagonal(1e4 * POWER**2)
    x, y = 5 * np.log(curve.misfit) / curve.flatness.max(), np.log(curve.roughness) / 2
    arc = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    assert np.trapezoid(curve.curvature(1e-4), arc) == pytest.approx(np.arctan(10), rel=0.02)


@settings(max_examples=8)
@given(st.integers(0, 1000), st.floats(0.3, 3), st.floats(-3, 3))
def test_the_corner_and_the_peak_hardly_depend_on_the_patches(seed, slip_m, dip):
    """A shallow fault under many sites, a little misplaced: fine patches can go on fitting its error."""
    true = gi.HalfSpace(gi.Earth(), fault(top_depth_km=0.3, patch_km=1), [stations(), track(300)])
    data = observed(true, slip_m * asperity(patches_of(true)), seed=seed)
    lon, lat = FRAME.to_geographic([200, 0])
    assumed = fault(top_depth_km=0.3, dip=50 + dip, lon=lon, lat=lat)
    results = [
        gi.invert(gi.HalfSpace(gi.Earth(), replace(assumed, patch_km=km), data)) for km in (None, 2, 1)
    ]
    smoothing, peak = np.transpose([(result.smoothing, result.peak_slip_m) for result in results])
    assert smoothing.max() < 1.6 * smoothing.min() and peak.max() < 1.15 * peak.min()
    assert peak[0] == pytest.approx(slip_m, rel=0.2)


def test_a_misfit_that_dwarfs_the_signal_does_not_smooth_the_slip_away():
    """One very precise station beside the fault moves the wrong way."""
    greens = gi.HalfSpace(gi.Earth(), fault(top_depth_km=0.1), [stations(), track(300)])
    gnss, insar = observed(greens)
    moved, sigma_m = gnss.displacement_m.copy(), gnss.sigma_m.copy()
    near = np.linalg.norm(moved, axis=1).argsort()[-2]
    moved[near] *= -0.5 / np.linalg.norm(moved[near])
    sigma_m[near] /= 100
    result = gi.invert(greens, [replace(gnss, displacement_m=moved, sigma_m=sigma_m), insar])
    assert result.smoothing < 2 * result.tradeoff.choices["abic"]
    assert result.moment_nm > 0.5 * gi.invert(greens, [gnss, insar]).moment_nm


def test_the_range_says_what_inversions_at_its_ends_give():
    data = observed(engine(patch_km=1.5))
    result = gi.invert(engine(patch_km=1.5), data)
    span = result.tradeoff.span
    assert span.smoothing[0] < result.smoothing <= span.smoothing[1]
    ends = [gi.invert(engine(patch_km=1.5), data, smoothing=k) for k in span.smoothing]
    assert sorted(end.peak_slip_m for end in ends) == pytest.approx(span.peak_slip_m, rel=0.02)
    assert sorted(end.moment_nm for end in ends) == pytest.approx(span.moment_nm, rel=0.02)


def test_the_range_reaches_the_last_of_two_bends():
    smooth, sharp = 300.0 * (POWER > 0.3), 8.0 * (np.abs(np.log10(POWER) + 5) < 0.3)
    assert 0.03 < diagonal(smooth + sharp).end_of_bend(1e-3) < 0.3
    assert 3e-4 < diagonal(30 * sharp).end_of_bend(1e-4) < 3e-3


@pytest.mark.parametrize(("factor", "said"), [(3, False), (100, True)])
def test_a_wide_range_that_moves_the_peak_is_no_single_corner(factor, said):
    result = gi.invert(engine(patch_km=1.5), observed(engine(patch_km=1.5)))
    scan = replace(result.tradeoff, allowed=(result.smoothing, result.smoothing * factor))
    found = [finding.message for finding in slip_findings(replace(result, tradeoff=scan), np.full(96, -90))]
    assert (
        found == [f"the L-curve has no single corner: {scan.span}; report that range with the result"] * said
    )

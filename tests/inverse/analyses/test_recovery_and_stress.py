from functools import cache

import numpy as np
import pytest
from support import relative_error
from support.earthquake import FRAME, engine, fault, observed

import geodinv as gi
from geodinv.fault.surface import geographic_corners
from geodinv.study.analysis import AnalysisSection, solve
from geodinv.study.document import Section, read_document
from geodinv.study.inversion import InversionSection

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")


@cache
def result():
    return gi.invert(engine(), observed(engine()), smoothing=2)


def uniform_slip(**changes):
    plane = fault(**changes)
    outline = gi.HalfSpace(gi.Earth(), plane).outline
    return gi.SlipModel(geographic_corners(outline), slip_m=[1.0], rake=[plane.rake], depth_from="sea_level")


def test_large_squares_come_back_and_squares_finer_than_the_patches_do_not():
    large, small = (gi.checkerboard(result(), engine(), size_km=size, slip_m=2.0) for size in (6, 2))
    assert large.true_slip_m @ large.patches.area_m2 == pytest.approx(18e3 * 12e3)
    assert large.correlation > 0.97
    assert small.correlation < 0.8


def test_a_spike_comes_back_in_its_place_and_blurs_with_depth():
    shallow, deep = (
        gi.spike(result(), engine(), along_km=10.5, down_km=down, size_km=3, slip_m=0.1)
        for down in (1.5, 10.5)
    )
    centres = shallow.patches.plane_centres_km
    assert np.average(centres, axis=0, weights=shallow.true_slip_m) == pytest.approx([10.5, 1.5])
    assert shallow.correlation > deep.correlation
    with pytest.raises(gi.InputError, match="misses the fault"):
        gi.spike(result(), engine(), along_km=40, down_km=1)


def test_inverting_in_the_wrong_earth_recovers_less():
    wrong = engine().with_earth(gi.Earth(velocity=gi.Uniform(poisson=0.49)))
    right, simpler = (
        gi.checkerboard(result(), engine(), size_km=6, invert_in=other) for other in (None, wrong)
    )
    assert simpler.correlation < right.correlation - 0.01


def test_stress_beside_a_long_strike_slip_fault_is_that_of_screw_dislocations():
    source = uniform_slip(strike=0, dip=90, rake=0, top_depth_km=0, length_km=1500, width_km=10)
    greens = gi.HalfSpace(gi.Earth(), source)
    found = gi.coulomb_slice(source, greens, depth_km=4, width_km=30, spacing_km=6)
    x = FRAME.to_local(found.lon, found.lat)[..., 0]
    expected = -30e9 / (2 * np.pi) * (6e3 / (x**2 + 6e3**2) + 14e3 / (x**2 + 14e3**2))
    assert relative_error(found.shear_pa, expected) < 0.01
    assert np.abs(found.normal_pa).max() < 0.01 * np.abs(expected).max()


@pytest.mark.parametrize("rake", [-90, 90, 0, 130])
def test_slip_unloads_its_own_fault_and_loads_what_lies_beyond_its_tip(rake):
    source = uniform_slip(rake=rake, strike=0)
    greens = gi.HalfSpace(gi.Earth(), source)
    beyond = gi.coulomb_on(source, greens, fault(rake=rake, strike=0, lat=40.2, patch_km=6))
    beside = gi.coulomb_on(source, greens, fault(rake=rake, strike=0, lon=20.005, patch_km=6))
    assert (beside.shear_pa < 0).all()
    assert (beyond.shear_pa[[0, 3]] > 0).all()


def test_normal_stress_is_positive_where_the_rock_is_stretched():
    """The east side of a left-lateral fault striking north moves north, away from the rock behind it."""
    source = uniform_slip(strike=0, dip=90, rake=0)
    found = gi.coulomb_slice(
        source, gi.HalfSpace(gi.Earth(), source), strike=90, friction=0.6, width_km=28, spacing_km=4
    )
    assert found.normal_pa[0, 4] > 0 > found.normal_pa[-1, 4]
    assert np.allclose(found.coulomb_pa, found.shear_pa + 0.6 * found.normal_pa)


@pytest.mark.slow
def test_finite_element_coulomb_stress_is_within_5_percent_beyond_2_km():
    source = result().slip_model
    exact, meshed = (kind(gi.Earth(), fault()) for kind in (gi.HalfSpace, gi.FiniteElements))
    for depth_km in (2, 6, 12):
        expected, found = (
            gi.coulomb_slice(source, g, depth_km=depth_km, spacing_km=1.5) for g in (exact, meshed)
        )
        points = np.column_stack(
            [FRAME.to_local(found.lon.ravel(), found.lat.ravel()), -1e3 * found.depth_km.ravel()]
        )
        distance = exact.outline.distance_m(points).reshape(found.lon.shape)
        error = relative_error(found.coulomb_pa[distance > 2e3], expected.coulomb_pa[distance > 2e3])
        print(f"{depth_km} km: {error:.3f}")
        assert error < 0.05
        assert np.isnan(found.coulomb_pa[distance < 300]).all()


class Choices(Section):
    inversion: InversionSection = InversionSection()
    analysis: AnalysisSection = AnalysisSection()


def read(tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    return read_document(tmp_path / "study.toml", Choices)


def test_study_keys_reach_the_inversion_and_every_analysis(tmp_path):
    gi.write_slip_model(result().slip_model, tmp_path / "start.fsp")
    study = read(
        tmp_path,
        """
        [inversion]
        smoothing = 3
        regularisation = { laplacian = 1, damping = 0.1 }
        start = "start.fsp"
        forbid = [{ along_km = [0, 3], down_km = [9, 12], segment = 1 }]
        model_error = { members = 3, velocity_sigma = 0, dip_sigma = 1 }
        [analysis]
        uncertainty = { level = 0.68, samples = 400 }
        checkerboard = true
        spike = [{ along_km = 9, down_km = 3, segment = 1, invert_in = "halfspace" }]
        [[analysis.coulomb]]
        depth_km = 7
        spacing_km = 10
        [[analysis.coulomb]]
        friction = 0.2
        [[analysis.coulomb.receiver]]
        lon = 20.3
        lat = 40
        top_depth_km = 1
        strike = 0
        dip = 60
        rake = -90
        length_km = 8
        width_km = 4
        patch_km = 4
        """,
    )
    found = solve(gi.HalfSpace(gi.Earth(), fault(), observed(engine())[0]), study.inversion, study.analysis)
    assert (found.smoothing, found.uncertainty.level) == (3, 0.68)
    assert np.flatnonzero(~found.free).tolist() == [18]
    assert np.allclose(found.start_m[found.free], result().components_m[found.free], atol=0.01)
    assert [test.kind for test in found.recoveries] == ["checkerboard", "spike"]
    assert found.coulomb[0].depth_km == pytest.approx(7)
    assert (found.coulomb[1].friction, len(found.coulomb[1].patches)) == (0.2, 2)
    assert found.fits["gnss"].error_modes_m.shape == (90, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[inversion]\nsmoothing = -2", "zero or more"),
        ("[inversion]\nsmoothing = 'l-curve'", "'lcurve', 'abic' or 'cv'"),
        ("[inversion]\nsmothing = 2", "did you mean 'smoothing'"),
        ("[inversion]\nregularisation = { laplace = 1 }", "choose from 'laplacian'"),
        ("[inversion.subdivision]\ncount = 0", "count is 0"),
        ("[inversion.model_error]\nvelocity_sigma = 10", "0.1 for 10%"),
        ("[[inversion.forbid]]\nalong_km = [3, 1]\ndown_km = [0, 1]", "the smaller first"),
        ("[analysis]\nuncertainty = { level = 90 }", "level"),
        ("[analysis]\nspike = { along_km = 3 }", "both along_km and down_km"),
        ("[analysis.checkerboard]\nsize = 3", "did you mean 'size_km'"),
    ],
)
def test_bad_study_keys_are_refused_as_the_file_is_read(tmp_path, text, message):
    with pytest.raises(gi.InputError, match=message):
        read(tmp_path, text)

"""Each mistake is made in a sound synthetic study. It must be the first finding, and mostly the only one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.earthquake import asperity, engine, fault, observed, patches_of, stations, track

import geodinv as gi
from geodinv.fault.surface import geographic_corners
from geodinv.inverse.review.findings import SYMPTOMS
from geodinv.inverse.review.slip import slip_findings

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
GNSS, INSAR = observed(engine())


def only(warnings):
    (warning,) = warnings
    return warning


def reviewed(*, earth=None, faults=None, data=GNSS, **keywords):
    return gi.review(gi.HalfSpace(earth or gi.Earth(), faults or fault(), data), **keywords)


def layers(tops, vp, vs=None):
    vs = np.array(vp) / 1.75 if vs is None else vs
    return gi.Layers(top_depth_km=tops, vp_km_s=vp, vs_km_s=vs, density_kg_m3=[2700] * len(vp))


def test_a_finding_hides_only_less_serious_ones():
    order = list(SYMPTOMS)
    assert all(order.index(symptom) > order.index(kind) for kind in order for symptom in SYMPTOMS[kind])


@settings(max_examples=15)
@given(
    st.integers(0, 1000), st.floats(0.3, 4), st.floats(0.7, 1.8), st.floats(-2, 2), st.sampled_from([1, 2])
)
def test_a_sound_study_with_a_slightly_wrong_dip_has_no_finding(seed, slip_m, noise, dip, count):
    true = engine(patch_km=1.5)
    data = observed(true, slip_m * asperity(patches_of(true)), seed=seed, noise_factors=(noise, noise))
    assert gi.invert(gi.HalfSpace(gi.Earth(), fault(dip=50 + dip, patch_km=2), data[:count])).warnings == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda moved: moved[:, [1, 0, 2]], "east and north swapped"),
        (lambda moved: moved * (1, 1, -1), "the sign of up flipped"),
        (lambda moved: moved * (-1, 1, 1), "the sign of east flipped"),
        (lambda moved: moved * (-1, -1, 1), "the signs of east and north flipped"),
        (lambda moved: moved + np.array([0, -0.06, 0]), "-60 mm north"),
    ],
)
@pytest.mark.parametrize("others", [[], [INSAR]], ids=["alone", "joint"])
def test_the_cause_of_a_poor_fit_is_found_by_undoing_it(change, words, others):
    wrong = replace(GNSS, displacement_m=change(GNSS.displacement_m))
    assert words in only(gi.invert(engine(), [wrong, *others]).warnings)


@pytest.mark.parametrize("factor", [0.1, 10])
def test_centimetres_for_millimetres_in_one_dataset(factor):
    wrong = replace(GNSS, displacement_m=factor * GNSS.displacement_m, sigma_m=factor * GNSS.sigma_m)
    larger, smaller = ("gnss", "insar")[:: 1 if factor > 1 else -1]
    warning = only(gi.invert(engine(), [wrong, INSAR]).warnings)
    assert warning.startswith(f"{larger} needs about") and f"times the slip that {smaller} does" in warning


@pytest.mark.parametrize("rake", [0, -170, 180])
def test_a_wrong_rake(rake):
    assert "a rake near" in only(gi.invert(engine(), observed(engine(), rake=rake)).warnings)


def test_an_orbital_ramp_that_is_not_solved_for():
    tilted = replace(INSAR, los_m=INSAR.los_m + INSAR.ramp_matrix() @ (0, 0.006, 0.004), ramp="offset")
    assert 'set ramp = "linear"' in only(gi.invert(engine(), [GNSS, tilted]).warnings)


def test_sigmas_that_are_far_too_small():
    warning = only(gi.invert(engine(), observed(engine(), noise_factors=(12,))).warnings)
    assert "far above the sigmas" in warning and "sigmas are too small" in warning


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("factor", [1, 4])
def test_noise_is_not_taken_for_slip_even_if_its_sigmas_are_too_small(seed, factor):
    noise = observed(engine(), np.zeros(24), seed=seed, noise_factors=(factor, factor))
    try:
        first = gi.invert(engine(), noise).warnings[0]
    except gi.InputError as error:
        first = str(error)
    assert "no slip" in first or "no more of the data than it would of noise" in first


def test_weak_slip_is_not_taken_for_noise():
    faint = observed(engine(), 0.03 * asperity(patches_of(engine())))
    assert gi.invert(engine(), faint).warnings == ()


def test_data_that_count_twice():
    some = replace(GNSS.select(np.arange(30) < 5), name="some")
    rounded = replace(some, displacement_m=some.displacement_m.round(4), lon=some.lon.round(4))
    assert "gnss and some hold the same 15 values" in only(reviewed(data=[GNSS, rounded]))
    resurveyed = replace(observed(engine(), seed=1)[0], name="again")
    assert reviewed(data=[GNSS, resurveyed]) == ()
    twice = {name: np.concatenate([getattr(INSAR, name)] * 2) for name in ("lon", "lat", "los_m", "look")}
    assert "100 site(s) repeat an earlier one" in only(reviewed(data=replace(INSAR, **twice)))


def test_one_dataset_of_zeros_among_others():
    assert "dataset insar: every displacement is zero" in only(reviewed(data=[GNSS, track()]))
    with pytest.raises(gi.InputError, match="every displacement is the same"):
        reviewed(data=track().with_values(np.full(100, 0.1)))


def test_few_data_are_enough_for_one_patch():
    two = GNSS.select(np.arange(30) < 2)
    assert "6 values at 2 site(s)" in only(reviewed(data=two))
    assert reviewed(data=two, faults=fault(patch_km=30)) == ()


def along_strike(km):
    lon, lat = gi.Frame(20, 40).to_geographic(1e3 * km * np.array([0.5, 0.75**0.5]))
    return {"lon": float(lon), "lat": float(lat)}


@pytest.mark.parametrize(
    ("other", "share"),
    [
        (along_strike(9), "50%"),
        ({"length_km": 6, "width_km": 5, "rake": 0}, "100%"),
        (along_strike(18), None),
        ({"strike": 60}, None),
        ({"strike": 210}, None),
        ({"top_depth_km": 4}, None),
    ],
)
def test_segments_that_overlap_and_those_that_only_touch_or_cross(other, share):
    found = reviewed(faults=[fault(), fault(**other)])
    assert f"cover the same area ({share}" in only(found) if share else found == ()


def test_a_file_that_holds_its_patches_twice():
    corners = geographic_corners(patches_of(engine()))
    surface = gi.FaultSurface(np.concatenate([corners, corners[:3]]), rake=-90)
    assert "3 patch(es) twice, such as 1 and 25" in only(reviewed(faults=surface))


def test_a_fault_in_radians():
    wrong = fault(strike=0.52, dip=0.87, rake=-1.57, slip_m=1)
    assert "radians" in only(gi.invert(gi.HalfSpace(gi.Earth(), wrong, GNSS)).warnings)
    with pytest.warns(gi.GeodinvWarning, match="radians"):
        gi.forward(gi.HalfSpace(gi.Earth(), wrong), [20.1], [40.1])
    assert reviewed(faults=fault(strike=3, dip=1.5, rake=90)) == ()


@pytest.mark.parametrize(
    ("medium", "words"),
    [
        (layers([0, 300, 1200], [2.5, 4, 5.5]), "depths are metres"),
        (layers([0, 2000, 6000], [4, 6, 8]), "depths are metres"),
        (layers([0, 0.002, 0.03], [4, 6, 8]), "depths are kilometres"),
        (layers([0, 2, 30], [4, 6, 8], [0.25, 0.25, 0.27]), "which column holds Vs"),
        (gi.Uniform(shear_modulus_gpa=0.03), "give GPa"),
        (layers([0, 20, 35, 120, 410, 660], [5.8, 6.5, 8, 8.1, 9.4, 10.8]), None),
        (layers([0, 0.3, 2, 75], [1.8, 3, 6, 8], [0.4, 1.2, 3.5, 4.5]), None),
    ],
)
def test_rock_that_is_not_the_earths(medium, words):
    found = reviewed(earth=gi.Earth(velocity=medium))
    assert words in only(found) if words else found == ()


def test_tomography_with_depths_in_metres():
    vp = np.array([4.0, 5, 6])[:, None, None] * np.ones((3, 2, 2))
    axes = {"easting": [19, 21], "northing": [39, 41], "depth_km": [0, 2000, 5000]}
    inner = gi.Tomography(vp_km_s=vp, vs_km_s=vp / 1.75, density_kg_m3=2700 + 0 * vp, **axes)
    assert "depths are metres" in only(reviewed(earth=gi.Earth(velocity=gi.Nested(inner, gi.Uniform()))))


@pytest.mark.parametrize(
    ("place", "words"),
    [((20, 40, -6), "above the ground"), ((20, 40, 90), "km from the fault"), ((40, 20, 6), "look swapped")],
)
def test_a_hypocentre_off_the_fault(place, words):
    hypocentre = gi.Hypocentre(**dict(zip(("lon", "lat", "depth_km"), place, strict=True)))
    assert words in only(reviewed(hypocentre=hypocentre))


def test_a_site_on_the_wrong_side_of_a_trace_casts_doubt_on_the_fault():
    lon, lat = gi.Frame(20, 40).to_geographic([[-100.0, 0]])
    moved = stations(40)
    moved = replace(moved, lon=np.append(lon[0], moved.lon[1:]), lat=np.append(lat[0], moved.lat[1:]))
    true = gi.HalfSpace(gi.Earth(), fault(top_depth_km=0, lon=2 * lon[0] - 20), moved)
    data = observed(true, np.ones(24), noise_factors=(1,))
    warning = gi.invert(gi.HalfSpace(gi.Earth(), fault(top_depth_km=0), data)).warnings[0]
    assert "S00" in warning and "its position may be what is wrong" in warning


def test_slip_too_large_for_its_area():
    true = gi.HalfSpace(gi.Earth(), fault(top_depth_km=6, length_km=1, width_km=1), stations())
    result = gi.invert(true, observed(true, np.array([40.0]), noise_factors=(1,)))
    assert "far more than in any earthquake" in result.warnings[0]


@pytest.mark.parametrize(
    ("resolution", "spike", "flagged"), [(0.1, 2, True), (0.9, 2, False), (0.1, 1, False)]
)
def test_a_peak_that_rests_on_one_unresolved_patch(resolution, spike, flagged):
    result = gi.invert(engine(), [GNSS, INSAR])
    slip_m = result.slip_m * np.where(result.slip_m == result.peak_slip_m, spike, 1)
    changed = replace(result, slip_m=slip_m, resolution=np.full(24, resolution))
    assert [finding.kind for finding in slip_findings(changed, np.full(24, -90))] == ["peak"] * flagged


def test_findings_come_most_serious_first_and_before_other_warnings():
    earth = gi.Earth(velocity=layers([0, 2000, 5000], [4, 5, 6]))
    blunder = GNSS.with_values(GNSS.values_m + 0.5 * (np.arange(90) == 40))
    greens = gi.HalfSpace(earth, fault(), [blunder, INSAR, replace(INSAR, name="copy")])
    with pytest.warns(gi.GeodinvWarning) as caught:
        warnings = gi.invert(greens, subdivision=gi.Subdivision(count=50)).warnings
    assert warnings == tuple(str(warning.message) for warning in caught)
    for warning, words in zip(warnings, ["metres", "count twice", "suspect", "not used"], strict=True):
        assert words in warning

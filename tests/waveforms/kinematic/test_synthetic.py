"""Ruptures in a uniform half-space, from synthetic records that single point sources make."""

from dataclasses import replace

import numpy as np
import pytest
from support import relative_error

import geodinv as gi
from geodinv import GeodinvWarning, InputError
from geodinv import waveforms as gw
from geodinv.data import Observations
from geodinv.fault.rake import rake_vector
from geodinv.fault.surface import geographic_corners
from geodinv.waveforms.places import displaced

pytest.importorskip("pygrt")
pytestmark = pytest.mark.filterwarnings("error::geodinv.GeodinvWarning")

# Far north and across the antimeridian, where a slip in handling the map would show.
EARTH = gi.Earth()
FAULT = gi.Fault(
    lon=179.98, lat=64, top_depth_km=4, strike=70, dip=55, rake=60, length_km=16, width_km=8, patch_km=2
)
SITES = np.array([(-7, 4), (3, -9), (9, 8), (-4, 17), (-18, -3), (-8, -16), (15, -12), (19, 3)])
STATIONS = gw.Stations(tuple("ABCDEFGH"), *displaced(FAULT.lon, FAULT.lat, *SITES.T))
LAYOUT = gi.HalfSpace(EARTH, FAULT)
PATCHES = LAYOUT.outline.grid(np.linspace(0, 1, 9), np.linspace(0, 1, 5))
ALONG, DOWN = PATCHES.plane_centres_km.T
LON, LAT = LAYOUT.frame.to_geographic(PATCHES.centre)
DEPTH = 4 + DOWN * np.sin(np.radians(55))
FIRST = int(np.hypot(ALONG - 3, DOWN - 5).argmin())
EVENT = gw.Event(lon=LON[FIRST], lat=LAT[FIRST], depth_km=DEPTH[FIRST])
BLANK = gw.Waveforms.blank(EVENT, STATIONS, np.arange(0, 24, 0.5), gw.Processing(band_hz=(0, 0.3)))
MOMENT_PER_SLIP = 30e9 * 4e6

RANGE_KM = np.hypot(ALONG - 3, DOWN - 5)
SMOOTH = np.exp(-((ALONG - 9) ** 2) / 30 - (DOWN - 4) ** 2 / 15)
EARLY, LATE = ALONG < 6, ALONG > 10
ASPERITIES = 0.5 * EARLY + 0.8 * LATE
DELAYED = np.where(LATE, 6 + np.hypot(ALONG - 10, DOWN - 4) / 3, RANGE_KM / 2.5)


def records(slip, onset, rake=60.0, rise_time_s=0.0, blank=BLANK, late_s=0.0):
    """Made with neither `FiniteFault` nor its interpolation in time."""
    sources = gw.PointSources.double_couples(
        lon=LON, lat=LAT, depth_km=DEPTH, strike=PATCHES.strike, dip=55, rake=rake, moment_nm=MOMENT_PER_SLIP
    )
    times = blank.times_s - late_s - np.broadcast_to(onset, 32)[:, None].clip(min=0)
    every = gw.LayeredWaveforms(EARTH).predict(sources, blank, times.ravel(), rise_time_s=rise_time_s)
    own = every.reshape(32, len(blank), *times.shape)[np.arange(32), :, np.arange(32)]
    return blank.with_values(np.tensordot(slip, own, 1))


@pytest.fixture(scope="module")
def source():
    return gw.FiniteFault(EARTH, FAULT, BLANK, point_spacing_km=2)


@pytest.fixture(scope="module")
def steady():
    return records(SMOOTH, RANGE_KM / 2.5, rise_time_s=1)


@pytest.fixture(scope="module")
def doublet():
    return records(ASPERITIES, DELAYED)


@pytest.fixture(scope="module")
def rupture(source, steady):
    return gw.invert_rupture(source, steady, sigma_m=0.002, duration_s=9)


def offsets(slip, sigma_m=1e-3, **keywords):
    east, north = np.meshgrid(np.linspace(-14, 14, 7), np.linspace(-14, 10, 7))
    lon, lat = displaced(FAULT.lon, FAULT.lat, east.ravel(), north.ravel())
    moved = LAYOUT.predict(PATCHES, slip[:, None] * rake_vector(60), Observations.of_vectors(lon, lat))
    sites = {"lon": lon, "lat": lat, "stations": tuple(map(str, range(49))), **keywords}
    return gi.Offsets(
        name="gnss", displacement_m=moved.reshape(-1, 3), sigma_m=np.full((49, 3), sigma_m), **sites
    )


def triangles():
    corners = geographic_corners(LAYOUT.outline.grid(np.linspace(0, 1, 5), [0, 0.5, 1]))
    return gi.FaultSurface(np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]]), rake=60)


@pytest.mark.parametrize(
    "fault",
    [FAULT, triangles(), [FAULT, replace(FAULT, lat=64.06, strike=200, rake=(-170, -110), length_km=8)]],
    ids=["rectangle", "triangles", "two segments"],
)
def test_the_waves_end_at_the_static_offset_of_okada(fault):
    blank = gw.Waveforms.blank(EVENT, STATIONS, np.arange(0, 60, 2.0), gw.Processing(band_hz=(0, 0.1)))
    source = gw.FiniteFault(EARTH, fault, blank)
    slip = np.random.default_rng(0).uniform(0.5, 1.5, len(source.patches))
    rake = np.where(source.patches.segment == 0, 60, -140)
    sites = Observations.of_vectors(STATIONS.lon, STATIONS.lat)
    static = gi.HalfSpace(EARTH, fault).predict(source.patches, slip[:, None] * rake_vector(rake), sites)
    assert relative_error(source.synthetics(blank, slip, 1.3).values[:, -1], static) < 0.03


def test_synthetics_equal_the_sum_of_delayed_point_sources(source, steady):
    made = source.synthetics(BLANK, SMOOTH, RANGE_KM / 2.5, rise_time_s=1)
    assert relative_error(made.values, steady.values) < 2e-3


def test_slip_and_its_timing_come_back_with_no_speed_assumed(rupture):
    assert rupture.fit.variance_reduction > 0.999
    assert np.corrcoef(rupture.slip_m, SMOOTH)[0, 1] > 0.97
    assert rupture.moment_nm == pytest.approx(MOMENT_PER_SLIP * SMOOTH.sum(), rel=0.03)
    assert np.abs(rupture.peak_time_s - (RANGE_KM / 2.5 + 0.5))[SMOOTH > 0.4].max() < 0.51  # One sample.
    assert rupture.centroid_time_s == pytest.approx(np.average(RANGE_KM / 2.5 + 0.5, weights=SMOOTH), abs=0.1)
    assert rupture.moment_rate_nm_s.sum() * 0.5 == pytest.approx(rupture.moment_nm)
    np.testing.assert_allclose(rupture.slip_rate_m_s.sum(axis=0) * 0.5, rupture.slip_m)


@pytest.mark.parametrize(
    "keywords", [{"sigma_m": 0.002}, {"sigma_m": 0.002, "regularisation": "laplacian"}, {"truncation": 0.003}]
)
def test_a_delayed_asperity_is_seen(source, doublet, keywords):
    found = gw.invert_rupture(source, doublet, duration_s=10, **keywords)
    assert found.fit.variance_reduction > 0.98
    assert np.nanmedian(np.abs(found.peak_time_s - DELAYED)[ASPERITIES > 0]) < 0.4


def test_the_prior_is_on_the_rate_so_sampling_does_not_change_the_answer(source, steady):
    fine = gw.Waveforms.blank(EVENT, STATIONS, np.arange(0, 24, 0.25), BLANK.processing[0])
    coarse, finer = (
        gw.invert_rupture(source, data, sigma_m=0.1, duration_s=9)
        for data in (steady, records(SMOOTH, RANGE_KM / 2.5, rise_time_s=1, blank=fine))
    )
    assert relative_error(finer.slip_m, coarse.slip_m) < 0.02 < 0.1 < relative_error(coarse.slip_m, SMOOTH)


def test_only_the_ratio_of_the_sigmas_and_weights_counts(source, steady, rupture):
    weighted = replace(steady, weight=5 * steady.weight)
    scaled = gw.invert_rupture(source, weighted, sigma_m=0.02, smoothing=0.5, duration_s=9)
    assert relative_error(scaled.increments_m, rupture.increments_m) < 1e-3


def test_samples_outside_the_windows_do_not_count(source, steady):
    window = (BLANK.times_s >= 1) & (BLANK.times_s < 14 + np.arange(24)[:, None] % 7)
    found = gw.invert_rupture(source, replace(steady, window=window), sigma_m=0.002, duration_s=9)
    assert np.corrcoef(found.slip_m, SMOOTH)[0, 1] > 0.95
    assert not found.predicted[~window].any()


def test_the_rake_is_found_within_a_range():
    source = gw.FiniteFault(EARTH, replace(FAULT, rake=(30, 130)), BLANK, point_spacing_km=2)
    found = gw.invert_rupture(source, records(SMOOTH, RANGE_KM / 2.5, rake=55), sigma_m=0.002, duration_s=9)
    assert np.average(found.rake, weights=found.slip_m) == pytest.approx(55, abs=2)
    assert found.moment_nm == pytest.approx(MOMENT_PER_SLIP * SMOOTH.sum(), rel=0.05)


def test_a_firm_moment_constraint_is_met(source, steady):
    found = gw.invert_rupture(
        source, steady, sigma_m=0.02, duration_s=9, moment_nm=1e18, moment_sigma_nm=1e14
    )
    assert found.moment_nm == pytest.approx(1e18, rel=1e-3)


def test_high_ground_moves_the_fault_and_changes_no_wave(steady, rupture):
    plateau = gi.Earth(
        topography=gi.Topography(easting=[170, 190], northing=[60, 68], height_m=np.full((2, 2), 1500))
    )
    source = gw.FiniteFault(plateau, FAULT, steady, point_spacing_km=2)
    found = gw.invert_rupture(source, steady, sigma_m=0.002, duration_s=9)
    assert relative_error(found.slip_m, rupture.slip_m) < 1e-3
    np.testing.assert_allclose(found.slip_model.corners[..., 2], rupture.slip_model.corners[..., 2] - 1.5)


def test_a_table_of_greens_functions_gives_the_same_rupture(source, steady, rupture):
    points, times = source.point_sources, np.arange(-8, 32, 0.2)
    samples = source.greens.seismograms(
        points, STATIONS, times, gw.Processing(band_hz=(0, 0.8), causal=False)
    )
    places = {"lon": points.lon, "lat": points.lat, "depth_km": points.depth_km, "stations": STATIONS}
    table = gw.TabulatedWaveforms(
        tensor_nm=points.tensor_nm[:, None],
        samples=samples[:, None],
        dt_s=0.2,
        start_s=-8,
        max_hz=0.5,
        **places,
    )
    found = gw.invert_rupture(
        gw.FiniteFault(EARTH, FAULT, steady, greens=table), steady, sigma_m=0.002, duration_s=9
    )
    assert relative_error(found.slip_m, rupture.slip_m) < 0.02


def test_static_data_give_the_slip_that_two_stations_cannot(source, steady):
    few, keywords = steady.select(steady.station > 5), {"sigma_m": 0.005, "duration_s": 9}
    with pytest.warns(GeodinvWarning, match=r"too few .* 6 trace\(s\) at 2 station"):
        alone = gw.invert_rupture(source, few, **keywords)
    joint = gw.invert_rupture(source, few, static=gi.HalfSpace(EARTH, FAULT, offsets(SMOOTH)), **keywords)
    assert relative_error(joint.slip_m, SMOOTH) < 0.05 < 0.15 < relative_error(alone.slip_m, SMOOTH)
    assert joint.fits["gnss"].rms_m < 5e-4
    assert joint.fit.variance_reduction > 0.98


@pytest.mark.parametrize(
    ("weight", "estimate", "expected"), [(1, True, 0.01), (1, False, 1), (0.5, True, 0.5)]
)
def test_understated_static_errors_are_found(source, steady, weight, estimate, expected):
    exact = offsets(SMOOTH, sigma_m=2e-4, weight=weight)
    noisy = exact.with_values(exact.values_m + np.random.default_rng(0).normal(0, 2e-3, 147))
    static = gi.HalfSpace(EARTH, FAULT, noisy)
    found = gw.invert_rupture(
        source, steady, sigma_m=0.01, duration_s=9, static=static, estimate_weights=estimate
    )
    assert found.fits["gnss"].weight == pytest.approx(expected, rel=0.4)


def test_static_data_of_the_wrong_sign_are_named(source, steady):
    static = gi.HalfSpace(EARTH, FAULT, offsets(-SMOOTH, sigma_m=0.01))
    with pytest.warns(GeodinvWarning, match="gnss disagrees"):
        gw.invert_rupture(source, steady, sigma_m=0.01, duration_s=9, static=static)


def test_records_of_the_wrong_sign_are_refused(source, steady):
    with pytest.raises(InputError, match="no slip along this rake"):
        gw.invert_rupture(source, steady.with_values(-steady.values), sigma_m=0.1)


@pytest.mark.parametrize(
    ("speeds", "best"),
    [({"speed_km_s": [2, 2.5, 3]}, 2.5), ({"vs_fraction": [0.6, 0.75, 0.9]}, 0.75)],  # Vs is 10/3 km/s.
)
def test_a_fixed_speed_is_chosen_and_gives_the_slip(source, steady, speeds, best):
    found = gw.invert_rupture(source, steady, sigma_m=1e-3, fixed_speed=gw.FixedSpeed(**speeds))
    assert found.speed == best == max(found.speed_scan, key=found.speed_scan.get)
    assert relative_error(found.slip_m, SMOOTH) < 0.02
    assert np.nanmax(np.abs(found.peak_time_s - RANGE_KM / 2.5 - 0.5)) < 0.13


def test_a_late_clock_is_a_positive_shift(source, steady):
    late = records(SMOOTH, RANGE_KM / 2.5, rise_time_s=1, late_s=1.0)
    data = steady.with_values(np.where((steady.station == 2)[:, None], late.values, steady.values))
    front = gw.FixedSpeed(speed_km_s=2.5, max_shift_s=2)
    found = gw.invert_rupture(source, data, sigma_m=0.02, fixed_speed=front, normalise=True)
    np.testing.assert_allclose(found.shifts_s, np.eye(8)[2], atol=0.17)
    assert found.fit.variance_reduction > 0.995
    np.testing.assert_allclose(found.data.weight * np.abs(data.values).max(axis=1), np.abs(data.values).max())
    with pytest.warns(GeodinvWarning, match="reached max_shift_s at C"):
        gw.invert_rupture(source, data, sigma_m=0.02, fixed_speed=replace(front, max_shift_s=0.5))


def test_a_spike_is_smeared_by_smoothing_and_by_a_wrong_earth(source, steady, rupture):
    spike = gw.Spike(along_km=9, down_km=3, time_s=4)
    sharp = gw.spike_test(source, rupture, spike)
    smooth = gw.spike_test(source, gw.invert_rupture(source, steady, sigma_m=0.05, duration_s=9), spike)
    wrong = gw.spike_test(source, rupture, spike, made_in=gi.Earth(velocity=gi.Uniform(shear_modulus_gpa=22)))
    assert (ALONG[sharp.patch], DOWN[sharp.patch]) == pytest.approx((9, 3))
    assert (sharp.offset_km, sharp.recovered.peak_time_s[sharp.patch]) == (0, 4)
    assert sharp.moment_ratio == pytest.approx(1, abs=0.1)
    assert sharp.spread_km < smooth.spread_km
    assert sharp.spread_s < wrong.spread_s


def test_a_spike_behind_a_front_with_static_data(source, steady):
    static, front = gi.HalfSpace(EARTH, FAULT, offsets(SMOOTH)), gw.FixedSpeed(speed_km_s=2.5)
    found = gw.invert_rupture(source, steady, sigma_m=0.002, fixed_speed=front, static=static)
    test = gw.spike_test(source, found, gw.Spike(along_km=13, down_km=5), static=static)
    assert (test.time_s, test.offset_km) == pytest.approx((4.5, 0), abs=1e-3)
    assert test.recovered.fits["gnss"].variance_reduction > 0.999
    with pytest.raises(InputError, match="static"):
        gw.spike_test(source, found, gw.Spike(along_km=13, down_km=5))


def test_only_the_centred_correlation_tells_models_apart(rupture):
    inverted = replace(rupture.slip_model, slip_m=3 - rupture.slip_m)
    centred, uncentred = rupture.slip_correlations(inverted)
    assert centred == pytest.approx(-1, abs=1e-3)
    assert uncentred > 0.7


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sigma_m": -1}, "sigma_m is -1"),
        ({"sigma_m_s": 1}, "give sigma_m in place"),
        ({"sigma_m": 1, "duration_s": 60}, "windows end at 23.5 s"),
        ({"sigma_m": 1, "duration_s": 0.1}, "at least two samples"),
        ({"truncation": 0.1, "smoothing": 2}, "takes the place"),
        ({"moment_nm": 6.2}, "newton metres"),
        ({"duration_s": 5, "fixed_speed": gw.FixedSpeed(speed_km_s=2)}, "leave out duration_s"),
        ({"sigma_m": 1, "static": gi.HalfSpace(EARTH, replace(FAULT, dip=40))}, "another fault"),
        ({"sigma_m": 1, "static": LAYOUT}, "no data"),
    ],
)
def test_bad_choices_are_refused(source, steady, keywords, message):
    with pytest.raises(InputError, match=message):
        gw.invert_rupture(source, steady, **keywords)


def test_bad_faults_and_records_are_refused(source):
    with pytest.raises(InputError, match="every trace is zero"):
        gw.invert_rupture(source, BLANK)
    with pytest.raises(InputError, match="raise patch_km"):
        gw.FiniteFault(EARTH, replace(FAULT, patch_km=0.001), BLANK)
    with pytest.raises(InputError, match="too many point sources"):
        gw.FiniteFault(EARTH, FAULT, BLANK, point_spacing_km=0.001)
    with pytest.raises(InputError, match="speed_km_s is"):
        gw.FixedSpeed(speed_km_s=2500)
    with pytest.warns(GeodinvWarning, match="large for S waves"):
        gw.FiniteFault(EARTH, replace(FAULT, patch_km=8), BLANK)


def test_doubtful_results_come_with_warnings(source, steady, doublet):
    with pytest.warns(GeodinvWarning, match="raise duration_s"):
        gw.invert_rupture(source, doublet, sigma_m=0.01, duration_s=7)
    band = replace(BLANK, processing=[gw.Processing(band_hz=(0.05, 0.3))] * 24)
    with pytest.warns(GeodinvWarning, match="truncation biases"):
        gw.invert_rupture(source, records(SMOOTH, RANGE_KM / 2.5, blank=band), truncation=0.1, duration_s=9)
    with pytest.warns(GeodinvWarning, match="too coarse for a front"):
        gw.invert_rupture(source, steady, sigma_m=0.01, fixed_speed=gw.FixedSpeed(speed_km_s=[0.8, 2.5]))
    noise = np.random.default_rng(0).normal(0, 0.2, steady.values.shape)
    with pytest.warns(GeodinvWarning) as caught:
        found = gw.invert_rupture(source, steady.with_values(steady.values + noise))
    assert found.warnings == tuple(str(warning.message) for warning in caught)
    assert "sigma_m is not given" in found.warnings[1]
    assert "explains only" in found.warnings[0]


def test_the_waveform_inversions_are_reviewed_as_a_static_one_is(source, steady):
    values = np.where((steady.station == 1)[:, None], np.tile(steady.values[:3], (8, 1)), steady.values)
    copied = steady.with_values(values)
    for invert in (
        lambda: gw.invert_rupture(source, copied, sigma_m=0.01, duration_s=9),
        lambda: gw.search_subsources(source, copied, SUBSOURCES[:1]),
        lambda: gw.invert_moment_tensor(source.greens, copied, depths_km=[8]),
    ):
        with pytest.warns(GeodinvWarning) as caught:
            invert()
        assert "stations A and B have the same records" in str(caught[0].message)
    twice = gw.FiniteFault(EARTH, [FAULT, FAULT], steady)
    with pytest.raises(GeodinvWarning, match="segments 1 and 2 cover the same area"):
        gw.invert_rupture(twice, steady, sigma_m=0.01)
    with pytest.warns(GeodinvWarning, match="far more than in any earthquake"):
        gw.invert_rupture(source, steady.with_values(200 * steady.values), sigma_m=0.01, duration_s=9)


SUBSOURCES = [
    gw.Subsource(along_km=(0, 6), down_km=(0, 8), time_s=[0, 1, 2]),
    gw.Subsource(along_km=(10, 16), down_km=(0, 8), nucleation_km=["hypocentre", (10, 4), (16, 4)]),
]


def test_mufex_recovers_a_delayed_asperity(source, doublet):
    noisy = doublet.with_values(
        doublet.values + np.random.default_rng(0).normal(0, 1e-3, doublet.values.shape)
    )
    family = gw.search_subsources(source, noisy, SUBSOURCES, duration_s=9, acceptable=0.99)
    assert family.tried == (6 * 5 * 3) * (3 * 5 * 10) > family.physical * 0.999 > len(family) > 1
    assert family.nucleation[0].tolist() == [0, 1]
    assert (family.speed_km_s[0].tolist(), family.time_s[0].tolist()) == ([2.5, 3], [0, 6])
    np.testing.assert_allclose(family.slip_m[0], [0.5, 0.8], rtol=0.01)
    np.testing.assert_allclose(family.moment_nm[0], 12 * MOMENT_PER_SLIP * np.array([0.5, 0.8]), rtol=0.01)
    np.testing.assert_allclose(family.onset_s[0], [0, DELAYED[LATE].min()], atol=1e-3)
    assert np.abs(family.centroid_time_s[:, 1] - DELAYED[LATE].mean()).max() < 1
    assert family.best.fit.variance_reduction == pytest.approx(family.variance_reduction[0])
    np.testing.assert_allclose(family.best.slip_m, ASPERITIES, atol=0.01)


def test_mufex_finds_no_delay_where_there_is_none(source):
    family = gw.search_subsources(source, records(ASPERITIES, RANGE_KM / 2.5), SUBSOURCES, lead_s=1)
    assert (family.nucleation[0].tolist(), family.time_s[0].tolist()) == ([0, 0], [0, 0])
    common = (family.nucleation == 0).all(axis=1)
    assert (np.diff(family.time_s[~common]) >= 1).all()
    assert not common.all()


def test_a_subsource_may_have_its_own_rake(source):
    subsource = replace(SUBSOURCES[0], rake=100)
    family = gw.search_subsources(source, records(0.5 * EARLY, RANGE_KM / 2.5, rake=100), [subsource])
    assert family.variance_reduction[0] > 0.9999
    np.testing.assert_allclose(family.best.rake[EARLY], 100)


def test_deconvolution_finds_point_sources_and_sets_mufex_up(source, doublet):
    (event,) = gw.deconvolve(source, records(2.0 * (np.arange(32) == 21), 3.5))
    assert event[:5] == pytest.approx((21, 0, ALONG[21], DOWN[21], 3.5))
    assert event.moment_nm == pytest.approx(2 * MOMENT_PER_SLIP, rel=1e-3)

    band = gw.Waveforms.blank(EVENT, STATIONS, BLANK.times_s, gw.Processing(band_hz=(0.05, 0.3)))
    events = gw.deconvolve(source, records(ASPERITIES, DELAYED, blank=band), duration_s=10)
    assert (np.diff([event.variance_reduction for event in events]) > 0).all()
    first, second = gw.suggest_subsources(source, events)
    assert np.mean(first.along_km) < 6 < 10 < np.mean(second.along_km)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"along_km": (40, 50), "nucleation_km": ["hypocentre"]}, "subsource 1: the box"),
        ({"nucleation_km": [(3, 5000)]}, "off its segment"),
        ({"nucleation_km": ["middle"]}, "nucleation_km must list"),
        ({"segment": 3}, "no such segment"),
        ({"speed_km_s": []}, "one or more values"),
        ({"rake": -120}, "no model has positive slip"),
        ({"time_s": np.linspace(0, 9, 10**4), "speed_km_s": np.linspace(1, 4, 100)}, "too many"),
    ],
)
def test_bad_subsources_are_refused(source, doublet, change, message):
    with pytest.raises(InputError, match=message):
        gw.search_subsources(source, doublet, [replace(SUBSOURCES[0], **change), SUBSOURCES[1]])

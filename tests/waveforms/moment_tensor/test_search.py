"""The search for a double couple, on synthetic data."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.waveforms.places import displaced

pytest.importorskip("pygrt")

EVENT = gw.Event(lon=359.9, lat=60, depth_km=10, time=datetime(2020, 1, 1), name="a <b> & ü/1")
STATIONS = gw.Stations(tuple("ABCDE"), *displaced(-0.1, 60, [30, 70, -20, -90, 5], [40, -30, -60, 20, 125]))
BAND = gw.Processing(band_hz=(0.02, 0.08), poles=3, quantity="velocity")
BLANK = gw.Waveforms.blank(
    EVENT, STATIONS, np.arange(0, 80, 2.5), BAND, components=["up", "radial", "transverse"]
)
GREENS = gw.LayeredWaveforms(gi.Earth())
TENSOR = 1e16 * gw.double_couple(137, 54, -68)


def observed(tensor=TENSOR, delays_s=0.0):
    source = gw.PointSources(lon=EVENT.lon, lat=EVENT.lat, depth_km=8, tensor_nm=[tensor])
    delays = np.broadcast_to(delays_s, len(BLANK))
    shifted = {delay: GREENS.predict(source, BLANK, BLANK.times_s - delay)[0] for delay in set(delays)}
    return BLANK.with_values(np.array([shifted[delay][trace] for trace, delay in enumerate(delays)]))


def invert(data, **options):
    return gw.invert_moment_tensor(GREENS, data, **{"depths_km": [4, 8, 14], **options})


@settings(max_examples=12)
@given(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
@pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
def test_any_mechanism_is_found_with_its_depth_and_moment(strike, dip, rake):
    tensor = 1e16 * gw.double_couple(strike, dip, rake)
    result = invert(observed(tensor))
    assert gw.kagan_angle(result.tensor_nm, tensor) < 1.5
    assert (result.depth_km, result.moment_nm) == pytest.approx((8, 1e16), rel=0.03)


@pytest.mark.filterwarnings("error::geodinv.GeodinvWarning")
def test_late_stations_get_positive_shifts():
    delays = np.repeat([2, -1.5, 0, 1, -0.5], 3)
    result = invert(observed(delays_s=delays))
    assert result.shifts_s == pytest.approx(delays, abs=0.16)
    assert gw.kagan_angle(result.tensor_nm, TENSOR) < 2 and result.mechanism_spread < 3
    assert result.depth_resolved and result.depth_range_km == (6, 11)
    assert result.variance_reduction == pytest.approx(result.data.variance_reduction(result.predicted))
    assert (
        result.variance_reduction
        > 0.99
        > 0.8
        > invert(observed(delays_s=delays), max_shift_s=0, depths_km=8).variance_reduction
    )


def test_love_and_rayleigh_waves_can_shift_apart():
    delays = np.tile([1, 1, -1], 5)
    assert invert(observed(delays_s=delays), shift_by="wave").shifts_s == pytest.approx(delays, abs=0.16)


def test_weights_rise_to_100_km_and_then_fall():
    assert invert(observed(), depths_km=8).data.weight[[0, 12]] == pytest.approx([0.5, 0.8], abs=0.001)
    assert (invert(observed(), depths_km=8, distance_weight_km=None).data.weight == 1).all()


def test_the_deviatoric_tensor_shows_what_is_no_double_couple():
    tensor = 1e16 * np.diag([1, -0.8, -0.2])
    result = invert(observed(tensor), depths_km=8, max_shift_s=0)
    assert result.deviatoric_nm == pytest.approx(tensor, abs=1e13)
    assert result.double_couple_percent == pytest.approx(60, abs=0.5)


def test_doubts_are_warnings():
    data = observed()
    noise = np.random.default_rng(0).normal(0, data.values.std(), data.values.shape)
    reversed_ = data.values * np.where(data.station == 2, -1, 1)[:, None]
    for message, doubtful, options in (
        ("depth is poorly resolved", data.with_values(data.values + 2 * noise), {}),
        ("at the end of the search", data, {"depths_km": [8, 14]}),
        ("worse than no motion at C;", data.with_values(reversed_), {"max_shift_s": 0, "depths_km": 8}),
        ("reach max_shift_s at A;", observed(delays_s=np.repeat([2, 0, 0, 0, 0], 3)), {"max_shift_s": 1.5}),
        ("gap of", data.select(data.station < 2), {"depths_km": 8}),
        ("check the units", replace(data, event=replace(EVENT, magnitude=3.3)), {"depths_km": 8}),
        ("too long to be a step", data.with_values(1e4 * data.values), {"depths_km": 8}),
    ):
        with pytest.warns(gi.GeodinvWarning) as caught:
            invert(doubtful, **options)
        assert any(message in str(warning.message) for warning in caught), message


def test_quakeml_is_valid_and_obspy_finds_our_planes_in_its_tensor(tmp_path):
    obspy = pytest.importorskip("obspy")
    from obspy.imaging.beachball import MomentTensor, mt2axes, mt2plane
    from obspy.io.quakeml.core import _validate

    result = invert(observed())
    gw.write_quakeml([result, result], tmp_path / "events.xml")
    assert _validate(str(tmp_path / "events.xml"))
    event = obspy.read_events(tmp_path / "events.xml", format="QUAKEML")[0]
    mechanism = event.preferred_focal_mechanism()
    tensor = MomentTensor(
        *(mechanism.moment_tensor.tensor[f"m_{k}"] for k in ("rr", "tt", "pp", "rt", "rp", "tp")), 0
    )
    for plane in (
        mt2plane(tensor),
        mechanism.nodal_planes.nodal_plane_1,
        mechanism.nodal_planes.nodal_plane_2,
    ):
        assert gw.kagan_angle(gw.double_couple(plane.strike, plane.dip, plane.rake), TENSOR) < 1
    ours, theirs = mechanism.principal_axes.t_axis, mt2axes(tensor)[0]
    assert (ours.azimuth, ours.plunge, ours.length) == pytest.approx((theirs.strike, theirs.dip, theirs.val))
    assert (event.preferred_magnitude().mag, event.origins[1].depth) == (4.6, 8000)
    again = gw.read_events(tmp_path / "events.xml")[0]
    assert (again.time, again.depth_km, again.lon) == (EVENT.time, 10, pytest.approx(-0.1))

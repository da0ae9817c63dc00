"""Other programs' polygons: those of the USGS in GeoJSON, and those of CSI and of users in GMT's format."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import relative_error
from support.slip import angles, case, facts, moved, rings, whole

import geodinv as gi
from geodinv.formats.slip import geojson

pytestmark = pytest.mark.filterwarnings("error")
USGS = {"slip": 1.0, "rake": 70.0, "sf_moment": 1.8e17, "trup": 0, "fill": "#FFFFFF"}
EPICENTRE = {"metadata": {"epicenter": {"lon": 20.0, "lat": 40.0, "depth": 3.0, "moment": 2.16e18}}}
CSI = f"> -Z1.0 # 0 1 9999999   # {np.cos(np.radians(70))} {np.sin(np.radians(70))} 0.0"


def collection(corners, properties=USGS, per_km=1e3, others=(), **top):
    closed = (np.concatenate([corners, corners[:, :1]], axis=1) * [1, 1, per_km]).round(4).tolist()
    features = [
        {"geometry": {"type": "Polygon", "coordinates": [ring]}, "properties": properties} for ring in closed
    ]
    return json.dumps({"features": [*features, *others], "type": "FeatureCollection", **top})


def gmt(corners, header=CSI):
    return "".join(
        header + "\n" + "".join(f"{a:.4f} {b:.4f} {c:.4f}\n" for a, b, c in ring) for ring in corners
    )


def assert_is_the_plane(path, **plane):
    assert relative_error(moved(gi.read_slip_model(path)), moved(whole(**plane))) < 0.01


def test_the_usgs_case():
    path = case("formats/usgs-geojson/FFM.geojson")
    model = gi.read_slip_model(path)
    assert (model.corners[..., 2].min(), model.corners[..., 2].max(), model.depth_from) == (2, 4.5, "ground")
    assert (model.slip_m.tolist(), model.rake.tolist(), model.moment_nm.sum()) == ([1, 2], [90, 90], 2.25e18)
    assert "depth in m" in facts(path)[1]


@settings(max_examples=10)
@given(strike=st.integers(0, 359), dip=st.sampled_from([10, 60, 89.9, 90, 100]))
def test_usgs_rings_run_along_the_strike_at_any_dip(write, strike, dip):
    path = write(collection(rings(strike=strike, dip=dip), **EPICENTRE), "FFM.json")
    assert_is_the_plane(
        path,
        **{"strike": strike + 180, "dip": 80, "rake": -70} if dip > 90 else {"strike": strike, "dip": dip},
    )


@pytest.mark.parametrize("order", [(0, 3, 2, 1), (1, 0, 3, 2), (2, 3, 0, 1)])
@pytest.mark.parametrize(("properties", "per_km"), [(USGS, 1e3), ({"Slip_cm": "100", "Rake": 70}, -1e3)])
def test_rewound_rings_and_heights_give_the_same_fault(write, order, properties, per_km):
    path = write(collection(rings(order), properties, per_km), "a.geojson")
    assert_is_the_plane(path)
    assert gi.read_slip_model(path).corners[0, :2] == pytest.approx(rings()[0, :2], abs=1e-4)


def test_usgs_segments_hypocentre_and_total_moment(write):
    corners = np.concatenate([rings(), rings(lon=20.3)])
    star = {"geometry": {"type": "Point", "coordinates": [20, 40]}, "properties": None}
    path = write(collection(corners, {"slip": 1, "rake": 70}, others=[star], **EPICENTRE), "a.geojson")
    model = gi.read_slip_model(path)
    assert (np.bincount(model.segment).tolist(), model.hypocentre.depth_km) == ([12, 12], 3)
    assert model.moment_nm == pytest.approx(np.full(24, 9e16), rel=0.01)
    assert "1 features that are no polygons (Point)" in facts(path)[0]
    assert (
        gi.read_slip_model(write(collection(corners, {"slip": 1, "rake": 70}), "a.geojson")).moment_nm is None
    )
    with pytest.warns(gi.GeodinvWarning, match=r"add up to 4.32e\+18 N m, and the header states 2.16e\+18"):
        gi.read_slip_model(write(collection(corners, **EPICENTRE), "a.geojson"))


def test_depths_too_small_for_metres_are_kilometres(write):
    with pytest.warns(gi.GeodinvWarning, match="depth in km"):
        assert_is_the_plane(write(collection(rings(), per_km=1), "a.geojson"))


def test_a_file_with_no_rake_is_only_a_shape(write):
    text = collection(rings(), {"slip": 1, "x==ew": 0})
    with pytest.raises(gi.InputError, match="GeoJSON have no rake; add that property"):
        gi.read_slip_model(path := write(text, "FFM.geojson"))
    assert geojson.corners_of(path, text)[0] == pytest.approx(rings(), abs=1e-4)
    assert_is_the_plane(write(text.replace('"slip"', '"rake": 70, "slip"'), "FFM.geojson"))


LINE = {"type": "LineString", "coordinates": [[20, 40], [20.1, 40.1]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(LINE), r"give it as `trace`, with a dip, in \[\[fault\]\]"),
        (json.dumps({"features": [{"geometry": LINE | {"type": "MultiLineString"}}]}), "as `trace`"),
        (">\n20 40\n20.1 40.1\n", "as `trace`"),
        (collection(rings(), USGS | {"opening_m": 0.2}), "opening is not modelled"),
        (collection(rings(), USGS | {"slip": None}), "polygon 1 .* no number for its slip"),
        (collection(rings(), {"slip": 1, "rake": 0}, per_km=100), "in m or in km"),
        (collection(rings(), per_km=0), "at height 0"),
        (
            '{"features": [{"geometry": {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1]]]}}]}',
            "lack a depth",
        ),
        (gmt(rings(), "> -Z1 # 0.6 0.8 0.1"), "opening is not modelled"),
        (gmt(rings(), "> -Z1 # rake=0 tensile=0.1"), "opening is not modelled"),
        (gmt(rings(), ">  # 0 12 9999999"), "lacks its slip"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(write, text, message):
    with pytest.raises(gi.InputError, match=message):
        gi.read_slip_model(write(text, "fault.txt"))


@pytest.mark.parametrize(
    ("name", "expected"), [("dip90", [0.182, 0.095, 0.178]), ("dip89", [0.181, 0.096, 0.182])]
)
def test_csi_begins_with_the_end_of_the_top_edge(name, expected):
    model = gi.read_slip_model(case(f"conventions/csi-vertical-dip-slip/{name}.gmt"))
    assert moved(model, [20.03514], [40.009])[0] == pytest.approx(expected, abs=1e-3)


def test_csi_may_leave_out_the_numbers_of_its_parameters():
    model = gi.read_slip_model(case("formats/csi-without-index/slip.gmt"))
    assert (*angles(model)[0], model.slip_m[0]) == pytest.approx((0, 60, 53.13, 1), abs=0.01)


@pytest.mark.parametrize("dip", [90, 89.9, 89.7, 88])
@pytest.mark.parametrize(("header", "order"), [(CSI, (1, 0, 3, 2)), ("> -Z1 # rake=70", (0, 1, 2, 3))])
def test_the_rounding_of_corners_turns_no_steep_polygon(write, dip, header, order):
    corners = rings(order, strike=200, dip=dip) + np.random.default_rng(0).uniform(-4e-5, 4e-5, (12, 4, 3))
    assert_is_the_plane(write(gmt(corners, header), "a.gmt"), strike=200, dip=dip)


def test_vertical_polygons_wind_as_the_others_do_or_follow_a_listed_strike(write):
    corners = np.concatenate([rings((1, 0, 3, 2), dip=90), rings((1, 0, 3, 2), lon=20.3)])
    assert angles(gi.read_slip_model(write(gmt(corners, "> -Z1 # rake=70"))))[:, 0] == pytest.approx(
        30, abs=1
    )
    mixed = rings(dip=90)
    mixed[::2] = mixed[::2, ::-1]
    with pytest.warns(gi.GeodinvWarning, match="face opposite ways.*give each its strike"):
        gi.read_slip_model(write(gmt(mixed, "> -Z1 # rake=70")))
    assert_is_the_plane(write(gmt(mixed, "> -Z1 # rake=70 strike=30")), dip=90)
    with pytest.warns(gi.GeodinvWarning, match="listed with strike 210"):
        assert_is_the_plane(write(gmt(rings(), "> -Z1 # rake=70 strike=210")))


def test_the_vertical_triangles_of_csi_have_their_hanging_wall_to_the_east(write):
    path = write(gmt(np.concatenate([rings((0, 1, 2), dip=90), rings((0, 3, 2), dip=90)])), "a.gmt")
    assert_is_the_plane(path, dip=90)
    assert "eastern side" in facts(path)[1]


def test_a_colour_of_csi_that_is_no_slip_is_not_used(write):
    text = gmt(rings()).replace("-Z1.0", "-Z100")
    assert_is_the_plane(write(text))
    with pytest.warns(gi.GeodinvWarning, match="-Z is neither"):
        assert_is_the_plane(write(text.replace("-Z100", "-Z3", 5)))

"""Tables of offsets, burst overlaps, optical correlation and lidar."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import sample

import geodinv as gi
from geodinv.data.kinds import KINDS
from geodinv.formats.notes import read_and_assumed, recorded_notes

pytestmark = pytest.mark.filterwarnings("error")

FLIGHT, SIGHT = [-0.28, 0.96, 0], [-0.5, 0, 0.75**0.5]
HEADING = np.degrees(np.arctan2(-0.28, 0.96))
EAST, NORTH, UP = np.eye(3).tolist()


@pytest.fixture
def read(write):
    def from_titles(titles, rest="", remark="", **options):
        text = f"{remark}\nlon,lat,{titles}\n" + "".join(
            f"13,4{n},0.{n}{',' * bool(rest)}{rest}\n" for n in (1, 2)
        )
        return gi.read_insar(write(text), **{"sigma_m": 0.01} | options)

    return from_titles


@pytest.mark.parametrize(
    ("titles", "rest", "options", "kind", "sign", "look"),
    [
        ("los_m,inc,heading", "30,0", {}, "insar", 1, SIGHT),
        ("los_m,inc,heading", "30,180", {"side": "left"}, "insar", 1, SIGHT),
        ("los_m,inc,heading,look_side", "30,180,L", {}, "insar", 1, SIGHT),
        ("los_m,inc,heading,azimuth", "30,0,90", {}, "insar", 1, SIGHT),
        ("LOS (m; positive away from the satellite),inc,heading", "30,0", {}, "insar", -1, SIGHT),
        ("los_m", "", {"look": SIGHT, "remark": "# positive away from satellite"}, "insar", -1, SIGHT),
        ("range_offset_m,inc,heading", "30,0", {"los_positive": "away"}, "range_offsets", -1, SIGHT),
        ("los_m,inc,heading", "30,0", {"kind": "range_offsets"}, "range_offsets", 1, SIGHT),
        ("azimuth_offset_m,inc,heading", f"30,{HEADING}", {"positive": "forward"}, "along_track", 1, FLIGHT),
        ("Azimuth (m),heading", f"{HEADING}", {"positive": "backward"}, "along_track", -1, FLIGHT),
        ("along_track_m_positive_forward,heading", f"{HEADING}", {}, "along_track", 1, FLIGHT),
        (
            "offset_m,heading,azimuth",
            f"{HEADING},9",
            {"kind": "burst_overlap", "positive": "forward"},
            "burst_overlap",
            1,
            FLIGHT,
        ),
        (
            "azimuth_m,range_m,heading",
            f"7,{HEADING}",
            {"kind": "along_track", "positive": "forward"},
            "along_track",
            1,
            FLIGHT,
        ),
        ("los_m", "", {"kind": "along_track", "look": FLIGHT}, "along_track", 1, FLIGHT),
        (
            "los_m,look_e,look_n",
            "-0.28,0.96",
            {"kind": "along_track", "positive": "backward"},
            "along_track",
            -1,
            FLIGHT,
        ),
        ("data_m,look_e,look_n,look_u", "-0.28,0.96,0", {}, "along_track", 1, FLIGHT),
        ("east_m", "", {"kind": "optical"}, "optical", 1, EAST),
        ("South (m)", "", {"kind": "optical"}, "optical", -1, NORTH),
        ("NS_m", "", {"kind": "optical", "positive": "south"}, "optical", -1, NORTH),
        ("displacement_m", "", {"kind": "optical", "positive": "west"}, "optical", -1, EAST),
        ("offset (m; positive south)", "", {"kind": "optical"}, "optical", -1, NORTH),
        ("dN_m,dE_m,dU_m", "7,8", {"kind": "optical", "positive": "north"}, "optical", 1, NORTH),
        ("value_m,E,N,U", "0.6,0.8,0", {"kind": "optical"}, "optical", 1, [0.6, 0.8, 0]),
        ("east_m,kind", "optical", {}, "optical", 1, EAST),
        ("dz_m", "", {"kind": "lidar", "positive": "down"}, "lidar", -1, UP),
        ("uplift_m", "", {"kind": "lidar"}, "lidar", 1, UP),
        ("dh_m,look_e,look_n,look_u", "0.5,-0.25,1", {"kind": "lidar"}, "lidar", 1, [0.5, -0.25, 1]),
    ],
)
def test_the_kind_sign_and_direction(read, titles, rest, options, kind, sign, look):
    data = read(titles, rest, **options)
    assert data.kind == kind
    assert_allclose(data.los_m, [sign * 0.1, sign * 0.2])
    assert_allclose(data.look, [look] * 2, atol=1e-12)


@pytest.mark.parametrize(
    ("titles", "rest", "options", "cause"),
    [
        ("azimuth_offset_m,inc,heading", "30,0", {}, "set positive to one of 'forward', 'backward'"),
        ("azimuth_offset_m,inc,heading", "30,0", {"kind": "insar"}, 'set kind = "along_track"'),
        ("along_track_m", "", {"look": SIGHT}, "not level"),
        ("range_m,heading", "0", {"kind": "along_track", "positive": "forward"}, "range_offsets"),
        (
            "los_m,look_e,look_n,look_u",
            "0.6,0,0.8",
            {"kind": "along_track"},
            "line 3: .* direction of flight",
        ),
        ("los_m", "", {"kind": "along_track", "positive": "forward"}, "no direction of flight"),
        ("los_m,inc,heading", "30,0", {"positive": "up"}, "positive does not apply to InSAR"),
        ("los_m", "", {"kind": "lidar", "los_positive": "away"}, "los_positive does not apply"),
        ("los_m_positive_away,inc,heading", "30,0", {"los_positive": "toward"}, "positive away; remove"),
        ("los_m,inc,heading,side", "30,0,left", {"side": "right"}, "line 3: side is 'left'"),
        ("los_m", "", {"look": SIGHT, "side": "left"}, "remove side"),
        ("east_m", "", {}, 'set kind = "optical"'),
        ("EW_m", "", {"kind": "optical"}, "set positive"),
        ("east_m,north_m", "1", {"kind": "optical"}, "east_m and north_m; set positive"),
        ("east_m", "", {"kind": "optical", "positive": "west"}, "east_m is positive east"),
        ("east_m", "", {"kind": "optical", "positive": "north"}, "the values are in east_m"),
        ("los_m", "", {"kind": "optical", "positive": "south", "look": NORTH}, "is not south"),
        ("dz_m", "", {"kind": "lidar"}, "set positive to one of 'up', 'down'"),
        ("dz_m,look_e,look_n,look_u", "0.6,0,0.8", {"kind": "lidar"}, "line 3: .* minus the slope"),
        ("los_m,look_e,look_n,look_u,kind", "1,0,0,optical", {"kind": "insar"}, 'set kind = "optical"'),
        ("los_m,look_e,look_n,look_u,kind", "0,0,1,lidar", {"positive": "down"}, "remove positive"),
        ("los_m", "", {"kind": "radar"}, "kind"),
    ],
)
def test_what_is_open_or_contrary_is_refused(read, titles, rest, options, cause):
    with pytest.raises(gi.InputError, match=cause):
        read(titles, rest, **options)


@pytest.mark.parametrize(
    ("options", "doubt", "kind"),
    [
        ({"kind": "insar", "look": FLIGHT}, "the vectors are level", "along_track"),
        ({"look": SIGHT, "remark": "# Azimuth offsets of track 12"}, "says 'Azimuth offset'", "insar"),
    ],
)
def test_signs_of_another_kind_are_pointed_out(read, options, doubt, kind):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        assert read("data_m", **options).kind == kind


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("has_column", [False, True])
def test_prepared_points_read_back(read, kind, has_column):
    look = {"along_track": FLIGHT, "burst_overlap": FLIGHT, "optical": NORTH, "lidar": [0.3, 0.1, 1]}.get(
        kind, SIGHT
    )
    titles = "los_m,sigma_m,look_east,look_north,look_up" + ",kind" * has_column
    rest = ",".join(map(str, [0.05, *look, *[kind] * has_column]))
    for given in (kind, None)[: 1 + has_column]:
        data = read(titles, rest, kind=given, sigma_m=None)
        assert data.kind == kind
        assert_allclose([*data.los_m, *data.sigma_m, *data.look[1]], [0.1, 0.2, 0.05, 0.05, *look])


@pytest.mark.parametrize("titles", ["East North EastErr NorthErr", "East sigma North sigma"])
def test_each_optical_component_has_its_own_sigma(write, titles):
    cells = "1 2 0.3 0.4" if "Err" in titles else "1 0.3 2 0.4"
    path = write(f"Number Lon Lat {titles}\n0 13 42 {cells}\n1 13 43 {cells}\n")
    east, north = (gi.read_insar(path, kind="optical", positive=way, units="m") for way in ("east", "north"))
    assert [east.los_m[0], east.sigma_m[0], north.los_m[0], north.sigma_m[0]] == [1, 0.3, 2, 0.4]


def test_east_is_true_on_a_map_and_x_is_along_its_axis(write):
    options = {"kind": "optical", "positive": "east", "crs": "EPSG:32633", "sigma_m": 0.1}
    rows = "\n700000,5000000,1\n700001,5000000,2"
    assert_allclose(gi.read_insar(write("x,y,east_m" + rows), **options).look[0], EAST)
    data = gi.read_insar(write("x,y,dx_m" + rows), **options)
    # Grid north lies clockwise of true north by (lon - 15°) sin(lat).
    turn = np.radians(data.lon[0] - 15) * np.sin(np.radians(data.lat[0]))
    assert_allclose(data.look[0], [np.cos(turn), -np.sin(turn), 0], atol=1e-4)


def test_defaults_are_recorded_as_assumed(read):
    for options, is_assumed in (({}, True), ({"side": "right", "los_positive": "toward"}, False)):
        with recorded_notes() as notes:
            read("los_m,inc,heading", "30,0", **options)
        facts = read_and_assumed(*notes.values())[is_assumed]
        assert {"the radar looks right", "los is positive toward the satellite"} <= set(facts)


def test_the_original_insar_of_napa():
    path, options = sample("napa2014/140807-140831_corrected.6cols"), {"crs": "EPSG:32610", "sigma_m": 0.02}
    track = gi.read_insar(path, **options)
    assert_allclose(np.column_stack([track.los_m, track.look]), np.loadtxt(path)[:, 2:], atol=1e-5)
    assert_allclose([track.lon[0], track.lat[0]], [-122.36, 38.36], atol=0.01)

"""Tables of patches, MudPy's among them, and the checks that every format shares."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay
from support import relative_error, sample
from support.slip import angles, case, cells, facts, moved, on_plane, rings, whole

import geodinv as gi
from geodinv.cli import main
from geodinv.formats.slip.common import local_patches

pytestmark = pytest.mark.filterwarnings("error")
COS, SIN = np.cos(np.radians(70)), np.sin(np.radians(70))
SHAPE = {"strike": 30, "dip": 40, "length_km": 3, "width_km": 2}
SLIP = {"slip_m": 1, "rake": 70}
MUDPY = (
    "# No,lon,lat,z(km),strike,dip,rise,dura,ss-slip(m),ds-slip(m),ss_len(m),ds_len(m),"
    "rupt_time(s),rigidity(Pa)\n"
)


def table(values, places=None, depth="centre_depth_km"):
    rows = [",".join(map(str, [*place, *values.values()])) for place in places or cells()]
    return "\n".join([",".join(["lon", "lat", depth, *values]), *rows]) + "\n"


def assert_is_the_plane(path, expected=None, **options):
    assert relative_error(moved(gi.read_slip_model(path, **options)), moved(expected or whole())) < 3e-3


def test_a_dip_past_90_is_stood_upright():
    model = gi.read_slip_model(case("formats/dip-over-90/slip.csv"))
    assert angles(model)[0] == pytest.approx([340, 80, -170], abs=0.01)
    assert model.corners[0, :2].mean(axis=0) == pytest.approx([20, 40, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("anchor", "at"), [("top_start", (0, 0)), ("top_centre", (0.5, 0)), ("centre", (0.5, 0.5))]
)
@pytest.mark.parametrize("slip", [SLIP, {"strike_slip_m": COS, "dip_slip_m": SIN}])
def test_anchors_and_components_past_90_are_those_of_the_listed_strike(write, anchor, at, slip):
    path = write(table(SHAPE | {"dip": 120} | slip, cells(at=at, dip=120), "depth_km"))
    assert_is_the_plane(path, whole(210, 60, -70), anchor=anchor)
    shape = gi.read_fault_surface(path, rake=70, slip_m=1, anchor=anchor)
    assert shape.corners == pytest.approx(rings(dip=120), abs=1e-3)


def test_a_top_depth_stays_the_top_under_another_anchor(write):
    places = [(*centre[:2], top[2]) for centre, top in zip(cells(), cells(at=(0.5, 0)), strict=True)]
    assert_is_the_plane(write(table(SHAPE | SLIP, places, "top_depth_km")), anchor="centre")


@pytest.mark.parametrize(
    ("remark", "slip"),
    [
        ("", {"right_lateral_m": -COS, "reverse_m": SIN}),
        ("", {"Rt.lat (cm)": -100 * COS, "Normal slip (cm)": -100 * SIN}),
        ("", SLIP | {"ts": 2.5}),
        ("# positive normal stress unclamps the slip\n", {"strike_slip_m": COS, "dip_slip_m": SIN}),
        ("", {"sinistral_m": COS, "thrust_m": SIN, "opening_m": 0}),
        ("", {"strike_slip_dextral_m": -COS, "dip slip normal positive (m)": -SIN}),
        ("", {"ss_m": COS, "ds_m": SIN, "ts_m": 0, "slip_m": 1}),
        ("", SLIP | {"strike_slip": round(COS, 1), "dip_slip_cm": 94}),
        (
            "# right-lateral is positive; positive for normal slip\n",
            {"strike_slip_m": -COS, "dip_slip_m": -SIN},
        ),
        ("# left-lateral positive, right-lateral negative\n", {"strike_slip_m": COS, "dip_slip_m": SIN}),
    ],
)
def test_components_have_the_sense_that_the_file_says(write, remark, slip):
    assert_is_the_plane(write(remark + table(SHAPE | slip)))


def test_a_sense_that_is_not_stated_is_recorded_as_assumed(write):
    read, assumed = facts(write(table(SHAPE | {"strike_slip_m": 1, "normal_m": 1})))
    assert "dip_slip is positive for normal slip" in read
    assert "strike_slip is positive for left-lateral" in assumed
    assert "depths from ground" in assumed
    assert "depths from ground" in facts(write(table(SHAPE | SLIP)), depth_from="ground")[0]


@pytest.mark.parametrize(
    "title", ["opening", "Tensile slip (cm)", "tensile_m", "dilation_m", "U3", "normal_m"]
)
def test_an_opening_is_refused_under_any_name(write, title):
    slip = SHAPE | {"strike_slip_m": COS, "dip_slip_m": SIN}
    with pytest.raises(gi.InputError, match=r"line 2.*opening is not modelled"):
        gi.read_slip_model(write(table(slip | {title: 0.3})))
    assert_is_the_plane(write(table(slip | {title: 0})))


def test_the_case_of_an_opening():
    with pytest.raises(gi.InputError, match="opening_m is 2; opening is not modelled"):
        gi.read_slip_model(case("formats/opening-column/slip.csv"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strike_slip_m": -COS, "dip_slip_m": SIN}, "strike_slip_m disagrees with slip and rake"),
        ({"normal_m": SIN}, "normal_m disagrees"),
        ({"length_km": 1.5}, "1.5 km long and 3 km apart along the strike, so they leave gaps"),
        ({"width_km": 3}, "3 km wide and 2 km apart down the dip, so they overlap"),
        ({"length_km": 0.003, "width_km": 0.002}, "leave gaps"),
        ({"strike": 210}, "positions make a plane of strike 30 and dip 40"),
        ({"strike": 60}, "strike 60 and dip 40, but"),
        ({"dip": 55}, "strike 30 and dip 55, but"),
        ({"moment_nm": 1.8e24}, r"rigidity of 3e\+08 GPa"),
        ({"moment_nm": 1.8e17, "slip_m": 90}, "rigidity of 0.333 GPa"),
        ({"area_km2": 12}, "area_km2 disagrees"),
        ({"bottom_km": 9}, "bottom_km disagrees"),
    ],
)
def test_what_a_table_says_twice_must_agree(write, changes, message):
    with pytest.warns(gi.GeodinvWarning, match=message):
        gi.read_slip_model(write(table(SHAPE | SLIP | changes)))


def test_a_row_of_patches_must_follow_its_strike_and_none_may_be_repeated(write):
    with pytest.warns(gi.GeodinvWarning, match="a line 40 degrees out of that plane"):
        gi.read_slip_model(write(table(SHAPE | SLIP | {"strike": 120}, cells(rows=1))))
    with pytest.warns(gi.GeodinvWarning, match="patches 3 and 13 coincide"):
        gi.read_fault_surface(write(table(SHAPE, [*cells(), cells()[2]])), rake=0)
    with pytest.warns(gi.GeodinvWarning, match="patches 1 and 13 overlap"):
        gi.read_slip_model(write(table(SHAPE | SLIP, [*cells(), on_plane(-4, 1.3)])))


@pytest.mark.parametrize(
    "places",
    [
        cells() + cells(lon=20.02),
        cells(rows=1) + cells(rows=1, lon=20.2),
        [on_plane(along, 1) for along in (-20, 0, 20)],
        [place for n, place in enumerate(cells(5, 5)) if n % 2],
    ],
)
def test_separate_faults_and_lists_of_only_the_slipping_patches_raise_no_doubt(write, places):
    assert len(gi.read_slip_model(write(table(SHAPE | SLIP, places)))) == len(places)


def curved(along, down):
    """A synthetic listric fault that bends through 60 degrees."""
    turn, radius = np.radians(60 * along), 30 - 12 * down**2 - 2 * down
    return np.stack(
        [20.35 - radius * np.cos(turn) / 85, 40 + radius * np.sin(turn) / 111, 1 + 12 * down], axis=-1
    )


def shapes():
    u, v = np.meshgrid(np.linspace(0, 1, 9), np.linspace(0, 1, 5) ** 1.5)
    nodes = curved(u, v)
    tapered = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], axis=2).reshape(
        -1, 4, 3
    )
    inner = np.random.default_rng(1).uniform(0.1, 0.9, (20, 2))
    flat = np.concatenate([inner, [[0, 0], [0, 1], [1, 0], [1, 1]]])
    scattered = np.array([on_plane(20 * a, 10 * b) for a, b in flat])[Delaunay(flat).simplices[:, ::1]]
    halves = np.concatenate([rings((0, 1, 2)), rings((0, 2, 3))])
    unequal = np.concatenate([rings(columns=8, rows=2, length_km=1.5, width_km=1), rings()[4:]])
    return {"tapered": tapered, "scattered": scattered, "halves": halves, "unequal": unequal}


@pytest.mark.parametrize("shape", shapes())
def test_our_own_files_raise_no_doubt(tmp_path, shape):
    corners = shapes()[shape]
    model = gi.SlipModel(corners, slip_m=np.linspace(0, 2, len(corners)), rake=np.full(len(corners), 70))
    for suffix in ("fsp", "param", "inp", "srf", "gmt", "geojson", "csv", "cmt"):
        with warnings.catch_warnings(action="ignore"):
            gi.write_slip_model(model, tmp_path / f"slip.{suffix}")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*holds point sources")
            assert len(gi.read_slip_model(tmp_path / f"slip.{suffix}")) >= len(model) - 1


@pytest.mark.parametrize("name", ["slip_Dingri_sub.gmt", "slip_Dingri_2020.gmt"])
def test_the_small_faults_of_dingri_raise_no_doubt(name):
    assert local_patches(gi.read_slip_model(sample(f"dingri2025/{name}"))).dip.max() < 90


def corner_table(corners, **values):
    titles = [
        f"{name}_{n}" + "_km" * (name == "depth") for n in (1, 2, 3, 4) for name in ("lon", "lat", "depth")
    ]
    rows = [
        [*titles, *SLIP, *values],
        *([*ring.ravel(), *SLIP.values(), *values.values()] for ring in corners),
    ]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def test_corners_that_run_the_wrong_way_do_not_reverse_the_dip_slip(write):
    with pytest.warns(gi.GeodinvWarning, match="anticlockwise.*add strike and dip"):
        assert_is_the_plane(write(corner_table(rings((0, 3, 2, 1)))))
    assert_is_the_plane(write(corner_table(rings((0, 3, 2, 1)), strike=30, dip=40)))
    assert_is_the_plane(
        write(corner_table(rings((0, 3, 2, 1), dip=120), strike=30, dip=120)), whole(210, 60, -70)
    )


@pytest.mark.parametrize(
    ("remark", "name"),
    [
        ("# from the .fsp: LAT LON X==EW Y==NS Z SLIP", "a.csv"),
        ("% Mech : STRK = 30 DIP = 40\n% X-start is the first column", "a.txt"),
        ('# Mrr: 1e25, "FeatureCollection", nx(Along-strike)= 4', "a.dat"),
        ("> segment 1", "a.txt"),
        *(("", f"a.{suffix}") for suffix in ("inp", "inv", "gmt", "srf", "cmt")),
    ],
)
def test_a_table_is_a_table_whatever_its_remarks_or_its_name(write, remark, name):
    assert_is_the_plane(write(f"{remark}\n{table(SHAPE | SLIP | {'x==ew': 0})}", name))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("% ----- FINITE-SOURCE SLIP MODEL -----\n1 2 3\n", r"SRCMOD's \.slp"),
        ('<?xml version="1.0"?>\n<kml xmlns="x">', "KML.*`trace`"),
        ("FORCE 001\ndepth: 1\nfactor force source: 1d15\n", "FORCESOLUTION"),
    ],
)
def test_a_refusal_names_the_format_that_it_saw(write, text, message):
    with pytest.raises(gi.InputError, match=message):
        gi.read_slip_model(write(text, "model.txt"))


def mudpy(ending, windows=1, slip=True):
    part = f"{COS / windows:12.4e}\t{SIN / windows:12.4e}\t" * slip
    rows = [
        f"{n:6d}\t{lon:.4f}\t{lat:.4f}\t{depth:8.4f}\t30.00\t40.00\t0.50\t2.00\t"
        f"{part}3000.0\t2000.0{ending}\n"
        for n, (lon, lat, depth) in enumerate(cells(), 1)
    ]
    return "".join(rows * windows)


def test_the_case_of_a_mudpy_inversion():
    model = gi.read_slip_model(case("formats/mudpy-inv/run.0001.inv"))
    assert model.components_m == pytest.approx(np.array([[0, 1], [0, 1]]))
    assert model.moment_nm.sum() == pytest.approx(1.5e18)


@settings(max_examples=20)
@given(
    ending=st.sampled_from(["\t1.5\t3e10", "\t3e10", "\t1.5\t3e10\t2.8", "\t1.5", "\t0\t0"]),
    windows=st.integers(1, 4),
    named=st.sampled_from([(MUDPY, "a.txt"), (MUDPY, "a.inv.total"), ("", "a.inv"), ("", "a.rupt")]),
)
def test_every_layout_of_mudpy(write, ending, windows, named):
    model = gi.read_slip_model(write(named[0] + mudpy(ending, windows), named[1]))
    assert model.components_m == pytest.approx(np.tile([COS, SIN], (12, 1)), rel=1e-3)
    assert model.corners == pytest.approx(rings(), abs=1e-3)
    assert (
        model.moment_nm == pytest.approx(np.full(12, 1.8e17), rel=1e-3)
        if "3e10" in ending
        else not model.moment_nm
    )


def test_a_mudpy_fault_is_a_shape(write):
    path = write("#No lon lat z strike dip typ rt L W\n" + mudpy("", slip=False), "a.fault")
    with pytest.raises(gi.InputError, match="MudPy, with no slip; give it with a rake"):
        gi.read_slip_model(path)
    assert relative_error(moved(gi.read_fault_surface(path, rake=70, slip_m=1)), moved(whole())) < 3e-3


def test_columns_name_another_layout_of_mudpy(write, tmp_path):
    path = write(MUDPY + mudpy("\t0\t0\t0\t0"), "a.inv")
    with pytest.raises(gi.InputError, match=r"MudPy.*has 16; name them in columns"):
        gi.read_slip_model(path)
    names = "skip,lon,lat,centre_depth_km,strike,dip,skip,skip,ss_m,ds_m,length_m,width_m" + ",skip" * 4
    assert main(["convert-slip", str(path), "--columns", names, "--out", str(tmp_path / "a.gmt")]) == 0
    assert_is_the_plane(tmp_path / "a.gmt")

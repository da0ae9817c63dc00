"""Synthetic grids of simulps and tomoDD, written with the Fortran formats of their source."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import ROOT

import geodinv as gi
from geodinv import limits

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning", "error::RuntimeWarning")

X, Y, Z = [-500, -20, 0, 10, 20, 500], [-500, -15, 0, 15, 500], [-150, 0, 5, 10, 300]
FIXED = "  2  2  2\n  3  2  2\n  0  0  0\n  2  3  2\n 1\n  2  3  3\n  0  0  0\n  0  0  0\n"


def read(path, **options):
    return gi.read_velocity(path, density="nafe_drake", **options)


def speed(x, y, z):
    return 6 + 0.02 * np.clip(x, -20, 20) + 0.01 * np.clip(y, -15, 15) + 0.1 * np.clip(z, 0, 10)


VP = speed(*np.meshgrid(Z, Y, X, indexing="ij")[::-1])


def fortran(rows, form, each=20):
    return "".join(
        "".join(form.format(value) for value in row[start : start + each]) + "\n"
        for row in rows
        for start in range(0, len(row), each)
    )


def grid(blocks, axes=(X, Y, Z), lists="", each=20, form="{:5.2f}", tail=""):
    counts = " 1.0" + "".join(f"{len(axis):3d}" for axis in axes) + tail + "\n"
    rows = np.reshape(blocks, (-1, len(axes[0])))
    return counts + fortran(axes, "{:6.1f}", each) + lists + fortran(rows, form, each)


def disto(lon, lat, origin, turn, sign):
    """The short-distance conversion of both codes; simulps has longitude, and so x, positive west."""
    x = sign * (lon - origin[0]) * 111.32 * np.cos(np.radians((lat + origin[1]) / 2))
    y, angle = (lat - origin[1]) * 111.03, np.radians(turn)
    return np.cos(angle) * x - np.sin(angle) * y, np.cos(angle) * y + np.sin(angle) * x


def assert_placed(model, origin, turn=0, sign=1):
    lon, lat = origin[0] + np.array([0.1, -0.08, 0]), origin[1] + np.array([0.03, 0.05, -0.1])
    rock = model.sample(lon, lat, np.full(3, -7e3), np.zeros(3))
    assert_allclose(rock.vp_m_s / 1e3, speed(*disto(lon, lat, origin, turn, sign), 7), atol=0.002)


def test_tomodd_case():
    model = read(ROOT / "tests/cases/formats/tomodd-mod/MOD")
    assert (model.vp_km_s.shape, model.crs, model.depth_km.tolist()) == ((3, 3, 3), None, [0, 10, 30])
    assert_allclose([model.easting, model.vp_km_s[:, 1, 2]], [[19.5, 20, 20.5], [5, 6, 6.8]])
    assert_allclose(model.vp_km_s / model.vs_km_s, 1.75)


@pytest.mark.parametrize(("lists", "sign", "turn"), [("", 1, -30), (FIXED, -1, 30), (FIXED, -1, 140)])
def test_the_cure_for_a_missing_origin_works(write, lists, sign, turn):
    path = write(grid([VP, 0 * VP + 1.73], lists=lists), "MOD")
    with pytest.raises(
        gi.InputError, match=r"(simulps|tomoDD) grid does not say where its origin is"
    ) as error:
        read(path)
    cure = re.search(r'crs = "(.*?)"', str(error.value))[1]
    model = read(path, crs=cure.replace("LON", "20").replace("LAT", "40").replace("ANGLE", str(turn)))
    assert_placed(model, (20, 40), -sign * turn, sign)
    assert model.depth_km.tolist() == Z[1:]
    assert_allclose([np.ptp(model.easting), np.ptp(model.northing)], [40e3, 30e3])


def test_simulps_counts_x_west_unless_the_map_says_otherwise(write):
    path, crs = write(grid([VP], lists="  0  0  0\n"), "a.txt"), "+proj=aeqd +lon_0=20 +lat_0=40 +units=km"
    with pytest.warns(gi.GeodinvWarning, match="positive west"):
        assert_placed(read(path, crs=crs, vp_vs=1.7), (20, 40), sign=-1)
    assert_placed(read(path, crs=crs + " +axis=enu", vp_vs=1.7), (20, 40))


@pytest.mark.parametrize(
    ("line", "origin", "turn"),
    [
        (" 40 30.00 121 15.00   25.00", (-121.25, 40.5), 25),
        ("-40 -30.0 -175 -15.0 -130.0 0", (175.25, -40.5), -130),
        ("40S30.00 175E15.00 10.0", (175.25, -40.5), 10),
    ],
)
def test_the_origin_is_read_from_the_stations_of_simulps(write, line, origin, turn):
    write(line + "\n3\n", "STNS")
    text = grid([VP, VP / 1.7, 0 * VP + 1.7], lists="  0  0  0\n", tail="  2       computed  20200101")
    model = read(write(text, "velomod.out"))
    assert_placed(model, origin, turn, -1)
    assert_allclose(model.vp_km_s / model.vs_km_s, 1.7, rtol=0.002)


@pytest.mark.parametrize("line", ["-40 30.0 -175 15.0 0", "40 30 121 15 0 1", "stations"])
def test_an_origin_in_doubt_is_refused(write, line):
    write(line, "STNS")
    with pytest.raises(gi.InputError, match=r"STNS: .*set crs"):
        read(write(grid([VP], lists=FIXED), "MOD"))


def test_the_outputs_of_tomodd_take_the_grid_and_origin_of_their_run(write, tmp_path):
    (tmp_path / "out").mkdir()
    vp, vs = (
        write(fortran(v.reshape(-1, 6), "{:7.3f}"), f"out/{n}_model.dat")
        for n, v in (("Vp", VP), ("Vs", VP / 2))
    )
    with pytest.raises(gi.InputError, match=r"tomoDD output .* put the MOD"):
        read(vp, vs_file=vs)
    write(grid([0 * VP + 5]), "MOD")
    write("* wlat   wlon   rota   CC_format \n  40.3   103.3   0        1\n", "tomoDD.inp")
    model = read(vp, vs_file=vs)
    assert_placed(model, (103.3, 40.3))
    assert_allclose(model.vs_km_s, model.vp_km_s / 2)
    write("* wlat wlon rota\n40.3 103.3 20\n", "tomoDD.inp")
    with pytest.raises(gi.InputError, match="may be either way"):
        read(vp, vs_file=vs)


def test_what_the_second_block_is(write):
    def ratio(*blocks, **options):
        model = read(write(grid(blocks, form="{:8.3f}"), "MOD"), crs="+proj=aeqd", **options)
        return model.vp_km_s / model.vs_km_s

    assert_allclose(ratio(VP, VP / 1.8), 1.8, rtol=1e-3)
    assert_allclose(ratio(VP / 2, VP / 3.6), 1.8, rtol=1e-3)
    assert_allclose(ratio(VP, 0 * VP + 300, vp_vs=1.9), 1.9)
    with pytest.warns(gi.GeodinvWarning, match="could be Vs, and is read as Vp/Vs"):
        assert_allclose(ratio(VP / 2, 0 * VP + 1.8), 1.8)
    with pytest.warns(gi.GeodinvWarning, match=r"node \(-20, -15, 0\): vp_vs is 2, but the speeds"):
        ratio(VP, VP / 1.7, 0 * VP + 2)
    with pytest.raises(gi.InputError, match="only vp is given"):
        ratio(VP)


@given(
    shape=st.tuples(st.integers(2, 4), st.integers(2, 5), st.integers(2, 23)),
    each=st.sampled_from([3, 7, 20]),
    form=st.sampled_from(["{:5.2f}", "{:.2f}, ", "{:12.3E}"]),
    lists=st.sampled_from(["", FIXED, "  2  2  2\n\n"]),
)
def test_any_wrapping_and_touching_fields_round_trip(tmp_path_factory, shape, each, form, lists):
    vp = np.random.default_rng(0).uniform(7, 12, shape).round(2)
    axes = [-150.0 + 7 * np.arange(shape[2]), 1000.0 + np.arange(shape[1]), 4.0 * np.arange(shape[0])]
    path = tmp_path_factory.mktemp("grid") / "model.txt"
    path.write_text(grid([vp, 0 * vp + 1.75], axes, lists, each, form))
    model = read(path, crs="+proj=aeqd +axis=enu")
    assert_allclose(model.vs_km_s, vp / 1.75)
    assert_allclose(model.easting, 1e3 * axes[0])


def test_repeat_counts_of_fortran(write):
    assert read(write("0.1 2 2 2\n19 20\n39 40\n0 9\n4*5.25\n4*7.\n8*1.75", "MOD")).vs_km_s[
        :, 0, 0
    ].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("  6  5  5", "  6  9  5", "counts 9 nodes in y"),
        (" 5.45", "", "150 nodes, but 299 values"),
        (" 5.45", "*****", "line 5 of this simulps or tomoDD grid"),
    ],
)
def test_a_damaged_grid_is_named(write, old, new, cause):
    with pytest.raises(gi.InputError, match=cause):
        read(write(grid([VP, 0 * VP + 1.7]).replace(old, new, 1), "MOD"), crs="+proj=aeqd")


def test_the_counts_are_limited(write, monkeypatch):
    monkeypatch.setattr(limits, "MODEL_NODES", 100)
    with pytest.raises(gi.InputError, match="more than the limit"):
        read(write(grid([VP]), "MOD"))


@pytest.mark.parametrize("damaged", ["MOD", "STNS"])
def test_random_damage_gives_a_model_or_an_error(write, damaged):
    random, texts = (
        np.random.default_rng(0),
        {"STNS": "40 30.0 121 15.0 25.0", "MOD": grid([VP, VP / 2], lists=FIXED)},
    )
    paths = {name: write(text, name) for name, text in texts.items()}
    for _ in range(120):
        text = texts[damaged]
        at = random.integers(min(len(text), 300))
        patch = random.choice(["", "\n", "0", "9" * 30, "-", "e999", "nan", "*", ".", ",", "é"])
        write(text[:at] + patch + text[at + random.integers(6) :], damaged)
        try:
            with warnings.catch_warnings(action="ignore", category=gi.GeodinvWarning):
                assert np.isfinite(read(paths["MOD"]).vs_km_s).all()
        except gi.InputError as error:
            assert "MOD" in str(error)

"""SRF files, built from the layout that Graves's own reader takes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import relative_error
from support.slip import angles, case, cells, facts, moved, on_plane, rings, sizes_km, whole

import geodinv as gi
from geodinv import limits
from geodinv.cli import main

pytestmark = pytest.mark.filterwarnings("error")


def plane(strike=30.0, dip=40.0, lon=20.0, start="1.5 4"):
    return f"{lon} 40 4 3 12 6\n{strike} {dip} 1 {start}\n"


def points(version=2, slips=(100, 0, 0), rake=70, area=6e10, listed=None, per_line=6, **on):
    strike, dip = listed or (on.get("strike", 30.0), on.get("dip", 40.0))
    rates = [f"{slip * share:13.5e}" for slip in slips if slip for share in (0, 1, 2, 1, 0)]
    slip = f"{rake} " + " ".join(f"{slip} {5 * bool(slip)}" for slip in slips)
    body = "".join("".join(rates[n : n + per_line]) + "\n" for n in range(0, len(rates), per_line))
    rock = " 3.0e5 2.5" * (version == 2)
    return "".join(
        f"{lon:.5f} {lat:.5f} {depth:.4f} {strike} {dip} {area} 0 0.25{rock}\n{slip}\n{body}"
        for lon, lat, depth in cells(**on)
    )


ONE = f"2.0\nPLANE 1\n{plane()}POINTS 12\n{points()}"


def test_the_smallest_file():
    model = gi.read_slip_model(case("formats/srf/model.srf"))
    assert sizes_km(model) == pytest.approx(np.full((2, 2), 5), abs=1e-3)
    assert angles(model) == pytest.approx(np.tile([0, 45, 90], (2, 1)), abs=0.01)
    assert (model.slip_m.tolist(), model.moment_nm) == ([1, 1], None)


@settings(max_examples=15)
@given(
    version=st.sampled_from([1, 2]),
    has_plane=st.booleans(),
    strike=st.integers(0, 359),
    dip=st.sampled_from([5, 40, 90, 105]),
    slips=st.tuples(st.integers(-300, 300), st.integers(1, 300), st.just(0)),
    per_line=st.integers(1, 12),
)
def test_any_layout_gives_the_grid_and_the_sum_of_two_slips(
    write, version, has_plane, strike, dip, slips, per_line
):
    head = f"{version}.0\n# remark\n#\n" + f"PLANE 1\n{plane(strike, dip)}" * has_plane
    body = points(version, slips, per_line=per_line, strike=strike, dip=dip)
    model = gi.read_slip_model(write(f"{head}# remark\nPOINTS 12\n{body}", "rupture.txt"))
    assert sizes_km(model) == pytest.approx(np.tile([3, 2], (12, 1)), rel=0.01)
    # As in rconv, the second slip is the derivative of the first by the rake.
    cos, sin = np.cos(np.radians(70)), np.sin(np.radians(70))
    expected = np.array([slips[0] * cos - slips[1] * sin, slips[0] * sin + slips[1] * cos]) / 100
    assert model.components_m[0] == pytest.approx(expected * [1, -1 if dip > 90 else 1])
    if version == 2:
        assert model.moment_nm.sum() == pytest.approx(2500 * 3000**2 * 72e6 * np.hypot(*expected))


def test_the_patches_move_the_ground_as_their_plane_does_and_the_hypocentre_is_on_it(write):
    path = write(ONE, "a.srf")
    model = gi.read_slip_model(path)
    assert relative_error(moved(model), moved(whole())) < 2e-3
    start = model.hypocentre
    assert (start.lon, start.lat, start.depth_km) == pytest.approx(on_plane(1.5, 4), abs=1e-4)
    assert "slip in cm" in facts(path)[1]


@pytest.mark.parametrize("between", ["", "POINTS 12\n"])
def test_planes_share_one_block_of_points_or_have_one_each(write, between):
    other = {"strike": 80.0, "dip": 60.0, "lon": 20.3}
    head = f"2.0\nPLANE 2\n{plane(start='-999.9 -999.9')}{plane(**other)}POINTS {12 if between else 24}\n"
    model = gi.read_slip_model(write(head + points() + between + points(**other), "a.srf"))
    assert model.segment.tolist() == [0] * 12 + [1] * 12
    assert model.hypocentre.lon == pytest.approx(on_plane(1.5, 4, **other)[0], abs=1e-4)


def test_the_usgs_gives_areas_in_km2_and_every_point_the_angles_of_the_last_plane(write):
    other = {"strike": 80.0, "dip": 60.0, "lon": 20.3}
    blocks = [points(area=6.0, listed=(80, 60)), points(area=6.0, **other)]
    text = f"2.0\nPLANE 2\n{plane()}{plane(**other)}" + "".join(f"POINTS 12\n{block}" for block in blocks)
    with pytest.warns(gi.GeodinvWarning, match="plane 1 lie in it.*the plane's are used"):
        model = gi.read_slip_model(write(text.replace("3.0e5 2.5", "-1 -1"), "srf_sol_file.txt"))
    assert angles(model)[[0, -1]] == pytest.approx(np.array([[30, 40, 70], [80, 60, 70]]), abs=0.01)
    assert (sizes_km(model)[0], model.moment_nm) == (pytest.approx([3, 2], abs=1e-3), None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (" 0 0.25 ", " 0 0.5 ", "slip rates add up to 2400 cm"),
        ("4 3 12 6", "4 3 24 12", "0.25 times that of the planes' cells"),
        ("20.0 40 4", "20.2 40 4", "km from its middle"),
        ("\n30.0 40.0 1 ", "\n210.0 40.0 1 ", "80 degrees off it"),
        ("3.0e5 2.5", "3.0e4 2.5", "rigidity of 0.225 GPa"),
    ],
)
def test_what_a_file_says_twice_must_agree(write, old, new, message):
    with pytest.warns(gi.GeodinvWarning, match=message):
        gi.read_slip_model(write(ONE.replace(old, new), "a.srf"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"2.0\nPOINTS 12\n{points(slips=(100, 0, 20))}", "opening is not modelled"),
        (ONE.replace("POINTS 12", "POINTS 13"), "SRF ends where a point is due"),
        (ONE.replace("POINTS 12", "POINTS 11"), '"POINTS n" is due'),
        (ONE.replace("POINTS 12", "POINTS 999999999999"), f"limit of {limits.FILE_PATCHES:,}"),
        (ONE.replace("100 5", "100 4"), "runs past the 4 slip rates"),
        (ONE.replace("PLANE 1\n", f"PLANE 2\n{plane()}"), "points of 1 follow"),
        (ONE.replace("2.0\n", "3.0 MOMENT\n", 1), "moment tensors"),
        (ONE.removeprefix("2.0\n"), "begin the file with its version"),
        (f"2.0\nPLANE 1\n{plane()}", "no POINTS"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals_name_the_format(write, text, message):
    with pytest.raises(gi.InputError, match=message):
        gi.read_slip_model(write(text, "model.txt"))


@pytest.mark.parametrize(("name", "width"), [("srf", 10), ("srf1", 8)])
def test_written_rates_integrate_to_the_slip(tmp_path, capsys, name, width):
    slip = np.linspace(-1, 10, 12)
    start = gi.Hypocentre(**dict(zip(("lon", "lat", "depth_km"), on_plane(-2, 5), strict=True)))
    model = gi.SlipModel(
        rings(), slip_m=slip, rake=[70] * 12, moment_nm=20e9 * 6e6 * abs(slip), hypocentre=start
    )
    gi.write_slip_model(model, tmp_path / "a.fsp")
    assert (
        main(["convert-slip", str(tmp_path / "a.fsp"), "--out", str(tmp_path / "a.txt"), "--format", name])
        == 0
    )
    assert "timing is a placeholder" in capsys.readouterr().out
    lines = (line.split() for line in (tmp_path / "a.txt").read_text().splitlines() if line[0] != "#")
    assert [next(lines), next(lines)] == [["2.0" if width == 10 else "1.0"], ["PLANE", "1"]]
    header = np.array(next(lines) + next(lines), dtype=float)
    assert header == pytest.approx([20, 40, 4, 3, 12, 6, 30, 40, 1, -2, 5], abs=0.02)
    assert next(lines) == ["POINTS", "12"]
    for expected, centre in zip(slip, cells(), strict=True):
        place, (rake, slip_cm, count, *others) = (list(map(float, next(lines))) for _ in range(2))
        rates = [float(rate) for _ in range(-(-int(count) // 6)) for rate in next(lines)]
        assert (len(place), len(rates), others) == (width, count, [0, 0, 0, 0])
        assert place[:3] == pytest.approx(centre, abs=1e-3)
        assert (place[5], slip_cm, sum(rates) * place[7]) == pytest.approx(
            (6e10, *[100 * abs(expected)] * 2), rel=1e-4
        )
        assert rake == pytest.approx(70 if expected >= 0 else -110)
        assert width == 8 or place[8] ** 2 * place[9] / 10 == pytest.approx(20e9, rel=1e-4)
    assert relative_error(moved(gi.read_slip_model(tmp_path / "a.txt")), moved(model)) < 1e-3


def test_version_1_cannot_hold_a_datum(tmp_path):
    model = gi.SlipModel(rings(), depth_from="sea_level", slip_m=[1] * 12, rake=[70] * 12)
    with pytest.warns(gi.GeodinvWarning, match="sea level"):
        gi.write_slip_model(model, tmp_path / "a.srf", format="srf1")
    assert gi.read_slip_model(tmp_path / "a.srf", depth_from="sea_level").hypocentre.depth_km > 1

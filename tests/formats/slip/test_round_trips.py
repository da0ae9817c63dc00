import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import relative_error

import geodinv as gi
from geodinv import limits
from geodinv.cli import main
from geodinv.fault import Patches
from geodinv.fault.surface import geographic_corners
from geodinv.formats.slip.common import local_patches

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
GRIDS, POLYGONS = ["fsp", "param", "srf"], ["gmt", "geojson", "vtu", "csv"]
EVERY = [*GRIDS, "inp", *POLYGONS]
HILL = gi.Earth(topography=gi.Topography([10, 16], [40, 45], np.full((2, 2), 800.0)))


def rectangles(lon=13.0, lat=42.0, strike=136.0, dip=50.0):
    """Synthetic slip on a plane of 12 x 6 km, whose first of six patches is quartered."""
    fault = gi.Fault(
        lon=lon, lat=lat, top_depth_km=1, strike=strike, dip=dip, rake=0, length_km=12, width_km=6
    )
    coarse = gi.HalfSpace(gi.Earth(), fault).outline.grid(np.linspace(0, 1, 4), np.linspace(0, 1, 3))
    return slipping(Patches.join([coarse[:1].grid([0, 0.5, 1], [0, 0.5, 1]), coarse[1:]]))


def slipping(patches):
    random = np.random.default_rng(0)
    slip = random.uniform(0.2, 2, len(patches))
    return gi.SlipModel(
        geographic_corners(patches),
        depth_from="sea_level",
        slip_m=slip,
        rake=random.uniform(-150, -30, len(patches)),
        moment_nm=30e9 * patches.area_m2 * slip,
    )


def displacement(model, about, earth=None, distance_m=9e3):
    turn = np.linspace(0, 6, 7)
    lon, lat = about.frame.to_geographic(distance_m * np.column_stack([np.cos(turn), np.sin(turn)]))
    return gi.forward(gi.HalfSpace(earth or gi.Earth(), model), lon, lat)


def through(model, path, **options):
    gi.write_slip_model(model, path, **options)
    return gi.read_slip_model(path)


@pytest.mark.parametrize("suffix", EVERY)
@settings(max_examples=6)
@given(
    lon=st.sampled_from([179.99, -179.99, 0.0, -71.0]),
    lat=st.floats(-70, 70),
    strike=st.floats(0, 360),
    dip=st.sampled_from([90.0, 5.0, 50.0]),
)
def test_a_model_moves_the_ground_alike_after_a_round_trip(tmp_path, suffix, lon, lat, strike, dip):
    model = rectangles(lon, lat, strike, dip)
    again = through(model, tmp_path / f"slip.{suffix}")
    assert again.depth_from == "sea_level"
    assert relative_error(displacement(again, model), displacement(model, model)) < (
        1e-5 if suffix in POLYGONS else 5e-3
    )
    if suffix != "inp":
        assert again.moment_nm.sum() == pytest.approx(model.moment_nm.sum())


@pytest.mark.parametrize("suffix", GRIDS)
def test_unequal_patches_become_one_fine_grid_for_each_segment(tmp_path, suffix):
    parts = [rectangles(), rectangles(lon=13.2, strike=100, dip=70)]
    joined = {
        key: np.concatenate([getattr(part, key) for part in parts]) for key in ("corners", "slip_m", "rake")
    }
    start = gi.Hypocentre(lon=12.99, lat=41.99, depth_km=3.0)
    model = gi.SlipModel(**joined, segment=np.repeat([0, 1], 9), hypocentre=start)
    again = through(model, tmp_path / f"slip.{suffix}")
    assert np.bincount(again.segment).tolist() == [24, 24]
    assert again.depth_from == "ground"
    within = 0.02 if suffix == "srf" else 0  # SRF holds only the nearest point of a plane.
    assert (again.hypocentre.lon, again.hypocentre.lat) == pytest.approx((12.99, 41.99), abs=within)
    assert relative_error(displacement(again, model), displacement(model, model)) < 5e-3


@pytest.mark.parametrize("suffix", EVERY)
def test_overturned_triangles_keep_their_sense_of_slip(tmp_path, suffix):
    planar = local_patches(rectangles(dip=80))
    model = slipping(Patches(planar.frame, planar.triangles()[0][:, [1, 0, 2, 2]], 0))
    assert (local_patches(model).dip > 90).all()
    again = through(model, tmp_path / f"slip.{suffix}")
    error = relative_error(*(displacement(one, model, distance_m=3e4) for one in (again, model)))
    assert error < (1e-5 if suffix in POLYGONS else 0.01)


def test_a_change_of_shape_is_announced(tmp_path):
    model = replace(rectangles(), corners=rectangles().corners[:, :3])
    with pytest.warns(gi.GeodinvWarning, match="9 patches became rectangles"):
        gi.write_slip_model(model, tmp_path / "slip.inp")


@pytest.mark.parametrize("suffix", ["fsp", "inp", "gmt"])
def test_depths_from_the_ground_put_the_fault_in_the_same_place(tmp_path, suffix):
    model = rectangles()
    again = through(model, tmp_path / f"slip.{suffix}", depth_from="ground", earth=HILL)
    assert (again.depth_from, again.corners[..., 2].min()) == ("ground", pytest.approx(1.8, abs=1e-3))
    assert relative_error(displacement(again, model, HILL), displacement(model, model, HILL)) < 5e-3
    assert through(again, tmp_path / "slip.csv", earth=HILL).corners[..., 2].min() == pytest.approx(
        1, abs=1e-3
    )


def test_a_fault_above_sea_level_is_flagged_for_flat_earth_programs(tmp_path):
    model = replace(rectangles(), corners=rectangles().corners - [0, 0, 1.5])
    with pytest.warns(gi.GeodinvWarning, match=r"0\.50 km above depth 0"):
        gi.write_slip_model(model, tmp_path / "slip.inp")


def test_cmtsolution_holds_the_tensor_of_aki_and_richards(tmp_path):
    obspy = pytest.importorskip("obspy")
    model = rectangles(strike=30, dip=40)
    gi.write_slip_model(model, tmp_path / "CMTSOLUTION")
    events = obspy.read_events(str(tmp_path / "CMTSOLUTION"), format="CMTSOLUTION")
    tensor = events[0].focal_mechanisms[0].moment_tensor.tensor
    (s, d, r), sin, cos = np.radians([30, 40, model.rake[0]]), np.sin, np.cos
    expected = {
        "m_rr": sin(2 * d) * sin(r),
        "m_tt": -sin(d) * cos(r) * sin(2 * s) - sin(2 * d) * sin(r) * sin(s) ** 2,
        "m_pp": sin(d) * cos(r) * sin(2 * s) - sin(2 * d) * sin(r) * cos(s) ** 2,
        "m_rt": -cos(d) * cos(r) * cos(s) - cos(2 * d) * sin(r) * sin(s),
        "m_rp": cos(d) * cos(r) * sin(s) - cos(2 * d) * sin(r) * cos(s),
        "m_tp": -sin(d) * cos(r) * cos(2 * s) - sin(2 * d) * sin(r) * sin(2 * s) / 2,
    }
    assert len(events) == len(model)
    assert {key: tensor[key] / model.moment_nm[0] for key in expected} == pytest.approx(expected, abs=2e-3)


def test_point_sources_keep_their_moment_their_plane_and_the_far_field(tmp_path):
    model = rectangles()
    again = through(model, tmp_path / "CMTSOLUTION")
    assert local_patches(again).dip == pytest.approx(50, abs=0.01)
    assert relative_error(*(displacement(one, model, distance_m=3e4) for one in (again, model))) < 0.01
    stiff = gi.read_slip_model(
        tmp_path / "CMTSOLUTION", earth=gi.Earth(velocity=gi.Uniform(shear_modulus_gpa=60))
    )
    assert stiff.slip_m == pytest.approx(again.slip_m / 2)


def test_geojson_rings_are_closed_and_anticlockwise_with_heights_in_metres(tmp_path):
    gi.write_slip_model(rectangles(), tmp_path / "slip.geojson")
    ring = np.array(
        json.loads((tmp_path / "slip.geojson").read_text())["features"][0]["geometry"]["coordinates"][0]
    )
    assert (ring[0] == ring[-1]).all()
    assert (ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]).sum() > 0
    assert ring[:, 2].max() == pytest.approx(-1000)


COULOMB = """synthetic
#reg1=  0  #reg2=  0  #fixed=  1  sym=  1
  #   X-start    Y-start     X-fin      Y-fin   Kode  rt.lat    reverse   dip angle     top      bot
xxx xxxxxxxxxx xxxxxxxxxx xxxxxxxxxx xxxxxxxxxx xxx xxxxxxxxxx xxxxxxxxxx xxxxxxxxxx xxxxxxxxxx xxxxxxxxxx
  1     0.0000   -10.0000     0.0000    10.0000 100     1.0000     0.0000    90.0000     0.0000    10.0000

     Map info
  3  ---------------------------  zero lon =       20.0000000
  6  ---------------------------  zero lat =       10.0000000
"""


def test_right_lateral_slip_in_coulomb_moves_the_east_side_south(tmp_path):
    (tmp_path / "a.inp").write_text(COULOMB)
    moved = gi.forward(gi.HalfSpace(gi.Earth(), gi.read_slip_model(tmp_path / "a.inp")), [20.001], [10.0])
    assert moved[0] == pytest.approx([0, -0.5, 0], abs=0.02)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        ("inp", " 100 ", " 200 ", "Kode is 200"),
        ("inp", " lon", "", "zero lon"),
        ("inp", "#fixed=   9", "#fixed=  10", "9 patches follow"),
        ("fsp", "Coordinates are given", "", "set anchor"),
        ("fsp", "Nsbfs = 24", "Nsbfs = 25", "whole file"),
        ("fsp", "geodinv format 1", "geodinv format 2", "upgrade"),
        ("param", "ny(downdip)=   4", "ny(downdip)=   5", "whole file"),
        ("gmt", "rake=", "", "slip or rake"),
        ("geojson", '"format_version": 1', '"format_version": 2', "upgrade"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, suffix, old, new, message):
    path = tmp_path / f"slip.{suffix}"
    gi.write_slip_model(rectangles(), path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(gi.InputError, match=rf"slip\.{suffix}.*{message}"):
        gi.read_slip_model(path)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("suffix", [*EVERY, "cmt"])
def test_a_damaged_file_is_read_or_refused(tmp_path, suffix):
    path, random = tmp_path / f"slip.{suffix}", np.random.default_rng(0)
    gi.write_slip_model(rectangles(), path)
    text = path.read_text()
    for _ in range(40):
        at, patch = (
            random.integers(len(text)),
            random.choice(["", "\n", "0", "9" * 30, "-", "e300 ", "nan", " "]),
        )
        path.write_text(text[:at] + patch + text[at + random.choice([0, 1, 5, 80, len(text)]) :])
        try:
            assert np.isfinite(gi.read_slip_model(path).components_m).all()
        except gi.InputError as error:
            assert path.name in str(error)


def test_too_many_patches_are_refused(tmp_path, monkeypatch):
    gi.write_slip_model(rectangles(), tmp_path / "slip.gmt")
    monkeypatch.setattr(limits, "FILE_PATCHES", 8)
    with pytest.raises(gi.InputError, match="limit of 8"):
        gi.read_slip_model(tmp_path / "slip.gmt")


def test_the_command_converts_and_never_overwrites_its_input(tmp_path):
    source = tmp_path / "slip.csv"
    gi.write_slip_model(rectangles(), source)
    assert main(["convert-slip", str(source), "--out", str(tmp_path / "model.txt"), "--format", "fsp"]) == 0
    assert len(gi.read_slip_model(tmp_path / "model.txt")) == 24
    assert main(["convert-slip", str(source), "--out", str(source)]) == 2
    assert main(["convert-slip", str(source), "--out", str(tmp_path / "model.kml")]) == 2

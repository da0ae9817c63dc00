"""A synthetic rupture that meets hilly ground along its whole length."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import relative_error, scenes

import geodinv as gi
from geodinv.cli import main
from geodinv.experiments.search import _grown
from geodinv.experiments.simpler import flat_level_m
from geodinv.fault.plane import under_flat_ground
from geodinv.fault.rake import rake_vector
from geodinv.figures.ground import Footprint
from geodinv.greens.layout import level_m
from geodinv.inverse import layout
from geodinv.inverse.regularisation.roughness import roughness
from geodinv.inverse.unknowns import Unknowns
from geodinv.inverse.weighting.model_error import prediction_errors_m
from geodinv.report.experiments import fault_tables
from geodinv.study.study import traced_segments

pytestmark = pytest.mark.filterwarnings("error::geodinv.GeodinvWarning")

FAULT = scenes.fault(top_depth_km=0, strike=0, rake=-90, width_km=8, surface_rupture=True)
PLAIN = replace(FAULT, surface_rupture=False)
FRAME = scenes.frame_at(FAULT)
HILLS = gi.Earth(topography=scenes.hills(FAULT))
#: Ground that rises by 1 in 5 along strike, and passes sea level at the middle of the fault.
RISE = 0.2
HILLSIDE = gi.Earth(topography=scenes.ground(FAULT, lambda _, north: RISE * north))


class Tilted(gi.HalfSpace):
    """The exact field under `HILLSIDE`, from the half-space turned, with the bookkeeping of real ground."""

    _flat = False
    buried_quadrature = gi.FiniteElements.buried_quadrature
    turn = np.array([[np.hypot(1, RISE), 0, 0], [0, 1, RISE], [0, -RISE, 1]]) / np.hypot(1, RISE)

    def displacement_m(self, patches, points):
        turned = replace(patches, corners=patches.corners @ self.turn.T)
        sites = points * [1, np.hypot(1, RISE), 0]
        moved = gi.HalfSpace(gi.Earth(), PLAIN).displacement_m(turned, sites)
        axes = np.einsum("pkx,pcx->pkc", turned.slip_axes, patches.slip_axes @ self.turn.T)
        return np.einsum("yx,sypk,pkc->sxpc", self.turn, moved, axes, optimize=True)


def beside_trace(off_m, count=12):
    """Sites in the footwall and in the hanging wall, where the plane cuts `HILLSIDE`."""
    north = np.linspace(-6.5e3, 6.7e3, count)
    east = -RISE * (north + 8e3) / np.tan(np.radians(FAULT.dip))
    return [FRAME.to_geographic(np.column_stack([east + side * off_m, north])) for side in (-1, 1)]


def observed(greens, lon, lat):
    return scenes.stations(lon, lat, gi.forward(greens, lon, lat), 0.005)


@pytest.fixture(scope="module")
def hillside():
    sites = np.hstack([*beside_trace(150, 20), *beside_trace(700), scenes.scattered(FAULT, 50, 14)])
    data = observed(Tilted(HILLSIDE, FAULT), *sites)
    return Tilted(HILLSIDE, FAULT, data)


@given(
    strike=st.floats(0, 360),
    dip=st.floats(3, 90),
    top_depth_km=st.sampled_from([-1, 0, 0.3, 4]),
    depth_from=st.sampled_from(["ground", "sea_level"]),
    seed=st.integers(0, 99),
)
def test_the_top_clears_any_ground_and_the_rest_stays(strike, dip, top_depth_km, depth_from, seed):
    rough = np.random.default_rng(seed).uniform(0, 1500, (161, 161))
    earth = gi.Earth(topography=scenes.ground(FAULT, lambda *_: rough))
    fault = replace(FAULT, strike=strike, dip=dip, top_depth_km=top_depth_km, depth_from=depth_from)
    found, given = (replace(fault, surface_rupture=flag).outline(FRAME, earth) for flag in (True, False))
    top = np.linspace(*found.corners[0, :2], 20_000)
    assert (top[:, 2] >= earth.ground(FRAME, top)).all()
    np.testing.assert_array_equal(found.corners[0, 2:], given.corners[0, 2:])
    added = (found.corners - given.corners)[0, :2]
    np.testing.assert_allclose(
        added, np.tile((found.width_m - given.width_m) * given.up_dip, (2, 1)), atol=1e-6
    )
    flat = under_flat_ground(fault, earth).outline(FRAME, earth)
    assert flat.corners[0, 0, 2] >= level_m(flat, earth) - 1e-6


@pytest.mark.parametrize("engine", [gi.HalfSpace, gi.FiniteElements])
@pytest.mark.parametrize("depth_from", ["ground", "sea_level"])
def test_without_a_dem_a_buried_top_is_carried_to_sea_level(engine, depth_from):
    outline = engine(gi.Earth(), replace(FAULT, top_depth_km=2, dip=30, depth_from=depth_from)).outline
    assert outline.width_m == pytest.approx(12e3) and abs(outline.corners[0, :2, 2]).max() < 1e-6


def test_the_ground_is_torn_by_the_whole_slip_under_the_hill():
    def tear(fault):
        footwall, hanging_wall = (gi.forward(Tilted(HILLSIDE, fault), *sites) for sites in beside_trace(0.5))
        return hanging_wall - footwall

    dip = np.radians(FAULT.dip)
    np.testing.assert_allclose(tear(FAULT), np.tile([np.cos(dip), 0, -np.sin(dip)], (12, 1)), atol=0.005)
    assert np.abs(tear(PLAIN)).max() < 0.01


def test_the_moment_is_that_of_the_trapezium_under_the_ground():
    greens = gi.FiniteElements(HILLSIDE, FAULT)
    area_m2 = 16e3 * (8e3 + RISE * 8e3 / np.sin(np.radians(FAULT.dip)))
    assert greens.rock(greens.outline).moment_per_slip_n == pytest.approx(30e9 * area_m2, rel=1e-3)


def test_in_the_half_space_it_ends_at_the_flat_ground():
    np.testing.assert_array_equal(*(gi.HalfSpace(HILLS, fault).outline.corners for fault in (FAULT, PLAIN)))
    deep = replace(FAULT, top_depth_km=1.5)
    greens = gi.HalfSpace(HILLS, deep)
    assert greens.outline.corners[0, 0, 2] == pytest.approx(greens.levels_m(greens.outline)[0], abs=1e-6)
    assert flat_level_m(gi.FiniteElements(HILLS, deep)) == greens.levels_m(greens.outline)[0]
    np.testing.assert_allclose(
        under_flat_ground(deep, HILLS).outline(FRAME, HILLS).corners, greens.outline.corners, atol=0.1
    )


@pytest.mark.parametrize("term", ["laplacian", "gradient"])
@pytest.mark.parametrize("patch_km", [0.8, None])
def test_uniform_slip_is_not_rough_at_the_ground(hillside, term, patch_km):
    greens = Tilted(HILLSIDE, replace(FAULT, patch_km=patch_km), hillside.data)
    patches = layout.lay_out(greens, greens.data, gi.Subdivision())
    unknowns = Unknowns.on(greens, patches, greens.rock(patches), np.ones(len(patches), dtype=bool))
    in_air = (patches.corners[..., 2] > RISE * patches.corners[..., 1]).all(axis=1)
    assert in_air.any() and not unknowns.free[in_air].any()
    pull = roughness(greens, unknowns, {term: 1.0}, np.zeros((len(patches), 2))).matrix.sum(axis=1)
    centre = patches.centre[unknowns.patch]
    clear_of_rim = (np.abs(centre[:, 1]) < 3.5e3) & (centre[:, 2] > -1.5e3)
    assert clear_of_rim.sum() > 10 and np.abs(pull[clear_of_rim]).max() < 1e-4 * np.abs(pull).max()


@pytest.mark.parametrize("term", ["laplacian", "gradient", "damping", "k2"])
def test_slip_is_found_up_to_the_ground_and_slivers_follow_their_neighbours(hillside, term):
    greens = Tilted(HILLSIDE, replace(FAULT, patch_km=1.3), hillside.data)
    result = gi.invert(greens, smoothing=3.0, regularisation=term)
    share = result.area_m2 / result.patches.area_m2
    cut = result.free & (share < 0.99) & (np.abs(result.centre[:, 1]) < 6e3)
    assert share[cut].min() < 0.1
    assert np.abs(result.slip_m[cut & (share > 0.2)] - 1).max() < 0.05
    assert result.slip_m[cut].max() < 1.2 and (term == "damping" or result.slip_m[cut].min() > 0.8)
    assert result.moment_nm == pytest.approx(greens.rock(greens.outline).moment_per_slip_n[0], rel=0.05)


def test_patches_in_the_air_are_neither_split_nor_counted(hillside):
    patches = layout.lay_out(hillside, hillside.data, gi.Subdivision(count=150))
    buried = hillside.rock(patches).area_m2 > 0
    assert abs(buried.sum() - 150) <= 2 and (~buried).sum() < 40
    assert patches.area_m2.sum() == pytest.approx(hillside.outline.area_m2[0])


def test_the_patches_of_a_half_space_are_raised_to_the_real_ground(hillside):
    fault = replace(FAULT, patch_km=2)
    flat = layout.lay_out(gi.HalfSpace(HILLSIDE, fault), (), gi.Subdivision())
    result = gi.invert(hillside, patches=flat, smoothing=0.1)
    assert len(result.patches) == len(flat) and np.abs(result.slip_m[:8] - 1).max() < 0.001


def test_a_result_reopens_and_is_a_source(hillside, tmp_path):
    result = gi.invert(hillside, smoothing=1.0)
    gi.write_result(result, tmp_path, greens=hillside)
    gi.write_slip_model(result.slip_model, tmp_path / "ground.geojson", depth_from="ground", earth=HILLSIDE)
    (data,) = hillside.data
    for model in (gi.load_result(tmp_path).slip_model, gi.read_slip_model(tmp_path / "ground.geojson")):
        patches = model.outline(FRAME, HILLSIDE)
        moved = hillside.predict(
            replace(patches, frame=hillside.frame), model.components_m, data.observations
        )
        assert relative_error(moved, result.fits["synthetic"].predicted_m) < 1e-3


def test_the_drawn_trace_lies_on_the_ground_from_end_to_end():
    outline = FAULT.outline(FRAME, HILLSIDE)
    trace = Footprint(outline, HILLSIDE).trace.lines
    np.testing.assert_allclose(trace[..., 2], RISE * trace[..., 1] - outline.extent_m / 1000, atol=0.1)
    assert np.abs(np.diff(trace[..., 1])).sum() == pytest.approx(16e3, rel=0.01)
    assert not Footprint(PLAIN.outline(FRAME, HILLSIDE), HILLSIDE).is_rupture


def test_only_the_given_rectangle_is_warned_of():
    narrow = replace(FAULT, width_km=1)
    greens = gi.FiniteElements(HILLSIDE, narrow)
    assert greens.rock(greens.outline).area_m2 < 0.7 * greens.outline.area_m2
    with pytest.warns(gi.GeodinvWarning, match="check depth_from"):
        gi.HalfSpace(gi.Earth(), replace(FAULT, top_depth_km=-3, depth_from="sea_level"))


def test_receivers_reach_the_ground():
    greens = gi.HalfSpace(gi.Earth(), replace(PLAIN, top_depth_km=1))
    source = gi.SlipModel(gi.fault.surface.geographic_corners(greens.outline), slip_m=[1], rake=[-90])
    stress = gi.coulomb_on(source, greens, replace(FAULT, lon=13.7, dip=90, top_depth_km=2, patch_km=1))
    np.testing.assert_allclose(np.unique(stress.depth_km.round(3)), np.arange(10) + 0.5)


def test_the_ensemble_does_not_bury_it():
    greens, data = gi.HalfSpace(gi.Earth(), FAULT), scenes.stations(*beside_trace(99)[0], np.zeros((12, 3)))
    options = gi.ModelError(members=2, velocity_sigma=0, depth_sigma_km=1)
    assert (
        np.abs(prediction_errors_m(greens, greens.outline, rake_vector([-90]), [data], options)).max() < 1e-6
    )


def test_a_search_keeps_it_at_the_ground():
    data = observed(gi.HalfSpace(HILLS, FAULT), *scenes.scattered(FAULT, 60, 20))
    start = replace(FAULT, lon=FAULT.lon + 0.002, dip=58, width_km=6, length_km=14)
    search = gi.search_fault(HILLS, start, data, engine=gi.HalfSpace)
    (found,), (plane,) = search.faults, search.planes
    assert found.top_depth_km == 0 and "top_depth_km" not in {profile.name for profile in search.profiles}
    assert (found.dip, found.width_km, found.slip_m) == pytest.approx((50, 8, 1), rel=0.02)
    assert "surface_rupture = true" in fault_tables([plane])
    grown = _grown(gi.FiniteElements(HILLS, FAULT), FAULT, 2.0).outline(FRAME, HILLS)
    own = FAULT.outline(FRAME, HILLS)
    assert np.abs((grown.corners[0] - own.centre) @ own.normal[0]).max() < 1
    with pytest.raises(gi.InputError, match="no top_depth_km to find"):
        gi.search_fault(HILLS, start, data, bounds={"top_depth_km": [0, 2]})


def test_a_joint_kinematic_inversion_tears_the_real_ground(hillside):
    pytest.importorskip("pygrt")
    from geodinv import waveforms as gw
    from geodinv.waveforms.kinematic.terms import FinalSlip, RuptureSettings

    stations = gw.Stations(("A", "B"), *scenes.scattered(FAULT, 2, 30))
    event = gw.Event(lon=FAULT.lon, lat=FAULT.lat, depth_km=5)
    blank = gw.Waveforms.blank(event, stations, np.arange(0, 24, 0.5), gw.Processing(band_hz=(0, 0.3)))
    source = gw.FiniteFault(HILLSIDE, replace(FAULT, patch_km=2), blank)
    assert source.patches.corners[..., 2].max() == pytest.approx(source.greens.ground_m)
    final = FinalSlip(source, RuptureSettings(), hillside, hillside.data)
    assert final.fits(np.ones(len(source.unknowns)))["synthetic"].rms_m < 1e-4


def test_bad_input_is_refused():
    with pytest.raises(gi.InputError, match="give True or False"):
        replace(FAULT, surface_rupture="no")
    with pytest.raises(gi.InputError, match=r"segment 1: the plane does not reach the ground"):
        gi.HalfSpace(gi.Earth(), replace(FAULT, dip=1, top_depth_km=30))


def test_a_study_names_it(tmp_path, capsys):
    study = tmp_path / "study.toml"
    study.write_text(
        '[earth]\nmethod = "halfspace"\n' + fault_tables([replace(FAULT, top_depth_km=2, dip=30)])
    )
    assert main(["check", str(study), "--out", str(tmp_path / "map.png")]) == 0
    assert "extended 4.00 km up dip" in capsys.readouterr().out
    (traced,) = traced_segments(gi.read_study(study))
    assert traced.width_km == pytest.approx(12) and not traced.surface_rupture

    (tmp_path / "patches.csv").write_text(
        "lon,lat,top_depth_km,strike,dip,length_km,width_km\n20,40,0,0,45,2,2\n"
    )
    study.write_text('[[fault]]\nfile = "patches.csv"\nrake = 90\nsurface_rupture = true\n')
    with pytest.raises(gi.InputError, match=r"study.toml, \[\[fault\]\] 1: .*patches.csv: .* remove it"):
        gi.read_study(study).greens()

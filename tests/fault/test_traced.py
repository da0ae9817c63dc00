"""Faults under synthetic traces."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import relative_error

import geodinv as gi
from geodinv.fault import Patches, cutting
from geodinv.fault.edges import rim
from geodinv.fault.surface import geographic_corners
from geodinv.inverse.review.places import of_fault

FRAME = gi.Frame(20.0, 40.0)
LISTRIC = [{"dip": 70, "depth_km": 0}, {"dip": 30, "depth_km": 10}]
TWISTED = [{"dip": 50, "along_km": 0}, {"dip": 115, "along_km": 30}]


def traced(east_km, north_km, frame=FRAME, **given):
    trace = np.column_stack(frame.to_geographic(1e3 * np.column_stack([east_km, north_km])))
    usual = {"dip": 50, "dips_toward": "E", "rake": -90, "bottom_depth_km": 10}
    return gi.TracedFault(trace=trace, **(usual | given))


def winding(amplitude_km=1.5, wavelength_km=22.0, **given):
    north = np.linspace(-15, 15, 200)
    return traced(amplitude_km * np.sin(2 * np.pi * north / wavelength_km), north, **given)


def ground(height_m):
    lon, lat = np.linspace(19.5, 20.5, 201), np.linspace(39.6, 40.4, 201)
    east, north = np.moveaxis(FRAME.to_local(*np.meshgrid(lon, lat)), -1, 0)
    return gi.Earth(topography=gi.Topography(lon, lat, height_m(east, north)))


HILLS = ground(lambda east, north: 900 + 400 * np.sin(north / 3e3) + 0.08 * east)


def test_a_straight_trace_moves_the_ground_as_the_rectangle_does():
    plane = gi.Fault(
        lon=20,
        lat=40,
        top_depth_km=0,
        strike=0,
        dip=50,
        rake=-70,
        length_km=20,
        width_km=10 / np.sin(np.radians(50)),
        slip_m=1,
    )
    points = FRAME.to_geographic(np.random.default_rng(0).uniform(-20e3, 20e3, (50, 2)))
    exact = gi.forward(gi.HalfSpace(gi.Earth(), plane), *points)
    for north in ([-10, 10], [10, 3, -10]):
        fault = traced(np.zeros(len(north)), north, rake=-70, slip_m=1)
        assert relative_error(gi.forward(gi.HalfSpace(gi.Earth(), fault), *points), exact) < 1e-5


def test_a_dip_past_the_vertical_is_the_other_wall_with_the_opposite_rake():
    points = FRAME.to_geographic(np.random.default_rng(0).uniform(-20e3, 20e3, (50, 2)))
    size = {"lon": 20, "lat": 40, "top_depth_km": 0, "length_km": 20, "width_km": 10, "slip_m": 1}
    past, usual = gi.Fault(strike=0, dip=120, rake=40, **size), gi.Fault(strike=180, dip=60, rake=-40, **size)
    assert past == usual
    assert gi.Fault(strike=0, dip=120, rake=(20, 50), **size).rake == (-50, -20)
    leaning = traced(
        [0, 0], [-10, 10], dip=120, rake=40, slip_m=1, bottom_depth_km=10 * np.sin(np.radians(60))
    )
    found, exact = (gi.forward(gi.HalfSpace(gi.Earth(), fault), *points) for fault in (leaning, usual))
    assert relative_error(found, exact) < 1e-5


@given(
    st.floats(0, 2), st.floats(14, 60), st.sampled_from([25, 60, 90, 110, LISTRIC, TWISTED]), st.booleans()
)
def test_bends_leave_no_gap_or_overlap_and_every_patch_is_flat(amplitude, wavelength, dip, hilly):
    fault = winding(amplitude, wavelength, dip=dip)
    outline = fault.outline(FRAME, HILLS if hilly else gi.Earth())
    patches = cutting.cut(fault, outline, 5.0, at_most=True)
    patches = Patches.join([patches[::2], cutting.quartered(patches[1::2])])
    assert patches.area_m2.sum() == pytest.approx(outline.area_m2.sum())
    assert np.abs(np.vecdot(patches.corners - patches.centre[:, None], patches.normal[:, None])).max() < 1e-2
    # A gap or an overlap would leave an edge that no other matches: only the top, bottom and two ends may.
    edges, heights = rim(patches)[0], np.sort(outline.corners[..., 2], axis=None)[[0, -1]]
    level = np.isclose(edges[..., 2:], heights).all(axis=1).any(axis=1)
    assert np.abs(np.diff(edges[~level, :, 2])).sum() == pytest.approx(2 * np.ptp(heights))
    assert (patches.normal[:, :2] @ (1, 0) * np.sin(np.radians(patches.dip)) > 0).all()


def test_an_arc_keeps_its_dip_all_along_and_has_the_area_of_a_cone():
    angle = np.radians(np.linspace(-50, 50, 200))
    for side, bottom_km in (("E", 20), ("W", 40)):
        fault = traced(-30 * np.cos(angle) + 25, 30 * np.sin(angle), dip=45, dips_toward=side)
        outline = fault.outline(FRAME, gi.Earth())
        assert np.allclose(outline.dip, 45, atol=0.1)
        cone_km2 = np.radians(100) * (30 + bottom_km) / 2 * np.hypot(10, 10)
        assert outline.area_m2.sum() / 1e6 == pytest.approx(cone_km2, rel=0.02)


def test_a_listric_fault_has_the_run_of_its_dips():
    outline = traced([0, 0], [-10, 10], dip=LISTRIC).outline(FRAME, gi.Earth())
    # The integral of cot(dip) for a dip that is linear in depth.
    run_m = 1e4 / np.radians(40) * np.log(np.sin(np.radians(70)) / np.sin(np.radians(30)))
    assert outline.corners[..., 0].max() == pytest.approx(run_m, rel=1e-4)
    assert (np.diff(outline.dip) < 0).all() and outline.dip[0] > 62 and outline.dip[-1] < 36


def test_a_ramp_keeps_its_kink():
    kinked = [{"dip": 60, "depth_km": 4}, {"dip": 15, "depth_km": 4}]
    outline = traced([0, 0], [-10, 10], dip=kinked).outline(FRAME, gi.Earth())
    assert np.allclose(outline.dip, [60, 15]) and outline.corners[0, 2, 2] == pytest.approx(-4000)


def test_dips_stay_at_their_places_whichever_way_the_trace_runs():
    dips = [{"dip": 40, "lon": 20, "lat": 39.95}, {"dip": 80, "lon": 20.01, "lat": 40.05}]
    for north in ([-15, 15], [15, -15]):
        outline = traced([0, 0], north, dip=dips).outline(FRAME, gi.Earth())
        assert np.allclose(outline.dip[outline.centre[:, 1] < -8e3], 40, atol=1.5)
        assert np.allclose(outline.dip[outline.centre[:, 1] > 8e3], 80, atol=1.5)


@pytest.mark.parametrize("engine", [gi.FiniteElements, gi.HalfSpace])
@pytest.mark.parametrize("dip", [35, 90, LISTRIC])
def test_the_fault_leaves_the_ground_at_its_trace(engine, dip):
    fault = winding(dip=dip, tolerance_km=0.03)
    greens = engine(HILLS, fault)
    nearest = greens.trace.nearest(greens.frame.to_local(*fault.trace.T))
    # The trace is found 1/1000 of the fault's size under the ground.
    assert nearest.distance_m.max() < 30 + 1.5e-3 * greens.outline.extent_m / np.tan(np.radians(35))


def test_the_trace_of_a_plane_across_hills_gives_back_that_plane():
    earth = ground(lambda east, north: 900 + 400 * np.sin(north / 3e3))
    north = np.linspace(-15e3, 15e3, 100)
    east = -(400 * np.sin(north / 3e3)) / np.tan(np.radians(40))
    outline = traced(east / 1e3, north / 1e3, dip=40).outline(FRAME, earth)
    assert len(outline) == 1
    assert outline.dip[0] == pytest.approx(40, abs=0.01) and abs(outline.normal[0, 1]) < 1e-3


def test_a_blind_fault_begins_down_its_dip():
    outline = traced([0, 0], [-10, 10], dip=45, top_depth_km=2).outline(FRAME, gi.Earth())
    assert np.allclose(outline.corners[0, :, ::2], [[2e3, -2e3]] * 2 + [[1e4, -1e4]] * 2, atol=0.1)


def test_the_same_fault_across_the_antimeridian():
    here, there = winding(), winding(frame=gi.Frame(179.995, 40.0))
    assert np.ptp(there.trace[:, 0]) > 359
    assert np.allclose(*(f.outline(f.frame, gi.Earth()).corners for f in (here, there)), atol=0.01)


def test_patches_are_small_where_the_data_resolve_them():
    fault, random = (
        winding(dip=[TWISTED[0], {"dip": 70, "along_km": 30}], slip_m=1.0),
        np.random.default_rng(1),
    )
    lon, lat = FRAME.to_geographic(random.uniform((-6e3, -14e3), (9e3, -2e3), (150, 2)))
    moved = gi.forward(gi.HalfSpace(gi.Earth(), fault), lon, lat)
    sites = gi.Offsets(
        name="synthetic",
        lon=lon,
        lat=lat,
        stations=range(150),
        displacement_m=moved,
        sigma_m=np.full((150, 3), 0.01),
    )
    result = gi.invert(gi.HalfSpace(gi.Earth(), fault, sites), smoothing=1.0)
    seen = (np.abs(result.centre[:, 1] + 8e3) < 5e3) & (result.centre[:, 2] > -3e3)
    assert np.median(result.area_m2[seen]) < np.median(result.area_m2[result.centre[:, 1] > 5e3]) / 2
    assert np.average(result.slip_m[seen], weights=result.area_m2[seen]) == pytest.approx(1, rel=0.03)
    uniform = gi.invert(gi.HalfSpace(gi.Earth(), winding(patch_km=2), sites), smoothing=1.0)
    assert np.sqrt(np.median(uniform.area_m2)) == pytest.approx(2e3, rel=0.2)


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        ({"dips_toward": None}, "set dips_toward, for this trace to about 90 or 270"),
        ({"dips_toward": None, "dip": 90}, "set dips_toward"),
        ({"dips_toward": "N"}, "along the trace"),
        ({"strike": 180}, "with its hanging wall to the right the fault strikes 0"),
        ({"dips_toward": "left"}, "is no direction"),
        ({"dip": 0.9}, "give 1 to 179 degrees"),
        ({"dip": [40, 60]}, "a list of tables"),
        ({"dip": [{"dip": 40}, {"dip": 60}]}, "at one place"),
        ({"dip": [{"dip": 40, "along_km": 0}, {"dip": 60, "depth_km": 3}]}, "some dips have a place"),
        ({"dip": [{"dip": 40, "along_km": 5000}]}, "give 0 to 20"),
        ({"dip": [{"dip": 40, "lon": 40, "lat": 20}]}, "km from the trace"),
        ({"bottom_depth_km": 12000}, "give kilometres"),
    ],
)
def test_mistakes_are_refused_with_their_cure(given, cure):
    with pytest.raises(gi.InputError, match=cure):
        traced([0, 0], [-10, 10], **given)


def test_a_vertical_strike_slip_fault_needs_no_side():
    fault = traced([0, 0], [-10, 10], dip=90, dips_toward=None, rake=(150, 210))
    assert fault.outline(FRAME, gi.Earth()).area_m2.sum() == pytest.approx(2e8)


@pytest.mark.parametrize("strike", [None, 0, 185])
@pytest.mark.parametrize("north", [[-10, 10], [10, -10]])
def test_left_lateral_is_left_lateral_however_the_trace_and_the_strike_run(north, strike):
    fault = traced([0, 0], north, dip=90, dips_toward=None, rake=0, strike=strike, slip_m=1)
    east_side = gi.forward(gi.HalfSpace(gi.Earth(), fault), [20.001], [40.0])
    assert east_side[0, 1] == pytest.approx(0.5, abs=0.02)


def test_a_receiver_counts_its_rake_from_its_strike():
    source = traced([15, 15], [-5, 5], slip_m=1)
    greens = gi.HalfSpace(gi.Earth(), source)
    slip = gi.SlipModel.on(greens.outline, slip_m=1, rake=-90)
    turn = np.degrees(np.arctan(np.tan(np.radians(40)) * np.cos(np.radians(50))))
    askew, turned, plain = (
        gi.coulomb_on(slip, greens, traced([0, 0], [-5, 5], patch_km=20, **given)).shear_pa
        for given in ({"strike": 40}, {"rake": -90 - turn}, {})
    )
    assert askew == pytest.approx(turned, rel=0.01) and askew != pytest.approx(plain, rel=0.05)


@pytest.mark.parametrize(("strike", "said"), [(20, False), (180, True)])
def test_a_surface_whose_strike_reverses_its_slip_is_spoken_of(strike, said):
    corners = geographic_corners(traced([0, 0], [-10, 10], dip=15).outline(FRAME, gi.Earth()))
    surface = gi.FaultSurface(corners=corners, rake=90, strike=strike)
    found = [finding.message for finding in of_fault(gi.HalfSpace(gi.Earth(), surface))]
    assert ["its rake has the opposite sense" in message for message in found] == [True] * said


def test_a_trace_that_doubles_back_is_refused_at_its_place():
    fault = traced([0, 0, 0.3, 0.3], [-10, 2, -2, 10])
    with pytest.raises(gi.InputError, match=r"doubles back near lon 20\.0000, lat 40\.018"):
        gi.HalfSpace(gi.Earth(), fault)
    assert len(gi.HalfSpace(gi.Earth(), replace(fault, tolerance_km=0.5)).outline) == 1

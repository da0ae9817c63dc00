import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, relative_error, scenes

import geodinv as gi
from geodinv.data import Observations
from geodinv.fault.surface import geographic_corners
from geodinv.frame import Frame

with (ROOT / "tests/reference/okada1985_table2.csv").open() as table:
    OKADA = [row for row in csv.DictReader(table) if row["case"] != "1" and "tensile" not in row["slip"]]


@pytest.mark.parametrize("row", OKADA, ids=lambda row: f"case {row['case']} {row['slip']}")
def test_okada_table_2_to_its_printed_digits(row):
    x, y, depth, dip, length, width = (float(row[key]) for key in ("x", "y", "d", "dip_deg", "L", "W"))
    rake, strike = (0 if "strike" in row["slip"] else 90), 90
    top = np.array([length / 2, width * np.cos(np.radians(dip))])
    top_depth = depth - width * np.sin(np.radians(dip))
    if dip < 0:  # The plane then goes down from depth d, and its hanging wall is on the other side.
        top, top_depth, dip, strike, rake = np.array([length / 2, 0]), depth, -dip, 270, rake - 180
    # His x axis is east here, and his lengths are kilometres.
    fault = gi.Fault(
        lon=0,
        lat=0,
        top_depth_km=top_depth,
        strike=strike,
        dip=dip,
        rake=rake,
        length_km=length,
        width_km=width,
        slip_m=1,
    )
    lon, lat = Frame(0, 0).to_geographic(1e3 * (np.array([x, y]) - top))
    moved = gi.forward(gi.HalfSpace(gi.Earth(), fault), lon, lat)[0]
    for found, printed in zip(moved, (float(row[key]) for key in ("ux", "uy", "uz")), strict=True):
        last_digit = 10 ** (np.floor(np.log10(abs(printed))) - 3) if printed else 1e-7
        assert found == pytest.approx(printed, abs=0.5001 * last_digit)


def test_reference_with_points_200_m_from_the_trace():
    expected = np.loadtxt(ROOT / "tests/reference/halfspace/expected.csv", delimiter=",", skiprows=1)
    moved = gi.forward(gi.HalfSpace(gi.Earth(), scenes.fault(top_depth_km=0)), *expected.T[:2])
    assert relative_error(moved, expected[:, 2:]) < 2e-4


@given(st.floats(0, 360), st.floats(5, 90), st.floats(-180, 180))
def test_the_walls_of_a_rupture_part_by_the_slip(strike, dip, rake):
    fault = scenes.fault(top_depth_km=0, strike=strike, dip=dip, rake=rake)
    phi, delta, lam = np.radians([strike, dip, rake])
    along, right = np.array([np.sin(phi), np.cos(phi), 0]), np.array([np.cos(phi), -np.sin(phi), 0])
    slip = np.cos(lam) * along + np.sin(lam) * (np.sin(delta) * np.array([0, 0, 1]) - np.cos(delta) * right)
    sides = scenes.frame_at(fault).to_geographic(np.array([right, -right]) * 0.5 + 900 * along)
    hanging, foot = gi.forward(gi.HalfSpace(gi.Earth(), fault), *sides)
    assert hanging - foot == pytest.approx(slip, abs=2e-3)


@given(st.floats(-180, 360), st.floats(-75, 75))
def test_the_same_fault_moves_the_ground_alike_anywhere(lon, lat):
    offsets = np.array([[3e3, -4e3], [-9e3, 1e3], [12e3, 15e3]])

    def on_the_map(fault):
        frame = scenes.frame_at(fault)
        sites = frame.to_geographic(offsets)
        return frame.vectors_to_local(*sites, gi.forward(gi.HalfSpace(gi.Earth(), fault), *sites))

    assert relative_error(on_the_map(scenes.fault(lon=lon, lat=lat)), on_the_map(scenes.FAULT)) < 1e-6


def test_patches_add_up_to_the_whole_fault():
    greens, rows = gi.HalfSpace(gi.Earth(), scenes.fault(dip=90)), scenes.vectors(scenes.FAULT, 20, 20)
    pieces = greens.outline.grid([0, 0.3, 1], [0, 0.1, 0.6, 1])
    assert (
        relative_error(greens.matrix(pieces, rows).sum(axis=1), greens.matrix(greens.outline, rows)[:, 0])
        < 1e-7
    )


def test_a_fault_that_rises_above_the_ground_is_cut_off_there():
    tall = scenes.fault(dip=30, top_depth_km=-2, width_km=12)
    lon, lat = scenes.frame_at(tall).to_geographic(
        4e3 * np.cos(np.radians(30)) * np.sin(np.radians([226, 316]))
    )
    cut = scenes.fault(dip=30, top_depth_km=0, width_km=8, lon=lon, lat=lat)
    sites = scenes.scattered(tall, 30, 20)
    with pytest.warns(gi.GeodinvWarning, match=r"3\d% of fault segment 1 lies above the ground"):
        first, second = (gi.HalfSpace(gi.Earth(), segment) for segment in (tall, cut))
    assert relative_error(gi.forward(first, *sites), gi.forward(second, *sites)) < 5e-3
    assert first.rock(first.outline).moment_per_slip_n == pytest.approx(30e9 * 16e3 * 8e3)


@pytest.mark.parametrize("dip", [89.988, 89.98, 89.95, 89.94])
def test_a_site_right_above_the_side_of_a_nearly_vertical_patch(dip):
    def moved(dip):
        greens = gi.HalfSpace(gi.Earth(), scenes.fault(dip=dip))
        rows = Observations.of_vectors([scenes.FAULT.lon], [scenes.FAULT.lat])
        return greens.matrix(greens.outline.grid([0, 0.5, 1], [0, 1]), rows)

    assert np.abs(moved(dip) - moved(90)).max() < 1e-3


def test_a_slip_model_of_segments_under_differing_ground_moves_it_as_they_do():
    earth = gi.Earth(topography=scenes.ground(scenes.FAULT, lambda east, _: 0.08 * east))
    faults = gi.HalfSpace(earth, [scenes.FAULT, scenes.fault(lon=13.2, lat=42.5)])
    patches = faults.outline.grid([0, 0.5, 1], [0, 0.5, 1])
    model = gi.SlipModel(
        geographic_corners(patches),
        depth_from="sea_level",
        slip_m=np.ones(8),
        rake=np.full(8, -100),
        segment=patches.segment,
    )
    sites = scenes.scattered(scenes.FAULT, 30, 30)
    assert relative_error(gi.forward(gi.HalfSpace(earth, model), *sites), gi.forward(faults, *sites)) < 1e-4


def test_given_patches_hang_from_a_valley_between_their_corners_as_a_rectangle_does():
    earth = gi.Earth(topography=scenes.ground(scenes.FAULT, lambda east, north: np.hypot(east, north) / 10))
    flat = gi.HalfSpace(gi.Earth(), scenes.FAULT).outline
    for fault in (scenes.FAULT, gi.FaultSurface(geographic_corners(flat), rake=-100)):
        assert gi.HalfSpace(earth, fault).outline.corners[..., 2].max() == pytest.approx(-2000, abs=1)


def test_corners_in_the_wrong_order_do_not_silently_reverse_the_slip():
    corners = geographic_corners(gi.HalfSpace(gi.Earth(), scenes.FAULT).outline)
    with pytest.warns(gi.GeodinvWarning, match="hanging wall underneath"):
        gi.HalfSpace(gi.Earth(), gi.FaultSurface(corners[:, ::-1], rake=90))


@pytest.mark.parametrize("engine", [gi.HalfSpace, gi.FiniteElements])
def test_other_rock_keeps_the_ground(engine):
    greens = engine(gi.Earth(topography=scenes.hills(scenes.FAULT)), scenes.fault(top_depth_km=0))
    other = greens.with_earth(gi.Earth(velocity=gi.Uniform(shear_modulus_gpa=60)))
    assert np.array_equal(other.outline.corners, greens.outline.corners)
    assert other.rock(other.outline).moment_per_slip_n == pytest.approx(60e9 * 16e3 * 12e3)
    greens.with_earth(gi.Earth(topography=scenes.hills(scenes.FAULT)))
    with pytest.raises(gi.InputError, match="changes only the rock"):
        greens.with_earth(gi.Earth(topography=scenes.hills(scenes.FAULT, 100)))


def test_points_on_the_trace_get_the_mean_of_its_sides_but_are_refused_as_data():
    greens = gi.HalfSpace(gi.Earth(), scenes.fault(lon=0, lat=0, strike=0, top_depth_km=0))
    with pytest.warns(gi.GeodinvWarning, match=r"1 point.*on the trace"):
        on, east, west = gi.forward(greens, [0, 1e-5, -1e-5], [0.02] * 3)
    assert on == pytest.approx((east + west) / 2, abs=1e-4) and np.linalg.norm(east - west) > 0.99
    with pytest.raises(gi.InputError, match="on the trace"):
        greens.matrix(greens.outline, Observations.of_vectors([0.0], [0.02]))

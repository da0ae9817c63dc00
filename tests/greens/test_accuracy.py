"""Finite elements against independent answers."""

import shutil

import numpy as np
import pytest
from support import ROOT, errors, relative_error, scenes

import geodinv as gi
from geodinv.cli import main
from geodinv.data import Observations

#: The relative L2 error and the worst point's that each may have, and every how many of its points are tried.
CASES = {
    **dict.fromkeys(("halfspace", "layered", "slope", "basin", "mountains"), (0.005, 0.01, 1)),
    **dict.fromkeys(("trace_normal", "trace_strike_slip"), (0.005, 0.015, 150)),
    **dict.fromkeys(("buried_edge", "gentle_thrust"), (0.01, 0.03, 10)),
}


def reference_errors(case, folder, extra="", every=1):
    shutil.copytree(ROOT / "tests/reference" / case, folder, dirs_exist_ok=True)
    for table in (folder / "points.csv", folder / "expected.csv"):
        header, *lines = table.read_text().splitlines(keepends=True)
        table.write_text(header + "".join(lines[::every]))
    study, out = folder / "study.toml", folder / "out.csv"
    study.write_text(study.read_text() + extra)
    assert main(["forward", str(study), "--points", str(folder / "points.csv"), "--out", str(out)]) == 0
    assert out.read_text().startswith("lon,lat,east_m,north_m,up_m\n")
    found, expected = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (out, folder / "expected.csv"))
    assert found[:, :2] == pytest.approx(expected[:, :2], abs=1e-7)
    return errors(found[:, 2:], expected[:, 2:])


@pytest.mark.parametrize("case", CASES)
def test_reference_cases_at_the_default_accuracy(case, tmp_path, capsys):
    overall, worst = reference_errors(case, tmp_path, every=CASES[case][2])
    assert overall < CASES[case][0] and worst < CASES[case][1]
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=[pytest.mark.slow] * (c != "slope")) for c in CASES][:5]
)
def test_reference_cases_at_fine(case, tmp_path):
    assert reference_errors(case, tmp_path, '\n[mesh]\naccuracy = "fine"\n')[0] < 0.003


@pytest.mark.parametrize(
    ("changes", "poisson"),
    [
        ({"dip": 10, "top_depth_km": 3, "lon": 179.98, "lat": -38, "strike": 215}, 0.25),
        ({"dip": 35, "top_depth_km": 1.5, "lon": -150, "lat": 78, "strike": 80}, 0.32),
        ({"dip": 50, "top_depth_km": 0.1, "length_km": 24, "width_km": 18}, 0.25),
        ({"dip": 90, "top_depth_km": 0.5, "lon": 240, "lat": 36, "strike": 320}, 0.2),
    ],
    ids=["dip 10, antimeridian", "dip 35, arctic", "dip 50", "dip 90"],
)
def test_each_patch_and_mechanism_against_the_half_space(changes, poisson):
    fault, earth = scenes.fault(**changes), gi.Earth(velocity=gi.Uniform(poisson=poisson))
    exact, greens = gi.HalfSpace(earth, fault), gi.FiniteElements(earth, fault)
    lon, lat = scenes.scattered(fault, 300, 25)
    rows = Observations.of_vectors(lon, lat)
    patches = exact.outline.grid(np.linspace(0, 1, 7), [0, 0.08, 0.2, 0.4, 0.7, 1])
    found, expected = greens.matrix(patches, rows), exact.matrix(patches, rows)
    per_patch = np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)
    assert np.median(per_patch) < 0.01 and per_patch.max() < 0.03
    for slip in ([1, 0], [0, 1], [0, -1]):  # Strike-slip, reverse and normal.
        overall, worst = errors(*((matrix.sum(axis=1) @ slip).reshape(-1, 3) for matrix in (found, expected)))
        assert overall < 0.01 and worst < 0.02


@pytest.mark.parametrize(("order", "sizes"), [(1, (0.9, 0.45)), (2, (1.5, 0.75)), (3, (1.8, 0.9))])
def test_error_falls_at_the_element_order(order, sizes):
    """A reading of a smooth load converges as h^(order + 1), and one of a point load at least as h^order."""
    fault = scenes.fault(top_depth_km=6, length_km=8, width_km=6)
    sites = scenes.scattered(fault, 200, 25)
    expected = gi.forward(gi.HalfSpace(gi.Earth(), fault), *sites)
    meshes = [
        gi.FiniteElements(gi.Earth(), fault, accuracy="draft", order=order, size_factor=size)
        for size in sizes
    ]
    coarse, fine = (relative_error(gi.forward(greens, *sites), expected) for greens in meshes)
    rate = np.log(coarse / fine) / np.log(len(meshes[1].mesh.cells) / len(meshes[0].mesh.cells)) * 3
    assert order < rate < 2 * order + 1


@pytest.mark.parametrize("depth_km", [15, 100])
def test_a_small_fault_far_down(depth_km):
    fault = scenes.fault(top_depth_km=depth_km, length_km=8, width_km=6)
    sites = scenes.scattered(fault, 100, 2 * depth_km)
    engines = gi.FiniteElements, gi.HalfSpace
    overall, worst = errors(*(gi.forward(engine(gi.Earth(), fault), *sites) for engine in engines))
    assert overall < 0.005 and worst < 0.01


def test_a_contrast_across_a_long_strike_slip_fault_in_bricks():
    """Each side takes 2 μ_other / (μ_west + μ_east) of the uniform answer, (1 / π) arctan(D / x)."""
    fault = scenes.fault(lon=0, lat=0, top_depth_km=0, strike=0, dip=90, rake=0, length_km=400, width_km=10)
    frame, ratio = scenes.frame_at(fault), 3.0
    east = np.array([-20e3, -10e3, -5e3, 5e3, 10e3, 20e3])
    across, along = scenes.graded_axis(1.25e3, 5e3, 6e5, 2), np.array([0, 60, 130, 200, 280, 450, 900]) * 1e3
    mesh = scenes.bricks(
        frame, scenes.mirrored(across), scenes.mirrored(along), scenes.graded_axis(2.5e3, 1e4, 6e5, 2)
    )
    earth = gi.Earth(velocity=scenes.two_blocks(fault, ratio))
    greens = gi.FiniteElements(earth, fault, mesh=mesh)
    moved = gi.forward(greens, *frame.to_geographic(np.column_stack([east, 0 * east])))
    expected = 2 * np.where(east > 0, 1, ratio) / (1 + ratio) * np.arctan(10e3 / east) / np.pi
    assert np.abs(moved[:, 1] - expected).max() < 0.02 * np.abs(expected).max()
    assert relative_error(moved[:, 1], expected) < 0.02


def test_tetrahedra_and_hexahedra_agree():
    fault, earth = scenes.fault(top_depth_km=6, length_km=8, width_km=6), gi.Earth(velocity=scenes.LAYERS)
    side = scenes.mirrored(scenes.graded_axis(3e3, 12e3, 3e5, 2.2))
    mesh = scenes.bricks(
        scenes.frame_at(fault), side, side, 1e3 * np.array([0, 2, 4, 6, 8.5, 11, 15, 20, 35, 80, 300])
    )
    sites = scenes.scattered(fault, 150, 12)
    hexahedra, tetrahedra = (
        gi.forward(gi.FiniteElements(earth, fault, mesh=m), *sites) for m in (mesh, None)
    )
    assert relative_error(hexahedra, tetrahedra) < 0.01


def test_okada_walls_make_a_small_box_as_good_as_a_large_one():
    fault = scenes.fault(top_depth_km=4)
    sites = scenes.scattered(fault, 100, 22)
    expected = gi.forward(gi.HalfSpace(gi.Earth(), fault), *sites)
    held, fixed = (
        gi.FiniteElements(gi.Earth(), fault, box_km=50, walls=walls, size_factor=1.3)
        for walls in ("okada", "fixed")
    )
    assert relative_error(gi.forward(held, *sites), expected) < 0.01
    assert relative_error(gi.forward(fixed, *sites), expected) > 0.1
    rows = Observations.of_vectors(*sites)
    by_patch = held.matrix(held.outline.grid([0, 0.5, 1], [0, 1]), rows).sum(axis=1)
    assert relative_error(by_patch, gi.HalfSpace(gi.Earth(), fault).matrix(held.outline, rows)[:, 0]) < 0.01


def test_two_segments_one_rising_through_the_ground():
    faults = [
        scenes.fault(top_depth_km=-1.5),
        scenes.fault(lon=13.6, lat=42.25, strike=170, dip=80, rake=180, length_km=8),
    ]
    exact = gi.HalfSpace(gi.Earth(), faults)
    lon, lat = scenes.scattered(faults[0], 200, 30)
    greens = gi.FiniteElements(gi.Earth(), faults)
    overall, worst = errors(*(gi.forward(engine, lon, lat) for engine in (greens, exact)))
    assert overall < 0.01 and worst < 0.02
    assert greens.rock(greens.outline).area_m2 == pytest.approx(exact.rock(exact.outline).area_m2, rel=0.01)

import builtins
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import scenes

import geodinv as gi
from geodinv.greens import finite
from geodinv.progress import recorded_timings


def volumes(mesh):
    corners = mesh.points[mesh.cells]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / 6


@settings(max_examples=15)
@given(
    st.floats(-180, 360), st.floats(-85, 85), st.floats(0, 360), st.floats(3, 90), st.floats(-0.5, 2.9),
    st.floats(0.1, 1), st.sampled_from([0, 0.02, 0.5, 3]), st.sampled_from(["ground", "sea_level"]),
)  # fmt: skip
def test_any_fault_on_rough_layered_ground_gets_a_sound_mesh(
    lon, lat, strike, dip, size, aspect, depth, datum
):
    length = 10**size
    fault = scenes.fault(
        lon=lon,
        lat=lat,
        strike=strike,
        dip=dip,
        length_km=length,
        width_km=aspect * length,
        top_depth_km=min(depth * length, 600),
    )
    rough = np.random.default_rng(0).normal(0, min(400, 30 * length), (161, 161))
    ground = scenes.ground(
        fault, lambda east, _: rough + 2000 * np.tanh(east / 2e4), reach_km=max(4 * length, 20)
    )
    earth = gi.Earth(topography=ground, velocity=replace(scenes.LAYERS, depth_from=datum))
    greens = gi.FiniteElements(earth, fault, accuracy="draft", size_factor=1.3)
    mesh = greens.mesh
    assert mesh.quality.min() > 1e-3 and 0.4 < greens.unknowns / greens.estimated_unknowns < 2.5
    assert volumes(mesh).sum() == pytest.approx(np.prod(np.ptp(mesh.points, axis=0)), rel=0.25)
    assert mesh.solid.locate(greens.outline.centre).inside.all() or depth < 0.1
    assert np.ptp(mesh.points[:, 0]) > 50e3 * length


def test_the_top_follows_the_ground_and_interfaces_their_datum():
    hills = scenes.hills(scenes.FAULT)
    for datum in ("ground", "sea_level"):
        earth = gi.Earth(topography=hills, velocity=replace(scenes.LAYERS, depth_from=datum))
        mesh = gi.FiniteElements(earth, scenes.FAULT).mesh
        near = np.random.default_rng(0).uniform(-4e3, 4e3, (200, 2))
        assert np.abs(mesh.height_m(near) - earth.ground(mesh.frame, near)).max() < 60
        depth = (mesh.ground_m * (datum == "ground") - mesh.points[:, 2])[mesh.cells]
        central = np.hypot(*mesh.solid.centres.T[:2]) < 20e3
        for interface in (2e3, 6e3, 20e3):
            straddling = (depth.min(axis=1) < interface - 20) & (depth.max(axis=1) > interface + 20)
            assert not straddling[central].any()


def test_a_mesh_too_large_for_memory_is_refused_before_meshing(monkeypatch):
    monkeypatch.setattr(finite, "available_memory_bytes", lambda: 16 * 2**30)
    with (
        recorded_timings() as stages,
        pytest.raises(gi.InputError, match=r"GiB of memory.*raise size_factor"),
    ):
        gi.FiniteElements(gi.Earth(), scenes.FAULT, size_factor=0.02).mesh  # noqa: B018
    assert not stages


def test_a_missing_system_library_names_its_cure(monkeypatch):
    real = builtins.__import__

    def without_gmsh(name, *rest):
        if name == "gmsh":
            raise OSError("libGLU.so.1: cannot open shared object file")
        return real(name, *rest)

    monkeypatch.setattr(builtins, "__import__", without_gmsh)
    with pytest.raises(gi.InputError, match=r"libGLU.*apt-get install libglu1-mesa"):
        gi.FiniteElements(gi.Earth(), scenes.fault(strike=1.234), accuracy="draft").mesh  # noqa: B018


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"box_km": 10}, "too small for the fault"),
        ({"order": 4}, "choose 1, 2 or 3"),
        ({"accuracy": "best"}, "'draft'"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(gi.InputError, match=message):
        gi.FiniteElements(gi.Earth(), scenes.FAULT, **settings).mesh  # noqa: B018


def test_a_cliff_beside_the_fault_is_ground_and_not_a_wall():
    fault = scenes.fault(top_depth_km=0, length_km=1, width_km=0.6, strike=0)
    cliff = scenes.ground(fault, lambda east, _: 250.0 * (east < -15), reach_km=2, nodes=801)
    mesh = gi.FiniteElements(gi.Earth(topography=cliff), fault, accuracy="draft").mesh
    assert np.abs(mesh.wall_centres).max(axis=1).min() > 40e3


def test_a_thin_layer_under_the_coast_is_not_stretched_up_into_its_mountains():
    fault = scenes.fault(strike=0, lon=13.42, top_depth_km=-1.5, width_km=24, depth_from="sea_level")
    coast = scenes.ground(scenes.FAULT, lambda east, _: np.clip(0.3 * (2e3 - east), 0, 2500))
    layers = replace(scenes.LAYERS, top_depth_km=[-3, 0.1, 6, 20], depth_from="sea_level")
    mesh = gi.FiniteElements(gi.Earth(topography=coast, velocity=layers), fault, accuracy="draft").mesh
    assert mesh.quality.min() > 0.1


def test_near_fixed_walls_are_warned_of(recwarn):
    axis = scenes.mirrored(np.array([0, 2e4, 3e5]))
    shallow = scenes.bricks(scenes.frame_at(scenes.FAULT), axis, axis, np.array([0, 2e4, 4e4]))
    for shape in ({"box_km": 60}, {"mesh": shallow}):
        gi.FiniteElements(gi.Earth(), scenes.FAULT, walls="okada", **shape)
        with pytest.warns(gi.GeodinvWarning, match="fixed walls only"):
            gi.FiniteElements(gi.Earth(), scenes.FAULT, **shape)
    gi.FiniteElements(gi.Earth(), scenes.FAULT, box_km=300)
    assert not [warning for warning in recwarn if warning.category is gi.GeodinvWarning]


@pytest.mark.parametrize("flaw", ["upright crack", "level crack", "step"])
def test_a_mesh_that_would_be_held_from_within_is_refused(flaw):
    axis = np.linspace(-4e4, 4e4, 5)
    whole = scenes.bricks(scenes.frame_at(scenes.FAULT), axis, axis, axis[2:])
    east, deep = whole.solid.centres[:, 0] > 0, whole.solid.centres[:, 2] < -2e4
    cells = {
        "upright crack": whole.cells + len(whole.points) * east[:, None],
        "level crack": whole.cells + len(whole.points) * deep[:, None],
        "step": whole.cells[east | deep],
    }
    with pytest.raises(gi.InputError, match="open face inside the mesh"):
        gi.Mesh(whole.frame, np.tile(whole.points, (2, 1)), cells[flaw])

"""Where the cells are small, and how many there are."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenes

import geodinv as gi
from geodinv.mesh.cells import Cells
from geodinv.mesh.contacts import along_contacts
from geodinv.mesh.shapes import TETRAHEDRON
from geodinv.mesh.sizing import SizeField


def engine(earth=None, fault=scenes.FAULT, points=(), **settings):
    lon, lat = scenes.frame_at(fault).to_geographic(np.reshape(points, (-1, 2)))
    data = [scenes.stations(lon, lat, np.zeros((len(lon), 3)))] if len(lon) else []
    return gi.FiniteElements(earth or gi.Earth(), fault, data, **settings)


def test_a_wide_gentle_thrust_costs_as_a_steep_fault_does():
    steep, gentle = (
        engine(fault=scenes.fault(top_depth_km=0, dip=dip, length_km=400, width_km=width)).estimated_unknowns
        for dip, width in ((70, 150), (4, 250))
    )
    assert gentle < 1.3 * steep < 1.3 * 150_000


def test_accuracy_and_size_factor_order_the_meshes():
    draft, standard, fine = (
        engine(accuracy=name).estimated_unknowns for name in ("draft", "standard", "fine")
    )
    assert 2 * draft < standard < fine / 2
    assert 5 < engine(size_factor=0.5).estimated_unknowns / standard < 9


def test_cells_shrink_under_rough_ground_and_not_under_smooth():
    def half_rough(east, north):
        return 450 * np.sin(east / 170) * np.sin(north / 200) * (north > 0)

    fault = scenes.fault(strike=0, dip=90, top_depth_km=3)
    meshes = (
        engine(gi.Earth(topography=g), fault).mesh for g in (scenes.ground(fault, half_rough, 20, 201), None)
    )
    rough, smooth = np.divide(*(mesh.smooth_size_m(np.array([[0, 5e3, 0], [0, -6e3, 0]])) for mesh in meshes))
    assert rough < 0.8 < 0.9 < smooth


def test_stations_change_the_mesh_only_where_they_need_it():
    fault = scenes.fault(top_depth_km=0, strike=0, dip=90, length_km=200, width_km=10)
    earth = gi.Earth(velocity=scenes.LAYERS)
    plain, near, far = (engine(earth, fault, at, accuracy="draft").mesh for at in ([], [100, 0], [6e4, 0]))
    assert near.smooth_size_m(np.zeros((1, 3))) < 0.7 * plain.smooth_size_m(np.zeros((1, 3)))
    assert np.array_equal(far.points, plain.points)


def test_a_medium_of_the_users_own_class_is_meshed():
    class Stiffening:
        def sample(self, lon, lat, up_m, ground_m):
            return scenes.LAYERS.sample(lon, lat, up_m, ground_m)

    assert len(engine(gi.Earth(velocity=Stiffening()), accuracy="draft", size_factor=2).mesh.cells)


@given(st.integers(0, 1000))
def test_the_size_changes_no_faster_than_its_growth(seed):
    chance = np.random.default_rng(seed)
    sizes = SizeField(chance.uniform(-1e4, 1e4, (30, 3)), chance.uniform(100, 2000, 30), 0.5, 0.0, 1e4, 0.4)
    points, step = chance.uniform(-2e4, 2e4, (200, 3)), chance.normal(0, 500, (200, 3))
    first, second = sizes.at(points), sizes.at(points + step)
    assert (np.abs(first - second) <= 0.9 * np.linalg.norm(step, axis=1) + 0.03 * first).all()


@pytest.mark.parametrize("seed", range(3))
def test_faces_are_put_along_a_sharp_contact_and_not_along_a_gradient(seed):
    mesh = engine(accuracy="draft", size_factor=2).mesh
    normal = np.random.default_rng(seed).normal(size=3)
    normal /= np.linalg.norm(normal)

    def remeshed(log_rigidity):
        return along_contacts(mesh.points, mesh.cells, np.zeros(1), log_rigidity, lambda at: np.ones(len(at)))

    def straddling(points, cells):
        height = (points @ normal + 2e3)[cells]
        return (np.minimum(height.max(axis=1), -height.min(axis=1)) > 0.1 * np.ptp(height, axis=1)).sum()

    points, cells = remeshed(lambda at: 1.0 * (at @ normal > -2e3))
    volumes = [
        np.linalg.det(p[c[:, 1:]] - p[c[:, :1]]) for p, c in ((points, cells), (mesh.points, mesh.cells))
    ]
    assert volumes[0].min() > 0 and volumes[0].sum() == pytest.approx(volumes[1].sum())
    assert straddling(points, cells) < 0.4 * straddling(mesh.points, mesh.cells)
    cell, face = np.nonzero(Cells(TETRAHEDRON, points, cells).neighbours < 0)
    centres = points[cells[cell[:, None], np.array(TETRAHEDRON.faces)[face]]].mean(axis=1)
    assert (np.isclose(np.abs(centres).max(axis=1), points.max()) | (centres[:, 2] == 0)).all()
    assert np.array_equal(remeshed(lambda at: at @ normal / 1e3)[0], mesh.points)

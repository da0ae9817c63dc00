import meshio
import numpy as np
import pyproj
import pytest
from support import ROOT, relative_error, scenes

import geodinv as gi
from geodinv.cli import main

EARTH = gi.Earth(topography=scenes.hills(scenes.FAULT), velocity=scenes.LAYERS)
ORIGIN = [scenes.FAULT.lon, scenes.FAULT.lat]


@pytest.fixture(scope="module")
def greens():
    return gi.FiniteElements(EARTH, scenes.FAULT, accuracy="draft", size_factor=1.5, box_km=300)


@pytest.mark.parametrize("suffix", [".vtu", ".msh", ".xdmf"])
def test_a_written_mesh_holds_its_rock_and_reads_back(greens, tmp_path, suffix):
    path = tmp_path / f"mesh{suffix}"
    gi.write_mesh(greens.mesh, path)
    rock = {name: values[0].ravel() for name, values in meshio.read(path).cell_data.items()}
    assert set(rock["vs_km_s"].round(9)) == set(scenes.LAYERS.vs_km_s)
    assert rock["shear_modulus_gpa"] == pytest.approx(rock["density_kg_m3"] * rock["vs_km_s"] ** 2 / 1e3)
    again = gi.read_mesh(path, units="m", origin=ORIGIN)
    assert np.array_equal(again.points, greens.mesh.points) and np.array_equal(again.cells, greens.mesh.cells)


def test_a_mesh_in_utm_kilometres_with_no_dem_gives_the_same_answer(greens, tmp_path):
    mesh = greens.mesh
    east, north = pyproj.Proj("EPSG:32633")(*mesh.frame.to_geographic(mesh.points))
    meshio.write_points_cells(
        tmp_path / "utm.vtu", np.column_stack([east, north, mesh.points[:, 2]]) / 1e3, [("tetra", mesh.cells)]
    )
    pinned = scenes.fault(depth_from="sea_level", top_depth_km=-greens.outline.corners[0, 0, 2] / 1e3)
    own = gi.FiniteElements(
        gi.Earth(velocity=scenes.LAYERS),
        pinned,
        mesh=gi.read_mesh(tmp_path / "utm.vtu", units="km", crs="EPSG:32633"),
    )
    rows = scenes.vectors(scenes.FAULT, 20, 20)
    assert relative_error(own.matrix(own.outline, rows), greens.matrix(greens.outline, rows)) < 0.01


def test_twenty_node_bricks_are_read_by_their_corners(tmp_path):
    axis = np.array([-1e3, 1e3])
    brick = scenes.bricks(scenes.frame_at(scenes.FAULT), axis, axis, np.array([0, 1e3]))
    corners = brick.points[brick.cells[0]]
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
    points = np.concatenate([corners, corners[edges].mean(axis=1)])
    meshio.write_points_cells(
        tmp_path / "brick.vtu", points, [("hexahedron20", [np.arange(20)]), ("quad", [[0, 1, 2, 3]])]
    )
    assert np.array_equal(gi.read_mesh(tmp_path / "brick.vtu", units="m", origin=ORIGIN).points, corners)
    points[12, 2] += 200
    meshio.write_points_cells(tmp_path / "brick.vtu", points, [("hexahedron20", [np.arange(20)])])
    with pytest.warns(gi.GeodinvWarning, match="curved edges"):
        gi.read_mesh(tmp_path / "brick.vtu", units="m", origin=ORIGIN)


def test_bad_meshes_are_refused(greens, tmp_path):
    good, junk, flat = tmp_path / "good.vtu", tmp_path / "junk.vtu", tmp_path / "flat.vtu"
    gi.write_mesh(greens.mesh, good)
    junk.write_text("no mesh")
    meshio.write_points_cells(flat, np.eye(3), [("triangle", [[0, 1, 2]])])
    for path, place, message in [
        (good, {}, "good.vtu: .*crs or origin"),
        (junk, {"origin": ORIGIN}, "junk.vtu: meshio cannot read"),
        (flat, {"origin": ORIGIN}, "flat.vtu: it holds no solid"),
    ]:
        with pytest.raises(gi.InputError, match=message):
            gi.read_mesh(path, units="m", **place)
    with pytest.raises(gi.InputError, match="fault lies outside the mesh"):
        gi.FiniteElements(gi.Earth(), scenes.FAULT, mesh=gi.read_mesh(good, units="m", origin=[20, 42]))
    with pytest.raises(gi.InputError, match=r"lon 18.*outside the mesh"):
        gi.FiniteElements(EARTH, scenes.FAULT, scenes.stations([18.0], [42.0], [[0, 0, 0]]), mesh=greens.mesh)


@pytest.mark.parametrize("recipe", sorted((ROOT / "meshes").glob("*.toml")), ids=lambda path: path.stem)
def test_every_recipe_builds(recipe, tmp_path, capsys):
    assert main(["mesh", str(recipe), "--out", str(tmp_path / "mesh.vtu")]) == 0
    cells = len(meshio.read(tmp_path / "mesh.vtu").cells[0].data)
    said = capsys.readouterr().out
    assert f"{cells:,} tetra" in said and "unknowns" in said and "quality" in said

"""Faults from synthetic grids of depths, laid out as Slab2's are, and from meshes with flaws."""

import meshio
import numpy as np
import pytest
from support import ROOT

import geodinv as gi
from geodinv.fault.edges import rim

CASES = ROOT / "tests" / "cases" / "formats"


def depth_km(lon, lat):
    """A slab that steepens east of a curved trench; NaN seaward of it."""
    inland = lon - 179.2 - 0.1 * (lat + 38) ** 2
    return np.where(inland >= 0, 6 + 12 * inland + 9 * inland**2, np.nan)


def slab(folder, name="syn_slab2_dep_01.01.30.grd", sign=-1.0):
    netcdf = pytest.importorskip("netCDF4")
    lon, lat = np.arange(178, 183.01, 0.05), np.arange(-41, -34.99, 0.05)
    with netcdf.Dataset(folder / name, "w") as file:
        for axis, values in (("x", lon), ("y", lat)):
            file.createDimension(axis, len(values))
            file.createVariable(axis, "f8", axis)[:] = values
        file.createVariable("z", "f4", ("y", "x"), fill_value=np.nan)[:] = sign * depth_km(
            *np.meshgrid(lon, lat)
        )
    return folder / name


REGION = {"rake": 90, "bounds": [178, -178, -39.52, -36.51], "bottom_depth_km": 45}


def test_a_grid_as_slab2_gives_it():
    fault = gi.read_fault_surface(CASES / "slab-depth-grid" / "slab_dep.grd", rake=90)
    lon, _, depth = fault.corners.T
    assert [lon.min(), lon.max(), depth.min(), depth.max()] == pytest.approx([-72, -71.6, 10, 22], abs=0.01)
    assert np.allclose(np.cos(np.radians(fault.outline(fault.frame, gi.Earth()).strike)), 1, atol=1e-3)
    assert fault.depth_from == "sea_level"


def test_a_slab_is_cut_to_its_region_across_180_with_no_hole(tmp_path):
    fault = gi.read_fault_surface(slab(tmp_path), **REGION)
    patches = fault.outline(fault.frame, gi.Earth())
    lon, lat = patches.frame.to_geographic(patches.centre)
    assert np.abs(-patches.centre[:, 2] / 1e3 - depth_km(lon % 360, lat)).max() < 0.6
    assert [fault.corners[..., 1].min(), fault.corners[..., 1].max()] == pytest.approx(
        [-39.52, -36.51], abs=5e-3
    )
    assert fault.corners[..., 2].max() == pytest.approx(45, abs=0.6)
    # From the trench to 45 km deep is 1.519 degrees of longitude.
    plan_km2 = 1.519 * 111.2 * np.cos(np.radians(38)) * 3.01 * 111.2
    assert patches.area_m2 @ patches.normal[:, 2] / 1e6 == pytest.approx(plan_km2, rel=0.03)
    assert np.linalg.norm(np.diff(rim(patches)[0], axis=1), axis=2).sum() / 1e3 < 2.05 * (335 + 140)


def test_a_slab_is_cut_by_resolution_or_to_a_size(tmp_path):
    fault = gi.read_fault_surface(slab(tmp_path), slip_m=2, **REGION)
    lon, lat = np.random.default_rng(0).uniform((179.3, -39.3), (180.0, -38.6), (80, 2)).T
    moved = gi.forward(gi.HalfSpace(gi.Earth(), fault), lon, lat)
    sites = gi.Offsets(
        name="synthetic",
        lon=lon,
        lat=lat,
        stations=range(80),
        displacement_m=moved,
        sigma_m=np.full((80, 3), 0.003),
    )
    result = gi.invert(gi.HalfSpace(gi.Earth(), fault, sites), smoothing=1.0)
    assert len(result.patches) > 1.2 * len(fault)
    assert (result.centre[np.argsort(result.area_m2)[:10], 1] < 0).all()
    even = gi.read_fault_surface(slab(tmp_path), patch_km=10, **REGION)
    assert not even.subdivide
    assert np.sqrt(np.median(even.outline(even.frame, gi.Earth()).area_m2)) == pytest.approx(1e4, rel=0.1)


def test_the_rim_of_a_slab_is_raised_to_the_sea_floor(tmp_path):
    lon, lat = np.linspace(177, 184, 141), np.linspace(-42, -34, 161)
    earth = gi.Earth(topography=gi.Topography(lon, lat, -4000 + 500 * np.sin(5 * lat)[:, None] + 0 * lon))
    lengths = []
    for raised in (False, True):
        greens = gi.FiniteElements(
            earth, gi.read_fault_surface(slab(tmp_path), surface_rupture=raised, **REGION)
        )
        lengths.append(np.linalg.norm(np.diff(greens.trace.lines, axis=1), axis=2).sum() / 1e3)
    assert lengths[0] == 0 and lengths[1] == pytest.approx(340, rel=0.1)


def test_other_grids_are_not_taken_for_depths(tmp_path):
    with pytest.raises(gi.InputError, match="grid of dips; give its _dep grid"):
        gi.read_fault_surface(slab(tmp_path, "syn_slab2_dip_01.01.30.grd", 1), **REGION)
    with pytest.raises(gi.InputError, match="nothing says that they are depths"):
        gi.read_fault_surface(slab(tmp_path, "plate.grd", 1), **REGION)
    down = gi.read_fault_surface(slab(tmp_path, "plate.grd", 1), units="km", **REGION)
    in_metres = gi.read_fault_surface(slab(tmp_path, "metres.grd", -1e3), **REGION)
    assert all(
        [f.corners[..., 2].min(), f.corners[..., 2].max()] == pytest.approx([6, 45], abs=0.6)
        for f in (down, in_metres)
    )
    with pytest.warns(gi.GeodinvWarning, match="set bottom_depth_km"):
        gi.read_fault_surface(slab(tmp_path), rake=90)


def test_a_sliver_across_a_surface_is_left_out_with_a_word():
    with pytest.warns(gi.GeodinvWarning, match=r"1 sliver\(s\), such as triangle 7.*0\.25%"):
        fault = gi.read_fault_surface(
            CASES / "gocad-sliver" / "fault.ts", crs="EPSG:32634", rake=90, strike=90
        )
    assert len(fault) == 6 and np.allclose(fault.outline(fault.frame, gi.Earth()).dip, 45, atol=0.1)


def test_the_quadrilaterals_of_a_mesh_are_not_dropped(tmp_path):
    points = np.array([[0, 0, -1], [2, 0, -1], [2, -2, -3], [0, -2, -3], [4, 0, -1]]) * 1e3 + (5e5, 44e5, 0)
    meshio.Mesh(points, [("quad", [[0, 1, 2, 3]]), ("triangle", [[1, 4, 2]])]).write(tmp_path / "fault.vtk")
    fault = gi.read_fault_surface(tmp_path / "fault.vtk", crs="EPSG:32634", units="m", rake=90)
    assert fault.outline(fault.frame, gi.Earth()).area_m2.sum() == pytest.approx(6e6 * np.sqrt(2), rel=1e-3)

"""Faults from files, and Green's functions to one."""

import h5py
import meshio
import numpy as np
import pytest
from support import relative_error

import geodinv as gi
from geodinv.cli import main
from geodinv.fault import rectangle_corners
from geodinv.formats.slip.common import local_patches
from geodinv.frame import transformer
from geodinv.study.study import read_study

pytestmark = pytest.mark.filterwarnings("error::geodinv.GeodinvWarning")
PLANE = {"lon": 15.0, "lat": 42.0, "strike": 100, "dip": 30, "length_km": 10, "width_km": 8}
FAULT = gi.Fault(**PLANE, top_depth_km=2, rake=70, slip_m=1)
LON, LAT = [15.02, 14.9, 15.1], [41.98, 42.05, 41.9]
CORNERS = rectangle_corners(**PLANE, depth_km=2)[0]
UTM = np.column_stack([*transformer("EPSG:32633").transform(*CORNERS[:, :2].T), -1e3 * CORNERS[:, 2]])
#: One faces each way.
TRIANGLES = np.array([[0, 1, 2], [0, 3, 2]])


def assert_is_the_fault(source):
    found, expected = (gi.forward(gi.HalfSpace(gi.Earth(), one), LON, LAT) for one in (source, FAULT))
    assert relative_error(found, expected) < 2e-3


def surface(path, **options):
    return gi.read_fault_surface(path, rake=70, slip_m=1, **options)


def test_a_list_of_rectangles_must_say_which_point_it_gives(tmp_path):
    lon, lat, depth = CORNERS.mean(axis=0)
    path = tmp_path / "patches.csv"
    path.write_text(
        f"Lat,Lon,Depth (m),Strike,Dip,Length_km,Width_km,Slip_cm,Rake\n"
        f"{lat},{lon},{1e3 * depth},100,30,10,8,100,70"
    )
    with pytest.raises(gi.InputError, match="set anchor"):
        surface(path)
    assert_is_the_fault(surface(path, anchor="centre"))
    assert_is_the_fault(gi.read_slip_model(path, anchor="centre"))
    path.write_text("lon lat top_depth_km strike dip length_km width_km\n15 42 2 100 30 10 8\n")
    assert_is_the_fault(surface(path))


@pytest.mark.parametrize("first", [0, 1])
def test_tables_of_vertices_and_triangles(tmp_path, first):
    np.savetxt(tmp_path / "vertices.txt", CORNERS, header="lon lat depth_km")
    np.savetxt(tmp_path / "triangles.txt", TRIANGLES + first, fmt="%d")
    assert_is_the_fault(surface(tmp_path / "vertices.txt", triangles=tmp_path / "triangles.txt"))


def test_numbered_vertices_may_come_in_any_order_but_must_exist(tmp_path):
    np.savetxt(
        tmp_path / "vertices.txt", np.column_stack([[40, 30, 20, 10], UTM]), header="id x y elevation_m"
    )
    options = {"triangles": tmp_path / "triangles.txt", "crs": "EPSG:32633"}
    options["triangles"].write_text("1 40 30 20\n2 40 10 20\n")
    assert_is_the_fault(surface(tmp_path / "vertices.txt", **options))
    options["triangles"].write_text("1 40 30 20\n2 40 11 20\n")
    with pytest.raises(gi.InputError, match="triangle 2 names vertex 11"):
        surface(tmp_path / "vertices.txt", **options)


@pytest.mark.parametrize("suffix", ["vtu", "stl", "obj"])
def test_a_mesh_file_on_a_map(tmp_path, suffix):
    path = tmp_path / f"fault.{suffix}"
    meshio.write(path, meshio.Mesh(UTM / 1e3, [("triangle", TRIANGLES)]))
    with pytest.raises(gi.InputError, match="set units"):
        surface(path, crs="EPSG:32633")
    assert_is_the_fault(surface(path, crs="EPSG:32633", units="km"))


def test_a_gocad_surface_with_depths_positive(tmp_path):
    lines = ["GOCAD TSurf 1", 'AXIS_UNIT "m" "m" "m"', "ZPOSITIVE Depth", "TFACE"]
    lines += [f"PVRTX {n} {x} {y} {-z} 0.5" for n, (x, y, z) in enumerate(UTM, 1)]
    (tmp_path / "fault.ts").write_text("\n".join([*lines, "ATOM 5 1", "TRGL 1 2 3", "TRGL 5 4 3", "END"]))
    assert_is_the_fault(surface(tmp_path / "fault.ts", crs="EPSG:32633"))


def test_foreign_polygons_face_up_and_bounds_crop_them(tmp_path):
    rings = [CORNERS[triangle] for triangle in TRIANGLES]
    path = tmp_path / "fault.gmt"
    path.write_text("".join(">\n" + "".join(f"{a} {b} {c}\n" for a, b, c in ring) for ring in rings))
    assert_is_the_fault(surface(path))
    assert len(surface(path, bounds=[CORNERS[:, 0].mean(), 16, 41, 43])) == 1


def test_one_strike_makes_the_level_parts_of_a_thrust_slip_the_same_way(tmp_path):
    """A ramp that dips north, and a flat that dips slightly east."""
    vertices = [[0, 0, 2], [0.1, 0, 2], [0.1, 0.1, 8], [0, 0.1, 7.9], [0.1, 0.2, 8], [0, 0.2, 7.9]]
    np.savetxt(tmp_path / "v.txt", vertices, header="lon lat depth_km")
    np.savetxt(tmp_path / "t.txt", [[0, 1, 2], [0, 2, 3], [3, 2, 4], [3, 4, 5]])
    options = {"triangles": tmp_path / "t.txt", "rake": 90, "slip_m": 1}
    with pytest.warns(gi.GeodinvWarning, match="2 patches strike far.*set strike = 27"):
        gi.read_fault_surface(tmp_path / "v.txt", **options)
    fault = gi.read_fault_surface(tmp_path / "v.txt", strike=270, **options)
    lon, lat = (axis.ravel() for axis in np.meshgrid(np.linspace(-0.1, 0.2, 5), np.linspace(-0.1, 0.3, 5)))
    moved = gi.forward(gi.HalfSpace(gi.Earth(), fault), lon, lat)
    data = gi.Offsets(
        name="gnss", lon=lon, lat=lat, stations=range(25), displacement_m=moved, sigma_m=0 * moved + 1e-3
    )
    result = gi.invert(gi.HalfSpace(gi.Earth(), fault, data), data, smoothing=1e-3)
    slip = np.einsum("pk,pkx->px", result.components_m, result.patches.slip_axes)
    assert result.slip_m == pytest.approx(1, abs=0.01)
    assert slip[:, 0] == pytest.approx(0, abs=0.02)
    assert (slip[:, 1] < -0.8).all()


def test_a_study_takes_a_slip_model_as_its_source_or_as_its_shape(tmp_path):
    gi.write_slip_model(
        gi.SlipModel(CORNERS[None], slip_m=[1], rake=[70], moment_nm=[2e18]), tmp_path / "a.fsp"
    )
    study = tmp_path / "study.toml"
    study.write_text('[[fault]]\nfile = "a.fsp"\n[[fault]]\nfile = "a.fsp"\nrake = [45, 135]\n')
    source, shape = read_study(study).faults
    assert_is_the_fault(source)
    assert (shape.rake, local_patches(shape).dip[0]) == ((45, 135), pytest.approx(30, abs=1e-3))


def test_exported_greens_functions_reproduce_a_forward_model(tmp_path):
    moved = gi.forward(gi.HalfSpace(gi.Earth(), FAULT), LON, LAT)
    rows = [f"Š{n},{LON[n]},{LAT[n]},{east},{north},{up}" for n, (east, north, up) in enumerate(moved)]
    (tmp_path / "gnss.csv").write_text(
        "\n".join(["station,lon,lat,east_m,north_m,up_m", *rows]), encoding="utf-8"
    )
    keys = "\n".join(f"{key} = {value}" for key, value in PLANE.items())
    (tmp_path / "study.toml").write_text(
        f'[earth]\nmethod = "halfspace"\n[[fault]]\n{keys}\ntop_depth_km = 2\nrake = 70\npatch_km = 2\n'
        '[[data]]\nname = "a/b"\nkind = "gnss"\nfile = "gnss.csv"\nsigma_m = 0.01\n'
    )
    assert main(["export-greens", str(tmp_path / "study.toml"), "--out", str(tmp_path / "greens.h5")]) == 0
    with h5py.File(tmp_path / "greens.h5") as file:
        (data,) = file["datasets"].values()
        slip = np.array([np.cos(np.radians(70)), np.sin(np.radians(70))])
        assert (data["greens"][:] @ slip).sum(axis=1) == pytest.approx(data["observed_m"][:], abs=1e-7)
        assert (data["greens"].shape, data.attrs["name"], data["site"][3].decode()) == (
            (9, 20, 2),
            "a/b",
            "Š1",
        )
        assert file["patches/moment_per_slip_n"][:].sum() == pytest.approx(30e9 * 80e6)
        assert file.attrs["format_version"] == 1


def test_the_datum_in_a_title_outranks_the_default(write):
    titles = "lon,lat,Top depth (km b.s.l.),strike,dip,length_km,width_km,slip_m,rake"
    patches = write(f"{titles}\n20,40,1,0,45,2,2,1,90\n")
    assert gi.read_slip_model(patches).depth_from == "sea_level"
    assert gi.read_fault_surface(patches, rake=90).depth_from == "sea_level"
    vertices = write("lon,lat,elevation (m a.s.l.)\n20,40,100\n20,40.1,100\n20.05,40,-3000\n", "vertices.csv")
    surface = gi.read_fault_surface(vertices, triangles=write("1 2 3\n", "triangles.txt"), rake=90)
    assert surface.depth_from == "sea_level" and surface.corners[..., 2].max() == 3


def test_a_gocad_surface_with_depths_in_another_unit(write):
    nodes = "VRTX 1 414000 4428000 1000\nVRTX 2 414000 4438000 1000\nVRTX 3 419000 4428000 10000\n"
    text = f'GOCAD TSurf 1\nAXIS_UNIT "m" "m" "ft"\nZPOSITIVE Depth\nTFACE\n{nodes}TRGL 1 2 3\nEND\n'
    surface = gi.read_fault_surface(write(text, "synthetic.ts"), crs="EPSG:32634", rake=90)
    assert np.unique(surface.corners[..., 2].round(6)) == pytest.approx([0.3048, 3.048])

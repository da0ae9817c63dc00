import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from support import ROOT, sample

import geodinv as gi
from geodinv import limits
from geodinv.errors import recorded_warnings
from geodinv.formats.velocity import volumes

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning", "error::RuntimeWarning")

LAYERS = "top_depth_km,vp_km_s,vs_km_s,density_kg_m3\n0,4,2.3,2400\n1.5,6,3.5,2700\n30,8,4.6,3300\n"
MODEL96 = "MODEL.01\nA 1\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n8\n9\n10\n11\nH VP VS\n"
NODES = "0 4 2.3 2.4\n1.5 4 2.3 2.4\n1.5 6 3.5 2.7\n30 6 3.5 2.7\n{}30 8 4.6 3.3\n"
PLACES = np.array([13.21, 13.47, 13.33]), np.array([42.28, 42.41, 42.35]), np.array([1.0, 7.5, 14.0])


def rock_at(model, lon, lat, depth_km):
    """Vp and Vs in km/s and density, along a last axis."""
    lon, lat, depth = np.broadcast_arrays(lon, lat, np.asarray(depth_km, dtype=float))
    return np.stack(model.sample(lon, lat, -1e3 * depth, 0 * depth), axis=-1) / [1e3, 1e3, 1]


def linear(lon, lat, depth_km):
    """A synthetic rock that every linear interpolation must reproduce."""
    vp = 5 + 0.8 * (lon - 13) - 0.5 * (lat - 42) + 0.05 * depth_km
    return np.stack([vp, vp / 1.75, 1500 + 200 * vp], axis=-1)


def grid(*axes):
    return [axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]


def table(header, *columns, delimiter=","):
    rows = np.column_stack(columns)
    return header + "\n" + "\n".join(delimiter.join(f"{x:.10g}" for x in row) for row in rows) + "\n"


UNEVEN = grid([13, 13.2, 13.3, 13.8], [42, 42.3, 42.7], [-2, 0, 5, 20])
HEADER = "lon,lat,depth_km,vp_km_s,vs_km_s,density_kg_m3"
CUBE = table(HEADER, *UNEVEN, linear(*UNEVEN))


def assert_linear(model, rtol=1e-8):
    assert_allclose(rock_at(model, *PLACES), linear(*PLACES), rtol=rtol)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", LAYERS),
        (
            "a.txt",
            "Thickness (m)\tVs\tVp\tRho\n1500\t2300\t4000\t2.4\n28500\t3500\t6000\t2.7\n-\t4600\t8000\t3.3",
        ),
        ("a.txt", "h_km vp vs rho\n1.5 4 2.3 2.4\n28.5 6 3.5 2.7\ninf 8 4.6 3.3"),
        ("a.txt", "bottom_km vp vs rho\n1.5 4 2.3 2.4\n30 6 3.5 2.7\n99 8 4.6 3.3"),
        ("a.txt", "Depth(km) Vp Vs Rho\n" + NODES.format("")),
        ("a.nd", NODES.format("mantle\n")),
        ("a.tvel", "P 1 2 3\nS 4 5 6\n" + NODES.format("")),
        ("a.mod", "1.5 2.3 4 2.4\n28.5 3.5 6 2.7\n0 4.6 8 3.3"),
        ("a.mod", "1.5 4 2.3 2.4\n28.5 6 3.5 2.7\n0 8 4.6 3.3"),
        ("a.mod", MODEL96 + "1.5 4 2.3 2.4 0 0 0 0 1 1\n28.5 6 3.5 2.7 0 0 0 0 1 1\n0 8 4.6 3.3 0 0 0 0 1 1"),
    ],
    ids=range(10),
)
def test_one_model_in_every_1d_format(write, name, text):
    model = gi.read_velocity(write(text, name))
    found = [model.top_depth_km, model.vp_km_s, model.vs_km_s, model.density_kg_m3]
    assert_allclose(found, [[0, 1.5, 30], [4, 6, 8], [2.3, 3.5, 4.6], [2400, 2700, 3300]])
    assert (model.depth_from, model.qp) == ("ground", None)


@pytest.mark.parametrize(
    ("file", "depth_km", "expected", "q"),
    [
        ("formats/model1d/prem.nd", 20, [6.8, 3.9, 2900], (1456, 600)),
        ("formats/model1d/iasp91.tvel", 34, [6.5, 3.75, 2920], None),
        ("formats/model1d/bbp_norcal.mod", 0.003, [1.8, 0.65, 2100], (600, 300)),
        ("formats/model1d/CCD_crust_litho1.0.d", 3.2, [3.2, 1.59, 2260], None),
        ("gorkha2015/avouac.mod", 5, [5.85, 3.4, 2640], (600, 300)),
        ("byron2019/gil7.d", 3.5, [4.8, 2.78, 2580], (600, 300)),
        ("siv_inv1/crustal.dat", 5, [6.2, 3.6, 2700], (1000, 1000)),
    ],
)
def test_real_1d_models(file, depth_km, expected, q):
    model = gi.read_velocity(sample(file))
    assert_allclose(rock_at(model, 0, 0, depth_km), expected)
    assert model.qp is None if q is None else (model.qp[0], model.qs[0]) == q


def test_shipped_cia():
    model = gi.read_velocity(ROOT / "datasets/laquila/cia.csv")
    assert_allclose(rock_at(model, 0, 0, [1.4, 1.6]), [[3.75, 2.14, 2275], [4.94, 2.82, 2485]])


def test_layers_follow_a_gradient_to_half_a_step_and_stop_at_the_core(write):
    model = gi.read_velocity(write("0 4 2 2.2\n20 7 4 3\n2891 13 7 5\nouter-core\n2891 8 0 10\n", "a.nd"))
    depth = np.linspace(0, 3500, 20_000)
    assert_allclose(rock_at(model, 0, 0, depth)[:, 1], np.interp(depth, [0, 20, 2891], [2, 4, 7]), rtol=0.015)


@pytest.mark.parametrize(("depth_from", "tops"), [("ground", [0, 5]), ("sea_level", [3, 8])])
def test_the_sea_is_left_out(write, depth_from, tops):
    with pytest.warns(gi.GeodinvWarning, match="top 3 km are water"):
        model = gi.read_velocity(
            write("h_km vp vs rho\n3 1.5 0 1.02\n5 5 2.7 2.6\n0 8 4.5 3.3"), depth_from=depth_from
        )
    assert model.top_depth_km.tolist() == tops


def test_rules_for_what_a_file_lacks(write):
    def only(column, value, **rules):
        return rock_at(gi.read_velocity(write(f"top_km,{column}\n0,{value}"), **rules), 0, 0, 1)

    assert_allclose(only("vs", 3, vp_vs=1.8, density=[1000, 200, 10]), [5.4, 3, 1000 + 1080 + 291.6])
    assert_allclose(only("vp,Vp/Vs", "6,1.5", density="gardner"), [6, 4, 1740 * 6**0.25])
    assert_allclose(only("vp,vs,rho", "6,3,9", density=[2500]), [6, 3, 2500])
    # Brocher's two regressions are nearly inverses, and give about 3.55 km/s for a Vp of 6.
    assert_allclose(only("vp", 6, vp_vs="brocher", density="nafe_drake"), [6, 3.55, 2717], rtol=1e-3)
    assert only("vs", 3.55, vp_vs="brocher", density=[2700])[0] == pytest.approx(6, rel=0.01)
    assert only("vs", 7, vp_vs="brocher", density=[5000])[0] == pytest.approx(7 * 1.757, rel=1e-3)
    assert only("vp,vsv,vsh,rho", "8,4,5,3")[1] == pytest.approx(19**0.5)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (LAYERS.replace("density", "other"), "nafe_drake"),
        (LAYERS.replace("top_", ""), "read as the top of each uniform layer"),
        (LAYERS.replace("\n0,", "\n-2,"), "set depth_from"),
        (LAYERS.replace("2.3", "3"), "negative Poisson ratio"),
    ],
)
def test_1d_warnings(write, text, doubt):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        gi.read_velocity(write(text))


@pytest.mark.parametrize(
    ("name", "text", "options", "cause"),
    [
        ("a.csv", LAYERS.replace("3.5", "6.5"), {}, "line 3: Vs is 6.5 km/s, too high"),
        ("a.csv", LAYERS.replace("2.3", "0"), {}, "line 2: Vs is 0 km/s"),
        ("a.csv", LAYERS.replace(",6,", ",6000,"), {}, "line 3: Vp is 6000 km/s"),
        ("a.csv", LAYERS.replace("2700", "2.7"), {}, "line 3: density is 2.7"),
        ("a.csv", LAYERS.replace("\n30", "\n1"), {}, "line 4: top_depth_km is 1; depths must increase"),
        ("a.csv", LAYERS.replace("depth_km", "depth"), {}, "set units"),
        ("a.csv", LAYERS.replace("vs_km_s", "other"), {}, "only vp is given"),
        ("a.csv", LAYERS, {"vp_vs": 1.7}, "vp_vs has no use"),
        ("a.csv", LAYERS, {"density": "birch"}, "choose from 'nafe_drake'"),
        ("a.csv", LAYERS, {"density": [1.5, 0.2]}, "give 500 to 14000"),
        ("a.mod", "5 3.2 1.73\n0 4.5 1.8", {}, "Vs or Vp/Vs"),
        ("a.mod", "0 3 5 2.5\n5 3.5 6 2.7\n30 4.5 8 3.3", {}, "thickness or depth"),
        ("a.mod", MODEL96.replace("ISOTROPIC", "TRANSVERSE ISOTROPIC") + "0 8 4 3", {}, "ISOTROPIC"),
        ("a.csv", CUBE + "13,42,0,6,0,2700", {}, "line 50: Vs is 0"),
        ("a.csv", CUBE + "13,42,0,6,3,2700", {}, "line 50: this node came before"),
        ("a.csv", CUBE.replace("depth_km", "elevation_km"), {}, "depth is positive down"),
        ("a.csv", CUBE.replace("depth_km", "z_m"), {}, "positive up or down"),
        ("a.csv", CUBE.replace("vs_km_s", "vs (%)"), {}, "is in %"),
        ("a.csv", CUBE, {"bounds": (50, 51, 0, 1)}, "misses the fault's region"),
        ("a.csv", CUBE, {"sampling": "cubic"}, "choose from 'trilinear'"),
    ],
    ids=range(20),
)
def test_bad_model(write, name, text, options, cause):
    with pytest.raises(gi.InputError, match=f"{name}.*{cause}"):
        gi.read_velocity(write(text, name), **options)


def test_uneven_grid_in_any_order_trilinear_or_nearest(write):
    lines = CUBE.splitlines()
    path = write("\n".join([lines[0], *np.random.default_rng(0).permutation(lines[1:])]))
    assert_linear(model := gi.read_velocity(path))
    assert (model.depth_from, model.vp_km_s.shape) == ("sea_level", (4, 3, 4))
    nearest = gi.read_velocity(path, sampling="nearest")
    assert_allclose(rock_at(nearest, 13.24, 42.4, 11), linear(13.2, 42.3, 5))


def test_grid_across_the_antimeridian(write):
    lon = (UNEVEN[0] + 166.7 + 180) % 360 - 180
    model = gi.read_velocity(
        write(table(HEADER, lon, *UNEVEN[1:], linear(*UNEVEN))), bounds=(179, 181, 42, 43)
    )
    assert_allclose(rock_at(model, PLACES[0] + 166.7 - 360, *PLACES[1:]), linear(*PLACES))


def test_vp_and_vs_in_two_files_with_their_rows_in_other_orders(write):
    rock, names = linear(*UNEVEN), ["lon", "lat", "depth_km", "velocity"]
    vp = write(table("", *UNEVEN, rock[:, 0]), "vp")
    vs = write(table("", *(column[::-1] for column in UNEVEN), 1e3 * rock[::-1, 1]), "vs")
    assert_linear(gi.read_velocity(vp, vs_file=vs, columns=names, density=[1500, 200]))
    moved = write(table("", UNEVEN[0] + 0.01, *UNEVEN[1:], rock[:, 1]), "moved")
    with pytest.raises(gi.InputError, match="moved, line 2: the Vp file has other nodes"):
        gi.read_velocity(vp, vs_file=moved, columns=names)


def test_voids_water_and_absent_nodes_take_the_nearest_rock(write):
    lines = CUBE.splitlines()
    for row, doubt in (
        ("13,42,-2,1.5,0,1020", "line 2: water"),
        ("13,42,-2,,,", "missing"),
        ("", "have no row"),
    ):
        with pytest.warns(gi.GeodinvWarning, match=doubt):
            model = gi.read_velocity(write("\n".join([lines[0], row, *lines[2:]])))
        assert_allclose(rock_at(model, 13, 42, -2), linear(13, 42, -2), rtol=0.035)


@pytest.mark.parametrize("azimuth", [-40, 15, 45, 120])
def test_a_rotated_grid_keeps_its_own_nodes(write, azimuth):
    x, y, depth = grid([-40, -15, -5, 0, 5, 15, 40], [-50, -20, 0, 20, 50], [0, 5, 20])
    centre = np.full((2, len(x)), [[13.35], [42.35]])
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
        *centre, np.degrees(np.arctan2(x, y)) + azimuth, 1e3 * np.hypot(x, y)
    )
    rock = linear(lon, lat, depth) * np.where(x == 0, 0.7, 1.0)[:, None]
    model = gi.read_velocity(write(table(HEADER, lon.round(5), lat.round(5), depth, rock)))
    assert model.vp_km_s.size == len(x)
    assert_allclose(rock_at(model, lon, lat, depth), rock, rtol=1e-3)


def test_a_grid_bent_by_a_flat_earth_conversion_is_still_trilinear(write):
    def place(x, y):
        lat = 60 + (0.6 * x + 0.8 * y) / 111.2
        return 13 + (0.8 * x - 0.6 * y) / 111.2 / np.cos(np.radians(lat)), lat

    def rock(x, y):  # Bilinear, which triangles would not follow.
        return np.outer(1 + x * y / 8000, [6, 3, 2700])

    x, y, depth = grid([-50, -20, -5, 0, 5, 20, 50], [-40, -10, 0, 10, 40], [0, 10])
    model = gi.read_velocity(write(table(HEADER, *place(x, y), depth, rock(x, y))))
    x, y = grid([-35, 2, 48], [-38, 25])
    assert_allclose(rock_at(model, *place(x, y), 5), rock(x, y), rtol=2e-3)


@pytest.mark.parametrize("levels", [True, False])
def test_scattered_nodes(write, monkeypatch, levels):
    monkeypatch.setattr("geodinv.formats.velocity.scatter.RESAMPLED_NODES", 100_000)
    random = np.random.default_rng(1)
    lon, lat = random.uniform(13, 13.8, 300), random.uniform(42, 42.7, 300)
    depth = random.choice([-5, 0, 5, 20], 300) if levels else random.uniform(-5, 20, 300)
    path = write(table(HEADER, lon, lat, depth, linear(lon, lat, depth)))
    assert_linear(gi.read_velocity(path), rtol=2e-4)


def test_limits(write, monkeypatch):
    monkeypatch.setattr(limits, "SCATTERED_NODES", 10)
    monkeypatch.setattr(limits, "LAYERS", 2)
    places = np.random.default_rng(0).uniform([13, 42, 0], [14, 43, 9], (20, 3))
    for text in (table(HEADER, places, linear(*places.T)), LAYERS):
        with pytest.raises(gi.InputError, match="more than the limit"):
            gi.read_velocity(write(text))


def test_specfem_counts_up_in_metres_on_a_map(write):
    z, y, x = grid([-20e3, -10e3, 0], np.linspace(4660e3, 4720e3, 13), np.linspace(330e3, 390e3, 13))
    lon, lat = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(x, y)
    header = (
        "# a model\n330000 4660000 -20000 390000 4720000 0\n5000 5000 10000\n13 13 3\n1 9000 1 9000 1 9000"
    )
    text = table(header, x, y, z, linear(lon, lat, -z / 1e3) * [1e3, 1e3, 1], delimiter=" ")
    assert_linear(gi.read_velocity(write(text, "tomography_model.xyz"), crs="EPSG:32633"), rtol=1e-6)
    with pytest.raises(gi.InputError, match="set crs"):
        gi.read_velocity(write(text))
    with pytest.raises(gi.InputError, match="promises 13 x 13 x 4 nodes"):
        gi.read_velocity(write(text.replace("13 13 3", "13 13 4")), crs="EPSG:32633")


def test_geocsv_takes_units_and_voids_from_its_comments(write):
    said = "# dataset: GeoCSV2.0\n# z_column: depth\n# z_units: meters\n# vs_missing_value: 9999.0\n"
    lon, lat, depth = UNEVEN
    text = table(
        said + "latitude|longitude|depth|vp|vs|rho", lat, lon, 1e3 * depth, linear(*UNEVEN), delimiter="|"
    )
    with pytest.warns(gi.GeodinvWarning, match="missing value; 1 such"):
        assert_linear(gi.read_velocity(write(text.replace("|2.8|", "|9999|", 1))))


def test_emc_geocsv_header_with_synthetic_rows(write):
    header = (
        sample("formats/tomo_emc/header_3D.csv").read_text().strip()
        + "\nlatitude|longitude|depth|VSV|VSH|VPV|VPH|RHO"
    )
    text = table(header, UNEVEN[1], UNEVEN[0], UNEVEN[2], linear(*UNEVEN)[:, [1, 1, 0, 0, 2]], delimiter="|")
    assert_linear(gi.read_velocity(write(text)))


def test_netcdf_in_any_order_of_axes_is_windowed(tmp_path, monkeypatch):
    axes = {"lon": np.arange(0, 30, 0.5), "z": np.array([0, -5e3, -20e3]), "lat": np.arange(44, 41, -0.5)}
    lon, z, lat = np.meshgrid(*axes.values(), indexing="ij")
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "a.nc", "w") as file:
        for name, axis in axes.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", name)[:] = axis
        file["z"].setncatts({"units": "m", "positive": "up"})
        file.createVariable("Vp", "f8", tuple(axes))[:] = 1e3 * linear(lon, lat, -z / 1e3)[..., 0]
        file["Vp"].units = "m.s-1"
    monkeypatch.setattr(volumes, "_WHOLE_NODES", 0)
    model = gi.read_velocity(
        tmp_path / "a.nc", vp_vs=1.75, density=[1500, 200], bounds=(13.1, 13.6, 42.1, 42.6)
    )
    assert model.easting.tolist() == [13, 13.5, 14]
    assert_linear(model)


def test_emc_model_of_vs_alone():
    from scipy.io import netcdf_file

    path = sample("formats/tomo_emc/emc-jnp-PNW10-S_kmps.nc")
    with pytest.raises(gi.InputError, match="only vs is given"):
        gi.read_velocity(path)
    model = gi.read_velocity(path, vp_vs="brocher", density="nafe_drake")
    with netcdf_file(path, mmap=False) as other:
        assert other.variables["longitude"][0] > other.variables["longitude"][1]
        assert_allclose(model.vs_km_s, other.variables["vs"][:, :, ::-1])
        assert_allclose(model.northing, other.variables["latitude"][:], atol=1e-5)


def test_epcrust():
    rows = np.loadtxt(path := sample("laquila/epcrust.csv"), delimiter=",", skiprows=1)
    assert_allclose(rock_at(gi.read_velocity(path), *rows[:, :3].T), rows[:, 3:])


@pytest.mark.filterwarnings("ignore::geodinv.errors.GeodinvWarning")
def test_parkfield_is_resampled_faithfully_and_warns_of_three_nodes():
    vp, vs = sample("parkfield2004/vptable.txt"), sample("parkfield2004/vstable.txt")
    with recorded_warnings() as said:
        columns = ["x", "y", "depth_km", "lat", "lon", "velocity"]
        model = gi.read_velocity(vp, vs_file=vs, columns=columns, density="nafe_drake")
    assert len(said) == 1
    assert "negative Poisson ratio (Vp/Vs below 1.414) at 3 node(s)" in said[0]
    _, _, depth, lat, lon, speed = np.loadtxt(vp).T
    error = np.abs(
        rock_at(model, lon, lat, depth)[:, :2] / np.column_stack([speed, np.loadtxt(vs)[:, 5]]) - 1
    )
    assert np.median(error) < 0.001
    assert error.max() < 0.025


@pytest.mark.parametrize("order", ["longitude / latitude", "lat / lon"])
def test_specfem_follows_its_comment_on_the_coordinates(write, order):
    depth, lat, lon = grid([0, 10, 20], np.linspace(42.0, 42.7, 8), np.linspace(12.9, 13.7, 9))
    first, second = (lat, lon) if order.startswith("lat") else (lon, lat)
    corners = f"{first.min()} {second.min()} 0 {first.max()} {second.max()} 20"
    counts = f"{len(set(first))} {len(set(second))} 3"
    header = (
        f"# coordinate format: {order} / depth (km)\n{corners}\n0.1 0.1 10\n{counts}\n1 9000 1 9000 1 9000"
    )
    text = table(header, first, second, depth, linear(lon, lat, depth) * [1e3, 1e3, 1], delimiter=" ")
    assert_linear(gi.read_velocity(write(text)), rtol=1e-6)
    with pytest.warns(gi.GeodinvWarning, match="only 20 m thick"):
        gi.read_velocity(write(text.replace(" (km)", "")))

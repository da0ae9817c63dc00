"""prepare-insar, rasters in a study, outlines, and the grids of a forward model."""

import contextlib
import json

import netCDF4
import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, sample
from support import products as made

import geodinv as gi
from geodinv.cli import main
from geodinv.figures.style import colours
from geodinv.interferograms.outlines import inside

FAULT = """
[[fault]]
lon = 13.1
lat = 42.08
top_depth_km = 0
strike = 10
dip = 60
rake = -90
length_km = 10
width_km = 5
"""
SQUARE = [[13.0, 42.0], [13.1, 42.0], [13.1, 42.1], [13.0, 42.1]]


def study(folder, text):
    (folder / "study.toml").write_text(FAULT + text)
    return gi.read_study(folder / "study.toml")


def test_what_the_command_writes_is_read_by_the_table_that_it_prints(tmp_path, capsys):
    path, out = made.licsar(tmp_path), tmp_path / "asc"
    (tmp_path / "trace.txt").write_text("13.08 41.9\n13.12 42.3\n")
    flags = ["--trace", tmp_path / "trace.txt", "--max-points", 60, "--min-coherence", 0.5, "--name", '$a"']
    assert main(["prepare-insar", str(path), "--out", str(out), "--quiet", *map(str, flags)]) == 0
    printed = capsys.readouterr().out
    (found,) = study(tmp_path, printed[printed.index("[[data]]") :]).data
    scene, trace = gi.read_interferogram(path), [(13.08, 41.9), (13.12, 42.3)]
    expected = gi.prepare_insar(scene, trace=trace, max_points=60, min_coherence=0.5).data
    for field in ("lon", "lat", "los_m", "look", "covariance"):
        np.testing.assert_allclose(getattr(found, field), getattr(expected, field), rtol=1e-8)
    assert (found.name, found.ramp) == ('$a"', "linear")
    summary = json.loads((out / "preparation.json").read_text())
    assert summary["pixels"]["masked"]["coherence"] == 4 * 18
    assert summary["pixels"]["averaged"] + sum(summary["pixels"]["masked"].values()) <= 24 * 18 - 1
    assert (out / "steps.png").read_bytes().startswith(b"\x89PNG")


def test_a_study_names_a_raster_and_the_command_prepares_it_alike(tmp_path):
    made.kite(tmp_path)
    table = f"""
    [[data]]
    name = "../asc"
    kind = "insar"
    file = "scene.npz"
    weight = 2
    ramp = "offset"
    covariance = {{ sigma_m = 0.01, length_km = 4 }}
    prepare = {{ max_points = 50, trace_gap_km = 1, mask = {SQUARE} }}
    """
    read = study(tmp_path, table)
    noise = gi.ExponentialCovariance(sigma_m=0.01, length_km=4)
    options = {"fault": read.faults, "max_points": 50, "trace_gap_km": 1, "mask": SQUARE, "covariance": noise}
    expected = gi.prepare_insar(gi.read_interferogram(tmp_path / "scene.npz"), **options)
    assert expected.masked["trace"].any()
    assert (read.data[0].weight, read.data[0].ramp) == (2, "offset")
    np.testing.assert_array_equal(read.data[0].covariance, expected.data.covariance)
    assert (
        main(["prepare-insar", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out"), "--quiet"]) == 0
    )
    np.testing.assert_allclose(gi.read_insar(tmp_path / "out/___asc/points.csv").los_m, expected.data.los_m)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("sigma_m = 0.01", "does not apply to a raster"),
        ('covariance = "scene.yml"', "does not apply to a raster"),
        ("prepare = { max_point = 50 }", "did you mean 'max_points'"),
        ("prepare = { bounds = [0, 1, 2] }", "bounds has shape"),
        ("prepare = { mask = [[13, 42], [14]] }", "mask must hold numbers"),
    ],
)
def test_mistakes_in_a_study(tmp_path, keys, message):
    made.kite(tmp_path)
    with pytest.raises(gi.InputError, match=message):
        assert study(tmp_path, f'[[data]]\nkind = "insar"\nfile = "scene.npz"\n{keys}').data


def test_downsampled_text_is_converted_with_its_covariance(tmp_path, capsys):
    text = sample("formats/insar_downsampled_text/S1_T158A_ifg.txt")
    command = ["prepare-insar", str(text), "--units", "m", "--out", str(tmp_path), "--quiet"]
    assert main([*command, "--max-points", "50"]) == 2
    assert "--max-points does not apply" in capsys.readouterr().err
    assert main([*command, "--covariance-file", str(text.with_suffix(".cov"))]) == 0
    data = gi.read_insar(tmp_path / "points.csv", covariance=tmp_path / "covariance.npy")
    assert (len(data), data.los_m[0], data.look[0, 0]) == pytest.approx((137, -0.05314997, -0.7276999))
    np.testing.assert_array_equal(data.covariance.ravel(), np.fromfile(text.with_suffix(".cov"), "<f4"))


@pytest.mark.parametrize(
    "text",
    [
        "> a\n13 42\n13.5 42.5\n> -Z1 b\n14 43\n14.5 43.5\n15 44\n",
        "# two faults\n13 42 0\n13.5 42.5 0\n>\n14 43 0\n14.5 43.5 0\n15 44 0\n",
        "Latitude;Longitude\r\n42;13\r\n42,5;13,5\r\n>\r\n43;14\r\n43,5;14,5\r\n44;15\r\n",
        '{"type": "Feature", "geometry": {"type": "MultiLineString", "coordinates": '
        "[[[13, 42, 9], [13.5, 42.5, 9]], [[14, 43], [14.5, 43.5], [15, 44]]]}}",
    ],
)
def test_outlines(tmp_path, text):
    (tmp_path / "lines").write_text(text)
    found = [line.tolist() for line in gi.read_outlines(tmp_path / "lines")]
    assert found == [[[13, 42], [13.5, 42.5]], [[14, 43], [14.5, 43.5], [15, 44]]]


def test_a_misspelt_geometry_is_not_skipped(tmp_path):
    shapes = [{"type": kind, "coordinates": [SQUARE]} for kind in ("Polygon", "polygon")]
    (tmp_path / "a.json").write_text(json.dumps({"type": "GeometryCollection", "geometries": shapes}))
    with pytest.raises(gi.InputError, match="'polygon' is not one of"):
        gi.read_outlines(tmp_path / "a.json")


def test_the_hole_of_a_polygon_is_not_masked(tmp_path):
    rings = [
        (np.array(SQUARE) - SQUARE[0]) * scale + SQUARE[0] + shift
        for scale, shift in ((1, 0.005), (0.3, 0.035))
    ]
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [r.tolist() for r in rings]})
    )
    (polygon,) = gi.read_outlines(tmp_path / "a.geojson")
    assert inside(gi.read_interferogram(made.kite(tmp_path)), polygon).sum() == 10 * 10 - 3 * 3


_JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text(max_size=2),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=12,
)


@given(st.sampled_from(["Polygon", "MultiPolygon", "LineString", "Feature", "FeatureCollection"]), _JSON)
def test_any_geojson_is_read_or_refused(tmp_path, kind, content):
    item = {"type": kind, "coordinates": content, "geometry": content, "features": content}
    (tmp_path / "a.json").write_text(json.dumps(item))
    with contextlib.suppress(gi.InputError):
        assert all(line.shape[1] == 2 for line in gi.read_outlines(tmp_path / "a.json"))


@pytest.fixture
def field():
    grid = gi.MapGrid(bounds=(179.8, -179.7, -40.0, -39.7), spacing_deg=0.1)
    lon, lat = grid.nodes()
    return grid, np.column_stack([lon % 360 - 180, lat + 40, np.full(len(lon), 0.01)])


def test_geotiff_holds_each_vector_at_its_place(tmp_path, field):
    gi.write_grid(tmp_path / "u.tif", *field, look=(0.6, 0, 0.8), wavelength_m=0.056)
    with rasterio.open(tmp_path / "u.tif") as file:
        assert file.descriptions == ("east_m", "north_m", "up_m", "los_m", "phase_rad")
        assert (file.shape, file.crs.to_epsg()) == ((4, 6), 4326)
        assert file.xy(0, 0) == pytest.approx((179.8, -39.7))
        # 0.128 m toward the satellite is 4 fringes and 0.016 m, or 0.012 m short of 5.
        expected = [0.2, 0.1, 0.01, 0.128, 2 * np.pi * 0.012 / 0.028]
        assert next(file.sample([(180.2, -39.9)])) == pytest.approx(expected, abs=1e-6)


def test_netcdf_holds_each_vector_at_its_place(tmp_path, field):
    gi.write_grid(tmp_path / "u.nc", *field)
    with netCDF4.Dataset(tmp_path / "u.nc") as file:
        lon, lat = np.meshgrid(file["lon"][:], file["lat"][:])
        np.testing.assert_allclose(file["east_m"][:], lon - 180, atol=1e-6)
        np.testing.assert_allclose(file["north_m"][:], lat + 40, atol=1e-6)
        assert "los_m" not in file.variables


@pytest.mark.parametrize(("name", "layer"), [("u.tif", 4), ("u.nc", "los_m")])
def test_a_forward_grid_reads_back_as_an_interferogram(tmp_path, field, name, layer):
    gi.write_grid(tmp_path / name, *field, look=(0.6, 0, 0.8))
    scene = gi.read_interferogram(tmp_path / name, layer=layer)
    np.testing.assert_allclose(scene.los_m.ravel(), field[1] @ (0.6, 0, 0.8), atol=1e-7)
    np.testing.assert_allclose(scene.look[0, 0], (0.6, 0, 0.8))


def test_fringes_are_drawn_and_too_close_ones_reported(field):
    with pytest.warns(gi.GeodinvWarning, match="finer spacing"):
        figure = gi.plot_fringes(*field, look=(0.6, 0, 0.8), wavelength_m=0.056)
    (image,), grid = figure.axes[2].images, field[0]
    rgba, (west, east, south, north) = image.get_array(), image.get_extent()
    row, column = (
        int((grid.lat[1] - south) / (north - south) * len(rgba)),
        int((grid.lon[4] - west) / (east - west) * rgba.shape[1]),
    )
    assert np.abs(rgba[row, column] / 255 - colours("romaO")(0.5 + 0.012 / 0.028)).max() < 0.03


def test_grid_mistakes(tmp_path, field):
    for make, message in (
        (lambda: gi.MapGrid(bounds=(13, 14, 43, 42), spacing_deg=0.1), "in that order"),
        (lambda: gi.MapGrid(bounds=(13, 14, 42, 43), spacing_deg=1e-9), "limit"),
        (lambda: gi.MapGrid(bounds=(13, 14, 42, 43), spacing_deg=500), "in degrees"),
        (lambda: gi.write_grid(tmp_path / "u.csv", *field), "end its name in"),
        (lambda: gi.write_grid(tmp_path / "u.nc", *field, wavelength_m=0.05), "need a look vector"),
    ):
        with pytest.raises(gi.InputError, match=message):
            make()
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_dingri_from_the_full_raster_with_topography(tmp_path):
    path = ROOT / "tests/studies/dingri.toml"
    samples = sample("dingri2025").parent.as_posix()
    sample("gorkha2015/himalaya_srtm30.bil")
    (tmp_path / path.name).write_text(path.read_text().replace("../../../shared/data", samples))
    assert main(["run", str(tmp_path / path.name), "--out", str(tmp_path / "out"), "--quiet"]) == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert 6.9 <= summary["mw"] <= 7.2
    assert summary["datasets"]["alos2"]["variance_reduction"] >= 0.85
    assert (summary["centroid"]["lon"], summary["centroid"]["lat"]) == pytest.approx(
        (87.508, 28.722), abs=0.04
    )

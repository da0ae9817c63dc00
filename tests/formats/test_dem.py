import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from support import ROOT, sample

import geodinv as gi
from geodinv import limits
from geodinv.formats.rasters.reader import read_raster

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning", "error::RuntimeWarning")

LON, LAT = 10.05 + 0.1 * np.arange(12), 45.05 + 0.1 * np.arange(9)
PLACES = np.array([10.17, 10.62, 11.03]), np.array([45.71, 45.13, 45.44])


def plane(lon, lat):
    return 1000 * (lon - 10) - 300 * (lat - 45)


def esri(lon=LON, lat=LAT, values=None):
    values = plane(*np.meshgrid(lon, lat)) if values is None else values
    step = lon[1] - lon[0]
    header = (
        f"ncols {len(lon)}\nnrows {len(lat)}\nxllcorner {lon[0] - step / 2}\nyllcorner {lat[0] - step / 2}\n"
    )
    return (
        header + f"cellsize {step}\n" + "\n".join(" ".join(f"{v:.6f}" for v in row) for row in values[::-1])
    )


def gdal_file(path, values, east, north, crs="EPSG:4326", driver="GTiff", **options):
    rasterio = pytest.importorskip("rasterio")
    dx, dy = east[1] - east[0], north[1] - north[0]
    place = rasterio.Affine(dx, 0, east[0] - dx / 2, 0, -dy, north[-1] + dy / 2)
    bands = np.reshape(values, (-1, len(north), len(east)))
    with rasterio.open(
        path, "w", driver, len(east), len(north), len(bands), crs, place, bands.dtype, **options
    ) as file:
        file.write(bands[:, ::-1])
    return path


def netcdf_file(path, axes, values, kind="NETCDF4", **attributes):
    with pytest.importorskip("netCDF4").Dataset(path, "w", format=kind) as file:
        for name, axis in axes.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "f8", name)[:] = axis
        variable = file.createVariable("z", "f8", tuple(axes))
        variable.setncatts(attributes)
        variable[:] = values
    return path


def assert_plane(dem, atol=1e-4):
    assert_allclose(dem.height(*PLACES), plane(*PLACES), atol=atol)


def test_shipped_dem_has_the_gran_sasso_and_the_sea():
    dem = gi.read_dem(ROOT / "datasets/laquila/dem.asc")
    assert dem.height(13.566, 42.469) > 2300
    assert dem.height(15.0, 43.5) == 0
    assert_allclose([dem.easting[0], dem.northing[0]], [11.5 + 1 / 240, 41 + 1 / 240])
    assert dem.height_m[-1, :3].tolist() == [726, 745, 900]


def test_himalaya_at_two_stations():
    dem = gi.read_dem(sample("gorkha2015/himalaya_srtm30.bil"))
    for lon, lat, height in ((85.278807, 27.800726, 1956), (85.327728, 27.656687, 1329)):
        assert dem.height_m[np.abs(dem.northing - lat).argmin(), np.abs(dem.easting - lon).argmin()] == height


@pytest.mark.parametrize(
    ("file", "shape", "corner", "heights"),
    [
        ("dem_geotiff/hef_srtm_subset.tif", (75, 150), (10.622894, 46.688763), (1431, 3389)),
        ("dem_hgt/N34W119.hgt", (1201, 1201), (-119, 34), (-14, 2445)),
        ("dem_netcdf/tut_relief.nc", (600, 600), (-108 + 1 / 240, 35 + 1 / 240), (1052, 4328)),
    ],
)
def test_real_rasters_agree_with_gdal(file, shape, corner, heights):
    dem = gi.read_dem(sample("formats/" + file))
    assert (dem.height_m.shape, dem.height_m.min(), dem.height_m.max()) == (shape, *heights)
    assert_allclose([dem.easting[0], dem.northing[0]], corner, atol=1e-6)
    with pytest.importorskip("rasterio").open(sample("formats/" + file)) as other:
        assert np.array_equal(dem.height_m[::-1], other.read(1))


def test_gmt_holes_are_filled_and_bathymetry_is_kept():
    path = sample("formats/dem_netcdf/earth_relief_20m_holes.grd")
    raw = read_raster(path).values
    with pytest.warns(gi.GeodinvWarning, match="18% of the DEM is void"):
        dem = gi.read_dem(path)
    assert np.isnan(raw).sum() == 171
    assert np.array_equal(dem.height_m[~np.isnan(raw)], raw[~np.isnan(raw)])
    assert dem.height(0, 0) < -4000


def test_projected_grid_without_a_prj_needs_its_crs():
    path = sample("formats/dem_esri_ascii/02_surface_Academy_1997_UTM47.asc")
    with pytest.raises(gi.InputError, match="set crs"):
        gi.read_dem(path)
    with pytest.warns(gi.GeodinvWarning, match="void"):
        dem = gi.read_dem(path, crs="EPSG:32647")
    assert dem.easting[0] == pytest.approx(346439.5277 + 250)
    assert 600 < dem.height(95.0, 80.5) < 760  # The ice cap's dome, on Komsomolets Island.


@pytest.mark.parametrize(
    "text",
    [
        esri(),
        esri().upper().replace("\n", "\r\n").replace(".", ","),
        esri().replace("xllcorner 10.0", "xllcenter 10.05").replace("cellsize", "dx 0.1\ndy"),
        "\n".join(f"{x} {y} {plane(x, y)}" for x in LON for y in LAT),
        "Elevation (km),Lat,Lon\n" + "\n".join(f"{plane(x, y) / 1e3},{y},{x}" for x in LON for y in LAT),
    ],
    ids=range(5),
)
def test_text_grids(write, text):
    assert_plane(gi.read_dem(write(text, "dem.txt")))


@pytest.mark.parametrize(
    ("driver", "name"), [("GTiff", "a.tif"), ("ENVI", "a.img"), ("EHdr", "a.bil"), ("GSBG", "a.grd")]
)
def test_gdal_formats(tmp_path, driver, name):
    values = plane(*np.meshgrid(LON, LAT)).astype("f4")
    assert_plane(gi.read_dem(gdal_file(tmp_path / name, values, LON, LAT, driver=driver)), atol=1e-3)


def test_roi_pac_dem(write):
    pytest.importorskip("rasterio")
    write("WIDTH 12\nFILE_LENGTH 9\nX_FIRST 10.0\nY_FIRST 45.9\nX_STEP 0.1\nY_STEP -0.1\n", "a.dem.rsc")
    assert_plane(
        gi.read_dem(write(plane(*np.meshgrid(LON, LAT[::-1])).round().astype("<i2").tobytes(), "a.dem"))
    )


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_transposed_north_first_packed_and_positive_down(tmp_path, kind):
    depth = -plane(*np.meshgrid(LON, LAT[::-1], indexing="ij")) / 1e3
    options = {"units": "km", "positive": "down", "scale_factor": 0.5}
    assert_plane(
        gi.read_dem(netcdf_file(tmp_path / "a.nc", {"lon": LON, "lat": LAT[::-1]}, depth, kind, **options))
    )


def test_early_gmt_grid(tmp_path):
    content = {"x_range": [10, 11.2], "y_range": [45, 45.9], "spacing": [0.1, 0.1], "dimension": [12, 9]}
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "a.grd", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("side", 2), file.createDimension("xysize", 108)
        for name, pair in content.items():
            file.createVariable(name, "f8", "side")[:] = pair
        file.createVariable("z", "f8", "xysize")[:] = plane(*np.meshgrid(LON, LAT[::-1])).ravel()
        file["z"].node_offset = 1
    assert_plane(gi.read_dem(tmp_path / "a.grd"))


def projected_plane(crs, east, north):
    return plane(*pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(east, north)))


EAST, NORTH = np.arange(570e3, 690e3, 1e3), np.arange(4980e3, 5090e3, 1e3)


def test_projected_geotiff_and_prj(tmp_path, write):
    values = projected_plane(32632, EAST, NORTH)
    write(pyproj.CRS(32632).to_wkt("WKT1_ESRI"), "a.prj")
    assert_plane(gi.read_dem(write(esri(EAST, NORTH, values), "a.asc")), atol=0.01)
    assert_plane(gi.read_dem(gdal_file(tmp_path / "a.tif", values, EAST, NORTH, "EPSG:32632")), atol=0.01)


def test_heights_on_a_map_in_feet_need_their_unit(tmp_path):
    path = gdal_file(tmp_path / "a.tif", np.full((9, 12), 1000.0), 6.4e6 + LON, 1.9e6 + LAT, "EPSG:2229")
    with pytest.raises(gi.InputError, match="set units"):
        gi.read_dem(path)
    assert_allclose(gi.read_dem(path, units="ft").height_m, 304.8)


def test_compressed_srtm_tiles_south_and_east(write):
    heights = np.add.outer(-np.arange(1201), 2 * np.arange(1201)).astype(">i2")
    heights[600, 300] = -32768
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("S09E116.hgt", heights.tobytes())
    for path in (
        write(packed.getvalue(), "S09E116.SRTMGL3.hgt.zip"),
        write(gzip.compress(heights.tobytes(), 1), "s09e116.hgt.gz"),
    ):
        assert_allclose(gi.read_dem(path).height([116, 117, 116.25], [-8, -9, -8.5]), [0, 1200, 0], atol=1e-6)


@pytest.mark.parametrize("mark", [-9999, -32768, np.nan, -3.4e38])
def test_voids_in_a_plane_are_filled_exactly(write, mark):
    values = plane(*np.meshgrid(LON, LAT))
    values[2:6, 3:9] = mark
    with pytest.warns(gi.GeodinvWarning, match="22% of the DEM is void"):
        dem = gi.read_dem(write(esri(values=values), "a.asc"))
    assert_allclose(dem.height_m, plane(*np.meshgrid(LON, LAT)), atol=1e-5)


def test_tiles_of_a_folder_join_and_far_ones_are_skipped(write, tmp_path):
    for name, lon, lat in (
        ("a", LON[5:], LAT[:4]),
        ("b", LON[:5], LAT),
        ("c", LON[4:], LAT[4:]),
        ("d", LON + 50, LAT),
    ):
        write(esri(lon, lat), f"{name}.asc")
    dem = gi.read_dem(tmp_path, bounds=(9, 12, 44, 47))
    assert_allclose(dem.easting, LON)
    assert_allclose(dem.height_m, plane(*np.meshgrid(LON, LAT)), atol=1e-5)


def test_the_first_tile_wins_over_one_on_another_map(write, tmp_path):
    wide = gdal_file(tmp_path / "b.tif", projected_plane(32632, EAST, NORTH), EAST, NORTH, "EPSG:32632")
    local = write(esri(LON[3:5], LAT[4:6], np.full((2, 2), 7.0)), "a.asc")
    with pytest.warns(gi.GeodinvWarning, match="void"):  # The corners, where the maps are not parallel.
        dem = gi.read_dem([local, wide])
    assert dem.height(LON[3], LAT[4]) == pytest.approx(7)
    assert_plane(dem, atol=0.01)


def test_tiles_across_the_antimeridian(write):
    west, east = np.array([179.25, 179.75]), np.array([-179.75, -179.25])
    tiles = [
        write(esri(lon, west - 179, np.tile(lon % 360, (2, 1))), f"{lon[0]}.asc") for lon in (east, west)
    ]
    assert_allclose(gi.read_dem(tiles).height([179.5, 180, -179.5], [0.5] * 3), [179.5, 180, 180.5])


@pytest.mark.parametrize(("first", "centre"), [(-180, 180), (0, 0), (0, -70), (-180, 290)])
def test_window_of_a_global_grid_has_no_seam(tmp_path, first, centre):
    lon, lat = first + np.arange(361.0), np.arange(-90.0, 91)
    values = np.add.outer(lat, np.sin(np.radians(lon)))
    path = netcdf_file(tmp_path / "a.nc", {"y": lat, "x": lon}, values)
    window = read_raster(path, bounds=(centre - 2.5, centre + 2.5, 10.5, 12.5))
    assert_allclose(window.easting, centre + np.arange(-3, 4))
    assert_allclose(
        window.values, np.add.outer([10, 11, 12, 13], np.sin(np.radians(window.easting))), atol=1e-12
    )


def test_only_the_window_of_a_huge_raster_is_read(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    place, path = rasterio.Affine(1e-3, 0, 0, 0, -1e-3, 80), tmp_path / "huge.tif"
    tiling = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    with rasterio.open(
        path, "w", "GTiff", 100_000, 100_000, 1, "EPSG:4326", place, "int16", **tiling
    ) as file:
        file.write(np.full((1, 100, 100), 123, "int16"), window=((35_000, 35_100), (10_000, 10_100)))
    tracemalloc.start()
    dem = gi.read_dem(path, bounds=(9.9, 10.2, 44.8, 45.1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert dem.height([10.05, 10.15], [44.95, 44.95]).tolist() == pytest.approx([123, 0])
    assert peak < 30e6
    with pytest.raises(gi.InputError, match="10,000,000,000 cells are more than the limit"):
        gi.read_dem(path)


def test_a_large_window_is_averaged_without_a_shift(write, monkeypatch):
    monkeypatch.setattr(limits, "DEM_CELLS", 30)
    dem = gi.read_dem(write(esri(), "a.asc"))
    assert dem.height_m.shape == (5, 6)
    assert_plane(dem)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.asc", esri()[:-40], "cut short"),
        ("a.asc", esri().replace("-205.000000", "n/a"), "line 6 holds 'n/a'"),
        ("a.asc", esri().replace("ncols 12", "ncols 1e15"), "more than the limit"),
        ("a.asc", esri().replace("cellsize ", "cellsize -"), "positive cellsize"),
        ("a.asc", esri(values=np.full((9, 12), -9999)), "every cell is a void"),
        ("a.asc", esri(values=np.full((9, 12), 65535)), "declare the value that marks voids"),
        ("a.asc", esri(LON + 30), "misses the fault's region"),
        ("a.asc", "", "empty"),
        ("dem.hgt", b"\0" * 99, "restore a name"),
        ("N45E010.hgt", b"\0" * 99, "1201 or 3601"),
        ("a.tif", b"II*\0 damaged", "not a readable raster"),
        ("a.nc", b"\x89HDF\r\n\x1a\n and no more", "damaged"),
        (
            "a.vrt",
            '<VRTDataset rasterXSize="2" rasterYSize="2"><VRTRasterBand/></VRTDataset>',
            "not a readable",
        ),
    ],
    ids=range(13),
)
def test_bad_dem(write, name, content, cause):
    with pytest.raises(gi.InputError, match=f"{name}: .*{cause}"):
        gi.read_dem(write(content, name), bounds=(10, 11, 45, 46))


def test_bands_must_be_chosen_and_binary_files_must_be_whole(tmp_path):
    values = plane(*np.meshgrid(LON, LAT))
    raw = gdal_file(tmp_path / "a.img", np.array([0 * values, values]), LON, LAT, driver="ENVI")
    with pytest.raises(gi.InputError, match="set band"):
        gi.read_dem(raw)
    assert_plane(gi.read_dem(raw, band=2))
    classic = netcdf_file(tmp_path / "a.nc", {"y": LAT, "x": LON}, values, "NETCDF3_CLASSIC")
    for path in (raw, classic):
        path.write_bytes(path.read_bytes()[:-16])
        with pytest.raises(gi.InputError, match="fetch"):
            gi.read_dem(path, band=2)

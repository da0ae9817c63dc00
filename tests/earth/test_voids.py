"""Void marks that a DEM does not declare. The terrain is synthetic unless it is a sample."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT, sample

import geodinv as gi
from geodinv import limits
from geodinv.earth.voids import marked_voids
from geodinv.formats import dem
from geodinv.formats.notes import read_and_assumed, recorded_notes
from geodinv.formats.rasters.reader import read_raster

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning", "error::RuntimeWarning")

ROW, COLUMN = np.mgrid[:60, :60]
HILLS = (800 + 300 * np.sin(COLUMN / 6) * np.cos(ROW / 7)).round()


def esri(values):
    header = "ncols 60\nnrows 60\nxllcorner 19\nyllcorner 39\ncellsize 0.01\n"
    return header + "\n".join(" ".join(f"{value:.10g}" for value in row) for row in values[::-1])


def test_minus_999_amid_high_ground():
    with pytest.warns(gi.GeodinvWarning, match=r"dem.asc: 4 cell\(s\) of -999"):
        assert gi.read_dem(ROOT / "tests/cases/conventions/dem-void-minus-999/dem.asc").height_m.min() >= 500


@pytest.mark.parametrize("mark", [-999, -9999.9, 9999, 32767, 65535, -500, 0, -1, -777, 2147483647, -1e20])
@pytest.mark.parametrize("cells", [None, 400])
def test_marks_are_found_before_any_averaging(write, monkeypatch, mark, cells):
    monkeypatch.setattr(limits, "DEM_CELLS", cells or limits.DEM_CELLS)
    monkeypatch.setattr(dem, "_SEARCHED_CELLS", 1000)
    values = HILLS.copy()
    values[28:32, 20:24] = values[5, 7] = values[-1, -1] = mark
    with pytest.warns(gi.GeodinvWarning, match=r"18 cell\(s\)"):
        found = gi.read_dem(write(esri(values), "a.asc"))
    assert_allclose(found.height_m, gi.read_dem(write(esri(HILLS), "a.asc")).height_m, atol=45)


@pytest.mark.parametrize("cells", [None, 400])
def test_zeros_inland_are_voids_and_the_sea_is_not(write, monkeypatch, cells):
    monkeypatch.setattr(limits, "DEM_CELLS", cells or limits.DEM_CELLS)
    coast = np.clip(HILLS + 25.0 * COLUMN - 1300, 0, None)
    with pytest.warns(gi.GeodinvWarning, match=r"1 cell\(s\) of 0"):
        found = gi.read_dem(write(esri(np.where((ROW == 31) & (COLUMN == 52), 0, coast)), "a.asc"))
    assert_allclose(found.height_m, gi.read_dem(write(esri(coast), "a.asc")).height_m, atol=10)


@pytest.mark.parametrize(("mark", "lift"), [(-999, 0), (-9999.9, 0), (0, 3000)])
def test_a_collar_wider_than_a_strip(write, monkeypatch, mark, lift):
    monkeypatch.setattr(limits, "DEM_CELLS", 400)
    monkeypatch.setattr(dem, "_SEARCHED_CELLS", 3600 if mark == 0 else 600)
    with pytest.warns(gi.GeodinvWarning, match="void"):
        found = gi.read_dem(write(esri(np.where(ROW < 25, mark, HILLS + lift)), "a.asc"))
    assert found.height_m.min() >= 500 + lift


@pytest.mark.parametrize(
    "ground",
    [
        np.where(COLUMN < 30, 0, HILLS),
        np.where(np.hypot(COLUMN - 30, ROW - 30) < 15, HILLS, 0),
        np.where(COLUMN < 30, 0, 2000),
        np.where(COLUMN < 30, -3000, HILLS),
        HILLS - 1799,
        np.maximum(3 * HILLS - 2500, -500),
        -999 - 1500.0 * (COLUMN - 4).clip(0, 6),
        HILLS + 9199,
    ],
    ids=["cliff", "island", "step", "sea floor", "bathymetry", "clipped", "trench", "feet"],
)
def test_real_shapes_are_no_voids(ground):
    assert not marked_voids(ground.astype(float), 1.0).any()


@pytest.mark.parametrize(
    "file",
    [
        "laquila/dem.asc",
        "gorkha2015/himalaya_srtm30.bil",
        "formats/dem_hgt/N34W119.hgt",
        "formats/dem_netcdf/earth_relief_20m_holes.grd",
    ],
)
def test_real_relief_at_any_level_has_no_marks(file):
    heights = read_raster(sample(file)).values
    assert not marked_voids(heights, 1.0).any()
    heights = heights[:: len(heights) // 150 + 1, :: len(heights) // 150 + 1].round()
    for level in np.nanquantile(heights, [0.1, 0.5, 0.9]).round():
        assert not marked_voids(heights - level, 1.0).any()
        assert not marked_voids(np.maximum(heights - level, 0), 1.0).any()


@pytest.mark.parametrize(
    ("attributes", "factor"),
    [
        ({}, 1),
        ({"units": "km above sea level"}, 1000),
        ({"units": "elevation (ft)"}, 0.3048),
        ({"units": "m b.s.l."}, -1),
        ({"units": "m", "positive": "Down"}, -1),
        ({"units": "m", "standard_name": "sea_floor_depth_below_geoid"}, -1),
    ],
)
def test_a_dem_states_its_unit_and_sign(tmp_path, attributes, factor):
    with pytest.importorskip("netCDF4").Dataset(path := tmp_path / "a.nc", "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(name, 2)
            file.createVariable(name, "f8", name)[:] = [1, 2]
        file.createVariable("z", "f8", ("lat", "lon"))[:] = 2
        file["z"].setncatts(attributes)
    with recorded_notes() as notes:
        assert_allclose(gi.read_dem(path).height_m, 2 * factor)
    assert ("heights in m" in read_and_assumed(notes[path])[1]) == (not attributes)

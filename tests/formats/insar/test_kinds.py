"""Offsets, burst overlaps, optical correlation and lidar, from synthetic rasters."""

import numpy as np
import pyproj
import pytest
import rasterio
from support import products as made
from support.products import (
    COHERENCE,
    INCIDENCE_DEG,
    LOOK,
    LOS_M,
    PHASE,
    STRICT,
    VALID,
    assert_is_the_scene,
    properties,
    read_with_notes,
)

import geodinv as gi

pytestmark = STRICT
#: The direction of flight of the scene's ascending pass.
FLIGHT = np.broadcast_to([-0.207912, 0.978148, 0], LOOK.shape)
EAST, NORTH, UP = (np.broadcast_to(axis, LOOK.shape) for axis in np.eye(3))


@pytest.mark.parametrize(
    ("kind", "options", "factor", "look"),
    [
        ("along_track", {"positive": "forward", "heading_deg": -12}, 1, FLIGHT),
        ("burst_overlap", {"positive": "backward", "look": FLIGHT[0, 0], "units": "mm"}, -1e3, FLIGHT),
        ("optical", {"positive": "east"}, 1, EAST),
        ("optical", {"positive": "south", "units": "cm"}, -100, NORTH),
        ("optical", {"positive": "up"}, 1, UP),
        ("lidar", {"positive": "down", "units": "ft"}, -1 / 0.3048, UP),
    ],
)
def test_each_kind_is_the_motion_along_its_direction(tmp_path, kind, options, factor, look):
    path = made.write_gdal(tmp_path / "mine.tif", factor * LOS_M)
    scene = gi.read_interferogram(path, kind=kind, **{"units": "m"} | options)
    assert_is_the_scene(scene, look)
    assert (scene.kind, scene.wavelength_m) == (kind, None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "optical"}, 'set positive to "east" or "west"'),
        ({"kind": "lidar", "positive": "east"}, "positive is 'east'"),
        ({"kind": "along_track", "los_positive": "toward"}, "remove los_positive"),
        ({"positive": "east"}, "remove positive, or set kind"),
        ({"kind": "along_track", "positive": "forward"}, "direction of flight is not known; set heading_deg"),
        ({"kind": "along_track", "positive": "forward", "look": LOOK[0, 0]}, "not level"),
        ({"kind": "optical", "positive": "east", "heading_deg": 3}, "remove heading_deg"),
        ({"kind": "optical", "positive": "east", "units": "pixel"}, "multiply them by the spacing"),
        ({"kind": "burst_overlap", "positive": "forward", "units": "rad"}, r"v / \(2 pi df\)"),
        ({"kind": "lidar", "positive": "up", "units": None}, "set units to one of m, cm, mm, ft"),
        ({"kind": "sonar"}, "kind is 'sonar'"),
    ],
)
def test_nothing_about_a_kind_is_guessed(tmp_path, options, message):
    with pytest.raises(gi.InputError, match=message):
        gi.read_interferogram(made.write_gdal(tmp_path / "mine.tif", LOS_M), **{"units": "m"} | options)


def test_the_flight_from_a_line_of_sight_needs_the_side(tmp_path):
    path = made.write_gdal(tmp_path / "mine.tif", LOS_M)
    options = {"kind": "along_track", "units": "m", "positive": "forward"}
    right = made.write_gdal(tmp_path / "right.tif", *np.moveaxis(LOOK, -1, 0))
    left = made.write_gdal(tmp_path / "left.tif", *np.moveaxis(LOOK * [-1, -1, 1], -1, 0))
    assert_is_the_scene(gi.read_interferogram(path, geometry=right, **options), FLIGHT)
    with pytest.raises(gi.InputError, match="set side, or heading_deg"):
        gi.read_interferogram(path, geometry=left, **options)
    assert_is_the_scene(gi.read_interferogram(path, geometry=left, side="left", **options), FLIGHT)


def test_alos2s_dense_offsets_are_in_pixels_of_the_track(tmp_path):
    name = "dense_offset/160815-160827_denseoffset.off.geo"
    path = made.write_isce(tmp_path / name, *np.nan_to_num([-LOS_M / 1.43, LOS_M / 2.1]))
    made.write_isce(tmp_path / "insar/160815-160827_2rlks_4alks.los.geo", INCIDENCE_DEG, 102 + 0 * PHASE)
    with pytest.raises(gi.InputError, match="dense offsets; set kind"):
        gi.read_interferogram(path)
    with pytest.raises(gi.InputError, match="in pixels, and no header gives their size"):
        gi.read_interferogram(path, kind="range_offsets")
    sizes = properties(rangepixelsize=1.43, azimuthpixelsize=2.1, pointingdirection="right")
    (tmp_path / "160815.track.xml").write_text(f"<productmanager_name>{sizes}</productmanager_name>")
    assert_is_the_scene(gi.read_interferogram(path, kind="range_offsets"))
    assert_is_the_scene(gi.read_interferogram(path, kind="along_track"), FLIGHT)
    assert gi.read_interferogram(path, layer=2).kind == "along_track"


def test_topsapp_puts_the_range_second(tmp_path):
    made.isce(tmp_path)
    path = made.write_isce(
        tmp_path / "filt_dense_offsets.bil.geo", PHASE, np.where(VALID, -LOS_M / 2.33, -1e4)
    )
    (tmp_path / "reference").mkdir()
    (tmp_path / "reference/IW1.xml").write_text(f"<a>{properties(rangepixelsize=2.33)}</a>")
    assert_is_the_scene(gi.read_interferogram(path, kind="range_offsets"))


def test_mintpys_offsets(tmp_path):
    made.mintpy(tmp_path)
    days = ["20160815", "20160827"]
    keys = {"RANGE_PIXEL_SIZE": 9.2, "RLOOKS": 4, "AZIMUTH_PIXEL_SIZE": 31, "ALOOKS": 2}
    keys |= {"EARTH_RADIUS": 6.3e6, "HEIGHT": 0.7e6, "PROCESSOR": "isce"}
    offsets = {"rangeOffset": [-LOS_M / 2.3], "azimuthOffset": [LOS_M / (15.5 * 0.9)]}
    stack = made.write_mintpy(tmp_path / "offsetStack.h5", keys, date=[days], **offsets)
    assert_is_the_scene(gi.read_interferogram(stack, kind="range_offsets"))
    assert_is_the_scene(gi.read_interferogram(stack, kind="along_track"), FLIGHT)
    source = {"mintpy.networkInversion.obsDatasetName": "azimuthOffset"}
    for name, stated in (("geo_timeseriesAz.h5", None), ("mine.h5", source)):
        series = made.write_mintpy(tmp_path / name, stated, timeseries=[0 * LOS_M, LOS_M], date=days)
        assert_is_the_scene(gi.read_interferogram(series), FLIGHT)


def test_offsets_and_overlaps_of_licsar_and_gmtsar_need_their_sign(tmp_path):
    pair = str(made.licsar(tmp_path)).removesuffix("unw.tif")
    made.gmtsar(tmp_path)
    for path, kind in (
        (made.write_gdal(tmp_path / f"{pair}azi.tif", LOS_M), "along_track"),
        (made.write_gdal(tmp_path / f"{pair}sbovldiff.adf.mm.tif", 1e3 * LOS_M), "burst_overlap"),
        (made.write_gmt(tmp_path / "azi_offset_ll.grd", LOS_M), "along_track"),
    ):
        with pytest.raises(gi.InputError, match="set positive"):
            gi.read_interferogram(path)
        scene = gi.read_interferogram(path, positive="forward")
        assert_is_the_scene(scene, FLIGHT)
        assert scene.kind == kind
        assert_is_the_scene(gi.read_interferogram(path, los_positive="toward", look=FLIGHT[0, 0]), FLIGHT)
    ranges = gi.read_interferogram(made.write_gdal(tmp_path / f"{pair}rng.tif", -LOS_M), los_positive="away")
    assert_is_the_scene(ranges)
    with pytest.raises(gi.InputError, match="metres per radian"):
        gi.read_interferogram(
            made.write_gdal(tmp_path / f"{pair}bovldiff.adf.tif", LOS_M), positive="forward"
        )


@pytest.mark.parametrize(("suffix", "driver"), [(".tif", "GTiff"), ("", "ENVI")])
def test_cosi_corrs_bands(tmp_path, suffix, driver):
    names = ("East/West", "North/South", "SNR")
    path = made.write_gdal(tmp_path / f"c{suffix}", 2 * LOS_M, LOS_M, COHERENCE, names=names, driver=driver)
    for options in ({"positive": "north"}, {"layer": "North/South"}, {"kind": "optical", "layer": 2}):
        scene = gi.read_interferogram(path, **options)
        assert_is_the_scene(scene, NORTH)
        np.testing.assert_allclose(scene.coherence, COHERENCE)
    with pytest.warns(gi.GeodinvWarning, match="reversed as you ask"):
        np.testing.assert_allclose(gi.read_interferogram(path, positive="west").los_m, -2 * LOS_M, atol=1e-7)
    for options, message in (
        ({}, "set positive to 'east' or 'north'"),
        ({"positive": "up"}, "set positive to 'east' or 'north'"),
        ({"layer": 1, "positive": "north"}, "set positive to 'east',"),
        ({"layer": 3}, "no ground motion"),
        ({"layer": 1, "los_positive": "toward", "look": LOOK[0, 0]}, "read as optical"),
    ):
        with pytest.raises(gi.InputError, match=message):
            gi.read_interferogram(path, **options)
    as_sight = gi.read_interferogram(path, layer=2, units="m", los_positive="toward", look=(0, 1, 0))
    assert_is_the_scene(as_sight, NORTH)


def test_the_mask_of_the_stereo_pipeline(tmp_path):
    path = made.write_gdal(tmp_path / "run-F.tif", LOS_M, -LOS_M, VALID & (COHERENCE > 0.5))
    scene = gi.read_interferogram(path, kind="optical", layer=2, positive="south", units="m")
    np.testing.assert_allclose(scene.los_m, np.where(COHERENCE > 0.5, LOS_M, np.nan), atol=1e-7)


@pytest.mark.parametrize(
    ("crs", "west", "north", "step"),
    [("EPSG:32633", 250e3, 6700e3, 5000), ("EPSG:3031", 1500e3, 1200e3, 0.5), ("EPSG:2229", 6.2e6, 2.1e6, 3)],
)
def test_optical_motion_lies_along_the_axes_of_its_map(tmp_path, crs, west, north, step):
    place = rasterio.Affine(step, 0, west, 0, -step, north)
    path = made.write_gdal(tmp_path / "mine.tif", LOS_M, crs=crs, transform=place)
    for positive, azimuth in (("north", 0), ("east", 90)):
        scene = gi.read_interferogram(path, kind="optical", positive=positive, units="m")
        lon, lat = scene.to_geographic(np.argwhere(VALID)[:, ::-1])
        turned = np.radians(azimuth + pyproj.Proj(crs).get_factors(lon, lat).meridian_convergence)
        assert np.abs(np.degrees(turned) - azimuth).min() > 0.5
        np.testing.assert_allclose(
            scene.look[VALID].T, [np.sin(turned), np.cos(turned), 0 * turned], atol=1e-5
        )


def test_a_map_of_another_scale_is_told(tmp_path):
    place = rasterio.Affine(10, 0, 1.4e6, 0, -10, 5.2e6)
    path = made.write_gdal(tmp_path / "mine.tif", LOS_M, crs="EPSG:3857", transform=place)
    with pytest.warns(gi.GeodinvWarning, match="enlarges lengths 1.35 times"):
        gi.read_interferogram(path, kind="optical", positive="east", units="m")


def test_zeros_noise_and_blunders_of_lidar(tmp_path):
    heights = np.random.default_rng(0).normal(0, 8, LOS_M.shape)
    heights[:9], heights[10, 0] = 0, -9999
    path = made.write_gdal(tmp_path / "dod.tif", heights, unit="US survey foot")
    scene, _, assumed, _ = read_with_notes(path, kind="lidar", positive="up")
    np.testing.assert_allclose(scene.los_m, np.where(heights < -999, np.nan, 0.3048 * heights), atol=1e-6)
    assert "exactly 0 did not move" in assumed
    heights[11, 0] = 900
    with pytest.warns(gi.GeodinvWarning, match="1 pixels of over 100 m"):
        scene = gi.read_interferogram(made.write_gdal(path, heights), kind="lidar", positive="up", units="m")
    assert scene.valid.sum() == heights.size - 2


def test_burst_overlaps_are_strips(tmp_path):
    strips = np.where(np.arange(18)[:, None] % 9 == 1, LOS_M, np.nan)
    options = {"kind": "burst_overlap", "positive": "forward", "units": "m", "heading_deg": -12}
    assert gi.read_interferogram(made.write_gdal(tmp_path / "a.tif", strips), **options).valid.sum() == 48
    with pytest.warns(gi.GeodinvWarning, match="exactly 0"):
        gi.read_interferogram(made.write_gdal(tmp_path / "a.tif", np.nan_to_num(strips)), **options)

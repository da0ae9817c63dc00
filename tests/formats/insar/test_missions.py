"""ARIA, NISAR, OPERA, LiCSBAS and GAMMA, on synthetic files built from their producers' specifications."""

import h5py
import netCDF4
import numpy as np
import pytest
from support import products as made
from support.products import (
    COHERENCE,
    INCIDENCE_DEG,
    LOOK,
    LOS_M,
    PHASE,
    STRICT,
    UTM_EAST,
    UTM_LOOK,
    UTM_NORTH,
    VALID,
    assert_is_the_scene,
    read_with_notes,
)

import geodinv as gi
from geodinv.formats.insar.products import is_interferogram

pytestmark = STRICT
UTM = (UTM_EAST, UTM_NORTH)
PAIR = "20160815_20160827"
UNWRAPPED = "science/LSAR/GUNW/grids/frequencyA/unwrappedInterferogram"


def test_aria_of_either_order_and_any_name(tmp_path):
    for days in (("20160827", "20160815"), ("20160815", "20160827")):
        path = made.aria(tmp_path, days, "2_0_6").rename(tmp_path / "scene.dat")
        assert is_interferogram(path)
        assert_is_the_scene(gi.read_interferogram(path))


def test_aria_names_its_corrections_and_refuses_them_as_motion(tmp_path):
    path = made.aria(tmp_path)
    assert "which are not applied: ionosphere" in read_with_notes(path)[1]
    for layer in ("coherence", "ionosphere"):
        with pytest.raises(gi.InputError, match="set layer to one of unwrappedPhase"):
            gi.read_interferogram(path, layer=layer)
    with pytest.raises(gi.InputError, match="but kind is 'along_track'"):
        gi.read_interferogram(path, kind="along_track")


def test_arias_azimuth_passes_180_degrees_and_its_cube_has_voids(tmp_path):
    with netCDF4.Dataset(path := made.aria(tmp_path), "a") as file:
        cubes = file["science/grids/imagingGeometry"]
        cubes["azimuthAngle"][:] = np.where(np.arange(7) % 2, 179.99, -179.99)
        cubes["incidenceAngle"][:, 3, 3] = -9999
    scene = gi.read_interferogram(path)
    np.testing.assert_array_equal(scene.valid, VALID)
    np.testing.assert_allclose(scene.look[VALID, 0], -np.sin(np.radians(INCIDENCE_DEG[VALID])), atol=0.02)


def test_arias_range_offsets_are_in_pixels_from_the_later_image(tmp_path):
    with netCDF4.Dataset(path := made.aria(tmp_path), "a") as file:
        offsets = file["science/grids/data"].createVariable(
            "rangePixelOffsets", "f4", ("latitude", "longitude")
        )
        offsets[:], offsets.units = LOS_M[::-1] / 2.329562, "range radar pixel"
    assert_is_the_scene(gi.read_interferogram(path, kind="range_offsets"))
    assert gi.read_interferogram(path).kind == "insar"


@pytest.mark.parametrize(
    ("band", "hertz", "wavelength_m"), [("LSAR", 1.2575e9, 0.238404), ("SSAR", 3.2e9, 0.093685)]
)
def test_nisar_looks_left_at_its_own_wavelength(tmp_path, band, hertz, wavelength_m):
    scene, read, assumed, _ = read_with_notes(made.nisar(tmp_path, band, hertz))
    assert_is_the_scene(scene, UTM_LOOK, UTM)
    assert (scene.crs, scene.wavelength_m) == ("EPSG:32633", pytest.approx(wavelength_m, abs=1e-6))
    np.testing.assert_allclose(scene.coherence, COHERENCE)
    assert "not applied: ionospherePhaseScreen, wetTroposphericPhaseScreen" in read
    assert f"layer {band}/frequencyA/HH/unwrappedPhase, and not" in assumed


def test_nisars_frequencies_and_polarisations(tmp_path):
    path = made.nisar(tmp_path)
    scene = gi.read_interferogram(path, layer="B/VV")
    np.testing.assert_allclose(scene.los_m, 2 * LOS_M, atol=1e-7)
    assert scene.wavelength_m == pytest.approx(299_792_458 / 1.2935e9)
    with pytest.raises(gi.InputError, match="set layer to one of LSAR/frequencyA"):
        gi.read_interferogram(path, layer="ionospherePhaseScreen")
    assert_is_the_scene(gi.read_interferogram(path, layer="LSAR/frequencyA/HH/unwrappedPhase"), UTM_LOOK, UTM)
    by_heading = gi.read_interferogram(path, incidence_deg=36, heading_deg=168)
    np.testing.assert_allclose(by_heading.look[9, 9], UTM_LOOK[9, 9], atol=0.01)


@pytest.mark.parametrize("kind", ["GUNW", "GOFF"])
def test_nisars_offsets(tmp_path, kind):
    path = made.nisar(tmp_path, kind=kind)
    assert_is_the_scene(gi.read_interferogram(path, kind="range_offsets"), UTM_LOOK, UTM)
    along = gi.read_interferogram(path, kind="along_track")
    np.testing.assert_allclose(along.los_m, 10 * LOS_M, atol=1e-6)
    np.testing.assert_allclose(along.look[9, 9], (0.207912, -0.978148, 0), atol=1e-5)
    if kind == "GOFF":
        with pytest.raises(gi.InputError, match="set kind"):
            gi.read_interferogram(path)


def test_nisars_mask_of_water_and_subswaths(tmp_path):
    with h5py.File(path := made.nisar(tmp_path), "a") as file:
        file[f"{UNWRAPPED}/mask"][-1, :6] = [111, 10, 1, 255, 0, 23]
        file[f"{UNWRAPPED}/HH/connectedComponents"][-1, 6] = 0
    assert gi.read_interferogram(path).valid[0, :8].tolist() == [False] * 5 + [True, False, True]


def test_nisars_redundant_geometry_is_checked(tmp_path):
    with h5py.File(path := made.nisar(tmp_path), "a") as file:
        del file["science/LSAR/identification/lookDirection"]
        file["science/LSAR/identification/lookDirection"] = "Right"
    with pytest.warns(gi.GeodinvWarning, match="contradicts the heading"):
        gi.read_interferogram(path)
    with h5py.File(path, "a") as file:
        file["science/LSAR/GUNW/metadata/radarGrid/incidenceAngle"][:] = 20
    with pytest.raises(gi.InputError, match="contradict incidenceAngle"):
        gi.read_interferogram(path)


def test_other_hdf5_files_are_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["z"] = LOS_M
    with pytest.raises(gi.InputError, match="none of MintPy, LiCSBAS"):
        gi.read_interferogram(tmp_path / "a.h5")
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["science/LSAR/identification/productType"] = "RUNW"
    with pytest.raises(gi.InputError, match=r"\(RUNW\).*give a GUNW"):
        gi.read_interferogram(tmp_path / "a.h5")


def test_a_group_in_another_file_is_not_followed(tmp_path):
    with h5py.File(tmp_path / "linked.h5", "w") as file:
        file["science/LSAR/GUNW/grids"] = h5py.ExternalLink(
            str(made.nisar(tmp_path)), "science/LSAR/GUNW/grids"
        )
    with pytest.raises(gi.InputError, match="has no unwrappedPhase"):
        gi.read_interferogram(tmp_path / "linked.h5")


def test_only_the_window_of_a_large_product_is_read(tmp_path):
    """The chunks are never written, so the file is small."""
    with h5py.File(path := made.nisar(tmp_path), "a") as file:
        del file[UNWRAPPED]
        group = file.create_group(f"{UNWRAPPED}/HH")
        group.create_dataset("unwrappedPhase", (20_000, 20_000), "f4", chunks=(64, 64), fillvalue=1)
        axis = 80.0 * np.arange(20_000)
        group.update({"xCoordinates": 100e3 + axis, "yCoordinates": 5000e3 - axis, "projection": 32633})
    with pytest.raises(gi.InputError, match="more than the limit"):
        gi.read_interferogram(path)
    assert gi.read_interferogram(path, bounds=(13.05, 13.1, 42.05, 42.1)).los_m.size < 5000


def test_opera_with_the_static_layers_of_its_frame(tmp_path):
    scene, read, _, _ = read_with_notes(path := made.opera(tmp_path))
    assert_is_the_scene(scene, UTM_LOOK, UTM)
    np.testing.assert_allclose(scene.coherence, COHERENCE)
    assert "not applied: solid_earth_tide" in read
    with netCDF4.Dataset(path, "a") as file:
        file["recommended_mask"][-1], file["displacement"][0, 0] = 0, 0
    shadow = np.zeros(LOS_M.shape)
    shadow[1] = 2
    made.write_gdal(tmp_path / "layover_shadow_mask.tif", shadow, dtype="uint8", **made.ON_UTM)
    scene = gi.read_interferogram(path)
    assert (scene.valid[:2].any(), scene.los_m[-1, 0]) == (False, 0)
    with pytest.warns(gi.GeodinvWarning, match="long wavelengths"):
        gi.read_interferogram(path, layer="short_wavelength_displacement")


def test_opera_asks_for_its_line_of_sight(tmp_path):
    path = made.opera(tmp_path)
    elsewhere = next(tmp_path.glob("*STATIC_F11115*")).rename(tmp_path / "mine.tif")
    with pytest.raises(gi.InputError, match=r"geometry to the line_of_sight_enu\.tif"):
        gi.read_interferogram(path)
    assert_is_the_scene(gi.read_interferogram(path, geometry=elsewhere), UTM_LOOK, UTM)


def test_licsbas_series(tmp_path):
    path = made.licsbas_series(tmp_path)
    scene = gi.read_interferogram(path, layer=PAIR)
    assert_is_the_scene(scene)
    np.testing.assert_allclose(scene.coherence, COHERENCE)
    assert scene.wavelength_m == pytest.approx(made.WAVELENGTH_M)
    with pytest.raises(gi.InputError, match="such as 20160803_20160827"):
        gi.read_interferogram(path)
    with pytest.warns(gi.GeodinvWarning, match="smoothed in time"):
        gi.read_interferogram(made.licsbas_series(tmp_path, "cum_filt.h5"), layer=PAIR)


def test_licsbas_masks_and_the_gaps_between_the_two_dates(tmp_path):
    mask = np.ones(LOS_M.shape)
    mask[0] = 0
    with h5py.File(path := made.licsbas_series(tmp_path), "a") as file:
        file["gap"][0, -2], file["gap"][1, -3] = 1, 1
    made.write_floats(path.parent / "results/mask", mask, "<f4")
    assert gi.read_interferogram(path, layer=PAIR).valid[:3, 0].tolist() == [False, True, False]
    assert gi.read_interferogram(path.with_name(f"{PAIR}.cum")).valid[:3, 0].tolist() == [False, True, True]


def test_gamma_on_utm_with_a_left_looking_radar_in_l_band(tmp_path):
    radar = (
        made.RADAR_PAR.replace("  90.0", " -90.0").replace("-12.0", "168.0").replace("5.4050005", "1.2365")
    )
    (tmp_path / "20160815.rslc.par").write_text(radar)
    (tmp_path / "20150101.rslc.par").write_text(made.RADAR_PAR)
    (tmp_path / "utm.dem.par").write_text(made.UTM_PAR)
    path = made.write_floats(tmp_path / f"{PAIR}.utm.unw", np.nan_to_num(-4 * np.pi * LOS_M / 0.2424525))
    scene = gi.read_interferogram(path)
    assert_is_the_scene(scene, np.broadcast_to(gi.look_from_heading(36.32, -12), LOOK.shape), UTM)
    assert scene.crs == "EPSG:32633"
    (tmp_path / "utm.dem.par").write_text(made.UTM_PAR.replace("               0.000", " 10000000.000"))
    assert gi.read_interferogram(path).crs == "EPSG:32733"
    (tmp_path / "utm.dem.par").write_text(made.UTM_PAR.replace("15.0000000", "21.0"))
    with pytest.raises(gi.InputError, match="no UTM zone with that center_longitude"):
        gi.read_interferogram(path)


def test_gammas_other_rasters(tmp_path):
    path = made.gamma(tmp_path)
    plain = made.write_floats(tmp_path / f"{PAIR}.disp", LOS_M)
    with pytest.warns(gi.GeodinvWarning, match="mode 0"):
        assert_is_the_scene(gi.read_interferogram(plain))
    assert_is_the_scene(gi.read_interferogram(plain, los_positive="toward"))
    assert_is_the_scene(gi.read_interferogram(path, geometry=[tmp_path / "lv_phi", tmp_path / "lv_theta"]))
    for other, message in (
        (made.write_floats(tmp_path / f"{PAIR}.vert.disp", LOS_M), "not motion along the line of sight"),
        (tmp_path / f"{PAIR}.adf.cc.geo", "not motion along the line of sight"),
        (made.write_floats(tmp_path / f"{PAIR}.unw", PHASE[:7]), "radar coordinates; geocode it"),
        (made.write_floats(tmp_path / "mine", LOS_M), "set units"),
    ):
        with pytest.raises(gi.InputError, match=message):
            gi.read_interferogram(other)
    (tmp_path / "points.txt").write_text("lon lat los_m\n13 42 0.1\n")
    assert not is_interferogram(tmp_path / "points.txt")


def test_gamma_with_two_maps_of_one_size(tmp_path):
    path = made.gamma(tmp_path)
    (tmp_path / "other.dem_par").write_text(made.EQA_PAR.replace("13.0", "14.0"))
    with pytest.raises(gi.InputError, match="copy its own to"):
        gi.read_interferogram(path)
    path.with_name(f"{path.name}.par").write_text(made.EQA_PAR)
    assert_is_the_scene(gi.read_interferogram(path))

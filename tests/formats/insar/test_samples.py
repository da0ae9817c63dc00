"""Real products, read in place. The expected values were read from the files without geodinv."""

import numpy as np
import pytest
from support import sample

import geodinv as gi

pytestmark = pytest.mark.filterwarnings("error::geodinv.GeodinvWarning")

RAW = "dingri2025/geo_20241015_20250107.phs"
KITE = "formats/insar_kite/converted_dingri"
MINTPY = "formats/insar_mintpy/converted_dingri_displacement.h5"
MEXICO = "formats/insar_geotiff/cropA_20180106-20180130_VV_8rlks_"
PAMIR = "formats/insar_gmt_grd/los_ll_low_detrend_okada.grd"
SYDNEY = "formats/insar_roipac/geo_060619-061002.unw"


@pytest.fixture(scope="module")
def dingri():
    return gi.read_interferogram(sample(RAW))


def test_dingri_raw(dingri):
    assert dingri.shape == (869, 982)
    assert dingri.valid.sum() == 598_121
    assert (dingri.easting[0], dingri.northing[-1]) == pytest.approx((87.1869445, 29.0719444))
    assert dingri.los_m[-401, 450] == pytest.approx(7.6345077 * 0.24262 / (4 * np.pi))
    np.testing.assert_allclose(
        dingri.look[dingri.valid].mean(axis=0, dtype=float), [0.647, -0.115, 0.754], atol=1e-3
    )


def test_dingri_hanging_wall_sinks(dingri):
    """The normal fault dips to the west."""
    west, east = (dingri.to_pixels(lon, 28.72).round().astype(int) for lon in (87.52, 87.60))
    assert dingri.los_m[west[1], west[0]] < -0.8
    assert dingri.los_m[east[1], east[0]] > 0.3


@pytest.mark.parametrize("converted", [KITE + ".npz", KITE + ".yml", MINTPY])
def test_dingri_is_the_same_from_raw_kite_and_mintpy(dingri, converted):
    """The converted files hold every fifth pixel from the north-west corner."""
    scene = gi.read_interferogram(sample(converted))
    fifth = np.s_[3::5, ::5]
    np.testing.assert_allclose(scene.easting, dingri.easting[fifth[1]], rtol=0, atol=1e-7)
    np.testing.assert_allclose(scene.northing, dingri.northing[fifth[0]], rtol=0, atol=1e-7)
    np.testing.assert_allclose(scene.los_m, dingri.los_m[fifth], rtol=0, atol=1e-6)
    np.testing.assert_allclose(scene.look, dingri.look[fifth], rtol=0, atol=1e-6)
    assert scene.wavelength_m == 0.24262


@pytest.mark.parametrize("path", [RAW, KITE + ".npz", MINTPY])
def test_a_window_holds_the_same_pixels_as_the_whole(path):
    whole = gi.read_interferogram(sample(path))
    part = gi.read_interferogram(sample(path), bounds=(87.4, 87.7, 28.6, 28.8))
    window = np.ix_(np.isin(whole.northing, part.northing), np.isin(whole.easting, part.easting))
    assert part.los_m.size < whole.los_m.size / 8
    np.testing.assert_array_equal(part.los_m, whole.los_m[window])
    np.testing.assert_array_equal(part.look, whole.look[window])


def test_gamma_geotiff_with_its_tags_and_coherence():
    scene = gi.read_interferogram(sample(MEXICO + "eqa_unw.tif"), heading_deg=-12)
    assert (scene.shape, (~scene.valid).sum()) == ((60, 100), 102)
    assert scene.los_m[-1, 0] == pytest.approx(-6.168014 * 0.05550415768 / (4 * np.pi))
    assert scene.los_m[0, -1] == pytest.approx(-8.927017 * 0.05550415768 / (4 * np.pi))
    assert scene.coherence[-31, 50] == pytest.approx(0.62356097)
    assert scene.look[30, 50, 2] == pytest.approx(np.cos(np.radians(39.7026)))
    assert scene.look[30, 50, 0] < 0


def test_gmt_grid_with_its_up_component():
    scene = gi.read_interferogram(sample(PAMIR), units="cm", heading_deg=-12)
    assert (scene.easting[0], scene.northing[0]) == pytest.approx((71.93020927, 37.70301655))
    assert scene.los_m[100, 200] == pytest.approx(-0.065202837)
    assert (np.nanmin(scene.los_m), np.nanmax(scene.los_m)) == pytest.approx((-0.65345795, 0.60860432))
    assert scene.look[100, 200, 2] == pytest.approx(0.79676372)


def test_the_swath_of_the_gmt_grid_contradicts_a_descending_heading():
    with pytest.warns(gi.GeodinvWarning, match="wrong way"):
        gi.read_interferogram(sample(PAMIR), units="cm", heading_deg=-168)


def test_roipac_phase_is_the_second_band():
    scene = gi.read_interferogram(sample(SYDNEY), incidence_deg=23, heading_deg=-167)
    assert (scene.shape, (~scene.valid).sum()) == ((72, 47), 89)
    assert scene.los_m[-1, 0] == pytest.approx(2.1485236 * 0.0562356424 / (4 * np.pi))
    assert scene.los_m[-41, 20] == pytest.approx(1.8242764 * 0.0562356424 / (4 * np.pi))
    assert (scene.easting[0], scene.northing[-1]) == pytest.approx((150.9104167, -34.1704167), abs=1e-6)


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        (PAMIR, {"heading_deg": -12}, "set units"),
        (PAMIR, {"units": "cm"}, "set heading_deg"),
        (SYDNEY, {}, "set incidence_deg and heading_deg"),
        (MEXICO + "eqa_unw.tif", {}, "set heading_deg"),
        (MEXICO + "flat_eqa_cc.tif", {"heading_deg": -12}, "a coherence"),
        ("formats/insar_roipac/roipac_test_trimmed.dem", {}, "not unwrapped phase"),
        ("formats/insar_mintpy/converted_geometryGeo.h5", {}, "none of its datasets"),
        (RAW, {"bounds": (28, 29, 87, 88)}, "no pixel within"),
        (RAW, {"side": "left"}, "does not read as"),
    ],
)
def test_what_a_file_does_not_say_is_asked_for(path, options, message):
    with pytest.raises(gi.InputError, match=message):
        gi.read_interferogram(sample(path), **options)

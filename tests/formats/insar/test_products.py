"""Each processor's files and conventions, on one synthetic scene."""

import contextlib
import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pyproj
import pytest
import rasterio
from support import products as made
from support.products import (
    COHERENCE,
    INCIDENCE_DEG,
    LAT,
    LON,
    LOOK,
    LOS_M,
    PHASE,
    PHI,
    STRICT,
    THETA,
    VALID,
    assert_is_the_scene,
)

import geodinv as gi
from geodinv.formats.insar.products import is_interferogram

pytestmark = STRICT

PRODUCTS = ["licsar", "hyp3", "hyp3_displacement", "gmtsar", "gmtsar_displacement"]
PRODUCTS += ["roipac", "gamma_export", "isce", "mintpy", "kite"]
PRODUCTS += ["aria", "gamma", "gamma_displacement", "licsbas_pair", "licsbas_export", "licsbas_geotiff"]
IN_METRES = {"units": "m", "los_positive": "toward"}


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_processor_gives_the_same_scene(tmp_path, product):
    options = {"wavelength_m": made.WAVELENGTH_M} if product == "isce" else {}
    path = getattr(made, product)(tmp_path)
    scene = gi.read_interferogram(path, **options)
    assert_is_the_scene(scene)
    assert is_interferogram(path)
    assert scene.kind == "insar"
    if product != "kite":
        np.testing.assert_allclose(scene.coherence, COHERENCE, atol=0.002)


@pytest.mark.parametrize("product", ["licsar", "gmtsar", "roipac", "aria", "gamma", "licsbas_pair"])
def test_bounds_choose_the_window_of_every_layer(tmp_path, product):
    scene = gi.read_interferogram(getattr(made, product)(tmp_path), bounds=(13.105, 13.205, 42.055, 42.095))
    window = np.s_[5:11, 10:22]
    np.testing.assert_allclose(scene.los_m, LOS_M[window], atol=1e-7)
    np.testing.assert_allclose(scene.look, LOOK[window], atol=5e-5)
    np.testing.assert_allclose(scene.coherence, COHERENCE[window], atol=0.002)


def test_a_left_looking_radar_is_seen_on_the_other_side(tmp_path):
    mirrored = LOOK * [-1, -1, 1]
    incidence = made.write_gdal(tmp_path / "inc.tif", INCIDENCE_DEG)
    stated = made.write_raw(tmp_path / "a.unw", PHASE, PHASE, ANTENNA_SIDE=1, HEADING=168)
    unstated = made.write_raw(tmp_path / "b.unw", PHASE, PHASE, HEADING=168)
    assert_is_the_scene(gi.read_interferogram(stated, incidence_deg=incidence))
    assert_is_the_scene(gi.read_interferogram(unstated, incidence_deg=incidence, side="left"))
    with pytest.warns(gi.GeodinvWarning, match="wrong way"):
        assert_is_the_scene(gi.read_interferogram(unstated, incidence_deg=incidence), mirrored)


def test_each_way_to_give_the_geometry(tmp_path):
    path = made.write_gdal(tmp_path / "mine.tif", -100 * LOS_M)
    parts = {name: made.write_gdal(tmp_path / f"{name}.tif", LOOK[..., k]) for k, name in enumerate("abc")}
    named = [made.write_gmt(tmp_path / f"z{axis}.grd", LOOK[..., k]) for k, axis in enumerate("enu")]
    angles = [
        made.write_gdal(tmp_path / "lv_phi.tif", PHI),
        made.write_gdal(tmp_path / "lv_theta.tif", THETA),
    ]
    table = np.column_stack([*(a.ravel() for a in np.meshgrid(LON, LAT)), PHASE.ravel(), LOOK.reshape(-1, 3)])
    np.savetxt(tmp_path / "look.lltn", table[::7])
    headed = made.write_mintpy(tmp_path / "g.h5", {"HEADING": -12}, incidenceAngle=INCIDENCE_DEG)
    for geometry in (list(parts.values()), named[::-1], angles, tmp_path / "look.lltn", headed):
        assert_is_the_scene(gi.read_interferogram(path, units="cm", los_positive="away", geometry=geometry))


def test_geometry_on_another_map_is_resampled(tmp_path):
    """HyP3 works in UTM, whose north is not true north: the vectors must not turn with it."""
    east, north = np.meshgrid(325e3 + 200 * np.arange(200), 4640e3 + 200 * np.arange(200))
    lon, lat = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(east, north)
    place = {"crs": "EPSG:32633", "transform": rasterio.Affine(200, 0, 324.9e3, 0, -200, 4679.9e3)}
    incidence = made.write_gdal(tmp_path / "inc.tif", 35 + 10 * (lon - 13) + 2 * (lat - 42), **place)
    path = made.write_gdal(tmp_path / "mine.tif", LOS_M)
    scene = gi.read_interferogram(path, incidence_deg=incidence, heading_deg=-12, **IN_METRES)
    np.testing.assert_allclose(scene.look[VALID], LOOK[VALID], atol=3e-4)
    utm = gi.read_interferogram(
        made.write_gdal(tmp_path / "utm.tif", lon - 12, **place), look=LOOK[0, 0], **IN_METRES
    )
    assert utm.to_geographic([150, 20])[0] == pytest.approx(12 + utm.los_m[20, 150], abs=1e-6)


def test_mintpy_stacks_series_and_steps(tmp_path):
    made.mintpy(tmp_path)
    los, days = np.nan_to_num(LOS_M), ["20160803", "20160815", "20160827"]
    series = made.write_mintpy(tmp_path / "timeseries.h5", timeseries=[0 * los, 2 * los, 3 * los], date=days)
    stack = made.write_mintpy(
        tmp_path / "ifgramStack.h5",
        unwrapPhase=[-PHASE, PHASE],
        coherence=[0 * los, COHERENCE],
        date=[days[:2], days[1:]],
    )
    step = made.write_mintpy(tmp_path / "velocity.h5", {"UNIT": "m/year"}, velocity=9 * los, step20160824=los)
    assert_is_the_scene(gi.read_interferogram(step))
    for path in (series, stack):
        assert_is_the_scene(gi.read_interferogram(path, layer="20160815_20160827"))
        for layer in (None, "20160827_20160815"):
            with pytest.raises(gi.InputError, match="set layer to"):
                gi.read_interferogram(path, layer=layer)
    np.testing.assert_allclose(gi.read_interferogram(stack, layer="20160815_20160827").coherence, COHERENCE)


def test_mintpy_does_not_follow_links_to_other_files(tmp_path):
    path = made.write_mintpy(tmp_path / "linked.h5")
    with h5py.File(path, "a") as file:
        file["displacement"] = h5py.ExternalLink(str(made.mintpy(tmp_path)), "unwrapPhase")
    with pytest.raises(gi.InputError, match="none of its datasets"):
        gi.read_interferogram(path)


def test_a_pair_with_the_later_date_first_needs_its_sign(tmp_path):
    path = made.write_raw(tmp_path / "geo.unw", PHASE, -PHASE, DATE12="160827-160815")
    with pytest.raises(gi.InputError, match="later date comes first"):
        gi.read_interferogram(path, look=LOOK[0, 0])
    scene = gi.read_interferogram(path, look=LOOK[0, 0], los_positive="toward")
    np.testing.assert_allclose(scene.los_m, LOS_M, atol=1e-7)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (LOS_M, {}, "set units"),
        (LOS_M, {"units": "m"}, "set los_positive"),
        (PHASE, {"units": "rad", "los_positive": "away"}, "set wavelength_m"),
        (
            np.angle(np.exp(1j * PHASE)),
            {"units": "rad", "los_positive": "away", "wavelength_m": 0.05},
            "wrapped",
        ),
        (LOS_M, IN_METRES, "set incidence_deg and heading_deg"),
        (LOS_M, IN_METRES | {"incidence_deg": 0.6, "heading_deg": -12}, "give degrees"),
        (LOS_M, IN_METRES | {"look": (0.6, 0, -0.8)}, "points down"),
        (LOS_M, IN_METRES | {"look": (0.6, 0, 0.8), "heading_deg": -12}, "remove it or them"),
        (LOS_M, {"units": "inch"}, "choose from"),
    ],
)
def test_nothing_about_an_unknown_raster_is_guessed(tmp_path, values, options, message):
    with pytest.raises(gi.InputError, match=f"mine.tif: .*{message}"):
        gi.read_interferogram(made.write_gdal(tmp_path / "mine.tif", values), **options)


def test_doubtful_values_are_reported(tmp_path):
    for values, message in ((300 * LOS_M, "check units"), (np.where(COHERENCE > 0.5, LOS_M, 0), "exactly 0")):
        with pytest.warns(gi.GeodinvWarning, match=message):
            gi.read_interferogram(
                made.write_gdal(tmp_path / "mine.tif", values), look=LOOK[0, 0], **IN_METRES
            )


def test_an_azimuth_of_another_convention_is_refused(tmp_path):
    path = made.gamma_export(tmp_path)
    for azimuth in (102.0, -102.0, -12.0):
        np.full(PHASE.shape, azimuth, "<f4").tofile(tmp_path / "geo.azi")
        with pytest.raises(gi.InputError, match="set heading_deg"):
            gi.read_interferogram(path)
    assert_is_the_scene(gi.read_interferogram(path, heading_deg=-12))


def test_files_of_two_frames_are_not_mixed(tmp_path):
    path = made.licsar(tmp_path)
    shutil.copy(
        tmp_path / "metadata/117A_04840_131313.geo.E.tif", tmp_path / "metadata/022D_04826_121209.geo.E.tif"
    )
    with pytest.raises(gi.InputError, match="set geometry"):
        gi.read_interferogram(path)


def test_kite_masks_and_scalar_angles(tmp_path):
    path = made.kite(tmp_path)
    np.savez(path, LOS_M, THETA[0, 0], PHI[0, 0])
    polygons = "polygon_mask: !kite.scene_mask.PolygonMaskConfig\n  applied: true\n  polygons:\n"
    polygons += "    0: [[9.5, 0.5], [12.5, 0.5], [12.5, 2.5], [9.5, 2.5]]\n"
    path.with_suffix(".yml").write_text(made.KITE_YAML + polygons)
    scene, expected = gi.read_interferogram(path), VALID.copy()
    expected[1:3, 10:13] = False
    np.testing.assert_array_equal(scene.valid, expected)
    np.testing.assert_allclose(scene.look[5, 5], LOOK[0, 0], atol=1e-6)


def test_kite_in_metres(tmp_path):
    path = made.kite(tmp_path)
    path.with_suffix(".yml").write_text(made.KITE_YAML.replace("0.01", "1000").replace("degree", "meter"))
    with pytest.warns(gi.GeodinvWarning, match="UTM"):
        north = gi.read_interferogram(path).to_geographic([0, 10])
    assert north == pytest.approx((13, 42 + np.degrees(10 / 6371)), abs=1e-7)
    scene = gi.read_interferogram(path, crs="EPSG:32633")
    assert scene.to_geographic([0, 0]) == pytest.approx((13, 42), abs=1e-7)
    assert scene.to_geographic([0, 10])[0] < 12.998


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_kite_scene_runs_no_code(tmp_path):
    path, mark = made.kite(tmp_path), tmp_path / "mark"
    path.with_suffix(".yml").write_text(
        made.KITE_YAML + f"extra: !!python/object/apply:os.mkdir ['{mark}']\n"
    )
    assert_is_the_scene(gi.read_interferogram(path))
    np.savez(path, np.array([LeavesAMark(mark)]), THETA, PHI)
    with pytest.raises(gi.InputError, match="never loaded"):
        gi.read_interferogram(path)
    assert not mark.exists()


@pytest.mark.parametrize("tail", ["a: &a [1, 1]\nb: [*a, *a]\n", "a: " + "[" * 5000])
def test_yaml_that_could_swell_is_refused(tmp_path, tail):
    path = made.kite(tmp_path)
    path.with_suffix(".yml").write_text(made.KITE_YAML + tail)
    with pytest.raises(gi.InputError, match="aliases or deep nesting"):
        gi.read_interferogram(path)


def test_a_raster_past_the_limit_is_refused_but_its_window_is_read(tmp_path):
    """The file is sparse, and its 3 GB are never touched."""
    path = made.write_raw(
        tmp_path / "big.phs", PHASE, WIDTH=30_000, FILE_LENGTH=25_000, X_STEP=1e-4, Y_STEP=-1e-4
    )
    with path.open("r+b") as file:
        file.truncate(4 * 30_000 * 25_000)
    with pytest.raises(gi.InputError, match="more than the limit"):
        gi.read_interferogram(path, look=LOOK[0, 0])
    assert gi.read_interferogram(path, look=LOOK[0, 0], bounds=(12.9, 13.01, 42.17, 42.2)).los_m.size < 10_000


def damaged(content, random, is_text):
    """Bytes that are cut short, overwritten, or have a word replaced."""
    if is_text and random.random() < 0.6:
        words = content.split(b" ")
        odd = [
            b"0",
            b"-1",
            b"1e308",
            b"nan",
            b"inf",
            b"1e-320",
            b"99999999999",
            b"x",
            b"[]",
            b"{a: 1}",
            b"",
            b"2.5",
        ]
        place = random.choice([k for k, word in enumerate(words) if word])
        words[place] = random.choice(odd) + b"".join(words[place].partition(b"\n")[1:])
        return b" ".join(words)
    if random.random() < 0.2:
        return content[: random.integers(len(content))]
    changed = np.frombuffer(content, np.uint8).copy()
    changed[random.integers(min(len(content), random.choice([150, 10**6])), size=4)] = random.integers(
        256, size=4
    )
    return changed.tobytes()


@pytest.mark.parametrize(
    ("product", "victim"),
    [("roipac", "*.unw.rsc"), ("roipac", "*.unw"), ("gamma_export", "*.azi.rsc"), ("gamma_export", "*.inc"),
     ("kite", "*.yml"), ("kite", "*.npz"), ("mintpy", "*.h5"), ("gamma", "EQA.dem_par"),
     ("gamma", "*.mli.par"), ("gamma", "*.unw.geo"), ("gmtsar", "*.PRM"), ("aria", "*.nc"), ("nisar", "*.h5"),
     ("opera", "*.nc")],
)  # fmt: skip
def test_a_damaged_file_is_read_or_refused(tmp_path, product, victim):
    path, random = getattr(made, product)(tmp_path), np.random.default_rng(0)
    (file,) = tmp_path.glob(victim)
    content = file.read_bytes()
    warnings.simplefilter("ignore", gi.GeodinvWarning)
    noise = gi.ExponentialCovariance(sigma_m=0.01, length_km=5)
    for _ in range(
        12
        if file.suffix == ".nc" or product == "nisar"
        else 40
        if product in ("roipac", "gamma_export", "kite", "mintpy")
        else 20
    ):
        file.write_bytes(
            damaged(content, random, file.suffix in (".rsc", ".yml", ".dem_par", ".par", ".PRM"))
        )
        with contextlib.suppress(gi.InputError):
            data = gi.prepare_insar(gi.read_interferogram(path), max_points=10, covariance=noise).data
            assert np.abs(data.los_m).max() <= 100

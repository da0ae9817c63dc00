import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import sample

import geodinv as gi
from geodinv import limits
from geodinv.formats.notes import recorded_notes

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "lon,lat,los_m,sigma_m,look_east,look_north,look_up\n"
ROWS = "".join(f"13.{i},42.{i},0.0{i},0.005,-0.6,0,0.8\n" for i in (1, 2, 3))
COVARIANCE = np.array([[4, 1, 0], [1, 5, 2], [0, 2, 6]]) * 1e-5
TEXTS = "formats/insar_downsampled_text/"


def first_point(track):
    return [track.lon[0], track.lat[0], track.los_m[0], *track.look[0]]


def test_envisat_with_its_covariance():
    covariance = sample("laquila/insar/envisat_asc_cov.npy")
    with recorded_notes() as notes:
        track = gi.read_insar(
            path := sample("laquila/insar/envisat_asc.csv"), covariance=covariance, ramp="linear"
        )
    assert_allclose(
        first_point(track), [13.256947, 42.009493, 0.015147, -0.319256, -0.065531, 0.9454], atol=1e-6
    )
    assert np.array_equal(track.covariance, np.load(covariance))
    assert "right-looking, ascending" in notes[path][-1]


def test_varres_is_in_whichever_unit_the_user_says():
    gorkha = sample("gorkha2015/varres_T048_insar.txt")
    track = gi.read_insar(gorkha, units="mm")
    assert (len(track), track.sigma_m[0]) == (756, pytest.approx(0.011613))
    assert_allclose(
        first_point(track), [84.13625, 27.05375, -0.059589916, 0.739, -0.12437, 0.66212], atol=1e-5
    )
    with pytest.raises(gi.InputError, match="set units"):
        gi.read_insar(gorkha)
    with pytest.warns(gi.GeodinvWarning, match="factor of 100 or 1000"):
        gi.read_insar(gorkha, units="m")


def test_csi_table_with_a_raw_covariance():
    raw = sample(TEXTS + "S1_T158A_ifg.cov")
    track = gi.read_insar(sample(TEXTS + "S1_T158A_ifg.txt"), units="m", covariance=raw)
    assert_allclose(
        first_point(track), [82.33383, 35.666185, -0.05315, -0.7277, -0.1257, 0.674279], atol=1e-6
    )
    assert np.array_equal(track.covariance, np.fromfile(raw, "<f4").reshape(137, 137))


def test_okinv_points_down_so_its_sign_must_be_given():
    path, options = sample(TEXTS + "pishan_asc_cropped.okinv"), {"crs": "EPSG:32643", "sigma_m": 0.01}
    with pytest.raises(gi.InputError, match="set los_positive"):
        gi.read_insar(path, **options)
    track = gi.read_insar(path, los_positive="away", **options)
    assert_allclose(first_point(track)[2:], [-0.01612, -0.645157, -0.112558, 0.755714], atol=1e-6)
    # Pishan was a blind thrust near 78.1°E, 37.5°N, so the largest motion is uplift there.
    peak = np.abs(track.los_m).argmax()
    assert track.los_m[peak] > 0.05
    assert_allclose([track.lon[peak], track.lat[peak]], [78.1, 37.5], atol=0.2)


@pytest.mark.parametrize(("name", "count"), [("asc", 1705), ("des_t047", 610), ("des_t048", 1960)])
def test_headless_gorkha_tracks(name, count):
    path = sample(f"gorkha2015/nepal_{name}.lltnde")
    columns = ["lon", "lat", "elevation", "look_east", "look_north", "look_up", "los", "skip"]
    track = gi.read_insar(path, columns=columns, units="cm", sigma_m=0.01)
    assert len(track) == count
    assert_allclose(track.los_m, np.loadtxt(path)[:, 6] / 100)


def test_a_satellite_flying_north_and_looking_right_is_to_the_west(write):
    track = gi.read_insar(write("lon lat los_cm inc heading\n1 2 3 30 0\n1 3 4 30 180"), sigma_m=0.01)
    assert_allclose(track.look, [[-0.5, 0, 0.75**0.5], [0.5, 0, 0.75**0.5]], atol=1e-12)


def test_one_look_vector_and_range_change(write):
    path, options = (
        write("lon,lat,range_change_mm\n1,2,30\n1,3,-40"),
        {"look": [0.6, 0, 0.8], "sigma_m": 0.01},
    )
    with pytest.raises(gi.InputError, match="set los_positive"):
        gi.read_insar(path, **options)
    assert_allclose(gi.read_insar(path, los_positive="away", **options).los_m, [-0.03, 0.04])


@pytest.mark.parametrize("name", ["c.npy", "c.txt", "c.csv", "c.cov"])
def test_a_point_without_a_value_leaves_the_covariance_too(write, tmp_path, name):
    file = tmp_path / name
    if name == "c.npy":
        np.save(file, COVARIANCE)
    elif name == "c.cov":
        COVARIANCE.astype("<f4").tofile(file)
    else:
        np.savetxt(file, COVARIANCE, delimiter="," if name == "c.csv" else " ")
    with pytest.warns(gi.GeodinvWarning, match="line 3: no displacement"):
        track = gi.read_insar(write(HEADER + ROWS.replace("0.02", "NaN")), covariance=file)
    assert_allclose(track.covariance, [[4e-5, 0], [0, 6e-5]], rtol=1e-6)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (np.eye(4), r"c\.npy: the covariance has shape \(4, 4\) for 3 points"),
        (np.ones((3, 3)), r"c\.npy: the covariance is not positive definite"),
        (np.triu(COVARIANCE), "not symmetric"),
        (COVARIANCE * np.nan, "finite"),
        (COVARIANCE + 0j, "real numbers"),
        (np.array([{}, {}]), "holds objects"),
    ],
)
def test_bad_covariance(write, tmp_path, matrix, cause):
    np.save(tmp_path / "c.npy", matrix)
    with pytest.raises(gi.InputError, match=cause):
        gi.read_insar(write(HEADER + ROWS), covariance=tmp_path / "c.npy")


def test_a_pickle_is_not_loaded_and_a_huge_matrix_is_not_opened(write, monkeypatch):
    pickled = write(pickle.dumps(COVARIANCE), "c.npy")
    with pytest.raises(gi.InputError, match=r"not a \.npy file"):
        gi.read_insar(write(HEADER + ROWS), covariance=pickled)
    monkeypatch.setattr(limits, "COVARIANCE_POINTS", 2)
    with pytest.raises(gi.InputError, match="limit of 2"):
        gi.read_insar(write(HEADER + ROWS), covariance=pickled)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (HEADER + ROWS.replace("0.005", "0", 1), {}, "line 2: sigma_m is 0; .* sigma_floor_m"),
        (HEADER + ROWS.replace("0.8", "0.9", 1), {}, "line 2: .* length 1"),
        (HEADER + ROWS.replace("0.8", "-0.8", 1), {}, "line 2: .* all vectors up"),
        (HEADER + ROWS, {"look": [0, 0, 1]}, "its own look"),
        (HEADER + ROWS, {"covariance": COVARIANCE, "sigma_m": 0.01}, "covariance replaces"),
        (HEADER.replace("look_", "other_") + ROWS, {}, "no look direction"),
        ("lon lat los_m inc heading\n1 2 .3 0.6 0", {"sigma_m": 0.01}, "5 to 85 degrees"),
    ],
)
def test_bad_table(write, text, options, cause):
    with pytest.raises(gi.InputError, match=cause):
        gi.read_insar(write(text), **options)


def test_swapped_look_components_and_a_covariance_in_square_millimetres_are_pointed_out(write):
    with pytest.warns(gi.GeodinvWarning, match="are those two swapped"):
        gi.read_insar(write(HEADER + ROWS.replace("-0.6,0", "0,-0.6")))
    with pytest.warns(gi.GeodinvWarning, match="factor of 100 or 1000"):
        gi.read_insar(write(HEADER + ROWS), covariance=COVARIANCE * 1e6)


def test_a_text_covariance_may_state_its_unit(write, tmp_path):
    np.savetxt(tmp_path / "c.txt", COVARIANCE * 1e6, header="covariance (mm^2)")
    assert_allclose(gi.read_insar(write(HEADER + ROWS), covariance=tmp_path / "c.txt").covariance, COVARIANCE)

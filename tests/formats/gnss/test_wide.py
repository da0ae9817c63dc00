import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT, sample

import geodinv as gi
from geodinv.formats.notes import recorded_notes

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "station,lon,lat,east_mm,north_mm,up_mm,sigma_east_mm,sigma_north_mm,sigma_up_mm\n"
TWO = HEADER + "AQRA,13.37,42.37,5.2,-63.2,-114.1,0.8,1.0,3.6\nAQUI,13.35,42.37,11,-46.5,-71.1,0.7,0.8,2.8\n"


def station(data, name):
    i = data.stations.index(name)
    return [data.lon[i], data.lat[i], *data.displacement_m[i], *data.sigma_m[i]]


def test_shipped_tables_differ_in_unit_and_order():
    gnss = gi.read_gnss(ROOT / "datasets/laquila/gps31.csv")
    motion = gi.read_strong_motion(ROOT / "datasets/laquila/sm_b.csv", weight=2)
    assert (gnss.name, gnss.kind, len(gnss), motion.kind, motion.weight) == (
        "gps31",
        "gnss",
        31,
        "strong_motion",
        2,
    )
    assert_allclose(station(gnss, "AQRA"), [13.37, 42.37, 0.0052, -0.0632, -0.1141, 0.0008, 0.001, 0.0036])
    assert_allclose(
        station(motion, "AQA"), [13.337, 42.375, 0.0271, -0.0336, -0.0297, 0.0024, 0.0026, 0.0013]
    )


@pytest.mark.parametrize(
    ("file", "options", "count", "name", "expected"),
    [
        (
            "formats/gnss_ngl/us7000m9g4_forweb_NGL.txt",
            {},
            105,
            "ALIS",
            [120.8133, 23.5082, 0.01478, 0.00271, -0.01221, 0.00077, 0.00093, 0.00294],
        ),
        (
            "gorkha2015/20150425Nepal_ARIA_Final_Offsets_v4.txt",
            {},
            13,
            "KKN4",
            [85.278806588, 27.800726174, -0.445, -1.83, 1.26, 0.001257, 0.002315, 0.002947],
        ),
        (
            "parkfield2004/Houlie_et_al_2014.txt",
            {"sigma_m": [0.002, 0.003, 0.006]},
            14,
            "CAND",
            [-120.434, 35.939, 0.021, -0.042, -0.001, 0.002, 0.003, 0.006],
        ),
        (
            "pisagua2014/pisagua2014_coseis.dat",
            {"sigma_m": 0.05},
            22,
            "PSGCX",
            [-70.1231, -19.5972, -0.789, -0.064, -0.228, 0.05, 0.05, 0.05],
        ),
        (
            "formats/gnss_psvelo/wus_gps_final.txt",
            {"columns": "psvelo", "units": "mm"},
            3168,
            "line 1",
            [-118.1461, 34.7541, -0.013544, 0.01528, np.nan, 0.000873, 0.00069, np.nan],
        ),
    ],
)
def test_real_tables(file, options, count, name, expected):
    data = gi.read_gnss(sample(file), **options)
    assert len(data) == count
    assert_allclose(station(data, name), expected)


def test_psvelo_correlation_reaches_the_covariance(write):
    data = gi.read_gnss(write("10 45 20 -30 2 3 0.5 0042\n"), columns="psvelo", units="mm")
    root = data.whitener().apply(np.eye(2))
    assert data.stations == ("0042",)
    assert_allclose(np.linalg.inv(root.T @ root), np.array([[4, 3], [3, 9]]) * 1e-6)


def test_three_correlations_in_any_order(write):
    text = (
        "Sta Lon Lat de(m) dn(m) du(m) sde(m) sdn(m) sdu(m) Rnu Ren Reu\nA 1 2 .1 .2 .3 .01 .01 .02 .3 .1 -.2"
    )
    assert gi.read_gnss(write(text)).correlation.tolist() == [[0.1, -0.2, 0.3]]
    with pytest.raises(gi.InputError, match=r"line 2: Ren is 1\.1 at A"):
        gi.read_gnss(write(text.replace(".1 -.2", "1.1 -.2")))


def test_zero_sigma_is_refused_unless_floored_or_excluded(write):
    path = write(TWO.replace("2.8", "0"))
    with pytest.raises(gi.InputError) as error:
        gi.read_gnss(path)
    assert (
        str(error.value)
        == f"{path}, line 3: sigma_up_mm is 0 at AQUI; give a positive value or set sigma_floor_m"
    )
    assert_allclose(gi.read_gnss(path, sigma_floor_m=0.001).sigma_m, [[0.001, 0.001, 0.0036], [0.001] * 3])
    assert gi.read_gnss(path, exclude=["AQUI"]).stations == ("AQRA",)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (TWO.replace("2.8", "-2.8"), {"sigma_floor_m": 0.01}, "sigma_up_mm is -2.8 at AQUI"),
        (TWO.replace("2.8", ""), {}, "sigma_up_mm is empty at AQUI; give a positive value or set sigma_m"),
        (TWO.replace("sigma_", "other_"), {}, "add a column sigma_east or set sigma_m"),
        (TWO.replace(",up_mm", ",lift"), {}, "no column up"),
        (TWO, {"exclude": ["aqiu"]}, "did you mean 'AQUI'"),
        (TWO, {"exclude": ["AQUI", "AQRA"]}, "every station"),
        (TWO, {"sigma_m": [1, 2]}, "three for east, north and up"),
        (TWO, {"sigma_m": 0}, "sigma_m is 0"),
        (TWO, {"units": "furlong"}, "choose from mm, cm, m"),
        ("lon lat dx_m dy_m dz_m\n1 2 .1 .2 .3", {"sigma_m": 0.01}, "may be geocentric"),
    ],
)
def test_bad_input(write, text, options, cause):
    with pytest.raises(gi.InputError, match=cause):
        gi.read_gnss(write(text), **options)


def test_missing_components_and_empty_stations(write):
    with pytest.warns(gi.GeodinvWarning, match="line 4: no displacement"):
        data = gi.read_gnss(write(TWO.replace("-71.1", "n/a").replace("2.8", "0") + "GONE,1,2,,,,,,\n"))
    assert data.measured.tolist() == [[True, True, True], [True, True, False]]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (TWO.replace("_mm", "_m"), "largest displacement is 114 m"),
        (HEADER.replace("_mm", "_m") + "A,1,2,1.1,-4.6,-7.1,0.3,0.3,0.5", "median sigma is 0.3 m"),
        (HEADER + "A,1,2,0.011,-0.046,-0.071,0.001,0.001,0.003", "factor of 100 or 1000"),
        (TWO.replace("-71.1", "-9999"), "if it marks a missing value"),
        (TWO.replace("AQRA", "AQUI"), "repeated"),
        ("lon lat e_m n_m se sn lift\n1 2 .1 .2 .01 .01 .3", "no column is up, and 'lift' went unused"),
    ],
)
def test_warnings(write, text, doubt):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        gi.read_gnss(write(text))


def test_notes_say_how_the_file_was_understood(write):
    with recorded_notes() as notes:
        gi.read_gnss(path := write(TWO + "#12,1,2,3,4,5,1,1,1"))
    assert "1 row(s) are commented out, the first on line 4" in notes[path]
    assert {"up from column up_mm, in mm", "lon 13.35 to 13.37, lat 42.37 to 42.37"} <= set(notes[path])


CASES = ROOT / "tests/cases/conventions"


def test_dh_that_is_the_horizontal_length_is_not_up():
    path = CASES / "dh-horizontal/gnss.csv"
    with pytest.warns(gi.GeodinvWarning, match="dH_mm is the length of dE_mm and dN_mm"):
        data = gi.read_gnss(path, sigma_m=0.002)
    assert_allclose(data.displacement_m[16], [0.0958, 0.0798, np.nan])
    columns = ["station", "lon", "lat", "east", "north", "skip"]
    assert not gi.read_gnss(path, sigma_m=0.002, columns=columns).measured[:, 2].any()
    with pytest.warns(gi.GeodinvWarning, match="yet is read as up"):
        assert gi.read_gnss(path, sigma_m=0.002, columns=[*columns[:5], "up"]).measured.all()


@pytest.mark.parametrize("options", [{}, {"sigma_m": 0.02}])
def test_sh_is_the_sigma_of_dh(options):
    data = gi.read_gnss(CASES / "sigma-of-dh/offsets.txt", units="mm", **options)
    assert_allclose(station(data, "QQ00")[2:], [0.0115, -0.0225, 0.0335, 0.0004, 0.0005, 0.0018])


def test_the_sigma_of_a_horizontal_dh_is_not_that_of_up(write):
    with pytest.raises(gi.InputError, match="add a column sigma_up"):
        gi.read_gnss(write("lon lat dE dN dH dV sE sN sH\n1 2 30 40 50 7 1 1 2"), units="mm")


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("lon lat e_m n_m u_m err_plan\n1 2 .1 .2 .3 .01", "sigma_m is used, and 'err_plan' is not"),
        ("lon lat e_m n_m u_m use\n1 2 .1 .2 .3 1\n1 3 .2 .2 .1 0", "'use' is not applied"),
    ],
)
def test_an_unused_column_that_could_matter_is_pointed_out(write, text, doubt):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        gi.read_gnss(write(text), sigma_m=0.01)


def test_a_column_of_units(write):
    text = "lon,lat,e,n,u,unit\n1,2,3,4,6,cm\n1,3,4,5,1,cm"
    assert_allclose(gi.read_gnss(write(text), sigma_m=0.01).displacement_m[0], [0.03, 0.04, 0.06])
    with pytest.raises(gi.InputError, match="line 2: unit is 'cm'; give every row in mm, or remove units"):
        gi.read_gnss(write(text), sigma_m=0.01, units="mm")
    with pytest.raises(gi.InputError, match="line 3: unit is 'mm'"):
        gi.read_gnss(write(text.replace("1,cm", "1,mm")), sigma_m=0.01)

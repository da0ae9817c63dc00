"""The [earth] and [[data]] tables of a study."""

import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import geodinv as gi
from geodinv.study.data import DataSection, warn_if_misplaced
from geodinv.study.document import Section, read_document
from geodinv.study.earth import EarthSection

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning")

INSAR = """[[data]]
kind = "insar"
file = "los.txt"
columns = ["lon", "lat", "los"]
units = "cm"
look = [0.6, 0, 0.8]
"""
GNSS = '[[data]]\nkind = "gnss"\nfile = "gps.csv"\nsigma_m = [0.002, 0.002, 0.005]\n'


class Study(Section):
    earth: EarthSection = EarthSection()
    data: list[DataSection] | None = None


@pytest.fixture
def study(write):
    write("top_km,vp,vs,rho\n0,8,4,3", "1d.csv")
    for name, reach, vp in (("local", 0.2, 4), ("regional", 1, 6)):
        rows = (
            f"{x},{y},{z},{vp}" for x in (-reach, reach) for y in (-reach, reach) for z in (0, 50 * reach)
        )
        write("lon,lat,depth_km,vp\n" + "\n".join(rows), f"{name}.csv")
    write("ncols 2\nnrows 2\nxllcenter 499000\nyllcenter 0\ncellsize 2000\n100 300 100 300", "dem.asc")
    write("1 2 3\n1 2.1 4", "los.txt")
    write("site,lon,lat,e_mm,n_mm,u_mm\nA,13.4,42.3,1,2,3\nB,13.5,42.4,4,5,6", "gps.csv")
    return lambda text: read_document(write(text, "study.toml"), Study)


@pytest.mark.parametrize("case", ["halfspace", "slope", "layered"])
def test_reference_studies_load(case):
    folder = ROOT / "tests/reference" / case
    keys = tomllib.loads((folder / "study.toml").read_text())["earth"]
    earth = EarthSection.model_validate(keys, context={"folder": folder}).build()
    assert (earth.topography is not None, earth.layers is not None) == (case == "slope", case == "layered")


def test_an_empty_earth_is_flat_uniform_and_meshed(study):
    section = study("").earth
    assert (section.method, section.build().topography, section.build().velocity) == (
        "fem",
        None,
        gi.Uniform(),
    )


def test_nested_models_blend_from_local_to_regional_to_layers(study):
    text = """[earth]
    topography = { file = ["dem.asc"], crs = "EPSG:32631", units = "ft" }
    velocity = [
        { file = "local.csv", vp_vs = 2, density = [1000, 300], blend_km = 11.12 },
        { file = "regional.csv", vp_vs = 2, density = [2900], sampling = "nearest" },
        "1d.csv",
    ]"""
    earth = study(text).earth.build(bounds=(-1, 4, -1, 1))
    lon, zero = np.array([0, 0.15, 0.5, 2]), np.zeros(4)
    rock = earth.velocity.sample(lon, zero, zero - 1000, zero)
    assert_allclose(rock.vp_m_s, [4000, 5000, 6000, 8000])
    assert_allclose(rock.density_kg_m3, [2200, 2550, 2900, 3000])
    assert earth.topography.height(3, 0.01) == pytest.approx(60.96)


def test_data_keys_reach_the_readers(study):
    text = INSAR + 'covariance = { sigma_m = 0.006, length_km = 3 }\nramp = "none"\n'
    track, gnss = (s.build() for s in study(text + GNSS + 'name = "g"\nweight = 4\nexclude = ["A"]').data)
    assert (track.name, track.ramp, track.los_m.tolist()) == ("los", "none", [0.03, 0.04])
    assert track.covariance == gi.ExponentialCovariance(sigma_m=0.006, length_km=3)
    assert (gnss.name, gnss.weight, gnss.stations, gnss.sigma_m[0, 2]) == ("g", 4, ("B",), 0.005)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[earth]\nvelocity = "1d.csv"\npoisson = 0.3', "poisson is for a uniform medium"),
        ("[earth]\npoisson = 0.5", r"\[earth\]: poisson is 0.5"),
        ("[earth]\nvelocity = []", "empty"),
        ('[earth]\ntopography = "absent.tif"', "absent.tif does not exist"),
        ('[earth]\nvelocity = { file = "1d.csv", densty = "gardner" }', "did you mean 'density'"),
        ('[earth]\nvelocity = "1d.csv"\ndensity = "gardner"', r"velocity = \{ file"),
        ('[earth]\nvelocity = { file = "1d.csv", blend_km = 3 }', "blend_km has no use"),
        ('[earth]\nvelocity = ["1d.csv", "1d.csv"]', "only the last of nested models may be 1D"),
        (GNSS + 'ramp = "linear"', "ramp does not apply"),
        (GNSS + "weight = 0", "weight is 0"),
        (GNSS + 'weight = "2"', "remove its quotes"),
        (GNSS + "weight = 2,5", "line 5.* in 'weight = 2,5'"),
        (GNSS.replace("gps.csv", r"data\table.csv"), "write / in paths"),
        (GNSS.replace("gps.csv", "~no-such-user/" + "a" * 300), "does not exist"),
        (INSAR, "set sigma_m"),
        (INSAR + "covariance = { sigma_m = 0.01 }", "length_km is missing"),
        (INSAR + "covariance = { sigma_m = 0.01, length_km = -1 }", "length_km is -1"),
    ],
    ids=range(17),
)
def test_mistakes(study, text, cause):
    with pytest.raises(gi.InputError, match=cause):
        read = study(text)
        read.earth.build(), [section.build() for section in read.data or []]


@pytest.mark.parametrize(
    ("lon", "lat", "doubt"),
    [
        (42.3, 13.4, "look swapped"),
        (346.6, 42.3, "sign of lon"),
        (13.4, -42.3, "sign of lat"),
        (100, 0, "crs"),
    ],
)
def test_data_far_from_the_fault(study, lon, lat, doubt):
    data = study(GNSS).data[0].build()
    warn_if_misplaced("dataset", data.lon, data.lat, gi.Frame(14, 43))
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        warn_if_misplaced("dataset", data.lon, data.lat, gi.Frame(lon, lat))


def test_a_study_pasted_from_a_web_page_with_other_accents(study, write):
    write("lon,lat,up_mm\n1,2,3", "caf\u00e9.csv")
    text = GNSS.replace(" = ", "\xa0= ").replace("gps", "cafe\u0301") + 'name = "e\u0301"'
    assert study(f"```toml\n{text}\n```\n").data[0].build().name == "\u00e9"

"""What a velocity file says of its own columns and depths. All but the samples are synthetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT, sample

import geodinv as gi
from geodinv.formats.notes import read_and_assumed, recorded_notes

pytestmark = pytest.mark.filterwarnings("error::geodinv.errors.GeodinvWarning", "error::RuntimeWarning")

CASES = ROOT / "tests/cases"
SPECFEM = (CASES / "formats/specfem-lon-lat-depth/tomography_model.xyz").read_text()


def cube(header, levels=(0, 10), delimiter=","):
    rows = [(x, y, z, 5 + k, 3, 2700) for k, z in enumerate(levels) for y in (42, 43) for x in (13, 14)]
    return header + "\n" + "\n".join(delimiter.join(map(str, row)) for row in rows)


def layers(header, levels=(0, 10)):
    return header + "\n" + "\n".join(f"{z},{5 + k},3,2700" for k, z in enumerate(levels))


def test_emc_depth_below_the_surface():
    path = CASES / "conventions/emc-depth-below-surface/model.nc"
    assert gi.read_velocity(path).depth_from == "ground"
    with pytest.warns(gi.GeodinvWarning, match="counts depth from ground, but depth_from is 'sea_level'"):
        assert gi.read_velocity(path, depth_from="sea_level").depth_from == "sea_level"


def test_real_emc_files_count_from_the_surface(write):
    path = sample("formats/tomo_emc/emc-jnp-PNW10-S_kmps.nc")
    assert gi.read_velocity(path, vp_vs=1.75, density="gardner").depth_from == "ground"
    header = sample("formats/tomo_emc/header_3D.csv").read_text().strip()
    text = cube(header + "\nlongitude|latitude|depth|VPV|VSV|RHO", delimiter="|")
    assert gi.read_velocity(write(text)).depth_from == "ground"


def test_depth_in_km_below_sea_level():
    model = gi.read_velocity(CASES / "formats/depth-km-bsl/model.txt")
    assert (model.vp_km_s.shape, model.depth_from, model.depth_km.tolist()) == (
        (2, 2, 2),
        "sea_level",
        [0, 10],
    )
    assert model.vp_km_s[:, 0, 0].tolist() == [5, 6]


TITLES = [
    ("Depth(km_BSL)", (0, 10), "sea_level"),
    ("Depth (km b.s.l.)", (0, 10), "sea_level"),
    ("Depth（km bsl）", (0, 10), "sea_level"),
    ("depth_mbsl", (0, 10_000), "sea_level"),
    ("depth_below_surface_km", (0, 10), "ground"),
    ("Depth below the ground surface (m)", (0, 10_000), "ground"),
    ("Depth [m bgl]", (0, 10_000), "ground"),
    ("Elevation (m a.s.l.)", (0, -10_000), "sea_level"),
    ("Depth (km asl)", (0, -10), "sea_level"),
    ("z (km below sea level)", (0, 10), "sea_level"),
    ('"z (km, relative to the surface)"', (0, -10), "ground"),
]


@pytest.mark.parametrize(("title", "levels", "datum"), TITLES)
def test_a_title_states_the_datum_in_1d_and_3d(write, title, levels, datum):
    model = gi.read_velocity(write(cube(f"lon,lat,{title},vp,vs,rho", levels)))
    assert (model.depth_from, model.depth_km.tolist(), model.vp_km_s[1, 0, 0]) == (datum, [0, 10], 6)
    with pytest.warns(gi.GeodinvWarning, match="top of each uniform layer"):
        model = gi.read_velocity(write(layers(f"{title},vp,vs,rho", levels)))
    assert (model.depth_from, model.top_depth_km.tolist()) == (datum, [0, 10])


@pytest.mark.parametrize(
    ("header", "datum", "stated"),
    [
        ("# Depths are in km below the surface\nlon,lat,depth_km,vp,vs,rho", "ground", True),
        ("lon,lat,depth,vp,vs,rho\ndeg,deg,km below surface,km/s,km/s,kg/m3", "ground", True),
        ("# negative depths are above sea level\nlon,lat,depth_km,vp,vs,rho", "sea_level", True),
        ("# The Moho is 30 km below the surface\nlon,lat,depth_km,vp,vs,rho", "sea_level", False),
        ("lon,lat,depth_km,vp,vs,rho\n# model of a Moho below the surface", "sea_level", False),
        ("# station heights above ground\nlon,lat,depth_km,vp,vs,rho", "sea_level", False),
        ("# dataset: GeoCSV\n# depth_units: km below surface\nlon,lat,depth,vp,vs,rho", "ground", True),
    ],
)
def test_comments_and_units_rows_state_the_datum(write, header, datum, stated):
    with recorded_notes() as notes:
        model = gi.read_velocity(path := write(cube(header)))
    assert (model.depth_from, model.depth_km.tolist()) == (datum, [0, 10])
    assert f"depth counts from {datum.replace('_', ' ')}" in read_and_assumed(notes[path])[not stated]


def test_a_stated_direction_settles_a_shallow_z_and_the_tops_of_layers(write):
    model = gi.read_velocity(write(cube("lon,lat,z_m_asl,vp,vs,rho", (1000, -3000))))
    assert model.depth_km.tolist() == [-1, 3]
    model = gi.read_velocity(write(layers("top_depth_asl_m,vp,vs,rho", (2000, -1000))))
    assert (model.depth_from, model.top_depth_km.tolist()) == ("sea_level", [-2, 1])
    model = gi.read_velocity(write(layers("", (-2, 1))), columns=["top_km_bsl", "vp", "vs", "rho"])
    assert model.depth_from == "sea_level"


def test_two_datums_in_one_file(write):
    with pytest.warns(gi.GeodinvWarning, match="both ground and sea level"):
        gi.read_velocity(write(cube("# depth below surface\nlon,lat,depth_km_bsl,vp,vs,rho")))
    text = "top_km,top_km_asl,vp,vs,rho\n0,1,5,3,2700\n4,-3,6,3,2700"
    model = gi.read_velocity(write(text))
    assert (model.top_depth_km.tolist(), model.depth_from) == ([0, 4], "ground")
    model = gi.read_velocity(write(text.replace("top_km,top_km_asl", "top_km_bsl,top_km_bgl")))
    assert (model.top_depth_km.tolist(), model.depth_from) == ([0, 4], "sea_level")


def test_a_header_outranks_the_order_of_fk():
    model = gi.read_velocity(CASES / "conventions/mod-header-ignored/density_first.mod")
    assert_allclose([model.vs_km_s, model.density_kg_m3], [[2.9, 3.55, 4.5], [2400, 2700, 3300]])
    model = gi.read_velocity(CASES / "conventions/mod-header-ignored/with_q.mod")
    assert_allclose([model.vp_km_s, model.vs_km_s], [[5, 6.1, 6.7, 8], [2.9, 3.55, 3.85, 4.5]])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.mod", "# H vs vp/vs rho\n4 2.5 2 2.4\n0 3.5 2 2.7"),
        ("a.mod", "# top vp vs rho\n0 5 2.5 2.4\n4 7 3.5 2.7"),
        ("a.mod", "# h(m) rho vs vp\n4000 2400 2500 5000\n0 2700 3500 7000"),
        ("a.mod", "# H Vs Vp d\n4 2.5 5 2.4\n0 3.5 7 2.7"),
        ("a.mod", "# a model of Vp and Vs\n4 2.5 5 2.4\n0 3.5 7 2.7"),
        ("a.nd", "# depth rho vp vs\n0 2.4 5 2.5\n4 2.4 5 2.5\nmantle\n4 2.7 7 3.5"),
        ("a.tvel", "A model\ndepth vs vp rho\n0 2.5 5 2.4\n4 2.5 5 2.4\n4 3.5 7 2.7"),
        ("a.tvel", "top_km vs vp rho\n0 2.5 5 2.4\n4 3.5 7 2.7"),
    ],
)
def test_a_header_outranks_every_suffix(write, name, text):
    model = gi.read_velocity(write(text, name))
    found = [model.top_depth_km, model.vp_km_s, model.vs_km_s, model.density_kg_m3]
    assert_allclose(found, [[0, 4], [5, 7], [2.5, 3.5], [2400, 2700]])


def test_negative_thicknesses_of_model96_lie_above_its_zero():
    path = sample("cps_dispersion/CUS.mod")
    with pytest.warns(gi.GeodinvWarning, match="depth zero 10 km under its top"):
        assert gi.read_velocity(path).top_depth_km.tolist() == [0, 1, 10, 20, 40]
    assert gi.read_velocity(path, depth_from="sea_level").top_depth_km.tolist() == [-10, -9, 0, 10, 30]


@pytest.mark.parametrize(
    ("titles", "rows", "wrong"),
    [
        ("top_km,thickness_km", ("0,2", "2,3", "5,inf"), "2,4"),
        ("top_km,bottom_km", ("0,2", "2,5", "5,-"), "2,6"),
        ("bottom_m,thickness", ("2000,2000", "5000,3000", "0,0"), "5000,5000"),
        ("thickness_km,depth", ("2,0", "3,2", "0,5"), "3,3"),
        ("thickness_km,depth", ("2,2", "3,5", "0,99"), "3,7"),
        ("thickness_km,depth", ("2,1", "3,3.5", "0,99"), "3,7"),
    ],
)
def test_depths_and_thicknesses_are_checked_against_each_other(write, titles, rows, wrong):
    def read(*rows):
        return gi.read_velocity(write(f"{titles},vp,vs,rho\n" + "".join(f"{row},6,3,2.7\n" for row in rows)))

    assert read(*rows).top_depth_km.tolist() == [0, 2, 5]
    with pytest.warns(gi.GeodinvWarning, match="line 3: .* which is used, makes it"):
        read(rows[0], wrong, rows[2])


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_specfem_in_longitude_latitude_and_depth(write, crs):
    model = gi.read_velocity(write(SPECFEM), crs=crs)
    assert (model.depth_from, model.depth_km.tolist()) == ("ground", [0, 10])
    assert_allclose(model.vs_km_s[:, 0, 0], [2.9, 3.5])


def test_specfem_with_z_up_as_its_converter_words_it(write):
    said = "lon / lat / Z      # z-direction (positive up) using surface elevation"
    text = (
        SPECFEM.replace("lon / lat / depth", said).replace(" 10000", " -10000").replace("2 2 2", "2 2 2 # n")
    )
    model = gi.read_velocity(write(text))
    assert (model.depth_from, model.depth_km.tolist()) == ("sea_level", [0, 10])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (SPECFEM.replace("43 10000\n", "43 30000\n"), "header has z from 0 to 30000"),
        (SPECFEM.replace("5000 6000 2900 3500", "2900 3500 5000 6000"), "header has v[ps] from"),
        (
            cube(
                "# dataset: GeoCSV\n# global_geospatial_lat_min: 13\n# global_geospatial_lat_max: 14\n"
                "lon,lat,depth_km,vp,vs,rho"
            ),
            "geospatial_lat is stated as 13 to 14",
        ),
    ],
    ids=range(3),
)
def test_the_limits_in_a_header_are_checked_against_the_rows(write, text, doubt):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        assert np.ptp(gi.read_velocity(write(text)).depth_km) == 10

"""Hemispheres, signs and datums, wherever a table states them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import ROOT

import geodinv as gi
from geodinv.formats.notes import read_and_assumed, recorded_notes
from geodinv.formats.tables.reader import Column, parse_table

pytestmark = pytest.mark.filterwarnings("error")

CASES = ROOT / "tests/cases"
DEPTH = {"depth": Column(unit="km"), "elevation": Column(unit="km"), "vp": Column()}


def test_hemispheres_in_the_row_of_units():
    data = gi.read_gnss(CASES / "conventions/hemisphere-in-units-row/offsets.csv", sigma_m=0.005)
    assert_allclose([data.lon[0], data.lat[0], *data.displacement_m[0]], [-70.5, -25.1, -0.41, 0.022, -0.095])


SOUTH_WEST = [
    *(
        f"{titles}\n70.51,25.1"
        for titles in [
            "Lon (°W),Lat (°S)",
            "Lon_W,Lat_S",
            "Longitude W,Latitude S",
            "LonW,LatS",
            "Lon (W),Lat (S)",
            "Lon W (deg),Lat S (deg)",
            "lon_deg_west,lat_deg_south",
            "West longitude,South latitude",
            "Long. (ºW),Lat. (ºS)",
            "Lon [degrees_west],Lat [degrees S]",
            "lon (positive west),lat (south +)",
            "lon,lat\nW,S",
            "Lon_degW,Lat_degS",
            "lon,lat\nWest (deg),S (deg)",
            "lon,lat\n(deg W),(deg S)",
            "lon,lat\n# degrees west,degrees south",
            "# Longitudes are positive west; latitude: south positive\nlon,lat",
        ]
    ),
    *(
        f"lon{gap}lat\n{lon}{gap}{lat}"
        for gap in (";", " ", "\t", "   ")
        for lon, lat in [
            ("70.51W", "25.1S"),
            ("70.51 °W", "25.1 °S"),
            ("70.51° W", "25.1° S"),
            ("W70.51", "S 25.1"),
            ("W 70.51", "S 25.1"),
            ("70.51w", "25.1s"),
            ("70°30'36\"W", "25°06'00\"S"),
            ("70° 30′ 36″ W", "25° 06′ S"),
            ("70º30’36’’W", "25º6.0’S"),
            ("70:30:36W", "25:06S"),
            ("70d30m36sW", "25d06m00sS"),
            ("-70°30.6'", "−25°06'"),
        ]
    ),
    'lon,lat\n"70°30\'36""W",25 06 00 S',
    "lon;lat\n70,51 W;25,1 S",
    "lon\tlat\n70 30 36 W\t25 06 00 S",
    "Lon (°W),Lat (°S)\n70.51W,25.1S",
    "lon,E/W,lat,N/S\n70.51,W,25.1,S",
    "lon,,lat,\n70.51,W,25.1,S",
    "Longitude W Latitude S\n70.51 25.1",
    "Lon (°E/W),Lat (°N/S)\n70.51W,25.1S",
    "site lon lat\n     °W °S\nQAAA 70.51 25.1",
    "a lon b lat\nW 70.51 S 25.1",
    "lon,lat,lon_hem,lat_hem\n70.51,25.1,West,South",
    "lon,lat,hemisphere\n-70.51,25.1,S",
    "lon_deg,lon_min,lon_sec,ew,lat_d,lat_m,lat_s,ns\n70,30,36,W,25,6,0,S",
    "Longitude,,Latitude,\ndeg,min,deg,min\n-70,30.6,-25,6",
]


@pytest.mark.parametrize("text", SOUTH_WEST)
def test_every_way_to_write_west_and_south(write, text):
    assert_allclose(gi.read_points(write(text)), [[-70.51], [-25.1]])


@pytest.mark.parametrize(
    "text",
    [
        "Site Lon Lat E(mm) N(mm) U(mm)\nS01 70.5 W 25.1 S 1 2 30\nN2 0.5 E 0.1 N 4 5 60",
        "Site,Lon,E/W,Lat,N/S,E(mm),N(mm),U(mm)\nS01,70.5,W,25.1,S,1,2,30\nN2,0.5,E,0.1,N,4,5,60",
    ],
)
def test_letters_of_hemispheres_are_not_components(write, text):
    data = gi.read_gnss(write(text), sigma_m=0.01)
    assert data.stations == ("S01", "N2")
    assert_allclose(
        [data.lon, data.lat, data.displacement_m[:, 1]], [[-70.5, 0.5], [-25.1, 0.1], [0.002, 0.005]]
    )


def test_hemispheres_hold_under_columns_and_a_geographic_crs(write):
    path = write("X (°W),Y (°S)\n70.5,25.1")
    assert_allclose(gi.read_points(path, crs="EPSG:4326"), [[-70.5], [-25.1]])
    assert_allclose(gi.read_points(write("70.5 W 25.1 S"), columns=["lon", "lat"]), [[-70.5], [-25.1]])
    assert_allclose(
        gi.read_points(write("Lon_W Lat_S\n70.5 25.1"), columns=["lon", "lat"]), [[-70.5], [-25.1]]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lon,lat\n-70.5W,25.1", "line 2: lon is '-70.5W'; a minus sign contradicts west"),
        ("lon,lat (°S)\n70.5,-25.1", "line 2: lat (°S) is -25.1; a minus sign contradicts south"),
        ("lon,,lat,\n-70.5,W,25.1,S", "a minus sign contradicts west"),
        ("lon (°E),lat\n70.5W,25.1", "the header says east"),
        ("lon (°E),lat\n°W,deg\n70.5,25.1", "line 2 says west"),
        ("lon,lat\n25.1S,70.5W", "are lon and lat swapped"),
        ("lon (°S),lat\n25.1,70.5", "positive south, which lon cannot be"),
        ("lon,lat\n70.5W,25.1S\n70.6,25.2", "line 3: lon is 70.6; other rows name their hemisphere"),
        ("lon,lat\n70°75'W,25.1", "minutes and seconds below 60"),
    ],
)
def test_contradictions(write, text, cause):
    with pytest.raises(gi.InputError, match=re.escape(cause)):
        gi.read_points(write(text))


@pytest.mark.parametrize("header", ["Longitud (°W),Latitud (°S)", "Longitud,Latitud\n°W,°S"])
def test_a_header_in_another_language_keeps_its_hemispheres(write, header):
    assert_allclose(gi.read_points(write(f"{header}\n70,25"), columns=["lon", "lat"]), [[-70], [-25]])


def test_a_hemisphere_in_a_header_that_does_not_fit_is_pointed_out(write):
    path = write("# Longitud en °W y latitud\n70 25")
    with pytest.warns(gi.GeodinvWarning, match="line 1: '°W' is not applied"):
        gi.read_points(path, columns=["lon", "lat"])
    assert_allclose(gi.read_points(path, columns=["lon_W", "lat"]), [[-70], [25]])


def test_the_cure_for_signed_numbers_under_a_hemisphere(write):
    columns = ["lon (positive east)", "lat (positive south)"]
    assert_allclose(gi.read_points(write("lon (°W),lat (°S)\n-70,-1"), columns=columns), [[-70], [1]])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("lon,lat,type\n70,25,S", "'type' is not used; if it holds the hemisphere"),
        ("lon,lat,z\n°O,deg,m\n70,25,1", "'°O' under 'lon' is not understood"),
        ("# positive west\nlon,lat\n70,25", "line 1: something is positive west"),
        ("lon,,lat\n70,30,25", "if that holds minutes"),
    ],
)
def test_what_may_be_a_hemisphere_is_pointed_out(write, text, doubt):
    with pytest.warns(gi.GeodinvWarning, match=doubt):
        assert_allclose(gi.read_points(write(text)), [[70], [25]])


@pytest.mark.parametrize(
    ("header", "signs"),
    [
        ("lon,lat,West (mm),South (mm),Down (mm)", (-1, -1, -1)),
        ("lon,lat,east_mm_positive_west,N (mm),Subsidence (mm)", (-1, 1, -1)),
        ('lon,lat,E (mm),"N (mm, +ve south)",Vertical (mm; down positive)', (1, -1, -1)),
        ("lon,lat,E,N,U\n,,mm W,mm (+S),mm positive downwards", (-1, -1, -1)),
        ("lon,lat,E,N,U\ndeg,deg,mm east,mm north,mm down", (1, 1, -1)),
        ("lon,lat,East-West (mm),North-South (mm),Up-Down (mm)", (1, 1, 1)),
        (
            "# East positive, west negative. Vertical is positive down\nlon,lat,E (mm),N (mm),U (mm)",
            (1, 1, -1),
        ),
        ("# E: negative east values are westward\nlon,lat,E (mm),N (mm),U (mm)", (1, 1, 1)),
        ("# Depth is positive down\nlon,lat,E-W (mm),N-S (mm),U-D (mm)", (1, 1, 1)),
    ],
)
def test_components_that_count_west_south_or_down(write, header, signs):
    data = gi.read_gnss(write(f"{header}\n1,2,10,-20,30"), sigma_m=0.01)
    assert_allclose(data.displacement_m[0] * signs, [0.01, -0.02, 0.03])


def test_a_correlation_turns_with_its_component(write):
    data = gi.read_gnss(write("lon lat west_mm north_mm sigma_west sn corr\n1 2 10 20 1 2 0.5"))
    assert (data.correlation[0, 0], data.sigma_m[0, 0]) == (-0.5, 0.001)


@pytest.mark.parametrize(
    ("title", "name", "km", "datum"),
    [
        ("Depth(km_BSL)", "depth", 2, "sea_level"),
        ("Depth (km b.s.l.)", "depth", 2, "sea_level"),
        ("Depth (km below sea level)", "depth", 2, "sea_level"),
        ("depth_below_sea_level_m", "depth", 0.002, "sea_level"),
        ("depth_mbsl", "depth", 0.002, "sea_level"),
        ("Depth (km a.s.l.)", "depth", -2, "sea_level"),
        ("Depth (m below surface)", "depth", 0.002, "ground"),
        ("Depth [m bgl]", "depth", 0.002, "ground"),
        ("Elevation (m a.s.l.)", "elevation", 0.002, "sea_level"),
        ("Elevation (masl)", "elevation", 0.002, "sea_level"),
        ("Depth (km)", "depth", 2, None),
    ],
)
@pytest.mark.parametrize("gap", [",", " "])
def test_a_unit_with_its_datum(title, name, km, datum, gap):
    table = parse_table(f"Vp{gap}{title}\n5{gap}2", "t", DEPTH)
    assert (table.numbers(name).tolist(), table.datum(name)) == ([km], datum)


def test_a_datum_in_the_row_of_units():
    table = parse_table("Vp Depth\n(km/s) (km b.s.l.)\n5 2", "t", DEPTH)
    assert (table.numbers("depth").tolist(), table.datum("depth")) == ([2], "sea_level")


def test_a_model_in_km_below_sea_level():
    model = gi.read_velocity(CASES / "formats/depth-km-bsl/model.txt")
    assert (model.depth_km.tolist(), model.vp_km_s.shape) == ([0, 10], (2, 2, 2))
    assert_allclose(model.vp_km_s[:, 0, 0], [5, 6])


def test_a_direction_after_another_angle_is_pointed_out():
    with pytest.warns(gi.GeodinvWarning, match="the direction in '45°S' is ignored"):
        parse_table("dip,n\n45°S,1", "t", {"dip": Column(unit="deg"), "n": Column()}).numbers("dip")


def test_a_default_unit_is_recorded_as_assumed():
    with recorded_notes() as notes:
        table = parse_table("depth,elevation_m\n1,2", "t", DEPTH)
        table.numbers("depth", default_unit="km"), table.numbers("elevation")
    read, assumed = read_and_assumed(*notes.values())
    assert assumed == ("depth in km",) and "elevation from column elevation_m, in m" in read


@given(
    places=st.lists(
        st.tuples(st.integers(-6_480_000, 6_480_000), st.integers(-3_240_000, 3_240_000)),
        min_size=1,
        max_size=5,
    ),
    form=st.sampled_from(
        ["{d}°{m}'{s}\"{h}", "{h} {d}° {m:02}′ {s}″", "{d}:{m:02}:{s}{h}", "{x:.9f} {h}", "{h}{x:.9f}°"]
    ),
    gap=st.sampled_from([",", ";", "\t", " ", " | "]),
)
def test_any_place_survives_any_spelling(tmp_path_factory, places, form, gap):
    def spelt(tenths, letters):
        n = abs(tenths)
        return form.format(d=n // 36000, m=n // 600 % 60, s=n % 600 / 10, x=n / 36000, h=letters[tenths < 0])

    path = tmp_path_factory.mktemp("places") / "a"
    path.write_text(
        f"lon{gap}lat\n" + "\n".join(spelt(x, "EW") + gap + spelt(y, "NS") for x, y in places), "utf-8"
    )
    assert_allclose(
        list(zip(*gi.read_points(path), strict=True)), [(x / 36000, y / 36000) for x, y in places], atol=1e-8
    )

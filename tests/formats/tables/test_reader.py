"""The table reader, on GNSS tables: an ordinary file equals a clean one, and a doubtful one is refused."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import ROOT

import geodinv as gi
from geodinv import limits
from geodinv.formats.tables.reader import Column, parse_table

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "station,lon,lat,east_mm,north_mm,up_mm,sigma_east_mm,sigma_north_mm,sigma_up_mm\n"
ROWS = (
    "007,-13.37,42.37,5.2,-63.2,-114.1,0.8,1.0,3.6\n"
    "1E23,-13.35,42.31,11,-46.5,71.1,0.7,0.8,2.8\n"
    "NA,-13.64,42.82,-1.4,4.6,-0.4,0.6,0.7,2.5\n"
)
CLEAN = HEADER + ROWS
SPACED = ROWS.replace(",", "  ")
CELLS = [line.split(",") for line in CLEAN.splitlines()]


def joined(rows, delimiter=","):
    return "\n".join(delimiter.join(cells) for cells in rows)


def plus_minus(sign, delimiter):
    rows = [[*c[:3], *(f"{c[i]}{sign}{c[i + 3]}" for i in (3, 4, 5))] for c in CELLS[1:]]
    return joined([["Site", "Lon", "Lat", "E(mm)", "N(mm)", "U(mm)"], *rows], delimiter)


ORDINARY = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": joined([[f'"{c.replace(".", ",")}"' for c in row] for row in CELLS]),
    "tabs": CLEAN.replace(",", "\t"),
    "doubled tabs": HEADER.replace(",", "\t") + ROWS.replace(",", "\t\t"),
    "no-break spaces": CLEAN.replace(",", "\xa0"),
    "markdown": "```\n|"
    + joined([CELLS[0], ["---"] * 9, *CELLS[1:]], " | ").replace("\n", "|\n|")
    + "|\n```",
    "padding and bare separators": CLEAN.replace("\n", ",,\n").replace(",", " , ") + ",,,,\n \n",
    "titles": "Table 1. Offsets of 6 April 2009, in mm\nsep=,\n\nOffsets,,,,,,,,\n" + CLEAN,
    "a title of numbers": "2009 04 06 01 32 39.0 13.38 42.34\n" + CLEAN.replace(",", " "),
    "comments and rulers": "% a\n" + HEADER + "=====\n" + ROWS.replace("\n", "\n# 1,2,3\n", 1) + "// end",
    "remarks beside rows": HEADER.replace(",", " ") + SPACED.replace("\n", " # checked twice\n"),
    "commented header": "# made in 2009\n# Columns: " + HEADER.replace(",", " ") + ROWS,
    "header twice": HEADER + ROWS.replace("\n", "\n" + HEADER, 1),
    "total and source": CLEAN + "Total,1,2,3,4,5,6,7,8\nSource: a survey of 2009\n",
    "reversed capitals": joined([row[::-1] for row in CELLS]).upper(),
    "usual names": "Site Lon_deg Lat_deg De_mm Dn_mm Dup_mm sE sN sU\n" + SPACED,
    "units apart": "Site Lon (°E) Lat (°N) E (mm) N (mm) U (mm) σE σN σU\n" + SPACED,
    "words": "Station name,Longitude,Latitude,East offset [mm],North offset [mm],Vertical in mm,"
    "East error,North error,Vertical error\n" + ROWS,
    "units row": "site,lon,lat,e,n,u,se,sn,su\n,deg,deg,mm,mm,mm,mm,mm,mm\n" + ROWS,
    "units in cells": joined(
        [["site", "lon", "lat", "e", "n", "u", "se", "sn", "su"]]
        + [[*c[:3], *(f"{x} mm" for x in c[3:])] for c in CELLS[1:]]
    ),
    "sigma beside each": joined(
        [["site", "lon", "lat", "E mm", "±", "N mm", "±", "U mm", "sigma"]]
        + [[c[i] for i in (0, 1, 2, 3, 6, 4, 7, 5, 8)] for c in CELLS[1:]]
    ),
    "plus-minus": plus_minus(" ± ", " "),
    "typed plus-minus": plus_minus(" +/- ", ","),
    "minus signs": CLEAN.replace("-", "−"),
    "Fortran exponents": CLEAN.replace("5.2", "0.52D+01"),
    "0-360": CLEAN.replace("-13.37", "346.63").replace("-13.35", "346.65"),
    "more columns": joined([[*row, *(["a, b".join('""')] * 12)] for row in CELLS]),
    "a long name too": joined([[row[0], "name", *row[1:]] for row in CELLS]),
}


@pytest.mark.parametrize("text", ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(write, text):
    data = gi.read_gnss(write(text))
    assert data.stations == ("007", "1E23", "NA")
    numbers = np.array([row[1:] for row in CELLS[1:]], dtype=float)
    assert_allclose(np.column_stack([data.lon, data.lat]), numbers[:, :2], atol=1e-12)
    assert_allclose(np.hstack([data.displacement_m, data.sigma_m]), numbers[:, 2:] / 1e3)


@pytest.mark.parametrize(
    "name", ["**AQ**", "Monte San Angelo", '"Rome, Italy"', '"two\nlines"', "Site #3", "Ломо"]
)
@pytest.mark.parametrize("old", ["007", "NA"])
def test_no_station_name_loses_its_row(write, name, old):
    data = gi.read_gnss(write(CLEAN.replace(old, name)))
    assert len(data) == 3
    assert name.strip('"').replace("\n", " ") in data.stations


def test_names_with_spaces_between_aligned_columns(write):
    text = CLEAN.replace(",", "   ").replace("NA", "Monte San Angelo")
    assert gi.read_gnss(write(text)).stations[-1] == "Monte San Angelo"


DOUBTFUL = {
    "unit of east is not stated; set units": CLEAN.replace("_mm", ""),
    "line 3: east_mm is '1 1' at 1E23": CLEAN.replace(",11,", ",1 1,"),
    "line 3: east_mm is '1_1'": CLEAN.replace(",11,", ",1_1,"),
    "line 3: east_mm is '(11)'": CLEAN.replace(",11,", ",(11),"),
    "line 3: east_mm is 11 cm at 1E23; give every value in mm": CLEAN.replace(",11,", ",11 cm,"),
    "line 3: east_mm is 'inf'": CLEAN.replace(",11,", ",inf,"),
    "'1,100', whose ',' may mark decimals or thousands": CLEAN.replace(",11,", ',"1,100",'),
    "'1.100', whose '.'": CLEAN.replace(",", ";").replace(".", ",").replace(";11;", ";1.100;"),
    "line 2: 17 cells, but the header names 9": CLEAN.replace(".", ","),
    "line 4: 3 cells": CLEAN[: CLEAN.index("42.82") + 3],
    "line 4: 11 cells": CLEAN.replace(",", " ").replace("NA", "Monte San Angelo"),
    "line 3: 9 cells, but the header names 10": joined([[*row, "height"] for row in CELLS]).replace(
        ",11,", ","
    ),
    "line 2: lon is '#REF!'": joined([row[1:] for row in CELLS]).replace("-13.37", "#REF!"),
    "line 2: lon is empty at 007": CLEAN.replace("-13.37", ""),
    "no column lat among": CLEAN.replace(",lat,", ",where,"),
    "both 'east_mm' and 'de' could be the column east": CLEAN.replace("sigma_up_mm", "de"),
    "no header names the 9 columns above line 1": ROWS,
    "no rows of numbers": HEADER,
    "east_mm_yr is in length per year": CLEAN.replace(",east_mm", ",east_mm_yr"),
    "line 2 puts 'east_mm' in cm": HEADER + "-,-,-,cm,cm,cm,cm,cm,cm\n" + ROWS,
    "line 5 is a header unlike the first": "#" + CLEAN + "#" + CLEAN.replace("_mm", "_cm"),
    "lon and lat swapped": CLEAN.replace("42.37", "120.5"),
}


@pytest.mark.parametrize(("cause", "text"), DOUBTFUL.items(), ids=range(len(DOUBTFUL)))
def test_a_doubtful_file_is_refused_with_its_cause(write, cause, text):
    path = write(text)
    with pytest.raises(gi.InputError, match=re.escape(cause)) as error:
        gi.read_gnss(path)
    assert str(error.value).count(str(path)) == 1


def test_columns_name_a_file_without_a_usable_header(write):
    names = ["station", "lon", "lat", "east", "north", "up", "sigma_east", "sigma_north", "skip"]
    for header in ("", "a b c d f g h i j\n"):
        data = gi.read_gnss(write(header + SPACED), columns=names, units="cm", sigma_m=0.5)
        assert_allclose(data.displacement_m[0], [0.052, -0.632, -1.141])
        assert_allclose(data.sigma_m[0], [0.008, 0.01, 0.5])
    with pytest.raises(gi.InputError, match="9 cells, but columns names 8"):
        gi.read_gnss(write(SPACED), columns=names[1:], units="cm")


def test_units_must_agree_with_the_header_even_under_columns(write):
    with pytest.raises(gi.InputError, match="east_mm is in mm, but units is 'm'"):
        gi.read_gnss(write(CLEAN), units="m")
    with pytest.raises(gi.InputError, match="east is in mm, but units is 'm'"):
        gi.read_gnss(write(CLEAN), columns=HEADER.replace("_mm", "").strip().split(","), units="m")


def test_a_misspelt_or_contrary_name_in_columns_is_pointed_out(write):
    with pytest.warns(gi.GeodinvWarning, match="did you mean 'station'"):
        gi.read_gnss(write(ROWS), columns=["staton", *CELLS[0][1:]])
    with pytest.warns(gi.GeodinvWarning, match="headed 'l..' is read as l.."):
        assert gi.read_points(write("lon,lat\n1,2"), columns=["lat", "lon"])[0] == [2]


def test_points_keep_their_order_and_spelling(write):
    lon, lat = gi.read_points(write("LAT,lon\n42,13\n-5,359\n42,13"))
    assert (lon.tolist(), lat.tolist()) == ([13, 359, 13], [42, -5, 42])


@pytest.mark.parametrize("text", ["x,y\n500000,4649776.22", "UTM E (km);UTM N (km)\n500;4649,77622"])
def test_projected_points(write, text):
    # UTM zone 33 has its central meridian at 15°E, where 42°N is 4,649,776.22 m north.
    assert_allclose(gi.read_points(write(text), crs="EPSG:32633"), [[15], [42]], atol=1e-6)
    with pytest.raises(gi.InputError, match="set crs"):
        gi.read_points(write(text))


def test_kilometres_or_degrees_are_not_taken_for_metres(write):
    for text in ("x,y\n500,4649.8", "lon,lat\n15,42"):
        with pytest.raises(gi.InputError, match="too small for metres"):
            gi.read_points(write(text), crs="EPSG:32633")


@pytest.mark.parametrize("limit", ["TABLE_ROWS", "TABLE_COLUMNS", "TABLE_CELLS", "LINE_CHARACTERS"])
def test_limits(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(gi.InputError, match="limit of 3;"):
        gi.read_gnss(write(CLEAN))


@given(
    rows=st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3), min_size=1, max_size=8),
    delimiter=st.sampled_from([",", ";", "\t", " ", "|", "   ", ", "]),
    order=st.permutations("abc"),
    comma=st.booleans(),
)
def test_any_numbers_survive_any_spelling(rows, delimiter, order, comma):
    mark = "," if comma and "," not in delimiter else "."
    text = joined([order, *([f"{x:.17e}".replace(".", mark) for x in row] for row in rows)], delimiter)
    table = parse_table(text, "t", dict.fromkeys("abc", Column()))
    assert np.array_equal(np.transpose([table.numbers(name) for name in order]), rows)


LAYERS = {"bottom": Column(unit="km"), "vp": Column(), "vs": Column()}


def test_a_last_layer_deeper_than_a_bound_is_the_half_space():
    layers = gi.read_velocity(ROOT / "tests/cases/conventions/last-layer-greater-than/layers.csv")
    assert (layers.top_depth_km.tolist(), layers.vs_km_s.tolist()) == ([0, 2, 5], [2.1, 2.8, 3.6])


@pytest.mark.parametrize("bound", [">5", "> 5", ">=5", "≥ 5", "<5", "< 5", "******"])
@pytest.mark.parametrize("gap", [",", " ", "\t"])
def test_a_row_that_begins_like_a_comment_is_refused_by_its_line(bound, gap):
    table = parse_table("bottom_km,vp,vs\n2,4,2\n@,6,3\n".replace(",", gap).replace("@", bound), "t", LAYERS)
    assert table.numbers("vp").tolist() == [4, 6]
    with pytest.raises(gi.InputError, match="t, line 3: bottom_km is"):
        table.numbers("bottom")


def test_the_segment_lines_of_gmt_stay_comments(write):
    lon, _ = gi.read_points(write("lon lat\n> 1 2\n3 4\n>5\n> -Z7\n> 2 North strand\n5 6\n>\n"))
    assert lon.tolist() == [3, 5]


def test_columns_get_past_a_row_of_too_few_units(write):
    path = write("* Lon Lat E & N\n* (deg) (mm)\n1 2 30 40\n")
    with pytest.raises(gi.InputError, match="list the columns in columns and set units"):
        gi.read_gnss(path, units="mm", sigma_m=0.01)
    with pytest.warns(gi.GeodinvWarning, match="line 2: the units are not one a column"):
        data = gi.read_gnss(path, columns=["lon", "lat", "east", "north"], units="mm", sigma_m=0.01)
    assert data.values_m.tolist() == [0.03, 0.04]


def test_a_first_row_of_mostly_nan_is_a_row():
    known = dict.fromkeys("abcdefg", Column())
    assert len(parse_table("1 2 nan nan nan nan nan\n1 2 3 4 5 6 7", "t", known, columns=[*known])) == 2


def test_a_remark_that_ends_like_a_row_is_pointed_out():
    with pytest.warns(gi.GeodinvWarning, match="line 3: it is skipped as a remark"):
        parse_table("bottom_km vp vs\n2 4 2\nbelow that 8.0", "t", LAYERS)


@pytest.mark.parametrize(
    "header",
    [
        "Site,Lon,Lat,Offset (mm),,,Uncertainty (mm),,\n,,,E,N,U,E,N,U\n",
        ",Position,,Coseismic motion (mm),,,1σ,,\nSite,Lon,Lat,East,North,Up,East,North,Up\n",
        "Site,Lon,Lat,Offset,,,Sigma,,\n,,,E,N,U,E,N,U\n,deg,deg,mm,mm,mm,mm,mm,mm\n",
    ],
)
def test_a_header_of_two_lines(write, header):
    data, clean = gi.read_gnss(write(header + ROWS)), gi.read_gnss(write(CLEAN))
    assert_allclose([data.displacement_m, data.sigma_m], [clean.displacement_m, clean.sigma_m])

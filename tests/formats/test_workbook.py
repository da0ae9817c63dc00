"""Synthetic workbooks: openpyxl's own, and its XML changed to what other programs store."""

import io
import re
import zipfile
from datetime import UTC, date, datetime, time

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import geodinv as gi
from geodinv import limits
from geodinv.formats.text import read_text
from geodinv.waveforms import read_events

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["Site", "Lon", "Lat", "E (mm)", "N (mm)", "U (mm)"]
ROWS = [["007", 13.123456789012, 42.1, 10, -20, 30], ["Monte San Angelo", 13.2, 42.2, "40,5", " 50 ", None]]
SHEET = "xl/worksheets/sheet1.xml"


def book(*rows):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    return made


def saved(made, old="", new="", member=SHEET):
    made.save(whole := io.BytesIO())
    with (
        zipfile.ZipFile(whole) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as copy,
    ):
        for name in source.namelist():
            text = source.read(name).decode()
            text, count = re.subn(old, new, text) if old and name == member else (text, 1)
            assert count
            copy.writestr(name, text)
    return out.getvalue()


@pytest.fixture
def read(write):
    return lambda *made, **options: gi.read_gnss(write(saved(*made), "a.xlsx"), **{"sigma_m": 0.01} | options)


def assert_clean(data):
    assert data.stations == ("007", "Monte San Angelo")
    assert data.lon.tolist() == pytest.approx([13.123456789012, 13.2], abs=1e-13)
    assert_allclose(data.displacement_m * 1e3, [[10, -20, 30], [40.5, 50, np.nan]])


def test_titles_units_margins_and_remarks(read):
    header = [["Site", "Lon", "Lat", "E", "N", "U"], [None, "°E", "°N", "mm", "mm", "mm"]]
    rows = [["Table S1. Offsets of 6 April 2009"], [], *header, *ROWS, [], ["Source: a survey\nof 2009"]]
    made = book(*([None, None, *row] for row in rows))
    made.active.merge_cells("C1:H1")
    assert_clean(read(made))


def test_merged_titles(read):
    upper = ["Site", "Lon", "Lat", "Offset (mm)", None, None, "Sigma (mm)"]
    made = book(upper, [None] * 3 + [*"ENUENU"], *([*row, 1, 2, 3] for row in ROWS))
    for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:F1", "G1:I1"):
        made.active.merge_cells(cells)
    assert_clean(data := read(made))
    assert_allclose(data.sigma_m[0], [0.001, 0.002, 0.003])


def test_a_cell_merged_over_rows_belongs_to_each(read):
    made = book([*HEADER, "sU"], *([*row[:5], 1, 7] for row in ROWS))
    made.active.merge_cells("G2:G3")
    assert_allclose(read(made).sigma_m[:, 2], 0.007)


def test_formats_that_show_zeros_or_a_hemisphere(read):
    made = book(HEADER, [7, 70.5, -25.1, 10, 20, 30])
    for cell, shown in (("A2", "000"), ("B2", '0.00"°W"'), ("C2", '0.0"N";0.0"S"'), ("D2", "0.0")):
        made.active[cell].number_format = shown
    data = read(made)
    assert (data.stations, data.lon[0], data.lat[0]) == (("007",), -70.5, -25.1)


def test_messages_give_the_rows_of_the_sheet(read):
    with pytest.raises(gi.InputError, match=r"a\.xlsx, line 6: E \(mm\) is '2009-05-12'"):
        read(book(["Title\nof two lines"], [], HEADER, ROWS[0], [], ["B", 1, 2, date(2009, 5, 12), 4, 5]))


def test_the_only_sheet_with_a_table_is_read_and_others_can_be_hidden(read):
    made = book(["Read me"], ["Magnitude", 6.1], ["Made in 2009 from 31 sites"])
    for name in ("GNSS", "Other"):
        sheet = made.create_sheet(name)
        for row in (HEADER, *ROWS):
            sheet.append(row)
    with pytest.raises(gi.InputError, match="sheets 'GNSS', 'Other'; hide all but"):
        read(made)
    made["Other"].sheet_state = "hidden"
    assert_clean(read(made))


def test_hidden_rows_are_read_with_a_warning(read):
    made = book(HEADER, *ROWS)
    made.active.row_dimensions[3].hidden = True
    with pytest.warns(gi.GeodinvWarning, match=r"line 3: 1 hidden row\(s\) are read too"):
        assert_clean(read(made))


def test_a_formula_needs_its_stored_value(read):
    made, empty = book(HEADER, [*ROWS[0][:5], "=3*10"], ROWS[1]), "<v ?/>|<v></v>"
    assert_clean(read(made, empty, "<v>30</v>"))
    for change in ((), (empty, "<v>0</v>")):  # XlsxWriter stores 0.
        with pytest.raises(gi.InputError, match=r"line 2: U \(mm\) .* a formula with no stored value"):
            read(made, *change)
    assert_clean(read(book([*HEADER, "Total"], *([*row, "=1+1"] for row in ROWS))))


@pytest.mark.parametrize("size", ["A1:B2", "A1:XFD1048576"])
def test_false_dimensions(read, size):
    assert_clean(read(book(HEADER, *ROWS), '(?<=<dimension ref=")[^"]+', size))


def test_dates_and_times(write):
    origin = datetime(2009, 4, 6, 1, 32, 39, 400_000)
    for titles, cells in (
        (["time"], [origin]),
        (["date", "time"], [origin.date(), origin.time()]),
        (["date", "time", "sec"], [datetime(2009, 4, 6), time(1, 32), 39.4]),
    ):
        made = book(["event", *titles, "lon", "lat", "depth_km"], ["a", *cells, 13, 42, 9])
        assert read_events(write(saved(made)))[0].time == origin.replace(tzinfo=UTC)


def test_other_readers_take_a_workbook(write):
    layers = book(["Bottom depth (km)", "Vp", "Vs", "rho"], [2, 3.8, 2.1, 2300], [">2", 6.2, 3.6, 2750])
    assert gi.read_velocity(write(saved(layers), "a.xlsx")).top_depth_km.tolist() == [0, 2]
    assert gi.read_points(write(saved(book(["lon lat"], ["1 2"], ["3 4"]))))[0].tolist() == [1, 3]
    assert gi.read_points(write(saved(book(["#", "lon", "lat"], [1, 5, 6]))))[0].tolist() == [5]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("^", '<!DOCTYPE a [<!ENTITY b "c">]>'), "DOCTYPE"),
        (("^", '<!DOCTYPE a [<!ENTITY b "c">]>', "xl/styles.xml"), "DOCTYPE"),
        (('<row r="3"', '<row r="999999999"'), "rows are more than the limit"),
        (('<row r="3"', '<row r="1"'), "out of order"),
        (('r="E3"', 'r="XFD3"'), "columns are more than the limit"),
        (("</sheetData>.*", ""), "damaged"),
    ],
)
def test_bad_workbook(read, change, cause):
    with pytest.raises(gi.InputError, match=cause):
        read(book(HEADER, *ROWS), *change)


@pytest.mark.parametrize(
    ("limit", "size"), [("TEXT_BYTES", 10_000), ("XML_ELEMENTS", 50), ("TABLE_CELLS", 9)]
)
def test_limits(read, monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(gi.InputError, match=f"limit of {size:,}"):
        read(book(HEADER, *ROWS))


@pytest.mark.parametrize(
    ("member", "cause"), [("content.xml", r"\.ods"), ("xl/workbook.bin", "xlsb"), ("a.csv", "unpack")]
)
def test_other_archives_are_named(tmp_path, member, cause):
    with zipfile.ZipFile(tmp_path / "a", "w") as archive:
        archive.writestr(member, "1")
    with pytest.raises(gi.InputError, match=cause):
        read_text(tmp_path / "a")


def test_an_old_workbook_is_named(write):
    with pytest.raises(gi.InputError, match=r"\.xls\b.* save the sheet as CSV"):
        read_text(write(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"))


@given(st.floats(-90, 90))
def test_every_digit_that_is_stored_is_read(tmp_path_factory, lat):
    path = tmp_path_factory.mktemp("book") / "a.xlsx"
    path.write_bytes(saved(book(["lon", "lat"], [1, 77]), "<v>77<", f"<v>{lat:.16E}<"))
    assert gi.read_points(path)[1].tolist() == [lat]


@given(st.integers(0, 900), st.integers(0, 9), st.sampled_from(['"', "<", "9", "-1", "</c>", "<f>", "é", ""]))
@pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")
def test_a_damaged_sheet_is_read_or_refused(tmp_path_factory, start, length, piece):
    path = tmp_path_factory.mktemp("book") / "a.xlsx"
    path.write_bytes(saved(book(HEADER, *ROWS), f"^(.{{{start + 300}}}).{{{length}}}", rf"\g<1>{piece}"))
    try:
        assert len(gi.read_gnss(path, sigma_m=0.01)) <= 2
    except gi.InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)


def test_a_dem_and_offsets_from_the_field_come_from_a_workbook_too(tmp_path):
    import openpyxl

    def book(name, rows):
        made = openpyxl.Workbook()
        for row in rows:
            made.active.append(row)
        made.save(tmp_path / name)
        return tmp_path / name

    nodes = [["lon", "lat", "height_m"], *([x, y, 100 * x + y] for x in (1, 2) for y in (3, 4))]
    assert gi.read_dem(book("dem.xlsx", nodes)).height_m.tolist() == [[103, 203], [104, 204]]
    field = book("field.xlsx", [["Site", "Lon (°W)", "Lat", "Right-lateral (cm)"], ["A", 122.3, 38.2, 40]])
    offsets = gi.read_field_offsets(field, sigma_m=0.05)
    assert (offsets.lon[0], offsets.values_m[0]) == (-122.3, -0.4)

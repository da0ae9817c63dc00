"""Outlines and mapped traces, from files that GDAL wrote and from synthetic ones."""

import io
import json
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import geodinv as gi
from geodinv import limits
from geodinv.formats.notes import recorded_notes
from geodinv.interferograms.outlines import within_ring

GDAL = Path(__file__).with_name("written_by_gdal")
LINES = [[[20.0, 40.0], [20.1, 40.08]], [[20.1, 40.08], [20.22, 40.13]], [[20.1, 40.08], [20.12, 40.16]]]
FAULT = {"rake": -90, "bottom_depth_km": 8}


def zipped(folder, name, files):
    with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, f"layer/{file.name}")
    return folder / name


def geojson(lines, properties=None):
    features = [
        {"type": "Feature", "properties": said, "geometry": {"type": "LineString", "coordinates": line}}
        for line, said in zip(lines, properties or [None] * len(lines), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.fixture(params=["geojson", "gmt", "kml", "shp", "kmz", "zip"])
def trace(request, tmp_path):
    if request.param == "kmz":
        return zipped(tmp_path, "trace.kmz", [GDAL / "trace.kml"])
    if request.param == "zip":
        return zipped(tmp_path, "trace.zip", [GDAL / f"trace.{end}" for end in ("shp", "shx", "dbf", "prj")])
    return GDAL / f"trace.{request.param}"


def test_every_format_gives_the_same_lines_in_degrees(trace):
    assert np.allclose(gi.read_outlines(trace), LINES, rtol=0, atol=1e-7)


def test_every_format_gives_names_dips_and_sides(trace):
    fault = gi.read_fault_trace(trace, parts="main | STRAND", **FAULT)
    patches = fault.outline(fault.frame, gi.Earth())
    assert np.allclose(patches.dip, 60, atol=0.1)
    assert np.allclose(patches.strike, [44, 62], atol=1)
    assert gi.read_fault_trace(trace, parts=[3], **FAULT).dip == 80


def test_a_branch_is_not_taken_for_part_of_one_strand(trace):
    with pytest.raises(gi.InputError, match=r"set parts|doubles back"):
        fault = gi.read_fault_trace(trace, **FAULT)
        fault.outline(fault.frame, gi.Earth())


@pytest.mark.parametrize("suffix", ["gmt", "kml", "shp"])
def test_a_hole_is_no_part_of_its_polygon(suffix):
    (ring,) = gi.read_outlines(GDAL / f"mask.{suffix}")
    inside = within_ring((100, 100), 100 * (np.vstack([ring, ring[:1]]) - (20, 40)) - 0.4)
    assert inside.mean() == pytest.approx(1 - 0.02, abs=0.002)
    assert not inside[55, 45]


def test_a_line_as_gdal_exports_it_for_gmt():
    (line,) = gi.read_outlines(ROOT / "tests/cases/formats/ogr-gmt-trace/trace.gmt")
    assert line.tolist() == [[20.00, 40.00], [20.10, 40.08], [20.22, 40.13]]


@pytest.mark.parametrize(
    "text",
    [
        "20 40\n20.1 40.08\n> next\n21 41\n21.1 41\n",
        "# along the long ridge\n20 40\n20.1 40.08\nNaN NaN\n21 41\n21.1 41\n",
        "# lat lon\n40 20\n40.08 20.1\n>\n41 21\n41 21.1\n",
        "strand,lat,lon\na,40,20\na,40.08,20.1\nb,41,21\nb,41,21.1\n",
    ],
)
def test_tables_of_vertices(write, text):
    assert np.array_equal(gi.read_outlines(write(text)), [[[20, 40], [20.1, 40.08]], [[21, 41], [21.1, 41]]])


def test_a_shapefile_without_its_map_needs_crs(tmp_path):
    shutil.copy(GDAL / "trace.shp", tmp_path)
    with pytest.raises(gi.InputError, match=r"trace\.shp: .* not in degrees.*set crs"):
        gi.read_outlines(tmp_path / "trace.shp")
    assert np.allclose(gi.read_outlines(tmp_path / "trace.shp", crs="EPSG:32634"), LINES)


def test_a_map_that_no_one_stated_is_recorded_as_assumed(write):
    with recorded_notes() as notes:
        gi.read_outlines(path := write("20 40\n21 41\n"))
        gi.read_outlines(GDAL / "trace.gmt")
    assert "assumed: coordinates are WGS84 degrees" in notes[path]
    assert "coordinates in EPSG:32634" in notes[GDAL / "trace.gmt"]


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ('<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>', "DOCTYPE"),
        ("<kml><NetworkLink/></kml>", "links to other files"),
        ("<gpx><trk/></gpx>", "'gpx', and not KML"),
        ("<kml><Placemark><Point/></Placemark></kml>", "only 1 point"),
        (
            "<kml><Placemark><LineString><coordinates>20;40</coordinates></LineString></Placemark></kml>",
            "20;40",
        ),
        ("SQLite format 3\0", "GeoPackage"),
    ],
)
def test_refusals_name_what_they_saw(write, text, cure):
    with pytest.raises(gi.InputError, match=cure):
        gi.read_outlines(write(text, "lines.dat"))


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 900)
    with pytest.raises(gi.InputError, match="unpacked bytes are more than the limit"):
        gi.read_outlines(zipped(tmp_path, "trace.kmz", [GDAL / "trace.kml"]))


vertex = st.tuples(st.floats(-180, 180), st.floats(-90, 90)).map(lambda v: [round(x, 6) for x in v])


@given(
    st.lists(st.lists(vertex, min_size=2, max_size=6, unique_by=tuple), min_size=1, max_size=4), st.booleans()
)
def test_any_lines_come_back_from_kml_and_from_gmt(tmp_path_factory, lines, as_kml):
    marks = (" \n".join(f"{x}, {y},0" for x, y in line) for line in lines)
    kml = "".join(
        f"<Placemark><LineString><coordinates>{m}</coordinates></LineString></Placemark>" for m in marks
    )
    gmt = "".join("> -W1p\n" + "".join(f"{x:.6f}\t{y:.6f}\n" for x, y in line) for line in lines)
    path = tmp_path_factory.mktemp("lines") / "lines.txt"
    path.write_text(f"<kml>{kml}</kml>" if as_kml else gmt)
    assert [line.tolist() for line in gi.read_outlines(path)] == lines


@pytest.mark.parametrize(
    "name", ["trace.geojson", "trace.gmt", "trace.kml", "trace.shp", "trace.dbf", "t.zip"]
)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, name):
    shutil.copytree(GDAL, tmp_path, dirs_exist_ok=True)
    zipped(tmp_path, "t.zip", sorted(GDAL.glob("trace.[sdp]*")))
    path, random, refused = tmp_path / name, np.random.default_rng(0), 0
    whole = path.read_bytes()
    for _ in range(60):
        damaged = io.BytesIO(whole[: random.integers(len(whole))] if random.random() < 0.2 else whole)
        damaged.seek(random.integers(len(whole)))
        damaged.write(random.bytes(random.integers(1, 5)))
        path.write_bytes(damaged.getvalue())
        try:
            with warnings.catch_warnings(action="ignore"):
                gi.read_fault_trace(path, parts=[1, 2], **FAULT)
        except gi.InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            refused += 1
    assert refused > 5


@given(st.permutations(range(5)), st.lists(st.booleans(), min_size=5, max_size=5))
def test_lines_are_joined_in_any_order_and_direction(tmp_path_factory, order, turned):
    whole = [[20 + n / 50, 40 + np.sin(n / 3) / 50] for n in range(11)]
    path = tmp_path_factory.mktemp("parts") / "parts.geojson"
    path.write_text(geojson([whole[2 * n : 2 * n + 3][:: -1 if turned[n] else 1] for n in order]))
    fault = gi.read_fault_trace(path, dip=50, dips_toward="S", **FAULT)
    steps = np.diff(fault.trace[:, 0])
    assert (steps >= 0).all() or (steps <= 0).all()
    assert (fault.outline(fault.frame, gi.Earth()).normal[:, 1] < 0).all()


def test_dips_of_the_attributes_change_along_the_fault(write):
    said = [{"average_dip": "(40,30,50)", "dip_dir": "S"}, {"average_dip": "(70,,)", "dip_dir": "S"}]
    path = write(geojson([[[20, 40], [20.2, 40]], [[20.2, 40], [20.4, 40]]], said), "gem.geojson")
    fault = gi.read_fault_trace(path, **FAULT)
    patches = fault.outline(fault.frame, gi.Earth())
    east = patches.centre[:, 0]
    assert np.allclose(patches.dip[east < -11e3], 40, atol=1) and np.allclose(
        patches.dip[east > 11e3], 70, atol=1
    )
    with pytest.warns(gi.GeodinvWarning, match="against dips_toward"):
        gi.read_fault_trace(path, dips_toward="N", **FAULT)


def test_lines_that_dip_to_both_sides_pass_through_the_vertical(write):
    said = [{"dip": 60, "dip_dir": "S"}, {"dip": 70, "dip_dir": "N"}]
    path = write(geojson([[[20, 40], [20.2, 40]], [[20.2, 40], [20.4, 40]]], said), "both.geojson")
    with pytest.raises(gi.InputError, match="both sides; set dips_toward"):
        gi.read_fault_trace(path, **FAULT)
    assert [entry["dip"] for entry in gi.read_fault_trace(path, dips_toward="S", **FAULT).dip] == [60, 110]


@pytest.mark.parametrize("longest", [[[20.1, 40], [20.4, 40]], [[20.4, 40], [20.1, 40]]])
@pytest.mark.parametrize(("first", "start"), [([[20, 40], [20.1, 40]], 20), ([[20.1, 40], [20, 40]], 20.4)])
def test_joined_lines_run_as_the_first_does(write, first, longest, start):
    path = write(geojson([first, longest]), "two.geojson")
    assert gi.read_fault_trace(path, dip=90, rake=180, bottom_depth_km=9).trace[0, 0] == start


def test_a_wide_gap_between_lines_is_spoken_of(write):
    path = write(geojson([[[20, 40], [20.2, 40]], [[20.23, 40], [20.4, 40]]]), "gap.geojson")
    with pytest.warns(gi.GeodinvWarning, match=r"bridges a gap of 2\.56 km"):
        gi.read_fault_trace(path, dip=90, rake=180, bottom_depth_km=9)

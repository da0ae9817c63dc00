"""The formats of SRCMOD, the USGS, Coulomb and SPECFEM, in files built as their producers write them."""

import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import relative_error
from support.slip import angles, case, cells, facts, moved, on_plane, rings, sizes_km, whole

import geodinv as gi

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*holds point sources")


def fsp(dip=40.0, places=None, row="1.0 70", names="SLIP RAKE"):
    """As the USGS writes it, with no cosine in X."""
    lon, lat, depth = on_plane(-2, 3, dip=dip)
    lines = [
        f"% Loc  : LAT = {lat}  LON = {lon}  DEP = {depth}",
        "% Size : LEN = 12 km  WID = 6 km  Mw = 6.16  Mo = 2.16e+18 Nm",
        f"% Mech : STRK = 30 DIP = {dip} RAKE = 70  Htop = 1 km",
        "% Rupt : HypX = 4 km  Hypz = 3 km",
        "% Invs : Nx = 4  Nz = 3",
        "% Invs : Dx = 3 km  Dz = 2 km",
        "% Nsbfs = 12 subfaults",
        "% X,Y,Z coordinates in km; SLIP in m",
        "% Coordinates are given for center of each subfault or segment: |'|",
        f"% LAT LON X==EW Y==NS Z {names}",
    ]
    for x, y, z in places or cells(dip=dip):
        lines.append(f"{y:9.4f} {x:9.4f} {(x - lon) * 111.11:9.4f} {(y - lat) * 111.11:9.4f} {z:9.4f} {row}")
    return "\n".join(lines) + "\n"


def assert_is_the_plane(path, expected=None):
    model = gi.read_slip_model(path)
    assert relative_error(moved(model), moved(expected or whole())) < 3e-3
    return model


def test_the_line_of_columns_needs_no_percent_sign():
    model = gi.read_slip_model(case("formats/fsp-bare-column-line/model.fsp"))
    assert sizes_km(model) == pytest.approx(np.full((8, 2), 5), abs=1e-3)
    assert (model.slip_m.tolist(), model.moment_nm.sum()) == ([1] * 8, pytest.approx(6e18))


@pytest.mark.parametrize(
    "text",
    [
        fsp(),
        fsp().replace("Nsbfs = 12", "Nsbfs = 4"),
        fsp(row="100 70").replace("SLIP in m", "SLIP in cm"),
        fsp().replace("2.16e+18 Nm", "2.16e+25 dyne-cm"),
        fsp(row="1 70 1.8e24", names="SLIP RAKE SF_MOMENT"),
        fsp(row="1 −290").replace(" = ", "\xa0=\xa0").replace("2.16e+18", "2.16D+18"),
        fsp(row="1.0-290", names="SLIP RAKE"),
        fsp(row="1 999 0", names="SLIP RAKE OPENING"),
        fsp(row="1 0.5 60 0.5 80", names="SLIP TW1 rkTW1 TW2 rkTW2").replace("RAKE = 70", "RAKE = -99"),
    ],
    ids=range(9),
)
def test_an_fsp_is_read_in_the_units_and_columns_that_it_states(write, text):
    assert assert_is_the_plane(write(text, "a.txt")).moment_nm.sum() == pytest.approx(2.16e18)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (fsp().replace("DIP = 40", "DIP = 60"), "positions make a plane of strike 30 and dip 40"),
        (fsp().replace("LON = ", "LON = 21 "), "X==EW and Y==NS put patches up to"),
        (fsp().replace("WID = 6", "WID = 12"), "cover 50% of the stated"),
        (fsp().replace("Nz = 3", "Nz = 4"), "Nx is 4 and Nz 4"),
        (fsp().replace("Mw = 6.16", "Mw = 7"), "Mo makes Mw 6.16"),
        (fsp(row="1 70 1e17", names="SLIP RAKE SF_MOMENT"), r"add up to 1.2e\+18"),
        (fsp(row="0.01 70"), r"rigidity of 3e\+03 GPa"),
        (fsp(row="1", names="SLIP").replace("RAKE = 70", "RAKE = -99"), "means that it varies"),
    ],
    ids=range(8),
)
def test_what_an_fsp_says_twice_must_agree(write, text, message):
    with pytest.warns(gi.GeodinvWarning, match=message):
        gi.read_slip_model(write(text, "a.fsp"))


def test_stacked_patches_are_placed_by_what_else_the_file_says_or_refused(write):
    with pytest.raises(gi.InputError, match="8 patches coincide at 2 places"):
        gi.read_slip_model(case("conventions/fsp-stacked-patches/stacked.fsp"))
    stacked = fsp(places=[(20, 40, depth) for *_, depth in cells()])
    with pytest.warns(gi.GeodinvWarning, match="placed by the header's plane"):
        assert_is_the_plane(write(stacked, "a.fsp"))
    with pytest.raises(gi.InputError, match="does not fix their plane"):
        gi.read_slip_model(write(stacked.replace("Hypz = 3", "Hypz = 6"), "a.fsp"))
    bare = case("formats/fsp-bare-column-line/model.fsp")
    with pytest.warns(gi.GeodinvWarning, match="placed by X==EW and Y==NS"):
        model = gi.read_slip_model(write(re.sub(r"(?m)^ \d\S+ \S+", "40 20", bare.read_text()), "a.fsp"))
    assert moved(model, [20.0], [40.0])[0] == pytest.approx([-0.209, 0, 0.418], abs=1e-3)


def param(dip, extra=("", "")):
    corners = [on_plane(*at, dip=dip) for at in ((-6, 0), (6, 0), (6, 6), (-6, 6), (-6, 0))]
    return (
        "#Total number of fault_segments= 1\n"
        "#Fault_segment = 1 nx(Along-strike)= 4 Dx = 3km ny(downdip)= 3 Dy = 2km\n#Lon. Lat. Depth\n"
        + "".join(f"{lon} {lat} {depth}\n" for lon, lat, depth in corners)
        + f"#Lat. Lon. depth slip rake strike dip{extra[0]}\n"
        + "".join(f"{lat} {lon} {depth} 100 70 30 {dip}{extra[1]}\n" for lon, lat, depth in cells(dip=dip))
    )


def coulomb(row, title="rt.lat reverse"):
    text = case("formats/coulomb-shear-normal-title/fault.inp").read_text().partition("     Grid")[0]
    text = text.replace("shear    normal", title).replace("0.0 -10.0 0.0 10.0 100 1.0 0.0 90.0 0.0 10.0", row)
    return text + "Map info\n3 --- zero lon = 20\n6 --- zero lat = 40\n"


def test_dips_past_90_in_every_format(write):
    bottom = 1 + 6 * np.sin(np.radians(120))
    for text in (fsp(120), param(120), coulomb(f"-3 -5.196 3 5.196 100 70 1 120 1 {bottom}", "rake netslip")):
        model = assert_is_the_plane(write(text, "a.txt"), whole(210, 60, -70))
        assert angles(model)[0] == pytest.approx([210, 60, -70], abs=0.1)


def test_an_opening_is_refused_in_every_format(write):
    openings = (
        fsp(row="1 0.2", names="SLIP TENSILE"),
        param(40, (" opening", " 3")),
        coulomb("0 0 0 9 200 1 1 90 0 9"),
    )
    for text in openings:
        with pytest.raises(gi.InputError, match=r"opening.* not modelled"):
            gi.read_slip_model(write(text, "a.txt"))


@pytest.mark.parametrize(("row", "rake"), [("200 1 0", 180), ("300 0 1", 90)])
def test_coulomb_s_tensile_kodes_are_read_where_nothing_opens(write, row, rake):
    model = gi.read_slip_model(write(coulomb(f"0 0 0 9 {row} 60 0 9"), "a.inp"))
    assert (model.slip_m[0], model.rake[0]) == (1, rake)


def test_coulomb_reads_any_title_without_rake_as_right_lateral_and_reverse(write):
    path = case("formats/coulomb-shear-normal-title/fault.inp")
    model = gi.read_slip_model(path)
    assert (model.slip_m.tolist(), model.rake.tolist()) == ([1], [180])
    assert "right-lateral and reverse" in facts(path)[1]
    with pytest.warns(gi.GeodinvWarning, match="titled 'lt.lat normal', but Coulomb reads"):
        assert gi.read_slip_model(write(coulomb("0 0 0 9 100 1 0 90 0 9", "lt.lat normal"))).rake == [180]


def test_coulomb_stretches_its_grid_over_the_limits_of_its_map(write):
    path = case("conventions/coulomb-map-limits/fault.inp")
    with pytest.warns(gi.GeodinvWarning, match="up to 2 km.*remove them to use the zero"):
        assert gi.read_slip_model(path).corners[0].mean(axis=0) == pytest.approx([13, 41.982, 5], abs=1e-4)
    without = write(re.sub(r".*m(in|ax)\. l.*\n", "", path.read_text()), "a.inp")
    assert gi.read_slip_model(without).corners[0].mean(axis=0) == pytest.approx([13, 42, 5], abs=1e-4)
    # The last node is at 51, where a whole number of steps ends.
    uneven = re.sub(r"(y-increment =).*", r"\1 9", re.sub(".*zero l.*\n", "", path.read_text()))
    lat = gi.read_slip_model(write(uneven, "a.inp")).corners[0, :, 1].mean()
    assert lat == pytest.approx(41.55 + 0.9 * 48 / 99, abs=1e-4)


def test_coulomb_finds_the_count_in_the_sixth_word_and_each_value_after_45_characters(tmp_path):
    model = gi.read_slip_model(case("conventions/coulomb-thousand-patches/patches.csv"))
    gi.write_slip_model(model, tmp_path / "out.inp", earth=gi.Earth())
    lines = (tmp_path / "out.inp").read_text().splitlines()
    assert "#fixed= 1000" in lines[2]
    assert lines[2].split()[5] == "1000"
    assert max(len(line.split()) for line in lines[:2]) <= 15
    assert {len(line.split()) for line in lines[13:1013]} == {12}
    assert all(float(line.lstrip()[45:]) == float(line.split()[-1]) for line in lines[1013:] if "=" in line)
    assert len(gi.read_slip_model(tmp_path / "out.inp")) == 1000


@pytest.mark.parametrize("suffix", ["fsp", "param", "inp", "srf", "cmt"])
def test_no_written_fields_run_together(tmp_path, suffix):
    corners = rings(lon=-179.0, lat=-60.0, top_km=600.0, length_km=300, width_km=50)
    model = gi.SlipModel(
        corners, slip_m=np.full(12, -99.0), rake=np.full(12, -179.0), moment_nm=np.full(12, 1e23)
    )
    gi.write_slip_model(model, tmp_path / f"a.{suffix}")
    assert not re.search(r"\d-\d|\.\d+\.", (tmp_path / f"a.{suffix}").read_text())


def cmtsolution(planes, axes, per_nm=1e7):
    """The tensors of Aki and Richards (box 4.4), on the axes north, east, down or up, south, east."""
    lines = []
    for plane, rake, grid in planes:
        (s, d, r), sin, cos = np.radians([plane["strike"], plane["dip"], rake]), np.sin, np.cos
        xx = -sin(d) * cos(r) * sin(2 * s) - sin(2 * d) * sin(r) * sin(s) ** 2
        yy = sin(d) * cos(r) * sin(2 * s) - sin(2 * d) * sin(r) * cos(s) ** 2
        xy = sin(d) * cos(r) * cos(2 * s) + sin(2 * d) * sin(r) * sin(2 * s) / 2
        xz = -cos(d) * cos(r) * cos(s) - cos(2 * d) * sin(r) * sin(s)
        yz = -cos(d) * cos(r) * sin(s) + cos(2 * d) * sin(r) * cos(s)
        tensor = (xx, yy, -xx - yy, xy, xz, yz) if axes == "ned" else (-xx - yy, xx, yy, xz, -yz, -xy)
        for lon, lat, depth in cells(**grid, **plane):
            lines += [" PDE 2030 1 1 0 0 0.00 40.0 20.0 10.0 0.0 6.2 NOWHERE", f"latitude: {lat:.4f}"]
            lines += [f"longitude: {lon:.4f}", f"depth: {depth:.4f}"]
            names = ("rr", "tt", "pp", "rt", "rp", "tp")
            lines += [
                f"M{name}: {2e17 * per_nm * value:.6e}" for name, value in zip(names, tensor, strict=True)
            ]
    return "\n".join(lines) + "\n"


def test_the_case_of_tensors_on_other_axes():
    with pytest.warns(gi.GeodinvWarning, match="read as north, east, down"):
        model = gi.read_slip_model(case("conventions/cmtsolution-other-axes/CMTSOLUTION"))
    assert angles(model) == pytest.approx(np.tile([0, 20, 90], (9, 1)), abs=0.01)


@pytest.mark.parametrize("axes", ["ned", "use"])
@pytest.mark.parametrize(("strike", "dip", "rake", "digits"), [(155, 50, -90, 2), (290, 1.5, 95, 4)])
def test_rounded_places_or_a_gentle_dip_do_not_hide_the_axes(write, strike, dip, rake, digits, axes):
    text = cmtsolution([({"strike": strike, "dip": dip}, rake, {"columns": 10, "rows": 6})], axes)
    text = re.sub(r"(?<=itude: ).*", lambda degrees: f"{float(degrees[0]):.{digits}f}", text)
    with warnings.catch_warnings(action="ignore"):
        model = gi.read_slip_model(write(text, "CMTSOLUTION"))
    assert angles(model)[0] == pytest.approx([strike, dip, rake], abs=0.2)


@settings(max_examples=40)
@given(
    strike=st.integers(10, 80),
    dip=st.integers(10, 85),
    rake=st.integers(-170, 170),
    axes=st.sampled_from(["ned", "use"]),
)
def test_the_plane_of_the_sources_tells_the_axes_of_their_tensors(write, strike, dip, rake, axes):
    planes = [
        ({"strike": strike, "dip": dip}, rake, {}),
        ({"strike": strike + 170, "dip": 50, "lon": 20.4}, 30, {}),
    ]
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = gi.read_slip_model(write(cmtsolution(planes, axes), "CMTSOLUTION"))
    assert angles(model)[[0, -1]] == pytest.approx(
        np.array([[strike, dip, rake], [strike + 170, 50, 30]]), abs=0.1
    )
    assert len(caught) == 1 + (axes == "ned")


def test_tensors_that_fit_on_no_axes_or_are_in_newton_metres(write):
    planes = [({"strike": 30, "dip": 40}, 70, {})]
    with pytest.warns(gi.GeodinvWarning, match="neither nodal plane fits the plane on which"):
        gi.read_slip_model(write(cmtsolution(planes, "use").replace("longitude: ", "longitude: -")))
    with pytest.warns(gi.GeodinvWarning, match="as if they were in N m"):
        gi.read_slip_model(write(cmtsolution(planes, "use", per_nm=1)))


def test_the_keys_of_specfem_cartesian(write):
    path = case("formats/specfem-latorutm/CMTSOLUTION")
    model = gi.read_slip_model(path)
    assert (*model.corners[0].mean(axis=0), *model.moment_nm) == pytest.approx((13, 42, 10, 1e18), rel=1e-5)
    with pytest.raises(gi.InputError, match="metres on a map"):
        gi.read_slip_model(write(path.read_text().replace("42.0\n", "4651000.0 ! UTM\n")))

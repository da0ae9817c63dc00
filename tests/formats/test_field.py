"""Synthetic offsets across a trace: their tables, and what they measure."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geodinv as gi

FRAME = gi.Frame(20.0, 40.0)
NORTH = np.linspace(-12e3, 12e3, 97)
TRACE = np.column_stack(FRAME.to_geographic(np.column_stack([1200 * np.sin(NORTH / 4e3), NORTH])))
FAULT = gi.TracedFault(trace=TRACE, dip=60, dips_toward="E", rake=-90, bottom_depth_km=8)


def sites(offset_m, lon=TRACE[8:-8:8, 0], lat=TRACE[8:-8:8, 1], **given):
    offset = np.broadcast_to(offset_m, (len(lon), 3))
    return gi.FieldOffsets(
        name="field",
        lon=lon,
        lat=lat,
        names=range(len(lon)),
        offset_m=offset,
        sigma_m=0 * offset + 0.02,
        **given,
    )


@pytest.mark.parametrize(
    ("titles", "cells", "offset", "toward"),
    [
        ("right_lateral_cm,normal_throw_cm", "30,50", [-0.3, np.nan, -0.5], None),
        ("Sinistral offset (m),Shortening (m)", "0.3,0.1", [0.3, -0.1, np.nan], None),
        ("Lateral (m),Sense", "0.3,Right-lateral", [-0.3, np.nan, np.nan], None),
        ("left_lateral_m,right_lateral_m", "0,0.3", [-0.3, np.nan, np.nan], None),
        ("Vertical separation (m),Upthrown side", "0.5,north-east", [np.nan, np.nan, 0.5], 45),
        ("throw_m,down_side", "0.5,W side", [np.nan, np.nan, 0.5], 90),
        ("throw_m,up_side", "0.5,W side down", [np.nan, np.nan, 0.5], 90),
        ("throw_m,down_side", "0.5,west-side-up", [np.nan, np.nan, 0.5], 270),
        ("throw_m,up_side", "0.5,down to the SW", [np.nan, np.nan, 0.5], 45),
        ("throw_m,up_side,down_side", "0.5,E,W", [np.nan, np.nan, 0.5], 90),
        ("normal_throw_m,up_side", "0.5,E", [np.nan, np.nan, 0.5], 90),
        ("normal_throw_m,up_side", "0.5,", [np.nan, np.nan, -0.5], None),
        ("right_lateral_m,sense", "-0.3,left", [0.3, np.nan, np.nan], None),
    ],
)
def test_the_sense_comes_from_the_title_or_from_words(write, titles, cells, offset, toward):
    field = gi.read_field_offsets(write(f"site,lon,lat,{titles}\n007,20,40,{cells}\n"), sigma_m=0.05)
    assert field.names == ("007",)
    assert np.allclose(field.offset_m, [offset], equal_nan=True)
    assert (None if field.up_toward is None else field.up_toward[0]) == toward


def test_sigmas_come_from_columns_or_cells(write):
    text = "lon,lat,dextral_cm,normal_throw_cm,throw_error_cm\n20,40,30 ± 4,50,7\n20,40.1,,60,8\n"
    assert np.allclose(gi.read_field_offsets(write(text)).row_sigma_m, [0.04, 0.07, 0.08])


@pytest.mark.parametrize(
    ("titles", "cells", "cure"),
    [
        ("lateral_m", "0.3", "name the column right_lateral or left_lateral"),
        ("throw_m", "0.3", "normal_throw or reverse_throw, or add a column up_side"),
        ("heave_m", "0.3", "extension or shortening"),
        ("net_slip_m", "0.3", "split a net slip"),
        ("lateral_m,sense", "0.3,oblique", 'line 2.*write "right" or "left"'),
        ("lateral_m,sense", "-0.3,left", "line 2.*its size alone"),
        ("throw_m,up_side", "0.3,uphill", "line 2.*no direction"),
        ("throw_m,up_side", "0.3,", "line 2.*give the side of that throw"),
        ("throw_m,up_side,down_side", "0.3,E,E", "line 2.*both up and down"),
        ("right_lateral_m,sense", "0.3,left", "line 2.*says the opposite"),
        ("left_lateral_m,right_lateral_m", "0.2,0.3", "line 2.*one lateral a row"),
        ("right_lateral", "30", "unit of right_lateral is not stated"),
    ],
)
def test_no_sense_or_unit_is_guessed(write, titles, cells, cure):
    with pytest.raises(gi.InputError, match=cure):
        gi.read_field_offsets(write(f"lon,lat,{titles}\n20,40,{cells}\n"), sigma_m=0.05)


@pytest.mark.parametrize("title", ["throw_height_m", "dip_slip", "aperture_m"])
def test_a_column_that_may_be_an_offset_is_not_dropped_in_silence(write, title):
    path = write(f"lon,lat,right_lateral,{title},elevation_m,offset_feature\n20,40,1,2,300,fence\n")
    with pytest.warns(gi.GeodinvWarning, match=f": '{title}' went unused"):
        gi.read_field_offsets(path, units="m", sigma_m=0.05)


@pytest.mark.filterwarnings("ignore:the data are too few")
def test_a_fault_without_a_hanging_wall_takes_only_throws_that_name_their_side():
    upright = replace(FAULT, dip=90, dips_toward=None, rake=(-60, 60), patch_km=8)
    throws = sites([np.nan, np.nan, 0.5])
    with pytest.raises(gi.InputError, match="set its dips_toward, or give each throw its up_side"):
        gi.invert(gi.HalfSpace(gi.Earth(), upright, throws), smoothing=1.0)
    east_up = replace(throws, up_toward=np.full(len(throws), 90.0))
    for trace in (TRACE, TRACE[::-1]):
        greens = gi.HalfSpace(gi.Earth(), replace(upright, trace=trace), east_up)
        slip = gi.invert(greens, smoothing=1.0).slip_model
        assert gi.forward(gi.HalfSpace(gi.Earth(), slip), [20.03], [40.0])[0, 2] > 0.05


@given(st.floats(20, 160), st.floats(-180, 180), st.floats(0, 360))
def test_a_row_is_the_jump_in_okadas_displacement(dip, rake, strike):
    fault = gi.Fault(
        lon=20, lat=40, top_depth_km=0, strike=strike, dip=dip, rake=rake, length_km=10, width_km=6, slip_m=1
    )
    greens = gi.HalfSpace(gi.Earth(), fault)
    along, right = (np.array([np.sin(a), np.cos(a), 0]) for a in np.radians([strike, strike + 90]))
    on_right, on_left = gi.forward(greens, *FRAME.to_geographic(np.array([right, -right]) * 0.05))
    jump = on_right - on_left
    field = sites(1.0, [20.0], [40.0], up_toward=[strike + 70])
    found = greens.predict(
        greens.outline,
        gi.SlipModel.on(greens.outline, slip_m=1, rake=fault.rake).components_m,
        field.observations,
    )
    assert np.allclose(found, [jump @ along, jump @ right, jump[2]], atol=1e-3)


def hills():
    lon, lat = np.linspace(19.5, 20.5, 101), np.linspace(39.6, 40.4, 161)
    return gi.Earth(topography=gi.Topography(lon, lat, 900 + 300 * np.sin(60 * lat)[:, None] + 0 * lon))


@pytest.mark.parametrize("engine", [gi.HalfSpace, gi.FiniteElements])
@pytest.mark.parametrize("size_m", [9000.0, 700.0, 150.0])
def test_each_site_sees_one_patch_at_the_ground_whatever_the_patches(engine, size_m):
    field = sites((np.nan, np.nan, 1.0), *TRACE.T)
    greens = engine(hills(), FAULT, field)
    patches = greens.outline.refined(lambda at: np.maximum(size_m, -at[:, 2]))[0]
    matrix = greens.matrix(patches, field.observations)[..., 1]
    assert ((matrix != 0).sum(axis=1) == 1).all()
    assert np.allclose(matrix.sum(axis=1), np.sin(np.radians(60)), atol=0.02)
    seen = patches[matrix.argmax(axis=1)]
    assert greens.rock(seen).area_m2.min() > 0
    assert np.linalg.norm(seen.centre[:, :2] - greens.frame.to_local(*TRACE.T), axis=1).max() < size_m + 150


def far_stations():
    lon, lat = FRAME.to_geographic(
        np.random.default_rng(0).uniform(8e3, 25e3, (30, 2))
        * np.resize([[1, 1], [-1, 1], [1, -1], [-1, -1]], (30, 2))
    )
    moved = gi.forward(gi.HalfSpace(gi.Earth(), replace(FAULT, slip_m=1)), lon, lat)
    return gi.Offsets(
        name="synthetic",
        lon=lon,
        lat=lat,
        stations=range(30),
        displacement_m=moved,
        sigma_m=np.full((30, 3), 0.003),
    )


def test_they_fix_the_slip_at_the_ground_and_are_stored_and_reported(tmp_path):
    field = sites((np.nan, np.nan, 0.6), up_toward=np.full(11, 270.0))
    greens = gi.HalfSpace(gi.Earth(), FAULT, [far_stations(), field])
    result = gi.invert(greens, smoothing=3.0)
    assert result.fits["field"].rms_m < 0.02
    gi.write_result(result, tmp_path, greens=greens)
    along = np.genfromtxt(tmp_path / "slip_along_trace.csv", delimiter=",", names=True)
    assert np.median(along["throw_m"]) == pytest.approx(-0.6, abs=0.03)
    down = np.genfromtxt(tmp_path / "slip_with_depth.csv", delimiter=",", names=True)
    assert down["moment_nm"].sum() == pytest.approx(result.moment_nm)
    assert down["mean_slip_m"][0] == pytest.approx(
        np.average(along["slip_m"], weights=along["to_km"] - along["from_km"]), rel=0.02
    )
    assert {"slip_profiles.png", "data_profiles.png"} <= {
        path.name for path in (tmp_path / "figures").iterdir()
    }
    assert "observed_throw_m" in (tmp_path / "fit" / "field.csv").read_text()
    assert np.array_equal(gi.load_result(tmp_path).fits["field"].dataset.up_toward, field.up_toward)


def test_the_wrong_side_up_is_named():
    field = sites((np.nan, np.nan, 0.87), up_toward=np.full(11, 90.0))
    with pytest.warns(gi.GeodinvWarning, match="field.*sense of its throw offsets reversed"):
        gi.invert(gi.HalfSpace(gi.Earth(), FAULT, [far_stations(), field]), smoothing=3.0)


def test_sites_off_the_trace_and_buried_faults_are_spoken_of():
    astray = sites((0.1, np.nan, np.nan), [20.0, 20.05], [40.0, 40.0])
    assert any(
        "1 site(s) lie over" in finding for finding in gi.review(gi.HalfSpace(gi.Earth(), FAULT, astray))
    )
    with pytest.raises(gi.InputError, match="this one is buried; build it from a trace"):
        gi.review(gi.HalfSpace(gi.Earth(), replace(FAULT, top_depth_km=1), astray))


def test_a_sigma_of_half_a_metre_is_nothing_odd_in_the_field(write, recwarn):
    gi.read_field_offsets(write("lon,lat,dextral_m\n20,40,6 ± 0.5\n"))
    assert not recwarn

"""Offsets with one row a component."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import sample

import geodinv as gi

pytestmark = pytest.mark.filterwarnings("error")

NAMED = """site,lon,lat,component,offset_mm,sigma_mm
A,1,2,E,10,1
A,1,2,N,-20,2
B,3,4,dE,40,4
B,3,4,South,50,5
A,1,2,Up,30,3
"""
VECTORS = "1 2 10 1 0 0 1\n1 2 -20 0 1 0 2\n1 2 30 0 0 1 3\n3 4 40 1 0 0 4\n3 4 50 0 -1 0 5\n"
NAMES = ["lon", "lat", "value", "look_east", "look_north", "look_up", "sigma"]


def test_the_files_of_napa_equal_their_conversion():
    parts = [gi.read_gnss(sample(f"napa2014/20140831-20140823_{n}d_gps.7cols")) for n in (2, 3)]
    whole = gi.read_gnss(sample("napa2014/gps.csv"))
    for field in ("lon", "lat", "displacement_m", "sigma_m"):
        assert_array_equal(np.concatenate([getattr(part, field) for part in parts]), getattr(whole, field))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (NAMED, {}),
        (NAMED.replace("site,", "").replace("A,", "").replace("B,", ""), {}),
        (
            "site,lon,lat,comp,value,err,unit\nA,1,2,E,10,1,mm\n,,,N,-20,2,mm\n,,,Z,30,3,mm\n"
            "B,3,4,E,40,4,mm\nB,,,N,-50,5,mm",
            {},
        ),
        (VECTORS, {"units": "mm"}),
        (VECTORS, {"units": "mm", "columns": NAMES}),
        ("lon lat disp_mm E N U sigma\n" + VECTORS, {}),
    ],
)
def test_rows_are_gathered_into_stations(write, text, options):
    data = gi.read_gnss(write(text), **options)
    assert_allclose([data.lon, data.lat], [[1, 3], [2, 4]])
    assert_allclose(data.displacement_m * 1e3, [[10, -20, 30], [40, -50, np.nan]])
    assert_allclose(data.sigma_m * 1e3, [[1, 2, 3], [4, 5, np.nan]])


def test_keys_apply_to_stations_and_components(write):
    path = write(NAMED.replace("sigma_mm", "other").replace("B,3", "B,999"))
    data = gi.read_gnss(path, exclude=["B"], sigma_m=[0.01, 0.02, 0.03])
    assert (data.stations, data.sigma_m.tolist()) == (("A",), [[0.01, 0.02, 0.03]])


def test_two_stations_at_one_place_both_count(write):
    data = gi.read_gnss(write(VECTORS.replace("3 4 ", "1 2 ")), units="mm")
    assert (data.stations, len(data.values_m)) == (("line 1", "line 4"), 5)


@given(seed=st.integers(0, 10**6), size=st.sampled_from([2, 3]))
def test_rows_along_other_directions_keep_their_misfit(tmp_path_factory, seed, size):
    chance = np.random.default_rng(seed)
    directions = np.zeros((size, 3))
    directions[:, :size] = np.linalg.qr(chance.normal(size=(size, size)))[0]
    values, sigma, model = (
        chance.uniform(0.1, 1, size),
        chance.uniform(0.01, 0.05, size),
        chance.normal(size=3),
    )
    path = tmp_path_factory.mktemp("rows") / "a.7cols"
    np.savetxt(path, np.column_stack([np.ones((size, 2)), values, directions, sigma]))
    data = gi.read_gnss(path)
    misfit = data.whitener().apply(data.values_m - model[:size])
    assert_allclose(misfit @ misfit, (((values - directions @ model) / sigma) ** 2).sum())


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (VECTORS, {}, "set units"),
        (NAMED.replace("offset_mm", "u_mm"), {}, "name the displacements value"),
        (VECTORS + "5 6 1 0.6 0 0.8 1", {"units": "mm"}, "line 6: the 1 direction.* whole components"),
        (VECTORS + "5 6 1 0 0 2 1", {"units": "mm"}, "line 6: .* length 1"),
        (NAMED.replace("dE", "X"), {}, "line 4: component is 'X' at B; give E, N or U"),
        (NAMED.replace("A,1,2,Up", "A,1.1,2,Up"), {}, "line 6: A is elsewhere on line 2"),
        (NAMED.replace("30,3", "30,0"), {}, "line 6: sigma_mm is 0 at A"),
    ],
)
def test_bad_input(write, text, options, cause):
    with pytest.raises(gi.InputError, match=cause):
        gi.read_gnss(write(text), **options)

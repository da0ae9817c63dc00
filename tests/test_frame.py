import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geodinv as gi
from geodinv.frame import Frame, check_coordinates

GEOD = pyproj.Geod(ellps="WGS84")


@given(st.floats(-180, 360), st.floats(-85, 85), st.floats(0, 360), st.floats(1e3, 2e5), st.floats(0, 360))
def test_distances_and_true_directions_match_geodesics(lon, lat, toward, distance, heading):
    frame = Frame(lon, lat)
    site = GEOD.fwd(lon, lat, toward, distance)[:2]
    point = frame.to_local(*site)
    assert np.hypot(*point) == pytest.approx(distance, rel=2e-4)
    assert GEOD.inv(*site, *frame.to_geographic(point))[2] < 1e-3
    step = frame.to_local(*GEOD.fwd(*site, heading, 1.0)[:2]) - point
    true = [np.sin(np.radians(heading)), np.cos(np.radians(heading)), 0.5]
    on_map = frame.vectors_to_local(*site, true)
    assert on_map == pytest.approx([*step, 0.5], abs=5e-4)
    assert frame.vectors_to_true(*site, on_map) == pytest.approx(true, abs=1e-9)


def test_the_middle_of_points_across_the_antimeridian():
    assert Frame.around([179, -177], [10, 10]).lon == pytest.approx(-179)


def test_swapped_coordinates_are_named():
    with pytest.raises(gi.InputError, match=r"lat is 120.*swapped"):
        check_coordinates(35, 120)

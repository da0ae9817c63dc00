"""Moment tensors, their planes, and their beach balls."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from geodinv.figures.waveforms.moment_tensor import compressions
from geodinv.waveforms import double_couple, kagan_angle
from geodinv.waveforms.mechanism import nodal_planes, spherical_elements

ANGLES = st.tuples(st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))


@given(ANGLES)
def test_the_tensor_is_that_of_aki_and_richards_box_4_4(angles):
    f, d, r = np.radians(angles)
    sin, cos = np.sin, np.cos
    xx = -(sin(d) * cos(r) * sin(2 * f) + sin(2 * d) * sin(r) * sin(f) ** 2)
    xy = sin(d) * cos(r) * cos(2 * f) + sin(2 * d) * sin(r) * sin(2 * f) / 2
    xz = -(cos(d) * cos(r) * cos(f) + cos(2 * d) * sin(r) * sin(f))
    yz = -(cos(d) * cos(r) * sin(f) - cos(2 * d) * sin(r) * cos(f))
    zz = sin(2 * d) * sin(r)
    expected = {"rr": zz, "tt": xx, "pp": -xx - zz, "rt": xz, "rp": -yz, "tp": -xy}
    assert spherical_elements(double_couple(*angles)) == pytest.approx(expected, abs=1e-12)


@given(ANGLES)
def test_either_nodal_plane_gives_the_tensor_back(angles):
    tensor = double_couple(*angles)
    for plane in nodal_planes(3e17 * tensor):
        assert 0 <= plane.dip <= 90 and 0 <= plane.strike < 360
        assert double_couple(*plane) == pytest.approx(tensor, abs=1e-6)


@given(ANGLES, st.tuples(*[st.floats(-50, 50)] * 3))
def test_the_kagan_angle_is_the_angle_of_a_small_rotation(angles, vector):
    tensor, turn = double_couple(*angles), Rotation.from_rotvec(vector, degrees=True).as_matrix()
    assert kagan_angle(tensor, turn @ tensor @ turn.T) == pytest.approx(np.linalg.norm(vector), abs=1e-4)
    assert kagan_angle(tensor, -tensor) == pytest.approx(90)


def test_beach_balls_show_the_lower_hemisphere_in_equal_area():
    assert compressions(double_couple(0, 45, 90)).contains_point((0.01, 0.02))
    assert not compressions(double_couple(0, 45, -90)).contains_point((0.01, 0.02))
    left_lateral = compressions(double_couple(0, 90, 0))
    assert left_lateral.contains_points([(0.5, 0.5), (-0.5, 0.5)]).tolist() == [True, False]
    # A thrust that dips 20 degrees east crosses the east axis 70 degrees from straight down.
    edge, thrust = np.sqrt(2) * np.sin(np.radians(35)), compressions(double_couple(0, 20, 90))
    assert thrust.contains_points([(edge - 0.01, 0.001), (edge + 0.01, 0.001)]).tolist() == [True, False]

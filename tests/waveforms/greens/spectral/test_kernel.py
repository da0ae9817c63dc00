"""The stepping of a body, against what mechanics demands of any mesh."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.waves import FRAME, hills, layers

import geodinv as gi
from geodinv.waveforms.greens.spectral import probes
from geodinv.waveforms.greens.spectral.attenuation import Relaxation
from geodinv.waveforms.greens.spectral.basis import nodes_of
from geodinv.waveforms.greens.spectral.box import Box
from geodinv.waveforms.greens.spectral.layout import DISPLACEMENT, VELOCITY, places
from geodinv.waveforms.greens.spectral.rock import Rock
from geodinv.waveforms.greens.spectral.tables import tables_for

stepping = pytest.importorskip("geodinv.waveforms.greens.spectral.stepping", exc_type=ImportError)

UNIFORM = gi.Earth(topography=hills(), velocity=layers((0, 6, 3, 2.5)))
ROUGH = gi.Earth(topography=hills(), velocity=gi.RandomMedium(UNIFORM.velocity, seed=3))
LAME, SHEAR, DENSITY = 45.0, 22.5, 2.5


class Body:
    """A box of uneven elements, with its fields as `[up, north, east, component]`."""

    def __init__(self, earth, shape, seed=0, quality=None, fade_km=None):
        up, north, east = (np.append(0, np.random.default_rng(seed).uniform(1, 2, n).cumsum()) for n in shape)
        self.box = box = Box(
            frame=FRAME,
            east=east,
            north=north,
            up=-up[::-1],
            absorbing=(1, 1),
            level_km=0.9,
            relief_km=(-1, 1),
            fade_km=fade_km or up[-2],
            interfaces_km=np.zeros(0),
        )
        self.relief = box.relief(earth)
        self.damped = tables_for(box, Rock(earth, quality), self.relief, Relaxation(1.0))[0]
        self.tables = self.damped._replace(damper=np.full_like(self.damped.damper, -1))
        self.nodes = np.indices([4 * n + 1 for n in shape])
        z, y, x = np.meshgrid(*map(nodes_of, (box.up, north, east)), indexing="ij")
        self.points = np.stack([x, y, box.height_km(z, self.relief)], axis=-1)
        self.mass = 1 / self.tables.inverse_mass[places(*self.nodes)][..., None]

    def forces(self, displacement=0.0, velocity=0.0):
        """K u + C v"""
        with stepping.Motion(self.damped if np.any(velocity) else self.tables, 1.0) as motion:
            state, (u, v) = motion.state.reshape(-1), (motion.indices(f, *self.nodes) for f in (0, 1))
            state[u], state[v] = displacement, velocity
            motion.step()
            return self.mass * (velocity - state[v].astype(float))

    def noise(self, seed):
        return np.random.default_rng(seed).normal(size=self.points.shape)


SHAPES = st.tuples(st.integers(3, 4), st.integers(2, 4), st.sampled_from([2, 7, 8, 9, 17]))


@settings(max_examples=8)
@given(SHAPES, st.integers(0, 99))
def test_a_uniform_strain_under_hills_has_its_exact_energy_and_a_rotation_none(shape, seed):
    body, gradient = Body(UNIFORM, shape, seed), np.random.default_rng(seed).normal(size=(3, 3))
    strain, volume = (gradient + gradient.T) / 2, body.mass.sum() / DENSITY
    centred = body.points - body.points.mean(axis=(0, 1, 2))
    moved = centred @ gradient.T
    exact = volume * (LAME * np.trace(strain) ** 2 + 2 * SHEAR * (strain**2).sum())
    assert (moved * body.forces(moved)).sum() == pytest.approx(exact, rel=1e-3)
    assert (
        np.abs(body.forces(centred @ (gradient - strain).T + 1)).max()
        < 1e-3 * np.abs(body.forces(moved)).max()
    )


def test_the_mass_is_that_of_the_rock_under_the_ground():
    box = (body := Body(UNIFORM, (3, 4, 9))).box
    points = np.stack(
        np.meshgrid(*((np.arange(200) + 0.5) / 200 * axis[-1] for axis in (box.east, box.north))), -1
    )
    height = UNIFORM.ground(FRAME, 1e3 * points).mean() / 1e3 - (box.level_km + box.up[0])
    assert body.mass.sum() == pytest.approx(DENSITY * box.east[-1] * box.north[-1] * height, rel=1e-3)


@settings(max_examples=5)
@given(SHAPES, st.integers(0, 99), st.sampled_from(["displacement", "velocity"]))
def test_stiffness_and_damping_are_symmetric_and_positive_in_rough_rock(shape, seed, field):
    body = Body(ROUGH, shape, seed)
    a, b = body.noise(1), body.noise(2)
    of_a, of_b = (body.forces(**{field: values}) for values in (a, b))
    assert abs((a * of_b - b * of_a).sum()) < 1e-6 * (a * of_a).sum()


def test_any_number_of_threads_gives_the_same_bits(monkeypatch):
    monkeypatch.setattr(stepping, "_LEAST_SLAB", 1)
    body, states = Body(ROUGH, (3, 7, 9), quality=(np.array(60.0), np.array(30.0))), []
    for threads in (1, 2, 5, 30):
        with stepping.Motion(body.damped, 0.005, Relaxation(1.0).recursion(0.005), threads) as motion:
            motion.state.reshape(-1)[motion.indices(DISPLACEMENT, *body.nodes)] = body.noise(0)
            motion.keep_awake(np.random.default_rng(0).random(motion.state.shape[:3]) < 0.8)
            for _ in range(20):
                motion.step()
        states.append(motion.state)
    assert np.abs(states[0][:, :, :, VELOCITY]).max() > 1
    assert all(np.array_equal(*pair) for pair in pairwise(states))


@pytest.mark.parametrize("guess_s", [0.001, 0.3])
def test_the_stable_step_is_stable_and_a_tenth_more_is_not(guess_s):
    body, peaks = Body(ROUGH, (3, 4, 9)), []
    step_s = stepping.stable_step_s(body.damped, guess_s)
    for factor in (1, 1.1):
        with stepping.Motion(body.damped, factor * step_s) as motion:
            motion.state.reshape(-1)[motion.indices(DISPLACEMENT, *body.nodes)] = body.noise(0)
            for _ in range(400):
                motion.step()
        peaks.append(np.abs(motion.displacement).max())
    assert peaks[0] < 30
    assert not peaks[1] < 1e6


@pytest.mark.parametrize("fade_km", [None, np.inf])
def test_probes_give_the_gradient_of_a_known_field_under_hills(fade_km):
    body, wave = Body(UNIFORM, (4, 4, 7), fade_km=fade_km), np.array([0.5, -0.4, 0.6])
    points = np.random.default_rng(0).uniform([1, 1, -2.5], [8, 4, 0.2], (50, 3))
    at = probes.in_rock(body.box, body.relief, points, UNIFORM.ground(FRAME, 1e3 * points) / 1e3)
    found = np.einsum("pqn,pn->pq", at.weights, np.sin(body.points @ wave)[at.nodes])
    np.testing.assert_allclose(found, np.outer(np.cos(points @ wave), wave), atol=5e-3)

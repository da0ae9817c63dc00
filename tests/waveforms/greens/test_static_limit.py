"""The long-time limit of the waveforms is the static field of the finite elements, in layers."""

import numpy as np
import pytest
from support import ROOT, relative_error

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.frame import Frame

pytest.importorskip("pygrt")

EARTH = gi.Earth(velocity=gi.read_velocity(ROOT / "datasets/laquila/cia.csv"))
FAULT = gi.Fault(
    lon=13.4, lat=42.3, top_depth_km=3, strike=136, dip=50, rake=-70, length_km=8, width_km=8, slip_m=1
)
FRAME = Frame(FAULT.lon, FAULT.lat)
SITES = FRAME.to_geographic(np.random.default_rng(0).uniform(-20e3, 20e3, (30, 2)))


@pytest.fixture(scope="module")
def long_time_limit():
    """Gauss points in the part of the fault in each of three layers."""
    cuts = (np.array([4.5, 7.5]) - FAULT.top_depth_km) / np.sin(np.radians(FAULT.dip)) / FAULT.width_km
    rule = FAULT.outline(FRAME, EARTH).grid(np.linspace(0, 1, 4), [0, *cuts, 1]).quadrature(np.inf)
    lon, lat = FRAME.to_geographic(rule.points)
    moment_nm = EARTH.material(FRAME, rule.points).shear_modulus_pa * rule.area_m2
    sources = gw.PointSources.double_couples(
        lon=lon, lat=lat, depth_km=-rule.points[:, 2] / 1e3, strike=136, dip=50, rake=-70, moment_nm=moment_nm
    )
    stations = gw.Stations(tuple(map(str, range(30))), *SITES)
    motion = gw.LayeredWaveforms(EARTH).seismograms(sources, stations, [90], gw.Processing(band_hz=(0, 0.1)))
    return motion.sum(axis=0)[..., 0]


@pytest.mark.parametrize("accuracy", ["draft", pytest.param("standard", marks=pytest.mark.slow)])
def test_waveforms_end_at_the_finite_element_offsets(long_time_limit, accuracy):
    static = gi.forward(gi.FiniteElements(EARTH, FAULT, accuracy=accuracy), *SITES)
    at_sites = np.linalg.norm(long_time_limit - static, axis=1) / np.linalg.norm(static, axis=1)
    print(f"{accuracy}: {relative_error(long_time_limit, static):.2%}, worst site {at_sites.max():.2%}")
    assert relative_error(long_time_limit, static) < 0.03


def test_the_layers_matter_more_than_that(long_time_limit):
    difference = relative_error(long_time_limit, gi.forward(gi.HalfSpace(EARTH, FAULT), *SITES))
    print(f"half-space: {difference:.2%}")
    assert difference > 0.06

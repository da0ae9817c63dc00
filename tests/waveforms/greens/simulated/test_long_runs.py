"""What is left when the waves have gone."""

import numpy as np
import pytest
from support import ROOT, relative_error
from support.waves import basin, hills, layers, sources_at, stations_at

import geodinv as gi
import geodinv.waveforms as gw

pytest.importorskip("numba")

CRUST = layers((0, 4.5, 2.5, 2.4), (4, 6, 3.5, 2.7))


def late_motion(earth, fault, lon, lat, high_hz, time_s):
    frame = gi.Frame(fault.lon, fault.lat)
    rule = fault.outline(frame, earth).grid(*[np.linspace(0, 1, 5)] * 2).quadrature(np.inf)
    points = frame.to_geographic(rule.points)
    sources = gw.PointSources.double_couples(
        lon=points[0],
        lat=points[1],
        depth_km=-rule.points[:, 2] / 1e3,
        **{name: getattr(fault, name) for name in ("strike", "dip", "rake")},
        moment_nm=fault.slip_m * earth.material(frame, rule.points).shear_modulus_pa * rule.area_m2,
    )
    stations = gw.Stations(tuple(map(str, range(len(lon)))), lon, lat)
    motion = gw.SimulatedWaveforms(earth).seismograms(
        sources, stations, [time_s], gw.Processing(band_hz=(0, high_hz))
    )
    return motion.sum(axis=0)[..., 0]


@pytest.mark.slow
def test_under_mountains_the_waves_end_at_the_finite_element_offsets():
    study = gi.read_study(ROOT / "tests/reference/mountains/study.toml")
    (fault,), earth = study.faults, study.earth
    lon, lat = gi.Frame(fault.lon, fault.lat).to_geographic(
        1e3 * np.array([[4, -6], [-5, 4], [12, -7], [-9, -10.0]])
    )
    static = gi.forward(gi.FiniteElements(earth, fault), lon, lat)
    found = late_motion(earth, fault, lon, lat, 0.15, 40)
    flat = gi.forward(gi.HalfSpace(earth, fault), lon, lat)
    errors = np.array(list(map(relative_error, found, static)))
    print(
        f"{relative_error(found, static):.2%}, by site {100 * errors.round(4)}%; flat "
        f"{relative_error(flat, static):.1%}"
    )
    assert errors.max() < 0.03 < relative_error(flat, static) / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rock", "high_hz"),
    [(gi.RandomMedium(CRUST, seed=1), 0.2), (basin(CRUST, 0.6, 5, 1.5), 0.15)],
    ids=["random medium", "slow basin"],
)
def test_waves_in_elastic_rock_under_hills_keep_dying_for_200_s(rock, high_hz):
    """With no Q to hide it, any growth would show. The basin rings until its waves have leaked out."""
    greens = gw.SimulatedWaveforms(gi.Earth(topography=hills(), velocity=rock))
    times, processing = np.arange(0, 200, 0.5), gw.Processing(band_hz=(0, high_hz), quantity="velocity")
    speed = np.abs(greens.seismograms(sources_at(3, 4, 6), stations_at([0, 9], [1, -4]), times, processing))
    middle, last = (speed[..., (times >= t) & (times < t + 40)].max() / speed.max() for t in (80, 160))
    print(f"of the peak velocity: {middle:.1e} from 80 s, {last:.1e} from 160 s")
    assert last < 0.7 * middle < 0.2

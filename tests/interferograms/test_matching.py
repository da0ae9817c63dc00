"""Synthetic images of the near field: offsets, burst overlaps, optical correlation and lidar."""

from dataclasses import replace

import numpy as np
import pytest
from support import relative_error

import geodinv as gi
from geodinv.interferograms.matching import false_matches

FRAME = gi.Frame(20.0, 40.0)
AXIS = np.linspace(-15e3, 15e3, 151)
EAST, NORTH = np.meshgrid(AXIS, AXIS)
PLANE = gi.Fault(
    lon=20, lat=40, top_depth_km=0, strike=10, dip=70, rake=160, length_km=12, width_km=7, slip_m=2
)
WHITE = gi.ExponentialCovariance(sigma_m=1e-3, length_km=1, nugget_m=0.05)
FLIGHT = np.array([np.sin(np.radians(-12)), np.cos(np.radians(-12)), 0])


@pytest.fixture(scope="module")
def moved():
    lon, lat = FRAME.to_geographic(np.stack([EAST + 7, NORTH], axis=-1).reshape(-1, 2))
    return gi.forward(gi.HalfSpace(gi.Earth(), PLANE), lon, lat).reshape(*EAST.shape, 3)


def scene(values, look, kind):
    return gi.Interferogram(
        easting=AXIS + 7, northing=AXIS, crs=FRAME.crs, los_m=values, look=look, kind=kind, name=kind
    )


def test_false_matches_are_found_and_a_steep_signal_is_kept():
    random = np.random.default_rng(0)
    clean = 4 * np.tanh(EAST / 2e3) + random.normal(0, 0.05, EAST.shape)
    false = random.random(EAST.shape) < 0.02
    clean[:9, :30] = np.nan
    found = false_matches(clean + false * random.choice([-4, 4], EAST.shape))
    assert found[false & ~np.isnan(clean)].mean() > 0.9 and found[~false].mean() < 1e-3


def test_lidar_sees_ground_that_moves_sideways_on_a_slope():
    def height(east, north):
        return 0.3 * east + 300 * np.sin(north / 2e3)

    shift = np.array([1.5, -2.0, 0.4])
    fine = np.linspace(-16e3, 16e3, 641)
    earth = gi.Earth(topography=gi.Topography(fine, fine, height(*np.meshgrid(fine, fine)), crs=FRAME.crs))
    change = height(EAST + 7 - shift[0], NORTH - shift[1]) + shift[2] - height(EAST + 7, NORTH)
    lidar = scene(change, [0, 0, 1], "lidar")
    data = gi.prepare_insar(lidar, earth=earth, covariance=WHITE, max_points=200).data
    assert relative_error(data.observations.direction @ shift, data.los_m) < 0.02
    assert relative_error(np.full(len(data), shift[2]), data.los_m) > 1
    with pytest.warns(gi.GeodinvWarning, match="without a DEM the change of height counts as uplift"):
        gi.prepare_insar(lidar, covariance=WHITE, max_points=200)


def test_the_noise_of_burst_overlaps_is_measured_on_their_strips(moved):
    values = 0.02 * moved @ FLIGHT + np.random.default_rng(0).normal(0, 0.03, EAST.shape)
    values[(NORTH + 0.2 * EAST) % 9e3 > 1.4e3] = np.nan
    prepared = gi.prepare_insar(scene(values, FLIGHT, "burst_overlap"), max_points=150)
    assert np.hypot(prepared.noise.nugget_m, prepared.noise.sigma_m) == pytest.approx(0.03, rel=0.1)
    assert sum(prepared.pixels) > 0.95 * np.isfinite(values).sum()


def test_all_kinds_together_give_the_slip_and_each_has_its_figure(moved, tmp_path):
    random = np.random.default_rng(1)
    looks = {
        "along_track": FLIGHT,
        "range_offsets": gi.look_from_heading(35, -12),
        "optical": [1, 0, 0],
        "lidar": [0, 0, 1],
    }
    flat = gi.Earth(topography=gi.Topography([19, 21], [39, 41], np.zeros((2, 2))))
    data = []
    for kind, look in looks.items():
        values = moved @ np.array(look) + random.normal(0, 0.05, EAST.shape) + 0.3 + 1e-5 * EAST
        values += (random.random(EAST.shape) < 0.01) * 5
        data.append(
            gi.prepare_insar(
                scene(values, look, kind), fault=PLANE, earth=flat, covariance=WHITE, max_points=120
            ).data
        )
    greens = gi.HalfSpace(flat, replace(PLANE, patch_km=4), data)
    result = gi.invert(greens, smoothing=0.01)
    assert np.allclose(result.slip_m, 2, rtol=0.08)
    assert all(fit.ramp_coefficients[1] == pytest.approx(0.01, abs=0.002) for fit in result.fits.values())
    gi.write_result(result, tmp_path)
    assert {f"{kind}_{kind}.png" for kind in looks} <= {
        path.name for path in (tmp_path / "figures").iterdir()
    }
    assert [fit.dataset.kind for fit in gi.load_result(tmp_path).fits.values()] == list(looks)
    labels = [ax.get_xlabel() for ax in result.plot_insar("along_track").axes]
    assert (
        "Motion along the flight (cm)" in labels
        and "lidar differences" in (tmp_path / "report.html").read_text()
    )


def test_a_direction_must_suit_its_kind():
    with pytest.raises(gi.InputError, match="give the direction of flight"):
        scene(0 * EAST, gi.look_from_heading(35, -12), "along_track")


def test_noise_draws_no_small_cells():
    noise = np.random.default_rng(0).normal(0, 0.3, EAST.shape)
    prepared = gi.prepare_insar(scene(noise, [1, 0, 0], "optical"), covariance=WHITE, max_points=300)
    assert np.quantile(prepared.cell_km, 0.05) > 0.4 * np.median(prepared.cell_km)

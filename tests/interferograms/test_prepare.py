"""Masks, quadtree and noise, on synthetic scenes."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.spatial.distance import cdist
from support import relative_error

from geodinv import (
    Earth,
    ExponentialCovariance,
    Fault,
    FaultSurface,
    GeodinvWarning,
    HalfSpace,
    InputError,
    Topography,
)
from geodinv.data import Observations
from geodinv.fault import rectangle_corners
from geodinv.fault.surface import geographic_corners
from geodinv.frame import Frame, transformer
from geodinv.interferograms import Interferogram, outlines, prepare_insar

LOOK = np.array([0.6, -0.11, np.sqrt(1 - 0.6**2 - 0.11**2)])
NOISE = ExponentialCovariance(sigma_m=0.008, length_km=3.0, nugget_m=0.003)
FRAME = Frame(20.0, 40.0)
FAULT = Fault(lon=20, lat=40, top_depth_km=0, strike=31, dip=55, rake=-80, length_km=18, width_km=10)


def map_km(size, pixel_km):
    axis = (np.arange(size) - (size - 1) / 2) * pixel_km
    return np.meshgrid(axis, axis)


def scene_of(los_m, pixel_km, frame=FRAME, **more):
    axis = 1e3 * map_km(len(los_m), pixel_km)[0][0]
    return Interferogram(easting=axis, northing=axis, los_m=los_m, crs=frame.crs, **{"look": LOOK, **more})


def lon_lat(points_km, frame=FRAME):
    return np.column_stack(frame.to_geographic(1e3 * np.asarray(points_km, dtype=float)))


def random_field(size, pixel_km, noise, seed):
    """Circulant embedding, which is exact on a torus twice as wide."""
    random = np.random.default_rng(seed)
    lag = 1e3 * pixel_km * np.minimum(np.arange(2 * size), np.arange(2 * size, 0, -1))
    power = np.fft.rfft2(noise.at(np.hypot(lag[:, None], lag))).real.clip(0)
    field = np.fft.irfft2(np.sqrt(power) * np.fft.rfft2(random.normal(size=(2 * size, 2 * size))))
    return field[:size, :size] + random.normal(0, noise.nugget_m, (size, size))


def predicted(lon, lat):
    greens = HalfSpace(Earth(), FAULT)
    slip = 2 * np.array([[np.cos(np.radians(-80)), np.sin(np.radians(-80))]])
    return greens.predict(greens.outline, slip, Observations(lon, lat, np.tile(LOOK, (len(lon), 1))))


@pytest.fixture(scope="module")
def earthquake():
    points = np.stack(map_km(240, 0.3), axis=-1).reshape(-1, 2)
    return predicted(*lon_lat(points).T).reshape(240, 240)


def test_points_hold_the_field_at_their_places(earthquake):
    data = prepare_insar(scene_of(earthquake, 0.3), fault=FAULT, covariance=NOISE, max_points=500).data
    assert 495 <= len(data) <= 500
    assert relative_error(data.los_m, predicted(data.lon, data.lat)) < 0.01
    np.testing.assert_allclose(data.look, np.tile(LOOK, (len(data), 1)), atol=1e-6)


def test_each_unmasked_pixel_is_averaged_once_and_cells_are_small_at_the_fault(earthquake):
    prepared = prepare_insar(scene_of(earthquake, 0.3), fault=FAULT, covariance=NOISE, max_points=500)
    uses = prepared.masked["trace"].astype(int)
    for cell in prepared.cells:
        uses[cell.rows, cell.columns] += cell.pixels
    assert (uses == 1).all()
    distance_km = np.hypot(*FRAME.to_local(prepared.data.lon, prepared.data.lat).T) / 1e3
    assert np.median(prepared.cell_km[distance_km < 8]) < np.median(prepared.cell_km[distance_km > 25]) / 3


@settings(max_examples=15)
@given(st.lists(st.floats(-12, 12), min_size=2, max_size=7), st.floats(0, 180), st.sampled_from([0.0, 0.5]))
def test_no_cell_straddles_a_crooked_trace(bends_km, angle, gap_km):
    """The field is a bare step, so that its variance gives the tree no help, and any mixing shows."""
    east, north = map_km(120, 0.25)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    along = np.linspace(-25, 25, len(bends_km))
    step = np.sign(north * cos - east * sin - np.interp(east * cos + north * sin, along, bends_km))
    trace = lon_lat(np.column_stack([along, bends_km]) @ [[cos, sin], [-sin, cos]])
    data = prepare_insar(
        scene_of(step, 0.25),
        trace=trace,
        trace_gap_km=gap_km,
        covariance=NOISE,
        tolerance_m=9.0,
        max_cell_km=15,
    ).data
    assert set(data.los_m) == {-1.0, 1.0}
    east, north = FRAME.to_local(data.lon, data.lat).T / 1e3
    side = np.sign(north * cos - east * sin - np.interp(east * cos + north * sin, along, bends_km))
    np.testing.assert_array_equal(side, data.los_m)


def test_crossing_traces_keep_four_quarters_apart():
    east, north = map_km(100, 0.3)
    quarter = (north > 0.3 * east + 1) + 2.0 * (east > 0.2 * north - 2)
    traces = [lon_lat([(-20, -5), (20, 7)]), lon_lat([(-6, -20), (2, 20)])]
    options = {"covariance": NOISE, "tolerance_m": 9.0, "max_cell_km": 30}
    assert set(prepare_insar(scene_of(quarter, 0.3), trace=traces, **options).data.los_m) == {0, 1, 2, 3}
    assert not set(prepare_insar(scene_of(quarter, 0.3), **options | {"max_cell_km": 8}).data.los_m) <= {
        0,
        1,
        2,
        3,
    }


@pytest.mark.parametrize("length_km", [0.3, 2.0, 40.0])
def test_covariance_of_the_points_is_that_of_the_averaged_pixels(length_km):
    east, north = map_km(48, 0.5)
    los = np.exp(-(east**2 + north**2) / 9)
    los[np.random.default_rng(1).random(los.shape) < 0.2] = np.nan
    noise = replace(NOISE, length_km=length_km)
    prepared = prepare_insar(
        scene_of(los, 0.5), trace=lon_lat([(-9, -12), (5, 12)]), covariance=noise, max_points=90
    )
    average = np.zeros((len(prepared.cells), *los.shape))
    for row, cell in zip(average, prepared.cells, strict=True):
        row[cell.rows, cell.columns] = cell.pixels / cell.pixels.sum()
    average = average.reshape(len(average), -1)
    pixels = 1e3 * np.column_stack([east.ravel(), north.ravel()])
    exact = average @ noise.at(cdist(pixels, pixels)) @ average.T + noise.nugget_m**2 * average @ average.T
    # Every combination of the points, not only each point, must get about its true variance.
    white = prepared.data.whitener()
    ratios = np.linalg.eigvalsh(white.apply(white.apply(exact).T))
    assert ratios.min() > 0.85
    assert ratios.max() < 1.15


def test_noise_is_recovered_beside_an_earthquake_and_a_ramp(earthquake):
    east, north = map_km(240, 0.3)
    los = 0.3 * earthquake + random_field(240, 0.3, NOISE, 0) + 0.002 * east - 0.001 * north + 0.4
    for fault in (FAULT, ()):
        prepared = prepare_insar(scene_of(los, 0.3), fault=fault, max_points=100)
        assert np.abs(0.3 * earthquake[prepared.undeformed]).max() < 0.1 * np.abs(0.3 * earthquake).max()
        assert prepared.noise.sigma_m == pytest.approx(NOISE.sigma_m, rel=0.2)
        assert prepared.noise.length_km == pytest.approx(NOISE.length_km, rel=0.4)
        assert prepared.noise.nugget_m == pytest.approx(NOISE.nugget_m, rel=0.15)


def test_the_measured_covariance_whitens_the_points():
    prepared = prepare_insar(scene_of(random_field(256, 0.3, NOISE, 3), 0.3), max_points=600, ramp="offset")
    other = random_field(256, 0.3, NOISE, 4)
    white = prepared.data.whitener().apply(np.array([cell.mean(other) for cell in prepared.cells]))
    assert white.std() == pytest.approx(1, abs=0.1)


def test_a_polygon_names_the_deformed_area(earthquake):
    box = lon_lat([(-30, -30), (30, -30), (30, 30), (-30, 30)])
    scene = scene_of(earthquake + random_field(240, 0.3, NOISE, 0), 0.3)
    east, north = map_km(240, 0.3)
    quiet = prepare_insar(scene, deformed=box, max_points=50).undeformed
    assert (quiet != (np.maximum(abs(east), abs(north)) > 30)).mean() < 0.005


def test_a_scene_with_no_quiet_part_is_reported(earthquake):
    los = (earthquake + random_field(240, 0.3, NOISE, 0))[80:160, 80:160]
    with pytest.warns(GeodinvWarning, match="fills most"):
        prepare_insar(scene_of(los, 0.3), max_points=50)


def test_masked_pixels_reach_no_point():
    east, north = map_km(80, 0.5)
    coherence = np.where(east > 10, 0.2, 0.8)
    los = np.where((east > 10) | ((east < -10) & (north > 5)), 50.0, 0.25)
    corner = lon_lat([(-25, 4.9), (-9.9, 4.9), (-9.9, 25), (-25, 25)])
    prepared = prepare_insar(scene_of(los, 0.5, coherence=coherence), mask=corner, covariance=NOISE)
    assert set(prepared.data.los_m) == {0.25}
    assert {name: pixels.sum() for name, pixels in prepared.masked.items()} == {
        "coherence": 1600,
        "polygon": 600,
    }


@given(st.integers(0, 10**6), st.integers(3, 9))
def test_polygons_agree_with_matplotlib(seed, corners):
    scene = Interferogram(
        easting=np.linspace(0, 1, 31), northing=np.linspace(0, 1, 23), los_m=np.ones((23, 31)), look=LOOK
    )
    polygon = np.random.default_rng(seed).uniform(-0.3, 1.3, (corners, 2))
    centres = np.stack(np.meshgrid(scene.easting, scene.northing), axis=-1).reshape(-1, 2)
    np.testing.assert_array_equal(
        outlines.inside(scene, polygon).ravel(), Path(polygon).contains_points(centres)
    )


def test_a_polygon_on_the_far_side_of_the_globe_masks_nothing():
    axis = np.linspace(0, 1, 9)
    scene = Interferogram(easting=axis, northing=axis, los_m=np.ones((9, 9)), look=LOOK)
    assert not outlines.inside(scene, np.array([(170, -5), (-170, -5), (-170, 5), (170, 5)])).any()


def gap_km(prepared, pixel_km):
    """Of a trace that runs north through the whole scene."""
    return pixel_km * prepared.masked["trace"].sum(axis=1).mean() / 2


@pytest.mark.parametrize(
    ("length_km", "off_km", "expected_km"),
    [
        (18, 0, 0.1),
        (18, 0.15, 0.3),
        (18, -0.15, 0.3),
        (18, 0.9, 0.5),
        (80, 0, 0.4),
        (80, 0.6, 1.2),
        (80, 3, 2),
    ],
)
def test_the_gap_is_twice_as_wide_as_the_step_strays_from_the_trace(length_km, off_km, expected_km):
    east, _ = map_km(200, 0.05)
    noise = np.random.default_rng(0).normal(0, 0.02, east.shape)
    scene = scene_of(np.arctan2(5, east - off_km) - np.pi * (east < off_km) + noise, 0.05)
    fault = replace(FAULT, strike=0, length_km=length_km)
    prepared = prepare_insar(scene, fault=fault, covariance=NOISE, max_points=100)
    assert gap_km(prepared, 0.05) == pytest.approx(expected_km, abs=0.051)
    given = prepare_insar(scene, fault=fault, covariance=NOISE, max_points=100, trace_gap_km=0.7)
    assert gap_km(given, 0.05) == pytest.approx(0.7, abs=0.03)
    assert "the gap is 0.7 km on each side of the trace" in given.describe()


@given(st.floats(0, 180), st.floats(-0.4, 0.4), st.floats(0, 0.3))
def test_the_default_gap_leaves_no_point_on_the_wrong_side(angle, off_km, incoherent_km):
    east, north = map_km(80, 0.06)
    along = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    across = east * along[1] - north * along[0]
    scene = scene_of(
        np.where(np.abs(across - off_km) < incoherent_km, np.nan, np.sign(across - off_km)), 0.06
    )
    data = prepare_insar(scene, trace=lon_lat([-9 * along, 9 * along]), covariance=NOISE, max_points=100).data
    np.testing.assert_array_equal(
        data.los_m, np.sign(FRAME.to_local(data.lon, data.lat) @ (along[::-1] * [1, -1]))
    )


def test_the_default_gap_widens_for_a_trace_too_crooked_to_follow():
    east, north = map_km(300, 0.05)
    knots = np.arange(-8, 8.1, 0.25)
    zigzag = 0.15 * (-1) ** np.arange(len(knots))
    scene = scene_of(np.sign(east - np.interp(north, knots, zigzag)), 0.05)
    options = {"trace": lon_lat(np.column_stack([zigzag, knots])), "covariance": NOISE, "max_points": 80}
    with pytest.raises(InputError, match="trace_gap_km"):
        prepare_insar(scene, trace_gap_km=0.1, **options)
    assert set(prepare_insar(scene, **options).data.los_m) == {-1.0, 1.0}


def test_same_points_across_the_antimeridian():
    east, north = map_km(60, 0.01)
    los = np.sign(east - 0.3 * north) * np.exp(-(east**2 + north**2) / 0.02)
    found = []
    for lon in (10.0, 180.0):
        scene = Interferogram(easting=lon + east[0], northing=north[:, 0] - 40, los_m=los, look=LOOK)
        trace = [((lon + 0.3 * y + 180) % 360 - 180, y - 40) for y in (-0.4, 0.4)]
        found.append(prepare_insar(scene, trace=trace, covariance=NOISE, max_points=80).data)
    assert found[1].lon.min() < -179 < 179 < found[1].lon.max()
    np.testing.assert_allclose(np.sort(found[1].los_m), np.sort(found[0].los_m), atol=0.02)


def test_points_of_a_projected_scene_are_at_their_longitude_and_latitude():
    easting, northing = 7e5 + 200 * np.arange(50), 6e6 + 200 * np.arange(40)
    lon, lat = transformer("EPSG:32755").transform(*np.meshgrid(easting, northing), direction="INVERSE")
    scene = Interferogram(
        easting=easting, northing=northing, crs="EPSG:32755", los_m=lon + lat - 113, look=LOOK
    )
    data = prepare_insar(scene, covariance=NOISE, max_points=40).data
    np.testing.assert_allclose(data.los_m, data.lon + data.lat - 113, atol=1e-6)


def test_the_trace_is_where_a_fault_leaves_the_ground():
    plateau = Earth(topography=Topography([19, 21], [39, 41], np.full((2, 2), 1000.0)))
    fault = replace(FAULT, strike=0, dip=45, top_depth_km=-3, depth_from="sea_level")
    corners = geographic_corners(fault.outline(FRAME, plateau))
    for segment in (fault, FaultSurface(corners, depth_from="sea_level", rake=0)):
        (trace,) = outlines.fault_traces([segment], plateau)
        east, north = FRAME.to_local(*trace.T).T
        np.testing.assert_allclose(east, 2000, atol=2)
        assert np.ptp(north) == pytest.approx(18e3)


def test_the_trace_of_patches_is_their_top_edge():
    down, along = (values.ravel() for values in np.meshgrid([0, 1, 2], [-2, 0, 2]))
    lon, lat = lon_lat(np.column_stack([down * np.sqrt(3), along])).T
    quads = rectangle_corners(lon=lon, lat=lat, depth_km=down + 2, strike=0, dip=30, length_km=2, width_km=2)
    for corners in (quads, np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])):
        traces = outlines.fault_traces([FaultSurface(corners, rake=90)], Earth())
        east, north = FRAME.to_local(*np.concatenate(traces).T).T
        np.testing.assert_allclose(east, 0, atol=1)
        np.testing.assert_allclose(np.sort(north), [-3e3, -1e3, -1e3, 1e3, 1e3, 3e3], atol=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_points": 10**6}, "max_points"),
        ({"min_coherence": 0.5}, "no coherence"),
        ({"min_cell_km": 5, "max_cell_km": 2}, "no more than max_cell_km"),
        ({"max_cell_km": 0.6, "max_points": 50}, "raise max_points"),
        ({"mask": [(19, 39), (21, 39), (21, 41), (19, 41)]}, "leave no pixel"),
        ({"mask": [(19, 39), (21, 39)]}, "too few vertices"),
        ({"trace_gap_km": -1}, "zero or more"),
        ({"covariance": None}, "no noise"),
        ({"covariance": None, "deformed": [(19, 39), (21, 39), (21, 41), (19, 41)]}, "too few to measure"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        prepare_insar(scene_of(np.ones((60, 60)), 0.5), **{"covariance": NOISE, **options})


def test_outlines_that_miss_the_scene_are_reported():
    scene, swapped = scene_of(np.ones((60, 60)), 0.5), [(40, 20), (40.1, 20), (40, 20.1)]
    with pytest.warns(GeodinvWarning, match="swapped"):
        prepare_insar(scene, mask=swapped, covariance=NOISE)
    with pytest.warns(GeodinvWarning, match="does not cross"):
        prepare_insar(scene, trace=swapped, covariance=NOISE)

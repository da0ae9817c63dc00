"""What lies hidden under a mask is never used as a number."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geodinv as gi
import geodinv.waveforms as gw

LON, LAT = [20, 20.1], [40, 40.1]
LOOK = [[-0.6, 0, 0.8]] * 2
ROCK = {"vp_km_s": 6.0, "vs_km_s": 3.0, "density_kg_m3": 2700.0}
GRID = {"easting": LON, "northing": LAT}
CORNERS = [[[20, 40, 1], [20.1, 40, 1], [20, 40.1, 5]]]
LAYERS = {"top_depth_km": [0, 1], **{name: [value] * 2 for name, value in ROCK.items()}}
CUBE = {**GRID, "depth_km": [0, 9], **{name: np.full((2, 2, 2), value) for name, value in ROCK.items()}}
SITES = {"name": "a", "lon": LON, "lat": LAT}
VECTORS = {"stations": ("A", "B"), "displacement_m": np.full((2, 3), 0.01), "sigma_m": np.full((2, 3), 0.002)}
BUILT = [
    (gi.Layers, {**LAYERS, "qp": [600, 600], "qs": [300, 300]}),
    (gi.Tomography, CUBE),
    (gi.Offsets, SITES | VECTORS),
    (gi.Insar, {**SITES, "los_m": [0.1, 0.2], "look": LOOK, "sigma_m": [0.01, 0.01]}),
    (gi.Insar, {**SITES, "los_m": [0.1, 0.2], "look": LOOK[0], "covariance": 1e-4 * np.eye(2)}),
    (
        gi.Interferogram,
        {**GRID, "los_m": np.full((2, 2), 0.1), "look": [LOOK] * 2, "coherence": np.ones((2, 2))},
    ),
    (gi.FaultSurface, {"corners": CORNERS, "rake": 90}),
    (gi.SlipModel, {"corners": CORNERS, "slip_m": [1], "rake": [90], "moment_nm": [1e18]}),
    (
        gi.Record,
        {"station": "A", "samples": [1, 2], "dt_s": 1, "quantity": "velocity", "direction": [1, 0, 0]},
    ),
    (gw.Stations, {"names": ("A", "B"), "lon": LON, "lat": LAT}),
    (
        gw.PointSources,
        {"lon": LON, "lat": LAT, "depth_km": [1, 2], "tensor_nm": gw.double_couple([0, 9], 30, 0)},
    ),
]


def masked(values):
    """The first entry is masked, though the value under its mask is sound."""
    return np.ma.array(values, mask=np.arange(np.size(values)) == 0)


@pytest.mark.parametrize(
    ("build", "arguments", "name"),
    [
        pytest.param(build, arguments, name, id=f"{build.__name__}-{name}")
        for build, arguments in BUILT
        for name, value in arguments.items()
        if isinstance(value, list | np.ndarray)
    ],
)
def test_a_masked_entry_is_missing_or_refused(build, arguments, name):
    build(**arguments)
    try:
        built = build(**arguments | {name: masked(arguments[name])})
    except gi.InputError:
        return
    assert np.isnan(getattr(built, name).flat[0])


def test_the_marks_of_missing_data_under_a_mask_are_not_used():
    height = np.ma.masked_equal([[500, 600, 700], [500, -999, 700], [500, 600, 700.0]], -999)
    with pytest.warns(gi.GeodinvWarning, match=r"1 height\(s\) are masked"):
        assert gi.Topography([19, 20, 21], [39, 40, 41], height).height_m[1].tolist() == [500, 600, 700]
    moved = np.ma.masked_equal([[0.01, 0.02, -9.999], [0.03, 0.01, 0.02]], -9.999)
    assert_allclose(
        gi.Offsets(**SITES, **VECTORS | {"displacement_m": moved}).displacement_m[0], [0.01, 0.02, np.nan]
    )
    with pytest.raises(gi.InputError, match="los_m is masked at entry 1"):
        gi.Insar(**SITES, los_m=np.ma.masked_equal([0.0, 0.05], 0.0), look=LOOK, sigma_m=[0.003] * 2)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_earth_at_a_masked_place_is_nan():
    ground = gi.Topography(LON, LAT, np.full((2, 2), 5.0))
    assert_allclose(ground.height(masked(LON), LAT), [np.nan, 5])
    assert ground.covers(LON, masked(LAT)).tolist() == [False, True]
    for medium in (gi.Layers(**LAYERS), gi.Tomography(**CUBE), gi.Tomography(**CUBE, sampling="nearest")):
        assert_allclose(medium.sample(LON, LAT, masked([-9.0, -9.0]), np.zeros(2)).vs_m_s, [np.nan, 3000])


def test_a_mesh_refuses_a_masked_origin(tmp_path):
    import meshio

    corners = 1e3 * np.vstack([np.zeros(3), np.diag([1, 1, -1])])
    meshio.write(tmp_path / "a.vtu", meshio.Mesh(corners, [("tetra", [[0, 1, 2, 3]])]))
    with pytest.raises(gi.InputError, match="origin is masked"):
        gi.read_mesh(tmp_path / "a.vtu", units="m", origin=masked([20, 40]))

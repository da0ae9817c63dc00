"""Real slip models, against what their headers and their authors say."""

import json

import numpy as np
import pytest
from support import relative_error, sample

import geodinv as gi
from geodinv.formats.slip.common import local_patches

pytestmark = pytest.mark.filterwarnings("error")
HAWAII = [
    "slip_usgs_param/1000dyad.fsp",
    "slip_usgs_param/1000dyad.param",
    "slip_coulomb_inp/1000dyad_coulomb.inp",
]


def read(name, **options):
    return gi.read_slip_model(sample(name), **options)


@pytest.mark.parametrize(("name", "within_m"), [(HAWAII[1], 20), (HAWAII[2], 100)])
def test_hawaii_is_the_same_in_its_three_formats(name, within_m):
    reference, other = read(f"formats/{HAWAII[0]}"), read(f"formats/{name}")
    apart = other.outline(reference.frame, gi.Earth()).corners - local_patches(reference).corners
    assert len(other) == 270
    assert np.linalg.norm(apart, axis=2).max() < within_m
    assert other.components_m == pytest.approx(reference.components_m, abs=1e-4)


def test_hawaii_has_its_published_moment_top_and_hypocentre():
    model = read(f"formats/{HAWAII[1]}")
    assert model.moment_nm.sum() == pytest.approx(2.7660745e19, rel=1e-5)
    assert model.corners[..., 2].min() == pytest.approx(4.1523, abs=1e-3)
    assert (model.hypocentre.lon, model.hypocentre.lat) == (-155.03, 19.37)
    assert model.hypocentre.depth_km == pytest.approx(8, abs=1e-3)


def test_usgs_positions_are_centres():
    model = read("formats/slip_fsp/ridgecrest2019_usgs.fsp")
    assert model.corners[0].mean(axis=0) == pytest.approx([-118.1804, 36.3144, 1.1139], abs=1e-5)
    assert model.corners[..., 2].min() == pytest.approx(0, abs=0.01)
    assert (len(model), model.slip_m[0], model.rake[0], model.depth_from) == (336, 0.0649, 199.1099, "ground")


def test_srcmod_positions_are_top_centres_and_a_stray_token_shifts_no_column():
    model = read("parkfield2004/s2004PARKFI01CUST.fsp")
    assert model.corners[0, :2].mean(axis=0) == pytest.approx([-120.5777, 36.0247, 0.5], abs=1e-5)
    assert (model.slip_m[0], model.rake[0], model.slip_m.max()) == (0.0002, 136.8893, 0.5175)
    assert local_patches(model).area_m2.sum() == pytest.approx(40e3 * 15e3, rel=1e-4)
    assert model.moment_nm.sum() == pytest.approx(1.36e18)


def test_norcia_takes_its_rake_from_its_time_windows_and_contradicts_its_own_top():
    name = "formats/slip_fsp/s2016NORCIA01PIZZ.fsp"
    with pytest.warns(gi.GeodinvWarning, match="Htop fits centre"):
        model = read(name)
    assert model.rake == pytest.approx(np.full(390, -90))
    assert model.corners[..., 2].min() == pytest.approx(1.7865)
    assert read(name, anchor="centre").corners[..., 2].min() == pytest.approx(1.4652, abs=1e-3)


def test_the_mudpy_model_of_gorkha_predicts_its_gnss():
    model = read("gorkha2015/nepal.rupt")
    gnss = gi.read_gnss(sample("gorkha2015/20150425Nepal_ARIA_Final_Offsets_v4.txt"))
    assert (model.moment_nm.sum(), model.slip_m.max()) == pytest.approx((6.68e20, 6.67), rel=1e-3)
    predicted = gi.forward(gi.HalfSpace(gi.Earth(), model), gnss.lon, gnss.lat)
    assert relative_error(predicted, gnss.displacement_m) < 0.25


def test_the_csi_triangles_of_dingri_are_a_west_dipping_normal_fault():
    model = read("dingri2025/slip_Dingri_Main.gmt")
    patches = local_patches(model)
    assert model.slip_m[0] == pytest.approx(2.6312921532871965)
    assert patches.is_triangle.all()
    assert (patches.normal[:, 0] < 0).all()
    assert -100 < np.average(model.rake, weights=model.slip_m) < -60


def test_the_gorkha_mesh_is_read_unedited():
    surface = gi.read_fault_surface(
        sample("gorkha2015/qiu+15_geo.ned"),
        triangles=sample("gorkha2015/qiu+15_geo.tri"),
        columns=["id", "lat", "lon", "depth"],
        units="m",
        strike=295,
        rake=100,
    )
    assert len(surface) == 2841
    assert surface.corners[..., 2].max() == pytest.approx(29.8839)
    assert local_patches(surface).dip.max() < 40


def test_the_first_polygon_of_the_usgs_geojson_of_hawaii_is_the_first_patch_of_its_fsp(write):
    """The values are those of FFM.geojson in usgs/finite-fault-product."""
    top, bottom = 4152.27482, 5007.32518
    ring = [[-154.5335, 19.5305, top], [-154.5665, 19.5126, top], [-154.5777, 19.5309, bottom]]
    geometry = {"type": "Polygon", "coordinates": [[*ring, [-154.5446, 19.5489, bottom], ring[0]]]}
    feature = {"geometry": geometry, "properties": {"rake": 134.6997, "sf_moment": 9.84e15, "slip": 0.0606}}
    model = gi.read_slip_model(write(json.dumps({"features": [feature]}), "FFM.geojson"))
    reference = read(f"formats/{HAWAII[0]}")
    assert model.corners[0] == pytest.approx(reference.corners[0], abs=2e-4)
    assert model.components_m[0] == pytest.approx(reference.components_m[0])
    assert model.moment_nm[0] == reference.moment_nm[0]

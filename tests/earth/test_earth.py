from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenes

import geodinv as gi

AXES = {"easting": [179, 180, 181.5], "northing": [-1, 0, 1], "depth_km": [0, 4, 10]}


def tomography(vs, **options):
    vs = np.broadcast_to(vs, (3, 3, 3))
    return gi.Tomography(**AXES | options, vp_km_s=2 * vs, vs_km_s=vs, density_kg_m3=np.full(vs.shape, 2500))


def vs_km_s(medium, lon, lat, depth_km, ground_m=0.0):
    return (
        medium.sample(
            np.array([lon]), np.array([lat]), np.array([-1e3 * depth_km]), np.array([ground_m])
        ).vs_m_s[0]
        / 1e3
    )


def plane(depth, lat, lon):
    return 2 + 0.1 * depth + 0.2 * lat + 0.3 * (lon - 180)


SLOPING = plane(*np.meshgrid(AXES["depth_km"], AXES["northing"], AXES["easting"], indexing="ij"))


@given(st.floats(178, 183), st.floats(-2, 2), st.floats(-3, 15))
def test_trilinear_sampling_is_exact_inside_and_extends_its_edges(lon, lat, depth):
    expected = plane(np.clip(depth, 0, 10), np.clip(lat, -1, 1), np.clip(lon, 179, 181.5))
    assert vs_km_s(tomography(SLOPING), lon - 360 * (lon > 180), lat, depth, 2000) == pytest.approx(expected)


def test_nearest_sampling_takes_the_node():
    assert vs_km_s(tomography(SLOPING, sampling="nearest"), 180.7, 0.6, 6.9) == pytest.approx(
        plane(4, 1, 180)
    )


def test_layers_hang_from_their_datum():
    assert vs_km_s(scenes.LAYERS, 0, 0, 1.5, ground_m=1000) == 2.9
    assert vs_km_s(replace(scenes.LAYERS, depth_from="sea_level"), 0, 0, 1.5, ground_m=1000) == 2
    assert vs_km_s(scenes.LAYERS, 0, 0, 500) == 4


def test_nested_models_blend_from_the_most_local_outward():
    local = tomography(1.0, easting=[179.9, 180, 180.1], northing=[-0.1, 0, 0.1], depth_km=[0, 2, 4])
    nested = gi.Nested(local, gi.Nested(tomography(3.0), scenes.LAYERS), blend_km=4)
    assert vs_km_s(nested, 180, 0, 1) == pytest.approx(1)
    assert vs_km_s(nested, 180, 0.1 - 2 / 111.2, 1) == pytest.approx(2)
    assert vs_km_s(nested, 180, 0, 3) == pytest.approx(2)
    assert vs_km_s(nested, 180.5, 0, 1) == pytest.approx(3)
    assert vs_km_s(nested, 170, 0, 7) == pytest.approx(3.5)
    assert gi.Earth(velocity=nested).layers is scenes.LAYERS


@given(st.floats(0.01, 500), st.floats(-0.9, 0.49))
def test_a_uniform_medium_has_the_moduli_that_it_was_given(shear, poisson):
    rock = gi.Uniform(shear_modulus_gpa=shear, poisson=poisson).sample(*np.zeros((4, 1)))
    assert rock.shear_modulus_pa == pytest.approx(1e9 * shear) and rock.poisson == pytest.approx(
        poisson, abs=1e-9
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vp_km_s": [3600, 5000, 6000, 7000]}, "check the unit"),
        ({"vs_km_s": [0, 2.9, 3.5, 4]}, "no water"),
        ({"vs_km_s": [2, 4.9, 3.5, 4]}, "layer at 2 km.*too high"),
        ({"density_kg_m3": [2.2, 2.5, 2.7, 3]}, "density is 2.2"),
        ({"top_depth_km": [0, 6, 2, 20]}, "must increase"),
    ],
)
def test_impossible_rock_is_refused(change, message):
    with pytest.raises(gi.InputError, match=message):
        replace(scenes.LAYERS, **change)


@pytest.mark.parametrize("crs", [None, "EPSG:4326", "EPSG:4167"])
def test_a_grid_in_degrees_of_any_datum_crosses_the_antimeridian(crs):
    ground = gi.Topography([170, 190], [-50, -30], [[0, 1000], [0, 1000]], crs=crs)
    assert ground.height([-175, 185, 175], [-40] * 3) == pytest.approx([750, 750, 250], abs=0.1)

"""Synthetic products whose names, or the names of whose bands, say that they are not the usual thing."""

import h5py
import numpy as np
import pytest
from support import products as made
from support.products import INCIDENCE_DEG, LOOK, LOS_M, VALID, assert_is_the_scene, write_gdal

import geodinv as gi

pytestmark = made.STRICT

METRES = {"units": "m", "los_positive": "toward"}


@pytest.mark.parametrize("tail", ["_disp", "_cm", "_los"])
def test_a_phase_that_was_converted_is_not_read_as_phase(tmp_path, tail):
    phase = made.hyp3(tmp_path)
    path = write_gdal(phase.with_stem(phase.stem + tail), LOS_M)
    with pytest.raises(gi.InputError, match="the unit is not stated"):
        gi.read_interferogram(path)
    assert_is_the_scene(gi.read_interferogram(path, **METRES))


def test_the_unit_in_the_name_of_a_displacement(tmp_path):
    metres = made.hyp3_displacement(tmp_path)
    assert_is_the_scene(gi.read_interferogram(write_gdal(metres.with_stem(metres.stem + "_cm"), 100 * LOS_M)))


def test_the_unit_and_axis_in_the_name_of_a_band(tmp_path):
    path = write_gdal(tmp_path / "a.tif", 100 * LOS_M, names=["north_cm"])
    scene = gi.read_interferogram(path, kind="optical", positive="north")
    np.testing.assert_allclose(scene.los_m, LOS_M, atol=1e-7)
    path = write_gdal(tmp_path / "b.tif", LOS_M, names=["North/South (pixels)"])
    with pytest.raises(gi.InputError, match="set positive to 'north'"):
        gi.read_interferogram(path, kind="optical", positive="east", units="m")


def test_mintpys_vertical_is_no_line_of_sight(tmp_path):
    made.mintpy(tmp_path)
    path = made.write_mintpy(tmp_path / "up.h5", {"UNIT": "m"}, displacement=LOS_M)
    with pytest.raises(gi.InputError, match="vertical or level motion"):
        gi.read_interferogram(path)
    scene = gi.read_interferogram(path, kind="optical", positive="up")
    np.testing.assert_allclose(scene.los_m, LOS_M, atol=1e-7)
    assert (scene.look[VALID] == (0, 0, 1)).all()


def test_mintpys_archive_is_named(tmp_path):
    path = made.write_mintpy(tmp_path / "S1.he5")
    with h5py.File(path, "a") as file:
        file.create_group("HDFEOS")
    with pytest.raises(gi.InputError, match="HDF-EOS5 archive"):
        gi.read_interferogram(path)


def test_gammas_offsets_along_the_track(tmp_path):
    path = made.write_floats(made.gamma(tmp_path).with_name("20160815_20160827.disp_az.geo"), LOS_M)
    scene = gi.read_interferogram(path, kind="along_track", units="m", positive="forward")
    assert scene.look[VALID].mean(axis=0) == pytest.approx([-0.208, 0.978, 0], abs=2e-3)


def test_the_components_of_a_look_vector_go_by_their_names(tmp_path):
    path, parts = (
        write_gdal(tmp_path / "d.tif", LOS_M),
        dict(zip("ENU", np.moveaxis(LOOK, 2, 0), strict=True)),
    )
    for geometry in (
        write_gdal(tmp_path / "v.tif", *map(parts.get, "NEU"), names=["North", "East", "Z"]),
        [write_gdal(tmp_path / f"philippines.geo.{axis}.tif", parts[axis]) for axis in "UEN"],
        [write_gdal(tmp_path / f"lkv{axis}.tif", parts[axis]) for axis in "NEU"],
    ):
        assert_is_the_scene(gi.read_interferogram(path, geometry=geometry, **METRES))


@pytest.mark.parametrize("names", [["azimuth", "incidence"], ["incidence", "heading"]])
def test_two_bands_of_other_angles_are_not_taken_for_isces(tmp_path, names):
    geometry = write_gdal(tmp_path / "los.tif", INCIDENCE_DEG, INCIDENCE_DEG, names=names)
    with pytest.raises(gi.InputError, match="unlike ISCE's incidence and azimuth"):
        gi.read_interferogram(write_gdal(tmp_path / "d.tif", LOS_M), geometry=geometry, **METRES)

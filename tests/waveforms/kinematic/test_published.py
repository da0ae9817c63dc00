"""The L'Aquila records and the SIV benchmark, against what was published."""

import numpy as np
import pytest
from support import ROOT, SAMPLES, sample

from geodinv.study.kinematic import read_rupture_study

pytest.importorskip("pygrt")
pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")


def study(name, needs, folder, add=""):
    """A study of tests/studies, pointed to wherever the samples are."""
    sample(needs)
    text = (ROOT / "tests" / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    text = text.replace("../../../shared/data", SAMPLES.resolve().as_posix())
    path = folder / "study.toml"
    path.write_text(text.replace("../..", ROOT.resolve().as_posix()) + add, encoding="utf-8")
    return read_rupture_study(path)


def test_laquila_resembles_the_published_model(tmp_path):
    rupture, _ = study("laquila_kinematic", "laquila/records", tmp_path).kinematic()
    table = np.genfromtxt(sample("laquila/slip_models/s2009LAQUIL01GALL.csv"), delimiter=",", names=True)
    lon, lat = rupture.patches.frame.to_geographic(rupture.patches.corners[:, :2].mean(axis=1))
    np.testing.assert_allclose([lon, lat], [table["lon"], table["lat"]], atol=2e-3)
    assert rupture.settings.sigma_m == 0.05
    assert rupture.fit.variance_reduction >= 0.88
    assert np.corrcoef(rupture.slip_m, table["slip_m"])[0, 1] >= 0.8


@pytest.mark.parametrize("accuracy", ["draft", pytest.param("standard", marks=pytest.mark.slow)])
def test_laquila_jointly_fits_within_table_4_of_volpe(tmp_path, accuracy):
    mesh = f'\n[mesh]\naccuracy = "{accuracy}"\n'
    rupture, _ = study("laquila_kinematic_joint", "laquila/insar", tmp_path, mesh).kinematic()
    assert rupture.engines["method"] == "fem"
    assert rupture.fit.variance_reduction >= 0.8
    assert rupture.fits["gps31"].rms_m <= 0.018
    assert max(rupture.fits[track].rms_m for track in ("asc", "desc")) <= 0.023


@pytest.mark.slow
def test_laquila_has_a_late_deep_asperity(tmp_path):
    family, _ = study("laquila_mufex", "laquila/records", tmp_path).mufex()
    assert family.tried > 3e6
    assert family.variance_reduction[0] > 0.72  # The paper's best model.
    assert (family.centroid_time_s[:, 2] - family.centroid_time_s[:, 0] > 2).all()


@pytest.mark.slow
def test_siv_inv1(tmp_path):
    rupture, _ = study("siv_inv1", "siv_inv1", tmp_path).kinematic()
    assert rupture.slip_rate_m_s.size == 17_500
    assert rupture.fit.variance_reduction >= 0.99
    assert rupture.moment_nm == pytest.approx(1.06e19, rel=0.1)

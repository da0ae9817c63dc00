"""Byron, California, 2019: real records against the published solution of mttime."""

import pytest
from support import ROOT, SAMPLES, sample

import geodinv as gi
import geodinv.waveforms as gw
from geodinv.study.moment_tensor import MomentTensorStudy

pytest.importorskip("pygrt")
pytest.importorskip("obspy")

FEW_DEPTHS = "[moment_tensor]\ndepths_km = [3, 6, 9, 12, 20]"


@pytest.mark.parametrize("every_station", [False, True])
@pytest.mark.parametrize(
    "search", [FEW_DEPTHS, pytest.param("", marks=pytest.mark.slow)], ids=["few", "default"]
)
def test_the_mechanism_and_magnitude_agree_and_the_depth_is_called_poor(tmp_path, search, every_station):
    sample("byron2019/displacement_sac")
    text = (ROOT / "tests/studies/byron.toml").read_text().replace("../../../shared/data", SAMPLES.as_posix())
    (tmp_path / "study.toml").write_text(
        text.replace("weight = 0", f"weight = {int(every_station)}") + search
    )
    study = MomentTensorStudy(tmp_path / "study.toml")
    with pytest.warns(gi.GeodinvWarning) as caught:
        result = study.invert(study.events[0])
    angle = gw.kagan_angle(result.tensor_nm, gw.double_couple(234, 71, -5))
    print(f"{result.planes[1]}, {angle:.1f} degrees, Mw {result.mw:.2f}, {result.depth_km} km")
    assert angle < 15 and 4.2 <= result.mw <= 4.45
    assert not result.depth_resolved and result.depth_range_km[0] < 12 < result.depth_range_km[1]
    assert any("depth is poorly resolved" in str(warning.message) for warning in caught)

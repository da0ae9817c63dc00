import pytest
from support.results import HOSTILE, hills, plane, synthetic, with_analyses

import geodinv as gi
from geodinv.report import Provenance


@pytest.fixture(scope="package")
def case():
    """Two unlike segments under hills across the antimeridian, with every analysis and hostile names."""
    faults = [
        plane(-6, 0, top_depth_km=-0.8, patch_km=None),
        plane(5, -2, strike=115, dip=80, rake=(120, 200), length_km=10, width_km=10),
    ]
    greens, result = synthetic(faults, hills(), names=(HOSTILE[0], HOSTILE[2]), stations=HOSTILE)
    return greens, with_analyses(result)


@pytest.fixture(scope="package")
def result(case):
    return case[1]


@pytest.fixture(scope="package")
def folder(case, tmp_path_factory):
    """All that a run writes for the case."""
    place = tmp_path_factory.mktemp("run")
    (place / "gps.csv").write_bytes(b"abc")
    provenance = Provenance.of(
        study_text=f'\n[[data]]\nname = "{HOSTILE[3]}"  # </pre>\n',
        command="geodinv run study.toml --out out",
        notes={place / "gps.csv": [f"names from column {HOSTILE[0]}"]},
        timings_s={"meshing": 1.5},
        warnings=["a reader's warning"],
    )
    gi.write_result(case[1], place / "out", greens=case[0], provenance=provenance)
    return place / "out"

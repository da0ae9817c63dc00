"""What several test modules need."""

import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
SAMPLES = Path(os.environ.get("GEODINV_SAMPLES", ROOT.parent / "shared" / "data"))


def sample(relative):
    """A real file or folder that the project may not redistribute; the test is skipped without it."""
    path = SAMPLES / relative
    if not path.exists():
        pytest.skip(f"real sample {relative} is absent; set GEODINV_SAMPLES to the folder that holds it")
    return path


def relative_error(found, expected):
    return np.linalg.norm(np.asarray(found) - expected) / np.linalg.norm(expected)


def errors(found, expected):
    """Relative L2, and the worst point against the peak."""
    peak = np.linalg.norm(expected, axis=1).max()
    return relative_error(found, expected), np.linalg.norm(found - expected, axis=1).max() / peak

import subprocess
import sys

import numpy as np
from support import ROOT

import geodinv as gi
from geodinv import cache


def test_every_public_name_loads_and_is_documented():
    listed = (ROOT / "docs/reference/python.md").read_text()
    for name in set(gi.__all__) - {"__version__"}:
        assert getattr(gi, name).__doc__, name
        assert f"`{name}" in listed, name


def loaded_by(code):
    script = (
        f"import sys\ntry:\n    {code}\nexcept SystemExit:\n    pass\nprint(*sys.modules, file=sys.stderr)"
    )
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stderr.split()
    )


def test_help_loads_nothing_heavy():
    assert not loaded_by("from geodinv.cli import main; main(['--help'])") & {
        "numpy",
        "pydantic",
        "matplotlib",
    }


def test_the_static_product_loads_no_extra():
    loaded = loaded_by("import geodinv as gi; [getattr(gi, name) for name in gi.__all__]")
    assert "geodinv.greens.finite" in loaded
    assert not loaded & {
        "geodinv.waveforms",
        "obspy",
        "pygrt",
        "rasterio",
        "xarray",
        "distributed",
        "sfepy",
        "gmsh",
    }


def test_the_cache_drops_its_oldest_entries_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("GEODINV_CACHE", str(tmp_path))
    monkeypatch.setenv("GEODINV_CACHE_GB", "0.002")
    (tmp_path / "mine.npz").write_bytes(bytes(3_000_000))
    names = [f"part/{cache.key(number)}" for number in range(4)]
    for name in names:
        cache.store(name, {"values": np.zeros(100_000)})
    assert sum(cache.load(name) is not None for name in names) == 2
    assert cache.load(names[-1]) and (tmp_path / "mine.npz").exists()

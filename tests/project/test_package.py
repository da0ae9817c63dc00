import inspect
import subprocess
import sys

from support import ROOT

import geodinv as gi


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
        "numba",
        "rasterio",
        "xarray",
        "distributed",
        "sfepy",
        "gmsh",
    }


def test_both_readers_of_offsets_show_their_arguments():
    assert inspect.signature(gi.read_strong_motion) == inspect.signature(gi.read_gnss)
    assert gi.read_strong_motion.__name__ == "read_strong_motion"


def test_the_citation_is_of_this_version():
    assert f'version: "{gi.__version__}"' in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()

import importlib
import shutil

import numpy as np
import pytest
from support import ROOT, relative_error

import geodinv as gi
from geodinv.data import Observations


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is absent; install calculix-ccx")
def test_calculix_finds_the_same_displacements_in_a_heterogeneous_medium(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    calculix = importlib.import_module("rivals.calculix")
    fault = gi.Fault(lon=10, lat=45, top_depth_km=2, strike=30, dip=55, rake=70, length_km=10, width_km=8)
    elements = gi.FiniteElements(gi.Earth(), fault, accuracy="draft", order=2, size_factor=1.6)
    lon, lat = np.random.default_rng(0).uniform([9.8, 44.8], [10.2, 45.2], (40, 2)).T
    operators = elements.loads(elements.outline), elements.readings(Observations.of_vectors(lon, lat))
    body = calculix.Blocky(elements.body.space)
    theirs = calculix.respond(body, *operators, tmp_path)
    assert relative_error(body.respond(*operators), theirs) < 1e-4
    assert relative_error(elements.body.respond(*operators), theirs) > 0.1

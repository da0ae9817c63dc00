"""Public objects print one short line."""

import dataclasses
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, interface

import geodinv as gi
import geodinv.waveforms as gw

PUBLIC = [getattr(package, name) for package in (gi, gw) for name in package.__all__]


def test_no_class_prints_its_arrays_or_its_address():
    for kind in [*filter(inspect.isclass, PUBLIC), *map(interface.class_named, interface.RETURNED)]:
        if issubclass(kind, BaseException | tuple) or inspect.isabstract(kind):
            continue
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else None
        if fields is None or any(re.search("Floats|Ints|Bools|ndarray", str(field.type)) for field in fields):
            source = getattr(kind.__repr__, "__code__", None)
            assert source and Path(source.co_filename).is_relative_to(ROOT / "geodinv"), kind


def test_a_study_and_all_that_comes_of_it():
    study = gi.read_study(ROOT / "datasets/northridge/study.toml")
    laquila = gi.read_study(ROOT / "datasets/laquila/study.toml")
    greens = gi.HalfSpace(gi.Earth(), dataclasses.replace(laquila.faults[0], patch_km=6), laquila.data)
    result = gi.invert(greens)
    things = [study.earth, laquila.earth, *study.faults, *study.data, greens, result, result.patches]
    things += [result.slip_model, result.tradeoff, *result.fits.values(), gi.spike(result, greens)]
    things += [gi.uncertainty(result, greens), gi.coulomb_slice(result, greens, spacing_km=10)]
    for thing in things:
        assert re.fullmatch(rf"<?{type(thing).__name__}\b.{{10,220}}", repr(thing)) and "array" not in repr(
            thing
        )
    assert repr(study).endswith("study.toml': 1 segment(s), 4 dataset(s)>")
    assert repr(result.patches) == "<Patches: 12 on 1 segment(s), 432 km²>"


def test_waveform_objects():
    stations, event = (
        gw.Stations(tuple("ABCDE"), 20 + np.arange(5) / 9, [40.1] * 5),
        gw.Event(lon=20, lat=40, depth_km=5),
    )
    data = gw.Waveforms.blank(event, stations, np.arange(30.0), gw.Processing(band_hz=(0, 0.1)))
    assert repr(stations) == "<Stations: 5; 'A', 'B', 'C', 'D', ...>"
    assert repr(data) == "<Waveforms: 15 traces at 5 stations, 0 to 29 s after the origin>"
    table = gw.read_waveform_greens(next(ROOT.glob("tests/releases/*/waveform_greens.h5")))
    assert repr(table) == "<TabulatedWaveforms: 1 points, 1 mechanism(s), 2 stations, up to 0.4 Hz>"
    pytest.importorskip("pygrt")
    assert (
        repr(gw.LayeredWaveforms(gi.Earth())) == "<LayeredWaveforms: 1 layers under ground at 0 m, elastic>"
    )

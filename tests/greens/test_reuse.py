"""Nothing is computed twice, and nothing stale or damaged is ever used."""

import errno
import gc
import os
import weakref
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from support import relative_error, scenes

import geodinv as gi
from geodinv.greens import store
from geodinv.progress import recorded_timings

EARTH = gi.Earth(topography=scenes.hills(scenes.FAULT), velocity=scenes.LAYERS)
TINY = {"accuracy": "draft", "size_factor": 1.7, "order": 1}
# On two rings, too far from the fault for the mesh to be refined at any station.
_TURN = np.linspace(0, 2 * np.pi, 9, endpoint=False)
FIRST, SECOND = (
    scenes.stations(
        *scenes.frame_at(scenes.FAULT).to_geographic(
            radius * np.column_stack([np.cos(_TURN), np.sin(_TURN)])
        ),
        np.zeros((9, 3)),
        name=str(radius),
    )
    for radius in (22e3, 30e3)
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GEODINV_CACHE", str(tmp_path))
    return tmp_path


def solved(earth=EARTH, fault=scenes.FAULT, data=(FIRST, SECOND), **settings):
    """The matrix of the first dataset from a new engine, and the stages that it took."""
    with recorded_timings() as stages:
        greens = gi.FiniteElements(earth, fault, data, **TINY | settings)
        return greens.matrix(greens.outline.grid([0, 0.5, 1], [0, 0.5, 1]), data[0].observations), set(stages)


def test_other_weights_values_and_fewer_datasets_reuse_everything():
    first, stages = solved()
    assert {"mesh", "assemble"} <= stages
    again, stages = solved(
        data=(replace(FIRST.with_values(np.ones(27)), weight=5),), fault=scenes.fault(rake=20)
    )
    assert not stages and (again == first).all()


@pytest.mark.parametrize(
    "change",
    [
        {"earth": replace(EARTH, velocity=replace(scenes.LAYERS, vs_km_s=[1.9, 2.9, 3.5, 4]))},
        {"earth": replace(EARTH, velocity=replace(scenes.LAYERS, depth_from="sea_level"))},
        {"earth": replace(EARTH, topography=scenes.hills(scenes.FAULT, 700))},
        {"fault": scenes.fault(dip=51)},
        {"fault": scenes.fault(depth_from="sea_level")},
        {"data": (replace(FIRST, lat=FIRST.lat + 1e-3),)},
        {"order": 2},
        {"size_factor": 1.6},
        {"walls": "okada"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_any_change_that_matters_is_solved_afresh(change):
    first, _ = solved()
    changed, stages = solved(**change)
    assert "assemble" in stages and relative_error(changed, first) > 1e-4


@pytest.mark.parametrize(
    "damage", [lambda data: data[: len(data) // 2], lambda data: data[:300] + b"x" + data[301:]]
)
def test_damaged_entries_are_noticed_and_rebuilt(folder, damage):
    first, _ = solved()
    for entry in folder.rglob("*.npz"):
        entry.write_bytes(damage(entry.read_bytes()))
    with pytest.warns(gi.GeodinvWarning, match="damaged"):
        again, stages = solved()
    assert {"mesh", "assemble"} <= stages and relative_error(again, first) < 1e-5
    assert not solved()[1]


def test_a_killed_run_resumes_with_the_blocks_that_it_lacks(monkeypatch):
    monkeypatch.setattr(store, "_BLOCK_ENTRIES", 27)
    exact = gi.HalfSpace(gi.Earth(), scenes.FAULT)
    patches, asked = exact.outline.grid([0, 0.5, 1], [0, 0.5, 1]), []

    def solve(some, rows):
        asked.append(len(some))
        if len(asked) == 3:
            raise KeyboardInterrupt
        return exact.matrix(some, rows)

    with pytest.raises(KeyboardInterrupt):
        store.Store("0" * 32).get(patches, FIRST.observations, solve)
    matrix = store.Store("0" * 32).get(patches, FIRST.observations, solve)
    assert asked == [1] * 5 and (matrix == exact.matrix(patches, FIRST.observations)).all()


def test_a_full_disk_costs_neither_the_answer_nor_earlier_entries(monkeypatch):
    solved()

    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(np, "savez", full)
    with pytest.warns(gi.GeodinvWarning, match="cache could not be written"):
        assert np.isfinite(solved(fault=scenes.fault(dip=60))[0]).all()
    assert not solved()[1]


def test_two_runs_share_one_cache():
    rows, engines = FIRST.observations, [gi.FiniteElements(EARTH, scenes.FAULT, (FIRST, SECOND), **TINY)] * 2
    patches = engines[0].outline.grid([0, 0.5, 1], [0, 0.5, 1])
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        one, other = pool.map(gi.FiniteElements.matrix, engines, [patches] * 2, [rows] * 2)
    third, stages = solved()
    assert not stages and relative_error(one, other) < 1e-5 and relative_error(third, one) < 1e-5


def test_a_dropped_engine_frees_its_factor_without_the_garbage_collector():
    solved(size_factor=2)  # What a first import leaves behind is no fault of the engine.
    gc.disable()
    try:
        greens = gi.FiniteElements(EARTH, scenes.FAULT, FIRST, **TINY)
        greens.matrix(greens.outline, FIRST.observations)
        solver = weakref.ref(greens.body.solver)
        del greens
        assert solver() is None
    finally:
        gc.enable()

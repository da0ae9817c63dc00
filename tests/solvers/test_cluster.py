"""On a cluster that these tests start themselves, on the loopback address."""

import os
import socket
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
from support.bodies import cube, scattered
from support.cluster import local_cluster
from threadpoolctl import threadpool_limits

from geodinv import cluster
from geodinv.cluster import map_tasks
from geodinv.errors import GeodinvWarning, InputError, SolverError, warn
from geodinv.progress import listening
from geodinv.solvers import prepare

distributed = pytest.importorskip("distributed")


@contextmanager
def on_progress(name, action):
    """Call `action` when the first part of a stage is done."""
    pending = [action]

    @contextmanager
    def listener(stage, _total):
        yield lambda _amount: stage == name and pending and pending.pop()()

    with listening(listener):
        yield
    assert not pending


@pytest.fixture(scope="module")
def two_workers():
    with local_cluster(2) as started, threadpool_limits(1):
        yield started


def test_results_come_in_order_from_other_processes(two_workers):
    results = map_tasks(lambda n: (n * n, os.getpid()), range(20), two_workers.scheduler_address)
    assert [square for square, _ in results] == [n * n for n in range(20)]
    assert os.getpid() not in {process for _, process in results}
    assert map_tasks(abs, [], two_workers.scheduler_address) == []


def test_warnings_and_errors_of_workers_come_back(two_workers):
    def refuse(item):
        raise InputError(f"model {item} is bad")

    with pytest.warns(GeodinvWarning, match="far from the fault"):
        map_tasks(warn, ["far from the fault"], two_workers.scheduler_address)
    with pytest.raises(InputError, match="model 7 is bad"):
        map_tasks(refuse, [7], two_workers.scheduler_address)


def test_workers_of_another_version_are_refused(two_workers, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(InputError, match="install the same on all"):
        map_tasks(abs, [1], two_workers.scheduler_address)


@pytest.mark.parametrize(("method", "count"), [("direct", 2500), ("iterative", 64)])
def test_a_cluster_gives_the_same_answer(two_workers, method, count):
    system = cube(3)
    loads, outputs = scattered(system, count), scattered(system, 30, seed=1).T
    here, there = prepare(system, method), prepare(system, method, scheduler=two_workers.scheduler_address)
    for route in ("loads", "outputs"):
        np.testing.assert_array_equal(*(s.solve(loads, outputs, route=route) for s in (there, here)))
    assert there.name == here.name


def test_a_worker_factors_once_for_all_calls(two_workers):
    system = cube(4)
    factoring = prepare(system).operations
    solver = prepare(system, scheduler=two_workers.scheduler_address)
    for seed in range(8):
        solver.solve(scattered(system, 1, seed))
    assert factoring < solver.operations < 3 * factoring


def test_a_worker_killed_partway_changes_nothing(two_workers):
    system = cube(4)
    loads, outputs = scattered(system, 256 * 12), scattered(system, 30, seed=1).T
    killed = []

    def kill_the_busiest():
        worker = max(two_workers.scheduler.workers.values(), key=lambda worker: len(worker.processing))
        killed.append(worker.address)
        psutil.Process(two_workers.workers[worker.name].pid).kill()

    with on_progress("solving", kill_the_busiest):
        found = prepare(system, scheduler=two_workers.scheduler_address).solve(loads, outputs, route="loads")
    np.testing.assert_array_equal(found, prepare(system).solve(loads, outputs, route="loads"))
    assert killed[0] not in two_workers.scheduler.workers


def test_a_cluster_with_no_worker_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT_S", 0)
    with local_cluster(0) as empty, pytest.raises(SolverError, match="had no worker"):
        map_tasks(abs, [1], empty.scheduler_address)


def test_losing_the_scheduler_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 3)
    with (
        local_cluster(1) as doomed,
        on_progress("running tasks", doomed.close),
        pytest.raises(SolverError, match="was lost"),
    ):
        map_tasks(abs, range(50), doomed.scheduler_address)


def test_an_address_that_does_not_answer_is_an_input_error(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            map_tasks(abs, [1], f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "8786", "tcp://", "a b:1", "tcp://127.0.0.1:99999", 8786])
def test_a_malformed_address_is_refused_before_connecting(address, monkeypatch):
    monkeypatch.delattr(distributed, "Client")
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        map_tasks(abs, [1], address)

import numpy as np
import pytest
from scipy import sparse
from support import relative_error
from support.bodies import cube, scattered

from geodinv.errors import GeodinvWarning, InputError, SolverError
from geodinv.solvers import System, engines, iterative, memory, multigrid, prepare


@pytest.fixture(scope="module")
def system():
    return cube(4)


@pytest.mark.parametrize(("precision", "tolerance"), [("auto", 1e-5), ("double", 1e-9)])
@pytest.mark.parametrize("route", ["loads", "outputs"])
def test_iteration_matches_the_factor(system, precision, tolerance, route, monkeypatch):
    monkeypatch.setattr(multigrid, "_ENTRIES_PER_SLAB", 40_000)
    monkeypatch.setattr(multigrid, "_COARSEST_NODES", 10)
    loads, outputs = scattered(system, 20), scattered(system, 9, seed=1).T
    found = prepare(system, "iterative", precision).solve(loads, outputs, route=route)
    assert relative_error(found, prepare(system, "direct", "double").solve(loads, outputs)) < tolerance


def test_repeated_and_empty_loads_with_no_linear_level(system):
    loads = scattered(system, 2) @ sparse.csr_array([[1, 1, 0, 0, 3], [0, 0, 0, 1, -2]])
    found = prepare(System(system.matrix, system.points_m), "iterative").solve(loads)
    assert relative_error(found, prepare(system, "direct", "double").solve(loads)) < 1e-5


def test_iterations_do_not_grow_with_the_mesh():
    counts = []
    for system in (cube(3), cube(9)):
        engine = iterative.Iterative(system, "auto")
        engine.solve(scattered(system, 1), None)
        counts.append(engine.iterations)
    assert counts[1] < 1.5 * counts[0] < 45


def test_the_cycle_is_symmetric_and_positive(monkeypatch):
    monkeypatch.setattr(multigrid, "_COARSEST_NODES", 4)
    system = cube(2, contrast=1e3)
    inverse = multigrid.Multigrid(system) @ np.eye(system.unknowns)
    assert relative_error(inverse.T, inverse) < 1e-4
    assert np.linalg.eigvalsh(inverse).min() > 0


def test_the_same_loads_give_the_same_bits():
    system = cube(7)
    first, second = (prepare(system, "iterative").solve(scattered(system, 1)) for _ in range(2))
    np.testing.assert_array_equal(first, second)


def test_not_converging_is_an_error(system, monkeypatch):
    monkeypatch.setattr(iterative, "MOST_ITERATIONS", 3)
    with pytest.raises(SolverError, match=r"did not converge.*after 3 iterations"):
        prepare(system, "iterative").solve(scattered(system, 2))


@pytest.mark.parametrize("shift", [0.01, 1e3, np.nan])
def test_an_indefinite_matrix_is_an_error(system, shift):
    matrix = (system.matrix - shift * sparse.eye_array(system.unknowns)).tobsr((3, 3))
    with pytest.raises(SolverError, match="not positive definite"):
        prepare(System(matrix, system.points_m, system.coarse), "iterative").solve(scattered(system, 2))


def test_a_factor_that_does_not_fit_gives_way_to_iteration(system, monkeypatch):
    monkeypatch.setattr(engines, "bytes_to_factor", lambda *_: 2**50)
    with pytest.warns(GeodinvWarning, match="iterative solver is used"):
        assert "conjugate gradients" in prepare(system).name
    with pytest.raises(InputError, match=r"factoring 1,944 unknowns needs .* use a coarser mesh"):
        prepare(system, "direct")


def test_a_mesh_too_large_even_to_iterate_on_is_refused(system, monkeypatch):
    monkeypatch.setattr(memory, "available_memory_bytes", lambda: 10**5)
    with pytest.raises(InputError, match="a machine with more memory"):
        prepare(system, "iterative")

import sys
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import splu
from support import relative_error
from support.bodies import cube, scattered

from geodinv.errors import InputError, SolverError
from geodinv.progress import recorded_timings
from geodinv.solvers import System, blas, direct, prepare, threads, tree
from geodinv.solvers.cholesky import Cholesky
from geodinv.solvers.substitution import Sweeps, reach


@pytest.fixture(scope="module")
def system():
    return cube(5)


@pytest.fixture(scope="module")
def exact(system):
    factor = splu(system.matrix.tocsc())
    return lambda loads: factor.solve(loads.toarray())


def system_of(matrix):
    return System(sparse.bsr_array(matrix, blocksize=(3, 3)), np.zeros((matrix.shape[0] // 3, 3)))


@pytest.mark.parametrize(("precision", "tolerance"), [("auto", 1e-4), ("double", 1e-11)])
@pytest.mark.parametrize("route", ["auto", "loads", "outputs"])
@pytest.mark.parametrize(("load_count", "output_count"), [(1, 1), (40, 7), (7, 40), (300, 270)])
def test_every_route_matches_superlu(system, exact, precision, tolerance, route, load_count, output_count):
    loads, outputs = scattered(system, load_count), scattered(system, output_count, seed=1).T
    solver = prepare(system, precision=precision)
    found = solver.solve(loads, outputs, route=route)
    assert found.dtype == np.float64
    assert relative_error(found, outputs @ exact(loads)) < tolerance
    assert ("double" if precision == "double" else "single") in solver.name


@given(st.integers(0, 10**6), st.integers(1, 60), st.floats(0, 0.2), st.booleans())
def test_any_pattern_is_solved_whatever_the_interpolation(seed, nodes, density, with_coarse):
    """Disconnected parts, lone nodes, and an interpolation that has nothing to do with the matrix."""
    rng = np.random.default_rng(seed)
    links = np.kron(rng.random((nodes, nodes)) < density, np.ones((3, 3))) * rng.normal(size=2 * [3 * nodes])
    matrix = links + links.T + np.diag(1 + np.abs(links).sum(0) + np.abs(links).sum(1))
    coarse = sparse.csr_array(1.0 * (rng.random((nodes, 1 + nodes // 3)) < 0.1)) if with_coarse else None
    loads, outputs = (rng.normal(size=(n, 3 * nodes)) * (rng.random((n, 3 * nodes)) < 0.03) for n in (9, 5))
    with pytest.MonkeyPatch.context() as patch:
        for name in ("_COST_OF_FRONT", "_COST_OF_MOVED_ENTRY"):
            patch.setattr(tree, name, 1)  # Or so small a matrix would be one front.
        solver = prepare(System(system_of(matrix).matrix, np.zeros((nodes, 3)), coarse), precision="double")
    for route in ("loads", "outputs", "auto"):
        found = solver.solve(sparse.csr_array(loads).T, sparse.csr_array(outputs), route=route)
        np.testing.assert_allclose(found, outputs @ np.linalg.solve(matrix, loads.T), atol=1e-12)


def test_whole_fields_of_loads_of_any_size(system, exact):
    loads = scattered(system, 4) @ sparse.diags_array([1e-60, 0, 1e60, 1])
    found, expected = prepare(system).solve(loads), exact(loads)
    assert not found[:, 1].any()
    assert max(relative_error(found[:, k], expected[:, k]) for k in (0, 2, 3)) < 1e-4


def test_an_answer_of_zero_is_not_taken_for_an_error(system, exact):
    load = scattered(system, 1)
    field = exact(load)[:, 0]
    output = sparse.csr_array(([field[1], -field[0]], ([0, 0], [0, 1])), (1, system.unknowns))
    assert abs(prepare(system).solve(load, output)) < 1e-9 * abs(field[0] * field[1])


def test_no_loads_and_no_outputs(system):
    solver, some = prepare(system), scattered(system, 3)
    assert solver.solve(some[:, :0], some.T).shape == (3, 0)
    assert solver.solve(some, some.T[:0]).shape == (0, 3)


def test_solving_leaves_its_arguments_alone(system):
    loads, outputs = scattered(system, 3), scattered(system, 5).T
    before = [matrix.copy() for matrix in (system.matrix, loads, outputs)]
    prepare(system).solve(loads, outputs)
    for old, new in zip(before, (system.matrix, loads, outputs), strict=True):
        np.testing.assert_array_equal(old.data, new.data)


def test_fields_of_few_outputs_are_kept_until_the_outputs_change(system, exact):
    solver, outputs = prepare(system), scattered(system, 10).T
    spent = []
    for seed, rows in enumerate([outputs, outputs, outputs.copy(), outputs[::-1]]):
        loads, before = scattered(system, 40, seed + 1), solver.operations
        assert relative_error(solver.solve(loads, rows), rows @ exact(loads)) < 1e-4
        spent.append(solver.operations > before)
    assert spent == [True, True, False, True]


def test_sparse_loads_and_outputs_skip_most_of_the_factor():
    system = cube(8)
    plan = tree.dissect(system)
    sweeps, load = (
        Sweeps(Cholesky(system.matrix, plan, np.float32)),
        sparse.eye_array(system.unknowns, 1).tocsc(),
    )
    reached = reach(plan, load)
    pruned = sweeps.backward(sweeps.forward(load, reached), load.T, reached[:, 0])
    spent = sweeps.operations
    assert pruned[0, 0] == pytest.approx(sweeps.fields(load.toarray())[0, 0], rel=1e-5)
    assert spent < 0.5 * (sweeps.operations - spent)


def test_meeting_halfway_gives_the_same_answer_for_less_work(system, exact):
    loads, outputs = sparse.csc_array(scattered(system, 30)), scattered(system, 200, seed=1).T
    engine, spent = direct.Direct(system, tree.dissect(system), np.float64), []
    for expected in (10**6, 10**6, 0):
        before = engine.operations
        assert relative_error(engine.solve(loads, outputs, expected), outputs @ exact(loads)) < 1e-11
        spent.append(engine.operations - before)
    assert spent[1] < 0.6 * spent[2] < spent[0]


@pytest.mark.parametrize("strip_nodes", [1, 7, 50])
def test_any_width_of_strip_gives_the_same_answer(strip_nodes, monkeypatch):
    monkeypatch.setattr(tree, "_STRIP_NODES", strip_nodes)
    system = cube(3)
    loads = scattered(system, 5)
    expected = np.linalg.solve(system.matrix.toarray(), loads.toarray())
    assert relative_error(prepare(system, precision="double").solve(loads), expected) < 1e-11


def test_the_bits_do_not_depend_on_the_threads(system, monkeypatch):
    loads, outputs, answers = scattered(system, 40), scattered(system, 50, seed=1).T, []
    for count in (1, 5):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        answers.append(prepare(system).solve(loads, outputs))
    np.testing.assert_array_equal(*answers)


def test_a_failed_task_stops_those_that_wait_and_gives_blas_its_threads_back():
    def task(number, wait):
        wait(number - 1) if number else 1 / number

    before = threads.thread_count()
    with pytest.raises(ZeroDivisionError):
        threads.run(task, range(100))
    assert threads.thread_count() == before


@pytest.mark.parametrize("left", [np.ones((2, 4)), np.ones((2, 3), np.float32), np.ones((3, 2)).T])
def test_blas_is_never_handed_a_matrix_that_it_would_misread(left):
    with pytest.raises(ValueError, match=r"differ in shape|by rows"):
        blas.subtract_product(np.ones((2, 2)), left, np.ones((3, 2)))


def test_dissecting_the_vertices_is_as_good_as_dissecting_every_node():
    system = cube(8)
    by_nodes = tree.dissect(System(system.matrix, system.points_m))
    assert tree.dissect(system).operations < 1.3 * by_nodes.operations < 0.02 * system.unknowns**3 / 3


def stiff_on_soft(contrast):
    system = cube(3, moduli=lambda centres: np.where(centres[:, 2] > 1 / 3, contrast, 1))
    loads = scattered(system, 40)
    return system, loads, np.linalg.solve(system.matrix.toarray(), loads.toarray())


@pytest.mark.parametrize("contrast", [5e3, 3e4])
@pytest.mark.parametrize("route", [None, "loads", "outputs"])
def test_a_single_precision_factor_that_fails_its_check_is_refined_and_kept(contrast, route):
    system, loads, expected = stiff_on_soft(contrast)
    rough = Sweeps(Cholesky(system.matrix, tree.dissect(system), np.float32)).fields(loads.toarray())
    assert relative_error(rough, expected) > direct.TOLERANCE
    solver, outputs = prepare(system), sparse.eye_array(system.unknowns, format="csr")[::20]
    found = solver.solve(loads, outputs, route=route) if route else outputs @ solver.solve(loads)
    assert relative_error(found, outputs @ expected) < direct.TOLERANCE
    assert "single" in solver.name


def test_a_matrix_beyond_single_precision_is_factored_in_double():
    system, loads, expected = stiff_on_soft(1e9)
    solver = prepare(system)
    assert relative_error(solver.solve(loads), expected) < direct.TOLERANCE
    assert "double" in solver.name


def test_when_refinement_diverges_the_single_factor_is_freed_before_the_double_is_made(
    system, exact, monkeypatch
):
    factors = []

    def spoilt(matrix, plan, dtype):
        assert all(factor() is None for factor in factors)
        factor = Cholesky(matrix / 3 if dtype == np.float32 else matrix, plan, dtype)
        factors.append(weakref.ref(factor))
        return factor

    monkeypatch.setattr(direct, "Cholesky", spoilt)
    solver, loads = prepare(system), scattered(system, 3)
    assert relative_error(solver.solve(loads), exact(loads)) < 1e-10
    assert "double" in solver.name


def test_the_check_measures_the_true_error(system, exact):
    loads, outputs = sparse.csc_array(scattered(system, 30)), scattered(system, 50, seed=1).T
    engine = direct.Direct(system, tree.dissect(system), np.float32)
    expected = outputs @ exact(loads)
    errors = np.linalg.norm(engine.solve(loads, outputs) - expected, axis=0) / np.linalg.norm(
        expected, axis=0
    )
    assert 1 / 3 < engine.error / errors.max() < 3


def test_one_wrong_column_is_found_and_mended(system, exact, monkeypatch):
    def spoilt(self, half, *rest, backward=Sweeps.backward):
        return backward(self, half, *rest) * (1 + 0.01 * (np.arange(half.width) == 99))

    monkeypatch.setattr(Sweeps, "backward", spoilt)
    loads = scattered(system, 100)
    assert relative_error(prepare(system).solve(loads)[:, -1], exact(loads)[:, -1]) < 1e-6


def test_a_factor_that_is_wrong_in_both_precisions_is_an_error(system, monkeypatch):
    monkeypatch.setattr(direct, "Cholesky", lambda matrix, *rest: Cholesky(matrix / 3, *rest))
    with pytest.raises(SolverError, match=r"double precision.*wrong by"):
        prepare(system).solve(scattered(system, 100))


@pytest.mark.parametrize("value", [-1.0, 0.0, np.nan, np.inf])
def test_a_matrix_that_is_not_positive_definite_is_an_error(value):
    with pytest.raises(SolverError, match="not positive definite"):
        prepare(system_of(np.diag([1, 1, 1, 1, value, 1])))


def test_bad_arguments_are_refused(system):
    with pytest.raises(InputError, match="method is 'fast'; choose from"):
        prepare(system, "fast")
    with pytest.raises(ValueError, match="span 6 unknowns"):
        prepare(system).solve(sparse.eye_array(6))
    with pytest.raises(SolverError, match="not finite"):
        prepare(system).solve(np.nan * scattered(system, 1))


def test_stages_are_shown(system):
    with recorded_timings() as timings:
        prepare(system).solve(scattered(system, 1))
    assert list(timings) == ["ordering", "factoring", "solving"]


def test_without_pymetis_the_answer_is_the_same_and_the_factor_little_larger(system, exact, monkeypatch):
    large = cube(9)
    usual = tree.dissect(large).entries
    monkeypatch.setitem(sys.modules, "pymetis", None)
    assert usual != tree.dissect(large).entries < 1.4 * usual
    loads = scattered(system, 10)
    assert relative_error(prepare(system, precision="double").solve(loads), exact(loads)) < 1e-11

"""From a mesh to a Green's matrix: geodinv, the floor, PARDISO, NGSolve and CalculiX, a process for each.

    python benchmarks/speed.py [--sides geodinv pardiso ngsolve calculix] [--steps 3]

All sides get one mesh of quadratic tetrahedra, 228 loads and 12,600 observed components. geodinv's time has
everything after meshing, imports included. The others are handed the loads, readings and their own form of
the mesh for nothing. PARDISO only solves, so it is handed the stiffness matrix too, and is compared with
geodinv's ordering, factoring and solving. A side that is not installed is skipped.
"""

import argparse
import shutil
import tempfile
import time
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common.fault_case import Case, apart, empty_cache, meshed
from common.measure import Cost, measured
from rivals import pardiso

from geodinv.arrays import Floats
from geodinv.progress import recorded_timings

SIDES = ("geodinv", "pardiso", "ngsolve", "calculix")


class Side(NamedTuple):
    name: str
    cost: Cost
    notes: list[str]
    matrix: Floats | None = None
    solver_seconds: float = 0.0


def describe(case: Case) -> str:
    elements = case.elements
    return (
        f"{len(elements.mesh.cells):,} quadratic tetrahedra, {elements.body.unknowns:,} unknowns, "
        f"{2 * len(case.patches)} loads, {len(case.observations):,} components"
    )


def dense_rate(dtype: type) -> float:
    """Operations per second of a large matrix product, at best."""
    from scipy.linalg import get_blas_funcs

    matrix, seconds = np.ones((3000, 3000), dtype, order="F"), []
    product = matrix.copy(order="F")
    for _ in range(3):
        start = time.perf_counter()
        get_blas_funcs("gemm", dtype=dtype)(1, matrix, matrix, 0, product, overwrite_c=1)
        seconds.append(time.perf_counter() - start)
    return 2 * len(matrix) ** 3 / min(seconds)


def stages(timings: dict[str, float]) -> str:
    return ", ".join(f"{name} {seconds:.2f} s" for name, seconds in timings.items())


def solver_seconds(timings: dict[str, float]) -> float:
    return sum(timings.get(name, 0) for name in ("ordering", "factoring", "solving"))


def difference(found: Floats, ours: Floats) -> str:
    worst = (np.linalg.norm(found - ours, axis=0) / np.linalg.norm(ours, axis=0)).max()
    if not worst < 1e-3:
        raise SystemExit(f"the sides disagree by {worst:.1e}, so their times cannot be compared")
    return f"differs from geodinv by {worst:.1e} in the worst column"


def by_geodinv(case: Case) -> Side:
    _ = case.elements.mesh
    with measured() as cost, recorded_timings() as timings:
        matrix = case.solve()
    solver = case.elements.body.solver
    seconds = solver_seconds(timings)
    notes = [stages(timings), f"{case.elements.engines['assembly']}; {solver.name}"]
    notes.append(f"error against the half-space: {case.error(matrix)}")
    for name, dtype in (("single", np.float32), ("double", np.float64)):
        rate = dense_rate(dtype)
        notes.append(
            f"floor in {name} precision: {solver.operations / 1e9:.0f} GFlop at {rate / 1e9:.0f} GFlop/s is "
            f"{solver.operations / rate:.2f} s; ordering, factoring and solving take "
            f"{seconds * rate / solver.operations:.2f} times that"
        )
    return Side("geodinv", cost, notes, matrix, seconds)


def by_pardiso(case: Case, ours: Floats | None) -> Side:
    elements, free = case.elements, case.elements.unknowns
    loads, readings = elements.loads(case.patches)[:free], elements.readings(case.observations)[:, :free]
    solver = pardiso.Pardiso(elements.body.system.matrix)
    with measured() as cost, recorded_timings() as timings:
        matrix = solver.respond(loads, readings)
    notes = [stages(timings), *([] if ours is None else [difference(matrix, ours)])]
    cost.seconds = solver_seconds(timings)
    return Side(f"PARDISO of MKL {solver.version}, from the assembled matrix", cost, notes)


def by_ngsolve(case: Case, ours: Floats | None) -> Side:
    from rivals import ngsolve

    elements = case.elements
    space, basis = ngsolve.converted(elements.body)
    operators = (basis.T @ elements.loads(case.patches)).tocsc(), elements.readings(case.observations) @ basis
    moduli = float(elements.mesh.material.lame_pa[0]), float(elements.mesh.material.shear_modulus_pa[0])
    with measured() as cost, recorded_timings() as timings:
        matrix = ngsolve.respond(space, *moduli, *operators)
    notes = [stages(timings), f"error against the half-space: {case.error(matrix)}"]
    return Side(
        f"NGSolve {version('ngsolve')}", cost, notes + ([] if ours is None else [difference(matrix, ours)])
    )


def by_calculix(case: Case, steps: int) -> Side:
    from rivals import calculix

    elements = case.elements
    body = calculix.Blocky(elements.body.space)
    loads, readings = elements.loads(case.patches), elements.readings(case.observations)
    some = loads[:, np.linspace(0, loads.shape[1] - 1, steps).astype(int)]
    with tempfile.TemporaryDirectory() as folder:
        with measured() as first:
            calculix.respond(body, some[:, :1], readings, Path(folder))
        with measured() as several:
            found = calculix.respond(body, some, readings, Path(folder))
    step = (several.seconds - first.seconds) / (steps - 1)
    notes = [
        f"EXTRAPOLATED from jobs of 1 and {steps} steps, in {first.seconds:.1f} and {several.seconds:.1f} s",
        f"in a medium of eight rocks, {difference(found, body.respond(some, readings))}",
    ]
    return Side("CalculiX", Cost(first.seconds + step * (loads.shape[1] - 1), several.peak_gib), notes)


def is_present(side: str) -> bool:
    """Says why not."""
    found, cure = {
        "geodinv": (True, ""),
        "pardiso": (
            pardiso.library(),
            "MKL is absent; `pip install mkl`, or set MKL_RT to its mkl_rt library",
        ),
        "ngsolve": (find_spec("ngsolve"), "NGSolve is absent; `pip install ngsolve`"),
        "calculix": (shutil.which("ccx"), "ccx is absent; `apt-get install calculix-ccx`"),
    }[side]
    if not found:
        print(f"{side} is skipped: {cure}", flush=True)
    return bool(found)


def show(side: Side, our_seconds: float | None) -> None:
    ratio = "" if our_seconds is None else f"; geodinv is {side.cost.seconds / our_seconds:.1f} times faster"
    print(f"{side.name}: {side.cost}{ratio}", *side.notes, sep="\n    ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sides", nargs="+", choices=SIDES, default=SIDES)
    parser.add_argument("--steps", type=int, default=3, help="loads that CalculiX solves, at least 2")
    parser.add_argument("--unknowns", type=float, default=1e5)
    options = parser.parse_args()
    if options.steps < 2:
        parser.error("--steps must be at least 2")
    sides = [side for side in options.sides if is_present(side)]
    with empty_cache():
        case, ours = apart(meshed, Case(options.unknowns))[0], None
        print(apart(describe, case), flush=True)
        if "geodinv" in sides:
            show(ours := apart(by_geodinv, case), None)
        if "pardiso" in sides:
            show(apart(by_pardiso, case, ours and ours.matrix), ours and ours.solver_seconds)
        if "ngsolve" in sides:
            show(apart(by_ngsolve, case, ours and ours.matrix), ours and ours.cost.seconds)
        if "calculix" in sides:
            show(apart(by_calculix, case, options.steps), ours and ours.cost.seconds)


if __name__ == "__main__":
    main()

"""Time, memory and error at ten times the usual unknowns, patches and points, and at 2 million unknowns.

    python benchmarks/scale.py [usual unknowns patches points two-million]

Times run from the mesh to the Green's matrix, with meshing given apart; memory is the peak of both. The
largest case solves 16 loads, one block of the iterative solver, whose time grows in step with the loads.
"""

import argparse

from common.fault_case import Case, apart, empty_cache, meshed
from common.measure import Cost, measured

from geodinv.progress import recorded_timings

CASES = {
    "usual": Case(),
    "unknowns": Case(unknowns=1e6),
    "patches": Case(grid=(38, 30)),
    "points": Case(sites=42_000),
    "two-million": Case(unknowns=2e6, grid=(4, 2), solver="iterative"),
}
_COLUMNS = "case, unknowns, patches, components, solver, meshing s, total s, of which solving s, GiB, error"


def row(name: str, case: Case, meshing: Cost) -> list[str]:
    _ = case.elements.mesh
    with measured() as cost, recorded_timings() as timings:
        matrix = case.solve()
    body = case.elements.body
    counts = [f"{count:,}" for count in (body.unknowns, len(case.patches), len(case.observations))]
    figures = meshing.seconds, cost.seconds, timings["solving"], max(meshing.peak_gib, cost.peak_gib)
    return [name, *counts, body.solver.name, *(f"{value:.1f}" for value in figures), case.error(matrix)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}; by default all")
    names = parser.parse_args().cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"{unknown.pop()} is not among {', '.join(CASES)}")
    columns = _COLUMNS.split(", ")
    print(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for name in names:
        with empty_cache():
            print(f"| {' | '.join(apart(row, name, *apart(meshed, CASES[name])))} |", flush=True)


if __name__ == "__main__":
    main()

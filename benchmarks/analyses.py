"""The joint L'Aquila inversion of real data: resolution-driven against uniform patches, and the analyses."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from common.fault_case import empty_cache
from common.measure import ROOT, measured, sample

import geodinv as gi
from geodinv.greens import Greens


def layouts(study: "gi.Study") -> tuple[gi.Result, Greens]:
    """Each from a cold start."""
    for patch_km in (1.0, 1.5, None):
        with empty_cache(), measured() as cost:
            greens = study.engine(study.earth, [replace(study.faults[0], patch_km=patch_km)], study.data)
            result = gi.invert(greens)
        print(f"patch_km {patch_km}: {cost}; {result}")
    return result, greens


def planted_blunders(greens: Greens, every: int) -> None:
    """20 cm on one component of a site, up or down at random, for every station and some InSAR points."""
    clean, random, changes, missed = gi.invert(greens, robust=True), np.random.default_rng(0), {}, []
    for position, dataset in enumerate(greens.data):
        for site in range(0, len(dataset), every if dataset.kind == "insar" else 1):
            values = dataset.values_m.copy()
            values[random.choice(np.flatnonzero(dataset.site_of_row == site))] += random.choice([-0.2, 0.2])
            data = [*greens.data[:position], dataset.with_values(values), *greens.data[position + 1 :]]
            result, name = gi.invert(greens, data, robust=True), f"{dataset.name} {dataset.labels[site]}"
            squares = clean.area_m2 @ (result.slip_m - clean.slip_m) ** 2, clean.area_m2 @ clean.slip_m**2
            changes[name] = np.sqrt(squares[0] / squares[1])
            if (dataset.name, site) not in [(suspect.dataset, suspect.site) for suspect in result.suspects]:
                missed.append(name)
    worst = max(changes, key=changes.get)
    print(
        f"{len(changes)} blunders; not named: {missed};",
        f"the robust slip moves by at most {changes[worst]:.1%} ({worst})",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--blunders", type=int, metavar="N", help="plant blunders too, at every Nth InSAR point"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", gi.GeodinvWarning)
    sample("laquila/insar")
    result, greens = layouts(gi.read_study(ROOT / "tests/studies/laquila_joint.toml"))
    with measured() as cost:
        gi.invert(greens, smoothing=2 * result.smoothing)
    print(f"another smoothing: {cost}")
    with measured() as cost:
        intervals, board = gi.uncertainty(result, greens), gi.checkerboard(result, greens)
    print(f"intervals and a checkerboard: {cost}")
    print(
        f"Mw {intervals.mw.round(3)}, R-hat {intervals.r_hat:.3f},",
        f"checkerboard correlation {board.correlation:.2f}",
    )
    print(*result.warnings, sep="\n")
    if options.blunders:
        planted_blunders(greens, options.blunders)


if __name__ == "__main__":
    main()

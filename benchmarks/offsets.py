"""Static offsets against published values and synthetic truth: the tables of docs/how-to/offsets.md."""

import sys

import numpy as np
from common.measure import ROOT, measured, sample

import geodinv as gi

sys.path.insert(0, str(ROOT / "tests"))
from support.accelerograms import distances_m, laquila, pisagua, synthetic


def main() -> None:
    for compare, within_m in ((laquila, 0.02), (pisagua, 0.1)):
        with measured() as cost:
            comparison = compare(sample)
        for name, (found, published) in comparison.items():
            cells = (
                f"{100 * ours:.1f} ± {100 * sigma:.1f} ({', '.join(map('{:.1f}'.format, theirs))})"
                for ours, sigma, theirs in zip(found.offset_m, found.sigma_m, 100 * published.T, strict=True)
            )
            print(f"| {name} | {' | '.join(cells)} |")
        distances = distances_m(comparison)
        print(
            f"{compare.__name__}: {(distances <= within_m).sum()} of {len(distances)} within {within_m} m, "
            f"worst {distances.max():.3f} m; {cost}"
        )
    errors, sigmas = [], []
    for seed in range(100, 140):
        records, truth = synthetic(seed)
        found = gi.static_offsets(records).stations[0]
        errors.extend(np.abs(found.offset_m - truth))
        sigmas.extend(found.sigma_m)
    ratio = np.array(errors) / sigmas
    print(
        f"synthetic: {len(errors)} components, rms error {np.sqrt(np.mean(np.square(errors))):.4f} m, "
        f"{np.mean(ratio < 1):.0%} within 1 sigma, {np.mean(ratio < 2):.0%} within 2"
    )


if __name__ == "__main__":
    main()

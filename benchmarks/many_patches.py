"""Time an L-curve inversion of 2,100 synthetic rows for 2,000 patches, once the Green's functions exist."""

from dataclasses import replace

import numpy as np
from common.fault_case import FAULT
from common.measure import measured
from common.synthetic_slip import stations, two_asperities, with_noise

import geodinv as gi


def main() -> None:
    random = np.random.default_rng(0)
    sites = stations(700, random)
    greens = gi.HalfSpace(gi.Earth(), replace(FAULT, patch_km=0.46), sites)
    patches = greens.outline.grid(np.linspace(0, 1, 53), np.linspace(0, 1, 40))
    truth = two_asperities(patches)
    data = with_noise(
        sites, np.tensordot(greens.matrix(patches, sites.observations), truth.components_m), random
    )
    with measured() as cost:
        result = gi.invert(greens, data)
    print(f"{len(result.patches)} patches, {len(result.tradeoff.smoothing)} smoothings: {cost}")
    print(f"slip correlation {gi.slip_correlation(result, truth):.3f}")
    print(", ".join(f"{name} {seconds:.1f} s" for name, seconds in result.timings_s.items()))


if __name__ == "__main__":
    main()

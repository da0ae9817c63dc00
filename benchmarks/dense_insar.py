"""Invert 88,411 synthetic InSAR points in four tracks, with correlated noise and ramps, from a cold start."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from common.fault_case import FAULT, empty_cache
from common.measure import measured
from common.synthetic_slip import scattered, signal_m, two_asperities, with_noise

import geodinv as gi

TRACKS = ((23, -13), (23, 193), (39, -10), (36, 190))


def synthetic_tracks(points: int) -> tuple[list[gi.Insar], gi.SlipModel]:
    """Made on a coarse mesh of the same uniform earth, with patches of 1 km."""
    random = np.random.default_rng(0)
    maker = gi.FiniteElements(gi.Earth(), FAULT, size_factor=1.3)
    patches = maker.outline.grid(np.linspace(0, 1, 25), np.linspace(0, 1, 19))
    tracks = []
    for number, (incidence, heading) in enumerate(TRACKS):
        lon, lat = scattered((points + number) // len(TRACKS), 30, random)
        track = gi.Insar(
            name=f"track{number + 1}",
            lon=lon,
            lat=lat,
            los_m=np.zeros(len(lon)),
            look=gi.look_from_heading(incidence, heading),
            covariance=gi.ExponentialCovariance(sigma_m=0.006, length_km=3.2, nugget_m=0.002),
            ramp="linear",
        )
        ramp = track.ramp_matrix() @ random.normal(0, (0.05, 5e-4, 5e-4))
        tracks.append(with_noise(track, signal_m(maker, patches, track) + ramp, random))
    return tracks, two_asperities(patches)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=88_411)
    parser.add_argument(
        "--patch-km", type=float, help="a uniform grid, in place of resolution-driven patches"
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore", gi.GeodinvWarning)
    with empty_cache():
        tracks, truth = synthetic_tracks(options.points)
        with measured() as cost:
            data = [replace(track) for track in tracks]  # So that the whitening is built, and timed, anew.
            result = gi.invert(gi.FiniteElements(gi.Earth(), replace(FAULT, patch_km=options.patch_km), data))
    print(f"{sum(map(len, tracks))} points, {len(result.patches)} patches: {cost}")
    print(
        f"slip correlation {gi.slip_correlation(result, truth):.3f}; chi² per point",
        *(f"{fit.chi_square / fit.count:.2f}" for fit in result.fits.values()),
    )
    print(", ".join(f"{name} {seconds:.1f} s" for name, seconds in result.timings_s.items()))
    print(*result.warnings, sep="\n")


if __name__ == "__main__":
    main()

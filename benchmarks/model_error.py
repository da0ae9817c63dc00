"""How often 90% intervals hold the true slip when the synthetic data come from perturbed 3D earths."""

import argparse
import warnings
from dataclasses import replace

import numpy as np
from common.fault_case import FAULT
from common.synthetic_slip import signal_m, stations, two_asperities, with_noise

import geodinv as gi
from geodinv.arrays import Floats
from geodinv.data import Observations
from geodinv.earth.perturbed import Perturbed
from geodinv.inverse import fitting


class SameMesh(gi.FiniteElements):
    """Data are made and inverted on one coarse mesh, whose error therefore needs no allowance."""

    def error_per_slip(self, observations: Observations) -> Floats:
        return np.zeros(len(observations))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--earths", type=int, default=10, help="true earths, none of them in the ensemble")
    parser.add_argument("--members", type=int, default=20)
    parser.add_argument("--size-factor", type=float, default=2.0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", gi.GeodinvWarning)
    random, error = np.random.default_rng(0), gi.ModelError(members=options.members)
    sites = stations(60, random)
    sites = replace(sites, sigma_m=sites.sigma_m / 4)
    greens = SameMesh(
        gi.Earth(), replace(FAULT, patch_km=3), sites, accuracy="draft", size_factor=options.size_factor
    )
    patches = greens.outline.grid(np.linspace(0, 1, 9), np.linspace(0, 1, 7))
    truth = two_asperities(patches).slip_m
    moment_nm = greens.rock(patches).moment_per_slip_n @ truth

    # Every trial has the same true slip, so the ensemble that the first one runs serves them all.
    run_ensemble, kept = fitting.prediction_errors_m, []
    fitting.prediction_errors_m = lambda *given: (
        kept[0] if kept else kept.append(run_ensemble(*given)) or kept[0]
    )

    rows = []
    for number in range(options.earths):
        medium = Perturbed(
            background=gi.Uniform(),
            frame=greens.frame,
            sigma=0.1,
            correlation_km=5,
            hurst=0.3,
            seed=(1, number),
        )
        signal = signal_m(greens.with_earth(gi.Earth(velocity=medium)), patches, sites)
        data = with_noise(sites, signal, random)
        for model_error in (None, error):
            found = gi.uncertainty(
                gi.invert(greens, data, smoothing="abic", model_error=model_error), greens, samples=800
            )
            low, _, high = found.slip_m.T
            held, slipping = (low < truth) & (truth < high), truth > 0.1
            moment_held = found.moment_nm[0] < moment_nm < found.moment_nm[2]
            rows.append(
                [held.mean(), held[slipping].mean(), moment_held, (high - low).mean(), found.noise_scale]
            )
    print("                       all patches  slip > 0.1 m  moment  mean width, m  noise scale")
    for name, row in zip(
        ("data covariance alone", "with the ensemble"), np.reshape(rows, (-1, 2, 5)).mean(axis=0), strict=True
    ):
        print(f"{name:22} {row[0]:11.0%} {row[1]:13.0%} {row[2]:7.0%} {row[3]:14.3f} {row[4]:12.2f}")


if __name__ == "__main__":
    main()

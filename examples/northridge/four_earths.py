"""Synthetic slip, recovered with right and wrong Green's functions, after Graves and Wald (2001)."""

from pathlib import Path

import geodinv as gi

FOLDER = Path(__file__).parents[2] / "datasets" / "northridge"


def correlations(accuracy: str = "standard") -> dict[str, float]:
    """The slip correlation (their equation 7) with the true slip, by the earth of the inversion."""
    study = gi.read_study(FOLDER / "study.toml")
    true_slip = gi.read_slip_model(FOLDER / "synthetic_true_slip.geojson")
    layers = gi.read_velocity(FOLDER / "synthetic_layers.csv")
    other_basin = gi.Nested(gi.read_velocity(FOLDER / "synthetic_basin_inexact.csv"), layers)

    exact = gi.FiniteElements(study.earth, study.faults, study.data, accuracy=accuracy)
    engines = {
        "exact 3D": exact,
        "inexact 3D": exact.with_earth(gi.Earth(velocity=other_basin)),
        "1D": exact.with_earth(gi.Earth(velocity=layers)),
        "half-space": gi.HalfSpace(gi.Earth(), study.faults, study.data),
    }
    return {name: gi.slip_correlation(true_slip, gi.invert(greens)) for name, greens in engines.items()}


if __name__ == "__main__":
    print("Synthetic Northridge: correlation of the inverted slip with the true slip")
    for name, correlation in correlations().items():
        print(f"{name:12}{correlation:.3f}")

"""Finite elements against independent answers: the reference cases, and seeded synthetic faults anywhere."""

import argparse
import os

import numpy as np
from common.measure import ROOT, measured

import geodinv as gi
from geodinv.data import Observations
from geodinv.frame import Frame


def report(
    name: str, greens: gi.FiniteElements, lon: np.ndarray, lat: np.ndarray, expected: np.ndarray
) -> None:
    with measured() as cost:
        greens = greens.refined_for(Observations.of_vectors(lon, lat))
        miss = gi.forward(greens, lon, lat) - expected
    worst = np.linalg.norm(miss, axis=1).max() / np.linalg.norm(expected, axis=1).max()
    overall = np.linalg.norm(miss) / np.linalg.norm(expected)
    print(
        f"{name:58}{greens.unknowns:9,} unknowns  L2 {overall:.2%}  worst {worst:.2%} of the peak  {cost}",
        flush=True,
    )


def reference_cases(accuracy: str) -> None:
    for case in sorted(path.parent.name for path in (ROOT / "tests/reference").glob("*/study.toml")):
        study = gi.read_study(ROOT / "tests/reference" / case / "study.toml")
        table = np.loadtxt(study.path.with_name("expected.csv"), delimiter=",", skiprows=1)
        greens = gi.FiniteElements(study.earth, study.faults, accuracy=accuracy)
        report(f"{case}, {accuracy}", greens, table[:, 0], table[:, 1], table[:, 2:])


def verified(case: str, accuracy: str) -> None:
    study = gi.read_study(ROOT / "tests/reference" / case / "study.toml")
    table = np.loadtxt(study.path.with_name("expected.csv"), delimiter=",", skiprows=1)
    (lon, lat), moved = table.T[:2], table[:, 2:]
    names = tuple(map(str, range(len(lon))))
    data = gi.Offsets(
        name=case, stations=names, lon=lon, lat=lat, displacement_m=moved, sigma_m=0.01 + 0 * moved
    )
    greens = gi.FiniteElements(study.earth, study.faults, data, accuracy=accuracy)
    true = np.linalg.norm(gi.forward(greens, lon, lat) - moved) / np.linalg.norm(moved)
    slip = gi.SlipModel.on(greens.outline, slip_m=1.0, rake=study.faults[0].rake)
    estimate = gi.verify(greens, slip)[case].relative_error
    print(f"{case}, {accuracy}: error {true:.2%}, and by verify {estimate:.2%}", flush=True)


def random_fault(seed: int, accuracy: str) -> None:
    """Half reach the ground. Of 170 points, 20 lie beside the trace, from 0.01% of its length away."""
    chance = np.random.default_rng(seed)
    length = 10 ** chance.uniform(0.3, 2.3)
    fault = gi.Fault(
        lon=chance.uniform(-180, 360),
        lat=chance.uniform(-80, 80),
        top_depth_km=(seed % 2) * length * 10 ** chance.uniform(-2, 0),
        strike=chance.uniform(0, 360),
        dip=chance.uniform(10, 90),
        rake=chance.uniform(-180, 180),
        length_km=length,
        width_km=length * chance.uniform(0.2, 0.9),
        slip_m=1,
    )
    earth = gi.Earth(velocity=gi.Uniform(poisson=chance.uniform(0.15, 0.4)))
    along = np.exp(1j * np.radians(90 - fault.strike))
    beside = along * (
        chance.uniform(-0.55, 0.55, 20) + 1j * chance.choice([-1, 1], 20) * 10 ** chance.uniform(-4, -1.4, 20)
    )
    around = chance.uniform(-1.5, 1.5, (150, 2)) @ [1, 1j]
    points = 1e3 * length * np.concatenate([beside, around])
    lon, lat = Frame(fault.lon, fault.lat).to_geographic(np.column_stack([points.real, points.imag]))
    name = f"{length:.0f} x {fault.width_km:.0f} km, dip {fault.dip:.0f}, top {fault.top_depth_km:.1f} km"
    name += f", lat {fault.lat:.0f}, Poisson {earth.velocity.poisson:.2f}"
    expected = gi.forward(gi.HalfSpace(earth, fault), lon, lat)
    report(name, gi.FiniteElements(earth, fault, accuracy=accuracy), lon, lat, expected)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", default="standard", choices=["draft", "standard", "fine"])
    parser.add_argument("--faults", type=int, default=12, help="how many synthetic faults")
    parser.add_argument("--no-references", action="store_true")
    parser.add_argument("--verify", action="store_true", help="also test the estimate of verify")
    arguments = parser.parse_args()
    os.environ["GEODINV_CACHE"] = "off"
    if not arguments.no_references:
        reference_cases(arguments.accuracy)
    for case in ("mountains", "basin") if arguments.verify else ():
        verified(case, arguments.accuracy)
    for number in range(arguments.faults):
        random_fault(number, arguments.accuracy)

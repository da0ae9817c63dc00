"""What the L'Aquila scripts share: data, Green's functions, and Table 4 of Volpe et al. (2015)."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import geodinv as gi

FOLDER = Path(__file__).parents[2] / "datasets" / "laquila"
KINDS = {"gnss": "GPS", "insar": "SAR", "strong_motion": "SM"}
#: The paper's rms in cm, in the order GPS, SAR, SM, for the kinds that a combination has.
TABLE_4 = {
    "GPS31": {"GPS": 2.0},
    "GPS69": {"GPS": 5.5},
    "GPS100": {"GPS": 4.6},
    "SAR": {"SAR": 2.1},
    "SAR+GPS31": {"GPS": 1.8, "SAR": 2.3},
    "SAR+GPS69": {"GPS": 5.5, "SAR": 2.4},
    "SAR+GPS100": {"GPS": 4.7, "SAR": 2.4},
    "GPS31+SM(a)": {"GPS": 2.1, "SM": 3.2},
    "GPS31+SM(b)": {"GPS": 2.1, "SM": 2.2},
    "GPS69+SM(a)": {"GPS": 5.5, "SM": 3.6},
    "GPS69+SM(b)": {"GPS": 5.5, "SM": 2.7},
    "GPS100+SM(a)": {"GPS": 4.7, "SM": 3.7},
    "GPS100+SM(b)": {"GPS": 4.7, "SM": 2.6},
    "SAR+SM(a)": {"SAR": 2.2, "SM": 3.1},
    "SAR+SM(b)": {"SAR": 2.2, "SM": 2.5},
    "SAR+GPS100+SM(b)": {"GPS": 4.9, "SAR": 2.4, "SM": 2.8},
}


class Experiments:
    """All combinations share one set of Green's functions, which later scripts find in the cache."""

    def __init__(self, insar: Path | None, out: Path) -> None:
        gps31, gps69 = (gi.read_gnss(FOLDER / f"{name}.csv") for name in ("gps31", "gps69"))
        sm_a, sm_b = (gi.read_strong_motion(FOLDER / f"{name}.csv") for name in ("sm_a", "sm_b"))
        tracks = [_track(path) for path in sorted(insar.glob("*.csv"))] if insar else []
        if not tracks:
            print("There are no InSAR tracks, so SAR is left out; give a folder of them with --insar.")
        self.groups = {
            "GPS31": [gps31],
            "GPS69": [gps69],
            "GPS100": [gps31, gps69],
            "SM(a)": [sm_a],
            "SM(b)": [sm_b],
            "SAR": tracks,
        }
        self.study, self.out = gi.read_study(FOLDER / "study.toml"), out
        self.greens = gi.FiniteElements(
            self.study.earth, self.study.faults, [gps31, gps69, sm_a, sm_b, *tracks]
        )

    @classmethod
    def from_command_line(cls, description: str | None) -> "Experiments":
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument(
            "--insar", type=Path, help="a folder of NAME.csv tracks, each with any NAME_cov.npy"
        )
        parser.add_argument(
            "--out", type=Path, default=Path("laquila_figures"), help="the folder for figures"
        )
        return cls(**vars(parser.parse_args()))

    def possible(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if all(self.groups[group] for group in name.split("+"))]

    def invert(self, name: str, **options: object) -> gi.Result:
        data = [dataset for group in name.split("+") for dataset in self.groups[group]]
        return gi.invert(self.greens, data, hypocentre=self.study.hypocentre, **options)

    def show(self, names: Sequence[str], figure: str | None = None) -> dict[str, gi.Result]:
        """Invert some combinations, print their rms beside the paper's, and draw their slip."""
        results = {name: self.invert(name) for name in self.possible(names)}
        print(
            f"{'rms, cm: ours (paper)':22}{'Mw':>5}{'peak, m':>9}"
            + "".join(f"{kind:>12}" for kind in KINDS.values())
        )
        for name, result in results.items():
            ours, paper = rms_cm(result), TABLE_4.get(name, {})
            cells = [
                f"{ours[kind]:.1f} ({paper.get(kind, '-')})" if kind in ours else "-"
                for kind in KINDS.values()
            ]
            print(
                f"{name:22}{result.mw:5.2f}{result.peak_slip_m:9.2f}"
                + "".join(f"{cell:>12}" for cell in cells)
            )
        if figure and results:
            self.draw(results, figure)
        return results

    def draw(self, results: dict[str, gi.Result], figure: str) -> None:
        self.out.mkdir(parents=True, exist_ok=True)
        gi.plot_slips(results).savefig(self.out / f"{figure}.png", dpi=150)
        print(f"drew {self.out / figure}.png")


def rms_cm(result: gi.Result) -> dict[str, float]:
    """Over all the sites of each kind of data, as in the paper."""
    rms = {}
    for kind, name in KINDS.items():
        if fits := [fit for fit in result.fits.values() if fit.dataset.kind == kind]:
            rms[name] = 100 * np.sqrt(
                np.average([fit.rms_m**2 for fit in fits], weights=[fit.count for fit in fits])
            )
    return rms


def _track(path: Path) -> gi.Insar:
    covariance = path.with_name(f"{path.stem}_cov.npy")
    return gi.read_insar(path, covariance=covariance if covariance.exists() else None, ramp="linear")

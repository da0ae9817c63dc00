"""Napa and Dingri on faults under their traces: the trials of docs/explanation/earthquakes.md."""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from common.measure import ROOT, SAMPLES, sample

import geodinv as gi


def study_of(name: str) -> gi.Study:
    text = (ROOT / "tests" / "studies" / f"{name}.toml").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        path.write_text(text.replace("../../../shared/data", SAMPLES.resolve().as_posix()), encoding="utf-8")
        return gi.read_study(path)


def show(name: str, result: gi.Result) -> gi.Result:
    fits = ", ".join(
        f"{100 * fit.rms_m:.1f} cm (VR {fit.variance_reduction:.3f}, χ² {fit.chi_square_per_value:.3g})"
        for fit in result.fits.values()
    )
    print(
        f"{name:44} {result.moment_nm:.2e} N m, peak {result.peak_slip_m:.2f} m, k "
        f"{result.smoothing:.3g}; {fits}",
        flush=True,
    )
    return result


def napa() -> None:
    """Which choices move the moment. In a uniform earth, the half-space stands in for the mesh."""
    study = study_of("napa")
    (fault,), data = study.faults, study.data
    layered = gi.Earth(velocity=gi.read_velocity(sample("byron2019/gil7.d")))
    greens = gi.HalfSpace(gi.Earth(), fault, data)
    found = show("as given", gi.invert(greens))
    print(" ", found.tradeoff.span)
    show("GIL7, finite elements", gi.invert(gi.FiniteElements(layered, fault, data)))
    show("GIL7's rigidity on slip from a half-space", gi.invert(gi.HalfSpace(layered, fault, data)))
    for name, change in (("dip 80 W", {"dip": 80}), ("dip 80 E", {"dip": 100}), ("rake 180", {"rake": 180})):
        show(name, gi.invert(gi.HalfSpace(gi.Earth(), replace(fault, dips_toward="W", **change), data)))
    show("GNSS alone", gi.invert(greens, data[1:]))
    show("InSAR and the three-component GNSS", gi.invert(greens, data[::2]))
    show("InSAR alone", gi.invert(greens, data[0]))
    random, ratios = np.random.default_rng(0), []
    share = 1.4e18 / found.moment_nm
    for _ in range(20):
        synthetic = [
            fit.dataset.with_values(
                share * (fit.predicted_m - fit.ramp_m)
                + fit.dataset.whitener().colour(random.normal(size=len(fit.observed_m)))
            )
            for fit in found.fits.values()
        ]
        ratios.append(gi.invert(greens, synthetic, patches=found.patches).moment_nm / 1.4e18)
    print(f"synthetic data of 1.4e18 N m give {np.mean(ratios):.2f} ± {np.std(ratios):.2f} times that")


def dingri() -> None:
    """The curved fault, the plane and the published model, on the same points."""
    curved, plane = study_of("dingri_curved"), study_of("dingri").faults[0]
    scene = gi.read_interferogram(sample("dingri2025/geo_20241015_20250107.phs"))
    published = gi.HalfSpace(gi.Earth(), gi.read_slip_model(sample("dingri2025/slip_Dingri_Main.gmt")))
    faults = {
        "curved": curved.faults,
        "plane": plane,
        "plane to the ground": replace(plane, surface_rupture=True),
    }
    for gap_km in (0.2, None):
        prepared = gi.prepare_insar(scene, fault=curved.faults, earth=curved.earth, trace_gap_km=gap_km)
        data = prepared.data
        print(*prepared.describe()[1:3], sep="; ")
        for name, fault in faults.items():
            show(f"  {name}", gi.invert(gi.FiniteElements(curved.earth, fault, data)))
        left = data.los_m - np.vecdot(gi.forward(published, data.lon, data.lat), data.look)
        left -= data.ramp_matrix() @ np.linalg.lstsq(data.ramp_matrix(), left)[0]
        print(f"  the published main fault, less a ramp: {100 * left.std():.1f} cm")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earthquake", choices=("napa", "dingri"))
    warnings.simplefilter("ignore", gi.GeodinvWarning)
    {"napa": napa, "dingri": dingri}[parser.parse_args().earthquake]()

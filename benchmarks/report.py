"""Time and size of writing a result: the joint L'Aquila inversion, and a synthetic track of 88,000 points.

    python benchmarks/report.py

Each case runs in a fresh process, so matplotlib's import counts. "Again" has the slip-free figures cached.
"""

import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from common.measure import measured, sample

import geodinv as gi

CASES = ("first run", "again, smoothing given", "again, L-curve", "every analysis", "88,000 points")
FAULT = gi.Fault(
    lon=13.472,
    lat=42.366,
    top_depth_km=0.1,
    strike=136,
    dip=50,
    rake=-100,
    length_km=24,
    width_km=18,
    patch_km=1.5,
)


def laquila() -> gi.HalfSpace:
    folder = sample("laquila")
    earth = gi.Earth(
        topography=gi.read_dem(folder / "dem.asc"), velocity=gi.read_velocity(folder / "cia.csv")
    )
    tracks = [
        gi.read_insar(
            folder / f"insar/{name}.csv", covariance=folder / f"insar/{name}_cov.npy", ramp="linear"
        )
        for name in ("envisat_asc", "envisat_desc")
    ]
    return gi.HalfSpace(
        earth,
        FAULT,
        [gi.read_gnss(folder / "gps31.csv"), gi.read_strong_motion(folder / "sm_b.csv"), *tracks],
    )


def dense_track() -> gi.HalfSpace:
    lon, lat = (
        grid.ravel() for grid in np.meshgrid(np.linspace(13.1, 13.8, 320), np.linspace(42.1, 42.6, 275))
    )
    look = np.array([-0.6, 0.0, 0.8])
    los_m = gi.forward(gi.HalfSpace(gi.Earth(), replace(FAULT, slip_m=0.5)), lon, lat) @ look
    los_m += np.random.default_rng(0).normal(0, 0.005, len(lon))
    track = gi.Insar(name="synthetic", lon=lon, lat=lat, los_m=los_m, look=look, sigma_m=0.005)
    return gi.HalfSpace(gi.Earth(), replace(FAULT, patch_km=12), track)


def run(case: str, folder: Path) -> None:
    greens = dense_track() if "points" in case else laquila()
    result = gi.invert(greens, smoothing=30.0 if "given" in case or "points" in case else "lcurve")
    if "analysis" in case:
        result = replace(
            result,
            uncertainty=gi.uncertainty(result, greens),
            recoveries=(gi.checkerboard(result, greens), gi.spike(result, greens)),
            coulomb=(gi.coulomb_slice(result, greens),),
        )
    with measured() as cost:
        gi.write_result(result, folder, greens=greens)
    figures, page_mb = len(list(folder.glob("figures/*"))), (folder / "report.html").stat().st_size / 1e6
    print(f"{case:24}{cost}; {figures} figures; report.html {page_mb:.1f} MB")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run(sys.argv[1], Path(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            for case in CASES:
                command = [sys.executable, "-W", "ignore", __file__, case, f"{scratch}/out"]
                subprocess.run(command, check=True, env={**os.environ, "GEODINV_CACHE": f"{scratch}/cache"})

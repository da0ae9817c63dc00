"""What the gap at the trace does to the slip, when the fault's position is imperfect. All in the half-space.

Run `python benchmarks/trace_gap.py [normal] [strike_slip] [dingri] [napa]`.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from common.measure import ROOT, sample

import geodinv as gi
from geodinv.arrays import Floats
from geodinv.fault import Patches
from geodinv.fault.surface import geographic_corners
from geodinv.frame import Frame
from geodinv.inverse.geometry import averaged_onto

FRAME = Frame(20.0, 40.0)
NOISE = gi.ExponentialCovariance(sigma_m=0.005, length_km=3.0, nugget_m=0.002)
#: In lengths of the fault: how far the true trace strays from the plane's (rms), and gaps, or the default.
STRAYS, GAPS = (0, 0.0025, 0.005, 0.015), (1 / 200, 1 / 40, None)
#: Slip in m by row and column of the true fault, and the edges of its rows as fractions of its width.
SLIP_M = np.outer([0.7, 1.0, 1.2, 0.5], np.sin(np.pi * (np.arange(8) + 0.5) / 8))
ROWS = (0, 0.05, 0.2, 0.6, 1)


def _crooked(cells: Patches, length_m: float, stray_m: float, seed: int) -> Floats:
    """The corners of a fault that strikes north, moved east by a random walk about it."""
    knots = np.linspace(-length_m / 2, length_m / 2, SLIP_M.shape[1] + 1)
    walk = np.random.default_rng(seed).normal(size=len(knots)).cumsum()
    walk -= np.polyval(np.polyfit(knots, walk, 1), knots)
    east = np.interp(cells.corners[..., 1], knots, stray_m * walk / walk.std())
    return geographic_corners(replace(cells, corners=cells.corners + east[..., None] * np.array([1, 0, 0])))


def _scene(model: gi.SlipModel, seed: int, size: int = 240, pixel_m: float = 100.0) -> gi.Interferogram:
    axis, look = pixel_m * (np.arange(size) - size / 2 + 0.3), gi.look_from_heading(38, -30)
    lon, lat = FRAME.to_geographic(np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2))
    los = (gi.forward(gi.HalfSpace(gi.Earth(), model), lon, lat) @ look).reshape(size, size)
    lag = pixel_m * np.minimum(np.arange(2 * size), np.arange(2 * size, 0, -1))
    amplitude = np.sqrt(np.fft.rfft2(NOISE.at(np.hypot(lag[:, None], lag))).real.clip(0))
    white, speckle = np.random.default_rng(seed).normal(size=(2, 2 * size, 2 * size))
    los += (np.fft.irfft2(amplitude * np.fft.rfft2(white)) + NOISE.nugget_m * speckle)[:size, :size]
    return gi.Interferogram(easting=axis, northing=axis, crs=FRAME.crs, los_m=los, look=look)


def _inverted(
    scene: gi.Interferogram, fault: gi.Fault, gap: float | None, **options: Any
) -> tuple[str, list[gi.Result]]:
    """The gap that was used, in words, and the slip at the smoothing of ABIC and of the L-curve."""
    prepared = gi.prepare_insar(scene, fault=fault, trace_gap_km=gap and gap * fault.length_km, **options)
    greens = gi.HalfSpace(gi.Earth(), fault, prepared.data)
    usual = gi.invert(greens)
    likeliest = gi.invert(greens, patches=usual.patches, smoothing=usual.tradeoff.choices["abic"])
    return f"{'default ' * (gap is None)}gap {prepared._gap_m:.0f} m", [likeliest, usual]


def synthetic(dip: float, rake: float, strays: tuple[float, ...] = STRAYS, seed: int = 0) -> None:
    fault = gi.Fault(lon=20, lat=40, top_depth_km=0, strike=0, dip=dip, rake=rake, length_km=20, width_km=10)
    outline, slip = fault.outline(FRAME, gi.Earth()), SLIP_M.ravel()
    cells = outline.grid(np.linspace(0, 1, SLIP_M.shape[1] + 1), ROWS)
    top = outline.grid(np.linspace(0, 1, 81), ROWS[:2])
    true_m = averaged_onto(top, cells, slip[:, None])
    print(f"synthetic, dip {dip}, rake {rake}: error of slip in the top 0.5 km, by ABIC (and the L-curve)")
    for stray in strays:
        model = gi.SlipModel(_crooked(cells, 20e3, 20e3 * stray, seed), slip_m=slip, rake=0 * slip + rake)
        scene, errors = _scene(model, seed), []
        for gap in GAPS:
            words, found = _inverted(scene, fault, gap, covariance=NOISE, max_points=600)
            misses = (averaged_onto(top, each.patches, each.slip_m[:, None]) - true_m for each in found)
            shares = (np.linalg.norm(miss) / np.linalg.norm(true_m) for miss in misses)
            errors.append("{}: {:.0%} ({:.0%})".format(words, *shares))
        print(f"  stray {stray:.2%}:", "; ".join(errors), flush=True)


def dingri() -> None:
    (fault,) = gi.read_study(ROOT / "tests/studies/dingri.toml").faults
    scene, frame = (
        gi.read_interferogram(sample("dingri2025/geo_20241015_20250107.phs")),
        Frame(fault.lon, fault.lat),
    )
    published = gi.read_slip_model(sample("dingri2025/slip_Dingri_Main.gmt")).outline(frame, gi.Earth())
    corners, plane = published.corners.reshape(-1, 3), fault.outline(frame, gi.Earth())
    trace = np.unique(corners[corners[:, 2] > corners[:, 2].max() - 1], axis=0)
    stray = (trace - plane.corners[0, 0]) @ np.cross(plane.along_strike[0], [0, 0, 1])
    print(f"Dingri: the published trace strays {np.sqrt(np.mean(stray**2)):.0f} m rms from the plane's")
    along = trace[np.argsort(trace @ plane.along_strike[0])]
    prepared = gi.prepare_insar(scene, trace=np.column_stack(frame.to_geographic(along)))
    print(f"  along the published trace, the default gap is {prepared._gap_m:.0f} m")
    for gap in GAPS:
        words, (_, found) = _inverted(scene, fault, gap)
        top, (fit,) = found.patches.corners[:, 0, 2] > -1, found.fits.values()
        print(
            f"  {words}: Mw {found.mw:.3f}, peak {found.peak_slip_m:.2f} m, "
            f"{found.slip_m[top].max():.2f} m at the ground, k {found.smoothing:.3g}, "
            f"{len(found.patches)} patches, rms {100 * fit.rms_m:.1f} cm",
            flush=True,
        )


def napa() -> None:
    """Its points are already downsampled, so this shows only how the misfit grows toward the trace."""
    study = gi.read_study(sample("napa2014/study.toml"))
    greens = gi.HalfSpace(study.earth, study.faults, study.data)
    fit = gi.invert(greens).fits["insar"]
    points = greens.frame.to_local(fit.dataset.lon, fit.dataset.lat)
    distance = greens.outline.distance_m(np.column_stack([points, np.zeros(len(points))]))
    for near, far in ((0, 50), (50, 100), (100, 200), (200, 500), (500, 1000), (1000, 3000)):
        chosen = (distance >= near) & (distance < far)
        rms_cm = 100 * np.sqrt(np.mean(fit.residual_m[chosen] ** 2))
        print(f"Napa, {near} to {far} m from the trace: {chosen.sum()} points, rms {rms_cm:.1f} cm")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gi.GeodinvWarning)
    parts = {
        "normal": partial(synthetic, 55, -90),
        "strike_slip": partial(synthetic, 90, 180),
        "dingri": dingri,
        "napa": napa,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()

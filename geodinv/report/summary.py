"""The numbers of a static inversion, as summary.json holds them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.inverse.result import Coulomb, Fit, Result, Uncertainty
from geodinv.report.fit import fit_files


def result_summary(result: Result) -> dict[str, Any]:
    """Every key is always there; those of an analysis that was not asked for are null or empty."""
    files = fit_files(result.fits)
    tests = ("kind", "size_km", "correlation", "made_in", "inverted_in", "seed")
    return {
        "moment_nm": result.moment_nm,
        "mw": result.mw,
        "peak_slip_m": result.peak_slip_m,
        "centroid": result.centroid._asdict(),
        "patches": len(result.patches),
        "smoothing": result.smoothing,
        "datasets": {name: _fit(fit) | {"file": files[name]} for name, fit in result.fits.items()},
        "hypocentre": result.hypocentre and asdict(result.hypocentre),
        "settings": asdict(result.settings),
        "smoothing_choices": result.tradeoff.choices if result.tradeoff else {},
        "smoothing_range": (span := result.tradeoff and result.tradeoff.span) and span._asdict(),
        "suspects": [
            {"dataset": s.dataset, "site": s.label, "residual_m": s.residual_m, "score": s.score}
            for s in result.suspects
        ],
        "uncertainty": result.uncertainty and _uncertainty(result.uncertainty),
        "resolution_tests": [{name: getattr(test, name) for name in tests} for test in result.recoveries],
        "coulomb": list(map(_coulomb, result.coulomb)),
    }


def _fit(fit: Fit) -> dict[str, Any]:
    return {
        "count": fit.count,
        "rms_m": fit.rms_m,
        "variance_reduction": fit.variance_reduction,
        "kind": getattr(fit.dataset, "kind", None),
        "values": len(fit.observed_m),
        "chi_square": fit.chi_square,
        "weight": fit.weight,
        "sigma_factor": fit.sigma_factor,
        "ramp_coefficients": fit.ramp_coefficients,
    }


def _uncertainty(found: Uncertainty) -> dict[str, Any]:
    def ends(interval: Floats) -> dict[str, float]:
        return dict(zip(("low", "median", "high"), interval.tolist(), strict=True))

    return {
        "level": found.level,
        "moment_nm": ends(found.moment_nm),
        "mw": ends(found.mw),
        "centroid": {name: ends(getattr(found, f"centroid_{name}")) for name in ("lon", "lat", "depth_km")},
        "samples": found.moment_samples_nm.size,
        **{
            name: getattr(found, name)
            for name in ("noise_scale", "r_hat", "effective_samples", "converged", "seed")
        },
    }


def _coulomb(stress: Coulomb) -> dict[str, Any]:
    known = stress.coulomb_pa[np.isfinite(stress.coulomb_pa)]
    return {
        "on": "slice" if stress.patches is None else "receivers",
        "friction": stress.friction,
        "values": stress.coulomb_pa.size,
        "masked": stress.coulomb_pa.size - known.size,
        "least_pa": known.min() if known.size else None,
        "greatest_pa": known.max() if known.size else None,
    }

"""The reports of `search`, `verify` and `compare`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.experiments.found import FaultSearch
from geodinv.experiments.geometry import PARAMETERS
from geodinv.experiments.verification import MeshError
from geodinv.fault import Fault
from geodinv.figures.data.setup import setup_figure
from geodinv.figures.inversion import experiments as figures
from geodinv.greens import Greens
from geodinv.inverse import Result
from geodinv.report.content import Plot, Report, Section, Table


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {key: [row[key] for row in rows] for key in rows[0]} if rows else {}


def fault_tables(faults: Sequence[Fault]) -> str:
    """Segments as the [[fault]] tables of a study."""
    tables = []
    for fault in faults:
        lines = [
            f"{name} = {getattr(fault, name):.{5 if name in ('lon', 'lat') else 2}f}" for name in PARAMETERS
        ]
        lines += [f'depth_from = "{fault.depth_from}"']
        lines += ["surface_rupture = true"] if fault.surface_rupture else []
        lines += [
            f"{name} = {value:.4g}" for name in ("patch_km", "slip_m") if (value := getattr(fault, name))
        ]
        tables.append("\n".join(["[[fault]]", *lines, ""]))
    return "\n".join(tables)


def parameter_rows(search: FaultSearch) -> list[dict[str, Any]]:
    """Each parameter of each segment: its best value, deviation and interval, and the half-space's value."""
    known = {(p.segment, p.name): (p.sigma, *p.interval) for p in search.profiles}
    return [
        {
            "segment": number + 1,
            "parameter": name,
            "best": getattr(fault, name),
            "sigma": (doubt := known.get((number, name), (np.nan,) * 3))[0],
            "half_space": getattr(rough, name),
            "low_90": float(np.maximum(doubt[1], _least(fault, name))),
            "high_90": doubt[2],
        }
        for number, (fault, rough) in enumerate(zip(search.faults, search.half_space, strict=True))
        for name in (*PARAMETERS, "slip_m")
    ]


def _least(fault: Fault, name: str) -> float:
    """No size is negative, nor is a depth under the ground."""
    under_ground = name == "top_depth_km" and fault.depth_from == "ground" and fault.top_depth_km >= 0
    return 0.0 if under_ground or name in ("length_km", "width_km") else -np.inf


def rival_rows(search: FaultSearch) -> list[dict[str, Any]]:
    """Each segment of each rival plane."""
    return [
        {
            "rival": number,
            "kind": "auxiliary" if rival.auxiliary else "other",
            **{name: getattr(fault, name) for name in PARAMETERS},
            "chi_square": rival.chi_square,
            "excess": rival.excess,
            "verdict": "rejected" if rival.rejected else "possible",
        }
        for number, rival in enumerate(search.rivals, 1)
        for fault in rival.faults
    ]


def search_report(search: FaultSearch, found: Greens) -> Report:
    """`found` holds the earth, the data and the faults of the search."""
    curves = [
        {"segment": profile.segment + 1, "parameter": profile.name, "value": value, "chi_square": misfit}
        for profile in search.profiles
        for value, misfit in zip(profile.values, profile.chi_square, strict=True)
    ]
    plots = [
        Plot(
            "fault",
            "The rectangles that hold most of the slip.",
            lambda: setup_figure(found.earth, found.outline, found.data),
        )
    ]
    if search.profiles:
        caption = "The misfit around each best value, with the others following. The band is one deviation."
        plots.append(Plot("profiles", caption, lambda: figures.profiles_figure(search)))
    text = (
        "fault.toml holds the best rectangles. plane.toml holds them grown for a slip inversion, to paste "
        "into the study. "
    ) + (
        "Uniform slip fits the data to their errors."
        if search.uniform
        else "The intervals allow for uneven slip."
    )
    tables = [
        Table(_columns(parameter_rows(search)), "The parameters.", "parameters.csv"),
        Table(_columns(curves), file="profiles.csv", on_page=False),
    ]
    if search.rivals:
        caption = (
            f"Rival planes, in the half-space. The best fault has a chi-square of {search.chi_square:.0f}. "
            "The excess is how much worse each scores, as -2 log of the odds."
        )
        tables.append(Table(_columns(rival_rows(search)), caption, "rivals.csv"))
    return Report(
        title="Fault search",
        headline={
            "Mw": f"{search.mw:.2f}",
            "weighted variance reduction": f"{search.weighted_variance_reduction:.3f}",
        },
        summary={
            "faults": [asdict(fault) for fault in search.faults],
            "parameters": parameter_rows(search),
            "rivals": rival_rows(search),
            **{
                name: getattr(search, name)
                for name in (
                    "moment_nm",
                    "mw",
                    "chi_square",
                    "freedom",
                    "weighted_variance_reduction",
                    "trials",
                    "uniform",
                )
            },
        },
        sections=[Section("The fault", text, plots, tables)],
        engines=search.engines,
        warnings=search.warnings,
        files={
            "fault.toml": lambda path: _write(path, fault_tables(search.faults)),
            "plane.toml": lambda path: _write(path, fault_tables(search.planes)),
        },
    )


def _write(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")


def error_rows(errors: Mapping[str, MeshError]) -> list[dict[str, Any]]:
    """One row per dataset."""
    return [
        {
            "dataset": name,
            "sites": len(error.dataset),
            "relative_error": error.relative_error,
            "worst_error_m": float(error.error_m.max()),
            "median_sigmas": float(np.median(error.error_sigmas)),
            "worst_sigmas": float(error.error_sigmas.max()),
            "advice": error.advice,
        }
        for name, error in errors.items()
    ]


def verification_report(errors: Mapping[str, MeshError], greens: Greens) -> Report:
    per_site = ("distance_km", "signal_m", "error_m", "error_sigmas")
    sites: dict[str, Any] = {
        "dataset": [name for name, error in errors.items() for _ in error.error_m],
        "site": [label for error in errors.values() for label in error.dataset.labels],
        **{key: np.concatenate([getattr(e.dataset, key) for e in errors.values()]) for key in ("lon", "lat")},
        **{key: np.concatenate([getattr(error, key) for error in errors.values()]) for key in per_site},
        "down_weighted": np.concatenate([error.flagged for error in errors.values()]).astype(int),
    }
    rows = error_rows(errors)
    text = (
        "The study's slip was solved on its mesh, and on a much finer mesh of the same topography and rock. "
        "The error is their difference. In a flat and uniform earth, the exact half-space stands in for "
        "the finer mesh."
    )
    plot = Plot(
        "errors",
        "The error at each site. Under the dashed line it is negligible.",
        lambda: figures.mesh_error_figure(errors),
    )
    tables = [
        Table(_columns(rows), "By dataset."),
        Table(sites, "By site.", "sites.csv", on_page=len(sites["site"]) < 2000, folded=True),
    ]
    return Report(
        title="Accuracy of the mesh",
        headline={"worst error": f"{max(row['worst_sigmas'] for row in rows):.2f} sigma"},
        summary={
            "datasets": {row["dataset"]: {k: v for k, v in row.items() if k != "dataset"} for row in rows}
        },
        sections=[Section("Errors", text, [plot], tables)],
        engines=greens.engines,
    )


def comparison_rows(results: Mapping[str, Result]) -> list[dict[str, Any]]:
    """One row per earth. The slip difference is from the last, in the L2 norm by area."""
    *_, full = results.values()

    def norm(components_m: np.ndarray) -> float:
        return float(np.sqrt(full.area_m2 @ (components_m**2).sum(axis=1)))

    return [
        {
            "earth": name,
            "mw": result.mw,
            "moment_nm": result.moment_nm,
            "peak_slip_m": result.peak_slip_m,
            "centroid_depth_km": result.centroid.depth_km,
            "slip_difference": norm(result.components_m - full.components_m) / norm(full.components_m),
            **{f"rms_m {dataset}": fit.rms_m for dataset, fit in result.fits.items()},
        }
        for name, result in results.items()
    ]


def comparison_report(results: Mapping[str, Result]) -> Report:
    rows, (*_, full) = comparison_rows(results), results.values()
    lon, lat = full.patches.frame.to_geographic(full.centre)
    slips = {"patch": np.arange(len(lon)) + 1, "lon": lon, "lat": lat, "depth_km": -full.centre[:, 2] / 1e3}
    for name, result in results.items():
        slips |= {f"slip_m {name}": result.slip_m, f"rake {name}": result.rake}
    plots = [
        Plot("slips", "The slip in each earth.", lambda: figures.plot_slips(results)),
        Plot("differences", "What each earth changes.", lambda: figures.differences_figure(results)),
    ]
    text = "All four inversions use the same patches and smoothing. slip_difference is from the full earth."
    tables = [Table(_columns(rows), "By earth.", "earths.csv"), Table(slips, file="slips.csv", on_page=False)]
    earths = {
        row["earth"]: {
            key: value for key, value in row.items() if key != "earth" and not key.startswith("rms_m")
        }
        | {"rms_m": {name: fit.rms_m for name, fit in result.fits.items()}}
        for row, result in zip(rows, results.values(), strict=True)
    }
    return Report(
        title="Four earths compared",
        headline={f"Mw, {name}": f"{result.mw:.2f}" for name, result in results.items()},
        summary={"earths": earths, "patches": len(full.patches), "smoothing": full.smoothing},
        sections=[Section("Slip, moment and fit", text, plots, tables)],
        engines=full.engines,
    )

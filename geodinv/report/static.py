"""The report of a static inversion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.errors import InputError
from geodinv.figures.data.setup import setup_figure
from geodinv.figures.ground import Footprint
from geodinv.figures.inversion.section import section_figure
from geodinv.figures.style import default_look, save
from geodinv.formats.output import PathLike
from geodinv.formats.provenance import Provenance
from geodinv.formats.result import RESULT_FILE, save_result
from geodinv.greens import Greens
from geodinv.inverse import Result
from geodinv.report import analyses
from geodinv.report.content import Plot, Report, Section
from geodinv.report.fit import fit_files, fit_section, residuals_plot
from geodinv.report.folder import write_report
from geodinv.report.profiles import profile_plots, profiles_section
from geodinv.report.slip import patch_columns, slip_headline, slip_section
from geodinv.report.summary import result_summary


@checked
def write_result(
    result: Result, folder: PathLike, *, greens: Greens | None = None, provenance: Provenance | None = None
) -> None:
    """Write summary.json, slip.csv, the fit of each dataset, the figures, report.html and result.npz.

    `greens` adds the relief and a section through the earth. `provenance` says how to repeat the run. The
    files of an earlier run in the folder move to `previous/` inside it.
    """
    record = provenance or Provenance.of()
    warnings = tuple(dict.fromkeys([*result.warnings, *record.warnings]))
    record = replace(record, timings_s={**result.timings_s, **record.timings_s})
    write_report(result_report(replace(result, warnings=warnings), greens), folder, provenance=record)


def main_files(data: Sequence[Dataset]) -> list[str]:
    """What `write_result` writes for any result of these data."""
    return ["slip.csv", RESULT_FILE, "figures/slip.png", *fit_files([d.name for d in data]).values()]


def result_figure(result: Result, name: str, path: PathLike | None, greens: Greens | None) -> Figure:
    """One figure of the report, saved if there is a path."""
    fault = _footprint(result, greens)
    sections = _sections(result, fault)
    if greens and name in ("setup", "section"):  # Only these need the mesh.
        sections.append(_earth_section(result, greens))
    plots = {plot.name: plot for section in sections for plot in section.plots}
    plots["residuals"] = residuals_plot(result)
    plots |= {plot.name: plot for plot in profile_plots(result, fault)}
    if name not in plots:
        raise InputError(
            f"this result has no figure {name!r}; choose from {', '.join(map(repr, plots))}, "
            "or with greens, 'setup' and 'section'"
        )
    with default_look():
        figure = plots[name].draw()
    if path is not None:
        save(figure, path)
    return figure


def result_report(result: Result, greens: Greens | None = None) -> Report:
    """All that `write_result` writes, for those who would add to it."""
    earth, summary = greens.earth if greens else None, result_summary(result)
    return Report(
        title="Slip inversion",
        headline=_headline(result, summary),
        summary=summary,
        warnings=result.warnings,
        sections=_sections(result, _footprint(result, greens))
        + ([_earth_section(result, greens)] if greens else []),
        model=result.slip_model,
        layers=_layers(result),
        earth=earth,
        datasets=[fit.dataset for fit in result.fits.values()],
        engines=result.engines,
        files={RESULT_FILE: partial(save_result, result)},
    )


def _footprint(result: Result, greens: Greens | None) -> Footprint:
    return Footprint(
        result.patches, greens.earth if greens else None, result.engines.get("method") == "halfspace"
    )


def _sections(result: Result, fault: Footprint) -> list[Section]:
    datasets, columns = [fit.dataset for fit in result.fits.values()], _columns(result)
    sections = [
        slip_section(
            result.slip_model,
            fault.earth,
            datasets=datasets,
            centroid=result.centroid,
            columns=columns,
            flat=fault.flat,
        ),
        profiles_section(result, fault),
        fit_section(result, fault),
        analyses.uncertainty_section(result),
        analyses.resolution_section(result),
        analyses.smoothing_section(result),
        analyses.model_error_section(result),
        analyses.coulomb_section(result, fault),
    ]
    return [section for section in sections if section]


def _headline(result: Result, summary: dict[str, Any]) -> dict[str, str]:
    headline = slip_headline(summary)
    if found := result.uncertainty:
        headline["Mw"] += f"\n{100 * found.level:g}%: {found.mw[0]:.2f} to {found.mw[2]:.2f}"
    return headline


def _columns(result: Result) -> dict[str, Any]:
    area_m2 = np.where(result.area_m2 > 0, result.area_m2, np.nan)
    columns = patch_columns(result.patches, result.centre, result.area_m2)
    columns["shear_modulus_gpa"] = result.moment_per_slip_n / area_m2 / 1e9
    columns |= {"resolution": result.resolution, "free": result.free.astype(int).tolist()}
    if found := result.uncertainty:
        columns |= {f"slip_{end}_m": found.slip_m[:, i] for i, end in enumerate(("low", "median", "high"))}
        columns |= {"slip_sigma_m": found.sigma_m, "smoothed_resolution": np.diag(found.resolution)}
    return columns


def _layers(result: Result) -> dict[str, Floats]:
    layers = {"resolution": result.resolution}
    if found := result.uncertainty:
        layers |= {
            "sigma (m)": found.sigma_m,
            "low end (m)": found.slip_m[:, 0],
            "high end (m)": found.slip_m[:, 2],
        }
    return {name: np.where(result.free, values, np.nan) for name, values in layers.items()}


def _earth_section(result: Result, greens: Greens) -> Section:
    earth, outline, mesh = greens.earth, greens.outline, getattr(greens, "mesh", None)
    datasets = [fit.dataset for fit in result.fits.values()]
    sites = [(d.name, getattr(d, "kind", ""), d.observations, getattr(d, "stations", ())) for d in datasets]
    setup = Plot(
        "setup",
        "The fault and all sites, on the relief as far as the DEM reaches. Blue is at or below sea level.",
        partial(setup_figure, earth, outline, datasets, result.hypocentre, mesh is None),
        (earth.topography, outline, sites, result.hypocentre, mesh is None),
    )
    caption = "A vertical section across the middle of the largest segment. " + (
        "The half-space is flat and uniform: it takes only its level, a mean Poisson ratio and the rigidity "
        "of each patch from this model."
        if mesh is None
        else "The mesh reaches far beyond it; slivers are elements that the section only grazes."
    )
    inputs = (earth, outline, mesh and (mesh.points, mesh.cells, mesh.material))
    section = Plot("section", caption, partial(section_figure, earth, outline, mesh), inputs)
    return Section("Earth and sites", plots=[setup, section])

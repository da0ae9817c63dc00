"""The fit to the data: for each dataset and each site."""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Dataset, FieldOffsets, Insar, Offsets
from geodinv.data.field import ACROSS
from geodinv.data.kinds import KINDS
from geodinv.data.offsets import COMPONENTS
from geodinv.figures.data.insar import insar_figure, view_text
from geodinv.figures.data.vectors import vectors_figure
from geodinv.figures.ground import Footprint
from geodinv.figures.inversion.across import swaths
from geodinv.figures.inversion.residuals import residuals_figure
from geodinv.formats.output import safe_names
from geodinv.inverse.result import Fit, Result, Suspect
from geodinv.report.content import Plot, Section, Table

_KINDS = {"gnss": "GNSS", "strong_motion": "strong motion", "field_offsets": "field offsets"} | {
    kind: imaging.title for kind, imaging in KINDS.items()
}
_WORST_POINTS = 20


def fit_files(names: Collection[str]) -> dict[str, str]:
    """The file of each dataset, by its name."""
    return {name: f"fit/{stem}.csv" for name, stem in zip(names, safe_names(names), strict=True)}


def fit_section(result: Result, fault: Footprint) -> Section:
    """Tables, files and maps of every dataset."""
    fits, files = list(result.fits.values()), fit_files(result.fits)
    tables = [_overview(fits)]
    if result.suspects:
        tables.append(_suspects(result.suspects))
    for name, fit in result.fits.items():
        suspect = np.zeros(fit.count, dtype=int)
        suspect[[s.site for s in result.suspects if s.dataset == name]] = 1
        columns = {**_site_columns(fit), "suspect": suspect.tolist()}
        tables += [Table(columns, file=files[name], on_page=False), _sites(fit, columns, files[name])]
    doubted = bool(result.suspects) or result.settings.robust
    plots = _maps(result, fault) + [residuals_plot(result)] * doubted
    return Section("Fit to the data", plots=plots, tables=tables)


def residuals_plot(result: Result) -> Plot:
    """Every residual, with the suspect sites."""
    caption = (
        "(a) Every measured component against its prediction. (b) Its residual, in units of the sigma that "
        "came with the data, before any weighting. Rings mark sites that the rest of the data contradict."
    )
    return Plot("residuals", caption, partial(residuals_figure, list(result.fits.values()), result.suspects))


def _maps(result: Result, fault: Footprint) -> list[Plot]:
    plots, profiles = [], [swath.ends() for swath in swaths(result, fault)] if fault.is_rupture else []
    offsets = [
        (fit.dataset, fit.predicted_m) for fit in result.fits.values() if isinstance(fit.dataset, Offsets)
    ]
    if offsets:
        caption = (
            "Observed and predicted offsets, each panel on one scale. Ellipses and bars are the stated 95% "
            "errors. A missing horizontal component is drawn as zero in both arrows."
        )
        draw = partial(vectors_figure, offsets, fault, result.hypocentre)
        plots.append(Plot("vectors", caption, draw))
    for fit in result.fits.values():
        if isinstance(track := fit.dataset, Insar):
            caption = (
                f"{track.name}: {len(track)} points; {view_text(track)}; ramp: {track.ramp}. Each point "
                "colours the ground nearest to it, on its own side of the trace; grey has no data. The "
                "residual has its own scale."
            )
            model_m = fit.predicted_m - fit.ramp_m
            draw = partial(insar_figure, track, model_m, fit.ramp_m, fault, result.hypocentre, profiles)
            plots.append(Plot(f"{track.kind}_{track.name}", caption, draw))
    return plots


def _overview(fits: Sequence[Fit]) -> Table:
    columns = {
        "Dataset": [fit.dataset.name for fit in fits],
        "Kind": [_KINDS.get(getattr(fit.dataset, "kind", ""), "") for fit in fits],
        "Sites": [fit.count for fit in fits],
        "rms (cm)": [f"{100 * fit.rms_m:.2f}" for fit in fits],
        "Variance reduction": [f"{fit.variance_reduction:.3f}" for fit in fits],
        "χ² per value": [f"{fit.chi_square / len(fit.observed_m):.3g}" for fit in fits],
        "Weight": [f"{fit.weight:.3g}" for fit in fits],
        "Sigmas times": [f"{fit.sigma_factor:.3g}" for fit in fits],
    }
    return Table(
        columns,
        "Each dataset. χ² counts the weights and any added errors; rms and variance reduction do not.",
    )


def _suspects(suspects: Sequence[Suspect]) -> Table:
    columns = {
        "dataset": [suspect.dataset for suspect in suspects],
        "site": [suspect.label for suspect in suspects],
        "residual_m": [suspect.residual_m for suspect in suspects],
        "score": [suspect.score for suspect in suspects],
    }
    caption = (
        "Suspect sites: how far each lies from what the rest of the data predict, in m and in deviations."
    )
    return Table(columns, caption, file="suspects.csv")


def _components(data: Dataset) -> tuple[str, ...]:
    return ACROSS if isinstance(data, FieldOffsets) else COMPONENTS


def _site_columns(fit: Fit) -> dict[str, Any]:
    data = fit.dataset
    rows = {
        "observed": fit.observed_m,
        "predicted": fit.predicted_m,
        "residual": fit.residual_m,
        "sigma": data.row_sigma_m,
        "extra_sigma": fit.extra_sigma_m,
        "model_sigma": np.linalg.norm(fit.error_modes_m, axis=1),
    }
    if isinstance(data, Offsets | FieldOffsets):
        side = {} if isinstance(data, Offsets) or data.up_toward is None else {"up_toward": data.up_toward}
        return {"station": data.labels, "lon": data.lon, "lat": data.lat, **side} | {
            f"{name}_{component}_m": data.as_vectors(values)[:, axis]
            for name, values in rows.items()
            for axis, component in enumerate(_components(data))
        }
    look = data.observations.direction
    return {
        "point": range(1, len(data) + 1),
        "lon": data.lon,
        "lat": data.lat,
        **{f"look_{component}": look[:, axis] for axis, component in enumerate(COMPONENTS)},
        **{f"{name}_m": values for name, values in rows.items()},
        "ramp_m": fit.ramp_m,
    }


def _sites(fit: Fit, columns: dict[str, Any], file: str) -> Table:
    """The sites of a dataset for the page, the worst first."""
    data, stations = fit.dataset, isinstance(fit.dataset, Offsets | FieldOffsets)
    squares = np.bincount(data.site_of_row, (fit.residual_m / data.row_sigma_m) ** 2)
    ratio = np.sqrt(squares / np.bincount(data.site_of_row))
    order = np.argsort(-ratio, kind="stable")[: None if stations else _WORST_POINTS]
    first = "station" if stations else "point"
    shown: dict[str, Any] = {first.title(): [columns[first][site] for site in order]}
    shown |= {name.title(): _fixed(columns[name][order], 3) for name in ("lon", "lat")}
    for name in ("observed", "residual"):
        for part in _components(data) if stations else ("",):
            values = columns[f"{name}_{part}_m" if stations else f"{name}_m"]
            shown[f"{name.title()} {part.replace('_', '-')} (cm)"] = _fixed(100 * values[order], 2)
    shown["rms residual / sigma"] = _fixed(ratio[order], 1)
    shown["Suspect"] = ["yes" if columns["suspect"][site] else "" for site in order]
    which = (
        f"its {len(order)} sites, the worst first"
        if len(order) == len(data)
        else f"the worst {len(order)} of {len(data)} points"
    )
    return Table(shown, f"{data.name}: {which} (see {file})", folded=True)


def _fixed(values: Floats, decimals: int) -> list[str | None]:
    return [None if np.isnan(value) else f"{value:z.{decimals}f}" for value in values.tolist()]

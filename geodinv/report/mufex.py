"""The report of a MuFEx search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.figures.waveforms.mufex import family_figure, setup_figure
from geodinv.formats.output import PathLike
from geodinv.formats.provenance import Provenance
from geodinv.report.content import Plot, Section, Table
from geodinv.report.folder import write_report
from geodinv.report.rupture import rupture_report, titled
from geodinv.waveforms.mufex.family import Family
from geodinv.waveforms.mufex.subsources import Subevent

_PARAMETERS = ("speed_km_s", "time_s", "onset_s", "centroid_time_s", "slip_m", "moment_nm")


@checked
def write_family(
    family: Family,
    folder: PathLike,
    *,
    earth: Earth | None = None,
    subevents: Sequence[Subevent] = (),
    provenance: Provenance | None = None,
) -> None:
    """Write the best model as `write_rupture` does, with models.csv and the ranges of the family."""
    report = rupture_report(family.best, earth)
    summary = {
        "tried": family.tried,
        "physical": family.physical,
        "acceptable": len(family),
        "variance_reduction": _range(family.variance_reduction),
        "moment_nm": _range(family.moment_nm.sum(axis=1)),
        "subsources": [_subsource(family, number) for number in range(len(family.subsources))],
        "point_sources": _subevent_rows(subevents),
    }
    report = replace(
        report,
        title=titled("MuFEx subsources", family.best),
        headline={**report.headline, "Acceptable models": f"{len(family):,}\nof {family.tried:,}"},
        summary={**report.summary, "mufex": summary},
        sections=[_family_section(family, subevents), *report.sections],
    )
    write_report(report, folder, provenance=provenance)


def range_table(family: Family) -> dict[str, list[str]]:
    """Each subsource's parameters in words: those of the best model, then their range over the family."""
    numbers = range(len(family.subsources))
    table = {
        "subsource": [str(number + 1) for number in numbers],
        "nucleation": [
            f"{own[0]} ({', '.join(map(str, np.unique(own)))})" for own in (family.nucleation + 1).T
        ],
    }
    for name in ("speed_km_s", "onset_s", "centroid_time_s", "slip_m"):
        table[name] = [f"{v[0]:.3g} ({v.min():.3g} to {v.max():.3g})" for v in getattr(family, name).T]
    return table


def _range(values: Floats) -> dict[str, float]:
    return {"best": values[0], "low": values.min(), "high": values.max()}


def _subsource(family: Family, number: int) -> dict[str, Any]:
    subsource, nucleation = family.subsources[number], family.nucleation[:, number] + 1
    return {
        "setup": asdict(subsource) | {"segment": subsource.segment + 1},
        "nucleation": {"best": nucleation[0], "acceptable": np.unique(nucleation)},
        **{name: _range(getattr(family, name)[:, number]) for name in _PARAMETERS},
    }


def _subevent_rows(subevents: Sequence[Subevent]) -> list[dict[str, Any]]:
    return [event._replace(patch=event.patch + 1, segment=event.segment + 1)._asdict() for event in subevents]


def _family_section(family: Family, subevents: Sequence[Subevent]) -> Section:
    models = {"variance_reduction": family.variance_reduction, "moment_nm": family.moment_nm.sum(axis=1)}
    for number in range(len(family.subsources)):
        models[f"subsource_{number + 1}_nucleation"] = (family.nucleation[:, number] + 1).tolist()
        models |= {f"subsource_{number + 1}_{name}": getattr(family, name)[:, number] for name in _PARAMETERS}
    tables = [
        Table(range_table(family), "The best model, and in brackets the range of all acceptable ones."),
        Table(models, file="models.csv", on_page=False),
    ]
    if rows := _subevent_rows(subevents):
        caption = "Point sources in the order found; each variance reduction counts those before."
        tables.append(
            Table({key: [row[key] for row in rows] for key in rows[0]}, caption, file="point_sources.csv")
        )
    plots = [
        Plot(
            "subsources",
            "The subsources and their numbered nucleation points, of which a bold cross is the best. The "
            "star is the hypocentre. Circles are the point sources of iterative deconvolution.",
            partial(setup_figure, family, subevents),
        ),
        Plot(
            "family",
            "Each dot is an acceptable model, and the ring the best. Of a large family, a sample is "
            "drawn. A parameter whose dots reach the top over a wide range is not resolved.",
            partial(family_figure, family),
        ),
    ]
    text = (
        f"Of {family.tried:,} models, {family.physical:,} have positive slip in the order asked for, and "
        f"{len(family):,} fit acceptably. Later sections show only the best: trust what the family shares."
    )
    return Section("The family of models", text, plots, tables)

"""Moment tensors as folders of results: one earthquake, or a catalogue."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geodinv.arguments import checked
from geodinv.earth import Earth
from geodinv.fault import moment_magnitude
from geodinv.figures.waveforms.fits import station_pages, waveform_figure
from geodinv.figures.waveforms.moment_tensor import catalogue_figure, depth_figure, mechanism_figure
from geodinv.formats.output import PathLike, safe_names
from geodinv.formats.provenance import Provenance
from geodinv.formats.quakeml import write_quakeml
from geodinv.report.content import Plot, Report, Section, Table
from geodinv.report.folder import write_report
from geodinv.waveforms.mechanism import kagan_angle, nodal_planes, spherical_elements
from geodinv.waveforms.moment_tensor.result import DEPTH_TOLERANCE, MomentTensor, Outcome, scalar_moment_nm


@checked
def write_moment_tensor(
    result: MomentTensor,
    folder: PathLike,
    *,
    earth: Earth | None = None,
    provenance: Provenance | None = None,
) -> None:
    """Write summary.json, QuakeML, the tables, the figures and report.html. `earth` gives the map relief."""
    timed = result.data.event.time is not None
    report = Report(
        title=f"Moment tensor: {result.data.event.name}",
        headline=headline(result),
        summary=_summary(result),
        warnings=[] if timed else ["event.xml is not written, because QuakeML needs the time of the event"],
        sections=[_mechanism_section(result, earth), _depth_section(result), _fit_section(result)],
        engines=result.engines,
        files={"event.xml": partial(write_quakeml, [result])} if timed else {},
    )
    write_report(report, folder, provenance=provenance)


def write_catalogue(
    outcomes: Sequence[Outcome],
    folder: PathLike,
    *,
    earth: Earth | None = None,
    provenance: Provenance | None = None,
) -> None:
    """Write a batch: catalogue.csv, catalogue.xml, a map, and under events/ a folder for each solution."""
    record = provenance or Provenance.of()
    solved = [(outcome.result, outcome.warnings) for outcome in outcomes if outcome.result]
    failed = {outcome.event.name: outcome.error for outcome in outcomes if not outcome.result}
    results = [result for result, _ in solved]
    folders = [f"events/{name}" for name in safe_names(result.data.event.name for result in results)]
    files = {"catalogue.xml": partial(write_quakeml, results)}
    for place, (result, doubts) in zip(folders, solved, strict=True):
        own = replace(record, warnings=doubts, timings_s={}, inputs=())
        files[place] = partial(write_moment_tensor, result, earth=earth, provenance=own)
    rows = [
        {**_catalogue_row(result), "warnings": len(doubts), "folder": place}
        for place, (result, doubts) in zip(folders, solved, strict=True)
    ]
    caption = "Best double couples, lower hemisphere, sized by magnitude."
    tables = [Table(_columns(rows), "One row for each solution.", "catalogue.csv")]
    if failed:
        tables.append(
            Table({"event": list(failed), "reason": list(failed.values())}, "No solution.", "failed.csv")
        )
    report = Report(
        title="Catalogue of moment tensors",
        headline={"events": str(len(outcomes)), "solved": str(len(results))},
        summary={
            "events": [_summary(r) | {"folder": f} for r, f in zip(results, folders, strict=True)],
            "failed": failed,
        },
        sections=[
            Section(
                "Catalogue",
                "",
                [Plot("catalogue", caption, partial(catalogue_figure, results, earth))],
                tables,
            )
        ],
        engines=results[0].engines,
        files=files,
    )
    write_report(report, folder, provenance=record)


def headline(result: MomentTensor) -> dict[str, str]:
    """The main numbers, as text."""
    top, bottom = result.depth_range_km
    doubt = "" if result.depth_resolved else ", poorly resolved"
    spread = f"{top:g} to {bottom:g} km{doubt}" if len(result.depths_km) > 1 else "fixed"
    return {
        "Mw": f"{result.mw:.2f}",
        "moment": f"{result.moment_nm:.2e} N m",
        "strike/dip/rake": " and ".join(map(str, result.planes)),
        "depth": f"{result.depth_km:g} km ({spread})",
        "variance reduction": f"{result.variance_reduction:.3f}",
    }


def _summary(result: MomentTensor) -> dict[str, Any]:
    event = result.data.event
    return {
        "event": vars(event) | {"time": event.time and event.time.isoformat()},
        "moment_nm": result.moment_nm,
        "mw": result.mw,
        "centroid": {"lon": event.lon, "lat": event.lat, "depth_km": result.depth_km},
        "depth_range_km": result.depth_range_km,
        "depth_resolved": result.depth_resolved,
        "planes": [plane._asdict() for plane in result.planes],
        "mechanism_spread": result.mechanism_spread,
        "tensor_nm": spherical_elements(result.tensor_nm),
        "deviatoric_nm": spherical_elements(result.deviatoric_nm),
        "double_couple_percent": result.double_couple_percent,
        "variance_reduction": result.variance_reduction,
        "stations": len(result.data.stations),
        "traces": len(result.data),
        "azimuthal_gap": result.azimuthal_gap,
    }


def _catalogue_row(result: MomentTensor) -> dict[str, Any]:
    summary, (first, second), (top, bottom) = _summary(result), result.planes, result.depth_range_km
    quality = ("variance_reduction", "mechanism_spread", "double_couple_percent", "stations", "azimuthal_gap")
    return {
        "event": summary["event"]["name"],
        "time": summary["event"]["time"],
        **summary["centroid"],
        "least_depth_km": top,
        "greatest_depth_km": bottom,
        "mw": result.mw,
        "moment_nm": result.moment_nm,
        **first._asdict(),
        **{f"other_{name}": angle for name, angle in second._asdict().items()},
        **{key: summary[key] for key in quality},
    }


def _columns(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    return {key: [row[key] for row in rows] for key in rows[0]}


def _mechanism_section(result: MomentTensor, earth: Earth | None) -> Section:
    text = f"The least-squares tensor of zero trace is {result.double_couple_percent:.0f}% double couple."
    if np.isfinite(result.mechanism_spread):
        text += f" Nine in ten resamplings of the stations stay within {result.mechanism_spread:.0f}°."
    caption = "The best double couple (lower hemisphere, compressions filled), and the stations."
    return Section("Mechanism", text, [Plot("mechanism", caption, partial(mechanism_figure, result, earth))])


def _depth_section(result: MomentTensor) -> Section:
    rows = [
        {
            "depth_km": depth,
            "variance_reduction": fit,
            "mw": moment_magnitude(moment) if (moment := float(scalar_moment_nm(tensor))) else np.nan,
            **nodal_planes(tensor)[0]._asdict(),
            "kagan_angle": round(float(kagan_angle(tensor, result.tensor_nm)), 1),
        }
        for depth, fit, tensor in zip(
            result.depths_km, result.variance_reductions, result.tensors_nm, strict=True
        )
    ]
    text = f"A depth is acceptable if its residual variance is within {DEPTH_TOLERANCE:.0%} of the least."
    plot = Plot("depth", "The best mechanism at each trial depth.", partial(depth_figure, result))
    table = Table(_columns(rows), "The Kagan angle is the rotation from the best mechanism.", "depths.csv")
    return Section("Depth", text, [plot], [table])


def _fit_section(result: MomentTensor) -> Section:
    data, fits = result.data, result.trace_variance_reductions
    stations, components = np.array(data.stations.names)[data.station], np.array(data.component)
    notes = [f"{shift:+.2g} s, {fit:.2f}" for shift, fit in zip(result.shifts_s, fits, strict=True)]
    caption = "Beside each trace: its time shift, positive if the record is late, and variance reduction."
    plots = [
        Plot("waveforms", caption, partial(waveform_figure, data, result.predicted, notes, stations=page))
        for page in station_pages(data)
    ]
    traces = {
        "station": stations,
        "component": components,
        "distance_km": data.distance_km,
        "azimuth": data.paths.azimuth,
        "weight": data.weight,
        "shift_s": result.shifts_s,
        "variance_reduction": fits,
    }
    trace, time = np.nonzero(data.window)
    unit = "m" if data.processing[0].quantity == "displacement" else "m_s"
    samples = {
        "station": stations[trace],
        "component": components[trace],
        "time_s": data.times_s[time],
        f"observed_{unit}": data.values[trace, time],
        f"predicted_{unit}": result.predicted[trace, time],
    }
    tables = [Table(traces, "The traces.", "traces.csv"), Table(samples, file="waveforms.csv", on_page=False)]
    return Section("Waveform fit", "", plots, tables)

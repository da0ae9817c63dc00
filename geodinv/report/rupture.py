"""The report of a kinematic inversion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats, frozen
from geodinv.earth import Earth
from geodinv.fault import SlipModel
from geodinv.figures.ground import Footprint
from geodinv.figures.waveforms.fits import station_pages, waveform_figure
from geodinv.figures.waveforms.ground import plot_snapshots
from geodinv.figures.waveforms.rupture import (
    slip_rates_figure,
    snapshots_figure,
    spikes_figure,
    timing_figure,
)
from geodinv.formats.output import PathLike
from geodinv.formats.provenance import Provenance
from geodinv.inverse import Result
from geodinv.inverse.settings import Settings
from geodinv.report.content import Plot, Report, Section, Table
from geodinv.report.fit import fit_files, fit_section
from geodinv.report.folder import write_report
from geodinv.report.slip import patch_columns, slip_headline, slip_section, slip_summary
from geodinv.waveforms.greens.simulated.snapshots import Snapshots
from geodinv.waveforms.kinematic.rupture import Rupture
from geodinv.waveforms.kinematic.spikes import SpikeTest
from geodinv.waveforms.places import Event


@checked
def write_rupture(
    rupture: Rupture,
    folder: PathLike,
    *,
    earth: Earth | None = None,
    spikes: Sequence[SpikeTest] = (),
    reference: SlipModel | None = None,
    in_layers: Floats | None = None,
    snapshots: Snapshots | None = None,
    provenance: Provenance | None = None,
) -> None:
    """Write summary.json, slip.csv, the slip rates, the fits, the figures and report.html.

    `earth` adds the relief. The final slip is correlated with any `reference`. For a rupture found in 3D,
    `in_layers[trace, time]` is what its slip gives in a 1D model, and `snapshots` are of its waves.
    """
    report = rupture_report(rupture, earth, spikes, reference)
    if in_layers is not None or snapshots is not None:
        report = replace(report, sections=[*report.sections, _earth_section(rupture, in_layers, snapshots)])
    write_report(report, folder, provenance=provenance)


def rupture_report(
    rupture: Rupture,
    earth: Earth | None,
    spikes: Sequence[SpikeTest] = (),
    reference: SlipModel | None = None,
) -> Report:
    """All that `write_rupture` writes."""
    model, datasets = rupture.slip_model, [fit.dataset for fit in rupture.fits.values()]
    summary = _summary(rupture, earth, spikes, reference)
    rock = rupture.rock
    columns = patch_columns(rupture.patches, rock.centre, rock.area_m2) | {
        "shear_modulus_gpa": rock.moment_per_slip_n / np.where(rock.area_m2 > 0, rock.area_m2, np.nan) / 1e9,
        "peak_slip_rate_m_s": rupture.slip_rate_m_s.max(axis=0),
        "peak_time_s": rupture.peak_time_s,
    }
    sections = [slip_section(model, earth, datasets=datasets, columns=columns), _time_section(rupture)]
    sections.append(_waveform_section(rupture))
    if rupture.fits:
        sections.append(fit_section(_as_static(rupture), Footprint(rupture.patches, earth)))
    if spikes:
        sections.append(_spike_section(spikes, summary["spike_tests"]))
    headline = slip_headline(summary) | {
        "Waveform fit": f"{rupture.fit.variance_reduction:.3f}\nvariance reduction"
    }
    if found := summary["reference"]:
        headline["Against the reference"] = f"{found['correlation']:.2f}\ncentred correlation"
    return Report(
        title=titled("Kinematic slip inversion", rupture),
        headline=headline,
        summary=summary,
        warnings=rupture.warnings,
        sections=sections,
        model=model,
        layers={"peak time (s)": rupture.peak_time_s, "peak slip rate (m/s)": columns["peak_slip_rate_m_s"]},
        earth=earth,
        datasets=datasets,
        engines=rupture.engines,
    )


def titled(method: str, rupture: Rupture) -> str:
    """The title of a page, with the name of the event if it was given one."""
    name = rupture.data.event.name
    return method if name == Event.name else f"{method}: {name}"


def _as_static(rupture: Rupture) -> Result:
    """What the report of static fits reads of a result."""
    parts = {name: getattr(rupture, name) for name in ("fits", "patches", "hypocentre")}
    return cast(Result, SimpleNamespace(suspects=(), settings=Settings(), **parts))


def _summary(
    rupture: Rupture, earth: Earth | None, spikes: Sequence[SpikeTest], reference: SlipModel | None
) -> dict[str, Any]:
    data, fit, settings = rupture.data, rupture.fit, rupture.settings
    files, event = fit_files(rupture.fits), data.event
    correlations = reference and rupture.slip_correlations(reference, earth=earth)
    front = settings and settings.fixed_speed
    return {
        **slip_summary(rupture.slip_model, earth),
        "smoothing": settings and settings.smoothing,
        "datasets": {
            name: {
                key: getattr(own, key)
                for key in ("count", "rms_m", "variance_reduction", "chi_square", "weight")
            }
            | {"file": files[name]}
            for name, own in rupture.fits.items()
        },
        "waveforms": {
            "stations": len(data.stations),
            "traces": len(data),
            "quantity": data.processing[0].quantity,
            **{
                key: getattr(fit, key)
                for key in ("variance_reduction", "correlation", "peak_bias", "peak_error")
            },
        },
        "hypocentre": asdict(rupture.hypocentre),
        "origin_time": event.time and event.time.isoformat(),
        "centroid_time_s": rupture.centroid_time_s,
        "peak_slip_rate_m_s": rupture.slip_rate_m_s.max(),
        "dt_s": rupture.dt_s,
        "settings": settings and asdict(settings),
        "singular_vectors": rupture.singular_vectors,
        "fixed_speed": front
        and {
            front.key: rupture.speed,
            "tried": [
                {front.key: speed, "variance_reduction": vr} for speed, vr in rupture.speed_scan.items()
            ],
            "shifts_s": dict(zip(data.stations.names, np.asarray(rupture.shifts_s), strict=True)),
        },
        "reference": correlations
        and dict(zip(("correlation", "uncentred_correlation"), correlations, strict=True)),
        "spike_tests": [
            {"patch": test.patch + 1}
            | {
                key: getattr(test, key)
                for key in ("time_s", "offset_km", "spread_km", "spread_s", "moment_ratio")
            }
            for test in spikes
        ],
    }


def _time_section(rupture: Rupture) -> Section:
    times, count = rupture.times_s, len(rupture.patches)
    along, across = rupture.increments_m.T
    rates = {
        "patch": np.repeat(np.arange(1, count + 1), len(times)).tolist(),
        "time_s": np.tile(times, count),
        "slip_rate_m_s": rupture.slip_rate_m_s.T.ravel(),
        "rake": (rupture.middle_rake[:, None] + np.degrees(np.arctan2(across, along))).ravel(),
    }
    tables = [
        Table(rates, file="slip_rates.csv", on_page=False),
        Table(
            {"time_s": times, "moment_rate_nm_s": rupture.moment_rate_nm_s},
            file="moment_rate.csv",
            on_page=False,
        ),
    ]
    if len(rupture.speed_scan) > 1 and rupture.settings and rupture.settings.fixed_speed:
        scan = {rupture.settings.fixed_speed.key: list(rupture.speed_scan)}
        fits = [f"{value:.3f}" for value in rupture.speed_scan.values()]
        tables.append(
            Table(scan | {"Variance reduction": fits}, f"The speeds tried; {rupture.speed:g} is shown.")
        )
    captions = {
        "snapshots": "The mean slip rate of each interval after the origin. The star is the hypocentre.",
        "slip_rates": "The final slip, and the slip rate against time of the patch under each curve.",
        "peak_times": "(a) When each patch slipped fastest; grey ones have under a tenth of the peak slip. "
        "(b) The moment rate of the whole fault.",
    }
    draws = (snapshots_figure, slip_rates_figure, timing_figure)
    plots = [
        Plot(*named, partial(draw, rupture)) for named, draw in zip(captions.items(), draws, strict=True)
    ]
    return Section("The rupture in time", plots=plots, tables=tables)


def _waveform_section(rupture: Rupture) -> Section:
    data, fit = rupture.data, rupture.fit
    names, components = np.array(data.stations.names)[data.station], np.array(data.component)
    traces = {
        "station": names.tolist(),
        "component": data.component,
        "lon": data.lon,
        "lat": data.lat,
        "distance_km": data.distance_km,
        "weight": data.weight,
        "shift_s": np.zeros(len(data)) if rupture.shifts_s is None else rupture.shifts_s[data.station],
        "variance_reduction": fit.trace_variance_reduction,
        "correlation": fit.trace_correlation,
        "peak_velocity_ratio": fit.trace_peak_ratio,
    }
    trace, sample = np.nonzero(data.window)
    unit = "m" if data.processing[0].quantity == "displacement" else "m_s"
    samples = {
        "station": names[trace].tolist(),
        "component": components[trace].tolist(),
        "time_s": data.times_s[sample],
        f"observed_{unit}": data.values[data.window],
        f"predicted_{unit}": rupture.predicted[data.window],
    }
    notes = ["" if np.isnan(value) else f"{value:.2f}" for value in fit.trace_variance_reduction]
    caption = (
        "Observed and predicted traces, from the nearest station out. Each station has its own scale, given "
        "under its distance; the number by a trace is its variance reduction."
    )
    plots = [
        Plot(
            f"waveforms_{page}" if page > 1 else "waveforms",
            caption,
            partial(waveform_figure, data, rupture.predicted, notes, stations=stations),
        )
        for page, stations in enumerate(station_pages(data), 1)
    ]
    text = (
        f"The weighted variance reduction is {fit.variance_reduction:.3f}, and the mean correlation "
        f"{fit.correlation:.3f}. The logarithm of observed over predicted peak velocity has a mean of "
        f"{fit.peak_bias:.2f} and a standard error of {fit.peak_error:.2f}."
    )
    tables = [
        Table(traces, "Each trace", file="traces.csv", folded=True),
        Table(samples, file="waveforms.csv", on_page=False),
    ]
    return Section("Fit to the waveforms", text, plots, tables)


def _earth_section(rupture: Rupture, in_layers: Floats | None, snapshots: Snapshots | None) -> Section:
    data, plots, text = rupture.data, [], ""
    if in_layers is not None:
        both = {"3D": rupture.predicted, "1D": frozen(in_layers, "in_layers", data.values.shape)}
        text = (
            "In the flat layers alone, the same slip has a variance reduction of "
            f"{data.variance_reduction(both['1D']):.3f}, against {rupture.fit.variance_reduction:.3f} in 3D. "
            "An inversion in the layers would fit better than that, by bending the slip."
        )
        caption = "The records, and the waves of this rupture in the 3D earth and in its flat layers alone."
        plots += [
            Plot(
                "layers" + f"_{page}" * (page > 1),
                caption,
                partial(waveform_figure, data, both, stations=stations),
            )
            for page, stations in enumerate(station_pages(data), 1)
        ]
    if snapshots is not None:
        caption = (
            "The waves of this rupture on the terrain, at times after the origin. Triangles are stations."
        )
        plots.append(Plot("waves", caption, partial(plot_snapshots, snapshots)))
    return Section("The waves in the 3D earth", text, plots)


def _spike_section(spikes: Sequence[SpikeTest], rows: Sequence[dict[str, Any]]) -> Section:
    caption = (
        "Synthetic tests: the whole moment on the outlined patch at the marked time, inverted with the "
        "stations, weights and settings of this run. Spreads are rms distances from the true place and time."
    )
    table = Table({key: [row[key] for row in rows] for key in rows[0]}, file="spikes.csv")
    return Section(
        "Spike tests", plots=[Plot("spikes", caption, partial(spikes_figure, spikes))], tables=[table]
    )

"""The profiles of a rupture: its slip along the trace and with depth, and the data across it."""

from __future__ import annotations

from functools import partial

from geodinv.data import FieldOffsets
from geodinv.data.field import ACROSS
from geodinv.figures.ground import Footprint
from geodinv.figures.inversion.across import data_profiles_figure
from geodinv.figures.inversion.along import AlongTrace, WithDepth, slip_profiles_figure
from geodinv.inverse.result import Result
from geodinv.report.content import Plot, Section, Table


def profile_plots(result: Result, fault: Footprint) -> list[Plot]:
    """They can be drawn for a buried fault too, along its top edge."""
    caption = (
        "(a) The offset across the fault where it meets the ground, from the slip of the patches there. "
        "(b) The slip over the whole length of the fault, by depth below the ground above it."
    )
    plots = [Plot("slip_profiles", caption, partial(slip_profiles_figure, result, fault))]
    if not all(isinstance(fit.dataset, FieldOffsets) for fit in result.fits.values()):
        caption = (
            "Data and predictions across the fault, with the hanging wall to the right. Images of the ground "
            "are shown near the lines A, B and C of their maps, in swaths that widen with distance."
        )
        plots.append(Plot("data_profiles", caption, partial(data_profiles_figure, result, fault)))
    return plots


def profiles_section(result: Result, fault: Footprint) -> Section | None:
    """Only a fault that reaches the ground has one."""
    if not fault.is_rupture:
        return None
    steps, levels = AlongTrace.of(result, fault), WithDepth.of(result, fault)
    along = {
        "patch": (steps.patch + 1).tolist(),
        "lon": steps.lon,
        "lat": steps.lat,
        "from_km": steps.along_km[:, 0],
        "to_km": steps.along_km[:, 1],
        "slip_m": result.slip_m[steps.patch],
        **{f"{part}_m": steps.offset_m[:, axis] for axis, part in enumerate(ACROSS)},
    }
    down = {
        "top_depth_km": levels.edges_km[:-1],
        "bottom_depth_km": levels.edges_km[1:],
        "mean_slip_m": levels.mean_m,
        "peak_slip_m": levels.peak_m,
        "moment_nm": levels.moment_nm,
    }
    files = {"slip_along_trace.csv": along, "slip_with_depth.csv": down}
    tables = [Table(columns, file=file, on_page=False) for file, columns in files.items()]
    return Section("The rupture in profile", plots=profile_plots(result, fault), tables=tables)

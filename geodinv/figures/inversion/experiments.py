"""Figures of a fault search, a check of the mesh, and a comparison of earths."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from geodinv.errors import InputError
from geodinv.experiments.found import FaultSearch
from geodinv.experiments.verification import NEGLIGIBLE_SIGMAS, MeshError
from geodinv.figures.fault import FaultPanel, fault_figure
from geodinv.figures.layout import WIDTH_IN
from geodinv.figures.style import ACCENT, PREDICTED, SERIES, new_figure, short
from geodinv.inverse import Result

_LABELS = {
    "lon": "Longitude (°)",
    "lat": "Latitude (°)",
    "top_depth_km": "Top depth (km)",
    "strike": "Strike (°)",
    "dip": "Dip (°)",
    "rake": "Rake (°)",
    "length_km": "Length (km)",
    "width_km": "Width (km)",
}


def profiles_figure(search: FaultSearch) -> Figure:
    """The rise of the misfit around the best value of each parameter."""
    rows = -(-len(search.profiles) // 4)
    figure = new_figure(WIDTH_IN, 2.2 * rows)
    for number, profile in enumerate(search.profiles, 1):
        ax = figure.add_subplot(rows, 4, number)
        ax.axvspan(profile.best - profile.sigma, profile.best + profile.sigma, color=ACCENT, alpha=0.15, lw=0)
        ax.plot(profile.values, profile.chi_square - search.chi_square, ".-", color=ACCENT)
        ax.axvline(profile.best, color=PREDICTED, lw=1)
        segment = f", segment {profile.segment + 1}" * (len(search.faults) > 1)
        ax.set(xlabel=_LABELS[profile.name] + segment, ylabel="Rise of the score" if number % 4 == 1 else "")
        ax.xaxis.set_major_locator(MaxNLocator(2 if profile.name in ("lon", "lat") else 3))
        ax.ticklabel_format(useOffset=False)
    return figure


def mesh_error_figure(errors: Mapping[str, MeshError]) -> Figure:
    """Each site's error against its distance from the fault, in millimetres and in sigmas."""
    figure = new_figure(WIDTH_IN, 4.0)
    absolute, relative = figure.subplots(1, 2, sharex=True)
    marks = []
    for number, error in enumerate(errors.values()):
        style = {"color": SERIES[number % len(SERIES)], "ms": 4 if len(error.error_m) < 2000 else 1, "mew": 0}
        distance = np.maximum(error.distance_km, 1e-3)
        marks += absolute.loglog(distance, np.maximum(1e3 * error.error_m, 1e-4), "o", **style)
        relative.loglog(distance, np.maximum(error.error_sigmas, 1e-4), "o", **style)
    relative.axhline(NEGLIGIBLE_SIGMAS, color="0.3", ls="--", lw=1)
    absolute.set(xlabel="Distance from the fault (km)", ylabel="Error of the mesh (mm)")
    relative.set(xlabel="Distance from the fault (km)", ylabel="Error of the mesh (sigmas)")
    for text, name in zip(absolute.legend(marks, ["-"] * len(marks)).get_texts(), errors, strict=True):
        text.set_text(short(name))
    return figure


def plot_slips(results: Mapping[str, Result]) -> Figure:
    """Named results on the same patches, side by side on one scale."""
    first = next(iter(results.values()), None)
    if first is None or not all(
        np.array_equal(r.patches.corners, first.patches.corners) for r in results.values()
    ):
        raise InputError("give one or more results on the same patches; see `patches` in `invert`")
    peak = max(result.peak_slip_m for result in results.values())
    low = -peak if any(result.slip_m.min() < 0 for result in results.values()) else 0.0
    panels = [
        FaultPanel(
            f"{short(name, 28)}: Mw {result.mw:.2f}, ≤ {result.peak_slip_m:.2f} m",
            result.slip_m,
            "Slip (m)",
            limits=(low, peak),
        )
        for name, result in results.items()
    ]
    return fault_figure(first.patches, panels, first.hypocentre)


def differences_figure(results: Mapping[str, Result]) -> Figure:
    """The slip of each later model minus that of the first, on one scale."""
    (base_name, base), *others = results.items()
    changes = {name: 100 * (result.slip_m - base.slip_m) for name, result in others}
    most = max(np.abs(change).max() for change in changes.values()) or 1.0
    panels = [
        FaultPanel(f"{short(name)} minus {short(base_name)}", change, "Difference (cm)", limits=(-most, most))
        for name, change in changes.items()
    ]
    return fault_figure(base.patches, panels, base.hypocentre)

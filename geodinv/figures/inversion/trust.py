"""How far the slip can be trusted: resolution, intervals and recovery tests."""

import numpy as np
from matplotlib.figure import Figure

from geodinv.arrays import Floats
from geodinv.figures.fault import FaultPanel, colour_scale, fault_figure
from geodinv.figures.layout import legend_below, place, power_of_ten, sheet, title
from geodinv.figures.style import ACCENT, PREDICTED
from geodinv.inverse.result import Recovery, Result, Uncertainty


def resolution_figure(result: Result) -> Figure:
    """How well the data alone tell each patch from the others."""
    panel = FaultPanel(
        "Resolution by the data alone", _if_free(result, result.resolution), "Resolution", "imola_r", (0, 1)
    )
    return fault_figure(result.patches, [panel], result.hypocentre)


def intervals_figure(result: Result, uncertainty: Uncertainty) -> Figure:
    """The ends of each patch's interval, its standard deviation, and the resolution matrix's diagonal."""
    low, _, high = uncertainty.slip_m.T
    limits, level = colour_scale(uncertainty.slip_m)[1], f"{100 * uncertainty.level:g}%"
    diagonal = _if_free(result, np.diag(uncertainty.resolution))
    panels = [
        FaultPanel(f"Low end of the {level} interval", _if_free(result, low), "Slip (m)", limits=limits),
        FaultPanel(f"High end of the {level} interval", _if_free(result, high), "Slip (m)", limits=limits),
        FaultPanel("Standard deviation", _if_free(result, uncertainty.sigma_m), "Slip (m)", "batlowW_r"),
        FaultPanel("Resolution with the smoothing", diagonal, "Resolution", "imola_r", (0, 1)),
    ]
    return fault_figure(result.patches, panels, result.hypocentre)


def moment_figure(result: Result, uncertainty: Uncertainty) -> Figure:
    """The sampled moments, with their interval and that of the slip model."""
    figure, power = sheet(2.9, 6.5), int(np.log10(result.moment_nm))
    ax = place(figure, 0.75, 0.85, 5.55, 1.75)
    low, _, high = uncertainty.moment_nm / 10.0**power
    counts, edges = np.histogram(uncertainty.moment_samples_nm / 10.0**power, bins=40)
    ax.stairs(counts, edges, fill=True, color=ACCENT, alpha=0.75)
    label = f"{100 * uncertainty.level:g}% interval: Mw {uncertainty.mw[0]:.2f} to {uncertainty.mw[2]:.2f}"
    span = ax.axvspan(low, high, color="0.9", zorder=0, label=label)
    best = ax.axvline(result.moment_nm / 10.0**power, color=PREDICTED, label=f"best fit: Mw {result.mw:.2f}")
    ax.set(xlabel=f"Moment ({power_of_ten(power)} N m)", ylabel="Samples")
    title(ax, "Posterior of the moment")
    legend_below(figure, [span, best], 2)
    return figure


def recovery_figure(recovery: Recovery) -> Figure:
    """A synthetic pattern beside what the inversion makes of it, on one scale."""
    limits = colour_scale(np.array([recovery.true_slip_m, recovery.recovered_slip_m]))[1]
    panels = [
        FaultPanel(
            f"Synthetic {recovery.kind}, {recovery.size_km:.3g} km",
            recovery.true_slip_m,
            "Slip (m)",
            limits=limits,
        ),
        FaultPanel(
            f"Recovered, correlation {recovery.correlation:.2f}",
            recovery.recovered_slip_m,
            "Slip (m)",
            limits=limits,
        ),
    ]
    return fault_figure(recovery.patches, panels)


def _if_free(result: Result, values: Floats) -> Floats:
    return np.where(result.free, values, np.nan)

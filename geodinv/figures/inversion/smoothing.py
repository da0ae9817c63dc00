"""How the smoothing was chosen."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from geodinv.arrays import Floats
from geodinv.figures.layout import legend_below, log_axis, place, sheet, title
from geodinv.figures.style import SERIES
from geodinv.inverse.result import Tradeoff

SELECTOR_NAMES = {"lcurve": "L-curve", "abic": "ABIC", "cv": "cross-validation"}
_STYLES = {
    name: {"color": colour, "marker": marker}
    for name, colour, marker in zip(SELECTOR_NAMES, SERIES, "osD", strict=False)
}


def smoothing_figure(tradeoff: Tradeoff, smoothing: float) -> Figure:
    """The L-curve, its curvature and the other selectors, with their choices and what those change."""
    k = tradeoff.smoothing
    if tradeoff.span:
        figure = sheet(6.6)
        curve, bend, scores, effect = (
            place(figure, left, up, 3.7, 2.28) for up in (4.0, 0.85) for left in (0.72, 5.2)
        )
        _draw_effect(effect, tradeoff, smoothing)
    else:
        figure = sheet(3.45)
        curve, bend, scores = (place(figure, left, 0.85, 2.28, 2.28) for left in (0.72, 3.68, 6.62))
    # Where no slip is left, the roughness is nil and has no place on a logarithmic axis.
    rough = np.maximum(tradeoff.roughness, 1e-8 * tradeoff.roughness.max())
    curve.plot(tradeoff.misfit, rough, ".-", color="0.35", lw=1, ms=4)
    log_axis(curve.xaxis, tradeoff.misfit)
    log_axis(curve.yaxis, rough)
    curve.set(xlabel="Weighted misfit", ylabel="Roughness")
    bend.plot(k, tradeoff.curvature, color=_STYLES["lcurve"]["color"])
    bend.set_ylabel("Curvature")
    heights = {"lcurve": tradeoff.curvature}
    for name, score in (("abic", tradeoff.abic), ("cv", tradeoff.cv)):
        if score is not None:
            rise = score - score.min() if name == "abic" else np.log(score / score.min())
            heights[name] = rise / (rise.max() or 1)
            scores.plot(k, heights[name], color=_STYLES[name]["color"])
    scores.set(ylabel="Score, scaled (lower is better)", yticks=[0, 0.5, 1])
    entries: list[Artist] = []
    for name, choice in tradeoff.choices.items():
        mark: dict[str, Any] = {"ls": "", "mfc": "none", "mew": 1.6, "ms": 8, **_STYLES[name]}
        curve.plot(_at(choice, k, tradeoff.misfit, log=True), _at(choice, k, rough, log=True), **mark)
        (bend if name == "lcurve" else scores).plot(choice, _at(choice, k, heights[name]), **mark)
        entries.append(Line2D([], [], label=f"{SELECTOR_NAMES[name]}: k = {choice:.3g}", **mark))
    for ax in (bend, scores):
        used = _draw_smoothing_axis(ax, k, smoothing)
    others = "ABIC" if tradeoff.cv is None else "ABIC, cross-validation"
    for ax, name in ((curve, "(a) L-curve"), (bend, "(b) Its curvature"), (scores, f"(c) {others}")):
        title(ax, name)
    legend_below(figure, [*entries, used], 4)
    return figure


def _draw_effect(ax: Axes, tradeoff: Tradeoff, used: float) -> None:
    """Both as shares of their values at the smoothing that was used."""
    k, highest = tradeoff.smoothing, 1.0
    for values, label, style in (
        (tradeoff.peak_slip_m, "peak slip", "-"),
        (tradeoff.moment_nm, "moment", ":"),
    ):
        assert values is not None
        share = values / _at(used, k, values)
        ax.plot(k, share, style, color="0.15", label=label)
        highest = max(highest, share.max())
    ax.axvspan(*tradeoff.allowed or (), color=SERIES[0], alpha=0.15, lw=0)
    ax.legend(loc="lower left")
    _draw_smoothing_axis(ax, k, used)
    ax.set(ylabel="Relative to the result", ylim=(0, min(1.1 * highest, 3)))
    title(ax, "(d) Peak slip and moment")


def _draw_smoothing_axis(ax: Axes, k: Floats, used: float) -> Line2D:
    log_axis(ax.xaxis, k)
    ax.set_xlabel("Smoothing k")
    return ax.axvline(used, color="0.1", lw=0.9, ls="--", label=f"used: k = {used:.3g}")


def _at(choice: float, k: Floats, values: Floats, log: bool = False) -> float:
    found = np.interp(np.log(choice), np.log(k), np.log(values) if log else values)
    return float(np.exp(found) if log else found)

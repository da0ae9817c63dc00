"""The fit of every measurement, and the errors that it was given."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from geodinv.arrays import Ints
from geodinv.figures.layout import legend_below, log_axis, place, sheet, title
from geodinv.figures.style import OBSERVED, SERIES, short
from geodinv.inverse.result import Fit, Suspect

_MOST_ROWS = 5000
_MOST_NAMES = 8


def residuals_figure(fits: Sequence[Fit], suspects: Sequence[Suspect] = ()) -> Figure:
    """Predicted against observed, and each residual against its stated sigma, with suspect sites named."""
    below = 0.62 + 0.22 * -(-(len(fits) + 1) // 5)
    figure = sheet(below + 3.1)
    match, scaled = place(figure, 0.75, below, 2.8, 2.8), place(figure, 4.4, below, 4.5, 2.8)
    entries: list[Artist] = []
    for fit, rows, style in _series(fits):
        observed = 100 * (fit.observed_m - fit.ramp_m)[rows]
        entries += match.plot(observed, 100 * (fit.predicted_m - fit.ramp_m)[rows], **style)
        scaled.plot(observed, (fit.residual_m / fit.dataset.row_sigma_m)[rows], **style)
    named = {fit.dataset.name: fit for fit in fits}
    for rank, suspect in enumerate(sorted(suspects, key=lambda suspect: -suspect.score)[:100]):
        fit = named[suspect.dataset]
        rows = np.flatnonzero(fit.dataset.site_of_row == suspect.site)
        ratio = fit.residual_m[rows] / fit.dataset.row_sigma_m[rows]
        worst = np.abs(ratio).argmax()
        at = (100 * (fit.observed_m - fit.ramp_m)[rows[worst]], ratio[worst])
        ring = scaled.plot(*at, "o", ms=9, mfc="none", mec=OBSERVED, label="suspect")
        entries += ring[: rank == 0]
        if rank < _MOST_NAMES:
            right = at[0] > np.mean(scaled.dataLim.intervalx)
            beside: dict[str, Any] = {"xytext": (-8 if right else 8, 0), "ha": "right" if right else "left"}
            scaled.annotate(
                short(suspect.label, 14), at, textcoords="offset points", size=8, va="center", **beside
            )
    span = (min(match.get_xlim()[0], match.get_ylim()[0]), max(match.get_xlim()[1], match.get_ylim()[1]))
    match.plot(span, span, color="0.6", lw=0.7, zorder=0)
    match.set(xlim=span, ylim=span, xlabel="Observed (cm)", ylabel="Predicted (cm)")
    scaled.axhspan(-2, 2, color="0.9", zorder=0)
    scaled.set(xlabel="Observed (cm)", ylabel="Residual / stated sigma")
    for ax, name in (
        (match, "(a) Each measurement, less any ramp"),
        (scaled, "(b) Residuals; grey is ±2 sigma"),
    ):
        ax.locator_params(nbins=6)
        title(ax, name)
    legend_below(figure, entries, 5)
    return figure


def model_error_figure(fits: Sequence[Fit]) -> Figure:
    """The spread of the ensemble's predictions, against the signal and against the stated noise."""
    below = 0.62 + 0.22 * -(-len(fits) // 5)
    figure = sheet(below + 3.1)
    signal, noise = place(figure, 0.8, below, 3.6, 2.8), place(figure, 5.3, below, 3.6, 2.8)
    entries: list[Artist] = []
    ratios = [np.ones(1)]
    for fit, rows, style in _series(fits):
        size = 100 * np.abs(fit.predicted_m - fit.ramp_m)[rows]
        spread = np.linalg.norm(fit.error_modes_m[rows], axis=1)
        ratios.append(np.maximum(spread / fit.dataset.row_sigma_m[rows], 1e-3))
        entries += signal.plot(size, 100 * spread, **style)
        noise.plot(size, ratios[-1], **style)
    log_axis(noise.yaxis, np.concatenate(ratios))
    noise.axhline(1, color="0.5", lw=0.7, zorder=0)
    signal.set(xlabel="Size of the prediction (cm)", ylabel="Sigma of the prediction (cm)")
    noise.set(xlabel="Size of the prediction (cm)", ylabel="Sigma of the prediction / stated sigma")
    title(signal, "(a) Error from the earth model and fault")
    title(noise, "(b) Above 1, it outweighs the noise")
    legend_below(figure, entries, 5)
    return figure


def _series(fits: Sequence[Fit]) -> Iterator[tuple[Fit, Ints, dict[str, Any]]]:
    """Each fit with the rows to draw and their style. Of very many rows, the worst and a sample are drawn."""
    for fit, colour, marker in zip(fits, cycle(SERIES), cycle("os^D")):
        rows = np.argsort(-np.abs(fit.residual_m))
        if len(rows) > _MOST_ROWS:
            rows = np.concatenate([rows[:200], rows[200 :: len(rows) // _MOST_ROWS + 1]])
        many = len(rows) > 500
        style = {"ls": "", "marker": marker, "ms": 2.2 if many else 3.6, "mew": 0, "color": colour}
        yield fit, rows, {**style, "alpha": 0.8, "zorder": 2 if many else 3, "label": short(fit.dataset.name)}

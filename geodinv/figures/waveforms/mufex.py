"""MuFEx: its setup, its best model, and the family of acceptable models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from geodinv.arrays import Floats
from geodinv.figures.fault import draw_on_fault, panel_shape
from geodinv.figures.layout import WIDTH_IN, colour_bar, place, power_of_ten, sheet, title
from geodinv.figures.style import SERIES, colours
from geodinv.figures.unfolding import Unfolding

if TYPE_CHECKING:
    from geodinv.waveforms.mufex.family import Family
    from geodinv.waveforms.mufex.subsources import Subevent

_MOST_DOTS = 3000


def setup_figure(family: Family, subevents: Sequence[Subevent]) -> Figure:
    """The subsources with their trial nucleation points, over the point sources of the deconvolution."""
    patches, shape = family.best.patches, panel_shape(family.best.patches)
    width = min(WIDTH_IN - 1.95, 4.2 / shape)
    figure = sheet(max(width * shape, 1.4) + 1.15, max(width + 1.95, 6.5))
    ax = place(figure, 0.62, 0.55, width, width * shape)
    blank = draw_on_fault(ax, patches, np.zeros(len(patches)), hypocentre=family.best.hypocentre)
    blank.set_array(None)
    blank.set(facecolor="0.97", edgecolor="0.9")  # type: ignore[attr-defined]
    view = Unfolding(patches)
    starts = {plane.number: plane.start_km for plane in view.planes}
    for number, subsource in enumerate(family.subsources):
        shift, colour = starts[subsource.segment], SERIES[number]
        (left, right), (top, bottom) = subsource.along_km, subsource.down_km
        ax.add_patch(Rectangle((left + shift, top), right - left, bottom - top, fill=False, ec=colour, lw=2))
        middle = (min(max((left + right) / 2, 0), view.size_km[0]) + shift, max(top, 0))
        style: dict[str, Any] = {"textcoords": "offset points", "color": colour, "zorder": 8}
        ax.annotate(f"Subsource {number + 1}", middle, (0, -28), ha="center", weight="bold", **style)
        for index, point in enumerate(subsource.nucleation_km or ()):
            if not isinstance(point, str):
                at, best = (point[0] + shift, point[1]), index == family.nucleation[0, number]
                ax.plot(
                    *at, "X" if best else "x", color=colour, ms=11 if best else 6, clip_on=False, zorder=8
                )
                inward = (
                    9 if point[0] <= (left + right) / 2 else -9,
                    -9 if point[1] <= (top + bottom) / 2 else 9,
                )
                ax.annotate(str(index + 1), at, inward, ha="center", va="center", size=8.5, **style)
    if subevents:
        times, moments = (np.array([getattr(e, name) for e in subevents]) for name in ("time_s", "moment_nm"))
        scale = ScalarMappable(Normalize(0, max(times.max(), 1.0)), colours("batlow"))
        centres = view.corners_km[[event.patch for event in subevents]].mean(axis=1)
        ax.scatter(
            centres[:, 0],
            centres[:, 1],
            s=700 * moments / moments.max(),
            c=scale.to_rgba(times),
            ec="0.2",
            alpha=0.85,
            zorder=5,
        )
        bar = place(figure, width + 1.15, 0.55, 0.12, np.clip(width * shape, 1.4, 3))
        colour_bar(bar, scale, "Time of the point source (s)")
        title(ax, f"Point sources by moment; the largest has {moments.max():.2g} N m", pad=19)
    return figure


def family_figure(family: Family) -> Figure:
    """The fit of every acceptable model against each of its parameters, a row for each subsource."""
    panels = {
        "Nucleation point": family.nucleation + 1.0,
        "Speed (km/s)": family.speed_km_s,
        "Onset (s)": family.onset_s,
        "Centroid time (s)": family.centroid_time_s,
        "Slip (m)": family.slip_m,
    }
    count, width = len(family.subsources), (WIDTH_IN - 0.9) / len(panels)
    figure = sheet(1.55 * count + 2.55)
    shown = np.unique(np.linspace(0, len(family) - 1, _MOST_DOTS).astype(int))
    fit = family.variance_reduction[shown]
    tried = {
        "Nucleation point": [0.7, 0.3 + max(len(s.nucleation_km or ()) for s in family.subsources)],
        "Speed (km/s)": np.hstack([s.speed_km_s for s in family.subsources]),
    }
    for column, (name, values) in enumerate(panels.items()):
        span = np.asarray(tried.get(name, [min(0.0, values.min()), values.max()]))
        for row in range(count):
            ax = place(figure, 0.85 + column * width, 2.5 + 1.55 * (count - 1 - row), width - 0.12, 1.25)
            _draw_dots(ax, values[shown, row], fit, SERIES[row], span)
            ax.tick_params(labelleft=column == 0, labelbottom=row == count - 1)
            ax.locator_params("x", nbins=6 if column == 0 else 4, integer=column == 0)
            ax.set_xlabel(name * (row == count - 1))
            if column == 0:
                ax.set_ylabel("Variance reduction")
                title(ax, f"Subsource {row + 1}", pad=4)
    total = family.moment_nm.sum(axis=1)[shown]
    power = int(np.floor(np.log10(total.max())))
    ax = place(figure, 0.85, 0.5, 2 * width - 0.12, 1.2)
    _draw_dots(ax, total / 10.0**power, fit, SERIES[-1], total / 10.0**power)
    ax.set(xlabel=f"Moment ({power_of_ten(power)} N m)", ylabel="Variance reduction")
    title(ax, "All subsources", pad=4)
    return figure


def _draw_dots(ax: Axes, values: Floats, fit: Floats, colour: str, span: Floats) -> None:
    ax.plot(values, fit, ".", color=colour, ms=8 if len(fit) < 100 else 4, alpha=0.55, mew=0)
    ax.plot(values[0], fit[0], "o", mfc="none", mec="black", ms=8, clip_on=False)
    margin = 0.08 * (np.ptp(span) or abs(span[0]) or 1)
    ax.set_xlim(span.min() - margin, span.max() + margin)
    ax.tick_params(labelsize=8)
    ax.ticklabel_format(useOffset=False)
    ax.locator_params("y", nbins=4)
    ax.spines[["top", "right"]].set_visible(False)

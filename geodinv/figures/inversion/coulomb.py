"""Coulomb stress change on a depth slice or on receiver faults."""

import numpy as np
from matplotlib.figure import Figure

from geodinv.fault import Hypocentre
from geodinv.figures.fault import FaultPanel, fault_figure
from geodinv.figures.ground import Footprint
from geodinv.figures.layout import colour_bar, place, sheet, title
from geodinv.figures.maps import Window, draw_frame, draw_outline
from geodinv.figures.style import colours
from geodinv.inverse.result import Coulomb

_LABEL = "Coulomb stress change (MPa)"
#: Stress is singular at the slip, so the colours span only this percentile of its sizes.
_SPAN_PERCENT = 95


def coulomb_figure(stress: Coulomb, fault: Footprint, hypocentre: Hypocentre | None = None) -> Figure:
    """Red is toward failure; grey is above the ground, or too near the slip to be resolved."""
    mpa = stress.coulomb_pa / 1e6
    known = np.abs(mpa[np.isfinite(mpa)])
    limit = (float(np.percentile(known, _SPAN_PERCENT)) if len(known) else 0.0) or 0.1
    if stress.patches is not None:
        panel = FaultPanel(
            f"On the receivers, friction {stress.friction:g}", mpa, _LABEL, "vik", (-limit, limit)
        )
        return fault_figure(stress.patches, [panel])
    window = Window.around(fault.patches, stress.lon.ravel(), stress.lat.ravel(), margin=0).shaped(0.5, 1.3)
    width = min(5.2, 4.8 / window.shape)
    figure = sheet(width * window.shape + 0.9, width + 1.85)
    ax = place(figure, 0.72, 0.35, width, width * window.shape)
    cmap = colours("vik").with_extremes(bad="0.6")
    drawn = ax.pcolormesh(
        window.x(stress.lon), stress.lat, mpa, cmap=cmap, vmin=-limit, vmax=limit, rasterized=True
    )
    draw_frame(ax, window)
    draw_outline(ax, window, fault, hypocentre)
    title(ax, receiver_text(stress).replace("; ", "\n"))
    colour_bar(place(figure, width + 0.87, 0.35, 0.13, width * window.shape), drawn, _LABEL)
    return figure


def receiver_text(stress: Coulomb) -> str:
    """Where and on what planes a slice was resolved."""
    depth, strike, dip, rake = (
        float(np.ravel(v)[np.size(v) // 2]) for v in (stress.depth_km, stress.strike, stress.dip, stress.rake)
    )
    planes = f"strike {strike:.0f}°, dip {dip:.0f}°, rake {rake:.0f}°"
    return f"At {depth:.3g} km below sea level; {planes}, friction {stress.friction:g}"

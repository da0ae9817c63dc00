"""Writing SRF. A static model has no timing, so every patch slips at time 0, at a made-up rate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geodinv.errors import warn
from geodinv.fault import SlipModel
from geodinv.formats.slip import rectangles
from geodinv.formats.slip.common import NO_HYPOCENTRE, stamp

TIMING = "The timing is a placeholder: every patch slips from time 0, with a triangular slip rate 1 s long"
_STEP_S = 0.1
#: In 1/s. It is 0 at both ends, so a sum and the trapezoid rule both make its integral 1.
_RATE = 0.4 * np.array([0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0])
_DENSITY_G_CM3 = 2.7
_NOT_ON_THIS_PLANE = (-999.9, -999.9)


def text_of(model: SlipModel) -> str:
    """Version 2.0."""
    grids = rectangles.as_grids(model)
    remarks = [stamp(model), TIMING, "DEN is nominal, and VS gives each patch its moment"]
    if all(rectangles.hypocentre_in(model, grid) is None for grid in grids):
        remarks.append(f"{NO_HYPOCENTRE}: SHYP and DHYP are the middle of the first plane")
    potency = np.concatenate([np.abs(grid.slip_m) * grid.patches.area_m2 for grid in grids])
    moment = np.abs(np.concatenate([grid.moment_nm for grid in grids]))
    mean_pa = moment.sum() / potency.sum() if potency.any() else 30e9
    rigidity_pa = np.divide(moment, potency, out=np.full(len(moment), mean_pa), where=potency > 0)
    # Readers take a VS of 0 as unknown, though a patch above the ground has no moment.
    vs_cm_s = np.maximum(np.sqrt(10 * rigidity_pa / _DENSITY_G_CM3), 1)
    rock = [f" {vs:.6e} {_DENSITY_G_CM3:.5e}" for vs in vs_cm_s]
    return _text(["2.0", *(f"# {remark}" for remark in remarks)], model, grids, rock)


def text_of_version_1(model: SlipModel) -> str:
    """Version 1.0, which has no comments and no rock."""
    if model.depth_from == "sea_level":
        warn('SRF 1.0 cannot say that its depths count from sea level; read it with depth_from = "sea_level"')
    grids = rectangles.as_grids(replace(model, moment_nm=np.zeros(len(model))))
    return _text(["1.0"], model, grids, [""] * sum(len(grid.patches) for grid in grids))


def _text(header: list[str], model: SlipModel, grids: list[rectangles.Grid], rock: list[str]) -> str:
    """One POINTS block holds every plane's points, since some readers stop after the first."""
    lines = [*header, *_planes(model, grids), f"POINTS {len(rock)}"]
    for (place, slip), own in zip((point for grid in grids for point in _points(grid)), rock, strict=True):
        lines += [place + own, *slip]
    return "\n".join(lines) + "\n"


def _planes(model: SlipModel, grids: list[rectangles.Grid]) -> list[str]:
    starts = [rectangles.hypocentre_in(model, grid) for grid in grids]
    apart = [
        np.inf if start is None else grid.patches.distance_m(start[None])[0]
        for start, grid in zip(starts, grids, strict=True)
    ]
    lines, first = [f"PLANE {len(grids)}"], int(np.argmin(apart))
    for number, (grid, start) in enumerate(zip(grids, starts, strict=True)):
        strike, dip, dx, dz = rectangles.grid_shape_km(grid)
        length, width = dx * grid.columns, dz * grid.rows
        top = rectangles.grid_outline(grid)[:2].mean(axis=0)
        lon, lat, depth = rectangles.geographic(grid.patches, top)
        along, down = (0.0, width / 2) if start is None else grid.patches.mean_axes[:2] @ (start - top) / 1e3
        on_plane = np.clip(along, 1e-4 - length / 2, length / 2 - 1e-4), np.clip(down, 0, width - 1e-4)
        along, down = on_plane if number == first else _NOT_ON_THIS_PLANE
        lines += [
            f"{lon:11.6f} {lat:10.6f} {grid.columns:5d} {grid.rows:5d} {length:11.6f} {width:11.6f}",
            f"{strike:9.4f} {dip:8.4f} {depth:9.5f} {along:10.4f} {down:10.4f}",
        ]
    return lines


def _points(grid: rectangles.Grid) -> Iterator[tuple[str, list[str]]]:
    """The first line of each point, and those of its slip."""
    cells = grid.patches
    places = rectangles.geographic(cells, cells.centre)
    table = np.column_stack([places, cells.strike, np.minimum(cells.dip, 90), 1e4 * cells.area_m2])
    rakes = (grid.rake + 180 * (grid.slip_m < 0) + 180) % 360 - 180
    for row, rake, slip_cm in zip(table, rakes, 100 * np.abs(grid.slip_m), strict=True):
        rates = [f"{rate:13.5e}" for rate in slip_cm * _RATE] if slip_cm else []
        slip = [f"{rake:9.4f} {slip_cm:12.6f} {len(rates):3d} 0.0 0 0.0 0"]
        slip += [" ".join(rates[start : start + 6]) for start in range(0, len(rates), 6)]
        yield "{:11.6f} {:10.6f} {:10.5f} {:9.4f} {:8.4f} {:.6e} 0.0 {}".format(*row, _STEP_S), slip

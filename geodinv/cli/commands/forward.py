"""Compute the ground's displacement for a study's slip, at points or on a grid."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from geodinv.arrays import Floats
    from geodinv.greens import Greens

    #: Longitudes, latitudes, and what writes their displacements.
    Job = tuple[Floats, Floats, Callable[[Floats, Greens], None]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", help="a study whose segments have slip_m, or are slip-model files")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--points", metavar="CSV", help="a table of lon and lat")
    where.add_argument(
        "--grid", nargs=5, type=float, metavar=("WEST", "EAST", "SOUTH", "NORTH", "STEP"), help="in degrees"
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="CSV for points; .tif or .nc for a grid")
    parser.add_argument("--slip", metavar="FILE", help="a slip-model file, in place of the study's [[fault]]")
    parser.add_argument(
        "--look",
        nargs=3,
        type=float,
        metavar=("EAST", "NORTH", "UP"),
        help="add los_m along this unit vector from the ground to the satellite",
    )
    parser.add_argument(
        "--wavelength-m", type=float, metavar="M", help="add wrapped phase to a grid, and draw its fringes"
    )


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.errors import located
    from geodinv.formats.output import check_writable
    from geodinv.study.data import warn_if_misplaced
    from geodinv.study.survey import read_any_study

    study = read_any_study(arguments.study)
    if arguments.slip:
        study = study.with_slip_file(arguments.slip)
    lon, lat, write = _points(arguments) if arguments.points else _grid(arguments)
    from geodinv.greens.forward import forward

    greens = study.greens(with_data=False)
    check_writable(arguments.out)
    warn_if_misplaced(arguments.points or "the grid", lon, lat, greens.frame)
    with located(study.path):
        moved = forward(greens, lon, lat)
    write(moved, greens)
    print(f"wrote {len(moved):,} points to {arguments.out}")


def _points(arguments: argparse.Namespace) -> Job:
    from geodinv.errors import InputError
    from geodinv.formats.output import write_csv
    from geodinv.formats.rasters.writer import GRID_SUFFIXES
    from geodinv.formats.tables.sites import read_points
    from geodinv.interferograms.grid import checked_look

    if arguments.wavelength_m is not None:
        raise InputError("--wavelength-m draws fringes on a grid; give --grid, or leave it out")
    if Path(arguments.out).suffix.lower() in GRID_SUFFIXES:
        raise InputError(f"{arguments.out}: points are written as CSV; end the name in .csv, or give --grid")
    lon, lat = read_points(arguments.points)
    look = checked_look(arguments.look) if arguments.look else None

    def write(moved: Floats, greens: Greens) -> None:
        columns = {"lon": lon, "lat": lat, **dict(zip(("east_m", "north_m", "up_m"), moved.T, strict=True))}
        write_csv(arguments.out, columns if look is None else {**columns, "los_m": moved @ look})

    return lon, lat, write


def _grid(arguments: argparse.Namespace) -> Job:
    from geodinv.formats.rasters.writer import check_grid_output, write_grid
    from geodinv.interferograms import MapGrid

    grid = MapGrid(bounds=tuple(arguments.grid[:4]), spacing_deg=arguments.grid[4])
    radar = {"look": arguments.look, "wavelength_m": arguments.wavelength_m}
    check_grid_output(arguments.out, **radar)

    def write(moved: Floats, greens: Greens) -> None:
        write_grid(arguments.out, grid, moved, **radar)
        if arguments.wavelength_m is not None:
            from geodinv.figures.data.fringes import plot_fringes
            from geodinv.figures.style import save

            out = Path(arguments.out)
            save(plot_fringes(grid, moved, greens=greens, **radar), out.with_name(f"{out.stem}_fringes.png"))

    return *grid.nodes(), write

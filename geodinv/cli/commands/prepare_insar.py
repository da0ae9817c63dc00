"""Reduce an unwrapped interferogram to points with a covariance, and draw each step.

Give a product of LiCSAR, HyP3, GAMMA, GMTSAR, ROI_PAC, ISCE, MintPy or Kite, or any geocoded raster. Or give
a study, to prepare its rasters along its fault; or a table of downsampled points, to convert it.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from geodinv.data import Insar
    from geodinv.interferograms import PreparedInsar

_ANY_FILE = ("name", "kind", "units", "los_positive", "positive", "side", "crs", "look", "ramp", "covariance")
_KINDS = ("insar", "range_offsets", "along_track", "burst_overlap", "optical", "lidar")
_ONLY_TABLES = ("columns", "sigma_m", "covariance_file")


def _number_or_file(text: str) -> float | Path:
    try:
        return float(text)
    except ValueError:
        return Path(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="the unwrapped phase or displacement; or a study; or a table of points")
    parser.add_argument("--out", required=True, metavar="DIR", help="for the points, covariance and picture")

    def group(title: str) -> Any:
        return parser.add_argument_group(title, argument_default=argparse.SUPPRESS).add_argument

    add = group("reading, where the product's files do not say")
    add("--name", help="of the dataset")
    add("--kind", choices=_KINDS, help="of image, if it is not an interferogram")
    add(
        "--positive", metavar="SENSE", help="for those, what counts as positive: forward, east, south, up ..."
    )
    add("--layer", help="a band, a variable, or a pair of dates such as 20241015_20250107")
    add("--units", help="rad, m, cm, mm or ft")
    add("--los-positive", choices=("toward", "away"), help="the motion that the file counts as positive")
    add("--wavelength-m", type=float, metavar="M", help="of the radar")
    add("--crs", help="of the coordinates, such as EPSG:32645")
    add(
        "--bounds",
        nargs=4,
        type=float,
        metavar=("WEST", "EAST", "SOUTH", "NORTH"),
        help="read this window only",
    )

    add = group("look direction, where the product's files do not say")
    add(
        "--look",
        nargs=3,
        type=float,
        metavar=("EAST", "NORTH", "UP"),
        help="from the ground to the satellite",
    )
    add(
        "--geometry",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="the processor's files of angles or components",
    )
    add("--incidence-deg", type=_number_or_file, metavar="DEG|FILE", help="from the vertical")
    add("--heading-deg", type=_number_or_file, metavar="DEG|FILE", help="of the flight, clockwise from north")
    add("--side", choices=("right", "left"), help="to which the radar looks (right)")

    add = group("masks; lines and polygons are GeoJSON, KML, shapefiles, or tables of lon and lat")
    add("--coherence", type=Path, metavar="FILE", help="a raster, if none lies beside the interferogram")
    add("--min-coherence", type=float, metavar="C", help="leave out pixels of less (0.3)")
    add("--mask", type=Path, metavar="FILE", help="leave out these polygons")
    add("--trace", type=Path, metavar="FILE", help="the fault trace, which no cell may straddle")
    add(
        "--trace-gap-km",
        type=float,
        metavar="KM",
        help="leave out pixels this near the trace (0.1 to 0.5, from the scene)",
    )

    add = group("quadtree")
    add("--max-points", type=int, metavar="N", help="stop splitting at this many points (1000)")
    add("--tolerance-m", type=float, metavar="M", help="do not split a cell that varies less than this (0)")
    add("--min-cell-km", type=float, metavar="KM", help="the least side of a cell")
    add("--max-cell-km", type=float, metavar="KM", help="the greatest side of a cell")

    add = group("noise")
    add("--deformed", type=Path, metavar="FILE", help="measure the noise outside these polygons")
    add("--ramp", choices=("none", "offset", "linear", "quadratic"), help="to be estimated with the slip")
    add(
        "--covariance",
        nargs=2,
        type=float,
        metavar=("SIGMA_M", "LENGTH_KM"),
        help="exponential; not measured",
    )

    add = group("tables of points only")
    add("--columns", type=lambda text: text.split(","), metavar="NAMES", help="such as lon,lat,los_cm,skip")
    add("--sigma-m", type=float, metavar="M", help="for a table without sigmas")
    add("--covariance-file", type=Path, metavar="FILE", help="the matrix of the points, in square metres")


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.data import ExponentialCovariance
    from geodinv.formats.insar.products import is_interferogram
    from geodinv.formats.output import check_writable

    options = {k: v for k, v in vars(arguments).items() if k not in ("file", "out", "quiet", "execute")}
    file, out = Path(arguments.file), Path(arguments.out)
    check_writable(out, folder=True)
    if "covariance" in options:
        sigma_m, length_km = options["covariance"]
        options["covariance"] = ExponentialCovariance(sigma_m=sigma_m, length_km=length_km)
    if file.suffix.lower() == ".toml":
        _refuse(options, (), "a study; put its key in the study")
        _prepare_study(file, out)
    elif is_interferogram(file):
        _refuse(options, [key for key in options if key not in _ONLY_TABLES], "a raster; leave it out")
        _prepare_raster(file, out, options)
    else:
        _refuse(options, (*_ANY_FILE, *_ONLY_TABLES), "a table of points; leave it out")
        _convert_table(file, out, options)


def _refuse(options: dict[str, Any], allowed: Any, kind: str) -> None:
    from geodinv.errors import InputError

    for key in options:
        if key not in allowed:
            raise InputError(f"--{key.replace('_', '-')} does not apply to {kind}")


def _prepare_raster(file: Path, out: Path, options: dict[str, Any]) -> None:
    from geodinv.formats.notes import recorded_notes
    from geodinv.study.interferogram import PrepareSection

    shared = {key: options.pop(key) for key in _ANY_FILE if key in options}
    with recorded_notes() as notes:
        prepared = PrepareSection.model_construct(**options).build(file, shared)
    _write(prepared, out, notes)


def _prepare_study(file: Path, out: Path) -> None:
    from geodinv.errors import InputError, located
    from geodinv.formats.notes import recorded_notes
    from geodinv.formats.output import safe_names
    from geodinv.study.study import read_study, traced_segments

    study, done = read_study(file), []
    faults, earth = traced_segments(study), study.earth if study.faults else None
    for number, section in enumerate(study.tables.data, 1):
        if section.is_raster:
            with located(f"{file}, [[data]] {number}"), recorded_notes() as notes:
                done.append((section.prepared(faults, earth), notes))
    if not done:
        raise InputError(f"{file}: no [[data]] names an interferogram; add one, or give the raster itself")
    for (prepared, notes), folder in zip(done, safe_names(p.data.name for p, _ in done), strict=True):
        _write(prepared, out / folder, notes)


def _convert_table(file: Path, out: Path, options: dict[str, Any]) -> None:
    from geodinv.formats.insar.points import read_insar
    from geodinv.formats.notes import recorded_notes

    if "covariance_file" in options:
        _refuse(options, set(options) - {"covariance"}, "a table with --covariance-file; leave one out")
        options["covariance"] = options.pop("covariance_file")
    with recorded_notes() as notes:
        data = read_insar(file, **options)
    _write(data, out, notes)


def _write(prepared: PreparedInsar | Insar, out: Path, notes: dict[Path, list[str]]) -> None:
    from geodinv.formats.output import printable
    from geodinv.report.prepared_insar import study_table, write_prepared_insar

    write_prepared_insar(prepared, out, notes=notes)
    for path, phrases in notes.items():
        if phrases:
            print(*map(printable, [path.name, *phrases]), sep="\n  ")
    print(f"\nwrote {out}; look at steps.png there. Add this to a study, with paths relative to the study:\n")
    print(study_table(prepared, out))

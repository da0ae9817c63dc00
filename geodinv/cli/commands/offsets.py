"""Find static offsets in raw accelerograms, by automatic baseline correction."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records", nargs="+", help="files or folders: ESM/ITACA, CSMIP V1, miniSEED, SAC, tables"
    )
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for offsets.csv and the plots"
    )
    parser.add_argument("--units", help="of files that do not state theirs: m/s2, cm/s2 or g")
    parser.add_argument("--stations", metavar="FILE", help="StationXML, or a table of station, lon and lat")
    parser.add_argument("--columns", metavar="NAMES", help="of plain tables, such as time,east,north,up")
    parser.add_argument("--dt-s", type=float, help="seconds between samples, for tables with no time")
    parser.add_argument(
        "--window-s",
        type=float,
        nargs=2,
        metavar=("START", "END"),
        help="use only these seconds of each record",
    )


def execute(arguments: argparse.Namespace) -> None:
    import math

    from geodinv.accelerograms import static_offsets
    from geodinv.cli.terminal import print_table
    from geodinv.errors import InputError
    from geodinv.formats.folder import check_folder
    from geodinv.formats.output import check_writable
    from geodinv.formats.records.reader import read_records
    from geodinv.report.offsets import write_offsets

    if arguments.out.lower().endswith(".csv"):
        raise InputError(f"--out {arguments.out}: give a folder, which will hold offsets.csv and the plots")
    check_writable(arguments.out, folder=True)
    records = read_records(
        arguments.records,
        units=arguments.units,
        stations=arguments.stations,
        columns=arguments.columns.split(",") if arguments.columns else None,
        dt_s=arguments.dt_s,
    )
    check_folder(arguments.out, ["offsets.csv"])
    offsets = static_offsets(records, window_s=arguments.window_s)
    write_offsets(offsets, arguments.out)

    def cell(value_m: float, sigma_m: float) -> str:
        return "" if math.isnan(value_m) else f"{100 * value_m:.1f} +- {100 * sigma_m:4.1f}"

    rows = [
        [found.station, *map(cell, found.offset_m, found.sigma_m), f"{found.peak_m_s2:.3g}"]
        for found in offsets.stations
    ]
    print_table(["station", "east_cm", "north_cm", "up_cm", "peak_acceleration_m_s2"], rows)
    print(f"\noffsets.csv and the plots are in {arguments.out}")

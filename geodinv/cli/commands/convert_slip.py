"""Convert a slip model between .fsp, .param, .inp, .srf, .gmt, .geojson, .vtu, .csv and CMTSOLUTION."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", help="a slip model, such as the slip.csv of a run")
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="the new file, whose name gives its format"
    )
    parser.add_argument("--format", help="of the new file, if its name does not say")
    parser.add_argument("--study", help="a study whose earth gives the ground and the rigidity")
    parser.add_argument(
        "--depth-from", choices=("ground", "sea_level"), help="count the new file's depths from this"
    )
    parser.add_argument(
        "--anchor",
        choices=("centre", "top_centre", "top_start"),
        help="which point of a patch the model lists",
    )
    parser.add_argument(
        "--columns",
        type=lambda text: text.split(","),
        metavar="NAMES",
        help="of a table, such as lon,lat,skip",
    )
    parser.add_argument("--crs", help="the map of a table's easting and northing, such as EPSG:32633")


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.formats.slip import read_slip_model, write_slip_model
    from geodinv.formats.slip.srf.writer import TIMING

    earth = origin = None
    if arguments.study:
        from geodinv.greens.layout import frame_of
        from geodinv.study.survey import read_any_study

        study = read_any_study(arguments.study)
        if not study.tables.fault and study.tables.hypocentre is None:
            study = study.with_slip_file(arguments.model)  # The earth is read around a fault.
        earth = study.earth
        if study.faults:
            frame = frame_of(study.faults)
            origin = frame.lon, frame.lat
    model = read_slip_model(
        arguments.model, anchor=arguments.anchor, columns=arguments.columns, crs=arguments.crs, earth=earth
    )
    write_slip_model(
        model,
        arguments.out,
        format=arguments.format,
        depth_from=arguments.depth_from,
        earth=earth,
        origin=origin,
    )
    print(f"{len(model)} patches, with peak slip {abs(model.slip_m).max():.3f} m, are in {arguments.out}")
    if (arguments.format or arguments.out.rpartition(".")[2]).lower().startswith("srf"):
        print(TIMING)

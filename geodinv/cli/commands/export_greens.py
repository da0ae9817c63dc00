"""Write a study's Green's functions, with its patches and data, to an HDF5 file for other codes."""

import argparse

from geodinv.cli.arguments import add_scheduler


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", help="the study file")
    parser.add_argument("--out", required=True, metavar="FILE", help="the new file, such as greens.h5")
    parser.add_argument(
        "--waveforms", action="store_true", help='write those of [waveforms] with method = "3d"'
    )
    add_scheduler(parser)


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.errors import InputError
    from geodinv.formats.output import check_writable

    if not arguments.out.lower().endswith((".h5", ".hdf5", ".hdf")):
        raise InputError(f"{arguments.out}: Green's functions are written as HDF5; end the name in .h5")
    check_writable(arguments.out)
    (_export_waveforms if arguments.waveforms else _export_static)(arguments)


def _export_waveforms(arguments: argparse.Namespace) -> None:
    from geodinv.errors import located
    from geodinv.formats.greens.waveforms import write_waveform_greens
    from geodinv.formats.output import check_writable
    from geodinv.study.kinematic import read_rupture_study

    study = read_rupture_study(arguments.study, scheduler=arguments.scheduler)
    greens, source = study.simulator("--waveforms"), study.source(study.own_section.point_spacing_km)
    check_writable(arguments.out)  # Now that the inputs are known.
    with located(study.path):
        table = greens.to_table(source.point_sources, study.waveforms, study.times_needed_s)
    write_waveform_greens(table, arguments.out)
    print(
        f"Green's functions for {len(table.lon)} points and {len(table.stations)} stations are in "
        f"{arguments.out}"
    )


def _export_static(arguments: argparse.Namespace) -> None:
    from geodinv.errors import InputError, located
    from geodinv.formats.greens.static import write_greens
    from geodinv.formats.output import check_writable
    from geodinv.inverse import Subdivision
    from geodinv.inverse.layout import lay_out
    from geodinv.study.study import read_study

    study = read_study(arguments.study, scheduler=arguments.scheduler)
    if not study.data:
        raise InputError(f"{study.path}: there is no [[data]]; add the data whose Green's functions you want")
    greens, section = study.greens(), study.tables.inversion.subdivision
    check_writable(arguments.out)  # Now that the inputs are known.
    with located(study.path):
        patches = lay_out(greens, greens.data, section.build() if section else Subdivision())
    write_greens(greens, patches, arguments.out)
    rows = sum(len(dataset.values_m) for dataset in greens.data)
    print(f"Green's functions for {rows} rows and {len(patches)} patches are in {arguments.out}")

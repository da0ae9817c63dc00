"""Invert waveforms, with any static data, for slip in space and time."""

import argparse

from geodinv.cli.arguments import add_study_and_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_and_folder(parser, required=True)
    parser.add_argument(
        "--snapshots",
        action="store_true",
        help='with method = "3d": one more run, to draw the waves on the terrain',
    )


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.ruptures import print_rupture
    from geodinv.report.rupture import write_rupture
    from geodinv.study.kinematic import read_rupture_study

    with recording("kinematic", arguments, read_rupture_study) as (study, provenance):
        if arguments.snapshots:
            study.simulator("--snapshots")
        rupture, spikes = study.kinematic()
        earth, reference = study.earth, study.reference
        write_rupture(
            rupture,
            arguments.out,
            earth=earth,
            spikes=spikes,
            reference=reference,
            in_layers=study.in_layers(rupture),
            snapshots=study.snapshots(rupture) if arguments.snapshots else None,
            provenance=provenance(),
        )
    print_rupture(rupture, spikes, rupture.slip_correlations(reference, earth=earth) if reference else None)
    print(f"\nresults and report.html are in {arguments.out}")

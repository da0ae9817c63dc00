"""Search waveforms for a rupture made of a few subsources, and keep every model that fits."""

import argparse

from geodinv.cli.arguments import add_study_and_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_and_folder(parser, required=True)


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.ruptures import print_family
    from geodinv.report.mufex import write_family
    from geodinv.study.kinematic import read_rupture_study

    with recording("mufex", arguments, read_rupture_study) as (study, provenance):
        family, subevents = study.mufex()
        write_family(family, arguments.out, earth=study.earth, subevents=subevents, provenance=provenance())
    print_family(family)
    print(f"\nresults and report.html are in {arguments.out}")

"""Invert a study's data for slip, and write the results and a report."""

import argparse

from geodinv.cli.arguments import add_study_and_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_and_folder(parser, required=True)


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.results import print_result
    from geodinv.formats.folder import check_folder
    from geodinv.report import write_result
    from geodinv.report.static import main_files
    from geodinv.study.study import read_study

    with recording("run", arguments, read_study) as (study, provenance):
        greens = study.greens()
        check_folder(arguments.out, main_files(study.data))
        result = study.invert(greens)
        write_result(result, arguments.out, greens=greens, provenance=provenance())
    print_result(result)
    print(f"\nresults and report.html are in {arguments.out}")

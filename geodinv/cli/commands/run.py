"""Invert a study's data for slip, and write the results and a report."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", help="the study file")
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the solves on this Dask cluster")


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.cli.recording import recording
    from geodinv.cli.results import print_result
    from geodinv.report import write_result

    with recording("run", arguments) as (study, provenance):
        greens = study.greens()
        result = study.invert(greens)
        write_result(result, arguments.out, greens=greens, provenance=provenance())
    print_result(result)
    print(f"\nresults and report.html are in {arguments.out}")

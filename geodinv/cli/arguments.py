"""Arguments that several commands share."""

import argparse


def add_study_and_folder(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument("study", help="the study file")
    parser.add_argument(
        "--out", required=required, metavar="DIR", help="the folder for tables, figures and report.html"
    )
    add_scheduler(parser)


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run the solves on this Dask cluster")

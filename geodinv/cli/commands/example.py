"""Copy a shipped study, with its data, to a folder."""

import argparse

from geodinv.formats.examples import example_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help=", ".join(example_names()))
    parser.add_argument("folder", metavar="DIR", help="where study.toml and its data go")


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.formats.examples import copy_example

    study = copy_example(arguments.name, arguments.folder)
    print(f"wrote {study} and its data; README.md beside it says what they are and how to run them")

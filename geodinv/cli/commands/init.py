"""Write a commented study to start from."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path",
        nargs="?",
        default="study.toml",
        help="a .toml file, or a folder for study.toml (default: here)",
    )


def execute(arguments: argparse.Namespace) -> None:
    from geodinv.formats.examples import write_template

    path = write_template(arguments.path)
    print(f"wrote {path}; fill it in, and then run `geodinv check {path}`")

"""The command line: argument parsing and progress, and no science."""

import argparse
import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from geodinv.cli import commands
from geodinv.errors import InputError, SolverError
from geodinv.version import __version__


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="geodinv", description="Find where a fault slipped, in a 3D finite-element earth."
    )
    parser.add_argument("--version", action="version", version=f"geodinv {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        summary = str(module.__doc__).splitlines()[0]
        command = choices.add_parser(
            found.name.replace("_", "-"), help=summary, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.add_argument("--quiet", action="store_true", help="show no progress")
        command.set_defaults(execute=module.execute)
    return parser


def _tune_process() -> None:
    """For a process that runs one command, most of which may be imports."""
    gc.set_threshold(400_000)  # Imports make many objects and little garbage,
    atexit.register(gc.freeze)  # and none of it needs collecting at the end.


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 2 after a mistake in the input, and 1 after a failed computation."""
    arguments = _parser().parse_args(argv)
    if argv is None:
        _tune_process()
    from geodinv.cli.terminal import reporting
    from geodinv.formats.notes import recorded_notes

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A station's name must not fail on a narrow code page.

    try:
        with reporting(arguments.quiet), recorded_notes():  # The notes keep inputs from being overwritten.
            arguments.execute(arguments)
        sys.stdout.flush()
    except (InputError, SolverError) as error:
        print("error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print('error: out of memory; set accuracy = "draft", or use fewer patches or points', file=sys.stderr)
        return 1
    except BrokenPipeError:  # As after `| head`. Python flushes again at exit, so give it somewhere to write.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    return 0

"""The record of a command that reads a study and writes a folder."""

import argparse
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from geodinv.errors import recorded_warnings
from geodinv.formats.folder import check_folder
from geodinv.formats.notes import recorded_notes
from geodinv.formats.provenance import Provenance
from geodinv.formats.text import read_text
from geodinv.progress import recorded_timings

_Study = TypeVar("_Study")


@contextmanager
def recording(
    command: str,
    arguments: argparse.Namespace,
    read: Callable[..., _Study],
) -> Iterator[tuple[_Study, Callable[[], Provenance]]]:
    """The study, and a function that gives the files, times and warnings of the block so far."""
    with recorded_notes() as notes, recorded_timings() as timings, recorded_warnings() as warnings:
        study = read(arguments.study, scheduler=getattr(arguments, "scheduler", None))
        text = read_text(arguments.study)
        if arguments.out is not None:
            check_folder(arguments.out, ["summary.json", "report.html"])
        typed = shlex.join(["geodinv", command, arguments.study, "--out", str(arguments.out)])
        yield (
            study,
            lambda: Provenance.of(
                study_text=text, command=typed, notes=notes, timings_s=timings, warnings=warnings
            ),
        )

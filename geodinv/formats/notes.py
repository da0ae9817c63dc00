"""What the readers understood of each file, for `geodinv check` and for the record of a run."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Notes = dict[Path, list[str]]
#: What begins the note of a fact that neither the file nor the user stated.
ASSUMED = "assumed: "

_notes: ContextVar[tuple[Notes, ...]] = ContextVar("notes", default=())


@contextmanager
def recorded_notes() -> Iterator[Notes]:
    """Collect every file that a block reads, with how it was understood."""
    notes: Notes = {}
    token = _notes.set((*_notes.get(), notes))
    try:
        yield notes
    finally:
        _notes.reset(token)


def was_read(path: Path) -> bool:
    """Whether this is a file that a recorded block has read, under any name, or a folder that holds one."""
    real = path.resolve()
    return any(
        file.resolve().is_relative_to(real) or (file.exists() and real.exists() and file.samefile(real))
        for notes in _notes.get()
        for file in notes
    )


def note(path: str | os.PathLike[str], *understood: str) -> None:
    """Record that a file was read, with short phrases such as "east from column de(m), in m"."""
    for notes in _notes.get():
        known = notes.setdefault(Path(path), [])
        known.extend(phrase for phrase in understood if phrase not in known)


def assume(path: str | os.PathLike[str], *taken: str) -> None:
    """Record facts that come from a default, a convention or a file's name, and that nobody stated."""
    note(path, *(ASSUMED + phrase for phrase in taken))


def read_and_assumed(phrases: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes of one file in two parts.

    >>> read_and_assumed(["assumed: heights in m", "9 rows"])
    (('9 rows',), ('heights in m',))
    """
    every = list(phrases)
    assumed = tuple(phrase.removeprefix(ASSUMED) for phrase in every if phrase.startswith(ASSUMED))
    return tuple(phrase for phrase in every if not phrase.startswith(ASSUMED)), assumed

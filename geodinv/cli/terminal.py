"""Progress bars, warnings and tables in the terminal."""

import sys
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from geodinv.errors import GeodinvWarning
from geodinv.progress import Advance, Listener, listening

_LOG_INTERVAL_S = 60.0


@contextmanager
def reporting(quiet: bool) -> Iterator[None]:
    """Show the warnings of a block once each, and its progress, on standard error."""
    shown: set[str] = set()

    def show(message: Warning | str, *_details: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {_printable(message)}", file=sys.stderr)

    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", GeodinvWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        if not quiet:
            stack.enter_context(listening(_bars() if sys.stderr.isatty() else _lines()))
        yield


def _bars() -> Listener:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    bars = Progress(*columns, console=Console(stderr=True), transient=True)

    @contextmanager
    def bar(name: str, total: float | None) -> Iterator[Advance]:
        task = bars.add_task(name, total=total)
        bars.start()
        try:
            yield lambda amount: bars.advance(task, amount)
        finally:
            bars.remove_task(task)
            if not bars.tasks:
                bars.stop()

    return bar


def _lines() -> Listener:
    """For logs: one line when a stage first begins, and one a minute while it advances."""
    begun: set[str] = set()

    @contextmanager
    def line(name: str, total: float | None) -> Iterator[Advance]:
        if name not in begun:
            begun.add(name)
            print(f"{name} ...", file=sys.stderr, flush=True)
        done, told = 0.0, time.monotonic()

        def advance(amount: float) -> None:
            nonlocal done, told
            done += amount
            if total and time.monotonic() - told >= _LOG_INTERVAL_S:
                told = time.monotonic()
                print(f"{name}: {done / total:.0%}", file=sys.stderr, flush=True)

        yield advance

    return line


def _printable(text: object) -> str:
    return "".join(c if c.isprintable() else " " for c in str(text))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print aligned columns: the first to the left, the others to the right."""
    cells = [[_printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *others in cells:
        aligned = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *aligned]).rstrip())


def print_facts(facts: Mapping[str, object]) -> None:
    """Print names, and beside each its value."""
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{_printable(name).ljust(width)}  {_printable(value)}")


def print_list(heading: object, items: Sequence[object]) -> None:
    """Print a heading, its items indented under it, and an empty line."""
    print(_printable(heading), *(f"  {_printable(item)}" for item in items), "", sep="\n")

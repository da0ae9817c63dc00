"""Turning plots into PNG files quickly: from the cache, and on a second core."""

from __future__ import annotations

import multiprocessing
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection

import matplotlib
import numpy as np

from geodinv import cache
from geodinv.errors import warn
from geodinv.figures.style import default_look, png_bytes
from geodinv.report.content import Plot
from geodinv.scratch import end_with

_TICKET_BYTES = 2
#: All tickets must fit in a pipe at once.
_MOST_TICKETS = 2000
_PATIENCE_S = 20.0


@contextmanager
def drawing(plots: Sequence[Plot]) -> Iterator[Callable[[], list[bytes | None]]]:
    """Begin to draw, while the block does other work; what it yields finishes, and gives each PNG.

    A plot that fails is a warning and None: a figure is not worth the result of a long run.
    """
    entries = [_cache_entry(plot) for plot in plots]
    found = (cache.load(entry) if entry else None for entry in entries)
    images = {number: arrays["png"].tobytes() for number, arrays in enumerate(found) if arrays}
    wanted = [number for number in range(len(plots)) if number not in images]

    with _shared_with_helper(plots, wanted) as draw_share:

        def finish() -> list[bytes | None]:
            drawn = draw_share()
            for number in wanted:
                image, entry = drawn.get(number) or _drawn_or_warned(plots[number]), entries[number]
                if image:
                    images[number] = image
                    if entry:
                        cache.store(entry, {"png": np.frombuffer(image, np.uint8)})
            return [images.get(number) for number in range(len(plots))]

        yield finish


def _cache_entry(plot: Plot) -> str | None:
    if plot.inputs is None:
        return None
    try:
        return f"figures/{cache.key(plot.name, matplotlib.__version__, plot.inputs)}"
    except TypeError:  # A medium of the user's own class has no known content.
        return None


def _drawn(plot: Plot) -> bytes:
    with default_look():
        return png_bytes(plot.draw())


def _drawn_or_warned(plot: Plot) -> bytes | None:
    try:
        return _drawn(plot)
    except Exception as error:
        warn(f"the figure {plot.name} could not be drawn ({error!r}); the numbers are not affected")
        return None


@contextmanager
def _shared_with_helper(plots: Sequence[Plot], wanted: list[int]) -> Iterator[Callable[[], dict[int, bytes]]]:
    """This process and a forked one take the numbers of plots from a pipe until none is left.

    Whatever fails in either, or is late, is left out of the answer.
    """
    if not (2 <= len(wanted) <= _MOST_TICKETS and _can_fork()):
        yield dict
        return
    with ExitStack() as stack:
        tickets, refill = os.pipe()
        stack.callback(os.close, tickets)
        os.write(refill, b"".join(number.to_bytes(_TICKET_BYTES) for number in wanted))
        os.close(refill)
        context = multiprocessing.get_context("fork")
        inbox, outbox = map(stack.enter_context, context.Pipe(duplex=False))
        helper = context.Process(target=_help, args=(plots, tickets, outbox, os.getpid()), daemon=True)
        with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            helper.start()
            stack.callback(helper.join)
            stack.callback(helper.kill)
        outbox.close()

        def draw_share() -> dict[int, bytes]:
            start = time.perf_counter()
            drawn = _draw_tickets(plots, tickets)
            with suppress(EOFError, OSError):
                while inbox.poll(_PATIENCE_S + time.perf_counter() - start):
                    message = inbox.recv_bytes()
                    drawn[int.from_bytes(message[:_TICKET_BYTES])] = message[_TICKET_BYTES:]
            return drawn

        yield draw_share


def _can_fork() -> bool:
    # Forking is unsafe on macOS and absent on Windows, and a fresh process would cost more than it saves.
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return False
    return len(os.sched_getaffinity(0)) > 1


def _draw_tickets(plots: Sequence[Plot], tickets: int) -> dict[int, bytes]:
    drawn = {}
    while ticket := os.read(tickets, _TICKET_BYTES):
        with suppress(Exception):
            drawn[int.from_bytes(ticket)] = _drawn(plots[int.from_bytes(ticket)])
    return drawn


def _help(plots: Sequence[Plot], tickets: int, outbox: Connection, parent: int) -> None:
    try:
        end_with(parent)
        warnings.simplefilter("ignore")
        for number, image in _draw_tickets(plots, tickets).items():
            outbox.send_bytes(number.to_bytes(_TICKET_BYTES) + image)
        outbox.close()
    finally:
        os._exit(0)  # Print and flush nothing: another thread may have held the terminal's lock at the fork.

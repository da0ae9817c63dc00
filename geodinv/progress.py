"""Progress of long work. The library is silent until a caller installs a listener."""

import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

Advance = Callable[[float], None]
Listener = Callable[[str, float | None], AbstractContextManager[Advance]]
_Item = TypeVar("_Item")

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_timings: ContextVar[tuple[dict[str, float], ...]] = ContextVar("timings", default=())


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the stages of a block to `listener(name, total)`, a context that yields `advance(amount)`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def silent() -> AbstractContextManager[None]:
    """Hide the stages of a block, as in the inner loop of a stage that shows its own progress."""
    return listening(lambda _name, _total: nullcontext(lambda _amount: None))


@contextmanager
def recorded_timings() -> Iterator[dict[str, float]]:
    """Collect the seconds that a block spends in each stage, by name."""
    timings: dict[str, float] = {}
    token = _timings.set((*_timings.get(), timings))
    try:
        yield timings
    finally:
        _timings.reset(token)


@contextmanager
def stage(name: str, total: float | None = None) -> Iterator[Advance]:
    """Show and time a piece of work. Call what it yields with each amount of `total` that is done."""
    listener = _listener.get()
    start = time.perf_counter()
    with listener(name, total) if listener else nullcontext(lambda _amount: None) as advance:
        yield advance
    for timings in _timings.get():
        timings[name] = timings.get(name, 0.0) + time.perf_counter() - start


def track(items: Iterable[_Item], name: str) -> Iterator[_Item]:
    """Yield the items as one stage."""
    with stage(name, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance(1)

"""Tasks that wait for one another, on the threads that BLAS would otherwise use."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

#: Returns when the task of that number is done.
Wait = Callable[[int], object]

#: More threads than this would mostly queue for Python's global lock.
_MOST_THREADS = 16
# The limit on BLAS holds for the whole process, so one caller at a time sets and restores it.
_LIMIT = threading.RLock()


def thread_count() -> int:
    """As many as BLAS may use."""
    return min([os.cpu_count() or 1, *(pool["num_threads"] for pool in _blas().info())])


def run(
    task: Callable[[int, Wait], None], numbers: Iterable[int], done: Callable[[int], object] = int
) -> None:
    """Start `task(number, wait)` for each number in turn. A task may wait only for those before it.

    `done(number)` is called in the caller's thread.

    >>> seen = []
    >>> run(lambda number, wait: (number and wait(number - 1), seen.append(number)), range(4))
    >>> seen
    [0, 1, 2, 3]
    """
    with _LIMIT:
        # A BLAS that cannot be limited, as Apple's, is left to spread each task over the cores.
        count = min(thread_count(), _MOST_THREADS) if _blas().lib_controllers else 1
        queue = _Queue(task, numbers)
        with _blas().limit(limits=1), ThreadPoolExecutor(count) as pool:
            for _ in range(count - 1):
                pool.submit(queue.work, None)
            queue.work(done)
    if queue.errors:
        raise queue.errors[0]
    queue.report(done)


@contextmanager
def single() -> Iterator[None]:
    """For a block of many small products, which BLAS's threads only slow down."""
    with _LIMIT, _blas().limit(limits=1):
        yield


class _Queue:
    """Every thread takes its own next task, the caller's too: waking a thread to hand it one is slow."""

    def __init__(self, task: Callable[[int, Wait], None], numbers: Iterable[int]) -> None:
        self._task = task
        self._ended = {number: threading.Event() for number in numbers}
        self._pending = deque(self._ended)
        self._unreported: deque[int] = deque()
        self.errors: list[BaseException] = []

    def work(self, done: Callable[[int], object] | None) -> None:
        """Until no task is left, or one has failed."""
        try:
            while (number := self._next()) is not None:
                self._task(number, self._wait)
                self._ended[number].set()
                self._unreported.append(number)
                if done:
                    self.report(done)
        except BaseException as error:  # An interrupt too must release the tasks that wait.
            self.errors.append(error)
            for event in self._ended.values():
                event.set()

    def report(self, done: Callable[[int], object]) -> None:
        while self._unreported:
            done(self._unreported.popleft())

    def _next(self) -> int | None:
        try:
            return None if self.errors else self._pending.popleft()
        except IndexError:
            return None

    def _wait(self, number: int) -> None:
        self._ended[number].wait()
        if self.errors:
            raise CancelledError


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  # Only a library that is loaded can be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")

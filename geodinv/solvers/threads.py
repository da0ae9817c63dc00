"""Tasks that wait for one another, on the threads that BLAS would otherwise use."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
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
    futures: dict[int, Future[None]] = {}
    with _pool() as pool:
        for number in numbers:
            futures[number] = pool.submit(task, number, lambda other: futures[other].result())
        for number, future in futures.items():
            future.result()
            done(number)


@contextmanager
def _pool() -> Iterator[ThreadPoolExecutor]:
    with _LIMIT:
        # A BLAS that cannot be limited, as Apple's, is left to spread each task over the cores.
        pool = ThreadPoolExecutor(min(thread_count(), _MOST_THREADS) if _blas().lib_controllers else 1)
        with _blas().limit(limits=1):
            try:
                yield pool
            finally:
                pool.shutdown(cancel_futures=True)


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  # Only a library that is loaded can be found.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")

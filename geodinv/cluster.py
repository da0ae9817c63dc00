"""Independent tasks, run in this process or on the workers of a Dask scheduler.

Dask passes code and data between its processes, so use only a cluster that you would log in to.
"""

import re
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any, Generic, TypeVar

from geodinv.errors import GeodinvWarning, InputError, SolverError, require, warn
from geodinv.progress import stage
from geodinv.version import __version__

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

CONNECT_TIMEOUT_S = 10.0
#: How long a cluster may stay without any worker, as while a batch queue starts them.
WORKER_TIMEOUT_S = 900.0
_POLL_S = 1.0
# A worker runs one task at a time whatever its threads: tasks share a factor, and BLAS uses the cores.
_ONE_TASK = threading.Lock()


def map_tasks(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    scheduler: str | None = None,
    *,
    name: str = "running tasks",
) -> list[_Result]:
    """`function` of each item, in order, as one stage of progress; on a cluster if given its address.

    >>> map_tasks(abs, [-1, 2])
    [1, 2]
    """
    items, results = list(items), {}
    workers = Workers(function, scheduler)
    try:
        with stage(name, len(items)) as advance:
            for index, result in workers.completed(items):
                results[index] = result
                advance(1)
    finally:
        workers.close()
    return [results[index] for index in range(len(items))]


class Workers(Generic[_Item, _Result]):
    """One function, sent to each worker once and kept there, with whatever it remembers between tasks.

    The scheduler holds the original, so the tasks of a lost worker run again on any other.
    """

    def __init__(self, function: Callable[[_Item], _Result], scheduler: str | None = None) -> None:
        self._function, self._scheduler = function, scheduler
        self._client = None if scheduler is None else _connect(scheduler)
        self._sent: Any = None
        #: Disconnect, which frees the workers' memory. It also happens when this object is dropped.
        self.close = weakref.finalize(self, self._client.close if self._client else lambda: None)

    def completed(self, items: Iterable[_Item]) -> Iterator[tuple[int, _Result]]:
        """The place and result of each item, as they finish. Errors and warnings come back as they were."""
        if self._client is None:
            yield from enumerate(map(self._function, items))
            return
        from distributed import KilledWorker

        try:
            yield from self._on_cluster(self._client, enumerate(items))
        except KilledWorker as error:
            raise SolverError(
                f"a task killed each worker of {self._scheduler} that took it; give the workers more memory"
            ) from error
        except (CancelledError, ConnectionError) as error:
            raise SolverError(f"the scheduler {self._scheduler} was lost; start it and run again") from error

    def _on_cluster(self, client: Any, queue: Iterator[tuple[int, _Item]]) -> Iterator[tuple[int, _Result]]:
        from distributed import wait

        if self._sent is None:
            self._sent = _submit(client, _keep, _Parcel((__version__, self._function)))
        running: dict[Any, int] = {}
        try:
            while True:
                # Two tasks a worker keep it busy, and bound the results that wait there.
                room = max(0, 2 * self._count_workers(client) - len(running))
                for index, item in islice(queue, room):
                    running[_submit(client, _run, self._sent, _Parcel(item))] = index
                if not running:
                    return
                with client.as_current(), suppress(TimeoutError):
                    wait(list(running), timeout=_POLL_S, return_when="FIRST_COMPLETED")
                for future in [future for future in running if future.done()]:
                    result, messages = future.result()
                    for message in messages:
                        warn(message)
                    yield running.pop(future), result
        finally:
            for future in running:
                future.release()

    def _count_workers(self, client: Any) -> int:
        def count() -> int:
            if client.status != "running":
                raise ConnectionError(client.status)
            return len(client.nthreads())

        if workers := count():
            return workers
        deadline = time.monotonic() + WORKER_TIMEOUT_S
        with stage(f"waiting for a worker at {self._scheduler}"):
            while not (workers := count()):
                if time.monotonic() > deadline:
                    raise SolverError(
                        f"the scheduler {self._scheduler} had no worker for {WORKER_TIMEOUT_S:g} s; "
                        f"start one with `dask worker {self._scheduler} --nthreads 1 --memory-limit 0`"
                    )
                time.sleep(_POLL_S)
        return workers


class _Parcel:
    """Hides its content from Dask, which would search tuples and dataclasses for tasks and rebuild them."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _connect(scheduler: str) -> Any:
    address = isinstance(scheduler, str) and re.fullmatch(r"(\w+://)?[^\s/]+:(\d{1,5})", scheduler)
    if not address or not 0 < int(address[2]) < 2**16:
        raise InputError(f"scheduler is {scheduler!r}; give the address of a Dask scheduler, tcp://HOST:PORT")
    distributed = require("distributed", "cluster", "a cluster")
    try:
        return distributed.Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler} ({str(error).partition(chr(10))[0]}); "
            "check the address that `dask scheduler` printed"
        ) from error


def _submit(client: Any, *task: Any) -> Any:
    with warnings.catch_warnings():
        # Dask advises scattering large data instead, but scattered data dies with its workers.
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(*task, pure=False)


def _keep(parcel: _Parcel) -> _Parcel:
    return parcel


def _run(sent: _Parcel, item: _Parcel) -> tuple[Any, list[str]]:
    version, function = sent.content
    if version != __version__:
        raise InputError(
            f"a worker has geodinv {__version__} and this run {version}; install the same on all"
        )
    with _ONE_TASK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GeodinvWarning)
        result = function(item.content)
    return result, [str(entry.message) for entry in caught if issubclass(entry.category, GeodinvWarning)]

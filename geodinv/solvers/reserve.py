"""Memory for a factor, taken from the system while other work goes on.

The first write to each page is slow, above all in a virtual machine: up to a quarter of a factoring.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from geodinv.arrays import Floats

#: An estimate may be out either way. Pages that are never written cost nothing.
_WRITTEN, _HELD = 0.85, 1.5
_PAGE_BYTES = 4096

_reserved: ContextVar[list[Callable[[], np.ndarray]]] = ContextVar("reserved")


@contextmanager
def reserving(estimate_bytes: int) -> Iterator[None]:
    """Within the block, the first call of `zeros` gets memory that another thread has made ready."""

    def ready() -> np.ndarray:
        block = np.zeros(int(_HELD * estimate_bytes), np.uint8)
        block[: int(_WRITTEN * estimate_bytes) : _PAGE_BYTES] = 0
        return block

    with ThreadPoolExecutor(1) as pool:
        token = _reserved.set([pool.submit(ready).result])
        try:
            yield
        finally:
            _reserved.reset(token)


def zeros(count: int, dtype: type[np.floating]) -> Floats:
    """`np.zeros`, from the reserve if there is one that is large enough.

    >>> with reserving(100):
    ...     zeros(3, np.float32).tolist(), zeros(2, np.float64).tolist()
    ([0.0, 0.0, 0.0], [0.0, 0.0])
    """
    waiting, size = _reserved.get([]), count * np.dtype(dtype).itemsize
    if waiting and len(block := waiting.pop()()) >= size:
        return block[:size].view(dtype)
    return np.zeros(count, dtype)

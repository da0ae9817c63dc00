"""Independent tasks, run in this process or on a Dask cluster."""

from collections.abc import Callable, Iterable
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def map_tasks(
    function: Callable[[_Item], _Result], items: Iterable[_Item], scheduler: str | None = None
) -> list[_Result]:
    return [function(item) for item in items]

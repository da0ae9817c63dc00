"""A package's public names, each imported when first used, so that `geodinv --help` loads no library."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def lazy_names(
    package: str, public: Mapping[str, list[str]]
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """`__all__`, `__getattr__` and `__dir__` for a package that offers these names of modules of geodinv."""
    module_of = {name: module for module, names in public.items() for name in names}
    offered = sorted(module_of)

    def load(name: str) -> Any:
        if name not in module_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"geodinv.{module_of[name]}"), name)

    return offered, load, offered.copy

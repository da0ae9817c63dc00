"""What geodinv raises and warns."""

import importlib
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType


class InputError(ValueError):
    """A mistake in the input. The message is one line: the file, the place and the cure."""


class SolverError(RuntimeError):
    """A computation that failed or did not converge, and so has no result."""


class GeodinvWarning(UserWarning):
    """Something that a reader of the result should know."""


def warn(message: str) -> None:
    """Issue a warning at the caller's own line. A run also prints and stores in its summary."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("geodinv.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GeodinvWarning, stacklevel=level)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect, once each, the warnings of a block, and still pass them on."""
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", GeodinvWarning)
        show = warnings.showwarning

        def record(message, category, *place):  # type: ignore[no-untyped-def] # noqa: ANN001, ANN002, ANN202
            if issubclass(category, GeodinvWarning):
                if str(message) in messages:
                    return
                messages.append(str(message))
            show(message, category, *place)

        warnings.showwarning = record
        yield messages


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file or key in front of the input errors of a block that do not begin with it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from error


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import a module of an optional extra, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which did not import ({error}); "
            f'install the extra with `pip install ".[{extra}]"` in a clone of geodinv'
        ) from error

"""What all figures share. None goes through pyplot, so none needs a display or changes global state."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure

from geodinv.errors import InputError
from geodinv.figures.pixels import encode_png
from geodinv.formats.output import PathLike, atomic_file, printable

OBSERVED = "#111111"
PREDICTED = "#d1372e"
ACCENT = "#1f6fb4"
#: One for each dataset or curve; told apart by the colour-blind too (Okabe and Ito).
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")

_MARK = {"ls": "", "mec": "black", "mew": 0.8, "zorder": 7}
HYPOCENTRE_MARK: dict[str, Any] = {"marker": "*", "ms": 14, "mfc": "#7fdbff", **_MARK}
CENTROID_MARK: dict[str, Any] = {"marker": "P", "ms": 8, "mfc": "white", **_MARK}

DPI = 180


def new_figure(width_in: float, height_in: float) -> Figure:
    """An empty figure that lays itself out."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


@cache
def colours(name: str) -> Colormap:
    """One of Crameri's perceptually uniform maps; `_r` reverses it.

    Use `lajolla_r` for slip, `vik` for signed data centred on zero, `romaO` for phase, else `batlow`.
    """
    # Importing cmcrameri would load pyplot and all of its maps, which takes longer than drawing a figure.
    spec = find_spec("cmcrameri")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("cmcrameri")
    table = np.loadtxt(Path(spec.origin).parent / "cmaps" / f"{name.removesuffix('_r')}.txt")
    return ListedColormap(table[::-1] if name.endswith("_r") else table, name=name)


def plain(text: str) -> str:
    r"""A user's text as a label, with nothing in it read as mathematics.

    >>> print(plain("$x$"))
    \$x\$
    """
    return printable(text).replace("$", r"\$")


def short(text: str, most: int = 24) -> str:
    """A user's name as a `plain` label of limited length.

    >>> short("ascending track 129", 12)
    'ascending t…'
    """
    return plain(text if len(text) <= most else text[: most - 1] + "…")


@contextmanager
def default_look() -> Iterator[None]:
    """Set the user's matplotlibrc aside: it could upset a layout, or hand names to LaTeX."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        defaults: dict[Any, Any] = dict(dict.items(matplotlib.rcParamsDefault))
        del defaults["backend"]
        dict.update(matplotlib.rcParams, defaults)  # They need no checking, which is slow.
        yield


def png_bytes(figure: Figure, dpi: int = DPI) -> bytes:
    """A figure as an opaque PNG."""
    earlier, canvas = figure.dpi, FigureCanvasAgg(figure)
    figure.set_dpi(dpi)
    try:
        with default_look():
            canvas.draw()
        return encode_png(np.asarray(canvas.buffer_rgba()), dpi)
    finally:
        figure.set_dpi(earlier)


def check_format(path: PathLike) -> None:
    """Refuse, before any long work, a name whose suffix is no format for a figure."""
    known = sorted(set(FigureCanvasAgg.get_supported_filetypes()) - {"pgf", "raw", "rgba"})
    if Path(path).suffix[1:].lower() not in known:
        raise InputError(f"{path}: this is no format for a figure; end the name in .png, .pdf or .svg")


def save(figure: Figure, path: PathLike, dpi: int = DPI) -> None:
    """Write a figure in the format of its suffix."""
    check_format(path)
    with atomic_file(path) as scratch, default_look():
        if scratch.suffix.lower() == ".png":
            scratch.write_bytes(png_bytes(figure, dpi))
        else:
            figure.savefig(scratch, dpi=dpi)

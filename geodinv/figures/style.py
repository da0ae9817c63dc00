"""What all figures share. None goes through pyplot, so none needs a display or changes global state."""

import warnings
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.figure import Figure

from geodinv.formats.output import PathLike, atomic_file

OBSERVED = "#111111"
PREDICTED = "#d1372e"
ACCENT = "#1f6fb4"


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
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def save(figure: Figure, path: PathLike, dpi: int = 200) -> None:
    """Write a figure in the format of its suffix."""
    with atomic_file(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        quick = {"pil_kwargs": {"compress_level": 3}} if scratch.suffix == ".png" else {}
        figure.savefig(scratch, dpi=dpi, **quick)  # type: ignore[arg-type]

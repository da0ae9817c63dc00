"""Full covariance matrices: NumPy's .npy, the raw .cov of CSI and varres, or text."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from geodinv import limits
from geodinv.arrays import Floats
from geodinv.errors import InputError, located
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.cells import UNITS
from geodinv.formats.text import first_bytes, read_text


def read_covariance(path: PathLike, count: int) -> Floats:
    """The covariance in m² of `count` points. Its shape is checked before it is loaded."""
    with located(path):
        cure = "downsample further, or give the covariance as sigma_m and length_km"
        limits.check_limit(count, limits.COVARIANCE_POINTS, "points with a full covariance", cure)
        start, unit = first_bytes(path), None
        if start.startswith(b"\x93NUMPY"):
            matrix, layout = _mapped_npy(path), "NumPy"
        elif Path(path).suffix.lower() in (".npy", ".npz", ".pkl"):
            raise InputError("this is not a .npy file; save the one matrix with numpy.save")
        elif Path(path).suffix.lower() == ".cov" and not start.isascii():
            matrix, layout = _mapped_raw(path), "raw little-endian float32"
        else:
            text = read_text(path)
            matrix, layout, unit = _text_matrix(text), "text", _stated_unit(text)
        if matrix.shape != (count, count):
            raise InputError(
                f"the covariance has shape {matrix.shape} for {count} points; "
                f"give a {count} x {count} matrix, in the order of the table's rows"
            )
    note(path, f"{count} x {count} covariance, as {layout}")
    (note if unit else assume)(path, f"the covariance is in {unit or 'm'}²")
    with np.errstate(invalid="ignore"):
        return np.multiply(matrix, UNITS[unit or "m"].size ** 2, dtype=float, subok=False)


def _mapped_npy(path: PathLike) -> Floats:
    try:
        matrix = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # A damaged header fails in many ways, inside Python's own parser too.
        raise InputError(
            "the file is damaged or holds objects; save a plain array with numpy.save"
        ) from error
    if matrix.dtype.kind not in "fiu":
        raise InputError(f"the array holds {matrix.dtype}; save real numbers")
    return matrix


def _mapped_raw(path: PathLike) -> Floats:
    size = Path(path).stat().st_size
    side = round((size / 4) ** 0.5)
    if 4 * side**2 != size:
        raise InputError(f"{size} bytes are not a square matrix of float32; save it with numpy.save")
    return np.memmap(path, dtype="<f4", mode="r", shape=(side, side))


def _stated_unit(text: str) -> str | None:
    """The one that comments at the top give, as in "# mm^2"."""
    comments = " ".join(re.findall("#.*", text[:10_000]))
    units = set(re.findall(r"(?<![^\W_])([mc]?m)(?:\^?2|\*\*2|²)(?!\w)", comments))
    if len(units) > 1:
        raise InputError(
            f"the comments give the units {' and '.join(sorted(units))}; keep that of the matrix"
        )
    return next(iter(units), None)


def _text_matrix(text: str) -> Floats:
    text = text.replace(",", ".").replace(";", " ") if ";" in text else text.replace(",", " ")
    try:
        with warnings.catch_warnings(action="ignore"):  # An empty file is refused for its shape.
            return np.loadtxt(io.StringIO(text), ndmin=2)
    except ValueError as error:
        raise InputError(f"{str(error).split(';')[0]}; give a square matrix of plain numbers") from error

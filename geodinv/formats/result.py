"""A whole result in one file."""

from __future__ import annotations

from pathlib import Path

from geodinv.data import ExponentialCovariance, FieldOffsets, Insar, Offsets
from geodinv.errors import InputError
from geodinv.fault import Hypocentre, Patches
from geodinv.fault.slip import stored_hypocentre
from geodinv.formats.archive import load_archive, save_archive
from geodinv.formats.output import PathLike
from geodinv.frame import Frame
from geodinv.inverse.result import Coulomb, Fit, Recovery, Result, Suspect, Tradeoff, Uncertainty
from geodinv.inverse.settings import ModelError, Settings

RESULT_FILE = "result.npz"
#: The fields of `STORED_CLASSES` are the format. Change one, and this must rise, with older files still read.
#: Format 1 lacks the last three fields of `Tradeoff`, the `kind` of `Insar`, and `FieldOffsets`.
RESULT_FORMAT_VERSION = 2
STORED_CLASSES = (
    *(Result, Fit, Tradeoff, Suspect, Uncertainty, Recovery, Coulomb, Settings, ModelError),
    *(Patches, Frame, Hypocentre, Offsets, Insar, FieldOffsets, ExponentialCovariance),
)
_KIND = "geodinv result"


def save_result(result: Result, path: PathLike) -> None:
    """Write what `load_result` reads."""
    save_archive(path, result, kind=_KIND, version=RESULT_FORMAT_VERSION, classes=STORED_CLASSES)


def load_result(folder: PathLike) -> Result:
    """The whole result that `geodinv run` or `write_result` left in a folder; or give its result.npz."""
    path = Path(folder) / RESULT_FILE if Path(folder).is_dir() else Path(folder)
    result = load_archive(
        path, kind=_KIND, version=RESULT_FORMAT_VERSION, classes=STORED_CLASSES, Hypocentre=stored_hypocentre
    )
    if not isinstance(result, Result):
        raise InputError(f"{path}: this holds no {_KIND}; write it again")
    return result

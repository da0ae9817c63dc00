"""Our stiffness matrix and loads, factored and solved by MKL's PARDISO (`pip install mkl`, on x86-64)."""

import ctypes
import os
from importlib.metadata import PackageNotFoundError, files
from typing import Any

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats
from geodinv.progress import stage

_LOADS_AT_ONCE = 256
_POSITIVE_DEFINITE = 2
_PHASES = {"ordering": 11, "factoring": 22, "solving": 33, "releasing": -1}


def library() -> str | None:
    """The path of MKL's run-time library: `MKL_RT`, or that of the `mkl` package."""
    try:
        found = [str(file.locate()) for file in files("mkl") or () if "mkl_rt" in file.name]
    except PackageNotFoundError:
        found = []
    return next(filter(os.path.exists, [os.environ.get("MKL_RT", ""), *found]), None)


class Pardiso:
    """A Cholesky factor in single precision, like ours, on all of MKL's threads."""

    def __init__(self, matrix: sparse.bsr_array) -> None:
        self._mkl = ctypes.CDLL(library())
        upper = sparse.triu(matrix, format="csr")
        upper.sort_indices()
        self._matrix = (
            upper.data.astype(np.float32),
            upper.indptr.astype(np.int32),
            upper.indices.astype(np.int32),
        )
        self._handle, self._settings = np.zeros(64, np.int64), np.zeros(64, np.int32)
        # Our own settings, parallel nested dissection, single precision, and indices from zero.
        self._settings[[0, 1, 27, 34]] = 1, 3, 1, 1

    @property
    def version(self) -> str:
        text = ctypes.create_string_buffer(256)
        self._mkl.MKL_Get_Version_String(text, len(text))
        return text.value.decode().partition("Version ")[2].split("-")[0]

    def respond(self, loads: sparse.sparray, readings: sparse.sparray) -> Floats:
        """`[row, load]`."""
        nothing, columns = np.zeros((1, 1), np.float32), []
        self._call("ordering", nothing)
        self._call("factoring", nothing)
        for start in range(0, loads.shape[1], _LOADS_AT_ONCE):
            block = loads[:, start : start + _LOADS_AT_ONCE].T.astype(np.float32).toarray(order="C")
            columns += [readings @ field for field in self._call("solving", block)]
        self._call("releasing", nothing)
        return np.column_stack(columns)

    def _call(self, phase: str, loads: Floats) -> Floats:
        """`[load, unknown]`, in and out."""
        fields, error = np.zeros_like(loads), np.zeros(1, np.int32)
        head = self._handle, 1, 1, _POSITIVE_DEFINITE, _PHASES[phase], len(self._matrix[1]) - 1
        arguments = *head, *self._matrix, 0, len(loads), self._settings, 0, loads, fields, error
        with stage(phase):
            self._mkl.pardiso(*map(_pointer, arguments))
        if error[0]:
            raise RuntimeError(f"PARDISO failed in {phase} with error {error[0]}")
        return fields


def _pointer(value: np.ndarray | int) -> Any:
    return (
        ctypes.byref(ctypes.c_int32(value)) if isinstance(value, int) else ctypes.c_void_p(value.ctypes.data)
    )

"""SciPy's BLAS and LAPACK, in place on matrices stored by rows, and without Python's global lock.

`scipy.linalg.blas` holds that lock and copies any part of a matrix, so the same routines are called here
through the pointers that SciPy publishes for Cython. Fortran sees each matrix as its transpose.
"""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from geodinv.arrays import Floats


def subtract_product(target: Floats, left: Floats, right: Floats, transposed: str = "") -> None:
    """`target -= left @ right`, where `transposed` may name the "left" or the "right" one.

    >>> target = np.zeros((2, 3))
    >>> subtract_product(target[:, 1:], np.array([[1.0, 2.0]]), np.array([[3.0, 4.0]]), "left")
    >>> target
    array([[ 0., -3., -4.],
           [ 0., -6., -8.]])
    """
    rows, inner = left.shape[::-1] if transposed == "left" else left.shape
    depth, columns = right.shape[::-1] if transposed == "right" else right.shape
    kind = _kind(target.shape == (rows, columns) and inner == depth, target, left, right)
    flags = b"T" if transposed == "right" else b"N", b"T" if transposed == "left" else b"N"
    sizes = _integer(columns), _integer(rows), _integer(inner)
    terms = _real(kind, -1), *_matrix(right), *_matrix(left), _real(kind, 1), *_matrix(target)
    _routine(kind, "gemm")(*flags, *sizes, *terms)


def subtract_square(target: Floats, rows: Floats) -> None:
    """`target -= rows @ rows.T`, in the lower triangle."""
    kind = _kind(target.shape == (len(rows), len(rows)), target, rows)
    terms = _real(kind, -1), *_matrix(rows), _real(kind, 1), *_matrix(target)
    _routine(kind, "syrk")(b"U", b"T", *map(_integer, rows.shape), *terms)


def multiply(target: Floats, lower: Floats, side: str = "left", *, transposed: bool = False) -> None:
    """Multiply `target` on one side by a lower triangle, or by its transpose."""
    kind = _kind(lower.shape == 2 * (target.shape[side == "right"],), target, lower)
    flags = b"L" if side == "right" else b"R", b"U", b"T" if transposed else b"N", b"N"
    terms = _real(kind, 1), *_matrix(lower), *_matrix(target)
    _routine(kind, "trmm")(*flags, *map(_integer, target.shape[::-1]), *terms)


def inverse_factor(square: Floats) -> bool:
    """Replace the lower triangle by the inverse of its Cholesky factor, and say whether it has one.

    Multiplying by the inverse is up to four times as fast as solving with the factor.
    """
    kind, failed = _kind(square.shape[0] == square.shape[1], square), ctypes.c_int64(0)
    terms = _integer(len(square)), *_matrix(square), ctypes.byref(failed)
    _routine(kind, "potrf")(b"U", *terms)
    if failed.value or not np.isfinite(square.diagonal()).all():
        return False
    _routine(kind, "trtri")(b"U", b"N", *terms)
    return not failed.value


def _kind(fitting: bool, first: Floats, *others: Floats) -> str:
    """The letter of the precision. Nothing beyond this check stops Fortran from overrunning an array."""
    dtype = first.dtype
    for other in others:
        fitting = fitting and other.dtype == dtype
    if not fitting:
        raise ValueError("the matrices differ in shape or in precision")
    return {"f": "s", "d": "d"}[dtype.char]


def _matrix(matrix: Floats) -> tuple[int, Any]:
    """Its address, and the distance between its rows."""
    (rows, columns), (down, along), size = matrix.shape, matrix.strides, matrix.itemsize
    if rows and columns and ((columns > 1 and along != size) or (rows > 1 and down < columns * size)):
        raise ValueError("the matrix is not stored by rows")
    return matrix.ctypes.data, _integer(max(down // size, columns, 1))


@lru_cache(2**14)
def _integer(value: int) -> Any:
    """A BLAS of 32-bit integers reads the first half, which on little-endian machines is the same number."""
    return ctypes.byref(ctypes.c_int64(value))


@cache
def _real(kind: str, value: float) -> Any:
    return ctypes.byref(ctypes.c_float(value) if kind == "s" else ctypes.c_double(value))


@cache
def _routine(kind: str, name: str) -> Callable[..., None]:
    capsule = (cython_lapack if name in ("potrf", "trtri") else cython_blas).__pyx_capi__[kind + name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = name_of(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    address = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *signature.count(b"*") * [ctypes.c_void_p])(address)

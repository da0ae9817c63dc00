"""A multigrid cycle on blocks of vectors: down to linear elements, and then through PyAMG's levels."""

from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats
from geodinv.errors import SolverError
from geodinv.solvers.system import NOT_DEFINITE, System, rows_of
from geodinv.solvers.threads import thread_count

_COARSEST_NODES = 200
_ENTRIES_PER_SLAB = 2**22
#: Steps of the smoother on the finest level and on the others, and the span of eigenvalues that it damps.
_FINE_STEPS, _COARSE_STEPS, _SPAN = 2, 4, 10


class Product:
    """A matrix in slabs of rows, to multiply blocks of vectors on as many threads as BLAS may use.

    The slabs are plain rows, which SciPy multiplies three times faster than 3 x 3 blocks.
    """

    def __init__(self, matrix: sparse.bsr_array, dtype: type[np.floating]) -> None:
        rows = len(matrix.indptr) - 1
        cuts = np.linspace(0, rows, min(1 + matrix.nnz // _ENTRIES_PER_SLAB, rows) + 1).astype(int)
        self.entries = matrix.nnz
        self._start = matrix.blocksize[0] * cuts
        self._slabs = [
            _narrow(rows_of(matrix, *cut)).tocsr().astype(dtype, copy=False) for cut in pairwise(cuts)
        ]
        self._threads = min(len(self._slabs), thread_count())

    def __matmul__(self, vectors: Floats) -> Floats:
        if len(self._slabs) == 1:
            return self._slabs[0] @ vectors
        result = np.empty((self._start[-1], vectors.shape[1]), vectors.dtype)

        def multiply(index: int) -> None:
            result[self._start[index] : self._start[index + 1]] = self._slabs[index] @ vectors

        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(multiply, range(len(self._slabs))))
        return result


def _single(matrix: sparse.sparray) -> sparse.csr_array:
    return sparse.csr_array(matrix.astype(np.float32))


class _Level:
    """A matrix, its Chebyshev smoother over the blocks of its diagonal, and the way down a level."""

    def __init__(self, matrix: sparse.bsr_array, interpolation: sparse.sparray, steps: int) -> None:
        self.matrix = Product(matrix, np.float32)
        self.interpolation = _single(interpolation)
        self._steps = steps
        self._scale = _single(_inverse_diagonal(matrix))
        self._scale /= 1.1 * self._largest_eigenvalue()
        self.operations = 2 * (2 * steps * (self.matrix.entries + self._scale.nnz) + 2 * interpolation.nnz)

    def _largest_eigenvalue(self) -> float:
        from scipy.sparse.linalg import LinearOperator, eigs

        size = self._scale.shape[0]
        scaled = LinearOperator(
            (size, size), lambda x: self._scale @ (self.matrix @ x.reshape(-1, 1)), dtype=np.float32
        )
        start = np.random.default_rng(0).standard_normal(size, np.float32)
        return float(abs(eigs(scaled, 1, v0=start, tol=0.01, return_eigenvectors=False)[0]))

    def smooth(self, residual: Floats) -> Floats:
        """A correction for a residual, by the Chebyshev polynomial on eigenvalues from 1 / span to 1."""
        centre, radius = (1 + 1 / _SPAN) / 2, (1 - 1 / _SPAN) / 2
        ratio = radius / centre
        step = self._scale @ residual
        step /= centre
        correction = step.copy()
        for _ in range(self._steps - 1):
            residual = self.remainder(residual, step)
            previous, ratio = ratio, 1 / (2 * centre / radius - ratio)
            step *= previous * radius / 2
            step += self._scale @ residual
            step *= 2 * ratio / radius
            correction += step
        return correction

    def remainder(self, loads: Floats, fields: Floats) -> Floats:
        forces = self.matrix @ fields
        return np.subtract(loads, forces, out=forces)


class Multigrid:
    """A symmetric approximation of the inverse of a stiffness matrix, in single precision."""

    def __init__(self, system: System) -> None:
        import pyamg

        matrix, motions = system.matrix, _rigid_motions(system.points_m)
        if not (matrix.diagonal() > 0).all():
            raise SolverError(NOT_DEFINITE)
        self._levels = []
        if system.coarse is not None and system.coarse.shape[1] < system.coarse.shape[0]:
            coarse = sparse.csr_array(system.coarse)
            interpolation = _narrow(sparse.kron(coarse, np.eye(3), format="bsr"))
            self._levels.append(_Level(matrix, sparse.kron(coarse, sparse.eye_array(3), "csr"), _FINE_STEPS))
            matrix = interpolation.T @ (matrix @ interpolation)
            motions = _rigid_motions(system.points_m[coarse.argmax(axis=0)])
        levels = pyamg.smoothed_aggregation_solver(
            _narrow(matrix),
            motions,
            smooth=("energy", {"maxiter": 2}),
            improve_candidates=None,
            presmoother=None,
            postsmoother=None,
            max_coarse=_COARSEST_NODES,
        ).levels
        self._levels += [_Level(sparse.bsr_array(level.A), level.P, _COARSE_STEPS) for level in levels[:-1]]
        self._inverse = _pseudo_inverse(levels[-1].A.toarray()).astype(np.float32)
        #: Additions and multiplications of one cycle on one vector.
        self.operations = sum(level.operations for level in self._levels) + 2 * self._inverse.size

    def __matmul__(self, residual: Floats) -> Floats:
        return self._cycle(residual.astype(np.float32), 0).astype(float)

    def _cycle(self, loads: Floats, depth: int) -> Floats:
        if depth == len(self._levels):
            return self._inverse @ loads
        level = self._levels[depth]
        fields = level.smooth(loads)
        coarse_loads = level.interpolation.T @ level.remainder(loads, fields)
        fields += level.interpolation @ self._cycle(coarse_loads, depth + 1)
        fields += level.smooth(level.remainder(loads, fields))
        return fields


def _narrow(matrix: sparse.bsr_array) -> sparse.bsr_array:
    """With the 32-bit indices that PyAMG needs, and that take half the memory."""
    parts = matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return sparse.bsr_array(parts, matrix.shape)


def _rigid_motions(points_m: Floats) -> Floats:
    """`[unknown, 6]`: three translations and three rotations, which strain nothing."""
    points = (points_m - np.median(points_m, axis=0)) / (np.ptp(points_m) or 1)
    translations = np.broadcast_to(np.eye(3), (len(points), 3, 3))
    return np.concatenate([translations, np.cross(translations, points[:, None])], axis=2).reshape(-1, 6)


def _inverse_diagonal(matrix: sparse.bsr_array) -> sparse.bsr_array:
    rows = np.arange(len(matrix.indptr) - 1)
    row = rows.repeat(np.diff(matrix.indptr))
    blocks = np.zeros((len(rows), *matrix.blocksize))
    np.add.at(blocks, row[row == matrix.indices], matrix.data[row == matrix.indices])
    return sparse.bsr_array((_pseudo_inverse(blocks), rows, np.append(rows, len(rows))))


def _pseudo_inverse(matrices: Floats) -> Floats:
    """Of symmetric matrices with rows of any scale. An aggregate too small to rotate leaves empty rows."""
    diagonal = np.abs(np.diagonal(matrices, axis1=-2, axis2=-1))
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    scales = scale[..., None] * scale[..., None, :]
    return scales * np.linalg.pinv(scales * matrices, 1e-10, hermitian=True)

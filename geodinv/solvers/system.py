"""The linear system of an elastic body."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats

NOT_DEFINITE = (
    "the stiffness matrix is not positive definite; check the moduli, and the mesh for flat elements"
)


@dataclass(frozen=True, eq=False)
class System:
    """A symmetric positive definite stiffness matrix, with three unknowns at each node.

    `matrix` has 3 x 3 blocks and both triangles. `points_m` holds the coordinates of the nodes. `coarse`
    (nodes x vertices) interpolates a scalar from the linear elements of the same mesh.
    """

    matrix: sparse.bsr_array
    points_m: Floats
    coarse: sparse.sparray | None = None

    def __post_init__(self) -> None:
        nodes = len(self.points_m)
        if self.matrix.format != "bsr" or self.matrix.blocksize != (3, 3):
            raise ValueError("the matrix must be a bsr_array of 3 x 3 blocks")
        if self.matrix.shape != (3 * nodes, 3 * nodes):
            raise ValueError(f"a matrix of shape {self.matrix.shape} does not fit {nodes} nodes")
        if self.coarse is not None and self.coarse.shape[0] != nodes:
            raise ValueError(f"an interpolation of shape {self.coarse.shape} does not fit {nodes} nodes")

    @property
    def unknowns(self) -> int:
        return self.matrix.shape[0]


def same_matrix(first: sparse.csr_array | None, second: sparse.csr_array | None) -> bool:
    """Whether two matrices are stored alike, or both absent."""
    if first is None or second is None:
        return first is second
    return first.shape == second.shape and all(
        np.array_equal(getattr(first, part), getattr(second, part)) for part in ("indptr", "indices", "data")
    )


def rows_of(matrix: sparse.bsr_array, first: int, end: int) -> sparse.bsr_array:
    """Some rows of blocks; SciPy does not slice this format."""
    pointer = matrix.indptr[first : end + 1]
    part = slice(pointer[0], pointer[-1])
    parts = matrix.data[part], matrix.indices[part], pointer - pointer[0]
    return sparse.bsr_array(parts, ((end - first) * matrix.blocksize[0], matrix.shape[1]))

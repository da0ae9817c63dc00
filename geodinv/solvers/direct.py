"""Solving with a Cholesky factor, and checking every column of the answer in double precision."""

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats
from geodinv.errors import SolverError
from geodinv.solvers.cholesky import Cholesky
from geodinv.solvers.system import System, same_matrix
from geodinv.solvers.tree import Tree

#: The relative error allowed in a column, a tenth of that of the finest elements.
TOLERANCE = 3e-4
_PROBES = 3


def block_width(unknowns: int) -> int:
    """How many loads to solve together: enough for fast dense products, in bounded memory.

    >>> block_width(100_000), block_width(2_000_000)
    (256, 32)
    """
    return 16 * int(np.clip(2**22 // unknowns, 1, 16))


def bytes_to_factor(tree: Tree, dtype: type[np.floating]) -> int:
    """Memory for the factor, its workspace and a block of loads."""
    unknowns = len(tree.order)
    return np.dtype(dtype).itemsize * (tree.entries + 2 * unknowns * block_width(unknowns))


class Direct:
    """A factor whose answers are checked by reciprocity.

    For random weights `w` on the outputs `R`, the field `v = K^-1 R' w` is refined once with its residual in
    double precision. Then `w' (R K^-1 f)` must equal `v' f` for every load `f`, and the difference measures
    the error of that column. While the outputs stay the same, this costs only a sparse product.
    """

    def __init__(self, system: System, tree: Tree, dtype: type[np.floating]) -> None:
        self.name = f"multifrontal Cholesky, {'single' if dtype == np.float32 else 'double'} precision"
        self._matrix = system.matrix
        self._factor = Cholesky(system.matrix, tree, dtype)
        self._probes: tuple[sparse.csr_array | None, Floats, Floats] | None = None
        #: The largest relative error of a column in the latest block.
        self.error = 0.0

    @property
    def operations(self) -> float:
        """Additions and multiplications so far."""
        return self._factor.operations

    def solve(self, loads: sparse.csc_array, outputs: sparse.csr_array | None) -> Floats:
        """`outputs @ matrix^-1 @ loads`."""
        answer = self._factor.solve_sparse(loads, outputs).astype(float)
        weights, fields = self._probe(outputs)
        # einsum keeps clear of NumPy's BLAS, whose threads would spin against SciPy's.
        found = np.array([np.einsum("m,mk->k", probe, answer) for probe in weights.T])
        errors = np.sqrt(np.mean((found - (loads.T @ fields).T) ** 2, axis=0))
        sizes = np.sqrt(np.einsum("mk,mk->k", answer, answer))
        # A column that all but vanishes, as on a plane of symmetry, is judged against its fellows, and
        # against the terms that cancel in it.
        terms = (abs(loads).T @ np.abs(fields)).max(axis=1)
        sizes = np.maximum(np.maximum(sizes, 1e-7 * terms), max(0.1 * np.median(sizes), 1e-300))
        self.error = float((errors / sizes).max())
        if not self.error <= TOLERANCE:
            raise SolverError(
                f"the solution ({self.name}) is wrong by {self.error:.1e}, as the stiffness matrix is nearly "
                "singular; check for extreme contrasts in the moduli, and the mesh for flat elements"
            )
        return answer

    def _probe(self, outputs: sparse.csr_array | None) -> tuple[Floats, Floats]:
        if self._probes is None or not same_matrix(self._probes[0], outputs):
            count = (self._matrix if outputs is None else outputs).shape[0]
            weights = np.random.default_rng(0).choice([-1.0, 1.0], (count, _PROBES))
            forces = weights if outputs is None else outputs.T @ weights
            fields = self._factor.solve(forces).astype(float)
            fields += self._factor.solve(forces - np.column_stack([self._matrix @ x for x in fields.T]))
            self._probes = outputs, weights, fields
        return self._probes[1:]

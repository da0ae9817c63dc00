"""Solving with a Cholesky factor, checking every column in double precision, and refining any that fail."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geodinv.arrays import Bools, Floats
from geodinv.errors import SolverError
from geodinv.solvers.cholesky import Cholesky
from geodinv.solvers.refinement import refined_fields
from geodinv.solvers.substitution import Half, Sweeps, reach
from geodinv.solvers.system import System, same_matrix
from geodinv.solvers.tree import Tree

#: The relative error allowed in a column, a tenth of that of the finest elements.
TOLERANCE = 3e-4
_PROBES = 3
#: Columns that are refined together. Each takes three whole fields in double precision.
_REFINED_AT_ONCE = 32


def block_width(unknowns: int) -> int:
    """How many loads to solve together: enough for fast dense products, in bounded memory.

    >>> block_width(100_000), block_width(2_000_000)
    (256, 32)
    """
    return 16 * int(np.clip(2**22 // unknowns, 1, 16))


def bytes_to_factor(tree: Tree, dtype: type[np.floating]) -> int:
    """Memory for the factor, a block of loads and what is kept of the outputs."""
    return np.dtype(dtype).itemsize * (tree.entries + 2 * _block_entries(tree))


def _block_entries(tree: Tree) -> int:
    return len(tree.order) * block_width(len(tree.order))


@dataclass
class _Outputs:
    """What is kept while the outputs `R` stay the same. Whole fields have no `matrix`."""

    matrix: sparse.csr_array | None
    #: How many outputs reach each front.
    counts: Floats
    weights: Floats
    probes: Floats
    half: Half | None = None


class Direct:
    """A factor whose answers are checked by reciprocity.

    For random weights `w` on the outputs `R`, the field `v = K^-1 R' w` is refined with its residual in
    double precision. Then `w' (R K^-1 f)` must equal `v' f` for every load `f`, and the difference measures
    the error of that column. While the outputs stay the same, this costs only a sparse product.
    """

    def __init__(self, system: System, tree: Tree, dtype: type[np.floating]) -> None:
        self.name = f"supernodal Cholesky, {'single' if dtype == np.float32 else 'double'} precision"
        self._matrix, self._tree = system.matrix, tree
        self._sweeps = Sweeps(Cholesky(system.matrix, tree, dtype))
        self._kept: _Outputs | None = None
        #: The largest relative error of a column in the latest block.
        self.error = 0.0

    @property
    def operations(self) -> float:
        """Additions and multiplications so far."""
        return self._tree.operations + self._sweeps.operations

    def solve(self, loads: sparse.csc_array, outputs: sparse.csr_array | None, expected: int = 0) -> Floats:
        """`outputs @ matrix^-1 @ loads`, as some of the `expected` loads for these outputs."""
        if self._kept is None or not same_matrix(self._kept.matrix, outputs):
            self._kept = None  # Frees its memory first.
            self._kept = self._probed(outputs)
        kept = self._kept
        answer = self._substituted(loads, kept, max(expected, loads.shape[1]))
        failed = np.flatnonzero(~(self._errors(answer, loads, kept) <= TOLERANCE))
        for at in range(0, len(failed), _REFINED_AT_ONCE):
            some = failed[at : at + _REFINED_AT_ONCE]
            fields = self._refined(loads[:, some].toarray(order="C"))
            answer[:, some] = fields if outputs is None else outputs @ fields
        if len(failed) and not self._errors(answer, loads, kept).max() <= TOLERANCE:
            raise self._wrong()
        return answer

    def _substituted(self, loads: sparse.csc_array, kept: _Outputs, expected: int) -> Floats:
        reached = reach(self._tree, loads)
        half = self._sweeps.forward(loads, reached)
        if kept.matrix is None or not self._meeting_pays(reached, kept.counts, expected):
            return self._sweeps.backward(half, kept.matrix, kept.counts > 0)
        if kept.half is None:
            kept.half = self._sweeps.forward(kept.matrix.T, reach(self._tree, kept.matrix.T))
        return self._sweeps.meet(kept.half, half)

    def _meeting_pays(self, reached: Bools, counts: Floats, expected: int) -> bool:
        """Whether to substitute the outputs forward, once for all loads, and no load back."""
        pivots, sweep = self._tree.sizes[0], self._tree.sweep_operations
        meeting = (sweep * counts).sum() / expected + 2 * (pivots * counts * reached.mean(axis=1)).sum()
        return meeting < sweep[counts > 0].sum() and (pivots * counts).sum() < 2 * _block_entries(self._tree)

    def _probed(self, outputs: sparse.csr_array | None) -> _Outputs:
        count = (self._matrix if outputs is None else outputs).shape[0]
        weights = np.random.default_rng(0).choice([-1.0, 1.0], (count, _PROBES))
        if outputs is None:
            return _Outputs(None, np.ones(len(self._tree)), weights, self._refined(weights))
        counts = np.count_nonzero(reach(self._tree, outputs.T), axis=1).astype(float)
        return _Outputs(outputs, counts, weights, self._refined(outputs.T @ weights))

    def _refined(self, loads: Floats) -> Floats:
        fields, self.error = refined_fields(self._matrix, self._sweeps.fields, loads, TOLERANCE / 100)
        if not self.error <= TOLERANCE:
            raise self._wrong()
        return fields

    def _errors(self, answer: Floats, loads: sparse.csc_array, kept: _Outputs) -> Floats:
        # einsum keeps clear of NumPy's BLAS, whose threads would go on spinning against ours.
        found = np.array([np.einsum("m,mk->k", probe, answer) for probe in kept.weights.T])
        errors = np.sqrt(np.mean((found - (loads.T @ kept.probes).T) ** 2, axis=0))
        sizes = np.sqrt(np.einsum("mk,mk->k", answer, answer, dtype=float))
        # A column that all but vanishes, as on a plane of symmetry, is judged against its fellows, and
        # against the terms that cancel in it.
        terms = (abs(loads).T @ np.abs(kept.probes)).max(axis=1)
        errors /= np.maximum(np.maximum(sizes, 1e-7 * terms), max(0.1 * np.median(sizes), 1e-300))
        self.error = float(errors.max())
        return errors

    def _wrong(self) -> SolverError:
        return SolverError(
            f"the solution ({self.name}) is wrong by {self.error:.1e}, as the stiffness matrix is nearly "
            "singular; check for extreme contrasts in the moduli, and the mesh for flat elements"
        )

"""Solving with a Cholesky factor, checking every column in double precision, and refining any that fail."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geodinv.arrays import Bools, Floats, Ints
from geodinv.errors import SolverError
from geodinv.solvers.cholesky import Cholesky
from geodinv.solvers.refinement import norms, refined, residual
from geodinv.solvers.substitution import Half, Sweeps, reach
from geodinv.solvers.system import System, same_matrix
from geodinv.solvers.tree import Tree

#: The relative error allowed in a column, a tenth of that of the finest elements.
TOLERANCE = 3e-4
_PROBES = 3
#: Columns that are refined together. Each takes four whole fields in double precision.
_REFINED_AT_ONCE = 16
_NEARLY_SINGULAR = (
    "the stiffness matrix is nearly singular; check for extreme contrasts in the moduli, and the mesh for "
    "flat elements"
)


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
    counts: Ints
    #: `w`, the rough `v`, and `L^-1` of its residual.
    weights: Floats
    probes: Floats
    remainder: Half
    #: `L^-1 R'`, once it has been worth its cost.
    half: Half | None = None


class Direct:
    """A factor whose answers are checked by reciprocity.

    For random weights `w` on the outputs `R`, the factor gives `v`, near `K^-1 R' w`, with a residual `r` in
    double precision. Then `w' (R K^-1 f)` must equal `v' f + r' K^-1 f` for every load `f`, and the
    difference measures the error of that column. While the outputs stay the same, this costs next to nothing.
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
        reached = reach(self._tree, loads)
        half = self._sweeps.forward(loads, reached)
        if outputs is not None and self._meeting_pays(reached, kept.counts, max(expected, half.width)):
            kept.half = kept.half or self._sweeps.forward(outputs.T, reach(self._tree, outputs.T))
            answer = self._sweeps.meet(kept.half, half)
        else:
            answer = self._sweeps.backward(half, outputs, kept.counts > 0)
        self._mend(answer, loads, half, kept)
        return answer

    def _meeting_pays(self, reached: Bools, counts: Ints, expected: int) -> bool:
        """Whether to substitute the outputs forward, once for all loads, and no load back."""
        pivots, sweep = self._tree.sizes[0], self._tree.sweep_operations
        meeting = (sweep * counts).sum() / expected + 2 * (pivots * counts * reached.mean(axis=1)).sum()
        return meeting < sweep[counts > 0].sum() and (pivots * counts).sum() < 2 * _block_entries(self._tree)

    def _probed(self, outputs: sparse.csr_array | None) -> _Outputs:
        count = (self._matrix if outputs is None else outputs).shape[0]
        weights = np.random.default_rng(0).choice([-1.0, 1.0], (count, _PROBES))
        if outputs is None:
            forces, counts = weights, np.ones(len(self._tree), int)
        else:
            forces, counts = outputs.T @ weights, np.count_nonzero(reach(self._tree, outputs.T), axis=1)
        probes = self._sweeps.fields(forces).astype(float)
        remainder = self._sweeps.forward_dense(residual(self._matrix, forces, probes))
        return _Outputs(outputs, counts, weights, probes, remainder)

    def _mend(self, answer: Floats, loads: sparse.csc_array, half: Half, kept: _Outputs) -> None:
        """Check every column, and replace those that fail by refined ones."""
        # einsum keeps clear of NumPy's BLAS, whose threads would go on spinning against ours.
        found = np.array([np.einsum("m,mk->k", probe, answer) for probe in kept.weights.T])
        due = (loads.T @ kept.probes).T + self._sweeps.meet(kept.remainder, half)
        sizes = _sizes(answer, loads, kept.probes)
        errors = np.sqrt(np.mean((found - due) ** 2, axis=0)) / sizes
        failed = np.flatnonzero(~(errors <= TOLERANCE))
        for at in range(0, len(failed), _REFINED_AT_ONCE):
            some = failed[at : at + _REFINED_AT_ONCE]
            task = loads[:, some].toarray(order="C"), kept.matrix, sizes[some]
            answer[:, some], errors[some] = refined(self._matrix, self._sweeps.fields, *task, TOLERANCE / 100)
            if not errors[some].max() <= TOLERANCE:
                raise SolverError(
                    f"the solution ({self.name}) is wrong by {errors[some].max():.1e}, as {_NEARLY_SINGULAR}"
                )
        self.error = float(errors.max())


def _sizes(answer: Floats, loads: sparse.csc_array, probes: Floats) -> Floats:
    """What the error of each column is measured against.

    A column that all but vanishes, as on a plane of symmetry, is judged against its fellows, and against the
    terms that cancel in it.
    """
    sizes, terms = norms(answer), (abs(loads).T @ np.abs(probes)).max(axis=1)
    return np.maximum(np.maximum(sizes, 1e-7 * terms), max(0.1 * float(np.median(sizes)), 1e-300))

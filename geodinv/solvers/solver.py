"""`outputs @ K^-1 @ loads` in blocks, by the cheaper of the direct and the reciprocal route."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats, Ints, check_choice
from geodinv.cluster import Workers
from geodinv.errors import SolverError
from geodinv.progress import stage
from geodinv.solvers import iterative, memory
from geodinv.solvers.direct import block_width
from geodinv.solvers.engines import Engines
from geodinv.solvers.system import System, same_matrix

#: The largest share of the free memory that the fields of the outputs may take.
_SHARE_FOR_FIELDS = 0.2
#: With a factor, solving again is cheap, and the fields are worth no more memory than this.
_BYTES_FOR_FIELDS = 2**26
#: With a factor, this many sparse loads go forward in the time that one field takes to come back.
_LOADS_PER_FIELD = 6
#: An inversion that adapts its patches brings several sets of loads for the same outputs.
_CALLS_EXPECTED = 3


class Solver:
    """A stiffness matrix made ready for any number of loads; see `prepare`."""

    def __init__(self, system: System, method: str, precision: str, scheduler: str | None) -> None:
        check_choice("method", method, memory.METHODS)
        check_choice("precision", precision, ("auto", "double"))
        engines = Engines(system, method, precision)
        self._workers = Workers(engines, scheduler)
        self._unknowns = system.unknowns
        self._field_type = np.float64 if precision == "double" else np.float32
        self._outputs: sparse.csr_array | None = None
        self._loads_seen = 0
        self._fields: Floats | None = None
        #: What solved the latest loads. On a cluster that is not known until some are solved.
        self.name = iterative.Iterative.name if method == "iterative" else "not yet chosen"
        #: Additions and multiplications so far, of factoring and solving.
        self.operations = 0.0
        if scheduler is None:
            self.name, self.operations = engines.current().name, engines.new_operations()

    def solve(
        self, loads: sparse.sparray, outputs: sparse.sparray | None = None, *, route: str = "auto"
    ) -> Floats:
        """`outputs @ K^-1 @ loads`, or whole fields with no `outputs`.

        `route` forces one solve for each of the "loads" or, by reciprocity, for each of the "outputs".
        Left alone it takes the cheaper. Once calls with the same outputs have brought loads that cost more
        than the outputs' own fields, those are kept if they fit, and later loads need no solve at all.
        """
        check_choice("route", route, ("auto", "loads") if outputs is None else ("auto", "loads", "outputs"))
        loads, load_size = self._normalised(loads.T, "loads")
        if outputs is None:
            answer = self._solve(loads, None)
            return np.multiply(answer, load_size, out=answer)
        outputs, output_size = self._normalised(outputs, "outputs")
        if not same_matrix(outputs, self._outputs):
            self._outputs, self._loads_seen, self._fields = outputs, 0, None
        self._loads_seen += len(load_size)
        if route == "auto" and (fields := self._kept_fields(outputs)) is not None:
            touched = np.unique(loads.indices)
            answer = (loads[:, touched] @ fields[touched]).T
        elif route == "outputs" or (route == "auto" and self._fields_pay(outputs, len(load_size))):
            answer = self._solve(outputs, loads, len(output_size)).T
        else:
            answer = self._solve(loads, outputs, _CALLS_EXPECTED * self._loads_seen)
        answer *= load_size
        answer *= output_size[:, None]
        return answer

    @property
    def _iterating(self) -> bool:
        return self.name == iterative.Iterative.name

    def _normalised(self, rows: sparse.sparray, name: str) -> tuple[sparse.csr_array, Floats]:
        """Rows scaled to a largest entry of 1, which single precision can hold, and their scales."""
        rows = sparse.csr_array(rows).astype(float)
        if rows.ndim != 2 or rows.shape[1] != self._unknowns:
            raise ValueError(f"the {name} span {rows.shape[-1]} unknowns, and the matrix {self._unknowns}")
        if not np.isfinite(rows.data).all():
            raise SolverError(f"the {name} hold a value that is not finite; check the moduli and the fault")
        rows.sum_duplicates()
        rows.eliminate_zeros()
        size, counts = np.ones(rows.shape[0]), np.diff(rows.indptr)
        size[counts > 0] = np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1][counts > 0])
        rows.data /= size.repeat(counts)
        return rows, size

    def _fields_pay(self, outputs: sparse.csr_array, loads: int) -> bool:
        """Whether solving for the outputs costs less than solving for so many loads."""
        return loads > outputs.shape[0] * (1 if self._iterating else _LOADS_PER_FIELD)

    def _kept_fields(self, outputs: sparse.csr_array) -> Floats | None:
        if self._fields is None and self._fields_pay(outputs, self._loads_seen):
            needed = np.dtype(self._field_type).itemsize * outputs.shape[0] * self._unknowns
            worthwhile = self._iterating or needed < _BYTES_FOR_FIELDS
            if worthwhile and needed < _SHARE_FOR_FIELDS * memory.available_memory_bytes():
                self._fields = self._solve(outputs, None, dtype=self._field_type)
        return self._fields

    def _solve(
        self,
        loads: sparse.csr_array,
        outputs: sparse.csr_array | None,
        expected: int = 0,
        dtype: type[np.floating] = np.float64,
    ) -> Floats:
        """With one load in each row of `loads`, out of the `expected` loads for these outputs."""
        answer = np.zeros((self._unknowns if outputs is None else outputs.shape[0], loads.shape[0]), dtype)
        if outputs is not None and outputs.nnz == 0:
            return answer
        blocks = list(self._blocks(np.flatnonzero(np.diff(loads.indptr))))
        with stage("solving", sum(map(len, blocks))) as advance:
            for index, block in self._workers.completed(
                (loads[part].T, outputs, expected) for part in blocks
            ):
                part = blocks[index]
                unbroken = part[-1] - part[0] == len(part) - 1
                answer[:, slice(part[0], part[-1] + 1) if unbroken else part] = block.values
                self.name, self.operations = block.engine, self.operations + block.operations
                advance(len(part))
        return answer

    def _blocks(self, columns: Ints) -> Iterator[Ints]:
        width = iterative.WIDTH if self._iterating else block_width(self._unknowns)
        cuts = np.linspace(0, len(columns), 1 + -(-len(columns) // width)).round().astype(int)
        return (columns[first:end] for first, end in pairwise(cuts))


def prepare(
    system: System, method: str = "auto", precision: str = "auto", scheduler: str | None = None
) -> Solver:
    """Make a system ready to solve.

    `method` is "direct", "iterative", or "auto" to factor if the factor fits in memory. With `precision`
    "auto" the factor is in single precision unless its check fails; "double" gives answers good to about
    1e-10. With the address of a Dask `scheduler`, blocks of loads go to its workers, which each prepare once.
    """
    return Solver(system, method, precision, scheduler)

"""The choice among a single-precision factor, a double-precision one, and iteration."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats
from geodinv.errors import InputError, SolverError, warn
from geodinv.progress import stage
from geodinv.solvers import memory
from geodinv.solvers.direct import Direct, bytes_to_factor
from geodinv.solvers.iterative import Iterative, bytes_to_iterate
from geodinv.solvers.system import System
from geodinv.solvers.tree import Tree, dissect


class Block(NamedTuple):
    """Solved loads, what solved them, and the operations spent since the block before."""

    values: Floats
    engine: str
    operations: float


class Engines:
    """Solves blocks of loads with the fastest engine that fits in memory and passes its check.

    A copy sent to a worker carries only the system, and factors it there once.
    """

    def __init__(self, system: System, method: str, precision: str) -> None:
        self._system, self._method, self._precision = system, method, precision
        self._untried: list[type[np.floating]] = [np.float64]
        if precision != "double":
            self._untried.insert(0, np.float32)
        self._engine: Direct | Iterative | None = None
        self._counted = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return Engines, (self._system, self._method, self._precision)

    def __call__(self, task: tuple[sparse.csc_array, sparse.csr_array | None, int]) -> Block:
        """Solve loads for outputs, given how many loads those outputs may get in all."""
        while True:
            engine = self.current()
            try:
                return Block(engine.solve(*task), engine.name, self.new_operations())
            except SolverError:
                if isinstance(engine, Iterative) or not self._untried:
                    raise
            self._counted -= engine.operations
            self._engine = None
            del engine

    def current(self) -> Direct | Iterative:
        """The engine in use, which is built if there is none."""
        while self._engine is None:
            try:
                self._engine = self._build()
            except SolverError:
                if self._method == "iterative" or not self._untried:
                    raise
        return self._engine

    def new_operations(self) -> float:
        """Additions and multiplications since this was last asked."""
        before, self._counted = self._counted, self.current().operations
        return self._counted - before

    @cached_property
    def _tree(self) -> Tree:
        with stage("ordering"):
            return dissect(self._system)

    def _build(self) -> Direct | Iterative:
        room = memory.SHARE_OF_MEMORY * memory.available_memory_bytes()
        if self._method != "iterative" and self._untried:
            dtype = self._untried.pop(0)
            # Ordering a mesh that is far too large would itself take minutes.
            needed = memory.factor_bytes(self._system.unknowns)
            if needed < 4 * room:
                needed = bytes_to_factor(self._tree, dtype)
            if needed <= room:
                return Direct(self._system, self._tree, dtype)
            self._untried = []
            if self._method == "direct":
                raise self._too_large("factoring", needed, room, "the iterative solver")
            warn(
                f"factoring {self._system.unknowns:,} unknowns needs {needed / 2**30:.1f} GiB and "
                f"{room / 2**30:.1f} GiB can be spared, so the slower iterative solver is used"
            )
        if self._method == "direct":
            raise SolverError("the stiffness matrix could not be factored; prepare the solver anew")
        if (needed := bytes_to_iterate(self._system)) > room:
            raise self._too_large("iterating on", needed, room, "a machine with more memory")
        return Iterative(self._system, self._precision)

    def _too_large(self, work: str, needed: float, room: float, cure: str) -> InputError:
        return InputError(
            f"{work} {self._system.unknowns:,} unknowns needs {needed / 2**30:.1f} GiB and "
            f"{room / 2**30:.1f} GiB can be spared; use a coarser mesh or {cure}"
        )

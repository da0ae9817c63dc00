"""Solving a stiffness matrix for many sparse loads."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from geodinv.solvers.memory import available_memory_bytes, memory_needed_bytes
from geodinv.solvers.system import System

__all__ = ["Solver", "System", "available_memory_bytes", "memory_needed_bytes", "prepare"]


class Solver:
    name = "SuperLU"
    operations = 0.0

    def __init__(self, system: System) -> None:
        import pymetis

        m = system.matrix
        graph = sparse.csr_array((np.ones(len(m.indices)), m.indices.copy(), m.indptr.copy()))
        graph.setdiag(0)
        graph.eliminate_zeros()
        nodes = np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0])
        self._order = (3 * nodes[:, None] + np.arange(3)).ravel()
        permuted = m.tocsr()[self._order][:, self._order].tocsc()
        self._lu = splu(permuted, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(self, loads, outputs=None, *, route="auto"):
        """`outputs @ K^-1 @ loads`. `route` is "auto", "loads" or "outputs" (by reciprocity)."""
        if outputs is not None and (route == "outputs" or (route == "auto" and outputs.shape[0] < loads.shape[1])):
            return self.solve(outputs.T, loads.T, route="loads").T
        loads, blocks = sparse.csc_array(loads), []
        for start in range(0, loads.shape[1], 64):
            fields = loads[:, start : start + 64].toarray()
            fields[self._order] = self._lu.solve(fields[self._order])
            blocks.append(fields if outputs is None else outputs @ fields)
        return np.hstack(blocks)


def prepare(system, method="auto", precision="auto", scheduler=None):
    return Solver(system)

"""An elastic body with walls: factored once, and then solved for any loads."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
import scipy.sparse

from geodinv.arrays import Floats
from geodinv.greens.elements.assembly import stiffness
from geodinv.greens.elements.moduli import Moduli
from geodinv.greens.elements.space import Space
from geodinv.solvers import Solver, System, prepare
from geodinv.solvers.memory import available_memory_bytes, factor_bytes
from geodinv.solvers.reserve import reserving

Method = Literal["auto", "direct", "iterative"]
Sparse: TypeAlias = scipy.sparse.csr_array | scipy.sparse.csc_array


@dataclass(frozen=True, eq=False)
class Body:
    """Loads and readings span all unknowns of `space`; those on the walls are held, not solved for."""

    space: Space
    method: Method = "auto"
    scheduler: str | None = None

    @cached_property
    def moduli(self) -> Moduli:
        return Moduli.of(self.space.mesh)

    @property
    def unknowns(self) -> int:
        return 3 * self.space.free_nodes

    @property
    def wall_points_m(self) -> Floats:
        return self.space.points_m[self.space.free_nodes :]

    @property
    def system(self) -> System:
        return self._parts[0]

    @cached_property
    def solver(self) -> Solver:
        needed = factor_bytes(self.unknowns, self.space.order)
        factors_here = (
            self.method != "iterative" and self.scheduler is None and needed < available_memory_bytes() / 3
        )
        with reserving(needed if factors_here else 0):
            return prepare(self.system, method=self.method, scheduler=self.scheduler)

    def respond(self, loads: Sparse, readings: Sparse | None, walls_m: Floats | None = None) -> Floats:
        """`[row, load]`, or whole fields with no `readings`. `walls_m[unknown, load]` moves the walls."""
        free = self.unknowns
        loads = loads[:free]
        if walls_m is not None:
            loads = loads - self._parts[1] @ scipy.sparse.csr_array(walls_m)
        if readings is None:
            held = np.zeros((3 * len(self.wall_points_m), loads.shape[1])) if walls_m is None else walls_m
            return np.concatenate([self.solver.solve(loads), held])
        response = self.solver.solve(loads, readings[:, :free])
        return response if walls_m is None else response + readings[:, free:] @ walls_m

    @cached_property
    def _parts(self) -> tuple[System, scipy.sparse.bsr_array]:
        """The stiffness among the free nodes, and between them and the walls."""
        inner, outer = stiffness(self.space, self.moduli)
        coarse = self.space.from_vertices() if self.space.order > 1 else None
        return System(inner, self.space.points_m[: self.space.free_nodes], coarse), outer

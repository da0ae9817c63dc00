"""The synthetic problem of the speed and scale benchmarks: the L'Aquila fault in a uniform half-space."""

import os
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from multiprocessing import get_context
from typing import Any

import numpy as np

import geodinv as gi
from common.measure import Cost, measured
from geodinv.arrays import Floats
from geodinv.data import Observations
from geodinv.fault import Patches

FAULT = gi.Fault(
    lon=13.472, lat=42.366, top_depth_km=0.1, strike=136, dip=50, rake=-100, length_km=24, width_km=18
)
_CHECKED_SITES, _CHECKED_PATCHES = 4200, 114


@dataclass(frozen=True)
class Case:
    """The unknowns that `meshed` aims for, patches along strike and down dip, and sites."""

    unknowns: float = 1e5
    grid: tuple[int, int] = (19, 6)
    sites: int = 4200
    order: int = 2
    solver: str = "auto"
    size_factor: float = 1.0

    @cached_property
    def elements(self) -> gi.FiniteElements:
        """The standard grading, with all sizes scaled."""
        settings = {"order": self.order, "size_factor": self.size_factor, "solver": self.solver}
        return gi.FiniteElements(gi.Earth(), FAULT, **settings)

    @cached_property
    def patches(self) -> Patches:
        return self.elements.outline.grid(*(np.linspace(0, 1, count + 1) for count in self.grid))

    @cached_property
    def points(self) -> Floats:
        """On the ground, at random in a square 60 km wide over the fault."""
        offsets = np.random.default_rng(0).uniform(-3e4, 3e4, (self.sites, 2))
        return np.column_stack([self.elements.outline.centre[0, :2] + offsets, np.zeros(self.sites)])

    @cached_property
    def observations(self) -> Observations:
        return Observations.of_vectors(*self.elements.frame.to_geographic(self.points))

    def solve(self) -> Floats:
        """`[row, load]`, from the mesh on, and never from the cache."""
        elements = self.elements
        return elements.body.respond(elements.loads(self.patches), elements.readings(self.observations))

    def error(self, matrix: Floats) -> str:
        """Relative L2 error of each patch against the half-space, at sites over 1 km from the fault.

        A large case is sampled evenly.
        """
        sites = np.flatnonzero(self.elements.outline.distance_m(self.points) > 1e3)[:_CHECKED_SITES]
        some = np.unique(np.linspace(0, len(self.patches) - 1, _CHECKED_PATCHES).round().astype(int))
        rows = Observations.of_vectors(*self.elements.frame.to_geographic(self.points[sites]))
        exact = gi.HalfSpace(gi.Earth(), FAULT).matrix(self.patches[some], rows)
        found = matrix.reshape(self.sites, 3, -1, 2)[np.ix_(sites, range(3), some)].reshape(exact.shape)
        errors = np.linalg.norm(found - exact, axis=(0, 2)) / np.linalg.norm(exact, axis=(0, 2))
        return f"median {np.median(errors):.2%}, worst {errors.max():.2%}"


def meshed(case: Case) -> tuple[Case, Cost]:
    """The case with a size factor that gives its unknowns or up to 6% more, and the cost of its mesh."""
    factor = (case.elements.estimated_unknowns / case.unknowns) ** (1 / 3)
    for _ in range(6):
        trial = replace(case, size_factor=factor)
        with measured() as cost:
            _ = trial.elements.mesh
        ratio = trial.elements.body.unknowns / case.unknowns
        if 1 <= ratio <= 1.06:
            return replace(trial), cost  # A copy, which holds no mesh.
        factor *= (ratio / 1.03) ** (1 / 2.7)
    raise SystemExit(f"no mesh came near {case.unknowns:,.0f} unknowns; try another number")


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process, so that its imports, threads and peak memory are its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def empty_cache() -> Iterator[None]:
    """A cache for the processes of one benchmark, through which they share a mesh."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GEODINV_CACHE"] = folder
        yield

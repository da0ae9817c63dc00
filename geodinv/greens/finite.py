"""Green's functions of a 3D earth, by finite elements."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy.sparse

from geodinv import cache
from geodinv.arguments import checked
from geodinv.arrays import Floats, check_choice
from geodinv.data import Dataset, Insar, Observations
from geodinv.earth import Earth, Material
from geodinv.errors import InputError
from geodinv.fault import Patches
from geodinv.fault.patches import Quadrature
from geodinv.greens import resolution
from geodinv.greens.elements import operators
from geodinv.greens.elements.assembly import engine_name
from geodinv.greens.elements.body import Body, Method, Sparse
from geodinv.greens.elements.space import Space
from geodinv.greens.halfspace import HalfSpace
from geodinv.greens.interface import Greens
from geodinv.greens.layout import Source, frame_of
from geodinv.greens.memory import Columns
from geodinv.greens.near.field import NearField
from geodinv.greens.near.plane import Planes
from geodinv.greens.near.scales import Scales
from geodinv.greens.sites import Sites
from geodinv.greens.store import Store
from geodinv.mesh import Mesh, Plan, Recipe
from geodinv.mesh.own import fitted, ground_of
from geodinv.mesh.recipe import Accuracy, Walls
from geodinv.progress import stage
from geodinv.solvers import METHODS, available_memory_bytes, memory_needed_bytes

if TYPE_CHECKING:
    from geodinv.mesh.cells import Location


@checked
class FiniteElements(Greens):
    """One mesh and one factorisation, built when first needed, for any patches on or near the fault.

    The mesh is graded away from the fault, and is finer where relief or rock would trouble the sites.
    `size_factor` multiplies the element sizes of an `accuracy`, and `order` overrides its order. The
    walls are fixed far away, or held at the half-space's displacements (`walls="okada"`) on a box that is
    `box_km` wide. `mesh` takes the place of the automatic mesh. `scheduler` is the address of a Dask cluster.
    """

    def __init__(
        self,
        earth: Earth,
        fault: Source | Sequence[Source],
        data: Dataset | Sequence[Dataset] = (),
        *,
        accuracy: Accuracy = "standard",
        size_factor: float = 1.0,
        order: int | None = None,
        walls: Walls = "fixed",
        box_km: float | None = None,
        mesh: Mesh | None = None,
        solver: Method = "auto",
        scheduler: str | None = None,
    ) -> None:
        check_choice("solver", solver, METHODS)
        self._has_dem = earth.topography is not None
        if mesh is not None:
            if size_factor != 1 or box_km is not None:
                raise InputError(
                    "size_factor and box_km shape the automatic mesh; remove them, or your own mesh"
                )
            mesh = fitted(mesh, frame_of(fault if isinstance(fault, Sequence) else [fault]))
            earth, order = replace(earth, topography=earth.topography or ground_of(mesh)), order or 2
        super().__init__(earth, fault, data)
        self.recipe = Recipe(
            accuracy=accuracy, size_factor=size_factor, order=order, walls=walls, box_km=box_km
        )
        self._own_mesh, self.solver_method, self.scheduler = mesh, solver, scheduler
        sites = [Sites.of(rows, self.frame).points for rows in self._ground_rows]
        self._sites = np.concatenate([np.zeros((0, 2)), *sites])
        if mesh is not None:
            resolution.check_own_mesh(self.mesh, self.outline, earth)
        if mesh is not None or box_km is not None:
            if walls == "fixed":
                resolution.warn_of_near_walls(self.outline, self._gap_to_walls_m())
            for rows in self._ground_rows:
                self._on_ground(rows)

    @cached_property
    def _plan(self) -> Plan:
        """InSAR covers the ground, so the mesh for it does not depend on its points."""
        plan = Plan(self.earth, self.outline, self.recipe)
        if not len(self._sites):
            return plan
        scattered = not any(isinstance(dataset, Insar) for dataset in self.data) and self._own_mesh is None
        return plan.including(self._sites) if scattered else plan.reaching(self._sites)

    @cached_property
    def mesh(self) -> Mesh:
        """The mesh, with the rock of this earth."""
        if self._own_mesh is not None:
            return replace(self._own_mesh, velocity=self.earth.velocity)
        return replace(self._plan.build(self._check_memory), velocity=self.earth.velocity)

    @cached_property
    def body(self) -> Body:
        """The unknowns and, once solved, the factor."""
        body = Body(Space(self.mesh, self.order), self.solver_method, self.scheduler)
        self._check_memory(body.unknowns)
        return body

    @property
    def order(self) -> int:
        """Of the polynomials in each element."""
        return self.recipe.grading.order

    @property
    def has_own_mesh(self) -> bool:
        return self._own_mesh is not None

    @property
    def unknowns(self) -> int:
        return self.body.unknowns

    @property
    def estimated_unknowns(self) -> int:
        """Known without meshing."""
        return self._plan.unknowns if self._own_mesh is None else self.body.unknowns

    @property
    def engines(self) -> dict[str, str]:
        solved = "body" in vars(self) and "solver" in vars(self.body)
        return {
            "method": "fem",
            "mesh": _gmsh_name() if self._own_mesh is None else "the user's",
            "elements": f"{len(self.mesh.cells)} {self.mesh.shape.name} cells of order {self.order}",
            "assembly": engine_name(),
            "solver": self.body.solver.name if solved else "none: Green's functions from the cache",
        }

    def with_earth(self, earth: Earth) -> Self:
        return self._with(self._under_same_ground(earth), self._plan)

    def refined_for(self, observations: Observations) -> Self:
        if self._own_mesh is not None:
            return self
        plan = self._plan.including(Sites.of(observations, self.frame).points)
        return self if plan is self._plan else self._with(self.earth, plan)

    def flat_mesh(self, level_m: float) -> Mesh:
        """The same cells under level ground of a height."""
        points = self.mesh.points - np.outer(self.mesh.height_m(self.mesh.points[:, :2]), [0, 0, 1])
        return Mesh(self.frame, points + np.array([0, 0, level_m]), self.mesh.cells)

    def alike(self, earth: Earth, segments: Sequence[Source], mesh: Mesh | None) -> Self:
        """The same data and settings for another earth and fault, on a given mesh or a new automatic one."""
        settings: dict[str, Any] = {
            "order": self.order,
            "walls": self.recipe.walls,
            "solver": self.solver_method,
        }
        if mesh is None:
            settings |= {name: getattr(self.recipe, name) for name in ("accuracy", "size_factor", "box_km")}
        return type(self)(earth, segments, self.data, mesh=mesh, scheduler=self.scheduler, **settings)

    def finer(self) -> Self:
        """The same earth on an automatic mesh with distant walls, and a third of the error or less."""
        recipe = Recipe(accuracy="fine" if self.recipe.accuracy == "fine" else "standard")
        plan = replace(self._plan, earth=self.earth, recipe=recipe).reaching(self._sites)
        wanted = self.unknowns * (3 if self.order == 3 else 2)  # A higher order does the rest.
        recipe = replace(recipe, size_factor=min((plan.unknowns / wanted) ** (1 / 2.6), 1.0))
        twin = self._with(self.earth, replace(plan, recipe=recipe))
        twin._own_mesh = None
        return twin

    def _predict(self, patches: Patches, components_m: Floats, observations: Observations) -> Floats:
        return self._respond(patches, self._near_field(observations), components_m)[:, 0]

    def stress_pa(self, patches: Patches, components_m: Floats, points: Floats) -> Floats:
        twin = self._for_stress
        loads = scipy.sparse.csc_array(twin.loads(patches) @ components_m.reshape(-1, 1))
        field = twin.body.respond(loads, None, twin._walls_m(patches, components_m))[:, 0]
        at = twin.mesh.solid.locate(points)
        stress = np.full((len(points), 3, 3), np.nan)
        slipping = patches[np.flatnonzero(components_m.any(axis=1))]
        clear = at.inside & ~resolution.blurs_stress(twin.mesh, twin.order, slipping, points)
        body = twin.body
        stress[clear] = operators.stress_pa(
            body.space, body.moduli, at.cell[clear], at.reference[clear], field
        )
        return stress

    def error_per_slip(self, observations: Observations, moved: Patches | None = None) -> Floats:
        sites = Sites.of(observations, self.frame)
        error = resolution.error_per_slip(
            self.mesh, self._known_earth, moved or self.outline, self._raised(sites)
        )
        return np.where(observations.across, 0.0, error[sites.site_of_row])

    def warn_if_coarse(self, observations: Observations) -> None:
        if len(rows := observations.on_ground):
            points = self._raised(Sites.of(rows, self.frame))
            resolution.warn_of_coarse_ground(self.mesh, self.order, self._known_earth, self.outline, points)

    def readings(self, observations: Observations) -> Sparse:
        """`[row, unknown]` of `body`."""
        return self._near_field(observations).readings

    def loads(self, patches: Patches) -> Sparse:
        """`[unknown, 2 patch + component]` of `body`."""
        with stage("loads"):
            return operators.patch_loads(self.body.space, self.body.moduli, patches, self._ground_m)

    def _solve(self, patches: Patches, observations: Observations) -> Floats:
        def afresh(some: Patches, rows: Observations) -> Floats:
            return self._respond(some, self._near_field(rows)).reshape(len(rows), len(some), 2)

        return self._store.get(patches, observations, afresh)

    def _near_field(self, observations: Observations) -> NearField:
        return NearField(self._planes, self._scales, *self._on_ground(observations))

    @cached_property
    def _planes(self) -> Planes:
        return Planes(self.body)

    @cached_property
    def _scales(self) -> Scales:
        return Scales.around(self.outline, self.earth, self.mesh, self.order, self._ground_m)

    def _raised(self, sites: Sites) -> Floats:
        return np.column_stack([sites.points, self._ground_m(sites.points)])

    @property
    def _known_earth(self) -> Earth:
        """Without a DEM that only copies the user's mesh."""
        return self.earth if self._has_dem else replace(self.earth, topography=None)

    @property
    def _ground_m(self) -> Callable[[Floats], Floats]:
        """The height of the ground that the sites stand on: the DEM, or the top of the user's mesh.

        It holds no reference to the engine, whose factor is then freed as soon as the engine is dropped.
        """
        if self._own_mesh is None:
            return partial(self.earth.ground, self.frame)
        mesh = self.mesh
        return lambda points: mesh.height_m(points[:, :2])

    def _respond(self, patches: Patches, near: NearField, slip_m: Floats | None = None) -> Floats:
        """To each patch and component in turn, or to one slip model."""
        answer = near.response(patches, partial(self.body.respond, readings=near.readings), slip_m)
        if (walls := self._walls_m(patches, slip_m)) is not None:
            no_loads = scipy.sparse.csc_array((self.unknowns, walls.shape[1]))
            answer += self.body.respond(no_loads, near.readings, walls)
        return answer

    def _walls_m(self, patches: Patches, slip_m: Floats | None) -> Floats | None:
        if self.recipe.walls == "fixed":
            return None
        points = self.body.wall_points_m.copy()
        points[:, 2] = np.minimum(points[:, 2] - self.mesh.height_m(points[:, :2]), 0)
        moved = HalfSpace(self.earth, self.segments).displacement_m(patches, points).reshape(points.size, -1)
        return moved if slip_m is None else moved @ slip_m.reshape(-1, 1)

    def buried_quadrature(self, patches: Patches) -> tuple[Quadrature, Material]:
        rule = patches.quadrature_under(partial(self.earth.ground, self.frame), self.outline.extent_m / 48)
        return rule, self.earth.material(self.frame, rule.points)

    def _gap_to_walls_m(self) -> float:
        if self._own_mesh is None:
            return self._plan.half_width_m - float(np.abs(self.outline.corners).max())
        return float(self.outline.distance_m(self._own_mesh.wall_centres).min())

    def _on_ground(self, observations: Observations) -> tuple[Sites, Location]:
        sites = Sites.of(observations, self.frame)
        at = self.mesh.on_ground(sites.points)[1]
        for row in np.flatnonzero(~at.inside[sites.site_of_row])[:1]:
            raise InputError(
                f"the site at lon {observations.lon[row]:.4f}, lat {observations.lat[row]:.4f} lies outside "
                "the mesh; remove it, or make the mesh wider"
            )
        return sites, at

    @cached_property
    def _store(self) -> Store:
        mesh = self._plan.key if self._own_mesh is None else self._own_mesh
        return Store(cache.key(mesh, self.earth, self.outline, self.recipe, self.solver_method))

    @cached_property
    def _for_stress(self) -> Self:
        if self._own_mesh is not None:
            return self
        return self._with(self.earth, replace(self._plan, recipe=replace(self.recipe, for_stress=True)))

    def _with(self, earth: Earth, plan: Plan) -> Self:
        twin = copy.copy(self)
        for solved in ("mesh", "body", "_store", "_for_stress", "_scales", "_planes", "mean_moduli"):
            vars(twin).pop(solved, None)
        twin.earth, twin._plan, twin.recipe = earth, plan, plan.recipe
        twin._columns = Columns(self._ground_rows)
        return twin

    def _check_memory(self, unknowns: int) -> None:
        needed = memory_needed_bytes(unknowns, self.order, self.solver_method)
        if needed > available_memory_bytes():
            raise InputError(
                f"a mesh of about {unknowns:.3g} unknowns needs {needed / 2**30:.1f} GiB of memory, and "
                f"{available_memory_bytes() / 2**30:.1f} GiB is free; "
                "in [mesh], lower accuracy or raise size_factor"
            )


def _gmsh_name() -> str:
    try:
        return f"gmsh {version('gmsh')}"
    except PackageNotFoundError:  # A system package may carry no record for Python.
        return "gmsh"

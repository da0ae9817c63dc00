"""Our mesh and loads, assembled and solved by CalculiX (`ccx`, Debian's calculix-ccx), one load per step."""

import os
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats, Ints
from geodinv.greens.elements.assembly import FORCE_UNIT_N
from geodinv.greens.elements.body import Body
from geodinv.greens.elements.moduli import Moduli

#: The nodes of the element C3D10, each midway between two corners.
_NODES = [(0, 0), (1, 1), (2, 2), (3, 3), (0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]


@dataclass(frozen=True, eq=False)
class Blocky(Body):
    """Quadratic tetrahedra, each of one of eight rocks at random: CalculiX takes one material per element."""

    @cached_property
    def rock(self) -> tuple[Ints, Floats, Floats]:
        """The rock of each cell, and the Young's modulus in Pa and Poisson's ratio of each rock."""
        rng = np.random.default_rng(0)
        which = rng.integers(8, size=len(self.space.nodes))
        return which, np.geomspace(1e10, 1.5e11, 8), rng.uniform(0.15, 0.38, 8)

    @cached_property
    def moduli(self) -> Moduli:
        which, young, poisson = self.rock
        logs = np.log(np.column_stack([young / (2 + 2 * poisson), young / (3 - 6 * poisson)]))
        return Moduli(self.space.mesh.shape, logs[which, None].repeat(4, axis=1))


def respond(body: Blocky, loads: sparse.sparray, readings: sparse.sparray, folder: Path) -> Floats:
    """`[row, load]`, as `body.respond` gives it."""
    read = np.unique(readings.nonzero()[1] // 3)
    (folder / "job.inp").write_text("\n".join([*_model(body, read), *_steps(loads[: body.unknowns]), ""]))
    threads = {"OMP_NUM_THREADS": str(os.cpu_count())}
    run = subprocess.run(["ccx", "job"], cwd=folder, env=threads | os.environ, capture_output=True, text=True)
    if run.returncode or "*ERROR" in run.stdout:
        raise RuntimeError(f"ccx failed: {run.stdout[-2000:]}{run.stderr}")
    lines = [line.split() for line in (folder / "job.dat").read_text().splitlines()]
    table = np.array([line for line in lines if len(line) == 4 and line[0].isdigit()], dtype=float)
    fields = np.zeros((len(body.space.points_m), 3, loads.shape[1]))
    for step, part in enumerate(table.reshape(loads.shape[1], len(read), 4)):
        fields[part[:, 0].astype(int) - 1, :, step] = part[:, 1:]
    return readings @ fields.reshape(-1, loads.shape[1])


def _model(body: Blocky, read: Ints) -> Iterator[str]:
    space, (which, young, poisson) = body.space, body.rock
    corners, lattice = np.array(space.mesh.shape.corners), space.mesh.shape.lattice(2).tolist()
    local = [lattice.index((corners[a] + corners[b]).tolist()) for a, b in _NODES]
    yield "*NODE"
    yield from (f"{node},{x:.12e},{y:.12e},{z:.12e}" for node, (x, y, z) in enumerate(space.points_m, 1))
    for rock in np.unique(which):
        yield f"*ELEMENT,TYPE=C3D10,ELSET=E{rock}"
        for cell in np.flatnonzero(which == rock):
            yield ",".join(map(str, [cell + 1, *space.nodes[cell, local] + 1]))
        yield f"*MATERIAL,NAME=M{rock}\n*ELASTIC\n{young[rock]:.12e},{poisson[rock]:.12e}"
        yield f"*SOLID SECTION,ELSET=E{rock},MATERIAL=M{rock}"
    yield "*NSET,NSET=READ"
    yield from (f"{node + 1}," for node in read)
    yield "*BOUNDARY"
    yield from (f"{node + 1},1,3" for node in range(space.free_nodes, len(space.points_m)))


def _steps(loads: sparse.sparray) -> Iterator[str]:
    for forces in FORCE_UNIT_N * loads.toarray().T:
        yield "*STEP\n*STATIC\n*CLOAD,OP=NEW"
        yield from (f"{at // 3 + 1},{at % 3 + 1},{forces[at]:.12e}" for at in np.flatnonzero(forces))
        yield "*NODE PRINT,NSET=READ\nU\n*END STEP"

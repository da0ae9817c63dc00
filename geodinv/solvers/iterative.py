"""Conjugate gradients on blocks of loads, for meshes too large to factor."""

import numpy as np
from scipy import sparse

from geodinv.arrays import Floats
from geodinv.errors import SolverError
from geodinv.progress import stage
from geodinv.solvers.multigrid import Multigrid, Product
from geodinv.solvers.system import NOT_DEFINITE, System

#: Loads that share one search space.
WIDTH = 16
MOST_ITERATIONS = 500
_TOLERANCE = {"auto": 1e-6, "double": 1e-10}


def bytes_to_iterate(system: System) -> int:
    """Memory for the matrix by rows in both precisions, the coarse levels, and the vectors of a block."""
    return 24 * system.matrix.nnz + 80 * WIDTH * system.unknowns


class Iterative:
    """Stops when each load's error, in the energy norm as multigrid estimates it, is under the tolerance."""

    name = "block conjugate gradients with multigrid"

    def __init__(self, system: System, precision: str) -> None:
        with stage("preparing multigrid"):
            self._multigrid = Multigrid(system)
        self._matrix = Product(system.matrix, np.float64)
        self._tolerance = _TOLERANCE[precision]
        self.operations = 0.0
        #: Of the latest block.
        self.iterations = 0

    def solve(self, loads: sparse.csc_array, outputs: sparse.csr_array | None, expected: int = 0) -> Floats:
        """`outputs @ matrix^-1 @ loads`, at the same cost however many loads are `expected`."""
        blocks = (self._fields(loads[:, at : at + WIDTH]) for at in range(0, loads.shape[1], WIDTH))
        return np.hstack([fields if outputs is None else outputs @ fields for fields in blocks])

    def _fields(self, loads: sparse.csc_array) -> Floats:
        residual = loads.toarray(order="C")
        fields = np.zeros_like(residual)
        guess = self._multigrid @ residual
        energy = _dots(residual, guess)
        directions: Floats = np.zeros((len(residual), 0))
        forces = directions
        error = 1.0
        for iteration in range(MOST_ITERATIONS):
            self.iterations = iteration + 1
            guess -= directions @ (forces.T @ guess)
            directions, forces = _conjugate(guess, self._matrix @ guess)
            lengths = directions.T @ residual
            fields += directions @ lengths
            residual -= forces @ lengths
            guess = self._multigrid @ residual
            self.operations += loads.shape[1] * (self._multigrid.operations + 2 * self._matrix.entries)
            if (error := _error(residual, guess, energy)) < self._tolerance:
                # The updated residual can drift from the true one, which alone is believed.
                residual = loads.toarray(order="C") - self._matrix @ fields
                guess = self._multigrid @ residual
                if (error := _error(residual, guess, energy)) < self._tolerance:
                    return fields
        raise SolverError(
            f"conjugate gradients did not converge: the error is {error:.1e} after {MOST_ITERATIONS} "
            f"iterations, and {self._tolerance:.0e} is needed; use a mesh small enough to factor, or check "
            "for a Poisson's ratio near 0.5 and for flat elements"
        )


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("uk,uk->k", first, second)


def _error(residual: Floats, guess: Floats, energy: Floats) -> float:
    return float(np.sqrt(np.abs(_dots(residual, guess) / energy).max()))


def _conjugate(directions: Floats, forces: Floats) -> tuple[Floats, Floats]:
    """Directions made orthonormal in energy, without those that repeat others, and their forces."""
    energies = directions.T @ forces
    if not (np.isfinite(energies).all() and (energies.diagonal() >= 0).all()):
        raise SolverError(NOT_DEFINITE)
    scale = np.where(energies.diagonal() > 0, energies.diagonal(), np.inf) ** -0.5
    values, vectors = np.linalg.eigh(scale[:, None] * energies * scale)
    if values[0] < -1e-6:
        raise SolverError(NOT_DEFINITE)
    kept = values > 1e-10
    basis = scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    return directions @ basis, forces @ basis

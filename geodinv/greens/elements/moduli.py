"""The elastic moduli within each cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geodinv.arrays import Floats, Ints
from geodinv.mesh import Mesh
from geodinv.mesh.shapes import Shape

_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class Moduli:
    """The logarithms of the shear and bulk moduli in Pa, linear in each cell: `logs[cell, corner, which]`.

    A fit in logarithms follows a gradient, stays positive, and puts a cell that straddles a contrast
    between the stiff and soft bounds of Voigt and Reuss.
    """

    shape: Shape
    logs: Floats

    @classmethod
    def of(cls, mesh: Mesh) -> Moduli:
        """The least-squares fit to the rock throughout each cell."""
        reference, weights = mesh.shape.samples()
        linear = mesh.shape.values(1, reference)
        fit = np.linalg.solve(linear.T * weights @ linear, linear.T * weights)
        parts = []
        for cell in np.array_split(np.arange(len(mesh.cells)), -(-len(mesh.cells) // _BLOCK)):
            rock = mesh.rock_in(cell, reference)
            shear = rock.shear_modulus_pa
            samples = np.log(np.stack([shear, rock.lame_pa + 2 / 3 * shear], axis=-1))
            parts.append(fit @ samples)
        return cls(mesh.shape, np.concatenate(parts))

    def at(self, cell: Ints, reference: Floats) -> tuple[Floats, Floats]:
        """λ and μ in Pa, at one point of each given cell."""
        return _lame(np.einsum("pc,pck->pk", self.shape.values(1, reference), self.logs[cell]))

    def throughout(self, cell: Ints | slice, reference: Floats) -> tuple[Floats, Floats]:
        """λ and μ in Pa, `[cell, point]`, at the same points of every given cell."""
        return _lame(self.shape.values(1, reference) @ self.logs[cell])


def _lame(logs: Floats) -> tuple[Floats, Floats]:
    shear, bulk = np.exp(logs[..., 0]), np.exp(logs[..., 1])
    return bulk - 2 / 3 * shear, shear

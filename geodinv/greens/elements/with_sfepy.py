"""Each cell's basis in space and its volume, from SfePy's mapping of straight and curved cells."""

import numpy as np
from sfepy.discrete import PolySpace
from sfepy.discrete.fem.geometry_element import GeometryElement
from sfepy.discrete.fem.mappings import FEMapping

from geodinv.arrays import Floats, Ints
from geodinv.greens.elements.space import Space
from geodinv.mesh.shapes import Shape


class Lagrange(PolySpace):
    """The Lagrange basis in our order of nodes. SfePy's own classes of it take half a second to load."""

    def __init__(self, shape: Shape, order: int) -> None:
        super().__init__("lagrange", GeometryElement(f"3_{len(shape.corners)}"), order)
        self.shape, self.n_nod = shape, len(shape.lattice(order))

    def _eval_basis(self, coors: Floats, diff: int = 0, **_: object) -> Floats:
        return (
            self.shape.gradients(self.order, coors) if diff else self.shape.values(self.order, coors)[:, None]
        )


def sfepy_mapping(space: Space, cells: Ints, reference: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """An `Engine`: gradients `[cell, point, xyz, node]`, and volumes."""
    shape, solid = space.mesh.shape, space.mesh.solid
    points = solid.nodes[cells].reshape(-1, 3)
    connectivity = np.arange(len(points), dtype=np.int32).reshape(len(cells), -1)
    mapping = FEMapping(points, connectivity, poly_space=Lagrange(shape, solid.order))
    mapped = mapping.get_mapping(reference, weights, poly_space=Lagrange(shape, space.order))
    return mapped.bfg, mapped.det[:, :, 0, 0]

"""The basis of each cell in space, from SfePy's Lagrange elements and its mapping of curved cells."""

from functools import cache

import numpy as np
from sfepy.discrete import PolySpace
from sfepy.discrete.fem.geometry_element import GeometryElement
from sfepy.discrete.fem.mappings import FEMapping

from geodinv.arrays import Floats, Ints
from geodinv.greens.elements.space import Space
from geodinv.mesh.shapes import Shape


def sfepy_mapping(space: Space, cells: Ints, reference: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """An `Engine`: gradients `[cell, point, xyz, node]` in our order of nodes, and volumes."""
    shape, solid = space.mesh.shape, space.mesh.solid
    (geometry, geometry_node), (field, node) = basis(shape, solid.order), basis(shape, space.order)
    points = solid.nodes[cells][:, np.argsort(geometry_node)]
    connectivity = np.arange(points.size // 3, dtype=np.int32).reshape(len(cells), -1)
    mapping = FEMapping(points.reshape(-1, 3), connectivity, poly_space=geometry)
    mapped = mapping.get_mapping(np.ascontiguousarray(reference), weights, poly_space=field)
    return np.take(mapped.bfg, node, axis=3), mapped.det[:, :, 0, 0]


@cache
def basis(shape: Shape, order: int) -> tuple[PolySpace, Ints]:
    """SfePy's polynomials, and its number for each of our nodes."""
    polynomials = PolySpace.any_from_args(None, GeometryElement(f"3_{len(shape.corners)}"), order)
    theirs = np.rint(order * polynomials.node_coors)
    return polynomials, (shape.lattice(order)[:, None] == theirs).all(axis=2).argmax(axis=1)

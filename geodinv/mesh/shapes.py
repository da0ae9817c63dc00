"""Reference cells, and Lagrange polynomials of any order on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import permutations, product

import numpy as np

from geodinv.arrays import Floats, Ints


@dataclass(frozen=True)
class Shape:
    """A unit simplex or cube. Corners are in the order of VTK; those of a face run around it."""

    name: str
    corners: tuple[tuple[int, ...], ...]
    faces: tuple[tuple[int, ...], ...]

    @property
    def dimension(self) -> int:
        return len(self.corners[0])

    @property
    def is_simplex(self) -> bool:
        return len(self.corners) == self.dimension + 1

    @property
    def centre(self) -> Floats:
        return np.mean(self.corners, axis=0)

    def lattice(self, order: int) -> Ints:
        """The nodes of an element, times its order, corners first. They are also its monomials' exponents."""
        return _lattice(self, order)

    def order_of(self, nodes: int) -> int:
        """The order of the element that has so many nodes, or 0 if none up to 3 has."""
        return next((order for order in (1, 2, 3) if len(self.lattice(order)) == nodes), 0)

    def corner_shares(self, order: int) -> Floats:
        """`[node, corner]`: the nodes of an element as weighted means of its corners."""
        return np.rint(self.values(1, self.lattice(order) / order) * order**3) / order**3

    def values(self, order: int, reference: Floats) -> Floats:
        """`[point, node]`: the basis at reference points."""
        return _monomials(self.lattice(order), reference) @ _coefficients(self, order)

    def gradients(self, order: int, reference: Floats) -> Floats:
        """`[point, axis, node]`: derivatives along the reference axes."""
        products = _monomials(self.lattice(order), reference) @ _derivatives(self, order)
        return products.reshape(len(reference), self.dimension, len(self.lattice(order)))

    def depth_inside(self, reference: Floats) -> Floats:
        """`[point, face]`: how far points lie inside each face, as a fraction of the cell."""
        return reference @ self._face_planes[1:] + self._face_planes[0]

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        """Points and positive weights, exact for polynomials of a degree (along each axis, in a cube)."""
        if self == TETRAHEDRON and degree <= 5:
            orbits = _TETRAHEDRON_RULES[2 if degree <= 2 else 5]
            rows = [
                (*at[1:], weight) for shares, weight in orbits for at in sorted(set(permutations(shares)))
            ]
            return np.array(rows)[:, :3], np.array(rows)[:, 3]
        return _product_rule(self, degree)

    def samples(self) -> tuple[Floats, Floats]:
        """Some 60 weighted points through the cell, which are the same in any order of its corners."""
        if not self.is_simplex:
            return self.quadrature(7)
        points = (self.lattice(5) + 0.5) / (5 + 0.5 * len(self.corners))
        return points, np.ones(len(points))

    @cached_property
    def _face_planes(self) -> Floats:
        off_face = [[corner not in face for face in self.faces] for corner in range(len(self.corners))]
        affine = np.column_stack([np.ones(len(self.corners)), self.corners])
        return np.linalg.lstsq(affine, np.array(off_face, dtype=float))[0].round(12)


TRIANGLE = Shape("triangle", ((0, 0), (1, 0), (0, 1)), ((1, 2), (2, 0), (0, 1)))
QUADRILATERAL = Shape("quad", ((0, 0), (1, 0), (1, 1), (0, 1)), ((0, 1), (1, 2), (2, 3), (3, 0)))
TETRAHEDRON = Shape(
    "tetra", ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)), ((1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1))
)
HEXAHEDRON = Shape(
    "hexahedron",
    tuple((*corner, level) for level in (0, 1) for corner in QUADRILATERAL.corners),
    ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
)

# Symmetric rules of 4 and 14 points, by degree: barycentric coordinates, in every order, and their weight.
_TETRAHEDRON_RULES = {
    2: [((0.1381966011250105,) * 3 + (0.5854101966249685,), 1 / 24)],
    5: [
        ((0.3108859192633006,) * 3 + (0.0673422422100982,), 0.01878132095300264),
        ((0.0927352503108912,) * 3 + (0.7217942490673264,), 0.01224884051939366),
        ((0.0455037041256496,) * 2 + (0.4544962958743504,) * 2, 0.007091003462846911),
    ],
}


@cache
def _lattice(shape: Shape, order: int) -> Ints:
    corners = [tuple(order * step for step in corner) for corner in shape.corners]
    nodes = product(range(order + 1), repeat=shape.dimension)
    others = [node for node in nodes if node not in corners and (sum(node) <= order or not shape.is_simplex)]
    return np.array(corners + others)


def _monomials(exponents: Ints, reference: Floats) -> Floats:
    powers = np.ones((exponents.max() + 1, *reference.T.shape))
    for power in range(1, len(powers)):
        np.multiply(powers[power - 1], reference.T, out=powers[power])
    terms = powers[exponents[:, 0], 0]
    for axis in range(1, exponents.shape[1]):
        terms *= powers[exponents[:, axis], axis]
    return terms.T


@cache
def _derivatives(shape: Shape, order: int) -> Floats:
    """`[monomial, axis and node]`: the coefficients of the derivatives of the basis."""
    exponents = shape.lattice(order)
    lowered = [
        (exponents[:, None] == exponents - step).all(axis=2) * (exponents @ step)
        for step in np.eye(shape.dimension, dtype=int)
    ]
    return np.hstack([lowering @ _coefficients(shape, order) for lowering in lowered])


@cache
def _coefficients(shape: Shape, order: int) -> Floats:
    return np.linalg.inv(_monomials(shape.lattice(order), shape.lattice(order) / order))


@cache
def _product_rule(shape: Shape, degree: int) -> tuple[Floats, Floats]:
    """Gauss's product rule; on a simplex, Stroud's collapse of it with the Jacobian in Jacobi weights."""
    from scipy.special import roots_jacobi

    powers = range(shape.dimension - 1, -1, -1) if shape.is_simplex else [0] * shape.dimension
    rules = [roots_jacobi(degree // 2 + 1, power, 0) for power in powers]
    points = (np.array(list(product(*(nodes for nodes, _ in rules)))) + 1) / 2
    scaled = (weights / 2 ** (power + 1) for (_, weights), power in zip(rules, powers, strict=True))
    if shape.is_simplex:
        points[:, 1:] *= np.cumprod(1 - points[:, :-1], axis=1)
    return points, np.prod(list(product(*scaled)), axis=1)

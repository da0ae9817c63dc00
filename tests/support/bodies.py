"""Small elastic bodies for the tests of the solvers, assembled apart from the package."""

from itertools import combinations, permutations

import numpy as np
from scipy import sparse

from geodinv.solvers import System

EDGES = np.array(list(combinations(range(4), 2)))


def cube(cells, seed=0, contrast=10.0, moduli=None):
    """A unit cube of quadratic tetrahedra held at its base, of random rigidity or `moduli(centres)`."""
    rng = np.random.default_rng(seed)
    index = np.arange((cells + 1) ** 3).reshape(3 * [cells + 1])
    points = np.argwhere(index >= 0) / cells
    paths = [np.cumsum([0, *steps]) for steps in permutations(np.array(index.strides) // index.itemsize)]
    tetrahedra = (index[:-1, :-1, :-1].reshape(-1, 1, 1) + np.array(paths)).reshape(-1, 4)
    points[:, :2] += rng.uniform(-0.1, 0.1, (len(points), 2)) / cells
    shear = moduli(points[tetrahedra].mean(axis=1)) if moduli else contrast ** rng.random(len(tetrahedra))
    return body(points, tetrahedra, shear, 0.25, lambda nodes: nodes[:, 2] > 0)


def body(points, tetrahedra, shear, poisson, is_free):
    edges, edge = np.unique(np.sort(tetrahedra[:, EDGES]).reshape(-1, 2), axis=0, return_inverse=True)
    vertices = sparse.eye_array(len(points), format="csr")
    coarse = sparse.vstack([vertices, (vertices[edges[:, 0]] + vertices[edges[:, 1]]) / 2], format="csr")
    cells = np.hstack([tetrahedra, len(points) + edge.reshape(-1, 6)])
    unknowns = (3 * cells[:, :, None] + np.arange(3)).reshape(-1, 30).astype(np.int32)
    values = shear[:, None, None] * _stiffness(points[tetrahedra], 2 * poisson / (1 - 2 * poisson))
    matrix = sparse.csr_array((values.ravel(), (unknowns.repeat(30), np.tile(unknowns, 30).ravel())))
    free = is_free(coarse @ points)
    matrix = matrix[free.repeat(3)][:, free.repeat(3)].tobsr((3, 3))
    return System(matrix, (coarse @ points)[free], coarse[free][:, free[: len(points)]])


def _stiffness(corners, lame):
    affine = np.concatenate([np.ones((len(corners), 4, 1)), corners], axis=2)
    slopes = np.linalg.inv(affine)[:, 1:].transpose(0, 2, 1)
    rule = (5 - 5**0.5) / 20 + np.eye(4) / 5**0.5
    shape = np.zeros((4, 10, 4))
    shape[:, range(4), range(4)] = 4 * rule - 1
    for node, (a, b) in enumerate(EDGES, 4):
        shape[:, node, a], shape[:, node, b] = 4 * rule[:, b], 4 * rule[:, a]
    gradient = np.einsum("qnv,evx->eqnx", shape, slopes).reshape(-1, 4, 30)
    pairs = (gradient.transpose(0, 2, 1) @ gradient).reshape(-1, 10, 3, 10, 3)
    trace = np.einsum("eaxbx,ij->eaibj", pairs, np.eye(3))
    stiffness = lame * pairs + pairs.transpose(0, 1, 4, 3, 2) + trace
    return stiffness.reshape(-1, 30, 30) * np.abs(np.linalg.det(affine))[:, None, None] / 24


def scattered(system, count, seed=0):
    """`count` loads, each on the unknowns of one node and its neighbours."""
    rng = np.random.default_rng(seed)
    loads = system.matrix.tocsr()[rng.integers(system.unknowns, size=count)]
    loads.data = rng.normal(size=loads.nnz)
    return loads.T

"""Polynomials of degree 4 on the Gauss-Lobatto-Legendre nodes of -1..1, and on a row of elements."""

import numpy as np
from numpy.polynomial import legendre

from geodinv.arrays import Floats

NODES = np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])
WEIGHTS = np.array([9, 49, 64, 49, 9]) / 90
#: `[node, degree]`: the Legendre polynomials.
MODES = legendre.legvander(NODES, 4)
#: `DERIVATIVE @ values` is the slope at the nodes.
DERIVATIVE = legendre.legval(NODES, legendre.legder(np.linalg.inv(MODES))).T


def nodes_of(faces: Floats) -> Floats:
    """The nodes of the elements between some faces, each once: element e has nodes 4e to 4e + 4."""
    return np.append(faces[:-1, None] + np.diff(faces)[:, None] * (NODES[:4] + 1) / 2, faces[-1])


def by_element(values: Floats, axis: int) -> Floats:
    """An axis of nodes as two, of elements and of their five nodes."""
    count = values.shape[axis] // 4
    return np.take(values, 4 * np.arange(count)[:, None] + np.arange(5), axis=axis)


def assembled(values: Floats, axis: int) -> Floats:
    """The transpose of `by_element`: the elements are on `axis`, and shared nodes are summed.

    >>> assembled(np.ones((2, 5)), 0).tolist()
    [1.0, 1.0, 1.0, 1.0, 2.0, 1.0, 1.0, 1.0, 1.0]
    """
    parts = np.moveaxis(values, (axis, axis + 1), (0, 1))
    total = np.zeros((4 * len(parts) + 1, *parts.shape[2:]), parts.dtype)
    total[:-1] = parts[:, :4].reshape(total[:-1].shape)
    total[4::4] += parts[:, 4]
    return np.moveaxis(total, 0, axis)

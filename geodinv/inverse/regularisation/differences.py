"""Derivatives of slip on any patches, by finite volumes.

Patches may be unequal, triangular, or on a curved surface, and need not meet corner to corner. Lengths are in
km. Slip is zero on buried edges of the fault, and has no gradient across an edge at the ground.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.spatial import KDTree

from geodinv.arrays import Bools, Floats, Ints, unit
from geodinv.fault import Patches

#: Given the middles (m), outward directions and patches of edges, says which lie at the ground.
AtGround = Callable[[Floats, Floats, Ints], Bools]


class _Edges(NamedTuple):
    patch: Ints
    middle: Floats
    tangent: Floats
    outward: Floats
    length: Floats
    height: Floats  # From the centre of the patch.


class _Contacts(NamedTuple):
    first: Ints
    second: Ints
    length: Floats
    gap: Floats

    def select(self, keep: Bools) -> "_Contacts":
        return _Contacts(self.first[keep], self.second[keep], self.length[keep], self.gap[keep])


class Differences:
    """The Laplacian and the gradient, scaled so that their squared norms are integrals over the fault.

    Patches of different segments are neighbours where they touch and their `slip_direction`s agree. Those
    `in_air` take no part, and an edge that faces one is at the ground.
    """

    def __init__(
        self, patches: Patches, slip_direction: Floats, at_ground: AtGround, in_air: Bools | None = None
    ) -> None:
        self._area = patches.area_m2 / 1e6
        edges = _edges(patches)
        contacts, bare = _contacts(patches, edges, slip_direction)
        buried = np.ones(len(edges.patch), dtype=bool) if in_air is None else ~in_air[edges.patch]
        contacts = contacts.select(buried[contacts.first] & buried[contacts.second])
        rim = np.flatnonzero(buried & (bare > 0))
        free = at_ground(1e3 * edges.middle[rim], edges.outward[rim], edges.patch[rim])

        # A face is one side of a contact, or a stretch of the rim.
        pairs = 2 * len(contacts.first)
        edge = np.concatenate([contacts.first, contacts.second, rim])
        own, other = edges.patch[edge], edges.patch[np.concatenate([contacts.second, contacts.first])]
        across = edges.height[contacts.first] + edges.height[contacts.second] + contacts.gap
        self._across = np.concatenate([across, across, edges.height[rim]])
        self._length = np.concatenate([contacts.length, contacts.length, bare[rim]])
        self._share = np.where(np.arange(len(edge)) < pairs, 0.5, 1.0)
        centre, tangent = patches.centre / 1e3, edges.tangent[edge]
        sideways = np.zeros(len(edge))
        sideways[:pairs] = ((centre[other] - centre[own[:pairs]]) * tangent[:pairs]).sum(axis=1)

        shape, faces = (len(edge), len(patches)), np.arange(len(edge))
        self._own = csr_array((np.ones(len(edge)), (faces, own)), shape)
        beyond = csr_array((np.ones(pairs), (faces[:pairs], other)), shape)
        step = beyond - diags_array(np.concatenate([np.ones(pairs), ~free])) @ self._own

        # Where the line between two centres is oblique to their edge, part of the step is due to the slope
        # along the edge. Without taking it out, a uniform gradient would count as rough.
        offset = self._across[:, None] * edges.outward[edge] + sideways[:, None] * tangent
        slope = _fitted_slopes(offset, self._length, own, patches.normal)
        either = (self._own + beyond) / 2
        oblique = sum(
            diags_array(sideways * tangent[:, axis]) @ either @ self._own.T @ diags_array(slope[:, axis])
            for axis in range(3)
        )
        self._normal_slope = diags_array(1 / self._across) @ (step - oblique @ step)

    @property
    def laplacian(self) -> csr_array:
        """D with ‖D s‖² ≈ ∫ (∇²s)² dA."""
        return diags_array(self._area**-0.5) @ self._own.T @ diags_array(self._length) @ self._normal_slope

    @property
    def gradient(self) -> csr_array:
        """D with ‖D s‖² ≈ ∫ |∇s|² dA: first differences."""
        return diags_array(np.sqrt(self._share * self._length * self._across)) @ self._normal_slope


def _fitted_slopes(offset: Floats, length: Floats, patch: Ints, normal: Floats) -> Floats:
    """For each face, what its step adds to the least-squares gradient of its patch."""
    weighted = offset * (length / np.linalg.norm(offset, axis=1) ** 2)[:, None]
    moments = normal[:, :, None] * normal[:, None, :]
    np.add.at(moments, patch, weighted[:, :, None] * offset[:, None, :])
    return np.einsum("fxy,fy->fx", np.linalg.pinv(moments, hermitian=True)[patch], weighted)


def _edges(patches: Patches) -> _Edges:
    corners = patches.corners / 1e3
    sides = np.roll(corners, -1, axis=1) - corners
    patch, corner = np.nonzero(np.linalg.norm(sides, axis=2) > 1e-7)
    side = sides[patch, corner]
    middle, outward = corners[patch, corner] + side / 2, unit(np.cross(patches.normal[patch], side))
    height = np.abs(((middle - patches.centre[patch] / 1e3) * outward).sum(axis=1))
    return _Edges(patch, middle, unit(side), outward, np.linalg.norm(side, axis=1), height)


def _contacts(patches: Patches, edges: _Edges, slip_direction: Floats) -> tuple[_Contacts, Floats]:
    """Pairs of edges that face each other, and the length of each edge that faces none."""
    near = _facing(patches, edges, slip_direction)
    bare, kept = edges.length.copy(), np.zeros(len(near.first))
    # Closest first, so that an edge looks across a gap only where nothing touches it.
    for pair in np.argsort(near.gap, kind="stable"):
        a, b = near.first[pair], near.second[pair]
        shared = min(near.length[pair], bare[a], bare[b])
        if shared > 0.02 * min(edges.length[a], edges.length[b]):
            kept[pair] = shared
            bare[[a, b]] -= shared
    bare[bare < 0.1 * edges.length] = 0
    return near._replace(length=kept).select(kept > 0), bare


def _facing(patches: Patches, edges: _Edges, slip_direction: Floats) -> _Contacts:
    """Nearly parallel edges that overlap, at less than half a patch from each other."""
    lists = KDTree(edges.middle).query_ball_point(edges.middle, edges.length + edges.height)
    a, b = np.repeat(np.arange(len(lists)), [len(near) for near in lists]), np.concatenate(lists)
    longer = (edges.length[a] > edges.length[b]) | ((edges.length[a] == edges.length[b]) & (a < b))
    opposed = (edges.outward[a] * edges.outward[b]).sum(axis=1) < 0
    parallel = np.abs((edges.tangent[a] * edges.tangent[b]).sum(axis=1))
    keep = longer & opposed & (parallel > 0.85) & (edges.patch[a] != edges.patch[b])
    a, b, parallel = a[keep], b[keep], parallel[keep]

    apart = edges.middle[b] - edges.middle[a]
    along = (apart * edges.tangent[a]).sum(axis=1)
    gap = np.linalg.norm(apart - along[:, None] * edges.tangent[a], axis=1)
    half, other_half = edges.length[a] / 2, parallel * edges.length[b] / 2
    overlap = np.minimum(half, along + other_half) - np.maximum(-half, along - other_half)
    i, j = edges.patch[a], edges.patch[b]
    alike = (patches.normal[i] * patches.normal[j]).sum(axis=1) * (slip_direction[i] * slip_direction[j]).sum(
        1
    )
    joined = (patches.segment[i] == patches.segment[j]) | (alike > 0.5)
    keep = joined & (overlap > 0) & (gap < np.minimum(edges.height[a], edges.height[b]))
    return _Contacts(a[keep], b[keep], overlap[keep], gap[keep])

"""The response of a mesh to slip, exact up to the trace.

Far from a piece of fault, its equivalent body forces give the answer. Near it they smear the jump, so there
the answer is that of its blurred slip, whose jump is carried exactly, plus that of the sharp remainder in a
half-space. Each pair of a site and a piece passes smoothly from one to the other.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.spatial import KDTree

from geodinv.arrays import Floats, Ints
from geodinv.fault import Patches
from geodinv.fault.patches import nearest_on_polygon
from geodinv.greens.elements import operators
from geodinv.greens.elements.body import Body, Sparse
from geodinv.greens.near import remainder
from geodinv.greens.near.blur import blurred
from geodinv.greens.near.jump import Jump
from geodinv.greens.near.scales import Scales
from geodinv.greens.near.tiles import tiles
from geodinv.greens.sites import Sites
from geodinv.mesh.cells import Location
from geodinv.progress import stage

#: The side of a piece, in widths of the blur.
_PIECE = 3.0
#: A site nearer than this to a plane lies on it, and gets the mean of four points around it.
ON_PLANE_M = 1e-3
_AROUND_M = np.array([[3, 4, 0], [-3, -4, 0], [3, -4, 0], [-3, 4, 0]]) / 100
_PIECES_AT_ONCE = 256

#: Gives `[row, load]` for loads `[unknown, load]`.
Respond = Callable[[Sparse], Floats]


class _Part(NamedTuple):
    """Some pieces, their loads with the jump carried, and what the near method needs for each pair."""

    pieces: Ints
    loads: scipy.sparse.csc_array
    site: Ints
    column: Ints
    weight: Floats
    local: Floats


@dataclass(frozen=True, eq=False)
class NearField:
    """The `sites` on a body, which lie `at` its ground."""

    body: Body
    scales: Scales
    sites: Sites
    at: Location

    @cached_property
    def readings(self) -> Sparse:
        """`[row, unknown]`."""
        site = self.sites.site_of_row
        return operators.readings(self.body.space, self.at.cell[site], self.at.reference[site], self.sites.direction)

    @cached_property
    def points(self) -> Floats:
        """The sites on the true ground."""
        return np.column_stack([self.sites.points, self.scales.ground_m(self.sites.points)])

    def response(self, patches: Patches, respond: Respond, slip_m: Floats | None = None) -> Floats:
        """`[row, 2 patch + component]`, or `[row, 1]` for one slip model `[patch, component]`."""
        pieces, patch = patches.refined(lambda at: _PIECE * self.scales.width_m(at))
        with stage("loads"):
            smeared = operators.patch_loads(self.body.space, self.body.moduli, pieces, self.scales.ground_m)
        # What each of a piece's two columns counts for, in which column of the answer.
        column = (2 * patch[:, None] + np.arange(2)).ravel()
        share, target = (np.ones(len(column)), column) if slip_m is None else (slip_m.ravel()[column], 0 * column)
        gather = scipy.sparse.csr_array((share, target, np.arange(len(column) + 1)))
        answer = respond(smeared @ gather)
        slipping = np.flatnonzero(share.reshape(-1, 2).any(axis=1))
        for part in _joined(self._parts(pieces[slipping])):
            own = (2 * slipping[part.pieces, None] + np.arange(2)).ravel()
            loads, local, into = part.loads - smeared[:, own], part.local, target[own].reshape(-1, 2)
            if slip_m is not None:
                merge = scipy.sparse.csr_array((share[own], np.arange(len(own)) // 2, np.arange(len(own) + 1)))
                loads, into = loads @ merge, into[:, :1]
                local = local @ share[own].reshape(-1, 2, 1)[part.column]
            pairs = self._rows_of_site[part.site].tocoo()
            pair, row = pairs.coords
            change = respond(loads).reshape(len(answer), len(part.pieces), -1)[row, part.column[pair]]
            change += np.einsum("px,pxk->pk", self.sites.direction[row], local[pair])
            np.add.at(answer, (row[:, None], into[part.column[pair]]), part.weight[pair, None] * change)
        return answer

    def _pairs(self, pieces: Patches) -> tuple[Ints, Ints, Floats]:
        """The pieces and sites that are near each other, and the weight of the near method for each pair."""
        centre = pieces.corners.mean(axis=1)
        width = self.scales.width_m(centre)
        radius = np.linalg.norm(pieces.corners - centre[:, None], axis=2).max(axis=1)
        found = self._tree.query_ball_point(centre, radius + self.scales.reach * width)
        piece = np.repeat(np.arange(len(pieces)), [len(sites) for sites in found])
        site = np.fromiter(chain.from_iterable(found), dtype=int, count=len(piece))
        gap = self.points[site] - nearest_on_polygon(pieces.corners[piece], pieces.normal[piece], self.points[site])
        weight = self.scales.weight(np.linalg.norm(gap, axis=1) / width[piece])
        return piece[weight > 0], site[weight > 0], weight[weight > 0]

    def _parts(self, pieces: Patches) -> Iterator[_Part]:
        piece, site, weight = self._pairs(pieces)
        near = np.unique(piece)
        if not len(near):
            return
        blobs = blurred(pieces[near], self.scales.ground_m, self.scales.width_m)
        blobs = blobs._replace(piece=near[blobs.piece])
        buried = np.unique(blobs.piece)
        with stage("near field", len(buried)) as advance:
            for tile in tiles(pieces[buried], self.scales.width_m(pieces[buried].centre)):
                own = buried[tile]
                pairs = np.isin(piece, own)
                some, column = pieces[own], np.searchsorted(own, piece[pairs])
                axes = np.array([*some.slip_axes[0], some.normal[0]])
                jump = Jump(self.body.space, self.body.moduli, some.centre[0], axes, blobs.of(own))
                local = self._local(jump, some, site[pairs], column)
                yield _Part(own, jump.loads(), site[pairs], column, weight[pairs], local)
                advance(len(own))

    def _local(self, jump: Jump, pieces: Patches, site: Ints, column: Ints) -> Floats:
        """`[pair, xyz, component]`: L and the remainder."""
        sites, pair = np.unique(site, return_inverse=True)
        points = self.points[sites]
        axes = remainder.tangent_axes(points, self.scales.width_m(points), self.scales.ground_m, jump.origin, jump.axes)
        torn = np.abs((points - jump.origin) @ jump.axes[2]) < ON_PLANE_M
        local = np.zeros((len(site), 3, 2))
        for chosen, steps in ((~torn, np.zeros((1, 3))), (torn, _AROUND_M)):
            pairs, some = chosen[pair], sites[chosen]
            place = (np.cumsum(chosen) - 1)[pair[pairs]]
            for step in steps if len(some) else ():
                tangents = remainder.Tangents(points[chosen] + step @ axes[chosen], axes[chosen], self._poisson[some])
                smooth = jump.at(tangents.points, self.at.cell[some], self.at.reference[some])
                smooth -= remainder.of_blurred_slip(tangents, jump.blobs, jump.origin, jump.axes)
                sharp = remainder.of_true_slip(tangents.select(place), pieces[column[pairs]])
                local[pairs] += (smooth[place, :, column[pairs]] + sharp) / len(steps)
        return local

    @cached_property
    def _poisson(self) -> Floats:
        """Under each site. It is rounded, since the dislocations take one value at a time."""
        lame, shear = self.body.moduli.at(self.at.cell, self.at.reference)
        return np.minimum((lame / (2 * (lame + shear))).round(3), 0.499)

    @cached_property
    def _rows_of_site(self) -> scipy.sparse.csr_array:
        site = self.sites.site_of_row
        return scipy.sparse.csr_array((np.ones(len(site)), (site, np.arange(len(site)))))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


def _joined(parts: Iterator[_Part]) -> Iterator[_Part]:
    """Enough parts at a time for the solver to work at its full speed."""
    held: list[_Part] = []
    for part in chain(parts, [None]):
        count = sum(len(earlier.pieces) for earlier in held)
        if held and (part is None or count + len(part.pieces) > _PIECES_AT_ONCE):
            pieces, loads, *by_pair = zip(*held, strict=True)
            yield _Part(np.concatenate(pieces), scipy.sparse.hstack(loads, "csc"), *map(np.concatenate, by_pair))
            held, count = [], 0
        if part is not None:
            held.append(part._replace(column=part.column + count))

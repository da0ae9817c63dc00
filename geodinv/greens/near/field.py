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
from geodinv.greens.elements import operators
from geodinv.greens.elements.body import Body, Sparse
from geodinv.greens.near import remainder
from geodinv.greens.near.blur import blurred
from geodinv.greens.near.jump import Jump
from geodinv.greens.near.plane import Planes
from geodinv.greens.near.scales import Scales
from geodinv.greens.near.tiles import tiles
from geodinv.greens.sites import Sites
from geodinv.mesh.cells import Location
from geodinv.progress import stage

#: The side of a piece, in widths of the blur.
_PIECE = 4.0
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

    planes: Planes
    scales: Scales
    sites: Sites
    at: Location

    @property
    def body(self) -> Body:
        return self.planes.body

    @cached_property
    def readings(self) -> Sparse:
        """`[row, unknown]`."""
        site = self.sites.site_of_row
        return operators.readings(
            self.body.space, self.at.cell[site], self.at.reference[site], self.sites.direction
        )

    @cached_property
    def points(self) -> Floats:
        """The sites on the true ground."""
        return np.column_stack([self.sites.points, self.scales.ground_m(self.sites.points)])

    def response(self, patches: Patches, respond: Respond, slip_m: Floats | None = None) -> Floats:
        """`[row, 2 patch + component]`, or `[row, 1]` for one slip model `[patch, component]`."""
        pieces, patch = patches.refined(lambda at: _PIECE * self.scales.width_m(at))
        # `[piece, k, component]`: the slips that are solved for; and the column that each adds to.
        if slip_m is None:
            slips: Floats = np.tile(np.eye(2), (len(pieces), 1, 1))
            target = 2 * patch[:, None] + np.arange(2)
        else:
            slipping = np.flatnonzero(slip_m[patch].any(axis=1))
            pieces, slips = pieces[slipping], slip_m[patch[slipping], None]
            target = np.zeros((len(pieces), 1), dtype=int)
        with stage("loads"):
            smeared = operators.patch_loads(self.body.space, self.body.moduli, pieces, self.scales.ground_m)
        smeared, load = _combined(smeared, slips), np.arange(target.size).reshape(target.shape)
        shape = target.size, 2 * len(patches) if slip_m is None else 1
        gather = scipy.sparse.csr_array((np.ones(target.size), (load.ravel(), target.ravel())), shape)
        answer = respond(smeared @ gather)
        for part in _joined(self._parts(pieces, slips)):
            self._add(answer, part, respond(part.loads - smeared[:, load[part.pieces].ravel()]), target)
        return answer

    def _add(self, answer: Floats, part: _Part, change: Floats, target: Ints) -> None:
        """Add what the near method changes. `change[row, load]` is the part of that which the mesh gives."""
        pair, row = self._rows_of_site[part.site].tocoo().coords
        column = part.column[pair]
        change = change.reshape(len(answer), len(part.pieces), -1)[row, column]
        change += np.einsum("px,pxk->pk", self.sites.direction[row], part.local[pair])
        np.add.at(answer, (row[:, None], target[part.pieces[column]]), part.weight[pair, None] * change)

    def _parts(self, pieces: Patches, slips: Floats) -> Iterator[_Part]:
        width, step = self.scales.width_m(pieces.centre), self.scales.step_m(pieces.centre)
        radius = (
            np.linalg.norm(pieces.corners - pieces.centre[:, None], axis=2).max(axis=1)
            + self.scales.reach * step
        )
        near = np.flatnonzero(self._tree.query(pieces.centre)[0] < radius)
        if not len(near):
            return
        blobs = blurred(pieces[near], self.scales.ground_m, self.scales.width_m)
        blobs = blobs._replace(piece=near[blobs.piece])
        buried = np.unique(blobs.piece)
        with stage("near field", len(buried)) as advance:
            for first, tile in tiles(pieces[buried], width[buried]):
                own = buried[tile]
                column, site, weight = self._pairs(pieces[own], step[own], radius[own])
                paired, column = np.unique(column, return_inverse=True)
                if len(own := own[paired]):
                    lead = pieces[buried[[first]]]
                    plane = self.planes.through(
                        lead.centre[0], np.array([*lead.slip_axes[0], lead.normal[0]])
                    )
                    jump = Jump(plane, blobs.of(own))
                    local = self._local(jump, pieces[own], slips[own], site, column)
                    yield _Part(own, _combined(jump.loads(), slips[own]), site, column, weight, local)
                advance(len(tile))

    def _pairs(self, pieces: Patches, step_m: Floats, radius_m: Floats) -> tuple[Ints, Ints, Floats]:
        """The pieces and sites that are near each other, and the weight of the near method for each pair."""
        found = self._tree.query_ball_point(pieces.centre, radius_m)
        piece = np.repeat(np.arange(len(pieces)), [len(sites) for sites in found])
        site = np.fromiter(chain.from_iterable(found), dtype=int, count=len(piece))
        weight = self.scales.weight(pieces.distance_from_m(self.points[site], piece) / step_m[piece])
        weight *= self.scales.share_across(pieces, self.points[site], piece)
        return piece[weight > 0], site[weight > 0], weight[weight > 0]

    def _local(self, jump: Jump, pieces: Patches, slips: Floats, site: Ints, column: Ints) -> Floats:
        """`[pair, xyz, k]`: L and the remainder."""
        sites, pair = np.unique(site, return_inverse=True)
        points, scales = self.points[sites], self.scales
        axes = remainder.tangent_axes(
            points, scales.width_m(points), scales.ground_m, jump.plane.origin, jump.plane.axes
        )
        torn = np.abs((points - jump.plane.origin) @ jump.plane.axes[2]) < ON_PLANE_M
        local = np.zeros((len(site), 3, slips.shape[1]))
        for chosen, steps in ((~torn, np.zeros((1, 3))), (torn, _AROUND_M)):
            pairs, some = chosen[pair], sites[chosen]
            place, piece = (np.cumsum(chosen) - 1)[pair[pairs]], column[pairs]
            for step in steps if len(some) else ():
                tangents = remainder.Tangents(
                    points[chosen] + step @ axes[chosen], axes[chosen], self._poisson[some]
                )
                smooth = jump.at(tangents.points, self.at.cell[some], self.at.reference[some])
                smooth -= remainder.of_blurred_slip(tangents, jump.blobs, jump.plane.origin, jump.plane.axes)
                sharp = remainder.of_true_slip(
                    tangents.select(place), pieces, piece, slips @ pieces.slip_axes
                )
                local[pairs] += (smooth[place, :, piece] @ slips[piece].mT + sharp) / len(steps)
        return local

    @cached_property
    def _poisson(self) -> Floats:
        """Under each site."""
        lame, shear = self.body.moduli.at(self.at.cell, self.at.reference)
        return lame / (2 * (lame + shear))

    @cached_property
    def _rows_of_site(self) -> scipy.sparse.csr_array:
        site = self.sites.site_of_row
        return scipy.sparse.csr_array((np.ones(len(site)), (site, np.arange(len(site)))))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)


def _combined(loads: scipy.sparse.csc_array, slips: Floats) -> scipy.sparse.csc_array:
    """`[unknown, piece and k]`, from the loads of both components of each piece."""
    parts = slips.mT, np.arange(len(slips)), np.arange(len(slips) + 1)
    mixing = scipy.sparse.bsr_array(parts, (2 * len(slips), slips.shape[1] * len(slips))).tocsc()
    mixing.eliminate_zeros()
    return loads @ mixing


def _joined(parts: Iterator[_Part]) -> Iterator[_Part]:
    """Enough parts at a time for the solver to work at its full speed."""
    held: list[_Part] = []
    for part in chain(parts, [None]):
        count = sum(len(earlier.pieces) for earlier in held)
        if held and (part is None or count + len(part.pieces) > _PIECES_AT_ONCE):
            pieces, loads, *by_pair = zip(*held, strict=True)
            yield _Part(
                np.concatenate(pieces), scipy.sparse.hstack(loads, "csc"), *map(np.concatenate, by_pair)
            )
            held, count = [], 0
        if part is not None:
            held.append(part._replace(column=part.column + count))

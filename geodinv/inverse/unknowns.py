"""The unknowns of an inversion, and the slip that they stand for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from geodinv.arrays import Bools, Floats, Ints
from geodinv.data import Observations
from geodinv.errors import InputError
from geodinv.fault import Patches, SlipModel
from geodinv.fault.rake import rake_vector
from geodinv.greens import Greens
from geodinv.greens.interface import PatchRock


def rake_ranges(greens: Greens) -> Floats:
    """The lowest and highest rake of each segment."""
    if any(isinstance(segment, SlipModel) for segment in greens.segments):
        raise InputError("a slip model is a source, not a fault to invert on; give its patches a rake")
    return np.array([np.broadcast_to(segment.rake, 2) for segment in greens.segments])


def middle_rakes(greens: Greens, patches: Patches) -> Floats:
    """The rake of each patch, or the middle of its range."""
    return rake_ranges(greens).mean(axis=1)[patches.segment] + greens.rake_turn(patches)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Metres of slip on `patch` at `offset` degrees from its `middle_rake`.

    A patch of fixed rake has one unknown. One with a range has two, at the ends of the range, so that
    positive amounts of them make exactly the rakes within it.
    """

    patches: Patches
    rock: PatchRock
    middle_rake: Floats
    patch: Ints
    offset: Floats

    @classmethod
    def on(cls, greens: Greens, patches: Patches, rock: PatchRock, allowed: Bools) -> Unknowns:
        """The unknowns of the allowed patches that reach under the ground."""
        low, high = rake_ranges(greens)[patches.segment].T
        free = allowed & (rock.area_m2 > 0)
        if not free.any():
            raise InputError("no patch is left to slip; forbid less of the fault")
        patch, end = np.nonzero(np.column_stack([free, free & (high > low)]))
        return cls(patches, rock, middle_rakes(greens, patches), patch, (end - 0.5) * (high - low)[patch])

    def __len__(self) -> int:
        return len(self.patch)

    @property
    def free(self) -> Bools:
        """The patches that have an unknown."""
        return np.bincount(self.patch, minlength=len(self.patches)) > 0

    @property
    def shares(self) -> Floats:
        """`[unknown, 2]`: the slip that each makes along the middle rake, and at 90 degrees to it."""
        return rake_vector(self.offset)

    def kernel(self, greens: Greens, observations: Observations) -> Floats:
        """The Green's matrix `[row, unknown]`."""
        used, column = np.unique(self.patch, return_inverse=True)
        matrix = greens.matrix(self.patches[used], observations)
        matrix = matrix if len(used) == len(self) else matrix[:, column]
        return np.einsum("ruc,uc->ru", matrix, rake_vector(self.middle_rake[self.patch] + self.offset))

    def spread(self, by_patch: Floats) -> Floats:
        """A quadratic form over patches, applied to both components of slip, as one over the unknowns."""
        return by_patch[np.ix_(self.patch, self.patch)] * (self.shares @ self.shares.T)

    def for_middle_rake(self) -> csr_array:
        """`[unknown, patch]`: the amounts that make 1 m of slip along the middle rake."""
        amount = 1 / (self.shares[:, 0] * np.bincount(self.patch)[self.patch])
        return csr_array((amount, (np.arange(len(self)), self.patch)), (len(self), len(self.patches)))

    def slip_vectors(self, x: Floats) -> Floats:
        """`[patch, ..., 2]`: slip along the middle rake and across it, for `x[unknown, ...]`."""
        vectors = np.zeros((len(self.patches), *x.shape[1:], 2))
        np.add.at(vectors, self.patch, np.einsum("u...,uc->u...c", x, self.shares))
        return vectors

    def slip_m(self, x: Floats) -> Floats:
        """`[patch, ...]`: the amount of slip, which is signed where the rake is fixed."""
        along, across = np.moveaxis(self.slip_vectors(x), -1, 0)
        return np.where(across == 0, along, np.hypot(along, across))

    def rake(self, x: Floats) -> Floats:
        """The rake of each patch."""
        along, across = self.slip_vectors(x).T
        return self.middle_rake + np.where(across == 0, 0, np.degrees(np.arctan2(across, along)))

    def components_m(self, x: Floats) -> Floats:
        """Slip along strike and up dip."""
        return self.slip_m(x)[:, None] * rake_vector(self.rake(x))

    def moment_per_unknown(self, x: Floats | None = None) -> Floats:
        """The gradient of the moment at a solution; without one, for slip along the middle rake."""
        turn = 0 if x is None else (self.rake(x) - self.middle_rake)[self.patch]
        return self.rock.moment_per_slip_n[self.patch] * np.cos(np.radians(self.offset - turn))

"""Static Green's functions: the half-space and finite elements behind one interface."""

from geodinv.greens.halfspace import HalfSpace
from geodinv.greens.interface import Greens

__all__ = ["Greens", "HalfSpace"]

"""Rasters of line-of-sight displacement, and their reduction to points with a covariance."""

from geodinv.interferograms.grid import MapGrid
from geodinv.interferograms.prepare import PreparedInsar, prepare_insar
from geodinv.interferograms.scene import Interferogram

__all__ = ["Interferogram", "MapGrid", "PreparedInsar", "prepare_insar"]

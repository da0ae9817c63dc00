"""Geocoded interferograms, offsets and other images of ground motion, from the common processors."""

from geodinv.formats.insar.products.reader import read_interferogram
from geodinv.formats.insar.products.recognition import is_interferogram

__all__ = ["is_interferogram", "read_interferogram"]

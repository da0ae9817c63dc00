"""Unwrapped, geocoded interferograms from the common processors."""

from geodinv.formats.insar.products.reader import is_interferogram, read_interferogram

__all__ = ["is_interferogram", "read_interferogram"]

"""Static offsets from raw accelerograms."""

from geodinv.accelerograms.stations import StaticOffsets, StationOffset, static_offsets

__all__ = ["StaticOffsets", "StationOffset", "static_offsets"]

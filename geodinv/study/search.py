"""The [search] table of a study."""

from geodinv.study.document import Pair, Section


class SearchSection(Section):
    """The bounds of one segment: a range to search within, or a number to hold."""

    lon: float | Pair | None = None
    lat: float | Pair | None = None
    top_depth_km: float | Pair | None = None
    strike: float | Pair | None = None
    dip: float | Pair | None = None
    rake: float | Pair | None = None
    length_km: float | Pair | None = None
    width_km: float | Pair | None = None

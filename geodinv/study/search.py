"""The [search] table of a study."""

from geodinv.study.document import Section
from geodinv.study.fault import Range


class SearchSection(Section):
    """The bounds of one segment: a range to search within, or a number to hold."""

    lon: float | Range | None = None
    lat: float | Range | None = None
    top_depth_km: float | Range | None = None
    strike: float | Range | None = None
    dip: float | Range | None = None
    rake: float | Range | None = None
    length_km: float | Range | None = None
    width_km: float | Range | None = None

"""Tables of static offsets, from GNSS or strong motion."""

from geodinv.formats.gnss.reader import read_gnss, read_strong_motion

__all__ = ["read_gnss", "read_strong_motion"]

"""Every limit on the size of the input. Past one, geodinv refuses at once: see docs/reference/limits.md."""

from geodinv.errors import InputError

#: Bytes of one text file, after any decompression.
TEXT_BYTES = 512 * 2**20
#: Lines of one table.
TABLE_ROWS = 5_000_000
#: Columns of one table.
TABLE_COLUMNS = 500
#: Rows times columns of one table.
TABLE_CELLS = 60_000_000
#: Characters in one line of a table.
LINE_CHARACTERS = 20_000
#: Elements of one XML document.
XML_ELEMENTS = 5_000_000
#: Points of a dataset whose covariance is a full matrix.
COVARIANCE_POINTS = 20_000
#: Cells of a raster that are held in memory at once.
RASTER_CELLS = 200_000_000
#: Cells in the window of a raster that is averaged down as it is read.
RASTER_WINDOW_CELLS = 4_000_000_000
#: Rows or columns of a raster or gridded model.
RASTER_SIDE = 5_000_000
#: Cells kept of a DEM; a larger window is averaged down to this.
DEM_CELLS = 16_000_000
#: Layers of a 1D model.
LAYERS = 10_000
#: Nodes kept of a 3D model.
MODEL_NODES = 50_000_000
#: Nodes of a 3D model that must be triangulated, because they lie on no grid.
SCATTERED_NODES = 200_000
#: Bytes of one file of records, after any decompression.
RECORD_BYTES = 512 * 2**20
#: Patches of a slip model or of a fault in a file.
FILE_PATCHES = 200_000
#: Vertices of the masks or traces in one file.
OUTLINE_VERTICES = 200_000
#: Lines that are joined into one trace.
TRACE_LINES = 2_000
#: Points that an interferogram is reduced to. Their dense covariance takes 0.8 GB.
QUADTREE_POINTS = 10_000
#: Nodes of the grid of a forward model.
GRID_NODES = 25_000_000


def check_limit(count: float, limit: int, what: str, cure: str) -> None:
    """Refuse a count above its limit.

    >>> check_limit(7000, 5000, "rows", "thin the table")
    Traceback (most recent call last):
    geodinv.errors.InputError: 7,000 rows are more than the limit of 5,000; thin the table
    """
    if count > limit:
        raise InputError(f"{count:,.0f} {what} are more than the limit of {limit:,}; {cure}")

"""Georeferenced rasters: the window that a study needs of one, and grids that a forward model writes."""

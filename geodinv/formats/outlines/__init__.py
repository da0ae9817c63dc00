"""Lines and polygons on a map: masks and mapped traces, from the formats of GIS and of GMT."""

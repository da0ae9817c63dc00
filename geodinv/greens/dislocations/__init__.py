"""Polygons of uniform slip in a uniform half-space, whose ground is at height 0."""

"""Meshes of the earth: sized by distance to the fault, built flat by gmsh, and draped on the ground."""

from geodinv.mesh.model import Mesh
from geodinv.mesh.plan import Plan
from geodinv.mesh.recipe import Recipe

__all__ = ["Mesh", "Plan", "Recipe"]

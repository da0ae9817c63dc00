"""Ground height and elastic moduli at any point."""

from geodinv.earth.material import Material
from geodinv.earth.model import Earth
from geodinv.earth.scattering import RandomMedium
from geodinv.earth.topography import Topography
from geodinv.earth.velocity import Layers, Medium, Nested, Tomography, Uniform

__all__ = [
    "Earth",
    "Layers",
    "Material",
    "Medium",
    "Nested",
    "RandomMedium",
    "Tomography",
    "Topography",
    "Uniform",
]

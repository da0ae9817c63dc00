"""Which interfaces of a layered earth are meshed, and how far out."""

import numpy as np

from geodinv.earth import Earth
from geodinv.fault import Patches
from geodinv.mesh.box import Disc
from geodinv.mesh.drape import Drape
from geodinv.mesh.sizing import SizeField

_MOST_DISCS = 10
#: A change of modulus below this is left to the averaging within elements.
_LEAST_CONTRAST = 0.03
#: A layer is meshed only where elements are at most this many times wider than it is thick.
_FLATTEST = 8.0


def drape_for(earth: Earth, outline: Patches) -> Drape:
    """Layers that count from sea level stay level, from the first one that is well under all the ground."""
    layers = earth.layers
    if layers is None or layers.depth_from == "ground" or earth.topography is None:
        return Drape(earth, outline.frame)
    level = float(np.median(earth.ground(outline.frame, outline.centre)))
    below = level + 1e3 * layers.top_depth_km[1:]
    # The rock above that layer is squeezed under low ground, and stretched under high ground near the fault.
    across = np.linspace(-0.75, 0.75, 31) * outline.extent_m
    near = outline.centre[:, :2].mean(axis=0) + np.stack(np.meshgrid(across, across), axis=-1)
    squeezed, stretched = (
        level - earth.topography.height_m.min(),
        earth.ground(outline.frame, near).max() - level,
    )
    clear = below[below > max(1.5 * squeezed, 0.5 * stretched, 1.0)]
    return Drape(earth, outline.frame, level, float(clear[0]) if len(clear) else np.inf)


def discs_for(drape: Drape, sizes: SizeField, widest_m: float, deepest_m: float) -> list[Disc]:
    """The strongest interfaces first, each out to where its layers are too thin for the elements."""
    depth, contrast = _interfaces(drape)
    chosen: list[Disc] = []
    for index in np.argsort(-contrast, kind="stable"):
        if contrast[index] < _LEAST_CONTRAST or len(chosen) == _MOST_DISCS:
            break
        if not 0 < depth[index] < deepest_m:
            continue
        radius = np.geomspace(widest_m / 50, widest_m, 60)
        rim = np.outer(radius, np.exp(0.25j * np.pi * np.arange(8))).ravel()
        size = sizes.at(np.column_stack([rim.real, rim.imag, np.full(len(rim), -depth[index])]))
        size = size.reshape(len(radius), -1).mean(axis=1)
        thickness = np.full(len(radius), depth[index])
        for disc in chosen:
            thickness = np.minimum(thickness, abs(disc.depth_m - depth[index]))
        fits = np.logical_and.accumulate(size < _FLATTEST * thickness) & (size < radius)
        if fits.any():
            chosen.append(Disc(float(depth[index]), float(radius[fits].max())))
    return sorted(chosen)


def _interfaces(drape: Drape) -> tuple[np.ndarray, np.ndarray]:
    """The depth in the box of each interface that is level there, and the logarithm of its contrast."""
    layers = drape.earth.layers
    if layers is None:
        return np.zeros(0), np.zeros(0)
    moduli = np.log(layers.density_kg_m3 * np.array([layers.vs_km_s, layers.vp_km_s]) ** 2)
    contrast = np.abs(np.diff(moduli, axis=1)).max(axis=0)
    depth = drape.level_m + 1e3 * layers.top_depth_km[1:]
    if layers.depth_from == "sea_level" and drape.earth.topography is not None:
        contrast[depth < drape.fade_m] = 0
    return depth, contrast

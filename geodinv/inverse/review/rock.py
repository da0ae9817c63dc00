"""Velocity models that are possible, but are not the Earth's."""

from collections.abc import Iterator

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth import Earth, Layers, Nested, RandomMedium, Tomography, Uniform
from geodinv.inverse.review.findings import Finding

#: No crust is thicker than the first or thinner than the second, and only crust is slower than the last.
_THICKEST_CRUST_KM, _THINNEST_CRUST_KM, _MANTLE_KM_S = 100.0, 0.2, 7.0
#: Rock as fast as the first is solid through, and has a Vp/Vs below the second.
_BASEMENT_KM_S, _GREATEST_RATIO = 5.5, 2.5
_RIGIDITY_GPA = (1.0, 200.0)


def rock_findings(earth: Earth) -> Iterator[Finding]:
    medium = earth.velocity
    while isinstance(medium, Nested | RandomMedium):
        if isinstance(medium, Nested):
            yield from _of_profile(medium.inner)
        medium = medium.background
    if isinstance(medium, Layers | Tomography):
        yield from _of_profile(medium)
    elif isinstance(medium, Uniform) and not _RIGIDITY_GPA[0] <= medium.shear_modulus_gpa <= _RIGIDITY_GPA[1]:
        yield Finding(
            "rock",
            f"shear_modulus_gpa is {medium.shear_modulus_gpa:g}, and the moment scales with it; "
            "give GPa, which is about 30 in the crust",
        )


def _of_profile(medium: Layers | Tomography) -> Iterator[Finding]:
    name, depth_km = (
        ("the velocity model", medium.top_depth_km)
        if isinstance(medium, Layers)
        else (medium.source, medium.depth_km)
    )
    vp, vs = (
        np.median(speed.reshape(len(depth_km), -1), axis=1) for speed in (medium.vp_km_s, medium.vs_km_s)
    )
    if ratios := _ratios_for_speeds(vp, vs):
        yield Finding("rock", f"{name}: {ratios}")
    # A layer reaches down to the next, and the last is often just where the model was left off.
    reach_km = np.append(depth_km[1:], depth_km[-1]) if isinstance(medium, Layers) else depth_km[:-1]
    slow = (reach_km > _THICKEST_CRUST_KM) & (vp[: len(reach_km)] < _MANTLE_KM_S)
    if slow.any() and np.ptp(vp) > 0 and (len(slow) < 4 or slow.sum() > 1):
        yield Finding(
            "rock",
            f"{name}: Vp is still {vp[: len(slow)][slow][-1]:.3g} km/s, as in the crust, at a depth of "
            f"{reach_km[slow][-1]:g} km; if its depths are metres, say so in their unit, or "
            "divide them by 1000",
        )
    elif len(depth_km) > 1 and np.abs(depth_km).max() < _THINNEST_CRUST_KM and vp[-1] > _BASEMENT_KM_S:
        yield Finding(
            "rock",
            f"{name}: it reaches Vp {vp[-1]:.3g} km/s, and ends, at a depth of {1e3 * depth_km[-1]:g} m; "
            "if its depths are kilometres, say so in their unit",
        )


def _ratios_for_speeds(vp: Floats, vs: Floats) -> str | None:
    fast = vp >= _BASEMENT_KM_S
    if not fast.any() or np.median(vp[fast] / vs[fast]) <= _GREATEST_RATIO:
        return None
    seen = f"Vs is only {vs[vp.argmax()]:.3g} km/s where Vp is {vp.max():.3g} km/s, which lowers the moment"
    if ((vs > 1.4) & (vs < 3)).all():
        return f"{seen}; if that column holds Vp/Vs, name it vp_vs"
    return f"{seen}; check which column holds Vs, and its unit"

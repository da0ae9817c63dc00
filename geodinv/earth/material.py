"""Wave speeds, density and the elastic moduli that follow from them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from geodinv.arrays import Floats, check_choice
from geodinv.errors import InputError, warn

DensityRule = str | Sequence[float]

#: Density in g/cm³ from Vp in km/s.
DENSITY_RULES: dict[str, Callable[[Floats], Floats]] = {
    # The Nafe-Drake curve as fitted by Brocher (2005, equation 1), for 1.5 < Vp < 8.5 km/s.
    "nafe_drake": lambda vp: polyval(vp, [0, 1.6612, -0.4721, 0.0671, -0.0043, 0.000106]),
    # Gardner, Gardner and Gregory (1974), for sediments.
    "gardner": lambda vp: 1.74 * vp**0.25,
}


class Material(NamedTuple):
    """Isotropic rock at some points, in SI units."""

    vp_m_s: Floats
    vs_m_s: Floats
    density_kg_m3: Floats

    @property
    def shear_modulus_pa(self) -> Floats:
        return self.density_kg_m3 * self.vs_m_s**2

    @property
    def lame_pa(self) -> Floats:
        """Lamé's first parameter, λ."""
        return self.density_kg_m3 * (self.vp_m_s**2 - 2 * self.vs_m_s**2)

    @property
    def poisson(self) -> Floats:
        return self.lame_pa / (2 * (self.lame_pa + self.shear_modulus_pa))


def hooke_stress_pa(strain: Floats, lame_pa: ArrayLike, shear_pa: ArrayLike) -> Floats:
    """Hooke's law, σ = λ tr(ε) I + 2 μ ε, for `strain[..., 3, 3]`. Tension is positive.

    >>> hooke_stress_pa(np.diag([1.0, 0, 0]), lame_pa=3, shear_pa=2).diagonal().tolist()
    [7.0, 3.0, 3.0]
    """
    dilatation = np.multiply(lame_pa, np.trace(strain, axis1=-2, axis2=-1))
    return dilatation[..., None, None] * np.eye(3) + 2 * np.asarray(shear_pa)[..., None, None] * strain


def density_from_vp(vp_km_s: ArrayLike, rule: DensityRule) -> Floats:
    """Density in kg/m³ by a named rule, or by a polynomial in Vp (km/s) with the constant first.

    >>> round(float(density_from_vp(6.0, "nafe_drake")))
    2717
    >>> float(density_from_vp(6.0, [1500, 200]))
    2700.0
    """
    vp = np.asarray(vp_km_s, dtype=float)
    if not isinstance(rule, str):
        return polyval(vp, list(rule))
    check_choice("density", rule, DENSITY_RULES)
    return 1000 * DENSITY_RULES[rule](vp)


def check_rock(vp_km_s: Floats, vs_km_s: Floats, density_kg_m3: Floats, place: Callable[[int], str]) -> None:
    """Refuse values that no solid rock has. `place` describes the node with a given flat index."""
    vp, vs, density = np.ravel(vp_km_s), np.ravel(vs_km_s), np.ravel(density_kg_m3)
    for bad, values, problem in (
        ((vp < 0.05) | (vp > 15), vp, "Vp is {:g} km/s; give 0.05 to 15 km/s, and check the unit"),
        (vs < 0.01, vs, "Vs is {:g} km/s; give solid rock, with no water or air, and check the unit"),
        (3 * vp**2 <= 4 * vs**2, vs, "Vs is {:g} km/s, too high for its Vp; Vp/Vs must exceed 1.155"),
        ((density < 500) | (density > 14_000), density, "density is {:g} kg/m³; give 500 to 14000 kg/m³"),
    ):
        if bad.any():
            first = int(bad.argmax())
            raise InputError(f"{place(first)}: {problem.format(values[first])}")
    auxetic = vp**2 < 2 * vs**2
    if auxetic.any():
        warn(
            f"the velocity model has a negative Poisson ratio (Vp/Vs below 1.414) at {auxetic.sum()} "
            f"node(s), the first at {place(int(auxetic.argmax()))}; they are used as given"
        )

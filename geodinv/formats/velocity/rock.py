"""From whatever a velocity file gives to Vp, Vs and density."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from geodinv.arrays import Bools, Floats, check_choice, frozen
from geodinv.earth.material import DENSITY_RULES, DensityRule, density_from_vp
from geodinv.errors import InputError, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.reader import Column, Table

MODULI = {
    "shear_modulus": Column("mu|μ|rigidity|lamemu", "GPa"),
    "lame": Column("lambda|λ|lamelambda", "GPa"),
    "bulk_modulus": Column(unit="GPa"),
    "young": Column("youngs?modulus", "GPa"),
}
#: The columns, or NetCDF variables, that describe rock.
ROCK = {
    "vp": Column("p(wave)?(vel|velocity|speed)|velp|velocityp|alpha|vpiso", "km/s"),
    "vs": Column("(s|shear)(wave)?(vel|velocity|speed)|vels|velocitys|beta|vsiso", "km/s"),
    "vp_vs": Column("vpvsratio|vptovs|vpovervs"),
    "density": Column("rho|dens|den", "kg/m3"),
    **MODULI,
    "poisson": Column("nu|ν|poissons?ratio"),
    **{name: Column(unit="km/s") for name in ("vpv", "vph", "vsv", "vsh")},
    # One speed, in each of a pair of files for Vp and Vs.
    "velocity": Column("v|vel|speed", "km/s"),
}

Properties = dict[str, Floats]

# Brocher (2005), equations 6 and 9, with the ranges in km/s that they were fitted over.
_VS_OF_VP = ((0.7858, -1.2344, 0.7949, -0.1238, 0.0064), (1.5, 8.0))
_VP_OF_VS = ((0.9409, 2.0947, -0.8206, 0.2683, -0.0251), (0.0, 4.5))


class Rock(NamedTuple):
    vp_km_s: Floats
    vs_km_s: Floats
    density_kg_m3: Floats


@dataclass(frozen=True)
class Rules:
    """The user's rules for what a file leaves out."""

    vp_vs: float | str | None = None
    density: DensityRule | None = None

    def __post_init__(self) -> None:
        if isinstance(self.vp_vs, str):
            check_choice("vp_vs", self.vp_vs, ["brocher"])
        elif self.vp_vs is not None and not 1.155 < self.vp_vs < 20:
            raise InputError(f'vp_vs is {self.vp_vs:g}; give a ratio above 1.155, such as 1.73, or "brocher"')
        if isinstance(self.density, str):
            check_choice("density", self.density, DENSITY_RULES)
        elif self.density is not None and frozen(self.density, "density", (None,)).size == 0:
            raise InputError("density is an empty list; give coefficients in kg/m³, the constant first")


def evident_unit(name: str, values: Floats) -> str | None:
    """The unit that values must be in: the ranges of rock in the two usual units do not overlap."""
    positive = values[values > 0]
    middle = np.median(positive) if len(positive) else 0.0
    if ROCK[name].unit == "GPa":
        return "Pa" if middle > 1e6 else "GPa" if middle < 1e3 else None
    if ROCK[name].unit == "km/s":
        return "m/s" if middle > 50 else "km/s"
    return None if ROCK[name].unit is None else "kg/m3" if middle > 50 else "g/cm3"


def table_properties(table: Table, *, missing: bool = False) -> Properties:
    """The columns of a table that describe rock, in km/s, kg/m³ and GPa."""
    found = {}
    for name in (name for name in ROCK if name in table):
        spare = "vp" in table and "vs" in table and name in (*MODULI, "poisson", "vp_vs")
        try:
            unit = evident_unit(name, table.as_written(name))
            found[name] = table.numbers(name, default_unit=unit, missing=missing or spare)
        except InputError:
            if not spare:
                raise
            note(table.path, f"not used: {table.title(name)}")
            continue
        if unit and not table.unit(name):
            assume(table.path, f"{name} in {unit}")
    return found


def isotropic(found: Mapping[str, Floats], path: PathLike) -> Properties:
    """Voigt averages of radially anisotropic speeds, or the only one of a pair that is given."""
    properties = dict(found)
    for name, vertical_share in (("vp", 1 / 5), ("vs", 2 / 3)):
        vertical, horizontal = properties.pop(f"{name}v", None), properties.pop(f"{name}h", None)
        pair = [speed for speed in (vertical, horizontal) if speed is not None]
        if pair and name not in properties:
            properties[name] = np.sqrt(vertical_share * pair[0] ** 2 + (1 - vertical_share) * pair[-1] ** 2)
            note(path, f"{name} is the Voigt average of the {len(pair)} polarised speed(s) given")
    return properties


def complete(found: Mapping[str, Floats], rules: Rules, path: PathLike) -> Rock:
    """Both speeds and the density."""
    vp, vs = _speeds(found, rules.vp_vs, path)
    if rules.density is None and "density" in found:
        return Rock(vp, vs, found["density"])
    if rules.density is None:
        warn(f'{path}: no density is given, so it follows Vp by the rule "nafe_drake"; set density to choose')
    rule = "nafe_drake" if rules.density is None else rules.density
    (assume if rules.density is None else note)(path, f"density from Vp by {rule!r}")
    with np.errstate(invalid="ignore", over="ignore"):
        return Rock(vp, vs, np.nan_to_num(density_from_vp(vp, rule)))


def _speeds(found: Mapping[str, Floats], rule: float | str | None, path: PathLike) -> tuple[Floats, Floats]:
    if "vp" not in found and "vs" not in found:
        raise InputError("no Vp or Vs is given; name the columns or variables vp and vs, or mu and lambda")
    if rule is not None and len({"vp", "vs", "vp_vs"} & set(found)) > 1:
        raise InputError("the file fixes both Vp and Vs, so vp_vs has no use; remove it")
    if "vp" in found and "vs" in found:
        return found["vp"], found["vs"]
    given, other = ("vp", "vs") if "vp" in found else ("vs", "vp")
    if rule is None and "vp_vs" not in found:
        raise InputError(
            f'only {given} is given; add a column {other}, give vs_file, or set vp_vs to a ratio or "brocher"'
        )
    speed = found[given]
    derived: Floats
    note(path, f"{other} from {given} by vp_vs{'' if rule is None else f' = {rule!r}'}")
    if isinstance(rule, str):
        coefficients, fitted = _VS_OF_VP if given == "vp" else _VP_OF_VS
        within = np.clip(speed, max(fitted[0], 1e-3), fitted[1])
        derived = speed * polyval(within, coefficients) / within
    else:
        ratio = np.maximum(found["vp_vs"] if rule is None else rule, 1e-3)
        derived = speed / ratio if given == "vp" else speed * ratio
    return (speed, derived) if given == "vp" else (derived, speed)


def is_water(found: Mapping[str, Floats]) -> Bools:
    """Where a model has sea water or air. Any other Vs of zero is a mistake, and is refused later."""
    if "vs" not in found:
        return np.zeros(next(iter(found.values())).shape, dtype=bool)
    if "vp" not in found:
        return found["vs"] == 0
    return (found["vs"] == 0) & (found["vp"] >= 0) & (found["vp"] < 1.6)

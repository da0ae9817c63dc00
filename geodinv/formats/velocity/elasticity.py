"""Speeds from elastic moduli, and the columns that say the same thing checked against each other."""

from collections.abc import Callable, Mapping

import numpy as np

from geodinv.arrays import Floats
from geodinv.earth.material import density_from_vp
from geodinv.errors import InputError, warn
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike
from geodinv.formats.velocity.rock import MODULI, Properties, Rules

#: Beyond rounding, this share is allowed between columns that were smoothed or inverted apart.
_AGREEMENT = 0.03
_USUAL_VP_VS = (1.4, 2.6)


def rounding(values: Floats) -> float:
    """Half the last decimal that some numbers were written to, and at most 0.05.

    >>> rounding(np.array([5.0, 6.25]))
    0.005
    """
    known = values[np.abs(values) < 1e9]
    return next((0.5 / 10**n for n in range(1, 5) if np.allclose(known, known.round(n), rtol=1e-7)), 0.0)


def as_speeds(
    found: Mapping[str, Floats], rules: Rules, path: PathLike, place: Callable[[int], str]
) -> Properties:
    """The same rock with no moduli, and with no more than two of Vp, Vs and Vp/Vs."""
    rock = {name: values for name, values in found.items() if name not in (*MODULI, "poisson")}
    if not {"vp", "vs"} & rock.keys():
        return rock | _from_moduli(found, rules, path, place) if MODULI.keys() & found else rock
    with np.errstate(all="ignore"):
        if "vp" in rock and "vs" in rock:
            _compare(found, place)
            rock.pop("vp_vs", None)
        elif "vp_vs" not in rock and rules.vp_vs is None:
            rock |= _other_speed(found, path)
    for name in found.keys() & {*MODULI, "poisson", "vp_vs"} - rock.keys():
        note(path, f"{name} is not used where the speeds are known")
    return rock


def _other_speed(found: Mapping[str, Floats], path: PathLike) -> Properties:
    if {"vp", "shear_modulus", "density"} <= found.keys() and "poisson" not in found:
        note(path, "vs from the shear modulus and density")
        return {"vs": _speed_km_s(found["shear_modulus"], found["density"])}
    lame, shear = _lame_and_shear(found)
    if "poisson" in found:
        lame, shear = 2 * found["poisson"], 1 - 2 * found["poisson"]
    if lame is None or shear is None:
        return {}
    note(path, f"vp_vs from {'the Poisson ratio' if 'poisson' in found else 'the moduli'}")
    return {"vp_vs": np.sqrt(np.clip(lame / shear + 2, 0, 1e6))}


def _from_moduli(
    found: Mapping[str, Floats], rules: Rules, path: PathLike, place: Callable[[int], str]
) -> Properties:
    """A density that follows Vp is solved for with the speeds, so that the moduli stay as they are given."""
    with np.errstate(all="ignore"):
        lame, shear = _lame_and_shear(found)
        if shear is None or (lame is None and ("density" not in found or rules.density is not None)):
            raise InputError(
                "the moduli do not fix the rock; give mu with lambda, bulk_modulus or poisson, "
                "or with density"
            )
        note(path, "speeds from the elastic moduli")
        if lame is None:
            return {"vs": _speed_km_s(shear, found["density"])}
        density = found.get("density", np.full(shear.shape, 2700.0))
        if rules.density is not None or "density" not in found:
            rule = "nafe_drake" if rules.density is None else rules.density
            for _ in range(40):
                density = density_from_vp(np.clip(_speed_km_s(lame + 2 * shear, density), 0.05, 15), rule)
        speeds = {"vp": _speed_km_s(lame + 2 * shear, density), "vs": _speed_km_s(shear, density)}
        _compare({**found, **speeds, "density": density}, place)
    return speeds


def _lame_and_shear(found: Mapping[str, Floats]) -> tuple[Floats | None, Floats | None]:
    lame, shear, bulk, young = (
        found.get(name) for name in ("lame", "shear_modulus", "bulk_modulus", "young")
    )
    poisson = found.get("poisson")
    if shear is None and young is not None and poisson is not None:
        shear = young / (2 + 2 * poisson)
    if lame is not None or shear is None:
        return lame, shear
    if bulk is not None:
        return bulk - 2 / 3 * shear, shear
    if poisson is None and young is not None:
        poisson = young / (2 * shear) - 1
    return None if poisson is None else 2 * shear * poisson / (1 - 2 * poisson), shear


def _speed_km_s(modulus_gpa: Floats, density_kg_m3: Floats) -> Floats:
    """Negative for a negative modulus, so that it is refused with its place."""
    return np.sign(modulus_gpa) * np.sqrt(1e3 * np.abs(modulus_gpa) / np.maximum(density_kg_m3, 1e-3))


def _compare(found: Mapping[str, Floats], place: Callable[[int], str]) -> None:
    vp, vs = found["vp"], found["vs"]
    square, slack = (vp / vs) ** 2, _AGREEMENT + rounding(vp) / vp + rounding(vs) / vs
    # Each implied value, with how far it moves when the speeds move by their slack.
    implied = {
        "vp_vs": (vp / vs, vp / vs),
        "poisson": ((square - 2) / (2 * square - 2), square / (square - 1) ** 2),
    }
    if "density" in found:
        shear = found["density"] * vs**2 / 1e3
        implied |= {
            "shear_modulus": (shear, 2 * shear),
            "lame": (shear * (square - 2), 2 * shear * square),
            "bulk_modulus": (shear * (square - 4 / 3), 2 * shear * square),
            "young": (shear * (3 * square - 4) / (square - 1), 6 * shear),
        }
    for name, (value, scale) in implied.items():
        given = found.get(name, value[:0])
        if len(given) and (off := (np.abs(given - value) > slack * scale + rounding(given)) & (vs > 0)).any():
            first = int(off.argmax())
            warn(
                f"{place(first)}: {name} is {given[first]:.4g}, but the speeds, which are used, make it "
                f"{value[first]:.4g} ({off.sum()} such row(s)); correct or skip the column that is wrong"
            )


def vs_or_ratio(vp: Floats, second: Floats) -> str | None:
    """Whether unlabelled values beside Vp are "vs" or "vp_vs", or None if they could be either.

    >>> vp = np.array([5.0, 6.0, 7.0])
    >>> vs_or_ratio(vp, vp / 1.75), vs_or_ratio(vp, np.full(3, 1.75)), vs_or_ratio(vp / 2, np.full(3, 1.75))
    ('vs', 'vp_vs', None)
    """
    solid = (vp > 0) & (second > 0)
    if not solid.any():
        return None
    vp, second = vp[solid], second[solid]
    if not _USUAL_VP_VS[0] <= np.median(second) <= _USUAL_VP_VS[1]:
        return "vs"
    if np.log(vp / second).std() < 0.5 * np.log(second).std():
        return "vs"
    return None if np.median(vp / second) <= _USUAL_VP_VS[1] else "vp_vs"

"""The quality factors of a model, or those that replace them."""

from numpy.typing import ArrayLike

from geodinv.arrays import Floats, frozen
from geodinv.earth import Layers
from geodinv.errors import InputError


def quality_factors(
    layers: Layers | None, qp: ArrayLike | None, qs: ArrayLike | None
) -> tuple[Floats, Floats] | None:
    """Qp and Qs, each one number or one per layer. Without any the rock is elastic."""
    given = {"qp": qp, "qs": qs}
    given = {name: getattr(layers, name, None) if value is None else value for name, value in given.items()}
    if all(value is None for value in given.values()):
        return None
    count, factors = 1 if layers is None else len(layers.top_depth_km), []
    for name, value in given.items():
        if value is None:
            raise InputError(f"{name} is missing; give both qp and qs, or neither")
        factors.append(frozen(value, name))
        if factors[-1].shape not in ((), (count,)) or factors[-1].min() < 5:
            each = "" if layers is None else f", or one for each of {count} layers"
            raise InputError(f"{name} must be at least 5: one number{each}")
    return factors[0], factors[1]

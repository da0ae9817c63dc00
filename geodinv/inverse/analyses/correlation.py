"""How alike two slip models are."""

from __future__ import annotations

import numpy as np

from geodinv.arguments import checked
from geodinv.arrays import Floats
from geodinv.earth import Earth
from geodinv.fault import SlipModel
from geodinv.inverse.geometry import sampling_size_m, values_at
from geodinv.inverse.result import Result


def correlation(first: Floats, second: Floats, area: Floats) -> float:
    """Σ P I / √(Σ P² Σ I²) over cells, by area; 0 if either has no slip.

    >>> round(correlation(np.array([1.0, 0.0]), np.array([1.0, 1.0]), np.ones(2)), 3)
    0.707
    """
    scale = np.sqrt((area @ first**2) * (area @ second**2))
    return float(area @ (first * second) / scale) if scale else 0.0


@checked
def slip_correlation(
    first: Result | SlipModel, second: Result | SlipModel, *, earth: Earth | None = None
) -> float:
    """The slip correlation of Graves and Wald (2001, equation 7): 1 for the same pattern, 0 for no overlap.

    The two may have different patches; each counts as zero beyond its own edges. `earth` places a model
    whose depths count from the ground.
    """
    models = [model.slip_model if isinstance(model, Result) else model for model in (first, second)]
    layouts = [model.outline(models[0].frame, earth or Earth()) for model in models]
    rule = layouts[0].quadrature(sampling_size_m(*layouts))
    shared = rule.area_m2 @ (
        models[0].slip_m[rule.patch] * values_at(layouts[1], models[1].slip_m, rule.points)
    )
    scale = np.sqrt(np.prod([p.area_m2 @ model.slip_m**2 for p, model in zip(layouts, models, strict=True)]))
    return float(np.clip(shared / scale, -1, 1)) if scale else 0.0

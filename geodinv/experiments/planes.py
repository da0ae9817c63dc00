"""The stages of a search in the half-space, from rough minima to the best plane and its rivals."""

from __future__ import annotations

from dataclasses import replace

from geodinv.arrays import Floats
from geodinv.experiments import rivals
from geodinv.experiments.found import Rival
from geodinv.experiments.geometry import values_of
from geodinv.experiments.misfit import Misfit
from geodinv.experiments.patchwork import Patchwork
from geodinv.experiments.scene import Scene
from geodinv.progress import track

#: The sites and the patches of the wide search, and of the final one.
_WIDE, FINAL = (180, Patchwork(3, 5)), (500, Patchwork(4, 7))
#: The errors of the model are this many times larger in the wide search, which smooths away false minima; and
#: in the final one too, if its misfit is over the second number.
_ROUGH, _TOO_ROUGH = 2.5, 1.1
#: A rival is rejected if it scores this much worse. Errors of the model are shared by rows, and so add up.
DECISIVE, _DECISIVE_PER_ROW = 12.0, 0.05
#: A plane that scores this much worse in the wide search is not polished.
_HOPELESS = 60.0
_MOST_RIVALS = 3


def _rough_planes(scene: Scene, blind: bool) -> tuple[Misfit, list[Floats]]:
    """The few best minima for some of the data, best first."""
    wide = scene.misfit(*_WIDE, _ROUGH)
    if blind:
        minima = rivals.through_hypocentre(wide, scene.reach_km)
    else:
        starts = track([scene.given, wide.with_best_rakes(scene.given)], "descents")
        minima = [wide.descend(values, 15) for values in starts]
    wide = wide.scaled_to(min(minima, key=wide.score))
    minima = rivals.distinct(wide, minima)[: 1 + _MOST_RIVALS]
    return wide, rivals.distinct(wide, [wide.descend(values, 15) for values in minima])


def best_planes(scene: Scene, blind: bool) -> tuple[Misfit, Floats, tuple[Rival, ...]]:
    """The best plane in the half-space, and its rivals."""
    wide, minima = _rough_planes(scene, blind)
    final = scene.misfit(*FINAL, 1.0).scaled_to(minima[0])
    if final.noise > _TOO_ROUGH:
        final = scene.misfit(*FINAL, _ROUGH).scaled_to(minima[0])
    hopeless = wide.score(minima[0]) + _HOPELESS

    def polished(misfit: Misfit, values: Floats, rough_score: float) -> Floats:
        return misfit.descend(values, 8) if rough_score < hopeless else values

    minima = rivals.distinct(
        final, [polished(final, v, wide.score(v)) for v in track(minima, "rival planes")]
    )
    others = []
    for _ in range(2 if len(scene.geometries) == 1 else 0):
        near, values = rivals.auxiliary(wide, minima[0])
        rough_score, near = near.score(values), replace(final, geometries=near.geometries)
        others = [(near, values := polished(near, values, rough_score))]
        allowed = final.inside(values_of(near.faults(values)[0])[None])
        if not blind or final.score(allowed) >= final.score(minima[0]):
            break
        minima, others = rivals.distinct(final, [allowed, *minima]), []
    best = final.descend(minima[0], 12)
    found = [_rival(scene, near, values, final.score(best), auxiliary=True) for near, values in others]
    for values in minima[1:]:
        taken = (final.faults(best), *(rival.faults for rival in found))
        if not any(rivals.same_plane(final.faults(values), faults) for faults in taken):
            found.append(_rival(scene, final, values, final.score(best), auxiliary=False))
    return final, best, tuple(sorted(found, key=lambda rival: rival.excess))


def _rival(scene: Scene, misfit: Misfit, values: Floats, least: float, *, auxiliary: bool) -> Rival:
    residuals = scene.all_rows.less(misfit.predicted_m(values, scene.all_rows)).observed
    excess = misfit.score(values) - least
    return Rival(
        faults=tuple(misfit.faults(values)),
        chi_square=float(residuals @ residuals),
        excess=excess,
        auxiliary=auxiliary,
        rejected=bool(excess > DECISIVE + _DECISIVE_PER_ROW * misfit.freedom),
    )

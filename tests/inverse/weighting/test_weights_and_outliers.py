from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from support import relative_error
from support.earthquake import engine, observed

import geodinv as gi
from geodinv.inverse.problem import Problem
from geodinv.inverse.quadratic import inverse_factor

pytestmark = pytest.mark.filterwarnings("ignore::geodinv.GeodinvWarning")


@pytest.mark.parametrize("factors", [(5, 1), (1, 5)])
@pytest.mark.parametrize("seed", range(3))
def test_estimated_weights_find_sigmas_five_times_too_small(factors, seed):
    greens = engine(patch_km=1.5)
    result = gi.invert(greens, observed(greens, seed=seed, noise_factors=factors), estimate_weights=True)
    assert [fit.sigma_factor for fit in result.fits.values()] == pytest.approx(factors, rel=0.25)


def test_a_tiny_dataset_keeps_its_weight():
    greens = engine()
    gnss, insar = observed(greens)
    result = gi.invert(
        greens, [replace(gnss.select(np.arange(30) < 1), weight=2.0), insar], estimate_weights=True
    )
    assert result.fits["gnss"].weight == pytest.approx(2)
    assert any("too few data to estimate" in warning for warning in result.warnings)


def test_left_out_residuals_are_those_of_the_joint_gaussian():
    greens = engine()
    problem = Problem.of_result(gi.invert(greens, observed(greens), smoothing=10), greens)
    random = np.random.default_rng(0)
    blocks = [
        replace(b, weight=weight, error_modes_m=0.003 * random.normal(size=(len(b.kernel), 4)))
        for b, weight in zip(problem.system.blocks, (0.5, 2.0), strict=True)
    ]
    problem = problem.with_blocks(blocks)
    objective = problem.objective(10)
    residual, variance = problem.system.left_out(
        objective.minimum(positive=False), inverse_factor(objective.matrix)
    )

    kernel, modes = (np.vstack([getattr(b, name) for b in blocks]) for name in ("kernel", "error_modes_m"))
    covariance = kernel @ np.linalg.solve(100 * problem.roughness.matrix, kernel.T) + modes @ modes.T
    for block, part in zip(blocks, problem.system.parts, strict=True):
        colour = block.whitener.colour(np.eye(len(block.kernel)))
        covariance[part, part] += colour @ colour.T / block.weight + 10 * block.ramps @ block.ramps.T
    values = np.concatenate([block.dataset.values_m for block in blocks])
    for site in ([6, 7, 8], [100]):
        rest = np.delete(np.arange(190), site)
        gain = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[np.ix_(rest, site)]).T
        assert np.allclose(residual[site], values[site] - gain @ values[rest], atol=1e-6)
        assert np.allclose(
            variance[site],
            np.diag(covariance[np.ix_(site, site)] - gain @ covariance[np.ix_(rest, site)]),
            rtol=1e-3,
        )


@pytest.mark.parametrize("factors", [(1, 1), (5, 1), (1, 5)])
def test_sound_data_have_no_suspects_even_with_wrong_sigmas(factors):
    greens = engine(patch_km=1.5)
    for seed in range(3):
        assert not gi.invert(
            greens, observed(greens, seed=seed, noise_factors=factors), smoothing="abic"
        ).suspects


@pytest.mark.parametrize(("which", "rank"), [(0, 0), (0, 3), (0, 60), (1, 0), (1, 50)])
def test_a_blunder_is_named_and_the_robust_slip_ignores_it(which, rank):
    greens = engine(patch_km=1.5)
    data = observed(greens)
    clean, target = gi.invert(greens, data), data[which]
    row = np.argsort(-np.abs(target.values_m))[rank]
    data[which] = target.with_values(target.values_m + 0.3 * (np.arange(len(target.values_m)) == row))
    plain, robust = gi.invert(greens, data), gi.invert(greens, data, robust=True)
    for result in (plain, robust):
        assert [(s.dataset, s.site) for s in result.suspects] == [(target.name, target.site_of_row[row])]
        assert result.suspects[0].residual_m == pytest.approx(0.3, abs=0.05)
        assert any(result.suspects[0].label in warning for warning in result.warnings)
    assert relative_error(robust.slip_m, clean.slip_m) < min(0.1, relative_error(plain.slip_m, clean.slip_m))


@pytest.mark.parametrize(
    ("sign", "side", "named"),
    [(1, 1, None), (-1, 1, "sign"), (1, -1, "look direction"), (-1, -1, "sign and look direction")],
)
def test_a_flipped_track_is_reported(sign, side, named):
    greens = engine()
    gnss, insar = observed(greens)
    insar = replace(insar, los_m=sign * insar.los_m, look=insar.look * (side, side, 1))
    found = [w for w in gi.invert(greens, [gnss, insar], smoothing=10).warnings if "far better with its" in w]
    assert [w.split(" flipped")[0] for w in found] == [
        f"insar fits the other data far better with its {named}"
    ] * bool(named)


def test_a_lone_track_of_the_wrong_sign_is_reported():
    greens = engine()
    insar = observed(greens)[1]
    with pytest.warns(gi.GeodinvWarning, match="with their sign flipped"), suppress(gi.InputError):
        gi.invert(greens, insar.with_values(-insar.los_m), smoothing=1)

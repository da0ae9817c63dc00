"""Invert the synthetic data in their own earth and in a flat half-space, beside the true slip."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import geodinv as gi

HERE = Path(__file__).parent
DEPTHS_KM = np.arange(0, 11.1, 0.5)


def by_depth(model: gi.SlipModel, earth: gi.Earth, flat: bool = False) -> tuple[np.ndarray, float]:
    """The mean slip between each two of `DEPTHS_KM` under the ground, and that of the top kilometre."""
    patches = model.outline(model.frame, earth)
    points, area, patch = patches.quadrature(100.0)
    ground = patches.corners[..., 2].max() if flat else earth.ground(patches.frame, points)
    depth_km = (ground - points[:, 2]) / 1e3
    potency, areas = (
        np.histogram(depth_km, DEPTHS_KM, weights=w)[0] for w in (area * model.slip_m[patch], area)
    )
    return potency / areas, potency[:2].sum() / areas[:2].sum()


study = gi.read_study(HERE / "study.toml")
truth = gi.read_slip_model(HERE / "synthetic_true_slip.gmt.gz")
engines = {
    "finite elements": study.greens(),
    "flat half-space": gi.HalfSpace(study.earth, study.faults, study.data),
}
true_m, true_top_m = by_depth(truth, study.earth)

figure = Figure(figsize=(4.6, 4.4), layout="constrained")
ax = figure.subplots()
ax.stairs(true_m, DEPTHS_KM, orientation="horizontal", fill=True, color="0.85", label="synthetic truth")
print(f"{'synthetic truth':16}  top km {true_top_m:.3f} m          peak {truth.slip_m.max():.2f} m")
for (name, greens), colour in zip(engines.items(), ("#d55e00", "#0072b2"), strict=True):
    result = gi.invert(greens)
    mean_m, top_m = by_depth(result.slip_model, study.earth, isinstance(greens, gi.HalfSpace))
    ax.stairs(mean_m, DEPTHS_KM, orientation="horizontal", baseline=None, color=colour, lw=1.8, label=name)
    chi_square = sum(fit.chi_square for fit in result.fits.values()) / sum(
        len(d.values_m) for d in study.data
    )
    print(
        f"{name:16}  top km {top_m:.3f} m ({top_m / true_top_m - 1:+.1%})  peak {result.peak_slip_m:.2f} m  "
        f"moment {result.moment_nm:.3g} N m  chi-square per value {chi_square:.2f}"
    )
ax.set(xlabel="Mean slip (m)", ylabel="Depth below the ground (km)", ylim=(DEPTHS_KM[-1], 0))
ax.legend(frameon=False, loc="lower right")
figure.savefig("rupture.png", dpi=150)

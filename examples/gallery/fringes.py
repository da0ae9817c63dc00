"""A synthetic interferogram: the L'Aquila slip as a C-band radar would see it from an ascending orbit."""

from pathlib import Path

import geodinv as gi

study = gi.read_study(Path(__file__).parents[2] / "datasets/laquila/study.toml")
source = gi.FiniteElements(study.earth, study.invert().slip_model)
grid = gi.MapGrid(bounds=(13.2, 13.7, 42.15, 42.5), spacing_deg=0.004)
moved = gi.forward(source, *grid.nodes())
figure = gi.plot_fringes(grid, moved, look=gi.look_from_heading(23, -12), wavelength_m=0.056, greens=source)
figure.savefig("fringes.png", dpi=90)

"""Each dataset alone, as in Figure 3 of Volpe et al. (2015)."""

from experiments import Experiments

COMBINATIONS = ["GPS31", "GPS69", "GPS100", "SAR", "SM(a)", "SM(b)"]

Experiments.from_command_line(__doc__).show(COMBINATIONS, "figure3")

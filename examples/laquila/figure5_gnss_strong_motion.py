"""GNSS with strong motion, as in Figure 5 of Volpe et al. (2015)."""

from experiments import Experiments

COMBINATIONS = [f"{gps}+{sm}" for gps in ("GPS31", "GPS69", "GPS100") for sm in ("SM(a)", "SM(b)")]

Experiments.from_command_line(__doc__).show(COMBINATIONS, "figure5")

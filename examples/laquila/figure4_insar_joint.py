"""InSAR with GNSS or strong motion, as in Figure 4 of Volpe et al. (2015)."""

from experiments import Experiments

COMBINATIONS = ["SAR+GPS31", "SAR+GPS69", "SAR+GPS100", "SAR+SM(a)", "SAR+SM(b)"]

Experiments.from_command_line(__doc__).show(COMBINATIONS, "figure4")

"""The fullest dataset, as in Figure 6 of Volpe et al. (2015)."""

from experiments import Experiments

Experiments.from_command_line(__doc__).show(["SAR+GPS100+SM(b)"], "figure6")

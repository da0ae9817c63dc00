"""All 16 rows of Table 4 of Volpe et al. (2015), ours beside theirs."""

from experiments import TABLE_4, Experiments

Experiments.from_command_line(__doc__).show(list(TABLE_4))

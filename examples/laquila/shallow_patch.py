"""How much worse do the data fit without the shallow slip up dip of the hypocentre?

Volpe et al. (2015) could not choose between one patch of slip and two. Each combination is inverted freely,
and again at the same smoothing with the top 3 km forbidden from 3 to 10 km along strike.
"""

from experiments import Experiments, rms_cm

import geodinv as gi

SHALLOW = gi.Box(along_km=(3, 10), down_km=(0, 3))
COMBINATIONS = ["GPS31", "GPS100", "GPS31+SM(b)", "SAR", "SAR+GPS31+SM(b)", "SAR+GPS100+SM(b)"]

experiments, drawn = Experiments.from_command_line(__doc__), {}
print(
    f"{'':18}{'slip there, m':>14}{'chi-square':>12}{'forbidden':>11}{'rise':>7}  rms, cm: free -> forbidden"
)
for name in experiments.possible(COMBINATIONS):
    free = experiments.invert(name)
    barred = experiments.invert(name, smoothing=free.smoothing, forbid=SHALLOW)
    before, after = (sum(fit.chi_square for fit in result.fits.values()) for result in (free, barred))
    rms = ", ".join(f"{kind} {cm:.2f} -> {rms_cm(barred)[kind]:.2f}" for kind, cm in rms_cm(free).items())
    slip = free.slip_m[free.free & ~barred.free].max()
    print(f"{name:18}{slip:14.2f}{before:12.0f}{after:11.0f}{after / before - 1:7.1%}  {rms}")
    if "GPS31+SM(b)" in name:
        drawn |= {name: free, f"{name}, forbidden": barred}
experiments.draw(drawn, "shallow_patch")

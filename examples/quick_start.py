"""The L'Aquila inversion in a few lines of Python."""

from pathlib import Path

import geodinv as gi

here = Path(__file__).parents[1] / "datasets" / "laquila"
earth = gi.Earth(topography=gi.read_dem(here / "dem.asc"), velocity=gi.read_velocity(here / "cia.csv"))
fault = gi.Fault(
    lon=13.472, lat=42.366, top_depth_km=0.1, strike=136, dip=50, rake=-100, length_km=24, width_km=18
)
data = [gi.read_gnss(here / "gps31.csv"), gi.read_strong_motion(here / "sm_b.csv")]

result = gi.invert(gi.FiniteElements(earth, fault, data), data)
print(result)
result.plot_slip().savefig("slip.png")

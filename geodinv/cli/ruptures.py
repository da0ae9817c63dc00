"""A rupture in the terminal."""

from collections.abc import Sequence

from geodinv.cli.terminal import print_table
from geodinv.report.mufex import range_table
from geodinv.waveforms.kinematic.rupture import Rupture
from geodinv.waveforms.kinematic.spikes import SpikeTest
from geodinv.waveforms.mufex.family import Family


def print_rupture(
    rupture: Rupture, spikes: Sequence[SpikeTest] = (), correlations: tuple[float, float] | None = None
) -> None:
    """The headline numbers, the fits, and a line for each test."""
    fit, data = rupture.fit, rupture.data
    print(f"Mw {rupture.mw:.2f}, moment {rupture.moment_nm:.2e} N m, peak slip {rupture.slip_m.max():.3g} m")
    print(f"{len(rupture.patches)} patches; centroid time {rupture.centroid_time_s:.3g} s after the origin")
    print(
        f"{len(data)} traces at {len(data.stations)} stations: "
        f"variance reduction {fit.variance_reduction:.3f}, correlation {fit.correlation:.3f}, "
        f"peak error {fit.peak_error:.2f}"
    )
    if rupture.settings and rupture.settings.fixed_speed:
        print(f"rupture speed: {rupture.settings.fixed_speed.key} = {rupture.speed:g}")
    if correlations:
        print("correlation with the reference slip {:.2f} (uncentred {:.2f})".format(*correlations))
    for number, test in enumerate(spikes, 1):
        print(f"spike {number} is spread over {test.spread_km:.2g} km and {test.spread_s:.2g} s")
    if rupture.fits:
        print()
        rows = [
            [n, f.count, f"{100 * f.rms_m:.2f}", f"{f.variance_reduction:.3f}", f"{f.weight:.3g}"]
            for n, f in rupture.fits.items()
        ]
        print_table(["dataset", "sites", "rms (cm)", "variance reduction", "weight"], rows)


def print_family(family: Family) -> None:
    """The best model, and the range of each parameter."""
    print_rupture(family.best)
    print(f"\n{len(family):,} of {family.tried:,} models are acceptable; the best, and (all of them):")
    table = range_table(family)
    print_table(list(table), list(zip(*table.values(), strict=True)))

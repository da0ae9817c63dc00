"""A result in the terminal."""

from geodinv.cli.terminal import print_table
from geodinv.formats.output import printable
from geodinv.inverse import Result


def print_result(result: Result) -> None:
    """The headline numbers, the fit of each dataset, and a line for each analysis."""
    lon, lat, depth_km = result.centroid
    how = result.settings.smoothing if isinstance(result.settings.smoothing, str) else "given"
    print(f"Mw {result.mw:.2f}, moment {result.moment_nm:.2e} N m, peak slip {result.peak_slip_m:.3g} m")
    print(f"centroid lon {lon:.3f}, lat {lat:.3f}, {depth_km:.1f} km below sea level")
    print(f"{len(result.patches)} patches, smoothing {result.smoothing:.4g} ({how})")
    if result.tradeoff and result.tradeoff.span:
        print(result.tradeoff.span)
    print()
    weighted = any(fit.weight != 1 for fit in result.fits.values())
    rows = [
        [
            name,
            fit.count,
            f"{100 * fit.rms_m:.2f}",
            f"{fit.variance_reduction:.3f}",
            f"{fit.chi_square_per_value:.3g}",
            f"{fit.weight:.3g}",
        ]
        for name, fit in result.fits.items()
    ]
    header = ["dataset", "sites", "rms (cm)", "variance reduction", "chi-square per value", "weight"][
        : 5 + weighted
    ]
    print_table(header, [row[: len(header)] for row in rows])
    lines = []
    if found := result.uncertainty:
        doubt = "" if found.converged else " (the sampling did not converge)"
        lines.append(f"{100 * found.level:g}% interval: Mw {found.mw[0]:.2f} to {found.mw[2]:.2f}{doubt}")
    lines += [
        f"{test.kind} of {test.size_km:.3g} km: correlation {test.correlation:.2f}"
        for test in result.recoveries
    ]
    if result.suspects:
        names = [f"{suspect.label} ({suspect.dataset})" for suspect in result.suspects]
        lines.append("suspect: " + ", ".join(names[:8]) + f" and {len(names) - 8} more" * (len(names) > 8))
    if lines:
        print("", *map(printable, lines), sep="\n")

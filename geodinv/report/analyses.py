"""The sections on how far the slip can be trusted. Each is None if its analysis was not asked for."""

from functools import partial

import numpy as np

from geodinv.figures.ground import Footprint
from geodinv.figures.inversion.coulomb import coulomb_figure, receiver_text
from geodinv.figures.inversion.residuals import model_error_figure
from geodinv.figures.inversion.smoothing import SELECTOR_NAMES, smoothing_figure
from geodinv.figures.inversion.trust import (
    intervals_figure,
    moment_figure,
    recovery_figure,
    resolution_figure,
)
from geodinv.formats.output import safe_names
from geodinv.inverse.result import Coulomb, Result
from geodinv.report.content import Plot, Section, Table
from geodinv.report.slip import patch_columns


def smoothing_section(result: Result) -> Section:
    """The objective in words, and the trade-off if it was scanned."""
    settings, scan = result.settings, result.tradeoff
    terms = " + ".join(
        name if weight == 1 else f"{weight:g} × {name}" for name, weight in settings.regularisation.items()
    )
    how = (
        f"chosen by {SELECTOR_NAMES[settings.smoothing]}"
        if isinstance(settings.smoothing, str)
        else "as given"
    )
    sentences = [f"Regularisation: {terms}, with smoothing k = {result.smoothing:.4g}, {how}."]
    for applies, sentence in (
        (settings.positive, "Slip is held to its rake or rake range."),
        (not settings.positive, "Backslip is allowed."),
        (result.start_m.any(), "The slip is smoothed toward a starting model."),
        (not result.free.all(), f"{(~result.free).sum()} patch(es) may not slip, or lie above the ground."),
        (settings.moment_nm, f"The moment is held near {settings.moment_nm or 0:.3g} N m."),
        (
            settings.truncation,
            f"Singular values below {settings.truncation or 0:g} of the largest are dropped.",
        ),
        (settings.estimate_weights, "The weights of the datasets were estimated from their misfits."),
        (settings.robust, "A robust loss down-weights what the rest of the data contradict."),
    ):
        if applies:
            sentences.append(sentence)
    if scan is None:
        return Section("Smoothing", " ".join(sentences))
    names = ("smoothing", "misfit", "roughness", "curvature", "abic", "cv", "moment_nm", "peak_slip_m")
    blank = [None] * len(scan.smoothing)
    columns = {name: blank if (values := getattr(scan, name)) is None else values for name in names}
    if scan.span:
        sentences.append(f"Over the bend of the L-curve, {scan.span}.")
    caption = (
        "(a) Roughness against misfit as the smoothing k rises. (b) The curvature of the L-curve, which is "
        "greatest at its corner. (c) The other selectors. The further apart their choices, the less the data "
        "decide how rough the slip is."
    ) + " (d) What the smoothing does to the result. The data allow the shaded range." * bool(scan.span)
    plot = Plot("lcurve", caption, partial(smoothing_figure, scan, result.smoothing))
    return Section(
        "Smoothing", " ".join(sentences), [plot], [Table(columns, file="smoothing.csv", on_page=False)]
    )


def resolution_section(result: Result) -> Section:
    """The resolution of each patch, and any recovery tests."""
    caption = (
        "The diagonal of the resolution matrix of the noise-weighted data. Near 1, the data tell a patch "
        "from its neighbours; near 0, its slip comes from the smoothing. Grey patches may not slip."
    )
    inputs = (result.patches, result.resolution.round(4), result.free, result.hypocentre)
    plots, tables = [Plot("resolution", caption, partial(resolution_figure, result), inputs)], []
    for name, test in zip(
        safe_names(test.kind for test in result.recoveries), result.recoveries, strict=True
    ):
        caption = (
            f"A synthetic {test.kind} at the sites of the real data, made in: {test.made_in}; inverted in: "
            f"{test.inverted_in}. The correlation is that of Graves and Wald (2001); the seed is {test.seed}."
        )
        plots.append(Plot(name, caption, partial(recovery_figure, test)))
        slips = {"true_slip_m": test.true_slip_m, "recovered_slip_m": test.recovered_slip_m}
        tables.append(Table(patch_columns(test.patches) | slips, file=f"{name}.csv", on_page=False))
    return Section("Resolution", plots=plots, tables=tables)


def uncertainty_section(result: Result) -> Section | None:
    """Intervals of the slip, moment and centroid."""
    found = result.uncertainty
    if found is None:
        return None
    rows = {
        "Mw": (result.mw, found.mw, ".3f"),
        "Moment (N m)": (result.moment_nm, found.moment_nm, ".3e"),
        "Centroid longitude": (result.centroid.lon, found.centroid_lon, ".4f"),
        "Centroid latitude": (result.centroid.lat, found.centroid_lat, ".4f"),
        "Centroid depth (km)": (result.centroid.depth_km, found.centroid_depth_km, ".2f"),
    }
    columns = {"": list(rows), "Best fit": [format(best, spec) for best, _, spec in rows.values()]}
    for end, name in enumerate(("Low", "Median", "High")):
        columns[name] = [format(interval[end], spec) for _, interval, spec in rows.values()]
    text = (
        f"From {found.moment_samples_nm.size} samples of the posterior (seed {found.seed}), with all errors "
        f"multiplied by {found.noise_scale:.3g} to match the misfit. The sampling "
        f"{'converged' if found.converged else 'DID NOT CONVERGE'}: at worst R-hat is {found.r_hat:.3f}, and "
        f"{found.effective_samples:.0f} samples are effective.\n\nThe intervals hold for this fault and this "
        f"smoothing{'' if result.settings.model_error else ', and take the earth model as exact'}."
    )
    if result.settings.positive:
        text += (
            " Positivity lifts the samples wherever the best fit has no slip, so the best fit can lie below "
            "an interval."
        )
    plots = [
        Plot(
            "uncertainty",
            "(a, b) The interval of each patch. Neighbours trade off, so neither end is itself a model that "
            "fits. (c) The standard deviation of the samples. (d) The diagonal of the resolution matrix.",
            partial(intervals_figure, result, found),
        ),
        Plot("moment", "The moments of the samples.", partial(moment_figure, result, found)),
    ]
    return Section("Uncertainty", text, plots, [Table(columns, f"Intervals of {100 * found.level:g}%.")])


def model_error_section(result: Result) -> Section | None:
    """The prediction covariance."""
    ensemble, fits = result.settings.model_error, list(result.fits.values())
    if ensemble is None:
        return None
    text = (
        f"The spread of {ensemble.members} perturbed models (seed {ensemble.seed}) was added to the data "
        f"covariance. Standard deviations: wave speed {100 * ensemble.velocity_sigma:g}% (von Kármán, "
        f"{ensemble.correlation_km:g} km, Hurst exponent {ensemble.hurst:g}), position "
        f"{ensemble.position_sigma_km:g} km, depth {ensemble.depth_sigma_km:g} km, strike "
        f"{ensemble.strike_sigma:g}°, dip {ensemble.dip_sigma:g}°."
    )
    caption = "For each measurement, the standard deviation of its prediction over the ensemble."
    return Section(
        "Errors of the earth model", text, [Plot("model_error", caption, partial(model_error_figure, fits))]
    )


def coulomb_section(result: Result, fault: Footprint) -> Section | None:
    """Stress change on each slice or set of receivers."""
    plots, tables = [], []
    for name, stress in zip(safe_names(["coulomb"] * len(result.coulomb)), result.coulomb, strict=True):
        where = (
            receiver_text(stress)
            if stress.patches is None
            else "On receiver faults, seen from their hanging walls"
        )
        caption = (
            f"{where}. Red is toward failure. Grey is above the ground, or too near the slip to be resolved "
            f"({np.isnan(stress.coulomb_pa).sum()} of {stress.coulomb_pa.size} values)."
        )
        plots.append(Plot(name, caption, partial(coulomb_figure, stress, fault, result.hypocentre)))
        tables.append(Table(_stress_columns(stress), file=f"{name}.csv", on_page=False))
    return Section("Coulomb stress change", plots=plots, tables=tables) if plots else None


def _stress_columns(stress: Coulomb) -> dict[str, np.ndarray]:
    names = ("lon", "lat", "depth_km", "strike", "dip", "rake", "shear_pa", "normal_pa", "coulomb_pa")
    return {name: np.broadcast_to(getattr(stress, name), stress.shear_pa.shape).ravel() for name in names}

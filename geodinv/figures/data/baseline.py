"""How one station's static offset was found."""

from matplotlib.figure import Figure

from geodinv.accelerograms import StationOffset
from geodinv.figures.style import ACCENT, OBSERVED, PREDICTED, new_figure, plain


def baseline_figure(station: StationOffset) -> Figure:
    """Acceleration, uncorrected velocity and corrected displacement, in a column for each component."""
    figure = new_figure(max(3.8 * len(station.corrections), 7.0), 7.0)
    panels = figure.subplots(3, len(station.corrections), sharex=True, sharey="row", squeeze=False)
    for (axis, found), (top, middle, bottom) in zip(station.corrections.items(), panels.T, strict=True):
        record, times = station.records[axis], found.times_s
        shown = (record.times_s >= times[0]) & (record.times_s <= times[-1])
        zero = record.samples[shown & (record.times_s <= station.shaking.onset_s)].mean()
        top.plot(record.times_s[shown], record.samples[shown] - zero, color=OBSERVED, linewidth=0.4)
        top.set_title(f"{axis}: {100 * found.offset_m:.1f} ± {100 * found.sigma_m:.1f} cm")
        middle.plot(times, 100 * found.velocity_m_s, color=OBSERVED, linewidth=0.5)
        middle.plot(times, 100 * found.baseline_m_s, color=PREDICTED, label="baseline removed")
        bottom.fill_between(
            times, *100 * found.range_m, color=ACCENT, alpha=0.3, linewidth=0, label="acceptable corrections"
        )
        bottom.plot(times, 100 * found.displacement_m, color=OBSERVED, linewidth=0.8)
        bottom.axhline(100 * found.offset_m, color=ACCENT, linestyle="--", label="offset")
        bottom.set(xlabel="time after the first sample (s)", xlim=(times[0], times[-1]))
        for panel in (top, middle, bottom):
            panel.axvspan(*station.shaking, color="0.92", zorder=0, label="shaking" if panel is top else None)
    labels = ("acceleration\n(m/s²)", "uncorrected velocity\n(cm/s)", "corrected displacement\n(cm)")
    for panel, label in zip(panels[:, 0], labels, strict=True):
        panel.set_ylabel(label)
    handles = [handle for panel in panels[:, 0] for handle in panel.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(plain(station.station))
    return figure

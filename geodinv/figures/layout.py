"""Figures laid out in inches. A layout engine would draw each of them twice."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from geodinv.arrays import Floats
from geodinv.figures.style import png_bytes

#: Printed across a page of 180 mm, the 10-point labels of a figure this wide come out at 8 points.
WIDTH_IN = 9.0


class _Sheet(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it, although pyplot was never imported."""
        return png_bytes(self, 100)


def sheet(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    """An empty figure for `place`."""
    return _Sheet(figsize=(width_in, height_in), layout="none")  # type: ignore[arg-type]


def place(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes at a position in inches."""
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def width_in(ax: Axes) -> float:
    """How wide some axes are."""
    return ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi


def colour_bar(ax: Axes, mappable: ScalarMappable, label: str) -> None:
    """Fill narrow axes with a colour scale along their longer side, pointed where the values outrun it."""
    (low, high), values = mappable.get_clim(), mappable.get_array()
    beyond = 0 if values is None else bool((values < low).any()) + 2 * bool((values > high).any())
    flat = ax.bbox.width > ax.bbox.height
    ax.figure.colorbar(
        mappable,
        cax=ax,
        label=label,
        extend=("neither", "min", "max", "both")[beyond],
        orientation="horizontal" if flat else "vertical",
        ticks=round_values(low, high, int(np.clip(2.6 * max(ax.bbox.size) / ax.figure.dpi, 5, 8))),
    )


def title(ax: Axes, text: str, pad: float = 6) -> None:
    """A panel's title, which must already be `plain`."""
    ax.set_title(text, loc="left", fontsize=10, y=1.0, pad=pad)


def round_values(low: float, high: float, most: int) -> Floats:
    """At most about so many evenly spaced round values within a range.

    >>> round_values(0.3, 24, 5).tolist()
    [5.0, 10.0, 15.0, 20.0]
    """
    values = np.asarray(MaxNLocator(max(most, 2), steps=[1, 2, 5, 10]).tick_values(low, high))
    slack = 1e-6 * (high - low)
    return values[(values >= low - slack) & (values <= high + slack)]


def round_below(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that a positive value reaches.

    >>> round_below(0.37)
    0.2
    """
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step == 1 or step * power <= value)


def length_text(metres: float) -> str:
    """A round length in its handiest unit.

    >>> length_text(0.2), length_text(5000)
    ('20 cm', '5 km')
    """
    size, name = next((u for u in ((1e3, "km"), (1, "m"), (0.01, "cm")) if metres >= u[0]), (1e-3, "mm"))
    return f"{metres / size:g} {name}"


def legend_below(figure: Figure, entries: Sequence[Artist], columns: int) -> None:
    """A legend along the foot of a figure. Labels stay as they are, even with a leading underscore."""
    if entries:
        legend = figure.legend(
            entries,
            ["-"] * len(entries),
            loc="lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0.1,
            handletextpad=0.4,
        )
        for text, entry in zip(legend.get_texts(), entries, strict=True):
            text.set_text(entry.get_label())


def log_axis(axis: Axis, values: Floats) -> None:
    """A logarithmic scale over positive values, labelled in plain text, which draws faster than powers."""
    low, high = np.log10([values.min(), values.max()])
    spare = max(0.05 * (high - low), 1e-3)
    low, high = low - spare, high + spare
    if high - low < 0.8:
        ticks = round_values(10**low, 10**high, 4)
    else:
        powers = 10.0 ** np.arange(math.floor(low), high, math.ceil((high - low) / 5))
        ticks = np.outer(
            powers, [1, 2, 5] if high - low < 1.7 else [1, 3] if high - low < 2.6 else [1]
        ).ravel()
    name = axis.axis_name  # type: ignore[attr-defined]
    axis.axes.set(**{f"{name}scale": "log"})
    axis.set_minor_locator(NullLocator())
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.axes.set(**{f"{name}lim": (10**low, 10**high)})


def power_of_ten(exponent: int) -> str:
    """In plain text: mathtext would take longer to start than a whole figure takes to draw.

    >>> power_of_ten(18)
    '10¹⁸'
    """
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def moment_text(moment_nm: float) -> str:
    """A moment to three figures.

    >>> moment_text(2.5e18)
    '2.50 × 10¹⁸ N m'
    """
    mantissa, exponent = f"{moment_nm:.2e}".split("e")
    return f"{mantissa} × {power_of_ten(int(exponent))} N m"

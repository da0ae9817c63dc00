"""What a report holds, whatever made it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.earth import Earth
from geodinv.fault import SlipModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    """A figure, drawn once for both `figures/<name>.png` and the page.

    `inputs`, if given, are all that it depends on (see `cache.key`), and it is then kept in the cache.
    """

    name: str
    caption: str
    draw: Callable[[], Figure]
    inputs: Any = None


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, for the page, for a CSV `file`, or for both. A long table is always `folded`."""

    columns: Mapping[str, Any]
    caption: str = ""
    file: str | None = None
    on_page: bool = True
    folded: bool = False

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))


@dataclass(frozen=True)
class Section:
    """A heading of the page, with what comes under it. Blank lines part the paragraphs of `text`."""

    title: str
    text: str = ""
    plots: Sequence[Plot] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """One folder of results.

    `headline` opens the page and `summary` opens summary.json. `model` is the fault that can be turned in 3D,
    under the ground of `earth` and the stations of `datasets`; `layers` are more values for its patches.
    `files` write anything else, given its path.
    """

    title: str
    headline: Mapping[str, str] = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    sections: Sequence[Section] = ()
    model: SlipModel | None = None
    layers: Mapping[str, Floats] = field(default_factory=dict)
    earth: Earth | None = None
    datasets: Sequence[Dataset] = ()
    engines: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, Callable[[Path], None]] = field(default_factory=dict)

"""The folder that `geodinv offsets` writes."""

from __future__ import annotations

import numpy as np

from geodinv.accelerograms import StaticOffsets
from geodinv.arguments import checked
from geodinv.data.records import AXES
from geodinv.errors import warn
from geodinv.figures.data.baseline import baseline_figure
from geodinv.figures.style import save
from geodinv.formats.folder import atomic_folder
from geodinv.formats.output import PathLike, safe_names, write_csv
from geodinv.progress import track


@checked
def write_offsets(offsets: StaticOffsets, folder: PathLike) -> None:
    """Write `offsets.csv`, which `read_strong_motion` reads, and a plot for each station."""
    stations = offsets.stations
    if unplaced := [found.station for found in stations if found.lon is None]:
        warn(
            f"the position of {', '.join(unplaced)} is unknown, so lon and lat are left empty; give stations"
        )
    values, sigmas = np.round([[found.offset_m, found.sigma_m] for found in stations], 5).transpose(1, 2, 0)
    with atomic_folder(folder) as scratch:
        write_csv(
            scratch / "offsets.csv",
            {
                "station": [found.station for found in stations],
                "lon": np.array([found.lon for found in stations], dtype=float),
                "lat": np.array([found.lat for found in stations], dtype=float),
                **{f"{axis}_m": column for axis, column in zip(AXES, values, strict=True)},
                **{f"sigma_{axis}_m": column for axis, column in zip(AXES, sigmas, strict=True)},
            },
        )
        names = safe_names(found.station for found in stations)
        for name, found in track(list(zip(names, stations, strict=True)), "drawing"):
            save(baseline_figure(found), scratch / f"{name}.png", dpi=130)

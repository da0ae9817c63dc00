"""What any slip model puts in a report: its summary, slip.csv and its figure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geodinv.arrays import Floats
from geodinv.data import Dataset
from geodinv.earth import Earth
from geodinv.errors import InputError
from geodinv.fault import Patches, SlipModel, moment_magnitude
from geodinv.fault.surface import geographic_corners
from geodinv.figures.inversion.slip import slip_figure
from geodinv.figures.layout import moment_text
from geodinv.formats.slip.tables import columns_of
from geodinv.inverse.result import Centroid
from geodinv.report.content import Plot, Section, Table


def slip_summary(model: SlipModel, earth: Earth | None = None) -> dict[str, Any]:
    """The first keys of summary.json, for a model that knows the moment of each patch."""
    moment_nm = 0.0 if model.moment_nm is None else abs(float(model.moment_nm.sum()))
    if model.moment_nm is None or moment_nm == 0:
        raise InputError("the slip model has no moment; give it the moment_nm of each patch")
    patches = model.outline(model.frame, earth or Earth())
    point = np.average(patches.centre, axis=0, weights=np.abs(model.moment_nm))
    lon, lat = patches.frame.to_geographic(point)
    return {
        "moment_nm": moment_nm,
        "mw": moment_magnitude(moment_nm),
        "peak_slip_m": float(np.abs(model.slip_m).max()),
        "centroid": Centroid(float(lon), float(lat), float(-point[2] / 1e3))._asdict(),
        "patches": len(model),
    }


def slip_headline(summary: Mapping[str, Any]) -> dict[str, str]:
    """The numbers that open the page; a second line is set smaller."""
    lon, lat, depth_km = Centroid(**summary["centroid"])
    place = f"{abs(lon):.3f}°{'EW'[lon < 0]} {abs(lat):.3f}°{'NS'[lat < 0]}"
    return {
        "Mw": f"{summary['mw']:.2f}",
        "Moment": moment_text(summary["moment_nm"]),
        "Peak slip": f"{summary['peak_slip_m']:.3g} m",
        "Centroid": f"{place}\n{depth_km:.1f} km below sea level",
        "Patches": str(summary["patches"]),
    }


def slip_section(
    model: SlipModel,
    earth: Earth | None = None,
    *,
    datasets: Sequence[Dataset] = (),
    centroid: Centroid | None = None,
    columns: Mapping[str, Any] | None = None,
    text: str = "",
    flat: bool = False,
) -> Section:
    """The slip figure and slip.csv. `columns` add to the usual ones, or replace them."""
    corners = geographic_corners(model.outline(model.frame, earth or Earth()))
    table = columns_of(replace(model, corners=corners, depth_from="sea_level"))
    last = {name: table.pop(name) for name in list(table)[list(table).index("lon_1") :]}
    table |= {**(columns or {}), **last}
    caption = (
        "Slip (a) seen from above, with a buried top edge in bold, and (b) seen from the hanging "
        "wall, whose motion the arrows show. Dotted lines give the depth below sea level; a green line marks "
        "where the fault leaves the ground. The hypocentre and centroid are projected on the fault."
    )
    plot = Plot(
        "slip",
        caption,
        lambda: slip_figure(model, earth=earth, datasets=datasets, centroid=centroid, flat=flat),
    )
    return Section("Slip", text, [plot], [Table(table, file="slip.csv", on_page=False)])


def patch_columns(
    patches: Patches, centre: Floats | None = None, area_m2: Floats | None = None
) -> dict[str, Any]:
    """The columns that place each patch; by default with the centre and area of the whole of it."""
    centre = patches.centre if centre is None else centre
    lon, lat = patches.frame.to_geographic(centre)
    return {
        "patch": range(1, len(patches) + 1),
        "segment": (patches.segment + 1).tolist(),
        "lon": lon,
        "lat": lat,
        "depth_km": -centre[:, 2] / 1e3,
        "area_km2": (patches.area_m2 if area_m2 is None else area_m2) / 1e6,
    }

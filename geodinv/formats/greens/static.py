"""Green's functions in an open file, for other codes. docs/reference/slip-models.md describes the layout."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from geodinv.arguments import checked
from geodinv.data import Dataset
from geodinv.errors import InputError
from geodinv.fault import Patches
from geodinv.fault.surface import geographic_corners
from geodinv.formats.output import PathLike, atomic_file, check_writable, safe_names
from geodinv.greens import Greens
from geodinv.version import __version__

FORMAT_VERSION = 1


@checked
def write_greens(greens: Greens, patches: Patches, path: PathLike) -> None:
    """Write, as HDF5, the response of each dataset of `greens` to unit slip on each of `patches`."""
    import h5py

    if not greens.data:
        raise InputError(
            f"{path}: there are no data to write Green's functions for; give at least one dataset"
        )
    if patches.frame != greens.frame:
        raise InputError(f"{path}: the patches belong to another fault; give those of this one")
    check_writable(path)
    with atomic_file(path) as scratch, h5py.File(scratch, "w", track_order=True) as file:
        file.attrs.update(format="geodinv-greens", format_version=FORMAT_VERSION, geodinv_version=__version__)
        _store(file.create_group("patches"), _patch_arrays(greens, patches))
        datasets = file.create_group("datasets", track_order=True)
        for name, dataset in zip(safe_names(data.name for data in greens.data), greens.data, strict=True):
            group = datasets.create_group(name)
            group.attrs.update(name=dataset.name, kind=getattr(dataset, "kind", "insar"))
            _store(group, _dataset_arrays(greens, patches, dataset))
        file.attrs.update({f"engine_{role}": engine for role, engine in greens.engines.items()})


def _store(group: Any, arrays: dict[str, tuple[Any, str]]) -> None:
    for name, (values, description) in arrays.items():
        group.create_dataset(name, data=values).attrs["description"] = description


def _patch_arrays(greens: Greens, patches: Patches) -> dict[str, tuple[Any, str]]:
    rock = greens.rock(patches)
    lon, lat = patches.frame.to_geographic(rock.centre)
    return {
        "corners": (
            geographic_corners(patches),
            "[patch, corner, (lon, lat, km below sea level)], clockwise seen from the hanging wall; "
            "a triangle repeats its last corner",
        ),
        "lon": (lon, "WGS84 degrees of the centre of the part under the ground"),
        "lat": (lat, "WGS84 degrees of the centre of the part under the ground"),
        "depth_km": (-rock.centre[:, 2] / 1e3, "of that centre, below sea level"),
        "strike": (patches.strike, "degrees from true north; the patch dips to its right"),
        "dip": (patches.dip, "degrees"),
        "area_m2": (rock.area_m2, "of the part under the ground"),
        "moment_per_slip_n": (rock.moment_per_slip_n, "N m of moment for 1 m of slip"),
        "segment": (patches.segment + 1, "counted from 1"),
    }


def _dataset_arrays(greens: Greens, patches: Patches, dataset: Dataset) -> dict[str, tuple[Any, str]]:
    rows = dataset.observations
    labels: Sequence[str] = dataset.labels
    return {
        "greens": (
            greens.matrix(patches, rows),
            "[row, patch, component]: m along direction for 1 m of left-lateral (0) and reverse (1) slip",
        ),
        "lon": (rows.lon, "WGS84 degrees"),
        "lat": (rows.lat, "WGS84 degrees"),
        "direction": (
            rows.direction,
            "[row, (left-lateral, extension, throw)]: the part of the offset across the fault that the row is"
            if rows.across.any()
            else "[row, (east, north, up)]: the true vector that the row measures along",
        ),
        "site": (
            np.array([labels[site].encode() for site in dataset.site_of_row]),
            "station or point, in UTF-8",
        ),
        "observed_m": (dataset.values_m, "the data"),
        "sigma_m": (dataset.row_sigma_m, "standard deviation of the data"),
        "error_per_slip": (
            greens.error_per_slip(rows),
            "of rows too near the fault for the mesh to resolve; else 0",
        ),
    }

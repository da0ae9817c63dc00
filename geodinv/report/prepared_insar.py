"""A prepared interferogram as a folder, whose files `read_insar` and a study read as they stand."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from geodinv.arguments import checked
from geodinv.data import ExponentialCovariance, Insar
from geodinv.figures.data.preparation import plot_points, plot_preparation
from geodinv.figures.style import default_look, save
from geodinv.formats.folder import atomic_folder
from geodinv.formats.notes import Notes
from geodinv.formats.output import PathLike, write_csv, write_json
from geodinv.interferograms import PreparedInsar
from geodinv.progress import stage
from geodinv.version import __version__

PREPARED_FORMAT_VERSION = 1
_POINTS, _COVARIANCE = "points.csv", "covariance.npy"


@checked
def write_prepared_insar(
    prepared: PreparedInsar | Insar, folder: PathLike, *, notes: Notes | None = None
) -> None:
    """Write points.csv, covariance.npy, steps.png, and preparation.json with the `notes` of reading."""
    data = _data(prepared)
    columns: dict[str, Any] = {
        "lon": data.lon,
        "lat": data.lat,
        "los_m": data.los_m,
        "sigma_m": data.row_sigma_m,
    }
    columns |= dict(zip(("look_east", "look_north", "look_up"), data.look.T, strict=True))
    if data.kind != "insar":
        columns["kind"] = [data.kind] * len(data)
    summary = {
        "format_version": PREPARED_FORMAT_VERSION,
        "geodinv": __version__,
        "name": data.name,
        "kind": data.kind,
        "points": len(data),
        "ramp": data.ramp,
        "mean_look": data.look.mean(axis=0),
        "files": {str(path): phrases for path, phrases in (notes or {}).items()},
    }
    if isinstance(prepared, PreparedInsar):
        columns |= {"pixels": prepared.pixels, "cell_km": prepared.cell_km}
        summary |= _steps(prepared)
    with atomic_folder(folder) as staged, stage("writing the points"):
        write_csv(staged / _POINTS, columns)
        if isinstance(data.covariance, np.ndarray):
            np.save(staged / _COVARIANCE, data.covariance)
        write_json(staged / "preparation.json", summary)
        with default_look():
            figure = plot_preparation(prepared) if isinstance(prepared, PreparedInsar) else plot_points(data)
        save(figure, staged / "steps.png", dpi=150)


def study_table(prepared: PreparedInsar | Insar, folder: PathLike) -> str:
    """The [[data]] table that reads the folder."""
    data = _data(prepared)
    keys = {
        "name": data.name,
        "kind": data.kind,
        "file": (Path(folder) / _POINTS).as_posix(),
        "ramp": data.ramp,
    }
    if isinstance(data.covariance, np.ndarray):
        keys["covariance"] = (Path(folder) / _COVARIANCE).as_posix()
    lines = ["[[data]]", *(f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in keys.items())]
    if isinstance(data.covariance, ExponentialCovariance):
        lines.append(
            f"covariance = {{ {', '.join(f'{k} = {v}' for k, v in asdict(data.covariance).items())} }}"
        )
    if data.weight != 1:
        lines.append(f"weight = {data.weight}")
    return "\n".join(lines)


def _data(prepared: PreparedInsar | Insar) -> Insar:
    return prepared.data if isinstance(prepared, PreparedInsar) else prepared


def _steps(prepared: PreparedInsar) -> dict[str, Any]:
    scene = prepared.interferogram
    return {
        "wavelength_m": scene.wavelength_m,
        "pixel_m": scene.pixel_m,
        "pixels": {
            "with_data": scene.valid.sum(),
            "masked": {reason: pixels.sum() for reason, pixels in prepared.masked.items()},
            "averaged": sum(prepared.pixels),
            "undeformed": None if prepared.undeformed is None else prepared.undeformed.sum(),
        },
        "pixel_covariance": asdict(prepared.noise),
        "variogram": None if prepared.variogram is None else prepared.variogram._asdict(),
    }

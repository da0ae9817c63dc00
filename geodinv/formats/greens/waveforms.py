"""The HDF5 file of waveform Green's functions. docs/reference/waveforms.md describes its layout."""

from __future__ import annotations

from typing import Any

import h5py
import numpy as np
import psutil

from geodinv.arguments import checked
from geodinv.errors import InputError, located
from geodinv.formats.notes import note
from geodinv.formats.output import PathLike, atomic_file
from geodinv.waveforms.greens.tabulated import TabulatedWaveforms
from geodinv.waveforms.places import Stations

FORMAT = "geodinv waveform greens"
FORMAT_VERSION = 1

_ARRAYS = {
    "lon": "sources/lon",
    "lat": "sources/lat",
    "depth_km": "sources/depth_km",
    "tensor_nm": "sources/tensor_nm",
}
_SAMPLES = {"displacement": "displacement_m", "velocity": "velocity_m_s"}
_NUMBERS = ("dt_s", "start_s", "max_hz")


@checked
def write_waveform_greens(greens: TabulatedWaveforms, path: PathLike) -> None:
    """Write Green's functions in the layout that `read_waveform_greens` takes."""
    with atomic_file(path) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, format_version=FORMAT_VERSION)
        file.attrs.update({name: getattr(greens, name) for name in (*_NUMBERS, "tolerance_km")})
        if greens.simulated:
            file.attrs["simulated"] = 1
        for name, place in _ARRAYS.items():
            file[place] = getattr(greens, name)
        file["stations/name"] = np.array(greens.stations.names, dtype=h5py.string_dtype())
        file["stations/lon"], file["stations/lat"] = greens.stations.lon, greens.stations.lat
        file[_SAMPLES[greens.quantity]] = greens.samples


def read_waveform_greens(path: PathLike) -> TabulatedWaveforms:
    """Read Green's functions that another code computed, as in a 3D earth."""
    with located(path):
        try:
            with h5py.File(path, "r") as file:
                greens = _read(file, str(path))
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"cannot be read as HDF5 ({error}); write it as docs/reference/waveforms.md says"
            ) from error
    points, mechanisms, stations, _, count = greens.samples.shape
    note(
        path,
        f"{points} points with {mechanisms} mechanism(s), at {stations} stations",
        f"{count} samples of {greens.quantity} every {greens.dt_s:g} s, valid to {greens.max_hz:g} Hz",
    )
    return greens


def _read(file: h5py.File, source: str) -> TabulatedWaveforms:
    if _text(_attribute(file, "format")) != FORMAT:
        raise InputError(
            f"its attribute format must be {FORMAT!r}; give a file of waveform Green's functions"
        )
    version = _attribute(file, "format_version")
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, and this geodinv reads {FORMAT_VERSION}; upgrade geodinv"
        )
    quantities = [quantity for quantity, name in _SAMPLES.items() if name in file]
    if len(quantities) != 1:
        raise InputError(f"it must hold one of the datasets {' and '.join(_SAMPLES.values())}")
    numbers = (*_NUMBERS, "tolerance_km") if "tolerance_km" in file.attrs else _NUMBERS
    fields: dict[str, Any] = {name: float(_attribute(file, name)) for name in numbers}
    fields |= {name: _array(file, place) for name, place in _ARRAYS.items()}
    fields |= {"quantity": quantities[0], "samples": _array(file, _SAMPLES[quantities[0]])}
    fields["simulated"] = "simulated" in file.attrs and _attribute(file, "simulated") == 1
    names = tuple(map(_text, _array(file, "stations/name")))
    stations = Stations(names, _array(file, "stations/lon"), _array(file, "stations/lat"))
    return TabulatedWaveforms(stations=stations, source=source, **fields)


def _text(value: object) -> str:
    return (value.decode() if isinstance(value, bytes) else str(value)).strip()


def _attribute(file: h5py.File, name: str) -> Any:
    if name not in file.attrs:
        raise InputError(f"the attribute {name} is missing; add it to the root of the file")
    return np.asarray(file.attrs[name]).item()


def _array(file: h5py.File, place: str) -> np.ndarray:
    """A dataset that is stored in the file itself: links could pull any other file into a result."""
    node = file
    for name in place.split("/"):
        if not isinstance(node, h5py.Group) or not isinstance(node.get(name, getlink=True), h5py.HardLink):
            raise InputError(f"the dataset {place} is missing, or is a link; store it in the file")
        node = node[name]
    if not isinstance(node, h5py.Dataset) or node.is_virtual or node.external:
        raise InputError(f"{place} is not a dataset stored in the file; store it there")
    if 16 * node.size > psutil.virtual_memory().available:
        raise InputError(f"{place} holds {node.size:.3g} values, too many for the free memory; resample it")
    return np.asarray(node[()])

"""Refusing an argument of the wrong kind, such as a file's name where its content belongs."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from geodinv.errors import InputError

_Callable = TypeVar("_Callable", bound=Callable[..., Any])

#: The classes that arguments are checked for, by name, and how to get one.
_CURES = {
    "Dataset": "read_gnss(path), read_strong_motion(path) or read_insar(path)",
    "Earth": "Earth(topography=read_dem(path), velocity=read_velocity(path))",
    "Event": "Event(lon=..., lat=..., depth_km=...)",
    "ExponentialCovariance": "ExponentialCovariance(sigma_m=..., length_km=...)",
    "Family": "search_subsources(source, data, subsources)",
    "Fault": "Fault(lon=..., lat=..., ...)",
    "FaultSurface": "read_fault_surface(path, rake=...)",
    "FiniteElements": "FiniteElements(earth, fault, data)",
    "FiniteFault": "FiniteFault(earth, fault, data)",
    "FixedSpeed": "FixedSpeed(...)",
    "Greens": "FiniteElements(earth, fault, data) or HalfSpace(earth, fault, data)",
    "Hypocentre": "Hypocentre(lon=..., lat=..., depth_km=...)",
    "Insar": "read_insar(path)",
    "Interferogram": "read_interferogram(path)",
    "MapGrid": "MapGrid(...)",
    "Medium": "read_velocity(path), Layers(...) or Uniform(...)",
    "Mesh": "read_mesh(path)",
    "ModelError": "ModelError(...)",
    "MomentTensor": "invert_moment_tensor(greens, data)",
    "Patches": "result.patches",
    "PointSources": "PointSources.double_couples(...)",
    "PreparedInsar": "prepare_insar(interferogram)",
    "Record": "read_records(paths)",
    "Result": "invert(greens) or load_result(folder)",
    "Rupture": "invert_rupture(source, data)",
    "SlipModel": "read_slip_model(path) or result.slip_model",
    "Snapshots": "SimulatedWaveforms(earth).snapshots(...)",
    "Spike": "Spike(...)",
    "StaticOffsets": "static_offsets(records)",
    "Subdivision": "Subdivision(...)",
    "Subsource": "Subsource(along_km=..., down_km=...)",
    "TabulatedWaveforms": "read_waveform_greens(path)",
    "Topography": "read_dem(path)",
    "TracedFault": "read_fault_trace(path, dip=..., rake=..., bottom_depth_km=...)",
    "Treatment": "Treatment(...)",
    "WaveformGreens": "LayeredWaveforms(earth), SimulatedWaveforms(earth) or read_waveform_greens(path)",
    "Waveforms": "prepare_waveforms(records, event, treatment)",
}
_SEGMENTS = ("Fault", "FaultSurface", "TracedFault")
_ALIASES = {"Segment": _SEGMENTS, "Source": (*_SEGMENTS, "SlipModel")}
_CONTAINERS = {"Sequence", "Iterable"}


def checked(function: _Callable) -> _Callable:
    """Have a public function or class refuse arguments that its annotations rule out.

    Only a plain value, such as text or a tuple, or another of geodinv's objects is refused, so that users'
    own classes can still stand in for ours.
    """
    if inspect.isclass(function):
        function.__init__ = checked(function.__init__)  # type: ignore[method-assign]
        return function
    signature = inspect.signature(function)
    rules = {name: _names(parameter.annotation) for name, parameter in signature.parameters.items()}
    rules = {
        name: names
        for name, names in rules.items()
        if (kinds := {*names} - _CONTAINERS) and kinds <= {*_CURES}
    }

    @functools.wraps(function)
    def checking(*arguments: Any, **keywords: Any) -> Any:
        for name, value in (dict(zip(signature.parameters, arguments, strict=False)) | keywords).items():
            if name in rules and not (value is None and "None" in str(signature.parameters[name].annotation)):
                _check(name, value, rules[name])
        return function(*arguments, **keywords)

    return checking  # type: ignore[return-value]


def _names(annotation: object) -> list[str]:
    words = re.findall(r"\b[A-Z]\w+", str(annotation))
    return [name for word in words if word != "None" for name in _ALIASES.get(word, (word,))]


def _check(name: str, value: Any, allowed: list[str]) -> None:
    several = _CONTAINERS & {*allowed} and not isinstance(value, str | bytes)
    if several and not isinstance(value, Sequence) and hasattr(value, "__iter__"):
        return  # Looking at its items could use them up.
    listed = several and isinstance(value, Sequence)
    for item in value if listed else [value]:
        kinds = {cls.__name__ for cls in type(item).__mro__} | (
            {"Medium"} if hasattr(item, "sample") else set()
        )
        known = type(item).__module__.partition(".")[0] in ("builtins", "geodinv", "numpy", "pathlib")
        if known and kinds.isdisjoint(allowed):
            is_text = isinstance(item, str | os.PathLike)
            what = f"the text {str(item)[:60]!r}" if is_text else f"of type {type(item).__name__}"
            cures = dict.fromkeys(_CURES[kind] for kind in allowed if kind in _CURES)
            raise InputError(f"{'an item of ' if listed else ''}{name} is {what}; give {', or '.join(cures)}")

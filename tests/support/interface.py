"""What the installed geodinv offers, as lines of text. It must also run on the first release."""

import argparse
import importlib
import inspect
import json
import pkgutil

import geodinv
import geodinv.waveforms
from geodinv.cli import _parser

#: Classes that users get back from functions, and never name.
RETURNED = ["Coulomb", "FaultSearch", "Fit", "MeshError", "Patches", "Recovery", "StaticOffsets"]
RETURNED += ["StationOffset", "Uncertainty"]
STUDIES = {"static": "StudyFile", "rupture": "RuptureStudyFile", "moment-tensor": "MomentTensorFile"}


def class_named(name):
    for module in pkgutil.walk_packages(geodinv.__path__, "geodinv."):
        if not module.name.endswith(("__main__", "sfepy")):
            found = getattr(importlib.import_module(module.name), name, None)
            if inspect.isclass(found):
                return found
    raise LookupError(name)


def arguments(thing):
    """A signature with no types, and `...` for each default."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return ""
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in inspect.signature(thing).parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def python_names():
    """`{dotted name: arguments}`, with every member of each class."""
    things = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (geodinv, geodinv.waveforms)
        for name in package.__all__
    }
    names = {name: arguments(thing) for name, thing in things.items()}
    for name, kind in (things | {name: class_named(name) for name in RETURNED}).items():
        if inspect.isclass(kind) and not issubclass(kind, BaseException):
            members = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
            for member in members - (set(dir(tuple)) if issubclass(kind, tuple) else set()):
                if not member.startswith("_"):
                    names[f"{name}.{member}"] = arguments(getattr(kind, member, None))
    return names


def commands():
    """Each flag of each command, and all that the command requires."""
    (choice,) = (action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    for name, parser in choice.choices.items():
        needed = [
            a.option_strings[0] if a.option_strings else "ARGUMENT" for a in parser._actions if a.required
        ]
        yield f"command {name} needs {' '.join(needed) or 'nothing'}"
        for action in parser._actions:
            yield from (
                f"command {name} {flag}" for flag in action.option_strings if flag not in ("-h", "--help")
            )


def study_keys():
    """Each key of each kind of study, and each word that a key may be set to."""

    def walk(node, path, definitions):
        node = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        words = [*node.get("enum", ()), *([node["const"]] if "const" in node else [])]
        yield from (f"{path} = {json.dumps(word)}" for word in words)
        for key, child in node.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from walk(child, f"{path}.{key}", definitions)
        inner = [
            node.get("items"),
            node.get("additionalProperties"),
            *node.get("anyOf", ()),
            *node.get("oneOf", ()),
        ]
        for child in inner:
            if isinstance(child, dict):
                yield from walk(child, path, definitions)

    for kind, name in STUDIES.items():
        schema = class_named(name).model_json_schema()
        yield from (f"study {key}" for key in walk(schema, kind, schema["$defs"]))

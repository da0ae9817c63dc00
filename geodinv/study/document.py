"""Reading a TOML file against a schema, with one clear message for the first mistake."""

import difflib
import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, Strict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from geodinv.errors import InputError
from geodinv.formats.output import PathLike
from geodinv.formats.text import read_text

STUDY_FORMAT_VERSION = 1

_COMMANDS_OF_TABLE = {
    **dict.fromkeys(("event", "waveforms"), "`geodinv kinematic`, `mufex` and `moment-tensor`"),
    "kinematic": "`geodinv kinematic`",
    "mufex": "`geodinv mufex`",
    "moment_tensor": "`geodinv moment-tensor`",
}


class Section(BaseModel):
    """A table of a study file: typed strictly, and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)

    def given(self, *leave_out: str) -> dict[str, Any]:
        """The keys that the user set, so that the library's defaults are the only defaults."""
        return {
            key: getattr(self, key)
            for key in type(self).model_fields
            if key in self.model_fields_set - {*leave_out}
        }


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder", Path())
    # A study may come from a system with other separators, or one that stores accents otherwise.
    slashed = str(path).replace("\\", "/")
    for spelling in (str(path), slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))):
        with suppress(OSError, RuntimeError):
            if (found := folder / Path(spelling).expanduser()).exists():
                return found
    if not str(path).isprintable():
        raise ValueError(f"{str(path)!r} does not exist; write / in paths, since TOML reads \\ as an escape")
    raise ValueError(f"{folder / path} does not exist; give its path relative to the study file")


#: A path that exists, relative to the study file.
File = Annotated[Path, Strict(False), AfterValidator(_beside_study)]

#: Two numbers, such as the ends of a range.
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]

_Schema = TypeVar("_Schema", bound=Section)


def read_document(path: PathLike, schema: type[_Schema]) -> _Schema:
    """The checked content of a study file."""
    content = _parse(path)
    version = content.pop("format_version", STUDY_FORMAT_VERSION)
    if version != STUDY_FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version is {version!r}, and this geodinv reads {STUDY_FORMAT_VERSION}; "
            "upgrade geodinv"
        )
    try:
        return schema.model_validate(content, context={"folder": Path(path).parent})
    except ValidationError as error:
        raise InputError(f"{path}, {_explain(error.errors(), content, schema)}") from error


def _parse(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    # Text copied from a web page brings its code fence and no-break spaces.
    text = re.sub(r"(?m)^```\w*$", "", text).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+), column", str(error))
        shown = f" in {text.split(chr(10))[int(line[1]) - 1].strip()[:80]!r}" if line else ""
        raise InputError(
            f"{path}: {error}{shown}; write TOML, with text in straight quotes, / in paths and a point in "
            "numbers"
        ) from error


def _explain(errors: list[ErrorDetails], content: dict[str, Any], schema: type[Section]) -> str:
    # A misspelt key also makes the right one missing, and a union fails once per member: take the best.
    def rank(error: ErrorDetails) -> tuple[bool, bool, int]:
        return error["type"] != "extra_forbidden", error["type"] != "value_error", -len(error["loc"])

    error = min(errors, key=rank)
    keys, siblings = _walk(error, content, schema)
    place = _place(keys[:-1]) if error["type"] in ("extra_forbidden", "missing") else _place(keys)
    if error["type"] == "extra_forbidden":
        return f"{place}: unknown key {keys[-1]!r}; {_cure_for_key(keys, siblings, schema)}"
    if error["type"] == "missing":
        return f"{place}: {keys[-1]} is missing; add it"
    if error["type"] == "value_error":
        return f"{place}: {error['msg'].removeprefix('Value error, ')}"
    if error["type"] == "list_type" and isinstance(error["input"], dict):
        return f"{place}: this must be a list of tables; write [[{keys[-1]}]], with double brackets"
    if error["type"] in ("float_type", "int_type", "bool_type") and _is_quoted_value(error["input"]):
        return f"{place}: {error['input']!r} is text; remove its quotes"
    wanted = dict.fromkeys(
        "a table"
        if other["type"] in ("model_type", "dict_type")
        else other["msg"].removeprefix("Input should be ")
        for other in errors
        if _walk(other, content, schema)[0] == keys
    )
    return f"{place}: {error['input']!r} is not valid; give {' or '.join(wanted)}"


def _cure_for_key(keys: list[str | int], siblings: list[str], schema: type[Section]) -> str:
    """The nearest known key, and the table where this very key is known."""
    key = str(keys[-1]).lower()
    cure = f"did you mean {difflib.get_close_matches(key, siblings, n=1, cutoff=0.0)[0]!r}?"
    homes = [
        f"[[{table}]]" if get_origin(field.annotation) is list else f"[{table}]"
        for table, field in schema.model_fields.items()
        if any(key in section.model_fields for section in _sections(field.annotation)) and keys[:1] != [table]
    ]
    if len(keys) == 1 and key in _COMMANDS_OF_TABLE:
        return f"{cure} It is a table for {_COMMANDS_OF_TABLE[key]}"
    return f"{cure} It is a key of {' and '.join(homes)}" if homes else cure


def _is_quoted_value(given: object) -> bool:
    return isinstance(given, str) and bool(re.fullmatch(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?|true|false", given))


def _walk(error: ErrorDetails, content: Any, schema: type[Section]) -> tuple[list[str | int], list[str]]:
    """The keys that lead to an error, without pydantic's labels, and the keys known beside the last."""
    keys: list[str | int] = []
    siblings: list[str] = []
    sections = [schema]
    for position, step in enumerate(error["loc"]):
        missing = error["type"] == "missing" and position == len(error["loc"]) - 1
        if isinstance(step, int) and isinstance(content, list):
            keys.append(step)
            content = content[step] if step < len(content) else None
        elif isinstance(content, dict) and (step in content or missing):
            keys.append(step)
            content = content.get(step)
            siblings = [name for section in sections for name in section.model_fields]
            fields = [s.model_fields[str(step)] for s in sections if step in s.model_fields]
            sections = [inner for field in fields for inner in _sections(field.annotation)]
    return keys, siblings


def _sections(annotation: Any) -> list[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for argument in get_args(annotation) for section in _sections(argument)]


def _place(keys: list[str | int]) -> str:
    if not keys:
        return "top level"
    head = f"[[{keys[0]}]]" if len(keys) > 1 and isinstance(keys[1], int) else f"[{keys[0]}]"
    return " ".join([head, *(str(key + 1) if isinstance(key, int) else key for key in keys[1:])])

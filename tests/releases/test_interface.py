"""A program, command line or study that was written for a release keeps working."""

import inspect
from functools import cache
from pathlib import Path

import pytest
from support import interface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.txt"))


@cache
def promised(release, kind):
    lines = [line for line in (release / "interface.txt").read_text().splitlines() if line.startswith(kind)]
    assert len(lines) > 50
    return lines


def signature(arguments):
    return inspect.signature(eval(f"lambda {arguments[1:-1]}: None"))


def takes_every_call(old, new):
    """The shortest call, and the longest by keyword and by position, bind each value to the same name."""
    named = [p for p in signature(old).parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    everything = {p.name: p.name for p in named}
    in_order = [p.name for p in named if p.kind != p.KEYWORD_ONLY]
    try:
        signature(new).bind(**{p.name: p.name for p in named if p.default is p.empty})
        signature(new).bind(**everything)
        bound = signature(new).bind(*in_order, **{k: v for k, v in everything.items() if k not in in_order})
    except TypeError:
        return False
    return all(bound.arguments.get(name) == name for name in in_order)


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        ("(a, b=..., *, c=...)", True),
        ("(a=..., b=..., d=..., *, c=..., e=...)", True),
        ("(b=..., a=..., *, c=...)", False),
        ("(a, *, b=..., c=...)", False),
        ("(a, b, *, c=...)", False),
        ("(a, b=..., *, d=...)", False),
        ("(a, b=..., *, c=..., d)", False),
    ],
)
def test_what_counts_as_a_break(new, kept):
    assert takes_every_call("(a, b=..., *, c=...)", new) == kept


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
class TestRelease:
    def test_names_and_arguments(self, release):
        now, broken = interface.python_names(), []
        for line in promised(release, "python"):
            name, bracket, arguments = line.removeprefix("python ").partition("(")
            if name not in now or (bracket and not takes_every_call(bracket + arguments, now[name])):
                broken.append(line)
        assert broken == []

    def test_commands_and_flags(self, release):
        assert set(promised(release, "command")) - set(interface.commands()) == set()

    def test_study_keys(self, release):
        assert set(promised(release, "study")) - set(interface.study_keys()) == set()

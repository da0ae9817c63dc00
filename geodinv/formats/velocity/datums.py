"""Where depth zero is, and which way it counts, as a file says in a title, a comment or an attribute."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from geodinv.arrays import Floats, check_choice
from geodinv.earth.velocity import DATUMS, Datum
from geodinv.errors import InputError, warn
from geodinv.formats.notes import assume, note
from geodinv.formats.output import PathLike
from geodinv.formats.tables.qualifiers import DATUM, datum_of

HIGHEST_GROUND_KM = 9.0

_QUALIFIER = rf"(?:{DATUM}|(?<![a-z])positive[ _:=-]{{0,3}}(?P<way>up|down)(?:wards?)?(?![a-z]))"
_FILLER = (
    r"(?:[ _,:=()\[\]-]|are|is|in|all|given|measured|counted|values?|units|long|name|k?m"
    r"|(?:kilo)?met(?:er|re)s|of|layers?|positive|down(?:wards?)?|up(?:wards?)?)"
)
_SUBJECT = re.compile(r"(?i)(?<![a-z])(?:(elev(?:ation)?|height|altitude)|depth|dep|top|bottom|base|z)s?")
#: Other ways to say "depth from".
_ZERO = re.compile(
    r"(?i)\b(?:(?:(?:depth|z) ?=? ?(?:0(?:\.0*+)?|zero)(?: k?m)?|zero depth) "
    r"(?:is(?: at)?|=|at|corresponds to)|datum(?: ?[:=]| is)|depths? refers? to)"
)
_PHRASE = re.compile(rf"(?i){_FILLER}{{0,24}}?{_QUALIFIER}")


class Said(NamedTuple):
    """One statement, and whether it is about heights rather than depths; None if it fits both."""

    datum: Datum | None
    up: bool | None = None
    of_heights: bool | None = None


def qualifiers(text: str) -> list[Said]:
    """What the description of a vertical axis says of it.

    >>> qualifiers("m a.s.l.")
    [Said(datum='sea_level', up=True, of_heights=None)]
    """
    return [_said(found) for found in re.finditer(f"(?i){_QUALIFIER}", text)]


def statements(text: str) -> list[Said]:
    """What the titles and comments of a table say of depths or heights, and not of anything else.

    >>> [said.datum for said in statements("# Stations to 900 m asl. Depths are in km below the surface")]
    ['ground']
    """
    every, text = [], _ZERO.sub("depth from", text)
    for subject in _SUBJECT.finditer(text):
        start = subject.end()
        while found := _PHRASE.match(text, start):
            every.append(_said(found)._replace(of_heights=bool(subject[1])))
            start = found.end()
    return every


def _said(found: re.Match[str]) -> Said:
    if found["way"]:
        return Said(None, found["way"].lower() == "up")
    return Said(*datum_of(found))


def unqualified(text: str) -> str:
    """Titles or units without their datum and direction.

    >>> unqualified("Depth(km_BSL) z (m, positive up) top_below_surface_km")
    'Depth(km) z (m) top_km'
    """
    text = re.sub(rf"(?i)(?:, (?=[^,()\n]{{1,40}}\)))?[ _]{{0,3}}{_QUALIFIER}", "", text)
    return re.sub(r" ?(?:\(\)|\[\])", "", text)


def set_aside(text: str, datums: Collection[str]) -> str:
    """The same titles, with those that name some datums made unknown.

    >>> set_aside("depth_km, depth_km_bgl", ["ground"])
    'depth_km, depth_km_other'
    """
    return re.sub(
        f"(?i){_QUALIFIER}", lambda found: "other" if _said(found).datum in datums else found[0], text
    )


def about(name: str, said: Iterable[Said]) -> list[Said]:
    """The statements that bear on a column."""
    return [one for one in said if name == "z" or one.of_heights != (name != "elevation")]


def downward(values: Floats, name: str, said: Iterable[Said], path: PathLike) -> Floats:
    """Depths from a depth, an elevation or a bare z, in km.

    A z of which nothing is said is up or down as its range shows: only depths go farther from zero than any
    mountain. A "depth above sea level" is an elevation only if its values bear that out.
    """
    ways = {one.up for one in said} - {None}
    up = name == "elevation"
    if name == "z" and len(ways) == 1:
        up = bool(ways.pop())
        note(path, f"z is positive {'up' if up else 'down'}")
    elif name == "z":
        up = values.min() < -HIGHEST_GROUND_KM
        if up == (values.max() > HIGHEST_GROUND_KM):
            raise InputError("z may be positive up or down; name it depth or elevation")
        assume(path, f"z is {'elevation' if up else 'depth'}, as its range shows")
    elif ways == {not up} and (-values.min() > values.max()) != up:
        up = not up
        note(path, f"{name} is positive {'up' if up else 'down'}")
    return 0.0 - values if up else values + 0.0


def settle_datum(said: Iterable[Said], given: Datum | None, default: Datum, path: PathLike) -> Datum:
    """The user's word, or else the file's last, or else the default."""
    stated = [one.datum for one in said if one.datum]
    if given is not None:
        check_choice("depth_from", given, DATUMS)
    datum = given or (stated[-1] if stated else default)
    words = datum.replace("_", " ")
    if given and stated and given not in stated:
        warn(
            f"{path}: the file counts depth from {stated[-1].replace('_', ' ')}, but depth_from "
            f"is {given!r}, "
            "which is used; remove depth_from to follow the file"
        )
    elif not given and len(set(stated)) > 1:
        warn(
            f"{path}: the file counts depth from both ground and sea level, and {words} is used; "
            "set depth_from"
        )
    (note if given or stated else assume)(path, f"depth counts from {words}")
    return datum

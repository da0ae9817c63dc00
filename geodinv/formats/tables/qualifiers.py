"""What a title, a row of units or a remark says of a column's sign and datum."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple

Datum = Literal["sea_level", "ground"]

_PAIRS = {"east": "west", "north": "south", "up": "down", "toward": "away", "forward": "backward"}
OPPOSITE = _PAIRS | {second: first for first, second in _PAIRS.items()}
LETTERS = {"e": "east", "w": "west", "n": "north", "s": "south"}

_FLAGS = re.IGNORECASE | re.ASCII
# An underscore parts words here, as a space does.
_START, _END, _GAP = "(?<![a-z])", "(?![a-z])", r"[\s_]*+"
_WORD = "(?:east|west|north|south|up|down)(?:wards?)?"
_COMPASS = f"(?:{_WORD}|[ewns]){_END}"
_RADAR = f"(?:towards?|away{_GAP}(?:from)?)(?:{_GAP}(?:the)?{_GAP}(?:sat(?:ellite)?|sensor|radar))?"
_WAY = f"(?:{_COMPASS}|(?:{_RADAR}|(?:for|back)wards?){_END})"
_SIGN = rf"(?:(?:positive|negative|pos|neg|[+-]ve){_END}|\+(?![\d-]))"
_FILLER = (
    f"(?:values?|is|are|means?|indicates?|for|to|the|motion|movement|towards?(?={_GAP}(?:the{_GAP})?{_WORD}))"
)
_SIGN_FIRST = rf"(?P<sign>{_SIGN})(?:[\s_:=]*+{_FILLER}{_END}){{0,5}}[\s_:=]*+(?P<way>{_WAY})"
# In "east positive west", east is the name of the column.
_SIGN_LAST = (
    f"(?P<way2>{_WAY}){_GAP}(?:(?:is|are|as){_GAP})?(?P<sign2>{_SIGN})"
    rf"(?!{_GAP}{_WAY}(?!{_GAP}(?:{_SIGN}|-(?!\w))))"
)
_SENSE = re.compile(f"(?:{_START}|(?=\\+))(?:{_SIGN_FIRST}|{_SIGN_LAST})", _FLAGS)
# A whole sentence, as in "Positive LOS displacements correspond to motion away from the satellite".
_VERB = "(?:is|are|(?:mean|indicate|correspond|represent|denote|show|point|refer)s?|(?:signif|impl)(?:y|ies))"
_OTHER = rf"(?:[ -]++(?!{_WAY}|{_SIGN}|not{_END})[a-z]++)"
_MOVING = "(?: ++(?:to|a|the|of|ground|surface|motion|movement|displacements?|moving|directed|that|is)){0,6}?"
_SENTENCE = re.compile(
    rf"{_START}(?P<sign>positive|negative)(?P<subject>{_OTHER}{{0,6}}?) ++{_VERB}{_END}{_MOVING} ++"
    rf"(?P<way>(?![ewns]{_END}){_WAY})(?! ++(?:of|from){_END})",
    _FLAGS,
)

# The s of "m s-1" is no direction.
_LENGTH = rf"[mck]?m{_END}(?![\s_]*+(?:(?-i:s){_END}|s[-^*\d]))"
_UNIT = rf"(?:°|{_START}(?:deg(?:ree)?s?{_END}|{_LENGTH})\.?)"
_COORDINATE = "(?:lon|long|lng|longitude|lat|latitude)"
_BARE = [
    re.compile(pattern, _FLAGS)
    for pattern in (
        rf"{_UNIT}[\s_,(\[]*+(?P<way>{_WAY})(?![-/ ]?{_COMPASS})",
        rf"(?:{_COORDINATE}|{_START}(?:vert|vertical|d?z){_END})(?:[\W_]*+{_UNIT})?[\W_]*+"
        rf"(?P<way>{_COMPASS})(?![-/ _]?{_COMPASS})",
        rf"^\W*+(?P<way>{_WORD}|[ewns])[\W_]*+{_COORDINATE}{_END}",
        rf"^\W*+(?P<way>{_COMPASS})\W*+$",
        rf"{_START}(?P<way>{_RADAR}){_END}",
    )
]

#: The usual ways to name a time zone other than UTC.
LOCAL_TIME = re.compile(
    r"\b(?:[JKCEPMIHB]ST|[CEPM]DT|[CEW]ES?T|(?:NZ|AK|IR)[SD]T|WI(?:B|TA?)|TRT|NPT|CLT|(?i:local time))\b"
    r"|\b(?:UTC|GMT) ?[+-]0?[1-9][\d:]{0,4}"
)

_JOIN = "[ _-]{0,3}"
#: Words for what a depth or a height counts from, such as "b.s.l." or "above the ground".
DATUM = (
    r"(?:(?<![a-z])|(?<=(?<![a-z])m)|(?<=(?<![a-z])km)|(?<=depth))(?:"
    r"(?P<letter>[ab])\.? ?(?:(?P<sl>(?:m\.? ?)?s\.? ?l)|g\.? ?[ls]|s\.?f)\.?"
    rf"|(?P<msl>m\.?s\.?l\.?|s\.l\.?|(?:mean{_JOIN})?sea{_JOIN}level)"
    rf"|(?:(?P<above>above)|(?P<below>below|beneath|under)|from|w\.?r\.?t\.?"
    rf"|(?:relative|rel\.?|referenced|with{_JOIN}respect)(?:{_JOIN}to)?){_JOIN}(?:(?:the|mean|local){_JOIN}){{0,2}}"
    rf"(?:(?P<sea>sea{_JOIN}(?:level|surface)|m\.?s\.?l\.?|s\.l\.?|geoid|ellipsoid|earth{_JOIN}radius)"
    rf"|(?:(?:free|earth(?:['’]?s)?|ground|land|topographic){_JOIN})?surface|ground(?:{_JOIN}level)?|topography"
    rf"|sea{_JOIN}(?:floor|bed)))(?![a-z])"
)
_DATUM = re.compile(DATUM, _FLAGS)


class Qualifier(NamedTuple):
    """`positive` is a key of `OPPOSITE`. It `is_bare` if no word says "positive", as in "°W"."""

    positive: str | None = None
    is_bare: bool = False
    datum: Datum | None = None


def qualified(title: str) -> tuple[str, Qualifier]:
    """A title without the words for its sign and datum, and what those say.

    >>> qualified("Depth(km_BSL)")
    ('Depth(km_ )', Qualifier(positive='down', is_bare=False, datum='sea_level'))
    >>> [qualified(title)[1].positive for title in ("Lon (°W)", "dU (mm, down +)", "East-West")]
    ['west', 'down', None]
    """
    title, said = (
        re.sub(r"(deg|degrees?)(?=(?:[ENSWw]|[Ww]est|[Ss]outh)(?![A-Za-z]))", r"\1 ", title[:200]),
        Qualifier(),
    )
    if found := _DATUM.search(title):
        datum, up = datum_of(found)
        title, said = (
            _without(title, found.span()),
            Qualifier(None if up is None else "up" if up else "down", False, datum),
        )
    if found := _SENSE.search(title):
        return _without(title, found.span()), said._replace(positive=_sense(found))
    for pattern in _BARE:
        if said.positive is None and (found := pattern.search(title)):
            return _without(title, found.span("way")), Qualifier(direction(found["way"]), True, said.datum)
    return title, said


def senses(remark: str, unless: str) -> Iterator[tuple[str, list[str]]]:
    """Each direction that a sentence calls positive, with the words before it, `unless` one of those matches.

    >>> list(senses("Longitudes positive west; depth: up negative", unless="depth"))
    [('west', ['longitude'])]
    >>> list(senses("Positive values represent subsidence", unless="depth"))
    [('down', ['value', 'up'])]
    """
    end, plain = 0, remark
    remark = re.sub(r"(?i)\b(?:subsidence|(uplift))\b", lambda word: "up" if word[1] else "down", remark)
    implied = ["up"] * (remark != plain)
    remark = _SENTENCE.sub(r"\g<subject> \g<sign> \g<way>", remark[:2000])
    for found in islice(_SENSE.finditer(remark), 20):
        lead = [
            word.removesuffix("s") for word in re.findall("[a-z]+", remark[end : found.start()].lower())[-12:]
        ]
        end = found.end()
        is_sum = "+" in found[0] and len(found["way"] or found["way2"]) == 1
        # "Negative east values are westward" names a column, and not its sign.
        is_subject = found["way"] and re.match(
            r"(?i) *+(values?|components?|means?|is|are)\b", remark[end : end + 20]
        )
        if not (is_sum or is_subject or any(re.fullmatch(unless, word) for word in lead)):
            yield _sense(found), lead + implied


def hemisphere_in(title: str) -> Qualifier:
    """The W or S that ends a bracket, in the title of a coordinate that is otherwise not understood.

    >>> [hemisphere_in(title).positive for title in ("Longitud (oW)", "Breite (WGS84, S)", "lon (E/W)")]
    ['west', 'south', None]
    """
    found = re.search(r"(?:[(\[]|[,\w] |[°ºo])([WS])[)\]]", title[:200])
    return Qualifier(direction(found[1]), True) if found else Qualifier()


def direction(word: str) -> str:
    """The key in `OPPOSITE` of a letter or word, such as "W" or "downwards"."""
    word = word.casefold()
    return LETTERS.get(word) or next(key for key in OPPOSITE if word.startswith(key))


def _sense(found: re.Match[str]) -> str:
    way = direction(found["way"] or found["way2"])
    return OPPOSITE[way] if (found["sign"] or found["sign2"])[0] in "nN-" else way


def datum_of(found: re.Match[str]) -> tuple[Datum, bool | None]:
    """The datum in a match of `DATUM`, and whether values are above it, if it says."""
    letter = (found["letter"] or "a" * bool(found["above"]) or "b" * bool(found["below"])).lower()
    sea = found["sl"] or found["msl"] or found["sea"]
    return "sea_level" if sea else "ground", letter == "a" if letter else None


def _without(text: str, span: tuple[int, int]) -> str:
    return f"{text[: span[0]]} {text[span[1] :]}"

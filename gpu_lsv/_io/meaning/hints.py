"""What a heading suggests about its column. The cells have the last word."""

import re
from collections.abc import Iterable

from .dates import MONTHS

_OF_NODE = r"(node|state|station|vertex)?(id|name)?"
_SOURCES = "source|src|from|origin|tail|start|pre|prev|previous|sender|von|quelle|origen|origine"
_TARGETS = "target|dst|dest|destination|to|head|end|post|next|receiver|nach|ziel|destino|cible"
_CLOCKS = "t|time(step|stamp|point|[pnm]?s)?|step|frame|date(time)?|period|wave|zeit|datum|tiempo|fecha|temps"
_OWNERS = "subject|patient|user|customer|client|session|run|replica|walker|individual|person|case|traj|trajectory"
_HINTS = {
    "source": rf"({_SOURCES}){_OF_NODE}|(node|id|state|vertex)(1|a|from)",
    "target": rf"({_TARGETS}){_OF_NODE}|(node|id|state|vertex)(2|b|to)",
    "weight": r"weights?|counts?|value|prob|probability|rate|flow|n|freq|frequency|gewicht|anzahl|peso|poids",
    "state": r"states?|trajectory|traj|dtraj|label|cluster|microstate|zustand|estado|[eé]tat|stato",
    "time": rf"{_CLOCKS}|year|quarter|month|week|day|jahr",
    "id": rf"({_OWNERS})?id|subject|patient|run|replica",
    # These also head the sides of a two-mode network, or its weights. They count only beside a state.
    "owner": rf"({_OWNERS}|participant|animal|episode|trial|sim|simulation|file)(id|name|no|nr|number)?",
    "duration": r"(duration|dwell(time)?|sojourn(time)?|dauer)([pnm]?s|secs?|seconds|minutes|hours|days|months)?",
}
# One of these among a heading's words tells the direction, as in from_zone, pagePrev and old_grade.
_SIDES = {
    "source": {*_SOURCES.split("|"), "orig", "old", "before", "last", "lag", "prior", "begin", "onset", "tstart"},
    "target": {*_TARGETS.split("|"), "new", "after", "lead", "stop", "offset", "tstop"},
}
_CALENDAR = ("year", "jahr", "quarter", "month", "week", "date", "datum", "fecha", "day", "hour", "time", "minute")


def _squeezed(heading: str | None) -> str:
    return re.sub(r"[\W_]", "", (heading or "")[:40].lower())


def hinted_role(heading: str | None) -> str | None:
    word = _squeezed(heading)
    return next((role for role, pattern in _HINTS.items() if re.fullmatch(pattern, word)), None)


def hinted_side(heading: str | None) -> str | None:
    """Whether it names what comes before ("source") or after ("target"), be that a state or a time."""
    if (role := hinted_role(heading)) in _SIDES:
        return role
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", (heading or "")[:80]).lower()))
    sides = [side for side, known in _SIDES.items() if words & known]
    return sides[0] if len(sides) == 1 else None


def in_any_capitals(words: Iterable[str]) -> set[str]:
    """As they are, in small letters, in capitals, and with a capital at the start."""
    return {spell(word) for word in words for spell in (str, str.lower, str.upper, str.title)}


def stem_of(heading: str | None) -> str:
    """What is left of it without numbers and months, with 0 in their place."""
    return re.sub(rf"(\d+|\b({MONTHS})[a-z]*)([\W_]*(\d+|({MONTHS})[a-z]*))*", "0", (heading or "")[:80].lower())


def names_an_id(heading: str | None) -> bool:
    """Such as bike_id and bikeID, but not paid."""
    return re.search(r"([\W_][Ii][Dd]|[a-z]I[Dd])$", heading or "") is not None


def calendar_rank(heading: str | None) -> int | None:
    """Its place among the parts of a date, the coarsest first."""
    word = _squeezed(heading)
    return _CALENDAR.index(word) if word in _CALENDAR else None

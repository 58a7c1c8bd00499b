"""Graded scales, such as the reference suspensions of Ph. Eur. 2.2.1. A grade is compared by its place on the scale."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path

from qckit.model.comparisons import COMPARISON, plainly_spelled, sign_of, unchained
from qckit.model.limit_ends import Limit
from qckit.model.names import folded
from qckit.model.patterns import lazy_pattern

_QUALITY = r"(?:intense(?:ly)? colou?red|intense|colou?red|opalescent|turbid)"
_IN_WORDS = {
    rf"not? more {_QUALITY} than": "<=",
    r"not? (?:darker|stronger) than": "<=",
    rf"less {_QUALITY} than|(?:paler|lighter|clearer) than": "<",
    rf"more {_QUALITY} than|darker than": ">",
}
_FILLER = lazy_pattern(
    r"\b(?:the|ph\.? ?eur|e\.?p|ref(?:erence)?|rs|susp(?:ension)?|sol(?:ution)?|standard|std|no|colou?r|opalescence|"
    r"clarity)(?![a-z])\.?|\b(?:rs|ref)(?=[iv]+$)|\b2\.2\.[12]\b|[():]"
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4", "v": "5"}
_COMPARED = lazy_pattern(rf"(?:(?:colou?r|clarity|opalescence):? ?)?({COMPARISON}) ?(.+)", re.IGNORECASE)
_TO = lazy_pattern(r" to | and | ?[-–—] ?", re.IGNORECASE)
_AND = lazy_pattern(r",? (?:and|but) |[,;] ?| (?=[<>≤≥])", re.IGNORECASE)


@lru_cache(maxsize=4096)
def places_on_scale(text: str, grades: tuple[str, ...]) -> Limit | None:
    """Return the places, from 1, that `Ref. II`, `< Ref. II` or `Ref. I to Ref. II` allows. None for other text."""
    spelled = plainly_spelled(text)
    if (place := _place(spelled, grades)) is not None:
        return Limit(text, place, place)
    spelled = unchained(spelled)
    for words, sign in _IN_WORDS.items():
        spelled = re.sub(words, sign, spelled, flags=re.IGNORECASE)
    return _one_sided(spelled, grades) or _two_sided(spelled, grades) or _range(spelled, grades)


def built_in_scale(limit: str, name: str | None) -> tuple[str, tuple[str, ...]] | None:
    """Return the name and grades of the pharmacopoeia's scale on which this limit lies, if there is one."""
    wanted = name and name.casefold().replace("color", "colour")
    for own_name, grades in _built_in_scales():
        if wanted in (None, own_name) and places_on_scale(limit, grades):
            return own_name, grades
    return None


@cache
def _built_in_scales() -> list[tuple[str, tuple[str, ...]]]:
    text = (Path(__file__).parents[1] / "data" / "scales.toml").read_text(encoding="utf-8")
    return [(scale["name"], tuple(scale["grades"])) for scale in tomllib.loads(text)["scale"]]


def _one_sided(spelled: str, grades: Sequence[str]) -> Limit | None:
    found = _COMPARED.fullmatch(spelled)
    if not found or (place := _place(found[2], grades)) is None:
        return None
    sign = sign_of(found[1])
    if sign.startswith("<"):
        return Limit(spelled, high=place, excludes_high=sign == "<")
    return Limit(spelled, low=place, excludes_low=sign == ">")


def _two_sided(spelled: str, grades: Sequence[str]) -> Limit | None:
    sides = [_one_sided(part, grades) for part in _AND.split(spelled)]
    lower = [side for side in sides if side and side.low]
    upper = [side for side in sides if side and side.high]
    if len(sides) != 2 or not (lower and upper) or lower[0].ends >= upper[0].ends:
        return None
    return Limit(
        spelled, lower[0].low, upper[0].high, excludes_low=lower[0].excludes_low, excludes_high=upper[0].excludes_high
    )


def _range(spelled: str, grades: Sequence[str]) -> Limit | None:
    ends = _TO.split(re.sub(r"^(?:between|from) ", "", spelled, flags=re.IGNORECASE))
    places = [place for end in ends if (place := _place(end, grades)) is not None]
    if len(ends) != 2 or len(places) != 2:
        return None
    return Limit(spelled, min(places), max(places))


def _place(text: str, grades: Sequence[str]) -> Decimal | None:
    """`RS III` and `reference suspension 3` are both Ref. III. A bare 3 is not: it may be 3 NTU."""
    text = text.removeprefix("=")
    for key in (folded, _bare_grade) if re.search(r"[^\W\d]", text) else (folded,):
        places = [place for place, grade in enumerate(grades, 1) if key(grade) == key(text)]
        if len(places) == 1 and key(text):
            return Decimal(places[0])
    return None


def _bare_grade(text: str) -> str:
    bare = folded(_FILLER.sub("", unicodedata.normalize("NFKC", text).casefold()))
    return _ROMAN.get(bare, bare)

"""Lot and attribute names: one spelling for what looks the same, and patterns in which only * is special."""

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\u2060\ufeff"
_SAME_TO_THE_EYE = str.maketrans("\u03bc\u2010\u2011", "\u00b5--", _INVISIBLE)

_SHORTEST_ABBREVIATION = 3


def tidy(text: str) -> str:
    """Composed accents, the micro sign for Greek mu, ordinary hyphens and spaces, and no space at the ends."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = unicodedata.normalize("NFC", text).translate(_SAME_TO_THE_EYE)
    return " ".join(text.split())


def folded(text: str) -> str:
    """What is left of a name without its case and spacing."""
    return "".join(text.split()).casefold()


def matches(pattern: str, name: str) -> bool:
    if "*" not in pattern:
        return pattern == name
    first, *middle, last = pattern.split("*")
    start, end = len(first), len(name) - len(last)
    if start > end or not name.startswith(first) or not name.endswith(last):
        return False
    for part in middle:
        start = name.find(part, start, end)
        if start < 0:
            return False
        start += len(part)
    return True


def matches_any(patterns: Iterable[str], name: str) -> bool:
    return bool(patterns) and any(matches(pattern, name) for pattern in patterns)


def are_alike(first: str, second: str) -> bool:
    """`Protein conc.` is like `Protein concentration`, and `HMW` like `SEC HMW`. `SEC LMW` is not."""
    fewer, more = sorted((re.findall(r"[^\W_]+", name.casefold()) for name in (first, second)), key=len)
    return bool(fewer) and all(any(_is_same_word(word, other) for other in more) for word in fewer)


def _is_same_word(first: str, second: str) -> bool:
    short, long = sorted((first, second), key=len)
    return short == long or (len(short) >= _SHORTEST_ABBREVIATION and long.startswith(short))

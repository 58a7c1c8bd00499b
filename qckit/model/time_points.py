"""Time points as laboratories write them: 6, T6, 6M, Month 6, 4 weeks, Initial."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

_MINUTES = {"minutes": 1, "hours": 60, "days": 1440, "weeks": 10_080, "months": 43_830, "years": 525_960}
"""A year has 365.25 days, and a month is a twelfth of it."""
_SPELLINGS = {
    "minutes": "min mins minute minuten",
    "hours": "h hr hrs hour std stunden heures",
    "days": "d day tag tage tagen jour jours",
    "weeks": "w wk wks week woche wochen semaine semaines",
    "months": "m mo mos mon mth mths month monat monate monaten mois",
    "years": "y yr yrs year jahr jahre jahren ans",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_START = ("initial", "start", "release", "baseline", "time zero", "beginn", "freigabe")
_NUMBER = r"\d{1,8}(?:\.\d{1,30}|,\d{1,2})?"
_UNIT_AFTER = re.compile(rf"(?:tp? ?[=_]? ?)?(?P<number>{_NUMBER})[ _-]?(?P<unit>[a-z]*)\.?")
_UNIT_BEFORE = re.compile(rf"(?P<unit>[a-z]+)[ _]?(?P<number>{_NUMBER})")


class Elapsed(NamedTuple):
    number: Decimal
    unit: str | None
    """None where the text does not say, and for the start, which needs none."""


@lru_cache(maxsize=4096)
def elapsed(text: str) -> Elapsed | None:
    """None for text that is no time since the start, such as `final`."""
    text = " ".join(text.lower().replace("(s)", "s").removesuffix("(initial)").split())
    if text in _START:
        return Elapsed(Decimal(0), None)
    for form in (_UNIT_AFTER, _UNIT_BEFORE):
        if (found := form.fullmatch(text)) and (not found["unit"] or found["unit"] in _UNITS):
            number = Decimal(found["number"].replace(",", "."))
            return Elapsed(number, _UNITS.get(found["unit"]) if number else None)
    return None


def on_one_scale(texts: Iterable[str | None]) -> tuple[dict[str | None, float], str | None]:
    """Each time point as a number in the largest unit stated, for drawing; nothing where one of them is no time."""
    given = dict.fromkeys(texts)
    times = {text: time for text in given if text and (time := elapsed(text))}
    if len(times) < len(given):
        return {}, None
    unit = max(filter(None, (time.unit for time in times.values())), key=_MINUTES.__getitem__, default=None)
    return {
        text: float(convert_time(time.number, time.unit, unit) if time.unit and unit else time.number)
        for text, time in times.items()
    }, unit


def in_months(text: str | None) -> float:
    """Return a key that sorts time points. A bare number is months, and a word such as `final` comes last."""
    time = elapsed(text or "")
    return float(convert_time(time.number, time.unit or "months", "months")) if time else math.inf


def units_named_in(header: str) -> set[str]:
    """`Time (d)`, `Age_days` and `Weeks at 5 °C` each name one."""
    return {_UNITS[word] for word in re.findall(r"[^\W\d_]+", header.lower()) if word in _UNITS}


def without_time_unit(header: str) -> str:
    """`Time` of `Time (d)` or `Time in weeks`."""
    words = re.findall(r"[^\W_]+", header.lower())
    return " ".join(word for word in words if word not in _UNITS and word != "in")


def convert_time(number: Decimal, source: str, target: str) -> Decimal:
    return number if source == target else number * _MINUTES[source] / _MINUTES[target]

"""A step of the perturbation from the name of a spectrum: `28`, `T = 28 °C`, `28C_rep2`, `5min.0`."""

import re
from typing import NamedTuple

from qckit.model.errors import Unreadable
from qckit.model.wording import quoted
from qckit.readers.tables.numbers import NumberStyle, ordinary_signs

_SPELLINGS = {
    "°C": ("c", "°c", "ºc", "degc", "celsius"),
    "K": ("k",),
    "s": ("s", "sec", "seconds"),
    "min": ("min", "mins", "minutes"),
    "h": ("h", "hr", "hrs", "hours"),
    "days": ("d", "day", "days"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}
_SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400}
_STEP = re.compile(
    r"(?:(?:t|temp|temperature|time|(?P<ph>ph))[ _=:]*)?(?P<number>-?\d{1,12}(?:[.,]\d{1,20})?(?:e[-+]0\d)?)[ _]?"
    rf"(?:(?P<unit>{'|'.join(_UNITS)}|mm|m|%)(?:[ ._-]*(?:rep|r)?[ _]?\d+)?|[ _-]*(?:rep|r)[ _]?\d+|_\d+)?",
    re.IGNORECASE,
)


class Step(NamedTuple):
    value: float
    unit: str = ""

    def in_unit(self, unit: str) -> float:
        if self.unit in ("", unit):
            return self.value
        if self.unit in _SECONDS and unit in _SECONDS:
            return round(self.value * _SECONDS[self.unit] / _SECONDS[unit], 9)
        raise Unreadable(
            f"one step is in {self.unit}, but others are in {unit}", "Give all steps in one unit", code="unit-clash"
        )


def parse_step(name: str, decimal_mark: str | None = None) -> Step:
    if not (found := _STEP.fullmatch(ordinary_signs(name))):
        remedy = (
            "Name each spectrum by its step, like 28 or 28 °C; or list the steps under the setting `perturbations`; "
            "or give a sample sheet with a `perturbation` column"
        )
        raise Unreadable(
            f"{quoted(name)} does not say which step of the perturbation a spectrum belongs to",
            remedy,
            code="missing-key",
        )
    number, unit = found["number"], "pH" if found["ph"] else found["unit"] or ""
    value = NumberStyle(decimal_mark if "," in number else ".").parse_float(number)
    return Step(value, _UNITS.get(unit.lower(), unit))


def unit_in_header(header: str) -> str:
    """Of `temperature_C` or `Time (min)`."""
    words = re.findall(r"[^\s_()\[\]/,]+", header.lower())
    return "pH" if words == ["ph"] else _UNITS.get(words[-1], "") if words else ""

"""How far beyond its data a shelf life may go (ICH Q1E), given what happens at the accelerated condition."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from qckit.model.errors import did_you_mean
from qckit.model.result_key import condition_key
from qckit.model.wording import quoted
from qckit.procedures.context import ReviewContext
from qckit.procedures.shelf_life.batches import Storage
from qckit.procedures.shelf_life.settings import Settings
from qckit.procedures.shelf_life.significant_change import significant_change

_CAPS = {"none": (1.0, 0), "refrigerated": (1.5, 6), "room-temperature": (2.0, 12)}
"""How many times the period covered, and how many months beyond it, at most."""
_ACCELERATED_CELSIUS = {"refrigerated": (15, 32), "room-temperature": (35, 45)}
_INTERMEDIATE_CELSIUS = (28, 32)
_ACCELERATED_MONTHS = 6.5
"""The study lasts six months; the rest allows for a late pull."""
_INTERMEDIATE_MONTHS = 12.5
_REFRIGERATOR_CELSIUS = 8
_ROOM_CELSIUS = 25
_HYPHEN_AFTER_WORD = re.compile(r"(?i)(?<=[a-z]{2})(?<!frozen)(?<!freezer)(?:-| - )")
"""In `LT-25C` it is no minus sign."""
_ROOM = re.compile(r"c?rt$|room|ambient|raumtemp")
_CELSIUS = re.compile(r"(-?\d+(?:\.\d+)?)(?:-(-?\d+(?:\.\d+)?))?(?:±\d+(?:\.\d+)?)?(?:c|/\d|$)")


@dataclass(frozen=True)
class Allowance:
    extrapolation: str
    why: str = ""
    """What limits it, or what it lacks, in a sentence after a space."""

    def cap(self, covered: float, settings: Settings) -> float:
        """Return the longest shelf life that data over this period can support."""
        times, months = _CAPS[self.extrapolation]
        return min(times * covered, covered + settings.in_time_unit(months))


def allowance(context: ReviewContext, storages: Sequence[Storage], settings: Settings) -> Allowance:
    """`storages` are all attributes under one condition: a change in any of them limits the whole product."""
    if settings.extrapolation == "none" or not settings.test_accelerated:
        return Allowance(settings.extrapolation)
    own = storages[0].subject.condition
    celsius = _celsius(own or "")
    if celsius is not None and celsius < 0:
        return Allowance("none", " Nothing is extrapolated for a frozen product.")
    if celsius is not None and celsius <= _REFRIGERATOR_CELSIUS and settings.extrapolation == "room-temperature":
        allowed = allowance(context, storages, settings.model_copy(update={"extrapolation": "refrigerated"}))
        return Allowance(allowed.extrapolation, f" At {own}, the rules for a refrigerated product apply.{allowed.why}")
    others = {name for one in storages for name in one.stored.elsewhere if name and name != own}
    accelerated = _accelerated(context, others, settings)
    if not accelerated:
        return Allowance(settings.extrapolation, " No accelerated results are here to justify going beyond the data.")
    change = significant_change(context, storages, accelerated, _ACCELERATED_MONTHS, settings)
    if not change:
        return Allowance(settings.extrapolation)
    why = f" There is significant change at the accelerated condition: {change}."
    if settings.extrapolation == "room-temperature":
        intermediate = _between(others, _INTERMEDIATE_CELSIUS, "intermediate")
        if intermediate and not significant_change(context, storages, intermediate, _INTERMEDIATE_MONTHS, settings):
            return Allowance("refrigerated", f"{why} There is none at the intermediate one, so less is extrapolated.")
    return Allowance("none", f"{why} So nothing is extrapolated.")


def _accelerated(context: ReviewContext, conditions: set[str], settings: Settings) -> set[str]:
    if settings.accelerated is None:
        return _between(conditions, _ACCELERATED_CELSIUS[settings.extrapolation], "acc")
    key = condition_key(settings.accelerated)
    if all(condition_key(result.condition) != key for own in context.measurements.values() for result in own):
        cause = f"no result has the condition {quoted(settings.accelerated)}, which `accelerated` names"
        raise context.refusal(cause, did_you_mean(settings.accelerated, conditions) + "Correct it")
    return {name for name in conditions if condition_key(name) == key}


def _between(conditions: Iterable[str], celsius: tuple[int, int], word: str) -> set[str]:
    """Return the conditions whose temperature lies in a range, or whose name has a word."""
    found = set()
    for name in conditions:
        temperature = _celsius(name)
        if word in condition_key(name) or (temperature is not None and celsius[0] <= temperature <= celsius[1]):
            found.add(name)
    return found


def _celsius(condition: str) -> float | None:
    """Return the temperature that a condition names; of a range, its upper end."""
    key = condition_key(_HYPHEN_AFTER_WORD.sub(" ", condition))
    if found := _CELSIUS.search(key):
        return float(found[2] or found[1])
    return _ROOM_CELSIUS if _ROOM.match(key) else None

"""The settings of the comparison of degradation rates."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool

from qckit.model.keys import Label, Name
from qckit.model.limit import parse_amount
from qckit.model.time_points import convert_time, units_named_in
from qckit.procedures.shared.reviewing.margins import ONE_OR_BY_ATTRIBUTE, Percentages
from qckit.procedures.shared.reviewing.settings import LotCount, Probability, ReferenceSettings, StorageSettings

_PER = re.compile(r"(.*?) ?(?:/|\bper\b) ?([A-Za-z]+)")


def _split_rate(text: str) -> tuple[str, str | None]:
    """Return the amount and the unit of time of `0.2 %/month`. The unit is None for `0.2 mg/mL`."""
    found = _PER.fullmatch(text)
    units = units_named_in(found[2]) if found else set()
    return (found[1], units.pop()) if found and units else (text, None)


def _rate(text: str) -> str:
    parse_amount(_split_rate(text)[0])
    return text


class Settings(StorageSettings, ReferenceSettings):
    margin: Annotated[dict[Name, Annotated[Label, AfterValidator(_rate)]], ONE_OR_BY_ATTRIBUTE] = Field(default={})
    """How much the mean rates may differ, such as "0.2 %/month". Give one value, or one for each attribute. A bare
    number is in the results' unit per `time_unit`."""
    relative_margin: Percentages = Field(default={})
    """A margin as a percentage of the reference lots' mean rate, such as "25 %". Give one value, or one for each
    attribute."""
    model: Literal["lot-slopes", "common-slope"] = "lot-slopes"
    """Whether each lot has its own slope, or the lots of a group share one."""
    confidence: Probability = 0.9
    """The confidence level of the two-sided interval. 0.9 equals two one-sided tests at 5 %."""
    min_lots: LotCount = 3
    """The number of lots that each of the two groups needs."""
    every_test_lot: StrictBool = True
    """An attribute cannot pass if a test lot was stored but has no result for it. With false, such lots are only
    listed."""
    compare_ends: StrictBool = False
    """Let results that are ranges pass if their lower and upper ends agree. Their true values may still differ."""

    @property
    def bare_setting(self) -> tuple[str, str] | None:
        if any(_split_rate(text)[1] is None for text in self.margin.values()):
            return "margin", "0.2 %/week"
        return None

    @property
    def amounts(self) -> dict[str, str]:
        """The margins without their units of time."""
        return {pattern: _split_rate(text)[0] for pattern, text in self.margin.items()}

    def periods_in_time_unit(self, margin: str) -> Decimal:
        """Return how many of a margin's own periods make one `time_unit`."""
        return convert_time(Decimal(1), self.time_unit, _split_rate(margin)[1] or self.time_unit)

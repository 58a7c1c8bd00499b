"""Settings that several reviews have."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, Field, StrictBool, StrictInt

from qckit.model.errors import did_you_mean
from qckit.model.keys import Keys, Label, Labels, Name
from qckit.model.measurement import time_point
from qckit.model.names import matches
from qckit.model.wording import quoted
from qckit.procedures.context import ReviewContext

Item = TypeVar("Item")
Substitute = Literal["none", "limit", "half-limit", "zero"]
Sides = Literal["both", "lower", "upper"]
Scale = Literal["linear", "log"]
Share = Annotated[Decimal, Field(gt=0, le=1)]
Probability = Annotated[float, Field(ge=0.5, le=0.999999)]
Multiple = Annotated[Decimal, Field(gt=0, le=100)]
LotCount = Annotated[StrictInt, Field(ge=2)]


class ReviewSettings(Keys):
    condition: Labels = Field(default=[])
    """Review only these conditions. By default, each condition is reviewed separately."""
    substitute: Substitute = "none"
    """The number that replaces a censored result (`<x`, ND or <LOQ): x, half of x, or 0. Only "limit" also replaces
    `>x`, by x."""
    max_censored: Annotated[Decimal, Field(ge=0, le=1)] = Decimal("0.2")
    """The largest fraction of censored results with which a standard deviation is still calculated."""
    tiers: dict[Name, Annotated[StrictInt, Field(ge=1, le=99)]] = Field(default={})
    """Risk tiers by attribute or pattern, such as `{ "qc/Potency" = 1 }`. The report shows tier 1 first. An
    attribute's exact name wins over a pattern; among patterns, the first match wins."""


class StorageSettings(ReviewSettings):
    time_unit: Literal["months", "years", "weeks", "days"] = "months"
    """The unit of time of the findings. It also applies to time points and settings that have no unit."""

    @property
    def bare_setting(self) -> tuple[str, str] | None:
        """A setting whose unit of time is only the default, with an example of how to give it one."""
        return None


class Exclusion(Keys):
    lot: Label
    """A reference lot."""
    reason: Name
    """Why it is left out. The report's first page prints it."""
    attribute: Name = "*"
    """The attribute, or pattern, for which it is left out."""


class ReferenceSettings(ReviewSettings):
    exclude: list[Exclusion] = Field(default=[])
    """Reference lots to leave out, each with its reason: `[{ lot = "R12", reason = "…" }]`.

    An entry may also name one `attribute` or pattern.
    """


class LotSettings(ReferenceSettings):
    time: Annotated[Label, AfterValidator(time_point)] | None = None
    """Review only this time point. By default, each time point is reviewed separately."""


class ComparisonSettings(LotSettings):
    every_test_lot: StrictBool = True
    """An attribute cannot pass if a test lot has no result for it. With false, such lots are only listed."""
    compare_ends: StrictBool = False
    """Let results that are ranges pass if their lower and upper ends agree. Their true values may still differ."""
    outlier_gate: StrictBool = False
    """The test lots do not pass if they pass only because of outliers among the reference lots."""


class RangeSettings(ComparisonSettings):
    sides: Sides | dict[Name, Sides] = "both"
    """Use "both" limits, or only the "lower" or the "upper" one. It can be set by attribute: `{ "qc/HMW" = "upper"
    }`."""
    share_inside: Share = Decimal(1)
    """The fraction of the test lots that must be inside. 1 means all."""
    min_reference_lots: LotCount = 10
    """The number of reference lots that is needed."""
    scale: Scale | dict[Name, Scale] = "linear"
    """Use "log" for results with a log-normal distribution. It can be set by attribute: `{ "qc/HCP" = "log" }`."""

    def sides_of(self, attribute: str) -> Sides:
        if isinstance(self.sides, dict):
            return for_attribute(self.sides, attribute) or "both"
        return self.sides


def is_log(scale: Scale | Mapping[str, Scale], attribute: str) -> bool:
    """Return whether a `scale` setting puts this attribute on the log scale."""
    return (scale if isinstance(scale, str) else for_attribute(scale, attribute)) == "log"


def for_attribute(table: Mapping[str, Item], attribute: str) -> Item | None:
    """The entry under the attribute's own name, or else under the first pattern that matches it."""
    if attribute in table:
        return table[attribute]
    return next((item for pattern, item in table.items() if matches(pattern, attribute)), None)


def check_attributes(context: ReviewContext, key: str, table: str | Iterable[str]) -> None:
    """Refuse a setting that names an attribute which is not under review. A single word holds for all."""
    for pattern in () if isinstance(table, str) else table:
        if not any(matches(pattern, attribute) for attribute in context.measurements):
            cause = f"{quoted(pattern)} in `{key}` is none of the review's attributes"
            raise context.refusal(
                cause, did_you_mean(pattern, context.measurements) + "Correct it, or take it out", code="bad-setting"
            )

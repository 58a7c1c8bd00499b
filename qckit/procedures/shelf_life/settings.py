"""The settings of the shelf-life review."""

from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictBool, StrictInt

from qckit.model.keys import Label, Name
from qckit.model.time_points import convert_time, elapsed
from qckit.procedures.shared.reviewing.settings import Probability, Scale, StorageSettings


def _period(text: str) -> str:
    if not (time := elapsed(text)) or not 0 < time.number <= 100_000:
        raise ValueError(f'"{text}" is not a shelf life. Write it like "24 months"')
    return text


class Settings(StorageSettings):
    error: Literal["pooled", "per-batch"] = "pooled"
    """For lots with separate slopes: use one residual variance from all lots, or each lot's own."""
    extrapolation: Literal["none", "refrigerated", "room-temperature"] = "none"
    """How far the shelf life may go beyond the data. "refrigerated" allows 1.5 times the period covered, and at most
    6 months more. "room-temperature" allows twice the period, and at most 12 months more."""
    claimed: Annotated[Label, AfterValidator(_period)] | None = None
    """The shelf life that you claim, such as "24 months". Without it, the review only gives an estimate."""
    direction: dict[Name, Literal["falls", "rises"]] = Field(default={})
    """For an attribute with two limits: whether it "rises" or "falls", such as `{ "qc/Potency" = "falls" }`. Only the
    limit on that side is then used. Both are used if the results move the other way and reach the other limit
    within the shelf life."""
    confidence: Probability = 0.95
    """The confidence level for the mean. It is one-sided against one limit, and two-sided against two."""
    poolability: float = Field(default=0.25, gt=0, lt=1)
    """Slopes, and then intercepts, are pooled if the p value of their test is above this."""
    min_lots: StrictInt = Field(default=3, ge=1)
    """The number of test lots that is needed."""
    scale: Scale | dict[Name, Scale] = "linear"
    """With "log", the line is fitted to the logarithms of the results. It can be set by attribute: `{ "qc/Potency" =
    "log" }`."""
    reportable_means: StrictBool = False
    """If a rule judges the mean of the replicates, fit the line to that mean and not to each replicate."""
    test_fit: StrictBool = False
    """If the results follow a curve, do not extrapolate, and end the shelf life no later than the curve allows."""
    test_accelerated: StrictBool = False
    """Limit the extrapolation where there is significant change at the accelerated condition within six months."""
    accelerated: Label | None = None
    """The accelerated condition. By default it is found by its temperature: 25 °C, or 40 °C for room temperature."""
    assay: list[Name] | None = None
    """The attributes in which a change of 5 % is significant. By default those named like Assay or Protein content."""
    accept_unquantified: StrictBool = False
    """If all results are censored and within the limit, they support the period that they cover."""
    new_lots_apart: StrictBool = False
    """Leave a lot out of the fit if it has not reached half the period covered, unless it is worse than the others."""

    @property
    def claim(self) -> Decimal | None:
        """In `time_unit`."""
        time = elapsed(self.claimed or "")
        return convert_time(time.number, time.unit or self.time_unit, self.time_unit) if time else None

    @property
    def bare_setting(self) -> tuple[str, str] | None:
        time = elapsed(self.claimed or "")
        return ("claimed", "24 months") if time and not time.unit else None

    def in_time_unit(self, months: float) -> float:
        return float(convert_time(Decimal(months), "months", self.time_unit))

"""The settings of the comparison of traces."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from qckit.model.keys import Keys, Name

Percent = Annotated[Decimal, Field(gt=0, le=100)]


class Span(Keys):
    start: float
    """Its first time."""
    end: float
    """Its last time."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.start >= self.end:
            raise ValueError("its start is not before its end. Correct them")
        return self


class Settings(Keys):
    reference: Name | None = None
    """A group under `[groups]` whose traces are the reference. By default the reference lots, or else the controls."""
    range_min: Span | None = None
    """The range of time to compare, like `{ start = 4, end = 12 }`. Leave out the solvent front and the column wash.
    By default it is the whole run of the reference."""
    threshold_percent: Percent = Decimal("0.3")
    """A new or missing peak counts from this percentage of the total area. A run must be able to detect such a peak."""
    least_response_percent: Percent = Decimal(20)
    """Suitability: the lowest total area, in % of the reference's."""
    most_shift_percent: Percent = Decimal(3)
    """Suitability: how far the main peak may lie from the reference's, in % of its time."""
    most_carry_over_percent: Percent = Decimal(1)
    """Suitability: the highest signal of a blank at the main peak, in % of the reference's."""

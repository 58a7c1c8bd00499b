"""Settings that both glycan profiles and glycan masses have."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, model_validator

from qckit.model.keys import Keys, Name
from qckit.procedures.context import AnalysisContext
from qckit.science.glycans.names import Naming
from qckit.science.glycans.shares import ZERO
from qckit.science.glycans.structure import Fucose, Hybrids


class TimeRange(Keys):
    start: float = Field(ge=0)
    """In minutes."""
    end: float
    """In minutes."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError("the range ends before it starts. Correct it")
        return self


class BoundsSettings(Keys):
    hybrids: Hybrids = "conventional"
    """Which compositions may be hybrid glycans: those with three HexNAc, also bisected ones, or any."""
    fucose: Fucose = "core"
    """Whether a composition's first fucose is on the core, as on IgG, or may be on an antenna."""
    afucosylated_includes_high_mannose: bool = False
    """Count high-mannose glycans as afucosylated."""
    reporting_threshold: Annotated[Decimal, Field(ge=0, le=100)] = ZERO
    """Your peak list leaves out peaks below this percentage. It is added to every upper bound."""
    unlisted_peaks: int = Field(default=1, ge=1, le=100)
    """How many peaks just below the reporting threshold the upper bounds allow for."""

    @property
    def unlisted_percent(self) -> Decimal:
        return self.reporting_threshold * self.unlisted_peaks

    def undetected_percent(self, detection_share: float) -> Decimal:
        """`unlisted_percent` for a raw run, whose detection limit may lie above the reporting threshold."""
        limit = Decimal(math.ceil(1e5 * min(detection_share, 1))).scaleb(-3)
        return max(limit, self.reporting_threshold) * self.unlisted_peaks


class AbundanceSettings(BoundsSettings):
    abundance: Literal["auto", "area", "percent", "fraction"] = "auto"
    """What the abundances in a table are. `auto` decides from the unit or header, or else from each sample's total."""
    bound_peaks_not_found: bool = False
    """Assume that a peak which was not found is below `reporting_threshold`, or else below the sample's smallest
    peak."""


class Gates(Keys):
    most_unknown_percent: Decimal = Field(default=Decimal("20.0"), ge=0, le=100)
    """The share of a sample that may be unknown or unassigned."""
    required_peaks: list[Name] | None = None
    """The glycans that every sample must show. By default, the main peaks of the control or the other test lots."""
    least_response_percent: Decimal = Field(default=Decimal("5.0"), ge=0)
    """A sample's total area, against the control's or the median of the other runs."""
    least_signal_to_noise: Decimal = Field(default=Decimal(100), ge=0)
    """Of the tallest peak of a raw run."""
    most_carry_over_percent: Decimal = Field(default=Decimal("1.0"), ge=0)
    """The area of the glycans in a blank, against the samples' median."""
    most_replicate_cv_percent: Decimal = Field(default=Decimal("15.0"), ge=0)
    """Of the largest glycan's share."""


class ProcedureSettings(AbundanceSettings):
    naming: Naming = "auto"
    """The scheme of the shorthand names. `auto` refuses a name that two schemes read differently."""
    bound_every_glycan: bool = False
    """Include isomers, synonyms and peaks that may hide the glycan in every `glycan/<name>`. This is always done for
    a glycan that a rule judges."""
    gates: Gates | None = None
    """The suitability limits for each run. Give only those that you change, like { most_unknown_percent = 5,
    required_peaks = ["G0F", "G1F"] }."""


def refuse_settings_in_vain(context: AnalysisContext, settings: BaseModel, names: Sequence[str], input: str) -> None:
    context.intake.problems += [
        problem
        for name in names
        if name in settings.model_fields_set
        for problem in context.intake.refusal(
            f"the setting {name} has no effect on {input}", "Take it out", code="bad-key"
        ).problems
    ]

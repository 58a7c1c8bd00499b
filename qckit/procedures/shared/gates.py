"""A procedure's own suitability: its figures, their default limits, and the settings that change those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal

from pydantic import Field

from qckit.model.errors import did_you_mean
from qckit.model.keys import Keys, Name
from qckit.model.measurement import Sample
from qckit.model.specification import LimitText
from qckit.model.suitability import Criterion
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext

_LEAST_FOR_A_MEDIAN = 3


class GateKeys(Keys):
    suitability: bool = False
    """Check the suitability of each run. Results are used only if the run meets the limits."""
    suitability_limits: dict[Name, LimitText] = Field(default={})
    """Your own suitability limits, like { response = ">= 5 %" }. "report result" turns a check off."""


@dataclass(frozen=True)
class Gate:
    figure: str
    name: str
    limit: str
    meaning: str
    on: Literal["sample", "blank"] = "sample"
    covers: tuple[str, ...] = ()


def figures_of(gates: Sequence[Gate]) -> dict[str, str]:
    """Return the gates' figures as a procedure's `gives` lists them."""
    return {gate.figure: f"Suitability: {gate.meaning}. Limit: {gate.limit}" for gate in gates}


def criteria_of(context: AnalysisContext, keys: GateKeys, gates: Sequence[Gate], given: set[str]) -> list[Criterion]:
    """Return a criterion for each gate whose figure is `given` in this study."""
    if keys.suitability_limits and not keys.suitability:
        raise context.intake.refusal("`suitability_limits` has no effect", "Add suitability = true", code="bad-key")
    known = [gate.figure for gate in gates]
    for figure in keys.suitability_limits:
        if figure not in known:
            cause = f"{quoted(figure)} in `suitability_limits` is no figure of this procedure"
            remedy = f"{did_you_mean(figure, known)}Its figures are {listed(known, len(known))}"
            raise context.intake.refusal(cause, remedy, code="bad-setting")
    criteria = [
        Criterion(
            attribute=gate.figure,
            name=gate.name,
            limit=keys.suitability_limits.get(gate.figure, gate.limit),
            on=gate.on,
            covers=list(gate.covers),
        )
        for gate in gates
        if gate.figure in given
    ]
    return [criterion for criterion in criteria if criterion.bounds]


def standards_among(context: AnalysisContext, values: Mapping[Sample, float]) -> list[float]:
    """Return the values of the controls, or else of the reference lots; none if the study has neither."""
    for role in ("control", "reference"):
        if found := [value for sample, value in values.items() if context.role(sample.lot) == role]:
            return found
    return []


def usual_value(context: AnalysisContext, values: Mapping[Sample, float]) -> float | None:
    """Return the median of the standards, or else of three or more test lots. Of two, either may be the odd one."""
    if standards := standards_among(context, values):
        return median(standards)
    tests = [value for sample, value in values.items() if context.role(sample.lot) == "test"]
    return median(tests) if len(tests) >= _LEAST_FOR_A_MEDIAN else None


def percent_of_usual(context: AnalysisContext, sizes: Mapping[Sample, float]) -> dict[Sample, float]:
    """Return each size in % of the usual one, which for two test lots alone is the larger.

    The answer is empty where there is nothing to compare with.
    """
    usual = usual_value(context, sizes)
    if usual is None or usual <= 0:
        usual = max((size for sample, size in sizes.items() if context.role(sample.lot) != "blank"), default=0)
    if len(sizes) < 2 or usual <= 0:
        return {}
    return {sample: 100 * size / usual for sample, size in sizes.items()}

"""Whether a series ran from its start to its end. A ramp that stopped early has not seen what happens later."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from qckit.model.measurement import Measurement
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.analysis import Analysed
from qckit.procedures.ir_2dcos.inputs import SampleSeries
from qckit.procedures.ir_2dcos.settings import Settings
from qckit.procedures.shared.gates import Gate, standards_among, usual_value
from qckit.science.infrared.transition import Transition, is_cut_off

END_GATES = (
    Gate("range-covered", "Range of steps covered", ">= 90 %", "how much of the usual range of steps the series spans"),
    Gate("first-step", "First step", "<= 50 °C", "where the series begins; only a temperature has a default limit"),
    Gate("last-step", "Last step", ">= 75 °C", "where the series ends; only a temperature has a default limit"),
)
_IN_KELVIN = {"first-step": "<= 323 K", "last-step": ">= 348 K"}
_REMEDY = "Measure a reference lot beside it, or state the method's `last-step` under `suitability_limits`."


def in_unit(gate: Gate, step_unit: str) -> Gate:
    """Return the gate with the default limit that suits steps in this unit."""
    if gate.figure not in _IN_KELVIN or step_unit == "°C":
        return gate
    if step_unit == "K":
        return replace(gate, limit=_IN_KELVIN[gate.figure])
    return replace(gate, limit="report result")


def end_figures(context: AnalysisContext, settings: Settings, every: Sequence[Analysed]) -> Iterator[Measurement]:
    """Give the figures of END_GATES. `every` holds no blank."""
    ends = {one.given.sample: float(one.series.steps[-1]) for one in every}
    end_is_known = "last-step" in settings.suitability_limits or bool(standards_among(context, ends))
    percents = _percents_covered(context, [one.given for one in every])
    for one, percent in zip(every, percents, strict=True):
        sample = one.given.sample
        yield sample.exactly("first-step", float(one.series.steps[0]), one.given.step_unit)
        yield sample.exactly("last-step", ends[sample], one.given.step_unit)
        if not end_is_known and (doubt := _why_it_may_be_cut_short(one)):
            yield sample.unknown("range-covered", "%", f"{doubt} {_REMEDY}")
        elif len(every) > 1:
            yield sample.exactly("range-covered", round(percent, 1), "%")


def _why_it_may_be_cut_short(one: Analysed) -> str | None:
    if is_cut_off(one.series.steps, one.course, one.transition):
        return "The series begins or ends within a transition."
    if one.given.step_unit not in ("°C", "K") and not isinstance(one.transition, Transition):
        return "Nothing shows that the series ran to its end."
    return None


def _percents_covered(context: AnalysisContext, every: Sequence[SampleSeries]) -> list[float]:
    starts = {one.sample: float(one.series.steps[0]) for one in every}
    ends = {one.sample: float(one.series.steps[-1]) for one in every}
    start = usual_value(context, starts)
    end = usual_value(context, ends)
    if start is None or end is None:
        start = min(starts.values(), default=0)
        end = max(ends.values(), default=0)
    shared = [min(ends[sample], end) - max(starts[sample], start) for sample in starts]
    return [100 * max(span, 0) / (end - start) for span in shared]

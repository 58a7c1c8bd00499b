"""One attribute's interval of the difference of means, held against its margin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qckit.model.chart_symbols import TEST
from qckit.model.wording import counted
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.findings import Figures, figure, percent, span, written
from qckit.procedures.shared.reviewing.groups import group_figures
from qckit.procedures.shared.reviewing.margins import Margin
from qckit.procedures.shared.reviewing.overview import Comparison, distance_sd
from qckit.procedures.shared.reviewing.results import why_no_results
from qckit.procedures.shared.reviewing.series import ONLY_ENDS_AGREE, Series, counts_of, end_columns
from qckit.science.statistics.equivalence import Difference
from qckit.science.statistics.summary import Summary, summarise

_FIGURES = ("difference", "low", "high", "margin", "degrees_of_freedom")


@dataclass(frozen=True)
class MeanRule:
    """What the difference of one attribute's means must meet."""

    difference: Callable[[Summary, Summary, int], Difference]
    """Given the test lots, the reference lots, and which end of ranges they are of: 0 the lower and -1 the upper."""
    margin: Margin | None
    confidence: float
    min_lots: int
    every_test_lot: bool
    compare_ends: bool
    withheld: str | None
    """Why no interval can be worked out."""
    having: str = "a result"
    """What a lot must have to be counted."""


class EndTest(NamedTuple):
    """Of plain numbers, or of one end of ranges."""

    difference: Difference
    margin: float
    reference: Summary

    @property
    def room(self) -> float:
        """How far the interval stays within the margin; negative where it does not."""
        return self.margin - max(-self.difference.low, self.difference.high)

    @property
    def beyond(self) -> int:
        """1 where all of the interval is above the margin, -1 where all of it is below, and otherwise 0."""
        return (self.difference.low > self.margin) - (self.difference.high < -self.margin)


@dataclass(frozen=True)
class Compared(Comparison):
    tests: Sequence[EndTest]
    worst: EndTest | None


def compare_means(context: ReviewContext, series: Series, rule: MeanRule) -> Compared:
    """Hold the confidence interval of test minus reference against the margin."""
    fewest = min(len(series.reference), len(series.test))
    tests = _tests(series, rule) if fewest > 1 and not rule.withheld else []
    worst = min(tests, key=lambda test: test.room, default=None)
    if not series.values and not series.subject.is_rate:
        outcome, why = "too-few-lots", why_no_results(context, series.subject)
    elif fewest < rule.min_lots:
        found = f"{counted(len(series.test), 'test lot')} and {counted(len(series.reference), 'reference lot')}"
        outcome, why = "too-few-lots", f"{found} have {rule.having}; the test needs {rule.min_lots} of each."
    elif worst is None:
        outcome, why = "not-shown", rule.withheld or ""
    else:
        outcome, why = _decide(context, series, tests, worst, rule)

    accepted = interval = None
    if worst and (sd := float(worst.reference.sd)):
        accepted = (-worst.margin / sd, worst.margin / sd)
        interval = (worst.difference.low / sd, worst.difference.high / sd)
    reference = [test.reference for test in tests]
    return Compared(
        subject=series.subject,
        outcome=outcome,
        why=why,
        figures=_figures(tests, worst, rule) | counts_of(series) | group_figures(series, _criterion(worst, rule)),
        alert=False,
        distances=[(distance_sd(value, reference), TEST, value.lot) for value in series.test],
        accepted=accepted,
        tally="",
        interval=interval,
        tests=tests,
        worst=worst,
    )


def _tests(series: Series, rule: MeanRule) -> list[EndTest]:
    test = [summarise(column) for column in end_columns(series.test)]
    reference = [summarise(column) for column in end_columns(series.reference)]
    margin = rule.margin or Margin()
    return [
        EndTest(rule.difference(test[end], reference[end], end), margin.around(reference[end]), reference[end])
        for end in ((0,) if len(test) == len(reference) == 1 else (0, -1))
    ]


def _decide(
    context: ReviewContext, series: Series, tests: Sequence[EndTest], worst: EndTest, rule: MeanRule
) -> tuple[str, str]:
    with_unit = series.subject.with_unit
    ends = with_unit(span(worst.difference.low, worst.difference.high))
    interval = f"The {percent(rule.confidence)} interval of test minus reference, {ends},"
    if rule.margin is None:
        return "not-shown", f"{interval} has no margin to be compared with. Set `margin`."
    margin = f"the margin of ± {with_unit(written(worst.margin, worst.margin))}."
    if not worst.margin and rule.margin.sds:
        margin += " The reference lots do not vary at all: set `fixed_margin`."
    if {test.beyond for test in tests} in ({1}, {-1}):
        return "different", f"{interval} lies wholly beyond {margin}"
    if worst.room <= 0:
        return "not-shown", f"{interval} is not wholly within {margin} That does not show that they differ by more."
    if series.lacking and rule.every_test_lot:
        return "not-shown", f"{series.why_lacking} The others are equivalent."
    if len(tests) > 1 and context.step.decides and not rule.compare_ends:
        return "not-shown", ONLY_ENDS_AGREE
    return "equivalent", f"{interval} lies within {margin}"


def _figures(tests: Sequence[EndTest], worst: EndTest | None, rule: MeanRule) -> Figures:
    if worst is None:
        return dict.fromkeys(_FIGURES)
    figures: Figures = {
        "difference": figure(worst.difference.estimate),
        "low": figure(worst.difference.low),
        "high": figure(worst.difference.high),
        "margin": figure(worst.margin) if rule.margin else None,
        "degrees_of_freedom": figure(worst.difference.degrees_of_freedom),
    }
    if len(tests) > 1:
        figures["end"] = "lower" if worst is tests[0] else "upper"
    return figures


def _criterion(worst: EndTest | None, rule: MeanRule) -> str:
    interval = f"{percent(rule.confidence)} interval of the difference"
    if worst is None or rule.margin is None:
        return f"{interval} within the margin"
    found = span(worst.difference.low, worst.difference.high)
    return f"{interval}, {found}, within ± {written(worst.margin, worst.margin)}{rule.margin.basis}"

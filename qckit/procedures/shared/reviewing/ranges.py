"""Test lots against a range that the reference lots make: the outcome, whichever way the range is made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from qckit.model.chart_symbols import INCONCLUSIVE, SIGNAL, TEST
from qckit.model.wording import counted, listed
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.assumptions import Assumptions, check_reference
from qckit.procedures.shared.reviewing.findings import Figures, figure, percent, span
from qckit.procedures.shared.reviewing.groups import group_figures
from qckit.procedures.shared.reviewing.overview import Comparison, distance_sd
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.results import Pair, why_no_results
from qckit.procedures.shared.reviewing.series import ONLY_ENDS_AGREE, LotValue, Series, counts_of, shown
from qckit.procedures.shared.reviewing.settings import RangeSettings, is_log
from qckit.science.statistics.summary import Summary

Position = Literal["inside", "outside", "undecided"]
SYMBOLS = {"inside": TEST, "outside": SIGNAL.called("Outside"), "undecided": INCONCLUSIVE.called("Undecided")}


@dataclass(frozen=True)
class Range:
    """What the reference lots make, and where each test lot lies in it."""

    figures: Figures
    """Those of this kind of range."""
    withheld: str | None = None
    """Why there is no range. It then has no positions."""
    low: Decimal | None = None
    high: Decimal | None = None
    positions: Sequence[Position] = ()
    surely_inside: int | None = None
    """Of results that are ranges: how many test lots are inside wherever the reference lots' true values lie."""
    spread: Sequence[Summary] = ()
    """Of the reference lots on the scale used, to measure distances by; one for each end of ranges."""
    reach_sd: tuple[float, float] | None = None
    """The limits as such distances."""
    made_as: str = ""
    """A few words, such as "mean ± 3 SD"."""
    remark: str = ""
    """A sentence for the finding, after a space."""


@dataclass(frozen=True)
class RangeRule:
    noun: str
    make: Callable[[Series], Range]
    figure: tuple[str, str]
    """The name of the figure that tells most of the range, and its header in the report."""
    assumes_normal: bool = True


@dataclass(frozen=True)
class Held(Comparison):
    series: Series
    range: Range
    positions: Sequence[Position]
    assumptions: Assumptions
    log: bool


def hold(context: ReviewContext, series: Series, settings: RangeSettings, rule: RangeRule, remarks: Remarks) -> Held:
    """Hold one attribute's test lots against the range of its reference lots."""
    log = is_log(settings.scale, series.subject.attribute)
    made = rule.make(series)
    assumptions = check_reference(series.subject, series.reference, remarks, log=log)
    if why := _why_too_few(context, series, settings, rule):
        outcome = "too-few-lots"
    else:
        outcome, why = _decide(context, series, made, settings, rule)
    if outcome == "within" and settings.outlier_gate and _rests_on(assumptions, context, series, settings, rule):
        outcome = "not-shown"
        why = assumptions.why_not_shown
    elif settings.outlier_gate:
        why += assumptions.doubts(rule.assumes_normal)

    positions = made.positions or ["undecided"] * len(series.test)
    inside = positions.count("inside")
    figures: Figures = {
        **made.figures,
        "low": figure(made.low),
        "high": figure(made.high),
        **{name: None if made.withheld else positions.count(name) for name in SYMBOLS},
        **counts_of(series),
        **assumptions.figures,
        **group_figures(series, _criterion(made, settings, rule)),
    }
    distances = [distance_sd(value, made.spread, log) for value in series.test]
    return Held(
        subject=series.subject,
        outcome=outcome,
        why=why,
        figures=figures,
        alert=outcome == "within" and inside < len(positions),
        distances=[
            (distance, SYMBOLS[at], value.lot)
            for distance, at, value in zip(distances, positions, series.test, strict=True)
        ],
        accepted=made.reach_sd,
        tally=f"{inside:,} of {len(positions):,} inside" if made.positions else "",
        interval=None,
        series=series,
        range=made,
        positions=positions,
        assumptions=assumptions,
        log=log,
    )


def position_by_ends(value: LotValue, limits: Sequence[Pair]) -> Position:
    """The limits belong to the range. Each end of a result is held against the limits of the like ends."""
    least_low, most_low = limits[0]
    least_high, most_high = limits[-1]
    low = value.low
    high = value.high
    if (low < least_low and high < least_high) or (low > most_low and high > most_high):
        return "outside"
    if value.censored and value.ends:
        # What stands in closes the open side. It never hides a reporting limit that lies beyond the range.
        low = value.ends[0]
        high = high if high.is_finite() else value.ends[1]
    return "inside" if least_low <= low <= most_low and least_high <= high <= most_high else "undecided"


def _why_too_few(context: ReviewContext, series: Series, settings: RangeSettings, rule: RangeRule) -> str:
    if not series.values:
        return why_no_results(context, series.subject)
    if "reference" not in context.lots.values():
        return 'The study has no reference lots. Name them: [lots] reference = ["..."].'
    if not series.reference:
        return f"Only test lots have this result, so there is no {rule.noun} to compare with."
    if len(series.reference) < settings.min_reference_lots:
        found = counted(len(series.reference), "reference lot has", "reference lots have")
        return f"{found} a result; the {rule.noun} needs {settings.min_reference_lots}."
    return "" if series.test else "No test lot has a result. Add it."


def _decide(
    context: ReviewContext, series: Series, made: Range, settings: RangeSettings, rule: RangeRule
) -> tuple[str, str]:
    if made.withheld:
        return "not-shown", made.withheld
    limits = series.subject.with_unit(span(made.low, made.high))
    outcome, why = _by_share(series, made.positions, settings, f"the reference lots' {rule.noun}, {limits}")
    if outcome == "within" and made.surely_inside is not None:
        is_sure = made.surely_inside >= settings.share_inside * len(series.test)
        if context.step.decides and not settings.compare_ends and not is_sure:
            return "not-shown", ONLY_ENDS_AGREE
    return outcome, why + made.remark


def _rests_on(
    assumptions: Assumptions, context: ReviewContext, series: Series, settings: RangeSettings, rule: RangeRule
) -> bool:
    """Return whether the test lots would not pass without the outliers."""
    if not assumptions.clear_outliers:
        return False
    rest = Series(series.subject, assumptions.without_outliers(series.values), series.lacking)
    return _decide(context, rest, rule.make(rest), settings, rule)[0] != "within"


def _by_share(
    series: Series, positions: Sequence[Position], settings: RangeSettings, limits_named: str
) -> tuple[str, str]:
    lacking = series.lacking if settings.every_test_lot else []
    total = len({*lacking, *(value.lot for value in series.test)})
    needed = settings.share_inside * total
    inside = positions.count("inside")
    outside = [value.lot for value, at in zip(series.test, positions, strict=True) if at == "outside"]
    undecided = [value.lot for value, at in zip(series.test, positions, strict=True) if at == "undecided"]
    if len(positions) > 1:
        why = f"{inside:,} of {len(positions):,} test lots are inside {limits_named}"
        why += f"; {percent(settings.share_inside)} must be."
        if outside:
            why += f" Outside: {listed(outside, 4)}."
        if undecided:
            why += f" Censored or a range, and not wholly inside: {listed(undecided, 4)}."
    else:
        where = {"inside": "is inside", "outside": "is outside", "undecided": "may be outside"}[positions[0]]
        why = f"Lot {series.test[0].lot} ({shown(series.subject, series.test[0])}) {where} {limits_named}."
    if total - len(outside) < needed:
        return "outside", why
    if lacking:
        return "not-shown", f"{series.why_lacking} {why}"
    return "within" if inside >= needed else "not-shown", why


def _criterion(made: Range, settings: RangeSettings, rule: RangeRule) -> str:
    lots = "All lots" if settings.share_inside == 1 else f"{percent(settings.share_inside)} of lots"
    if made.withheld:
        return f"{lots} in the {rule.noun}"
    start = "" if made.low is None or made.high is None else "from "
    return f"{lots} {start}{span(made.low, made.high)} ({made.made_as})"

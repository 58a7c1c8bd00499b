"""What every range review gives: findings, tables and its part of the report."""

from collections.abc import Sequence

import pandas as pd

from qckit.model.chart import AnyMark, Chart, Guide, Panel
from qckit.model.chart_symbols import REFERENCE, SIGNAL, TEST, result_axis
from qckit.model.section import Block, Listing
from qckit.model.wording import listed
from qckit.procedures.base import Outcome
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing import assumptions, groups, lot_charts
from qckit.procedures.shared.reviewing.findings import (
    figure,
    findings_of,
    findings_table,
    in_tier_order,
    listing_of,
    p_value,
    span,
    to_chart,
    written,
)
from qckit.procedures.shared.reviewing.overview import overview
from qckit.procedures.shared.reviewing.ranges import SYMBOLS, Held, RangeRule, hold
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.series import (
    COUNTS,
    lot_series,
)
from qckit.procedures.shared.reviewing.settings import RangeSettings, check_attributes

GIVES = {
    "low, high": "The limits, in the attribute's unit",
    "inside, outside, undecided": "How many test lots are inside, outside and undecided",
    **COUNTS,
    **assumptions.GIVES,
    **groups.GIVES,
}
OUTCOMES = {
    "within": "Enough test lots are inside. It conforms, with an alert if any lot is not inside.",
    "outside": "Too many test lots are outside. The study does not conform.",
    "too-few-lots": "Too few reference lots have a result, or no test lot has one. Inconclusive.",
    "not-shown": (
        "Missing or censored results, ranges or an outlier among the reference lots prevent a decision. Inconclusive."
    ),
}
TABLES = {
    "findings": "Each finding with its statistics",
    "lots": ("Each test lot's result, its distance from the mean in SDs, and whether it is inside"),
}
_OUTLIER = SIGNAL._replace(label="Outlying reference lot", hollow=True)


def review_ranges(context: ReviewContext, settings: RangeSettings, rule: RangeRule) -> Outcome:
    """Hold every attribute of the review against its range."""
    check_attributes(context, "sides", settings.sides)
    check_attributes(context, "scale", settings.scale)
    remarks = Remarks(context)
    each_series = lot_series(context, settings, remarks)
    held = in_tier_order([hold(context, series, settings, rule, remarks) for series in each_series])
    wanted = [one for one in held if _deserves_chart(context, one)]
    charted, left_out = to_chart(context, [one for one in wanted if one.series.values])
    blocks: list[Block] = [
        *overview(context, held, rule.noun.capitalize()),
        *remarks.publish(),
        _listing(held, rule),
        *(_chart(one, rule) for one in charted),
        *left_out,
    ]
    tables = {"findings": findings_table(held), "lots": _lots_table(held)}
    return Outcome(findings=findings_of(context, held), tables=tables, blocks=blocks)


def _deserves_chart(context: ReviewContext, one: Held) -> bool:
    """What needs no attention is in the overview, and with a rule also in the report's charts across lots.

    A comparison of named groups is for a submission, which shows every attribute.
    """
    is_drawn_elsewhere = context.rules_for(one.subject.attribute) and not context.step.test
    return one.needs_attention or (context.step.decides and not is_drawn_elsewhere)


def _listing(held: Sequence[Held], rule: RangeRule) -> Listing:
    name, header = rule.figure
    rows = [
        [
            one.subject.title,
            one.subject.unit or "",
            f"{len(one.series.reference):,}",
            *_mean_and_sd(one),
            written(one.figures[name]).removesuffix(".0"),
            span(one.range.low, one.range.high),
            p_value(one.assumptions.normality_p),
            listed((value.lot for value in one.assumptions.outliers), 2),
            one.tally.removesuffix(" inside") or "–",
            one.words,
        ]
        for one in held
    ]
    headers = ["Attribute", "Unit", "Ref. lots", "Mean", "SD", header, rule.noun.capitalize()]
    headers += ["Normal p", "Outliers", "Inside", "Outcome"]
    caption = f"The {rule.noun} describes the reference lots. It is not a specification limit."
    caption += " The p value is Shapiro and Wilk's: below 0.05, the reference lots do not look normal."
    if any(len(one.range.spread) > 1 for one in held):
        caption += " Two means or SDs are those of the lower and the upper ends."
    if any(one.log for one in held):
        caption += " A mean and SD marked ln are those of natural logarithms."
    return listing_of(headers, rows, caption)


def _mean_and_sd(one: Held) -> list[str]:
    if not one.range.spread:
        return ["–", "–"]
    mark = "ln " if one.log else ""
    means = " to ".join(written(summary.mean, 10 * summary.sd) for summary in one.range.spread)
    return [mark + means, mark + "; ".join(written(summary.sd, summary.sd) for summary in one.range.spread)]


def _chart(one: Held, rule: RangeRule) -> Chart:
    values = [*one.series.reference, *one.series.test]
    outliers = {value.lot for value in one.assumptions.outliers}
    symbols = [_OUTLIER if value.lot in outliers else REFERENCE for value in one.series.reference]
    symbols += [TEST if one.range.withheld else SYMBOLS[at] for at in one.positions]
    centres = [summary.mean.exp() if one.log else summary.mean for summary in one.range.spread]
    marks: list[AnyMark] = [Guide("y", float(centre), tone="reference", dash="dotted") for centre in centres]
    limits = [float(end) for end in (one.range.low, one.range.high) if end is not None]
    if len(limits) == 2:
        marks.insert(0, Guide("y", limits[0], limits[1], tone="test"))
    label = rule.noun.capitalize()
    if len(limits) == 1:
        label = "Upper limit" if one.range.low is None else "Lower limit"
    marks += [Guide("y", end, dash="dashed", label=label) for end in limits]
    x = lot_charts.lot_axis(values, "reference lots first")
    panel = Panel(
        [*marks, *lot_charts.lot_marks(one.subject, values, symbols)],
        x,
        result_axis(one.subject.unit, one.subject.name),
    )
    caption = one.why if one.needs_attention else ""
    return Chart(f"{one.subject.title}: {one.words.lower()}", [panel], caption, lot_charts.chart_width(len(values)), 42)


def _lots_table(held: Sequence[Held]) -> pd.DataFrame:
    rows = [
        (
            value.lot, one.subject.attribute, one.subject.condition, one.subject.time, len(value.results),
            float(value.low), float(value.high), value.censored, figure(distance), position,
        )
        for one in held
        for value, (distance, _, _), position in zip(one.series.test, one.distances, one.positions, strict=True)
    ]  # fmt: skip
    headers = ["lot", "attribute", "condition", "time", "replicates", "low", "high", "censored", "distance_sd"]
    return pd.DataFrame(rows, columns=[*headers, "position"])

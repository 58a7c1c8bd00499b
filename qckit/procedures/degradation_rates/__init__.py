"""degradation-rates: whether test and reference lots change at the same rate in storage or under stress."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from qckit.model.chart import AnyMark, Axis, Chart, Panel, Segments
from qckit.model.chart_symbols import result_axis
from qckit.model.result_key import condition_key
from qckit.model.section import Block, Heading
from qckit.model.wording import listed
from qckit.procedures.base import Outcome, Review
from qckit.procedures.context import ReviewContext
from qckit.procedures.degradation_rates.rates import Rates, compare_rates
from qckit.procedures.degradation_rates.settings import Settings
from qckit.procedures.shared.reviewing.course_charts import course_marks, lots_to_draw
from qckit.procedures.shared.reviewing.courses import ages_of_lots, stored_results
from qckit.procedures.shared.reviewing.findings import figure, findings_of, findings_table, in_tier_order, to_chart
from qckit.procedures.shared.reviewing.mean_review import GIVES, OUTCOMES, figures_listing
from qckit.procedures.shared.reviewing.overview import overview
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.settings import check_attributes


def run(context: ReviewContext, settings: Settings) -> Outcome:
    check_attributes(context, "margin", settings.margin)
    check_attributes(context, "relative_margin", settings.relative_margin)
    remarks = Remarks(context)
    everything = list(stored_results(context, settings, remarks, ["test", "reference"]))
    ages = ages_of_lots(everything)
    stored_lots = {lot for own in ages.values() for lot, age in own.items() if age}
    if absent := [lot for lot, role in context.lots.items() if role == "test" and lot not in stored_lots]:
        remarks.add("Test lots that were not stored are no part of the comparison", listed(absent, 6), caution=False)
    each_rates = [
        compare_rates(context, stored, ages[condition_key(stored.subject.condition)], settings, remarks)
        for stored in everything
    ]
    by_subject = {rates.compared.subject: rates for rates in each_rates}
    compared = in_tier_order([rates.compared for rates in each_rates])
    charted, left_out = to_chart(context, [one for one in compared if by_subject[one.subject].courses])
    blocks: list[Block] = [
        *overview(context, compared, "Margin for the mean difference"),
        *remarks.publish(),
        figures_listing(compared, settings.confidence),
        *([Heading("Each lot's results and line")] if charted else []),
        *(_chart(by_subject[one.subject], settings) for one in charted),
        *left_out,
    ]
    tables = {"findings": findings_table(compared), "slopes": _slopes_table(context, each_rates)}
    return Outcome(findings=findings_of(context, compared), tables=tables, blocks=blocks)


def _chart(rates: Rates, settings: Settings) -> Chart:
    marks: list[AnyMark] = []
    for role in ("reference", "test"):
        strokes = []
        for lot in lots_to_draw(rates.courses, role):
            start = float(rates.courses[lot][0].time)
            end = float(rates.courses[lot][-1].time)
            strokes += [(start, line.at(start), end, line.at(end)) for line in rates.lines.get(lot, [])[-1:]]
        if strokes:
            x0, y0, x1, y1 = zip(*strokes, strict=True)
            marks.append(Segments(x0, y0, x1, y1, 0.7, "dashed" if role == "reference" else "solid", tone=role))
    one = rates.compared
    marks += course_marks(replace(one.subject, unit=rates.unit), rates.courses, joined=False)
    panel = Panel(marks, Axis(settings.time_unit.capitalize()), result_axis(rates.unit, one.subject.name))
    return Chart(f"{one.subject.title}: {one.words.lower()}", [panel], one.why, "half", 48)


def _slopes_table(context: ReviewContext, each_rates: Sequence[Rates]) -> pd.DataFrame:
    rows = []
    for rates in each_rates:
        subject = rates.compared.subject
        for lot, lines in rates.lines.items():
            for line in lines:
                place = (lot, context.lots[lot], subject.attribute, subject.condition)
                rows.append((*place, line.n, figure(line.at(0)), figure(line.slope), subject.unit))
    columns = ["lot", "role", "attribute", "condition", "time_points", "intercept", "slope", "unit"]
    return pd.DataFrame(rows, columns=columns)


PROCEDURE = Review(
    name="degradation-rates@1",
    title="Degradation rates",
    method=(
        "A straight line is fitted to each lot's results over time, for each attribute and condition apart; "
        "replicates give one value, their mean, and results at time 0 start every condition. Each lot's slope is one "
        "value, unless the common-slope model is chosen. The rates are equivalent if the confidence interval of test "
        "minus reference (Welch's t) lies strictly within the margin, and different if it lies wholly beyond it."
    ),
    settings=Settings,
    gives={
        "difference": "The test lots' mean slope minus the reference lots', in the attribute's unit per `time_unit`",
        **GIVES,
        "p_slopes": (
            'For "common-slope": the p value of the test that a group\'s lots share one slope. It is the smaller '
            "of the two groups' values"
        ),
    },
    outcomes=OUTCOMES,
    tables={
        "findings": "Each finding with its statistics",
        "slopes": ("The fitted line of each lot. Results that are ranges give a line for each end"),
    },
    run=run,
)

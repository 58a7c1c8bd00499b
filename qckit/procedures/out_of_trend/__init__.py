"""out-of-trend: stability results that are within their limit, but not where they were expected."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qckit.model.chart import AnyMark, Axis, Chart, Labels, Panel, Segments
from qckit.model.chart_symbols import SIGNAL, dot_marks, result_axis
from qckit.model.section import Block, Heading, Listing
from qckit.procedures.base import Outcome, Review
from qckit.procedures.context import ReviewContext
from qckit.procedures.out_of_trend.alerts import Screened, screen
from qckit.procedures.out_of_trend.checks import Check, Settings
from qckit.procedures.shared.reviewing.course_charts import course_marks, dot_in_time
from qckit.procedures.shared.reviewing.courses import stored_results
from qckit.procedures.shared.reviewing.findings import (
    figure,
    findings_of,
    findings_table,
    in_tier_order,
    listing_of,
    span,
    to_chart,
    written,
)
from qckit.procedures.shared.reviewing.lot_charts import drawn_ends
from qckit.procedures.shared.reviewing.overview import headline
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.series import shown

MOST_SIGNALS_LISTED = 60
"""Results out of trend that the report lists. The table holds them all."""
_MOST_LIMITS_DRAWN = 24


def run(context: ReviewContext, settings: Settings) -> Outcome:
    remarks = Remarks(context)
    everything = stored_results(context, settings, remarks, ["test", "reference"])
    screened = in_tier_order([screen(context, stored, settings, remarks) for stored in everything])
    drawn, left_out = to_chart(context, [one for one in screened if one.courses])
    blocks: list[Block] = [
        headline(context, screened),
        *remarks.publish(),
        _figures_listing(screened),
        *_signals_listings(screened, settings),
        *([Heading("Results against what was expected")] if drawn else []),
        *(_chart(one, settings) for one in drawn),
        *left_out,
    ]
    checks = _checks_table(screened)
    signals = checks[checks["signal"]].drop(columns="signal").reset_index(drop=True)
    tables = {"signals": signals, "checks": checks, "findings": findings_table(screened)}
    return Outcome(findings=findings_of(context, screened), tables=tables, blocks=blocks)


def _figures_listing(screened: Sequence[Screened]) -> Listing:
    rows = [
        [
            one.subject.title,
            one.subject.unit or "",
            *(written(one.figures[name]) for name in ("reference_lots", "test_lots", "residual_sd", "checked")),
            one.words + (f" ({len(one.signals):,})" if one.signals else ""),
        ]
        for one in screened
    ]
    headers = ["Attribute", "Unit", "Ref. lots", "Test lots", "Residual SD", "Results checked", "Outcome"]
    return listing_of(headers, rows, "A result that is out of trend is an alert. It is not out of specification.")


def _signals_listings(screened: Sequence[Screened], settings: Settings) -> list[Listing]:
    signals = [(one.subject, check) for one in screened for check in one.signals]
    rows = [
        [lot, subject.title, written(point.time), shown(subject, point.value), span(low, high)]
        for subject, (lot, point, low, high, _) in signals[:MOST_SIGNALS_LISTED]
    ]
    headers = ["Lot", "Attribute", settings.time_unit.capitalize(), "Result", "Expected"]
    caption = f"These are the first {len(rows)} of {len(signals):,}." if len(signals) > len(rows) else ""
    return [Listing("Out of trend", headers, rows, caption)] if rows else []


def _chart(one: Screened, settings: Settings) -> Chart:
    """The limits are drawn for every result where there are few, and else for those that are out."""
    signals = one.signals[:_MOST_LIMITS_DRAWN]
    bounded: Sequence[Check] = one.checks if len(one.checks) <= _MOST_LIMITS_DRAWN else signals
    marks: list[AnyMark] = []
    if bounded:
        times, lows, highs = np.array([(float(check.point.time), check.low, check.high) for check in bounded]).T
        marks.append(Segments(times, lows, times, highs, 5, label="Expected", tone="#dfe7f0"))
    marks += course_marks(one.subject, one.courses, joined=True)
    if signals:
        dots = [dot_in_time(one.subject, check.point, SIGNAL.called("Out of trend")) for check in signals]
        marks += dot_marks(dots, 3.8)
        marks.append(Labels([dot.x for dot in dots], [dot.y for dot in dots], [dot.lot for dot in dots], tone="alert"))
    panel = Panel(marks, Axis(settings.time_unit.capitalize()), result_axis(one.subject.unit, one.subject.name))
    return Chart(f"{one.subject.title}: {one.words.lower()}", [panel], one.why if one.alert else "", "half", 48)


def _checks_table(screened: Sequence[Screened]) -> pd.DataFrame:
    rows = [
        (
            check.lot,
            one.subject.attribute,
            check.point.value.results[0].time,
            one.subject.condition,
            drawn_ends(check.point.value)[1],
            figure(check.low),
            figure(check.high),
            check.is_out,
        )
        for one in screened
        for check in one.checks
    ]
    columns = ["lot", "attribute", "time", "condition", "value", "low", "high", "signal"]
    return pd.DataFrame(rows, columns=columns).astype({"signal": bool})


PROCEDURE = Review(
    name="out-of-trend@1",
    title="Out-of-trend results",
    method=(
        "A regression control chart. The residual variance is pooled from the reference lots' own straight lines. "
        "From the fourth on, each result of a test lot is compared with the prediction limits of the line through its "
        "lot's earlier results; one that is out is left out afterwards. By time point, it is compared with the "
        "prediction limits of the reference lots at that time instead. Replicates give one value, their mean. A "
        "signal is an alert, never a failure."
    ),
    settings=Settings,
    gives={
        "residual_sd, degrees_of_freedom": (
            "The scatter of the reference lots around their own lines, and its degrees of freedom"
        ),
        "checked, signals": "How many results were checked, and how many are out of trend",
        "reference_lots, test_lots": "How many lots have a result",
    },
    outcomes={
        "signal": "A result is out of trend. An alert.",
        "no-signal": "No result is out of trend.",
        "too-early": "No test lot has a fourth result yet.",
        "too-few-lots": "Too few reference lots have results, or no test lot has. An alert.",
        "not-shown": (
            "Results are censored, the lots share no time point, or one reference lot scatters too much. An alert."
        ),
    },
    tables={
        "signals": "Each result that is out of trend, with its limits",
        "checks": "Each result that was checked, with its limits",
        "findings": "Each finding with its statistics",
    },
    run=run,
)

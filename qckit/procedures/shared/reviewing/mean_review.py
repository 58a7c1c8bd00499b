"""What every comparison of means gives: its figures and outcomes, and its part of the report."""

from collections.abc import Sequence

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Panel, Points, Segments
from qckit.model.section import Listing
from qckit.procedures.shared.reviewing import groups
from qckit.procedures.shared.reviewing.findings import listing_of, percent, span, written
from qckit.procedures.shared.reviewing.means import Compared
from qckit.procedures.shared.reviewing.series import COUNTS

GIVES = {
    "low, high": "The confidence interval of the difference",
    "margin": "The interval must lie within ± this amount",
    "degrees_of_freedom": "The degrees of freedom of the interval",
    "end": "For results that are ranges: which end the statistics describe. It is the less favourable one",
    **COUNTS,
    **groups.GIVES,
}
OUTCOMES = {
    "equivalent": "The interval is within the margin. It conforms.",
    "different": "The whole interval is outside the margin. The study does not conform.",
    "not-shown": (
        "The interval crosses the margin, results are missing or censored, or an assumption is not met. Inconclusive."
    ),
    "too-few-lots": "One of the groups has too few lots with a result. Inconclusive.",
}


def figures_listing(compared: Sequence[Compared], confidence: float) -> Listing:
    rows = []
    for one in compared:
        numbers = ["–"] * 3
        if one.worst:
            estimate, low, high, _ = one.worst.difference
            margin = one.worst.margin
            numbers = [
                written(estimate, high - low),
                span(low, high),
                f"± {written(margin, margin)}" if margin else "–",
            ]
        title = one.subject.title + (f" ({one.figures['end']} ends)" if "end" in one.figures else "")
        lots = [str(one.figures[name]) for name in ("test_lots", "reference_lots")]
        rows.append([title, one.subject.unit or "", *lots, *numbers, one.words])
    interval = f"{percent(confidence)} interval"
    headers = ["Attribute", "Unit", "Test lots", "Ref. lots", "Difference", interval, "Margin", "Outcome"]
    return listing_of(headers, rows)


def interval_chart(one: Compared) -> Chart:
    marks: list[AnyMark] = [Guide("x", 0, tone="reference", dash="dotted")]
    for place, ((estimate, low, high, _), margin, _) in enumerate(one.tests):
        edges, tone = [-margin, margin], "alert" if one.needs_attention else "ink"
        marks += [
            Segments([-margin], [place], [margin], [place], 14, tone="#dfe7f0"),
            Segments(edges, [place - 0.4] * 2, edges, [place + 0.4] * 2, dash="dashed", label="Margin"),
            Segments([low], [place], [high], [place], 2.2, label="Interval", tone=tone),
            Points([estimate], [place], size=5, label="Difference", tone=tone),
        ]
    y = Axis(categories=["Lower ends", "Upper ends"] if len(one.tests) > 1 else [" "], reverse=True)
    x = Axis("Test minus reference" + (f" ({one.subject.unit})" if one.subject.unit else ""))
    caption = one.why if one.needs_attention else ""
    title = f"{one.subject.title}: {one.words.lower()}"
    return Chart(title, [Panel(marks, x, y)], caption, "half", 13 + 8 * len(one.tests))

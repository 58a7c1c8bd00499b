"""All attributes in one chart: each test lot's distance from the reference lots, in their standard deviations."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Labels, Marker, Panel, Points, Segments
from qckit.model.chart_symbols import Symbol
from qckit.model.section import Block, Paragraph
from qckit.model.verdict import Verdict
from qckit.model.wording import counted, listed
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.findings import Conclusion, chosen
from qckit.procedures.shared.reviewing.lot_charts import drawn_ends
from qckit.procedures.shared.reviewing.series import LotValue
from qckit.science.statistics.summary import Summary, logarithm

MOST_OVERVIEW_ROWS = 48
"""What one page holds. Attributes that need attention come first."""
_FARTHEST_SD = 8.0
_APART = 0.17
"""Of a row's height: lots lie above its middle and an interval below, so that neither hides the other."""
_SIGNS = {Verdict.CONFORMS: "✓", Verdict.DOES_NOT_CONFORM: "✗", Verdict.INCONCLUSIVE: "?"}


@dataclass(frozen=True)
class Comparison(Conclusion):
    distances: Sequence[tuple[float | None, Symbol, str]]
    """Of each test lot, with its symbol and its name."""
    accepted: tuple[float, float] | None
    """The stripe to draw, in SDs; infinite on an open side."""
    tally: str
    """A few words beside the outcome."""
    interval: tuple[float, float] | None
    """Of the difference of means, in SDs."""


def distance_sd(value: LotValue, reference: Sequence[Summary], log: bool = False) -> float | None:
    """Of a range, that of its end which is farther from the reference lots' like ends. Infinite without spread.

    With `log`, the summaries are those of logarithms.
    """
    if not reference or math.isnan(drawn_ends(value)[0]):
        return None
    ends = (value.low, value.high)
    if value.censored:
        ends = (value.high, value.high) if value.high.is_finite() else (value.low, value.low)
    if log:
        if ends[0] <= 0:
            return -math.inf
        ends = (logarithm(ends[0]), logarithm(ends[1]))
    distances = [
        float((end - like.mean) / like.sd) if like.sd else math.copysign(math.inf, end - like.mean)
        for end, like in zip(ends, (reference[0], reference[-1]), strict=True)
        if end != like.mean
    ]
    return max(distances, key=abs, default=0.0)


def overview(context: ReviewContext, comparisons: Sequence[Comparison], stripe: str) -> list[Block]:
    """`stripe` names what the shaded stripes are."""
    rows, left_out = chosen(comparisons, MOST_OVERVIEW_ROWS)
    reaches = [abs(end) for row in rows for end in (*(row.accepted or ()), *(row.interval or ())) if math.isfinite(end)]
    farthest = [min(abs(distance), _FARTHEST_SD) for row in rows for distance, _, _ in row.distances if distance]
    edge = math.ceil(min(max(3.0, *reaches, *farthest, 0.0), 2 * _FARTHEST_SD)) + 0.5
    y = Axis(categories=[_row_name(row) for row in rows], reverse=True)
    mean = "mean rate" if rows and rows[0].subject.is_rate else "mean"
    x = Axis(f"Distance from the reference lots' {mean}, in their SDs", low=-edge - 0.3, high=edge + 0.3)
    marks = [*_stripes(rows, edge, stripe), Guide("x", 0, tone="reference", dash="dotted")]
    if intervals := [(place + _APART, *row.interval) for place, row in enumerate(rows) if row.interval]:
        places, lows, highs = zip(*intervals, strict=True)
        marks.append(Segments(lows, places, highs, places, 2.2, label="Interval of the mean difference", tone="ink"))
    marks += _lots(rows, edge)
    tiers = [Guide("y", n - 0.5, tone="faint") for n in range(1, len(rows)) if _new_tier(rows[n - 1], rows[n])]
    outcomes = Panel([*tiers, *_outcomes(context, rows)], Axis(low=0, high=1, hidden=True), y, weight=0.42)
    height_mm = 13 + min(4.3 * MOST_OVERVIEW_ROWS, (7 if intervals else 4.3) * len(rows))
    chart = Chart("Overview", [Panel([*tiers, *marks], x, y), outcomes], _caption(rows, edge), "full", height_mm)
    return [chart, headline(context, comparisons), *left_out]


def headline(context: ReviewContext, conclusions: Sequence[Conclusion]) -> Paragraph:
    """The outcomes in a sentence or two, the worst first."""
    ranked = sorted(conclusions, key=lambda one: one.urgency)
    sentences = []
    for words, count in Counter(one.words for one in ranked).items():
        named = [one.subject.title for one in ranked if one.words == words and one.needs_attention]
        sentences.append(
            f"{words}: {count:,} of {len(ranked):,}" + (f" ({listed(named, 5)})." if len(named) == count else ".")
        )
    roles = Counter(context.lots.values())
    groups = {"test": context.step.test, "reference": context.step.reference}
    lots = listed(
        counted(count, f"{role} lot") + (f" ({groups[role]})" if groups[role] else "")
        for role, count in sorted(roles.items(), reverse=True)
    )
    only_alerts = "" if context.step.decides else " This review only alerts."
    return Paragraph(f"{' '.join(sentences)} The review has {lots or 'no lots'}.{only_alerts}")


def _caption(rows: Sequence[Comparison], edge: float) -> str:
    distances = [[distance for distance, _, _ in row.distances if distance is not None] for row in rows]
    sentences = {
        "A star is a lot beyond the scale.": any(abs(distance) > edge for own in distances for distance in own),
        "A censored result is drawn at its limit.": any(row.figures["censored"] for row in rows),
        "A row is empty where there is no test lot or no SD.": not all(distances),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _row_name(row: Comparison) -> str:
    return row.subject.title + (f" · tier {row.subject.tier}" if row.subject.tier else "")


def _new_tier(earlier: Comparison, later: Comparison) -> bool:
    return earlier.subject.tier != later.subject.tier


def _stripes(rows: Sequence[Comparison], edge: float, label: str) -> list[AnyMark]:
    stripes = [(place, *row.accepted) for place, row in enumerate(rows) if row.accepted]
    if not stripes:
        return []
    places, lows, highs = zip(*stripes, strict=True)
    starts, ends = [max(low, -edge - 1) for low in lows], [min(high, edge + 1) for high in highs]
    return [Segments(starts, places, ends, places, 8, label=label, tone="#dfe7f0")]


def _lots(rows: Sequence[Comparison], edge: float) -> list[AnyMark]:
    """Lots that would cover each other are drawn once, so that a thousand lots cost no more than a hundred."""
    groups: dict[tuple[Symbol, Marker], dict[tuple[float, float], list[tuple[str, float]]]] = {}
    for place, row in enumerate(rows):
        steps = 100 if len(row.distances) <= 100 else 8
        height = place - _APART if row.interval else place
        for distance, symbol, lot in row.distances:
            if distance is not None:
                shown = round(min(max(distance, -edge), edge) * steps) / steps
                points = groups.setdefault((symbol, "star" if abs(distance) > edge else symbol.marker), {})
                points.setdefault((shown, height), []).append((lot, distance))
    marks: list[AnyMark] = []
    for (symbol, marker), points in sorted(groups.items(), key=lambda group: group[0][0].stands_out):
        x, y = zip(*points, strict=True)
        label, size = ("", 7.0) if marker == "star" else (symbol.label, 4.0)
        lots = [listed((lot for lot, _ in own), 3) for own in points.values()]
        values = [_in_words(own[0][1]) for own in points.values()]
        marks.append(Points(x, y, marker, symbol.hollow, size, lots=lots, values=values, label=label, tone=symbol.tone))
    return marks


def _in_words(distance: float) -> str:
    return f"{distance:+.2f} SD" if math.isfinite(distance) else "beyond any number of SDs"


def _outcomes(context: ReviewContext, rows: Sequence[Comparison]) -> list[AnyMark]:
    marks: list[AnyMark] = []
    for place, row in enumerate(rows):
        fails = context.step.decides and row.verdict == Verdict.DOES_NOT_CONFORM
        tone = "fail" if fails else "alert" if row.needs_attention else "ink"
        lacking = row.outcome == "not-shown" and row.figures["lacking"]
        tally = f"no result for {counted(int(lacking), 'lot')}" if lacking else row.tally
        only_alerts = row.needs_attention and (not context.step.decides or row.verdict == Verdict.CONFORMS)
        sign = "!" if only_alerts else _SIGNS[row.verdict]
        text = f"{sign} {row.words}" + (f", {tally}" if tally else "")
        marks.append(Labels([0], [place], [text], "right", size=7, sparse=False, tone=tone))
    return marks

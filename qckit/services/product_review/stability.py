"""The lots on stability: how far each has come, and each attribute over time."""

from collections.abc import Sequence

from qckit.history.periodic import ReviewedLot
from qckit.history.results import Result
from qckit.model.chart import AnyMark, Axis, Chart, Guide, Panel
from qckit.model.chart_symbols import course_line, dot_marks, lot_symbol, result_axis
from qckit.model.time_points import convert_time, elapsed
from qckit.model.wording import listed
from qckit.services.product_review.trends import dot_of, first_with_number, name_and_rule, number_of

MOST_STABILITY_CHARTS = 24
"""In a product review. Its table covers every lot and condition."""
_MOST_LOTS_IN_LEGEND = 8


def stability_blocks(lots: Sequence[ReviewedLot]) -> tuple[tuple[Sequence[str], list[tuple[str, ...]]], list[Chart]]:
    rows: list[tuple[str, ...]] = []
    by_test: dict[tuple[str, str], dict[str, list[Result]]] = {}
    for lot in lots:
        by_condition: dict[str, list[Result]] = {}
        for result in sorted(lot.stability_results, key=months_of):
            by_condition.setdefault(result.key.condition, []).append(result)
            by_test.setdefault((result.key.test, result.key.condition), {}).setdefault(lot.lot, []).append(result)
        rows += [_row(lot.lot, results) for results in by_condition.values()]
    charts = [course_chart(by_lot, lots) for by_lot in by_test.values()]
    headers = ("Lot", "Condition", "Time points", "Results that failed")
    return (headers, rows), [chart for chart in charts if chart][:MOST_STABILITY_CHARTS]


def months_of(result: Result) -> float:
    time = elapsed(result.first.time or "")
    return float(convert_time(time.number, time.unit or result.first.time_unit or "months", "months")) if time else 0.0


def _row(lot: str, results: Sequence[Result]) -> tuple[str, ...]:
    times = dict.fromkeys(" ".join(filter(None, (one.first.time, one.first.time_unit))) for one in results)
    failed = [f"{name_and_rule([one])[0]} at {one.first.time}: {one.written}" for one in results if one.failed_rule]
    return lot, results[0].first.condition or "Not given", ", ".join(times), listed(failed, 6) or "None"


def course_chart(by_lot: dict[str, list[Result]], lots: Sequence[ReviewedLot]) -> Chart | None:
    """Return one test at one condition over time. Each lot's line starts at its result at release."""
    results = [result for own in by_lot.values() for result in own]
    name, rule = name_and_rule(results)
    first = first_with_number(results)
    limit = rule.bounds.in_unit(first.unit) if rule and rule.bounds else None
    test = results[0].key.test
    starts = {lot.lot: [one for one in lot.release_results if one.key.test == test][-1:] for lot in lots}
    marks: list[AnyMark] = []
    dots = []
    for lot, own in by_lot.items():
        symbol = lot_symbol(lot).called(lot if len(by_lot) <= _MOST_LOTS_IN_LEGEND else "")
        course = [
            dot_of(months_of(one), lot, one, number[0], symbol, f" at {months_of(one):g} months")
            for one in (*starts[lot], *own)
            if (number := number_of(one, first.unit))
        ]
        marks.append(course_line(course, symbol.tone))
        dots += course
    if not dots:
        return None
    marks += dot_marks(dots, 3.2)
    guides = [Guide("y", float(end), label="Limit", tone="limit") for end in (limit.ends if limit else ())]
    title = f"{name}, {first.condition}" if first.condition else name
    panel = Panel([*guides, *marks], Axis("Months"), result_axis(first.unit, name))
    return Chart(title, [panel], width="half", height_mm=46)

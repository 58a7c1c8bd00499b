"""One attribute's regression, with its residuals under it."""

from typing import Any

import numpy as np

from qckit.model.chart import AnyMark, Axis, Band, Chart, Guide, Labels, Line, Panel, lot_tone
from qckit.model.chart_symbols import TEST, Dot, Symbol, dot_marks, lot_symbol, result_axis
from qckit.model.shelf_life import rounded_down
from qckit.procedures.shared.reviewing.course_charts import dot_in_time
from qckit.procedures.shared.reviewing.findings import percent
from qckit.procedures.shelf_life.estimate import Estimate
from qckit.procedures.shelf_life.regression import Crossing
from qckit.procedures.shelf_life.settings import Settings

_MOST_LOTS_TOLD_APART = 8
_NEW_LOTS = Symbol("New lots, not fitted", "ink")


def regression_chart(one: Estimate, settings: Settings) -> Chart:
    storage = one.storage
    first = one.regression.first
    end = _last_time(one, settings)
    marks = _fit_marks(one, first, end, settings) if first else []
    bounds = one.regression.bounds or storage.bounds
    marks += [Guide("y", float(bound.limit), label="Limit", tone="limit") for bound in bounds]
    if settings.claim:
        marks.append(Guide("x", float(settings.claim), dash="dotted", label="Claim", tone="reference"))
    upper = not first or first.bound.upper
    marks += _result_marks(one, upper)
    if first and first.time <= end:
        height = [float(first.bound.limit)]
        marks.append(Guide("x", first.time, label="Crossing", tone="ink"))
        beside = [max(0, first.time - 0.05 * end)]
        marks.append(Labels(beside, height, [rounded_down(first.time)], "above" if upper else "below", size=7.5))

    x = Axis(settings.time_unit.capitalize(), low=-0.03 * end, high=end)
    results = result_axis(one.subject.unit, one.subject.name)
    panels = [Panel(marks, x, results)]
    if first:
        y = Axis(f"Residual ({'ln' if storage.log else results.label.replace('No unit', 'no unit')})")
        panels = [
            Panel(marks, Axis(low=x.low, high=x.high), results),
            Panel(_residuals(one, first), x, y, "", 0.45),
        ]
    return Chart(f"{one.subject.title}: {one.words.lower()}", panels, one.why, "half", 68, stacked=True)


def _last_time(one: Estimate, settings: Settings) -> float:
    last = max(float(max(point.time for point in one.storage.points)), float(settings.claim or 0), one.supported or 0)
    first = one.regression.first
    if first and first.time <= 2.5 * last:
        last = max(last, first.time)
    return 1.08 * last


def _symbols(one: Estimate) -> dict[str, Symbol]:
    """Return the symbol of each fitted lot."""
    if len(one.storage.batches) > _MOST_LOTS_TOLD_APART:
        return dict.fromkeys(one.storage.batches, TEST.called("Results"))
    return {lot: lot_symbol(lot) for lot in one.storage.batches}


def _symbol_size(one: Estimate) -> float:
    return 2.0 if len(one.storage.batches) > _MOST_LOTS_TOLD_APART else 3.2


def _fit_marks(one: Estimate, first: Crossing, end: float, settings: Settings) -> list[AnyMark]:
    def as_results(numbers: Any) -> Any:
        return np.exp(np.minimum(numbers, 700)) if one.storage.log else numbers

    times = np.linspace(0, end, 50)
    mean = first.line.at(times)
    half_width = first.line.half_width(times, one.regression.quantile)
    edges = [as_results(mean + (half_width if bound.upper else -half_width)) for bound in one.regression.bounds]
    label = f"{percent(settings.confidence)} {'two' if len(edges) == 2 else 'one'}-sided"
    marks: list[AnyMark] = [Band(times, edges[0], edges[1] if len(edges) == 2 else as_results(mean), tone="faint")]
    marks += [Line(times, edge, "dashed", 0.8, label=label, tone="ink") for edge in edges]
    if first.lot is None or len(one.storage.batches) > _MOST_LOTS_TOLD_APART:
        return [*marks, Line(times, as_results(mean), label="Fit", tone="ink")]
    for lot, line in zip(one.storage.batches, first.fit.lines, strict=True):
        weight = 1.2 if line is first.line else 0.6
        marks.append(Line(times, as_results(line.at(times)), weight=weight, tone=lot_tone(lot)))
    return marks


def _result_marks(one: Estimate, upper: bool) -> list[AnyMark]:
    """A range is drawn at the end that was regressed."""
    symbols = _symbols(one)
    dots = []
    for lot, points in (one.storage.batches | one.storage.new_lots).items():
        for point in points:
            dot = dot_in_time(one.subject, point, symbols.get(lot, _NEW_LOTS))
            end = dot.high if upper else dot.low
            dots.append(dot if point.value.censored else dot._replace(low=end, high=end))
    return dot_marks(dots, _symbol_size(one))


def _residuals(one: Estimate, first: Crossing) -> list[AnyMark]:
    storage = one.storage
    fitted = list(first.fit.lines)
    lines = dict(zip(storage.batches, fitted * len(storage.batches) if len(fitted) == 1 else fitted, strict=True))
    dots = []
    for lot, symbol in _symbols(one).items():
        for time, y in storage.course(storage.batches[lot], first.bound.upper):
            residual = round(float(y - lines[lot].at(time)), 10)
            dots.append(Dot(float(time), residual, residual, symbol.called(""), lot, f"residual {residual:+.3g}"))
    return [Guide("y", 0, tone="reference", dash="dotted"), *dot_marks(dots, 0.8 * _symbol_size(one))]

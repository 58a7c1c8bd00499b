"""The individuals chart of one attribute, and its EWMA and CUSUM charts."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Labels, Line, Panel, Points, Segments
from qckit.model.chart_symbols import FAILED, REFERENCE, SIGNAL, TEST, result_axis
from qckit.model.spectrum import Floats
from qckit.procedures.shared.reviewing import lot_charts
from qckit.procedures.shared.reviewing.series import LotValue
from qckit.procedures.trend.order import date_of
from qckit.procedures.trend.settings import Settings
from qckit.procedures.trend.signals import Charted
from qckit.procedures.trend.stages import Running, Stage
from qckit.science.arrays import Flags, Ints

_SYMBOLS = {"reference": REFERENCE, "test": TEST, "failed": FAILED.called("Failed lot, not counted")}


def charts_of(one: Charted, settings: Settings) -> list[Chart]:
    """Return the individuals chart, and the further charts that the settings ask for."""
    values = _with_failed_lots(one)
    places = {value.lot: place for value, place in zip(values, lot_charts.lot_places(len(values)), strict=True)}
    order = f"in {one.figures['order']} order"
    x = lot_charts.lot_axis(values, order)
    width = lot_charts.chart_width(len(values))
    marks = _individuals(one, values, places)
    caption = f"Lots {order}"
    caption += "; a number is the first rule met." if any(_is_numbered(mark) for mark in marks) else "."
    if one.needs_attention:
        caption += f" {one.why}"
    unit = result_axis(one.subject.unit, one.subject.name)
    charts = [Chart(f"{one.subject.title}: {one.words.lower()}", [Panel(marks, x, unit)], caption, width, 46)]

    each_running = [running for stage in one.stages for running in stage.running]
    for name in dict.fromkeys(settings.charts) if each_running else ():
        marks = []
        for running in each_running:
            at = np.array([places[lot] for lot in running.lots])
            marks += _ewma(running, at) if name == "ewma" else _cusum(running, at, settings.cusum_limit)
        panel = Panel(marks, x, unit if name == "ewma" else Axis("Sum, in SDs"))
        charts.append(Chart(f"{one.subject.title}: {name.upper()}", [panel], "", width, 46))
    return charts


def _is_numbered(mark: AnyMark) -> bool:
    return isinstance(mark, Labels) and mark.tone == "alert"


def _with_failed_lots(one: Charted) -> list[LotValue]:
    """A failed lot stands at its date, or else after the last reference lot."""
    values = [value for stage in one.stages for value in stage.values]
    for failed in reversed(one.failed):
        if one.figures["order"] == "date" and date_of(failed):
            place = bisect_right(values, date_of(failed), key=date_of)
        else:
            place = max((n + 1 for n, value in enumerate(values) if value.role == "reference"), default=0)
        values.insert(place, failed)
    return values


def _individuals(one: Charted, values: Sequence[LotValue], places: Mapping[str, int]) -> list[AnyMark]:
    heights = {value.lot: lot_charts.drawn_ends(value)[1] for value in values}
    marks: list[AnyMark] = [
        Guide("y", float(limit), label="Specification", tone="limit") for limit in one.specified if limit is not None
    ]
    for stage in one.stages:
        at = np.array([places[value.lot] for value in stage.values])
        marks += _limits(stage, at.min() - 0.5, at.max() + 0.5)
        marks.append(Line(at, np.array([heights[value.lot] for value in stage.values]), weight=0.5, tone="faint"))
    if one.stages[0].name:
        marks += _stage_names(one, places, list(heights.values()))
    signals = one.signals
    symbols = [SIGNAL if value.lot in signals else _SYMBOLS[value.role] for value in values]
    marks += lot_charts.lot_marks(one.subject, values, symbols)
    numbered = [lot for lot, rules in reversed(signals.items()) if isinstance(rules[0], int)]
    if numbered and len(values) <= lot_charts.MOST_NAMED:
        x = [places[lot] for lot in numbered]
        y = np.array([heights[lot] for lot in numbered])
        marks.append(Labels(x, y, [str(signals[lot][0]) for lot in numbered], tone="alert"))
    return marks


def _limits(stage: Stage, start: float, end: float) -> list[AnyMark]:
    def level(heights: list[float]) -> tuple[list[float], list[float], list[float], list[float]]:
        return [start] * len(heights), heights, [end] * len(heights), heights

    marks: list[AnyMark] = []
    if centres := [float(own.centre) for own in stage.baseline.limits]:
        marks.append(Segments(*level(centres), dash="dotted", tone="reference"))
    if limits := [float(limit) for limit in (stage.low, stage.high) if limit is not None]:
        marks.append(Segments(*level(limits), dash="dashed", label="Control limit" if centres else "History"))
    return marks


def _stage_names(one: Charted, places: Mapping[str, int], heights: Sequence[float]) -> list[AnyMark]:
    starts = [min(places[value.lot] for value in stage.values) - 0.5 for stage in one.stages]
    limits = [*one.specified, *(limit for stage in one.stages for limit in (stage.low, stage.high))]
    drawn = [number for number in (*heights, *(float(end) for end in limits if end is not None)) if np.isfinite(number)]
    top = max(drawn, default=0.0) + 0.1 * float(np.ptp(drawn or [0.0]))
    names = Labels(starts, [top] * len(starts), [stage.name for stage in one.stages], "right", tone="ink")
    return [*(Guide("x", start, tone="reference") for start in starts[1:]), names]


def _ewma(running: Running, at: Ints) -> list[AnyMark]:
    averages = np.array(running.ewma.averages)
    reaches = np.array(running.ewma.reaches)
    heights = running.centre + running.sd * averages
    return [
        Line(at[[0, -1]], [running.centre] * 2, "dotted", tone="reference"),
        *(Line(at, running.centre + side * running.sd * reaches, "dashed", label="Control limit") for side in (-1, 1)),
        *_course(running, at, heights, np.abs(averages) > reaches, "Moving average"),
    ]


def _cusum(running: Running, at: Ints, limit: float) -> list[AnyMark]:
    upper = np.array(running.cusum.upper)
    lower = np.array(running.cusum.lower)
    return [
        *(Guide("y", side * limit, dash="dashed", label="Control limit") for side in (-1, 1)),
        *_course(running, at, upper, upper > limit, "Upper and lower sum"),
        *_course(running, at, -lower, lower > limit, "Upper and lower sum"),
    ]


def _course(running: Running, at: Ints, heights: Floats, beyond: Flags, label: str) -> list[AnyMark]:
    few = len(at) <= lot_charts.MOST_NAMED
    lots = np.array(running.lots)
    marks: list[AnyMark] = [Line(at, heights, weight=0.8, label=label, tone="ink")]
    if few:
        marks.append(Points(at, heights, size=2.5, lots=lots.tolist(), tone="ink"))
    if beyond.any():
        signals = Points(at[beyond], heights[beyond], SIGNAL.marker, lots=lots[beyond].tolist(), tone=SIGNAL.tone)
        marks.append(replace(signals, size=4.0 if few else 3.0, label=SIGNAL.label))
    return marks

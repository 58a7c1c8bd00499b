"""Each attribute across the lots of a period: an individuals chart, and the process's capability."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from qckit.history.periodic import ReviewedLot
from qckit.history.results import Result
from qckit.judge.checks import converted
from qckit.model.chart import AnyMark, Axis, Chart, Guide, Panel
from qckit.model.chart_symbols import FAILED, SIGNAL, TEST, Dot, Symbol, course_line, dot_marks, note_of, result_axis
from qckit.model.decimals import readable
from qckit.model.limit import Limit
from qckit.model.measurement import Measurement
from qckit.model.specification import Rule
from qckit.model.units import power_of_ten
from qckit.model.wording import counted, listed
from qckit.science.statistics.control import ControlLimits, capability, individuals_limits

LEAST_LOTS_FOR_LIMITS = 5
MOST_TRENDS = 60
"""Attributes that a product review charts. Those with a rule come first."""
_MOST_LOTS_NAMED = 26
_OF_FAILED_LOT = Symbol("Failed lot", "fail")


@dataclass(frozen=True)
class LotValue:
    lot: str
    number: Decimal
    is_bound: bool
    """The number is only one end of what is known, as in <0.5."""
    has_failed: bool
    result: Result


@dataclass(frozen=True)
class Trend:
    name: str
    unit: str | None
    rule: Rule | None
    values: Sequence[LotValue]

    @property
    def limit(self) -> Limit | None:
        return self.rule.bounds.in_unit(self.unit) if self.rule and self.rule.bounds else None

    @cached_property
    def baseline(self) -> list[Decimal]:
        """The numbers that set the limits. A bound is no number, and leaving it out would raise the mean."""
        sound = [value for value in self.values if not value.has_failed]
        return [] if any(value.is_bound for value in sound) else [value.number for value in sound]

    @cached_property
    def control(self) -> ControlLimits | None:
        if len(self.baseline) < LEAST_LOTS_FOR_LIMITS or len(set(self.baseline)) == 1:
            return None
        return individuals_limits(self.baseline)

    @property
    def control_ends(self) -> list[Decimal]:
        """A limit below zero is not drawn for a result that never is."""
        if not self.control:
            return []
        return [end for end in (self.control.low, self.control.high) if end >= 0 or min(self.baseline) < 0]

    @property
    def signals(self) -> list[str]:
        control = self.control
        return [one.lot for one in self.values if control and not control.low <= one.number <= control.high]

    @property
    def ppk(self) -> Decimal | None:
        if not self.control or not self.limit:
            return None
        return capability(self.control.centre, statistics.stdev(self.baseline), self.limit.low, self.limit.high)

    @property
    def row(self) -> tuple[str, ...]:
        name = f"{self.name} ({self.unit})" if self.unit else self.name
        start = (name, self.rule.criterion if self.rule else "None", str(len(self.values)))
        if not (control := self.control):
            mean = readable(statistics.mean(self.baseline)) if self.baseline else "–"
            return (*start, mean, "–", "–", "–", "–", "")
        sd = statistics.stdev(self.baseline)
        low, high = (self.limit.low, self.limit.high) if self.limit else (None, None)
        indices = [capability(control.centre, spread, low, high) for spread in (control.sigma, sd)]
        ends = " to ".join(map(readable, self.control_ends))
        return (
            *start,
            readable(control.centre),
            readable(sd, 2),
            ends if len(self.control_ends) == 2 else f"≤ {ends}",
            *("–" if index is None else f"{index:.2f}" for index in indices),
            listed(self.signals, 6),
        )


def trends_of(lots: Sequence[ReviewedLot]) -> list[Trend]:
    by_test: dict[tuple[str, str], list[tuple[ReviewedLot, Result]]] = {}
    for lot in lots:
        for result in lot.release_results:
            by_test.setdefault((result.key.test, result.key.condition), []).append((lot, result))
    trends = [trend for own in by_test.values() if (trend := _trend(own)).values]
    return sorted(trends, key=lambda trend: trend.rule is None)[:MOST_TRENDS]


def number_of(result: Result, unit: str | None) -> tuple[Decimal, bool] | None:
    """Return the mean of the replicates in `unit`, and whether it is only a bound. None for text or another unit."""
    replicates = [_in_unit(one, unit) for one in result.replicates if not one.missing]
    ends = [one and _stated_end(one) for one in replicates]
    numbers = [end for end in ends if isinstance(end, Decimal)]
    if len(numbers) < len(ends) or not numbers:
        return None
    return statistics.mean(numbers), any(one is None or one.value is None for one in replicates)


def first_with_number(results: Sequence[Result]) -> Measurement:
    """Return the result that gives a chart its unit. A bare "not detected" may have none."""
    each = [result.first for result in results]
    return next((one for one in each if one.low is not None or one.high is not None), each[0])


def _stated_end(result: Measurement) -> Decimal | None:
    """A bare "not detected" lies at zero."""
    end = result.low if result.high is None else result.high
    return Decimal(0) if end is None and result.qualifier else end


def dot_of(x: float, lot: str, result: Result, number: Decimal, symbol: Symbol, remark: str = "") -> Dot:
    """A result that misses its limit is a cross, whatever `symbol` is."""
    below = any(one.low is None and not one.missing for one in result.replicates)
    above = not below and any(one.high is None and not one.missing for one in result.replicates)
    if result.failed_rule:
        symbol = FAILED
    if symbol.stands_out:
        remark += f", {symbol.label.lower()}"
    y = float(number)
    return Dot(
        x, None if below else y, None if above else y, symbol, lot, result.written + remark, note_of(result.replicates)
    )


def name_and_rule(results: Sequence[Result]) -> tuple[str, Rule | None]:
    """The latest rule names the test, and gives the limits that are drawn."""
    latest = max(
        (result for result in results if result.rules), key=lambda one: one.run.sequence if one.run else 0, default=None
    )
    rule = latest.rules[0] if latest else None
    is_its_own = bool(rule and rule.name and "*" not in rule.attribute)
    return (rule.name if rule and rule.name and is_its_own else results[-1].attribute.partition("/")[2]), rule


def trend_of(trend: Trend) -> Chart:
    marks: list[AnyMark] = [
        Guide("y", float(end), label="Limit", tone="limit") for end in (trend.limit.ends if trend.limit else ())
    ]
    marks += [Guide("y", float(end), dash="dashed", label="Control limit") for end in trend.control_ends]
    if trend.control:
        marks.append(Guide("y", float(trend.control.centre), dash="dotted", tone="reference"))
    symbols = dict.fromkeys(trend.signals, SIGNAL)
    symbols |= {one.lot: _OF_FAILED_LOT for one in trend.values if one.has_failed}
    dots = [
        dot_of(float(place), one.lot, one.result, one.number, symbols.get(one.lot, TEST.called("")))
        for place, one in enumerate(trend.values)
    ]
    marks += [course_line(dots, "faint"), *dot_marks(dots, 3.2 if len(dots) <= 60 else 1.8)]
    bounds = sum(value.is_bound for value in trend.values)
    caption = f"{counted(bounds, 'result')} known only as a bound, so no limits are set." if bounds else ""
    panel = Panel(marks, _lot_axis([value.lot for value in trend.values]), result_axis(trend.unit, trend.name))
    return Chart(trend.name, [panel], caption, "half", 46)


def _lot_axis(lots: list[str]) -> Axis:
    """Of many lots, only four are named."""
    if len(lots) <= _MOST_LOTS_NAMED:
        return Axis(categories=lots)
    named = {round(third * (len(lots) - 1) / 3) for third in range(4)}
    return Axis(categories=[lot if place in named else "" for place, lot in enumerate(lots)])


def _trend(own: Sequence[tuple[ReviewedLot, Result]]) -> Trend:
    name, rule = name_and_rule([result for _, result in own])
    first = first_with_number([result for _, result in reversed(own)])
    numbers = [(lot, result, number_of(result, first.unit)) for lot, result in own]
    values = [LotValue(lot.lot, *number, lot.has_failed, result) for lot, result, number in numbers if number]
    return Trend(f"{name}, {first.condition}" if first.condition else name, first.unit, rule, values)


def _in_unit(measurement: Measurement, unit: str | None) -> Measurement | None:
    if measurement.unit == unit or (measurement.low is None and measurement.high is None):
        return measurement
    if unit and measurement.unit and power_of_ten(measurement.unit, unit) is not None:
        return converted(measurement, unit)
    return None

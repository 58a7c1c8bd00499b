"""The reference lots' extremes, where some results are only known to be below or above a limit."""

import math
import statistics
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from pydantic import StrictBool

from qckit.procedures.shared.reviewing.findings import figure, percent
from qckit.procedures.shared.reviewing.ranges import Position, Range, position_by_ends
from qckit.procedures.shared.reviewing.results import INFINITY, ZERO, Pair
from qckit.procedures.shared.reviewing.series import LotValue, Series, end_columns
from qckit.procedures.shared.reviewing.settings import Probability, RangeSettings, Sides, is_log
from qckit.science.statistics.summary import Summary, logarithm, summarise
from qckit.science.statistics.tolerance import coverage_of_extremes


class Settings(RangeSettings):
    outlier_gate: StrictBool = True
    """The test lots do not pass if they pass only because of outliers among the reference lots."""
    confidence: Probability = 0.95
    """The confidence level at which `coverage` is stated. It does not change the range."""


class _Extremes(NamedTuple):
    accepted: Pair
    """A test lot within these is inside."""
    possible: Pair
    """A test lot beyond these is outside. They are wider only where a few lots have a higher reporting limit."""
    never_reached: Decimal | None
    """The x of `<x`, where that is the upper end: a lot that is quantified at x lies above them all."""


def range_of_extremes(series: Series, settings: Settings) -> Range:
    """Return the range from the lowest to the highest reference lot."""
    reference = series.reference
    if len(reference) < 2:
        return Range({"coverage": None}, "A range needs two reference lots.")
    sides = settings.sides_of(series.subject.attribute)
    surely_inside = None
    if any(value.censored for value in reference):
        extremes = _of_censored(reference, sides)
        low, high = extremes.accepted
        limitless = any(value.stated is None for value in reference)
        positions = [_among_censored(value, extremes, limitless) for value in series.test]
    else:
        columns = end_columns(reference)
        limits = [_opened((min(column), max(column)), sides) for column in columns]
        low = limits[0][0]
        high = limits[-1][1]
        positions = [position_by_ends(value, limits) for value in series.test]
        if len(columns) > 1:
            sure = [(limits[-1][0], limits[0][1])]
            surely_inside = sum(position_by_ends(value, sure) == "inside" for value in series.test)

    coverage = coverage_of_extremes(len(reference), settings.confidence, sides == "both")
    log = is_log(settings.scale, series.subject.attribute)
    spread = _spread(reference, log)
    covers = f"{math.floor(100 * coverage)} % of all lots, with {percent(settings.confidence)} confidence"
    return Range(
        {"coverage": figure(coverage)},
        low=low if low.is_finite() else None,
        high=high if high.is_finite() else None,
        positions=positions,
        surely_inside=surely_inside,
        spread=spread,
        reach_sd=(_in_sds(low, spread[0], log), _in_sds(high, spread[-1], log)) if spread else None,
        made_as={"both": "minimum to maximum", "lower": "minimum", "upper": "maximum"}[sides],
        remark=f" The range of {len(reference):,} lots covers at least {covers}.",
    )


def _bounds(value: LotValue) -> Pair:
    """A result of ND or <LOQ that states no limit ranks below every number."""
    return (ZERO, ZERO) if value.stated is None else (value.low, value.high)


def _of_censored(reference: Sequence[LotValue], sides: Sides) -> _Extremes:
    """A reporting limit is an end of the range only if most lots have it: one `<10` among results of 2 is none."""
    lows, highs = zip(*map(_bounds, reference), strict=True)
    high = max(max(lows), statistics.median_low(highs))
    low = min(min(highs), statistics.median_high(lows))
    # Where the lowest lot is `<5`, any lower result is the same to the method. Likewise above `>99`.
    if any(value.censored and _bounds(value)[1] <= min(highs) for value in reference):
        low = min(lows)
    if any(value.censored and value.low >= max(lows) and _bounds(value)[1].is_infinite() for value in reference):
        high = INFINITY
    never_reached = high if sides != "lower" and max(lows) < high == max(highs) else None
    return _Extremes(_opened((low, high), sides), _opened((min(lows), max(highs)), sides), never_reached)


def _among_censored(value: LotValue, extremes: _Extremes, limitless_reference: bool) -> Position:
    low, high = _bounds(value) if limitless_reference else (value.low, value.high)
    if high < extremes.possible[0] or low > extremes.possible[1] or low == extremes.never_reached:
        return "outside"
    return "inside" if extremes.accepted[0] <= low and high <= extremes.accepted[1] else "undecided"


def _opened(limits: Pair, sides: Sides) -> Pair:
    return -INFINITY if sides == "upper" else limits[0], INFINITY if sides == "lower" else limits[1]


def _spread(reference: Sequence[LotValue], log: bool) -> list[Summary]:
    """Return the means and SDs that the overview is drawn by, or none where a lot has no number."""
    if not all(value.ends and (value.ends[0] > 0 or not log) for value in reference):
        return []
    columns = end_columns(reference)
    return [summarise([logarithm(number) for number in column] if log else column) for column in columns]


def _in_sds(limit: Decimal, spread: Summary, log: bool) -> float:
    if log and limit.is_finite():
        limit = logarithm(limit) if limit > 0 else -INFINITY
    return float((limit - spread.mean) / (spread.sd or 1))

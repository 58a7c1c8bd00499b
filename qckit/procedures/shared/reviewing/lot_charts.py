"""Lots drawn in a row against horizontal limits."""

import math
from collections.abc import Sequence
from typing import Literal

from qckit.model.chart import AnyMark, Axis
from qckit.model.chart_symbols import Dot, Symbol, dot_marks, note_of
from qckit.procedures.shared.reviewing.results import Subject
from qckit.procedures.shared.reviewing.series import LotValue, shown

MOST_NAMED = 60
"""With more lots, a chart numbers them and labels none."""


def drawn_ends(value: LotValue) -> tuple[float, float]:
    """A censored result is drawn at its limit, not at what stands in for it; NaN where it has none."""
    if not value.censored:
        return float(value.low), float(value.high)
    limit = math.nan if value.stated is None else float(value.stated)
    return limit, limit


def dot_of(subject: Subject, value: LotValue, x: float, symbol: Symbol) -> Dot:
    low = float(value.low) if value.low.is_finite() else None
    high = float(value.high) if value.high.is_finite() else None
    if value.censored and (high is not None or value.stated is None):
        low = None
    return Dot(x, low, high, symbol, value.lot, shown(subject, value), note_of(value.results))


def lot_axis(values: Sequence[LotValue], order: str) -> Axis:
    if len(values) <= MOST_NAMED:
        return Axis(categories=[value.lot for value in values])
    return Axis(f"Lots, {order}", whole_numbers=True)


def lot_places(count: int) -> range:
    return range(count) if count <= MOST_NAMED else range(1, count + 1)


def chart_width(count: int) -> Literal["half", "full"]:
    return "half" if count <= 26 else "full"


def lot_marks(subject: Subject, values: Sequence[LotValue], symbols: Sequence[Symbol]) -> list[AnyMark]:
    rows = zip(lot_places(len(values)), values, symbols, strict=True)
    dots = [dot_of(subject, value, float(place), symbol) for place, value, symbol in rows]
    return dot_marks(dots, 3.8 if len(values) <= MOST_NAMED else 1.8)

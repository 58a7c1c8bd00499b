"""What colours and symbols mean, in every chart.

Red is the specification: its limit, or a result that does not conform. Amber asks for attention. Grey and hollow is a
reference lot. No lot is ever green. A cross is a failure, a square is inconclusive, and a diamond is a signal.
A triangle is a result that is known only as a bound, and points to the side where the true value lies.
Glycan structures and heat maps keep the conventions of their own fields.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qckit.model.chart import AnyMark, Axis, Labels, Line, Marker, Points, Segments, Tone, lot_tone
from qckit.model.measurement import Measurement
from qckit.model.verdict import Verdict

_MOST_NOTES = 6
"""With more, the labels would touch, so the legend says what the triangles are."""
_LEAST_EXCEPTION_PT = 4.4
"""Even among hundreds of lots, a cross must be told from a dot."""
_NOTES = {"not-detected": "ND", "below-loq": "<LOQ"}
_NOTES_IN_WORDS = {"ND": "not detected", "<LOQ": "below the LOQ"}
_PH = re.compile(r"(?<![^\W_])pH(?![^\W_])")
_BOUNDS: dict[Marker, str] = {"triangle-down": "less than", "triangle-up": "more than"}


class Symbol(NamedTuple):
    label: str
    """Its entry in the legend; none if empty."""
    tone: Tone
    marker: Marker = "circle"
    hollow: bool = False

    def called(self, label: str) -> "Symbol":
        return self._replace(label=label)

    @property
    def stands_out(self) -> bool:
        return self.tone in ("alert", "fail")


TEST = Symbol("Test lot", "test")
REFERENCE = Symbol("Reference lot", "reference", hollow=True)
SIGNAL = Symbol("Signal", "alert", "diamond")
INCONCLUSIVE = Symbol("Inconclusive", "alert", "square")
FAILED = Symbol("Does not conform", "fail", "cross")
EXCEPTIONS = {Verdict.INCONCLUSIVE: INCONCLUSIVE, Verdict.DOES_NOT_CONFORM: FAILED}


class Dot(NamedTuple):
    """One result in a chart. `low` or `high` is None on an open side, and both are for a bare "not detected"."""

    x: float
    low: float | None
    high: float | None
    symbol: Symbol
    lot: str
    written: str
    """The result in words, with its unit."""
    note: str = ""
    """Printed above the symbol, such as ND."""
    uncertainty: float = 0.0

    @property
    def y(self) -> float:
        """A range is drawn at its top. A result below a limit that nobody has stated is drawn at zero."""
        return next((end for end in (self.high, self.low) if end is not None), 0.0)

    @property
    def marker(self) -> Marker:
        if self.low is None:
            return "triangle-down"
        return "triangle-up" if self.high is None else self.symbol.marker


def note_of(results: Iterable[Measurement]) -> str:
    """Return ND or <LOQ, if every replicate is that."""
    notes = {_NOTES.get(result.qualifier or "", "") for result in results}
    return notes.pop() if len(notes) == 1 else ""


def result_axis(unit: str | None, name: str) -> Axis:
    """Return the axis for the results of the attribute with this name."""
    if unit:
        return Axis(unit)
    return Axis("pH" if _PH.search(name) else "No unit")


def lot_symbol(name: str, is_reference: bool = False) -> Symbol:
    """Return the symbol of one lot, for a chart that tells its lots apart."""
    return Symbol(name, lot_tone(name), hollow=is_reference)


def dot_marks(dots: Sequence[Dot], size: float) -> list[AnyMark]:
    """Return the symbols, with a bar for each range and a whisker for each uncertainty. Exceptions lie in front."""
    groups: dict[tuple[Symbol, Marker], list[Dot]] = {}
    for dot in sorted(dots, key=lambda dot: dot.symbol.stands_out):
        groups.setdefault((dot.symbol, dot.marker), []).append(dot)
    noted = [dot for dot in dots if dot.note]
    is_crowded = len(noted) > _MOST_NOTES
    marks: list[AnyMark] = []
    for (symbol, marker), own in groups.items():
        marks += _strokes(own, size)
        label = symbol.label
        if marker in _BOUNDS and (label or is_crowded):
            label = _of_triangles(label, marker, dots)
        marks.append(
            Points(
                [dot.x for dot in own],
                [dot.y for dot in own],
                marker,
                symbol.hollow,
                max(size + 1.2, _LEAST_EXCEPTION_PT) if symbol.stands_out else size,
                lots=[dot.lot for dot in own],
                values=[dot.written for dot in own],
                label=label,
                tone=symbol.tone,
            )
        )
    if noted and not is_crowded:
        marks.append(Labels([dot.x for dot in noted], [dot.y for dot in noted], [dot.note for dot in noted], size=5.5))
    return marks


def course_line(dots: Sequence[Dot], tone: Tone) -> Line:
    """Return a thin line from each result to the next."""
    return Line([dot.x for dot in dots], [dot.y for dot in dots], weight=0.6, tone=tone)


def _of_triangles(label: str, marker: Marker, dots: Sequence[Dot]) -> str:
    """Return an entry of the legend, such as "Test lot, not detected or less than"."""
    kinds = dict.fromkeys(_NOTES_IN_WORDS.get(dot.note, _BOUNDS[marker]) for dot in dots if dot.marker == marker)
    words = " or ".join(kinds)
    return f"{label}, {words}" if label else words[0].upper() + words[1:]


def _strokes(dots: Sequence[Dot], size: float) -> list[AnyMark]:
    ranges = [(dot.x, dot.low, dot.high) for dot in dots if None not in (dot.low, dot.high) and dot.low != dot.high]
    whiskers = [(dot.x, dot.y - dot.uncertainty, dot.y + dot.uncertainty) for dot in dots if dot.uncertainty]
    marks: list[AnyMark] = []
    for strokes, weight in ((ranges, size / 2), (whiskers, 0.7)):
        if strokes:
            x, lows, highs = map(list, zip(*strokes, strict=True))
            marks.append(Segments(x, lows, x, highs, weight, tone=dots[0].symbol.tone))
    return marks

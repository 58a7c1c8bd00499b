"""Lots' results over time, with reference and test lots told apart."""

from collections.abc import Mapping, Sequence

import numpy as np

from qckit.model.chart import AnyMark, Line
from qckit.model.chart_symbols import REFERENCE, TEST, Dot, Symbol, dot_marks
from qckit.procedures.shared.drawing import evenly_chosen
from qckit.procedures.shared.reviewing import lot_charts
from qckit.procedures.shared.reviewing.courses import Point
from qckit.procedures.shared.reviewing.results import Subject

MOST_COURSES = 40
"""Lots of each role in a chart of results over time. They are chosen evenly."""


def course_marks(subject: Subject, courses: Mapping[str, Sequence[Point]], joined: bool) -> list[AnyMark]:
    """Return a symbol for each result; with `joined`, also a thin line from each of a lot's results to the next."""
    marks: list[AnyMark] = []
    for role, symbol in (("reference", REFERENCE), ("test", TEST)):
        each_lot = [
            [dot_in_time(subject, point, symbol) for point in courses[lot]] for lot in lots_to_draw(courses, role)
        ]
        if joined and each_lot:
            gap = (np.nan, np.nan)
            times, heights = np.array([row for dots in each_lot for row in (*((d.x, d.y) for d in dots), gap)]).T
            marks.append(Line(times, heights, weight=0.4, tone="faint" if role == "reference" else symbol.tone))
        marks += dot_marks([dot for dots in each_lot for dot in dots], 3)
    return marks


def dot_in_time(subject: Subject, point: Point, symbol: Symbol) -> Dot:
    dot = lot_charts.dot_of(subject, point.value, float(point.time), symbol)
    return dot._replace(written=f"{dot.written} at t = {point.value.results[0].time or point.time}")


def lots_to_draw(courses: Mapping[str, Sequence[Point]], role: str) -> list[str]:
    lots = [lot for lot, points in courses.items() if points and points[0].value.role == role]
    return [lots[place] for place in evenly_chosen(len(lots), MOST_COURSES)] if lots else []

"""What a screen says of each mark when somebody points at it: its lot or row, and its value."""

import math
import re
from collections.abc import Iterator

import numpy as np

from qckit.model.chart import AnyMark, Axis, Bars, Guide, Image, Line, Points, Segments
from qckit.report.charts.drawing import Target
from qckit.report.charts.geometry import Tracer, units
from qckit.report.charts.marks import Ends, Plot
from qckit.report.charts.scale import floats

_MOST_HINTS = 2000
"""Of one mark. More lie too close together to be pointed at."""
_REACH_PT = 2.0
_NAME_AND_UNIT = re.compile(r"(.+) \((.+)\)")


def targets_of(plot: Plot, marks: list[AnyMark]) -> list[Target]:
    """Points come last, so that no line or bar covers them. They are in their order on the x axis."""
    if plot.x_scale.axis.hidden:
        return []
    targets: list[Target] = []
    points: list[tuple[float, Target]] = []
    has_points = any(isinstance(mark, Points) for mark in marks)
    with np.errstate(all="ignore"):
        for mark in marks:
            if isinstance(mark, Points):
                points += _points(plot, mark)
            else:
                targets += _shapes(plot, mark, has_points)
    return targets + [target for _, target in sorted(points, key=lambda point: point[0])]


def _shapes(plot: Plot, mark: AnyMark, has_points: bool) -> Iterator[Target]:
    """Among points, a line without a label only joins or fits them, and says nothing of its own."""
    match mark:
        case Guide(to=None) if mark.label or mark.tone in ("limit", "alert"):
            axis = plot.x_scale.axis if mark.axis == "x" else plot.y_scale.axis
            name = mark.label or ("Limit" if mark.tone == "limit" else "Alert limit")
            yield from _boxes(plot, plot.ends(mark), [_hint(name, _value(axis, mark.at))], _REACH_PT)
        case Segments() if len(mark.x0) <= _MOST_HINTS and (mark.label or plot.y_scale.axis.categories):
            rows = floats([mark.x0, mark.y0, mark.x1, mark.y1]).T.tolist()
            hints = [_hint_at(plot, mark.label, (x0, x1), (y0, y1)) for x0, y0, x1, y1 in rows]
            yield from _boxes(plot, plot.ends(mark), hints, _REACH_PT)
        case Bars() if 0 < len(mark.values) <= _MOST_HINTS:
            axis = plot.y_scale.axis if mark.horizontal else plot.x_scale.axis
            bars = zip(floats(mark.at).tolist(), mark.values, strict=True)
            hints = [_hint(_category(axis, at), mark.label, value) for at, value in bars]
            yield from _boxes(plot, plot.ends(mark), hints, 0)
        case Bars() if len(mark.at) <= _MOST_HINTS:
            rows = floats([mark.length, mark.at] if mark.horizontal else [mark.at, mark.length]).T.tolist()
            yield from _boxes(plot, plot.ends(mark), [_hint_at(plot, mark.label, (x,), (y,)) for x, y in rows], 0)
        case Line() if mark.label or not has_points:
            yield from _along(plot, mark)
        case Image() if plot.x_scale.axis.categories and plot.y_scale.axis.categories:
            yield from _cells(plot, mark)


def _points(plot: Plot, points: Points) -> Iterator[tuple[float, Target]]:
    if len(points.x) > _MOST_HINTS:
        return
    x = plot.x(points.x)
    y = plot.y(points.y)
    values = floats([points.x, points.y]).T.tolist()
    for number in np.flatnonzero(plot.box.grown(0.5).contains(x, y)).tolist():
        name = points.lots[number] if points.lots else ""
        if points.values:
            hint = _hint(name, points.values[number])
        else:
            hint = _hint_at(plot, name or points.label, values[number][:1], values[number][1:])
        path = _disc(plot.canvas.tracer, x[number], y[number], max(points.size / 2 + 1.5, _REACH_PT))
        yield x[number], Target(path, hint, name)


def _along(plot: Plot, line: Line) -> Iterator[Target]:
    """A trace is told of at its highest point in each short stretch, so that every peak can be pointed at."""
    x = plot.x(line.x)
    y = plot.y(line.y)
    places = floats([line.x, line.y])
    if plot.y_scale.axis.categories and places.size:
        # A tall peak reaches into the next row, but belongs to the row of its baseline.
        places[1] = np.median(np.nan_to_num(places[1]))
    values = places.T.tolist()
    inside = np.flatnonzero(plot.box.grown(0.5).contains(x, y))
    highest = {int(x[number] / (3 * _REACH_PT)): number for number in inside[np.argsort(y[inside])].tolist()}
    for number in sorted(highest.values()):
        hint = _hint_at(plot, line.label, values[number][:1], values[number][1:])
        yield Target(_disc(plot.canvas.tracer, x[number], y[number], 2 * _REACH_PT), hint)


def _cells(plot: Plot, image: Image) -> Iterator[Target]:
    values = floats(image.values)
    if values.size > _MOST_HINTS:
        return
    rows, columns = np.nonzero(np.isfinite(values))
    hints = [
        _hint(_category(plot.x_scale.axis, column), _category(plot.y_scale.axis, row), _value(Axis(image.label), value))
        for row, column, value in zip(rows.tolist(), columns.tolist(), values[rows, columns], strict=True)
    ]
    ends = (plot.x(columns - 0.5), plot.y(rows - 0.5), plot.x(columns + 0.5), plot.y(rows + 0.5))
    yield from _boxes(plot, ends, hints, 0)


def _boxes(plot: Plot, ends: Ends, hints: list[str], reach: float) -> Iterator[Target]:
    area = plot.box
    for (x0, y0, x1, y1), hint in zip(np.column_stack(ends).tolist(), hints, strict=True):
        if not math.isfinite(x0 + y0 + x1 + y1):
            continue
        left = max(min(x0, x1), area.left) - reach
        right = min(max(x0, x1), area.right) + reach
        bottom = max(min(y0, y1), area.bottom) - reach
        top = min(max(y0, y1), area.top) + reach
        if left < right and bottom < top:
            start = f"M{units(left)} {units(plot.canvas.tracer.height - top)}"
            yield Target(f"{start}H{units(right)}v{units(top - bottom)}H{units(left)}z", hint)


def _disc(tracer: Tracer, x: float, y: float, radius: float) -> str:
    return f"M{units(x)} {units(tracer.height - y - radius)}a{units(radius)} {units(radius)} 0 1 0 1 0z"


def _hint_at(plot: Plot, label: str, x: tuple[float, ...] | list[float], y: tuple[float, ...] | list[float]) -> str:
    """Without words from the chart's description, the axes say what a mark is."""
    places = [(plot.x_scale.axis, x), (plot.y_scale.axis, y)]
    categories = [_category(axis, ends[0]) for axis, ends in places if axis.categories]
    values = [_value(axis, *ends) for axis, ends in places if not axis.categories]
    return _hint(*categories, label, ", ".join(values))


def _hint(*parts: str) -> str:
    """The last part is the value."""
    names = ", ".join(dict.fromkeys(part for part in parts[:-1] if part.strip()))
    return ": ".join(filter(None, (names, parts[-1])))


def _category(axis: Axis, place: float) -> str:
    return axis.categories[round(place)] if -0.5 < place < len(axis.categories) - 0.5 else ""


def _value(axis: Axis, *ends: float) -> str:
    """Return a value or a range with what its axis says of it, such as "1.6 %" or "Time 12.5 min"."""
    number = " to ".join(dict.fromkeys(f"{end:.6g}" for end in ends))
    if found := _NAME_AND_UNIT.fullmatch(axis.label):
        return f"{found[1]} {number} {found[2]}"
    is_name = axis.label == "m/z" or (axis.label[:1].isupper() and "/" not in axis.label)
    return f"{axis.label} {number}" if is_name else f"{number} {axis.label}".strip()

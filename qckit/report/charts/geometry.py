"""Boxes, and outlines as SVG path data.

A chart is laid out in points, from its lower left corner. The SVG counts whole tenths of a point from the top.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qckit.model.chart import Marker
from qckit.model.spectrum import Floats

UNITS_PER_POINT = 10
_FARTHEST_POINTS = 1e5

Corners = list[tuple[float, float]]
_CROSS_ARM: Corners = [(0, 0.22), (0.3, 0.52), (0.52, 0.3)]
_QUARTER_TURNS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_OUTLINES: dict[Marker, Corners] = {
    "square": [(-0.45, -0.45), (0.45, -0.45), (0.45, 0.45), (-0.45, 0.45)],
    "diamond": [(0, -0.68), (0.68, 0), (0, 0.68), (-0.68, 0)],
    "triangle-up": [(-0.58, -0.48), (0.58, -0.48), (0, 0.58)],
    "triangle-down": [(-0.58, 0.48), (0.58, 0.48), (0, -0.58)],
    "cross": [(x * cos + y * sin, y * cos - x * sin) for cos, sin in _QUARTER_TURNS for x, y in _CROSS_ARM],
    "star": [
        (reach * math.sin(corner * math.pi / 5), reach * math.cos(corner * math.pi / 5))
        for corner, reach in enumerate([0.55, 0.22] * 5)
    ],
}
"""The corners of each symbol of size one, around its middle."""


class Box(NamedTuple):
    left: float
    bottom: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def top(self) -> float:
        return self.bottom + self.height

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.bottom - by, self.width + 2 * by, self.height + 2 * by)

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.bottom < other.top and other.bottom < self.top

    def contains(self, x: Floats, y: Floats) -> Any:
        return (x >= self.left) & (x <= self.right) & (y >= self.bottom) & (y <= self.top)


def units(points: float) -> int:
    return round(points * UNITS_PER_POINT)


class Tracer(NamedTuple):
    """Writes the path data of a chart of this height. What has no finite place is left out."""

    height: float

    def line(self, x: Floats, y: Floats) -> str:
        """A place that is not finite is a gap."""
        known = np.isfinite(x + y)
        starts = np.flatnonzero((known & ~np.append(False, known[:-1]))[known])
        steps = []
        for stretch in np.split(self._places(x, y), starts[1:]) if len(starts) else ():
            corners = _corners(stretch.tolist())
            steps.append("M{} {}".format(*corners[0]))
            steps += [f"l{x1 - x0} {y1 - y0}" for (x0, y0), (x1, y1) in pairwise(corners)]
        return "".join(steps)

    def strokes(self, x0: Any, y0: Any, x1: Any, y1: Any) -> str:
        rows = self._rows(x0, y0, x1, y1)
        return _once(f"M{left} {start}L{right} {end}" for left, start, right, end in rows)

    def rectangles(self, x0: Any, y0: Any, x1: Any, y1: Any) -> str:
        rows = self._rows(x0, y0, x1, y1)
        return _once(f"M{left} {start}H{right}V{end}H{left}z" for left, start, right, end in rows)

    def dots(self, x: Any, y: Any) -> str:
        """Strokes without length, which a round cap turns into discs. That is the leanest disc there is."""
        return _once(f"M{across} {down}h0" for across, down in self._rows(x, y))

    def symbols(self, x: Any, y: Any, marker: Marker, size: float) -> str:
        if marker == "circle":
            radius = units(size / 2)
            halves = "".join(f"a{radius} {radius} 0 1 0 {side * 2 * radius} 0" for side in (1, -1))
            return _once(f"M{across - radius} {down}{halves}z" for across, down in self._rows(x, y))
        corners = np.rint(np.array(_OUTLINES[marker]) * size * UNITS_PER_POINT * (1, -1)).astype(int)
        sides = "".join(f"l{across} {down}" for across, down in np.diff(corners, axis=0).tolist())
        return _once(f"M{across} {down}{sides}z" for across, down in (corners[0] + self._places(x, y)).tolist())

    def _rows(self, *x_and_y: Any) -> list[list[int]]:
        return self._places(*x_and_y).tolist()

    def _places(self, *x_and_y: Any) -> Any:
        table = np.column_stack(np.broadcast_arrays(*x_and_y)).astype(float)
        table = table[np.isfinite(table.sum(axis=1))].clip(-_FARTHEST_POINTS, _FARTHEST_POINTS)
        table[:, 1::2] = self.height - table[:, 1::2]
        return np.rint(table * UNITS_PER_POINT).astype(int)


def _corners(places: list[list[int]]) -> list[list[int]]:
    """Leave out the places that lie within one unit of a straight stroke between their neighbours.

    Each place narrows the slopes that the stroke may have. Where the next place's slope is none of them, a new stroke
    starts.
    """
    corners = [places[0]]
    least = -math.inf
    most = math.inf
    for before, (x, y) in pairwise(places):
        across = x - corners[-1][0]
        goes_on = (before[0] - corners[-1][0]) * (x - before[0]) > 0
        if not (goes_on and least <= (y - corners[-1][1]) / abs(across) <= most):
            if before != corners[-1]:
                corners.append(before)
            across = x - before[0]
            least = -math.inf
            most = math.inf
        rise = y - corners[-1][1]
        least = max(least, (rise - 1) / abs(across)) if across else math.inf
        most = min(most, (rise + 1) / abs(across)) if across else -math.inf
    return [*corners, places[-1]] if places[-1] != corners[-1] else corners


def hatching(box: Box, apart: float = 2.6) -> list[tuple[float, float, float, float]]:
    """Return rising strokes that fill a box, each as x0, y0, x1, y1."""
    strokes = []
    for start in np.arange(apart - box.height, box.width, apart).tolist():
        left = max(start, 0)
        right = min(start + box.height, box.width)
        strokes.append((box.left + left, box.bottom + left - start, box.left + right, box.bottom + right - start))
    return strokes


def _once(parts: Any) -> str:
    """Shapes that would cover each other exactly are written once."""
    return "".join(dict.fromkeys(parts))

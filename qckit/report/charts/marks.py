"""Each kind of mark, drawn in a panel and as a key in the legend."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qckit.model.chart import AnyMark, Band, Bars, Guide, Image, Labels, Line, Points, Segments
from qckit.model.spectrum import Floats
from qckit.report.charts.canvas import Canvas
from qckit.report.charts.geometry import Box, hatching
from qckit.report.charts.heat import image_colours
from qckit.report.charts.lettering import shortened, text_width
from qckit.report.charts.scale import Scale, floats, image_extent
from qckit.report.charts.style import INK

KEY_WIDTH = 13.0
_BETWEEN_WORDS = 0.3
"""The least gap between two labels in a line, as a share of their size."""
_SIDES = {"centre": (0, 0), "above": (0, 1), "below": (0, -1), "left": (-1, 0), "right": (1, 0)}

Ends = tuple[Floats, Floats, Floats, Floats]
"""x0, y0, x1 and y1 of strokes or rectangles."""


@dataclass
class Plot:
    """A panel's plotting area."""

    canvas: Canvas
    box: Box
    x_scale: Scale
    y_scale: Scale
    labelled: list[Box] = field(default_factory=list)

    def x(self, values: Any) -> Floats:
        return self.box.left + self.box.width * self.x_scale.share(values)

    def y(self, values: Any) -> Floats:
        return self.box.bottom + self.box.height * self.y_scale.share(values)

    def ends(self, mark: Segments | Bars | Guide) -> Ends:
        if isinstance(mark, Segments):
            return self.x(mark.x0), self.y(mark.y0), self.x(mark.x1), self.y(mark.y1)
        if isinstance(mark, Bars):
            return self._bar_ends(mark)
        sides = [[mark.at], [mark.at if mark.to is None else mark.to]]
        x0, x1 = self.x(sides) if mark.axis == "x" else floats([[self.box.left], [self.box.right]])
        y0, y1 = self.y(sides) if mark.axis == "y" else floats([[self.box.bottom], [self.box.top]])
        return x0, y0, x1, y1

    def clip_for(self, *x_and_y: Floats) -> Box | None:
        """Return the plotting area if a shape reaches beyond it. Clipping costs time, and most shapes need none."""
        edge = self.box.grown(0.6)
        beyond = any(((x < edge.left) | (x > edge.right)).any() for x in x_and_y[::2])
        beyond = beyond or any(((y < edge.bottom) | (y > edge.top)).any() for y in x_and_y[1::2])
        return edge if beyond else None

    def _bar_ends(self, bars: Bars) -> Ends:
        at = floats(bars.at)
        length = floats(bars.length)
        base = np.zeros_like(at) if bars.base is None else floats(bars.base)
        across = (at - bars.thickness / 2, at + bars.thickness / 2)
        along = (base, base + np.where(length == 0, np.nan, length))
        x0, x1 = self.x(along if bars.horizontal else across)
        y0, y1 = self.y(across if bars.horizontal else along)
        return x0, y0, x1, y1


def draw_mark(plot: Plot, mark: AnyMark) -> None:
    canvas = plot.canvas
    colour = canvas.colours[mark.tone]
    match mark:
        case Line():
            x = plot.x(mark.x)
            y = plot.y(mark.y)
            canvas.stroke(canvas.tracer.line(x, y), colour, mark.weight, mark.dash, plot.clip_for(x, y))
        case Points():
            x = plot.x(mark.x)
            y = plot.y(mark.y)
            inside = plot.box.grown(0.5).contains(x, y)
            _draw_symbols(canvas, mark, x[inside], y[inside], mark.size)
        case Segments() | Guide(to=None):
            ends = plot.ends(mark)
            canvas.stroke(canvas.tracer.strokes(*ends), colour, _weight(mark), mark.dash, plot.clip_for(*ends))
        case Bars() | Guide():
            ends = plot.ends(mark)
            _draw_rectangles(canvas, mark, ends, plot.clip_for(*ends))
        case Band():
            x = plot.x([*mark.x, *mark.x[::-1]])
            y = plot.y([*mark.low, *mark.high[::-1]])
            known = np.isfinite(x + y)
            canvas.fill(canvas.tracer.line(x[known], y[known]), colour, _opacity(mark), clip=plot.clip_for(x, y))
        case Labels():
            _draw_labels(plot, mark)
        case Image():
            left, right, first, last = image_extent(mark)
            edges = (*plot.x([left, right]), *plot.y([first, last]))
            canvas.picture(image_colours(mark, floats(mark.values)), edges, plot.box)


def draw_key(canvas: Canvas, mark: AnyMark, x: float, y: float) -> None:
    match mark:
        case Points():
            _draw_symbols(canvas, mark, floats([x + KEY_WIDTH / 2]), floats([y]), min(max(mark.size, 4), 7))
        case Line() | Segments() | Guide(to=None):
            path = canvas.tracer.strokes([x], y, x + KEY_WIDTH, y)
            canvas.stroke(path, canvas.colours[mark.tone], min(_weight(mark), 6), mark.dash)
        case Bars() | Band() | Guide():
            x0, y0, x1, y1 = floats([[x + 2], [y - 3], [x + KEY_WIDTH - 2], [y + 3]])
            _draw_rectangles(canvas, mark, (x0, y0, x1, y1))


def _weight(mark: Line | Segments | Guide) -> float:
    return 1.0 if isinstance(mark, Guide) else mark.weight


def _opacity(mark: Band | Guide) -> float:
    return 0.5 if mark.tone == "faint" else 0.15


def _draw_symbols(canvas: Canvas, points: Points, x: Floats, y: Floats, size: float) -> None:
    colour = canvas.colours[points.tone]
    fill = "white" if points.hollow else colour
    canvas.symbols(x, y, points.marker, size, fill, INK if points.outlined else colour)


def _draw_rectangles(canvas: Canvas, mark: Bars | Band | Guide, ends: Ends, clip: Box | None = None) -> None:
    path = canvas.tracer.rectangles(*ends)
    if not isinstance(mark, Bars):
        canvas.fill(path, canvas.colours[mark.tone], _opacity(mark), clip=clip)
        return
    canvas.fill(path, canvas.colours[mark.tone], edge="white", clip=clip)
    if not mark.hatched:
        return
    sides = np.column_stack(ends).clip(0, max(canvas.drawing.width, canvas.drawing.height))
    bars = [Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0)) for x0, y0, x1, y1 in sides.tolist()]
    if strokes := [stroke for bar in bars if np.isfinite(bar).all() for stroke in hatching(bar)]:
        canvas.stroke(canvas.tracer.strokes(*np.array(strokes).T), "white", 0.5, clip=clip)


def _draw_labels(plot: Plot, labels: Labels) -> None:
    """Each is kept on the canvas, and within the panel's width where it can be."""
    size = labels.size
    colour = INK if labels.tone == "test" else plot.canvas.colours[labels.tone]
    right, up = _SIDES[labels.side]
    for x, y, text in zip(plot.x(labels.x).tolist(), plot.y(labels.y).tolist(), labels.text, strict=True):
        if not plot.box.grown(1).overlaps(Box(x, y, 0, 0)):
            continue
        text = shortened(text, size, plot.box.height if labels.upright else plot.box.width)
        width, height = (size, text_width(text, size)) if labels.upright else (text_width(text, size), size)
        left = x - width / 2 + right * (width / 2 + 3)
        left = min(max(left, plot.box.left + 1), plot.box.right + 3 - width)
        bottom = y - height / 2 + up * (height / 2 + 2.5)
        bottom = min(max(bottom, plot.box.bottom), plot.box.top + 3 - height)
        box = Box(left, bottom, width, height)
        if labels.sparse and any(box.overlaps(other) for other in plot.labelled):
            continue
        beside = 0 if labels.upright else _BETWEEN_WORDS * size
        plot.labelled.append(Box(left - beside, bottom, width + 2 * beside, height).grown(0.5))
        # A screen's font may be narrower, so a label is anchored at the end that is next to its mark.
        middle_x = left + width / 2
        middle_y = bottom + height / 2
        if labels.side == "right" and not labels.upright:
            plot.canvas.text(left, middle_y, text, size, colour, level="middle")
        elif labels.side == "above" and labels.upright:
            plot.canvas.text(middle_x, bottom, text, size, colour, level="middle", is_upright=True)
        else:
            plot.canvas.text(
                middle_x, middle_y, text, size, colour, anchor="middle", level="middle", is_upright=labels.upright
            )

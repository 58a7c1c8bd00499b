"""A chart's layout: panels, axes, colour bars and legend, with room measured for every label."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qckit.model.chart import AnyMark, Axis, Chart, Image, Labels, Panel
from qckit.report.charts.canvas import Canvas
from qckit.report.charts.drawing import Drawing
from qckit.report.charts.geometry import Box
from qckit.report.charts.heat import image_colours, image_range
from qckit.report.charts.hints import targets_of
from qckit.report.charts.lettering import in_two_lines, shortened, text_width
from qckit.report.charts.marks import KEY_WIDTH, Plot, draw_key, draw_mark
from qckit.report.charts.scale import Scale, Ticks, scale_for
from qckit.report.charts.style import AXIS, GRID, LABEL_PT, MUTED, TICK_PT, TITLE_PT, WIDTHS_MM, Colours

_POINTS_PER_MM = 72 / 25.4
_LEGEND_ROW = 10.0
_MOST_BARE_TICKS = 30
_TITLE_LINE = 8.0
_LONGEST_NAME_PT = 110.0
_MOST_UNDER_PANEL = 0.42
"""As a share of the height that the chart asks for."""
_X_AXIS_PT = 14.0
"""The least room under a panel."""
_LegendRow = list[tuple[AnyMark, str, float]]
"""Each entry's mark, label and width."""


@dataclass
class _Framed:
    """A panel with its ticks chosen and the margins that they need."""

    panel: Panel
    x_scale: Scale
    y_scale: Scale
    x_ticks: Ticks
    y_ticks: Ticks
    y_title: list[str]
    """Its lines."""
    slanted: bool
    colour_ticks: Ticks
    left: float
    right: float
    bottom: float
    top: float


def draw_chart(chart: Chart, colours: Colours) -> Drawing:
    width = WIDTHS_MM[chart.width] * _POINTS_PER_MM
    height = chart.height_mm * _POINTS_PER_MM
    frames = _frames(chart, width, height)
    # Long names under a panel make the chart higher, and not the panel lower.
    height += max(0, max((framed.bottom for framed in frames), default=0) - _MOST_UNDER_PANEL * height)
    legend = _legend_rows(chart, width)
    floor = _LEGEND_ROW * len(legend) + 2
    drawing = Drawing(width, height + floor, chart.title)
    canvas = Canvas(drawing, colours)
    plots = []
    with np.errstate(all="ignore"):
        for framed, box in _arrange(chart, frames, Box(0, floor, width, height)):
            plot = Plot(canvas, box, framed.x_scale, framed.y_scale)
            _draw_panel(plot, framed)
            plots.append((plot, list(framed.panel.marks)))
    for number, row in enumerate(legend):
        _draw_legend_row(canvas, row, floor - 7 - _LEGEND_ROW * number)
    drawing.find_targets = lambda: [target for plot, marks in plots for target in targets_of(plot, marks)]
    return drawing


def _draw_legend_row(canvas: Canvas, row: _LegendRow, y: float) -> None:
    x = (canvas.drawing.width - sum(width for _, _, width in row)) / 2 + 4
    for mark, label, width in row:
        draw_key(canvas, mark, x, y)
        canvas.text(x + KEY_WIDTH + 2.5, y, label, TICK_PT, level="middle")
        x += width


def _legend_rows(chart: Chart, width: float) -> list[_LegendRow]:
    marks: dict[str, AnyMark] = {}
    for mark in (mark for panel in chart.panels for mark in panel.marks):
        if mark.label and not isinstance(mark, Image | Labels):
            marks.setdefault(mark.label, mark)
    rows: list[_LegendRow] = []
    for mark in marks.values():
        label = shortened(mark.label, TICK_PT, min(width - 30, 220))
        entry_width = KEY_WIDTH + 10 + text_width(label, TICK_PT)
        if not rows or sum(entry[2] for entry in rows[-1]) + entry_width > width:
            rows.append([])
        rows[-1].append((mark, label, entry_width))
    return rows


def _shares(chart: Chart) -> list[float]:
    return [panel.weight / sum(other.weight for other in chart.panels) for panel in chart.panels]


def _frames(chart: Chart, width: float, height: float) -> list[_Framed]:
    frames = []
    for number, (panel, share) in enumerate(zip(chart.panels, _shares(chart), strict=True)):
        # Neighbours on the same categories, or with the same two ends, name them once.
        is_fixed = bool(panel.y.categories) or None not in (panel.y.low, panel.y.high)
        shared = not chart.stacked and number > 0 and is_fixed and panel.y == chart.panels[number - 1].y
        size = (width, height * share) if chart.stacked else (width * share, height)
        frames.append(_frame(panel, *size, width, name_y=not shared))
    return frames


def _arrange(chart: Chart, frames: list[_Framed], area: Box) -> list[tuple[_Framed, Box]]:
    left, right, bottom, top = (
        max((getattr(f, side) for f in frames), default=0) for side in ("left", "right", "bottom", "top")
    )
    placed, edge = [], area.top if chart.stacked else area.left
    for framed, share in zip(frames, _shares(chart), strict=True):
        if chart.stacked:
            height = max(10, share * (area.height - sum(f.top + f.bottom for f in frames)))
            box = Box(left, edge - framed.top - height, area.width - left - right, height)
            edge = box.bottom - framed.bottom
        else:
            width = max(10, share * (area.width - sum(f.left + f.right for f in frames)))
            box = Box(edge + framed.left, area.bottom + bottom, width, max(10, area.height - bottom - top))
            edge = box.right + framed.right
        placed.append((framed, box))
    return placed


def _frame(panel: Panel, width: float, height: float, chart_width: float, name_y: bool) -> _Framed:
    x_scale = scale_for(panel, "x")
    y_scale = scale_for(panel, "y")
    y_ticks = y_scale.ticks(int(height / 22))
    if panel.y.categories:
        y_ticks = _fitted(y_ticks, (height - 25) / (TICK_PT + 0.5), 0.3 * chart_width)
    if not name_y:
        y_ticks = [(place, "") for place, _ in y_ticks]
    y_title = _y_title(panel, height) if name_y else []
    left = _widest(y_ticks) + 6 + (3 + _TITLE_LINE * len(y_title) if y_title else 0)
    x_ticks = x_scale.ticks(int((width - left) / 34))
    slanted = bool(panel.x.categories) and _would_touch(x_ticks, width - left - 8)
    if slanted:
        x_ticks = _fitted(x_ticks, (width - left - 8) / (TICK_PT + 1), _LONGEST_NAME_PT)
    if panel.x.categories:
        x_ticks = [(place, text) for place, text in x_ticks if text or len(x_ticks) <= _MOST_BARE_TICKS]
    bottom = (_widest(x_ticks) + 6 if slanted else 12 if x_ticks else 3) + (11 if panel.x.label else 0)
    image = next((mark for mark in panel.marks if isinstance(mark, Image)), None)
    colour_ticks = Scale(Axis(), *image_range(image)).ticks(5) if image else []
    right = (
        20 + _widest(colour_ticks) + (10 if image.label else 0)
        if image
        else max(7, _overhang(panel, x_ticks, width - left, slanted))
    )
    top = 14 if panel.title else 5
    return _Framed(panel, x_scale, y_scale, x_ticks, y_ticks, y_title, slanted, colour_ticks, left, right, bottom, top)


def _y_title(panel: Panel, height: float) -> list[str]:
    """It may run on beside the labels of the x axis, so the whole height is its room."""
    return [shortened(line, LABEL_PT, height) for line in in_two_lines(panel.y.label, LABEL_PT, height - _X_AXIS_PT)]


def _overhang(panel: Panel, ticks: Ticks, room: float, slanted: bool) -> float:
    """Return how far the last label of the x axis may reach beyond the axis."""
    if slanted:
        return 0
    return _widest(ticks[-1:]) / 2 - (room / len(panel.x.categories) / 2 - 2 if panel.x.categories else 0)


def _would_touch(ticks: Ticks, room: float) -> bool:
    """Whether the names of categories are too wide to stand side by side."""
    named = [(place * room / len(ticks), text_width(text, TICK_PT)) for place, text in ticks if text]
    gaps = [after - before - (first + second) / 2 for (before, first), (after, second) in pairwise(named)]
    return min(gaps, default=room - _widest(ticks)) < 4


def _fitted(ticks: Ticks, room: float, longest: float) -> Ticks:
    """Every nth tick, counted from the last, where there is no room for all."""
    ticks = [(place, text) for place, text in ticks if text]
    step = math.ceil(len(ticks) / max(room, 2)) or 1
    return [(place, shortened(text, TICK_PT, longest)) for place, text in ticks[::-step][::-1]]


def _widest(ticks: Ticks) -> float:
    return max((text_width(text, TICK_PT) for _, text in ticks), default=0)


def _draw_panel(plot: Plot, framed: _Framed) -> None:
    _draw_axes(plot, framed)
    for mark in framed.panel.marks:
        draw_mark(plot, mark)
    _draw_titles(plot.canvas, framed, plot.box)
    if image := next((mark for mark in framed.panel.marks if isinstance(mark, Image)), None):
        bar = Box(plot.box.right + 5, plot.box.bottom, 6, plot.box.height)
        _draw_colour_bar(plot.canvas, image, framed.colour_ticks, bar)


def _draw_axes(plot: Plot, framed: _Framed) -> None:
    canvas = plot.canvas
    box = plot.box
    panel = framed.panel
    strokes = canvas.tracer.strokes
    xs = plot.x([place for place, _ in framed.x_ticks])
    ys = plot.y([place for place, _ in framed.y_ticks])
    if not panel.y.categories:
        canvas.stroke(strokes(box.left, ys, box.right, ys), GRID, 0.5)
    elif not panel.x.categories:
        canvas.stroke(strokes(xs, box.bottom, xs, box.top), GRID, 0.5)
    axes = ""
    if not panel.x.hidden:
        axes += strokes([box.left], box.bottom, box.right, box.bottom) + strokes(xs, box.bottom, xs, box.bottom - 2)
    if not panel.y.hidden:
        axes += strokes([box.left], box.bottom, box.left, box.top)
    canvas.stroke(axes, AXIS, 0.6)
    for x, (_, text) in zip(xs, framed.x_ticks, strict=True):
        if framed.slanted:
            canvas.text(x, box.bottom - 4, text, TICK_PT, MUTED, anchor="end", level="middle", is_upright=True)
        else:
            canvas.text(x, box.bottom - 4, text, TICK_PT, MUTED, anchor="middle", level="top")
    for y, (_, text) in zip(ys, framed.y_ticks, strict=True):
        canvas.text(box.left - 3, y, text, TICK_PT, MUTED, anchor="end", level="middle")


def _draw_titles(canvas: Canvas, framed: _Framed, box: Box) -> None:
    panel = framed.panel
    if panel.title:
        title = shortened(panel.title, TITLE_PT * 1.13, box.width + framed.right)
        canvas.text(box.left, box.top + 5, title, TITLE_PT, is_bold=True)
    if panel.x.label:
        label = shortened(panel.x.label, LABEL_PT, box.width + 2 * min(framed.left, framed.right))
        canvas.text(box.left + box.width / 2, box.bottom - framed.bottom + 2.5, label, LABEL_PT, MUTED, anchor="middle")
    length = max((text_width(line, LABEL_PT) for line in framed.y_title), default=0)
    beside = box._replace(bottom=min(box.bottom, box.top + framed.top - 1 - (length + box.height) / 2))
    for number, line in enumerate(framed.y_title):
        _draw_upright_title(canvas, line, box.left - framed.left + 7.5 + _TITLE_LINE * number, beside)


def _draw_colour_bar(canvas: Canvas, image: Image, ticks: Ticks, bar: Box) -> None:
    low, high = image_range(image)
    shades = image_colours(image, np.linspace(low, high, 64)[:, np.newaxis])
    canvas.picture(shades, (bar.left, bar.right, bar.bottom, bar.top), bar)
    for value, text in ticks:
        y = bar.bottom + bar.height * (value - low) / (high - low)
        canvas.text(bar.right + 2, y, text, TICK_PT, MUTED, level="middle")
    _draw_upright_title(canvas, shortened(image.label, LABEL_PT, bar.height + 8), bar.right + _widest(ticks) + 11, bar)


def _draw_upright_title(canvas: Canvas, title: str, x: float, beside: Box) -> None:
    canvas.text(x, beside.bottom + beside.height / 2, title, LABEL_PT, MUTED, anchor="middle", is_upright=True)

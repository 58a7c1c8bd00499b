"""A chart as a picture that WeasyPrint can place.

WeasyPrint's own reader would set an SVG's text letter by letter, which is slow and breaks scripts such as Arabic. So
each label is set here as a whole line. That uses WeasyPrint's inner functions, so its version is fixed.
"""

import math
from typing import Any, NamedTuple
from xml.etree import ElementTree

from weasyprint.css.properties import INITIAL_VALUES
from weasyprint.draw.text import draw_first_line
from weasyprint.matrix import Matrix
from weasyprint.svg.text import Style
from weasyprint.text.line_break import split_first_line

from qckit.report.charts.drawing import FONTS, Drawing, Label
from qckit.report.charts.geometry import units
from qckit.report.charts.pdf_shapes import paint_shapes, pdf_colour

_BEFORE_ANCHOR = {"start": 0, "middle": 0.5, "end": 1}
_PIXELS_PER_POINT = 4 / 3
_SET_AT = 20
"""Pango rounds the places of small letters, so labels are set at this size and then scaled."""


class _Line(NamedTuple):
    """What WeasyPrint needs of a text box to draw it."""

    text: str
    pango_layout: Any
    style: Any
    width: float
    baseline: float


class Typesetter:
    """Sets the labels of one document's charts. A label that recurs, such as a lot's number, is set once."""

    def __init__(self, fonts: Any) -> None:
        self.font_config = fonts
        self._lines: dict[tuple[str, bool], _Line] = {}

    def line(self, label: Label) -> _Line:
        key = (label.text, label.is_bold)
        if key not in self._lines:
            style = Style(INITIAL_VALUES, font_family=FONTS, font_size=_SET_AT, white_space="pre")
            style["font_weight"] = 700 if label.is_bold else 400
            style.font_config = self.font_config
            layout, _, _, width, _, baseline = split_first_line(label.text, style, self, math.inf, 0)
            layout.reactivate(style)
            self._lines[key] = _Line(label.text, layout, style, width, baseline)
        return self._lines[key]


class ChartPicture:
    def __init__(self, drawing: Drawing, typesetter: Typesetter) -> None:
        self._drawing = drawing
        self._typesetter = typesetter

    def get_intrinsic_size(self, resolution: float, font_size: float) -> tuple[float, float, float]:
        width = self._drawing.width * _PIXELS_PER_POINT
        height = self._drawing.height * _PIXELS_PER_POINT
        return width, height, width / height

    def draw(self, stream: Any, width: float, height: float, style: Any) -> None:
        stream.transform(a=width / self._drawing.width, d=height / self._drawing.height)
        with stream.stacked():
            stream.transform(a=1 / units(1), d=1 / units(1))
            paint_shapes(stream, ElementTree.fromstring(self._drawing.as_file(with_labels=False)))
        stream.begin_text()
        for label in self._drawing.labels:
            self._draw_label(stream, label)
        stream.end_text()

    def _draw_label(self, stream: Any, label: Label) -> None:
        line = self._typesetter.line(label)
        scale = label.size / _SET_AT
        before = _BEFORE_ANCHOR[label.anchor] * line.width * scale
        if label.is_upright:
            matrix = Matrix(0, -scale, -scale, 0, label.x, label.y + before)
        else:
            matrix = Matrix(scale, 0, 0, -scale, label.x - before, label.y)
        stream.set_color(pdf_colour(label.colour))
        draw_first_line(stream, line, "none", "none", matrix)

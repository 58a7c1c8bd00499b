"""The one renderer: from a description in model/chart.py to SVG, for the PDF, the HTML and the application.

figure.py     lays out panels, axes and the legend
scale.py      an axis's range and ticks
marks.py      draws each kind of mark; heat.py colours a heat map
hints.py      what pointing at a mark says
canvas.py     puts shapes and labels on the drawing, with geometry.py and lettering.py
drawing.py    the drawn chart, and its SVG
in_pdf.py     puts that SVG on a page of the PDF, with pdf_shapes.py
"""

from typing import TYPE_CHECKING

from qckit.model.chart import Chart
from qckit.report.charts.style import Palette

if TYPE_CHECKING:
    from qckit.report.charts.drawing import Drawing


class Drawings:
    """The charts of one document or page. Each is drawn once, though both the HTML and the PDF ask for it."""

    def __init__(self) -> None:
        self._palette = Palette()
        self._drawn: dict[int, tuple[Chart, Drawing]] = {}

    def of(self, chart: Chart) -> "Drawing":
        from qckit.report.charts.figure import draw_chart

        if id(chart) not in self._drawn:
            self._drawn[id(chart)] = chart, draw_chart(chart, self._palette.colours_of(chart))
        return self._drawn[id(chart)][1]

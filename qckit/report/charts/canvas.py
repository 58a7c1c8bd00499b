"""Puts shapes and labels on a drawing. Places are in points, from the lower left corner."""

import base64
import io
import math
from collections.abc import Sequence
from html import escape
from typing import Any, Literal

import numpy as np

from qckit.model.chart import Dash, Marker
from qckit.model.spectrum import Floats
from qckit.report.charts.drawing import Anchor, Drawing, Label
from qckit.report.charts.geometry import Box, Tracer, units
from qckit.report.charts.style import DASHES, INK, Colours

_DROP_TO_BASELINE = {"baseline": 0, "middle": 0.33, "top": 0.76}
"""As shares of the type size."""


class Canvas:
    def __init__(self, drawing: Drawing, colours: Colours) -> None:
        self.drawing = drawing
        self.colours = colours
        self.tracer = Tracer(drawing.height)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: str = INK,
        *,
        anchor: Anchor = "start",
        level: Literal["baseline", "middle", "top"] = "baseline",
        is_bold: bool = False,
        is_upright: bool = False,
    ) -> None:
        if not (text.strip() and math.isfinite(x + y)):
            return
        y = self.drawing.height - y
        if is_upright:
            x += _DROP_TO_BASELINE[level] * size
        else:
            y += _DROP_TO_BASELINE[level] * size
        self.drawing.labels.append(Label(float(x), float(y), text, size, colour, anchor, is_bold, is_upright))

    def stroke(self, path: str, colour: str, weight: float, dash: Dash = "solid", clip: Box | None = None) -> None:
        paint = f'{_outline(colour, weight)} stroke-linejoin="round"'
        if pattern := DASHES[dash]:
            paint += f' stroke-dasharray="{" ".join(str(units(part * weight)) for part in pattern)}"'
        self._add(path, paint, clip)

    def fill(self, path: str, colour: str, opacity: float = 1, edge: str = "", clip: Box | None = None) -> None:
        paint = f'fill="{escape(colour)}"'
        if opacity < 1:
            paint += f' fill-opacity="{opacity:g}"'
        if edge:
            paint += f" {_outline(edge, 0.3)}"
        self._add(path, paint, clip)

    def symbols(self, x: Floats, y: Floats, marker: Marker, size: float, fill: str, edge: str) -> None:
        if marker == "circle" and fill == edge:
            self._add(self.tracer.dots(x, y), f'{_outline(fill, size + 0.4)} stroke-linecap="round"')
        elif marker != "none":
            outline = _outline(edge, 0.8 if fill == "white" else 0.4)
            self._add(self.tracer.symbols(x, y, marker, size), f'fill="{escape(fill)}" {outline}')

    def picture(self, pixels: Any, edges: Sequence[float], clip: Box) -> None:
        """`pixels` is rows by columns by red, green and blue. `edges` are its left, right, first row and last row."""
        from PIL import Image

        left, right, first, last = edges
        if not np.isfinite(edges).all():
            return
        turned = pixels[:: -1 if last > first else 1, :: 1 if right > left else -1]
        Image.fromarray(np.ascontiguousarray(turned)).save(file := io.BytesIO(), "PNG")
        address = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
        place = self._place(Box(min(left, right), min(first, last), abs(right - left), abs(last - first)))
        element = f'<image {place} preserveAspectRatio="none" image-rendering="pixelated" href="{address}"/>'
        self.drawing.shapes.append(self._clipped(element, clip))

    def _add(self, path: str, paint: str, clip: Box | None = None) -> None:
        if path:
            self.drawing.shapes.append(self._clipped(f'<path d="{path}" {paint}/>', clip))

    def _clipped(self, element: str, clip: Box | None) -> str:
        """An inner svg element cuts off what lies outside it. Unlike a clip path it needs no id in the page."""
        if clip is None:
            return element
        view = " ".join(map(str, self._sides(clip)))
        return f'<svg {self._place(clip)} viewBox="{view}">{element}</svg>'

    def _place(self, box: Box) -> str:
        return 'x="{}" y="{}" width="{}" height="{}"'.format(*self._sides(box))

    def _sides(self, box: Box) -> list[int]:
        return [units(side) for side in (box.left, self.drawing.height - box.top, box.width, box.height)]


def _outline(colour: str, weight: float) -> str:
    return f'stroke="{escape(colour)}" stroke-width="{units(weight)}"'

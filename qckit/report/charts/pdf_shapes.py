"""Paints the shapes of a chart's SVG on a page of WeasyPrint's.

It knows only what canvas.py writes, and is therefore several times as fast as WeasyPrint's reader of any SVG.
"""

import base64
import hashlib
import io
import re
from functools import cache
from typing import Any
from xml.etree.ElementTree import Element

from PIL import Image
from weasyprint.images import RasterImage
from weasyprint.svg.utils import color

_COMMAND = re.compile(r"([A-Za-z])([^A-Za-z]*)")
_PAINT = {(True, True): "B", (True, False): "f", (False, True): "S"}
"""PDF's operator, by whether a shape is filled and whether it is outlined."""


def paint_shapes(stream: Any, parent: Element) -> None:
    for element in parent:
        with stream.stacked():
            kind = element.tag.rpartition("}")[2]
            if kind == "path":
                _paint_path(stream, element)
            elif kind == "image":
                _paint_image(stream, element)
            else:
                stream.rectangle(*_place(element))
                stream.clip()
                stream.end()
                paint_shapes(stream, element)


@cache
def pdf_colour(name: str, opacity: float = 1) -> Any:
    colour = color(name)
    colour.alpha = opacity
    return colour


def _paint_path(stream: Any, path: Element) -> None:
    fill = path.get("fill")
    stroke = path.get("stroke")
    if fill:
        stream.set_color(pdf_colour(fill, float(path.get("fill-opacity", 1))))
    if stroke:
        stream.set_color(pdf_colour(stroke), stroke=True)
        width = path.get("stroke-width")
        cap = int("stroke-linecap" in path.attrib)
        join = int("stroke-linejoin" in path.attrib)
        stream.stream.append(f"{width} w {cap} J {join} j [{path.get('stroke-dasharray', '')}] 0 d".encode())
    stream.stream.append(f"{_outline(path.attrib['d'])}\n{_PAINT[bool(fill), bool(stroke)]}".encode())


def _outline(path_data: str) -> str:
    steps = []
    x = y = 0
    for command, written in _COMMAND.findall(path_data):
        numbers = list(map(int, written.split()))
        match command:
            case "M" | "L":
                x, y = numbers
            case "l" | "h":
                x += numbers[0]
                y += numbers[1] if command == "l" else 0
            case "H":
                x = numbers[0]
            case "V":
                y = numbers[0]
            case "a":
                # Half a circle from one side to the other. One curve is within 2 % of it.
                end = x + numbers[-2]
                bulge = y + 2 * numbers[-2] / 3
                steps.append(f"{x} {bulge:.1f} {end} {bulge:.1f} {end} {y} c")
                x = end
                continue
            case "z":
                steps.append("h")
                continue
            case _:
                raise ValueError(f"a chart's path has the command {command}")
        steps.append(f"{x} {y} {'m' if command == 'M' else 'l'}")
    return "\n".join(steps)


def _paint_image(stream: Any, image: Element) -> None:
    content = base64.b64decode(image.attrib["href"].partition(",")[2])
    picture = RasterImage(Image.open(io.BytesIO(content)), hashlib.sha256(content).hexdigest()[:32], content)
    left, top, width, height = _place(image)
    stream.transform(e=left, f=top)
    picture.draw(stream, width, height, {"image_rendering": "pixelated"})


def _place(element: Element) -> list[int]:
    return [int(element.attrib[side]) for side in ("x", "y", "width", "height")]

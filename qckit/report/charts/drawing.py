"""A drawn chart, and its SVG."""

from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from itertools import groupby
from typing import Literal, NamedTuple

from qckit.report.charts.geometry import units
from qckit.report.charts.lettering import printable

FONTS = ("Report", "DejaVu Sans", "Verdana", "sans-serif")
"""Report is the PDF's own copy of DejaVu Sans. Verdana, on Windows and macOS, has nearly the same widths."""
_NAMESPACE = 'xmlns="http://www.w3.org/2000/svg"'

Anchor = Literal["start", "middle", "end"]


class Label(NamedTuple):
    x: float
    y: float
    """Of the baseline, in points from the top."""
    text: str
    size: float
    colour: str
    anchor: Anchor
    is_bold: bool
    is_upright: bool
    """It reads from the bottom up."""


class Target(NamedTuple):
    """An unseen shape over a mark, which says what the mark is when somebody points at it."""

    path: str
    hint: str
    name: str = ""
    """The lot, where the chart's description names it."""


@dataclass
class Drawing:
    width: float
    height: float
    """Both in points."""
    title: str = ""
    shapes: list[str] = field(default_factory=list)
    """SVG elements, from the back to the front."""
    labels: list[Label] = field(default_factory=list)
    find_targets: Callable[[], list[Target]] = list
    """Paper needs no targets, so they are found only when asked for."""

    def as_file(self, with_labels: bool = True) -> str:
        size = f'width="{self.width:.1f}pt" height="{self.height:.1f}pt"'
        return self._svg(f"{_NAMESPACE} {size}", self._text() if with_labels else "")

    def for_screen(self, address_of: Callable[[str], str] | None = None) -> str:
        """Return an element for an HTML page. With `address_of`, each named lot is a link."""
        targets = self.find_targets()
        elements = [_hinted(target) for target in targets if not (address_of and target.name)]
        if address_of:
            named = [target for target in targets if target.name]
            elements += [_link(target, address_of(target.name), target is named[-1]) for target in named]
        role = "group" if address_of else "img"
        attributes = f'class="drawing" role="{role}" aria-label="Chart: {_escaped(self.title)}"'
        return self._svg(attributes, f'{self._text()}<g class="targets" fill="transparent">{"".join(elements)}</g>')

    def _svg(self, attributes: str, in_front: str) -> str:
        view = f'viewBox="0 0 {units(self.width)} {units(self.height)}"'
        return f'<svg {attributes} {view} fill="none">{"".join(self.shapes)}{in_front}</svg>'

    def _text(self) -> str:
        groups = [
            f"<g {look}>{''.join(map(_text_element, labels))}</g>" for look, labels in groupby(self.labels, _look_of)
        ]
        return f'<g font-family="{",".join(FONTS)}">{"".join(groups)}</g>'


def _look_of(label: Label) -> str:
    weight = ' font-weight="bold"' if label.is_bold else ""
    return f'font-size="{units(label.size)}" fill="{escape(label.colour)}" text-anchor="{label.anchor}"{weight}'


def _text_element(label: Label) -> str:
    x = units(label.x)
    y = units(label.y)
    turn = f' transform="rotate(-90 {x} {y})"' if label.is_upright else ""
    return f'<text x="{x}" y="{y}"{turn}>{_escaped(label.text)}</text>'


def _hinted(target: Target) -> str:
    return f'<path d="{target.path}"><title>{_escaped(target.hint)}</title></path>'


def _link(target: Target, address: str, is_last: bool) -> str:
    """Only the last link is a stop of the Tab key. The page lets the arrow keys reach the others."""
    described = f'data-lot="{_escaped(target.name)}" aria-label="{_escaped(target.hint)}"'
    return f'<a href="{escape(address)}" {described} tabindex="{0 if is_last else -1}"><path d="{target.path}"/></a>'


def _escaped(text: str) -> str:
    return escape(printable(text))

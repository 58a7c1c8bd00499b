"""Charts as data. Procedures describe them, the record keeps them, and one renderer draws them all.

Numbers may be given as numpy arrays; the record keeps seven significant digits, and NaN as null (a gap).
On an axis with `categories`, category i lies at i.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from msgspec import Struct, field

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Numbers = Sequence[float | None] | NDArray[Any]
    Matrix = Sequence[Sequence[float | None]] | NDArray[Any]
else:
    Numbers = list[float | None]
    Matrix = list[list[float | None]]

Tone = str | int
"""A role (test, reference, limit, alert, fail, ink, faint), a series number, `lot_tone`, or "#rrggbb" by convention."""
LOT_TONE = "lot:"

Dash = Literal["solid", "dashed", "dotted"]
Marker = Literal["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "star", "none"]


class Mark(Struct, frozen=True, kw_only=True, omit_defaults=True, tag_field="mark", tag=str.lower):
    label: str = ""
    """The entry in the legend; none if empty."""
    tone: Tone = "test"


class Line(Mark, frozen=True):
    x: Numbers
    y: Numbers
    dash: Dash = "solid"
    weight: float = 1.0


class Points(Mark, frozen=True):
    x: Numbers
    y: Numbers
    marker: Marker = "circle"
    hollow: bool = False
    size: float = 4.5
    outlined: bool = False
    lots: Sequence[str] = ()
    """Each point's lot, which a screen names when somebody points at it."""
    values: Sequence[str] = ()
    """Each point's value in words, such as "<0.05 %". Without them, a screen reads the value from the axes."""


class Segments(Mark, frozen=True):
    """Straight strokes from (x0, y0) to (x1, y1): ranges, error bars, stick spectra, dendrograms."""

    x0: Numbers
    y0: Numbers
    x1: Numbers
    y1: Numbers
    weight: float = 1.0
    dash: Dash = "solid"


class Bars(Mark, frozen=True):
    at: Numbers
    length: Numbers
    base: Numbers | None = None
    horizontal: bool = False
    thickness: float = 0.7
    hatched: bool = False
    values: Sequence[str] = ()
    """Each bar's value in words, such as "residues 5 to 30". Without them, a screen gives its length."""


class Band(Mark, frozen=True):
    x: Numbers
    low: Numbers
    high: Numbers


class Guide(Mark, frozen=True):
    """A line across the whole panel; with `to`, a shaded stripe."""

    axis: Literal["x", "y"]
    at: float
    to: float | None = None
    dash: Dash = "solid"


class Labels(Mark, frozen=True):
    """With `sparse`, a label that would cover an earlier one is left out, so put the important ones first."""

    x: Numbers
    y: Numbers
    text: Sequence[str]
    side: Literal["centre", "above", "below", "left", "right"] = "above"
    upright: bool = False
    size: float = 6.5
    sparse: bool = True


class Image(Mark, frozen=True):
    """Rows run along y from `extent[2]` to `extent[3]`; `label` names the colour bar. Keep it near 200 by 200."""

    values: Matrix
    extent: tuple[float, float, float, float] | None = None
    """Left, right, first row and last row, at the outer edges. By default cell (i, j) lies at x = j, y = i."""
    diverging: bool = False
    low: float | None = None
    high: float | None = None


class Axis(Struct, frozen=True, omit_defaults=True):
    label: str = ""
    categories: Sequence[str] = ()
    low: float | None = None
    high: float | None = None
    reverse: bool = False
    log: bool = False
    whole_numbers: bool = False
    hidden: bool = False


class Panel(Struct, frozen=True, omit_defaults=True):
    marks: Sequence[Line | Points | Segments | Bars | Band | Guide | Labels | Image]
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    title: str = ""
    weight: float = 1.0
    """The panel's share of the width (side by side) or the height (stacked)."""


class Chart(Struct, frozen=True, omit_defaults=True, tag_field="block", tag="chart"):
    title: str
    panels: Sequence[Panel]
    caption: str = ""
    width: Literal["full", "half", "third"] = "full"
    height_mm: float = 62
    stacked: bool = False
    """Panels lie one above the other, with their x axes aligned; otherwise side by side, with their y axes aligned."""


AnyMark = Line | Points | Segments | Bars | Band | Guide | Labels | Image


def lot_tone(name: str) -> Tone:
    """Return the tone that gives a lot or sample one colour in all charts of a report."""
    return LOT_TONE + name

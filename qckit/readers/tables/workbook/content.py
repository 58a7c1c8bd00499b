"""A sheet as its file holds it, in terms that are the same for xlsx, xls, ods and HTML."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import NamedTuple

from qckit.model.errors import Refusal, refusal

LAST_COLUMN = 16_384
WHITE = "FFFFFF"
UNCALCULATED = "#UNCALCULATED!"
"""Stands for the result of a formula that has none."""


class Font(NamedTuple):
    struck: bool = False
    shift: int = 0
    """1 for raised text, and -1 for lowered."""
    colour: str | None = None
    """As RRGGBB. None where it is automatic or not known."""
    hidden: bool = False


class Style(NamedTuple):
    number_format: str = "General"
    """A format code of ECMA-376, 18.8.31."""
    font: Font = Font()
    fill: str | None = WHITE
    """As RRGGBB. None where it is a pattern or not known."""


class Run(NamedTuple):
    """A stretch of a cell's text. Without a font of its own it has the cell's."""

    text: str
    font: Font | None = None


Content = str | tuple[Run, ...] | bool | int | float | date | time | timedelta


class SheetCell(NamedTuple):
    content: Content
    style: Style = Style()
    stale: bool = False
    """It is a formula's result, which the workbook does not keep up to date."""


class Area(NamedTuple):
    """Rows are counted from 1 and columns from 0. Both ends belong to it."""

    top: int
    left: int
    bottom: int
    right: int


class Conditional(NamedTuple):
    """A format that an area has only while a condition holds."""

    area: Area
    font: Font
    fill: str | None = None
    number_format: str | None = None
    comparison: tuple[str, float] | None = None
    """Such as ("<=", 0.5), where the condition is that simple."""


@dataclass
class Sheet:
    rows: dict[int, dict[int, SheetCell]] = field(default_factory=dict)
    """The cells that are not empty, by row and column."""
    merged: list[Area] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    comments: dict[tuple[int, int], str] = field(default_factory=dict)
    conditionals: list[Conditional] = field(default_factory=list)
    shows_zeros: bool = True


class Tab(NamedTuple):
    """One sheet of a workbook, before it is read."""

    title: str
    hidden: bool
    read: Callable[[int], Sheet]
    """Given the number of the last row that is needed. It may return more."""


def locked(file: str) -> Refusal:
    return refusal(
        file, "the workbook is locked with a password", "Save it without a password", code="unsupported-format"
    )


def already_read(title: str, hidden: bool, sheet: Sheet) -> Tab:
    return Tab(title, hidden, lambda _: sheet)

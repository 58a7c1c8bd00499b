"""Widths for the columns of a table in a PDF, estimated from its text.

Left to itself, WeasyPrint sets every cell three times to find them, and it spreads a narrow table over the whole page.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from qckit.report.charts.lettering import text_width

_PAGE_PT = 499
_GAP_EM = 1.1
_GAP_AFTER_NUMBER_EM = 0.9
_SHORT_CELL_EM = 9.0
_MOST_EXTRA_GAP_EM = 3.0
_BOLD = 1.14
_NEARLY_FULL = 0.8
_SMALLEST_TYPE = 0.75
_LONGEST_WORD_EM = 14.0
"""A longer word, such as a path, may be broken."""


class PlainTable(NamedTuple):
    headers: list[str]
    rows: list[list[str]]
    right: list[bool]
    """Which columns are set to the right."""
    left_out: int = 0
    """How many results it has no room for."""


class Fit(NamedTuple):
    width_percent: float
    """Of the page."""
    columns_percent: list[float]
    """Of the table."""
    type_pt: float
    is_tight: bool
    """Some cells do not fit on one line. Even numbers and lots must then wrap, or they would cover their neighbours."""


class _Column(NamedTuple):
    """The widths that a column needs, in ems."""

    least: float
    """So that no word is broken."""
    for_short_cells: float
    """So that a limit or a result stays on one line with its unit."""
    for_cells: float
    """So that no cell wraps."""
    for_all: float
    """So that its heading does not either."""
    overflow: float
    """How much of its cells' text is beyond the width for short cells. It is 0 only if no cell can wrap."""
    beyond_least: int
    """How many of its cells wrap at the least width."""


def fitted(
    rows: Sequence[Sequence[str]],
    headers: Sequence[str],
    type_pt: float,
    right: Sequence[bool] = (),
    full: bool = False,
) -> Fit:
    """Share the page's width out. Headings wrap first, then long cells, then short ones; last the type gets smaller.

    `right` says which columns are set to the right. With `full`, even a narrow table is as wide as the page.
    """
    room = _PAGE_PT / type_pt
    columns = []
    for place, header in enumerate(headers):
        follows_number = 0 < place < len(right) and right[place - 1] and not right[place]
        gap = _GAP_EM + _GAP_AFTER_NUMBER_EM * follows_number
        columns.append(_column(header, [str(row[place]) for row in rows if place < len(row)], gap))
    least = [column.least for column in columns]
    for_short_cells = [column.for_short_cells for column in columns]
    for_cells = [column.for_cells for column in columns]
    for_all = [column.for_all for column in columns]
    if sum(least) > room:
        type_pt *= max(_SMALLEST_TYPE, room / sum(least))
        widths = least
    elif sum(for_cells) > room and sum(for_short_cells) >= _NEARLY_FULL * room:
        widths = _between(least, for_cells, [column.beyond_least for column in columns], room)
    elif sum(for_cells) > room:
        widths = _between(for_short_cells, for_cells, [column.overflow for column in columns], room)
    elif sum(for_all) > room:
        widths = _between(for_cells, for_all, [1.0] * len(columns), room)
    else:
        widths = _spread(for_all, room, full)
    total = sum(widths)
    shares = [round(100 * width / total, 1) for width in widths]
    return Fit(round(100 * min(1, total / room), 1), shares, round(type_pt, 2), sum(for_cells) > room)


def _column(header: str, cells: Sequence[str], gap: float) -> _Column:
    word = max([_BOLD * _longest_word(header), *map(_longest_word, set(cells))])
    widths = list(map(_width, cells))
    short_cell = max([word, *(width for width in widths if width <= _SHORT_CELL_EM)])
    cell = max([word, *widths])
    return _Column(
        least=word + gap,
        for_short_cells=short_cell + gap,
        for_cells=cell + gap,
        for_all=max(cell, _BOLD * _width(header)) + gap,
        overflow=(cell > word) + sum(max(0, width - short_cell) for width in widths),
        beyond_least=sum(width > word for width in widths),
    )


def _between(narrow: Sequence[float], wide: Sequence[float], weights: Sequence[float], room: float) -> list[float]:
    """Share the spare room by weight. What a column does not need goes to the others."""
    widths = list(narrow)
    spare = room - sum(narrow)
    waiting = [place for place, weight in enumerate(weights) if weight]
    waiting.sort(key=lambda place: (wide[place] - narrow[place]) / weights[place])
    for done, place in enumerate(waiting):
        share = weights[place] / sum(weights[other] for other in waiting[done:])
        given = min(wide[place] - narrow[place], share * spare)
        widths[place] += given
        spare -= given
    return widths


def _spread(widths: Sequence[float], room: float, full: bool) -> list[float]:
    """Add the same gap to each column. A narrow table stays narrow, so that the eye can follow its rows."""
    gap = (room - sum(widths)) / max(1, len(widths))
    if not full and sum(widths) + _MOST_EXTRA_GAP_EM * len(widths) < _NEARLY_FULL * room:
        gap = _MOST_EXTRA_GAP_EM
    return [width + gap for width in widths]


def _longest_word(text: str) -> float:
    return min(_LONGEST_WORD_EM, max(map(_width, text.replace("\u00ad", "- ").split(" "))))


@lru_cache(maxsize=4096)
def _width(text: str) -> float:
    return text_width(text.replace("\u00ad", ""), 1)

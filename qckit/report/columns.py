"""Widths for the columns of a table in a PDF, estimated from its text.

Left to itself, WeasyPrint sets every cell three times to find them, and it spreads a narrow table over the whole page.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

_PAGE_PT = 499
_GAP_EM = 1.3
_MOST_EXTRA_GAP_EM = 3.0
_BOLD = 1.14
_NEARLY_FULL = 0.8
_SMALLEST_TYPE = 0.75
_LONGEST_WORD_EM = 14.0
"""A longer word, such as a path, may be broken."""
_CHARACTER_EM = {
    **dict.fromkeys(" \u00a0.,:;/ijlI'|", 0.32),
    **dict.fromkeys("frt-()[]", 0.39),
    **dict.fromkeys("ABCDGHKNOQRUVXZ&", 0.74),
    **dict.fromkeys("w±≤≥<>=+−✓✗", 0.84),
    **dict.fromkeys("mMW%@…", 0.96),
    "\u00ad": 0.0,
}
_USUAL_EM = 0.63
_FIRST_WIDE_CHARACTER = "\u2e80"


class Fit(NamedTuple):
    width_percent: float
    """Of the page."""
    columns_percent: list[float]
    """Of the table."""
    type_pt: float


def fitted(rows: Sequence[Sequence[str]], headers: Sequence[str], type_pt: float, full: bool = False) -> Fit:
    """Share the page's width out. Headings wrap first, then cells, and then the type gets smaller."""
    room = _PAGE_PT / type_pt
    least = []
    unwrapped_cells = []
    unwrapped = []
    for place, header in enumerate(headers):
        cells = {str(row[place]) for row in rows if place < len(row)}
        word = max([_BOLD * _longest_word(header), *map(_longest_word, cells)])
        cell = max([word, *map(_width, cells)])
        least.append(word + _GAP_EM)
        unwrapped_cells.append(cell + _GAP_EM)
        unwrapped.append(max(cell, _BOLD * _width(header)) + _GAP_EM)

    if sum(least) > room:
        type_pt *= max(_SMALLEST_TYPE, room / sum(least))
        widths = least
    elif sum(unwrapped_cells) > room:
        widths = _between(least, unwrapped_cells, room)
    elif sum(unwrapped) > room:
        widths = _between(unwrapped_cells, unwrapped, room)
    else:
        widths = _spread(unwrapped, room, full)
    total = sum(widths)
    columns = [round(100 * width / total, 1) for width in widths]
    return Fit(round(100 * min(1, total / room), 1), columns, round(type_pt, 2))


def _between(narrow: Sequence[float], wide: Sequence[float], room: float) -> list[float]:
    """Fill the room. Columns that need little get all that they need, and the others share the rest."""
    widths = list(narrow)
    spare = room - sum(narrow)
    by_need = sorted(range(len(narrow)), key=lambda place: wide[place] - narrow[place])
    for done, place in enumerate(by_need):
        given = min(wide[place] - narrow[place], spare / (len(by_need) - done))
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
    return sum(_CHARACTER_EM.get(one, _USUAL_EM if one < _FIRST_WIDE_CHARACTER else 1.0) for one in text)

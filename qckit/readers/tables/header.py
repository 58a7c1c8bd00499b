"""Finding the header of a table, which may lie under a title and may take more than one row."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from qckit.model.errors import refusal
from qckit.model.names import tidy
from qckit.model.units import looks_like_unit
from qckit.readers.tables.grid import HEADER_SEARCH_ROWS, Grid, Wanted
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.numbers import is_numeral, marks_that_fit

Rows = Sequence[Sequence[str]]
_NO_UNIT = ("", "unit", "units", "n/a", "na", "–")
_TITLE_LABEL = re.compile(
    r".*:|(?:product|project|study|site|method|instrument|analyst|operator|user|date|version|revision|page|report|"
    r"title|document|sop|comments?|notes?)(?: (?:name|no\.?|id|date))?|[a-z]+ed (?:by|on)",
    re.IGNORECASE,
)


class Header(NamedTuple):
    names: list[str]
    first: int
    """The index of its first row in the grid."""
    last: int


def find_header(grid: Grid, file: str, header_row: int | None, wanted: Wanted) -> Header:
    count = HEADER_SEARCH_ROWS if header_row is None else sum(number <= header_row + 1 for number in grid.row_numbers)
    rows = [[tidy(cell) for cell in row] for row in grid.rows[:count]]
    if header_row is not None:
        top = next((n for n, row in enumerate(rows) if grid.row_numbers[n] == header_row and any(row)), None)
        if top is None:
            raise refusal(file, f"row {header_row} has no headers", "Correct read.header_row", code="no-header")
    elif not any(map(any, rows)):
        cause = "the file is empty" if len(grid.rows) < count else f"its first {count} rows are empty"
        raise refusal(file, cause, "Check that it is the right file", code="no-rows")
    else:
        top = _best_match(rows, wanted)
        top = _last_merged_row(rows, _first_full_row(rows)) if top is None else top
        if (other := next((n for n in range(top) if _belongs_to_a_table(rows, n, top, wanted)), None)) is not None:
            cause = f"row {grid.row_numbers[other]} looks like part of a table, but lies above the headers"
            remedy = "Give two tables a file each; if it is only a title, name the headers' row with read.header_row"
            raise refusal(file, cause, remedy, code="second-table")
    adjacent = top > 0 and grid.row_numbers[top] - grid.row_numbers[top - 1] < 3
    names = _with_row_above(rows[top], rows[top - 1]) if adjacent and not _is_labelled(rows[top - 1]) else rows[top]
    # A title's cell over an empty column is no header.
    used = {column for row in rows[top:] for column, cell in enumerate(row) if cell}
    names = [name if column in used or header_row else "" for column, name in enumerate(names)]
    first = top if list(filter(None, names)) == list(filter(None, rows[top])) else top - 1
    units = _units_below(names, rows[top + 1]) if top + 1 < len(rows) else None
    if units:
        pairs = zip_longest(names, units, fillvalue="")
        names = [
            f"{name} ({unit})" if unit and not name.rstrip(")]").endswith((f"({unit}", f"[{unit}")) else name
            for name, unit in pairs
        ]
    while not names[-1]:
        names = names[:-1]
    return Header(list(names), first, top + bool(units))


def is_title_row(row: Sequence[str]) -> bool:
    """Whether it is a line of words, or begins with a label such as Analyst or Version, and so holds no results."""
    cells = [cell for cell in row if cell]
    return not cells or (len(cells) == 1 and " " in cells[0]) or bool(_TITLE_LABEL.fullmatch(cells[0]))


def _is_labelled(row: Sequence[str]) -> bool:
    return any(cell.endswith(":") for cell in row)


def _best_match(rows: Rows, wanted: Wanted) -> int | None:
    """The first row with all required and the most wanted headers, counting those that stand over its gaps."""
    own = [wanted.found_in(row) for row in rows]
    if not any(own):
        return None
    found = list(own)
    for n in range(1, len(rows)):
        if own[n] and own[n - 1]:
            found[n] = wanted.found_in(_with_row_above(rows[n], rows[n - 1])) | own[n]
    complete = [bool(wanted.required) and all(spellings & keys for spellings in wanted.required) for keys in found]
    top = max(range(len(rows)), key=lambda n: (complete[n], len(found[n]), len(found[n]) == 1 and _filled(rows[n])))
    # Where only a lot is required, a title's "Lot, 24A017" passes for headers too. It has no results under it.
    for n in range(top + 1, len(rows) - 1) if complete[top] and len(wanted.required) == 1 else ():
        if complete[n] and rows[n] != rows[top] and wanted.complete_in(rows[n]) and not any(map(_is_result, rows[n])):
            top = top if _continues(rows[top], rows[n], wanted) else n
        elif not is_title_row(rows[n]):
            break
    return top + 1 if top + 1 < len(rows) and _continues(rows[top], rows[top + 1], wanted) else top


def _is_result(cell: str) -> bool:
    numeral, marks = marks_that_fit(cell)
    return bool(marks) and cell.endswith(numeral)


def _continues(upper: Sequence[str], lower: Sequence[str], wanted: Wanted) -> bool:
    """Whether the lower row names the columns that a cell of the upper one spans."""
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    if any(is_numeral(cell) for cell in lower) or not any(below and not above for above, below in pairs):
        return False
    return all(below in ("", above) for above, below in pairs if wanted.found_in([above]))


def _last_merged_row(rows: Rows, top: int) -> int:
    """A first header that is merged down over two rows stands in both."""
    merged = top + 1 < len(rows) and rows[top][0] and list(rows[top][:1]) == list(rows[top + 1][:1])
    return top + 1 if merged and _continues(rows[top], rows[top + 1], Wanted()) else top


def _first_full_row(rows: Rows) -> int:
    filled = list(map(_filled, rows))
    usual = max(Counter(filter(None, filled)).items(), key=lambda item: item[0] * item[1])[0]
    top = next(n for n, count in enumerate(filled) if count >= min(usual, max(2, 0.75 * usual)))
    sparse_header = top and filled[top - 1] > 1 and _mostly_numbers(rows[top]) and not _mostly_numbers(rows[top - 1])
    return top - 1 if sparse_header and 2 * filled[top - 1] >= filled[top] else top


def _belongs_to_a_table(rows: Rows, index: int, top: int, wanted: Wanted) -> bool:
    """Whether a row above the headers is another table's header, or a result that sorting has put there."""
    row = rows[index]
    if not wanted.required or _filled(row) < 2 or _is_labelled(row):
        return False
    if any(map(is_numeral, row)):
        if is_title_row(row) or wanted.complete_in(row):
            return False
        return any(_pattern(row) == _pattern(below) for below in rows[top + 1 :])
    if not wanted.complete_in(row) or index + 1 == top:
        return False
    return len(wanted.required) > 1 or (
        _filled(rows[index + 1]) == _filled(row) > 2 and _mostly_numbers(rows[index + 1])
    )


def _pattern(row: Sequence[str]) -> list[tuple[int, bool]]:
    return [(column, is_numeral(cell)) for column, cell in enumerate(row) if cell]


def _with_row_above(row: Sequence[str], above: Sequence[str]) -> list[str]:
    """A gap takes the cell over it, and a name that repeats takes the group that it stands under."""
    if _filled(above) < 2 or any(map(is_numeral, above)):
        return list(row)
    counts = Counter(row)
    names = []
    group = ""
    for name, over in zip_longest(row, above, fillvalue=""):
        group = over or group
        names.append(f"{group} {name}".strip() if name and counts[name] > 1 and name != group else name or over)
    return names


def _units_below(names: Sequence[str], row: Sequence[str]) -> list[str] | None:
    """A row of nothing but units belongs to the header. Its first cell is no lot: it is empty, or a unit too."""
    cells = [cell.strip("()[]") for cell in row]
    pairs = zip(cells, names, strict=False)
    units = ["" if header_key(cell) in _NO_UNIT or cell == name else cell for cell, name in pairs]
    if any(header_key(name) in ("unit", "units") for name in names) or any(cells[len(names) :]) or not any(cells):
        return None
    first = next(unit for name, unit in zip_longest(names, units) if name)
    if (first and _filled(units) < 2) or not all(looks_like_unit(u) and not u[0].isdigit() for u in units if u):
        return None
    return units


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _mostly_numbers(row: Sequence[str]) -> bool:
    return 2 * sum(map(is_numeral, row)) > _filled(row)

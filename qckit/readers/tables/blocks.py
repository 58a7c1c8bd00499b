"""Exports that hold several tables, one under the other. `read.block` picks one.

[Header]
Sample Name,24A017

[Peak Table]
Name,Area%
HMW,1.2
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from qckit.model.errors import Problem, Refusal, did_you_mean, refusal
from qckit.model.names import tidy
from qckit.model.wording import listed, quoted
from qckit.readers.tables.grid import Grid
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.numbers import is_numeral, marks_that_fit

_IN_BRACKETS = re.compile(r"\[([^\[\]]+)\]")
_ROW_OF_PLACE = re.compile(r"row (\d+)")
_LONGEST_TITLE = 12
"""In rows."""


class Block(NamedTuple):
    """Its rows are given by their numbers in the file."""

    title: str
    first: int
    header: int
    last: int
    headers: Sequence[str] = ()
    in_brackets: bool = False

    @property
    def name(self) -> str:
        return self.title or ", ".join(filter(None, self.headers))


class _Row(NamedTuple):
    number: int
    cells: list[str]
    filled: int


def find_blocks(grid: Grid) -> list[Block]:
    """Return what looks like separate tables. Only those headed in brackets are so for certain."""
    numbered = zip(grid.row_numbers, grid.rows, strict=True)
    rows = [_Row(number, cells, filled) for number, cells in numbered if (filled := len(cells) - cells.count(""))]
    return _in_brackets(rows) or _by_layout(rows)


def pick_block(grid: Grid, wanted: str, file: str) -> Grid:
    """Return the rows of the block with this title or number."""
    blocks = find_blocks(grid)
    chosen = [block for block in blocks if header_key(block.name) == header_key(wanted.strip("[]"))]
    chosen = chosen or [block for number, block in enumerate(blocks, 1) if str(number) == wanted]
    if len(chosen) != 1:
        cause = f"it has {len(chosen) or 'no'} blocks called {quoted(wanted)}"
        remedy = did_you_mean(wanted, [block.name for block in blocks]) if not chosen else "Give its number. "
        raise refusal(file, cause, f"{remedy}Its blocks are {_named(blocks) or 'none'}", code="bad-setting")
    block = chosen[0]
    first = block.first + 1 if block.in_brackets else block.first
    kept = [index for index, number in enumerate(grid.row_numbers) if first <= number <= block.last]
    picked = replace(
        grid,
        rows=[grid.rows[index] for index in kept],
        row_numbers=[grid.row_numbers[index] for index in kept],
        marks={place: marks for place, marks in grid.marks.items() if first <= place[0] <= block.last},
        open_end=grid.open_end and block is blocks[-1],
    )
    if others := [other for other in blocks if other is not block]:
        may_hold_more = not block.in_brackets or any(other.headers == block.headers for other in others)
        said = picked.cautions if may_hold_more else picked.assumed
        names = listed(quoted(other.name, 40) for other in others)
        said.append(f"only the block {quoted(block.name, 40)} was read, not {names}")
    return picked


def several_blocks(blocks: Sequence[Block], file: str) -> Refusal:
    number, largest = max(enumerate(blocks, 1), key=lambda item: len(item[1].headers))
    is_unique = largest.title and sum(block.title == largest.title for block in blocks) == 1
    example = quoted(largest.title) if is_unique else number
    remedy = f"Pick one by its title or number, like read = {{ block = {example} }}, or give two tables a file each"
    cause = f"a second table begins in row {blocks[1].first}. The file has {len(blocks)} blocks: {_named(blocks)}"
    return refusal(file, cause, remedy, code="second-table")


def come_from_blocks(problems: Sequence[Problem], blocks: Sequence[Block], header_row: int) -> bool:
    """Whether these faults arise only because the blocks under `header_row` were read as rows of one table."""
    if len(blocks) < 2:
        return False
    codes = {problem.code for problem in problems}
    if "second-table" in codes or (blocks[0].in_brackets and codes & {"missing-column", "no-header"}):
        return True
    rows = {int(found[1]): problem.code for problem in problems if (found := _ROW_OF_PLACE.match(problem.place))}
    for block in blocks:
        if block.first <= header_row:
            continue
        own = {row: code for row, code in rows.items() if block.first <= row <= block.last}
        if "no-header" in own.values() or min(own, default=block.last + 1) <= block.header:
            return True
        if 2 * len(own) >= block.last - block.header > 2:
            return True
    return False


def _named(blocks: Sequence[Block]) -> str:
    return listed((f"{n} {quoted(block.name, 50)} (row {block.first})" for n, block in enumerate(blocks, 1)), 30)


def _in_brackets(rows: list[_Row]) -> list[Block]:
    starts = [n for n, row in enumerate(rows) if row.filled == 1 and _IN_BRACKETS.fullmatch(row.cells[0].strip())]
    blocks = []
    for start, end in pairwise([*starts, len(rows)]):
        title, *body = rows[start:end]
        if body:
            header = max(body[:_LONGEST_TITLE], key=lambda row: row.filled)
            name = tidy(title.cells[0]).strip("[]")
            blocks.append(Block(name, title.number, header.number, body[-1].number, _headers(header), True))
    return blocks if len(blocks) > 1 else []


def _by_layout(rows: list[_Row]) -> list[Block]:
    blocks: list[Block] = []
    above: list[_Row] = []
    for piece in _pieces(rows):
        position = _header_in(piece)
        if position is None:
            # Lone cells are the title of the next block, if one follows. Anything else continues the last.
            above = piece if all(row.filled == 1 for row in piece) else []
            if blocks:
                blocks[-1] = blocks[-1]._replace(last=piece[-1].number)
            continue
        titles = piece[:position] or above
        first = (titles or piece)[0].number
        if blocks:
            blocks[-1] = blocks[-1]._replace(last=min(blocks[-1].last, first - 1))
        title = " ".join(tidy(cell) for row in titles[:2] for cell in row.cells if cell)
        blocks.append(Block(title, first, piece[position].number, piece[-1].number, _headers(piece[position])))
        above = []
    return blocks


def _pieces(rows: list[_Row]) -> list[list[_Row]]:
    """Split the rows at each empty row, and before each lone cell that follows a table's row."""
    starts = [
        n
        for n, (before, row) in enumerate(pairwise(rows), 1)
        if row.number > before.number + 1 or (row.filled == 1 and before.filled > 1)
    ]
    return [rows[start:end] for start, end in pairwise([0, *starts, len(rows)]) if end > start]


def _header_in(piece: list[_Row]) -> int | None:
    """Return the position of a row of words that is wider than any above it, and has numbers under it."""
    widest = 1
    usual = Counter(row.filled for row in piece[:200]).most_common(1)[0][0]
    for position, (row, below) in enumerate(pairwise(piece[: _LONGEST_TITLE + 1])):
        if row.filled > widest and 2 * row.filled > usual and not any(map(_is_result, row.cells)):
            # A result in words shares its lot or its test with the row below.
            shares_a_cell = any(cell and cell == other for cell, other in zip(row.cells, below.cells, strict=False))
            results = (cell for later in piece[position + 1 : position + 4] for cell in later.cells)
            if not shares_a_cell and below.filled <= row.filled + 1 and any(map(_is_result, results)):
                return position
        widest = max(widest, row.filled)
    return None


def _is_result(cell: str) -> bool:
    numeral, marks = marks_that_fit(cell.strip())
    return is_numeral(cell.strip()) or (bool(marks) and cell.strip().endswith(numeral)) or cell in ("ND", "<LOQ")


def _headers(row: _Row) -> list[str]:
    return [tidy(cell) for cell in row.cells if cell]

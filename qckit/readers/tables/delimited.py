"""CSV, TSV and their relatives.

lot,attribute,value
24A017,HMW,1.2
"""

import csv
import io
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from sys import intern
from typing import TextIO

import pandas as pd

from qckit.model.errors import Refusal, refusal
from qckit.model.progress import progress
from qckit.model.study import ReadOptions
from qckit.readers import limits
from qckit.readers.source import Source
from qckit.readers.tables.grid import HEADER_SEARCH_ROWS, Grid, Unsplit, Wanted
from qckit.readers.tables.header import find_header
from qckit.readers.tables.text import open_text

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_CHUNK_ROWS = 50_000
_BLOCK_CHARACTERS = 2 * limits.MEGABYTE
NumberedRows = Iterator[tuple[int, list[str]]]
Chunks = Iterator[tuple[Sequence[int], list[list[str]]]]


def read_delimited(source: Source, options: ReadOptions, wanted: Wanted) -> Grid:
    csv.field_size_limit(limits.CELL_CHARACTERS)
    most = limits.EXPORT_BYTES if wanted.only else limits.WHOLE_FILE_BYTES
    with open_text(source, options.encoding, most) as (stream, encoding):
        start = [line.lstrip("\ufeff") for line in islice(stream, HEADER_SEARCH_ROWS)]
        if declared := _SEP_LINE.match(start[0]) if start else None:
            start[0] = "\n"
        delimiter = options.delimiter or (declared[1] if declared else _detect_delimiter(start, wanted))
        assumed = [f"encoding {encoding}", f"cells separated by {_DELIMITERS.get(delimiter, repr(delimiter))}"]
        lines = _Lines(start, stream)
        rows = _split(lines, delimiter, source.name)
        first = list(islice(rows, max(HEADER_SEARCH_ROWS, (options.header_row or 0) + 1)))
        numbers = [number for number, _ in first]
        grid = Grid([row for _, row in first], numbers, assumed, point_is_usual=delimiter == ",", is_text=True)
        if wanted.opening_only and not options.block and (rest := stream.read()):
            grid.rest = Unsplit(rest, delimiter, lines.count + 1)
        chunks = _chunks(rows)
        is_long = wanted.required and len(first) >= HEADER_SEARCH_ROWS
        if (wanted.only or is_long) and not options.block and (names := _headers(grid, source.name, options, wanted)):
            kept = [n for n, name in enumerate(names) if not wanted.only or wanted.only(name)]
            cut = _Cut(kept or [0], len(names), grid.short_rows)
            grid.rows[:] = map(cut, numbers, grid.rows)
            chunks = _cut_chunks(lines, delimiter, source.name, cut)
            grid.shares_cells = True
        cells = 0
        for chunk_numbers, chunk in progress(chunks, f"Reading {source.name}"):
            numbers += chunk_numbers
            grid.rows += chunk
            if (cells := cells + sum(map(len, chunk))) > limits.TABLE_CELLS:
                raise limits.too_many_cells(source.name)
    grid.open_end = not lines.last.endswith("\n")
    return grid


def _headers(grid: Grid, file: str, options: ReadOptions, wanted: Wanted) -> list[str]:
    try:
        return find_header(grid, file, options.header_row, wanted).names
    except Refusal:
        if wanted.only:
            raise
        # It may be an instrument's export, or hold several blocks. Only the whole file can tell.
        return []


class _Lines:
    """A file's lines, one by one or in blocks, and how far the reading has come."""

    def __init__(self, start: list[str], stream: TextIO) -> None:
        self._ahead = deque(start)
        self._stream = stream
        self.count = 0
        self.last = "\n"

    def __iter__(self) -> Iterator[str]:
        while line := self._ahead.popleft() if self._ahead else self._stream.readline():
            self.count = self.count + 1
            self.last = line
            yield line

    def block(self) -> list[str]:
        lines = [*self._ahead, *self._stream.readlines(_BLOCK_CHARACTERS)]
        self._ahead.clear()
        self.count = self.count + len(lines)
        self.last = lines[-1] if lines else self.last
        return lines


@dataclass(frozen=True)
class _Cut:
    """Leaves a row its wanted cells. Those beyond the last header stay, to be refused as ever."""

    kept: list[int]
    width: int
    short_rows: set[int]

    def __call__(self, number: int, row: list[str]) -> list[str]:
        if len(row) == self.width:
            return [intern(row[n]) for n in self.kept]
        if len(row) < self.width:
            self.short_rows.add(number)
        return [row[n] for n in self.kept if n < len(row)] + row[self.width :]


def _chunks(rows: NumberedRows) -> Chunks:
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        yield [number for number, _ in chunk], [row for _, row in chunk]


def _cut_chunks(lines: _Lines, delimiter: str, file: str, cut: _Cut) -> Chunks:
    """pandas splits full, unquoted lines several times faster, but would not notice what is wrong with any others."""
    while block := lines.block():
        before = lines.count - len(block)
        text = "".join(block)
        quoted = '"' in text
        regular = {line.count(delimiter) + 1 for line in block} == {cut.width} and cut.width > 1
        if quoted or not regular or delimiter not in _DELIMITERS or max(map(len, block)) > limits.CELL_CHARACTERS:
            # A quoted cell may run on past the end of the block.
            rows = _split(chain(block, lines) if quoted else block, delimiter, file, before)
            yield from _chunks((number, cut(number, row)) for number, row in rows)
            continue
        frame = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=delimiter,
            header=None,
            usecols=cut.kept,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
        )
        yield range(before + 1, lines.count + 1), frame.to_numpy().tolist()


def _split(lines: Iterable[str], delimiter: str, file: str, lines_before: int = 0) -> NumberedRows:
    # Spaces after a closing quote are common and harmless, but the strict reader stops at them.
    padded = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    lines = (padded.sub('"', line) if '" ' in line else line for line in lines)
    line = lines_before
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)
        for row in reader:
            if len(row) > limits.TABLE_COLUMNS:
                cause = f"it has more than {limits.TABLE_COLUMNS:,} columns"
                raise refusal(file, cause, "Check that it is the right file", f"row {line + 1}", code="too-large")
            if lines_before + reader.line_num > line + 1 and _swallows_rows(row, delimiter):
                raise csv.Error
            yield line + 1, row
            line = lines_before + reader.line_num
    except (csv.Error, ValueError) as error:
        too_long = "field limit" in str(error)
        cause = f"a cell is longer than {limits.CELL_CHARACTERS:,} characters" if too_long else "its quotes do not pair"
        raise refusal(file, cause, 'Look for a stray " in this row', f"row {line + 1}", code="too-large") from error


def _swallows_rows(row: Sequence[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make one cell of all the rows between them."""
    return len(row) > 2 and any(part.count(delimiter) >= len(row) - 1 for cell in row for part in cell.split("\n")[1:])


def _detect_delimiter(start: list[str], wanted: Wanted) -> str:
    """The one that shows the most wanted headers, then splits the most rows evenly; a comma comes last in a tie."""

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row for row in csv.reader(start, delimiter=delimiter, skipinitialspace=True) if len(row) > 1]
        except csv.Error:
            return -1, 0
        headers = max((len(wanted.found_in(row[:2000])) for row in rows), default=0)
        return headers, max(Counter(map(len, rows)).values(), default=0)

    present = [delimiter for delimiter in _DELIMITERS if any(delimiter in line for line in start)]
    return max(present, key=merit) if len(present) > 1 else next(iter(present), ",")

"""The sheets of a specification that hold its tests. A test on a sheet that is passed over would not be judged."""

import re
from decimal import Decimal
from typing import NamedTuple

from qckit.model.decimals import decimals_of
from qckit.model.errors import Unreadable, refusal
from qckit.model.notes import Notes
from qckit.model.study import ReadOptions
from qckit.model.wording import listed, quoted
from qckit.readers.source import Source
from qckit.readers.tables.grid import HEADER_SEARCH_ROWS, Grid, Wanted
from qckit.readers.tables.table import Table, read_grid, read_marked_grid, table_from_grid
from qckit.readers.tables.workbook import is_workbook, sheet_titles

_OF_THE_PAST = re.compile(r"\b(?:history|revisions|changes|change ?log)\b", re.IGNORECASE)
_FOR_READERS = re.compile(
    rf"{_OF_THE_PAST.pattern}|\b(?:cover|title|approvals?|signatures?|notes|abbreviations|read ?me|deckblatt)\b",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")


class Page(NamedTuple):
    """One sheet with tests."""

    grid: Grid
    table: Table
    sheet: str | None
    """Its title, where the workbook has several."""

    def place(self, row: int) -> str:
        return f"sheet {quoted(self.sheet)}, row {row}" if self.sheet else f"row {row}"

    def limit_as_shown(self, text: str, row: int, column: int) -> str:
        """Return a limit with the decimals that its cell shows, since 2.4 meets a limit of 2 and not one of 2.0."""
        decimals = self.grid.decimals.get((row, column))
        number = _NUMBER.search(text)
        if not number or (decimals is None and (row, column) not in self.grid.stored):
            return text
        remedy = "Give the cell a number format with the limit's decimals, or enter the limit as text"
        if decimals is None:
            cause = f"the limit {quoted(text)} is a number without a format, which drops any zeros at its end"
            raise Unreadable(cause, remedy, code="ambiguous-number")
        if decimals_of(Decimal(number[0])) > decimals:
            cause = f"the limit {quoted(text)} has more decimals than its cell shows"
            raise Unreadable(cause, remedy, code="ambiguous-number")
        return text.replace(number[0], f"{Decimal(number[0]):.{decimals}f}", 1)


def read_pages(source: Source, wanted: Wanted, notes: Notes) -> list[Page]:
    """Return every sheet that is shown and has the columns. Any other must say by its title that it has no tests."""
    hidden_by_title = sheet_titles(source) if is_workbook(source.head(512)) else {}
    if len(hidden_by_title) < 2:
        return [_page(source, None, wanted, notes)]
    if hidden := [quoted(title) for title, is_hidden in hidden_by_title.items() if is_hidden]:
        notes.caution(f"{source.name}: the hidden sheet {listed(hidden)} was not read.")
    shown = [title for title, is_hidden in hidden_by_title.items() if not is_hidden]
    with_tests = [title for title in shown if _has_columns(source, title, wanted)]
    others = [title for title in shown if title not in with_tests]
    if unknown := [title for title in others if not (with_tests and _FOR_READERS.search(title))]:
        cause = f"the sheet {listed(map(quoted, unknown))} may have tests, but has no columns of tests and limits"
        remedy = 'Head them "Test" and "Limit". If a sheet is only for the reader, put "Notes" in its title'
        raise refusal(source.name, cause, remedy, code="missing-column")
    if others:
        notes.note(f"{source.name}: the sheet {listed(map(quoted, others))} is for the reader, and was not read.")
    if not with_tests:
        raise refusal(source.name, "all of its sheets are hidden", "Show those that have the tests", code="no-rows")
    return [_page(source, title, wanted, notes) for title in with_tests]


def _has_columns(source: Source, title: str, wanted: Wanted) -> bool:
    """A history of changes may have the columns too, and its limits no longer hold."""
    if _OF_THE_PAST.search(title):
        return False
    grid = read_marked_grid(source, ReadOptions(sheet=title), wanted)
    return any(map(wanted.complete_in, grid.rows[:HEADER_SEARCH_ROWS]))


def _page(source: Source, title: str | None, wanted: Wanted, notes: Notes) -> Page:
    grid = read_grid(source, ReadOptions(sheet=title), wanted)
    table = table_from_grid(grid, source.name, None, wanted)
    for caution in table.cautions:
        notes.caution(f"{source.name}: {caution}.")
    return Page(grid, table, title)

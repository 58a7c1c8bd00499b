"""Columns that say whether a result counts. A result that its own row calls invalid is never judged."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from qckit.intake.scope import Scope
from qckit.intake.signs import is_joined
from qckit.intake.stated_failures import Statement
from qckit.intake.status_words import (
    Standing,
    is_about_a_test,
    is_lot_status_header,
    is_status_header,
    is_verdict_header,
    standings_of,
    starts_that_say_the_same,
    test_named_in,
)
from qckit.model.errors import Problem
from qckit.model.notes import Notes
from qckit.model.wording import counted, listed, quoted

_FINDINGS = {
    Standing.VOID: "so {} cannot be judged",
    Standing.UNFINISHED: "so {} may still change",
    Standing.UNKNOWN: "and qckit cannot tell whether that lets {} count",
}


def check_statuses(
    scope: Scope, columns: Collection[int], qualifiers: Collection[int], notes: Notes
) -> Iterator[Problem]:
    """Check what these columns say of each row that has a result."""
    for index in columns:
        header = scope.table.headers[index]
        if scope.results or is_status_header(header):
            yield from _check_column(_of_its_test(scope, header), index, index in qualifiers, notes)


def _check_column(scope: Scope, index: int, holds_qualifiers: bool, notes: Notes) -> Iterator[Problem]:
    table = scope.table
    header = table.headers[index]
    cells = pd.Series(table.text[:, index], dtype=object)
    has_verdicts = bool(scope.results) and _may_give_verdicts(scope, header)
    standings = standings_of([cell for cell in cells.unique() if cell], header, has_verdicts)
    if set(standings.values()) <= {Standing.COUNTS}:
        return
    positions = cells.groupby(cells).indices
    for cell, standing in standings.items():
        if _is_settled(standing, scope, index) or (holds_qualifiers and is_joined(cell)):
            continue
        if not (rows := _rows_concerned(scope, positions[cell], cell)):
            continue
        numbers = listed(dict.fromkeys(table.row_numbers[rows].tolist()))
        said = f"the column {quoted(header)} says {quoted(cell)}"
        is_of_other_lots = is_lot_status_header(header) and all(scope.role(row) != "test" for row in rows)
        if standing is Standing.FAILED and not is_of_other_lots:
            scope.study.stated_failures.extend(_statement(scope, header, row, said) for row in rows)
            notes.caution(f"{table.file}: {said} in row {numbers}. Such a result cannot conform to a rule.")
        elif standing is Standing.DOUBT or is_of_other_lots:
            taken = "It is not used, and the results were taken as they stand"
            notes.caution(f"{table.file}: {said} in row {numbers}. {taken}.")
        else:
            cause = f"{said}, {_FINDINGS[standing].format(counted(len(rows), 'result'))}"
            remedy = _remedy(header, standings, has_blanks=bool((cells == "").any()))
            yield Problem(table.file, cause, remedy, f"row {numbers}", code="bad-value")


def _may_give_verdicts(scope: Scope, header: str) -> bool:
    """In a wide table, Fail under Sterility says nothing of the results beside it."""
    return not scope.layout.wide or is_verdict_header(header) or is_status_header(header) or is_about_a_test(header)


def _statement(scope: Scope, header: str, row: int, words: str) -> Statement:
    has_own_row = scope.results == list(scope.no_results)
    return Statement(
        words=words,
        file=scope.table.file,
        lot=scope.lot(row),
        row=None if has_own_row else int(scope.table.row_numbers[row]),
        tests={key for column in scope.columns_of_test(test_named_in(header)) for key in scope.keys_of_test(column)},
    )


def _is_settled(standing: Standing, scope: Scope, index: int) -> bool:
    if standing in (Standing.COUNTS, Standing.VOID, Standing.FAILED):
        return standing is Standing.COUNTS
    # A table of peaks has words of its own, such as "matched".
    if standing is Standing.UNKNOWN and "attribute" not in scope.schema.names:
        return True
    # With `where`, the study has said which statuses count.
    return index in scope.filters or not scope.results


def _of_its_test(scope: Scope, header: str) -> Scope:
    """In a wide table, `HMW status` says nothing of the results beside HMW."""
    own = scope.columns_of_test(test_named_in(header))
    return scope.without_results(set(scope.results) - own) if own else scope


def _rows_concerned(scope: Scope, rows: np.ndarray, cell: str) -> list[int]:
    """Return the rows that have a result, unless it says the same as the cell: `>100` beside Over range."""
    same = starts_that_say_the_same(cell)
    return [row for row in rows.tolist() if scope.has_result(row, unless_starting=same)]


def _remedy(header: str, standings: dict[str, Standing], has_blanks: bool) -> str:
    counting = [cell for cell, standing in standings.items() if standing not in _FINDINGS]
    if Standing.UNKNOWN in standings.values():
        # An example would suggest a meaning.
        entries = listed(map(quoted, [*standings, *([""] if has_blanks else [])]), 15)
        return f"Of {entries}, list those that count: where = {{ {quoted(header)} = […] }}. Other rows are left out"
    example = ", ".join(map(quoted, [*counting[:4], *([""] if has_blanks else [])] or ["…"]))
    return f"Correct the file, or name the entries that count, like where = {{ {quoted(header)} = [{example}] }}"

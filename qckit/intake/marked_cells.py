"""What a workbook shows about the cells that an analysis reads: struck out, hidden, commented on, out of date."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from qckit.intake.scope import Scope
from qckit.intake.status_words import calls_it_void, is_status_header
from qckit.model.errors import Problem
from qckit.model.notes import Notes
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import find_with_any_unit, split_loose_unit, split_unit
from qckit.readers.tables.marks import STALE, Bearing, Mark
from qckit.readers.tables.table import Table

_SAMPLE_AND_TEST = ["lot", "condition", "time"]


def check_marks(scope: Scope, notes: Notes) -> Iterator[Problem]:
    table = scope.table
    yield from _hidden_columns(scope, notes)
    for index in sorted(scope.used & table.header_marks.keys()):
        header = table.headers[index]
        for mark in table.header_marks[index]:
            if mark.bearing is Bearing.VOID:
                yield mark.problem(header, table.file, f"the header of column {index + 1}")
            elif mark.bearing in (Bearing.WORDS, Bearing.COMMENT):
                notes.note(f"{table.file}: the header {quoted(header)} {mark.finding}.")
    if table.marks is None:
        return
    statuses = {index for index, header in enumerate(table.headers) if is_status_header(header)}
    for index in sorted(scope.used | statuses):
        pointed_out: dict[Mark, dict[str, int]] = {}
        for row in np.flatnonzero(table.marks[:, index].astype(bool)):
            text = table.text[row, index]
            number = table.row_numbers[row]
            for mark in table.marks[row, index]:
                if _is_refused(mark, is_number=index in scope.numbers):
                    yield mark.problem(text, table.file, f"row {number}, column {quoted(table.headers[index])}")
                elif _is_pointed_out(mark, is_lot=index == scope.layout.found.get("lot")):
                    pointed_out.setdefault(mark, {}).setdefault(text, number)
        for mark, cells in pointed_out.items():
            places = listed(f"{quoted(text)} (row {number})" for text, number in cells.items())
            advice = " Check that it is the lot as it was typed." if mark.bearing is Bearing.LOT else ""
            notes.caution(
                f"{table.file}: in the column {quoted(table.headers[index])}, {places} {mark.finding}.{advice}"
            )


def stale_filters(table: Table, where: Collection[str]) -> Iterator[Problem]:
    """A formula that is out of date must not decide that a row is left out."""
    for index in (index for header in where for index in find_with_any_unit(table.headers, header)):
        for row, marks in enumerate(() if table.marks is None else table.marks[:, index]):
            if marks and STALE in marks:
                place = f"row {table.row_numbers[row]}, column {quoted(table.headers[index])}"
                yield STALE.problem(table.text[row, index], table.file, place)


def hidden_replicates(frame: pd.DataFrame, scope: Scope) -> Iterator[Problem]:
    """A mean that takes in a hidden row is not the one that the analyst sees."""
    if not (scope.table.hidden_rows and scope.schema.key and scope.schema.per_sample):
        return
    is_hidden = frame["source_row"].isin(scope.table.hidden_rows)
    groups = is_hidden.groupby([frame[name] for name in (*_SAMPLE_AND_TEST, *scope.schema.key)], dropna=False)
    if rows := list(frame.loc[is_hidden & ~groups.transform("all"), "source_row"].unique()):
        cause = "it is hidden, while other rows of the same lot and test are shown"
        remedy = "Show it if it counts. If not, give it a status and leave it out with `where`"
        yield Problem(scope.table.file, cause, remedy, f"row {listed(rows)}", code="bad-value")


def _is_refused(mark: Mark, is_number: bool) -> bool:
    if mark.bearing is Bearing.COMMENT:
        return is_number and calls_it_void(mark.finding)
    return mark.bearing is Bearing.VOID or (is_number and mark.bearing in (Bearing.NUMBER, Bearing.WORDS))


def _is_pointed_out(mark: Mark, is_lot: bool) -> bool:
    if mark.bearing is Bearing.LOT:
        return is_lot
    # A format that writes L-007 for 7 is how the lot is meant.
    return not mark.is_of_format


def _hidden_columns(scope: Scope, notes: Notes) -> Iterator[Problem]:
    """The analyst may be looking at another column. Naming the hidden one in the study says that it is meant."""
    table = scope.table
    step = scope.step
    named = {n for header in (*step.columns.values(), *step.wide) for n in find_with_any_unit(table.headers, header)}
    for index in sorted(table.hidden_columns & scope.used):
        header = table.headers[index]
        names = (header, split_unit(header)[0], split_loose_unit(header)[0])
        is_judged = index not in scope.layout.wide or any(map(scope.study.has_rule_on, names))
        if index in scope.results and is_judged and index not in named:
            remedy = "Show it, or name the column that is meant in `columns` or `wide`"
            cause = f"the column {quoted(header)}, which has results, is hidden"
            yield Problem(table.file, cause, remedy, code="ambiguous-column")
        else:
            notes.caution(f"{table.file}: the hidden column {quoted(header)} was read like any other.")

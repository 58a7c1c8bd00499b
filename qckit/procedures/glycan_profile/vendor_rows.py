"""Rows of a vendor's peak table that are no peaks of their own: totals, groups, and peaks that were not found."""

from dataclasses import replace

import numpy as np

from qckit.intake.schema import SAMPLE, Column
from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.glycans.exports import RETENTION_TIME, column_of
from qckit.procedures.shared.glycans.totals import TOTAL_WORD
from qckit.readers.tables.table import Table
from qckit.readers.tables.values import is_absent

TOTAL = "(total)"
"""Stands for Total or Sum, in a spelling that the intake keeps, so that the total can be checked."""
_PEAK_TYPE = Column("peak type", "text", "Empower's Found, Unknown, Missing or Group", False)


def with_totals_marked(context: AnalysisContext, table: Table, name_column: int | None) -> Table:
    """Return the table with TOTAL as the name of each total row, or as the header of a wide table's total."""
    step = context.intake.step
    if step.wide and not step.across:
        headers = [
            TOTAL_WORD.sub(TOTAL, header, count=1) if TOTAL_WORD.match(header) and header not in step.wide else header
            for header in table.headers
        ]
        return replace(table, headers=headers)
    if name_column is None:
        return table
    names = table.text[:, name_column]
    doubtful = [name for name in set(names) if is_absent(name) or TOTAL_WORD.match(name)]
    lot_column = column_of(table, SAMPLE[0], step)
    changes: dict[tuple[int, int], str] = {}
    first_row = 0
    for row in np.flatnonzero(np.isin(names, doubtful)).tolist() if doubtful else ():
        # Chromeleon and Empower write the word under the peak's number, and leave its name blank.
        if not any(TOTAL_WORD.match(cell) for cell in table.text[row]):
            continue
        lots = set() if lot_column is None else set(table.text[first_row:row, lot_column])
        first_row = row + 1
        if lot_column is not None and table.text[row, lot_column] not in lots:
            if len(lots) != 1:
                continue
            changes[row, lot_column] = lots.pop()
        changes[row, name_column] = TOTAL
    return _with_cells(table, changes)


def without_groups(context: AnalysisContext, table: Table) -> Table:
    """Empower's rows of the type Group are sums of other rows."""
    if (type_column := column_of(table, _PEAK_TYPE, context.intake.step)) is None:
        return table
    is_group = np.array([cell.casefold() == "group" for cell in table.text[:, type_column]], dtype=bool)
    if not is_group.any():
        return table
    rows = table.row_numbers[is_group]
    context.notes.note(f"{table.file}: {counted(len(rows), 'row')} of the peak type Group left out: {listed(rows)}.")
    return table.keep_rows(~is_group)


def with_missing_peaks_marked(context: AnalysisContext, table: Table, abundance_column: int | None) -> Table:
    """Write ND for a blank abundance where the row itself says that no peak was found."""
    if abundance_column is None or context.intake.step.wide:
        return table
    type_column = column_of(table, _PEAK_TYPE, context.intake.step)
    time_column = column_of(table, RETENTION_TIME, context.intake.step)
    if type_column is None and time_column is None:
        return table
    changes = {}
    for row, cells in enumerate(table.text):
        is_missing = type_column is not None and cells[type_column].casefold() == "missing"
        has_no_time = time_column is not None and is_absent(cells[time_column])
        if (is_missing or has_no_time) and is_absent(cells[abundance_column]):
            changes[row, abundance_column] = "ND"
    return _with_cells(table, changes)


def _with_cells(table: Table, changes: dict[tuple[int, int], str]) -> Table:
    if not changes:
        return table
    text = table.text.copy()
    cells = text if table.cells is table.text else table.cells.copy()
    for place, cell in changes.items():
        text[place] = cell
        cells[place] = cell
    return replace(table, text=text, cells=cells)

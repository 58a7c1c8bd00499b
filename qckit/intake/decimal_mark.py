"""Which decimal mark a table's numbers are read with."""

import re
from collections.abc import Sequence

import pandas as pd

from qckit.intake.distinct import distinct
from qckit.model.notes import Notes
from qckit.model.wording import quoted
from qckit.readers.tables.numbers import NumberStyle, detect_style, marks_that_fit
from qckit.readers.tables.table import Table

# Unlike 2.1 or 1,2 these are no version, date or list.
_PLAINLY_DECIMAL = re.compile(r"[<>-]? ?0[.,]\d{2,}|-?\d{1,3}[.,]\d{5,}")


def settle_style(kept: Table, whole: Table, columns: Sequence[int], declared: str | None, notes: Notes) -> NumberStyle:
    """By the cells that are read; failing that, by the rest of their columns, and then by the rest of the file."""
    if declared:
        return NumberStyle(declared)
    typed = [cell for column in columns for cell in _typed_cells(kept, column)]
    style = detect_style(typed, None, kept.point_is_usual)
    if style.mark is None and not (wider := whole.number_style(columns)).mixed:
        style = wider
    if style.mark is None:
        others = (cell for cell in pd.unique(whole.text.ravel()) if _PLAINLY_DECIMAL.fullmatch(cell))
        wider = detect_style(others if whole.cells is whole.text else (), None, point_is_usual=False)
        style = style if wider.mixed else wider
    grouping = {".": ",", ",": "."}.get(style.mark or "")
    grouped = [cell for cell in typed if grouping in cell] if grouping else []
    doubtful = (cell for cell in grouped if len(marks_that_fit(cell)[1]) == 2)
    if cell := next(doubtful, None):
        number = style.parse(marks_that_fit(cell)[0])
        notes.caution(
            f'{kept.file}: {quoted(cell)} was read as {number}, since other cells have the decimal mark "{style.mark}".'
        )
    return style


def _typed_cells(table: Table, column: int) -> list[str]:
    """Return a column's distinct cells, without those that a workbook stores as numbers."""
    if table.cells is table.text:
        return distinct(table, column)
    return [cell for cell in pd.unique(table.cells[:, column]) if isinstance(cell, str)]

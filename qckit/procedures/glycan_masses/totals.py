"""A total row of a mass list is held against its areas: a list that has lost rows has lost their glycans too."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from qckit.intake.rows import is_total_label
from qckit.model.decimals import readable
from qckit.model.errors import Problem
from qckit.model.wording import listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.glycans.abundances import is_relative
from qckit.procedures.shared.glycans.side_columns import numbers_by_row
from qckit.procedures.shared.glycans.totals import MOST_ROUNDING_SHARE, TOTAL_WORD, Written, rounding_slack
from qckit.readers.tables.numbers import is_numeral
from qckit.readers.tables.table import Table
from qckit.science.glycans.shares import ZERO

_MEAN = re.compile("mean|average|mittelwert|moyenne", re.IGNORECASE)
_Abundances = Sequence[Written | None]
"""None stands for a cell such as <100, which a total may count as anything up to its limit."""


def with_totals_checked(context: AnalysisContext, table: Table, abundance: int, masses: Sequence[int]) -> Table:
    """Return the table without the total rows that it meets. `abundance` and `masses` are its columns.

    A total may be that of the rows above it, of those below it, or of the whole table. One of areas that is none of
    these goes to the intake's problems. Percentages have their own check, against 100.
    """
    totals = [place for place, cells in enumerate(table.text) if any(map(_says_total, cells))]
    if not totals:
        return table
    numbers = numbers_by_row(table, abundance, context.intake.step)
    cells = [
        Written(numbers[table.file, row], text) if (table.file, row) in numbers else None
        for row, text in zip(table.row_numbers.tolist(), table.text[:, abundance], strict=True)
    ]
    blocks = [cells[first + 1 : last] for first, last in pairwise([-1, *totals, len(cells)])]
    whole = [cell for block in blocks for cell in block]
    is_met = np.zeros(len(cells), bool)
    for place, (above, below) in zip(totals, pairwise(blocks), strict=True):
        total = cells[place]
        if not total or not total.number:
            continue
        if any(_is_sum(total, parts) for parts in (above, below, whole)):
            is_met[place] = not any(map(is_numeral, table.text[place, masses]))
        elif not is_relative(table.headers[abundance]):
            cause = (
                f"the abundances sum to {readable(_sum(above) or _sum(below), 8)}, but their total is {total.number}"
            )
            remedy = "Export the whole list again, or correct the total"
            row = f"row {table.row_numbers[place]}"
            context.intake.problems.append(Problem(table.file, cause, remedy, row, code="bad-value"))
    if is_met.any():
        context.notes.note(
            f"{table.file}: the abundances add up to the total in row {listed(table.row_numbers[is_met])}."
        )
    return table.keep_rows(~is_met)


def _says_total(cell: str) -> bool:
    return bool(TOTAL_WORD.match(cell)) or (is_total_label(cell) and not _MEAN.search(cell))


def _sum(parts: _Abundances) -> Decimal:
    return sum((part.number for part in parts if part), ZERO)


def _is_sum(total: Written, parts: _Abundances) -> bool:
    slack = total.number * MOST_ROUNDING_SHARE
    if all(parts):
        slack = rounding_slack([total, *filter(None, parts)], total.number)
    return abs(total.number - _sum(parts)) <= slack

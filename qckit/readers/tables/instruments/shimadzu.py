"""The quantitative results that Shimadzu LabSolutions exports, with a block for each compound.

ID#,1
Name,HMW
,Data Filename,Sample Name,Sample ID,Area,Conc.
1,run1.lcd,DP,24A017,10562,1.2
,Average,,,10562,1.2
"""

from qckit.model.errors import refusal
from qckit.readers.tables.grid import Grid
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.table import Table

NAME = "a Shimadzu LabSolutions export"

_STATISTICS = {"average", "%rsd", "maximum", "minimum", "stddev"}
_AGAIN = "Export the results again"


def recognises(grid: Grid) -> bool:
    start = [[cell.strip() for cell in row if cell.strip()] for row in grid.rows[:8]]
    labels = [cells[0] for cells in start if cells and len(cells) <= 2]
    return labels[:2] == ["ID#", "Name"]


def read(grid: Grid, file: str) -> Table:
    """Return one table with a column Analyte. The statistics under each block are left out."""
    headers: list[str] = []
    analyte = ""
    expected = "ID#"
    rows: dict[int, list[str]] = {}
    for number, row in zip(grid.row_numbers, grid.rows, strict=True):
        cells = [cell.strip() for cell in row]
        if not any(cells) or (expected == "ID#" and cells[0] != "ID#"):
            continue
        first, *rest = cells
        if first == "ID#" and expected in ("ID#", "results"):
            expected = "Name"
        elif first == expected == "Name" and any(rest):
            analyte = rest[0]
            expected = "headers"
        elif expected == "headers" and not first and headers in ([], _without_empty_end(rest)):
            headers = _without_empty_end(rest)
            expected = "results"
        elif expected == "results" and not first and header_key(rest[0]) in _STATISTICS:
            continue
        elif expected == "results" and first.isdigit() and _fits(rest, headers, grid):
            rows[number] = [analyte, *rest, *[""] * len(headers)][: len(headers) + 1]
        else:
            cause = "the row does not fit a LabSolutions export, whose blocks all have the same headers"
            raise refusal(file, cause, _AGAIN, f"row {number}", code="damaged-file")
    if expected != "results" or not rows:
        raise refusal(file, "the LabSolutions export is cut short, or has no results", _AGAIN, code="damaged-file")
    return Table.of(file, ["Analyte", *headers], list(rows.values()), rows)


def _fits(cells: list[str], headers: list[str], grid: Grid) -> bool:
    is_cut = grid.is_text and len(cells) < len(headers)
    return not is_cut and not any(cells[len(headers) :])


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max(n for n, cell in enumerate(cells) if cell) + 1]

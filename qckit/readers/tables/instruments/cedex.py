"""An archive of a Roche Cedex Bio HT analyser. Its cells are separated by tabs, and its columns have no headers.

0 | 2026-03-02 16:34:37 | #ARC-FILE# | 1.1a | 2026-03-01 | 2026-03-02 | CEDEX BIO HT | 12345 | 6.0.0.1905 | ADMIN
40 | 2026-03-01 08:12:47 | S1 | 24A017 | SAM | | IGGHD | | g/L | | 3.933 | 0.06548 | R

The columns' meanings follow real archives of versions 5 to 7, and the names that allotropy (Benchling) gives them.
The analyser has already allowed for its own dilutions in each result, and the headers say so.
"""

from collections import Counter

from qckit.model.errors import Problem, refusal, refuse_if_any
from qckit.model.wording import counted, quoted
from qckit.readers.tables.grid import Grid
from qckit.readers.tables.table import Table

NAME = "a Cedex Bio archive"

_RESULT_RECORD = "40"
_VERSION_COLUMN = 8
_ENDING = ("Unit", "Flag", "Result", "Signal", "Code")
_SINCE_VERSION_6 = (
    *("Date", "Sample ID", "Batch", "Sample Type", "Applied dilution", "Test", "Applied second dilution"),
    *_ENDING,
)
_HEADERS = {
    "5": ("Date", "Test", "Column 4", "Column 5", "Sample ID", "Sample Type", *_ENDING),
    "6": _SINCE_VERSION_6,
    "7": _SINCE_VERSION_6,
}
_AGAIN = "Export the archive again"


def recognises(grid: Grid) -> bool:
    return any(row[2:3] == ["#ARC-FILE#"] for row in grid.rows[:3])


def read(grid: Grid, file: str) -> Table:
    headers: tuple[str, ...] = ()
    rows: dict[int, list[str]] = {}
    other_records = Counter[str]()
    problems = []
    for number, row in zip(grid.row_numbers, grid.rows, strict=True):
        kind, *cells = [cell.strip() for cell in row] or [""]
        if "#ARC-FILE#" in cells:
            headers = _headers_of(row, headers, file)
        elif kind == _RESULT_RECORD and headers:
            if len(cells) < len(headers) or not cells[len(headers) - 1] or any(cells[len(headers) :]):
                cause = f"the result does not have the {len(headers) + 1} cells that its version writes"
                problems.append(Problem(file, cause, _AGAIN, f"row {number}", code="damaged-file"))
            rows[number] = cells[: len(headers)]
        elif kind.isdigit():
            other_records[kind] += 1
        elif kind or any(cells):
            problems.append(
                Problem(file, "this is no record of an archive", _AGAIN, f"row {number}", code="damaged-file")
            )
    refuse_if_any(problems)
    if not rows:
        raise refusal(file, "the Cedex archive has no results", "Check that it is the right file", code="no-rows")
    filled = [n for n, header in enumerate(headers) if header in _ENDING or any(row[n] for row in rows.values())]
    table = Table.of(file, [headers[n] for n in filled], [[row[n] for n in filled] for row in rows.values()], rows)
    for kind, count in other_records.items():
        table.cautions.append(
            f"{counted(count, 'record')} of type {kind} passed over: only results of type 40 are read"
        )
    return table


def _headers_of(first_record: list[str], before: tuple[str, ...], file: str) -> tuple[str, ...]:
    version = "".join(first_record[_VERSION_COLUMN : _VERSION_COLUMN + 1]).strip()
    headers = _HEADERS.get(version.partition(".")[0])
    if headers is None or before not in ((), headers):
        cause = f"this Cedex archive is of version {quoted(version)}; qckit reads one of version 5, 6 or 7 a file"
        remedy = "Copy the results into a table with the headers lot, attribute, value and unit"
        raise refusal(file, cause, remedy, code="unsupported-format")
    return headers

"""A table of spectra, in columns or in rows. Two bare columns of x and y are one spectrum.

wavenumber,28,30          lot,temperature,1500,1502,1504
1500,0.101,0.102          A,28,0.101,0.103,0.108
1502,0.103,0.105          A,30,0.102,0.105,0.111
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Literal

import numpy as np

from qckit.model.errors import Problem, Refusal, Unreadable, refusal
from qckit.model.names import tidy
from qckit.model.notes import Notes
from qckit.model.spectrum import Floats, Spectrum
from qckit.model.study import ReadOptions
from qckit.model.wording import counted, listed, quoted
from qckit.readers import limits
from qckit.readers.source import Source
from qckit.readers.spectra.number_block import LARGEST_PLAIN_NUMBER, plain_rows
from qckit.readers.tables.grid import HEADER_SEARCH_ROWS, Grid, Unsplit, Wanted
from qckit.readers.tables.header_names import written_unit
from qckit.readers.tables.numbers import Cell, NumberStyle, detect_style, is_numeral
from qckit.readers.tables.table import read_grid

Layout = Literal["rows", "columns"]

MOST_CELLS_REPORTED = 20
"""Bad cells that one refusal lists."""

_LEAST_OPENING_ROWS = 5
_X_UNITS = {"1/cm": r"wave\s?number|cm\W{0,2}[1¹]|1/cm", "ppm": r"ppm|chemical\s?shift", "nm": r"\bnm\b"}
_Y_UNITS = {
    "percent transmittance": r"% ?T\b|% ?transmi|transmi\w*\W*%",
    "transmittance": r"transmi",
    "absorbance": r"^(absorbance|abs\.?)( units| \(AU\))?$",
}
_NAMES_SPECTRA = re.compile(r"temp|time|perturbation|fraction|sample|spectrum|step|°c", re.IGNORECASE)
_TIME_UNITS = {"min": r"min(ute)?s?", "s": r"s|sec(ond)?s?"}
_FAILED_NUMBER = re.compile(r"#.*|[+-]?(nan|inf(inity)?)", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#|; ?[A-Za-z])")
_SAY_LAYOUT = 'Add spectra = "rows" or spectra = "columns" to the settings'


@dataclass(frozen=True)
class _Sheet:
    """Rows of equal width, without comments, blank rows and what stands above the table."""

    file: str
    rows: list[list[str]]
    row_numbers: list[int]
    grid: Grid
    style: NumberStyle
    columns: list[int]
    """Each column's place in the file."""
    units: list[str]
    """The row of units under the headers, if there is one."""
    spaced: bool = False
    """Whether spaces part the cells, since no row has a delimiter."""
    below: Floats | None = None
    """Of a long table, the rows that follow `rows`. They are plain numbers, and `row_numbers` counts them too."""

    def numbers(self, rows: slice, columns: slice) -> Floats:
        values = self._numbers_of_text(rows, columns)
        if self.below is None or rows.stop is not None:
            return values
        return np.concatenate([values, self.below[:, columns]])

    def _numbers_of_text(self, rows: slice, columns: slice) -> Floats:
        block = [row[columns] for row in self.rows[rows]]
        quick = None if self.grid.stored else _quick_numbers(block, self.style.mark)
        if quick is not None:
            return quick
        values, problems = np.empty((len(block), len(block[0]))), list[Problem]()
        for i, (number, row) in enumerate(zip(self.row_numbers[rows], block, strict=False)):
            for j, text in enumerate(row):
                column = self.columns[columns.start + j]
                try:
                    values[i, j] = self._number(self.grid.stored.get((number, column)) or tidy(text))
                except Unreadable as error:
                    problems.append(error.at(self.file, f"row {number}, column {column + 1}"))
            if len(problems) >= MOST_CELLS_REPORTED:
                break
        if problems:
            raise Refusal(*problems[:MOST_CELLS_REPORTED])
        return values

    def _number(self, cell: Cell) -> float:
        if cell == "":
            raise Unreadable(
                "the cell is empty, so the spectra are cut or of unequal length",
                "Export them again",
                code="damaged-file",
            )
        return self.style.parse_float(cell)

    def axis(self, rows: slice, columns: slice) -> Floats | None:
        """These cells, if they are numbers that only rise or only fall."""
        try:
            values = self.numbers(rows, columns).ravel()
        except Refusal:
            return None
        return values if len(values) > 1 and _first_turn(values) is None else None


def read_spectra_table(
    source: Source, options: ReadOptions | None = None, spectra: Layout | None = None, notes: Notes | None = None
) -> list[Spectrum]:
    """The spectra in the file's order, all sharing one `x`. `spectra` says how they lie, where that is unclear.

    In columns a spectrum is named by its header, in rows by its first cell; there `details` has each cell before the
    numbers, under its header. Names may repeat. What was assumed goes to `notes`.
    """
    options = options or ReadOptions()
    sheet = _read_sheet(source, options, spectra)
    grid = sheet.grid
    layout = spectra or _layout(sheet)
    found = _in_rows(sheet, source.stem) if layout == "rows" else _in_columns(sheet, source.stem, options)
    if notes is not None:
        shape = f"{counted(len(found), 'spectrum', 'spectra')} of {len(found[0].x):,} points in {layout}"
        mark = ["decimal commas"] if sheet.style.mark == "," else []
        notes.note(f"{source.name}: read with {', '.join([*grid.assumed, *mark, shape])}.")
        for caution in grid.cautions:
            notes.caution(f"{source.name}: {caution}.")
    return found


def _read_sheet(source: Source, options: ReadOptions, spectra: Layout | None) -> _Sheet:
    grid = read_grid(source, options, Wanted(opening_only=spectra != "rows"))
    if grid.rest:
        if sheet := _long_sheet(grid, grid.rest, source.name, options, spectra):
            return sheet
        grid = read_grid(source, options)
    sheet = _sheet(grid, source.name, options)
    return sheet if spectra == "rows" else _without_idle_columns(_without_units(sheet))


def _long_sheet(opening: Grid, rest: Unsplit, file: str, options: ReadOptions, spectra: Layout | None) -> _Sheet | None:
    """Return the sheet if its opening rows show spectra in columns, and only plain numbers follow. That is quick."""
    try:
        sheet = _without_units(_sheet(opening, file, options))
    except Refusal:
        return None
    mark = sheet.style.mark
    if not mark or sheet.style.mixed or len(sheet.rows) < _LEAST_OPENING_ROWS or any(map(_is_text, sheet.rows[-1])):
        return None
    if sheet.spaced and rest.delimiter in rest.text:
        return None
    below = plain_rows(rest.text, None if sheet.spaced else rest.delimiter, mark, len(sheet.columns))
    if below is None or below.size + len(sheet.rows) * len(sheet.columns) > limits.TABLE_CELLS:
        return None
    row_numbers = [*sheet.row_numbers, *range(rest.first_row, rest.first_row + len(below))]
    sheet = replace(sheet, row_numbers=row_numbers, below=below)
    return sheet if (spectra or _layout(sheet)) == "columns" else None


def _sheet(grid: Grid, file: str, options: ReadOptions) -> _Sheet:
    numbered = [(n, row) for n, row in zip(grid.row_numbers, grid.rows, strict=True) if any(map(str.strip, row))]
    kept = [(n, row) for n, row in numbered if n == options.header_row or not _is_comment(row)]
    if len(kept) < len(numbered):
        grid.assumed.append(f"{counted(len(numbered) - len(kept), 'comment line')} passed over")
    spaced = all(len(row) == 1 for _, row in kept)
    if spaced:
        kept = [(n, row[0].split()) for n, row in kept]
    for _, row in kept:
        while not row[-1].strip():
            row.pop()
    width = Counter(len(row) for _, row in kept[:HEADER_SEARCH_ROWS]).most_common(1)[0][0] if kept else 0
    if options.header_row:
        top = next((i for i, (n, _) in enumerate(kept) if n >= options.header_row), len(kept))
    else:
        top = next((i for i, (_, row) in enumerate(kept) if len(row) >= width or is_numeral(row[0].strip())), 0)
    if top:
        grid.assumed.append(f"{counted(top, 'row')} above the table passed over")
    numbers, rows = [n for n, _ in kept[top:]], [row for _, row in kept[top:]]
    width = max(width, len(rows[0])) if rows else 0
    if len(rows) < 2 or width < 2:
        raise refusal(
            file,
            "it has no table of spectra",
            "Give an axis and at least one spectrum along it",
            code="wrong-kind-of-file",
        )
    if len(rows) * width > limits.TABLE_CELLS:
        raise refusal(
            file, f"it has more than {limits.TABLE_CELLS:,} cells", "Split it into several files", code="too-large"
        )
    for number, row in zip(numbers, rows, strict=True):
        if len(row) > width:
            remedy = "Give every column a header; if decimal commas split the cells, separate them with semicolons"
            raise refusal(
                file,
                f"it has {len(row):,} cells, and other rows {width:,}",
                remedy,
                f"row {number}",
                code="damaged-file",
            )
        row += [""] * (width - len(row))
    witnesses = (cell.strip() for row in rows[1 :: max(1, len(rows) // 50)] for cell in row[-50:])
    style = detect_style(witnesses, options.decimal, grid.point_is_usual)
    return _Sheet(file, rows, numbers, grid, style, list(range(width)), [], spaced)


def _is_text(cell: str) -> bool:
    return not is_numeral(tidy(cell)) and not _FAILED_NUMBER.fullmatch(tidy(cell))


def _without_units(sheet: _Sheet) -> _Sheet:
    header, units, *body = sheet.rows
    if len(body) < 2 or not all(map(_is_text, units)) or is_numeral(tidy(header[0])):
        return sheet
    sheet.grid.assumed.append(f"units in row {sheet.row_numbers[1]}")
    return replace(sheet, rows=[header, *body], row_numbers=[sheet.row_numbers[0], *sheet.row_numbers[2:]], units=units)


def _without_idle_columns(sheet: _Sheet) -> _Sheet:
    """A lone trace may have text beside it. Among several spectra, a named column without numbers is one lost."""
    header, *body = sheet.rows
    named = [n for n in sheet.columns if _is_text(header[n])]
    idle = [n for n in named if all(_is_text(row[n]) for row in body)]
    if len(header) - len(idle) != 2 or len(body) < 2:
        idle = [n for n in idle if not any(row[n].strip() for row in sheet.rows)]
    if not idle or len(header) - len(idle) < 2:
        return sheet
    names = [quoted(tidy(header[n])) if header[n].strip() else str(n + 1) for n in idle]
    sheet.grid.assumed.append(f"no numbers in column{'s' * (len(idle) > 1)} {listed(names)}")
    kept = sorted(set(sheet.columns) - set(idle))
    units, *rows = ([row[n] for n in kept] if row else [] for row in (sheet.units, *sheet.rows))
    return replace(sheet, rows=rows, columns=kept, units=units)


def _is_comment(row: list[str]) -> bool:
    """A # before numbers is no comment: it marks headers, or is a spreadsheet's #VALUE!."""
    return bool(_COMMENT.match(row[0])) and not (len(row) > 1 and is_numeral(tidy(row[1])))


def _quick_numbers(block: list[list[str]], mark: str | None) -> Floats | None:
    """All cells at once, where each is a plain number; None sends the caller to the careful way."""
    text = "\n".join(chain.from_iterable(block))
    if mark is None or not text.isascii() or "_" in text or (mark == "," and "." in text):
        return None
    cells = text.replace(",", ".").split("\n") if mark == "," else chain.from_iterable(block)
    try:
        values = np.fromiter(map(float, cells), np.float64).reshape(len(block), len(block[0]))
    except ValueError:
        return None
    return values if (np.abs(values) < LARGEST_PLAIN_NUMBER).all() else None


def _first_turn(values: Floats) -> int | None:
    steps = np.sign(np.diff(values))
    wrong = np.flatnonzero(steps != (1 if steps.sum() >= 0 else -1))
    return int(wrong[0]) + 1 if len(wrong) else None


def _leading_labels(header: list[str]) -> int:
    return next((n for n, cell in enumerate(header) if is_numeral(tidy(cell))), len(header))


def _x_unit(header: str) -> str:
    return next((unit for unit, pattern in _X_UNITS.items() if re.search(pattern, header, re.IGNORECASE)), "")


def _axis_unit(sheet: _Sheet) -> str:
    """Of spectra in columns. A stated unit that is not known is passed on, so that it is not taken for the usual."""
    header, stated = tidy(sheet.rows[0][0]), tidy(sheet.units[0]).strip("()[]") if sheet.units else ""
    written = stated or written_unit(header) or ""
    time = next((unit for unit, pattern in _TIME_UNITS.items() if re.fullmatch(pattern, written, re.IGNORECASE)), "")
    return _x_unit(stated) or time or stated or _x_unit(header)


def _layout(sheet: _Sheet) -> Layout:
    header = sheet.rows[0]
    start = max(1, _leading_labels(header))
    across = sheet.axis(slice(0, 1), slice(start, None)) if start < len(header) else None
    down = sheet.axis(slice(1, None), slice(0, 1))
    says_columns, says_rows = bool(_x_unit(header[0])), bool(_NAMES_SPECTRA.search(header[0]))
    wide = len(header) - start
    long = len(sheet.row_numbers) - 1
    if long >= 3 * wide and not (says_rows and across is not None) and (down is not None or says_columns):
        return "columns"
    if wide >= 3 * long and not (says_columns and down is not None):
        return "rows"
    if across is None and not says_rows:
        return "columns"
    if across is not None and down is None and not says_columns:
        return "rows"
    raise refusal(sheet.file, "the spectra may lie in its rows or in its columns", _SAY_LAYOUT, code="ambiguous-column")


def _in_columns(sheet: _Sheet, stem: str, options: ReadOptions) -> list[Spectrum]:
    header = [tidy(cell) for cell in sheet.rows[0]]
    top = int(options.header_row is not None or _has_header(sheet))
    values = sheet.numbers(slice(top, None), slice(0, None))
    x = values[:, 0].copy()
    if (turn := _first_turn(x)) is not None or len(x) < 2:
        raise _bad_axis(sheet, f"row {sheet.row_numbers[top + (turn or 0)]}")
    names = header[1:] if top else [""] * (len(header) - 1)
    names = [name or (stem if len(names) == 1 else f"{stem} {n}") for n, name in enumerate(names, 1)]
    unit = _axis_unit(sheet)
    y_units = [_y_unit(sheet, column) for column in range(1, len(header))]
    columns = zip(names, values[:, 1:].T.copy(), y_units, strict=True)
    return [Spectrum(name, x, y, unit, y_unit) for name, y, y_unit in columns]


def _y_unit(sheet: _Sheet, column: int) -> str:
    """Return what the row of units says of a column's values, or else what its header says."""
    stated = tidy(sheet.units[column]).strip("()[]") if sheet.units else ""
    text = stated or tidy(sheet.rows[0][column])
    return next((unit for unit, pattern in _Y_UNITS.items() if re.search(pattern, text, re.IGNORECASE)), stated)


def _has_header(sheet: _Sheet) -> bool:
    if not is_numeral(tidy(sheet.rows[0][0])):
        return True
    # A corner of 0 above numbered spectra is no point of the axis.
    first, second, *third = sheet.numbers(slice(0, 3), slice(0, 1)).ravel()
    if len(sheet.rows[0]) == 2 or not third or 0.5 < (second - first) / ((third[0] - second) or np.inf) < 2:
        return False
    remedy = f"If it has the headers, add read = {{ header_row = {sheet.row_numbers[0]} }}"
    raise refusal(
        sheet.file, "its first row is all numbers, but does not fit the axis below it", remedy, code="no-header"
    )


def _in_rows(sheet: _Sheet, stem: str) -> list[Spectrum]:
    header = [tidy(cell) for cell in sheet.rows[0]]
    start = _leading_labels(header)
    if len(header) - start < 2:
        cause = "with spectra in rows the headers must be the axis, but they are not numbers"
        raise refusal(
            sheet.file,
            cause,
            'Check the file, or set spectra = "columns"',
            f"row {sheet.row_numbers[0]}",
            code="unusable-spectrum",
        )
    values = sheet.numbers(slice(0, None), slice(start, None))
    x, found = values[0], []
    if (turn := _first_turn(x)) is not None:
        raise _bad_axis(sheet, f"row {sheet.row_numbers[0]}, column {sheet.columns[start + turn] + 1}")
    for n, (row, y) in enumerate(zip(islice(sheet.rows, 1, None), values[1:], strict=True), 1):
        labels = [tidy(cell) for cell in row[:start]]
        name = labels[0] if labels and labels[0] else f"{stem} {n}"
        found.append(Spectrum(name, x, y, details=dict(zip(header, labels, strict=False))))
    return found


def _bad_axis(sheet: _Sheet, place: str) -> Refusal:
    remedy = f"An axis only rises or only falls. Check the file, and the setting {quoted('spectra')}"
    return refusal(
        sheet.file,
        "the axis repeats a value, turns back or has one point only",
        remedy,
        place,
        code="unusable-spectrum",
    )

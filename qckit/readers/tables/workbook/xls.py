"""Excel 97-2003 workbooks. xlrd gives the cells and their formatting; xls_records.py adds what it does not tell."""

import io
from itertools import pairwise
from typing import Any

import xlrd

from qckit.readers.tables.workbook.content import (
    UNCALCULATED,
    WHITE,
    Area,
    Content,
    Font,
    Run,
    Sheet,
    SheetCell,
    Style,
    Tab,
    already_read,
    locked,
)
from qckit.readers.tables.workbook.serial_dates import number_or_date
from qckit.readers.tables.workbook.xls_records import SheetRecords, sheet_records

_SHIFTS = {1: 1, 2: -1}
_SOLID = 1
_NARROWEST_COLUMN = 128
"""In 256ths of a character."""
_LOWEST_ROW = 20
"""In twentieths of a point."""


def xls_tabs(data: bytes, file: str) -> list[Tab]:
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    except xlrd.XLRDError as error:
        if "encrypted" not in str(error) and "EncryptedPackage".encode("utf-16-le") not in data:
            raise
        raise locked(file) from error
    colours = {index: bytes(rgb).hex() for index, rgb in book.colour_map.items() if rgb}
    fonts = [
        Font(bool(font.struck_out), _SHIFTS.get(font.escapement, 0), colours.get(font.colour_index))
        for font in book.font_list
    ]
    styles = [_style(book, style, fonts, colours) for style in book.xf_list]
    return [
        already_read(sheet.name, bool(sheet.visibility), _sheet(sheet, records, styles, fonts))
        for sheet, records in zip(book.sheets(), sheet_records(data, colours), strict=True)
    ]


def _style(book: Any, style: Any, fonts: list[Font], colours: dict[int, str]) -> Style:
    number_format = book.format_map[style.format_key]
    code = number_format.format_str or ("yyyy-mm-dd" if number_format.type == xlrd.formatting.FDT else "General")
    fill: str | None = None
    if not style.background.fill_pattern:
        fill = WHITE
    elif style.background.fill_pattern == _SOLID:
        fill = colours.get(style.background.pattern_colour_index)
    return Style(code, fonts[style.font_index], fill)


def _sheet(source: Any, records: SheetRecords, styles: list[Style], fonts: list[Font]) -> Sheet:
    sheet = Sheet(conditionals=records.conditionals, shows_zeros=bool(source.show_zero_values))
    for index in range(source.nrows):
        for column, cell in enumerate(source.row(index)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            style = styles[cell.xf_index]
            content = _content(cell, style, source.book.datemode)
            if changes := source.rich_text_runlist_map.get((index, column)):
                content = _runs(cell.value, changes, fonts)
            if (index, column) in records.uncalculated:
                content = UNCALCULATED
            if content != "":
                stale = records.is_stale and (index, column) in records.formulas
                sheet.rows.setdefault(index + 1, {})[column] = SheetCell(content, style, stale)
    sheet.merged = [Area(top + 1, left, bottom, right - 1) for top, bottom, left, right in source.merged_cells]
    for index, row in source.rowinfo_map.items():
        if row.hidden or (row.height_mismatch and row.height < _LOWEST_ROW):
            sheet.hidden_rows.add(index + 1)
    for index, column in source.colinfo_map.items():
        if column.hidden or column.width < _NARROWEST_COLUMN:
            sheet.hidden_columns.add(index)
    sheet.comments = {(index + 1, column): note.text for (index, column), note in source.cell_note_map.items()}
    return sheet


def _content(cell: Any, style: Style, date_mode: int) -> Content:
    if cell.ctype == xlrd.XL_CELL_TEXT:
        return str(cell.value)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return number_or_date(cell.value, style.number_format, from_1904=date_mode == 1)


def _runs(text: str, changes: list[tuple[int, int]], fonts: list[Font]) -> tuple[Run, ...]:
    """`changes` gives each place at which the font changes, with the new font's index."""
    runs = [Run(text[: changes[0][0]])]
    for (start, font), (end, _) in pairwise([*changes, (len(text), 0)]):
        runs.append(Run(text[start:end], fonts[font]))
    return tuple(runs)

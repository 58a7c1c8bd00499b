"""xlsx workbooks, transitional or strict (ECMA-376, part 1, chapter 18).

The parts are read here, since no library shows a cell's formatting, its formula and its result in one pass.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import partial
from xml.etree.ElementTree import Element

from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_ISO8601

from qckit.model.errors import refusal
from qckit.readers import limits
from qckit.readers.tables.workbook.content import (
    LAST_COLUMN,
    UNCALCULATED,
    Area,
    Conditional,
    Content,
    Sheet,
    SheetCell,
    Style,
    Tab,
)
from qckit.readers.tables.workbook.package import Package, attributes, is_true, local
from qckit.readers.tables.workbook.serial_dates import number_or_date
from qckit.readers.tables.workbook.xlsx_styles import Styles, unescaped

_SIGNS = {
    "lessThan": "<",
    "lessThanOrEqual": "<=",
    "equal": "=",
    "notEqual": "!=",
    "greaterThanOrEqual": ">=",
    "greaterThan": ">",
}
_NEVER_ON_A_RESULT = ("containsErrors", "containsBlanks")


def xlsx_tabs(package: Package) -> list[Tab]:
    main = package.related("", "officeDocument") or "xl/workbook.xml"
    if main.endswith(".bin"):
        cause = "this is a binary workbook (xlsb), whose formatting qckit cannot see"
        raise refusal(package.file, cause, "Save it as xlsx", code="unsupported-format")
    root = package.tree(main)
    if local(root.tag) != "workbook":
        raise ValueError("another kind of document")
    book = _Book(package, main, root)
    parts = package.relationships(main)
    tabs = []
    for sheet in map(attributes, root.iterfind("{*}sheets/*")):
        # A module of macros is listed as a sheet without a part.
        kind, part = parts[sheet["id"]] if sheet.get("id") else ("", "")
        if kind == "worksheet":
            hidden = sheet.get("state", "visible") != "visible"
            tabs.append(Tab(unescaped(sheet["name"]), hidden, partial(book.read, part)))
    return tabs


class _Book:
    def __init__(self, package: Package, main: str, root: Element) -> None:
        self._package = package
        self._styles = Styles(*(package.tree(package.related(main, kind)) for kind in ("styles", "theme")))
        self._strings: list[Content] = []
        if strings := package.related(main, "sharedStrings"):
            for element in package.elements(strings):
                if local(element.tag) == "si":
                    self._strings.append(self._styles.text(element))
                    element.clear()
        self._from_1904 = is_true(attributes(root.find("{*}workbookPr")).get("date1904"))
        calculation = attributes(root.find("{*}calcPr"))
        self._is_stale = calculation.get("calcMode") == "manual" or not is_true(calculation.get("calcCompleted", "1"))
        # Programs that write formulas without calculating them store 0, and ask for a calculation on opening.
        self._calculates_on_opening = is_true(calculation.get("fullCalcOnLoad"))

    def read(self, part: str, last_row: int) -> Sheet:
        reading = _Reading()
        reading.zero_is_uncalculated = self._calculates_on_opening
        for element in self._package.elements(part):
            tag = local(element.tag)
            if tag == "row":
                self._read_row(element, reading)
                element.clear()
                if reading.row > last_row:
                    return reading.sheet
            elif tag in ("conditionalFormatting", "mergeCell", "col", "sheetView", "sheetCalcPr"):
                self._read_layout(tag, element, reading)
        sheet = reading.sheet
        for row, column in reading.formulas_at_zero if reading.zero_is_uncalculated else ():
            sheet.rows[row][column] = SheetCell(UNCALCULATED)
        for comment in self._package.tree(self._package.related(part, "comments")).iterfind("{*}commentList/*"):
            area = _area(comment.get("ref", ""))
            sheet.comments[area.top, area.left] = unescaped("".join(t.text or "" for t in comment.iterfind(".//{*}t")))
        return sheet

    def _read_row(self, element: Element, reading: "_Reading") -> None:
        previous = reading.row
        row = reading.row = int(element.get("r") or previous + 1)
        if not previous < row <= limits.TABLE_ROWS:
            raise ValueError("rows out of order")
        if is_true(element.get("hidden")) or float(element.get("ht") or 1) < 1:
            reading.sheet.hidden_rows.add(row)
        cells = {}
        column = -1
        for cell in element:
            if local(cell.tag) != "c":
                continue
            previous = column
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_index_from_string(letters) - 1 if letters else previous + 1
            if column <= previous:
                raise ValueError("cells out of order")
            if len(cell) and (found := self._cell(cell, column, reading)):
                cells[column] = found
        if cells:
            reading.sheet.rows[row] = cells

    def _cell(self, element: Element, column: int, reading: "_Reading") -> SheetCell | None:
        parts = {local(child.tag): child for child in element}
        kind = element.get("t", "n")
        style = self._styles.of_cells[int(element.get("s") or 0)]
        value = (parts["v"].text or "") if "v" in parts else None
        if "f" in parts:
            # A formula that gave empty text is marked as text; one never calculated is not.
            if "is" not in parts and (value is None or (kind == "n" and not value)):
                return SheetCell(UNCALCULATED)
            if value == "0":
                reading.formulas_at_zero.append((reading.row, column))
            if self._is_stale and parts["f"].get("t") in ("array", "dataTable"):
                reading.arrays.append(_area(parts["f"].get("ref", "")))
        content = self._styles.text(parts["is"]) if "is" in parts else self._content(kind, value or "", style)
        if content == "":
            return None
        is_formula = "f" in parts or any(
            area.top <= reading.row <= area.bottom and area.left <= column <= area.right for area in reading.arrays
        )
        return SheetCell(content, style, self._is_stale and is_formula)

    def _content(self, kind: str, value: str, style: Style) -> Content:
        if not value:
            return ""
        if kind == "n":
            number = int(value) if value.lstrip("-").isdigit() else float(value)
            return number_or_date(number, style.number_format, self._from_1904)
        if kind == "s":
            return self._strings[int(value)]
        if kind == "b":
            return is_true(value)
        if kind == "d":
            moment: date = from_ISO8601(value)
            return moment
        return unescaped(value)

    def _read_layout(self, tag: str, element: Element, reading: "_Reading") -> None:
        sheet = reading.sheet
        if tag == "mergeCell":
            sheet.merged.append(_area(element.get("ref", "")))
        elif tag == "col":
            if is_true(element.get("hidden")) or float(element.get("width") or 1) < 0.5:
                last = min(int(element.get("max", "0")), LAST_COLUMN)
                sheet.hidden_columns.update(range(max(int(element.get("min", "1")), 1) - 1, last))
        elif tag == "sheetView":
            sheet.shows_zeros &= is_true(element.get("showZeros", "1"))
        elif tag == "sheetCalcPr":
            reading.zero_is_uncalculated |= is_true(element.get("fullCalcOnLoad"))
        else:
            sheet.conditionals += self._conditionals(element)

    def _conditionals(self, element: Element) -> Iterator[Conditional]:
        """Since Excel 2010 a rule may hold its own format, and name its cells in an element."""
        references = element.get("sqref") or element.findtext("{*}sqref") or ""
        for rule in element.iterfind("{*}cfRule"):
            look = rule.find("{*}dxf")
            if "dxfId" in rule.attrib:
                look = self._styles.of_conditions[int(rule.attrib["dxfId"])]
            if look is None or rule.get("type") in _NEVER_ON_A_RESULT:
                continue
            font = self._styles.font(look.find("{*}font"))
            fill = self._styles.colour(look.find("{*}fill/{*}patternFill/{*}bgColor"))
            number_format = attributes(look.find("{*}numFmt")).get("formatCode")
            for reference in references.split():
                yield Conditional(_area(reference), font, fill, number_format, _comparison(rule))


class _Reading:
    """How far the reading of one sheet has come."""

    def __init__(self) -> None:
        self.sheet = Sheet()
        self.row = 0
        self.zero_is_uncalculated = False
        self.formulas_at_zero: list[tuple[int, int]] = []
        self.arrays: list[Area] = []
        """Of an array formula, only the first cell holds the formula."""


def _comparison(rule: Element) -> tuple[str, float] | None:
    if rule.get("type") == "cellIs":
        with suppress(KeyError, ValueError):
            return _SIGNS[rule.get("operator", "")], float(rule.findtext("{*}formula") or "")
    return None


def _area(reference: str) -> Area:
    left, top, right, bottom = range_boundaries(reference)
    return Area(top or 1, (left or 1) - 1, bottom or limits.TABLE_ROWS, (right or LAST_COLUMN) - 1)

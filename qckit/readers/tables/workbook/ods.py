"""OpenDocument spreadsheets (ods), as LibreOffice and Excel write them.

The parts are read here, since no library shows their formatting together with their values.
"""

from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from qckit.model.errors import refusal
from qckit.readers import limits
from qckit.readers.tables.workbook.content import (
    LAST_COLUMN,
    UNCALCULATED,
    Area,
    Content,
    Font,
    Run,
    Sheet,
    SheetCell,
    Tab,
    already_read,
    locked,
)
from qckit.readers.tables.workbook.ods_styles import Styles
from qckit.readers.tables.workbook.package import Package, attributes, local

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_VALUE_TYPE = f"{_OFFICE}value-type"
_MOST_CELLS = 5_000_000
"""A few bytes can repeat a cell over the whole sheet, so the file's size is no limit."""
_WHITE_SPACE = {"s": " ", "tab": "\t", "line-break": "\n"}


def is_ods(package: Package) -> bool:
    return package.has("content.xml") and not package.has("[Content_Types].xml")


def ods_tabs(package: Package) -> list[Tab]:
    if package.has("META-INF/manifest.xml") and b"encryption-data" in package.read("META-INF/manifest.xml"):
        raise locked(package.file)
    common, settings = (package.tree(part if package.has(part) else None) for part in ("styles.xml", "settings.xml"))
    switched_off = {attributes(item).get("name") for item in settings.iter() if item.text == "false"}
    groups = common.findall("{*}styles")
    tabs = []
    for element in package.elements("content.xml"):
        tag = local(element.tag)
        if tag == "automatic-styles":
            groups.append(element)
        elif tag in ("text", "presentation") and element.tag.startswith(_OFFICE):
            raise ValueError("another kind of document")
        elif tag == "table":
            styles = Styles(groups)
            reading = _Reading(styles, "AutoCalculate" in switched_off, package.file)
            reading.sheet.shows_zeros = "ShowZeroValues" not in switched_off
            reading.read(element, hidden=False)
            given = attributes(element)
            hidden = styles.properties("table", given.get("style-name", "")).get("display") == "false"
            tabs.append(already_read(given.get("name", ""), hidden, reading.sheet))
            element.clear()
    return tabs


class _Reading:
    """The reading of one sheet."""

    def __init__(self, styles: Styles, is_stale: bool, file: str) -> None:
        self.sheet = Sheet()
        self._styles = styles
        self._is_stale = is_stale
        self._file = file
        self._column_styles: list[str] = []
        self._row = 1
        self._cells = 0

    def read(self, group: Element, hidden: bool) -> None:
        """Read the columns and rows of a table, or of a group within it."""
        for element in group:
            tag = local(element.tag)
            given = attributes(element)
            is_hidden = hidden or given.get("visibility", "visible") != "visible"
            if tag == "table-column":
                first = len(self._column_styles)
                count = min(int(given.get("number-columns-repeated", "1")), LAST_COLUMN - first)
                self._column_styles += [given.get("default-cell-style-name", "Default")] * count
                self.sheet.hidden_columns.update(range(first, first + count) if is_hidden else ())
            elif tag == "table-row":
                self._read_rows(element, given, is_hidden)
            elif tag.startswith("table-"):
                self.read(element, hidden or given.get("display") == "false")

    def _read_rows(self, element: Element, given: dict[str, str], hidden: bool) -> None:
        count = int(given.get("number-rows-repeated", "1"))
        if count < 1:
            raise ValueError("a row that is repeated less than once")
        cells = dict(self._cells_of(element, given.get("default-cell-style-name"), count))
        for row in range(self._row, self._row + count) if cells else ():
            self.sheet.rows[row] = cells
            if hidden:
                self.sheet.hidden_rows.add(row)
        self._row += count

    def _cells_of(self, row: Element, row_style: str | None, height: int) -> Iterator[tuple[int, SheetCell]]:
        column = 0
        for element in row:
            given = attributes(element)
            count = int(given.get("number-columns-repeated", "1"))
            if count < 1:
                raise ValueError("a cell that is repeated less than once")
            is_filled = len(element) or _VALUE_TYPE in element.attrib or "formula" in given
            if local(element.tag) == "table-cell" and is_filled:
                self._cells += count * height
                if self._cells > _MOST_CELLS or column + count > LAST_COLUMN or self._row > limits.TABLE_ROWS:
                    raise refusal(self._file, "it has too many cells", "Save the table as CSV", code="too-large")
                for own in range(column, column + count):
                    of_column = self._column_styles[own] if own < len(self._column_styles) else "Default"
                    style = given.get("style-name") or row_style or of_column
                    if cell := self._cell(element, style, Area(self._row, own, self._row + height - 1, own)):
                        yield own, cell
            column += count

    def _cell(self, element: Element, style_name: str, area: Area) -> SheetCell | None:
        given = attributes(element)
        style = self._styles.of_cell(style_name)
        if element.get(_VALUE_TYPE) == "percentage" and style.number_format == "General":
            style = style._replace(number_format="0%")
        self.sheet.conditionals += self._styles.conditionals(style_name, area)
        if comment := element.findall("{*}annotation//{*}p"):
            self.sheet.comments[area.top, area.left] = " ".join("".join(line.itertext()) for line in comment)
        down = int(given.get("number-rows-spanned", "1")) - 1
        across = int(given.get("number-columns-spanned", "1")) - 1
        if down or across:
            self.sheet.merged.append(Area(area.top, area.left, area.top + down, area.left + across))
        content = self._content(element, given, style.font)
        return None if content == "" else SheetCell(content, style, self._is_stale and "formula" in given)

    def _content(self, element: Element, given: dict[str, str], font: Font) -> Content:
        kind = element.get(_VALUE_TYPE)
        lines = element.findall("{*}p")
        runs = [run for line in lines for run in (Run("\n"), *self._runs(line, font))][1:]
        text = "".join(run.text for run in runs)
        # Some programs store an error as the number 0, and show what it is only in its text.
        if "formula" in given and text.startswith(("#", "Err:")) and text.strip("#"):
            return text
        if "formula" in given and not lines and float(given.get("value") or 0) == 0 and kind != "string":
            return UNCALCULATED
        if kind in ("float", "percentage", "currency"):
            return float(given["value"])
        if kind == "date":
            return datetime.fromisoformat(given["date-value"])
        if kind == "boolean":
            return given["boolean-value"] == "true"
        if any(run.font not in (None, font) for run in runs):
            return tuple(runs)
        return text or given.get("string-value", "")

    def _runs(self, element: Element, font: Font) -> Iterator[Run]:
        yield Run(element.text or "", font)
        for child in element:
            tag = local(child.tag)
            if tag in _WHITE_SPACE:
                yield Run(_WHITE_SPACE[tag] * min(int(attributes(child).get("c", "1")), 1000), font)
            elif tag != "annotation":
                yield from self._runs(child, self._styles.of_text(attributes(child).get("style-name", ""), font))
            yield Run(child.tail or "", font)

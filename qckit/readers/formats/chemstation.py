"""A ChemStation area percent report (Report.TXT): its signals' peak tables as one, checked against their totals.

Sample Name: 24A017
Signal 1: DAD1 A, Sig=280,8 Ref=off

Peak RetTime Type  Width     Area      Height     Area
  #   [min]        [min]   [mAU*s]     [mAU]        %
----|-------|----|-------|----------|----------|--------|
   1   1.442 BV    0.4671  831.18597   22.49623 100.0000
Totals :                   831.18597   22.49623
*** End of Report ***
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from qckit.model.errors import Unreadable, refusal
from qckit.readers.formats import Format
from qckit.readers.source import Source
from qckit.readers.tables.numbers import detect_style
from qckit.readers.tables.table import Table
from qckit.readers.tables.text import decode, rough_text

_AGAIN = "Export the report again"
Row = dict[str, str]


def _recognises(_: Source, head: bytes) -> bool:
    text = rough_text(head)
    return text.lstrip().startswith("Data File ") and "Sample Name:" in text


def _read(source: Source) -> Table:
    text, encoding = decode(source.read(), source.name)
    if "*** End of Report ***" not in text:
        raise refusal(
            source.name, "the ChemStation report is cut short: it has no closing line", _AGAIN, code="damaged-file"
        )
    rows: dict[int, Row] = {}
    lines, named = text.split("\n"), {"Sample Name": "", "Signal": ""}
    for index, line in enumerate(lines):
        if found := re.match(r"(Sample Name|Signal)(?: \d+)?:(.*)", line):
            named[found[1]] = found[2].strip()
        elif index > 1 and re.fullmatch(r"(?:-+\|)+-*", line.rstrip()) and lines[index - 2].startswith("Peak"):
            try:
                rows |= {number: named | row for number, row in _peaks(lines, index)}
            except Unreadable as error:
                raise refusal(
                    source.name, error.cause, _AGAIN, f"the table at line {index - 1}", code="damaged-file"
                ) from None
    if not rows:
        raise refusal(
            source.name, "the ChemStation report has no peak table", "Export an area percent report", code="no-rows"
        )
    headers = list(dict.fromkeys(header for row in rows.values() for header in row))
    table = Table.of(source.name, headers, [[row.get(header, "") for header in headers] for row in rows.values()], rows)
    table.assumed.extend(["the layout of a ChemStation report", f"encoding {encoding}"])
    return table


def _peaks(lines: list[str], ruler: int) -> Iterator[tuple[int, Row]]:
    edges = [0, *(bar.end() for bar in re.finditer(r"\|", lines[ruler]))]
    edges += [len(lines[ruler]) + 200] if lines[ruler].rstrip().endswith("-") else []

    def cells(line: str) -> list[str]:
        return [line[start:end].strip() for start, end in pairwise(edges)]

    headers = [
        " ".join(pair).strip(" #") for pair in zip(cells(lines[ruler - 2]), cells(lines[ruler - 1]), strict=True)
    ]
    if "Peak" not in headers:
        raise Unreadable("its headers do not stand over its columns", _AGAIN, code="damaged-file")
    rows: list[Row] = []
    for number, line in enumerate(lines[ruler + 1 :], ruler + 2):
        row = dict(zip(headers, cells(line), strict=True))
        if line.startswith("Totals"):
            return _check_totals(rows, row)
        if row["Peak"] == str(len(rows) + 1):
            rows.append(row)
            yield number, row
        elif line.strip():
            break
    raise Unreadable(f"peak {len(rows) + 1} or the totals row is missing", _AGAIN, code="damaged-file")


def _check_totals(rows: list[Row], totals: Row) -> None:
    for header in [header for header in totals if header.startswith("Area [") and totals[header]]:
        cells = [row[header] for row in rows if row[header].strip("- ")]
        style = detect_style([*cells, totals[header]], None, point_is_usual=True)
        total, summed = style.parse_float(totals[header]), sum(map(style.parse_float, cells))
        if abs(total - summed) > 1e-4 * abs(total):
            raise Unreadable(
                f"the areas sum to {summed:g}, but the report's total is {total:g}", _AGAIN, code="damaged-file"
            )


FORMAT = Format("a ChemStation report", _recognises, _read)

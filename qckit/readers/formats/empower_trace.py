"""An Empower ASCII export (.arw) of one channel: the names of some fields, their values, then minutes and signal.

"SampleName"<tab>"Channel"
"25B001"<tab>"ACQUITY FLR ChA"
0<tab>0
0.008333333<tab>0.1827927

The fields may also stand one to a line. An export without any fields is read as two columns of numbers.
"""

import re

from qckit.model.errors import refusal
from qckit.model.spectrum import Spectrum
from qckit.readers.formats import Format, two_columns
from qckit.readers.source import Source
from qckit.readers.spectra.number_pairs import Row, numbered_lines, parse_pairs, rows_of, separator_of
from qckit.readers.tables.numbers import is_numeral
from qckit.readers.tables.text import rough_text

_USUAL_FIELD = re.compile(
    r"Sample ?(?:Name|Type|Set Name)|Channel(?: \w+)?|Vial|Injection(?: \w+)?|Date Acquired|System Name|.* Method .*"
)
_FIELDS_THEN_POINTS = re.compile(r'\A"SampleName"\t.*\n".*\n(?:[-0-9.,eE]+\t[-0-9.,eE]+\n){3}')
_MOST_FIELD_LINES = 100


def _recognises(source: Source, head: bytes) -> bool:
    is_marked = source.suffix == ".arw" or bool(_FIELDS_THEN_POINTS.match(rough_text(head)))
    return is_marked and not two_columns.FORMAT.recognises(source, head)


def _read(source: Source) -> list[Spectrum]:
    lines = numbered_lines(source)
    separator = separator_of(lines[-1][1]) if lines else None
    rows = rows_of(lines, separator)
    count = _count_field_rows(source, lines, rows)
    details = _fields([line.split(separator) for _, line in lines[:count]])
    time_min, signal = parse_pairs(rows[count:], source.name)
    return [Spectrum(details.get("SampleName") or source.stem, time_min, signal, "min", "", details)]


def _count_field_rows(source: Source, lines: list[tuple[int, str]], rows: list[Row]) -> int:
    """Return how many rows stand above the first point. Empower puts a field's value in quotes, even a number."""
    quotes_points = bool(lines) and '"' in lines[-1][1]
    for count, (number, cells) in enumerate(rows[:_MOST_FIELD_LINES]):
        if cells[0] == "Wavelength" and len(cells) > 2:
            cause = "it has a whole spectrum for each time, not one channel"
            raise refusal(source.name, cause, "Export one channel", f"line {number}", code="unsupported-format")
        if all(map(is_numeral, cells)) and (quotes_points or '"' not in lines[count][1]):
            return count
    raise refusal(source.name, "it has no times and signals", "Export the trace again, as ASCII", code="no-rows")


def _fields(lines: list[list[str]]) -> dict[str, str]:
    rows = [[cell.strip().strip('"') for cell in line] for line in lines]
    one_to_a_line = len(rows) != 2 or (len(rows[0]) == 2 and bool(_USUAL_FIELD.fullmatch(rows[1][0])))
    if one_to_a_line:
        return {row[0]: row[1] for row in rows if len(row) > 1}
    return dict(zip(*rows, strict=False))


FORMAT = Format("an Empower trace", _recognises, _read)

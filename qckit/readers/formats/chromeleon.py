"""A Chromeleon text export of one trace.

Chromatogram Data Information:
Data Points<tab>2
Chromatogram Data:
Time (min)<tab>Step (s)<tab>Value (EU)
0,000000<tab>n.a.<tab>-0,089600
0,016667<tab>1<tab>-0,038750
"""

import re

import numpy as np

from qckit.model.errors import Unreadable, refusal
from qckit.model.spectrum import Spectrum
from qckit.readers.formats import Format
from qckit.readers.source import Source
from qckit.readers.tables.numbers import detect_style
from qckit.readers.tables.text import decode, rough_text

_START = re.compile(r"^(?:Chromatogram|Raw) Data:\s*\n", re.MULTILINE)
_AGAIN = "Export the trace again"


def _recognises(_: Source, head: bytes) -> bool:
    return bool(re.search(r"^(?:Chromatogram Data Information|Injection Information):", rough_text(head), re.MULTILINE))


def _read(source: Source) -> list[Spectrum]:
    text, _ = decode(source.read(), source.name)
    parts = _START.split(text)
    if len(parts) != 2:
        raise refusal(
            source.name, 'it does not have exactly one "Chromatogram Data:" block', _AGAIN, code="damaged-file"
        )
    details = {key: value.strip() for key, value in re.findall(r"^([^\t\n]+)\t([^\n]*)", parts[0], re.MULTILINE)}
    header, *rows = [line.rstrip().split("\t") for line in parts[1].rstrip().split("\n")]
    first_line = text.count("\n", 0, len(text) - len(parts[1])) + 2
    declared = re.sub(r"\D", "", details.get("Data Points", ""))
    if not rows or declared != str(len(rows)):
        raise refusal(
            source.name, f"it declares {declared or 'no'} points but has {len(rows)}", _AGAIN, code="damaged-file"
        )
    style = detect_style((cell for row in rows for cell in row), None, point_is_usual=False)
    points = []
    for line, row in enumerate(rows, first_line):
        try:
            if len(row) != len(header) or len(row) < 2:
                raise Unreadable("the row does not fit the headers", _AGAIN, code="damaged-file")
            points.append((style.parse_float(row[0].strip()), style.parse_float(row[-1].strip())))
        except Unreadable as error:
            raise refusal(source.name, error.cause, _AGAIN, f"line {line}", code="damaged-file") from None
    x_unit, y_unit = ("".join(re.findall(r"\((.*)\)", name)) for name in (header[0], header[-1]))
    x, y = np.array(points).T
    return [Spectrum(details.get("Injection") or source.stem, x, y, x_unit, y_unit, details)]


FORMAT = Format("a Chromeleon trace", _recognises, _read)

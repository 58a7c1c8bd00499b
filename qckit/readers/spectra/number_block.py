"""The long part of a table of spectra, read at numpy's speed where it holds nothing but plain numbers."""

import numpy as np

from qckit.model.spectrum import Floats
from qckit.readers import limits

LARGEST_PLAIN_NUMBER = 1e100

_DELIMITERS = ("\t", ";", ",", "|", " ", None)
_OF_ANY_NUMBER = "0123456789+-eE \n"


def plain_rows(text: str, delimiter: str | None, mark: str, width: int) -> Floats | None:
    """Return a row of `width` numbers for each line. Without a delimiter, spaces part the cells.

    Anything else in the text gives None, even an empty line among the rows. The caller then reads it cell by cell,
    which can say what is wrong and where.
    """
    if delimiter not in _DELIMITERS or delimiter == mark or not text.isascii():
        return None
    expected = _OF_ANY_NUMBER + mark + (delimiter or "")
    if text.encode().translate(None, expected.encode()):
        return None
    lines = text.replace(mark, ".").rstrip().split("\n")
    if len(lines) * width > limits.TABLE_CELLS or max(map(len, lines)) > limits.CELL_CHARACTERS:
        return None
    lines = [line.rstrip(f" {delimiter or ''}") for line in lines]
    if not all(lines):
        return None
    try:
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    is_plain = values.shape == (len(lines), width) and np.abs(values).max() < LARGEST_PLAIN_NUMBER
    return values if is_plain else None

"""The numbers of a data table, in the plain (AFFN, PAC) and the compressed forms (SQZ, DIF, DUP)."""

import math
import re
from array import array
from dataclasses import dataclass

import numpy as np

from qckit.model.spectrum import Floats
from qckit.readers.spectra.jcamp.records import NUMBER, Damage, Record

_LEADING_DIGIT = {
    letter: f"{sign}{digit}"
    for letters, sign, start in (
        ("@ABCDEFGHI", "", 0),
        ("abcdefghi", "-", 1),
        ("%JKLMNOPQR", "", 0),
        ("jklmnopqr", "-", 1),
        ("STUVWXYZs", "", 1),
    )
    for digit, letter in enumerate(letters, start)
}
_DIFFERENCES, _REPEATS = frozenset("%JKLMNOPQRjklmnopqr"), frozenset("STUVWXYZs")
_SEPARATORS = re.compile(r"[\s,;]+")
_MISSING = "?"
_PLAIN_NUMBER = re.compile(rf"{NUMBER}|\?")
# Among compressed numbers E and e are the digits 5 and -5, so an exponent is known there only by its sign.
_TOKEN = re.compile(
    r"((?:[+-]|(?<![0-9.]))(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-][0-9]+)?"
    r"|[@%A-Ra-r][0-9]*(?:\.[0-9]*)?|[S-Zs][0-9]*|\?)|([^\s,;])"
)


@dataclass(frozen=True)
class LineStart:
    """The abscissa that a line gives for its first ordinate."""

    line: int
    point: int
    x: str


def read_ordinates(table: Record, points: int) -> tuple[Floats, list[LineStart]]:
    """An (X++(Y..Y)) table as written, before its factors. It must hold `points` values and pass its Y checks.

    A point that is marked as invalid, with "?", is NaN.
    """
    lines = [(number, text) for number, text in enumerate(table.body, table.line + 1) if text]
    plain = all(len(cells := _SEPARATORS.split(text)) > 1 and _all_plain(cells) for _, text in lines)
    values, starts, check_is_due = array("d"), [], False
    for number, text in lines:
        x, *tokens = _SEPARATORS.split(text) if plain else _tokens(text, number)
        if not tokens or x[0] in _LEADING_DIGIT or x == _MISSING:
            raise Damage("the line is not an abscissa followed by ordinates", number)
        own, ends_in_difference = _expand(tokens, points - len(values) + check_is_due, number)
        starts.append(LineStart(number, len(values) - check_is_due, x))
        if check_is_due:
            # One old writer closes a table that is already whole with a zero in place of the check value.
            closing = own == [0] and len(values) == points and number == lines[-1][0]
            if not closing and abs(own[0] - values[-1]) > 1e-6:
                cause = f"the Y check fails: the line starts at {own[0]:.12g} and the last ended at {values[-1]:.12g}"
                raise Damage(cause, number)
            del own[0]
        values.extend(own)
        check_is_due = ends_in_difference
    _check_count(len(values), points, table)
    return np.array(values), starts


def read_pairs(table: Record, points: int) -> tuple[Floats, Floats]:
    """An (XY..XY) table as written."""
    values = array("d")
    for number, text in enumerate(table.body, table.line + 1):
        cells = [cell for cell in _SEPARATORS.split(text) if cell]
        if len(cells) % 2 or not _all_plain(cells) or _MISSING in cells[::2]:
            raise Damage("the line is not made of pairs of numbers", number)
        values.extend(math.nan if cell == _MISSING else float(cell) for cell in cells)
    _check_count(len(values) // 2, points, table)
    return np.array(values[0::2]), np.array(values[1::2])


def _all_plain(cells: list[str]) -> bool:
    return all(map(_PLAIN_NUMBER.fullmatch, cells))


def _check_count(found: int, points: int, table: Record) -> None:
    if found != points:
        raise Damage(f"the table has {found:,} points and the file declares {points:,}", table.line)


def _tokens(text: str, line: int) -> list[str]:
    tokens = []
    for token, stray in _TOKEN.findall(text):
        if stray:
            raise Damage(f"{stray!r} is no part of a number here", line)
        tokens.append(token)
    return tokens or ["@"]


def _expand(tokens: list[str], room: int, line: int) -> tuple[list[float], bool]:
    """The values of one line, and whether the last was a difference."""
    values: list[float] = []
    step: float | None = None
    may_repeat = False
    for token in tokens:
        letter = token[0]
        if letter in _LEADING_DIGIT:
            number = float(_LEADING_DIGIT[letter] + token[1:])
        elif letter == _MISSING:
            number = math.nan
        else:
            number = float(token)
        if letter in _REPEATS:
            if not may_repeat:
                raise Damage("a repeat count follows no value", line)
            if len(values) + number - 1 > room:
                raise Damage("the table has more points than the file declares", line)
            last = values[-1]
            values.extend(last + times * (step or 0) for times in range(1, int(number)))
        elif letter in _DIFFERENCES:
            if not values:
                raise Damage("the line starts with a difference, not a value", line)
            step = number
            values.append(values[-1] + number)
        else:
            step = None
            values.append(number)
        may_repeat = letter not in _REPEATS
    if len(values) > room:
        raise Damage("the table has more points than the file declares", line)
    return values, step is not None

"""One column's cells to their types. Each distinct cell is parsed once."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qckit.intake.schema import Column
from qckit.model.decimals import shortest
from qckit.model.errors import Unreadable
from qckit.model.measurement import time_point
from qckit.model.names import folded
from qckit.model.wording import quoted
from qckit.readers.tables.dates import date_in_format, iso_dates
from qckit.readers.tables.numbers import Cell, NumberStyle, is_numeral
from qckit.readers.tables.table import Objects
from qckit.readers.tables.values import Value, is_absent, parse_value, refuse_spreadsheet_error

_BARE_NUMBER = re.compile(r"[0-9]{1,40}(?:[.,][0-9]{1,40})?")


def objects(items: Any, count: int = -1) -> Objects:
    """A flat array even of tuples, which np.array would spread over a second axis."""
    return np.fromiter(items, dtype=object, count=count)


def repeated(item: Any, count: int) -> Objects:
    items = np.empty(count, dtype=object)
    if item is not None:
        items.fill(item)
    return items


def is_empty(column: pd.Series) -> bool:
    """Whether a column of the frame holds nothing but None, as one does that the file lacks."""
    cells = column.to_numpy()
    return not len(cells) or (cells[0] is None and cells.tolist().count(None) == len(cells))


def distinct_objects(items: Objects) -> tuple[NDArray[np.intp], Objects]:
    """As `pd.factorize`, but by identity. Equal cells share one parsed value, and 1.0 stays apart from 1.00."""
    codes, identities = pd.factorize(np.fromiter(map(id, items.tolist()), np.intp, len(items)))
    positions = np.empty(len(identities), dtype=np.intp)
    positions[codes] = np.arange(len(items))
    return codes, items[positions]


def parse_column(
    column: Column, cells: Objects, style: NumberStyle, date_format: str | None
) -> tuple[Objects, dict[int, Unreadable]]:
    """The parsed cells, with None for those that cannot be read, and why not by position."""
    if column.kind == "float" and (numbers := style.plain_floats(cells.tolist())) is not None:
        return objects(numbers), {}
    codes, distinct = pd.factorize(cells)
    parse = _parser(column, distinct, style, date_format)
    parsed = np.empty(len(distinct), dtype=object)
    errors = {}
    for code, cell in enumerate(distinct):
        try:
            parsed[code] = parse(cell)
        except Unreadable as error:
            errors[code] = error
    failed = np.flatnonzero(np.isin(codes, list(errors))) if errors else ()
    return parsed[codes], {int(position): errors[codes[position]] for position in failed}


def _parser(column: Column, distinct: Objects, style: NumberStyle, date_format: str | None) -> Callable[[Any], Any]:
    match column.kind:
        case "value":
            return partial(_value, style)
        case "decimal":
            return partial(_number, style.parse)
        case "float":
            return partial(_number, style.parse_float)
        case "integer":
            return partial(_number, partial(_integer, style))
        case "time":
            return partial(_time, style)
        case "date" if date_format:
            return lambda cell: None if is_absent(cell) else date_in_format(cell, date_format)
        case "date":
            known = iso_dates(distinct)
            return lambda cell: None if is_absent(cell) else known.get(cell) or _text(column, cell)
    return partial(_text, column)


def _value(style: NumberStyle, cell: Cell) -> Value:
    # Most cells are a bare number, and need not be searched for signs, units and words.
    if isinstance(cell, str) and _BARE_NUMBER.fullmatch(cell):
        number = style.parse(cell)
        return Value(cell, number, number)
    return parse_value(cell, style)


def _text(column: Column, cell: str) -> Any:
    if not cell:
        return None
    refuse_spreadsheet_error(cell)
    if column.name == "unit":
        return _unit(cell)
    if column.choices:
        return column.choices.get(folded(cell), cell)
    return column.parse(cell) if column.parse else cell


def _unit(cell: str) -> str | None:
    if re.fullmatch(r"\d+", cell) and cell != "1":
        raise Unreadable(
            f"{quoted(cell)} is not a unit", "If a decimal comma split the result, put it in quotes", code="bad-unit"
        )
    return None if is_absent(cell) else cell


def _number(parse: Callable[[Cell], Any], cell: Cell) -> Any:
    try:
        return parse(cell)
    except Unreadable:
        if is_absent(cell):
            return None
        refuse_spreadsheet_error(cell)
        raise


def _integer(style: NumberStyle, cell: Cell) -> int:
    number = style.parse(cell)
    if number != int(number):
        raise Unreadable(f"{quoted(cell)} is not a whole number", "Correct the cell", code="not-a-number")
    return int(number)


def _time(style: NumberStyle, cell: Cell) -> str | None:
    if not isinstance(cell, str) and cell.unit:
        return str(cell)
    if not isinstance(cell, str) or is_numeral(cell):
        return shortest(style.parse(cell))
    refuse_spreadsheet_error(cell)
    return None if is_absent(cell) else time_point(cell)

"""The pandera schema of a table, and its failures in plain words."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from qckit.intake.cells import is_empty
from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import Unreadable
from qckit.model.wording import listed, quoted

Check = Callable[[pd.Series], pd.Series]
"""Given the cells of a column that are not blank, it says which of them are sound."""


def violations(frame: pd.DataFrame, schema: TableSchema) -> Iterator[tuple[int, str, Unreadable]]:
    """Position, column and fault of each cell that breaks the schema.

    The cells are parsed already: given text, pandera lets one `<LOQ` hide every other fault of its column.
    """
    unsound = {column.name: column for column in schema.columns if not _is_sound(column, frame[column.name])}
    if not unsound:
        return
    # Loading it takes longer than all the rest of an ordinary run, so only a table with a fault waits for it.
    import pandera.pandas as pa

    columns = {}
    for name, column in unsound.items():
        checks = [pa.Check(check, error=key) for key, check in _checks(column).items()]
        columns[name] = pa.Column(None, checks, nullable=_may_be_blank(column))
    try:
        pa.DataFrameSchema(columns, name=schema.name).validate(frame, lazy=True, inplace=True)
    except pa.errors.SchemaErrors as errors:
        cases = errors.failure_cases
        if cases["index"].isna().any():
            raise
        for position, name, check in zip(cases["index"], cases["column"], cases["check"], strict=True):
            yield int(position), name, _fault(unsound[name], check, frame[name].iat[position])


def _is_sound(column: Column, cells: pd.Series) -> bool:
    checks = _checks(column).values()
    if _may_be_blank(column) and (not checks or is_empty(cells)):
        return True
    if cells.hasnans and not _may_be_blank(column):
        return False
    return all(check(cells.dropna()).all() for check in checks)


def _may_be_blank(column: Column) -> bool:
    return column.blank or not column.required


def _checks(column: Column) -> dict[str, Check]:
    checks: dict[str, Check] = {}
    if column.minimum is not None:
        checks["minimum"] = lambda cells: _lowest(column, cells) >= column.minimum
    if choices := column.choices:
        checks["choices"] = lambda cells: cells.isin(set(choices.values()))
    return checks


def _lowest(column: Column, cells: pd.Series) -> pd.Series:
    if column.kind != "value":
        return cells
    return cells.map(lambda value: next((end for end in (value.low, value.high) if end is not None), column.minimum))


def _fault(column: Column, check: str, cell: Any) -> Unreadable:
    shown = quoted(getattr(cell, "entered", cell))
    if check == "minimum":
        return Unreadable(
            f"{shown} is below {column.minimum}", f"The {column.name} cannot be; correct the cell", code="bad-value"
        )
    if check == "choices" and column.choices:
        known = listed(map(quoted, dict.fromkeys(column.choices.values())))
        return Unreadable(f"{shown} is not a known {column.name}", f"The choices are {known}", code="bad-value")
    return Unreadable(f"the {column.name} is blank", "Fill it in, or take the row out", code="blank-cell")

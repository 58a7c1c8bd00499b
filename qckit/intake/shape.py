"""One file's table to a long frame of typed columns under our own names."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from qckit.intake.across import one_row_per_result
from qckit.intake.cells import objects, parse_column, repeated
from qckit.intake.components import with_joined_names
from qckit.intake.decimal_mark import settle_style
from qckit.intake.distinct import distinct
from qckit.intake.headers import Layout, find_layout, wanted_headers, wide_names
from qckit.intake.marked_cells import check_marks, hidden_replicates, stale_filters
from qckit.intake.neighbours import check_unused_columns
from qckit.intake.rows import drop_repeated_headers, drop_summaries, refuse_second_table, rows_kept
from qckit.intake.schema import NUMERIC_KINDS, Column, TableSchema
from qckit.intake.scope import Scope, StudyFacts
from qckit.intake.signs import join_signs, qualifier_columns
from qckit.intake.times import doubtful_units, stated_units, unit_columns
from qckit.intake.units import convert_decimals, settle_units
from qckit.intake.validate import violations
from qckit.model.errors import Problem, Refusal, Unreadable, refusal, refuse_if_any
from qckit.model.notes import Notes
from qckit.model.study import AnalysisStep
from qckit.model.wording import listed, quoted
from qckit.readers.tables.blocks import come_from_blocks, several_blocks
from qckit.readers.tables.dates import is_iso_date
from qckit.readers.tables.header_names import split_loose_unit, split_unit
from qckit.readers.tables.numbers import NumberStyle
from qckit.readers.tables.table import Flags, Objects, Table

_ROUNDED_LOT = re.compile(r"\d[.,]\d+E\+\d\d")


class LeftOut(NamedTuple):
    """Rows that `where` has left out. Without a lot, a sample sheet gives it by the run or the file."""

    file: str
    lot: str | None
    run: str | None
    rows: int


@dataclass
class Shaped:
    frame: pd.DataFrame
    """Every column of the schema, and `source_file`, `source_row` and `source_header` (that of the row's value)."""
    problems: list[Problem]
    """One for each bad cell. Their rows are not in the frame."""
    time_units: Objects
    """For each row of the frame, the units that the table states for its time point."""
    stated_time_units: set[str | None]
    """All of those. It holds None for time points without a unit, and is empty for a table without time points."""
    left_out: list[LeftOut]


def shape(
    table: Table, schema: TableSchema, step: AnalysisStep, notes: Notes, study: StudyFacts | None = None
) -> Shaped:
    """Raises a Refusal where the columns cannot be told; bad cells are returned as problems."""
    problems: Sequence[Problem]
    try:
        shaped = _shape(table, schema, step, notes, study or StudyFacts())
        problems = shaped.problems
    except Refusal as error:
        if not come_from_blocks(problems := error.problems, table.blocks, table.header_row):
            raise
    if come_from_blocks(problems, table.blocks, table.header_row):
        raise several_blocks(table.blocks, table.file)
    return shaped


def _checked_rows(
    whole: Table, kept: Flags, schema: TableSchema, layout: Layout, step: AnalysisStep, study: StudyFacts, notes: Notes
) -> Scope:
    """Return the rows that count, with names and qualifiers joined, once all that bears on their results is checked."""
    table = drop_summaries(whole if kept.all() else whole.keep_rows(kept), schema, layout, notes)
    scope = Scope(table, schema, layout, step, study)
    qualifiers = qualifier_columns(scope, [index for index in range(len(table.headers)) if index not in layout.named])
    problems = [*stale_filters(whole, step.where), *check_marks(scope, notes)]
    refuse_if_any(problems + check_unused_columns(scope, whole, qualifiers, notes))
    return replace(scope, table=join_signs(with_joined_names(scope), qualifiers, notes))


def _shape(table: Table, schema: TableSchema, step: AnalysisStep, notes: Notes, study: StudyFacts) -> Shaped:
    if table.broken_off:
        cause = "the file ends in the middle of this row"
        remedy = "Export it again, or complete the row"
        raise refusal(table.file, cause, remedy, f"row {table.row_numbers[-1]}", code="damaged-file")
    whole = drop_repeated_headers(table, notes)
    if step.across:
        whole, step = one_row_per_result(whole, schema, step, notes)
    layout = find_layout(whole, schema, step)
    refuse_second_table(whole, layout, wanted_headers(schema, step))
    kept = rows_kept(whole, step.where, notes, layout.found)
    left_out = _left_out(whole, kept, layout, step)
    scope = _checked_rows(whole, kept, schema, layout, step, study, notes)
    table = scope.table
    style = settle_style(table, whole, scope.numbers, step.read.decimal, notes)
    named = [*study.ruled, *(split_unit(header)[0] for header in step.wide)]
    cells, headers = _long_cells(table, schema, layout, wide_names([table.headers[n] for n in layout.wide], named))
    if step.across and schema.wide and schema.wide[0] in cells:
        cells[schema.wide[0]], headers = _names_and_units(cells[schema.wide[0]], headers, named)
    count = len(headers)
    parsed: dict[str, Objects] = {}
    faults: dict[tuple[int, str], Unreadable] = {}
    for column in schema.columns:
        if column.name in cells:
            parsed[column.name], errors = parse_column(column, cells[column.name], style, step.read.date_format)
            faults |= {(position, column.name): error for position, error in errors.items()}
        else:
            parsed[column.name] = repeated(_constant(column, step, table.file), count)
    if "unit" in parsed and schema.wide:
        faults |= settle_units(parsed, cells, headers, schema.wide, step)
    found_headers = {name: table.headers[index] for name, index in layout.found.items()}
    faults |= convert_decimals(parsed, cells, found_headers, schema)
    frame = _frame(parsed, schema)
    for position, name, fault in violations(frame, schema):
        faults.setdefault((position, name), fault)
    frame["source_file"] = _as_series(repeated(table.file, count))
    frame["source_row"] = table.row_numbers.repeat(len(layout.wide) or 1)
    frame["source_header"] = _as_series(headers)
    _note_assumptions(table, layout, style, frame, step, notes)
    time_units = repeated(frozenset(), count)
    all_time_units: set[str | None] = set()
    if "time" in layout.found:
        stated = stated_units(table, layout.found["time"])
        per_row = len(layout.wide) or 1
        all_time_units = _note_time_units(table.file, set(stated), notes)
        time_units = stated.repeat(per_row)
        for row, fault in doubtful_units(table, layout.found["time"], stated):
            faults.setdefault((row * per_row, "time"), fault)
    problems = [*_problems(faults, frame, found_headers), *hidden_replicates(frame, scope)]
    if bad := list({position for position, _ in faults}):
        frame = frame.drop(index=bad)
        time_units = np.delete(time_units, bad)
    return Shaped(frame, problems, time_units, all_time_units, left_out)


def _left_out(table: Table, kept: Flags, layout: Layout, step: AnalysisStep) -> list[LeftOut]:
    def names(column: str) -> list[str | None]:
        if column in layout.found:
            return list(table.text[~kept, layout.found[column]])
        return [step.set.get(column)] * int((~kept).sum())

    counts = Counter(zip(names("lot"), names("run"), strict=True))
    return [LeftOut(table.file, lot, run, rows) for (lot, run), rows in counts.items()]


def _column(schema: TableSchema, name: str) -> Column:
    return schema.columns[schema.names.index(name)]


def _long_cells(
    table: Table, schema: TableSchema, layout: Layout, names: list[str]
) -> tuple[dict[str, Objects], Objects]:
    """The cells of each column that the file has, a wide table's row by row, and the header over each value."""
    cells = {}
    for name, index in layout.found.items():
        source = table.cells if _column(schema, name).kind in NUMERIC_KINDS else table.text
        cells[name] = source[:, index]
        if layout.wide:
            cells[name] = cells[name].repeat(len(layout.wide))
    if not (schema.wide and layout.wide):
        index_of_value = layout.found.get(schema.wide[1]) if schema.wide else None
        return cells, repeated("" if index_of_value is None else table.headers[index_of_value], len(table.text))
    headers = objects(table.headers[index] for index in layout.wide)
    cells[schema.wide[0]] = np.tile(objects(names), len(table.text))
    cells[schema.wide[1]] = table.cells[:, layout.wide].ravel()
    return cells, np.tile(headers, len(table.text))


def _names_and_units(labels: Objects, headers: Objects, named: list[str]) -> tuple[Objects, Objects]:
    """Where tests run down the page, `HMW (%)` is read as it would be in a header."""
    distinct = list(pd.unique(labels))
    names = dict(zip(distinct, wide_names(distinct, named), strict=True))
    pairs = zip(labels, headers, strict=True)
    over = objects(
        label if split_loose_unit(label)[1] or not split_unit(header)[1] else header for label, header in pairs
    )
    return objects(names[label] for label in labels), over


def _constant(column: Column, step: AnalysisStep, file: str) -> object:
    parsed, errors = parse_column(
        column, objects([step.set.get(column.name, "")]), NumberStyle(), step.read.date_format
    )
    if errors:
        raise refusal(file, errors[0].cause, errors[0].remedy, f"set.{column.name}", code="bad-key")
    return parsed[0]


def _frame(parsed: Mapping[str, Objects], schema: TableSchema) -> pd.DataFrame:
    columns = {name: _as_series(cells) for name, cells in parsed.items()}
    columns |= {column.name: columns[column.name].astype(float) for column in schema.columns if column.kind == "float"}
    return pd.DataFrame(columns, copy=False)


def _as_series(cells: Objects) -> pd.Series:
    return pd.Series(cells, dtype=object, copy=False)


def _problems(
    faults: Mapping[tuple[int, str], Unreadable], frame: pd.DataFrame, headers: dict[str, str]
) -> list[Problem]:
    files, rows, over_value = (frame[f"source_{part}"].to_numpy() for part in ("file", "row", "header"))
    return [
        fault.at(
            files[position],
            f"row {rows[position]}, column {quoted(headers.get(name) or over_value[position] or name)}",
        )
        for (position, name), fault in sorted(faults.items(), key=lambda item: item[0])
    ]


def _note_time_units(file: str, stated: set[frozenset[str]], notes: Notes) -> set[str | None]:
    units = {unit for own in stated for unit in own}
    if units - {"months"}:
        notes.caution(f"{file}: its time points are in {listed(sorted(units))}.")
    return {*units} or {None}


def _note_assumptions(
    table: Table, layout: Layout, style: NumberStyle, frame: pd.DataFrame, step: AnalysisStep, notes: Notes
) -> None:
    mark = [f'decimal mark "{style.mark}"'] if style.mark else []
    renamed = [
        f"{name} from {quoted(table.headers[n])}" for name, n in layout.found.items() if table.headers[n] != name
    ]
    notes.note(f"{table.file}: read with {', '.join([*table.assumed, *mark, *renamed])}.")
    for caution in table.cautions:
        notes.caution(f"{table.file}: {caution}.")
    used = {*layout.named, *layout.wide, *(n for header in step.where for n in table.find(header))}
    used.update(unit_columns(table)[:1] if "time" in layout.found else ())
    unused = [
        quoted(header or f"column {n + 1}")
        for n, header in enumerate(table.headers)
        if n not in used and any(table.text[:, n])
    ]
    if unused:
        notes.note(f"{table.file}: {step.id} does not use the columns {listed(unused, 12)}.")
    if "lot" in layout.found and (
        damaged := list(filter(_ROUNDED_LOT.fullmatch, distinct(table, layout.found["lot"])))
    ):
        notes.caution(f"{table.file}: a spreadsheet may have cut digits off the lot {listed(map(quoted, damaged))}.")
    if "date" in layout.found and (open_dates := [d for d in frame["date"].unique() if d and not is_iso_date(d)]):
        notes.note(
            f"{table.file}: dates such as {quoted(open_dates[0])} are kept as typed; read.date_format settles them."
        )

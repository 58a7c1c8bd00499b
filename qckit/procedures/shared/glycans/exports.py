"""Peak tables as chromatography and mass software export them: which column is which, before any cell is read."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from qckit.intake.headers import usual_columns, wanted_headers
from qckit.intake.schema import SAMPLE, Column, TableSchema
from qckit.model.errors import refusal
from qckit.model.study import AnalysisStep
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.inputs import read_each
from qckit.readers.formats import read_any
from qckit.readers.source import Source
from qckit.readers.tables.header_names import find_with_any_unit, header_key
from qckit.readers.tables.table import Table

RETENTION_TIME = Column(
    "retention time", "float", "When the peak eluted", False, spellings=("rt", "ret time", "observed rt")
)

# These count only for want of a usual header, and the earlier wins.
_OTHER_SPELLINGS = {
    "glycan": (
        "component name",
        "component",
        "compound",
        "analyte",
        "name",
        "structure",
        "composition",
        "peak",
        "#glycoform",
    ),
    "abundance": (
        "rel area",
        "% corrected area",
        "corrected area",
        "% amount",
        "relative intensity",
        "response",
        "intensity",
        "amount",
    ),
}
_RELATIVE = re.compile(r"%|percent|rel", re.IGNORECASE)
_TIME = next(column for column in SAMPLE if column.name == "time")
_MAY_BE_RETENTION = re.compile(r"(?:time|zeit)[(\[/,]?(?:min|mins|minutes|s|sec|seconds|[mµun]s)?[)\]]?")
_WHOLE_DALTONS = re.compile(r"[0-9]{3,}(?=[.,])")


def read_exports(context: AnalysisContext, schema: TableSchema) -> list[Table]:
    """Return the table of each input file."""
    step = context.intake.step
    widened = [replace(own, spellings=(*own.spellings, *_others(own))) for own in schema.own_columns]
    wanted = wanted_headers(replace(schema, own_columns=tuple(widened)), step)

    def read(source: Source) -> Table:
        content = read_any(source, step.read, wanted)
        if not isinstance(content, Table):
            remedy = f"Give a table of {listed(schema.names, 12)}"
            raise refusal(source.name, "it has spectra, not a table", remedy, code="wrong-kind-of-file")
        return content

    return read_each(context.intake.input_files(), read)


def column_of(table: Table, column: Column, step: AnalysisStep) -> int | None:
    """Return the one column that will be read as this, or None if there is none or more than one."""
    found = _candidates(table, column, step)
    return found[0] if len(found) == 1 else None


def with_their_spellings(schema: TableSchema, tables: Sequence[Table], step: AnalysisStep) -> TableSchema:
    """Return the schema with the headers under which these tables have the glycan and the abundance."""
    columns = []
    for column in schema.own_columns:
        found = [(table, column_of(table, column, step)) for table in tables]
        headers = [table.headers[index] for table, index in found if index is not None]
        if _others(column) and len(headers) == len(tables):
            column = replace(column, spellings=tuple(headers))
        columns.append(column)
    return replace(schema, own_columns=tuple(columns))


def without_retention_time(context: AnalysisContext, table: Table, peak_column: int | None) -> Table:
    """Rename a column `Time` that holds each peak's own time, so that it is not taken for a stability time point."""
    step = context.intake.step
    time_column = column_of(table, _TIME, step)
    if peak_column is None or time_column is None or _are_time_points(table, time_column, peak_column):
        return table
    header = table.headers[time_column]
    if step.columns.get("time"):
        cause = f"the column {quoted(header)} has a time for each peak, so it is no time point of a study"
        raise refusal(table.file, cause, "Take `time` out of `columns`", code="ambiguous-column")
    if not _MAY_BE_RETENTION.fullmatch(header_key(header)):
        return table
    context.notes.note(f"{table.file}: the column {quoted(header)} has each peak's own time, and is no time point.")
    headers = list(table.headers)
    headers[time_column] = RETENTION_TIME.name
    return replace(table, headers=headers)


def _others(column: Column) -> tuple[str, ...]:
    return _OTHER_SPELLINGS.get(column.name, ())


def _candidates(table: Table, column: Column, step: AnalysisStep) -> list[int]:
    if column.name in step.columns:
        header = step.columns[column.name]
        return find_with_any_unit(table.headers, header) if header else []
    taken = {index for header in step.columns.values() if header for index in find_with_any_unit(table.headers, header)}
    free = [index for index in range(len(table.headers)) if index not in taken]
    found = usual_columns(table, column, free)
    for spelling in _others(column):
        found = found or usual_columns(table, replace(column, spellings=(spelling,)), free)
    relative = [index for index in found if _RELATIVE.search(table.headers[index])]
    # Of Area and % Area, the second also shows what peaks are missing from the table.
    if column.name == "abundance" and len(found) == 2 and all("area" in table.headers[n].lower() for n in found):
        return relative or found
    return found


def _are_time_points(table: Table, time_column: int, peak_column: int) -> bool:
    """A time point has a whole profile, with the peaks of the others. A retention time has one peak of its own."""
    peaks_at: dict[str, set[str]] = {}
    pairs = pd.DataFrame(table.text[:, [time_column, peak_column]]).drop_duplicates()
    for time, peak in pairs.itertuples(index=False):
        if time and peak:
            mass = _WHOLE_DALTONS.match(peak)
            peaks_at.setdefault(time, set()).add(mass[0] if mass else peak)
    if len(peaks_at) < 2 or len(set().union(*peaks_at.values())) < 2:
        return True
    fullest = max(peaks_at.values(), key=len)
    return 2 * sum(len(peaks & fullest) >= 2 for peaks in peaks_at.values()) > len(peaks_at)

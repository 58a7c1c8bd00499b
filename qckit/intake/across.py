"""A table with a column per lot or per time point, turned into one with a row per result."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from qckit.intake.cells import objects
from qckit.intake.headers import find_layout, usual_columns
from qckit.intake.products import is_product_header
from qckit.intake.rows import is_statistic_label, is_summary_label
from qckit.intake.schema import SAMPLE, Column, TableSchema
from qckit.intake.status_words import is_status_header
from qckit.model.errors import refusal
from qckit.model.notes import Notes
from qckit.model.study import AnalysisStep
from qckit.model.time_points import elapsed
from qckit.model.wording import listed, quoted
from qckit.readers.tables.header_names import header_key, split_loose_unit, split_unit
from qckit.readers.tables.marks import UNSEEN, Marks
from qckit.readers.tables.numbers import is_numeral
from qckit.readers.tables.table import Objects, Table

_DESCRIBES_THE_TEST = re.compile(
    r"(?:test|analytical)?(?:methode?|procedure)s?|sop|(?:comment|remark|note)s?|status|pass/fail|target|"
    r"no|nr|#|rt|retentiontime|qualifier"
)


def one_row_per_result(
    table: Table, schema: TableSchema, step: AnalysisStep, notes: Notes
) -> tuple[Table, AnalysisStep]:
    """With the step that reads it as a long table."""
    assert schema.wide
    (name, value) = schema.wide
    across = "lot" if step.across == "lot" else "time"
    others = TableSchema(
        "", tuple(c for c in schema.columns if c.name not in (across, value)), per_sample=False, key=None
    )
    own_headers = table.headers
    named_by = next(column for column in others.columns if column.name == name)
    if name not in step.columns | step.set and not usual_columns(table, named_by, range(len(table.headers))):
        table = replace(table, headers=[name, *table.headers[1:]])
    layout = find_layout(table, others, step)
    if name in layout.found:
        _refuse_second_block(table, layout.found[name], own_headers, named_by)
    spread = [n for n in layout.wide if table.headers[n] in step.wide or not _holds_no_results(table.headers[n])]
    summaries = [n for n in layout.wide if n not in spread and is_statistic_label(table.headers[n])]
    if (
        across == "lot"
        and [table.headers[n] for n in summaries] == ["N"]
        and any(len(table.headers[n]) == 1 for n in spread)
    ):
        # Lots that go by letters.
        spread = sorted(spread + summaries)
        summaries = []
    if summaries:
        headers = listed(quoted(table.headers[n]) for n in summaries)
        notes.caution(f"{table.file}: left out as summaries, and not taken for a {across}: {headers}.")
    if not spread:
        raise refusal(
            table.file, f"it has no column that could be a {across}", "Check `wide` and `across`", code="missing-column"
        )
    labels, units = zip(*(_label_and_unit(table.headers[n], across) for n in spread), strict=True)
    if len(set(units)) > 1:
        raise refusal(
            table.file,
            f"the columns of each {across} differ in their unit",
            "Give them one, or a unit column",
            code="unit-clash",
        )
    if units[0] and name in layout.found:
        own = {split_loose_unit(cell)[1] for cell in table.text[:, layout.found[name]]}
        if own - {None, units[0]}:
            raise refusal(
                table.file,
                f"it has {quoted(units[0])} in its headers, and a unit in its rows too",
                "Keep one",
                code="unit-clash",
            )
    if step.across == "time" and (bare := [label for label in labels if is_numeral(label) and label != "0"]):
        raise refusal(
            table.file,
            f"the time point {quoted(bare[0])} has no unit",
            'Give it, like across = "months"',
            code="time-unit",
        )
    kept = [n for n in range(len(table.headers)) if n not in spread]
    added = {
        across: across if step.across == across else f"time ({step.across})",
        value: f"{value} ({units[0]})" if units[0] else value,
    }

    def turned(cells: Objects, headings: Iterable[object] = labels) -> Objects:
        over = np.tile(objects(headings), len(cells))
        return np.column_stack([cells[:, kept].repeat(len(spread), axis=0), over, cells[:, spread].ravel()])

    if hidden := [quoted(table.headers[n]) for n in spread if n in table.hidden_columns]:
        notes.caution(f"{table.file}: the hidden column {listed(hidden)} was read like any other.")
    text = turned(table.text)
    marks = None if table.marks is None else turned(table.marks, [_as_label(table, n) for n in spread])
    long = replace(
        table,
        headers=[*(table.headers[n] for n in kept), *added.values()],
        text=text,
        cells=text if table.cells is table.text else turned(table.cells),
        row_numbers=table.row_numbers.repeat(len(spread)),
        marks=marks,
        header_marks={new: table.header_marks[old] for new, old in enumerate(kept) if old in table.header_marks},
        hidden_columns={new for new, old in enumerate(kept) if old in table.hidden_columns},
    )
    return long, step.model_copy(update={"wide": [], "columns": step.columns | added})


def _as_label(table: Table, column: int) -> Marks:
    """Return the marks of a header that names a lot or time. A table's style may show white headers on a colour."""
    marks = table.header_marks.get(column, ())
    return tuple(mark for mark in marks if mark != UNSEEN and not mark.is_of_format)


def _label_and_unit(header: str, across: str) -> tuple[str, str | None]:
    """The weeks of `3 (weeks)` are the time point's, and not the results'."""
    label, unit = split_unit(header)
    if across == "time" and unit and elapsed(f"{label} {unit}"):
        return f"{label} {unit}", None
    return label, unit


def _holds_no_results(header: str) -> bool:
    bare = split_loose_unit(header)[0]
    if is_status_header(bare) or is_product_header(bare):
        return True
    return is_summary_label(bare) or bool(_DESCRIBES_THE_TEST.fullmatch(header_key(bare)))


def _refuse_second_block(table: Table, index: int, headers: list[str], named_by: Column) -> None:
    """Its results would go to the lots or time points of the first."""
    words = [word for column in SAMPLE if column.name in ("lot", "time") for word in (column.name, *column.spellings)]
    keys = {header_key(word) for word in (named_by.name, *named_by.spellings, *words)} - {"assay"}  # also a test's name
    keys |= {header_key(headers[index])} - {""}
    for number, cell in zip(table.row_numbers, table.text[:, index], strict=True):
        if header_key(cell) in keys:
            cause = "these look like the headers of a second table"
            remedy = "Give two tables a file each"
            raise refusal(table.file, cause, remedy, f"row {number}", code="second-table")

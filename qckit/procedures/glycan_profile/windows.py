"""The table of retention windows: with headers, or as HappyTools' three bare columns."""

from dataclasses import replace
from itertools import pairwise

import pandas as pd

from qckit.intake.schema import Column, TableSchema
from qckit.intake.shape import shape
from qckit.model.errors import Problem, refusal, refuse_if_any
from qckit.model.study import AnalysisStep, ReadOptions
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_profile.settings import GLYCAN, Names
from qckit.readers.tables.numbers import is_numeral
from qckit.readers.tables.table import Table, read_grid
from qckit.science.glycans.fluorescence import Window
from qckit.science.glycans.ladder import Rungs

MOST_WINDOWS = 200
"""Retention windows of one method."""

_TIMES = tuple(
    Column(name, "float", meaning, required=False, spellings=spellings, minimum=0)
    for name, meaning, spellings in (
        ("time_min", "The window's middle; or else give its start and end", ("time", "rt", "retention time")),
        ("half_width_min", "Half the width of the window", ("half width", "window")),
        ("start_min", "Where the window starts", ("start", "start time", "from")),
        ("end_min", "Where the window ends", ("end", "end time", "to", "stop")),
        ("gu", "With a `ladder`, in place of times: the window's middle in glucose units", ("glucose units",)),
        ("half_width_gu", "Half the width of the window, in glucose units", ("gu tolerance", "gu window")),
    )
)
WINDOWS = TableSchema("retention windows", (GLYCAN, *_TIMES), per_sample=False, totals_in=(), key=None)


def read_windows(
    context: AnalysisContext, name: str, names: Names, rungs: Rungs | None
) -> tuple[list[str], list[Window]]:
    """The names and their windows, in order of time."""
    frame = _frame(context, name, replace(WINDOWS, own_columns=(names.column, *_TIMES)))
    if len(frame) > MOST_WINDOWS:
        raise refusal(
            name, f"it has more than {MOST_WINDOWS} windows", "Check that it is the right file", code="too-large"
        )
    if rungs:
        frame = _in_minutes(frame, name, rungs)
    elif frame.gu.notna().any() and frame.time_min.isna().all() and frame.start_min.isna().all():
        remedy = 'Name its chromatogram in settings, like ladder = { file = "dextran.arw", gu = 5, time_min = 12.4 }'
        raise refusal(
            name, "its windows are in glucose units, but there is no dextran ladder", remedy, code="missing-key"
        )
    by_ends = frame.start_min.notna() & frame.end_min.notna()
    frame = frame.assign(
        time_min=frame.time_min.mask(by_ends, (frame.start_min + frame.end_min) / 2),
        half_width_min=frame.half_width_min.mask(by_ends, (frame.end_min - frame.start_min) / 2),
    )
    rows = list(frame.sort_values("time_min", kind="stable").itertuples())
    remedy = "Give its time_min and half_width_min, or its start_min and a later end_min"
    problems = [
        Problem(
            name,
            f"the window of {quoted(row.glycan)} has no width or no time",
            remedy,
            f"row {row.source_row}",
            code="bad-value",
        )
        for row in rows
        if not (row.half_width_min > 0 and row.time_min >= 0)
    ]
    # Windows may overlap at their edges, where the nearer takes the peak.
    problems += [
        Problem(
            name,
            f"the window of {quoted(first.glycan)} or of {quoted(second.glycan)} contains the other's middle",
            f'Narrow them, or make one window named "{first.glycan} or {second.glycan}"',
            f"rows {first.source_row} and {second.source_row}",
            code="bad-value",
        )
        for first, second in pairwise(rows)
        if second.time_min - first.time_min < max(first.half_width_min, second.half_width_min)
    ]
    refuse_if_any(problems)
    return [row.glycan for row in rows], [Window(row.time_min, row.half_width_min) for row in rows]


def _in_minutes(frame: pd.DataFrame, name: str, rungs: Rungs) -> pd.DataFrame:
    """Return the windows with the times that the ladder gives them, in place of any that the table has."""
    ends_gu = [(frame.gu + side * frame.half_width_gu).to_numpy() for side in (-1, 1)]
    start_min, end_min = (rungs.minutes(gu) for gu in ends_gu)
    problems = []
    for row, width_min in zip(frame.itertuples(), end_min - start_min, strict=True):
        if not (row.gu > 0 and row.half_width_gu > 0):
            cause = f"the window of {quoted(row.glycan)} has no glucose units or no width in them"
            remedy = "Give its gu and half_width_gu, or take the ladder out of the settings"
        elif not width_min > 0:
            cause = f"{quoted(row.glycan)} lies outside the ladder's {rungs.gu[0]:g} to {rungs.gu[-1]:g} glucose units"
            remedy = "Check the ladder's chromatogram, and its gu and time_min in the settings"
        else:
            continue
        problems.append(Problem(name, cause, remedy, f"row {row.source_row}", code="bad-value"))
    refuse_if_any(problems)
    return frame.assign(start_min=start_min, end_min=end_min)


def _frame(context: AnalysisContext, name: str, schema: TableSchema) -> pd.DataFrame:
    options = context.intake.step.read
    grid = read_grid(context.intake.files.get(name), ReadOptions(encoding=options.encoding))
    filled = [(number, row) for number, row in zip(grid.row_numbers, grid.rows, strict=True) if any(row)]
    if not filled or any(len(row) != 3 for _, row in filled) or not all(map(is_numeral, filled[0][1][1:])):
        return context.intake.side_table(name, schema)
    table = Table.of(name, schema.names[:3], [row for _, row in filled], [number for number, _ in filled])
    shaped = shape(table, schema, AnalysisStep(id=context.id, procedure="", read=options), context.notes)
    refuse_if_any(shaped.problems)
    return shaped.frame

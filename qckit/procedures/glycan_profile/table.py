"""The input as a table of named peaks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from qckit.intake.schema import UNIT, Column, TableSchema
from qckit.model.errors import Problem
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_profile.chains import of_one_peptide, peak_list_of, refuse_unstated_pairs
from qckit.procedures.glycan_profile.peak_list import PeakList
from qckit.procedures.glycan_profile.settings import GLYCAN, UNNAMED, Names, Settings
from qckit.procedures.glycan_profile.totals import with_total_rows, with_totals_checked
from qckit.procedures.glycan_profile.vendor_rows import (
    TOTAL,
    with_missing_peaks_marked,
    with_totals_marked,
    without_groups,
)
from qckit.procedures.shared.glycans.abundances import ABUNDANCE, Tabled, profiles_of, total_areas
from qckit.procedures.shared.glycans.cells import with_words_read
from qckit.procedures.shared.glycans.exports import (
    column_of,
    read_exports,
    with_their_spellings,
    without_retention_time,
)
from qckit.procedures.shared.glycans.side_columns import areas_beside_percentages, totals_beside_areas
from qckit.readers.tables.table import Table

_CHARGE = Column(
    "charge",
    "text",
    "Where a glycan has a row for each charge; they are summed",
    False,
    spellings=("z", "charge state"),
)
_ADDUCT = Column(
    "adduct", "text", "Where a glycan has a row for each adduct; they are summed", False, spellings=("adducts",)
)
_IONS_CHARGE = re.compile(r"[-+−]?(?:[0-9]{1,2}(?:[.,]0)?)? ?[-+−]?")
SCHEMA = TableSchema(
    "glycan profile",
    (replace(GLYCAN, blank=True), ABUNDANCE, UNIT, _CHARGE, _ADDUCT),
    key=("glycan", "charge", "adduct"),
    wide=("glycan", "abundance"),
    totals_in=("lot", "glycan"),
)


def read_peak_lists(context: AnalysisContext, settings: Settings, names: Names) -> list[PeakList]:
    """Return the peaks of each sample. Faults go to the intake's problems."""
    frame = of_one_peptide(context, _frame(context, settings, names), settings, names)
    refuse_unstated_pairs(frame, settings, names)
    frame = with_totals_checked(context, frame, names)
    samples = profiles_of(context, settings, frame, lambda row: names.peak(row.glycan))
    context.intake.problems += _run_problems(samples, bool(context.intake.step.repeats))
    return [peak_list_of(own, names, area) for own, area in zip(samples, total_areas(samples), strict=True)]


def _frame(context: AnalysisContext, settings: Settings, names: Names) -> pd.DataFrame:
    step = context.intake.step
    tables = [_prepared(context, settings, table) for table in read_exports(context, SCHEMA)]

    def checked(name: str) -> str:
        if name != TOTAL:
            names.check(name)
        return name

    def may_repeat(name: str | None) -> bool:
        return not name or (name != TOTAL and names.may_repeat(name))

    columns = [replace(GLYCAN, blank=True, parse=checked), ABUNDANCE, UNIT, _CHARGE, _ADDUCT]
    # Charge is also German for lot.
    if "charge" not in step.columns and not all(_has_charges_of_ions(context, table) for table in tables):
        columns.remove(_CHARGE)
    key = tuple(column.name for column in columns if column.name in (SCHEMA.key or ()))
    schema = replace(SCHEMA, own_columns=tuple(columns), key=key, may_repeat=may_repeat)
    frame = context.intake.joined(tables, with_their_spellings(schema, tables, step), partial=True)
    glycans = pd.Series([name or UNNAMED for name in frame["glycan"]], frame.index, object)
    areas = areas_beside_percentages(frame, tables if settings.gates else (), step).where(glycans != TOTAL, None)
    frame = frame.assign(glycan=glycans, charge=frame.get("charge"), area=areas)
    frame = with_total_rows(frame, totals_beside_areas(frame, tables, step))
    return with_words_read(frame, step.read.decimal)


def _prepared(context: AnalysisContext, settings: Settings, table: Table) -> Table:
    step = context.intake.step
    name_column = None
    if step.across or not step.wide:
        name_column = column_of(table, GLYCAN, step)
    if step.across and name_column is None:
        name_column = 0
    table = without_retention_time(context, table, name_column)
    table = with_totals_marked(context, without_groups(context, table), name_column)
    if settings.bound_peaks_not_found:
        table = with_missing_peaks_marked(context, table, column_of(table, ABUNDANCE, step))
    return table


def _has_charges_of_ions(context: AnalysisContext, table: Table) -> bool:
    column = column_of(table, _CHARGE, context.intake.step)
    return column is None or all(_IONS_CHARGE.fullmatch(cell) for cell in set(table.text[:, column]))


def _run_problems(samples: Sequence[Tabled], numbered: bool) -> list[Problem]:
    problems = []
    first_runs: dict[tuple[str | None, ...], set[tuple[str | None, ...]]] = {}
    for sample, rows, _ in samples:
        file = rows[0].source_file
        counts = Counter((row.glycan, row.charge, row.adduct) for row in rows)
        if 2 * sum(count > 1 for count in counts.values()) > len(counts) > 1:
            cause = f"most glycans of lot {sample.label} stand more than once, as if runs were pasted together"
            remedy = "Add a replicate column, or give isomers a suffix such as _a and _b"
            problems.append(Problem(file, cause, remedy, code="repeated-row"))
        if numbered and first_runs.setdefault((sample.lot, sample.condition, sample.time), set(counts)) != set(counts):
            cause = f"the glycans of lot {sample.lot} do not all repeat equally often, so its runs cannot be told apart"
            problems.append(Problem(file, cause, "Add a replicate column in place of `repeats`", code="repeated-row"))
    return problems

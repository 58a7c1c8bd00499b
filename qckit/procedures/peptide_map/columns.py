"""The columns of a table of peptide areas, and how a program's export is turned into one."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd

from qckit.intake.cells import objects
from qckit.intake.rows import drop_repeated_headers
from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import refusal
from qckit.model.notes import Notes
from qckit.model.study import AnalysisStep
from qckit.model.wording import counted
from qckit.procedures.peptide_map.plain_tables import with_modifications, without_heavy_rows
from qckit.readers.peptides import Opened, dialect_of_areas, read_export
from qckit.readers.peptides.base import Dialect, Export, each
from qckit.readers.peptides.skyline import MODIFIED_SEQUENCES, REPORT
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.numbers import StoredNumber
from qckit.readers.tables.table import Objects, Table
from qckit.science.arrays import Ints

COLUMNS = (
    Column(
        "peptide",
        "text",
        "The sequence, with modifications as masses, names or UniMod ids",
        spellings=("peptide", "Annotated Sequence", "Sequence", "Peptide Sequence"),
    ),
    Column(
        "area",
        "float",
        "The peak area. 0 if there is no peak; empty if it was not measured",
        blank=True,
        minimum=0,
        spellings=("area", "Total Area MS1", "Total Area", "Peak Area", "Intensity"),
    ),
    Column("charge", "text", "The precursor's charge", False, spellings=("charge", "Precursor Charge", "z")),
    Column("modifications", "text", "Modifications listed beside the sequence, like `M4(Oxidation)`", False),
    Column("probabilities", "text", "Site probabilities, like `Deamidation: HN(0.6)GIQ(0.4)K`", False),
    Column(
        "run",
        "text",
        "The injection. It is the replicate where none is given",
        False,
        spellings=("run", "Replicate Name", "Raw file", "File Name", "run name", "run id"),
    ),
)
"""Where a file has several of a column's spellings, the earliest is read."""
TIME = Column(
    "rt_min",
    "float",
    "The retention time in minutes",
    False,
    minimum=0,
    spellings=("rt_min", "RT", "RT (min)", "RT [min]", "Retention Time", "Retention Time (min)", "Best Retention Time"),
)
MZ = Column(
    "mz", "float", "The m/z. With it, a row without a peptide is an unidentified peak", False, spellings=("mz", "m/z")
)
MASS_ERROR = Column("ppm", "float", "The mass error in ppm", False, spellings=("ppm", "Mass Error PPM"))
ISOTOPE_FIT = Column("isotope_r", "float", "How well the isotope pattern fits, from 0 to 1", False)
FIGURES = (TIME, MZ, MASS_ERROR, ISOTOPE_FIT)
"""They are read only where a setting uses them."""
FROM_READERS = (
    Column("peak_signal", "text", "What of the ion the area covers", False),
    Column("peak_flags", "text", "Words for what else the export says of the row", False),
)
"""Columns that only an export's reader fills."""
SCHEMA = TableSchema(
    "peptide areas", (*COLUMNS, *FIGURES), wide=("run", "area"), totals_in=("lot", "peptide"), key=None
)


def preferred_header(table: Table, column: Column) -> str | None:
    """Return the first of a column's usual headers that the table has."""
    return next((header for header in column.spellings if table.find(header)), None)


def as_plain_table(table: Table, step: AnalysisStep, notes: Notes, figures: Sequence[Column]) -> Table:
    """Return an export's own areas under the plain headers. Columns that its reader does not know are kept."""
    table = _without_gaps(table)
    dialect = dialect_of_areas(table.headers)
    if not dialect:
        return _of_no_export(table, step)
    if not len(table.text):
        raise refusal(table.file, "it has headers but no rows", "Check that it is the right file", code="no-rows")
    _require_modified_column(table, step.columns.get("peptide", ""))
    table = drop_repeated_headers(table, notes)
    named_area = table.find(step.columns["area"]) if step.columns.get("area") else []
    area_header = table.headers[named_area[0]] if named_area else ""
    opened = Opened(replace(table, cut_short=False, assumed=[], cautions=[]), dialect)
    export = read_export(opened, dialect, step.read.decimal, area_header)
    rows = _own_rows(export, step, with_unidentified=MZ in figures)
    columns = _plain_columns(rows, step, figures)
    if not step.wide and (export.area_header or rows["area"].notna().any()):
        columns[step.columns.get("area") or "area"] = _areas(table, rows, export)
    columns["peak_flags"] = _flags(rows, targeted=dialect is REPORT)
    plain = _with_columns(_unread_part(table, rows, dialect, step), columns)
    assumed = [*table.assumed, f"the columns of a {dialect.name}", *export.notes[1:]]
    return replace(plain, assumed=assumed, cautions=[*table.cautions, *export.cautions])


def _of_no_export(table: Table, step: AnalysisStep) -> Table:
    peptide_header = step.columns.get("peptide") or preferred_header(table, COLUMNS[0])
    if not peptide_header:
        return table
    table = without_heavy_rows(table, peptide_header)
    return table if "modifications" in step.columns else with_modifications(table, peptide_header)


def _without_gaps(table: Table) -> Table:
    """Skyline writes #N/A, and MaxQuant NaN, for an area that it has not measured."""
    areas = [index for index, header in enumerate(table.headers) if re.search(r"(?i)area|intensity", header)]
    gaps = np.zeros(table.text.shape, dtype=bool)
    gaps[:, areas] = (table.text[:, areas] == "#N/A") | (table.text[:, areas] == "NaN")
    if not gaps.any():
        return table
    return replace(table, text=np.where(gaps, "", table.text), cells=np.where(gaps, "", table.cells))


def _require_modified_column(table: Table, named: str) -> None:
    """Bare sequences would read as a product without any modification."""
    modified = next((header for header in MODIFIED_SEQUENCES if table.find(header)), None)
    is_bare = header_key(named) in ("peptide", "sequence", "peptidesequence")
    if is_bare and modified and not table.find("modifications"):
        cause = f'the study names the column "{named}", but the modifications are in "{modified}"'
        raise refusal(table.file, cause, f'Write columns = {{ peptide = "{modified}" }}', code="missing-column")


def _own_rows(export: Export, step: AnalysisStep, with_unidentified: bool) -> pd.DataFrame:
    rows = export.rows[~export.rows["decoy"]]
    if heavy := int(rows["heavy"].sum()):
        export.notes.append(f"{counted(heavy, 'row')} of labelled standards left out")
    rows = rows[~rows["heavy"]]
    if not with_unidentified:
        rows = rows[(rows["peptide"] != "") | rows["mz"].isna()]
    if step.wide:
        return rows.drop_duplicates("row")
    with_rows = set(rows["run"].unique())
    if not export.area_header and (empty_runs := [run for run in export.runs if run not in with_rows]):
        # A run in which nothing was found stays a sample: it is a clean blank, or a failed injection.
        stand_ins = [rows.head(1).assign(run=run, area=np.nan, no_peak=False) for run in empty_runs]
        rows = pd.concat([rows, *stand_ins])
    return rows


def _unread_part(table: Table, rows: pd.DataFrame, dialect: Dialect, step: AnalysisStep) -> Table:
    """Return the cells of these rows in the columns that the reader has not taken, or that the study names."""
    named = {index for header in (*step.columns.values(), *step.where, *step.wide) for index in table.find(header)}
    columns = [index for index, header in enumerate(table.headers) if index in named or not dialect.reads(header)]
    positions = _positions(table, rows)
    return replace(
        table,
        headers=[table.headers[index] for index in columns],
        text=table.text[:, columns][positions],
        cells=table.cells[:, columns][positions],
        row_numbers=table.row_numbers[positions],
    )


def _plain_columns(rows: pd.DataFrame, step: AnalysisStep, figures: Sequence[Column]) -> dict[str, Objects]:
    """Return the cells that the reader gives, by header. A column that the study names stays as it is."""
    cells = {name: rows[name].to_numpy(object) for name in ("peptide", "modifications", "probabilities", "run")}
    cells["charge"] = each(lambda charge: f"{charge:g}".removeprefix("0"), rows["charge"].fillna(0).to_numpy())
    cells["peak_signal"] = rows["signal"].to_numpy(object)
    cells |= {column.name: _stored(rows[column.name]) for column in figures if rows[column.name].notna().any()}
    given = {*step.columns, *(["run"] if step.wide else [])}
    return {name: column for name, column in cells.items() if name not in given and (column != "").any()}


def _areas(table: Table, rows: pd.DataFrame, export: Export) -> Objects:
    """Return each row's area, and a blank where the reader has found that it has none."""
    areas = rows["area"].mask(rows["no_peak"], 0)
    if not export.area_header:
        return _stored(areas)
    cells = table.cells[_positions(table, rows), table.headers.index(export.area_header)]
    return np.where(areas.isna(), "", cells)


def _positions(table: Table, rows: pd.DataFrame) -> Ints:
    return pd.Index(table.row_numbers).get_indexer(rows["row"])


def _flags(rows: pd.DataFrame, targeted: bool) -> Objects:
    """A targeted export lists what the analyst chose, where a search lists all that it found."""
    words = np.full(len(rows), "targeted" if targeted else "", object)
    words[rows["truncated"].to_numpy()] += " truncated"
    words[rows["isotope_unstated"].to_numpy()] += " isotope-unstated"
    words[rows["label_unstated"].to_numpy()] += " label-unstated"
    words[rows["contaminant"].to_numpy()] += " contaminant"
    words[rows["in_blank"].to_numpy()] += " blank"
    return words


def _stored(numbers: "pd.Series[float]") -> Objects:
    """Numbers that have been read already leave no doubt about their decimal mark."""
    return objects("" if math.isnan(number) else StoredNumber(Decimal(repr(number))) for number in numbers.tolist())


def _with_columns(table: Table, columns: dict[str, Objects]) -> Table:
    replaced = {index for header in columns for index in table.find(header)}
    kept = [index for index in range(len(table.headers)) if index not in replaced]
    texts = [each(str, cells) if StoredNumber in set(map(type, cells)) else cells for cells in columns.values()]
    return replace(
        table,
        headers=[*(table.headers[index] for index in kept), *columns],
        text=np.column_stack([table.text[:, kept], *texts]),
        cells=np.column_stack([table.cells[:, kept], *columns.values()]),
    )

"""Which rows count: `where`, summary rows and repeated headers. What is left out is always said."""

import re
from collections.abc import Iterator, Mapping
from itertools import filterfalse

import numpy as np
import pandas as pd

from qckit.intake.distinct import distinct
from qckit.intake.headers import Layout, find_named
from qckit.intake.schema import TableSchema
from qckit.model.errors import Problem, Unreadable, refusal, refuse_if_any
from qckit.model.notes import Notes
from qckit.model.patterns import lazy_pattern
from qckit.model.result_key import condition_key, time_key
from qckit.model.wording import counted, listed, quoted
from qckit.readers.tables.grid import HEADER_SEARCH_ROWS, Wanted
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.numbers import is_numeral
from qckit.readers.tables.table import Flags, Table
from qckit.readers.tables.values import refuse_spreadsheet_error

_DIGIT = lazy_pattern("[0-9]")
_TOTAL = lazy_pattern(r"(?:grand|sub|overall|)(?:totals?|mean|average)|overall|sum|summe|gesamt|mittelwert|moyenne")
# These could be a lot's name, so they are summaries only in the company of a total, or as Avg with SD.
_DEVIATION = lazy_pattern(r"s(?:td|t|tandard)?dev(?:iation)?|r?sd")
_STATISTIC = lazy_pattern(rf"{_DEVIATION.pattern}|avg|cv|min(?:imum)?|max(?:imum)?|median|count|range|n")
_LIMITS = lazy_pattern(r"spec|limits?")
_NEVER_A_LOT = lazy_pattern(
    r"[lu]sl|(?:lower|upper)(?:spec(?:ification)?)?limit|(?:unter|ober)grenze|spec(?:ification)?(?:min|max|limits?)|"
    r"specifications?|acceptancecriteri(?:a|on)|spezifikation|grenzwerte?"
)


def apply_where(table: Table, where: dict[str, list[str]], notes: Notes, found: Mapping[str, int]) -> Table:
    """Return the rows that `where` keeps, for a table that is not shaped."""
    return table.keep_rows(rows_kept(table, where, notes, found)) if where else table


def rows_kept(table: Table, where: dict[str, list[str]], notes: Notes, found: Mapping[str, int]) -> Flags:
    """Return for each row whether `where` keeps it."""
    problems: list[Problem] = []
    keep = np.ones(len(table.text), dtype=bool)
    for header, wanted in where.items():
        if (index := find_named(table, header, "where", problems)) is None:
            continue
        cells = pd.Series(table.text[:, index], dtype=object)
        keep &= cells.isin(wanted).to_numpy()
        errors = [cell for cell in cells.unique() if cell.startswith("#") and cell not in wanted]
        problems += _spreadsheet_errors(table, cells, errors, header)
        loosely = _as_time if index == found.get("time") else _loosely
        present = list(cells.unique())
        alike = {loosely(value): value for value in wanted}
        for cell in [cell for cell in present if cell not in wanted and loosely(cell) in alike]:
            cause = f"`where` keeps {quoted(alike[loosely(cell)])} but would leave out {quoted(cell)}"
            place = f"row {table.row_numbers[cells.eq(cell).argmax()]}, column {quoted(header)}"
            problems.append(
                Problem(table.file, cause, "Spell them alike, or list both", place, code="look-alike-names")
            )
        if absent := [quoted(value) for value in wanted if value not in present]:
            notes.caution(f"{table.file}: no row has {header} = {listed(absent)}, which `where` asks for.")
    refuse_if_any(problems)
    if left_out := int((~keep).sum()):
        kept = "; ".join(
            f"{header} = {' or '.join(value or 'blank' for value in values)}" for header, values in where.items()
        )
        lots = table.text[:, found["lot"]] if "lot" in found else None
        partial = [] if lots is None else sorted(set(lots[keep]) & set(lots[~keep]))
        whose = f" That leaves only part of the rows of {listed(partial)}." if partial else ""
        rows = f"{left_out:,} of {counted(len(keep), 'row')}"
        notes.caution(f"{table.file}: {rows} left out; only {kept} was kept.{whose}")
    return keep


def _spreadsheet_errors(table: Table, cells: pd.Series, suspects: list[str], header: str) -> Iterator[Problem]:
    """A row whose formula has failed might be one to keep."""
    for cell in suspects:
        try:
            refuse_spreadsheet_error(cell)
        except Unreadable as error:
            yield error.at(table.file, f"row {listed(table.row_numbers[cells == cell])}, column {quoted(header)}")


def _loosely(text: str) -> str:
    return condition_key(text).removesuffix(".0")


def _as_time(text: str) -> str:
    return _loosely(time_key(text) or "")


def drop_repeated_headers(table: Table, notes: Notes) -> Table:
    if table.headers and table.headers[0] not in distinct(table, 0):
        return table
    repeated = (table.text == np.array(table.headers, dtype=object)).all(axis=1)
    if not repeated.any():
        return table
    notes.note(f"{table.file}: the headers stand again in row {listed(table.row_numbers[repeated])}; passed over.")
    return table.keep_rows(~repeated)


def refuse_second_table(table: Table, layout: Layout, wanted: Wanted) -> None:
    """Under other headers the columns may have changed their order or their units."""
    if (index := layout.found.get("lot", next(iter(layout.found.values()), None))) is None:
        return
    headers = {*wanted.keys, *map(header_key, table.headers)}
    candidates = distinct(table, index)
    if not any(map(_DIGIT.search, headers)):
        candidates = list(filterfalse(_DIGIT.search, candidates))
    if not (alike := [cell for cell in candidates if cell and header_key(cell) in headers]):
        return
    cells = pd.Series(table.text[:, index], dtype=object)
    for position in np.flatnonzero(cells.isin(alike))[:HEADER_SEARCH_ROWS]:
        row = table.text[position]
        # A lot may be called LOT, so one known word is not enough, unless it is spelt as in the header.
        known = sum(header_key(cell) in headers for cell in row if cell) > 1 or row[index] == table.headers[index]
        if known and wanted.complete_in(row) and len(set(row) - {""}) > 1 and not any(map(is_numeral, row)):
            cause = "these look like the headers of a second table"
            remedy = "Give two tables a file each"
            raise refusal(table.file, cause, remedy, f"row {table.row_numbers[position]}", code="second-table")


def drop_summaries(table: Table, schema: TableSchema, layout: Layout, notes: Notes) -> Table:
    names = [*schema.totals_in, "replicate"] if schema.totals_in else []
    for name in [name for name in names if name in layout.found]:
        cells = pd.Series(table.text[:, layout.found[name]], dtype=object, copy=False)
        present = distinct(table, layout.found[name])
        if name == "lot" and "" in present:
            blank = np.flatnonzero(cells == "")
            # The word Total may stand in another column of a row that has no lot.
            cells = cells.copy()
            cells.iloc[blank] = [next(filter(is_total_label, table.text[row]), "") for row in blank]
            present = list(cells.unique())
        labels = _summary_labels(present)
        if name == "lot":
            labels += _limit_labels(_words_among(present), cells, table)
        if not labels or (name == "replicate" and cells.isin(labels).all()):
            continue
        summary = cells.isin(labels).to_numpy()
        numbers = np.unique(table.row_numbers[summary])
        rows = f"{counted(len(numbers), 'summary row')} ({listed(map(quoted, labels))})"
        notes.caution(f"{table.file}: {rows} left out: row {listed(numbers)}.")
        table = table.keep_rows(~summary)
    return table


def _summary_labels(cells: list[str]) -> list[str]:
    words = _words_among(cells)
    totals = [cell for cell in words if is_total_label(cell)]
    if subtotals := [cell for cell in cells if cell.endswith(" Total")]:
        known = set(cells)
        totals += [cell for cell in subtotals if cell.removesuffix(" Total") in known]
    statistics = [cell for cell in words if _STATISTIC.fullmatch(_label(cell))]
    paired = any(_DEVIATION.fullmatch(_label(cell)) for cell in statistics) and "avg" in map(_label, statistics)
    return totals + statistics if totals or paired else []


def _words_among(cells: list[str]) -> list[str]:
    """Return the cells that may be labels. Most lots end in a digit, which no label does."""
    return [cell for cell in cells if not cell[-1:].isdigit() and (cell[:1].isalpha() or cell[:1] == "%")]


def _limit_labels(words: list[str], lots: pd.Series, table: Table) -> list[str]:
    """A row headed Spec or Limit holds limits. With a plain number in it, it may be a lot after all."""
    named = [lot for lot in words if lot[:1].isalpha() and _LIMITS.fullmatch(_label(lot))]
    ends = [lot for lot in words if lot[:1].isalpha() and _NEVER_A_LOT.fullmatch(_label(lot))]
    return ends + [lot for lot in named if not any(map(is_numeral, table.text[lots.eq(lot).to_numpy()].ravel()))]


def is_summary_label(text: str) -> bool:
    """Such as Mean, SD or Specification."""
    return any(kind.fullmatch(_label(text)) for kind in (_TOTAL, _STATISTIC, _LIMITS, _NEVER_A_LOT))


def is_statistic_label(text: str) -> bool:
    """Such as Mean, SD or N, but no heading of limits."""
    return is_total_label(text) or bool(_STATISTIC.fullmatch(_label(text)))


def is_total_label(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(_label(cell)))


def _label(cell: str) -> str:
    if cell.isascii() and cell.isalnum():
        return cell.lower()
    return header_key(re.sub(r"\((?:n ?= ?\d+|%)\)|%", "", cell)) if len(cell) < 30 else ""

"""A stated total is held against its peaks, and is never counted as a peak itself."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from qckit.intake.samples import by_sample
from qckit.model.decimals import readable
from qckit.model.errors import Problem
from qckit.model.measurement import Sample
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_profile.settings import UNNAMED, Names
from qckit.procedures.glycan_profile.vendor_rows import TOTAL
from qckit.procedures.shared.glycans.totals import Written, rounding_slack
from qckit.readers.tables.values import Value
from qckit.science.glycans.names import is_unknown
from qckit.science.glycans.shares import ZERO

_LEAST_PARTS = 2
_LEAST_PARTS_OF_AN_UNNAMED_TOTAL = 3


class _Row(NamedTuple):
    position: int
    name: str
    abundance: Value
    file: str
    number: int


def with_total_rows(frame: pd.DataFrame, stated: pd.Series) -> pd.DataFrame:
    """Return the frame with a total row for each sample whose total stands in a column, given as `stated`.

    Numbers that differ within a sample are no total of its peaks. They may be each glycan's sum over its charges.
    """
    if stated.isna().all():
        return frame
    rows = []
    for _, positions in by_sample(frame):
        own = frame.iloc[positions]
        totals = set(stated.iloc[positions].dropna())
        if len(totals) == 1 and TOTAL not in set(own["glycan"]):
            total = totals.pop()
            abundance = pd.Series([Value(str(total), total, total)], own.index[:1], object)
            rows.append(own.iloc[:1].assign(glycan=TOTAL, abundance=abundance))
    return pd.concat([frame, *rows], ignore_index=True)


def with_totals_checked(context: AnalysisContext, frame: pd.DataFrame, names: Names) -> pd.DataFrame:
    """Return the frame without its totals. What a total has beyond its peaks stays, as an unknown peak."""
    distinct = set(frame["glycan"])
    single = {name: chains[0] for name in distinct - {TOTAL} if len(chains := names.chains(name)) == 1}
    isomers = {name: whole for name, meant in single.items() if (whole := names.without_isomer(meant)) != meant}
    subtotals = {name for name, meant in single.items() if meant in isomers.values()}
    if TOTAL not in distinct and not subtotals and not any(map(is_unknown, distinct)):
        return frame
    columns = (frame[name].tolist() for name in ("glycan", "abundance", "source_file", "source_row"))
    rows = [_Row(position, *cells) for position, cells in enumerate(zip(*columns, strict=True))]
    glycans = frame["glycan"].to_numpy().copy()
    abundances = frame["abundance"].to_numpy().copy()
    kept = [True] * len(frame)
    for sample, positions in by_sample(frame):
        own = [rows[position] for position in positions]
        for row in [row for row in own if row.name in subtotals]:
            parts = [other for other in own if isomers.get(other.name) == single[row.name]]
            if len(parts) >= _LEAST_PARTS and _is_sum(row, parts):
                own.remove(row)
                kept[row.position] = False
                context.notes.note(f"{row.file}: {quoted(row.name)} is the sum of its isomers, and counts once.")
        totals = [row for row in own if row.name == TOTAL] or _unnamed_total(context, own)
        for row in totals:
            kept[row.position] = False
        if rest := _rest(context, sample, totals, [row for row in own if row not in totals]):
            position = totals[0].position
            kept[position] = True
            glycans[position] = UNNAMED
            abundances[position] = Value(f"{rest} (the rest of the total)", rest, rest)
    changed = {"glycan": glycans, "abundance": abundances}
    return frame.assign(**{name: pd.Series(cells, frame.index, object) for name, cells in changed.items()})[kept]


def _unnamed_total(context: AnalysisContext, rows: Sequence[_Row]) -> list[_Row]:
    *parts, last = rows
    if last.name != UNNAMED or len(parts) < _LEAST_PARTS_OF_AN_UNNAMED_TOTAL or not _is_sum(last, parts):
        return []
    context.notes.note(f"{last.file}: a last row without a name is the sum of the others, and is taken as the total.")
    return [last]


def _is_sum(total: _Row, parts: Sequence[_Row]) -> bool:
    stated = total.abundance.number
    return stated is not None and stated > 0 and abs(stated - _sum(parts)) <= _rounding([total, *parts], stated)


def _sum(rows: Sequence[_Row]) -> Decimal:
    return sum((row.abundance.low or ZERO for row in rows), ZERO)


def _rounding(rows: Sequence[_Row], total: Decimal) -> Decimal:
    values = [row.abundance for row in rows]
    return rounding_slack([Written(value.low, value.entered) for value in values if value.low is not None], total)


def _rest(context: AnalysisContext, sample: Sample, totals: Sequence[_Row], peaks: Sequence[_Row]) -> Decimal:
    """Return what the totals have beyond the peaks. A sample has one total, or one for each charge."""
    stated = _sum(totals)
    if not totals or all(row.abundance.number is None for row in totals):
        return ZERO
    found = _sum(peaks)
    slack = _rounding([*totals, *peaks], stated)
    difference = f"the peaks of lot {sample.label} sum to {readable(found, 8)}, but their total is {stated}"
    if found > stated + slack:
        place = f"row {listed(dict.fromkeys(row.number for row in totals))}"
        remedy = "Look for a repeated or mistyped peak, or correct the total"
        context.intake.problems.append(Problem(totals[0].file, difference, remedy, place, code="bad-value"))
        return ZERO
    censored = sum((row.abundance.high or ZERO for row in peaks if row.abundance.qualifier), ZERO)
    if stated - found <= censored + slack:
        return ZERO
    if context.role(sample.lot) == "test":
        context.notes.caution(f"{totals[0].file}: {difference}. The rest counts as unknown.")
    return stated - found

"""Every lot's values behind a comparison: a table for each analysis, with a row for each sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from qckit.model.measurement import ORIGINAL, Measurement, sample_label
from qckit.model.names import matches_any
from qckit.model.record import Record
from qckit.model.section import Section
from qckit.report.columns import PlainTable


class SampleRow(NamedTuple):
    group: str
    lot: str
    condition: str | None
    time: str | None
    replicate: str | None
    attempt: str | None

    @property
    def place(self) -> str:
        return ", ".join(filter(None, (sample_label("", self.condition, self.time, self.replicate), self.attempt)))


class Column(NamedTuple):
    attribute: str
    unit: str | None

    @property
    def header(self) -> str:
        name = self.attribute.partition("/")[2]
        return f"{name} ({self.unit})" if self.unit else name


@dataclass(frozen=True)
class LotTable:
    analysis: str
    columns: Sequence[Column]
    rows: dict[SampleRow, dict[Column, Measurement]]

    def listings(self) -> list[PlainTable]:
        """Return the table in parts of about equal size, each narrow enough for a page."""
        has_places = any(row.place for row in self.rows)
        left = ["Group", "Lot", "Sample"] if has_places else ["Group", "Lot"]
        most = 9 if has_places else 11
        size = math.ceil(len(self.columns) / math.ceil(len(self.columns) / most))
        parts = []
        for start in range(0, len(self.columns), size):
            columns = self.columns[start : start + size]
            rows = [
                [row.group, row.lot, row.place][: len(left)] + [_cell(results.get(column)) for column in columns]
                for row, results in self.rows.items()
            ]
            right = [False] * len(left) + [True] * len(columns)
            parts.append(PlainTable(left + [column.header for column in columns], rows, right))
        return parts


def _cell(result: Measurement | None) -> str:
    if result is None:
        return "–"
    return result.shown(8 if result.file else 4) + (" (unsuitable)" if result.unsuitable else "")


def lot_tables(record: Record, reviews: Sequence[Section]) -> list[LotTable]:
    """Return the results that these reviews were given, as they were entered, with each group's lots together."""
    names = dict.fromkeys(result.attribute for result in record.measurements)
    groups_by_attribute: dict[str, dict[str, str]] = {}
    group_of: dict[str, dict[str, None]] = {}
    for section in reviews:
        members = _members(record, section)
        for lot, group in members.items():
            group_of.setdefault(lot, {})[group] = None
        for name in names:
            if matches_any(section.step["attributes"], name):
                groups_by_attribute.setdefault(name, {}).update(members)
    labels = {lot: ", ".join(groups) for lot, groups in group_of.items()}

    by_analysis: dict[str, dict[SampleRow, dict[Column, Measurement]]] = {}
    for result in record.measurements:
        if result.lot in groups_by_attribute.get(result.attribute, ()) and not _is_blank(result):
            attempt = None if result.attempt == ORIGINAL else result.attempt
            row = SampleRow(labels[result.lot], result.lot, result.condition, result.time, result.replicate, attempt)
            rows = by_analysis.setdefault(result.attribute.partition("/")[0], {})
            rows.setdefault(row, {})[Column(result.attribute, result.unit)] = result
    order = {label: place for place, label in enumerate(dict.fromkeys(labels.values()))}
    return [
        LotTable(
            analysis,
            list(dict.fromkeys(column for cells in rows.values() for column in cells)),
            dict(sorted(rows.items(), key=lambda pair: order[pair[0].group])),
        )
        for analysis, rows in by_analysis.items()
    ]


def _is_blank(result: Measurement) -> bool:
    return result.missing and not result.reason


def _members(record: Record, section: Section) -> dict[str, str]:
    """Return the name of each lot's group in one review, the reference lots first."""
    roles: dict[str, str | None] = dict.fromkeys(result.lot for result in record.measurements)
    roles |= {lot.lot: lot.role for lot in record.lots}
    members: dict[str, str] = {}
    for role in ("reference", "test"):
        if name := section.step.get(role):
            patterns = record.groups.get(name, [])
            usable = (lot for lot, own in roles.items() if own in (None, "test", "reference"))
            members |= {lot: name for lot in usable if matches_any(patterns, lot)}
        else:
            members |= {lot: role.capitalize() for lot, own in roles.items() if own == role and lot not in members}
    return members

"""What a report says across its comparisons: one overview, and the tables for a submission."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from qckit.model.record import Finding, Record
from qckit.model.section import Section
from qckit.model.verdict import SEVERITY, Verdict
from qckit.report.lot_values import LotTable, lot_tables
from qckit.report.naming import Naming
from qckit.report.urgency import badge_of

MOST_OVERVIEW_CELLS = 160
"""Attributes times reviews in the overview on the first page. Attributes that need attention come first."""
_MOST_OVERVIEW_ROWS = 16
_MOST_OVERVIEW_COLUMNS = 8
_RATES = "degradation-rates@"
Figure = float | int | str | None


class Group(NamedTuple):
    """One group's figures for one attribute."""

    name: str
    lots: Figure
    mean: Figure
    sd: Figure
    minimum: Figure
    maximum: Figure


class Outcome(NamedTuple):
    """One review's finding on one attribute."""

    section: Section
    finding: Finding
    reference: str
    test: str

    @property
    def words(self) -> str:
        return self.finding.outcome.replace("-", " ").capitalize()

    @property
    def criterion(self) -> str:
        return str(self.finding.figures["criterion"])

    @property
    def badge(self) -> str:
        return badge_of(self.finding)


@dataclass
class Compared:
    """One attribute at one condition and time, with every comparison that was made of it."""

    name: str
    place: str
    unit: str
    groups: dict[Group, list[Outcome]] = field(default_factory=dict)
    """Each group, with the comparisons in which it is the test group."""

    @property
    def outcomes(self) -> list[Outcome]:
        return [outcome for own in self.groups.values() for outcome in own]

    @property
    def row_count(self) -> int:
        """In the summary, a group has a row for each comparison, and at least one."""
        return sum(max(1, len(own)) for own in self.groups.values())

    @property
    def texts(self) -> list[list[str]]:
        """Its rows of the summary as plain text, from which a PDF's columns get their widths."""
        rows = []
        for group, outcomes in self.groups.items():
            figures = [str(group.lots), *map(self.written, (group.mean, group.sd, group.minimum, group.maximum))]
            for outcome in outcomes:
                badge = f"✓ {outcome.words} ✓".replace(" ", "\u00a0")
                rows.append([f"{self.name}\u00a0✓", group.name, *figures, outcome.criterion, badge])
            if not outcomes:
                rows.append(["", group.name, *figures])
        return rows

    def written(self, number: Figure) -> str:
        """Write any of its figures, all to the same decimal."""
        if number is None or isinstance(number, str):
            return number or "–"
        return f"{number:.6g}" if self._decimals is None else f"{number:.{self._decimals}f}"

    @cached_property
    def _decimals(self) -> int | None:
        """Enough for two digits of the smallest SD, and up to two more so that typed results are not rounded."""
        sds = [group.sd for group in self.groups if isinstance(group.sd, float) and 1e-6 < group.sd < 1e9]
        if not sds:
            return None
        least = max(0, 1 - math.floor(math.log10(min(sds))))
        extremes = [end for group in self.groups for end in (group.minimum, group.maximum) if isinstance(end, float)]
        exact = (places for places in range(least, least + 3) if all(round(end, places) == end for end in extremes))
        return next(exact, least)

    def outcome_of(self, section: Section) -> Outcome | None:
        return next((outcome for outcome in self.outcomes if outcome.section.id == section.id), None)


class Comparability:
    """Drawn from the record alone. A review compares groups if its findings state a criterion."""

    def __init__(self, record: Record, naming: Naming) -> None:
        self._record = record
        self._naming = naming
        self._findings = [finding for finding in record.findings if "criterion" in finding.figures]
        comparing = {finding.review for finding in self._findings}
        self.reviews = [section for section in record.sections if section.id in comparing]

    @property
    def in_report(self) -> bool:
        """Whether this is a report on comparability. A batch report whose comparisons only alert is not."""
        deciding = any(section.step.get("decides", True) for section in self.reviews)
        return deciding or (bool(self.reviews) and not self._record.judgements)

    @cached_property
    def attributes(self) -> list[Compared]:
        sections = {section.id: section for section in self.reviews}
        units = {m.attribute: m.unit for m in reversed(self._record.measurements) if m.unit}
        compared: dict[tuple[str, str, str], Compared] = {}
        for finding in self._findings:
            section = sections[finding.review]
            name = self._naming.attribute_name(finding.attribute) if "/" in finding.attribute else finding.attribute
            unit = units.get(finding.attribute, "")
            if section.procedure.startswith(_RATES):
                name = f"{finding.attribute.partition('/')[2]}, rate"
                unit = f"{unit} per {section.settings['time_unit'].removesuffix('s')}".strip()
            place = self._naming.place(finding)
            one = compared.setdefault((finding.attribute, place, unit), Compared(name, place, unit))
            reference = _group(section, finding, "reference")
            test = _group(section, finding, "test")
            one.groups.setdefault(reference, [])
            one.groups.setdefault(test, []).append(Outcome(section, finding, reference.name, test.name))
        return list(compared.values())

    @property
    def overview_reviews(self) -> Sequence[Section]:
        """The overview's columns. One review needs none, since its own section begins with an overview."""
        return self.reviews[:_MOST_OVERVIEW_COLUMNS] if self.in_report and len(self.reviews) > 1 else []

    @cached_property
    def overview(self) -> list[Compared]:
        """The overview's rows, in their own order."""
        most = min(_MOST_OVERVIEW_ROWS, MOST_OVERVIEW_CELLS // max(1, len(self.overview_reviews)))
        ranked = sorted(range(len(self.attributes)), key=lambda n: _urgency(self.attributes[n]))
        return [self.attributes[n] for n in sorted(ranked[:most])]

    @property
    def exclusions(self) -> list[str]:
        """A sentence for each reference lot that a review leaves out."""
        return [
            f"{section.id} leaves out {one['lot']}"
            + ("" if one["attribute"] == "*" else f" for {one['attribute']}")
            + f": {one['reason'].rstrip('.')}."
            for section in self.reviews
            for one in section.settings.get("exclude", [])
        ]

    @cached_property
    def lot_tables(self) -> list[LotTable]:
        return lot_tables(self._record, self.reviews)

    @staticmethod
    def pair(section: Section) -> str:
        """Name the groups that a review compares, if it names any."""
        if "reference" not in section.step and "test" not in section.step:
            return ""
        return f"{section.step.get('test', 'Test')} against {section.step.get('reference', 'reference')}"


def _group(section: Section, finding: Finding, role: str) -> Group:
    figures = (finding.figures.get(f"{role}_{name}") for name in ("lots", "mean", "sd", "min", "max"))
    return Group(section.step.get(role, role.capitalize()), *figures)


def _urgency(one: Compared) -> tuple[bool, int]:
    findings = [outcome.finding for outcome in one.outcomes]
    against = [f for f in findings if f.alert or f.verdict in (Verdict.DOES_NOT_CONFORM, Verdict.INCONCLUSIVE)]
    return not against, min((SEVERITY[finding.verdict] for finding in against), default=0)

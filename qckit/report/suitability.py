"""What the batch report says of system suitability: a row for each criterion, and the checks that were not met."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from qckit.model.measurement import sample_label
from qckit.model.record import Record, SuitabilityCheck
from qckit.model.verdict import SEVERITY, Verdict
from qckit.model.wording import counted, listed

_MOST_NAMED = 4
_MOST_IN_BRIEF = 30
_NUMBER = re.compile(r"[<>≤≥]?(-?\d+(?:\.\d+)?)")


@dataclass(frozen=True)
class CriterionRow:
    """One criterion over all the controls, blanks or samples that it was held against."""

    checks: Sequence[SuitabilityCheck]

    @property
    def first(self) -> SuitabilityCheck:
        return self.checks[0]

    @property
    def analysis(self) -> str:
        return self.first.attribute.partition("/")[0]

    @property
    def texts(self) -> list[str]:
        """Its cells as plain text, from which a PDF's columns get their widths."""
        verdict = "✓\u00a0Met" if self.verdict == Verdict.CONFORMS else "?\u00a0Not\u00a0shown\u00a0✓"
        return [self.first.name, self.analysis, self.held_against, self.first.limit, f"{self.found}\u00a0✓", verdict]

    @property
    def unmet(self) -> int:
        return sum(check.verdict != Verdict.CONFORMS for check in self.checks)

    @property
    def verdict(self) -> Verdict:
        return min((check.verdict for check in self.checks), key=SEVERITY.__getitem__)

    @property
    def held_against(self) -> str:
        """Controls and blanks are named. Samples are counted, unless there is only one."""
        if self.first.on == "sample":
            return whose(self.first) if len(self.checks) == 1 else counted(len(self.checks), "sample")
        names = dict.fromkeys(check.lot for check in self.checks if check.lot)
        if not names:
            return f"No {self.first.on}"
        text = f"{self.first.on.capitalize()}{'s' if len(names) > 1 else ''} {listed(names, _MOST_NAMED)}"
        sample_sets = dict.fromkeys(check.sample_set for check in self.checks if check.sample_set and check.lot)
        if len(sample_sets) > _MOST_NAMED:
            return f"{text}, in {counted(len(sample_sets), 'set')}"
        if sample_sets:
            return f"{text}, in set{'s' if len(sample_sets) > 1 else ''} {listed(sample_sets)}"
        return text

    @property
    def found(self) -> str:
        """From the lowest figure to the highest; of text, the first few."""
        reported = list(dict.fromkeys(check.reported for check in self.checks if check.reported))
        ends = (_NUMBER.fullmatch(end) for text in reported for end in text.split(" to "))
        numbers = sorted(filter(None, ends), key=lambda end: Decimal(end[1]))
        if not numbers:
            return listed(reported, 3) or "no result"
        span = " to ".join(dict.fromkeys((numbers[0][0], numbers[-1][0])))
        unit = next((check.unit for check in self.checks if check.unit), "")
        return f"{span} {unit}".rstrip()


class SuitabilityReport:
    def __init__(self, record: Record) -> None:
        # A lot that the study leaves out has no place in its report.
        lots = {None, *(lot.lot for lot in record.lots)}
        checks = [check for check in record.suitability if check.lot in lots]
        by_criterion: dict[tuple[str, ...], list[SuitabilityCheck]] = {}
        for check in checks:
            criterion = (check.attribute, check.name, check.on, check.limit, *check.covers)
            by_criterion.setdefault(criterion, []).append(check)
        self.rows = sorted(map(CriterionRow, by_criterion.values()), key=lambda row: SEVERITY[row.verdict])
        unmet = (check for check in checks if check.verdict != Verdict.CONFORMS)
        # One control stands for many samples, so it comes before them.
        self.unmet = sorted(unmet, key=lambda check: (check.on == "sample", SEVERITY[check.verdict]))

    @property
    def headline(self) -> str:
        """Name the criteria that were not met, and for whom, in one line."""
        names = dict.fromkeys(check.name for check in self.unmet)
        return f"{listed(names, 3)} ({listed(dict.fromkeys(map(whose, self.unmet)), 3)})"

    @property
    def met_by_samples(self) -> dict[tuple[str, str], list[CriterionRow]]:
        """The criteria that were met, by their analysis and what they were checked on."""
        met: dict[tuple[str, str], list[CriterionRow]] = {}
        for row in self.rows:
            if not row.unmet:
                met.setdefault((row.analysis, row.held_against), []).append(row)
        return met

    @staticmethod
    def in_brief(rows: Sequence[CriterionRow]) -> str:
        """Return criteria as running text. A figure is never broken over two lines."""
        said = []
        for row in rows[:_MOST_IN_BRIEF]:
            figures = (text.replace(" ", "\u00a0") for text in (row.found, f"({row.first.limit})"))
            said.append(" ".join((row.first.name, *figures)))
        more = f" {len(rows) - _MOST_IN_BRIEF:,} more are in the record." if len(rows) > _MOST_IN_BRIEF else ""
        return f"{'; '.join(said)}.{more}"

    @staticmethod
    def whose(check: SuitabilityCheck) -> str:
        return whose(check)


def whose(check: SuitabilityCheck) -> str:
    """Return the control, blank or sample that was checked, with its sample set."""
    name = sample_label(check.lot, check.condition, check.time)
    if check.on != "sample":
        name = f"{check.on} {name}" if check.lot else f"no {check.on}"
    return f"{name} in set {check.sample_set}" if check.sample_set else name

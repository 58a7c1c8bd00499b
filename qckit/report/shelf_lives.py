"""The shelf life that reviews support and what limits it, in sentences for the first page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qckit.model.record import Finding
from qckit.model.result_key import condition_key
from qckit.model.section import Section
from qckit.model.shelf_life import rounded_down
from qckit.model.time_points import elapsed
from qckit.model.wording import counted, listed
from qckit.report.naming import Naming
from qckit.report.stored_results import StoredResults, at_condition
from qckit.report.urgency import Headline, headline

_MOST_NAMED = 3


class _Question(NamedTuple):
    condition: str | None
    time_unit: str
    claim: str


@dataclass(frozen=True)
class ShelfLife:
    """The findings on one claim at one condition. The attribute with the shortest shelf life decides."""

    question: _Question
    findings: Sequence[Finding]
    results: StoredResults
    naming: Naming

    @cached_property
    def answer(self) -> Headline:
        """How long, what limits it, and whether that supports the claim. A result that does not conform comes first."""
        exceptions = self.results.exceptions
        sentences = [self.results.sentence if exceptions else "", self._estimate, self._claim, self._left_out]
        return headline(" ".join(filter(None, sentences)), [*self.findings, *exceptions])

    def basis(self, names_condition: bool) -> str:
        """Return the data behind the answer."""
        if self._lacking:
            return ""
        shortest = self._shortest
        covered = _figure(shortest, "covered")
        start = at_condition(self.question.condition if names_condition else None, "there")
        lots = counted(int(_figure(shortest, "lots")), "lot")
        basis = f"{start} are data of {lots} over {self._time(covered)}"
        basis += "; the rest is extrapolated." if _figure(shortest, "supported") > covered else "."
        crossing = [one for one in self.findings if one.figures["crossing"] is not None]
        if crossing and not _is_at_its_crossing(shortest):
            first = min(crossing, key=lambda one: _figure(one, "crossing"))
            time = self._time(_figure(first, "crossing"))
            basis += f" The first to reach its limit would be {self._names([first])}, at {time}."
        return basis

    @property
    def _lacking(self) -> list[Finding]:
        return [one for one in self.findings if one.figures["supported"] is None or one.outcome == "too-few-lots"]

    @property
    def _shortest(self) -> Finding:
        return min(self.findings, key=lambda one: (_figure(one, "supported"), not _is_at_its_crossing(one)))

    @property
    def _estimate(self) -> str:
        start = "The" if self.results.exceptions else at_condition(self.question.condition, "the")
        if self._lacking:
            return f"{start} shelf life is open: there is no estimate for {self._names(self._lacking)}."
        supports = "regression alone gives" if self.results.exceptions else "data support"
        supported = self._time(_figure(self._shortest, "supported"))
        return f"{start} {supports} a shelf life of {supported}, limited by {self._cause}."

    @property
    def _cause(self) -> str:
        shortest = self._shortest
        supported = _figure(shortest, "supported")
        covered = _figure(shortest, "covered")
        if _is_at_its_crossing(shortest):
            return self._names([shortest])
        if supported < covered:
            return f"the curved course of {self._names([shortest])}"
        if supported > covered:
            return f"how far {self._time(covered)} of data may be extrapolated"
        return "the period that the results cover"

    @property
    def _claim(self) -> str:
        claim = self.question.claim
        if not claim:
            return ""
        if any(one.outcome == "not-supported" for one in self.findings):
            return f"The claim of {claim} is not supported."
        if open_ones := [one for one in self.findings if one.outcome != "supported"]:
            return f"The claim of {claim} is not shown for {self._names(open_ones)}."
        return f"The claim is {claim}." if self.results.exceptions else f"The claim of {claim} is supported."

    @property
    def _left_out(self) -> str:
        estimated = {one.attribute for one in self.findings}
        others = [name for name in self.results.attributes_with_limits if name not in estimated]
        if not others:
            return ""
        return f"This estimate leaves out {listed(map(self.naming.attribute_name, others), _MOST_NAMED)}."

    def _time(self, time: float) -> str:
        return f"{rounded_down(time)} {self.question.time_unit}"

    def _names(self, findings: Sequence[Finding]) -> str:
        return listed(dict.fromkeys(self.naming.attribute_name(one.attribute) for one in findings), _MOST_NAMED)


def shelf_lives(sections: Sequence[Section], results: Mapping[str, StoredResults], naming: Naming) -> list[ShelfLife]:
    """Return one for each condition and claim of these reviews, the worst first."""
    by_id = {section.id: section for section in sections}
    findings: dict[_Question, list[Finding]] = {}
    for finding in naming.record.findings:
        if section := by_id.get(finding.review):
            question = _Question(finding.condition, section.settings["time_unit"], _claim_of(section))
            findings.setdefault(question, []).append(finding)
    none = StoredResults([], naming)
    lives = [
        ShelfLife(question, own, results.get(condition_key(question.condition), none), naming)
        for question, own in findings.items()
    ]
    return sorted(lives, key=lambda life: life.answer.urgency)


def _claim_of(section: Section) -> str:
    claim: str = section.settings["claimed"] or ""
    if time := elapsed(claim):
        return f"{time.number} {time.unit or section.settings['time_unit']}"
    return claim


def _is_at_its_crossing(finding: Finding) -> bool:
    return finding.figures["supported"] == finding.figures["crossing"]


def _figure(finding: Finding, figure: str) -> float:
    return float(finding.figures[figure] or 0)

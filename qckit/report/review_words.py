"""One review's findings, and what they come to in a few sentences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qckit.model.record import Finding
from qckit.model.section import Section
from qckit.model.wording import counted, listed
from qckit.report.naming import Naming
from qckit.report.urgency import badge_of, needs_attention, urgency

MOST_NAMED = 4
RATES = "degradation-rates"
RANGES = ("quality-range", "tolerance-interval", "prediction-interval", "min-max", "multivariate")
_TOGETHER = "the attributes taken together"
_MOSTLY_WITHIN = "mostly-within"
_OPEN = {"not-shown": "The data give no answer for {names}.", "too-few-lots": "There are too few lots for {names}."}
_OF_RANGES = {
    "outside": "{test_is} outside the range of {reference} in {names}.",
    **_OPEN,
    _MOSTLY_WITHIN: "Enough test lots, but not all, are within the range of {reference} in {names}.",
    "within": "{test_is} within the range of {reference} in {names}.",
}
_SENTENCES = {
    **dict.fromkeys(RANGES, _OF_RANGES),
    "equivalence": {
        "different": "The mean differs from that of {reference}, by more than the margin, in {names}.",
        **_OPEN,
        "equivalent": "The mean is equivalent to that of {reference} in {names}.",
    },
    RATES: {
        "different": "The rate of change differs from that of {reference}, by more than the margin, in {names}.",
        **_OPEN,
        "equivalent": "The rate of change is equivalent to that of {reference} in {names}.",
    },
    "trend": {
        "signal": "The control chart gives a signal for {names}.",
        **_OPEN,
        "no-signal": "There is no signal in {names}.",
    },
    "out-of-trend": {
        "signal": "A result is out of trend in {names}.",
        **_OPEN,
        "too-early": "It is too early to tell for {names}.",
        "no-signal": "There is no signal in {names}.",
    },
}
"""By procedure and outcome, the worst outcome first."""
_OF_THE_REST = {"within": "within the range", "equivalent": "equivalent", "no-signal": "in trend"}


class Sides(NamedTuple):
    """What a review compares, as a sentence names it."""

    test: str
    verb: str
    reference: str

    @property
    def test_is(self) -> str:
        return f"{self.test} {self.verb}"

    @property
    def opening(self) -> str:
        """The same, at the start of a sentence. A group's name keeps its own spelling."""
        is_ours = self.test.startswith(("lot ", "the test lots"))
        return self.test_is[0].upper() + self.test_is[1:] if is_ours else self.test_is


@dataclass(frozen=True)
class Review:
    section: Section
    findings: Sequence[Finding]
    naming: Naming

    @property
    def procedure(self) -> str:
        """Its name without the version. A laboratory's own has none here, since its outcomes are not known."""
        return "" if self.section.package else self.section.procedure.partition("@")[0]

    @property
    def decides(self) -> bool:
        return bool(self.section.step.get("decides", True))

    @cached_property
    def most_urgent(self) -> Finding:
        return min(self.findings, key=urgency)

    @property
    def badge(self) -> str:
        return badge_of(self.most_urgent)

    @property
    def outcome(self) -> str:
        if self.most_urgent.outcome == "no-crossing":
            return "Estimated"
        return _in_words(self.most_urgent.outcome)

    @cached_property
    def sides(self) -> Sides:
        step = self.section.step
        reference = step.get("reference", "the reference lots")
        if "test" in step:
            return Sides(step["test"], "is", reference)
        lots = [lot.lot for lot in self.naming.record.lots if lot.role == "test"]
        if len(lots) == 1:
            return Sides(f"lot {lots[0]}", "is", reference)
        return Sides("the test lots", "are", reference)

    @property
    def sentence(self) -> str:
        """What it found, the worst outcome first. An attribute is named once."""
        known = _SENTENCES.get(self.procedure, {})
        outcomes = dict.fromkeys([*known, *(one.outcome for one in sorted(self.findings, key=urgency))])
        sides = self.sides
        sentences = []
        named: set[str] = set()
        for outcome in outcomes:
            own = [finding for finding in self.findings if self._outcome_of(finding) == outcome]
            names = [name for name in dict.fromkeys(map(self.name_of, own)) if name not in named]
            if not names:
                continue
            urgent = any(map(needs_attention, own))
            words = counted_or_named(names, are_the_rest=bool(named), urgent=urgent)
            if outcome not in known:
                sentences.append(f"{_in_words(outcome)}: {words}.")
            elif named and outcome in _OF_THE_REST and not urgent:
                rest = "attribute is" if len(names) == 1 else f"{len(names):,} attributes are"
                sentences.append(f"The other {rest} {_OF_THE_REST[outcome]}.")
            else:
                sentences.append(known[outcome].format(test_is=sides.opening, reference=sides.reference, names=words))
            named.update(names)
        return " ".join(sentences)

    def name_of(self, finding: Finding) -> str:
        if self.procedure == "multivariate":
            return _TOGETHER
        return self.naming.attribute_name(finding.attribute)

    def _outcome_of(self, finding: Finding) -> str:
        """A range review may pass with some lots outside. It then raises an alert."""
        if self.procedure in RANGES and finding.outcome == "within" and finding.alert:
            return _MOSTLY_WITHIN
        return finding.outcome


def counted_or_named(names: Sequence[str], *, are_the_rest: bool, urgent: bool = False) -> str:
    """Name what needs attention, and what is short. Count the others."""
    if urgent or len(names) <= 2:
        return listed(names, MOST_NAMED)
    attributes = counted(sum(name != _TOGETHER for name in names), "attribute")
    return f"the other {attributes}" if are_the_rest else f"all {attributes}"


def _in_words(outcome: str) -> str:
    return outcome.replace("-", " ").capitalize()

"""What the reviews found, in sentences for the first page. Nothing is judged again here."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qckit.model.record import Finding
from qckit.model.section import Section
from qckit.model.verdict import Verdict
from qckit.model.wording import counted, listed
from qckit.report.naming import Naming
from qckit.report.shelf_lives import shelf_lives

_MOST_NAMED = 4
_MOST_HEADLINES = 3
_SHELF_LIFE = "shelf-life"
_RATES = "degradation-rates"
_RANGES = ("quality-range", "tolerance-interval", "prediction-interval", "min-max", "multivariate")
_COMPARISONS = (*_RANGES, "equivalence", _RATES)
_TOGETHER = "the attributes taken together"
_BADGES = ("does-not-conform", "inconclusive", "alert", "conforms", "not-judged")
"""The most urgent first."""
_OPEN = {"not-shown": "The data give no answer for {names}.", "too-few-lots": "There are too few lots for {names}."}
_OF_RANGES = {
    "outside": "{test_is} outside the range of {reference} in {names}.",
    **_OPEN,
    "within": "{test_is} within the range of {reference} in {names}.",
}
_SENTENCES = {
    **dict.fromkeys(_RANGES, _OF_RANGES),
    "equivalence": {
        "different": "The mean differs from that of {reference}, by more than the margin, in {names}.",
        **_OPEN,
        "equivalent": "The mean is equivalent to that of {reference} in {names}.",
    },
    _RATES: {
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
        "no-signal": "No result is out of trend in {names}.",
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

    @property
    def procedure(self) -> str:
        """Its name without the version. A laboratory's own has none here, since its outcomes are not known."""
        return "" if self.section.package else self.section.procedure.partition("@")[0]

    @property
    def decides(self) -> bool:
        return bool(self.section.step.get("decides", True))

    @cached_property
    def most_urgent(self) -> Finding:
        return min(self.findings, key=_urgency)

    @property
    def badge(self) -> str:
        return _badge(self.most_urgent)

    @property
    def outcome(self) -> str:
        if self.most_urgent.outcome == "no-crossing":
            return "Estimated"
        return _in_words(self.most_urgent.outcome)


class Answers:
    def __init__(self, naming: Naming) -> None:
        self._naming = naming
        self._record = naming.record
        findings: dict[str, list[Finding]] = {}
        for finding in self._record.findings:
            findings.setdefault(finding.review, []).append(finding)
        reviews = [Review(own, findings[own.id]) for own in self._record.sections if own.review and own.id in findings]
        self.reviews = sorted(reviews, key=lambda review: _urgency(review.most_urgent))
        self.concerns = sorted(filter(_needs_attention, self._record.findings), key=_urgency)
        """The findings that count against the study or raise an alert, the worst first."""

    @cached_property
    def kind(self) -> str:
        """What the document is called, by what the study is mostly about."""
        judgements = self._record.judgements
        compared = {finding.attribute for review in self._comparisons for finding in review.findings}
        names_groups = any("test" in review.section.step for review in self._comparisons)
        judged = {judgement.attribute for judgement in judgements}
        is_one_lot = len({judgement.lot for judgement in judgements}) == 1
        if names_groups or (compared and 2 * len(compared) > len(judged) and not is_one_lot):
            return "Comparability report"
        over_time = any(review.procedure in (_SHELF_LIFE, "out-of-trend") for review in self.reviews)
        timed = [judgement for judgement in judgements if judgement.time]
        if (over_time or len({judgement.time for judgement in timed}) > 1) and 2 * len(timed) >= len(judgements):
            return "Stability report"
        return "Study report" if self.reviews and not judgements else "Batch report"

    @cached_property
    def headlines(self) -> list[str]:
        """The study's answers: whether its groups are comparable, and the shelf life."""
        by_sides: dict[Sides, list[Review]] = {}
        for review in self._comparisons:
            by_sides.setdefault(self._sides(review), []).append(review)
        comparisons = [self._comparability(sides, reviews) for sides, reviews in by_sides.items()]
        if self.kind == "Batch report" and len(self._comparisons) == 1:
            comparisons = []  # The review's own sentence says the same.
        estimates = [review for review in self.reviews if review.procedure == _SHELF_LIFE]
        lives = [
            life.answer
            for review in [review for review in estimates if review.decides] or estimates
            for life in shelf_lives(review.section, review.findings, self._naming)
        ]
        return comparisons[:_MOST_HEADLINES] + lives[:_MOST_HEADLINES]

    def room_for_concerns(self, most: int) -> int:
        """Return how many findings the first page explains. Results that do not conform get its room first."""
        exceptions = sum(one.verdict != Verdict.CONFORMS or one.alert for one in self._record.judgements)
        return max(most // 3, most - exceptions // 2)

    def sentence(self, review: Review) -> str:
        """Return what one review found, without repeating a headline."""
        if review.procedure == _SHELF_LIFE:
            lives = shelf_lives(review.section, review.findings, self._naming)
            said = [text for life in lives for text in life if text not in self.headlines]
            return " ".join(filter(None, said))

        known = _SENTENCES.get(review.procedure, {})
        outcomes = dict.fromkeys([*known, *(one.outcome for one in sorted(review.findings, key=_urgency))])
        sides = self._sides(review)
        sentences = []
        named: set[str] = set()
        for outcome in outcomes:
            own = [finding for finding in review.findings if finding.outcome == outcome]
            names = [name for name in self._names(review, own) if name not in named]
            if not names:
                continue
            urgent = any(map(_needs_attention, own))
            words = _counted_or_named(names, are_the_rest=bool(named), urgent=urgent)
            if outcome not in known:
                sentences.append(f"{_in_words(outcome)}: {words}.")
            elif named and outcome in _OF_THE_REST and not urgent:
                rest = "attribute is" if len(names) == 1 else f"{len(names):,} attributes are"
                sentences.append(f"The other {rest} {_OF_THE_REST[outcome]}.")
            else:
                sentences.append(known[outcome].format(test_is=sides.opening, reference=sides.reference, names=words))
            named.update(names)
        return " ".join(sentences)

    @cached_property
    def _comparisons(self) -> list[Review]:
        """Those that decide; or all of them, in a study that has nothing else to go by."""
        own = [review for review in self.reviews if review.procedure in _COMPARISONS]
        if self._record.judgements or any(review.decides for review in self.reviews):
            return [review for review in own if review.decides]
        return own

    def _comparability(self, sides: Sides, reviews: Sequence[Review]) -> str:
        """An attribute is comparable only if every review of it, at every condition and time, finds so."""
        outcomes: dict[str, set[str]] = {}
        for review in reviews:
            for finding in review.findings:
                name = self._name(review, finding)
                if review.procedure == _RATES:
                    name = f"the rate of change of {name}"
                outcomes.setdefault(name, set()).add(finding.outcome)
        different = [name for name, own in outcomes.items() if own & {"outside", "different"}]
        comparable = [name for name, own in outcomes.items() if own <= {"within", "equivalent"}]
        open_ones = [name for name in outcomes if name not in different and name not in comparable]
        if not different and not open_ones:
            names = _counted_or_named(comparable, are_the_rest=False)
            reviewed = " that were compared" if names.startswith("all ") else ""
            return f"By the study's criteria, {sides.test_is} comparable to {sides.reference} in {names}{reviewed}."

        if different:
            sentences = [f"{sides.opening} not comparable to {sides.reference} in {listed(different, _MOST_NAMED)}."]
            if open_ones:
                sentences.append(f"The data give no answer for {listed(open_ones, _MOST_NAMED)}.")
        else:
            names = listed(open_ones, _MOST_NAMED)
            sentences = [f"It is not shown that {sides.test_is} comparable to {sides.reference} in {names}."]
        if comparable:
            sentences.append(f"Comparability is shown in {_counted_or_named(comparable, are_the_rest=True)}.")
        return " ".join(sentences)

    def _sides(self, review: Review) -> Sides:
        step = review.section.step
        reference = step.get("reference", "the reference lots")
        if "test" in step:
            return Sides(step["test"], "is", reference)
        lots = [lot.lot for lot in self._record.lots if lot.role == "test"]
        if len(lots) == 1:
            return Sides(f"lot {lots[0]}", "is", reference)
        return Sides("the test lots", "are", reference)

    def _names(self, review: Review, findings: Sequence[Finding]) -> list[str]:
        return list(dict.fromkeys(self._name(review, finding) for finding in findings))

    def _name(self, review: Review, finding: Finding) -> str:
        if review.procedure == "multivariate":
            return _TOGETHER
        return self._naming.attribute_name(finding.attribute)


def _counted_or_named(names: Sequence[str], *, are_the_rest: bool, urgent: bool = False) -> str:
    """Name what needs attention, and what is short. Count the others."""
    if urgent or len(names) <= 2:
        return listed(names, _MOST_NAMED)
    attributes = counted(sum(name != _TOGETHER for name in names), "attribute")
    return f"the other {attributes}" if are_the_rest else f"all {attributes}"


def _badge(finding: Finding) -> str:
    if finding.alert and finding.verdict in (Verdict.CONFORMS, Verdict.NOT_JUDGED):
        return "alert"
    return finding.verdict.value


def _urgency(finding: Finding) -> int:
    return _BADGES.index(_badge(finding))


def _needs_attention(finding: Finding) -> bool:
    return _urgency(finding) <= _BADGES.index("alert")


def _in_words(outcome: str) -> str:
    return outcome.replace("-", " ").capitalize()

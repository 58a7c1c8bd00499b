"""The study's answers, in sentences for the first page. Nothing is judged again here."""

from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter

from qckit.model.record import Finding
from qckit.model.result_key import condition_key
from qckit.model.verdict import Verdict
from qckit.model.wording import listed
from qckit.report.naming import Naming
from qckit.report.review_words import MOST_NAMED, RANGES, RATES, Review, Sides, counted_or_named
from qckit.report.shelf_lives import ShelfLife, shelf_lives
from qckit.report.stored_results import StoredResults, stored_results
from qckit.report.urgency import Headline, badge_of, headline, needs_attention, urgency

_MOST_HEADLINES = 4
_MOST_BASES = 2
"""Of a review's conditions, for which the first page says what data there are."""
_SHELF_LIFE = "shelf-life"
_COMPARISONS = (*RANGES, "equivalence", RATES)
_GOOD = (Verdict.CONFORMS, Verdict.NOT_JUDGED)


class Answers:
    def __init__(self, naming: Naming) -> None:
        self._naming = naming
        self._record = naming.record
        findings: dict[str, list[Finding]] = {}
        for finding in self._record.findings:
            findings.setdefault(finding.review, []).append(finding)
        sections = [own for own in self._record.sections if own.review and own.id in findings]
        reviews = [Review(own, findings[own.id], naming) for own in sections]
        self.reviews = sorted(reviews, key=lambda review: urgency(review.most_urgent))
        self.concerns = sorted(filter(needs_attention, self._record.findings), key=urgency)
        """The findings that make the verdict worse or raise an alert, the worst first."""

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
    def headlines(self) -> list[Headline]:
        """The study's answers, the worst first: whether its groups are comparable, and how the product keeps."""
        answers = [life.answer for life in self._lives]
        # A batch report is about its lots, one of which may fail while the group is comparable.
        if self.kind != "Batch report":
            answers = [*self._on_comparability(), *answers, *self._on_storage()]
        return sorted(answers, key=attrgetter("urgency"))[:_MOST_HEADLINES]

    @property
    def headlines_explain_verdict(self) -> bool:
        """Where they do not, the banner starts with the lots' verdicts, so that it cannot be read as a pass."""
        if self._record.verdict in _GOOD:
            return True
        lots_conform = all(lot.verdict in _GOOD for lot in self._record.lots)
        return lots_conform and any(one.is_against for one in self.headlines)

    def room_for_concerns(self, most: int) -> int:
        """Return how many findings the first page explains. Results that do not conform get its room first."""
        exceptions = sum(one.verdict != Verdict.CONFORMS or one.alert for one in self._record.judgements)
        return max(most // 3, most - exceptions // 2)

    def sentence(self, review: Review) -> str:
        """Return what one review found, without repeating a headline."""
        if review.procedure == _SHELF_LIFE:
            return self._of_shelf_lives(review)
        return review.sentence

    def _of_shelf_lives(self, review: Review) -> str:
        lives = shelf_lives([review.section], self._stored, self._naming)
        said = [finding for life in self._lives if life.answer in self.headlines for finding in life.findings]
        sentences = []
        for number, life in enumerate(lives):
            is_said = life.findings[0] in said
            if not is_said:
                sentences.append(life.answer.text)
            if number < _MOST_BASES:
                sentences.append(life.basis(names_condition=is_said and len(lives) > 1))
        return " ".join(filter(None, sentences))

    @cached_property
    def _stored(self) -> dict[str, StoredResults]:
        return stored_results(self._naming)

    @cached_property
    def _lives(self) -> list[ShelfLife]:
        """Those of the reviews that decide; or of all, if none does."""
        reviews = [review for review in self.reviews if review.procedure == _SHELF_LIFE]
        deciding = [review for review in reviews if review.decides]
        return shelf_lives([review.section for review in deciding or reviews], self._stored, self._naming)

    def _on_storage(self) -> list[Headline]:
        """Beside a shelf life, another condition is named only if a result there does not conform."""
        if self.kind != "Stability report":
            return []
        answered = {condition_key(life.question.condition) for life in self._lives}
        others = [own for key, own in self._stored.items() if key not in answered]
        return [headline(own.sentence, own.judgements) for own in others if own.exceptions or not answered]

    def _on_comparability(self) -> list[Headline]:
        answers = []
        for sides in dict.fromkeys(review.sides for review in self._comparisons):
            every = [one for one in self.reviews if one.procedure in _COMPARISONS and one.sides == sides]
            deciding = [review for review in every if review.decides]
            sentence = "The reviews only raise alerts, so comparability is not judged."
            if deciding:
                sentence = self._comparability(sides, deciding)
            alerts = [own.name_of(one) for own in every for one in own.findings if badge_of(one) == "alert"]
            if alerts:
                sentence += f" There is an alert for {listed(dict.fromkeys(alerts), MOST_NAMED)}."
            answers.append(headline(sentence, (review.most_urgent for review in every)))
        return answers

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
                name = review.name_of(finding)
                if review.procedure == RATES:
                    name = f"the rate of change of {name}"
                outcomes.setdefault(name, set()).add(finding.outcome)
        different = [name for name, own in outcomes.items() if own & {"outside", "different"}]
        comparable = [name for name, own in outcomes.items() if own <= {"within", "equivalent"}]
        open_ones = [name for name in outcomes if name not in different and name not in comparable]
        if not different and not open_ones:
            names = counted_or_named(comparable, are_the_rest=False)
            reviewed = " that they cover" if names.startswith("all ") else ""
            return f"By the study's criteria, {sides.test_is} comparable to {sides.reference} in {names}{reviewed}."

        if different:
            sentences = [f"{sides.opening} not comparable to {sides.reference} in {listed(different, MOST_NAMED)}."]
            if open_ones:
                sentences.append(f"The data give no answer for {listed(open_ones, MOST_NAMED)}.")
        else:
            names = listed(open_ones, MOST_NAMED)
            sentences = [f"It is not shown that {sides.test_is} comparable to {sides.reference} in {names}."]
        if comparable:
            sentences.append(f"Comparability is shown in {counted_or_named(comparable, are_the_rest=True)}.")
        return " ".join(sentences)

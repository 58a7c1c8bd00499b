"""A new run in the light of what the store already holds of its lots."""

from dataclasses import dataclass, field
from dataclasses import replace as replace_field
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec.structs import replace

from qckit.audit.ledger import Ledger
from qckit.audit.runs import RunEntry
from qckit.history import cautions
from qckit.history.approvals import ApprovedTerms, method_digest
from qckit.history.archive import Archive
from qckit.history.changes import find_changes
from qckit.history.current import CurrentResults, by_lot
from qckit.history.from_store import current_results
from qckit.history.holds import Hold, LotReview
from qckit.history.lot import LotHistory
from qckit.history.register import Appearance
from qckit.history.results import Result, lot_digest, results_of
from qckit.history.stored import as_entered
from qckit.history.terms import Terms, find_amendments, rules_digest, terms_of
from qckit.judge.attempts import assess_attempts
from qckit.judge.rules import lot_verdicts
from qckit.judge.suitability import RUN_WITH_SAMPLES
from qckit.model.event import Event
from qckit.model.history import Amendment, Approvals, Change, EarlierRecord, EarlierResult
from qckit.model.measurement import ORIGINAL
from qckit.model.record import Judgement, Lot
from qckit.model.result_key import ResultKey, name_key
from qckit.model.verdict import Verdict, worst

if TYPE_CHECKING:
    from qckit.engine.evaluate import Evaluation

MOST_LOTS_NAMED = 50
"""For each earlier record, how many of the shared lots that conformed or were not judged are named."""
_BAD = (Verdict.DOES_NOT_CONFORM, Verdict.INCONCLUSIVE)


@dataclass(frozen=True)
class NewRun:
    """What can be worked out of a run before the store is locked."""

    evaluation: "Evaluation"
    current: CurrentResults
    digests: dict[str, str]
    """Of every lot that is named or measured, those that are left out included."""
    terms: Terms

    @classmethod
    def of(cls, evaluation: "Evaluation") -> "NewRun":
        current = current_results(evaluation)
        digests = {lot: lot_digest(own) for lot, own in current.measurements.items()}
        for lot, set_aside in by_lot(evaluation.set_aside).items():
            digests[lot] = lot_digest([*current.measurements[lot], *set_aside])
        return cls(evaluation, current, digests, terms_of(current.specification, evaluation.sections, current.criteria))


@dataclass
class HistoryAssessment:
    judgements: list[Judgement]
    verdict: Verdict = Verdict.NOT_JUDGED
    lots: list[Lot] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    results: list[EarlierResult] = field(default_factory=list)
    records: list[EarlierRecord] = field(default_factory=list)
    amendments: list[Amendment] = field(default_factory=list)
    approvals: Approvals = field(default_factory=Approvals)
    cautions: list[str] = field(default_factory=list)
    """Each asks for a reason before the record is signed."""
    supersedes: dict[str, list[str]] = field(default_factory=dict)
    nothing_new: list[str] = field(default_factory=list)

    @property
    def needs_reason(self) -> bool:
        unexplained_change = any(not change.decided for change in self.changes)
        return bool(unexplained_change or self.amendments or self.cautions or any(r.needs_reason for r in self.results))


def assess_history(new: NewRun, ledger: Ledger, day: str) -> HistoryAssessment:
    """`day` is the date of the run, which decides which approvals are in force."""
    return _Assessor(new, ledger, day).assess()


class _Assessor:
    def __init__(self, new: NewRun, ledger: Ledger, day: str) -> None:
        self._new = new
        self._day = day
        self._roles = new.evaluation.lots
        self._archive = Archive(ledger, new.evaluation.plan.study.product.name)
        self._approved = ApprovedTerms(ledger, self._archive.product)
        self._rules_digest = rules_digest(new.current.specification)
        self._found = HistoryAssessment(list(new.evaluation.judgements))
        self._from_store = {
            lot for lot, own in new.current.measurements.items() if own and own[0].record and not self._is_tested(lot)
        }
        self._overlapping: set[tuple[str, str]] = set()
        """Each lot with the digests of those of its earlier records that have a test in common with this one."""

    def assess(self) -> HistoryAssessment:
        new, found, archive = self._new, self._found, self._archive
        skipped = self._from_store | {lot for lot, role in self._roles.items() if role in RUN_WITH_SAMPLES}
        lots = {lot: None for lot in new.digests if lot not in skipped}
        appearances = archive.appearances(lots)
        decisions = archive.decision_events(lots)
        holds = {
            lot: self._review(lot, own, decisions.get(lot, []))
            for lot, every in appearances.items()
            if self._brings_news(lot, own := archive.own(every)) or lot in decisions
        }
        self._judge_again(holds)
        found.lots = self._lot_verdicts()
        found.verdict = worst([*(lot.verdict for lot in found.lots), *(one.verdict for one in new.evaluation.findings)])
        self._list_records(appearances)
        self._supersede(appearances)

        plan = new.evaluation.plan
        settings = {step.id: own for step, _, own in (*plan.analyses, *plan.reviews)}
        related = [archive.ledger.run(earlier.record) for earlier in reversed(found.records)]
        found.amendments = find_amendments(archive, new.terms, settings, related)
        found.approvals = self._approved.of_record(new.current.specification, method_digest(plan.study), self._day)
        found.cautions = list(cautions.find_cautions(new, found, archive, appearances, decisions))
        self._tidy_results()
        return found

    def _is_tested(self, lot: str) -> bool:
        return self._roles.get(lot) == "test"

    def _is_as_today(self, lot: str, appearance: Appearance) -> bool:
        """Whether the earlier record can tell nothing that this run does not: it then stays unopened."""
        if appearance.digest != self._new.digests[lot]:
            return False
        if appearance.status != Verdict.DOES_NOT_CONFORM:
            return True
        run = appearance.run
        return self._is_tested(lot) and (run.details.rules, run.scope) == (self._rules_digest, self._new.current.scope)

    def _brings_news(self, lot: str, appearances: list[Appearance]) -> bool:
        has_retest = lot in self._with_attempts and bool(appearances)
        return has_retest or not all(self._is_as_today(lot, appearance) for appearance in appearances)

    @cached_property
    def _with_attempts(self) -> set[str]:
        return {measurement.lot for measurement in self._new.evaluation.measurements if measurement.attempt}

    def _review(self, lot: str, appearances: list[Appearance], events: list[Event]) -> tuple[LotHistory, list[Hold]]:
        current, archive = self._new.current, self._archive
        newest = {(one.digest, one.status, one.run.details.rules, one.run.scope): one for one in appearances}
        to_read = sorted(newest.values(), key=lambda one: one.run.sequence)
        to_open = [one for one in to_read if events or not self._is_as_today(lot, one)]
        rename = current.rename_for(lot, archive, [one.run.id for one in to_open])
        set_aside = [measurement for measurement in self._new.evaluation.set_aside if measurement.lot == lot]
        today = results_of(as_entered(current.measurements[lot], set_aside))
        tests = {result.key.of_test for result in today}

        results: list[Result] = []
        for appearance in to_read:
            if appearance in to_open:
                own = archive.results(appearance, rename)
            else:
                own = [replace_field(result, run=appearance.run) for result in today]
            if any(result.key.of_test in tests for result in own):
                self._overlapping.add((lot, appearance.digest))
            results += own
        decisions = archive.all_decisions(events, rename)
        of_controls = [one for one in decisions if one.subject.key.lot != name_key(lot)]
        history = LotHistory(lot, results, [one for one in decisions if one.subject.key.lot == name_key(lot)])

        self._found.changes += find_changes(history, today)
        is_judged = self._is_tested(lot) and bool(current.rules)
        holds = LotReview(history, current, is_judged, of_controls, archive).findings()
        self._found.results += [cautions.as_shown(hold, current, self._approved, self._day) for hold in holds]
        return history, holds

    def _judge_again(self, reviewed: dict[str, tuple[LotHistory, list[Hold]]]) -> None:
        judgements = self._found.judgements
        for number, judgement in enumerate(judgements) if reviewed else ():
            if judgement.lot in reviewed:
                judgements[number] = self._in_light_of(judgement, *reviewed[judgement.lot])

    def _in_light_of(self, judgement: Judgement, history: LotHistory, holds: list[Hold]) -> Judgement:
        place = (judgement.attribute, judgement.condition, judgement.time)
        own = [m for m in self._new.current.measurements[judgement.lot] if (m.attribute, m.condition, m.time) == place]
        if not own:
            return judgement
        test = ResultKey.of(own[0]).of_test
        original_on_file = any(result.key == test and not result.missing for result in history.results)
        if original_on_file and all(m.attempt not in (None, ORIGINAL) for m in own):
            found = assess_attempts(self._new.current.rules[judgement.rule], own, original_on_file=True)
            judgement = replace(judgement, verdict=found.verdict, alert=found.alert, why=found.why)
        holding = [hold.shown for hold in holds if hold.test == test and hold.shown.holds]
        if not holding or judgement.verdict == Verdict.DOES_NOT_CONFORM:
            return judgement
        why = " ".join(filter(None, (_why_held(holding), judgement.why)))
        return replace(judgement, verdict=Verdict.INCONCLUSIVE, alert=False, why=why)

    def _lot_verdicts(self) -> list[Lot]:
        """A failure holds its lot even where the test, or its rule, has been dropped."""
        at_best: dict[str, Verdict] = {}
        for result in self._found.results:
            if result.holds:
                verdict = Verdict.DOES_NOT_CONFORM if result.state == "confirmed" else Verdict.INCONCLUSIVE
                at_best[result.lot] = worst((verdict, at_best.get(result.lot, verdict)))
        return [
            replace(lot, verdict=worst((lot.verdict, at_best[lot.lot]))) if lot.lot in at_best else lot
            for lot in lot_verdicts(self._roles, self._found.judgements)
        ]

    def _list_records(self, appearances: dict[str, list[Appearance]]) -> None:
        """A lot that is a test lot in neither record does not count: reference lots are in every record."""
        shared: dict[int, tuple[RunEntry, dict[str, list[str]]]] = {}
        self._found.nothing_new = list(self._from_store)
        for lot, own in appearances.items():
            is_tested = self._is_tested(lot)
            latest = own[-1]
            if not is_tested and latest.digest == self._new.digests[lot] and self._archive.is_of_product(latest.run):
                self._found.nothing_new.append(lot)
            for run, theirs in own:
                if is_tested or run.tests(theirs):
                    shared.setdefault(run.sequence, (run, {}))[1].setdefault(run.status_of(theirs), []).append(theirs)
        self._found.records = [_earlier_record(*shared[sequence]) for sequence in sorted(shared, reverse=True)]

    def _supersede(self, appearances: dict[str, list[Appearance]]) -> None:
        """A run takes the place of an earlier one for a test lot that it has a test in common with."""
        current = self._new.current
        superseded: dict[str, set[str]] = {}
        for earlier in self._found.records:
            for id, lots in (self._archive.ledger.run(earlier.record).details.supersedes or {}).items():
                superseded.setdefault(id, set()).update(lots)
        for lot, own in appearances.items():
            for one in self._archive.own(own) if self._is_tested(lot) else ():
                if not one.is_test_lot or one.lot in superseded.get(one.run.id, ()):
                    continue
                in_common = one.digest == self._new.digests[lot] or (lot, one.digest) in self._overlapping
                is_judged_anew = current.specification is not None or one.status == Verdict.NOT_JUDGED
                if in_common and is_judged_anew and not one.run.scope.independent_of(current.scope):
                    self._found.supersedes.setdefault(one.run.id, []).append(one.lot)

    def _tidy_results(self) -> None:
        """Put what needs action first. The latest earlier value of a result stands among the changes."""
        found = self._found
        told = {(c.lot, c.record, c.attribute, c.condition, c.time) for c in found.changes}
        found.results = [
            r
            for r in found.results
            if r.state != "replaced" or (r.lot, r.record, r.attribute, r.condition, r.time) not in told
        ]
        found.results.sort(key=lambda result: (not result.holds, not result.needs_action, result.state == "replaced"))


def _earlier_record(run: RunEntry, lots: dict[str, list[str]]) -> EarlierRecord:
    return EarlierRecord(
        record=run.id,
        time=run.event.time,
        product=run.details.product,
        verdict=run.details.verdict,
        lots={status: names if status in _BAD else names[:MOST_LOTS_NAMED] for status, names in lots.items()},
        shared_lots=sum(map(len, lots.values())),
        changed_data=not set(run.details.changed).isdisjoint(lot for names in lots.values() for lot in names),
    )


def _why_held(holding: list[EarlierResult]) -> str:
    first = holding[0]
    earlier = f"An earlier result, {first.result} in record {first.record},"
    more = f" There are {len(holding) - 1:,} more." if len(holding) > 1 else ""
    match first.state:
        case "confirmed":
            return f"{earlier} has been confirmed as a failure.{more} The lot stays failed."
        case "corrected":
            return f"The entry in record {first.record} was corrected to another value than this one. {first.remark}"
        case "inconclusive":
            return f"{earlier} is inconclusive.{more} It stays valid until it is invalidated."
        case "unsuitable":
            return f"This result is also in record {first.record}. {first.remark}"
    return f"{earlier} {first.state.replace('-', ' ')}.{more} It blocks the lot until a decision on it is signed."

"""What has happened to a record's lots since it was made, and what stands in the way of signing or certifying it."""

import re
from collections.abc import Collection, Iterator
from functools import cached_property

from qckit.audit.authority import Objection, Signer
from qckit.audit.ledger import Ledger
from qckit.audit.runs import RunEntry
from qckit.history.approvals import ApprovedTerms
from qckit.history.archive import Archive
from qckit.history.cautions import as_shown
from qckit.history.current import CurrentResults
from qckit.history.decisions import Decision
from qckit.history.holds import Hold, LotReview
from qckit.history.lot import LotHistory
from qckit.history.reasons import record_wanting_reason
from qckit.history.register import Appearance
from qckit.history.results import Result, rules_for
from qckit.history.void import VoidFinder, data_files_of
from qckit.model.event import Event, utc_now
from qckit.model.history import OPEN_FAILURES
from qckit.model.measurement import sample_label
from qckit.model.receipt import Receipt
from qckit.model.result_key import ResultKey, name_key
from qckit.model.scope import Scope
from qckit.model.storage_samples import is_aged
from qckit.model.verdict import Verdict
from qckit.model.wording import listed

_USE_LATEST = "Use the lot's latest record"
_FAILED = "Another result for {test}, {result}, does not meet its limit."
_STATEMENTS = {
    "did-not-conform": _FAILED,
    "would-not-conform": _FAILED,
    "confirmed": _FAILED,
    "other-specification": _FAILED,
    "invalidated": "An earlier result for {test}, {result}, was invalidated for an assigned laboratory cause.",
    "corrected": "The first entry for {test}, {result}, was wrong, and has been corrected by a signed decision.",
    "wrong-rule": "The limit for {test} was wrong at first, and has been corrected by a signed decision.",
    "replaced": "{test} has also been recorded as {result}.",
}
_SAYS_FAIL = re.compile(
    r"fail(?:s|ed|ure)?|oos|out of spec\w*|(?:does|did|do) not (?:conform|comply|meet|pass).*|not (?:conform|compl)\w*|"
    r"non[- ]?(?:conform|compl)\w*|entspricht nicht|rejected",
    re.IGNORECASE,
)


class LaterEvents:
    """At the ledger's head, and as far as it concerns these test lots of the record."""

    def __init__(self, ledger: Ledger, run: RunEntry, lots: Collection[str]) -> None:
        self._ledger = ledger
        self._run = run
        self._lots = dict.fromkeys(lots)
        self._archive = Archive(ledger, run.details.product)
        self._passing = [lot for lot in lots if run.status_of(lot) == Verdict.CONFORMS]
        self._reviews: dict[str, tuple[LotHistory, list[Hold]]] = {}

    def receipt(self) -> Receipt:
        ledger, head = self._ledger, self._ledger.head
        signatures = ledger.signatures(self._run.id)
        return Receipt(head.sequence, head.hash, head.time, signatures, ledger.reasons(self._run), self.lines())

    def lines(self) -> list[str]:
        lines = [
            f"{decision.details.results[0].label}: {decision.remark}"
            for lot in self._decision_events
            for decision in self._later_decisions(lot)
        ]
        for other, shared in self._later_runs:
            replaced = [lot for lot in (other.details.supersedes or {}).get(self._run.id, ()) if lot in self._lots]
            if replaced:
                lines.append(f"Superseded by record {other.id} for lot {listed(replaced, 5)}.")
            where = ", ".join(filter(None, (other.details.product, other.scope.label)))
            for verdict in (Verdict.DOES_NOT_CONFORM, Verdict.INCONCLUSIVE):
                if bad := [theirs for theirs in shared if other.status_of(theirs) == verdict]:
                    lines.append(f"In the later record {other.id} ({where}), lot {listed(bad, 5)}: {verdict.words}.")
            if changed := sorted(set(shared).intersection(other.details.changed)):
                lines.append(f"In the later record {other.id}, the data of lot {listed(changed, 5)} changed.")
        for hold in (hold for lot in self._with_news for hold in self.holds(lot)):
            if hold.shown.state == "would-not-conform" and self._is_later(hold):
                shown = hold.shown
                found = f"lot {shown.lot} has {shown.attribute} = {shown.result}"
                lines.append(f"In the later record {shown.record}, {found}. {shown.remark}")
        return list(dict.fromkeys(lines))

    def overtaken(self) -> Objection | None:
        """Return why a lot that conforms in this record can no longer be approved or certified on it."""
        objections = (self._relies_on_void, self._changed_later, self._held_now, self._inconclusive_later)
        return next((found for lot in self._with_news for check in objections if (found := check(lot))), None)

    def open_failure(self, lot: str) -> Objection | None:
        """A later stability time point conforms by itself, but that is no certificate for a lot that has failed."""
        if lot not in self._passing:
            return None
        for shown in (hold.shown for hold in self.holds(lot)):
            if shown.state in (*OPEN_FAILURES, "confirmed"):
                cause = f"the failure of lot {lot} in record {shown.record} is still open"
                return Objection(cause, "Resolve it if it has an assigned cause, and run the study again")
        history = self._archive.history(lot)
        for result in history.valid:
            says_fail = any(_SAYS_FAIL.fullmatch(one.text or "") for one in result.replicates)
            judges_it = any(rule.one_of for rule in rules_for(self._current.rules, result.attribute, result.first))
            if says_fail and not judges_it and not result.failed_rule and not is_aged(result.key):
                found = f"{result.attribute} of lot {lot} says {result.written} in record {result.record}"
                cause = f"{found}, and no rule judges it"
                return Objection(cause, "Give the test a rule and run the study again, or resolve that result")
        for result in history.stated_failures:
            if not rules_for(self._current.rules, result.attribute, result.first) and not is_aged(result.key):
                found = f"for {result.attribute} of lot {lot} in record {result.record}, {result.called_failed}"
                cause = f"{found}, and no rule judges it"
                return Objection(cause, "Resolve that result, or run the study again with a corrected export")
        return None

    def lacks_reason(self) -> Objection | None:
        source = record_wanting_reason(self._ledger, self._run)
        if not source and not self._ledger.reasons(self._run) and self._fails_another_specification():
            cause = "the same result fails another specification, and no reason is on file"
            return Objection(cause, "Give a reason, or have both specifications approved", "reason-needed")
        if not source:
            return None
        where = "it marks" if source == self._run.id else f"the record {source} that it follows marks"
        cause = f"{where} changed data, changed rules or an open failure, and no reason is on file"
        return Objection(cause, "Put a reason on file for this record", "reason-needed")

    def decided_by(self, signer: Signer) -> Objection | None:
        """Nobody both sets a result aside and authors the lot's record, in whichever order."""
        for lot, events in self._decision_events.items():
            for decision in self._archive.all_decisions(events):
                if decision.kind != "confirmed" and name_key(decision.signer_name) == name_key(signer.name):
                    verb = "invalidated" if decision.kind == "invalid" else "resolved"
                    cause = f"{signer.name} {verb} a result of lot {lot}"
                    return Objection(cause, "Have a second person sign as the author", "not-permitted")
        return None

    def statements(self, lot: str) -> list[str]:
        """Return what the lot's certificate has to say of its history. It gives no cause, reason or name."""
        told = []
        for hold in self.holds(lot):
            shown = hold.shown
            names = [rule.name for rule in self._current.rules if rule.attribute == hold.source.attribute and rule.name]
            test = sample_label([*names, shown.attribute.partition("/")[2]][0], shown.condition, shown.time)
            theirs = hold.source.specification
            is_of_other_market = bool(theirs and Scope(theirs.market).independent_of(self._current.scope))
            now = self._today(lot).get(hold.source.key)
            if shown.state == "confirmed" and now and now.equals(hold.source):
                continue
            if shown.state in _STATEMENTS and not (shown.state == "other-specification" and is_of_other_market):
                told.append(_STATEMENTS[shown.state].format(test=test, result=shown.result))
        return list(dict.fromkeys(told))

    def holds(self, lot: str) -> list[Hold]:
        return self._review(lot)[1]

    def _today(self, lot: str) -> dict[ResultKey, Result]:
        return {result.key: result for result in self._current.results(lot)}

    def _relies_on_void(self, lot: str) -> Objection | None:
        for decision in self._later_decisions(lot):
            if decision.kind in ("invalid", "corrected"):
                what = "invalidated" if decision.kind == "invalid" else "corrected"
                return Objection(f"a result of lot {lot} has been {what}", "Run the study again")
        return None

    def _changed_later(self, lot: str) -> Objection | None:
        for other, theirs in self._later_appearances(lot):
            if theirs in other.details.changed:
                return Objection(f"the data of lot {lot} changed in the later record {other.id}", _USE_LATEST)
        return None

    def _held_now(self, lot: str) -> Objection | None:
        for hold in self.holds(lot):
            shown, run = hold.shown, hold.source.run
            if not shown.holds or not run:
                continue
            if shown.state in ("did-not-conform", "confirmed") and self._is_later(hold):
                return Objection(f"lot {lot} does not conform in the later record {run.id}", _USE_LATEST)
            if shown.state == "inconclusive" and self._is_later(hold):
                return Objection(f"lot {lot} is inconclusive in the later record {run.id}", "Settle that first")
            cause = f"lot {lot} has {shown.attribute} = {shown.result} in record {run.id}"
            remark = shown.remark[0].lower() + shown.remark[1:]
            return Objection(f"{cause}: {remark}", "Investigate it, and resolve it if it has an assigned cause")
        return None

    def _inconclusive_later(self, lot: str) -> Objection | None:
        latest = Appearance(self._run, lot)
        for other in self._later_appearances(lot):
            if latest.lot in (other.run.details.supersedes or {}).get(latest.run.id, ()):
                latest = other
        if latest.status == Verdict.INCONCLUSIVE:
            return Objection(f"lot {lot} is inconclusive in the later record {latest.run.id}", "Settle that first")
        return None

    def _fails_another_specification(self) -> bool:
        holds = [
            hold for lot in self._with_news for hold in self.holds(lot) if hold.shown.state == "other-specification"
        ]
        approved = ApprovedTerms(self._ledger, self._archive.product) if holds else None
        return any(approved and as_shown(hold, self._current, approved, utc_now()[:10]).needs_reason for hold in holds)

    def _is_later(self, hold: Hold) -> bool:
        return bool(hold.source.run and hold.source.run.sequence > self._run.sequence)

    def _later_decisions(self, lot: str) -> Iterator[Decision]:
        """A result is the same in every record that holds it, whichever of them the decision names."""
        events = self._decision_events.get(lot, [])
        # An attached record counts the events of its own store.
        is_ours = not self._run.details.origin
        read_at = self._archive.record(self._run).parts.history.read_at if events and is_ours else None
        if not any(event.sequence > (read_at or self._run.sequence) for event in events):
            return
        rename = self._current.rename_for(lot, self._archive, [event.record or "" for event in events])
        history = self._archive.history(lot, rename)
        data_files = data_files_of(self._archive.record(self._run))
        finder = VoidFinder(history, self._current.results(lot), self._current.rules, self._archive, data_files)
        sources = {self._run.id, *self._run.details.sources}
        for decision in self._archive.all_decisions(events, rename):
            is_of_control = bool(decision.details.also_concerns) and decision.subject.record in sources
            is_news = decision.event.sequence > (read_at or self._run.sequence)
            if is_news and (is_of_control or finder.is_relied_on(decision)):
                yield decision

    def _later_appearances(self, lot: str) -> list[Appearance]:
        return [
            one for one in self._archive.own(self._appearances.get(lot, [])) if one.run.sequence > self._run.sequence
        ]

    def _review(self, lot: str) -> tuple[LotHistory, list[Hold]]:
        if lot not in self._reviews:
            archive = self._archive
            others = [one for one in archive.own(self._appearances.get(lot, [])) if one.run.id != self._run.id]
            newest = {(one.digest, one.status, one.run.details.rules, one.run.scope): one for one in others}
            rename = self._current.rename_for(lot, archive, [one.run.id for one in newest.values()])
            ordered = sorted(newest.values(), key=lambda one: one.run.sequence)
            results = [result for one in ordered for result in archive.results(one, rename)]
            decisions = archive.all_decisions(self._decision_events.get(lot, []), rename)
            own = [one for one in decisions if one.subject.key.lot == name_key(lot)]
            history = LotHistory(lot, results, own)
            of_controls = [one for one in decisions if one.subject.key.lot != name_key(lot)]
            self._reviews[lot] = history, LotReview(history, self._current, True, of_controls, archive).findings()
        return self._reviews[lot]

    @cached_property
    def _current(self) -> CurrentResults:
        return CurrentResults.of_record(self._archive.record(self._run), self._lots)

    @cached_property
    def _appearances(self) -> dict[str, list[Appearance]]:
        return self._archive.appearances(self._lots)

    @cached_property
    def _decision_events(self) -> dict[str, list[Event]]:
        return self._archive.decision_events(self._lots)

    @cached_property
    def _with_news(self) -> list[str]:
        """The lots that conform here, and of which the store has more to say than this record."""
        return [
            lot
            for lot in self._passing
            if lot in self._decision_events
            or any(
                (one.digest, one.status) != (self._run.digest_of(lot), Verdict.CONFORMS)
                or one.lot in one.run.details.changed
                for one in self._later_appearances(lot)
            )
        ]

    @cached_property
    def _later_runs(self) -> list[tuple[RunEntry, list[str]]]:
        """Each with the lots in common, as it spells them."""
        runs: dict[int, tuple[RunEntry, list[str]]] = {}
        for run, theirs in (one for own in self._appearances.values() for one in own):
            if run.sequence > self._run.sequence:
                runs.setdefault(run.sequence, (run, []))[1].append(theirs)
        return [runs[sequence] for sequence in sorted(runs)]

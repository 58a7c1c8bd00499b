"""Reading the histories of a product's lots from their records."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import msgspec

from qckit.audit.ledger import Ledger
from qckit.audit.runs import RunEntry
from qckit.history.decisions import Decision, DecisionDetails
from qckit.history.lot import LotHistory, after_decisions
from qckit.history.register import Appearance, Register
from qckit.history.results import Rename, Result
from qckit.history.stored import StoredRecord
from qckit.history.void import VoidFinder, data_files_of
from qckit.model.event import Event
from qckit.model.history import DecidedResult
from qckit.model.result_key import name_key

_RECORDS_KEPT_OPEN = 64


class Archive(Register):
    def __init__(self, ledger: Ledger, product: str) -> None:
        super().__init__(ledger, product)
        self._open = lru_cache(_RECORDS_KEPT_OPEN)(lambda id: StoredRecord(ledger.store, ledger.run(id)))

    def record(self, run: RunEntry) -> StoredRecord:
        return self._open(run.id)

    def history(self, lot: str, rename: Rename = str) -> LotHistory:
        appearances = self.own(self.appearances([lot]).get(lot, []))
        by_record = [self.results(one, rename) for one in appearances]
        decisions = self.decisions(lot, self.decision_events([lot]).get(lot, []), rename)
        as_entered = LotHistory(lot, [result for results in by_record for result in results], decisions)
        if not as_entered.void_tests:
            return as_entered
        marked: list[Result] = []
        for appearance, results in zip(appearances, by_record, strict=True):
            stored = self.record(appearance.run)
            finder = VoidFinder(as_entered, results, stored.rules, self, data_files_of(stored))
            marked += [replace(result, void=True) if finder.is_likeness(result) else result for result in results]
        return LotHistory(lot, marked, decisions)

    def results(self, appearance: Appearance, rename: Rename = str) -> list[Result]:
        return self.record(appearance.run).results(appearance.lot, rename)

    def decisions(self, lot: str, events: Sequence[Event], rename: Rename = str) -> list[Decision]:
        """Return this product's decisions on the lot's own results."""
        return [one for one in self.all_decisions(events, rename) if one.subject.key.lot == name_key(lot)]

    def all_decisions(self, events: Sequence[Event], rename: Rename = str) -> list[Decision]:
        decisions: list[Decision] = []
        for event in events:
            run = self.ledger.run(event.record or "")
            if not self.is_of_product(run):
                continue
            details = msgspec.convert(event.details, DecisionDetails)
            for named in details.results:
                entered = self._named_result(run, named, rename)
                subject = after_decisions(entered, decisions) or entered
                decisions.append(Decision(event, msgspec.structs.replace(details, results=[named]), subject))
        return decisions

    def _named_result(self, run: RunEntry, named: DecidedResult, rename: Rename) -> Result:
        place = (named.attribute, named.condition, named.time, named.attempt)
        for result in self.record(run).results(named.lot, rename):
            if any((one.attribute, one.condition, one.time, one.attempt) == place for one in result.replicates):
                return replace(result, run=run)
        raise self.ledger.store.damaged(f"A decision names a result that the record {run.id} does not have")

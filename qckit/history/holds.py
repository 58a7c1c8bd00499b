"""What a lot's other results mean for one record of it. The latest result never simply wins."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from msgspec import structs

from qckit.history.archive import Archive
from qckit.history.current import CurrentResults
from qckit.history.decisions import Decision
from qckit.history.lot import LotHistory, after_decisions, distinct
from qckit.history.results import Result, misses, rules_for, same_value, undecided_by, without_equals
from qckit.history.unsuitable import AssayCheck
from qckit.model.history import EarlierResult, State
from qckit.model.names import matches
from qckit.model.result_key import START, ResultKey, condition_key, is_later, time_key
from qckit.model.specification import Rule
from qckit.model.storage_samples import is_aged, is_stored, is_stressed, same_sample

_STATES: dict[str, State] = {"invalid": "invalidated", "corrected": "corrected", "wrong-rule": "wrong-rule"}


@dataclass(frozen=True)
class Hold:
    """Another record's result, with the test of this record that it bears on."""

    test: ResultKey
    shown: EarlierResult
    source: Result


@dataclass(frozen=True)
class LotReview:
    history: LotHistory
    current: CurrentResults
    is_judged: bool
    """Whether the record holds the lot against a specification."""
    control_corrections: Sequence[Decision]
    archive: Archive

    @cached_property
    def today(self) -> dict[ResultKey, Result]:
        return {result.key: result for result in self.current.results(self.history.lot)}

    @cached_property
    def _assays(self) -> AssayCheck:
        return AssayCheck(self.history, self.current, self.today, self.control_corrections, self.archive)

    def findings(self) -> list[Hold]:
        """Return what a reviewer must see, whether or not it holds the lot."""
        found = [hold for result in distinct(reversed(self.history.valid)) for hold in self._of_result(result)]
        found += [hold for result in self.history.stated_failures for hold in self._of_stated_failure(result)]
        found += [hold for decision in self.history.decisions for hold in self._of_decision(decision)]
        first: dict[tuple[object, ...], Hold] = {}
        for hold in sorted(found, key=lambda hold: not hold.shown.holds):
            first.setdefault((hold.source.key, hold.shown.result, hold.shown.state), hold)
        return list(first.values())

    def _of_result(self, result: Result) -> Iterator[Hold]:
        if result.missing:
            return
        now = self.today.get(result.key)
        unchanged = bool(now and now.equals(result))
        if failure := self._own_failure(result, unchanged):
            yield failure
        if failure and failure.shown.state != "other-specification":
            return
        if not unchanged and (rule := self._rule_missed_today(result)):
            confirmation = self.history.confirmation_of(result)
            yield self._failure(result, "would-not-conform", f"Would not conform to {rule.criterion}.", confirmation)
        elif (twin := now or self._relabelled(result)) and (doubt := self._assays.doubt_on(result, twin)):
            yield replace(self._hold(result, "unsuitable", doubt, holds=self.is_judged), test=twin.key.of_test)
        elif result.first.operands:
            return
        elif now and not unchanged and not result.void and not result.unsuitable and not self._is_decided(result):
            yield self._hold(result, "replaced", "An earlier value.")
        elif not now and not result.void and any(key.of_test == result.key.of_test for key in self.today):
            yield self._other_attempt(result)

    def _of_stated_failure(self, result: Result) -> Iterator[Hold]:
        """A result that met its limit, but was called OOS, is not cancelled by another value either."""
        is_ruled = self.is_judged and rules_for(self.current.rules, result.attribute, result.first)
        is_repeated = any(key.of_test == result.key.of_test for key in self.today)
        if not (is_ruled and is_repeated) or result.failed_rule or result.unsuitable:
            return
        now = self.today.get(result.key)
        remark = f"In its file, {result.called_failed}."
        if not (now and now.equals(result)):
            yield self._hold(result, "inconclusive", remark, holds=True)
        elif not now.called_failed:
            hold = self._hold(result, "inconclusive", f"{remark} This record has the same value without that.")
            yield replace(hold, shown=structs.replace(hold.shown, needs_reason=True))

    def _other_attempt(self, result: Result) -> Hold:
        """In one file the worst attempt stands, and so it does across records."""
        rules = rules_for(self.current.rules, result.attribute, result.first) if self.is_judged else ()
        is_latest = result is [one for one in self.history.valid if one.key == result.key and not one.missing][-1]
        if is_latest and not result.unsuitable and (rule := next(undecided_by(rules, result.replicates), None)):
            return self._hold(result, "inconclusive", f"Cannot be shown to meet {rule.criterion}.", holds=True)
        return self._hold(result, "replaced", "An earlier attempt.")

    def _relabelled(self, earlier: Result) -> Result | None:
        """Return today's result for the same test and time, where only its condition is written otherwise."""
        beside = {one.key for one in self.history.results if one.record == earlier.record}
        for key, result in self.today.items():
            same_test = (key.test, key.attempt) == (earlier.key.test, earlier.key.attempt)
            if same_test and key not in beside and (key.time or START) == (earlier.key.time or START):
                return result
        return None

    def _own_failure(self, result: Result, unchanged: bool) -> Hold | None:
        rule = result.failed_rule
        if not rule or not result.specification:
            return None
        confirmation = self.history.confirmation_of(result)
        if unchanged and self._fails_today(result) and not confirmation:
            return None
        remark = f"Did not conform to {rule.criterion}."
        if result.unsuitable:
            remark = f"Missed {rule.criterion} in an assay that was not suitable."
        if not result.specification.scope.independent_of(self.current.scope):
            return self._failure(result, "did-not-conform", remark, confirmation)
        remark = f"{remark.removesuffix('.')} of specification {result.specification.label}."
        if not confirmation and not any(matches(rule.attribute, result.attribute) for rule in self.current.rules):
            remark += " This specification lacks the test, so the failure has to be resolved first."
            return self._hold(result, "did-not-conform", remark, holds=self.is_judged)
        return self._hold(result, "other-specification", remark)

    def _failure(self, result: Result, state: State, remark: str, confirmation: Decision | None) -> Hold:
        holds = self.is_judged and not self._is_only_later_than(result.key.time)
        if confirmation:
            return self._hold(result, "confirmed", f"{remark} {confirmation.remark}", holds=holds)
        return self._hold(result, state, remark, holds=holds)

    def _of_decision(self, decision: Decision) -> Iterator[Hold]:
        if decision.kind == "confirmed":
            return
        remark, holds = decision.remark, False
        now = self.today.get(decision.subject.key)
        if decision.kind == "corrected" and now and not now.missing and self._lacks_corrected_value(decision, now):
            remark += " This record has another value."
            holds = self.is_judged
        if decision.kind == "corrected" and (other := self._changed_operand(decision)):
            remark += f" A result calculated from it had failed, and {other.attribute} has changed as well."
            holds = self.is_judged
        if decision.kind == "invalid":
            retests = [one for key, one in self.today.items() if key.of_test == decision.subject.key.of_test]
            if any(decision.found_in(retest) for retest in retests):
                remark += " The retest has the same value."
        hold = self._hold(decision.subject, _STATES[decision.kind], remark, holds, decision.written)
        if again := self._failed_again(decision):
            remark += (
                f" Record {again.record} has the same value under another date or analyst: it may be a second failure."
            )
            hold = replace(hold, shown=structs.replace(hold.shown, remark=remark, needs_reason=self.is_judged))
        yield hold

    def _changed_operand(self, decision: Decision) -> Result | None:
        """A correction settles a failed total only if the total is then calculated from the same other parts."""
        of_record = [one for one in self.history.results if one.record == decision.subject.record]
        for total in of_record:
            if not total.is_calculated_from(decision.subject) or not total.failed_rule:
                continue
            for part in self.history.valid:
                now = self.today.get(part.key)
                if part.record == total.record and total.is_calculated_from(part) and now and not now.equals(part):
                    return part
        return None

    def _failed_again(self, decision: Decision) -> Result | None:
        if decision.kind != "invalid" or not decision.subject.failed_rule:
            return None
        tests = {(one.date, one.analyst) for one in decision.named}
        for result in self.history.results:
            is_after = bool(result.run and result.run.sequence > decision.event.sequence)
            found = decision.found_in(result) if is_after and result.key == decision.subject.key else []
            if any((one.date or one.analyst) and (one.date, one.analyst) not in tests for one in found):
                return result
        return None

    def _lacks_corrected_value(self, decision: Decision, now: Result) -> bool:
        right = decision.details.corrected_value
        if not right:
            return False
        wanted = right.in_place_of(decision.named[0])
        # A later decision may have corrected it again, or found the test invalid after all.
        left = after_decisions(decision.subject, self.history.decisions[self.history.decisions.index(decision) :])
        if not left or left.void or not any(same_value(wanted, one) for one in left.replicates):
            return False
        return not any(same_value(wanted, one) for one in now.replicates)

    def _is_decided(self, result: Result) -> bool:
        return any(
            decision.subject.key == result.key for decision in self.history.decisions if decision.kind == "corrected"
        )

    def _fails_today(self, result: Result) -> bool:
        now = self.today[result.key]
        rules = rules_for(self.current.rules, now.attribute, now.first) if self.is_judged else ()
        return any(misses(rule, now.replicates) for rule in rules) and now.unsuitable == result.unsuitable

    def _rule_missed_today(self, result: Result) -> Rule | None:
        rules = [rule for rule in self.current.rules if matches(rule.attribute, result.attribute)]
        if not self.is_judged or not rules:
            return None
        if own := [rule for rule in rules_for(rules, result.attribute, result.first) if self._applies(rule, result)]:
            return next((rule for rule in own if self._misses(rule, result)), None)
        if any(key.of_test == result.key.of_test for key in self.today) or is_aged(result.key):
            return None
        # A result that had no condition or time counts if it fails wherever it may have belonged.
        missed: dict[tuple[str, str | None], Rule | None] = {}
        for rule in rules:
            place = (condition_key(rule.condition), time_key(rule.time))
            may_belong = rule.holds_at(result.first.condition or rule.condition, result.first.time or rule.time)
            if may_belong and self._applies(rule, result) and not missed.get(place):
                missed[place] = rule if self._misses(rule, result) else None
        return next(iter(missed.values()), None) if all(missed.values()) else None

    def _applies(self, rule: Rule, result: Result) -> bool:
        """A stress or stability sample is not held to release limits."""
        if rule.condition or rule.time or any(same_sample(key, result.key) for key in self.today):
            return True
        if self.current.scope.stage == "stability" or any(map(is_aged, self.today)):
            return not is_stressed(result.key)
        of_stability = bool(result.specification and result.specification.stage == "stability")
        return not (is_stored(result.key) or (of_stability and result.key.condition))

    def _misses(self, rule: Rule, result: Result) -> bool:
        now = [one for key, own in self.today.items() if key.of_test == result.key.of_test for one in own.replicates]
        unit = next((one.unit for one in now if one.unit), None)
        if misses(rule, result.replicates, unit):
            return True
        # A mean that was left incomplete must not lose its bad replicate on the way to completion.
        incomplete = any(one.missing for one in result.replicates) or len(result.replicates) < rule.min_replicates
        if not rule.on_mean or not incomplete:
            return False
        return misses(
            rule.model_copy(update={"replicates": "each", "confidence_limits": None}),
            without_equals(result.replicates, now),
            unit,
        )

    def _is_only_later_than(self, time: str | None) -> bool:
        """Whether this record is of further stability time points, and so no repeat of that one."""
        return bool(self.today) and all(is_later(key.time, time) for key in self.today)

    def _hold(self, result: Result, state: State, remark: str, holds: bool = False, written: str = "") -> Hold:
        shown = EarlierResult(
            lot=self.history.lot,
            attribute=result.first.attribute,
            condition=result.first.condition,
            time=result.first.time,
            attempt=result.first.attempt,
            result=written or result.written,
            record=result.record,
            state=state,
            remark=remark.strip(),
            holds=holds,
        )
        return Hold(result.key.of_test, shown, result)

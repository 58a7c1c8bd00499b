"""Keeping invalid results and wrong entries out of a new run, however they are written this time.

To close a failure, a decision has to name that very result. To deny a pass, a likeness is enough: the cost of a wrong
guess is only that the analyst has to mark the repeat as a retest.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import TYPE_CHECKING

from msgspec.structs import replace

from qckit.history.decisions import Decision
from qckit.history.lot import LotHistory
from qckit.history.results import Result, may_be_same_value, same_in_any_unit, same_value
from qckit.history.stored import StoredRecord
from qckit.model.measurement import ORIGINAL, Measurement
from qckit.model.names import matches
from qckit.model.result_key import ResultKey
from qckit.model.specification import Rule
from qckit.model.storage_samples import is_aged

if TYPE_CHECKING:
    from qckit.history.archive import Archive


@dataclass(frozen=True)
class VoidFinder:
    history: LotHistory
    today: Sequence[Result]
    """The lot's results in the record that is looked at."""
    rules: Sequence[Rule]
    archive: "Archive"
    data_files: Collection[str]
    """The SHA-256 of each of today's inputs, but for the study and the specification."""

    def substitutes(self, is_test_lot: bool) -> dict[int, Measurement | None]:
        """Return, by the `id` of each measurement that is set aside, what stands in its place."""
        found: dict[int, tuple[Result, Measurement, Decision]] = {}
        for decision in self.history.decisions:
            for result in self.today if decision.kind in ("invalid", "corrected") else ():
                for replicate in self._void_replicates(decision, result):
                    found[id(replicate)] = result, replicate, decision
        substitutes: dict[int, Measurement | None] = {}
        for number, (result, replicate, decision) in found.items():
            others = [
                one for other in self.today if other.key.of_test == result.key.of_test for one in other.replicates
            ]
            is_replaced = any(id(one) not in found and not one.missing for one in others)
            substitutes[number] = self._substitute(replicate, decision, is_replaced, is_test_lot)
        return substitutes

    def is_relied_on(self, decision: Decision) -> bool:
        """Whether the current results hold the one that this decision is about."""
        if any(map(decision.concerns, self.today)):
            return True
        return decision.kind == "invalid" and any(self._void_replicates(decision, result) for result in self.today)

    def is_likeness(self, result: Result) -> bool:
        """Whether the result is an invalid one, written in another way."""
        invalid = [decision for decision in self.history.decisions if decision.kind == "invalid"]
        return any(not decision.concerns(result) and self._void_replicates(decision, result) for decision in invalid)

    def _substitute(
        self, replicate: Measurement, decision: Decision, is_replaced: bool, is_test_lot: bool
    ) -> Measurement | None:
        right = decision.details.corrected_value
        if right and not is_test_lot:
            return replace(right.in_place_of(replicate), called_failed=None)
        if right:
            reason = f"This entry was corrected to {decision.details.corrected_to}. Put that value into the file."
        elif is_replaced:
            return None
        else:
            reason = (
                f"This result was invalidated in record {decision.subject.record}. Enter the retest. If it has the "
                "same value, mark it as a retest under `attempt`."
            )
        nothing = dict.fromkeys(("low", "high", "value", "text", "qualifier", "uncertainty", "entered", "unsuitable"))
        return replace(replicate, reason=reason, **nothing)

    def _void_replicates(self, decision: Decision, result: Result) -> Sequence[Measurement]:
        if result.missing or not self._may_be_its_test(decision, result):
            return ()
        if decision.kind == "corrected":
            right = decision.details.corrected_value
            found = decision.found_in(result) if result.key == decision.subject.key else []
            return [one for one in found[:1] if right and not same_value(right.in_place_of(one), one)]
        if not result.is_entered and not decision.subject.is_entered:
            return result.replicates if self._has_same_evidence(decision, result) else ()
        found = decision.found_in(result, may_be_same_value)
        return result.replicates if found and decision.is_of_whole_test else found

    def _may_be_its_test(self, decision: Decision, result: Result) -> bool:
        decided = decision.subject.key
        if result.key == decided:
            return True
        if result.key.attempt not in (decided.attempt, ORIGINAL):
            return False
        if self._is_of_other_time(decision.subject, result):
            return False
        if not self._may_be_renamed(decision.subject, result):
            return False
        # Two results that have stood side by side in one record are two results.
        records = {other.record for other in self.history.results if other.key == decided}
        if any(other.key == decided and not other.missing for other in self.today):
            return False
        return not any(other.key == result.key and other.record in records for other in self.history.results)

    def _is_of_other_time(self, decided: Result, result: Result) -> bool:
        """A stable product often gives the same value at release and in storage."""
        if decided.key.time is not None and result.key.time is not None:
            return decided.key.time != result.key.time
        if is_aged(result.key):
            of_stability = bool(decided.specification and decided.specification.stage == "stability")
            return not (decided.key.condition or of_stability)
        if not is_aged(decided.key):
            return False
        before = takewhile(lambda other: other.key != decided.key, self.history.results)
        return any(other.key == result.key and other.equals(result) for other in before)

    def _may_be_renamed(self, decided: Result, result: Result) -> bool:
        if _bare_test(decided.key) == _bare_test(result.key):
            return True
        # Under another name, a rounded number or a word such as `Conforms` is most likely another test's.
        is_judged = any(matches(rule.attribute, result.attribute) for rule in self.rules)
        numbers = [new for new in result.replicates if new.text is None]
        equal = any(same_in_any_unit(old, new) for old in decided.replicates for new in numbers)
        if not (equal or (is_judged and result.first.text)):
            return False
        # With a rule under its old name, the lot would lack that result anyway.
        return not any(
            matches(rule.attribute, decided.attribute) and "*" not in rule.attribute.partition("/")[2]
            for rule in self.rules
        )

    def _has_same_evidence(self, decision: Decision, result: Result) -> bool:
        """A procedure's result cannot be marked as a retest, and `not detected` is often the same. Its data tell."""
        run = decision.subject.run
        if not run or _bare_test(decision.subject.key) != _bare_test(result.key):
            return False
        if set(self.data_files) <= {input.sha256 for input in self.archive.record(run).parts.inputs}:
            return True
        earlier = {
            _bare_test(other.key): other
            for other in self.history.results
            if other.record == run.id and _of_one_analysis(other.key, decision.subject.key)
        }
        siblings = [other for other in self.today if _of_one_analysis(other.key, result.key)]
        pairs = [(other, earlier[name]) for other in siblings if (name := _bare_test(other.key)) in earlier]
        numbers = [(new, old) for new, old in pairs if any(one.low for one in new.replicates)] or pairs
        # Figures that compare it with other runs move when those change, so most is enough.
        return 2 * sum(new.equals(old) for new, old in numbers) > len(numbers)


def data_files_of(record: StoredRecord) -> list[str]:
    """Return the SHA-256 of each of a record's inputs, but for the study and the specification."""
    return [input.sha256 for input in record.parts.inputs if not input.path.endswith(".toml")]


def _bare_test(key: ResultKey) -> str:
    return key.test.partition("/")[2]


def _of_one_analysis(one: ResultKey, other: ResultKey) -> bool:
    same_analysis = one.test.partition("/")[0] == other.test.partition("/")[0]
    return same_analysis and (one.condition, one.time) == (other.condition, other.time)

"""One lot of one product: its results, the decisions on them, and which results stand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from qckit.history.decisions import Decision
from qckit.history.results import Result
from qckit.model.result_key import ResultKey


@dataclass(frozen=True)
class LotHistory:
    lot: str
    results: Sequence[Result]
    """As each record holds them, the oldest first."""
    decisions: Sequence[Decision]
    """The oldest first."""

    @cached_property
    def valid(self) -> list[Result]:
        """The results that stand: without those that are invalid, and with corrected entries in place."""
        if not self.decisions:
            return list(self.results)
        valid: list[Result] = []
        altered: list[Result] = []
        # Within a record, a calculated result comes after its operands.
        for result in self.results:
            left = None if self._is_made_from(result, altered) else after_decisions(result, self.decisions)
            if not left or left.replicates != result.replicates:
                altered.append(result)
            if left:
                valid.append(left)
        return valid

    def _is_made_from(self, result: Result, altered: Sequence[Result]) -> bool:
        """What was calculated from an invalid or wrong value goes with it."""
        operands = [one for one in altered if one.record == result.record and result.is_calculated_from(one)]
        own_attempts = {one.key for one in self.results if one.record == result.record} if operands else set()
        # A calculated retest takes an operand's retest where there is one, and else its original.
        return any(
            operand.key.attempt == result.key.attempt
            or operand.key._replace(attempt=result.key.attempt) not in own_attempts
            for operand in operands
        )

    @property
    def void_tests(self) -> set[ResultKey]:
        return {decision.subject.key.of_test for decision in self.decisions if decision.kind == "invalid"}

    def confirmation_of(self, result: Result) -> Decision | None:
        """Return the decision that confirmed this failure, unless a later one has reopened it."""
        latest = None
        for decision in self.decisions:
            if decision.subject.key == result.key and decision.subject.equals(result):
                latest = decision
        return latest if latest and latest.kind == "confirmed" else None

    @cached_property
    def failures(self) -> list[Result]:
        """The results that stand and miss a limit of their own specification, each once, the newest first."""
        return distinct(result for result in reversed(self.valid) if result.failed_rule)

    @cached_property
    def stated_failures(self) -> list[Result]:
        """The valid results that their own table calls failed, and that no decision or later export has cleared."""
        stated: list[Result] = []
        for result in self.valid:
            stated = [one for one in stated if one.key != result.key or not one.equals(result)]
            if result.called_failed and not result.missing and not result.first.operands:
                stated.append(result)
        settled = {one.subject.key for one in self.decisions if one.kind in ("corrected", "wrong-rule")}
        return [result for result in stated if result.key not in settled]

    @cached_property
    def open_failures(self) -> list[Result]:
        return [failure for failure in self.failures if not self.confirmation_of(failure)]


def after_decisions(result: Result, decisions: Iterable[Decision]) -> Result | None:
    left: Result | None = result
    for decision in decisions:
        left = decision.applied_to(left) if left else None
    return left


def distinct(results: Iterable[Result]) -> list[Result]:
    """Keep the first of the results that have the same key, values and specification."""
    first: dict[tuple[object, ...], Result] = {}
    for result in results:
        judged_by = result.specification and (result.specification.label, *(rule.criterion for rule in result.rules))
        first.setdefault((result.key, result.written, judged_by, result.unsuitable), result)
    return list(first.values())

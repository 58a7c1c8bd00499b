"""How the results at each storage condition compare with their limits, in sentences for the first page."""

from collections.abc import Sequence
from functools import cached_property

from qckit.model.record import Judgement
from qckit.model.result_key import condition_key
from qckit.model.time_points import elapsed, in_months
from qckit.model.verdict import Verdict, worst
from qckit.model.wording import listed
from qckit.report.naming import Naming

_MOST_NAMED = 3
_EXCEPTIONS = {Verdict.DOES_NOT_CONFORM: "does not conform", Verdict.INCONCLUSIVE: "is inconclusive"}


class StoredResults:
    """The judgements over time at one condition."""

    def __init__(self, judgements: Sequence[Judgement], naming: Naming) -> None:
        self.judgements = judgements
        self._naming = naming

    @cached_property
    def exceptions(self) -> list[Judgement]:
        """Those with the worst verdict, the earliest first. There are none if all results conform."""
        verdict = worst(one.verdict for one in self.judgements)
        own = [one for one in self.judgements if one.verdict == verdict and verdict in _EXCEPTIONS]
        return sorted(own, key=lambda one: in_months(one.time))

    @property
    def attributes_with_limits(self) -> list[str]:
        """Those for which a shelf life could be estimated."""
        return list(dict.fromkeys(one.attribute for one in self.judgements if self._naming.has_numeric_limit(one)))

    @property
    def sentence(self) -> str:
        condition = self.judgements[0].condition
        if not self.exceptions:
            last = max(self.judgements, key=lambda one: in_months(one.time))
            return f"{at_condition(condition, 'all')} results conform; the last are at {self._time(last)}."
        first = self.exceptions[0]
        earliest = [one for one in self.exceptions if one.time == first.time]
        tests = listed(dict.fromkeys(map(self._naming.test_name, earliest)), _MOST_NAMED)
        lots = listed(dict.fromkeys(one.lot for one in earliest), _MOST_NAMED)
        start = f"{at_condition(condition, 'the')} first result that {_EXCEPTIONS[first.verdict]}"
        return f"{start} is at {self._time(first)}: {tests}, in {lots}."

    def _time(self, judgement: Judgement) -> str:
        time = elapsed(judgement.time or "")
        if time and time.number and (unit := time.unit or self._naming.time_unit):
            return f"{time.number} {unit.removesuffix('s') if time.number == 1 else unit}"
        return f"t = {judgement.time}"


def stored_results(naming: Naming) -> dict[str, StoredResults]:
    """Return them by the key of their condition."""
    by_condition: dict[str, list[Judgement]] = {}
    for judgement in naming.record.judgements:
        if judgement.time:
            by_condition.setdefault(condition_key(judgement.condition), []).append(judgement)
    return {key: StoredResults(own, naming) for key, own in by_condition.items()}


def at_condition(condition: str | None, word: str) -> str:
    """Return the start of a sentence, such as "At 5 °C, the", or "The" without a condition."""
    return f"At {condition}, {word}" if condition else word.capitalize()

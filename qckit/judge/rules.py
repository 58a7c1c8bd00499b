"""Every rule against every test lot."""

from collections.abc import Collection, KeysView, Mapping, Sequence
from itertools import chain

from qckit.judge.assess import Assessment, assess
from qckit.judge.assessment import CONFORMS, INCONCLUSIVE
from qckit.judge.attempts import assess_attempts
from qckit.judge.index import ByAttribute, attributes_matching, where_rule_holds
from qckit.judge.shortcut import PlainPass
from qckit.model.errors import nearest
from qckit.model.measurement import Measurement
from qckit.model.record import Judgement, Lot, Role
from qckit.model.specification import Rule
from qckit.model.verdict import SEVERITY, Verdict


def judge(rules: Sequence[Rule], index: ByAttribute, lots: Mapping[str, Role]) -> list[Judgement]:
    """Return the judgements in the order of the lots, and within a lot in the order of the rules."""
    by_lot: dict[str, list[Judgement]] = {lot: [] for lot, role in lots.items() if role == "test"}
    for number, rule in enumerate(rules):
        for attribute in attributes_matching(rule.attribute, index):
            for judgement in _Test(number, rule, attribute).judgements(index, by_lot.keys()):
                by_lot[judgement.lot].append(judgement)
    return list(chain.from_iterable(by_lot.values()))


def lot_verdicts(lots: Mapping[str, Role], judgements: Sequence[Judgement]) -> list[Lot]:
    """Return each lot with the worst of its verdicts."""
    verdicts = dict.fromkeys(lots, Verdict.NOT_JUDGED)
    for judgement in judgements:
        so_far = verdicts[judgement.lot]
        if judgement.verdict is not so_far and SEVERITY[judgement.verdict] < SEVERITY[so_far]:
            verdicts[judgement.lot] = judgement.verdict
    return [Lot(lot, role, verdicts[lot]) for lot, role in lots.items()]


class _Test:
    """One rule on one attribute."""

    def __init__(self, number: int, rule: Rule, attribute: str) -> None:
        self._number = number
        self._rule = rule
        self._attribute = attribute
        self._limit = rule.criterion
        self._unit = rule.bounds.unit if rule.bounds else None
        self._plain_pass = PlainPass(rule)
        self._known: dict[tuple[object, ...], Assessment] = {}

    def judgements(self, index: ByAttribute, test_lots: KeysView[str]) -> list[Judgement]:
        """Return one for each sample of a test lot, and one for each test lot without a result."""
        results = list(where_rule_holds(self._rule, index.get(self._attribute, ())))
        tested = {result.lot for result in results}
        if not tested <= test_lots:
            results = [result for result in results if result.lot in test_lots]
            tested = {lot for lot in tested if lot in test_lots}
        if self._rule.min_replicates <= 1 and (len(tested) == len(results) or _are_single(results)):
            judgements = self._of_single_results(results)
        else:
            judgements = [self._judgement(own[0], self._assess(own)) for own in _by_sample(results)]
        if len(tested) < len(test_lots):
            why = _why_untested(self._rule, self._attribute, index)
            judgements += [self._untested(lot, why) for lot in test_lots if lot not in tested]
        return judgements

    def _of_single_results(self, results: list[Measurement]) -> list[Judgement]:
        attribute = self._attribute
        limit = self._limit
        number = self._number
        unit = self._unit
        reported = self._plain_pass.reported
        return [
            Judgement(m.lot, attribute, m.condition, m.time, limit, shown, CONFORMS, False, None, number, unit)
            if (shown := reported(m))
            else self._judgement(m, self._assess_alone(m))
            for m in results
        ]

    def _assess(self, results: list[Measurement]) -> Assessment:
        if found := self._plain_pass.together(results):
            return found
        return assess_attempts(self._rule, results) if len(results) > 1 else self._assess_alone(results[0])

    def _assess_alone(self, result: Measurement) -> Assessment:
        if result.attempt or result.unsuitable or result.called_failed:
            return assess_attempts(self._rule, [result])
        # Equal cells of a table share one Decimal, and identity also tells 1.0 from 1.00.
        numbers = (id(result.low), id(result.high), id(result.uncertainty))
        key = (numbers, result.unit, result.text, result.qualifier, result.entered, result.reason, result.made_from)
        if key not in self._known:
            self._known[key] = assess(self._rule, [result])
        return self._known[key]

    def _judgement(self, result: Measurement, found: Assessment) -> Judgement:
        return Judgement(
            lot=result.lot,
            attribute=self._attribute,
            condition=result.condition,
            time=result.time,
            limit=self._limit,
            reported=found.reported,
            verdict=found.verdict,
            alert=found.alert,
            why=found.why,
            rule=self._number,
            unit=self._unit or result.unit,
            replicates=found.replicates,
            straddles=found.straddles,
            remark=found.remark,
        )

    def _untested(self, lot: str, why: str) -> Judgement:
        return Judgement(
            lot=lot,
            attribute=self._attribute,
            condition=self._rule.condition,
            time=self._rule.time,
            limit=self._limit,
            reported=None,
            verdict=INCONCLUSIVE,
            alert=False,
            why=why,
            rule=self._number,
        )


def _are_single(results: Sequence[Measurement]) -> bool:
    return len({(result.lot, result.condition, result.time) for result in results}) == len(results)


def _by_sample(results: Sequence[Measurement]) -> Collection[list[Measurement]]:
    samples: dict[tuple[str, str | None, str | None], list[Measurement]] = {}
    for result in results:
        samples.setdefault((result.lot, result.condition, result.time), []).append(result)
    return samples.values()


def _why_untested(rule: Rule, attribute: str, index: ByAttribute) -> str:
    if attribute not in index:
        close = nearest(attribute, index)
        hint = f' The nearest name in the inputs is "{close}".' if close else ""
        return f'No lot has a result for "{attribute.removeprefix("*/")}".{hint} Add the results, or correct the rule.'
    place = " and ".join(
        filter(None, (rule.condition and f"condition {rule.condition}", rule.time and f"time {rule.time}"))
    )
    return f"The lot has no result for this test{f' at {place}' if place else ''}. Add it."

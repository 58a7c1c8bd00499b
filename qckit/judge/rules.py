"""Every rule against every test lot."""

from collections.abc import Iterator, Mapping, Sequence

from qckit.judge.assess import Assessment, assess
from qckit.judge.attempts import assess_attempts
from qckit.judge.index import ByAttribute, attributes_matching, where_rule_holds
from qckit.judge.shortcut import PlainPass, plain_pass
from qckit.model.errors import nearest
from qckit.model.measurement import Measurement
from qckit.model.record import Judgement, Lot, Role
from qckit.model.specification import Rule
from qckit.model.verdict import SEVERITY, Verdict


def judge(rules: Sequence[Rule], index: ByAttribute, lots: Mapping[str, Role]) -> list[Judgement]:
    """Return the judgements in the order of the lots, and within a lot in the order of the rules."""
    by_lot: dict[str, list[Judgement]] = {lot: [] for lot, role in lots.items() if role == "test"}
    for number, rule in enumerate(rules):
        passes = plain_pass(rule)
        for attribute in attributes_matching(rule.attribute, index):
            for judgement in _judge_attribute(number, rule, attribute, index, by_lot, passes):
                by_lot[judgement.lot].append(judgement)
    return [judgement for judgements in by_lot.values() for judgement in judgements]


def lot_verdicts(lots: Mapping[str, Role], judgements: Sequence[Judgement]) -> list[Lot]:
    """Return each lot with the worst of its verdicts."""
    verdicts = dict.fromkeys(lots, Verdict.NOT_JUDGED)
    for judgement in judgements:
        if SEVERITY[judgement.verdict] < SEVERITY[verdicts[judgement.lot]]:
            verdicts[judgement.lot] = judgement.verdict
    return [Lot(lot, role, verdicts[lot]) for lot, role in lots.items()]


def _judge_attribute(
    number: int, rule: Rule, attribute: str, index: ByAttribute, test_lots: Mapping[str, object], passes: PlainPass
) -> Iterator[Judgement]:
    groups: dict[tuple[str, str | None, str | None], list[Measurement]] = {}
    for result in where_rule_holds(rule, index.get(attribute, ())):
        if result.lot in test_lots:
            groups.setdefault((result.lot, result.condition, result.time), []).append(result)
    limit = rule.criterion
    unit = rule.bounds.unit if rule.bounds else None
    known: dict[tuple[object, ...], Assessment] = {}
    conforms = Verdict.CONFORMS
    for (lot, condition, time), results in groups.items():
        first = results[0]
        if len(results) == 1 and (shown := passes(first)):
            yield Judgement(lot, attribute, condition, time, limit, shown, conforms, False, None, number, unit)
            continue
        if len(results) > 1 or first.attempt or first.unsuitable or first.called_failed:
            found = assess_attempts(rule, results)
        else:
            # Equal cells of a table share one Decimal, and identity also tells 1.0 from 1.00.
            numbers = (id(first.low), id(first.high), id(first.uncertainty))
            key = (numbers, first.unit, first.text, first.qualifier, first.entered, first.reason, first.made_from)
            found = known.get(key) or known.setdefault(key, assess(rule, results))
        yield Judgement(
            lot, attribute, condition, time, limit, found.reported, found.verdict, found.alert, found.why, number,
            unit or first.unit, found.replicates, found.straddles, found.remark,
        )  # fmt: skip
    tested = {lot for lot, _, _ in groups}
    why = _why_untested(rule, attribute, index) if len(tested) < len(test_lots) else None
    for lot in test_lots:
        if lot not in tested:
            yield Judgement(
                lot, attribute, rule.condition, rule.time, limit, None, Verdict.INCONCLUSIVE, False, why, number
            )


def _why_untested(rule: Rule, attribute: str, index: ByAttribute) -> str:
    if attribute not in index:
        close = nearest(attribute, index)
        hint = f' The nearest name in the inputs is "{close}".' if close else ""
        return f'No lot has a result for "{attribute.removeprefix("*/")}".{hint} Add the results, or correct the rule.'
    place = " and ".join(
        filter(None, (rule.condition and f"condition {rule.condition}", rule.time and f"time {rule.time}"))
    )
    return f"The lot has no result for this test{f' at {place}' if place else ''}. Add it."

"""What would go wrong in a run, told without a verdict: names that do not meet, and results that a rule cannot use.

No number is held against its limit here, since there are no unrecorded trial runs.
"""

from collections.abc import Iterable, Iterator, Sequence

from qckit.judge.attempts import by_attempt
from qckit.judge.calculations import attributes_of
from qckit.judge.index import ByAttribute, where_rule_holds
from qckit.judge.numbers import interval_of
from qckit.judge.words import as_typed, is_recognised
from qckit.model.errors import did_you_mean
from qckit.model.measurement import Measurement, sample_label
from qckit.model.names import folded, matches, matches_any
from qckit.model.roles import role_of
from qckit.model.specification import Rule
from qckit.model.study import Study
from qckit.model.wording import counted, listed, quoted


def unmatched_names(study: Study, rules: Sequence[Rule], index: ByAttribute) -> Iterator[str]:
    """Yield a sentence for each thing that is worth mending before a run."""
    measured = dict.fromkeys(result.lot for results in index.values() for result in results)
    roles = {lot: role_of(lot, study.lots) for lot in measured}
    test_lots = [lot for lot, role in roles.items() if role == "test"]
    for number, rule in enumerate(rules, 1):
        yield from _of_rule(f"Rule {number}", rule, index, test_lots)
    for number, criterion in enumerate(study.suitability, 1):
        lots = test_lots if criterion.on == "sample" else [lot for lot in roles if roles[lot] == criterion.on]
        if not lots and criterion.on != "sample":
            yield f"Suitability criterion {number} needs a {criterion.on}, and no lot of the inputs is one."
        yield from _of_rule(f"Suitability criterion {number}", criterion, index, lots, each_lot=False)
    for calculation in study.calculation:
        names = [name for own in attributes_of(calculation, index).values() for name in own]
        for name in filter(None, (*names, calculation.reported_total)):
            if name not in index:
                yield f"The calculation {quoted(calculation.name)} {_names_nothing(name, index)}"
    for review in study.review:
        for pattern in review.attributes:
            if not any(matches(pattern, name) for name in index):
                yield f"The review {quoted(review.id)} {_names_nothing(pattern, index)}"
    if rules and (idle := _without_rule(study, rules, index)):
        yield f"No rule judges {listed(idle, 20)}."


def _of_rule(title: str, rule: Rule, index: ByAttribute, lots: Sequence[str], each_lot: bool = True) -> Iterator[str]:
    attributes = [name for name in index if matches(rule.attribute, name)]
    results = [result for name in attributes for result in index[name]]
    if not results:
        yield f"{title} {_names_nothing(rule.attribute, index)}"
        return
    if not any(where_rule_holds(rule, results)):
        places = dict.fromkeys(sample_label("", m.condition, m.time) or "no condition or time" for m in results)
        yield (
            f"{title} ({rule.attribute}) applies at {quoted(sample_label('', rule.condition, rule.time))}, "
            f"but the inputs have only {listed(map(quoted, places))}."
        )
        return
    wanted = set(lots)
    for attribute in attributes:
        own = [result for result in where_rule_holds(rule, index[attribute]) if result.lot in wanted]
        tested = {result.lot for result in own}
        if each_lot and (untested := [lot for lot in lots if lot not in tested]):
            yield f"{title} ({attribute}) has no result for lot {listed(untested)}."
        for fault in _faults(rule, own):
            yield f"{title} ({attribute}) {fault}"


def _faults(rule: Rule, results: Sequence[Measurement]) -> Iterator[str]:
    present = [result for result in results if not result.missing]
    yield from _missing(result for result in results if result.missing)
    if unknown := dict.fromkeys(as_typed(result) for result in present if not is_recognised(rule, result)):
        yield f"does not recognise {listed(map(quoted, unknown), 20)}. {_what_it_takes(rule)}"
    if rule.bounds:
        numbers = [result for result in present if result.text is None]
        if unbounded := [result for result in numbers if result.qualifier and not interval_of(rule, result, None)]:
            yield f"has no limit for the ND or <LOQ of lot {_lots(unbounded)}. Give `lod` or `loq`."
        if rule.guard and (bare := [result for result in numbers if result.uncertainty is None]):
            yield f"has a guard band, but lot {_lots(bare)} has no uncertainty."
    needed = max(rule.min_replicates, 2 if rule.max_rsd or rule.confidence_limits else 1)
    if needed > 1 and (few := _with_fewer_replicates(present, needed)):
        yield f"needs {counted(needed, 'replicate')}, and lot {_lots(few)} has fewer."


def _missing(results: Iterable[Measurement]) -> Iterator[str]:
    """A procedure's own reason may tell how its analysis came out, so only those of cells and formulas are given."""
    by_reason: dict[str, list[Measurement]] = {}
    for result in results:
        if result.file or result.operands:
            cell = f"The cell says {quoted(result.entered)}." if result.entered else "The cell is blank."
            by_reason.setdefault(result.reason or cell, []).append(result)
    for reason, own in list(by_reason.items())[:5]:
        yield f"has no result for lot {_lots(own)}. {reason}"


def _what_it_takes(rule: Rule) -> str:
    if rule.grades:
        return f"Its grades are {listed(rule.grades, 12)}."
    if rule.one_of:
        return f"Its `one_of` has {listed(map(quoted, rule.one_of))}. Check the spelling in the rule and the table."
    return "Enter what was measured."


def _with_fewer_replicates(results: Sequence[Measurement], needed: int) -> list[Measurement]:
    samples: dict[tuple[str | None, ...], list[Measurement]] = {}
    for result in results:
        samples.setdefault((result.lot, result.condition, result.time), []).append(result)
    attempts = [own for sample in samples.values() for own in by_attempt(sample).values()]
    return [own[0] for own in attempts if sum(result.made_from or 1 for result in own) < needed]


def _without_rule(study: Study, rules: Sequence[Rule], index: ByAttribute) -> list[str]:
    """Only a laboratory's own results count: other procedures give many attributes that nobody means to judge."""
    tables = [f"{step.id}/*" for step in study.analysis if step.procedure.startswith("results@")]
    used = [rule.attribute for rule in (*rules, *study.suitability)]
    used += [name for calculation in study.calculation for name in calculation.inputs]
    idle = [name for name in index if matches_any(tables, name) and not matches_any(used, name)]
    return [name for name in idle if not all(result.missing for result in index[name])]


def _lots(results: Iterable[Measurement]) -> str:
    return listed(dict.fromkeys(result.lot for result in results))


def _names_nothing(pattern: str, index: ByAttribute) -> str:
    own = folded(pattern.partition("/")[2] or pattern)
    elsewhere = [quoted(name) for name in index if folded(name.partition("/")[2]) in (own, folded(pattern))]
    hint = f"Did you mean {' or '.join(elsewhere)}? " if elsewhere else did_you_mean(pattern, index)
    return f"names {quoted(pattern.removeprefix('*/'))}, which no input has. {hint}As it stands, it is inconclusive."

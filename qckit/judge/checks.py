"""What must be refused before anything is judged: text for a number, units that clash, near-identical names."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from msgspec.structs import replace

from qckit.judge.attempts import first_attempts
from qckit.judge.impossible import is_nines_code
from qckit.judge.index import ByAttribute, attributes_matching, where_rule_holds
from qckit.judge.words import is_listed_failure
from qckit.model.errors import Problem, did_you_mean
from qckit.model.limit import parse_amount, parse_limit
from qckit.model.measurement import ORIGINAL, Measurement
from qckit.model.names import folded, matches
from qckit.model.notes import Notes
from qckit.model.record import Role
from qckit.model.result_key import condition_key
from qckit.model.specification import Rule
from qckit.model.suitability import Criterion
from qckit.model.time_points import elapsed
from qckit.model.units import is_ph, looks_like_unit, power_of_ten
from qckit.model.wording import counted, listed, quoted

_UNIT_AT_END = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")


def check_rules(
    rules: Sequence[Rule], index: ByAttribute, lots: Mapping[str, Role], study_file: str, notes: Notes
) -> Iterator[Problem]:
    """Yield what stands in the way of judging the test lots by these rules."""
    for rule in rules:
        for attribute in attributes_matching(rule.attribute, index):
            results = _worth_checking(where_rule_holds(rule, index.get(attribute, ())), lots)
            if not rule.one_of and (not rule.bounds or rule.bounds.low is None):
                yield from _code_problems(results, study_file)
            if rule.bounds:
                unlisted = _not_in_fails_on(rule, results)
                yield from _text_problems(unlisted, f"the rule {quoted(rule.limit)}", study_file)
                yield from _unit_problems(rule, results, study_file, notes)
            if rule.time:
                yield from _bare_time_problems(rule, index.get(attribute, ()), study_file)
    yield from _escaping_results(rules, index, lots, study_file, notes)
    repeats = [m for results in index.values() for m in results if m.attempt and m.attempt != ORIGINAL]
    # The retest of a lot that the store brings for comparison was reviewed with that lot's own record.
    if later := [m for m in repeats if not m.record or lots.get(m.lot) == "test"]:
        notes.caution(
            f"Lot {listed(dict.fromkeys(m.lot for m in later))}: {counted(len(later), 'result')} of a retest or "
            "resample. A rule judges each attempt by itself, and a review takes only the first valid one."
        )


def _worth_checking(results: Iterable[Measurement], lots: Mapping[str, Role]) -> list[Measurement]:
    """Return the test lots' results. Of the plain numbers in one unit, the first stands for all."""
    kept = []
    units: set[str | None] = set()
    for result in results:
        is_plain = result.low is not None and result.text is None and not result.qualifier
        if (is_plain and result.unit in units) or lots.get(result.lot) != "test":
            continue
        kept.append(result)
        if is_plain:
            units.add(result.unit)
    return kept


def check_criteria(
    criteria: Sequence[Criterion], index: ByAttribute, lots: Mapping[str, Role], study_file: str, notes: Notes
) -> Iterator[Problem]:
    """Yield what stands in the way of holding the assays against these criteria."""
    for criterion in criteria:
        for attribute in attributes_matching(criterion.attribute, index) if criterion.bounds else ():
            if criterion.time:
                yield from _bare_time_problems(criterion, index.get(attribute, ()), study_file)
            results = list(where_rule_holds(criterion, index.get(attribute, ())))
            if criterion.on != "sample":
                results = [result for result in results if lots.get(result.lot) == criterion.on]
            unlisted = _not_in_fails_on(criterion, results)
            yield from _text_problems(unlisted, f"the suitability criterion {quoted(criterion.limit)}", study_file)
            yield from _unit_problems(criterion, results, study_file, notes)


def check_coverage(criteria: Sequence[Criterion], attributes: Collection[str], study_file: str) -> Iterator[Problem]:
    """A criterion of the study's that covers nothing, through a misspelt name, would let every result count."""
    for criterion in criteria:
        for pattern in criterion.covered:
            if not any(matches(pattern, attribute) for attribute in attributes):
                cause = f"a suitability criterion covers {quoted(pattern)}, which no input has"
                remedy = did_you_mean(pattern, attributes) + "Correct its `attribute` or `covers`"
                yield Problem(study_file, cause, remedy, "suitability", code="bad-key")


def for_review(results: Sequence[Measurement], review: str, study_file: str) -> tuple[list[Measurement], list[Problem]]:
    """Return one attribute's results in the unit of the first, and what stands in the way of that."""
    results = first_attempts(results)
    problems = list(_text_problems(results, f"the review {quoted(review)}", study_file))
    if problems and all(result.text or result.missing for result in results):
        cause = f"{problems[0].cause}, and no result of {results[0].attribute} is one"
        remedy = "List only attributes with numbers under the review's `attributes`; a `one_of` rule can judge text"
        problems = [Problem(problems[0].file, cause, remedy, problems[0].place, code="text-for-number")]
    problems += _code_problems(results, study_file)
    results = _in_one_spelling(results)
    units = _first_of_each_unit(results)
    problems += _mixed_units(units, study_file, convertible=True)
    target = next(iter(units), None)
    if problems or len(units) < 2 or not target:
        return list(results), problems
    return [converted(result, target) for result in results], []


def converted(result: Measurement, unit: str) -> Measurement:
    """Return the result in another unit."""
    power = power_of_ten(result.unit or unit, unit) or 0
    numbers: dict[str, Decimal | None] = {
        name: getattr(result, name) for name in ("low", "high", "value", "uncertainty")
    }
    return replace(result, unit=unit, **{name: n.scaleb(power) for name, n in numbers.items() if n is not None})


def _problem(result: Measurement, cause: str, remedy: str, study_file: str, code: str) -> Problem:
    name = quoted(result.attribute.partition("/")[2])
    return Problem(
        result.file or study_file, cause, remedy, f"row {result.row}, {name}" if result.row else name, code=code
    )


def _not_in_fails_on(rule: Rule, results: Sequence[Measurement]) -> Sequence[Measurement]:
    if not rule.fails_on:
        return results
    return [result for result in results if not is_listed_failure(rule, result)]


def _bare_time_problems(rule: Rule, results: Iterable[Measurement], study_file: str) -> Iterator[Problem]:
    """Among results in weeks and in months, time = 6 may be either."""
    asked = elapsed(rule.time or "")
    if not asked or not asked.number or asked.unit:
        return
    units = set()
    for time, stated_unit in {(result.time, result.time_unit) for result in results}:
        if (since_start := elapsed(time or "")) and since_start.number:
            units.add(since_start.unit or stated_unit or "months")
    if len(units) > 1:
        cause = f"the time {quoted(rule.time)} has no unit, and the results have times in {listed(sorted(units))}"
        remedy = f'Give the rule\'s time its unit, like time = "{asked.number} {min(units)}"'
        yield Problem(study_file, cause, remedy, f"the rule on {rule.attribute}", code="time-unit")


def _text_problems(results: Iterable[Measurement], needed_by: str, study_file: str) -> Iterator[Problem]:
    for result in results:
        if result.text is not None:
            cause = f"{quoted(result.text)} (lot {result.lot}) is text, but {needed_by} needs a number"
            yield _problem(
                result, cause, "Enter a number, <x, >x, <LOQ or ND, or leave it blank", study_file, "text-for-number"
            )


def _code_problems(results: Sequence[Measurement], study_file: str) -> Iterator[Problem]:
    remedy = "Leave the cell blank; if it is a result, give the limit both ends or the result another unit"
    for result in results:
        if result.reason and is_nines_code(result):
            cause = f"{result.entered} (lot {result.lot}) looks like a code for no result"
            yield _problem(result, cause, remedy, study_file, "no-result-code")


def _in_one_spelling(results: Sequence[Measurement]) -> Sequence[Measurement]:
    """Spell each condition as it is first spelled, so that a review finds all of its results together."""
    first: dict[str, str | None] = {}
    spellings = {
        condition: first.setdefault(condition_key(condition), condition)
        for condition in dict.fromkeys(result.condition for result in results)
    }
    if len(first) == len(spellings):
        return results
    return [replace(result, condition=spellings[result.condition]) for result in results]


def _first_of_each_unit(results: Iterable[Measurement]) -> dict[str | None, Measurement]:
    units: dict[str | None, Measurement] = {}
    for result in results:
        if result.unit not in units and (result.low is not None or result.high is not None):
            units[result.unit] = result
    return units


def _mixed_units(units: Mapping[str | None, Measurement], study_file: str, convertible: bool) -> list[Problem]:
    first, *others = list(units) or [None]
    problems = []
    for unit in others:
        if is_ph(unit or "pH") and is_ph(first or "pH"):
            continue
        power = power_of_ten(unit, first) if unit and first else None
        if power is None or (power and not convertible):
            cause = f"it has {f'the unit {quoted(unit)}' if unit else 'no unit'}, but lot {units[first].lot} has "
            remedy = "Give all its results one unit" + ("" if convertible else ", or give the limit a unit")
            problems.append(
                _problem(units[unit], cause + (quoted(first) if first else "none"), remedy, study_file, "unit-clash")
            )
    return problems


def _unit_problems(rule: Rule, results: Sequence[Measurement], study_file: str, notes: Notes) -> Iterator[Problem]:
    units = _first_of_each_unit(results)
    limit_unit = rule.bounds.unit if rule.bounds else None
    others = [rule.alert and parse_limit(rule.alert).unit, *(parse_amount(a)[1] for a in (rule.lod, rule.loq) if a)]
    wanted = limit_unit or next(filter(None, others), None)
    if not limit_unit:
        yield from _mixed_units(units, study_file, convertible=False)
        if (taken := next(filter(None, units), None)) and not is_ph(taken):
            notes.caution(f"The limit {quoted(rule.limit)} on {rule.attribute} has no unit; it was read in {taken}.")
    if not wanted:
        return
    bare_censored = {m.unit: m for m in results if m.qualifier and m.unit and m.unit not in units}
    for unit, result in (units | bare_censored).items():
        if unit is None and is_ph(wanted):
            continue
        if unit is None:
            step, _, name = result.attribute.partition("/")
            line = f"units = {{ {json.dumps(name, ensure_ascii=False)} = {json.dumps(wanted, ensure_ascii=False)} }}"
            remedy = f"If the results are in {wanted}, add {line} to the analysis {quoted(step)}"
            yield _problem(
                result, f"the result has no unit, but its limit is in {wanted}", remedy, study_file, "unit-clash"
            )
        elif power_of_ten(unit, wanted) is None:
            cause = f"the unit {quoted(unit)} cannot be converted to the limit's {quoted(wanted)}"
            yield _problem(result, cause, "Give the result and the limit in the same unit", study_file, "unit-clash")


def _escaping_results(
    rules: Sequence[Rule], index: ByAttribute, lots: Mapping[str, Role], study_file: str, notes: Notes
) -> Iterator[Problem]:
    """A result under another spelling of a judged name, or at a condition that no rule names, must not slip by."""
    covering = {attribute: [rule for rule in rules if matches(rule.attribute, attribute)] for attribute in index}
    judged = {_stem(attribute): attribute for attribute, found in covering.items() if found}
    for attribute, results in index.items():
        if any(rule.holds_everywhere for rule in covering[attribute]):
            continue
        results = [result for result in results if lots.get(result.lot) == "test"]
        if twin := None if covering[attribute] else judged.get(_stem(attribute)):
            both = {result.lot for result in index[twin]}
            for result in [result for result in results if result.lot in both][:1]:
                cause = f"lot {result.lot} has this and {quoted(twin)}, and only the latter has a rule"
                yield _problem(result, cause, "Spell the attribute one way", study_file, "look-alike-names")
        elif covering[attribute]:
            covered = {id(result) for rule in covering[attribute] for result in where_rule_holds(rule, results)}
            if outside := [result for result in results if id(result) not in covered]:
                places = dict.fromkeys(
                    " ".join(filter(None, (m.condition, m.time and f"t = {m.time}"))) for m in outside
                )
                where = listed(place or "no condition or time" for place in places)
                notes.caution(f"{attribute}: no rule applies to {counted(len(outside), 'result')} ({where}).")


def _stem(attribute: str) -> str:
    """Without its case, its spacing, or a unit in brackets."""
    found = _UNIT_AT_END.search(attribute)
    return folded(attribute[: found.start()] if found and looks_like_unit(found[1]) else attribute)

"""Hold each assay against its criteria, and mark the results of one that fails them as unsuitable."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from msgspec.structs import replace

from qckit.judge.assess import as_if_suitable
from qckit.judge.index import ByAttribute, attributes_matching, by_attribute, where_rule_holds
from qckit.model.measurement import ORIGINAL, Measurement, sample_label
from qckit.model.names import matches_any
from qckit.model.record import Role, SuitabilityCheck
from qckit.model.result_key import condition_key, name_key, time_key
from qckit.model.suitability import Criterion
from qckit.model.verdict import Verdict

RUN_WITH_SAMPLES = ("control", "blank")
_NOT_SUITABLE = "The assay is not suitable: "


class _Injection(NamedTuple):
    """One sample in one assay, with all its replicates."""

    lot: str
    condition: str
    time: str | None
    attempt: str
    sample_set: str | None

    @classmethod
    def of(cls, result: Measurement) -> "_Injection":
        time = time_key(result.time, result.time_unit)
        return cls(result.lot, condition_key(result.condition), time, result.attempt or ORIGINAL, _set_key(result))


class _Evidence(NamedTuple):
    """The figures of one attribute that a criterion is held against, and the results that depend on them."""

    attribute: str
    figures: Sequence[Measurement]
    covered: Sequence[Measurement]


@dataclass
class _Checked:
    check: SuitabilityCheck
    figures: Sequence[Measurement]
    """What was held against the limit."""
    covered: Sequence[Measurement]
    """The results that count only if the check is met."""


def check_suitability(
    criteria: Sequence[Criterion], measurements: Sequence[Measurement], lots: Mapping[str, Role]
) -> tuple[list[Measurement], list[SuitabilityCheck]]:
    """Return the measurements, with `unsuitable` set where a criterion is not met, and every check that was made."""
    if not criteria:
        return list(measurements), []
    # A result from the store was checked in its own record.
    own = [result for result in measurements if not result.record]
    index = by_attribute(own)
    checked = [one for criterion in criteria for one in _check_criterion(criterion, index, lots)]
    reasons = {id(result): result.unsuitable for result in own if result.unsuitable}
    for one in checked:
        if one.check.verdict != Verdict.CONFORMS:
            _give_reason(one, reasons)
    _doubt_unsuitable_figures(checked, reasons)
    marked = [
        replace(result, unsuitable=reasons[id(result)])
        if id(result) in reasons and lots.get(result.lot) not in RUN_WITH_SAMPLES
        else result
        for result in measurements
    ]
    # A control's own gates matter only through the criteria that are held against that control.
    checks = [one.check for one in checked if one.check.on != "sample" or lots.get(one.check.lot or "") != "control"]
    return marked, checks


def with_later_sets_as_retests(measurements: list[Measurement], lots: Mapping[str, Role]) -> list[Measurement]:
    """A lot that is tested again in another sample set is retested, and is never averaged with its first result."""
    tests: dict[tuple[object, ...], list[Measurement]] = {}
    for result in measurements:
        if lots.get(result.lot) not in RUN_WITH_SAMPLES and not result.record:
            injection = _Injection.of(result)
            tests.setdefault((result.attribute, result.lot, injection.condition, injection.time), []).append(result)
    retests = {place: attempt for results in tests.values() for place, attempt in _retests_among(results)}
    return [
        replace(result, attempt=retests[id(result)]) if id(result) in retests else result for result in measurements
    ]


def _retests_among(results: Sequence[Measurement]) -> Iterator[tuple[int, str]]:
    """Yield the identity of each result that is in a later set, with an attempt that the table does not use itself."""
    taken = {result.attempt or ORIGINAL for result in results}
    seen = set()
    for injection, replicates in _by_injection(results).items():
        if injection.attempt in seen:
            kind = injection.attempt.partition(" ")[0].replace(ORIGINAL, "retest")
            attempt = next(name for number in count(1) if (name := f"{kind} {number}") not in taken)
            taken.add(attempt)
            yield from ((id(result), attempt) for result in replicates)
        seen.add(injection.attempt)


def _check_criterion(criterion: Criterion, index: ByAttribute, lots: Mapping[str, Role]) -> Iterator[_Checked]:
    covered = [result for name in index if matches_any(criterion.covered, name) for result in index[name]]
    for attribute in attributes_matching(criterion.attribute, index):
        figures = list(where_rule_holds(criterion, index.get(attribute, ())))
        evidence = _Evidence(attribute, figures, covered)
        if criterion.on == "sample":
            yield from _check_samples(criterion, evidence, lots)
        else:
            yield from _check_controls(criterion, evidence, lots)


def _check_samples(criterion: Criterion, evidence: _Evidence, lots: Mapping[str, Role]) -> Iterator[_Checked]:
    attribute, figures, covered = evidence
    figures_by_injection = _by_injection(figures)
    injections = _by_injection(where_rule_holds(criterion, covered))
    if any(injection.sample_set for injection in injections):
        figures_by_injection |= _figures_of_same_set(injections, figures)
    for injection, results in injections.items():
        own_figures = figures_by_injection.get(injection, [])
        role = lots.get(injection.lot)
        # A blank is meant to be empty. A control is a sample too, where it has the figure.
        if role == "blank" or (role == "control" and all(figure.missing for figure in own_figures)):
            continue
        if own_figures or any(not result.missing for result in results):
            yield _Checked(_check(criterion, attribute, results[0], own_figures), own_figures, results)


def _figures_of_same_set(
    injections: Mapping[_Injection, Sequence[Measurement]], figures: Sequence[Measurement]
) -> dict[_Injection, list[Measurement]]:
    """Return the figures of each sample that was run once in its set, whatever attempts its results are called.

    A figure that the first set lacked is an original in the second set, where the results beside it are retests.
    """
    attempts: dict[tuple[_Injection, str], set[str]] = {}
    for injection, results in [*injections.items(), *_by_injection(figures).items()]:
        for result in results:
            attempts.setdefault((injection._replace(attempt=""), result.attribute), set()).add(injection.attempt)
    repeated = {in_set for (in_set, _), own in attempts.items() if len(own) > 1}
    by_set = {injection._replace(attempt=""): own for injection, own in _by_injection(figures).items()}
    return {
        injection: by_set[in_set]
        for injection in injections
        if injection.sample_set and (in_set := injection._replace(attempt="")) in by_set and in_set not in repeated
    }


def _check_controls(criterion: Criterion, evidence: _Evidence, lots: Mapping[str, Role]) -> Iterator[_Checked]:
    attribute, figures, covered = evidence
    controls = _by_injection(figure for figure in figures if lots.get(figure.lot) == criterion.on)
    of_samples = [result for result in covered if lots.get(result.lot) not in RUN_WITH_SAMPLES]
    by_set: dict[str | None, list[Measurement]] = {}
    for result in of_samples:
        by_set.setdefault(_set_key(result), []).append(result)
    # A result or a control that names no set may have been in any of them.
    of_no_set = by_set.get(None, [])
    for injection, own_figures in controls.items():
        results = of_samples
        if injection.sample_set:
            results = [*by_set.get(injection.sample_set, []), *of_no_set]
        yield _Checked(_check(criterion, attribute, own_figures[0], own_figures), own_figures, results)
    checked_sets = {injection.sample_set for injection in controls}
    for sample_set, results in by_set.items():
        if sample_set not in checked_sets and (sample_set or not controls):
            yield _Checked(_no_control(criterion, attribute, results[0].sample_set), [], [*results, *of_no_set])


def _doubt_unsuitable_figures(checked: Sequence[_Checked], reasons: dict[int, str]) -> None:
    """A figure that is itself unsuitable vouches for nothing, so its criterion is not met after all."""
    is_settled = not reasons
    while not is_settled:
        is_settled = True
        for one in checked:
            reason = next((reasons[id(figure)] for figure in one.figures if id(figure) in reasons), None)
            if reason and any(id(result) not in reasons for result in one.covered):
                why = f"That figure does not count: {reason.removeprefix(_NOT_SUITABLE)}"
                one.check = replace(one.check, verdict=Verdict.INCONCLUSIVE, why=why)
                _give_reason(one, reasons)
                is_settled = False


def _set_key(result: Measurement) -> str | None:
    return name_key(result.sample_set) if result.sample_set else None


def _by_injection(results: Iterable[Measurement]) -> dict[_Injection, list[Measurement]]:
    grouped: dict[_Injection, list[Measurement]] = {}
    for result in results:
        grouped.setdefault(_Injection.of(result), []).append(result)
    return grouped


def _check(
    criterion: Criterion, attribute: str, sample: Measurement, figures: Sequence[Measurement]
) -> SuitabilityCheck:
    check = replace(
        _no_control(criterion, attribute, sample.sample_set),
        lot=sample.lot,
        condition=sample.condition,
        time=sample.time,
        why="The sample has no such figure.",
    )
    if not figures:
        return check
    found = as_if_suitable(criterion, figures)
    unit = (criterion.bounds and criterion.bounds.unit) or figures[0].unit
    return replace(check, reported=found.reported, unit=unit, verdict=found.verdict, why=found.why)


def _no_control(criterion: Criterion, attribute: str, sample_set: str | None) -> SuitabilityCheck:
    where = f"in the sample set {sample_set}" if sample_set else "with the samples"
    return SuitabilityCheck(
        attribute=attribute,
        name=_name(criterion, attribute),
        on=criterion.on,
        limit=criterion.criterion,
        covers=criterion.covered,
        sample_set=sample_set,
        verdict=Verdict.INCONCLUSIVE,
        why=f"No {criterion.on} with this result was run {where}.",
    )


def _name(criterion: Criterion, attribute: str) -> str:
    own_name = attribute.partition("/")[2]
    if criterion.name and "*" in criterion.attribute:
        return f"{criterion.name}: {own_name}"
    return criterion.name or own_name


def _give_reason(checked: _Checked, reasons: dict[int, str]) -> None:
    check = checked.check
    whose = ""
    if check.on != "sample" and check.lot:
        whose = f" of the {check.on} {sample_label(check.lot, check.condition, check.time)}"
    reason = f"{_NOT_SUITABLE}{check.name}{whose} must be {check.limit}. {check.why or ''}".strip()
    for result in checked.covered:
        reasons.setdefault(id(result), reason)

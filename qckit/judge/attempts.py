"""Retests and resamples. Each attempt is judged by itself, and the worst one stands until it is invalidated."""

from collections.abc import Collection, Iterable, Sequence

from msgspec.structs import replace

from qckit.judge.assess import Assessment, as_if_suitable, assess
from qckit.model.measurement import ORIGINAL, Measurement
from qckit.model.result_key import ResultKey
from qckit.model.specification import Rule
from qckit.model.verdict import SEVERITY, Verdict


def by_attempt(results: Iterable[Measurement]) -> dict[str, list[Measurement]]:
    """The original first, then retests, then resamples."""
    attempts: dict[str, list[Measurement]] = {}
    for result in results:
        attempts.setdefault(result.attempt or ORIGINAL, []).append(result)
    return attempts if len(attempts) == 1 else {name: attempts[name] for name in sorted(attempts, key=_order)}


def first_attempts(results: Sequence[Measurement]) -> Sequence[Measurement]:
    """Of one attribute's results, each sample's first attempt: a review must not pool it with later ones."""
    if not any(result.attempt for result in results):
        return results
    first: dict[tuple[str, str | None, str | None], str] = {}
    for attempt, own in by_attempt(results).items():
        for result in own:
            first.setdefault((result.lot, result.condition, result.time), attempt)
    return [m for m in results if first[m.lot, m.condition, m.time] == (m.attempt or ORIGINAL)]


def with_repeats_standing_in(results: Sequence[Measurement], void: Collection[ResultKey]) -> list[Measurement]:
    """For a review: where a test's original is void or unsuitable, its first suitable repeat counts as the original."""
    lapsed = {*void, *(ResultKey.of(result).of_test for result in results if result.unsuitable)}
    if not lapsed or not any(result.attempt for result in results):
        return list(results)
    keys = [ResultKey.of(result) for result in results]
    standing: dict[ResultKey, str] = {}
    for key, result in sorted(zip(keys, results, strict=True), key=lambda pair: _order(pair[0].attempt)):
        if key.of_test in lapsed and not result.unsuitable and not result.missing:
            standing.setdefault(key.of_test, key.attempt)
    return [
        replace(result, attempt=None) if key.of_test in standing else result
        for key, result in zip(keys, results, strict=True)
        if standing.get(key.of_test, key.attempt) == key.attempt
    ]


def assess_attempts(rule: Rule, results: Sequence[Measurement], original_on_file: bool = False) -> Assessment:
    """`original_on_file` says that an earlier record holds the original."""
    attempts = by_attempt(results)
    if list(attempts) == [ORIGINAL]:
        return assess(rule, results)
    each = {name: assess(rule, own) for name, own in attempts.items()}
    repeated = [name for name, own in attempts.items() if _may_be_repeated(rule, own)]
    valid = [name for name in each if name not in repeated] or list(each)
    standing = min(valid, key=lambda name: SEVERITY[each[name].verdict])
    found = each[standing]
    story = "; ".join(
        f"{name} {one.reported or 'no result'} ({one.verdict.words if name in valid else 'unsuitable'})"
        for name, one in each.items()
    )
    found = found.flagged(f"Attempts: {story}.")
    if ORIGINAL not in attempts and not original_on_file:
        return found.doubted(f"There is no original result before the {standing}. Add it.")
    if found.verdict != Verdict.CONFORMS and any(each[name].verdict == Verdict.CONFORMS for name in valid):
        return found.flagged(f"The {standing} stays valid until it is invalidated.")
    return found


def _may_be_repeated(rule: Rule, results: Sequence[Measurement]) -> bool:
    """An unsuitable assay may be repeated without more ado, unless the lot missed its limit in it."""
    unsuitable = any(result.unsuitable for result in results)
    return unsuitable and as_if_suitable(rule, results).verdict != Verdict.DOES_NOT_CONFORM


def _order(attempt: str) -> tuple[int, int]:
    kind, _, number = attempt.partition(" ")
    return (ORIGINAL, "retest", "resample").index(kind), int(number or 0)

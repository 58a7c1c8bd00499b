"""Results in words, held against a list of accepted results or a graded scale."""

from collections.abc import Iterable

from qckit.judge.assessment import CONFORMS, FAILS, INCONCLUSIVE, Assessment
from qckit.judge.interval import INFINITY, Interval, compare, margin
from qckit.model.decimals import plain
from qckit.model.failure_words import FAILURE_WORDS
from qckit.model.grades import places_on_scale
from qckit.model.limit import Limit, names_a_unit
from qckit.model.measurement import Measurement
from qckit.model.names import folded
from qckit.model.patterns import lazy_pattern
from qckit.model.specification import Rule
from qckit.model.wording import listed, quoted

_SAYS_FAILED = lazy_pattern(rf"(?:{FAILURE_WORDS})\.?")


def as_typed(result: Measurement) -> str:
    """Return the result as its cell has it."""
    if typed := result.text or result.entered:
        return typed
    return result.shown() if result.value is None else plain(result.value)


def is_listed_failure(rule: Rule, result: Measurement) -> bool:
    """Whether the rule's `fails_on` names this result."""
    return rule.fails_on is not None and _is_among(as_typed(result), rule.fails_on)


def is_recognised(rule: Rule, result: Measurement) -> bool:
    """Whether the rule knows what this result means, be it good or bad."""
    if is_listed_failure(rule, result):
        return True
    if rule.grades:
        return _grade(rule.grades, result) is not None
    if rule.one_of:
        return _is_among(as_typed(result), rule.one_of)
    if result.text is None:
        return True
    return not _needs_number(rule, result) and not _SAYS_FAILED.fullmatch(folded(result.text))


def _is_among(text: str, known: Iterable[str]) -> bool:
    """Case, spacing and a closing full stop do not count."""
    return folded(text).removesuffix(".") in (folded(other).removesuffix(".") for other in known)


def _needs_number(rule: Rule, result: Measurement) -> bool:
    """A result with a unit must be a number: "See attached" is no percentage."""
    is_rounded = rule.decimals is not None or rule.significant
    return bool(result.unit or rule.bounds or rule.on_mean or is_rounded or names_a_unit(rule.limit or ""))


def assess_words(rule: Rule, result: Measurement) -> Assessment:
    """Assess a result under a rule with `one_of` or a scale, or a text under any rule."""
    typed = as_typed(result)
    if is_listed_failure(rule, result):
        return Assessment(FAILS, typed, f"{quoted(typed)} is a result that does not conform.")
    if rule.grades and rule.limit:
        return _assess_grade(rule, rule.grades, rule.limit, result)
    if is_recognised(rule, result):
        return Assessment(CONFORMS, typed)
    if not rule.one_of and not _needs_number(rule, result):
        why = f"{quoted(typed)} says that the test failed. Enter what was found, or give the rule `fails_on`."
        return Assessment(INCONCLUSIVE, typed, why)
    if not rule.one_of:
        why = f"{quoted(typed)} is text, but this test gives a number. Enter the number."
        return Assessment(INCONCLUSIVE, why=why)
    if rule.fails_on:
        why = f"The rule does not know the result {quoted(typed)}. It accepts {listed(map(quoted, rule.one_of), 4)}."
        return Assessment(INCONCLUSIVE, typed, why)
    return Assessment(FAILS, typed, f"{quoted(typed)} is not one of the accepted results.")


def _assess_grade(rule: Rule, grades: list[str], limit_text: str, result: Measurement) -> Assessment:
    typed = as_typed(result)
    grade = _grade(grades, result)
    limit = places_on_scale(limit_text, tuple(grades))
    if grade is None or limit is None:
        return Assessment(INCONCLUSIVE, typed, f"{quoted(typed)} is no grade of the scale {listed(grades, 12)}.")
    verdict = compare(grade, limit)
    reasons = {
        FAILS: f"{typed} is outside the limit.",
        INCONCLUSIVE: f"{typed} allows grades on both sides of the limit. Compare it with the limit's own grade.",
    }
    assessment = Assessment(verdict, typed, reasons.get(verdict), margin=margin(grade, limit))
    alert = places_on_scale(rule.alert, tuple(grades)) if rule.alert else None
    if alert and verdict == CONFORMS and compare(grade, alert) != CONFORMS:
        return assessment.flagged(f"It is not within the alert limit, {rule.alert}.")
    return assessment


def _grade(grades: list[str], result: Measurement) -> Interval | None:
    places = places_on_scale(as_typed(result), tuple(grades))
    return _as_interval(places) if places else None


def _as_interval(places: Limit) -> Interval:
    """`< Ref. IV` may lie between III and IV, so it is not taken for III."""
    return Interval(
        -INFINITY if places.low is None else places.low,
        INFINITY if places.high is None else places.high,
        "open" if places.excludes_low else "closed",
        "open" if places.excludes_high else "closed",
    )

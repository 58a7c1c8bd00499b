"""One rule against the replicates of one attribute of one lot."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import replace

from qckit.judge.assessment import CONFORMS, FAILS, INCONCLUSIVE, Assessment, joined
from qckit.judge.interval import Interval, compare, reported
from qckit.judge.numbers import (
    assess_interval,
    assess_number,
    interval_of,
    power_between,
    uncertainty_of,
    with_unit,
    without_limit,
)
from qckit.judge.replicates import confidence_interval, geometric_mean_of, mean_of, rsd_percent
from qckit.judge.words import assess_words, is_listed_failure
from qckit.model.decimals import EXACT, readable
from qckit.model.limit import parse_limit
from qckit.model.measurement import Measurement
from qckit.model.specification import Rule
from qckit.model.units import is_share_of_estimate, power_of_ten
from qckit.model.verdict import SEVERITY
from qckit.model.wording import counted, quoted

__all__ = ["Assessment", "as_if_suitable", "assess"]


def assess(rule: Rule, results: Sequence[Measurement]) -> Assessment:
    """Assess the replicates of one attempt. Units that clash have been refused before."""
    found = as_if_suitable(rule, results)
    called_failed = next((result.called_failed for result in results if result.called_failed), None)
    if called_failed and found.verdict == CONFORMS:
        found = found.doubted(
            f"It meets this limit, but {called_failed}. Check the result and the limit. "
            "If that verdict is wrong, or is of another specification, export the results again without it."
        )
    if unsuitable := next((result.unsuitable for result in results if result.unsuitable), None):
        if found.verdict == FAILS:
            unsuitable += " The result also misses its limit, so a repeat needs a signed decision."
        return found._replace(verdict=INCONCLUSIVE, why=unsuitable, alert=False, straddles=False)
    return found


def as_if_suitable(rule: Rule, results: Sequence[Measurement]) -> Assessment:
    """Return what the results would come to if their assay counted."""
    each = [_assess_one(rule, result) for result in results]
    has_listed_failure = any(is_listed_failure(rule, result) for result in results)
    on_mean = rule.on_mean and not has_listed_failure
    overall = each[0]
    if len(each) > 1:
        overall = _of_mean(rule, results, each) if on_mean else _least_favourable(results, each)
        overall = overall._replace(replicates=tuple(one.reported or "no result" for one in each))

    present = sum(result.made_from or 1 for result in results if not result.missing)
    if not present:
        return overall
    if present < rule.min_replicates:
        if on_mean:
            overall = overall._replace(verdict=INCONCLUSIVE)
        overall = overall.doubted(f"It has {counted(present, 'replicate')}; the rule asks for {rule.min_replicates}.")
    if rule.max_rsd is not None and (fault := _scatter_fault(results, rule.max_rsd)):
        overall = overall.doubted(fault)
    if rule.confidence_limits:
        overall = _with_confidence_limits(rule, rule.confidence_limits, results, overall)
    return overall


def _assess_one(rule: Rule, result: Measurement) -> Assessment:
    if result.missing:
        entered = f"The result is {quoted(result.entered)}." if result.entered else "The result is blank."
        return Assessment(INCONCLUSIVE, why=result.reason or f"{entered} Enter it, or do the test.")
    if rule.one_of or rule.grades or result.text is not None or is_listed_failure(rule, result):
        return assess_words(rule, result)
    if limit := rule.bounds:
        return assess_number(rule, limit, result)
    return Assessment(CONFORMS, without_limit(rule, result))


def _least_favourable(results: Sequence[Measurement], each: list[Assessment]) -> Assessment:
    place = min(range(len(each)), key=lambda n: (SEVERITY[each[n].verdict], not each[n].alert, each[n].margin))
    why = each[place].why and f"Replicate {results[place].replicate or place + 1}: {each[place].why}"
    return each[place]._replace(why=why, straddles=any(one.straddles for one in each))


def _of_mean(rule: Rule, results: Sequence[Measurement], each: list[Assessment]) -> Assessment:
    limit = rule.bounds
    if not limit:
        return _mean_without_limit(rule, results, each)
    intervals = []
    for result, own in zip(results, each, strict=True):
        if not (interval := interval_of(rule, result, limit.unit)):
            return Assessment(INCONCLUSIVE, why=joined("The mean needs every replicate.", own.why))
        intervals.append(interval)
    if not (mean := _mean(rule, intervals)):
        return Assessment(INCONCLUSIVE, why="A replicate is below zero, so there is no geometric mean.")

    found = assess_interval(rule, limit, mean, _uncertainty_of_mean(results, limit.unit), results[0])
    name = "Mean" if rule.replicates == "mean" else "Geometric mean"
    found = found._replace(why=found.why and f"{name} of {len(results)}: {found.why}")
    if rule.replicates == "geometric-mean" and any(interval.high == 0 for interval in intervals):
        found = found.doubted("A replicate is zero, which makes the geometric mean zero whatever the others are.")
    outside = [one.reported or "" for one in each if one.verdict != CONFORMS]
    if found.verdict == CONFORMS and outside:
        return found.flagged(f"The mean conforms, but not every replicate does ({', '.join(outside)}).")
    return found


def _mean_without_limit(rule: Rule, results: Sequence[Measurement], each: list[Assessment]) -> Assessment:
    values = _values(results, results[0].unit)
    mean = _mean(rule, [Interval(value, value) for value in values]) if values else None
    if not mean:
        return _least_favourable(results, each)._replace(remark="one replicate, since they have no mean")
    result = replace(results[0], low=mean.low, high=mean.low, value=mean.low, file=None)
    return Assessment(CONFORMS, without_limit(rule, result))


def _mean(rule: Rule, intervals: Sequence[Interval]) -> Interval | None:
    return mean_of(intervals) if rule.replicates == "mean" else geometric_mean_of(intervals)


def _uncertainty_of_mean(results: Sequence[Measurement], unit: str | None) -> Decimal | None:
    """The replicates' errors may be shared, so their mean is not taken to be more certain than they are."""
    known = [own for result in results if (own := uncertainty_of(result, unit)) is not None]
    if len(known) < len(results):
        return None
    return sum(known, Decimal(0)) / len(known)


def _values(results: Sequence[Measurement], unit: str | None) -> list[Decimal] | None:
    """Return the replicates in this unit, or None unless there are two or more and each is a number."""
    values = []
    for result in results:
        power = power_of_ten(result.unit, unit) if result.unit and unit else 0
        if result.value is None or power is None:
            return None
        values.append(result.value.scaleb(power))
    return values if len(values) > 1 else None


def _scatter_fault(results: Sequence[Measurement], max_rsd: Decimal) -> str | None:
    if len(results) == 1 and (count := results[0].made_from):
        return f"Its {count} replicates make one result, which has no RSD. Take `max_rsd` out of the rule."
    if not (values := _values(results, results[0].unit)):
        return "The rule limits the replicates' RSD, which needs two or more, all of them numbers."
    if (rsd := rsd_percent(values)) > max_rsd:
        shown = f"{readable(rsd, 3)} %" if rsd.is_finite() else "unbounded"
        return f"The replicates' RSD is {shown}, above {max_rsd} %. Investigate their scatter."
    return None


def _with_confidence_limits(rule: Rule, text: str, results: Sequence[Measurement], found: Assessment) -> Assessment:
    """Limits that are too wide show an imprecise assay and no bad lot, so they only take a pass away."""
    unit = (rule.bounds and rule.bounds.unit) or results[0].unit
    values = _values(results, unit)
    if not values or min(values) <= 0:
        return found.doubted("The confidence limits need two or more replicates, all of them numbers above zero.")
    allowed = parse_limit(text)
    interval = confidence_interval(values, geometric=rule.replicates == "geometric-mean")
    mean = _mean(rule, [Interval(value, value) for value in values])
    if mean and is_share_of_estimate(allowed.unit):
        interval = Interval(EXACT.divide(interval.low, mean.low), EXACT.divide(interval.high, mean.low)).scaled(2)
    else:
        interval = interval.scaled(power_between(unit, allowed.unit))
    shown = with_unit(reported(interval, allowed), allowed.unit or unit)
    found = found._replace(remark=f"95 % confidence limits {shown}")
    if compare(interval, allowed) != CONFORMS:
        return found.doubted(f"The 95 % confidence limits, {shown}, are not within {text}. More assays narrow them.")
    return found

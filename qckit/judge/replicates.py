"""The statistics of replicates: their means, their scatter, and the confidence limits of a mean."""

from collections.abc import Sequence
from decimal import Context, Decimal, localcontext

from qckit.judge.interval import INFINITY, End, Interval
from qckit.model.decimals import EXACT, to_decimal

# Logarithms are taken to 60 digits and the result is kept to 40, so the mean of 80, 80 and 80 is exactly 80.
_WORKING_DIGITS = 60
_KEPT = Context(prec=40)


def mean_of(intervals: Sequence[Interval]) -> Interval:
    """Return the range in which the arithmetic mean lies."""
    low = arithmetic_mean([interval.low for interval in intervals])
    high = arithmetic_mean([interval.high for interval in intervals])
    return _with_ends(low, high, intervals)


def arithmetic_mean(values: Sequence[Decimal]) -> Decimal:
    with localcontext(EXACT):
        return _mean(values)


def geometric_mean_of(intervals: Sequence[Interval]) -> Interval | None:
    """Return the range in which the geometric mean lies, or None where a result is below zero."""
    if any(interval.high < 0 for interval in intervals):
        return None
    low = _geometric_mean([max(interval.low, Decimal(0)) for interval in intervals])
    high = _geometric_mean([interval.high for interval in intervals])
    return _with_ends(low, high, intervals)


def rsd_percent(values: Sequence[Decimal]) -> Decimal:
    """Return the sample standard deviation as a percentage of the mean."""
    with localcontext(EXACT, prec=_WORKING_DIGITS):
        deviation = _standard_deviation(values)
        if mean := _mean(values):
            return 100 * deviation / abs(mean)
        return INFINITY if deviation else Decimal(0)


def confidence_interval(values: Sequence[Decimal], geometric: bool) -> Interval:
    """Return mean ± t·s/√n at 95 %, two-sided. For a geometric mean it is found on the logarithms.

    This is the unweighted combination of independent assays (Ph. Eur. 5.3, USP <1034>).
    """
    from scipy.special import stdtrit

    t = to_decimal(float(stdtrit(len(values) - 1, 0.975)))
    with localcontext(EXACT, prec=_WORKING_DIGITS):
        scaled = [value.ln() for value in values] if geometric else values
        reach = t * _standard_deviation(scaled) / Decimal(len(values)).sqrt()
        ends = [_mean(scaled) - reach, _mean(scaled) + reach]
        if geometric:
            ends = [end.exp() for end in ends]
    return Interval(_KEPT.plus(ends[0]), _KEPT.plus(ends[1]))


def _mean(values: Sequence[Decimal]) -> Decimal:
    return sum(values, Decimal(0)) / len(values)


def _geometric_mean(values: Sequence[Decimal]) -> Decimal:
    if not all(values):
        return Decimal(0)
    with localcontext(EXACT, prec=_WORKING_DIGITS):
        return _mean([value.ln() for value in values]).exp().normalize(_KEPT)


def _standard_deviation(values: Sequence[Decimal]) -> Decimal:
    mean = _mean(values)
    return (sum(((value - mean) ** 2 for value in values), Decimal(0)) / (len(values) - 1)).sqrt()


def _with_ends(low: Decimal, high: Decimal, intervals: Sequence[Interval]) -> Interval:
    low_end = _common({interval.low_end for interval in intervals})
    high_end = _common({interval.high_end for interval in intervals})
    return Interval(low, high, low_end, high_end)


def _common(ends: set[End]) -> End:
    return ends.pop() if len(ends) == 1 else "closed"

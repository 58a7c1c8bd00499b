"""Mean ± factor × SD of the reference lots: the quality range, the tolerance interval and the prediction interval."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal

from qckit.model.wording import listed
from qckit.procedures.shared.reviewing.findings import Figures, by_end, figure, written
from qckit.procedures.shared.reviewing.ranges import Range, RangeRule, position_by_ends
from qckit.procedures.shared.reviewing.results import INFINITY, Pair
from qckit.procedures.shared.reviewing.series import Series, end_columns, why_withheld
from qckit.procedures.shared.reviewing.settings import RangeSettings, Sides, is_log
from qckit.science.statistics.summary import PRECISE, Summary, logarithm, summarise, sure_limits

Factor = Callable[[Series, Sides], Decimal]
GIVES = {
    "mean, sd": "The mean and SD of the reference lots. Ranges give `mean_lower_ends`, `sd_upper_ends` and so on",
    "log_mean, log_sd": "On the log scale: the mean and SD of the natural logarithms",
}
_LARGEST_EXPONENT = 700


def normal_rule(noun: str, factor: Factor, factor_name: str, settings: RangeSettings) -> RangeRule:
    """Return the rule of a range that reaches `factor` standard deviations from the mean."""
    return RangeRule(noun, lambda series: _make(series, factor, factor_name, settings), (factor_name, "Factor"))


def _make(series: Series, factor_of: Factor, factor_name: str, settings: RangeSettings) -> Range:
    log = is_log(settings.scale, series.subject.attribute)
    if withheld := _why_no_range(series, settings, log):
        return Range(dict.fromkeys((factor_name, "mean", "sd")), withheld)
    sides = settings.sides_of(series.subject.attribute)
    factor = factor_of(series, sides)
    columns = end_columns(series.reference)
    plain = spread = [summarise(column) for column in columns]
    figures = {factor_name: figure(factor)} | _mean_and_sd(plain, "")
    if log:
        columns = [[logarithm(number) for number in column] for column in columns]
        spread = [summarise(column) for column in columns]
        figures |= _mean_and_sd(spread, "log_")

    limits = []
    for as_typed, scaled in zip(plain, spread, strict=True):
        if as_typed.sd or not log:
            reach = (PRECISE.fma(-factor, scaled.sd, scaled.mean), PRECISE.fma(factor, scaled.sd, scaled.mean))
            limits.append(_as_results(reach, sides, log))
        else:
            # The way back from a logarithm would move the one value in its last digit.
            limits.append(_as_results((as_typed.mean, as_typed.mean), sides, log=False))
    surely_inside = None
    if len(columns) > 1:
        sure = [_as_results(sure_limits(columns[0], columns[1], factor), sides, log)]
        surely_inside = sum(position_by_ends(value, sure) == "inside" for value in series.test)
    sign = {"both": "±", "lower": "−", "upper": "+"}[sides]
    varies = any(summary.sd for summary in plain)
    return Range(
        figures,
        low=None if sides == "upper" else min(low for low, _ in limits),
        high=None if sides == "lower" else max(high for _, high in limits),
        positions=[position_by_ends(value, limits) for value in series.test],
        surely_inside=surely_inside,
        spread=spread,
        reach_sd=(-math.inf if sides == "upper" else -float(factor), math.inf if sides == "lower" else float(factor)),
        made_as=f"mean {sign} {written(factor)} SD" + (" of logarithms" if log else ""),
        remark="" if varies else " The reference lots do not vary at all, so it has no width.",
    )


def _why_no_range(series: Series, settings: RangeSettings, log: bool) -> str | None:
    if withheld := why_withheld(series.reference, "reference lot", settings):
        return withheld
    if len(series.reference) < 2:
        return "A standard deviation needs two reference lots."
    if log and (lots := [value.lot for value in series.reference if value.ends and value.ends[0] <= 0]):
        return f"The log scale needs results above zero, which {listed(lots, 4)} do not have. Use the linear scale."
    return None


def _mean_and_sd(summaries: Sequence[Summary], prefix: str) -> Figures:
    return by_end({f"{prefix}mean": [own.mean for own in summaries], f"{prefix}sd": [own.sd for own in summaries]})


def _as_results(limits: Pair, sides: Sides, log: bool) -> Pair:
    """Return limits in the results' unit, infinite on a side that is open."""
    low, high = limits
    if log:
        low, high = (Decimal(f"{math.exp(min(float(end), _LARGEST_EXPONENT)):.12g}") for end in limits)
    return -INFINITY if sides == "upper" else low, INFINITY if sides == "lower" else high

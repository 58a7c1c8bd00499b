"""The commonest case, decided in a tenth of the time: one plain number that conforms to a plain limit."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache

from qckit.judge.interval import INFINITY
from qckit.model.decimals import EXACT, plain
from qckit.model.measurement import Measurement
from qckit.model.specification import Rule

PlainPass = Callable[[Measurement], str | None]


def plain_pass(rule: Rule) -> PlainPass:
    """Return a function that gives such a result as reported, and None for whatever `assess` must decide."""
    limit = rule.bounds
    asks_for_more = rule.alert or rule.guard or rule.max_rsd or rule.confidence_limits or rule.min_replicates > 1
    if not limit or limit.decimals is None or asks_for_more:
        return lambda _: None
    low = -INFINITY if limit.low is None else limit.low
    high = INFINITY if limit.high is None else limit.high
    step = Decimal(1).scaleb(-limit.decimals)
    unit = limit.unit

    @cache
    def rounded_within(value: Decimal) -> str | None:
        rounded = EXACT.quantize(value, step)
        # A result on the limit, and a zero with its sign, are left to the full rules.
        return plain(rounded) if rounded and low < rounded < high else None

    def reported(result: Measurement) -> str | None:
        value = result.value
        if value is None or result.low != value or result.high != value or result.unit != unit:
            return None
        if result.qualifier or result.uncertainty is not None or result.attempt:
            return None
        if result.unsuitable or result.called_failed:
            return None
        return rounded_within(value)

    return reported

"""The commonest case, decided in a tenth of the time: plain numbers that conform to a plain limit."""

from collections.abc import Sequence
from decimal import Decimal

from qckit.judge.assessment import CONFORMS, Assessment
from qckit.judge.interval import INFINITY
from qckit.judge.replicates import arithmetic_mean
from qckit.model.decimals import EXACT, plain
from qckit.model.limit import Limit, parse_limit
from qckit.model.measurement import Measurement
from qckit.model.specification import Rule


class PlainPass:
    """It knows one rule, and answers None for whatever `assess` must decide."""

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._limit = _Range.of(rule.bounds)
        self._alert = _Range.of(parse_limit(rule.alert)) if rule.alert else None
        has_other_alert = rule.alert and not (self._alert and self._limit and self._alert.unit == self._limit.unit)
        if has_other_alert or rule.fails_on or rule.guard or rule.max_rsd or rule.confidence_limits:
            self._limit = None
        self._needs_replicates = rule.min_replicates > 1
        self._known: dict[int, tuple[Decimal, str | None]] = {}
        """By a value's identity, which equal cells of a table share. The value is kept, so that none other takes it."""

    def alone(self, result: Measurement) -> str | None:
        """Return the result as reported, if it conforms without a replicate."""
        return None if self._needs_replicates else self._reported(result)

    def together(self, replicates: Sequence[Measurement]) -> Assessment | None:
        """Return the assessment of several replicates, if each of them conforms."""
        rule = self._rule
        if not self._limit or len(replicates) < rule.min_replicates or rule.replicates == "geometric-mean":
            return None
        each = tuple(filter(None, map(self._reported, replicates)))
        if len(each) < len(replicates):
            return None
        values = [replicate.value for replicate in replicates if replicate.value is not None]
        if rule.on_mean:
            shown = self._within(arithmetic_mean(values))
        else:
            shown = each[values.index(min(values, key=self._limit.margin))]
        return Assessment(CONFORMS, shown, replicates=each) if shown else None

    def _reported(self, result: Measurement) -> str | None:
        value = result.value
        if value is None or not self._limit or result.unit != self._limit.unit or result.uncertainty is not None:
            return None
        if result.qualifier or result.attempt or result.unsuitable or result.called_failed:
            return None
        if not (result.low is value is result.high or result.low == value == result.high):
            return None
        if not (known := self._known.get(id(value))):
            known = self._known[id(value)] = value, self._within(value)
        return known[1]

    def _within(self, value: Decimal) -> str | None:
        if not self._limit or (self._alert and not self._alert.rounded_within(value)):
            return None
        return self._limit.rounded_within(value)


class _Range:
    def __init__(self, limit: Limit, decimals: int) -> None:
        self.unit = limit.unit
        self._low = -INFINITY if limit.low is None else limit.low
        self._high = INFINITY if limit.high is None else limit.high
        self._step = Decimal(1).scaleb(-decimals)

    @classmethod
    def of(cls, limit: Limit | None) -> "_Range | None":
        return cls(limit, limit.decimals) if limit and limit.decimals is not None else None

    def rounded_within(self, value: Decimal) -> str | None:
        rounded = EXACT.quantize(value, self._step)
        # A result on the limit, and a zero with its sign, are left to the full rules.
        return plain(rounded) if rounded and self._low < rounded < self._high else None

    def margin(self, value: Decimal) -> Decimal:
        return min(value - self._low, self._high - value)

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

    def together(self, replicates: Sequence[Measurement]) -> Assessment | None:
        """Return the assessment of one sample's replicates, if each of them conforms."""
        rule = self._rule
        if not self._limit or len(replicates) < rule.min_replicates or rule.replicates == "geometric-mean":
            return None
        each = tuple(filter(None, map(self.reported, replicates)))
        if len(each) < len(replicates):
            return None
        if len(each) == 1:
            return Assessment(CONFORMS, each[0])
        values = [replicate.value for replicate in replicates if replicate.value is not None]
        if rule.on_mean:
            # The mean lies between the replicates, so it is within the alert limit too.
            shown = self._limit.rounded_within(arithmetic_mean(values))
        else:
            shown = each[values.index(min(values, key=self._limit.margin))]
        return Assessment(CONFORMS, shown, replicates=each) if shown else None

    def reported(self, result: Measurement) -> str | None:
        """Return the result as reported, if it conforms. Whether the rule asks for replicates is not looked at."""
        value = result.value
        limit = self._limit
        if value is None or not limit or result.unit != limit.unit or result.uncertainty is not None:
            return None
        if result.qualifier or result.attempt or result.unsuitable or result.called_failed:
            return None
        if not (result.low is value is result.high or result.low == value == result.high):
            return None
        if self._alert and not self._alert.rounded_within(value):
            return None
        return limit.rounded_within(value)


class _Range:
    def __init__(self, limit: Limit, decimals: int) -> None:
        self.unit = limit.unit
        self._low = -INFINITY if limit.low is None else limit.low
        self._high = INFINITY if limit.high is None else limit.high
        self._step = Decimal(1).scaleb(-decimals)
        self._known: dict[str, str | None] = {}
        """However many results there are, they round to few numbers."""

    @classmethod
    def of(cls, limit: Limit | None) -> "_Range | None":
        return cls(limit, limit.decimals) if limit and limit.decimals is not None else None

    def rounded_within(self, value: Decimal) -> str | None:
        rounded = EXACT.quantize(value, self._step)
        text = str(rounded)
        if text not in self._known:
            # A result on the limit, and a zero with its sign, are left to the full rules.
            self._known[text] = plain(rounded) if rounded and self._low < rounded < self._high else None
        return self._known[text]

    def margin(self, value: Decimal) -> Decimal:
        return min(value - self._low, self._high - value)

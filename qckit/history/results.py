"""A result is one attempt at one test on one sample, with its replicates."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import msgspec

from qckit.audit.runs import RunEntry
from qckit.judge.assess import as_if_suitable
from qckit.judge.checks import converted
from qckit.model.decimals import decimals_of, plain, round_half_up
from qckit.model.measurement import Measurement
from qckit.model.names import folded, matches
from qckit.model.record import SpecificationUsed
from qckit.model.result_key import ResultKey, attribute_key
from qckit.model.specification import Rule
from qckit.model.tolerance import close
from qckit.model.units import power_of_ten
from qckit.model.verdict import Verdict

Rename = Callable[[str], str]
"""Gives an earlier record's attribute the name that it has today."""

_encode = msgspec.json.Encoder().encode


@dataclass(frozen=True)
class Result:
    key: ResultKey
    attribute: str
    """Under today's name; the replicates keep the name that their record gave them."""
    replicates: tuple[Measurement, ...]
    run: RunEntry | None = None
    """None for a result of the run that is being made."""
    specification: SpecificationUsed | None = None
    """The one that judged it. None where its lot was no test lot."""
    rules: tuple[Rule, ...] = ()
    """Those of that specification that hold for it."""
    void: bool = False
    """Part of it is an invalid test. Whatever remains can still be a failure, but never counts for the lot."""

    @property
    def first(self) -> Measurement:
        return self.replicates[0]

    @property
    def record(self) -> str:
        return self.run.id if self.run else ""

    @property
    def missing(self) -> bool:
        return all(replicate.missing for replicate in self.replicates)

    @property
    def unsuitable(self) -> bool:
        return any(replicate.unsuitable for replicate in self.replicates)

    @property
    def called_failed(self) -> str | None:
        """Return the words in which its own table calls it out of specification."""
        return next(filter(None, (replicate.called_failed for replicate in self.replicates)), None)

    @property
    def is_entered(self) -> bool:
        """Whether a person or a LIMS gave its value. Otherwise a procedure computed it."""
        return any(replicate.file for replicate in self.replicates)

    @property
    def failed_rule(self) -> Rule | None:
        """Return a rule of its own specification that it misses. A miss in an unsuitable assay counts."""
        missed = (rule for rule in self.rules if misses(rule, self.replicates))
        return None if self.missing else next(missed, None)

    @property
    def written(self) -> str:
        return written_out(self.replicates)

    def is_calculated_from(self, other: "Result") -> bool:
        same_sample = (self.key.condition, self.key.time) == (other.key.condition, other.key.time)
        return same_sample and other.first.attribute in self.first.operands

    def equals(self, other: "Result") -> bool:
        """Whether both have the same values. The order and the labels of the replicates do not count."""
        own = [replicate for replicate in self.replicates if not replicate.missing]
        others = [replicate for replicate in other.replicates if not replicate.missing]
        return len(own) == len(others) and not without_equals(own, others)


def results_of(measurements: Iterable[Measurement], rename: Rename = str) -> list[Result]:
    """Group one lot's measurements into results."""
    grouped: dict[ResultKey, list[Measurement]] = {}
    for measurement in measurements:
        key = ResultKey.of(measurement).of_attempt._replace(test=attribute_key(rename(measurement.attribute)))
        grouped.setdefault(key, []).append(measurement)
    return [Result(key, rename(own[0].attribute), tuple(own)) for key, own in grouped.items()]


def rules_for(rules: Iterable[Rule], attribute: str, sample: Measurement) -> tuple[Rule, ...]:
    return tuple(
        rule
        for rule in rules
        if matches(rule.attribute, attribute) and rule.holds_at(sample.condition, sample.time, sample.time_unit)
    )


def misses(rule: Rule, replicates: Sequence[Measurement], unit: str | None = None) -> bool:
    """`unit` is that of a limit that states none. A wrong unit must not hide a failure, so it is then passed over."""
    return _verdict(rule, replicates, unit) == Verdict.DOES_NOT_CONFORM


def undecided_by(rules: Iterable[Rule], replicates: Sequence[Measurement]) -> Iterator[Rule]:
    """Yield the rules that the result can be shown neither to meet nor to miss."""
    return (rule for rule in rules if _verdict(rule, replicates, None) == Verdict.INCONCLUSIVE)


def _verdict(rule: Rule, replicates: Sequence[Measurement], unit: str | None) -> Verdict:
    if rule.bounds:
        unit = rule.bounds.unit or unit
        numbers = [replicate for replicate in replicates if replicate.text is None]
        replicates = [_in_unit(replicate, unit) for replicate in numbers] if unit else numbers
    try:
        return as_if_suitable(rule, replicates).verdict if replicates else Verdict.INCONCLUSIVE
    except ArithmeticError:
        # Its unit clashes with that of the rule's alert or detection limit.
        return _verdict(rule, [msgspec.structs.replace(replicate, unit=None) for replicate in replicates], None)


def same_value(old: Measurement, new: Measurement) -> bool:
    """1.0 % is 1.00 % and 10000 ppm. Computed results may differ as two machines' arithmetic does."""
    if old.missing or new.missing:
        return old.missing and new.missing
    if old.unit != new.unit:
        if not old.unit or not new.unit or power_of_ten(old.unit, new.unit) is None:
            return False
        old = converted(old, new.unit)
    if old.qualifier != new.qualifier or folded(old.text or "") != folded(new.text or ""):
        return False
    return all(
        a == b or (not new.file and a is not None and b is not None and close(a, b))
        for a, b in ((old.low, new.low), (old.high, new.high))
    )


def same_in_any_unit(old: Measurement, new: Measurement) -> bool:
    """As `same_value`, and also for the same number under any other unit."""
    return same_value(old, new) or same_value(msgspec.structs.replace(old, unit=new.unit), new)


def may_be_same_value(old: Measurement, new: Measurement) -> bool:
    """As `same_in_any_unit`, and also for the same number rounded to fewer decimals."""
    if same_in_any_unit(old, new):
        return True
    if old.qualifier and old.qualifier == new.qualifier and None in (old.high, new.high) and old.low == new.low:
        return True
    value = _in_unit(old, new.unit).value if new.unit else old.value
    if value is None or new.value is None or not new.file:
        return False
    return round_half_up(value, decimals_of(new.value)) == new.value


def without_equals(
    replicates: Iterable[Measurement],
    others: Iterable[Measurement],
    same: Callable[[Measurement, Measurement], bool] = same_value,
) -> list[Measurement]:
    """Return the replicates that are left when each of the others has taken away one of equal value."""
    left = list(replicates)
    for other in others:
        equal = [replicate for replicate in left if same(other, replicate)]
        labelled = [replicate for replicate in equal if replicate.replicate == other.replicate]
        if equal:
            taken = (labelled or equal)[0]
            left = [replicate for replicate in left if replicate is not taken]
    return left


def lot_digest(measurements: Sequence[Measurement]) -> str:
    """Return a hash of one lot's results. Where it is as it was, the earlier record need not be opened."""
    content: list[object] = [
        (m.attribute, m.condition, m.time, m.replicate, m.attempt, m.unit,
         m.low, m.high, m.text, m.uncertainty, m.qualifier, m.date, m.analyst)
        for m in measurements
    ]  # fmt: skip
    content += [(n, bool(m.unsuitable), m.time_unit) for n, m in enumerate(measurements) if m.unsuitable or m.time_unit]
    content += [n for n, m in enumerate(measurements) if m.called_failed]
    return hashlib.sha256(_encode(content)).hexdigest()[:32]


def written(measurement: Measurement) -> str | None:
    """Return the value without its unit: as it was entered, or rounded as a computed one is reported."""
    if measurement.missing:
        return None
    if measurement.file and measurement.value is not None and not measurement.qualifier:
        return plain(measurement.value)
    return measurement.shown(40 if measurement.file else 4)


def written_out(replicates: Iterable[Measurement]) -> str:
    return ", ".join("no result" if m.missing else f"{written(m)} {m.unit or ''}".strip() for m in replicates)


def _in_unit(measurement: Measurement, unit: str) -> Measurement:
    if measurement.unit and power_of_ten(measurement.unit, unit) is not None:
        return converted(measurement, unit)
    return msgspec.structs.replace(measurement, unit=unit)

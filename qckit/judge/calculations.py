"""Calculated results: which results of a sample go together, and what the result inherits from them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from qckit.judge.attempts import by_attempt
from qckit.judge.formulas import FormulaValue
from qckit.judge.index import ByAttribute
from qckit.judge.quantities import NoResult, Quantity
from qckit.judge.totals import disagreement
from qckit.model.decimals import plain, round_to_significant
from qckit.model.errors import Problem, Unreadable
from qckit.model.measurement import ORIGINAL, Measurement
from qckit.model.names import matches
from qckit.model.record import Role
from qckit.model.result_key import attribute_key, condition_key, time_key
from qckit.model.specification import Rule
from qckit.model.study import Calculation
from qckit.model.wording import quoted

_MOST_DIGITS = 20
Operands = dict[str, list[Measurement]]
"""One sample's replicates of each attribute."""


class SampleKey(NamedTuple):
    lot: str
    condition: str
    time: str | None
    sample_set: str | None
    """Only for a control or blank, which is run again in each set."""

    @classmethod
    def of(cls, result: Measurement, lots: Mapping[str, Role]) -> "SampleKey":
        sample_set = result.sample_set if lots.get(result.lot) in ("control", "blank") else None
        return cls(result.lot, condition_key(result.condition), time_key(result.time, result.time_unit), sample_set)


@dataclass
class Calculated:
    """One attempt at one calculation for one sample."""

    calculation: Calculation
    operands: Operands
    results: list[Measurement] = field(default_factory=list)
    """One for each replicate."""
    disregarded: list[Measurement] = field(default_factory=list)
    reported_total: list[Measurement] = field(default_factory=list)
    disagreement: str | None = None
    """Why the reported total cannot be the total of these parts."""

    @property
    def mixes_attempts(self) -> bool:
        return len({own[0].attempt or ORIGINAL for own in self.operands.values()}) > 1


def attributes_of(calculation: Calculation, known: Iterable[str]) -> dict[str, list[str]]:
    """Return the attributes that each name or pattern of the formula stands for; the name itself if it has none.

    A pattern takes any case, so that `peak 3` does not escape from the sum of `Peak *`.
    """
    not_parts = {attribute_key(name) for name in (calculation.attribute, calculation.reported_total) if name}
    candidates = [attribute for attribute in known if attribute_key(attribute) not in not_parts]
    attributes = {}
    for name in calculation.operands:
        matching = [own for own in candidates if "*" in name and matches(name.casefold(), own.casefold())]
        attributes[name] = matching or [name]
    return attributes


@dataclass
class Calculator:
    """Calculates for every sample that has at least one of the operands."""

    rules: Sequence[Rule]
    lots: Mapping[str, Role]
    study_file: str
    problems: list[Problem] = field(default_factory=list)

    def calculate(self, calculation: Calculation, index: ByAttribute) -> Iterator[Calculated]:
        """Yield the results of each sample and attempt. What must be refused is added to `problems`."""
        attributes = attributes_of(calculation, index)
        names = list(dict.fromkeys(name for own in attributes.values() for name in own))
        rules = [rule for rule in self.rules if rule.lod or rule.loq]
        totals = self._by_sample([calculation.reported_total or ""], index)
        for sample, operands in self._by_sample(names, index).items():
            for attempt, own in _attempts(operands | totals.get(sample, {})):
                calculated = Calculated(calculation, own, reported_total=own.pop(calculation.reported_total or "", []))
                self._work_out(calculated, FormulaValue(calculation, attributes, own, rules), attempt, tuple(names))
                yield calculated

    def _by_sample(self, attributes: Sequence[str], index: ByAttribute) -> dict[SampleKey, Operands]:
        samples: dict[SampleKey, Operands] = {}
        for attribute in attributes:
            for result in index.get(attribute, ()):
                if result.lot in self.lots:
                    samples.setdefault(SampleKey.of(result, self.lots), {}).setdefault(attribute, []).append(result)
        return samples

    def _work_out(self, calculated: Calculated, formula: FormulaValue, attempt: str, names: tuple[str, ...]) -> None:
        empty = self._without_value(calculated, attempt, names)
        try:
            values = formula.by_replicate()
            calculated.disagreement = disagreement(formula, values, calculated.reported_total)
        except NoResult as why:
            calculated.results = [replace(empty, reason=str(why))]
            return
        except Unreadable as error:
            calculated.results = [replace(empty, reason=f"{error}.")]
            if self.lots[empty.lot] in ("test", "control", "blank"):
                self.problems.append(error.at(self.study_file, f"calculation {quoted(calculated.calculation.name)}"))
            return
        calculated.disregarded = formula.disregarded
        used = [result for own in calculated.operands.values() for result in own]
        is_censored = any(result.qualifier for result in used)
        fewest = min(sum(result.made_from or 1 for result in own) for own in calculated.operands.values())
        for replicate, value in values.items():
            result = _with_value(empty, value, is_censored)
            made_from = fewest if len(values) == 1 and fewest > 1 else None
            unsuitable = empty.unsuitable or calculated.disagreement
            calculated.results.append(replace(result, replicate=replicate, made_from=made_from, unsuitable=unsuitable))

    def _without_value(self, calculated: Calculated, attempt: str, names: tuple[str, ...]) -> Measurement:
        used = [result for own in calculated.operands.values() for result in own]
        sample_sets = {result.sample_set for result in used}
        return Measurement(
            lot=used[0].lot,
            attribute=calculated.calculation.attribute,
            condition=used[0].condition,
            time=used[0].time,
            time_unit=used[0].time_unit,
            replicate=None,
            unit=calculated.calculation.unit,
            low=None,
            high=None,
            value=None,
            text=None,
            uncertainty=None,
            attempt=None if attempt == ORIGINAL else attempt,
            sample_set=sample_sets.pop() if len(sample_sets) == 1 else None,
            unsuitable=next(filter(None, map(self._why_it_does_not_count, used)), None),
            operands=names,
            called_failed=next((result.called_failed for result in used if result.called_failed), None),
        )

    def _why_it_does_not_count(self, operand: Measurement) -> str | None:
        name = operand.attribute.partition("/")[2]
        if operand.unsuitable:
            return f"It is calculated from {name}. {operand.unsuitable}"
        return None


def _attempts(operands: Operands) -> Iterator[tuple[str, Operands]]:
    """Yield each attempt with its operands. One that was not repeated in this attempt keeps its latest result."""
    each = {attribute: by_attempt(results) for attribute, results in operands.items()}
    latest: Operands = {}
    for attempt in by_attempt(result for results in operands.values() for result in results):
        latest |= {attribute: own[attempt] for attribute, own in each.items() if attempt in own}
        if len(latest) == len(operands):
            yield attempt, {attribute: latest[attribute] for attribute in operands}


def _with_value(empty: Measurement, value: Quantity, is_censored: bool) -> Measurement:
    low = _kept(value.low)
    high = _kept(value.high)
    if low == high:
        reason = "Nothing bounds it, since an operand has only one end." if low is None else None
        return replace(empty, low=low, high=low, value=low, reason=reason)
    reason = "An operand is known only as a range. A number for it would settle this."
    # From 0 up to a method's limit is itself "at most", and is not rounded to look like a measured zero.
    is_upper_bound = is_censored and low == 0 and high is not None
    return replace(empty, low=low, high=high, qualifier="<=" if is_upper_bound else None, reason=reason)


def _kept(end: Decimal) -> Decimal | None:
    """Return the end with far more digits than any limit has, or None for an open one."""
    if end.is_infinite():
        return None
    if len(end.as_tuple().digits) > _MOST_DIGITS:
        end = round_to_significant(end, _MOST_DIGITS).normalize()
    return Decimal(plain(end if end else end.copy_abs()))

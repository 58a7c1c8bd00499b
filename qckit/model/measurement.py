"""The one kind of result: what is known of one attribute of one sample."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any, Literal

from msgspec import Struct, structs

from qckit.model.decimals import Number, readable, shortest, to_decimal

Qualifier = Literal["<", "<=", ">", ">=", "not-detected", "below-loq"]
ORIGINAL = "original"
SAMPLE_COLUMNS = ("lot", "condition", "time", "replicate", "date", "analyst", "sample_set")


class Measurement(Struct, frozen=True, gc=False, omit_defaults=True):
    """A number has `low == high == value`; a range has both ends, `<x` only `high`, and a missing result neither."""

    lot: str
    attribute: str
    condition: str | None
    time: str | None
    replicate: str | None
    unit: str | None
    low: Decimal | None
    high: Decimal | None
    value: Decimal | None
    text: str | None
    uncertainty: Decimal | None
    """A standard uncertainty, in `unit`."""
    qualifier: Qualifier | None = None
    """Marks a censored result, whose one end is the method's limit and is never rounded."""
    reason: str | None = None
    """Why the result is missing or only bounded, and what would settle it."""
    date: str | None = None
    """ISO 8601; or as typed, where day and month could not be told apart."""
    analyst: str | None = None
    entered: str | None = None
    """The cell as typed, where that is not simply `value`."""
    file: str | None = None
    row: int | None = None
    attempt: str | None = None
    """`original`, `retest` or `resample`, the last two perhaps with a number. None is an original too."""
    made_from: int | None = None
    """The number of replicates, where a procedure makes one result from them all."""
    sample_set: str | None = None
    """The run of the assay that it was in, which ties it to its own controls."""
    time_unit: str | None = None
    """The unit of a bare `time`, where its table states one outside the cell."""
    unsuitable: str | None = None
    """Why its assay does not count. Such a result is neither a pass nor out of specification."""
    record: str | None = None
    """The earlier record that it was taken from; `file` is then among that record's inputs."""
    operands: tuple[str, ...] = ()
    """For a calculated result, the attributes of the same sample that it was calculated from."""
    called_failed: str | None = None
    """Where its own table calls it out of specification, in what words. Such a result never conforms."""

    @property
    def missing(self) -> bool:
        return self.low is None and self.high is None and self.text is None and self.qualifier is None

    def shown(self, digits: int = 4) -> str:
        """For the eye, without the unit."""
        if self.text is not None:
            return self.text
        if self.qualifier in ("not-detected", "below-loq"):
            word = "ND" if self.qualifier == "not-detected" else "<LOQ"
            return word if self.high is None else f"{word} (<{readable(self.high, digits)})"
        low, high = (None if end is None else readable(end, digits) for end in (self.low, self.high))
        if low is not None and high is not None:
            return low if low == high else f"{low} to {high}"
        if high is not None:
            return ("<" if self.qualifier == "<" else "≤") + high
        if low is not None:
            return (">" if self.qualifier == ">" else "≥") + low
        return "no result"


class Sample(Struct, frozen=True, gc=False):
    """What was measured. Procedures make their measurements through it, and name attributes without the analysis id."""

    lot: str
    condition: str | None = None
    time: str | None = None
    replicate: str | None = None
    date: str | None = None
    analyst: str | None = None
    sample_set: str | None = None

    @property
    def label(self) -> str:
        return sample_label(self.lot, self.condition, self.time, self.replicate)

    def exactly(
        self, attribute: str, value: Number, unit: str | None, uncertainty: Number | None = None
    ) -> Measurement:
        return self.between(attribute, value, value, unit, uncertainty=uncertainty)

    def unknown(self, attribute: str, unit: str | None, reason: str) -> Measurement:
        """No usable result, so any rule on it is inconclusive."""
        return self.between(attribute, None, None, unit, reason=reason)

    def not_detected(self, attribute: str, unit: str | None, lod: Number | None = None) -> Measurement:
        return self.between(attribute, None, lod, unit, qualifier="not-detected")

    def between(
        self,
        attribute: str,
        low: Number | None,
        high: Number | None,
        unit: str | None,
        *,
        uncertainty: Number | None = None,
        qualifier: Qualifier | None = None,
        reason: str | None = None,
        text: str | None = None,
    ) -> Measurement:
        """A result known to lie in a range; None leaves that side open."""
        lower, upper, spread = (None if number is None else to_decimal(number) for number in (low, high, uncertainty))
        if lower is not None and upper is not None and lower > upper:
            raise ArithmeticError(f"{attribute}: the range {lower} to {upper} is upside down")
        return Measurement(
            lot=self.lot,
            attribute=attribute,
            condition=self.condition,
            time=self.time,
            replicate=self.replicate,
            unit=unit,
            low=lower,
            high=upper,
            value=lower if lower == upper else None,
            text=text,
            uncertainty=spread,
            qualifier=qualifier,
            reason=reason,
            date=self.date,
            analyst=self.analyst,
            sample_set=self.sample_set,
        )


def measurements_of(columns: Mapping[str, Sequence[Any]]) -> list[Measurement]:
    """Return a measurement for each row of these columns, which are named as its fields. The others have no value."""
    names = Measurement.__struct_fields__
    last_given = max(map(names.index, columns))
    return list(map(Measurement, *(columns.get(name, repeat(None)) for name in names[: last_given + 1])))


def made_from(replicates: int, measurements: Iterable[Measurement]) -> list[Measurement]:
    """Marks results that are each made from so many replicates, which is what a rule's `min_replicates` counts."""
    return [structs.replace(one, made_from=replicates if replicates > 1 else None) for one in measurements]


def sample_label(
    lot: str | None, condition: str | None = None, time: str | None = None, replicate: str | None = None
) -> str:
    return ", ".join(filter(None, (lot, condition, time and f"t = {time}", replicate and f"rep. {replicate}")))


def time_point(text: str) -> str:
    """One spelling for a numeric time point, so that 6.0 and 6 are the same; other text stays as it is."""
    return shortest(Decimal(text)) if re.fullmatch(r"-?\d{1,30}(\.\d{1,30})?", text) else text

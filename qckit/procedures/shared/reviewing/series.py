"""The lot is the unit: results become one value a lot, for each attribute, condition and time point apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from msgspec import Struct

from qckit.model.measurement import Measurement
from qckit.model.record import Role
from qckit.model.result_key import condition_key, time_key
from qckit.model.wording import counted, listed
from qckit.procedures.context import ReviewContext
from qckit.procedures.shared.reviewing.findings import span, written
from qckit.procedures.shared.reviewing.remarks import Remarks
from qckit.procedures.shared.reviewing.results import (
    Pair,
    Subject,
    attributes_under_review,
    bounds_of,
    check_places,
    ends_of,
    is_censored,
    remark_on_one_number,
    why_censored,
)
from qckit.procedures.shared.reviewing.settings import LotSettings, Substitute
from qckit.science.statistics.summary import mean_of

Place = tuple[str | None, str | None]
COUNTS = {
    "reference_lots, test_lots": "How many lots have a result",
    "lacking": "How many test lots have no complete result",
    "censored, substituted": "How many lots have a censored result, and how many of those got a substitute",
}
ONLY_ENDS_AGREE = (
    "The results are ranges whose ends agree, but the true values may differ. Narrow them, or set `compare_ends`."
)


class LotValue(Struct, frozen=True, gc=False):
    """The mean of a lot's replicates."""

    lot: str
    role: Role
    low: Decimal
    high: Decimal
    """Where the mean may lie; infinite on an open side."""
    ends: Pair | None
    """What goes into statistics: one number twice, or the ends of a range. None where nothing stands in."""
    censored: bool
    results: Sequence[Measurement]

    @property
    def stated(self) -> Decimal | None:
        """The number as it is written: a censored result's limit, or a range's upper end. None for a bare ND."""
        if self.high.is_finite():
            return self.high
        return self.low if self.low.is_finite() and self.low else None


@dataclass(frozen=True)
class Series:
    subject: Subject
    values: Sequence[LotValue]
    """In the input's order."""
    lacking: Sequence[str]
    """Test lots without a result, or with a replicate that has none."""

    @cached_property
    def reference(self) -> list[LotValue]:
        return [value for value in self.values if value.role == "reference"]

    @cached_property
    def test(self) -> list[LotValue]:
        return [value for value in self.values if value.role == "test"]

    @property
    def why_lacking(self) -> str:
        lots = "lots" if len(self.lacking) > 1 else "lot"
        return f"There is no complete result for the test {lots} {listed(self.lacking, 4)}."


def failed_lot_values(context: ReviewContext, subject: Subject) -> list[LotValue]:
    """Return the values of earlier lots that failed. They are only for drawing."""
    by_lot: dict[str, list[Measurement]] = {}
    for result in context.of_failed_lots.get(subject.attribute, ()):
        same_condition = condition_key(result.condition) == condition_key(subject.condition)
        if same_condition and time_key(result.time, result.time_unit) == time_key(subject.time, result.time_unit):
            by_lot.setdefault(result.lot, []).append(result)
    return [value for lot, own in by_lot.items() if (value := lot_value(lot, "failed", own, "none"))]


def lot_series(context: ReviewContext, settings: LotSettings, remarks: Remarks) -> Iterator[Series]:
    """An attribute, condition or time that the review names gives a series even where it has no results."""
    test_lots = [lot for lot, role in context.lots.items() if role == "test"]
    for whole, results in attributes_under_review(context, settings, remarks):
        for (condition, time), by_lot in _places(context, settings, whole, results, remarks).items():
            subject = replace(whole, condition=condition, time=time)
            values = [lot_value(lot, context.lots[lot], own, settings.substitute) for lot, own in by_lot.items()]
            complete = {value.lot for value in values if value and len(value.results) == len(by_lot[value.lot])}
            series = Series(subject, list(filter(None, values)), [lot for lot in test_lots if lot not in complete])
            partial = [value.lot for value in series.values if value.lot not in complete]
            _remark_on(series, partial, settings, remarks)
            yield series


def end_columns(values: Sequence[LotValue]) -> list[list[Decimal]]:
    """The lots' numbers; where any is a range, their lower ends and their upper ends."""
    lows, highs = ([value.ends[side] for value in values if value.ends] for side in (0, 1))
    return [lows] if lows == highs else [lows, highs]


def why_withheld(values: Sequence[LotValue], noun: str, settings: LotSettings) -> str | None:
    censored = [value for value in values if value.censored]
    return why_censored(len(censored), sum(not value.ends for value in censored), len(values), noun, settings)


def counts_of(series: Series) -> dict[str, float | int | str | None]:
    """The figures that every finding on lots ends with."""
    censored = [value for value in series.values if value.censored]
    return {
        "reference_lots": len(series.reference),
        "test_lots": len(series.test),
        "lacking": len(series.lacking),
        "censored": len(censored),
        "substituted": sum(value.ends is not None for value in censored),
    }


def shown(subject: Subject, value: LotValue) -> str:
    """Return a lot's value with its unit, for a sentence."""
    if len(value.results) == 1:
        return subject.with_unit(value.results[0].shown(6 if value.results[0].file else 4))
    bounds = [end if end.is_finite() else None for end in (value.low, value.high)]
    return "mean " + subject.with_unit(written(value.low) if value.low == value.high else span(*bounds))


def _places(
    context: ReviewContext, settings: LotSettings, subject: Subject, results: Sequence[Measurement], remarks: Remarks
) -> dict[Place, dict[str, list[Measurement]]]:
    places: dict[Place, dict[str, list[Measurement]]] = {}
    spelled: dict[str | None, str | None] = {}
    for result in results:
        time = spelled.setdefault(time_key(result.time, result.time_unit), result.time)
        places.setdefault((result.condition, time), {}).setdefault(result.lot, []).append(result)
    named: Sequence[str | None] = settings.condition
    places = {
        (condition, time): lots
        for (condition, time), lots in places.items()
        if (not named or condition_key(condition) in map(condition_key, named))
        and time_key(settings.time) in (None, time_key(time))
    }
    check_places(context, subject, len(places))
    tested = {place: lots for place, lots in places.items() if any(context.lots[lot] == "test" for lot in lots)}
    if tested:
        for condition, time in (place for place in places if place not in tested):
            title = replace(subject, condition=condition, time=time).title
            remarks.add("Only reference lots have results, so nothing is reviewed, for", title)
        places = tested
    conditions = {condition_key(condition) for condition, _ in places}
    absent = [name for name in named if condition_key(name) not in conditions] or ([] if places else [None])
    return places | {(condition, settings.time): {} for condition in absent}


def lot_value(lot: str, role: Role, results: list[Measurement], substitute: Substitute) -> LotValue | None:
    """Return the mean of a lot's replicates, or None where all are blank."""
    if len(results) == 1 and (number := results[0].value) is not None and not results[0].qualifier:
        return LotValue(lot, role, number, number, (number, number), False, results)
    present = [result for result in results if not result.missing]
    if not present:
        return None
    low, high = _means([bounds_of(result) for result in present])
    ends = [pair for result in present if (pair := ends_of(result, substitute))]
    mean_ends = _means(ends) if len(ends) == len(present) else None
    return LotValue(lot, role, low, high, mean_ends, any(map(is_censored, present)), present)


def _means(pairs: Sequence[Pair]) -> Pair:
    return mean_of([low for low, _ in pairs]), mean_of([high for _, high in pairs])


def _remark_on(series: Series, partial: Sequence[str], settings: LotSettings, remarks: Remarks) -> None:
    title = series.subject.title
    if series.lacking and series.values:
        remarks.add("Test lots lack a complete result", title, listed(series.lacking, 3))
    if partial:
        remarks.add("A replicate has no result, and the mean is that of the others", title, listed(partial, 3))
    if substituted := sum(value.censored and value.ends is not None for value in series.values):
        detail = f"{substituted:,} of {counted(len(series.values), 'lot')}"
        remarks.add(
            f'Censored results are substituted, as declared (substitute = "{settings.substitute}")', title, detail
        )
    if any(value.low != value.high and not value.censored for value in series.values):
        sentence = "Results are ranges, so lower ends are compared with lower ends, and upper with upper"
        remarks.add(sentence, title, caution=False)
    numbers = ([v.low for v in values if v.low == v.high] for values in (series.values, series.reference))
    remark_on_one_number(remarks, series.subject, *numbers)

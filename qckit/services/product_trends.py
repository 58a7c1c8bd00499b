"""A product's attributes across its latest lots, and over time in storage. The figures are the periodic review's."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from msgspec import Struct

from qckit.audit import index_keys as keys
from qckit.audit.ledger import Ledger, reading
from qckit.history.archive import Archive
from qckit.history.periodic import Period, ReviewedLot, named_lots
from qckit.history.results import Result
from qckit.history.status import LotStatus
from qckit.model.chart import Chart
from qckit.model.people import Actor
from qckit.model.result_key import name_key
from qckit.services.product_review.stability import course_chart, months_of
from qckit.services.product_review.trends import Trend, first_with_number, name_and_rule, number_of, trend_of, trends_of
from qckit.storage.store import Store

_RUNS_SEARCHED_FOR_EACH_LOT = 20


class TrendsRequest(Struct, frozen=True):
    product: str
    lots: int = 50
    """How many of the latest lots."""


class LotPoint(Struct, frozen=True):
    lot: str
    number: Decimal
    written: str
    """The result with its unit, as the record has it."""
    misses_limit: bool
    is_signal: bool = False
    """It lies outside the control limits."""
    months: float = 0


class AttributeSeries(Struct, frozen=True):
    name: str
    unit: str | None
    criterion: str | None
    points: list[LotPoint]
    chart: Chart | None
    """As the periodic review draws it."""
    control_limits: list[Decimal] = []
    ppk: Decimal | None = None


class TabledResult(Struct, frozen=True):
    text: str
    """Without its unit, where that is the unit of its column."""
    misses_limit: bool


class TrendedLot(Struct, frozen=True):
    lot: str
    day: str
    statuses: list[LotStatus]
    has_failed: bool
    results: dict[str, TabledResult]
    """Each result that stands, by the key of its test."""


class ProductTrends(Struct, frozen=True):
    lots: list[TrendedLot]
    """The oldest first. Lots that failed are among them."""
    tests: dict[str, str]
    """Each test's name and unit, by its key."""
    series: list[AttributeSeries]
    has_earlier_lots: bool


def product_trends(store: Store, actor: Actor, request: TrendsRequest) -> ProductTrends:
    with reading(store) as ledger:
        names = _latest_lots(ledger, keys.runs_of(request.product), request.lots + 1, at_release=True)
        lots = named_lots(Archive(ledger, request.product), names[-request.lots :], Period())
    lots = [lot for lot in lots if lot.release_results]
    latest = {_column(result): result for lot in lots for result in lot.release_results}
    return ProductTrends(
        lots=[_trended(lot, latest) for lot in lots],
        tests={column: _heading(result) for column, result in latest.items()},
        series=list(map(_series, trends_of(lots))),
        has_earlier_lots=len(names) > request.lots,
    )


def product_stability(store: Store, actor: Actor, request: TrendsRequest) -> list[AttributeSeries]:
    """Return a series for each attribute and condition. A lot's result at release is its start."""
    with reading(store) as ledger:
        names = _latest_lots(ledger, keys.stability_runs_of(request.product), request.lots)
        # A specification need not name its stage, so recent lots are looked at too.
        names += _latest_lots(ledger, keys.runs_of(request.product), request.lots)
        distinct = list({name_key(lot): lot for lot in names}.values())
        lots = named_lots(Archive(ledger, request.product), distinct, Period())
    by_test: dict[tuple[str, str], list[tuple[ReviewedLot, Result]]] = {}
    for lot in lots:
        for result in sorted(lot.stability_results, key=months_of):
            by_test.setdefault((result.key.test, result.key.condition), []).append((lot, result))
    return [series for own in by_test.values() if (series := _course(own)).points]


def _latest_lots(ledger: Ledger, key: str, most: int, at_release: bool = False) -> list[str]:
    found: dict[str, str] = {}
    for searched, run in enumerate(map(ledger.as_run, ledger.newest_first(key))):
        if len(found) >= most or searched > most * _RUNS_SEARCHED_FOR_EACH_LOT:
            break
        if not (at_release and run.details.stage == "stability"):
            for lot in reversed(run.test_lots):
                found.setdefault(name_key(lot), lot)
    return list(found.values())[:most][::-1]


def _column(result: Result) -> str:
    return f"{result.key.test} {result.key.condition}"


def _heading(result: Result) -> str:
    name = ", ".join(filter(None, (name_and_rule([result])[0], result.first.condition)))
    return f"{name} ({result.first.unit})" if result.first.unit else name


def _trended(lot: ReviewedLot, latest: Mapping[str, Result]) -> TrendedLot:
    results = {}
    for result in lot.release_results:
        unit = latest[_column(result)].first.unit
        text = result.written.removesuffix(f" {unit}") if unit else result.written
        results[_column(result)] = TabledResult(text, result.failed_rule is not None)
    return TrendedLot(lot.lot, lot.day, lot.statuses, lot.has_failed, results)


def _series(trend: Trend) -> AttributeSeries:
    signals = set(trend.signals)
    return AttributeSeries(
        name=trend.name,
        unit=trend.unit,
        criterion=trend.rule.criterion if trend.rule else None,
        points=[_point(one.lot, one.result, one.number, one.lot in signals) for one in trend.values],
        chart=trend_of(trend),
        control_limits=trend.control_ends,
        ppk=trend.ppk,
    )


def _course(own: Sequence[tuple[ReviewedLot, Result]]) -> AttributeSeries:
    name, rule = name_and_rule([result for _, result in own])
    first = own[0][1]
    unit = first_with_number([result for _, result in own]).unit
    lots = list({lot.lot: lot for lot, _ in own}.values())
    by_lot: dict[str, list[Result]] = {}
    for lot, result in own:
        by_lot.setdefault(lot.lot, []).append(result)
    starts = [(lot, one) for lot in lots for one in lot.release_results if one.key.test == first.key.test]
    return AttributeSeries(
        name=", ".join(filter(None, (name, first.first.condition))),
        unit=unit,
        criterion=rule.criterion if rule else None,
        points=_points([*starts, *own], unit),
        chart=course_chart(by_lot, lots),
    )


def _points(results: Iterable[tuple[ReviewedLot, Result]], unit: str | None) -> list[LotPoint]:
    return [_point(lot.lot, result, number[0]) for lot, result in results if (number := number_of(result, unit))]


def _point(lot: str, result: Result, number: Decimal, is_signal: bool = False) -> LotPoint:
    return LotPoint(lot, number, result.written, result.failed_rule is not None, is_signal, months_of(result))

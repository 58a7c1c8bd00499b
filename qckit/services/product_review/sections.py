"""The parts of a product review: what each shows, and its full tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from qckit.history.periodic import Failure, Period, ReviewedLot, TermsChange, day_of
from qckit.history.status import LotStatus
from qckit.model.scope import Scope
from qckit.model.section import Block, Listing, Paragraph, Section
from qckit.model.verdict import SEVERITY
from qckit.model.wording import listed
from qckit.services.product_review.stability import stability_blocks
from qckit.services.product_review.trends import trend_of, trends_of

Table = tuple[Sequence[str], Sequence[Sequence[str]]]
_DECISIONS = {
    "invalid": "Invalidated",
    "corrected": "Entry corrected",
    "wrong-rule": "Limit was wrong",
    "confirmed": "Confirmed",
}
_TREND_METHOD = (
    "Each lot is one value: the mean of the replicates of its valid release result. The control limits lie 3 sigma "
    "from the mean, and sigma is the mean moving range over 1.128 (NIST/SEMATECH e-Handbook 6.3.2.2). Cpk uses that "
    "sigma, and Ppk the overall standard deviation. Lots that failed are drawn, and set no limits. Limits and "
    "capability need 5 lots, all with numbers."
)


@dataclass(frozen=True)
class Part:
    section: Section
    tables: dict[str, Table] = field(default_factory=dict)


def parts_of(lots: Sequence[ReviewedLot], changes: Sequence[TermsChange], period: Period) -> list[Part]:
    of_period = [lot for lot in lots if lot.is_of_period]
    failures = [failure for lot in lots for failure in lot.failures]
    statuses = [status for lot in lots for status in lot.statuses]
    return [
        _summary(of_period, failures, statuses, changes, period),
        _open_items(statuses),
        _listed(
            "failures", "Failures and their decisions", _failure_table(failures), "No result failed in this period."
        ),
        _listed(
            "changes", "Changes of specification and method", _change_table(changes), "There was none in this period."
        ),
        _trends(of_period),
        _stability(lots),
        _listed("lots", "Every lot", _lot_table(of_period), "No lot was first tested in this period."),
    ]


def _summary(
    lots: Sequence[ReviewedLot],
    failures: Sequence[Failure],
    statuses: Sequence[LotStatus],
    changes: Sequence[TermsChange],
    period: Period,
) -> Part:
    dispositions = Counter(map(_disposition_of_lot, lots))
    decisions = Counter(_DECISIONS[one.decision.kind].lower() if one.decision else "open" for one in failures)
    invalidated = decisions["invalidated"]
    share = (
        f"{invalidated} of {len(failures)} ({100 * invalidated / len(failures):.0f} %)" if failures else "No failure"
    )
    signals = [trend.name for trend in trends_of(lots) if trend.signals]
    rows = [
        ("Lots first tested", _with_tally(len(lots), dispositions)),
        ("Results that failed", _with_tally(len(failures), decisions)),
        ("Share of failures invalidated", share),
        (
            "Released lots that have failed since",
            listed(dict.fromkeys(one.lot for one in statuses if one.alarm), 20) or "None",
        ),
        ("Changes of specification and method", str(len(changes))),
        ("Tests with a lot beyond the control limits", listed(signals, 20) or "None"),
        ("Open items", str(sum(bool(one.waits_for or one.alarm) for one in statuses))),
    ]
    settings = {end: str(day) if day else None for end, day in (("since", period.since), ("until", period.until))}
    table = (("Item", "Found"), rows)
    return Part(_section("summary", "Summary", [Listing("", *table)], settings=settings), {"summary": table})


def _open_items(statuses: Sequence[LotStatus]) -> Part:
    rows = [(one.lot, _scope(one), one.alarm, one.record) for one in statuses if one.alarm]
    waiting = sorted((one for one in statuses if one.waits_for), key=lambda one: SEVERITY[one.verdict])
    rows += [(one.lot, _scope(one), f"It waits for {one.waits_for}.", one.record) for one in waiting]
    return _listed("open-items", "Open items", (("Lot", "For", "What is open", "Record"), rows), "Nothing is open.")


def _failure_table(failures: Sequence[Failure]) -> Table:
    rows = []
    for failure in failures:
        result, decision = failure.result, failure.decision
        first, rule = result.first, result.failed_rule
        place = ", ".join(filter(None, (first.condition, first.time and f"t = {first.time}", first.attempt)))
        test = (rule and rule.name) or result.attribute.partition("/")[2]
        limit = f"{rule.criterion if rule else ''} ({result.specification.label if result.specification else ''})"
        outcome = decision.remark if decision else "Open: no decision has been signed."
        rows.append(
            (failure.lot, day_of(result), f"{test} ({place})" if place else test, result.written, limit, outcome)
        )
    return ("Lot", "Tested", "Test", "Result", "Limit", "Decision"), rows


def _change_table(changes: Sequence[TermsChange]) -> Table:
    return ("Date", "Change", "Record"), [(change.day, change.what, change.record) for change in changes]


def _lot_table(lots: Sequence[ReviewedLot]) -> Table:
    rows = [
        (lot.lot, lot.day, _scope(status), status.verdict.words.capitalize(), _disposition(status), status.record)
        for lot in lots
        for status in [one for one in lot.statuses if one.stage != "stability"] or lot.statuses
    ]
    return ("Lot", "First tested", "For", "Verdict", "Disposition", "Record"), rows


def _trends(lots: Sequence[ReviewedLot]) -> Part:
    trends = trends_of(lots)
    headers = ("Test", "Limit", "Lots", "Mean", "SD", "Control limits", "Cpk", "Ppk", "Beyond the control limits")
    figures = (headers, [trend.row for trend in trends])
    charts = [trend_of(trend) for trend in trends if len(trend.values) > 1]
    blocks: list[Block] = [Listing("", *figures), *charts] if trends else [Paragraph("There is no numeric result.")]
    results = [(lot.lot, one.attribute, one.written, one.record) for lot in lots for one in lot.release_results]
    tables: dict[str, Table] = {"capability": figures, "results": (("lot", "attribute", "result", "record"), results)}
    return Part(_section("trends", "Control charts and capability", blocks, _TREND_METHOD), tables)


def _stability(lots: Sequence[ReviewedLot]) -> Part:
    table, charts = stability_blocks(lots)
    part = _listed("stability", "Stability", table, "No lot has results after storage in this period.")
    return Part(_section("stability", "Stability", [*part.section.blocks, *charts]), part.tables)


def _listed(id: str, title: str, table: Table, if_empty: str) -> Part:
    headers, rows = table
    # A page shows only so many rows of one table, and a review must leave out none.
    blocks: list[Block] = [Listing("", headers, rows[start : start + 60]) for start in range(0, len(rows), 60)]
    return Part(_section(id, title, blocks or [Paragraph(if_empty)]), {id: table})


def _section(
    id: str, title: str, blocks: Sequence[Block], method: str = "", settings: dict[str, str | None] | None = None
) -> Section:
    return Section(
        id=id,
        procedure="product-review",
        review=True,
        title=title,
        method=method,
        references=(),
        settings=dict(settings or {}),
        step={},
        blocks=blocks,
    )


def _scope(status: LotStatus) -> str:
    return Scope(status.market, status.stage).label or "All"


def _disposition(status: LotStatus) -> str:
    given = status.disposition
    return f"{given.disposition.capitalize()} on {given.time[:10]}" if given else "None yet"


def _disposition_of_lot(lot: ReviewedLot) -> str:
    given = sorted({status.disposition.disposition for status in lot.statuses if status.disposition})
    return " or ".join(given) + (" by market" if len(given) > 1 else "") or "without a disposition"


def _with_tally(total: int, tally: Counter[str]) -> str:
    parts = ", ".join(f"{count:,} {name}" for name, count in tally.most_common())
    return f"{total:,}: {parts}" if parts else "0"

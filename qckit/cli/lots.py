"""The commands that show the status of lots and products."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import TYPE_CHECKING

import click

from qckit.cli.options import date_option, format_option, out_option, show_written
from qckit.cli.terminal import say, store_option
from qckit.model.wording import listed

if TYPE_CHECKING:
    from qckit.history.status import LotStatus
    from qckit.services.lots import RecordStatus

_DECIDED = {"invalid": "invalidated", "wrong-rule": "limit declared wrong"}


@click.command()
@click.option("--lot", help="Only the records that name this lot.")
@click.option("--product", help="Only this product's records.")
@store_option
def status(store: str | None, lot: str | None, product: str | None) -> None:
    """List the records with their verdicts and signatures, and what each lot waits for."""
    from qckit.api.connection import call, site_url, store_folder
    from qckit.services.lots import StatusRequest, store_status

    found = call(store, store_status, StatusRequest(lot, product))
    _show_alarms(found.lots)
    for one in found.records:
        subject = f"{one.product}, lot {listed(one.lots, 5)}" if one.lots else one.title
        say(f"{one.record}  {one.verdict:<16}  {subject}")
        say("\n".join(f"    {line}" for line in _record_lines(one)))
    if not found.records:
        place = site_url(store) or store_folder(store).resolve()
        say(f"The store in {place} has no {'such ' if lot or product else ''}record.")
    if found.lots:
        say("\nLots")
    for lot_status in found.lots:
        say(f"  {_status_line(lot_status)}")


@click.command()
@click.argument("lot")
@click.option("--product", help="Needed only where two products have a lot of this number.")
@store_option
def lot(lot: str, product: str | None, store: str | None) -> None:
    """Show the status, the valid results and the history of one lot."""
    from qckit.api.connection import call
    from qckit.audit.narrate import narrate
    from qckit.services.lots import StatusRequest, lot_story

    story = call(store, lot_story, StatusRequest(lot, product))
    _show_alarms(story.statuses)
    for lot_status in story.statuses:
        say(_status_line(lot_status))
    if not story.statuses:
        say(f"Lot {lot} has never been a test lot.")
    if story.results:
        say("\nValid results")
    width = min(50, max((len(result.test) for result in story.results), default=0))
    for result in story.results:
        say(f"  {result.test:<{width}}  {result.result:<18}  {result.record}  {result.remark}".rstrip())
    say("\nHistory")
    for event, who, what, why, _ in (narrate(event, lot) for event in story.events):
        words = "  ".join(filter(None, (event.record, event.kind, what, f"({who})", why and f"Why: {why}")))
        say(f"  {event.time[:16].replace('T', ' ')}Z  {' '.join(words.splitlines())}")


@click.command("product-review")
@click.option("--product", required=True, help="The product's name, as its studies give it.")
@date_option("--since", "The period's first day.")
@date_option("--until", "Its last day.")
@out_option("product-review-<record id>")
@store_option
@format_option()
def product_review(
    product: str, since: date | None, until: date | None, out: str | None, store: str | None, formats: tuple[str, ...]
) -> None:
    """Issue the periodic review of a product: lots, failures, changes, control charts, stability and open items."""
    from qckit.api.connection import call
    from qckit.api.output import check_free, write_out
    from qckit.services.product_review import ProductReviewRequest, review_product

    check_free(out, store)
    documents = call(store, review_product, ProductReviewRequest(product, since, until, formats))
    show_written(write_out(documents, out), only="report.")
    say(f"The review is record {documents.record}. It can be signed like any other.")


def _show_alarms(statuses: Sequence["LotStatus"]) -> None:
    for alarm in dict.fromkeys(f"ALARM: {one.product}. {one.alarm}" for one in statuses if one.alarm):
        say(alarm)


def _status_line(status: "LotStatus") -> str:
    scope = ", ".join(filter(None, (status.market, status.stage)))
    parts = [status.verdict.words]
    if given := status.disposition:
        parts.append(f"{given.disposition} by {given.signer_name} on {given.time[:10]}")
    if status.waits_for:
        parts.append(f"waits for {status.waits_for}")
    return f"{status.product}, lot {status.lot}{f' ({scope})' if scope else ''}: {'; '.join(parts)}."


def _record_lines(status: "RecordStatus") -> Iterator[str]:
    from qckit.audit.narrate import lots_by_verdict

    yield from lots_by_verdict(status.lots)
    for signature in status.signatures:
        yield f"{signature.meaning} by {signature.name} ({signature.signer}), {signature.time[:19]}Z"
    if not status.signatures:
        yield "unsigned"
    if status.needs_reason:
        yield "needs a reason before it can be signed"
    for made in status.decisions:
        yield f"{_DECIDED.get(made.decision, made.decision)} by {made.signer_name}: {made.result.label}"
    for later, lots in status.superseded_by.items():
        yield f"superseded by {later} for lot {listed(lots, 5)}"


COMMANDS = (status, lot, product_review)

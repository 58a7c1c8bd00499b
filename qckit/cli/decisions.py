"""The commands that sign a decision: on a result, a specification or method, or a lot."""

from collections.abc import Callable
from datetime import date
from typing import Any

import click

from qckit.cli.options import date_option, format_option, out_option, show_written
from qckit.cli.prompts import credentials
from qckit.cli.records import show_record
from qckit.cli.terminal import say, store_option

_DONE = {
    "invalid": "Invalidated {}. Run the study again for a new verdict.",
    "corrected": "Corrected {}. Put the right value into the file, and run the study again.",
    "wrong-rule": "The new version now judges {}. Run the study again under it.",
    "confirmed": "Confirmed {} as a failure. The lot waits for its disposition.",
}


def _picks_a_result(command: Callable[..., Any]) -> Callable[..., Any]:
    options = (
        click.argument("record"),
        click.option("--cause", required=True, help="What the investigation found."),
        click.option("--investigation", metavar="NUMBER", help="The investigation's number."),
        click.option("--evidence", metavar="FILE", help="The investigation's document, to keep in the store."),
        click.option("--lot", help="Needed if several lots failed."),
        click.option("--attribute", help="Needed if several tests failed, or none did."),
        click.option("--condition", help="Needed if the lot has several conditions."),
        click.option("--time", help="Needed if the lot has several time points."),
        click.option("--attempt", help="Needed after a retest: original, retest or resample."),
        click.option("--replicate", "replicates", multiple=True, help="Only this replicate. Give it once for each."),
        store_option,
    )
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.option("--as", "decision", required=True, type=click.Choice(list(_DONE)), help="The decision.")
@click.option("--to", metavar="VALUE", help="With corrected: the right value.")
@click.option("--spec", metavar="FILE", help="With wrong-rule: the new version of the specification.")
@_picks_a_result
def resolve(**options: Any) -> None:
    """Sign a decision on one result. A reviewer or approver signs, and not the record's author.

    \b
    invalid     the test was faulty; the result becomes permanently invalid
    corrected   the test was good, but the entry was wrong
    wrong-rule  the result is right, but the limit was wrong; an approver signs
    confirmed   the failure is real; the lot stays failed
    """
    _decide(**options)


@click.command()
@_picks_a_result
def invalidate(**options: Any) -> None:
    """Invalidate one test's result for an assigned cause. The same as `resolve --as invalid`."""
    _decide(decision="invalid", to=None, spec=None, **options)


def _decide(
    decision: str,
    cause: str,
    investigation: str | None,
    evidence: str | None,
    to: str | None,
    spec: str | None,
    store: str | None,
    **keys: Any,
) -> None:
    from qckit.api.connection import call
    from qckit.api.files import upload
    from qckit.services import decisions

    choice = decisions.ResultChoice(**keys)
    files = {name: upload(path) for name, path in (("spec", spec), ("evidence", evidence)) if path}
    say(f"Deciding as {decision}: {call(store, decisions.chosen_result, choice).label}", error=True)
    request = decisions.DecisionRequest(choice, decision, cause, credentials(), investigation, to, **files)
    say(_DONE[decision].format(call(store, decisions.resolve, request).label))


@click.command()
@click.argument("file")
@click.option("--product", required=True, help="The product's name, as its studies give it.")
@date_option("--effective", "From this day on. Default: today.")
@store_option
def approve(file: str, product: str, effective: date | None, store: str | None) -> None:
    """Approve a specification, or a study as a method. An approver signs; an earlier version then ends."""
    from qckit.api.connection import call
    from qckit.api.files import upload
    from qckit.services import approvals

    uploaded = upload(file)
    say(f"Approving {file} for {product}.", error=True)
    done = call(store, approvals.approve, approvals.ApprovalRequest(uploaded, product, credentials(), effective))
    say(f"The {done.subject} {done.name} is approved for {product} from {done.effective}.")


@click.command()
@click.argument("record")
@click.option("--lot", required=True, help="One of the record's test lots.")
@click.option(
    "--as", "decision", required=True, type=click.Choice(["released", "rejected", "held"]), help="The decision."
)
@click.option("--reason", metavar="TEXT", help="Why. Needed to change a rejection.")
@store_option
def disposition(record: str, lot: str, decision: str, reason: str | None, store: str | None) -> None:
    """Release or reject a lot, or put it on hold, for the record's market. An approver signs."""
    from qckit.api.connection import call
    from qckit.services.certificates import DispositionRequest, dispose_of_lot

    show_record(f"Lot {lot} is to be {decision}", record, store)
    done = call(store, dispose_of_lot, DispositionRequest(record, lot, decision, credentials(), reason))
    say(f"Lot {lot} is {decision}" + (f" for the market {done.market}." if done.market else "."))


@click.command()
@click.argument("record")
@click.option("--lot", required=True, help="One of the record's test lots.")
@click.option("--grade", help="The material's grade.")
@date_option("--manufactured", "The date of manufacture.")
@date_option("--released", "The date of release, for a lot that has no disposition in this store.")
@date_option("--expiry", "The expiry date.")
@date_option("--retest", "The retest date.")
@click.option("--sign", "signed", is_flag=True, help="Sign the certificate of an approved record, as an approver.")
@out_option("<certificate number>")
@store_option
@format_option()
def certificate(record: str, lot: str, signed: bool, out: str | None, store: str | None, **facts: Any) -> None:
    """Issue a lot's certificate of analysis."""
    from qckit.api.output import issue
    from qckit.services.certificates import CertificateRequest, certify_lot

    if signed:
        show_record(f"Certifying lot {lot}", record, store)
    request = CertificateRequest(record, lot, by=credentials() if signed else None, **facts)
    show_written(issue(store, certify_lot, request, out))


COMMANDS = (resolve, invalidate, approve, disposition, certificate)

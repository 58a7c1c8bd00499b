"""The commands that act on a record in the store."""

import click

from qckit.cli.options import format_option, out_option, show_written
from qckit.cli.prompts import credentials
from qckit.cli.terminal import say, store_option
from qckit.model.wording import counted

_MOST_LINES = 50


@click.command()
@click.argument("record")
@click.option(
    "--meaning", required=True, type=click.Choice(["authored", "reviewed", "approved"]), help="In this order."
)
@out_option("<record id>-<meaning>")
@store_option
@format_option()
def sign(record: str, meaning: str, out: str | None, store: str | None, formats: tuple[str, ...]) -> None:
    """Sign a record, and issue its report again. It asks for your id and passphrase."""
    from qckit.api.output import issue
    from qckit.services.signing import SignRequest, sign_record

    show_record(f"Signing as {meaning}", record, store)
    written = issue(store, sign_record, SignRequest(record, meaning, credentials(), formats), out)
    say(f"Record {record} is signed as {meaning}.")
    show_written(written)


@click.command()
@click.argument("record")
@click.argument("text")
@store_option
def reason(record: str, text: str, store: str | None) -> None:
    """Give the reason why a record's data or rules changed."""
    from qckit.api.connection import call
    from qckit.services.signing import ReasonRequest, give_reason

    call(store, give_reason, ReasonRequest(record, text))
    say(f"The reason is saved for record {record}.")


@click.command()
@click.argument("record")
@store_option
def replay(record: str, store: str | None) -> int:
    """Compute a record again from the store, and compare. Exit status: 0 the same, 1 different, 2 no such record."""
    from qckit.api.connection import call
    from qckit.services.replay import replay_record
    from qckit.services.requests import OfRecord

    replayed = call(store, replay_record, OfRecord(record))
    differences = replayed.differences
    if not differences:
        say(f"Record {record} gives the same results: verdicts exactly, computed numbers within 1 part in 1,000,000.")
        return 0
    for difference in differences[:_MOST_LINES]:
        say(f"DIFFERS: {difference}")
    if len(differences) > _MOST_LINES:
        say(f"At least {counted(len(differences) - _MOST_LINES, 'more difference')}.")
    for correction in replayed.corrections:
        say(f"See correction {correction.number} (release {correction.release}): {correction.wrong}")
    if not replayed.corrections:
        say("No later correction of qckit explains this. Verify the store, and report it.")
    return 1


@click.command()
@click.argument("record")
@click.option("--out", metavar="FILE", help="A new zip file. Default: reports/<record id>.zip.")
@store_option
def export(record: str, out: str | None, store: str | None) -> None:
    """Write a record's inputs, reports, signatures and events as one zip, which `audit verify` checks anywhere."""
    from qckit.api.files import export_record

    say(f"Wrote {export_record(record, out=out, store=store)}")


def show_record(doing: str, record: str, store: str | None) -> None:
    """A signer sees what they are about to sign before the passphrase is asked for."""
    from qckit.api.connection import call
    from qckit.services.requests import OfRecord
    from qckit.services.signing import describe_record

    say(f"{doing}: " + "\n  - ".join(call(store, describe_record, OfRecord(record))), error=True)


COMMANDS = (sign, reason, replay, export)

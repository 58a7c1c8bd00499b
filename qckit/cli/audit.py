"""The commands under `audit`, and `qualify`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import qckit
from qckit.cli.options import date_option, format_option, out_option, show_written
from qckit.cli.terminal import say, store_option
from qckit.model.errors import refusal
from qckit.model.wording import counted, listed

if TYPE_CHECKING:
    from qckit.audit.verify import Verification


@click.group()
def audit() -> None:
    """Verify and read the audit trail."""


@audit.command()
@click.argument("export", required=False)
@store_option
@click.option("--head", metavar="HASH", help="A head kept elsewhere, such as on a report; it must be in the chain.")
def verify(export: str | None, store: str | None, head: str | None) -> int:
    """Check the chain, every stored file and every signature. Exit status 1 if anything is damaged.

    EXPORT is a zip from `qckit export`, to check in place of the store.
    """
    if export and not Path(export).exists():
        raise refusal(export, "there is no such file", "Name the zip that `qckit export` wrote", code="no-such-file")
    return show_verification(qckit.audit_verify(export or store, head=head), "export" if export else "store")


def show_verification(found: "Verification", what: str) -> int:
    """Return the exit status."""
    for damage in found.damage:
        say(f"DAMAGED: {damage}")
    for warning in found.warnings:
        say(f"Warning: {warning}")
    if not found.damage:
        counts = (counted(found.events, "event"), counted(found.files, "file"), counted(found.signatures, "signature"))
        say(f"The {what} is sound: {listed(counts)}. Head: {found.head}")
    return 1 if found.damage else 0


@audit.command()
@store_option
def head(store: str | None) -> None:
    """Print the hash of the last event."""
    say(qckit.audit_head(store))


@audit.command()
@store_option
@click.option("--lot", help="Only the records that name this lot.")
@click.option("--product", help="Only this product's records and refusals.")
@click.option("--user", help="Only this account's or signer's events.")
@click.option("--record", help="Only this record's events.")
@date_option("--date", "Only this day (UTC).")
@date_option("--since", "From this day (UTC).")
@date_option("--until", "Up to and including this day (UTC).")
@click.option("--out", metavar="DIR", help="Write log.html and log.pdf to this new folder, for review.")
@format_option()
def log(store: str | None, out: str | None, formats: tuple[str, ...], **filters: Any) -> int:
    """Print the trail, a line per event, or write it out for review."""
    from qckit.api.connection import call
    from qckit.api.output import issue
    from qckit.audit.narrate import narrate
    from qckit.services import trail

    if day := filters.pop("date"):
        filters |= {"since": max(day, filters["since"] or day), "until": min(day, filters["until"] or day)}
    if out is not None:
        show_written(issue(store, trail.log_report, trail.LogReportRequest(trail.LogFilter(**filters), formats), out))
        return 0
    if click.get_current_context().get_parameter_source("formats") is not click.core.ParameterSource.DEFAULT:
        raise click.UsageError("--format needs --out, the folder to write to.")
    found = call(store, trail.read_log, trail.LogFilter(**filters))
    events = found.events
    for event, who, what, why, flag in map(narrate, events):
        words = "  ".join(
            filter(None, (who, event.kind, event.record, what, why and f"Why: {why}", flag and f"[{flag}]"))
        )
        say(f"{event.sequence:>5}  {event.time[:19]}Z  {' '.join(words.splitlines())}")
    if not events:
        say("There is no such event in the trail.", error=True)
    if damage := found.damage:
        say(f"DAMAGED: {damage} Do not rely on this log; run `qckit audit verify`.", error=True)
    return 1 if damage else 0


@audit.command()
@out_option("impact-<id>")
@store_option
@format_option()
def impact(out: str | None, store: str | None, formats: tuple[str, ...]) -> int:
    """Replay the records made before a correction. Exit status 1 if any gives other results now."""
    from qckit.api.connection import call
    from qckit.api.output import check_free, write_out
    from qckit.services.impact import ImpactRequest, assess_impact

    check_free(out, store)
    found = call(store, assess_impact, ImpactRequest(formats))
    for one in found.affected:
        now = one.replayed.verdict.words if one.replayed.verdict else "refused"
        why = listed((f"correction {correction.number}" for correction in one.replayed.corrections), 20)
        say(f"AFFECTED: {one.replayed.record}  {one.product}, lot {listed(one.lots, 5) or 'none'}")
        why = why or "the report: no correction explains it"
        say(f"    recorded: {one.recorded_verdict.words}; now: {now}. See {why}.")
    say(f"{counted(found.replayed, 'record')} replayed, {len(found.affected):,} affected.")
    show_written(write_out(found.documents, out))
    return 1 if found.affected else 0


@click.command()
def corrections() -> None:
    """List the corrected faults that could change a result. `audit impact` finds the affected records."""
    from qckit.engine.corrections import corrections as every_correction

    for correction in every_correction():
        risk = "A bad lot could have passed." if correction.false_pass else "No bad lot could have passed."
        say(f"Correction {correction.number} (release {correction.release}). {risk}")
        say(textwrap.fill(correction.wrong, 100, initial_indent="    ", subsequent_indent="    "))


@click.command()
@out_option("qualification-<id>")
@store_option
@format_option()
def qualify(out: str | None, store: str | None, formats: tuple[str, ...]) -> int:
    """Run every procedure's known-answer cases on this installation. Exit status 1 if any fails."""
    from qckit.api.connection import call
    from qckit.api.output import check_free, write_out
    from qckit.services import qualify as qualification

    check_free(out, store)
    done = call(store, qualification.qualify, qualification.QualifyRequest(formats), start=True)
    for case in done.cases:
        for check in [check for check in case.checks if not check.passed]:
            say(f"FAILED: {case.procedure}, {case.name}: {check.what}: expected {check.expected}, found {check.found}")
    say(f"{sum(case.passed for case in done.cases)} of {counted(len(done.cases), 'known-answer case')} passed.")
    show_written(write_out(done.documents, out))
    return 0 if done.passed else 1


COMMANDS = (audit, corrections, qualify)

"""The commands `run`, `check` and `init`."""

import glob
import os
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

import qckit
from qckit.cli.options import format_option, out_option
from qckit.cli.terminal import say, store_option
from qckit.model.verdict import Verdict
from qckit.model.wording import counted, listed

if TYPE_CHECKING:
    from qckit.api.studies import Run
    from qckit.model.record import Record

EXIT_STATUS = {Verdict.CONFORMS: 0, Verdict.NOT_JUDGED: 0, Verdict.DOES_NOT_CONFORM: 1, Verdict.INCONCLUSIVE: 3}
_MOST_LINES = 10


@click.command()
@click.argument("studies", metavar="STUDY...", nargs=-1, required=True)
@out_option("<record id>")
@store_option
@format_option("html, pdf and json")
@click.option(
    "--reason", metavar="TEXT", help="Why data or rules have changed. Such a record cannot be signed without a reason."
)
def run(
    studies: tuple[str, ...], out: str | None, store: str | None, formats: tuple[str, ...], reason: str | None
) -> int:
    """Run a study, record it, and write its reports.

    STUDY is a study file or its folder. Exit status: 0 conforms (or not judged), 1 does not conform, 2 refused,
    3 inconclusive, 4 a fault of qckit's own.

    Several studies run on all cores into one store, each with its own folder under --out. The exit status is then
    the worst of theirs: 4, 2, 1, 3, 0 in that order.
    """
    studies = tuple(path for study in studies for path in _expanded(study))
    if len(studies) > 1:
        from qckit.cli.several import run_several

        options = {"store": store, "format": ",".join(formats), "reason": reason}
        return run_several(studies, out, [f"--{name}={value}" for name, value in options.items() if value is not None])
    done = qckit.run_study(studies[0], out=out, store=store, formats=formats, reason=reason)
    show_run(done, store)
    return EXIT_STATUS[done.verdict]


@click.command()
@click.argument("study")
def check(study: str) -> None:
    """Validate a study and its inputs, showing no result."""
    checked = qckit.check_study(study)
    names, warnings = checked.files, checked.warnings
    state = "can run, but see below" if warnings else "is ready to run"
    say(f"The study {state}. {counted(len(names), 'file')} read: {listed(names)}.")
    for warning in warnings:
        say(f"  - {warning}")


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--example", default="release", metavar="NAME", help="Default: release. An unknown name lists them all.")
def init(folder: str, example: str) -> None:
    """Start a study from an example."""
    say(f"Wrote {qckit.init_study(folder, example)} and its files. Run it with: qckit run {folder}")


def _expanded(study: str) -> list[str]:
    """Expand * and ?, which the shells of Windows leave to the program. What matches nothing stays, and is refused."""
    if os.path.lexists(study) or not {"*", "?"} & set(study):
        return [study]
    return sorted(glob.glob(study.replace("[", "[[]"))) or [study]  # noqa: PTH207 (the pattern may be absolute)


def show_run(done: "Run", store: str | None) -> None:
    from qckit.api.connection import store_name
    from qckit.model.measurement import sample_label

    record = done.record
    if record.provenance.new_store:
        say(f"Started a new audit store in {store_name(store)}; it knows of no earlier result.")
    tally = Counter(lot.verdict for lot in record.lots if lot.role == "test")
    lots = ", ".join(f"{verdict.words}: {tally[verdict]:,}" for verdict in Verdict if tally[verdict])
    say(f"{record.verdict.words.upper()}: {record.title}")
    say(f"  {counted(tally.total(), 'test lot')}" + (f" ({lots})" if lots else ""))
    bad = (Verdict.DOES_NOT_CONFORM, Verdict.INCONCLUSIVE)
    lines = [f"{f.review}, {f.attribute}: {f.outcome}. {f.why}" for f in record.findings if f.verdict in bad or f.alert]
    of_note = [j for j in record.judgements if j.alert or j.verdict in bad]
    open_points = [j for verdict in bad for j in of_note if j.verdict == verdict]
    open_points += [j for j in of_note if j.alert]
    lines[:0] = [
        f"{sample_label(j.lot, j.condition, j.time)}, {j.attribute} ({j.limit}): "
        f"{'alert' if j.verdict == Verdict.CONFORMS else j.verdict.words}. {j.why}"
        for j in open_points
    ]
    for group in (lines, list(_history_lines(record)), record.cautions):
        for line in group[:_MOST_LINES]:
            say(f"  - {line}")
        if len(group) > _MOST_LINES:
            say(f"  - {len(group) - _MOST_LINES:,} more are in the report and the record.")
    if record.history.needs_reason and not record.reason:
        say(f'It cannot be signed without a reason: qckit reason {record.id} "..."')
    for warning in done.warnings:
        say(f"Warning: {warning}", error=True)
    say(f"Record: {done.folder / 'record.json'} (id {record.id})")
    for report in done.reports:
        say(f"Report: {report}")


def _history_lines(record: "Record") -> Iterator[str]:
    tested = {lot.lot for lot in record.lots if lot.role == "test"}
    for r in record.history.results:
        if r.needs_action or (r.state != "replaced" and r.lot in tested):
            yield f"Earlier: {r.lot}, {r.attribute}: {r.result} in record {r.record}. {r.remark}"
    for c in [change for change in record.changes if not change.decided]:
        yield f"Changed: {c.lot}, {c.attribute}: {c.old or 'none'} in record {c.record}, now {c.new or 'none'}."
    for a in record.history.amendments:
        yield f"Changed: {a.subject}, {a.key}: {a.old or 'none'} in record {a.record}, now {a.new or 'none'}."


COMMANDS = (run, check, init)

"""The main job: evaluate a study, record it, and only then issue its reports."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from qckit.audit import index_keys as keys
from qckit.audit.ledger import Ledger, reading
from qckit.engine.evaluate import evaluate
from qckit.history.assessment import NewRun, assess_history
from qckit.history.from_store import FromStore
from qckit.model.errors import Problem, Refusal
from qckit.model.event import Event, utc_now
from qckit.model.people import Actor
from qckit.model.progress import stage
from qckit.model.receipt import Reason, Receipt
from qckit.model.record import Record, json_parts, read_record
from qckit.readers.keys import read_toml
from qckit.readers.source import Files, Source
from qckit.report.issue import Issued, issue_reports
from qckit.services.assemble import assemble, run_details, table_files
from qckit.services.presentation import branding_of, read_presentation, stored_look
from qckit.services.requests import DOCUMENT_FORMATS, RUN_FORMATS, Documents, check_formats
from qckit.services.uploads import OfUpload, status_of, stored_problems, uploaded_files
from qckit.storage.log import Unavailable
from qckit.storage.store import Store, unwritable


@dataclass(frozen=True)
class RunRequest:
    files: Files
    study_file: str
    """The study's name among the files."""
    origin: str
    """Where the study came from, for the trail if it is refused."""
    formats: Collection[str] = DOCUMENT_FORMATS
    reason: str | None = None
    """Why data or rules have changed."""
    upload: str | None = None
    """On a site: the upload that is being run."""


class _AlreadyEnded(Exception):
    """Another process has come to an outcome for this upload, such as a worker that outlived its server."""


@dataclass(frozen=True)
class RecordedRun:
    record: Record
    documents: Documents
    """Its tables and its reports, and the record itself unless that is in `stored`."""
    reports: list[str]
    """The names of the reports among them."""
    stored: Mapping[str, Path] = field(default_factory=dict)
    """Further files, to be copied from the store. A record may be too large to be held a second time."""


class _Recorded(NamedTuple):
    record: Record
    event: Event
    sha256: str
    tables: dict[str, bytes]


def run_study(store: Store, actor: Actor, request: RunRequest) -> RecordedRun:
    """Bad input raises Refusal, which is recorded too."""
    check_formats(request.formats, RUN_FORMATS)
    reason = (request.reason or "").encode(errors="replace").decode().strip() or None
    with _recording_failure(store, actor, request, reason):
        with reading(store) as ledger:
            while not (recorded := _record(ledger, actor, request, reason)):
                pass
        record, event, sha256, tables = recorded
        issued = _issue(store, request, record, sha256, event)
    documents = Documents(record.id, tables | issued.files, issued.warnings, record.id)
    return RecordedRun(record, documents, list(issued.files), {"record.json": store.objects.path(sha256)})


def run_upload(store: Store, actor: Actor, request: OfUpload) -> None:
    """Do what is left to do for an upload, in the name of its sender. The outcome is in the trail, whatever it is."""
    with reading(store) as ledger:
        status = status_of(ledger, request.upload)
        run = ledger.run(status.record) if status.record else None
    options = status.options
    study = options.study or ""
    with uploaded_files(store, status) as files, suppress(_AlreadyEnded):
        own = RunRequest(files, study, study, options.formats, options.reason, status.id)
        if status.state == "waiting":
            run_study(store, Actor(status.user, status.user), own)
        elif run and status.state == "recorded":
            _issue(store, own, read_record(store.objects.get(run.sha256)), run.sha256, run.event)


def _issue(store: Store, request: RunRequest, record: Record, sha256: str, run: Event) -> Issued:
    if not set(request.formats) & set(DOCUMENT_FORMATS):
        return Issued()
    reasons = [Reason(record.reason, run.user, run.time)] if record.reason else []
    receipt = Receipt(run.sequence, run.hash, run.time, reasons=reasons)
    with _already_recorded(record.id, store), stage("Drawing the reports"):
        record_json = store.objects.get(sha256)
        issued = issue_reports(record_json, receipt, stored_look(record, store), list(request.formats))
        details: dict[str, object] = {"objects": store.put(issued.files)}
        if request.upload:
            details |= {"upload": request.upload, "warnings": issued.warnings}
        if issued.files or (request.upload and issued.warnings):
            store.append(run.user, "issue", details, record.id)
    return issued


def _record(ledger: Ledger, actor: Actor, request: RunRequest, reason: str | None) -> _Recorded | None:
    """Return None, with nothing recorded, if someone signed a decision on one of the lots meanwhile."""
    store = ledger.store
    from_store = FromStore(ledger)
    evaluation = evaluate(request.files, request.study_file, from_store)
    presentation = read_presentation(evaluation.plan.study, request.files, branding_of(store.site))
    with stage("Storing the inputs and tables"):
        new = NewRun.of(evaluation)
        tables = table_files(evaluation.tables)
        output = {table.path: content for table, content in tables.items()}
        objects = put_inputs(store, request.files.sources) | store.put(output)

    # From looking back to recording no other run lands, so of two at once the second sees the first.
    with stage("Writing the record"), ledger.locked():
        if request.upload and status_of(ledger, request.upload).state != "waiting":
            raise _AlreadyEnded
        has_moved_on = ledger.head.sequence > from_store.read_at
        if has_moved_on and ledger.last_sequence(*map(keys.decisions_on, new.digests)) > from_store.read_at:
            return None
        assessed = assess_history(new, ledger, utc_now()[:10])
        record = assemble(
            new, assessed, from_store, ledger, actor=actor, tables=tables, presentation=presentation, reason=reason
        )
        objects["record.json"] = store.objects.put_parts(json_parts(record))
        details = run_details(new, assessed, record, objects)
        if request.upload:
            details["upload"] = request.upload
        event = store.append(actor.name, "run", details, record.id)
    return _Recorded(record, event, objects["record.json"], output)


def put_inputs(store: Store, sources: Collection[Source]) -> dict[str, str]:
    for source in sources:
        store.objects.put_file(source.path, source.sha256)
    return {f"inputs/{source.name}": source.sha256 for source in sources}


def _for_the_trail(error: Exception, outside: Collection[str]) -> list[str]:
    """A problem may quote its file. One from outside the study's folder may have been named by mistake, and private."""
    if not isinstance(error, Refusal):
        return [repr(error)]
    problems = []
    for problem in error.problems:
        if any(problem.file.startswith(name) for name in outside):
            problems.append(f"{problem.file}: {problem.code}. The file is outside the study's folder, and is not kept.")
        else:
            problems.append(str(problem))
    return problems


@contextmanager
def _already_recorded(record: str, store: Store) -> Iterator[None]:
    try:
        yield
    except (Refusal, OSError) as error:
        problems = (error if isinstance(error, Refusal) else unwritable(error, store.folder)).problems
        cause = "the run is recorded, but has no output"
        recorded = Problem(f"record {record}", cause, "Mend the above, and rerun", code="output-not-written")
        raise Refusal(*problems, recorded) from error


@contextmanager
def _recording_failure(store: Store, actor: Actor, request: RunRequest, reason: str | None) -> Iterator[None]:
    try:
        try:
            yield
        except OSError as error:
            raise unwritable(error, store.folder) from error
    except (Unavailable, _AlreadyEnded):
        raise
    except Exception as error:
        is_refusal = isinstance(error, Refusal)
        sources = request.files.sources
        outside = {source.name: source.sha256 for source in sources if source.is_outside}
        problems = _for_the_trail(error, outside)
        details: dict[str, object] = {
            "study": request.origin,
            "reason": reason,
            "count": len(problems),
            "problems": problems[:100],
        }
        if outside:
            details["not_stored"] = outside
        with suppress(OSError):
            details["objects"] = put_inputs(store, [source for source in sources if not source.is_outside])
        with suppress(Refusal, OSError, LookupError, TypeError):
            details["product"] = str(read_toml(request.files.get(request.study_file))["product"]["name"])
        if request.upload:
            details |= {"upload": request.upload, "objects": stored_problems(store, _problems_of(error, request))}
        store.append(actor.name, "refusal" if is_refusal else "fault", details)
        raise


def _problems_of(error: Exception, request: RunRequest) -> list[Problem]:
    if isinstance(error, Refusal):
        return list(error.problems)
    cause = f"qckit has failed, through no fault of your input: {type(error).__name__}: {error}"
    return [Problem(request.study_file, cause, "Report it", code="fault")]

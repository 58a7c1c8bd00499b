"""A record: its review by exception, its signatures, and its files."""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

from flask import Blueprint, flash, render_template, url_for
from flask.typing import ResponseReturnValue

from qckit.api.operations import EVERYONE, LABORATORY, QUALITY
from qckit.audit.narrate import narrate
from qckit.model.errors import refusal
from qckit.model.record import Finding, Judgement
from qckit.model.study import is_typed_file
from qckit.model.verdict import Verdict
from qckit.report.batch import BatchReport
from qckit.services import comments, signing, stored_files
from qckit.services.requests import OfRecord
from qckit.services.review import RecordReview, review_record
from qckit.web.guard import allow, call, run_state
from qckit.web.pages.forms import attachment, credentials, done, sandboxed, typed
from qckit.web.pages.workbook import is_download

blueprint = Blueprint("records", __name__)
_REPORT = re.compile(r"reports/event-\d+/(?!certificate)[^/]+\.(html|pdf)")
_ROWS_SHOWN = 200


class Count(NamedTuple):
    """One kind of exception. `table` is the id of its list on the page."""

    table: str
    label: str
    number: int
    tone: str


@blueprint.get("/records/<id>")
@allow(EVERYONE)
def page(id: str) -> ResponseReturnValue:
    review = call(review_record, OfRecord(id))
    report = BatchReport(review.record)
    return render_template(
        "record.html",
        review=review,
        record=review.record,
        report=report,
        counts=_counts(review, report),
        typed={
            (m.lot, m.attribute, m.condition, m.time) for m in review.record.measurements if is_typed_file(m.file or "")
        },
        stories=list(map(narrate, review.events)),
        reports=_latest_reports(review.files),
        most=None if is_download() else _ROWS_SHOWN,
    )


@blueprint.post("/records/<id>/signature")
@allow(LABORATORY)
def sign(id: str) -> ResponseReturnValue:
    meaning = typed("meaning") or ""
    issued = call(signing.sign_record, signing.SignRequest(id, meaning, credentials()))
    for warning in issued.warnings:
        flash(warning, "warn")
    return done(f"You have signed the record as {meaning}.", url_for(".page", id=id))


@blueprint.post("/records/<id>/reason")
@allow(LABORATORY)
def give_reason(id: str) -> ResponseReturnValue:
    call(signing.give_reason, signing.ReasonRequest(id, typed("reason") or ""))
    return done("The reason is saved.", url_for(".page", id=id))


@blueprint.post("/records/<id>/comment")
@allow(QUALITY)
def send_back(id: str) -> ResponseReturnValue:
    call(comments.send_back, comments.CommentRequest(id, typed("comment") or ""))
    return done("The record has gone back to the analysts, with your comment.", url_for("inbox.page"))


@blueprint.post("/records/<id>/answer")
@allow(LABORATORY)
def answer(id: str) -> ResponseReturnValue:
    call(comments.answer_comment, comments.CommentRequest(id, typed("comment") or ""))
    return done("Your answer is saved.", url_for(".page", id=id))


@blueprint.get("/records/<id>/report")
@allow(EVERYONE)
def report(id: str) -> ResponseReturnValue:
    name = _latest_reports(list(call(stored_files.record_files, OfRecord(id)))).get("html")
    if not name:
        raise refusal(f"record {id}", "it has no report", "Each signature issues one", code="no-such-record")
    return sandboxed(call(stored_files.record_file, stored_files.FileRequest(id, name)).content)


@blueprint.get("/records/<id>/report-buttons")
@allow(EVERYONE, is_activity=False)
def report_buttons(id: str) -> ResponseReturnValue:
    upload = run_state(typed("upload") or "").upload
    reports = _latest_reports(list(call(stored_files.record_files, OfRecord(id))))
    is_drawing = upload.state == "recorded" and not reports
    return render_template(
        "record_reports.html", record_id=id, upload_id=upload.id, reports=reports, is_drawing=is_drawing
    )


@blueprint.get("/records/<id>/file")
@allow(EVERYONE)
def file(id: str) -> ResponseReturnValue:
    """With `saved_as`, the download has that name, so that one lot's certificate is not taken for another's."""
    found = call(stored_files.record_file, stored_files.FileRequest(id, typed("name") or ""))
    if stem := typed("saved_as"):
        return attachment(re.sub(r"[^\w .-]", "-", stem) + PurePosixPath(found.name).suffix, found.content)
    return attachment(found.name, found.content)


def _latest_reports(files: list[str]) -> dict[str, str]:
    """Return them by format. A PDF is given only if it is as new as the HTML, and so has every signature."""
    found = [match for name in files if (match := _REPORT.fullmatch(name))]
    folder = found[-1][0].rpartition("/")[0] if found else None
    return {match[1]: match[0] for match in found if match[0].rpartition("/")[0] == folder}


def _counts(review: RecordReview, report: BatchReport) -> list[Count]:
    record = review.record
    failures: list[Judgement | Finding] = [*report.exceptions, *report.open_findings]
    has_failed = any(one.verdict == Verdict.DOES_NOT_CONFORM for one in failures)
    is_held = any(result.needs_action for result in record.history.results)
    unsuitable = [check for check in record.suitability if check.verdict != Verdict.CONFORMS]
    alerts = len(report.alerts) + len(report.finding_alerts)
    cautions = len(record.cautions) + bool(report.tests_without_rule)
    return [
        Count("failures", "Failed or open", len(failures), "bad" if has_failed else "warn"),
        Count("earlier", "Earlier results", len(record.history.results), "bad" if is_held else "warn"),
        Count("changes", "Changed data", len(record.changes) + len(record.history.amendments), "warn"),
        Count("suitability", "Not suitable", len(unsuitable), "bad"),
        Count("alerts", "Alert" if alerts == 1 else "Alerts", alerts, "warn"),
        Count("left-out", "Rows left out", sum(record.rows_left_out.values()), "warn"),
        Count("never-run", "Never ran", len(review.never_run), "warn"),
        Count("cautions", "Caution" if cautions == 1 else "Cautions", cautions, "warn"),
    ]

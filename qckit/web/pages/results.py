"""One result: its chart, the row that it was read from, and a decision on it."""

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from qckit.api.operations import EVERYONE, QUALITY
from qckit.model.chart import Chart
from qckit.model.errors import refusal
from qckit.model.measurement import Measurement
from qckit.report.batch import BatchReport
from qckit.report.charts import Drawings
from qckit.services import decisions, evidence, products, stored_files
from qckit.services.requests import OfRecord, Upload
from qckit.services.review import review_record
from qckit.web.guard import allow, call
from qckit.web.pages.forms import chosen_file, credentials, done, typed

blueprint = Blueprint("results", __name__)
_CHARTS_SHOWN = 6
_WHAT_FOLLOWS = {
    "invalid": "is invalid. The lot waits for a run with the retest.",
    "corrected": "is corrected. The lot waits for a run with the right value.",
    "wrong-rule": "was compared with a wrong limit. The lot waits for a run under the right one.",
    "confirmed": "is a confirmed failure.",
}


@blueprint.get("/records/<id>/result")
@allow(EVERYONE)
def page(id: str) -> ResponseReturnValue:
    place = _place(id)
    review = call(review_record, OfRecord(id))
    record = review.record
    results = [one for one in record.measurements if place.has(one)]
    set_aside = [one for one in record.set_aside if place.has(one)]
    judgements = [one for one in record.judgements if place.has(one)]
    if not (results or judgements or set_aside):
        raise refusal(f"record {id}", "it has no such result", "Open it from the record's page", code="no-such-record")
    analysis = place.attribute.partition("/")[0]
    blocks = [block for section in record.sections if section.id == analysis for block in section.blocks]
    drawings = Drawings()
    terms = call(products.product_terms, products.OfProduct(record.product))
    return render_template(
        "result.html",
        review=review,
        record=record,
        report=BatchReport(record),
        place=place,
        analysis=analysis,
        results=results,
        set_aside=set_aside,
        judgements=judgements,
        sources=_rows_by_file(id, [*set_aside, *results]),
        charts=[block for block in blocks if isinstance(block, Chart)][:_CHARTS_SHOWN],
        drawn=lambda chart: Markup(drawings.of(chart).for_screen()),
        is_open=any(one.record == id and place.has(one.first) for one in review.open_failures),
        versions=[one for one in terms.versions if one.state != "ended"],
    )


@blueprint.get("/records/<id>/result/chart")
@allow(EVERYONE)
def chart(id: str) -> ResponseReturnValue:
    return Drawings().of(call(evidence.result_chart, _place(id))).for_screen()


@blueprint.get("/records/<id>/rows")
@allow(EVERYONE)
def source(id: str) -> ResponseReturnValue:
    rows = request.args.getlist("row", type=int)
    asked = evidence.SourceRequest(id, request.args.get("analysis", ""), request.args.get("file", ""), rows)
    return render_template("source_rows.html", table=call(evidence.source_rows, asked), marked=rows)


@blueprint.post("/records/<id>/decision")
@allow(QUALITY)
def decide(id: str) -> ResponseReturnValue:
    place = _place(id)
    replicates = tuple(request.form.getlist("replicate"))
    choice = decisions.ResultChoice(
        id, place.lot, place.attribute, place.condition or "", place.time or "", typed("attempt"), replicates
    )
    asked = decisions.DecisionRequest(
        result=choice,
        decision=typed("decision") or "",
        cause=typed("cause") or "",
        by=credentials(),
        investigation=typed("investigation"),
        to=typed("to"),
        spec=chosen_file("spec") or _approved_version(),
        evidence=chosen_file("evidence"),
    )
    decided = call(decisions.resolve, asked)
    return done(f"{decided.label.partition('/')[2]} {_WHAT_FOLLOWS[asked.decision]}", url_for("records.page", id=id))


def _place(record: str) -> evidence.ResultPlace:
    given = request.args
    return evidence.ResultPlace(
        record, given.get("lot", ""), given.get("attribute", ""), given.get("condition"), given.get("time")
    )


def _approved_version() -> Upload | None:
    if not (approval := request.form.get("version", type=int)):
        return None
    return call(stored_files.approved_file, stored_files.ApprovedFileRequest(typed("product") or "", approval))


def _rows_by_file(record: str, results: list[Measurement]) -> dict[tuple[str, str], list[int]]:
    """A result from the store has its file in an earlier record."""
    rows: dict[tuple[str, str], list[int]] = {}
    for result in results:
        if result.file and result.row:
            rows.setdefault((result.record or record, result.file), []).append(result.row)
    return rows

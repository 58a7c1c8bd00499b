"""Specifications and methods: those in force, the drafts, and their approval."""

from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from qckit.api.operations import APPROVERS, EVERYONE, LABORATORY
from qckit.history.drafts import Draft
from qckit.model import clock
from qckit.services import drafts, products
from qckit.services.requests import Nothing
from qckit.services.terms import DescribedTerms, TermsChoice, describe_terms
from qckit.web.guard import allow, call, may, person
from qckit.web.pages.forms import attachment, credentials, done, typed, typed_date

blueprint = Blueprint("terms", __name__)


@blueprint.get("/specifications")
@allow(EVERYONE)
def index() -> ResponseReturnValue:
    return render_template("terms/index.html", products=call(products.list_products, Nothing()))


@blueprint.get("/product/specifications")
@allow(EVERYONE)
def of_product() -> ResponseReturnValue:
    if not (product := typed("name")):
        return redirect(url_for(".index"))
    terms = call(products.product_terms, products.OfProduct(product))
    return render_template("terms/of_product.html", product=product, terms=terms)


@blueprint.get("/specifications/version")
@allow(EVERYONE)
def version() -> ResponseReturnValue:
    return _page(call(describe_terms, chosen_terms()))


@blueprint.get("/drafts/<id>")
@allow(EVERYONE)
def draft(id: str) -> ResponseReturnValue:
    """A draft that has been approved leads to the version that it became."""
    terms = call(describe_terms, TermsChoice(draft=id))
    if terms.draft and terms.draft.state == "approved":
        for one in call(products.product_terms, products.OfProduct(terms.product)).versions:
            if one.approval.digest == terms.draft.digest and one.time > terms.draft.time:
                return redirect(url_for(".version", product=terms.product, sequence=one.sequence))
    return _page(terms)


@blueprint.post("/drafts/<id>/approve")
@allow(APPROVERS)
def approve(id: str) -> ResponseReturnValue:
    approval = call(drafts.approve_draft, drafts.DraftApprovalRequest(id, credentials(), typed_date("effective")))
    return done(f"{approval.name} is approved, and is in force from {approval.effective}.", url_for(".draft", id=id))


@blueprint.post("/drafts/<id>/withdraw")
@allow(LABORATORY)
def withdraw(id: str) -> ResponseReturnValue:
    call(drafts.withdraw_draft, drafts.DraftWithdrawalRequest(id, typed("reason") or ""))
    return done("The draft is closed.", url_for(".draft", id=id))


@blueprint.app_template_global()
def drafts_to_approve() -> list[Draft]:
    waiting = call(drafts.open_drafts, Nothing()) if may(drafts.approve_draft) else []
    return [one for one in waiting if one.user != person().id]


@blueprint.app_template_global()
def drafts_sent_back() -> list[Draft]:
    return call(drafts.drafts_sent_back, Nothing()) if may(drafts.propose) else []


def chosen_terms() -> TermsChoice:
    return TermsChoice(typed("draft"), typed("product") or "", request.args.get("sequence", type=int))


def proposed(draft: Draft) -> ResponseReturnValue:
    return done("The draft is saved.", url_for("terms.draft", id=draft.id))


def _page(terms: DescribedTerms) -> ResponseReturnValue:
    if "file" in request.args:
        return attachment(terms.file.name.rpartition("/")[2], terms.file.content)
    return render_template("terms/terms.html", terms=terms, today=clock.now().astimezone().date())

"""A product: each attribute across lots and in storage, comparisons, and the periodic review."""

from datetime import timedelta
from urllib.parse import urlencode

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from qckit.api.operations import EVERYONE, LABORATORY
from qckit.model import clock
from qckit.model.chart import Chart
from qckit.report.charts import Drawings
from qckit.services import comparison, product_review, product_trends, products
from qckit.services.requests import Nothing
from qckit.web.guard import allow, call
from qckit.web.pages.forms import done, typed, typed_date

blueprint = Blueprint("products", __name__)
_LOT_COUNTS = (50, 200, 1000)


@blueprint.get("/products")
@allow(EVERYONE)
def index() -> ResponseReturnValue:
    return render_template("products/index.html", products=call(products.list_products, Nothing()))


@blueprint.get("/product")
@allow(EVERYONE)
def trends() -> ResponseReturnValue:
    found = call(product_trends.product_trends, _latest_lots())
    return _page("trends", trends=found, each_series=found.series)


@blueprint.get("/product/stability")
@allow(EVERYONE)
def stability() -> ResponseReturnValue:
    series = call(product_trends.product_stability, _latest_lots())
    return _page("stability", each_series=series)


@blueprint.get("/product/compare")
@allow(EVERYONE)
def comparisons() -> ResponseReturnValue:
    found = call(product_trends.product_trends, _latest_lots())
    return _page("compare", trends=found, reports=_reports("comparison"), reviews=comparison.REVIEWS)


@blueprint.post("/product/compare")
@allow(LABORATORY)
def compare() -> ResponseReturnValue:
    reviews = tuple(request.form.getlist("reviews"))
    asked = comparison.ComparisonRequest(_product(), _group("reference"), _group("test"), reviews)
    return done("The comparison is recorded.", f"/records/{call(comparison.compare_lots, asked).record}")


@blueprint.get("/product/review")
@allow(EVERYONE)
def reviews() -> ResponseReturnValue:
    today = clock.now().date()
    return _page("review", reports=_reports("product-review"), since=today - timedelta(days=364), until=today)


@blueprint.post("/product/review")
@allow(LABORATORY)
def review() -> ResponseReturnValue:
    asked = product_review.ProductReviewRequest(_product(), typed_date("since"), typed_date("until"))
    return done("The review is recorded.", f"/records/{call(product_review.review_product, asked).record}")


def _page(name: str, **values: object) -> str:
    counts = {"lot_counts": _LOT_COUNTS, "lot_count": _latest_lots().lots}
    drawings = Drawings()

    def drawn(chart: Chart) -> Markup:
        return Markup(drawings.of(chart).for_screen(_lot_address))

    return render_template(f"products/{name}.html", product=_product(), drawn=drawn, **counts, **values)


def _lot_address(lot: str) -> str:
    return "/lot?" + urlencode({"lot": lot, "product": _product()})


def _product() -> str:
    return typed("name") or ""


def _latest_lots() -> product_trends.TrendsRequest:
    count = request.args.get("lots", 0, type=int)
    return product_trends.TrendsRequest(_product(), count if count in _LOT_COUNTS else _LOT_COUNTS[0])


def _reports(kind: str) -> list[products.ProductReport]:
    return [one for one in reversed(call(products.product_reports, products.OfProduct(_product()))) if one.kind == kind]


def _group(role: str) -> comparison.LotGroup:
    lots = [name.removeprefix("lot:") for name, own in request.form.items() if name.startswith("lot:") and own == role]
    return comparison.LotGroup(typed(f"{role}_name") or "", tuple(lots))

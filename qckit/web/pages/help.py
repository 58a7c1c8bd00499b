"""The manual as the application's help. It has none of the site's data, and a person may need it to log in."""

from flask import Blueprint, abort, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from qckit.model.resources import resource
from qckit.web.guard import public
from qckit.web.pages import manual, manual_search

blueprint = Blueprint("help", __name__)

TOPICS = {
    # By a route, or by a whole area, the part of the manual that explains it.
    "inbox": manual.FRONT_PAGE,
    "log_in": "browser.md#log-in",
    "provider": "site.md#log-in",
    "account": "people.md#change-or-end-access",
    "runs": "browser.md#run-the-lot",
    "runs.never_run": "browser.md#other-tasks",
    "lots": "release.md#disposition",
    "lots.index": "next-lot.md",
    "records": "release.md#review-a-record",
    "results": "failures.md#decisions",
    "products": "statistics.md#see-the-trends-of-a-product",
    "products.comparisons": "statistics.md#compare-two-groups-of-lots",
    "products.reviews": "product-review.md",
    "terms": "approvals.md",
    "terms.draft": "approvals.md#approve-a-draft",
    "specification_editor": "approvals.md#write-a-specification",
    "method_editor": "approvals.md#write-a-method",
    "inspection": "audit.md",
    "inspection.reviews": "audit.md#review-the-trail-regularly",
    "administration": "people.md",
    "administration.first": "people.md#the-first-administrator",
    "administration.store": "validation.md#qualify-an-installation",
}
_QUERY_CHARACTERS = 200


@blueprint.get("/help/")
@blueprint.get("/help/<path:path>")
@public
def page(path: str = manual.FRONT_PAGE) -> ResponseReturnValue:
    """The addresses are the paths of the files, so the manual's own links work as they are."""
    if path not in manual.files():
        abort(404)
    if path.endswith(".png"):
        return send_file(resource("docs") / path)
    return render_template("help/page.html", page=manual.page(path), contents=manual.contents())


@blueprint.get("/help/search")
@public
def search() -> ResponseReturnValue:
    query = request.args.get("q", "")[:_QUERY_CHARACTERS]
    hits = manual_search.search(query)
    return render_template("help/search.html", query=query, hits=hits, contents=manual.contents())


@blueprint.app_template_global()
def help_address(topic: str = "") -> str:
    """Return the address of a part of the manual. By default, it is the part that explains the present page."""
    topic = topic or TOPICS.get(request.endpoint or "") or TOPICS.get(request.blueprint or "", manual.FRONT_PAGE)
    path, _, anchor = topic.partition("#")
    return url_for("help.page", path=path, _anchor=anchor or None)

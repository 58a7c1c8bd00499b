"""Every failure as an answer: problems as JSON for the API, and as a page for a person."""

import logging
from dataclasses import replace

from flask import Flask, flash, make_response, redirect, render_template, request, url_for
from flask_wtf.csrf import CSRFError
from werkzeug import Response
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from qckit.api.remote import MEGABYTE
from qckit.api.wire import Refused
from qckit.model.disks import is_full
from qckit.model.errors import Problem, Refusal
from qckit.storage.log import Unavailable
from qckit.web import guard
from qckit.web.api import as_json
from qckit.web.site import site

_STATUS = {
    "bad-request": 400,
    "not-logged-in": 401,
    "not-permitted": 403,
    "wrong-passphrase": 403,
    "passphrase-expired": 403,
    "locked-out": 403,
    "no-such-record": 404,
    "no-such-lot": 404,
    "too-large": 413,
    "too-many-requests": 429,
    "site-unavailable": 503,
}
_REFUSED = 422
_log = logging.getLogger(__name__)


def answer_errors(app: Flask) -> None:
    app.register_error_handler(Refusal, _refused)
    app.register_error_handler(Unavailable, _unavailable)
    app.register_error_handler(CSRFError, _stale_form)
    app.register_error_handler(RequestEntityTooLarge, _too_large)
    app.register_error_handler(HTTPException, _bad_request)
    app.register_error_handler(Exception, _fault)


def status_of(error: Refusal) -> int:
    return _STATUS.get(error.problems[0].code, _REFUSED)


def shown(error: Refusal) -> list[Problem]:
    """Return the problems, with the site's address in place of its folder."""
    settings = site().settings
    return [replace(problem, file=problem.file.replace(settings.store, settings.address)) for problem in error.problems]


def _refused(error: Refusal) -> Response:
    status = status_of(error)
    if status == 401 and not guard.is_api() and not _is_within_page():
        if "logged out" in error.problems[0].cause:
            flash(error.problems[0].cause.capitalize() + ".")
        back = request.full_path.rstrip("?") if request.method == "GET" else None
        return redirect(url_for("log_in.page", next=back), 303)
    return _answer(shown(error), status)


def _is_within_page() -> bool:
    """htmx has asked. The page stays, with all that was typed into it."""
    return "HX-Request" in request.headers


def _unavailable(error: Unavailable) -> Response:
    _log.warning("%s", error)
    remedy = "Look in the trail whether the work was done, before you ask again"
    return _problem("its database does not answer", remedy, "site-unavailable", 503)


def _stale_form(error: CSRFError) -> Response:
    try:
        guard.refuse_access("the form is out of date, or is not this site's", "Open the page again", "bad-request")
    except Refusal as refused:
        return _refused(refused)


def _too_large(error: RequestEntityTooLarge) -> Response:
    most = (request.max_content_length or 0) // MEGABYTE
    cause = f"it takes up to {most:,} MB and {site().settings.limits.upload_files:,} files in this request"
    return _problem(cause, "Send less, or have IT raise the limit", "too-large", 413)


def _bad_request(error: HTTPException) -> Response:
    cause = "there is no such page" if error.code == 404 else f"it cannot answer that ({error.name})"
    if request.routing_exception and error.code == 400:
        # The host's name is not the site's, so no link can be made for a page.
        return as_json(Refused([Problem("request", cause, f"Use {site().settings.address}", code="bad-request")]), 400)
    return _problem(cause, "Check the address", "bad-request", error.code or 400)


def _fault(error: Exception) -> Response:
    if isinstance(error, OSError) and is_full(error):
        # The store names its own disk. All else that the server writes, such as a request's files, is temporary.
        return _problem("the disk of its temporary folder is full", "Tell IT", "cannot-write", 507)
    _log.error("%s %s has failed", request.method, request.url_rule, exc_info=error)
    cause = f"the server has failed ({type(error).__name__}), through no fault of yours"
    return _problem(cause, "Report it. The server's log says where", "fault", 500)


def _problem(cause: str, remedy: str, code: str, status: int) -> Response:
    return _answer([Problem(site().settings.address, cause, remedy, code=code)], status)


def _answer(problems: list[Problem], status: int) -> Response:
    if guard.is_api() or request.path == "/healthz":
        response = as_json(Refused(problems), status)
    elif _is_within_page():
        response = make_response(render_template("problems.html", problems=problems), status)
    else:
        response = make_response(render_template("error.html", problems=problems, status=status), status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    if status in (429, 503):
        response.headers["Retry-After"] = "60" if status == 429 else "5"
    return response

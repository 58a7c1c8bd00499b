"""Reading a form, and answering with a file or with the next page."""

import mimetypes
from datetime import date
from io import BytesIO

from flask import Response, flash, redirect, request, send_file
from flask.typing import ResponseReturnValue

from qckit.model.errors import refusal
from qckit.model.people import Credentials
from qckit.model.wording import quoted
from qckit.services.requests import Upload

_LAST_PAGE = 1_000_000
"""The database cannot count as far as an address can."""
_SANDBOX = (
    "sandbox allow-scripts; default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; form-action 'none'; frame-ancestors 'self'"
)


def credentials() -> Credentials:
    return Credentials(request.form.get("id", ""), request.form.get("passphrase", ""))


def typed(field: str) -> str | None:
    """Return a field of the form or of the address, or None where it is empty."""
    return request.values.get(field, "").replace("\r\n", "\n").strip() or None


def typed_date(field: str) -> date | None:
    text = typed(field)
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        cause = f"{quoted(text or '')} is not a date"
        raise refusal(field, cause, "Write it as 2027-01-31", code="bad-request", fields=(field,)) from None


def chosen_file(field: str) -> Upload | None:
    part = request.files.get(field)
    return Upload(part.filename, part.read()) if part and part.filename else None


def page_number() -> int:
    return min(max(1, request.args.get("page", 1, type=int)), _LAST_PAGE)


def done(message: str, address: str) -> ResponseReturnValue:
    """Go on to the next page, which says what was done."""
    flash(message)
    return redirect(address, 303)


def attachment(name: str, content: bytes) -> Response:
    """A user's file is never shown in the site's own origin."""
    kind = mimetypes.guess_type(name)[0] if name.endswith((".pdf", ".xlsx", ".zip")) else None
    response = send_file(BytesIO(content), kind or "application/octet-stream", as_attachment=True, download_name=name)
    response.headers["Content-Security-Policy"] = "sandbox; default-src 'none'"
    response.headers["Cache-Control"] = "no-store"
    return response


def sandboxed(html: bytes) -> Response:
    """Show a stored report. Its scripts reach neither the site nor any other host."""
    return Response(html, mimetype="text/html", headers={"Content-Security-Policy": _SANDBOX})

"""The application: its log-in state, its protections and its routes."""

import secrets
from datetime import timedelta
from urllib.parse import urlsplit

from cachelib import SimpleCache
from flask import Flask, Response, g, request
from flask_session import Session
from flask_wtf.csrf import CSRFProtect

from qckit.api.remote import MEGABYTE
from qckit.audit.ledger import counted_heads
from qckit.model.hosts import is_loopback
from qckit.model.resources import resource
from qckit.web import account, api, guard, log_in, pages, provider
from qckit.web.errors import answer_errors
from qckit.web.pages.shell import furnish
from qckit.web.site import Site, site

BLUEPRINTS = (api.blueprint, log_in.blueprint, provider.blueprint, account.blueprint, *pages.BLUEPRINTS)
_POLICY = (
    "default-src 'self'; img-src 'self' data:; "
    "base-uri 'none'; object-src 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_MOST_LOG_IN_STATES = 100_000
_FORM_FIELDS = 2000


def create_app(own: Site) -> Flask:
    settings = own.settings
    templates = resource("templates") / "app"
    app = Flask("qckit.web", template_folder=templates, static_folder=templates / "static")
    app.extensions["qckit"] = own
    host = urlsplit(settings.address).hostname or ""
    hosts = [f"[{host}]" if ":" in host else host]
    if is_loopback(settings.listen):
        hosts += ["localhost", "127.0.0.1", "[::1]"]
    app.config.update(
        # Log-in state is kept in this process's memory, so a restart logs everyone out and no secret is on disk.
        SECRET_KEY=secrets.token_bytes(32),
        SESSION_TYPE="cachelib",
        SESSION_CACHELIB=SimpleCache(_MOST_LOG_IN_STATES),
        SESSION_PERMANENT=False,
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=timedelta(hours=12, minutes=settings.log_in.idle_minutes),
        SESSION_COOKIE_NAME="qckit",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=settings.address.startswith("https:"),
        WTF_CSRF_TIME_LIMIT=None,
        TRUSTED_HOSTS=hosts,
        # The guard raises this for a person who is let in.
        MAX_CONTENT_LENGTH=MEGABYTE,
        MAX_FORM_MEMORY_SIZE=8 * MEGABYTE,
        MAX_FORM_PARTS=settings.limits.upload_files + _FORM_FIELDS,
    )
    Session(app)
    app.before_request(_count_events_once)
    app.teardown_request(_count_events_again)
    # The guard comes first: the check of a form reads the whole body.
    app.before_request(guard.guard)
    CSRFProtect(app).exempt(api.blueprint)
    app.after_request(_protect)
    app.context_processor(lambda: {"person": g.get("person"), "settings": settings})
    furnish(app)
    answer_errors(app)
    provider.register(app, settings)
    for blueprint in BLUEPRINTS:
        app.register_blueprint(blueprint)
    return app


def _count_events_once() -> None:
    """Whatever signs or records counts them each time."""
    if request.method == "GET":
        counted_heads.set(set())


def _count_events_again(error: BaseException | None) -> None:
    counted_heads.set(None)


def _protect(response: Response) -> Response:
    """A route may set a header of its own, such as the sandbox for a stored report."""
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    if site().settings.address.startswith("https:"):
        response.headers["Strict-Transport-Security"] = "max-age=31536000"
    return response

"""Listening, with TLS where it is configured."""

import logging
import signal
import ssl
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from typing import Any

from cheroot import wsgi
from cheroot.ssl.builtin import BuiltinSSLAdapter

from qckit.api.configuration import use_time_zone
from qckit.api.remote import MEGABYTE
from qckit.model.errors import refusal
from qckit.model.site import SiteSettings, Tls
from qckit.web.app import create_app
from qckit.web.site import Site

_THREADS = 64
_SILENT_SECONDS = 30


class _Gateway(wsgi.Gateway_10):
    def start_response(self, status: Any, headers: Any, exc_info: Any = None) -> Any:
        # To keep the connection, cheroot would read the rest of a refused body into memory, however large.
        if getattr(self.req.rfile, "remaining", 0) > MEGABYTE or self.req.chunked_read:
            self.req.close_connection = True
        return super().start_response(status, headers, exc_info)


class _Tls(BuiltinSSLAdapter):
    def wrap(self, sock: Any) -> Any:
        """Leave the handshake to the connection's own thread. Else one silent caller would hold up all others."""
        secured = self.context.wrap_socket(sock, server_side=True, do_handshake_on_connect=False)
        return secured, {"wsgi.url_scheme": "https", "HTTPS": "on"}


class _Server(wsgi.Server):
    def error_log(self, msg: str = "", level: int = logging.INFO, traceback: bool = False) -> None:
        """A caller that gives up on TLS, as a browser does on a certificate that it does not trust, is no fault."""
        error = sys.exception()
        if not isinstance(error, ssl.SSLError):
            super().error_log(msg, level, traceback)
        elif not isinstance(error.__context__, ssl.SSLError):
            logging.getLogger("qckit").info("A TLS connection ended early: %s", error.reason or error)


def serve(settings: SiteSettings, when_ready: Callable[[Site], None]) -> None:
    """Serve until the process is told to stop. Runs that are cut short then are taken up at the next start."""
    use_time_zone(settings)
    logging.basicConfig(format="%(levelname)s: %(message)s")
    logging.getLogger("qckit").setLevel(logging.INFO)
    with closing(Site(settings)) as site:
        server = listening(site)
        stop = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        serving = threading.Thread(target=server.serve, daemon=True)
        serving.start()
        try:
            site.start()
            when_ready(site)
            while serving.is_alive() and not stop.wait(0.5):
                pass
        finally:
            site.close()
            server.stop()


def listening(site: Site) -> wsgi.Server:
    settings = site.settings
    server = _Server(
        (settings.listen, settings.port),
        create_app(site),
        numthreads=_THREADS,
        request_queue_size=256,
        timeout=_SILENT_SECONDS,
        server_name="qckit",
    )
    server.gateway = _Gateway
    server.max_request_header_size = 64 * 1024
    if settings.tls:
        server.ssl_adapter = _tls(settings.tls)
    try:
        server.prepare()
    except OSError as error:
        cause = f"the server cannot listen there ({error})"
        remedy = "Stop what uses that port, or choose another"
        raise refusal(settings.address, cause, remedy, code="bad-configuration", fields=("port",)) from None
    return server


def _tls(tls: Tls) -> BuiltinSSLAdapter:
    try:
        adapter = _Tls(tls.certificate, tls.key)
    except OSError as error:
        remedy = "Give a certificate and its key, both in PEM, and the key without a password"
        raise refusal(tls.certificate, f"it cannot be used ({error})", remedy, code="bad-configuration") from None
    adapter.context.minimum_version = ssl.TLSVersion.TLSv1_2
    return adapter

"""The client of a site's server. It follows no redirection, uses no proxy, and never falls back to a local store."""

import base64
import os
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPException, HTTPResponse, HTTPSConnection
from typing import IO, Any, TypeVar
from urllib.parse import urlsplit

import msgspec

from qckit.api.operations import Service, operation_of
from qckit.api.wire import About, Refused
from qckit.model.errors import Refusal, refusal
from qckit.model.hosts import is_loopback
from qckit.model.progress import stage

Answer = TypeVar("Answer")
MEGABYTE = 2**20
PATIENCE_SECONDS = 60.0
"""How long a run waits for a server that has gone away after it had answered."""
_CONNECT_SECONDS = 20
_ANSWER_SECONDS = 3600


class SiteFault(Exception):
    """qckit has failed on the server."""


class RemoteSite:
    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        try:
            parts = urlsplit(self.url)
            self._port = parts.port
        except ValueError as error:
            raise self._bad_address(f"it cannot be read ({error})") from None
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username or parts.path:
            raise self._bad_address("it is not the address of a site's server")
        if parts.scheme == "http" and not is_loopback(parts.hostname):
            raise self._bad_address("plain HTTP would show your token and passphrase to the network")
        self._host = parts.hostname
        self._has_tls = parts.scheme == "https"

    def call(self, service: Service, request: Any) -> Any:
        operation = operation_of(service)
        if operation.name == "export":
            with self.exchange("POST", "/api/export", _json({"record": request.record})) as response:
                return self._copy(response, request.target)
        body = _json(request)
        if len(body) > MEGABYTE and len(body) > (most := self.about().request_megabytes) * MEGABYTE:
            cause = f"the site takes requests of up to {most:,} MB"
            raise refusal(self.url, cause, "Send a smaller file", code="too-large")
        headers = {}
        if operation.name == "token":
            typed = f"{request.by.id}:{request.by.passphrase}".encode(errors="replace")
            headers["Authorization"] = f"Basic {base64.b64encode(typed).decode()}"
        with stage("Waiting for the site"):
            return self.ask("POST", f"/api/{operation.name}", operation.answer_type, body, headers)

    def about(self) -> About:
        return self.ask("GET", "/api/about", About)

    def ask(
        self,
        method: str,
        path: str,
        answer_type: type[Answer],
        body: bytes | IO[bytes] | None = None,
        headers: dict[str, str] | None = None,
    ) -> Answer:
        with self.exchange(method, path, body, headers) as response, self._reaching():
            content = response.read()
        try:
            return msgspec.json.decode(content, type=answer_type)
        except msgspec.DecodeError as error:
            remedy = "Check the address, and that you have the same release of qckit as the site"
            raise refusal(self.url, f"its answer cannot be read ({error})", remedy, code="no-store") from None

    @contextmanager
    def exchange(
        self, method: str, path: str, body: bytes | IO[bytes] | None = None, headers: dict[str, str] | None = None
    ) -> Iterator[HTTPResponse]:
        sent = {"Content-Type": "application/json", **(headers or {})}
        if "Authorization" not in sent:
            sent["Authorization"] = f"Bearer {self._token()}"
        with closing(self._connection()) as connection:
            with self._reaching(is_sent=False):
                connection.connect()
            with self._reaching():
                connection.sock.settimeout(_ANSWER_SECONDS)
                connection.request(method, path, body, sent)
                response = connection.getresponse()
                if response.status < 300 and response.length is None and not response.chunked:
                    raise HTTPException("the answer was cut short")
                if response.status >= 300:
                    raise self._refusal(response)
            yield response

    def _connection(self) -> HTTPConnection:
        if self._has_tls:
            return HTTPSConnection(
                self._host, self._port, timeout=_CONNECT_SECONDS, context=ssl.create_default_context()
            )
        return HTTPConnection(self._host, self._port, timeout=_CONNECT_SECONDS)

    def _token(self) -> str:
        token = os.environ.get("QCKIT_TOKEN", "").strip()
        if not (token and token.isascii() and token.isprintable()):
            raise refusal(self.url, "it needs your personal token", "Put it into QCKIT_TOKEN", code="not-logged-in")
        return token

    def _copy(self, response: HTTPResponse, target: IO[bytes]) -> None:
        while True:
            with self._reaching():
                chunk = response.read(MEGABYTE)
                if not chunk and response.length:
                    raise HTTPException("the answer was cut short")
            if not chunk:
                return
            target.write(chunk)

    @contextmanager
    def _reaching(self, is_sent: bool = True) -> Iterator[None]:
        try:
            yield
        except ssl.SSLCertVerificationError as error:
            cause = f"its certificate is not trusted ({error.verify_message})"
            remedy = "Have IT install the site's authority on this machine, or name its file in SSL_CERT_FILE"
            raise refusal(self.url, cause, remedy, code="no-store") from None
        except (OSError, HTTPException, UnicodeError) as error:
            remedy = "Check the address, and that the server runs. Nothing is recorded on this machine"
            if is_sent:
                remedy = "Look in the trail whether the work was done, before you ask again"
            raise refusal(self.url, f"the site does not answer ({error})", remedy, code="site-unavailable") from None

    def _refusal(self, response: HTTPResponse) -> Exception:
        try:
            problems = msgspec.json.decode(response.read(), type=Refused).problems
        except msgspec.DecodeError:
            code = "site-unavailable" if response.status >= 500 else "no-store"
            cause = f"it answers {response.status} {response.reason}"
            return refusal(self.url, cause, "Check that this is the address of the site's server", code=code)
        if response.status == 500:
            return SiteFault(" ".join(problem.cause for problem in problems))
        return Refusal(*problems)

    def _bad_address(self, cause: str) -> Refusal:
        return refusal(
            self.url, cause, "Write it as https://HOST or https://HOST:PORT", code="no-store", fields=("store",)
        )


def patiently(step: Callable[[], Answer]) -> Answer:
    """Try a step again while the site is away or busy. Only for steps that do no harm if they arrive twice."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    pause = 0.1
    while True:
        try:
            return step()
        except Refusal as error:
            if error.problems[0].code not in ("site-unavailable", "too-many-requests") or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 2.0)


def _json(request: object) -> bytes:
    try:
        return msgspec.json.encode(request)
    except UnicodeEncodeError:
        remedy = "Set the terminal to UTF-8, and type it again"
        raise refusal("request", "it has text in another encoding", remedy, code="bad-encoding") from None

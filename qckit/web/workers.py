"""Warm processes for heavy work, within limits of time and memory.

Each has an executor of its own, so stopping one disturbs no other.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from queue import LifoQueue
from typing import Any

import loky
import psutil

from qckit.api.operations import Service
from qckit.api.process import one_blas_thread, tune_process
from qckit.api.wire import Progress
from qckit.model.errors import Refusal, refusal
from qckit.model.people import Actor
from qckit.model.progress import listener
from qckit.model.site import SiteSettings
from qckit.storage.site import open_site_store

Tell = Callable[[Progress], None]
_WATCH_SECONDS = 0.1
_to_server: Any = None
"""In a worker: the pipe for its progress."""


class WorkerLost(Exception):
    """Its process ended from outside."""


class Workers:
    def __init__(self, settings: SiteSettings) -> None:
        self._all = [_Worker(settings) for _ in range(settings.limits.workers)]
        # The last one used is the first to be used again, so a quiet site keeps few processes.
        self._idle: LifoQueue[_Worker] = LifoQueue()
        for worker in self._all:
            self._idle.put(worker)

    def warm_up(self) -> None:
        self._all[-1].start()

    def call(self, service: Service, actor: Actor, request: Any, tell: Tell | None = None) -> Any:
        worker = self._idle.get()
        try:
            return worker.call(service, actor, request, tell or (lambda progress: None))
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        for worker in self._all:
            worker.close()


class _Worker:
    def __init__(self, settings: SiteSettings) -> None:
        self._settings = settings
        self._executor: Any = None
        self._is_closed = False
        self._changing = threading.Lock()

    def start(self) -> None:
        with self._changing:
            if self._is_closed:
                raise WorkerLost
            if self._executor is None:
                self._from_worker, self._to_server = loky.backend.get_context().Pipe(duplex=False)
                self._executor = loky.ProcessPoolExecutor(
                    1, initializer=_prepare, initargs=(self._to_server, os.getpid()), env=one_blas_thread()
                )
                self._executor.submit(int)

    def stop(self) -> None:
        with self._changing:
            if self._executor is not None:
                self._executor.shutdown(kill_workers=True)
                self._executor = None

    def close(self) -> None:
        self._is_closed = True
        self.stop()

    def call(self, service: Service, actor: Actor, request: Any, tell: Tell) -> Any:
        try:
            future = self._submit(service, actor, request)
            self._watch(future, tell)
            return future.result()
        except (BrokenExecutor, loky.process_executor.ShutdownExecutorError):
            self.stop()
            raise WorkerLost from None

    def _submit(self, service: Service, actor: Actor, request: Any) -> "Future[Any]":
        self.start()
        # A worker that died while it was idle has lost no work.
        with suppress(BrokenExecutor):
            return self._executor.submit(_work, self._settings, service, actor, request)
        self.stop()
        self.start()
        return self._executor.submit(_work, self._settings, service, actor, request)

    def _watch(self, future: "Future[Any]", tell: Tell) -> None:
        limits = self._settings.limits
        deadline = None
        process = None
        while True:
            is_done = bool(wait([future], _WATCH_SECONDS).done)
            while self._from_worker.poll():
                message = self._from_worker.recv()
                if isinstance(message, Progress):
                    tell(message)
                else:
                    # The time of starting the process is not the work's.
                    process = message
                    deadline = time.monotonic() + 60 * limits.run_minutes
            if is_done:
                return
            if deadline and time.monotonic() > deadline:
                raise self._stopped(f"it took more than {limits.run_minutes:g} minutes")
            if process and _megabytes(process) > limits.run_megabytes:
                raise self._stopped(f"it took more than {limits.run_megabytes:,} MB of memory")

    def _stopped(self, cause: str) -> Refusal:
        self.stop()
        remedy = "Split the work, or have IT raise the site's limit"
        return refusal("the site", f"the work was stopped, since {cause}", remedy, code="interrupted")


def _megabytes(process_id: int) -> float:
    try:
        return psutil.Process(process_id).memory_info().rss / 2**20
    except psutil.Error:
        return 0


def _prepare(to_server: Any, server_id: int) -> None:
    global _to_server
    _to_server = to_server
    threading.Thread(target=_end_with, args=(server_id,), daemon=True).start()
    from qckit import procedures
    from qckit.services import runs  # noqa: F401

    procedures.load("results@1")
    tune_process()


def _end_with(server_id: int) -> None:
    """A server that is killed cannot stop its workers."""
    with suppress(psutil.Error):
        server = psutil.Process(server_id)
        while server.is_running() and server.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _work(settings: SiteSettings, service: Service, actor: Actor, request: Any) -> Any:
    _tell_server(os.getpid())
    with _telling_progress(), open_site_store(settings) as store:
        return service(store, actor, request)


def _tell_server(message: int | Progress) -> None:
    try:
        _to_server.send(message)
    except OSError:
        # The server has been killed. That is no reason to refuse the run: the next server takes it up again.
        os._exit(1)


@contextmanager
def _telling_progress() -> Iterator[None]:
    told = 0.0

    def tell(doing: str | None, done: int, total: int | None) -> None:
        nonlocal told
        is_stage = total == 1
        if doing and (is_stage or time.monotonic() > told + _WATCH_SECONDS):
            told = time.monotonic()
            _tell_server(Progress(doing, done, total))

    token = listener.set(tell)
    try:
        yield
    finally:
        listener.reset(token)

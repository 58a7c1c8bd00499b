"""Copying a store as it is, so that every hash and signature stays valid."""

import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import takewhile
from pathlib import Path

from qckit.model.errors import Refusal, refusal
from qckit.model.event import Event, objects_of
from qckit.model.progress import progress
from qckit.model.site import SiteSettings
from qckit.storage.disk import rename
from qckit.storage.folder import TRAIL
from qckit.storage.log import EventLog
from qckit.storage.objects import Objects
from qckit.storage.sqlite_log import SqliteLog
from qckit.storage.store import Store, unwritable


def copy_store(source: Store, head: Event, target: SiteSettings) -> None:
    """Copy the trail up to `head`, and the files that it names, to where there is no store yet.

    The source may be in use: events are only added, and each one's files are stored before it. The trail is copied
    last and all at once, so a copy that is stopped leaves no store, and can be made again.
    """
    folder = Path(target.store)
    check_empty(target)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        copy_files(source, progress(_up_to(source, head), "Copying the files", head.sequence), folder)
        if target.database:
            from qckit.storage.postgres_log import PostgresLog

            with closing(PostgresLog(target.database)) as log, log.transaction():
                _copy_events(source, head, log)
        else:
            _copy_to_sqlite(source, head, folder)
    except OSError as error:
        raise unwritable(error, folder) from error


def check_empty(target: SiteSettings) -> None:
    if (Path(target.store) / TRAIL).exists():
        raise _occupied(target.store)
    if target.database:
        from qckit.storage.postgres_log import PostgresLog

        with closing(PostgresLog(target.database)) as log:
            if log.head():
                raise _occupied(log.name)


def copy_files(source: Store, events: Iterable[Event], folder: Path) -> None:
    """A damaged file is left out, and verification then misses it. One such file must not stop every backup."""
    objects = Objects(folder / "objects")
    for event in events:
        for sha256 in objects_of(event).values():
            if not objects.path(sha256).exists():
                with suppress(Refusal):
                    objects.put_file(source.objects.checked_path(sha256), sha256)


def freeze(folder: Path, why: str) -> bool:
    """Make a folder store refuse new events, in every release. Return False where it cannot be written."""
    sentence = f"this store is read-only, since {why}".replace("'", "''")
    trigger = (
        f"CREATE TRIGGER IF NOT EXISTS frozen BEFORE INSERT ON events BEGIN SELECT RAISE(ABORT, '{sentence}'); END"
    )
    return _alter(folder, trigger)


def thaw(folder: Path) -> None:
    _alter(folder, "DROP TRIGGER IF EXISTS frozen")


def is_frozen(folder: Path) -> bool:
    with closing(sqlite3.connect(folder / TRAIL, timeout=600)) as database:
        return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = 'frozen'").fetchall())


def _alter(folder: Path, statement: str) -> bool:
    try:
        with closing(sqlite3.connect(folder / TRAIL, timeout=600, isolation_level=None)) as database:
            database.execute(statement)
    except sqlite3.OperationalError:
        return False
    return True


def _up_to(source: Store, head: Event) -> Iterator[Event]:
    return takewhile(lambda event: event.sequence <= head.sequence, source.log.after(0))


def _copy_events(source: Store, head: Event, log: EventLog) -> None:
    log.set_format(source.log.format())
    for event in progress(_up_to(source, head), "Copying the trail", head.sequence):
        log.add(event)


def _copy_to_sqlite(source: Store, head: Event, folder: Path) -> None:
    partial = folder / f".partial-{uuid.uuid4().hex}"
    try:
        with closing(SqliteLog(partial)) as log:
            log.make_durable()
            with log.transaction():
                log.create_table()
                _copy_events(source, head, log)
        rename(partial, folder / TRAIL)
    except sqlite3.OperationalError as error:
        remedy = "Check the disk's space and your permissions"
        raise refusal(str(folder), f"the trail cannot be written ({error})", remedy, code="cannot-write") from None
    finally:
        partial.unlink(missing_ok=True)


def _occupied(place: str) -> Refusal:
    cause = "it already has a store, which is never overwritten"
    return refusal(place, cause, "Use an empty folder and a new database", code="output-exists")

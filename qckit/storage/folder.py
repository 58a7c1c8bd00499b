"""Opening a store that lies whole in one folder."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from qckit.model.errors import Refusal, refusal
from qckit.storage.disk import create_shared_file
from qckit.storage.index import FILE as INDEX
from qckit.storage.locks import check_locks
from qckit.storage.sqlite_log import SqliteLog
from qckit.storage.store import FORMAT, Store, unwritable

TRAIL = "trail.sqlite"
_RIGHTS = "Ask its owner to let your group read and write the store's folder and all that is in it"
_NO_DAMAGE = {
    "FULL": ("the store's disk is full", "Make room on it"),
    "READONLY": ("you may not write to the trail", _RIGHTS),
    "CANTOPEN": ("the trail cannot be opened", _RIGHTS),
    "PERM": ("the trail cannot be opened", _RIGHTS),
    "CONSTRAINT": ("the trail takes no more events", "Work on the site's server"),
    "BUSY": ("the trail cannot be locked", "Close any program that uses it, and try again"),
    "IOERR": ("the trail's disk does not answer as it should", "Check the disk, its space, and that it has file locks"),
}
"""The errors of SQLite that say nothing about the trail's content, each with its cause and remedy."""


@contextmanager
def open_folder_store(folder: Path, *, started_by: str | None = None) -> Iterator[Store]:
    """With `started_by`, a store is started where there is none. One that cannot be used is refused."""
    trail = folder / TRAIL
    # In this order: a run that starts the store meanwhile makes its trail before its first file.
    has_files = _has_files(folder)
    if not trail.is_file():
        if has_files:
            raise _lost_trail(folder)
        if not started_by:
            raise _no_store(folder, "there is no store here", "Name its folder")
        _make_folder(folder)
    try:
        if not trail.is_file():
            check_locks(folder)
            create_shared_file(trail)
        with closing(SqliteLog(trail)) as log:
            store = Store(folder, log)
            _prepare(store, log, started_by)
            yield store
    except sqlite3.DatabaseError as error:
        raise _unusable(trail, error) from _if_damage(error)
    except OSError as error:
        raise unwritable(error, folder) from error


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"the store cannot be made ({error.strerror})"
        raise refusal(str(folder), cause, "Name a writable folder", code="cannot-write", fields=("store",)) from error


def _prepare(store: Store, log: SqliteLog, started_by: str | None) -> None:
    was_used = _has_files(store.folder) or (store.folder / INDEX).exists()
    try:
        log.check_readable()
        log.make_durable()
        is_started = log.has_table()
    except UnicodeDecodeError as error:  # SQLite's message quotes the damaged bytes.
        raise sqlite3.DatabaseError("its first page is malformed") from error
    if started_by:
        log.check_locks()
        if not is_started:
            _start(store, log, started_by)
    elif not is_started and was_used:
        raise sqlite3.DatabaseError("it has been emptied")
    elif not is_started:
        cause = "there is no store here yet: its trail has no event, as when the first run was stopped"
        raise _no_store(store.folder, cause, "Run a study to start it. If it has been in use, restore it from a backup")
    if log.format() > FORMAT:
        cause = "this store was written by a later qckit"
        raise refusal(str(store.folder), cause, "Upgrade qckit", code="store-too-new")


def _kind(error: sqlite3.DatabaseError) -> str:
    """Return SQLite's name for the error without its detail, such as FULL or IOERR."""
    return str(getattr(error, "sqlite_errorname", "SQLITE_CORRUPT")).split("_")[1]


def _if_damage(error: sqlite3.DatabaseError) -> sqlite3.DatabaseError | None:
    """Verification takes a refusal that the database caused for damage, and a full disk is none."""
    return None if _kind(error) in _NO_DAMAGE else error


def _unusable(trail: Path, error: sqlite3.DatabaseError) -> Refusal:
    if _kind(error) in _NO_DAMAGE:
        cause, remedy = _NO_DAMAGE[_kind(error)]
        return refusal(str(trail), f"{cause} ({error})", remedy, code="cannot-write")
    return refusal(str(trail), f"the trail is damaged ({error})", "Restore it from a backup", code="store-damaged")


def _no_store(folder: Path, cause: str, remedy: str) -> Refusal:
    return refusal(str(folder), cause, remedy, code="no-store", fields=("store",))


def _start(store: Store, log: SqliteLog, user: str) -> None:
    with log.transaction():
        if log.has_table():
            return
        if _has_files(store.folder):
            raise _lost_trail(store.folder)
        log.create_table()
        store.start(user)


def _has_files(folder: Path) -> bool:
    return any(folder.glob("objects/*/*"))


def _lost_trail(folder: Path) -> Refusal:
    return refusal(str(folder), f"this store has lost its {TRAIL}", "Restore it from a backup", code="store-damaged")

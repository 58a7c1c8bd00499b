"""Opening a site's store: its folder, with the log in SQLite or in PostgreSQL."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from qckit.model.errors import refusal
from qckit.model.site import SiteSettings
from qckit.storage.folder import TRAIL, open_folder_store
from qckit.storage.store import FORMAT, Store, unwritable
from qckit.storage.time_stamps import TimeStampAuthority


@contextmanager
def open_site_store(settings: SiteSettings, *, started_by: str | None = None) -> Iterator[Store]:
    """With `started_by`, a store is started where there is none."""
    folder = Path(settings.store)
    if not settings.database:
        with open_folder_store(folder, started_by=started_by) as store:
            yield replace(store, site=settings)
        return
    from qckit.storage.postgres_log import PostgresLog

    try:
        with closing(PostgresLog(settings.database)) as log:
            store = Store(folder, log, settings)
            if started_by:
                _start(store, started_by)
            if log.format() > FORMAT:
                cause = "this store was written by a later qckit"
                raise refusal(log.name, cause, "Upgrade qckit", code="store-too-new")
            yield store
    except OSError as error:
        raise unwritable(error, folder) from error


def check_site_database(settings: SiteSettings) -> None:
    """Refuse a PostgreSQL database that is not prepared, or in which the server could rewrite the trail."""
    if settings.database:
        from qckit.storage.postgres_setup import check_database

        check_database(settings.database)


def time_stamp_authority(store: Store) -> TimeStampAuthority | None:
    """Return the authority that the site has configured. A folder store has none."""
    if not store.site or not (settings := store.site.time_stamps):
        return None
    roots = Path(settings.authority) if settings.authority else None
    return TimeStampAuthority(settings.url, roots, settings.seconds)


def _start(store: Store, user: str) -> None:
    store.folder.mkdir(parents=True, exist_ok=True)
    with store.log.transaction():
        if store.log.head():
            return
        if any(store.folder.glob("objects/*/*")) or (store.folder / TRAIL).exists():
            cause = f"{store.log.name} is empty, but this folder already has a store"
            remedy = "Move that store into the database, restore a backup, or name an empty folder"
            raise refusal(str(store.folder), cause, remedy, code="store-damaged")
        store.start(user)

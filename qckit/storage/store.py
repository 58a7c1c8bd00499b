"""A store: the trail of events, and the files that they name."""

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qckit.model.disks import is_full
from qckit.model.errors import Refusal, refusal
from qckit.model.event import GENESIS, Event, hash_of, utc_now
from qckit.model.site import SiteSettings
from qckit.storage.log import EventLog
from qckit.storage.objects import Objects

FORMAT = 2
"""In format 2 an event of an unknown kind fails verification, so later kinds need no further format."""
_UNWRITABLE = re.compile(r"[\n\ud800-\udfff]")
_SURROGATE = re.compile(r"[\ud800-\udfff]")


@dataclass(frozen=True)
class Store:
    folder: Path
    """It holds the files and the index, wherever the log is."""
    log: EventLog
    site: SiteSettings | None = None
    """The configuration of the server that has opened it."""

    @property
    def objects(self) -> Objects:
        return Objects(self.folder / "objects")

    def put(self, files: Mapping[str, bytes]) -> dict[str, str]:
        """Store files, and return what an event's `objects` says of them."""
        return {name: self.objects.put(content) for name, content in files.items()}

    def start(self, user: str) -> None:
        """Write a new store's first event. The random id gives each store a chain of its own."""
        self.log.set_format(FORMAT)
        self._add(_event_after(None, user, "store-created", {"format": FORMAT, "id": os.urandom(16).hex()}))

    def append(
        self,
        user: str,
        kind: str,
        details: Mapping[str, Any],
        record: str | None = None,
        seal: Callable[[Event], str] | None = None,
    ) -> Event:
        """`seal` is given the event as it stands, and returns the signature that goes into it."""
        with self.log.transaction():
            if not (last := self.log.head()):
                raise self.damaged("It is empty")
            if (format := self.log.format()) < FORMAT:
                # No event is rewritten, so every hash and signature stays. Earlier releases now refuse the store.
                self.log.set_format(FORMAT)
                last = self._add(_event_after(last, user, "store-upgraded", {"from": format, "format": FORMAT}))
            event = _event_after(last, user, kind, details, record)
            if seal:
                event = event._replace(body=_body({**event.details, "signature": seal(event)}))
            return self._add(event)

    def append_copy(self, event: Event, details: Mapping[str, Any]) -> None:
        """Add another store's event under its own time and user. Call it inside a transaction, after `append`."""
        last = self.log.head()
        assert last
        self._add(event._replace(sequence=last.sequence + 1, body=_body(details), previous=last.hash))

    def damaged(self, damage: str) -> Refusal:
        remedy = "Verify the store, tell your quality unit, and restore it from a backup"
        return refusal(str(self.folder), f"the trail is damaged. {damage}", remedy, code="store-damaged")

    def _add(self, event: Event) -> Event:
        hashed = event._replace(hash=hash_of(event))
        self.log.add(hashed)
        return hashed


def _event_after(
    last: Event | None, user: str, kind: str, details: Mapping[str, Any], record: str | None = None
) -> Event:
    """Return the next event of the trail, without its hash."""
    time = utc_now()
    if last and time < last.time:
        details = {**details, "clock_ran_back_from": last.time}
    return Event(
        sequence=last.sequence + 1 if last else 1,
        time=time,
        user=_UNWRITABLE.sub("?", user),
        kind=kind,
        record=record,
        body=_body(details),
        previous=last.hash if last else GENESIS,
        hash="",
    )


def unwritable(error: OSError, folder: Path) -> Refusal:
    if is_full(error):
        return refusal(str(folder), "the store's disk is full", "Make room on it", code="cannot-write")
    remedy = "Check the disk's space and your permissions"
    cause = f"it cannot be written ({error.strerror})"
    return refusal(str(error.filename or folder), cause, remedy, code="cannot-write")


def _body(details: Mapping[str, Any]) -> str:
    # A file name or an argument in another encoding brings surrogates, which UTF-8 cannot hold.
    text = json.dumps(details, separators=(",", ":"), ensure_ascii=False)
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)

"""Files kept under their SHA-256. A file gets its name only once it is whole and on the disk."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from qckit.model.errors import Refusal, refusal
from qckit.model.progress import progress
from qckit.storage.disk import create_shared_folder, inherit_group_rights, rename


class Objects:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, sha256: str) -> Path:
        return self.folder / sha256[:2] / sha256

    def put(self, data: bytes) -> str:
        sha256 = hashlib.sha256(data).hexdigest()
        if not self.path(sha256).exists():
            with self._partial_file() as target:
                target.write(data)
                self._keep(target, sha256)
        return sha256

    def put_parts(self, parts: Iterable[bytes]) -> str:
        """As `put`, for a file that is made part by part."""
        digest = hashlib.sha256()
        with self._partial_file() as target:
            for part in parts:
                digest.update(part)
                target.write(part)
            self._keep(target, digest.hexdigest())
        return digest.hexdigest()

    def put_file(self, path: Path, sha256: str) -> None:
        if not self.path(sha256).exists():
            with path.open("rb") as source, self._partial_file() as target:
                shutil.copyfileobj(source, target)
                self._keep(target, sha256)

    def get(self, sha256: str) -> bytes:
        """Refuses a file that is not as it was stored."""
        try:
            data = self.path(sha256).read_bytes()
        except OSError as error:
            raise self._damaged(sha256, f"cannot be read ({error.strerror})") from error
        if hashlib.sha256(data).hexdigest() != sha256:
            raise self._damaged(sha256, "has been changed")
        return data

    def checked_path(self, sha256: str) -> Path:
        """As `get`, for a file that may be too large for the memory."""
        if fault := _fault(str(self.path(sha256)), sha256):
            raise self._damaged(sha256, fault)
        return self.path(sha256)

    def survey(self) -> dict[str, str | None]:
        """Every stored file, and what is wrong with it if anything."""
        paths: dict[str, str] = {}
        for folder, _, names in os.walk(self.folder):
            prefix = folder[len(str(self.folder)) + 1 :]
            paths |= {name: f"{folder}{os.sep}{name}" for name in names if len(name) == 64 and name[:2] == prefix}
        return {name: _fault(path, name) for name, path in progress(paths.items(), "Checking stored files")}

    def _damaged(self, sha256: str, fault: str) -> Refusal:
        remedy = "Verify the store, and restore the file from a backup"
        return refusal(str(self.folder), f"the stored file {sha256} {fault}", remedy, code="store-damaged")

    @contextmanager
    def _partial_file(self) -> Iterator[BinaryIO]:
        self.folder.parent.mkdir(parents=True, exist_ok=True)
        create_shared_folder(self.folder)
        partial = self.folder / f".partial-{uuid.uuid4().hex}"
        try:
            with partial.open("xb") as target:
                yield target
        finally:
            partial.unlink(missing_ok=True)

    def _keep(self, written: BinaryIO, sha256: str) -> None:
        """Give a partial file its name."""
        final = self.path(sha256)
        # A damaged copy is not mended in passing: that would hide the damage from `audit verify`.
        if final.exists():
            return
        written.flush()
        os.fsync(written.fileno())
        written.close()
        partial = Path(written.name)
        inherit_group_rights(partial)
        create_shared_folder(final.parent)
        try:
            rename(partial, final)
        except FileExistsError:  # Windows, where another run has stored the same bytes meanwhile
            return
        final.chmod(0o444)
        _sync(final.parent)


def _fault(path: str, sha256: str) -> str | None:
    digest = hashlib.sha256()
    try:
        # Most stored files are small, and a Path or a file object would cost more than their hash.
        handle = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        try:
            while chunk := os.read(handle, 1 << 16):
                digest.update(chunk)
        finally:
            os.close(handle)
    except FileNotFoundError:
        return "is missing"
    except OSError as error:
        return f"cannot be read ({error.strerror})"
    return None if digest.hexdigest() == sha256 else "has been changed"


def _sync(folder: Path) -> None:
    """So that the name outlasts a power cut. Windows and some network shares cannot open a folder."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)

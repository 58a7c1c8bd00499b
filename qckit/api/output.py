"""The output folder. It is never overwritten, and it appears whole or not at all."""

import re
import shutil
import sys
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from qckit.api.connection import AnyPath, Request, call, store_folder
from qckit.model.disks import is_full
from qckit.model.errors import Refusal, refusal
from qckit.model.people import Actor
from qckit.services.requests import Documents
from qckit.storage.disk import rename
from qckit.storage.store import Store

_DEVICE = re.compile(r"(^|/)(?=(?:con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³]) *(?:[./]|$))", re.IGNORECASE)


@dataclass(frozen=True)
class Written:
    folder: Path
    paths: list[Path]
    warnings: list[str]


def issue(
    store: AnyPath | None, service: Callable[[Store, Actor, Request], Documents], request: Request, out: AnyPath | None
) -> Written:
    """Call a service that issues documents, and write them out."""
    check_free(out, store)
    return write_out(call(store, service, request), out)


def check_free(out: AnyPath | None, store: AnyPath | None) -> None:
    """Call it before anything is recorded. The folder may exist if it is empty, or holds nothing but the store."""
    if out is None:
        return
    folder = Path(out)
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise _unusable(folder, f"{nearest} is a file", "cannot-write")
        if folder.exists() and any(path.resolve() != store_folder(store).resolve() for path in folder.iterdir()):
            raise _unusable(folder, "it already has files, and output is never overwritten", "output-exists")
    except OSError as error:
        raise _unusable(folder, f"it cannot be used ({error.strerror})", "cannot-write") from error


def write_out(documents: Documents, out: AnyPath | None, stored: Mapping[str, Path] | None = None) -> Written:
    """`stored` are further files, which are copied from where they lie."""
    files: dict[str, bytes | Path] = {**documents.files, **(stored or {})}
    folder = Path("reports", documents.name) if out is None else Path(out)
    names = _names_on_disk(files)
    try:
        if files:
            _publish(folder, {names[name]: content for name, content in files.items()})
    except OSError as error:
        cause = f"the work is recorded in the store, but its files cannot be written here ({error.strerror})"
        remedy = "Check your permissions"
        if is_full(error):
            cause = "the work is recorded in the store, but the output folder's disk is full"
            remedy = "Make room on it, or name a folder on another disk"
        place = f"record {documents.record}" if documents.record else ""
        raise refusal(str(folder), cause, remedy, place, code="output-not-written") from error
    return Written(folder, [folder / name for name in names.values()], documents.warnings)


def _unusable(folder: Path, cause: str, code: str) -> Refusal:
    return refusal(str(folder), cause, "Name a new folder", code=code, fields=("out",))


def without_reserved_names(name: str) -> str:
    """Return a relative path that Windows can hold: there `aux` and `con.csv` are devices, so `_` goes before them."""
    return _DEVICE.sub(r"\1_", name) if sys.platform == "win32" else name


def _names_on_disk(names: Iterable[str]) -> dict[str, str]:
    """Windows and macOS take `QC` and `qc` for one name, so there the second file gets a number."""
    on_disk: dict[str, str] = {}
    taken: Counter[str] = Counter()
    for name in names:
        path = PurePosixPath(without_reserved_names(name))
        folded = str(path).casefold()
        taken[folded] += 1
        if taken[folded] > 1 and sys.platform in ("win32", "darwin"):
            path = path.with_stem(f"{path.stem} ({taken[folded]})")
        on_disk[name] = str(path)
    return on_disk


def _publish(folder: Path, files: Mapping[str, bytes | Path]) -> None:
    existing = folder.is_dir()
    staging = (folder if existing else folder.parent) / f".partial-{uuid.uuid4().hex}"
    try:
        for name, content in files.items():
            (staging / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Path):
                shutil.copyfile(content, staging / name)
            else:
                (staging / name).write_bytes(content)
        if not existing:
            rename(staging, folder)
            return
        for path in sorted(staging.iterdir()):
            if (folder / path.name).exists():
                raise FileExistsError(17, "another run has written there", str(folder))
            rename(path, folder / path.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)

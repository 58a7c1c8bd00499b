"""Input files. Each is copied once while it is hashed, so the bytes that were hashed are the bytes analysed."""

import gzip
import hashlib
import posixpath
import re
import stat
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import IO, Self, cast

from qckit.model.disks import temporary_folder_unusable
from qckit.model.errors import Refusal, did_you_mean, refusal
from qckit.model.names import matches
from qckit.readers import limits

_ROOT = re.compile(r"/{1,2}|[A-Za-z]:/|")
"""How an absolute name starts. On Windows that may be a drive, or the two slashes before a server."""


@dataclass(frozen=True)
class Source:
    name: str
    """As the study names it; this is what messages and the record show."""
    path: Path
    """The private copy, for a library or a memory map that needs a path. It has no suffix."""
    sha256: str
    size: int
    files: "Files" = field(repr=False, compare=False)
    is_outside: bool = False
    """It lies outside the study's folder, or is reached by a link that leads outside."""
    is_configuration: bool = False
    """The site has supplied it, not the study."""

    @property
    def suffix(self) -> str:
        """In lower case, and without `.gz`."""
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name.removesuffix(".gz")).stem

    def beside(self, name: str) -> str:
        """The name of another file in the same folder, to give to `files`."""
        return posixpath.join(posixpath.dirname(self.name), name)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The content as a stream, unpacked if it is gzipped."""
        with self.path.open("rb") as stream:
            if stream.peek(3)[:3] != b"\x1f\x8b\x08":
                yield stream
                return
            try:
                with gzip.GzipFile(fileobj=stream) as unpacked:
                    yield cast(IO[bytes], unpacked)
            except (gzip.BadGzipFile, EOFError, zlib.error) as error:
                raise refusal(
                    self.name, f"the gzip file is cut or damaged ({error})", "Copy it again", code="damaged-file"
                ) from error

    def head(self, size: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def read(self, most: int = limits.WHOLE_FILE_BYTES) -> bytes:
        """The whole content, unpacked. Its size is found first, so that one too large never fills the memory."""
        with self.open() as stream:
            size = self.size
            if isinstance(stream, gzip.GzipFile):
                size = stream.seek(most + 1)
                stream.seek(0)
            if size > most:
                raise self.too_large(most)
            return stream.read()

    def too_large(self, most: int) -> Refusal:
        cause = f"it has more than {most // limits.MEGABYTE:,} MB, the limit for a file of this kind"
        return refusal(self.name, cause, "Check that it is the right file, or split it", code="too-large")


class Files:
    """The files of one study, by their names relative to its folder. Use it in a `with` block.

    With `recorded` (name to stored copy) the disk is never looked at, so a run can be repeated from a store alone.
    """

    def __init__(self, folder: Path, recorded: Mapping[str, Path] | None = None) -> None:
        self._folder = folder
        self._recorded = recorded
        self._sources: dict[str, Source] = {}
        try:
            self._copies = TemporaryDirectory(prefix="qckit-", ignore_cleanup_errors=True)
        except OSError as error:
            raise temporary_folder_unusable(error) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._copies.cleanup()

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def sources(self) -> list[Source]:
        return list(self._sources.values())

    def get(self, name: str) -> Source:
        name = normal_name(name)
        if name not in self._sources:
            original = self._original(name)
            self._sources[name] = replace(self._copy(name, original), is_outside=self._is_outside(name, original))
        return self._sources[name]

    def add_configuration(self, name: str, path: Path) -> Source:
        """Take a file of the site's configuration in among the inputs."""
        if name not in self._sources:
            self._sources[name] = replace(self._copy(name, path), is_configuration=True)
        return self._sources[name]

    def exists(self, name: str) -> bool:
        """Whether it is a file. A replay answers from the files that were read, so read what you rely on."""
        if self._recorded is not None:
            return normal_name(name) in self._recorded
        return _mode(self._folder / normal_name(name)) not in (0, stat.S_IFDIR)

    def is_folder(self, name: str) -> bool:
        if self._recorded is not None:
            return any(path.startswith(normal_name(name) + "/") for path in self._recorded)
        return _mode(self._folder / normal_name(name)) == stat.S_IFDIR

    def matching(self, pattern: str) -> list[str]:
        """Return the files and folders that fit, by name. `*` is any part of a name, and `**` any depth of folders.

        Case does not count, so that A.CSV is not missed. Hidden files and a spreadsheet's lock files never fit.
        A replay finds the same ones among the files that were read.
        """
        pattern = normal_name(pattern)
        root = _ROOT.findall(pattern)[0]
        paths = [root]
        for part in filter(None, pattern.removeprefix(root).split("/")):
            if part == "**":
                paths = [folder for path in paths for folder in self._folders_from(path)]
            elif "*" in part:
                inside = (child for path in paths for child in self._children(path))
                paths = [child for child in inside if matches(part.casefold(), posixpath.basename(child).casefold())]
            else:
                paths = [posixpath.join(path, part) for path in paths]
        return sorted({path for path in paths if self.exists(path) or self.is_folder(path)})

    def _children(self, folder: str) -> set[str]:
        if self._recorded is None:
            names = _listed_in_full(self._folder / folder, folder)
        else:
            start = posixpath.join(folder, "")
            names = [path.removeprefix(start).partition("/")[0] for path in self._recorded if path.startswith(start)]
        return {posixpath.join(folder, name) for name in names if name and not name.startswith((".", "~$"))}

    def _folders_from(self, folder: str) -> Iterator[str]:
        yield folder
        for child in self._children(folder):
            # A link may lead back to a folder above it.
            if self.is_folder(child) and (self._recorded is not None or not (self._folder / child).is_symlink()):
                yield from self._folders_from(child)

    def _copy(self, name: str, original: Path) -> Source:
        copy = Path(self._copies.name) / str(len(self._sources))
        digest = hashlib.sha256()
        size = 0
        try:
            with copy.open("wb") as target:
                for chunk in _chunks(name, original):
                    digest.update(chunk)
                    size += target.write(chunk)
        except OSError as error:
            copy.unlink(missing_ok=True)
            raise temporary_folder_unusable(error) from error
        return Source(name, copy, digest.hexdigest(), size, self)

    def _is_outside(self, name: str, path: Path) -> bool:
        if self._recorded is not None:
            return name.startswith(("../", "/")) or bool(PureWindowsPath(name).drive)
        return not path.resolve().is_relative_to(self._folder.resolve())

    def _original(self, name: str) -> Path:
        if self._recorded is not None:
            if name not in self._recorded:
                raise refusal(
                    name,
                    "the record has no such input",
                    "Verify the store",
                    code="store-damaged",
                )
            return self._recorded[name]
        path = self._folder / name
        if not (mode := _mode(path)):
            remedy = did_you_mean(path.name, _names_in(path.parent)) + "Paths in a study are relative to the study file"
            raise refusal(name, "there is no such file", remedy, code="no-such-file")
        if mode != stat.S_IFREG:
            raise refusal(
                name, "this is a folder or a device, not a file", "Name the file itself", code="wrong-kind-of-file"
            )
        if path.stat().st_size > limits.FILE_BYTES:
            raise refusal(
                name,
                f"it is larger than {limits.FILE_BYTES // 2**30} GB",
                "Check that it is the right file",
                code="too-large",
            )
        return path


def _chunks(name: str, path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as stream:
            while chunk := stream.read(limits.MEGABYTE):
                yield chunk
    except OSError as error:
        remedy = "Close any program that uses it, and check that you may read it"
        raise refusal(name, f"the file cannot be opened ({error.strerror})", remedy, code="unreadable-file") from error


def normal_name(name: str) -> str:
    """Return a file's name as the record has it."""
    return posixpath.normpath(name.replace("\\", "/"))


def _mode(path: Path) -> int:
    try:
        return stat.S_IFMT(path.stat().st_mode)
    except (OSError, ValueError):
        return 0


def _listed_in_full(folder: Path, name: str) -> list[str]:
    """A folder that cannot be listed may hold results, so it is not taken to be empty."""
    if _mode(folder) != stat.S_IFDIR:
        return []
    try:
        return [path.name for path in folder.iterdir()]
    except OSError as error:
        cause = f"the folder cannot be opened ({error.strerror})"
        raise refusal(name or ".", cause, "Check that you may read it", code="unreadable-file") from error


def _names_in(folder: Path) -> list[str]:
    try:
        return [path.name for path in folder.iterdir()]
    except (OSError, ValueError):
        return []


@contextmanager
def files_of(contents: Mapping[str, bytes]) -> Iterator[Files]:
    """Yield files that are held in memory. Their names are labels, and never become paths."""
    with TemporaryDirectory(prefix="qckit-") as scratch:
        paths = {name: Path(scratch, str(number)) for number, name in enumerate(contents)}
        for name, path in paths.items():
            path.write_bytes(contents[name])
        with Files(Path(scratch), paths) as files:
            yield files

"""Several files as one run of bytes, which is all that a fuzzer can change.

A workbook's parts stand in it unpacked, as `book.xlsx!xl/workbook.xml`. A change to the zip archive itself would
only break its checksum.
"""

import gzip
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping

_NAME_LINE = re.compile(rb"\n@@ ([ -~]{1,200})\n")


def bundled(files: Mapping[str, bytes]) -> bytes:
    parts = (part for name, content in files.items() for part in _unpacked(name, content))
    return b"".join(b"\n@@ %b\n%b" % (name.encode("ascii", "replace"), content) for name, content in parts)


def unbundled(bundle: bytes) -> dict[str, bytes]:
    """Return the files in their order. Bytes without any name are one text file."""
    before, *rest = _NAME_LINE.split(bundle)
    files = {}
    archives: dict[str, dict[str, bytes]] = defaultdict(dict)
    for label, content in zip(rest[::2], rest[1::2], strict=True):
        name, _, part = label.decode().partition("!")
        files[name] = content
        if part:
            archives[name][part] = content
    files |= {name: _zipped(parts) for name, parts in archives.items()}
    return files or {"data.txt": before}


def _unpacked(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    if content.startswith(b"\x1f\x8b\x08"):
        content = gzip.decompress(content)
    if not content.startswith(b"PK\x03\x04"):
        yield name, content
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for part in archive.namelist():
            # The theme is most of a small workbook, and is read only for its colours.
            if "theme/" not in part and not part.startswith("docProps/"):
                yield f"{name}!{part}", archive.read(part)


def _zipped(parts: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return stream.getvalue()

"""Bytes to text. No statistical guessing: it turns short Windows-1252 files into Chinese."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TextIO

from qckit.model.errors import refusal
from qckit.readers import limits
from qckit.readers.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 decodes nearly anything. These are the signs that it was something else: UTF-8 with a stray byte; a
# sign such as ≤, ℃ or µ in a Chinese or Korean code page; or a script whose every letter lies beyond ASCII.
_NOT_WESTERN = re.compile(r"[ÂÃÎ][\xa0-\xbf]|[¡¥¦][\xa1-\xfe]|[^\x00-\x7f\xa0]{4}")
_REMEDY = 'Save it as UTF-8, or name its encoding, like read = { encoding = "cp1252" }'


def decode(data: bytes, file: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with \\n for every line end, and its encoding: by its mark, as given, else UTF-8 or Windows-1252."""
    name = _choose(data[:2000], lambda: [data], file, encoding)
    return data.decode(name).lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), name


@contextmanager
def open_text(source: Source, encoding: str | None, most: int) -> Iterator[tuple[TextIO, str]]:
    """As `decode`, for a file of lines that need not be in memory at once. It is checked whole before the first."""
    name = _choose(source.head(2000), partial(_chunks, source, most), source.name, encoding, by_lines=True)
    with source.open() as stream:
        yield io.TextIOWrapper(stream, "utf-8-sig" if codecs.lookup(name).name == "utf-8" else name), name


def rough_text(head: bytes) -> str:
    """The ASCII of a file's start in any encoding, for telling formats apart."""
    return head.replace(b"\0", b"").decode("ascii", "ignore").replace("\r\n", "\n").replace("\r", "\n")


def _chunks(source: Source, most: int) -> Iterator[bytes]:
    size = 0
    with source.open() as stream:
        while chunk := stream.read(limits.MEGABYTE):
            if max(size := size + len(chunk), source.size) > most:
                raise source.too_large(most)
            yield chunk


def _choose(
    start: bytes, chunks: Callable[[], Iterable[bytes]], file: str, given: str | None, by_lines: bool = False
) -> str:
    certain = next((name for mark, name in _MARKS if start.startswith(mark)), None) or given or _unmarked_utf16(start)
    try:
        "a".encode(certain or "utf-8").decode(certain or "utf-8")
        codecs.getincrementaldecoder(certain or "utf-8")
    except (LookupError, ValueError):
        raise refusal(file, f'"{certain}" is not an encoding', _REMEDY, code="bad-key") from None
    for name in [certain] if certain else ["utf-8", "cp1252"]:
        line = _first_bad_line(chunks(), name, file, guessed=not certain and name == "cp1252", by_lines=by_lines)
        if line is None:
            return name
    cause = f"the text cannot be read as {certain}" if certain else "the text is neither UTF-8 nor plainly Windows-1252"
    # Only a table is read by lines, and only a table's encoding can be named in the study.
    remedy = _REMEDY if by_lines or given else "Save it as UTF-8"
    raise refusal(file, cause, remedy, f"line {line}", code="bad-encoding")


def _first_bad_line(chunks: Iterable[bytes], name: str, file: str, guessed: bool, by_lines: bool) -> int | None:
    decoder = codecs.getincrementaldecoder(name)()
    line = 1
    unbroken = 0
    try:
        for chunk in chunks:
            text = decoder.decode(chunk)
            if "\0" in text:
                raise refusal(
                    file,
                    "this is not a text file, or it is damaged",
                    "Export it again as CSV or xlsx",
                    code="wrong-kind-of-file",
                )
            if guessed and (found := _NOT_WESTERN.search(text)):
                return line + text.count("\n", 0, found.start())
            ends = text.count("\n") or text.count("\r")
            line = line + ends
            unbroken = 0 if ends else unbroken + len(text)
            if by_lines:
                _check_lines(line, unbroken, file)
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        return line + getattr(error, "object", b"").count(b"\n", 0, getattr(error, "start", 0))
    return None


def _check_lines(count: int, length: int, file: str) -> None:
    if count > limits.TABLE_ROWS:
        raise refusal(
            file, f"it has more than {limits.TABLE_ROWS:,} rows", "Split it into several studies", code="too-large"
        )
    if length > limits.LINE_CHARACTERS:
        cause = f"a row is longer than {limits.LINE_CHARACTERS:,} characters"
        raise refusal(file, cause, "Check that it is the right file", f"row {count}", code="too-large")


def _unmarked_utf16(start: bytes) -> str | None:
    even = start[0::2].count(0)
    odd = start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None

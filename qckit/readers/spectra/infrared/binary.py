"""A binary file whose every read is checked, so that a cut file is refused and no count can exhaust the memory."""

import struct
from typing import Any

import numpy as np

from qckit.model.errors import Refusal, refusal
from qckit.model.names import tidy
from qckit.model.spectrum import Floats
from qckit.readers import limits
from qckit.readers.source import Source

MOST_SPECTRA = 100_000
"""Spectra in one file."""
MOST_VALUES = 50_000_000
"""Numbers read from one file. Its blocks may overlap, so its size alone does not bound them."""


class Binary:
    def __init__(self, source: Source, kind: str, byte_order: str = "<") -> None:
        self.name, self.kind, self.byte_order = source.name, kind, byte_order
        self.data = source.read()
        self._values_read = 0

    def damaged(self, cause: str) -> Refusal:
        remedy = "Copy it again from the instrument"
        return refusal(self.name, f"the {self.kind} file is cut or damaged: {cause}", remedy, code="damaged-file")

    def unsupported(self, what: str) -> Refusal:
        remedy = "Export the spectra as JCAMP-DX or CSV"
        return refusal(
            self.name,
            f"this {self.kind} file has {what}, which qckit does not read",
            remedy,
            code="unsupported-format",
        )

    def require(self, start: int, size: int, what: str) -> None:
        if start < 0 or size < 0:
            raise self.damaged(f"{what} has a negative position or size")
        if start + size > len(self.data):
            raise self.damaged(f"{what} should end at byte {start + size:,}, but the file has {len(self.data):,}")

    def unpack(self, layout: str, start: int, what: str) -> tuple[Any, ...]:
        self.require(start, struct.calcsize(self.byte_order + layout), what)
        return struct.unpack_from(self.byte_order + layout, self.data, start)

    def text(self, start: int, size: int, what: str) -> str:
        self.require(start, size, what)
        return tidy(self.data[start : start + size].partition(b"\0")[0].decode("cp1252", errors="replace"))

    def numbers(self, kind: str, start: int, count: int, what: str) -> Floats:
        """`kind` is a numpy type without its byte order, such as "f4"."""
        if not 0 < count <= limits.SPECTRUM_POINTS:
            raise self.damaged(f"{what} is said to have {count:,} points")
        dtype = np.dtype(self.byte_order + kind)
        self.require(start, count * dtype.itemsize, what)
        self._values_read += count
        if self._values_read > MOST_VALUES:
            raise refusal(
                self.name, f"it has more than {MOST_VALUES:,} values", "Split it into several files", code="too-large"
            )
        with np.errstate(invalid="ignore"):
            return np.frombuffer(self.data, dtype, count, start).astype(np.float64)

    def stored_axis(self, start: int, count: int) -> Floats:
        x = self.numbers("f4", start, count, "an axis")
        if not np.isfinite(x).all():
            raise self.damaged("a position on its axis is not a number")
        return x

    def even_axis(self, first: float, last: float, count: int) -> Floats:
        if not (abs(first) < 1e30 and abs(last) < 1e30) or (first == last and count > 1):
            raise self.damaged(f"its axis runs from {first:g} to {last:g}")
        return np.linspace(first, last, count)

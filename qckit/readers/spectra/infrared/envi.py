"""ENVI hyperspectral cubes: a text header, and raw values in a file beside it. Spero's header lacks the first line.

ENVI
samples = 480
lines = 480
bands = 2
data type = 4
interleave = bsq
byte order = 0
wavelength = { 1636, 1640 }
"""

import math
import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qckit.model.errors import Refusal, refusal
from qckit.model.spectrum import Floats, Spectrum
from qckit.model.wording import listed, quoted
from qckit.readers import limits
from qckit.readers.source import Source
from qckit.readers.tables.text import decode

MOST_PIXELS = 25_000_000
"""Pixels of a cube."""
MOST_PIXELS_LISTED = 4_096
"""Pixels that `qckit read` prints one by one; of a larger cube it prints the mean."""

DATA_SUFFIXES = ("", ".dat", ".img", ".raw", ".bsq", ".bil", ".bip", ".bin")
_TYPES = {"1": "u1", "2": "i2", "3": "i4", "4": "f4", "5": "f8", "12": "u2", "13": "u4", "14": "i8", "15": "u8"}
_AXES = {"bsq": "bls", "bil": "lbs", "bip": "lsb"}
_X_UNITS = {"wavenumber": "1/cm", "cm-1": "1/cm", "micrometers": "µm", "um": "µm", "nanometers": "nm", "unknown": ""}


@dataclass(frozen=True, eq=False)
class Cube:
    x: Floats
    x_unit: str
    stored: NDArray[Any]
    """Lines by samples by bands, as a view of the file."""
    gain: Floats
    offset: Floats
    ignored: float | None

    def lines(self, which: slice) -> Floats:
        """The values of some lines. What the header says to ignore is NaN."""
        with np.errstate(invalid="ignore", over="ignore"):
            stored = self.stored[which]
            values = stored.astype(np.float64)
            if self.ignored is not None:
                values[stored == self.ignored] = np.nan
            values *= self.gain
            values += self.offset
        return values


def _text(header: Source) -> str:
    data = header.read(limits.KEYS_FILE_BYTES)
    try:
        return decode(data, header.name)[0]
    except Refusal:
        # Only descriptions, which are not used, are in the computer's own code page.
        return decode(data, header.name, "latin-1")[0]


class _Header:
    def __init__(self, source: Source) -> None:
        self.file = source.name
        self._entries: dict[str, str] = {}
        lines = iter(_text(source).split("\n"))
        for line in lines:
            key, equals, value = line.partition("=")
            if not equals or key.lstrip().startswith(";"):
                continue
            key, parts = " ".join(key.lower().split()), [value]
            while value.lstrip().startswith("{") and "}" not in parts[-1]:
                if (following := next(lines, None)) is None:
                    raise self.bad(f"the list {quoted(key)} has no end")
                parts.append(following)
            value = " ".join(parts).strip().strip("{}").strip()
            if self._entries.setdefault(key, value) != value:
                raise self.bad(f"it gives {quoted(key)} twice")

    def bad(self, cause: str) -> Refusal:
        return refusal(
            self.file, f"the ENVI header is cut or damaged: {cause}", "Export the cube again", code="damaged-file"
        )

    def text(self, key: str, default: str | None = None) -> str:
        if (value := self._entries.get(key, default)) is None:
            raise self.bad(f"it has no {quoted(key)}")
        return value.lower()

    def whole(self, key: str, default: str | None = None) -> int:
        if not re.fullmatch(r"[0-9]{1,12}", value := self.text(key, default)):
            raise self.bad(f"{quoted(key)} is {quoted(value)}")
        return int(value)

    def choice(self, key: str, choices: dict[str, str]) -> str:
        if (value := self.text(key)) not in choices:
            raise refusal(
                self.file,
                f"{quoted(key)} is {quoted(value)}",
                f"qckit reads {listed(choices, 12)}",
                code="unsupported-format",
            )
        return choices[value]

    def numbers(self, key: str, count: int, default: float | None = None) -> Floats:
        if default is not None and key not in self._entries:
            return np.full(count, default)
        try:
            values = np.array([float(cell) for cell in self.text(key).replace(",", " ").split()])
        except ValueError:
            raise self.bad(f"{quoted(key)} has something other than numbers") from None
        if len(values) != count:
            raise self.bad(f"{quoted(key)} has {len(values):,} numbers, not {count:,}")
        return values


def header_name(source: Source) -> str | None:
    """Of a file of raw values: the header beside it, if there is one."""
    whole = source.name.removesuffix(".gz")
    bases = [whole, *([whole[: -len(source.suffix)]] if source.suffix in DATA_SUFFIXES[1:] else [])]
    names = (base + suffix for base in bases for suffix in (".hdr", ".HDR"))
    return next(filter(source.files.exists, names), None)


def open_cube(source: Source) -> Cube:
    """`source` is the header or the values."""
    if source.suffix != ".hdr" and (name := header_name(source)):
        header, data = _Header(source.files.get(name)), source
    else:
        header, data = _Header(source), _values_beside(source)
    sizes = {key[0]: header.whole(key) for key in ("lines", "samples", "bands")}
    if not (0 < sizes["l"] * sizes["s"] <= MOST_PIXELS and sizes["b"]):
        cause = f"it has {sizes['l']:,} by {sizes['s']:,} pixels of {sizes['b']:,} bands"
        raise refusal(
            header.file,
            cause,
            f"A cube has from 1 to {MOST_PIXELS:,} pixels; check the header, or split it",
            code="too-large",
        )
    x = header.numbers("wavelength", sizes["b"])
    if not np.isfinite(x).all():
        raise header.bad("a wavelength is not a number")
    dtype = np.dtype(_byte_order(header) + header.choice("data type", _TYPES))
    axes = header.choice("interleave", _AXES)
    stored = _map(data, dtype, header.whole("header offset", "0"), tuple(sizes[axis] for axis in axes))
    scale = header.numbers("reflectance scale factor", 1, 1.0)[0] or np.nan
    gain = header.numbers("data gain values", len(x), 1.0) / scale
    gain[header.numbers("bbl", len(x), 1.0) == 0] = np.nan
    ignored = float(header.numbers("data ignore value", 1, np.nan)[0])
    unit = header.text("wavelength units", "")
    return Cube(
        x,
        _X_UNITS.get(unit, unit),
        stored.transpose([axes.index(axis) for axis in "lsb"]),
        gain,
        header.numbers("data offset values", len(x), 0.0),
        None if math.isnan(ignored) else ignored,
    )


def _byte_order(header: _Header) -> str:
    """Some microscopes leave it out. A wrong guess would give numbers too, so the user has to say."""
    if not header.text("byte order", ""):
        remedy = 'Add the line "byte order = 0" if a PC wrote the cube, or "byte order = 1" if it is big-endian'
        raise refusal(header.file, "the ENVI header does not give the byte order", remedy, code="damaged-file")
    return header.choice("byte order", {"0": "<", "1": ">"})


def _values_beside(header: Source) -> Source:
    stem = PurePosixPath(header.name.removesuffix(".gz")).stem
    found = []
    for suffix in DATA_SUFFIXES:
        spellings = (header.beside(stem + ending) for ending in (suffix, suffix.upper(), suffix + ".gz"))
        found += list(filter(header.files.exists, spellings))[:1]
    if not found:
        cause = "the cube's values are not beside this header"
        raise refusal(
            header.name, cause, f"Put them there as {quoted(stem)} or {quoted(stem + '.dat')}", code="no-such-file"
        )
    if len(found) > 1:
        cause = f"the cube's values may be in {listed(map(quoted, found))}"
        raise refusal(header.name, cause, "Name the file of values instead of the header", code="ambiguous-file")
    return header.files.get(found[0])


def _map(data: Source, dtype: np.dtype[Any], offset: int, shape: tuple[int, ...]) -> NDArray[Any]:
    # A gzipped file cannot be mapped.
    unpacked = data.read() if data.name.endswith(".gz") else None
    size, expected = data.size if unpacked is None else len(unpacked), offset + math.prod(shape) * dtype.itemsize
    if size != expected:
        cause = f"the cube has {size:,} bytes, but its header describes {expected:,}"
        raise refusal(data.name, cause, "Copy both files again from the instrument", code="damaged-file")
    if unpacked is not None:
        return np.frombuffer(unpacked, dtype, offset=offset).reshape(shape)
    return np.asarray(np.memmap(data.path, dtype, "r", offset, shape))


def read_envi(source: Source) -> list[Spectrum]:
    """Each pixel, line by line; of a large cube, the plain mean."""
    cube = open_cube(source)
    lines, samples, _ = cube.stored.shape
    if lines * samples <= MOST_PIXELS_LISTED and cube.stored.size <= limits.SPECTRUM_POINTS:
        values = cube.lines(slice(None))
        return [
            Spectrum(f"line {line + 1} sample {sample + 1}", cube.x, values[line, sample], cube.x_unit)
            for line, sample in np.ndindex(lines, samples)
        ]
    total, count = np.zeros(len(cube.x)), np.zeros(len(cube.x))
    for line in range(lines):
        values = cube.lines(slice(line, line + 1))[0]
        total += values.sum(axis=0, where=np.isfinite(values))
        count += np.isfinite(values).sum(axis=0)
    mean = total / np.where(count, count, np.nan)
    return [Spectrum(f"mean of {lines} by {samples} pixels", cube.x, mean, cube.x_unit)]

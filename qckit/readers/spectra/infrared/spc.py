"""Galactic SPC, in the new format of either byte order and in the old one. Each subfile is a spectrum."""

from dataclasses import dataclass

import numpy as np

from qckit.model.spectrum import Floats, Spectrum
from qckit.readers.source import Source
from qckit.readers.spectra.infrared.binary import MOST_SPECTRA, Binary

BIG_ENDIAN, OLD = 0x4C, 0x4D
_SHORT_VALUES, _MANY, _RANDOM_Z, _ORDERED_Z, _OWN_AXES, _STORED_AXIS = 1, 4, 8, 16, 64, 128
_FLOATS = -128
_X_UNITS = {
    0: "",
    1: "1/cm",
    2: "µm",
    3: "nm",
    4: "s",
    5: "min",
    6: "Hz",
    9: "m/z",
    10: "ppm",
    11: "d",
    13: "1/cm",
    19: "°F",
    20: "°C",
    21: "K",
    22: "points",
    23: "ms",
    30: "h",
}
_Y_UNITS = {
    0: "",
    1: "interferogram",
    2: "absorbance",
    3: "Kubelka-Munk",
    4: "counts",
    10: "log(1/R)",
    128: "transmittance",
    129: "reflectance",
    130: "single beam",
    131: "emission",
}


@dataclass(frozen=True)
class _Header:
    flags: int
    exponent: int
    points: int
    first: float
    last: float
    subfiles: int
    units: tuple[int, int, int]
    size: int
    log: int = 0
    z_step: float = 0
    old: bool = False


def read_spc(source: Source) -> list[Spectrum]:
    """In a file of several, `details` has each spectrum's place on the third axis as `z` and `z unit`."""
    version = source.head(2)[1]
    file = Binary(source, "SPC", ">" if version == BIG_ENDIAN else "<")
    header = _old_header(file) if version == OLD else _new_header(file)
    at, x = header.size, None
    if header.flags & _STORED_AXIS and not header.flags & _OWN_AXES:
        x = file.stored_axis(at, header.points)
        at += 4 * header.points
    x_unit, z_unit = (_X_UNITS.get(header.units[n], f"unit {header.units[n]}") for n in (0, 2))
    y_unit = _Y_UNITS.get(header.units[1], "intensity")
    spectra, z_first, z_step = [], 0.0, 0.0
    for n in range(header.subfiles):
        exponent, z, z_next, own_points = file.unpack("xb2xff4xi12x", at, "a subfile's header")
        at, points = at + 32, header.points
        if header.flags & _OWN_AXES:
            points = own_points
            x = file.stored_axis(at, points)
            at += 4 * points
        y, at = _values(file, header, at, points, exponent if header.flags & _MANY else header.exponent)
        x = file.even_axis(header.first, header.last, points) if x is None else x
        if n == 0:
            z_first, z_step = z, header.z_step or z_next - z
        z = z if header.flags & (_RANDOM_Z | _ORDERED_Z) else z_first + n * z_step
        if header.subfiles == 1:
            spectra.append(Spectrum(source.stem, x, y, x_unit, y_unit))
        else:
            spectra.append(
                Spectrum(f"{source.stem} {n + 1}", x, y, x_unit, y_unit, {"z": f"{z:.7g}", "z unit": z_unit})
            )
    if header.log:
        file.require(header.log, file.unpack("i", header.log, "the log")[0], "the log")
    return spectra


def _new_header(file: Binary) -> _Header:
    flags, exponent, points, first, last, subfiles, x, y, z = file.unpack("BxxbiddiBBB", 0, "the header")
    (log,), (z_step,) = file.unpack("i", 248, "the header"), file.unpack("f", 312, "the header")
    if not 0 < subfiles <= MOST_SPECTRA and flags & _MANY:
        raise file.damaged(f"it is said to have {subfiles:,} spectra")
    if flags & _OWN_AXES and points:
        # In such a file the count of points is the position of a directory, which ends the data.
        file.require(points, 12 * subfiles, "the directory")
    return _Header(flags, exponent, points, first, last, subfiles if flags & _MANY else 1, (x, y, z), 512, log, z_step)


def _old_header(file: Binary) -> _Header:
    flags, exponent, points, first, last, x, y, year = file.unpack("BxhfffBBH", 0, "the header")
    if not (points >= 1 and points.is_integer() and -128 <= exponent < 128):
        raise file.damaged(f"it is said to have {points:g} points, scaled by 2 to the power {exponent}")
    if flags & (_OWN_AXES | _STORED_AXIS):
        raise file.unsupported("an uneven axis in the old format")
    # The old format states no count of subfiles, so only a cut within one can be seen.
    subfiles, rest = divmod(len(file.data) - 224, 32 + int(points) * (2 if flags & _SHORT_VALUES else 4))
    if flags & _MANY and (rest or not 0 < subfiles <= MOST_SPECTRA):
        raise file.damaged("it does not end with a whole spectrum")
    count = subfiles if flags & _MANY else 1
    return _Header(flags, exponent, int(points), first, last, count, (x, y, year >> 12), 224, old=True)


def _values(file: Binary, header: _Header, at: int, points: int, exponent: int) -> tuple[Floats, int]:
    """The values, and the position after them."""
    if _FLOATS in (exponent, header.exponent):
        return file.numbers("f4", at, points, "a spectrum"), at + 4 * points
    if header.flags & _SHORT_VALUES:
        return np.ldexp(file.numbers("i2", at, points, "a spectrum"), exponent - 16), at + 2 * points
    if header.old:
        # The more significant of the two 16-bit words comes first.
        words = file.numbers("i2", at, 2 * points, "a spectrum")
        whole = words[0::2] * 65536 + words[1::2] % 65536
    else:
        whole = file.numbers("i4", at, points, "a spectrum")
    return np.ldexp(whole, exponent - 32), at + 4 * points

"""One <spectrum> element to a Scan. Terms are known by their accession in the PSI-MS vocabulary, not by name."""

import binascii
import math
import re
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TypeVar
from xml.etree.ElementTree import Element

import numpy as np

from qckit.model.errors import Unreadable
from qckit.model.spectrum import Floats
from qckit.readers import limits
from qckit.readers.spectra.xml_stream import COPY_AGAIN

Meaning = TypeVar("Meaning")
Terms = dict[str, dict[str, str]]
"""Accession to the attributes of its cvParam."""

_MS_LEVEL, _MS1_SPECTRUM, _START_TIME = "MS:1000511", "MS:1000579", "MS:1000016"
_SELECTED_MZ, _OLD_SELECTED_MZ, _TARGET_MZ, _CHARGE = "MS:1000744", "MS:1000040", "MS:1000827", "MS:1000041"
_PRESET, _COLLISION_ENERGY, _LOWEST_MZ, _HIGHEST_MZ = "MS:1000616", "MS:1000045", "MS:1000501", "MS:1000500"
_FUNCTION = re.compile(r"\bfunction=([0-9]{1,6})\b")
_LIGHT_SPECTRA = {"MS:1000804", "MS:1000805", "MS:1000806", "MS:1000620"}
_POLARITIES = {"MS:1000130": 1, "MS:1000129": -1}
_CENTROIDED = {"MS:1000127": True, "MS:1000128": False}
_ARRAYS = {"MS:1000514": "m/z", "MS:1000515": "intensity"}
_NUMBER_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_ZLIB = {"MS:1000574": True, "MS:1000576": False}
_NUMPRESS = {"MS:1002312", "MS:1002313", "MS:1002314", "MS:1002746", "MS:1002747", "MS:1002748"}
_UNITS_PER_MINUTE = {
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 1),
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second"), 60),
    **dict.fromkeys(("UO:0000028", "millisecond"), 60_000),
}


@dataclass(frozen=True, eq=False, slots=True)
class Scan:
    """None is what the file does not say: a MALDI spectrum, for one, has no time."""

    id: str
    ms_level: int
    time_min: float | None
    polarity: int | None
    """+1 or -1."""
    centroided: bool | None
    mz: Floats
    """In rising order."""
    intensity: Floats
    precursor_mz: float | None = None
    precursor_charge: int | None = None
    """Without its sign."""
    function: int | None = None
    """Which of the scans that take turns it is. In Waters' MSe, 1 is the survey and 2 holds fragments."""
    collision_energy: float | None = None
    """Of an MS1 scan, in the file's own unit."""
    mz_range: tuple[float, float] | None = None
    """What an MS1 scan with a function was set to cover."""


class ScanDecoder:
    def __init__(self, groups: Collection[Element]) -> None:
        self._groups: dict[str, Terms] = {}
        self._groups = {group.get("id", ""): self.terms(group) for group in groups}

    def terms(self, element: Element | None) -> Terms:
        if element is None:
            return {}
        found = {term.get("accession", ""): term.attrib for term in element.findall("cvParam")}
        for reference in element.findall("referenceableParamGroupRef"):
            if (name := reference.get("ref", "")) not in self._groups:
                raise Unreadable(
                    f'it refers to the parameter group "{name}", which the file lacks', COPY_AGAIN, code="damaged-file"
                )
            found = self._groups[name] | found
        return found

    def scan(self, spectrum: Element, ms_levels: Collection[int] | None) -> Scan | None:
        """None for a level that is not wanted, and for a UV detector's spectrum."""
        terms = self.terms(spectrum)
        if _MS_LEVEL in terms:
            level = whole_number(terms[_MS_LEVEL].get("value"), "MS level")
        elif _MS1_SPECTRUM in terms:
            level = 1
        else:
            level = 0
        if not level and _LIGHT_SPECTRA & terms.keys():
            return None
        if not level:
            raise Unreadable("it has no MS level", COPY_AGAIN, code="damaged-file")
        if ms_levels is not None and level not in ms_levels:
            return None
        scan = self.terms(_first(spectrum, "scan"))
        terms = scan | terms
        id = spectrum.get("id", "")
        function = _function(id, terms)
        return Scan(
            id,
            level,
            _minutes(terms.get(_START_TIME)),
            _one_of(terms, _POLARITIES),
            _one_of(terms, _CENTROIDED),
            *self._peaks(spectrum),
            *self._precursor(spectrum),
            function,
            self._collision_energy(spectrum, terms) if level == 1 else None,
            self._mz_range(spectrum) if level == 1 and function else None,
        )

    def _collision_energy(self, spectrum: Element, terms: Terms) -> float | None:
        term = terms.get(_COLLISION_ENERGY) or self.terms(_first(spectrum, "activation")).get(_COLLISION_ENERGY)
        return abs(_number(term, "collision energy")) if term and term.get("value") else None

    def _mz_range(self, spectrum: Element) -> tuple[float, float] | None:
        window = self.terms(_first(spectrum, "scanWindow"))
        if not all(window.get(end, {}).get("value") for end in (_LOWEST_MZ, _HIGHEST_MZ)):
            return None
        return _number(window[_LOWEST_MZ], "lowest m/z"), _number(window[_HIGHEST_MZ], "highest m/z")

    def _precursor(self, spectrum: Element) -> tuple[float | None, int | None]:
        if (precursor := _first(spectrum, "precursor")) is None:
            return None, None
        ion = self.terms(_first(precursor, "selectedIon"))
        mz = ion.get(_SELECTED_MZ) or ion.get(_OLD_SELECTED_MZ)
        mz = mz or self.terms(_first(precursor, "isolationWindow")).get(_TARGET_MZ)
        charge = whole_number(ion[_CHARGE].get("value", "").lstrip("+-"), "charge") if _CHARGE in ion else None
        return _number(mz, "precursor m/z") if mz else None, charge or None

    def _peaks(self, spectrum: Element) -> tuple[Floats, Floats]:
        length = spectrum.get("defaultArrayLength") or "0"
        arrays: dict[str, Floats] = {}
        for array in spectrum.iter("binaryDataArray"):
            terms = self.terms(array)
            if name := _one_of(terms, _ARRAYS):
                if name in arrays:
                    raise Unreadable(f"it has two {name} arrays", COPY_AGAIN, code="damaged-file")
                points = whole_number(array.get("arrayLength", length), "array length")
                arrays[name] = _decode(array.findtext("binary", ""), terms, points, name)
        if not arrays and whole_number(length, "array length") == 0:
            return np.empty(0), np.empty(0)
        if len(arrays) < 2 or len(arrays["m/z"]) != len(arrays["intensity"]):
            raise Unreadable("it lacks an m/z and an intensity array of one length", COPY_AGAIN, code="damaged-file")
        mz, intensity = arrays["m/z"], arrays["intensity"]
        if (mz[1:] < mz[:-1]).any():
            order = np.argsort(mz, kind="stable")
            return mz[order], intensity[order]
        return mz, intensity


def _function(id: str, terms: Terms) -> int | None:
    """Thermo numbers its scan events in the same term, but they are no functions."""
    if found := _FUNCTION.search(id):
        return int(found[1])
    preset = terms.get(_PRESET, {}).get("value", "")
    return int(preset) if preset.isdecimal() and len(preset) < 7 and "controllerType=" not in id else None


def _first(element: Element, tag: str) -> Element | None:
    return next(element.iter(tag), None)


def whole_number(text: str | None, what: str) -> int:
    digits = (text or "").strip()
    if not (digits.isdecimal() and len(digits) < 19):
        raise Unreadable(f'its {what} is "{digits[:40]}", not a whole number', COPY_AGAIN, code="not-a-number")
    return int(digits)


def _number(term: Mapping[str, str], what: str) -> float:
    text = term.get("value", "")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise Unreadable(f'its {what} is "{text[:40]}", not a number', COPY_AGAIN, code="not-a-number")
    return value


def _one_of(terms: Terms, meanings: Mapping[str, Meaning]) -> Meaning | None:
    found = [accession for accession in meanings if accession in terms]
    if len(found) > 1:
        names = " and ".join(f'"{terms[accession].get("name", accession)}"' for accession in found)
        raise Unreadable(f"it is marked as both {names}", COPY_AGAIN, code="damaged-file")
    return meanings[found[0]] if found else None


def _minutes(term: Mapping[str, str] | None) -> float | None:
    if term is None:
        return None
    stated = [term[key] for key in ("unitAccession", "unitName") if term.get(key)]
    units = {_UNITS_PER_MINUTE[unit] for unit in stated if unit in _UNITS_PER_MINUTE}
    if len(units) != 1:
        cause = f"the unit of its time ({', '.join(stated) or 'none'}) is not plainly minutes or seconds"
        raise Unreadable(cause, COPY_AGAIN, code="time-unit")
    return _number(term, "time") / units.pop()


def _decode(text: str, terms: Terms, points: int, name: str) -> Floats:
    """Simple writers leave the length at zero, or omit "no compression"; only the length can vouch for the latter."""
    number_type, packed = _one_of(terms, _NUMBER_TYPES), _one_of(terms, _ZLIB)
    if packed is None and points and len(terms) == 2:
        packed = False
    if number_type is None or packed is None or not _NUMPRESS.isdisjoint(terms):
        stated = ", ".join(term.get("name", accession) for accession, term in terms.items())
        remedy = "Convert it again with 32 or 64 bits and zlib or no compression, without Numpress"
        raise Unreadable(
            f"its {name} array is stored in a way that qckit does not read ({stated})",
            remedy,
            code="unsupported-format",
        )
    return unpack_array(text, number_type, packed, points or None, name)


def unpack_array(text: str, number_type: str, packed: bool, points: int | None, name: str) -> Floats:
    """Base64 text, perhaps packed with zlib, of a numpy type such as `<f4`. It must hold `points`, if given."""
    most, bytes_each = limits.SPECTRUM_POINTS if points is None else points, int(number_type[-1])
    if most > limits.SPECTRUM_POINTS:
        raise Unreadable(
            f"it has more than {limits.SPECTRUM_POINTS:,} points",
            "Convert it again with peak picking",
            code="too-large",
        )
    size = most * bytes_each
    try:
        data = _from_base64(text)
        if packed and data:
            unpacker = zlib.decompressobj()
            data = unpacker.decompress(data, size + 1)
            if len(data) <= size and (not unpacker.eof or unpacker.unused_data):
                raise ValueError("the packed data do not end where they should")
    except (ValueError, zlib.error) as error:
        raise Unreadable(f"its {name} array is damaged ({error})", COPY_AGAIN, code="damaged-file") from error
    if points is None and (len(data) > size or len(data) % bytes_each):
        raise Unreadable(f"its {name} array is cut, or has more than {most:,} points", COPY_AGAIN, code="damaged-file")
    if points is not None and len(data) != size:
        raise Unreadable(
            f"its {name} array does not have the {points:,} points that it declares", COPY_AGAIN, code="damaged-file"
        )
    values = np.frombuffer(data, number_type)
    if not np.isfinite(values).all():
        raise Unreadable(f"its {name} array has values that are not numbers", COPY_AGAIN, code="damaged-file")
    return values.astype(np.float64)


def _from_base64(text: str) -> bytes:
    try:
        return binascii.a2b_base64(text, strict_mode=True)
    except binascii.Error:
        return binascii.a2b_base64("".join(text.split()), strict_mode=True)

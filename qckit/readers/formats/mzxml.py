"""mzXML 2 and 3, as a list of spectra.

<mzXML><msRun scanCount="1"><scan num="1" msLevel="1" peaksCount="1">
<peaks precision="32" byteOrder="network" pairOrder="m/z-int">RFKgmkS+AAA=</peaks></scan></msRun></mzXML>
"""

import re
from xml.etree.ElementTree import Element

from qckit.model.errors import Refusal, Unreadable
from qckit.model.spectrum import Floats, Spectrum
from qckit.readers.formats import Format
from qckit.readers.formats.mzml import MOST_POINTS_HELD
from qckit.readers.limits import MEGABYTE
from qckit.readers.source import Source
from qckit.readers.spectra.mzml.scan import unpack_array, whole_number
from qckit.readers.spectra.number_pairs import limit_spectra
from qckit.readers.spectra.xml_stream import COPY_AGAIN, GrowingTree

_TRUE = ("1", "true")


def _recognises(source: Source, head: bytes) -> bool:
    return source.suffix == ".mzxml" or bool(re.match(rb"\W{0,9}<", head) and re.search(rb"<mzXML\b", head))


def _read(source: Source) -> list[Spectrum]:
    tree, place, points, picked = GrowingTree(), "", 0, False
    spectra: list[Spectrum] = []
    try:
        with source.open() as stream:
            for _ in tree.grow(iter(lambda: stream.read(MEGABYTE), b"")):
                for part in [part for run in tree.top.iter("msRun") for part in tree.take(run)]:
                    picked |= part.tag == "dataProcessing" and part.get("centroided") in _TRUE
                    for scan in part.iter("scan"):
                        place = f"scan {scan.get('num', '')[:20]}"
                        count = whole_number(scan.get("peaksCount"), "count of peaks")
                        if (points := points + count) > MOST_POINTS_HELD:
                            cause = f"the file has more than {MOST_POINTS_HELD:,} points, too many to read at once"
                            raise Unreadable(cause, "Convert only the spectra that are needed", code="too-large")
                        spectra.append(_spectrum(scan, count, picked))
                    place = ""
                limit_spectra(len(spectra), source.name)
        _check_count(tree.top, len(spectra))
    except Unreadable as error:
        raise Refusal(error.at(source.name, place)) from error
    return spectra


def _check_count(top: Element, found: int) -> None:
    if not found:
        raise Unreadable("it has no mzXML scans", "Convert it again, with its spectra", code="no-rows")
    for stated in filter(None, (run.get("scanCount") for run in top.iter("msRun"))):
        if (declared := whole_number(stated, "count of scans")) != found:
            raise Unreadable(f"it declares {declared:,} scans and has {found:,}", COPY_AGAIN, code="damaged-file")


def _spectrum(scan: Element, count: int, picked: bool) -> Spectrum:
    details = {"ms_level": str(whole_number(scan.get("msLevel"), "MS level"))}
    if picked or "centroided" in scan.attrib:
        details["centroided"] = str(scan.get("centroided", "1") in _TRUE).lower()
    if polarity := {"+": "1", "-": "-1"}.get(scan.get("polarity", "")):
        details["polarity"] = polarity
    pairs = _pairs(scan.findall("peaks"), count)
    return Spectrum(f"scan={scan.get('num', '')}", pairs[0::2].copy(), pairs[1::2].copy(), "m/z", "", details)


def _pairs(elements: list[Element], count: int) -> Floats:
    if len(elements) != 1:
        raise Unreadable(f"it has {len(elements)} lists of peaks, not one", COPY_AGAIN, code="damaged-file")
    peaks = elements[0]
    layout = (peaks.get("contentType") or peaks.get("pairOrder", "m/z-int"), peaks.get("byteOrder", "network"))
    number_type = {"32": ">f4", "64": ">f8"}.get(peaks.get("precision", "32"))
    packing = peaks.get("compressionType", "none")
    if layout != ("m/z-int", "network") or number_type is None or packing not in ("none", "zlib"):
        raise Unreadable(
            "its peaks are stored in a way that qckit does not read", "Convert it to mzML", code="unsupported-format"
        )
    text = (peaks.text or "").strip()
    # Some writers put one pair of zeros in a scan without peaks.
    text = "" if not count and not text.strip("A=") else text
    return unpack_array(text, number_type, packing == "zlib", 2 * count, "peak")


FORMAT = Format("mzXML", _recognises, _read)

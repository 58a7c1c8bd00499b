"""mzML as a list of spectra, all in memory. An LC-MS run is streamed with `spectra/mzml.read_scans` instead."""

import re

from qckit.model.errors import refusal
from qckit.model.spectrum import Spectrum
from qckit.readers.formats import Format
from qckit.readers.source import Source
from qckit.readers.spectra.mzml import read_scans

MOST_POINTS_HELD = 50_000_000
"""Points of all spectra of an mzML file that is read whole."""


def _recognises(source: Source, head: bytes) -> bool:
    return source.suffix == ".mzml" or bool(re.match(rb"\W{0,9}<", head) and re.search(rb"<(indexed)?mzML\b", head))


def _read(source: Source) -> list[Spectrum]:
    spectra, points = [], 0
    for scan in read_scans(source):
        # An empty spectrum takes room too.
        points += max(len(scan.mz), 100)
        if points > MOST_POINTS_HELD:
            cause = f"it has more than {MOST_POINTS_HELD:,} points, too many to read at once"
            raise refusal(source.name, cause, "Convert only the spectra that are needed", code="too-large")
        facts = {name: getattr(scan, name) for name in ("ms_level", "time_min", "polarity", "centroided")}
        details = {name: str(value).lower() for name, value in facts.items() if value is not None}
        spectra.append(Spectrum(scan.id, scan.mz, scan.intensity, "m/z", "", details))
    return spectra


FORMAT = Format("mzML", _recognises, _read)

"""The walk through an mzML file, with the checks that nothing is missing from it."""

import hashlib
import re
from collections.abc import Collection, Iterator
from typing import IO
from xml.etree.ElementTree import Element

from qckit.model.errors import Refusal, Unreadable
from qckit.readers.source import Source
from qckit.readers.spectra.mzml.scan import Scan, ScanDecoder, whole_number
from qckit.readers.spectra.xml_stream import COPY_AGAIN, GrowingTree

_CHUNK_BYTES = 2**16
_CHECKSUM_TAG = b"<fileChecksum>"
_TOTAL_ION_CHROMATOGRAM = "MS:1000235"


def read_scans(source: Source, ms_levels: Collection[int] | None = None) -> Iterator[Scan]:
    """The mass spectra, in the file's order. Read to the end: only there can a cut or a wrong checksum be refused."""
    walk = _Walk(ms_levels)
    try:
        with source.open() as stream:
            yield from walk.scans(stream)
    except Unreadable as error:
        raise Refusal(error.at(source.name, walk.place)) from error


class _Walk:
    def __init__(self, ms_levels: Collection[int] | None) -> None:
        self.place = ""
        self._ms_levels, self._tree = ms_levels, GrowingTree()
        self._digest = hashlib.sha1(usedforsecurity=False)
        self._decoder: ScanDecoder | None = None
        self._spectra = self._indexed = 0
        self._last_index: int | None = None
        self._gap: tuple[str, str] | None = None
        self._total_ion_points: str | None = None

    def scans(self, stream: IO[bytes]) -> Iterator[Scan]:
        for _ in self._tree.grow(self._hashed(stream)):
            if not len(self._tree.top):
                continue
            root = self._tree.top[0]
            if root.tag not in ("mzML", "indexedmzML"):
                raise Unreadable(
                    f"this is not mzML: it begins with <{root.tag[:40]}>",
                    "Convert it to mzML",
                    code="wrong-kind-of-file",
                )
            for spectra in root.iter("spectrumList"):
                yield from self._take_spectra(root, spectra)
            self._take_the_rest(root)
        self._check_whole(root)

    def _hashed(self, stream: IO[bytes]) -> Iterator[bytes]:
        """An indexed file's SHA-1 covers everything up to the end of the tag that holds it."""
        tail, hashing = b"", True
        while chunk := stream.read(_CHUNK_BYTES):
            if hashing:
                at = (tail + chunk).find(_CHECKSUM_TAG)
                hashing = at < 0
                self._digest.update(chunk if hashing else chunk[: at + len(_CHECKSUM_TAG) - len(tail)])
                tail = chunk[-len(_CHECKSUM_TAG) :]
            yield chunk

    def _take_spectra(self, root: Element, spectra: Element) -> Iterator[Scan]:
        if self._decoder is None:
            self._decoder = ScanDecoder(list(root.iter("referenceableParamGroup")))
        for spectrum in self._tree.take(spectra):
            self._spectra += 1
            self.place = f'spectrum "{spectrum.get("id", str(self._spectra))[:80]}"'
            if "index" in spectrum.attrib:
                index = whole_number(spectrum.get("index"), "index")
                if self._last_index is not None and index != self._last_index + 1 and not self._gap:
                    cause = f"its index is {index} after {self._last_index}, so spectra are missing or repeated"
                    self._gap = self.place, cause
                self._last_index = index
            scan = self._decoder.scan(spectrum, self._ms_levels)
            self.place = ""
            if scan:
                yield scan

    def _take_the_rest(self, root: Element) -> None:
        for chromatograms in root.iter("chromatogramList"):
            for chromatogram in self._tree.take(chromatograms):
                if self._decoder and _TOTAL_ION_CHROMATOGRAM in self._decoder.terms(chromatogram):
                    self._total_ion_points = chromatogram.get("defaultArrayLength")
        for index in root.iter("index"):
            offsets = self._tree.take(index)
            self._indexed += len(offsets) if index.get("name") == "spectrum" else 0

    def _check_whole(self, root: Element) -> None:
        lists = list(root.iter("spectrumList"))
        if not self._spectra:
            raise Unreadable("it has no spectra", "Convert it again, with its spectra", code="no-rows")
        declared = sum(whole_number(spectra.get("count") or "0", "count of spectra") for spectra in lists)
        # Some writers declare one too many; then the total ion chromatogram must vouch for the number found.
        if declared == self._spectra + 1 and self._total_ion_points == str(self._spectra):
            declared = self._spectra
        # Indices may be numbered in any way where the count vouches that all spectra are there.
        if self._gap and declared != self._spectra:
            self.place, cause = self._gap
            raise Unreadable(cause, COPY_AGAIN, code="damaged-file")
        # A count that is too low is a writer's placeholder: nothing can have been lost.
        for expected in (max(declared, self._spectra), self._indexed or self._spectra):
            if expected != self._spectra:
                raise Unreadable(
                    f"it declares {expected:,} spectra and has {self._spectra:,}", COPY_AGAIN, code="damaged-file"
                )
        # Writers that compute no checksum put 0 there.
        stated = root.findtext("fileChecksum", "").strip().lower()
        if re.fullmatch("(?!0{40})[0-9a-f]{40}", stated) and stated != self._digest.hexdigest():
            raise Unreadable(
                "its content does not match its own checksum, so it was changed or damaged",
                COPY_AGAIN,
                code="damaged-file",
            )

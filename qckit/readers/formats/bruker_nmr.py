"""A processed 1D NMR spectrum in a Bruker folder: `pdata/1/1r` with its `procs`, and `acqus` where it is there."""

import posixpath
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from qckit.model.errors import Refusal, refusal
from qckit.model.spectrum import Spectrum
from qckit.readers import limits
from qckit.readers.formats import Format
from qckit.readers.source import Files, Source
from qckit.readers.spectra.jcamp import nmr
from qckit.readers.spectra.jcamp.records import EXPORT_AGAIN, Block, Damage, read_blocks

_BYTE_ORDERS, _NUMBER_TYPES = {0: "<", 1: ">"}, {0: "i4", 2: "f8"}


def _file_in_folder(files: Files, folder: str) -> str | None:
    if _is_maldi(files, f"{folder}/acqu") or _is_maldi(files, f"{folder}/acqus"):
        return None
    if files.exists(f"{folder}/1r"):
        return f"{folder}/1r"
    processed = [own for number in range(1, 10) if files.exists(own := f"{folder}/pdata/{number}/1r")]
    if len(processed) > 1:
        remedy = f"Name the one to read, like {posixpath.dirname(processed[0])}"
        raise refusal(folder, f"it has {len(processed)} processed spectra", remedy, code="ambiguous-file")
    if not processed and files.exists(f"{folder}/acqus"):
        raise refusal(
            folder,
            "it has no processed 1D spectrum (pdata/1/1r); an FID is not one",
            nmr.TRANSFORM_IT,
            code="wrong-kind-of-file",
        )
    return processed[0] if processed else None


def _is_maldi(files: Files, parameters: str) -> bool:
    """Bruker's mass spectrometers write folders of the same shape, with a mass calibration."""
    return files.exists(parameters) and b"##$ML1=" in files.get(parameters).head(limits.MEGABYTE)


def _recognises(source: Source, head: bytes) -> bool:
    return posixpath.basename(source.name) == "1r"


@contextmanager
def _parameters(source: Source) -> Iterator[Block]:
    try:
        yield read_blocks(source)[0]
    except Damage as error:
        raise Refusal(error.at(source.name, error.place)) from error


def _read(source: Source) -> list[Spectrum]:
    with _parameters(source.files.get(source.beside("procs"))) as procs:
        points = procs.need("$SI").count()
        if not 1 < points <= limits.SPECTRUM_POINTS:
            raise Damage(f"##$SI is {points:.9g}; a spectrum has from 2 to {limits.SPECTRUM_POINTS:,} points")
        if procs.text("$FTMOD") == "0":
            raise Damage("the data have not been Fourier transformed", remedy=nmr.TRANSFORM_IT)
        number_type = np.dtype(_choice(procs, "$BYTORDP", _BYTE_ORDERS) + _choice(procs, "$DTYPP", _NUMBER_TYPES))
        first_ppm, width_ppm = procs.need("$OFFSET").number(), procs.positive("$SWP") / procs.positive("$SF")
        if not 1e-6 < width_ppm < 1e6 or abs(first_ppm) > 1e6:
            raise Damage("##$OFFSET, ##$SW_p and ##$SF give an axis that cannot be")
        scale = nmr.intensity_scale(procs)
    data = source.read(8 * limits.SPECTRUM_POINTS)
    if len(data) != points * number_type.itemsize:
        cause = f"its {len(data):,} bytes are not the {points:,} points that procs declares"
        raise refusal(source.name, cause, EXPORT_AGAIN, code="damaged-file")
    with np.errstate(all="ignore"):
        y = np.frombuffer(data, number_type) * scale
    if not np.isfinite(y).all():
        raise refusal(source.name, "it has values that are not numbers", EXPORT_AGAIN, code="damaged-file")
    details = {"data_type": "nmr spectrum"}
    if source.files.exists(name := source.beside("../../acqus")):
        with _parameters(source.files.get(name)) as acqus:
            details |= nmr.acquisition_details(acqus)
    x = first_ppm - width_ppm * np.arange(points) / points
    experiment = source.name.removesuffix("/1r").removesuffix("/pdata/1")
    return [Spectrum("/".join(experiment.split("/")[-2:]), x, y, "ppm", "arbitrary units", details)]


def _choice(procs: Block, label: str, meanings: dict[int, str]) -> str:
    record = procs.need(label)
    if record.count() not in meanings:
        raise Damage(f"##{label} is {record.value[:40]}, which qckit does not know", record.line)
    return meanings[record.count()]


FORMAT = Format("Bruker NMR", _recognises, _read, _file_in_folder)

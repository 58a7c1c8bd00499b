"""Infrared spectra from any file, as absorbance against rising wavenumbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from qckit.intake.samples import other_lots_in
from qckit.model.errors import refusal, refuse_if_any
from qckit.model.keys import Keys
from qckit.model.progress import progress
from qckit.model.spectrum import Floats, Spectrum
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.infrared.images import PixelSummary, summarise
from qckit.procedures.shared.inputs import read_each, spectra_in
from qckit.readers.formats import envi, recognise
from qckit.readers.source import Source
from qckit.readers.spectra.infrared.envi import open_cube
from qckit.readers.spectra.spectra_table import Layout
from qckit.science.infrared.cube import average_good_pixels

LEAST_POINTS = 5
MOST_OUTLYING_PERCENT = 25
"""Of a cube's pixels. With more, its good pixels cannot be told from the others."""

ABSORBANCE = "absorbance"
_PER_CM = {"µm": 1e4, "nm": 1e7}
_RAW = ("single beam", "interferogram", "derivative")


class SpectraKeys(Keys):
    spectra: Layout | None = None
    """Whether a table has its spectra in "rows" or in "columns". Set it if that is unclear."""
    intensity: Literal["absorbance", "transmittance", "percent-transmittance"] | None = None
    """What the values are, for files that do not say it, such as tables and images. By default, absorbance."""
    pixel_threshold: float = Field(default=6, ge=3)
    """A pixel of an image is left out if its level or shape is this many robust standard deviations from the others."""


@dataclass(frozen=True, eq=False)
class Absorbance:
    file: str
    name: str
    x: Floats
    y: Floats
    quantity: str
    """ABSORBANCE, or what the file holds instead, such as a Raman intensity."""
    details: dict[str, str]
    doubt: str | None = None
    """Why no figure should rest on it, and what would settle that."""
    pixels: PixelSummary | None = None
    in_table: bool = False


def read_spectra(context: AnalysisContext, keys: SpectraKeys, sources: Sequence[Source]) -> list[list[Absorbance]]:
    """The spectra of each file."""
    found = read_each(progress(sources, "Reading spectra"), lambda source: _read(context, keys, source))
    first, *others = (spectrum for spectra in found for spectrum in spectra)
    if other := next((spectrum for spectrum in others if spectrum.quantity != first.quantity), None):
        cause = f"it has {other.quantity}, but {quoted(first.file)} has {first.quantity}"
        raise refusal(other.file, cause, "Export all spectra as absorbance", code="wrong-kind-of-file")
    if first.quantity != ABSORBANCE:
        context.notes.caution(f"{context.id}: the spectra are {first.quantity}, not absorbance, and are used as such.")
    return found


def read_sheet_spectra(context: AnalysisContext, keys: SpectraKeys, sheet: pd.DataFrame) -> list[list[Absorbance]]:
    """The spectra of each row's file. Any lot that a table names must be the row's."""
    files = read_spectra(context, keys, context.intake.sheet_files(sheet))
    refuse_if_any(
        problem
        for lot, spectra in zip(sheet["lot"], files, strict=True)
        for one in spectra
        if one.in_table
        for problem in other_lots_in(one.details, lot, one.file)
    )
    return files


def _read(context: AnalysisContext, keys: SpectraKeys, source: Source) -> list[Absorbance]:
    format = recognise(source)
    if format is envi.FORMAT:
        return [_cube(context, keys, source)]
    spectra = spectra_in(context, source, keys.spectra)
    if format and not spectra:
        raise refusal(
            source.name,
            f"it is {format.name}, and has no spectra",
            "Check that it is the right file",
            code="wrong-kind-of-file",
        )
    if format is None:
        spectra = [_as_table_says(keys, one) for one in spectra]
    found = [replace(_converted(context, keys, source.name, one), in_table=format is None) for one in spectra]
    # A lone spectrum is known by its file, not by a title or a header such as "absorbance".
    return found if len(found) > 1 else [replace(found[0], name=source.stem)]


def _as_table_says(keys: SpectraKeys, spectrum: Spectrum) -> Spectrum:
    """Of a table's units only transmittance changes the reading, and the setting `intensity` overrules it."""
    if "transmittance" in spectrum.y_unit and not keys.intensity:
        return replace(spectrum, y_unit="transmittance")
    return replace(spectrum, y_unit="")


def _cube(context: AnalysisContext, keys: SpectraKeys, source: Source) -> Absorbance:
    cube, kind = open_cube(source), keys.intensity or ABSORBANCE
    average = average_good_pixels(
        lambda which: _absorbance(cube.lines(which), kind), cube.stored.shape, keys.pixel_threshold
    )
    x, y = _against_wavenumbers(source.name, Spectrum("", cube.x, average.spectrum, cube.x_unit))
    pixels, doubt = summarise(source.name, average), _doubt_of_unlabelled(context, keys, source.name, y)
    if pixels.outlying_percent > MOST_OUTLYING_PERCENT:
        doubt = f"{pixels.outlying_percent:.0f} % of the pixels of {source.name} are outlying. Fill the cell again."
    return Absorbance(source.name, source.stem, x, y, ABSORBANCE, {}, doubt, pixels)


def _converted(context: AnalysisContext, keys: SpectraKeys, file: str, spectrum: Spectrum) -> Absorbance:
    kind, doubt = spectrum.y_unit, None
    if any(word in kind for word in _RAW):
        raise refusal(
            file,
            f"it has no absorbance, but: {kind}",
            "Ratio it against its background, and export that",
            code="wrong-kind-of-file",
        )
    x, y = _against_wavenumbers(file, spectrum)
    if kind in ("", "arbitrary units"):
        named = re.search(r"% ?T\b|transmi", spectrum.name, re.IGNORECASE)
        kind = keys.intensity or ("transmittance" if named else ABSORBANCE)
        doubt = None if named else _doubt_of_unlabelled(context, keys, file, y)
    if kind.endswith(("transmittance", "transmission", "reflectance")):
        # Files that say only "transmittance" hold fractions or percentages.
        percent = kind.startswith(("%", "percent")) or _typical(y) > 2
        ratio = "reflectance" if "reflectance" in kind else "transmittance"
        kind = f"percent {ratio}" if percent else ratio
        context.notes.note(f"{file}: {kind} converted to absorbance.")
        y, kind = _absorbance(y, kind), ABSORBANCE
    quantity = ABSORBANCE if kind in ("log(1/R)", "ATR absorbance") else kind
    return Absorbance(file, spectrum.name, x, y, quantity, spectrum.details, doubt)


def _absorbance(values: Floats, kind: str) -> Floats:
    if kind == ABSORBANCE:
        return values
    log_of_whole = 2 if kind.startswith("percent") else 0
    return log_of_whole - np.log10(np.where(values > 0, values, np.nan))


def _typical(y: Floats) -> float:
    finite = y[np.isfinite(y)]
    return float(np.median(finite)) if len(finite) else 0.0


def _doubt_of_unlabelled(context: AnalysisContext, keys: SpectraKeys, file: str, y: Floats) -> str | None:
    if keys.intensity:
        return None
    context.notes.note(f"{context.id}: values that a file does not name are taken as absorbance.")
    if _typical(y) <= 6:
        return None
    return f"The values of {file} are too large for absorbance. Say what they are with the setting `intensity`."


def _against_wavenumbers(file: str, spectrum: Spectrum) -> tuple[Floats, Floats]:
    x, unit = spectrum.x, spectrum.x_unit
    if unit in _PER_CM and (x > 0).all():
        x = _PER_CM[unit] / x
    elif unit not in ("", "1/cm"):
        raise refusal(
            file,
            f"its axis is in {quoted(unit)}, not in wavenumbers",
            "Give infrared spectra",
            code="wrong-kind-of-file",
        )
    if len(x) < LEAST_POINTS or not ((np.diff(x) > 0).all() or (np.diff(x) < 0).all()):
        cause = f"a spectrum has fewer than {LEAST_POINTS} points, or its axis turns back"
        raise refusal(file, cause, "Check the file, and for a table the setting `spectra`", code="unusable-spectrum")
    way = 1 if x[-1] > x[0] else -1
    return x[::way], spectrum.y[::way]

"""Each spectrum less its buffer at the same step, and less water vapour."""

from dataclasses import replace

import numpy as np

from qckit.model.errors import Unreadable, refusal
from qckit.model.spectrum import Floats
from qckit.model.wording import counted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.entries import Entry, steps_in_file
from qckit.procedures.ir_2dcos.settings import Settings
from qckit.procedures.shared.infrared.grid import points_within
from qckit.procedures.shared.infrared.spectra import ABSORBANCE, Absorbance, read_spectra
from qckit.readers.formats import open_source
from qckit.science.infrared.solvent import NothingToScaleOnError, subtract_solvent

_TEMPERATURES = ("°C", "K")
_SAME_TEMPERATURE = 0.5
_WIDEST_GAP = 10.0
"""In degrees. Water's bands change nearly linearly over so much."""
_HIGHEST_WAVENUMBER = 2300.0

Buffer = dict[float, list[Absorbance]]
"""The replicates at each step."""


def without_solvent(context: AnalysisContext, settings: Settings, entries: list[Entry], unit: str) -> list[Entry]:
    """`unit` is that of the steps. A lot that serves as the buffer is no series of its own, and is taken out."""
    if settings.buffer is None and settings.buffer_scale is not None:
        raise context.intake.refusal("`buffer_scale` has no effect", "Name the `buffer` too", code="bad-key")
    if settings.buffer is None and settings.vapour is None:
        return entries
    of_buffer = [entry for entry in entries if entry.sample.lot == settings.buffer]
    entries = [entry for entry in entries if entry.sample.lot != settings.buffer]
    if not entries:
        raise context.intake.refusal("the input has only the buffer", "Add the samples", code="no-rows")
    vapour = _vapour(context, settings)
    try:
        from_file = {} if of_buffer else _buffer_file(context, settings, unit)
        corrected = []
        for entry in entries:
            own_set = [one for one in of_buffer if one.sample.sample_set == entry.sample.sample_set]
            buffer = from_file or _by_step([(one.step.in_unit(unit), one.spectrum) for one in own_set or of_buffer])
            corrected.append(_corrected(settings, entry, _shares(buffer, entry.step.in_unit(unit), unit), vapour))
    except Unreadable as error:
        raise context.intake.refusal(error.cause, error.remedy, code=error.code) from None
    return corrected


def _read(context: AnalysisContext, settings: Settings, name: str) -> list[Absorbance]:
    (spectra,) = read_spectra(context, settings, [open_source(context.intake.files, name)])
    return spectra


def _vapour(context: AnalysisContext, settings: Settings) -> Absorbance | None:
    if settings.vapour is None:
        return None
    spectra = _read(context, settings, settings.vapour)
    if len(spectra) > 1:
        cause = f"it has {counted(len(spectra), 'spectrum', 'spectra')}"
        raise refusal(settings.vapour, cause, "Give one spectrum of water vapour", code="wrong-kind-of-file")
    return spectra[0]


def _buffer_file(context: AnalysisContext, settings: Settings, unit: str) -> Buffer:
    if settings.buffer is None:
        return {}
    spectra = _read(context, settings, settings.buffer)
    if len(spectra) > 1:
        steps = steps_in_file(context, settings, spectra)
        return _by_step([(step.in_unit(unit), one) for step, one in zip(steps, spectra, strict=True)])
    if unit in _TEMPERATURES:
        cause = "it has one spectrum, but water's bands change with temperature"
        raise refusal(settings.buffer, cause, "Give a ramp of the buffer, like the samples'", code="unusable-spectrum")
    return {0.0: spectra}


def _by_step(spectra: list[tuple[float, Absorbance]]) -> Buffer:
    buffer: Buffer = {}
    for step, spectrum in spectra:
        buffer.setdefault(step, []).append(spectrum)
    return buffer


def _shares(buffer: Buffer, step: float, unit: str) -> list[tuple[float, Absorbance]]:
    """Return the buffer's spectra at a step, or on both sides of it, each with its share in their mean."""
    if not buffer:
        return []
    steps = np.array(sorted(buffer))
    if unit in _TEMPERATURES and np.abs(steps - step).min() > _SAME_TEMPERATURE:
        above = int(np.searchsorted(steps, step))
        if above in (0, len(steps)) or steps[above] - steps[above - 1] > _WIDEST_GAP:
            raise Unreadable(
                f"the buffer has no spectrum at {step:g} {unit}, nor two within {_WIDEST_GAP:g} degrees around it",
                "Measure the buffer over the samples' whole ramp",
                code="unusable-spectrum",
            )
    place = np.interp(step, steps, np.arange(len(steps)))
    weights = 1 - np.abs(np.arange(len(steps)) - place)
    return [
        (float(weight) / len(buffer[own]), spectrum)
        for own, weight in zip(steps, weights, strict=True)
        if weight > 0
        for spectrum in buffer[own]
    ]


def _corrected(
    settings: Settings, entry: Entry, shares: list[tuple[float, Absorbance]], vapour: Absorbance | None
) -> Entry:
    spectrum = entry.spectrum
    used = [spectrum, *(one for _, one in shares), *([vapour] if vapour else [])]
    if other := next((one for one in used if one.quantity != ABSORBANCE), None):
        cause = f"it has {other.quantity}, and only absorbances can be subtracted"
        raise refusal(other.file, cause, "Export it as absorbance", code="wrong-kind-of-file")
    with_buffer = used[: 1 + len(shares)]
    low = max(one.x[0] for one in with_buffer)
    high = min(one.x[-1] for one in with_buffer)
    kept = points_within(spectrum.x, low, min(high, max([_HIGHEST_WAVENUMBER, *settings.wavenumbers]) + 20))
    x = spectrum.x[kept]
    buffer = np.sum([share * _on_grid(one, x) for share, one in shares], axis=0) if shares else None
    lines = _on_grid(vapour, x) if vapour else None
    try:
        found = subtract_solvent(x, spectrum.y[kept], buffer, lines, settings.buffer_scale)
    except NothingToScaleOnError as error:
        remedy = (
            "Export the spectra from 1500 to 2300 cm⁻¹. If the instrument stops near 1800, set `buffer_scale` to the "
            "share of the cell that is buffer, like 0.93"
        )
        raise refusal(spectrum.file, str(error), remedy, code="unusable-spectrum") from None
    doubt = next((one.doubt for one in used if one.doubt), None)
    return entry._replace(spectrum=replace(spectrum, x=x, y=found.protein, doubt=doubt), subtraction=found)


def _on_grid(spectrum: Absorbance, x: Floats) -> Floats:
    """Return its values at other wavenumbers. They are NaN beyond its ends and beside a missing value."""
    own = points_within(spectrum.x, x[0], x[-1]) if len(x) else slice(0)
    if len(spectrum.x[own]) == len(x) and np.allclose(spectrum.x[own], x, rtol=0, atol=1e-6):
        return spectrum.y[own]
    from scipy.interpolate import CubicSpline

    straight = np.interp(x, spectrum.x, spectrum.y, left=np.nan, right=np.nan)
    valid = np.isfinite(spectrum.y)
    if valid.sum() < 2:
        return straight
    # Straight lines between points would cut the top off water's band by more than a protein's signal allows.
    return np.where(np.isfinite(straight), CubicSpline(spectrum.x[valid], spectrum.y[valid])(x), np.nan)

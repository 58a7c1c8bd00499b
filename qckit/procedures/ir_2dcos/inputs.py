"""From spectra to one series a lot, condition and time."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from qckit.model.errors import Unreadable, refusal
from qckit.model.measurement import Sample
from qckit.model.result_key import condition_key, time_key
from qckit.model.spectrum import Floats
from qckit.model.wording import counted, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.entries import Entry, read_entries
from qckit.procedures.ir_2dcos.settings import Settings
from qckit.procedures.ir_2dcos.solvent import without_solvent
from qckit.procedures.shared.infrared.figures import in_amide_region
from qckit.procedures.shared.infrared.grid import common_range, on_one_grid, points_within
from qckit.procedures.shared.infrared.images import PixelSummary
from qckit.procedures.shared.infrared.spectra import ABSORBANCE, LEAST_POINTS, Absorbance
from qckit.science.infrared.bands import REGION
from qckit.science.infrared.protein import WIDEST_GAP, AmideBands
from qckit.science.infrared.series import Series, area_weights, covers, subtract_baseline
from qckit.science.infrared.solvent import Subtraction, ripple

LEAST_STEPS = 3
MOST_STEPS = 2_000
"""Steps of one series."""
SATURATED_ABSORBANCE = 3.0
_LOWEST_WAVENUMBER = 200
_IS_WATER = (
    "The band at 1640 cm⁻¹ is water's: it is too broad for amide I, and has next to no amide II beside it. Check that "
    "the cell had protein, and subtract the buffer with the setting `buffer`."
)


@dataclass(frozen=True, eq=False)
class SampleSeries:
    sample: Sample
    series: Series
    step_unit: str
    in_absorbance: bool
    doubt: str | None
    pixels: list[PixelSummary]
    replicates: int
    """The fewest spectra at any step."""
    amide_bands: AmideBands | None
    ripple: float | None
    """In absorbance, where vapour absorbs and protein does not."""
    subtractions: list[tuple[float, Subtraction]]
    """Each spectrum's, with its step."""


def read_series(context: AnalysisContext, settings: Settings) -> list[SampleSeries]:
    entries = read_entries(context, settings)
    named = settings.perturbation_unit or next((entry.step.unit for entry in entries if entry.step.unit), "")
    unit = named or "°C"
    entries = without_solvent(context, settings, entries, unit)
    spectra = [entry.spectrum for entry in entries]
    x, values = on_one_grid(context, spectra, *_region(context, settings, spectra))
    context.notes.note(f"{context.id}: the region is {x[-1]:g} to {x[0]:g} cm⁻¹, in {len(x):,} points.")
    if not named:
        context.notes.note(f"{context.id}: the steps name no unit, and are taken as °C.")
    groups: dict[tuple[str | None, ...], list[int]] = {}
    for n, entry in enumerate(entries):
        sample = entry.sample
        key = (sample.lot, condition_key(sample.condition), time_key(sample.time), sample.sample_set)
        groups.setdefault(key, []).append(n)
    return [_series(context, settings, [entries[n] for n in own], x, values[own], unit) for own in groups.values()]


def _region(context: AnalysisContext, settings: Settings, spectra: list[Absorbance]) -> tuple[float, float]:
    low, high = common_range(spectra)
    wanted = settings.named_bands
    for wavenumber in settings.wavenumbers:
        if short := next((one for one in spectra if not covers(one.x, wavenumber)), None):
            cause = f"it runs from {short.x[0]:g} to {short.x[-1]:g} cm⁻¹, and the settings ask for {wavenumber:g}"
            raise refusal(short.file, cause, "Correct the region or the band", code="bad-setting")
    first, last = settings.region or REGION
    outside = [band for band in wanted if not first <= band <= last]
    if settings.region and outside:
        raise context.intake.refusal(
            f"the band {outside[0]:g} lies outside the region", "Widen the region", code="bad-setting"
        )
    first, last = max(first, low), min(last, high)
    too_few = len(spectra[0].x[points_within(spectra[0].x, first, last)]) < LEAST_POINTS
    return (low, high) if not settings.region and (outside or too_few) else (first, last)


def _series(
    context: AnalysisContext, settings: Settings, entries: list[Entry], x: Floats, values: Floats, unit: str
) -> SampleSeries:
    sample, spectra = structs.replace(entries[0].sample, replicate=None), [entry.spectrum for entry in entries]
    try:
        steps = np.array([entry.step.in_unit(unit) for entry in entries])
    except Unreadable as error:
        raise context.intake.refusal(error.cause, error.remedy, code=error.code) from None
    if not LEAST_STEPS <= (count := len(set(steps))) <= MOST_STEPS:
        cause = f"the series of {sample.label} has {counted(count, 'step')}"
        raise context.intake.refusal(
            cause, f"Give from {LEAST_STEPS} to {MOST_STEPS:,} steps a series", code="unusable-spectrum"
        )
    if count < len(steps):
        context.notes.note(f"{context.id}: the {len(steps)} spectra of {sample.label} are averaged into {count} steps.")
    if (np.diff(steps) < 0).any():
        context.notes.note(
            f"{context.id}: spectra are put in the order of rising steps, which their order of events follows."
        )
    in_absorbance = spectra[0].quantity == ABSORBANCE
    is_blank = context.role(sample.lot) == "blank"
    amide_x, amide_values = in_amide_region(spectra)
    by_step = np.array([amide_values[steps == step].mean(axis=0) for step in np.unique(steps)])
    # The common grid is the coarsest, so a gap in another series is a gap in this one too.
    usable = in_absorbance and np.diff(x).max() <= WIDEST_GAP
    amide_bands = AmideBands.of(amide_x, by_step) if usable else None
    doubt = _doubt(entries, x, values, amide_bands)
    if doubt and not is_blank:
        context.notes.caution(f"{context.id}, {sample.label}: {doubt}")
    if settings.baseline == "linear":
        values = subtract_baseline(x, values)
    if settings.normalise == "area" and not is_blank:
        areas = values @ area_weights(x, x[0], x[-1])
        if areas.min() <= 0:
            cause = f"the spectrum {quoted(spectra[areas.argmin()].name)} has no area above its baseline"
            raise refusal(
                spectra[areas.argmin()].file,
                cause,
                "Take `normalise` out, or choose another region",
                code="unusable-spectrum",
            )
        values = values * (areas.mean() / areas)[:, None]
    series = Series.of(x, steps, values, settings.baseline == "linear")
    return SampleSeries(
        sample=sample,
        series=_with_scaling_errors(series, entries),
        step_unit=unit,
        in_absorbance=in_absorbance,
        doubt=doubt,
        pixels=[one.pixels for one in spectra if one.pixels],
        replicates=min(Counter(steps.tolist()).values()),
        amide_bands=amide_bands,
        ripple=ripple(amide_x, by_step),
        subtractions=[
            (float(step), own.subtraction) for step, own in zip(steps, entries, strict=True) if own.subtraction
        ],
    )


def _with_scaling_errors(series: Series, entries: list[Entry]) -> Series:
    """Water's band is so large that the error of its scale can exceed the noise of a point many times."""
    subtractions = [entry.subtraction for entry in entries if entry.subtraction]
    if not subtractions:
        return series
    errors = np.array([np.interp(series.x, own.x, error) for own in subtractions for error in own.errors])
    if series.baseline_subtracted:
        errors = subtract_baseline(series.x, errors)
    return replace(series, scaling_errors=np.nan_to_num(errors) * np.sqrt(len(series.steps)) / len(entries))


def _doubt(entries: list[Entry], x: Floats, values: Floats, amide_bands: AmideBands | None) -> str | None:
    """Return why no result should rest on a series, if there is a reason."""
    for entry in entries:
        if entry.spectrum.doubt:
            return entry.spectrum.doubt
    measured = [own.measured[points_within(own.x, x[0], x[-1])] for entry in entries if (own := entry.subtraction)]
    highest = max(float(own.max()) for own in measured or [values])
    if entries[0].spectrum.quantity == ABSORBANCE and highest > SATURATED_ABSORBANCE:
        return f"The absorbance reaches {highest:.3g}, where a detector is blind. Use a shorter path."
    if x[-1] < _LOWEST_WAVENUMBER:
        return f"The axis ends at {x[-1]:g}, so it is not in wavenumbers. Check the file and the setting `spectra`."
    if amide_bands and amide_bands.is_water:
        return _IS_WATER
    return None

"""Each sample's spectra, matched with their collection times and put on one axis and one scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from qckit.intake.intake import Intake
from qckit.intake.samples import FILE, by_sample
from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import Problem, did_you_mean, refusal, refuse_if_any
from qckit.model.measurement import Sample
from qckit.model.spectrum import Floats, Spectrum
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.nmr_3dcc.settings import Settings
from qckit.procedures.shared.inputs import spectra_in
from qckit.readers.source import Source

MOST_FRACTIONS = 400
"""In one run."""
MOST_POINTS = 2**18
"""Of one fraction's spectrum."""

Times = dict[str, tuple[float, float]]
"""Each fraction's start and end in seconds, in the order of collection."""

FRACTION = Column("fraction", "text", "The fraction's name", spellings=("well", "vial", "fraction no"))
SHEET_COLUMNS = (
    replace(FRACTION, required=False, description="The fraction in the file; by default the spectrum's own name"),
    Column("eic", "text", "The sample's own ion chromatograms, in place of the setting", False),
)
TIMES = TableSchema(
    "collection times",
    (
        FRACTION,
        Column("start_s", "float", "When its collection began, in seconds", False),
        Column("end_s", "float", "When its collection ended", False),
        Column("start_min", "float", "In place of start_s, in minutes", False),
        Column("end_min", "float", "In place of end_s", False),
    ),
    per_sample=False,
    key=("fraction",),
    totals_in=(),
)
_COARSEST_STEP_PPM = 0.002


@dataclass(frozen=True)
class SampleFiles:
    sample: Sample
    files: list[tuple[Source, str | None]]
    """Each with the fraction that the sheet gives it."""
    eic: str


def read_times(intake: Intake, name: str) -> Times:
    frame = intake.side_table(name, TIMES)
    given = [unit for unit in ("s", "min") if frame[[f"start_{unit}", f"end_{unit}"]].notna().any(axis=None)]
    if len(given) != 1:
        raise refusal(
            name,
            "its times are not plainly seconds or minutes",
            "Give start_s and end_s, or both in min",
            code="time-unit",
        )
    if len(frame) > MOST_FRACTIONS:
        raise refusal(
            name, f"it has more than {MOST_FRACTIONS} fractions", "Give only those that were measured", code="too-large"
        )
    ends = frame[[f"start_{given[0]}", f"end_{given[0]}"]].to_numpy(float) * (60 if given == ["min"] else 1)
    refuse_if_any(
        Problem(
            name,
            "the fraction lacks a time, or does not end after it starts",
            "Correct it",
            f"row {row}",
            code="bad-value",
        )
        for (start, end), row in zip(ends, frame["source_row"], strict=True)
        if not -1e7 < start < end - 0.01 < 1e7
    )
    times = dict(sorted(zip(frame["fraction"], map(tuple, ends), strict=True), key=lambda item: item[1]))
    refuse_if_any(
        Problem(
            name,
            f"the fractions {quoted(one)} and {quoted(next)} overlap in time",
            "Correct their times",
            code="bad-value",
        )
        for (one, (start, end)), (next, (next_start, _)) in pairwise(times.items())
        if next_start < end - 0.05 * (end - start)
    )
    return times


def samples(intake: Intake, settings: Settings) -> list[SampleFiles]:
    if intake.step.samples:
        found = list(_from_sheet(intake, settings))
    else:
        found = [SampleFiles(intake.constant_sample(), [(own, None) for own in intake.sources()], settings.eic or "")]
    runs = [own.eic for own in found]
    if not all(runs):
        raise intake.refusal(
            "it has no ion chromatograms", 'Add eic = "…" to the settings, or to the sample sheet', code="sample-sheet"
        )
    if len(set(runs)) < len(runs):
        cause = "several samples share one file of ion chromatograms, but each LC run has its own"
        raise intake.refusal(cause, "Name each sample's in a column `eic` of the sample sheet", code="sample-sheet")
    return found


def _from_sheet(intake: Intake, settings: Settings) -> Iterator[SampleFiles]:
    sheet = intake.sample_sheet(FILE, *SHEET_COLUMNS)
    files = list(zip(intake.sheet_files(sheet), sheet["fraction"], strict=True))
    for sample, rows in by_sample(sheet):
        named = sorted({name for name in sheet["eic"].iloc[rows] if name})
        if len(named) > 1:
            cause = f"{sample.label} has several files of ion chromatograms: {listed(named)}"
            raise refusal(
                intake.step.samples or "", cause, "Name one, or tell the runs apart by `replicate`", code="sample-sheet"
            )
        yield SampleFiles(sample, [files[n] for n in rows], intake.locate(named[0]) if named else settings.eic or "")


def read_nmr(context: AnalysisContext, source: Source, settings: Settings) -> list[Spectrum]:
    """With a rising axis."""
    spectra = spectra_in(context, source, settings.spectra)
    if not spectra or any(own.x_unit not in ("", "ppm") for own in spectra):
        raise refusal(
            source.name,
            "it does not have NMR spectra against ppm",
            "Check that it is the right file",
            code="wrong-kind-of-file",
        )
    for own in spectra:
        if own.details.get("nucleus", "1H").upper() not in ("1H", "H1", "H"):
            raise refusal(
                source.name,
                f"it is a spectrum of {own.details['nucleus']}",
                "Give ¹H spectra",
                code="wrong-kind-of-file",
            )
        if np.isnan(own.y).any():
            cause = f"it has no value at {own.x[np.isnan(own.y)][0]:.3f} ppm"
            raise refusal(source.name, cause, "Process it again", code="unusable-spectrum")
        if not 1 < len(own.x) <= MOST_POINTS or np.abs(own.y).max() > 1e60:
            cause = f"a spectrum has one point, more than {MOST_POINTS:,}, or numbers that are too large"
            raise refusal(source.name, cause, "Process it again", code="unusable-spectrum")
    rising = [own if own.x[0] < own.x[-1] else replace(own, x=own.x[::-1], y=own.y[::-1]) for own in spectra]
    if any((np.diff(own.x) <= 0).any() for own in rising):
        raise refusal(
            source.name, "the ppm axis repeats a value or turns back", "Export it again", code="unusable-spectrum"
        )
    return rising


def spectra_in_order(context: AnalysisContext, files: SampleFiles, times: Times, settings: Settings) -> list[Spectrum]:
    found: dict[str, Spectrum] = {}
    problems = []
    for source, fraction in files.files:
        spectra = read_nmr(context, source, settings)
        if fraction and len(spectra) > 1:
            raise refusal(
                source.name,
                "it has several spectra, but is one fraction in the sheet",
                "Leave that blank",
                code="sample-sheet",
            )
        for spectrum in spectra:
            name = fraction or (source.stem if len(spectra) == 1 and source.stem in times else spectrum.name)
            if name in found:
                problems.append(
                    Problem(
                        source.name, f"the fraction {quoted(name)} has two spectra", "Keep one", code="repeated-row"
                    )
                )
            elif name not in times:
                remedy = did_you_mean(name, times) + f"Name it as in {settings.fractions}"
                problems.append(
                    Problem(
                        source.name, f"the fraction {quoted(name)} has no collection time", remedy, code="sample-sheet"
                    )
                )
            found[name] = spectrum
    if lacking := [name for name in times if name not in found]:
        cause = f"{files.sample.label} has no spectrum of {listed(lacking)}"
        problems.append(
            Problem(
                settings.fractions,
                cause,
                "Add what is missing, or take out fractions not measured",
                code="sample-sheet",
            )
        )
    refuse_if_any(problems)
    return [found[name] for name in times]


def on_one_scale(context: AnalysisContext, label: str, spectra: Sequence[Spectrum]) -> list[Spectrum]:
    """Bruker's intensities grow with the scans that were summed and with the receiver's gain."""
    factors = np.array([float(own.details.get("intensity_scale", 1)) for own in spectra])
    for key, words in (("scans", "number of scans"), ("receiver_gain", "receiver gain")):
        stated = np.array([stated_number(own, key) or np.nan for own in spectra])
        if np.isnan(stated).any() and not np.isnan(stated).all():
            context.notes.caution(f"{label}: only some NMR files give their {words}; it is taken as the same in all.")
        elif np.ptp(stated) > 0:
            context.notes.note(f"{label}: the NMR spectra differ in their {words}, and were divided by it.")
            factors *= stated.max() / stated
    return [replace(own, y=own.y * factor) for own, factor in zip(spectra, factors, strict=True)]


def stated_number(spectrum: Spectrum, key: str) -> float | None:
    try:
        number = float(spectrum.details.get(key, ""))
    except ValueError:
        return None
    return number if 1e-3 < number < 1e9 else None


def on_one_axis(spectra: Sequence[Spectrum], needed: tuple[float, float], file: str) -> tuple[Floats, Floats]:
    """Even steps over the range that all spectra cover, and the spectra by points."""
    low, high = max(own.x[0] for own in spectra), min(own.x[-1] for own in spectra)
    if low > needed[0] or high < needed[1]:
        cause = f"the spectra cover {low:.2f} to {high:.2f} ppm, and {needed[0]:.2f} to {needed[1]:.2f} is needed"
        raise refusal(file, cause, "Export the whole spectrum, against ppm", code="unusable-spectrum")
    steps = np.concatenate(
        [np.diff(own.x[(own.x >= low) & (own.x <= high)], prepend=low, append=high) for own in spectra]
    )
    if steps.max() > _COARSEST_STEP_PPM:
        cause = f"the spectra have steps or gaps of {steps.max():.2g} ppm, more than {_COARSEST_STEP_PPM}"
        raise refusal(
            file,
            cause,
            "Export every point, against ppm, without binning or cutting regions out",
            code="unusable-spectrum",
        )
    first = spectra[0].x
    ppm = np.linspace(low, high, max(int(((first >= low) & (first <= high)).sum()), 2))
    # An axis that was only rounded in print is left alone, since interpolation broadens lines.
    slack = 0.2 * (ppm[1] - ppm[0])
    rows = [
        own.y if len(own.x) == len(ppm) and np.abs(own.x - ppm).max() < slack else np.interp(ppm, own.x, own.y)
        for own in spectra
    ]
    return ppm, np.array(rows)

"""The ion chromatograms of a run, from a table or from mzML."""

import re

import numpy as np

from qckit.intake.intake import Intake
from qckit.intake.schema import Column, TableSchema
from qckit.model.errors import Problem, Unreadable, did_you_mean, refusal, refuse_if_any
from qckit.model.spectrum import Floats
from qckit.model.wording import quoted
from qckit.procedures.nmr_3dcc.settings import MOST_COMPOSITIONS, Settings
from qckit.readers.formats import mzml, recognise
from qckit.readers.source import Source
from qckit.readers.spectra.mzml import read_scans
from qckit.readers.tables.table import read_table
from qckit.science.glycans.masses import glycan_mass_da
from qckit.science.glycans.names import Conventions, read_name
from qckit.science.glycans.structure import Composition, Glycan
from qckit.science.isotopes import CARBON_13_STEP_DA, mz_of
from qckit.science.nmr.correlation import Chromatogram

MOST_SCANS = 200_000
"""Points of an ion chromatogram."""

_LEAST_SCANS = 20
_TIME = re.compile(r"(?:(?:retention )?time|rt|t)[\s_(\[/]*(?:(s|sec|seconds)|min|minutes)[)\]]?", re.IGNORECASE)


def read_chromatograms(intake: Intake, name: str, settings: Settings) -> tuple[Floats, list[Chromatogram]]:
    """The times in seconds, and a trace for each composition."""
    source = intake.files.get(name)
    if recognise(source) is mzml.FORMAT:
        if not settings.compositions:
            raise intake.refusal(
                "nothing says what to extract from the mzML run", 'Add compositions = ["H3N4F1", …]', code="missing-key"
            )
        glycans = _glycans(settings.compositions, name)
        time_s, traces = _from_run(source, list(glycans.values()), settings.tolerance_ppm)
    elif settings.compositions:
        raise intake.refusal(
            "`compositions` has no effect on a table of ion chromatograms", "Take it out", code="bad-key"
        )
    else:
        glycans, time_s, traces = _from_table(intake, source)
    if not _LEAST_SCANS <= len(time_s) <= MOST_SCANS:
        cause = f"it has {len(time_s):,} scans, and from {_LEAST_SCANS} to {MOST_SCANS:,} are needed"
        raise refusal(
            name,
            cause,
            "Give the MS1 scans over the time in which the fractions were collected",
            code="unusable-spectrum",
        )
    if (np.diff(time_s) < 1e-4).any() or max(np.abs(time_s).max(), np.abs(traces).max() / 1e20) > 1e7:
        raise refusal(
            name,
            "its times do not rise, or its numbers are too large",
            "Give one run, in order of time",
            code="unusable-spectrum",
        )
    return time_s, [Chromatogram(own, glycans[own], trace) for own, trace in zip(glycans, traces.T, strict=True)]


def isomer_counts(intake: Intake, settings: Settings, chromatograms: list[Chromatogram]) -> dict[str, int]:
    """By the chromatograms' own names; `isomers` may spell a composition otherwise."""
    names = [own.name for own in chromatograms]
    by_composition = {own.glycan.composition: own.name for own in chromatograms}
    counts: dict[str, int] = {}
    for name, count in settings.isomers.items():
        try:
            known = name if name in names else by_composition.get(read_name(name, Conventions()).composition)
        except Unreadable:
            known = None
        if known is None or known in counts:
            cause = f"{quoted(name)} in `isomers` {'is given twice' if known else 'has no ion chromatogram'}"
            raise intake.refusal(cause, did_you_mean(name, names) + "Correct it", code="bad-setting")
        counts[known] = count
    return counts


def _glycans(names: list[str], file: str) -> dict[str, Glycan]:
    glycans: dict[str, Glycan] = {}
    problems = []
    for name in names:
        try:
            glycan = read_name(name, Conventions())
            if glycan.composition is None:
                raise Unreadable(f"{quoted(name)} is not a composition", "Name it like H5N4F1", code="bad-setting")
            if twins := [other for other, own in glycans.items() if own.composition == glycan.composition]:
                remedy = "Give one trace for a composition, and the number of its peaks in `isomers`"
                raise Unreadable(
                    f"{quoted(name)} and {quoted(twins[0])} are one composition", remedy, code="look-alike-names"
                )
            glycans[name] = glycan
        except Unreadable as error:
            problems.append(error.at(file))
    refuse_if_any(problems)
    return glycans


def _from_table(intake: Intake, source: Source) -> tuple[dict[str, Glycan], Floats, Floats]:
    options = intake.step.read.model_copy(update={"sheet": None, "header_row": None, "delimiter": None})
    time, *names = read_table(source, options, ("time_s", "time_min")).headers
    if not (unit := _TIME.fullmatch(time)):
        cause = f"the first column, {quoted(time)}, does not say that it is in seconds or minutes"
        raise refusal(source.name, cause, "Head it time_s or time_min", code="time-unit")
    if not 0 < len(names) <= MOST_COMPOSITIONS:
        cause = f"it has {len(names):,} ion chromatograms, and from 1 to {MOST_COMPOSITIONS} can be fitted"
        raise refusal(source.name, cause, "Give a column for each glycan that NMR can see", code="too-large")
    glycans = _glycans(names, source.name)
    columns = tuple(Column(header, "float", "") for header in (time, *names))
    frame = intake.side_table(
        source.name, TableSchema("ion chromatograms", columns, per_sample=False, totals_in=(), key=None)
    )
    return glycans, frame[time].to_numpy(float) * (1 if unit[1] else 60), frame[names].to_numpy(float)


def _from_run(source: Source, glycans: list[Glycan], tolerance_ppm: float) -> tuple[Floats, Floats]:
    """Sums the free glycan's first two isotope peaks at one to three charges, in the run's first polarity or both."""
    masses_da = [glycan_mass_da(glycan.composition or Composition()) for glycan in glycans]
    refuse_if_any(
        Problem(
            source.name,
            f"{one.composition} and {other.composition} have one mass",
            "Name only one of them",
            code="bad-setting",
        )
        for n, one in enumerate(glycans)
        for other, other_da in zip(glycans[:n], masses_da, strict=False)
        if abs(masses_da[n] - other_da) < 1e-3
    )
    targets: dict[int | None, Floats] = {
        sign: np.array(
            [[mz_of(da + k * CARBON_13_STEP_DA, sign * z) for z in (1, 2, 3) for k in (0, 1)] for da in masses_da]
        )
        for sign in (1, -1)
    }
    targets[None] = np.hstack(list(targets.values()))
    times_s: list[float] = []
    rows, polarity = list[Floats](), None
    for scan in read_scans(source, {1}):
        if scan.time_min is None:
            raise refusal(
                source.name, "a scan has no time", "Convert the run again", quoted(scan.id), code="damaged-file"
            )
        polarity = polarity or scan.polarity
        if scan.polarity == polarity and len(rows) <= MOST_SCANS:
            low, high = (np.searchsorted(scan.mz, targets[polarity] * (1 + s * tolerance_ppm * 1e-6)) for s in (-1, 1))
            running = np.r_[0, np.cumsum(scan.intensity)]
            rows.append((running[high] - running[low]).sum(1))
            times_s.append(60 * scan.time_min)
    return np.array(times_s), np.array(rows)

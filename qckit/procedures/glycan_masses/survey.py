"""The first pass over a run: the isotope envelopes of its survey scans, without MSe's high-energy scans."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from qckit.model.errors import Refusal, refusal
from qckit.model.progress import progress
from qckit.model.wording import quoted
from qckit.procedures.glycan_masses.settings import POLARITIES, Settings
from qckit.readers.source import Source
from qckit.readers.spectra.mzml import Scan, read_scans
from qckit.science.centroids import centroids
from qckit.science.glycans.envelopes import ENVELOPE, Centroids, EnvelopeFinder, Envelopes, noise_level

MOST_ENVELOPES = 5_000_000
"""Isotope envelopes in all scans of one run; each takes 77 bytes."""
_BATCH_PEAKS = 40_000
_BATCH_SCANS = 1_000
_SLACK_SCANS = 3
_ONE_FUNCTION = "Convert one run, with one MS1 function"


@dataclass
class Survey:
    """What is kept of the MS1 scans."""

    time_min: list[float] = field(default_factory=list)
    floors: list[float] = field(default_factory=list)
    envelopes: list[Envelopes] = field(default_factory=lambda: [np.empty(0, ENVELOPE)])
    signal: float = 0.0
    mz_range: tuple[float, float] | None = None
    fragment_scans: int = 0
    other_scans: int = 0
    """Those marked as MS1 that are of a higher energy or a later function, such as the lock mass."""


def scans_that_count(source: Source, settings: Settings, *levels: int) -> Iterator[Scan]:
    """Yield those of the polarity and the times that count, centroided, each with its polarity and time."""
    wanted = POLARITIES[settings.polarity]
    span = settings.range_min
    first = None
    for scan in progress(read_scans(source, levels), f"Reading {source.name}"):
        polarity = scan.polarity or wanted
        if scan.time_min is None:
            raise _refusal(source, scan, "it has no retention time", "Give spectra without LC as a mass list")
        first = first or polarity
        if not wanted and (not polarity or polarity != first):
            cause = "the run has scans of both polarities" if polarity else "it does not give its polarity"
            raise _refusal(source, scan, cause, 'Say which to use: polarity = "positive" or "negative"', "bad-setting")
        if polarity == (wanted or first) and (not span or span.start <= scan.time_min <= span.end):
            mz, intensity = centroids(scan.mz, scan.intensity, scan.centroided)
            yield replace(scan, polarity=polarity, mz=mz, intensity=intensity)


def survey_run(source: Source, settings: Settings, finder: EnvelopeFinder) -> Survey:
    """Stream the run once, and return the survey of its lowest energy and first function."""
    by_function: dict[tuple[float, int], Survey] = {}
    fragment_scans = 0
    held = 0
    for batch in _batches(scans_that_count(source, settings, 1, 2)):
        scans = [scan for scan in batch if scan.ms_level == 1]
        fragment_scans += len(batch) - len(scans)
        if not scans:
            continue
        spectra = [Centroids(own.mz, own.intensity, own.polarity or 1, noise_level(own.intensity)) for own in scans]
        for scan, spectrum, envelopes in zip(scans, spectra, finder.find(spectra), strict=True):
            survey = by_function.setdefault((scan.collision_energy or 0.0, scan.function or 0), Survey())
            _add(survey, scan, spectrum.noise, envelopes, source)
            held += len(envelopes)
        if held > MOST_ENVELOPES:
            cause = f"it has more than {MOST_ENVELOPES:,} isotope envelopes"
            remedy = "Narrow range_min, or convert it with an intensity threshold"
            raise refusal(source.name, cause, remedy, code="too-large")
    whole = _joined([by_function[key] for key in sorted(by_function)], source.name)
    whole.fragment_scans = fragment_scans
    return whole


def _batches(scans: Iterable[Scan]) -> Iterator[list[Scan]]:
    """Yield the scans in groups that are large enough to search quickly, and take little memory."""
    batch = []
    peaks = 0
    for scan in scans:
        batch.append(scan)
        peaks += len(scan.mz)
        if peaks >= _BATCH_PEAKS or len(batch) >= _BATCH_SCANS:
            yield batch
            batch = []
            peaks = 0
    yield batch


def _add(survey: Survey, scan: Scan, noise: float, envelopes: Envelopes, source: Source) -> None:
    time_min = scan.time_min or 0.0
    if survey.time_min and time_min <= survey.time_min[-1]:
        raise _refusal(source, scan, "its time is not after that of the scan before", _ONE_FUNCTION)
    envelopes["scan"] = len(survey.time_min)
    survey.envelopes.append(envelopes)
    survey.time_min.append(time_min)
    if len(scan.intensity):
        survey.floors.append(max(float(scan.intensity.min()), noise))
    survey.signal += float(scan.intensity.sum())
    survey.mz_range = survey.mz_range or scan.mz_range


def _joined(functions: list[Survey], file: str) -> Survey:
    """Functions that follow each other in time are one survey. Of those that take turns, the first is the survey."""
    kept: list[Survey] = []
    whole = Survey()
    for own in functions:
        beside = [other for other in kept if _overlap(own, other)]
        if not beside:
            kept.append(own)
        elif _adds_nothing(own, beside):
            whole.other_scans += len(own.time_min)
        else:
            cause = "its MS1 functions take turns, and cover different times or masses"
            raise refusal(file, cause, _ONE_FUNCTION, code="unusable-spectrum")
    for own in sorted(kept, key=lambda own: own.time_min[0]):
        for envelopes in own.envelopes if whole.time_min else ():
            envelopes["scan"] += len(whole.time_min)
        whole.time_min += own.time_min
        whole.floors += own.floors
        whole.envelopes += own.envelopes
        whole.signal += own.signal
    return whole


def _overlap(first: Survey, second: Survey) -> bool:
    slack_min = 0.0 if len(first.time_min) > 1 else _step_min(second)
    return first.time_min[0] - slack_min <= second.time_min[-1] and second.time_min[0] <= first.time_min[-1] + slack_min


def _step_min(survey: Survey) -> float:
    return (survey.time_min[-1] - survey.time_min[0]) / max(len(survey.time_min) - 1, 1)


def _adds_nothing(own: Survey, kept: list[Survey]) -> bool:
    """Return whether the kept functions saw all the times and masses that this one did."""
    slack_min = _SLACK_SCANS * max(map(_step_min, kept))
    start_min = min(other.time_min[0] for other in kept) - slack_min
    end_min = max(other.time_min[-1] for other in kept) + slack_min
    if own.time_min[0] < start_min or own.time_min[-1] > end_min:
        return False
    ranges = [other.mz_range for other in kept if other.mz_range]
    # A high-energy function often starts lower, for its fragments, but it ends where the survey does.
    return not own.mz_range or all((low + high) / 2 < own.mz_range[1] <= 1.01 * high for low, high in ranges)


def _refusal(source: Source, scan: Scan, cause: str, remedy: str, code: str = "damaged-file") -> Refusal:
    return refusal(source.name, cause, remedy, f"spectrum {quoted(scan.id)}", code=code)

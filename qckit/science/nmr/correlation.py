"""One run of 3DCC from end to end, and the gates that decide whether its result may be used."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from string import ascii_lowercase

import numpy as np

from qckit.model.spectrum import Floats
from qckit.model.wording import counted, listed
from qckit.science.glycans.structure import Glycan
from qckit.science.nmr import integrals
from qckit.science.nmr.amounts import Amounts
from qckit.science.nmr.elution import Peak, split_peaks
from qckit.science.nmr.series import Series, Window, aligned, prepare, within
from qckit.science.nmr.suppression import ACETYL_PPM, Gains, acetyl_ratio, allow_for_suppression, methyl_weights
from qckit.science.nmr.unmix import Collection, Fit, fit_transfer

_SPARE_FRACTIONS = 3
"""Fractions beyond the number of glycans: without them there is no residual to judge the fit by."""
TOLERATED_SCATTER = 0.04
"""A residual of this share of the signal passes however low the noise is. The ranges allow for it."""
_AS_GOOD = 1.5
_TINY_MOVE_PPM = 1e-4
_LEAST_COLLECTED = 0.8
_MOST_REFERENCING_PPM = 0.015
_WIDEST_LINE_PPM = 0.006
_ACETYL_FACTOR = 1.4


@dataclass(frozen=True)
class Chromatogram:
    name: str
    glycan: Glycan
    trace: Floats


@dataclass(frozen=True)
class Run:
    ppm: Floats
    """Rising, in even steps."""
    intensity: Floats
    """Fractions by points, in the order of collection."""
    start_s: Floats
    end_s: Floats
    time_s: Floats
    chromatograms: Sequence[Chromatogram]


@dataclass(frozen=True)
class Choices:
    isomers: Mapping[str, int]
    blank_ppm: Sequence[Window]
    delay_range_s: tuple[float, float]
    anomeric_ppm: float
    anomeric_protons: float
    max_condition: float
    max_residual: float

    @property
    def signals(self) -> list[integrals.Signal]:
        anomeric = integrals.anomeric(self.anomeric_ppm, self.anomeric_protons)
        return [anomeric, integrals.ALPHA_GAL, integrals.NEUGC, integrals.AROUND_ALPHA_GAL, integrals.AROUND_NEUGC]


@dataclass(frozen=True)
class Component:
    name: str
    glycan: Glycan
    peak: Peak


@dataclass
class Correlation:
    """As far as the work came. `amounts` is there only if nothing is in `failures`."""

    components: list[Component]
    without_peak: list[str]
    failures: list[str] = field(default_factory=list)
    """Each a cause and what would settle it."""
    fit: Fit | None = None
    anomeric_area: float = 0.0
    """The plain sum over all fractions, which a run has even if it cannot be fitted."""
    gains: Gains = field(default_factory=Gains)
    alignment_ppm: float = 0.0
    """The largest move of one fraction."""
    referencing_ppm: float | None = None
    half_width_ppm: float | None = None
    amounts: Amounts | None = None


def correlate(run: Run, choices: Choices) -> Correlation:
    result = _split(run, choices.isomers)
    series = prepare(run.ppm, run.intensity, choices.blank_ppm)
    anomeric = within(series.ppm, choices.signals[0].fading)
    result.anomeric_area = float(series.intensity[:, anomeric].sum() * series.step_ppm)
    result.failures = _faults_of_input(run, series, result.components, choices)
    if result.failures:
        return result
    shares = np.column_stack([component.peak.shares for component in result.components])
    collection = Collection(run.time_s, shares, run.start_s, run.end_s)
    fit = fit_transfer(series, collection, choices.delay_range_s)
    if fit.residual_over_noise > 1.2:
        moved, moves_ppm = aligned(series)
        largest_ppm = float(np.abs(moves_ppm).max())
        # Tiny moves leave the delay as it is, so the profiles at hand show whether a second search can pay.
        if largest_ppm > _TINY_MOVE_PPM or replace(fit, series=moved).scatter < 0.9 * fit.scatter:
            other = fit_transfer(moved, collection, choices.delay_range_s)
            if other.scatter < 0.8 * fit.scatter:
                fit = other
                result.alignment_ppm = largest_ppm
    best = _judged(result, fit, choices)
    if best.amounts and not best.amounts.agrees_with_compositions:
        for rival in (_judged(result, own, choices) for own in _rivals(fit, collection, choices.delay_range_s)):
            if rival.amounts and rival.amounts.agrees_with_compositions:
                return rival
    return best


def _judged(split: Correlation, fit: Fit, choices: Choices) -> Correlation:
    result = replace(split, fit=fit, failures=_faults_of_fit(fit, split.components, choices))
    if not result.failures:
        _quantify(result, fit, choices)
    return result


def _rivals(fit: Fit, collection: Collection, delay_range_s: tuple[float, float]) -> Iterator[Fit]:
    """Other delays that fit as well. Among evenly spaced peaks, each glycan may have taken its neighbour's place."""
    apart_s = collection.fraction_s / 2
    for low_s, high_s in ((delay_range_s[0], fit.delay_s - apart_s), (fit.delay_s + apart_s, delay_range_s[1])):
        if low_s < high_s:
            rival = fit_transfer(fit.series, collection, (low_s, high_s))
            if low_s < rival.delay_s < high_s and rival.residual_over_noise < _AS_GOOD * fit.residual_over_noise:
                yield rival


def _split(run: Run, isomers: Mapping[str, int]) -> Correlation:
    found = [(own, split_peaks(run.time_s, own.trace, isomers.get(own.name))) for own in run.chromatograms]
    components = [
        Component(own.name if len(peaks) == 1 else f"{own.name} {letter}", own.glycan, peak)
        for own, peaks in found
        for letter, peak in zip(ascii_lowercase, peaks, strict=False)
    ]
    components.sort(key=lambda component: component.peak.apex_s)
    return Correlation(components, [own.name for own, peaks in found if not peaks])


def _faults_of_input(run: Run, series: Series, components: Sequence[Component], choices: Choices) -> list[str]:
    faults = []
    if not components:
        faults.append("No ion chromatogram has a peak. Check the compositions and the run.")
    if len(series.intensity) < len(components) + _SPARE_FRACTIONS:
        faults.append(
            f"{counted(len(series.intensity), 'fraction')} cannot both separate {counted(len(components), 'glycan')} "
            "and check the fit. Collect more fractions."
        )
    if series.has_signal.sum() < 20:
        faults.append("The spectra show no signal above their noise. Use more sample or more scans.")
    for signal in choices.signals:
        window = run.intensity[:, within(run.ppm, signal.fading)]
        if not faults and (np.diff(window, 2) == 0).all(0).sum() > 1:
            faults.append(f"The spectra are flat near {signal.counted[0]:.2f} ppm. Give them without blanking there.")
    return faults


def _faults_of_fit(fit: Fit, components: Sequence[Component], choices: Choices) -> list[str]:
    faults = []
    if fit.condition_number > choices.max_condition:
        faults.append(
            f"The elution profiles are too alike to be told apart (condition number {fit.condition_number:.3g}, "
            f"at most {choices.max_condition:g}). Check the number of `isomers`, improve the separation, or collect "
            "shorter fractions."
        )
    if fit.residual_over_noise > choices.max_residual and fit.scatter > TOLERATED_SCATTER:
        faults.append(
            f"The profiles do not explain the spectra (residual {fit.residual_over_noise:.3g} times the noise, at most "
            f"{choices.max_residual:g}; largest at {fit.worst_ppm:.2f} ppm). Look for a glycan or isomer that has no "
            "profile, an impurity to blank, or uneven recovery of the fractions."
        )
    low_s, high_s = choices.delay_range_s
    if low_s < high_s and not low_s + 0.01 < fit.delay_s < high_s - 0.01:
        faults.append(f"The delay ({fit.delay_s:.1f} s) is at the end of delay_range_s. Check the two clocks.")
    collected = zip(components, fit.profiles.sum(0), strict=True)
    if missed := [component.name for component, share in collected if share < _LEAST_COLLECTED]:
        faults.append(f"The fractions contain less than {_LEAST_COLLECTED:.0%} of {listed(missed)}. Collect all of it.")
    return faults


def _quantify(result: Correlation, fit: Fit, choices: Choices) -> None:
    glycans = [component.glycan for component in result.components]
    # Core fucose moves the anomeric signal, so only glycans that have it can vouch for the ppm scale.
    fucosylated = [all(structure.core_fucose for structure in glycan.structures) for glycan in glycans]
    used = np.array(fucosylated if any(fucosylated) else [True] * len(glycans))
    doublet = integrals.find_doublet(fit.series.ppm, fit.spectra[used].sum(0), choices.anomeric_ppm)
    offset_ppm = choices.anomeric_ppm - doublet.centre_ppm
    if doublet.explained < 0.8 or abs(offset_ppm) > _MOST_REFERENCING_PPM:
        result.failures.append(
            f"There is no clear anomeric doublet near {choices.anomeric_ppm:g} ppm. Check the ppm scale, the phase and "
            "the noise; reduced or labelled glycans have no such signal."
        )
        return
    result.half_width_ppm = doublet.half_width_ppm
    if not 1.5 * fit.series.step_ppm < 2 * doublet.half_width_ppm < _WIDEST_LINE_PPM:
        result.failures.append(
            f"Lines {2 * doublet.half_width_ppm:.4f} ppm wide, at steps of {fit.series.step_ppm:.4f} ppm, cannot part "
            "α-Gal H1 from its neighbours. Shim again, or process with more points and less line broadening."
        )
        return
    if any(fucosylated):
        result.referencing_ppm = offset_ppm
        result.fit = fit = replace(fit, series=replace(fit.series, ppm=fit.series.ppm + offset_ppm))
    elif not -0.010 < offset_ppm < 0.002:
        result.failures.append(f"The anomeric doublet lies at {doublet.centre_ppm:.3f} ppm. Check the ppm scale.")
        return
    signals = [*choices.signals, integrals.THREE_ARM, integrals.NEUGC_2_3]
    filters = [integrals.weights(fit.series.ppm, signal, doublet.half_width_ppm) for signal in signals]
    filters.append(methyl_weights(fit.series, ACETYL_PPM, choices.blank_ppm))
    _count(result, Amounts(fit, glycans, np.array(filters)), choices)


def _count(result: Correlation, amounts: Amounts, choices: Choices) -> None:
    whole = amounts.estimate(amounts.whole)
    if whole.value < 10 * whole.error:
        result.failures.append("The anomeric signal is too weak to quantify. Use more sample or more scans.")
        return
    allowed = allow_for_suppression(amounts, choices.anomeric_ppm, choices.anomeric_protons, choices.blank_ppm)
    if not isinstance(allowed, str):
        amounts, result.gains = allowed
    # This second count of the molecules shows whether the right doublet was taken.
    acetyl = acetyl_ratio(amounts, choices.blank_ppm)
    if acetyl is not None and not 1 / _ACETYL_FACTOR < acetyl < _ACETYL_FACTOR:
        result.failures.append(
            f"The N-acetyl signals are {acetyl:.2f} times what the anomeric signal leads to expect. Check the ppm "
            "scale and the suppression of water, and look for an impurity near 2.05 ppm."
        )
    elif isinstance(allowed, str):
        result.failures.append(allowed)
    elif negative := [own.name for n, own in enumerate(result.components) if _is_negative(amounts, n)]:
        result.failures.append(f"The fit gives less than nothing of {listed(negative)}. Check `isomers` and the EICs.")
    else:
        result.amounts = amounts.with_both_linkages()


def _is_negative(amounts: Amounts, glycan: int) -> bool:
    return amounts.amount(glycan).high < -0.005 * amounts.estimate(amounts.whole).value

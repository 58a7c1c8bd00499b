"""Everything that is worked out for one series."""

from dataclasses import dataclass

import numpy as np

from qckit.model.spectrum import Floats
from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.inputs import LEAST_STEPS, SampleSeries
from qckit.procedures.ir_2dcos.settings import Settings
from qckit.science.infrared.bands import ASSIGNMENTS, BACKBONE, CONVERSIONS, SELF_ASSOCIATION
from qckit.science.infrared.correlation import Correlation
from qckit.science.infrared.crosspeaks import CrossPeaks, auto_peaks
from qckit.science.infrared.order import Event, order_of_events
from qckit.science.infrared.series import Series
from qckit.science.infrared.signature import Candidate, Signature, candidate_sites, signature
from qckit.science.infrared.transition import Transition, fit_transition, main_component

MOST_AUTO_PEAKS = 20
"""Auto-peaks that are listed for a series."""

_DOMINANT = 0.9
_MARKERS = [
    *BACKBONE.values(),
    SELF_ASSOCIATION,
    *(b for c in CONVERSIONS.values() for b in (*c.amide, *c.carboxylate)),
]


@dataclass(frozen=True, eq=False)
class Order:
    peaks: CrossPeaks
    events: list[Event]


@dataclass(frozen=True, eq=False)
class Analysed:
    given: SampleSeries
    correlation: Correlation
    auto_peaks: list[tuple[float, float]]
    order: Order
    stages: dict[str, Order]
    markers: CrossPeaks
    """At those of the paper's backbone, self-association and deamidation bands that the region covers."""
    signatures: dict[tuple[str, str | None], Signature]
    """By residue and structure, with None for the molecule as a whole; only where the region covers their bands."""
    course: Floats
    transition: Transition | str
    candidates: list[Candidate]

    @property
    def series(self) -> Series:
        return self.given.series

    @property
    def candidates_with_signature(self) -> list[Candidate]:
        """The sites of the residues whose signature is present, the best first."""
        present = {own.residue for name, own in CONVERSIONS.items() if self.signatures.get((name, None)) == "present"}
        return [candidate for candidate in self.candidates if candidate.site.motif[0] in present]

    @property
    def slices(self) -> dict[str, Floats]:
        """Of the asynchronous map, along ν1, with ν2 at each backbone band."""
        covered = {name: band for name, band in BACKBONE.items() if band in self.markers.bands}
        columns = self.markers.intensities[:, [self.markers.bands.index(band) for band in covered.values()]]
        return dict(zip(covered, self.correlation.asynchronous(self.series.spectra, columns).T, strict=True))


def choose_bands(context: AnalysisContext, settings: Settings, every: list[SampleSeries]) -> list[float]:
    """The same for every series, so that their orders can be compared."""
    if settings.bands:
        return settings.bands
    first = every[0].series
    if len(assigned := [band for band in ASSIGNMENTS if first.covers(band)]) > 1:
        return sorted(assigned, reverse=True)
    context.notes.note(f"{context.id}: the bands are the auto-peaks of {every[0].sample.label}.")
    peaks = auto_peaks(first, settings.reference, settings.noise_threshold, MOST_AUTO_PEAKS)
    return sorted((round(band, 4) for band, _ in peaks), reverse=True)


def analyse(
    context: AnalysisContext, settings: Settings, given: SampleSeries, bands: list[float], chains: dict[str, str]
) -> Analysed:
    series, reference, threshold = given.series, settings.reference, settings.noise_threshold

    def order_in(part: Series) -> Order:
        peaks = CrossPeaks.of(part, bands, reference, threshold)
        return Order(peaks, order_of_events(peaks.precedes, peaks.changes))

    stages = {name: series.between(*ends) for name, ends in settings.stages.items()}
    for name, part in stages.items():
        if len(part.steps) < LEAST_STEPS:
            cause = f"the {name} range has {counted(len(part.steps), 'step')} of {given.sample.label}"
            raise context.intake.refusal(
                cause, f"Widen it to at least {LEAST_STEPS}; its ends are in {given.step_unit}", code="bad-setting"
            )
    order, correlation = order_in(series), Correlation.of(series.steps, reference)
    if len(series.steps) > 4 and np.sort(correlation.weights)[-2:].sum() > _DOMINANT * correlation.weights.sum():
        context.notes.caution(
            f"{context.id}: the steps are so uneven that two of them all but make the maps. For a series that spans "
            "decades, give the logarithms of its steps."
        )
    if empty := [
        f"{band:g}" for band, y in zip(bands, order.peaks.intensities.T, strict=True) if correlation.weights @ y <= 0
    ]:
        context.notes.note(
            f"{context.id}: a series has no mean absorbance above its baseline at {listed(empty)} cm⁻¹, "
            "so its co-distribution of 0 there means nothing."
        )
    markers = CrossPeaks.of(series, [float(band) for band in _MARKERS if series.covers(band)], reference, threshold)
    signatures = {
        (residue, structure): signature(markers, conversion, band)
        for residue, conversion in CONVERSIONS.items()
        for structure, band in [(None, None), *BACKBONE.items()]
        if {*conversion.amide, *conversion.carboxylate, band} - {None} <= set(markers.bands)
    }
    course = _course(series, settings.transition_band)
    return Analysed(
        given,
        correlation,
        auto_peaks(series, reference, threshold, MOST_AUTO_PEAKS),
        order,
        {name: order_in(part) for name, part in stages.items()},
        markers,
        signatures,
        course,
        fit_transition(series.steps, course),
        candidate_sites(chains, bands, order.events),
    )


def _course(series: Series, band: float | None) -> Floats:
    return main_component(series.spectra) if band is None else np.array(series.spectra[:, series.nearest(band)])

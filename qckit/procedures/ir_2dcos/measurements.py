"""What rules and reviews can use of a series."""

from collections.abc import Iterator, Sequence

import numpy as np

from qckit.model.measurement import Measurement, made_from
from qckit.model.result_key import condition_key, time_key
from qckit.model.spectrum import Floats
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.analysis import Analysed
from qckit.procedures.ir_2dcos.self_association import self_association
from qckit.procedures.ir_2dcos.settings import Settings
from qckit.science.infrared.bands import BACKBONE, CONVERSIONS, SELF_ASSOCIATION, SHEET
from qckit.science.infrared.correlation import map_products
from qckit.science.infrared.first_event import first_event

MOST_REFERENCES = 100
"""Reference series that one series' maps are compared with: the last ones."""

GIVES = {
    "self-association": (
        "The part of amide I that lies from 1622 to 1610 cm⁻¹ at the last step, in %. It is an index, not % aggregate"
    ),
    "self-association-change": "That index at the last step minus that at the first step, in %",
    "onset": "Where the tangent at the transition's midpoint leaves the baseline, in the steps' unit",
    "midpoint": "The transition's midpoint, in the steps' unit",
    "similarity/synchronous": (
        "The mean cosine between the sample's map and each reference lot's map. 1 means the same pattern"
    ),
    "similarity/asynchronous": "The same for the asynchronous map",
    "total-change": "The root mean square difference between the spectra and their reference, in mAU",
    "auto-peak": "The position of the highest auto-peak, in cm⁻¹",
    "change/<band>": "The last step minus the first, in mAU, at the five backbone bands and 1616 cm⁻¹",
    "stability/<structure>": (
        "The structure's asynchronous coefficient with the β-sheet band. It is positive if the structure changes later"
    ),
    "signature/<residue>": 'The signature of deamidation, for asparagine and glutamine: "present" or "not seen"',
    "signature/<residue>/<structure>": "The same within each secondary structure",
    "first-event": "The bands that change first, as text, if they are well separated from other bands",
    "contradictions": "The number of bands whose order contradicts itself",
    "candidate-sites": (
        'The best-ranked sites of a residue that has a signature, or "none". It needs `product.sequences`'
    ),
    "outlying-pixels": "For images: the outlying pixels in the worst image of the series, in %",
}
_SAME_SPAN = 0.05


def measure(
    context: AnalysisContext, settings: Settings, one: Analysed, every: Sequence[Analysed]
) -> list[Measurement]:
    sample, doubt = one.given.sample, one.given.doubt
    found = [*self_association(one.given, settings.suitability), *_transition(one), *_similarity(context, one, every)]
    found += [*_changes(one), *_stability(one), *_signatures(one), *_events(one), *_sites(one)]
    if doubt:
        found = [sample.unknown(measurement.attribute, measurement.unit, doubt) for measurement in found]
    if one.given.pixels:
        found.append(sample.exactly("outlying-pixels", max(p.outlying_percent for p in one.given.pixels), "%"))
    return made_from(one.given.replicates, found)


def _text(one: Analysed, attribute: str, text: str) -> Measurement:
    return one.given.sample.between(attribute, None, None, None, text=text)


def _transition(one: Analysed) -> Iterator[Measurement]:
    sample, found, unit = one.given.sample, one.transition, one.given.step_unit
    if isinstance(found, str):
        reason = f"{found[0].upper()}{found[1:]}. Measure more steps or a wider range, or set `transition_band`."
        yield from (sample.unknown(name, unit, reason) for name in ("onset", "midpoint"))
        return
    yield sample.exactly("onset", found.onset, unit, found.onset_uncertainty)
    yield sample.exactly("midpoint", found.midpoint, unit, found.midpoint_uncertainty)


def _storage(one: Analysed) -> tuple[str, str | None]:
    return condition_key(one.given.sample.condition), time_key(one.given.sample.time)


def _similarity(context: AnalysisContext, one: Analysed, every: Sequence[Analysed]) -> Iterator[Measurement]:
    references = [other for other in every if context.role(other.given.sample.lot) == "reference"]
    if not references:
        return
    sample, steps = one.given.sample, one.series.steps
    references = [other for other in references if other.given.sample.lot != sample.lot and not other.given.doubt]
    alike = [other for other in references if _storage(other) == _storage(one)]
    if references and not alike:
        context.notes.note(
            f"{context.id}: {sample.label} is compared with reference series of other conditions or times."
        )
    slack = _SAME_SPAN * (steps[-1] - steps[0])
    usable = [r for r in alike or references if np.abs(r.series.steps[[0, -1]] - steps[[0, -1]]).max() <= slack]

    def products(a: Analysed, b: Analysed) -> Floats:
        return map_products(a.correlation, a.series.spectra, b.correlation, b.series.spectra)

    own, cosines = products(one, one), []
    for other in usable[-MOST_REFERENCES:]:
        both = np.array([own, products(other, other)])
        # An asynchronous map that is only rounding error has no pattern.
        has_pattern = (both > 1e-12 * both[:, :1]).all(axis=0)
        cosines.append(products(one, other) / np.sqrt(np.where(has_pattern, both.prod(axis=0), np.nan)))
    for n, name in enumerate(("similarity/synchronous", "similarity/asynchronous")):
        if not cosines:
            yield sample.unknown(name, None, "No other reference lot has a sound series over the same range of steps.")
        elif np.isnan(mean := float(np.mean([pair[n] for pair in cosines]))):
            yield sample.unknown(name, None, "Its map or a reference lot's is empty, so there is nothing to compare.")
        else:
            yield sample.exactly(name, mean, None)


def _changes(one: Analysed) -> Iterator[Measurement]:
    sample, markers = one.given.sample, one.markers
    scale, unit = (1000, "mAU") if one.given.in_absorbance else (1, None)
    total = np.sqrt(one.correlation.autopower(one.series.spectra).mean())
    yield sample.exactly("total-change", scale * float(total), unit)
    if one.auto_peaks:
        yield sample.exactly("auto-peak", one.auto_peaks[0][0], "cm⁻¹")
    else:
        yield sample.unknown("auto-peak", "cm⁻¹", "No auto-peak stands out from the noise.")
    for at, band in enumerate(markers.bands):
        if band in (*BACKBONE.values(), SELF_ASSOCIATION):
            change, noise = (scale * float(values[at]) for values in (markers.net_change, markers.net_change_noise))
            yield sample.exactly(f"change/{band:g}", change, unit, noise)


def _stability(one: Analysed) -> Iterator[Measurement]:
    sample, peaks = one.given.sample, one.markers
    for name, band in BACKBONE.items():
        if band == SHEET or not {band, SHEET} <= set(peaks.bands):
            continue
        pair = sheet, own = peaks.bands.index(SHEET), peaks.bands.index(band)
        if not peaks.in_phase[pair]:
            reason = "It or the β-sheet band does not change beyond the noise, or their changes are unrelated."
            yield sample.unknown(f"stability/{name}", None, reason)
            continue
        joint = float(np.sqrt(peaks.synchronous[sheet, sheet] * peaks.synchronous[own, own]))
        coefficient = float(peaks.in_phase[pair] * peaks.asynchronous[pair]) / joint
        yield sample.exactly(f"stability/{name}", coefficient, None, float(peaks.asynchronous_noise[pair]) / joint)


def _signatures(one: Analysed) -> Iterator[Measurement]:
    reason = "The bands show part of the signature, or nothing beyond the noise. A peptide map would settle it."
    for (residue, structure), found in one.signatures.items():
        name = "/".join(filter(None, ("signature", residue, structure)))
        yield one.given.sample.unknown(name, None, reason) if found == "unclear" else _text(one, name, found)


def _events(one: Analysed) -> Iterator[Measurement]:
    sample = one.given.sample
    events = one.order.events
    if not any(event.rank for event in events):
        reason = "No band changes beyond the noise, so there is no order of events."
        yield from (sample.unknown(name, None, reason) for name in ("first-event", "contradictions"))
        return
    first = first_event(one.series, one.order.peaks, events, [band for band, _ in one.auto_peaks])
    if isinstance(first, str):
        yield sample.unknown("first-event", None, first)
    else:
        yield _text(one, "first-event", ", ".join(f"{band:g}" for band in first))
    yield sample.exactly("contradictions", sum(bool(event.contradicts) for event in events), None)


def _sites(one: Analysed) -> Iterator[Measurement]:
    if not one.candidates:
        return
    if shown := one.candidates_with_signature:
        best = [f"{own.chain}:{own.site.name}" for own in shown if own.rank == shown[0].rank]
        yield _text(one, "candidate-sites", ", ".join(best))
    elif all(one.signatures.get((residue, None)) == "not seen" for residue in CONVERSIONS):
        yield _text(one, "candidate-sites", "none")
    else:
        reason = "No signature of deamidation stands above the noise, so no site is named."
        yield one.given.sample.unknown("candidate-sites", None, reason)

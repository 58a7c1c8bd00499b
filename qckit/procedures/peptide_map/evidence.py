"""The parts of the report that show the data behind a result: a site's peptides, the glycans, and the new peaks."""

import math
from collections.abc import Mapping, Sequence

from qckit.model.decimals import readable
from qckit.model.measurement import Measurement, Sample
from qckit.model.section import Block, Listing
from qckit.procedures.context import AnalysisContext
from qckit.procedures.peptide_map.maps import Map
from qckit.procedures.peptide_map.product import Product, Target
from qckit.procedures.shared.drawing import most_urgent, sample_name, shortened
from qckit.science.peptides.new_peaks import NewPeak
from qckit.science.peptides.peptide import Peptide
from qckit.science.peptides.shares import Peak
from qckit.science.peptides.sites import Form, Mark

_SITES_SHOWN, _FORMS_SHOWN, _GLYCANS_SHOWN, _NEW_PEAKS_SHOWN = 20, 8, 24, 12
_LONGEST_PEPTIDE = 26


def peptides_behind(
    context: AnalysisContext, product: Product, maps: Mapping[Sample, Map], labels: Mapping[Target, str]
) -> list[Block]:
    """Return the forms and areas, in these samples, of each site that has a rule. `labels` names the sites."""
    judged = [target for target in labels if context.rules_for(f"{context.id}/{product.attribute(target)}")]
    troubled = {judgement.attribute.partition("/")[2] for judgement in context.exceptions}
    chosen = sorted(judged, key=lambda target: product.attribute(target) not in troubled)[:_SITES_SHOWN]
    rows = []
    for target in (target for target in judged if target in chosen):
        for number, row in enumerate(_rows_of_site(target, list(maps.values()))):
            rows.append(["" if number else labels[target], *row])
    if not rows:
        return []
    caption = "A result is the area of the forms marked yes, over that of all its forms. Charges are summed."
    caption += " A ? marks a form that may be included, or an area that is incomplete or may be an isotope."
    if len(chosen) < len(judged):
        caption += f" {len(chosen)} of {len(judged):,} sites are shown."
    headers = ["Site", "Form", "Counts", *(sample_name(context, sample) for sample in maps)]
    return [Listing("Peptides and areas behind each judged site", headers, rows, caption)]


def _rows_of_site(target: Target, maps: Sequence[Map]) -> list[list[str]]:
    forms: dict[Peptide, Form] = {}
    sizes: dict[Peptide, float] = {}
    for own in maps:
        for peptide, peak in own.peaks.items():
            if any(map(peak.form.spans, target.sites)):
                forms[peptide] = peak.form
                sizes[peptide] = sizes.get(peptide, 0.0) + peak.area
    ranked = sorted(forms, key=lambda peptide: (_counts(target, forms[peptide]) == "no", -sizes[peptide]))
    counting = [peptide for peptide in ranked if _counts(target, forms[peptide]) != "no"][: _FORMS_SHOWN // 2]
    others = [peptide for peptide in ranked if _counts(target, forms[peptide]) == "no"]
    shown = counting + others[: _FORMS_SHOWN - len(counting)]
    rows = [
        [_written(peptide), _counts(target, forms[peptide]), *(_area(own.peaks.get(peptide)) for own in maps)]
        for peptide in shown
    ]
    if rest := [peptide for peptide in ranked if peptide not in shown]:
        sums = (sum(own.peaks[peptide].area for peptide in rest if peptide in own.peaks) for own in maps)
        rows.append([f"{len(rest)} more, in the table of peptides", "", *(f"{area:.3g}" for area in sums)])
    return rows or [["No peptide spans it", "", *[""] * len(maps)]]


def _counts(target: Target, form: Form) -> str:
    if Mark(target.kind, target.sites) in form.marks:
        return "yes"
    may_count = any(mark.kind == target.kind and set(mark.sites) & set(target.sites) for mark in form.marks)
    return "?" if may_count else "no"


def _written(peptide: Peptide) -> str:
    """Return the sequence, cut in the middle if it is long, and its modifications by their place in it."""
    sequence = peptide.sequence
    if len(sequence) > _LONGEST_PEPTIDE:
        sequence = f"{sequence[:12]}…{sequence[-10:]}"
    shifts = [
        f"{shift.label} {'/'.join(f'{peptide.sequence[at]}{at + 1}' for at in shift.positions[:4])}"
        for shift in peptide.shifts
        if shift.name != "Carbamidomethyl"
    ]
    return shortened(f"{sequence} {', '.join(shifts)}".strip(), 80)


def _area(peak: Peak | None) -> str:
    if not peak:
        return "–"
    return f"{peak.area:.3g}" + (" ?" if peak.doubtful_area or not peak.complete else "")


def glycan_listing(context: AnalysisContext, glycans: Mapping[Sample, Sequence[Measurement]]) -> list[Block]:
    """Return the glycan groups and the single glycans of these samples."""
    by_sample = [{one.attribute: one for one in own} for own in glycans.values()]
    attributes = list(dict.fromkeys(one.attribute for own in glycans.values() for one in own if not one.missing))
    if not attributes:
        return []
    rows = [
        [_glycan_label(attribute), *(own[attribute].shown(3) if attribute in own else "–" for own in by_sample)]
        for attribute in attributes[:_GLYCANS_SHOWN]
    ]
    caption = "Shares of the glycosylated forms that the input lists. A group that was not looked for is left out."
    if len(attributes) > _GLYCANS_SHOWN:
        caption += f" {_GLYCANS_SHOWN} of {len(attributes):,} results are shown."
    headers = ["Result (%)", *(sample_name(context, sample) for sample in glycans)]
    return [Listing("Glycans by site", headers, rows, caption)]


def _glycan_label(attribute: str) -> str:
    what, site, *glycan = attribute.split("/")
    return f"{site} {'/'.join(glycan) or what}"


def new_peak_listing(context: AnalysisContext, found: Mapping[Sample, Sequence[NewPeak]]) -> list[Block]:
    """Return the largest new peaks of the samples that matter most."""
    samples = most_urgent(context, [item for item in found.items() if item[1]], _NEW_PEAKS_SHOWN)
    peaks = sorted(((sample, peak) for sample, own in samples for peak in own), key=lambda item: -item[1].percent)
    if not peaks:
        return []
    rows = [
        [
            sample.label,
            _written(peak.ion.peptide) or "Not identified",
            "–" if math.isnan(peak.ion.mz) else f"{peak.ion.mz:.4f}",
            "–" if math.isnan(peak.ion.rt_min) else f"{peak.ion.rt_min:.2f}",
            readable(peak.percent, 2),
            readable(peak.reference_percent, 2) if peak.reference_percent else "none",
        ]
        for sample, peak in peaks[:_NEW_PEAKS_SHOWN]
    ]
    caption = "Sizes are in % of the run's largest form."
    if len(rows) < (count := sum(map(len, found.values()))):
        caption += f" {len(rows)} of {count:,} peaks are shown; the tables have them all."
    headers = ["Sample", "Peak", "m/z", "Time (min)", "Size (%)", "In the reference (%)"]
    return [Listing("New peaks", headers, rows, caption)]

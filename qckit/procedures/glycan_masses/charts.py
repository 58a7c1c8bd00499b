"""The evidence in the report: ion chromatograms, mass errors, the largest masses and their fragment spectra."""

from collections.abc import Sequence

import numpy as np

from qckit.model.chart import AnyMark, Axis, Chart, Guide, Labels, Line, Numbers, Panel, Points, Segments, Tone
from qckit.model.section import Block, Listing
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_masses.assignment import Assigned, Assigner, Assignment
from qckit.procedures.glycan_masses.recalibration_chart import recalibration_blocks
from qckit.procedures.glycan_masses.tables import compositions_of, library_name
from qckit.procedures.shared.drawing import (
    most_urgent,
    one_under_another,
    sample_name,
    samples_to_show,
    shortened,
    thinned,
    without_empty_columns,
)
from qckit.procedures.shared.glycans.results import epitope_cells
from qckit.procedures.shared.glycans.section import epitope_tone, range_text
from qckit.science.glycans.elution import Eluted
from qckit.science.glycans.fragments import FragmentSpectrum, Match

_MOST_SAMPLES, _MOST_TRACES, _MOST_ROWS, _MOST_SPECTRA, _MOST_POINTS = 3, 40, 20, 3, 100
_MOST_CANDIDATES = 4
Named = tuple[str, Assigned]


def evidence_blocks(context: AnalysisContext, assigner: Assigner, samples: Sequence[Assigned]) -> list[Block]:
    shown, left_out = samples_to_show(context, [(own.sample, own) for own in samples if own.assignments], _MOST_SAMPLES)
    if not shown:
        return []
    named = [(sample_name(context, sample), own) for sample, own in shown]
    errors = _mass_errors(named, assigner.settings.tolerance_ppm)
    if assigner.settings.recalibration_ppm:
        errors = [*recalibration_blocks(named), *errors]
    ((_, in_full),) = most_urgent(context, [(one[1].sample, one) for one in named], 1)
    return [*_chromatograms(named), *errors, *left_out, _listing(*in_full, assigner), *_spectra(*in_full)]


def _largest(assigned: Assigned) -> list[tuple[int, Assignment]]:
    peaks = assigned.profile.peaks
    return sorted(enumerate(assigned.assignments), key=lambda item: -peaks[item[0]].low if item[0] < len(peaks) else 1)


def _chromatograms(named: Sequence[Named]) -> list[Chart]:
    panels = [_chromatogram(name, own) for name, own in named if own.assignments[0].eluted]
    caption = f"The {_MOST_TRACES} largest peaks at most, each summed over its charges and isotopes."
    return one_under_another("Extracted ion chromatograms", panels, caption, 48)


def _chromatogram(name: str, assigned: Assigned) -> Panel:
    drawn = [(own, own.eluted) for _, own in _largest(assigned)[:_MOST_TRACES] if own.eluted]
    tallest = max(peak.intensity.max() for _, peak in drawn) / 100
    marks: list[AnyMark] = []
    for own, peak in reversed(drawn):
        label, tone = epitope_tone(own.glycan)
        marks.append(Line(*thinned(peak.time_min, peak.intensity / tallest, 80), weight=0.8, label=label, tone=tone))
    # A label beneath another trace would be struck through, and taken for that one's.
    named = [(own, peak) for own, peak in drawn if not any(_covers(other, peak) for _, other in drawn)]
    apexes = [peak.apex_min for _, peak in named], [peak.intensity.max() / tallest for _, peak in named]
    texts = [own.name if 0 < len(own.name) <= 22 else f"{own.mass_da:.2f}" for own, _ in named]
    marks.append(Labels(*apexes, texts, size=6))
    return Panel(marks, Axis("Time (min)"), Axis("Intensity (% of tallest)", low=0), name)


def _covers(other: Eluted, peak: Eluted) -> bool:
    return bool(np.interp(peak.apex_min, other.time_min, other.intensity, 0, 0) > 1.2 * peak.intensity.max())


def _mass_errors(named: Sequence[Named], tolerance_ppm: float) -> list[Block]:
    points: dict[str, list[tuple[float, float]]] = {"One composition": [], "Several": [], "Ammonium adduct": []}
    for own in [own for _, assigned in named for _, own in _largest(assigned)[:_MOST_POINTS]]:
        kind = "Several" if own.glycan.alternatives else "One composition"
        points[kind] += [(own.mass_da, c.ppm) for c in own.candidates if c not in own.ammonium]
        points["Ammonium adduct"] += [(own.mass_da, candidate.ppm) for candidate in own.ammonium]
    if not any(points.values()):
        return []
    marks: list[AnyMark] = [Guide("y", 0, tone="faint")]
    marks += [Guide("y", sign * tolerance_ppm, dash="dashed", label="Tolerance", tone="ink") for sign in (-1, 1)]
    for tone, (label, pairs) in enumerate(points.items()):
        if pairs:
            masses, errors = zip(*sorted(set(pairs)), strict=True)
            marks.append(Points(masses, errors, size=3.5, label=label, tone=tone))
    caption = "Measured less calculated mass, after any recalibration. Every composition within the tolerance is kept."
    if points["Ammonium adduct"]:
        caption += " An ammonium adduct is another glycan that would also fit."
    return [Chart("Mass errors", [Panel(marks, Axis("Neutral mass (Da)"), Axis("Error (ppm)"))], caption, height_mm=50)]


def _listing(name: str, assigned: Assigned, assigner: Assigner) -> Listing:
    rows = [
        [
            f"{own.mass_da:.4f}",
            "" if own.time_min is None else f"{own.time_min:.2f}",
            range_text(share) if (share := assigned.share(place)) else "",
            _candidates(own, assigner),
            ", ".join(dict.fromkeys(f"{round(c.ppm, 1) + 0:+.1f}" for c in own.candidates[:_MOST_CANDIDATES])),
            *epitope_cells(own.glycan).values(),
            _remark(own),
        ]
        for place, own in _largest(assigned)[:_MOST_ROWS]
    ]
    headers = ["Mass (Da)", "Time (min)", "Share (%)", "Glycan", "Error (ppm)", "α-Gal", "NeuGc", "Remark"]
    more = len(assigned.assignments) - len(rows)
    caption = f"{more:,} smaller ones are in the table of assignments." if more else ""
    return without_empty_columns(Listing(f"Masses in sample {name}", headers, rows, caption))


def _candidates(own: Assignment, assigner: Assigner) -> str:
    names = []
    for one in own.candidates[:_MOST_CANDIDATES]:
        name = "+".join((shortened(library_name(one, assigner) or str(one.composition), 30), *one.adducts))
        names.append(f"{name} (isotope +{one.isotope})" if one.isotope else name)
    if len(names) < len(own.candidates):
        names.append("…")
    return " or ".join(names) or "unassigned"


def _remark(own: Assignment) -> str:
    remarks = [own.remark] if own.remark else []
    if own.ruled_out:
        remarks.append(f"MS/MS rules out {compositions_of(own.ruled_out)}")
    if ammonium := [candidate for candidate in own.ammonium if candidate not in (*own.candidates, *own.ruled_out)]:
        remarks.append(f"or NH₄⁺ on {compositions_of(ammonium[:2])}")
    return "; ".join(remarks)


def _spectra(name: str, assigned: Assigned) -> list[Chart]:
    """Those that settled something come first."""
    ranked = sorted((own for _, own in _largest(assigned) if own.matches), key=lambda own: not own.ruled_out)
    panels = [_spectrum(own, own.spectrum) for own in ranked[:_MOST_SPECTRA] if own.spectrum]
    caption = (
        "B ions lack the reducing end and Y ions have it; each is named by its composition. Hex₂HexNAc (B H2N1) "
        "suggests α-Gal but also comes from the core, so it moves no bound."
    )
    return one_under_another(f"Fragments of {name}", panels, caption, 46)


def _spectrum(own: Assignment, spectrum: FragmentSpectrum) -> Panel:
    candidate, matches = max(own.matches.items(), key=lambda item: sum(match.intensity for match in item[1]))
    scale = 100 / spectrum.intensity.max()
    marks: list[AnyMark] = [_sticks(spectrum.mz, spectrum.intensity * scale, "Other", "reference", 0.4)]
    tones: dict[str, Tone] = {"B ion": "test", "Y ion": 1, "NeuAc ion": 2, "NeuGc ion": "alert"}
    for kind, tone in tones.items():
        if same := [match for match in matches if _kind(match) == kind]:
            marks.append(_sticks([m.mz for m in same], [m.intensity * scale for m in same], kind, tone, 1.0))
    # A label beside a taller stick would be struck through by it, and taken for that one's.
    reach = 0.01 * np.ptp(spectrum.mz)
    matches = sorted(
        (own for own in matches if own.intensity >= spectrum.intensity[abs(spectrum.mz - own.mz) <= reach].max()),
        key=lambda match: (not _kind(match).startswith("Neu"), bool(match.fragment.loss), -match.intensity),
    )[:25]
    texts = [str(match.fragment) for match in matches]
    marks.append(Labels([m.mz for m in matches], [m.intensity * scale for m in matches], texts, upright=True, size=5.5))
    title = f"m/z {spectrum.precursor_mz:.3f} at {own.time_min:.2f} min, as {candidate.composition}"
    if own.ruled_out:
        title += f" (not {compositions_of(own.ruled_out)})"
    if own.glycan.alternatives:
        title += " (other candidates remain)"
    return Panel(marks, Axis("m/z"), Axis("Intensity (%)", low=0, high=145), title)


def _kind(match: Match) -> str:
    kind, part = match.fragment.kind, match.fragment.composition
    return f"{'NeuGc' if part.neugc else 'NeuAc'} ion" if kind == "B" and part.neuac + part.neugc else f"{kind} ion"


def _sticks(mz: Numbers, heights: Numbers, label: str, tone: Tone, weight: float) -> Segments:
    return Segments(mz, [0.0] * len(mz), mz, heights, weight, label=label, tone=tone)

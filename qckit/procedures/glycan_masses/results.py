"""What the assignments come to: why a share is a range, the share of each composition, and cautions."""

import math
import statistics
from collections.abc import Callable, Sequence

from qckit.model.decimals import Number
from qckit.model.measurement import Measurement
from qckit.model.wording import counted, listed
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_masses.assignment import Assigned
from qckit.procedures.glycan_masses.settings import BuildingBlocks, Settings
from qckit.procedures.shared.glycans.abundances import why_blank
from qckit.procedures.shared.glycans.expected_peaks import Figure, Run
from qckit.procedures.shared.glycans.results import Shares
from qckit.procedures.shared.glycans.single_glycans import PREFIX, SingleGlycans, bounded_share
from qckit.procedures.shared.glycans.suitability import signal_to_noise
from qckit.science.glycans.identity import Forms, Places
from qckit.science.glycans.structure import Composition

MOST_ERROR_SHARE = 0.75
"""Of the tolerance. With a larger mass error, small glycans begin to fall outside it."""
_WHY_A_RANGE = (
    "Another glycan fits the same mass. MS/MS or the product's library may settle it.",
    "Any unassigned share may be this glycan too. Check label, adducts and tolerance_ppm.",
)


def why_bounded(own: Assigned, shares: Shares) -> str:
    masses = [f"{found.mass_da:.3f}" for found in own.of_peaks]
    if blank := why_blank(own.profile, masses):
        return blank
    narrower = (
        "Masses leave isomers open: MS/MS tells NeuAc from NeuGc, and a `library` can state the structures that NMR or "
        "enzyme digests have shown."
    )
    if not shares.unknown:
        return narrower
    return f"{shares.unknown:.2f} % of the profile is unassigned: check label, adducts and tolerance_ppm. {narrower}"


def glycan_measurements(own: Assigned, single: SingleGlycans, read: Callable[[str], Forms]) -> list[Measurement]:
    """Return the share of each composition, and of each glycan that the study names, from certain to possible."""
    forms = tuple(found.forms for found in own.of_peaks)
    holders: dict[Composition, list[int]] = {}
    for place, peak in enumerate(own.profile.peaks):
        for composition in peak.glycan.compositions:
            holders.setdefault(composition, []).append(place)
    unassigned = [place for place, its_forms in enumerate(forms) if not its_forms]
    found: dict[str, Places] = {}
    for composition, places in holders.items():
        certain = [place for place in places if not own.profile.peaks[place].glycan.alternatives]
        found[str(composition)] = Places(certain, places, [*places, *unassigned])
    for name in single.asked_for:
        found.setdefault(name, single.places(read(name), forms))
    return [_share(own, name, places, single.is_bounded(name)) for name, places in found.items() if places.named]


def _share(own: Assigned, name: str, places: Places, is_bounded: bool) -> Measurement:
    if is_bounded:
        return bounded_share(own.sample, name, own.profile, places, _WHY_A_RANGE)
    low = own.profile.peak_bounds(places.certain)[0]
    high = own.profile.peak_bounds(places.named)[1]
    reason = _WHY_A_RANGE[0] if places.certain != places.named else None
    return own.sample.between(PREFIX + name, low, high, "%", reason=reason)


def run_of(own: Assigned, settings: Settings, is_run: bool) -> Run:
    """Return the sample as the suitability checks take it, with its mass error and its signal to noise."""
    figures: dict[Figure, Number | None] = {}
    if settings.gates:
        limit = f"<= {MOST_ERROR_SHARE * settings.tolerance_ppm:.1f} ppm"
        figures[Figure("mass-error", "Mass error", "ppm", limit)] = _mass_error_ppm(own)
    if settings.gates and is_run:
        figures[signal_to_noise(settings.gates)] = own.signal_to_noise and round(own.signal_to_noise)
    forms = [found.forms for found in own.of_peaks]
    names = [found.name for found in own.of_peaks]
    return Run(own.sample, own.profile, forms, names, own.area, own.fault, figures, own.end_min)


def _mass_error_ppm(own: Assigned) -> float | None:
    """Return the root mean square of the assigned masses' errors, weighted by abundance."""
    assigned = [found for found in own.of_peaks if found.forms and found.amount]
    if not assigned:
        return None
    squares = [min(candidate.ppm**2 for candidate in found.candidates) for found in assigned]
    return math.sqrt(statistics.fmean(squares, [found.amount for found in assigned]))


def caution_of_isobars(context: AnalysisContext, settings: Settings, samples: Sequence[Assigned]) -> None:
    found = [own for assigned in samples for own in assigned.of_peaks]
    if trapped := list(dict.fromkeys(own.name or f"{own.mass_da:.2f} Da" for own in found if own.ammonium)):
        counts = 'The bounds assume no such adduct; if the eluent contains ammonium, add "NH4" to adducts.'
        context.notes.caution(
            f"{context.id}: {counted(len(trapped), 'mass', 'masses')} ({listed(trapped, 3)}) also fit ammonium adducts "
            "of other glycans: NeuGc + NH₃ is only 0.011 Da from two Hex, so α-Gal and NeuGc can be mistaken for each "
            f"other. {'Both readings are in the bounds.' if 'NH4' in settings.adducts else counts}"
        )
    usual, most = BuildingBlocks().model_dump(), settings.building_blocks.model_dump()
    if narrowed := [f"{most[residue]} {residue}" for residue in usual if most[residue] < usual[residue]]:
        context.notes.caution(
            f"{context.id}: only compositions of at most {listed(narrowed)} were considered. Isobars beyond that are "
            "ruled out by this setting, not by the data."
        )

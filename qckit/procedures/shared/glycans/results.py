"""From identified peaks to bounded measurements, and the cells that their tables share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from qckit.model.measurement import Measurement, Sample
from qckit.procedures.shared.glycans.settings import BoundsSettings
from qckit.science.glycans.shares import Bounds, Profile, features
from qckit.science.glycans.structure import Glycan

GIVES = {
    "alpha-gal": "Glycans with Gal-α1,3-Gal, in %",
    "neugc": "Glycans with N-glycolylneuraminic acid, in %",
    "immunogenic": "Glycans with one or both of these epitopes, in %. Each glycan counts once",
    "high-mannose": "Glycans with two HexNAc and five or more Hex, in %",
    "afucosylated": "Glycans without core fucose, in %",
    "galactosylated": "Glycans with at least one β-Gal, in %",
    "sialylated": "Glycans with at least one NeuAc or NeuGc, in %",
    "glycan/<name>": "Each glycan with its isomers, in %",
}
_ANSWERS = {(True, True): "yes", (False, True): "possible", (False, False): "no"}


@dataclass(frozen=True)
class Shares:
    """One sample's bounds, in percent."""

    groups: dict[str, Bounds]
    glycans: dict[str, Bounds]
    unknown: Decimal
    identities: dict[str, Glycan]
    uncertainties: dict[str, Decimal | None] = field(default_factory=dict)
    """Of the groups, where the peaks state any."""


def shares_of(profile: Profile, names: Sequence[str], settings: BoundsSettings) -> Shares:
    """`names` has one for each peak; peaks of one name are summed."""
    places: dict[str | None, list[int]] = {}
    for place, (name, peak) in enumerate(zip(names, profile.peaks, strict=True)):
        places.setdefault(name if peak.glycan.composition else None, []).append(place)
    groups = features(settings.afucosylated_includes_high_mannose)
    uncertainties = {}
    if any(peak.uncertainty for peak in profile.peaks):
        for group, feature in groups.items():
            carriers = [place for place, peak in enumerate(profile.peaks) if peak.glycan.has(feature)[1]]
            uncertainties[group] = profile.uncertainty(carriers)
    return Shares(
        {group: profile.feature_bounds(feature) for group, feature in groups.items()},
        {name: profile.peak_bounds(own) for name, own in places.items() if name},
        profile.peak_bounds(places.get(None, []))[0] + profile.shortfall_percent,
        {name: profile.peaks[own[0]].glycan for name, own in places.items() if name},
        uncertainties,
    )


def no_measurements(sample: Sample, reason: str) -> list[Measurement]:
    return [sample.unknown(group, "%", reason) for group in features(False)]


def epitope_cells(glycan: Glycan) -> dict[str, str]:
    """The columns `alpha_gal` and `neugc` of a table: yes, possible or no."""
    groups = features(False)
    return {"alpha_gal": _ANSWERS[glycan.has(groups["alpha-gal"])], "neugc": _ANSWERS[glycan.has(groups["neugc"])]}


def sample_cells(sample: Sample) -> dict[str, str | None]:
    """The columns that tell a lot's samples apart."""
    return {"condition": sample.condition, "time": sample.time, "replicate": sample.replicate}


def group_measurements(sample: Sample, shares: Shares, reason: str) -> list[Measurement]:
    """`reason` says why a range is a range, and what would narrow it."""
    return [
        sample.between(
            group, low, high, "%", uncertainty=shares.uncertainties.get(group), reason=reason if low != high else None
        )
        for group, (low, high) in shares.groups.items()
    ]

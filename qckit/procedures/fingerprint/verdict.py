"""One verdict on a sample's identity, from its specific peptides, its coverage and the other products' peptides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from qckit.model.wording import counted, listed
from qckit.procedures.fingerprint.settings import Settings
from qckit.science.fingerprints.identity import Evidence, Identity
from qckit.science.fingerprints.other_products import OtherProductSigns

MATCH: Literal["match"] = "match"
_SUSPICIOUS_CHANCE = 0.01
_PEPTIDES_OF_PROOF = 3


@dataclass(frozen=True)
class IdentityVerdict:
    word: Literal["match", "mismatch", "mixture"] | None
    """None where the evidence does not decide."""
    why: str
    others: Sequence[OtherProductSigns] = ()
    """The other products that are shown or suspected."""


def weigh(
    identity: Identity,
    specific: Evidence,
    signs: Sequence[OtherProductSigns],
    traces: Sequence[OtherProductSigns],
    settings: Settings,
) -> IdentityVerdict:
    """A match needs all three: enough specific peptides, enough coverage, and no sign of another product.

    `signs` are among the representative peaks. `traces` are among those of any replicate, and can only raise a doubt.
    """
    suspected = [one for one in signs if one.chance <= max(_SUSPICIOUS_CHANCE, settings.coverage_chance)]
    shown = [one for one in suspected if one.chance <= settings.coverage_chance and one.peptides >= _PEPTIDES_OF_PROOF]
    suspected = suspected or [one for one in traces if one.chance <= settings.coverage_chance]
    lacking = _what_is_lacking(identity, specific, settings)
    if shown and lacking:
        return IdentityVerdict("mismatch", f"It has {_peptides_of(shown)}. {lacking}", shown)
    if shown:
        return IdentityVerdict("mixture", f"It has the product's peptides, and also {_peptides_of(shown)}.", shown)
    if suspected:
        why = f"It may contain another product: it has {_peptides_of(suspected)}. MS/MS of those peaks would settle it."
        return IdentityVerdict(None, why, suspected)
    if not lacking:
        why = f"It has {specific.low:.0f} specific peptides, and no sign of the other products that the study names."
        return IdentityVerdict(MATCH, why)
    if not specific.high and identity.coverage_percent.low >= settings.min_coverage_percent:
        return IdentityVerdict("mismatch", "It has the peptides that the products share, and no specific one.")
    return IdentityVerdict(None, f"{lacking} Check the sample, the digest and the calibration.")


def _what_is_lacking(identity: Identity, specific: Evidence, settings: Settings) -> str:
    if specific.low < settings.min_specific_peptides:
        return (
            f"It surely has {counted(int(specific.low), 'specific peptide')} of the product, "
            f"and {settings.min_specific_peptides} are needed."
        )
    shares = {"sequence": identity.coverage_percent.low, "specific residues": identity.specific_coverage_percent.low}
    for part, percent in shares.items():
        if percent < settings.min_coverage_percent:
            needed = settings.min_coverage_percent
            return f"It surely covers {percent:.1f} % of the product's {part}, and {needed:g} % is needed."
    return ""


def _peptides_of(products: Sequence[OtherProductSigns]) -> str:
    return listed((f"{counted(one.peptides, 'peptide')} of {one.name}" for one in products), 3)

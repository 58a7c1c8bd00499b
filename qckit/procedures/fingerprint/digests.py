"""The product's digest, and that of the products it must be told from."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from qckit.model.spectrum import Floats
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.fingerprint.settings import Settings
from qckit.readers.fasta import read_fasta
from qckit.science.fingerprints.identity import Product
from qckit.science.fingerprints.ions import Ion, IonList, background_ions, product_ions
from qckit.science.fingerprints.other_products import OtherProducts
from qckit.science.peptides.masses import has_mass

MOST_RESIDUES = 20_000
"""Residues of the product's chains."""
MOST_OTHER_RESIDUES = 500_000
"""Residues of all the other products together."""

_ADD_SEQUENCES = 'Add sequences = "…" under [product]'
_CHAIN_OF_PRODUCT = re.compile(r"(?i)(.+?)[-_|.:]+(?:[HL]C?|heavy|light)(?:[-_]?chain)?[-_]?\d?")


@dataclass(frozen=True)
class Digest:
    product: Product | None
    ions: IonList
    """The product's and the background's."""
    calibrants: Floats | None
    others: OtherProducts | None


def digest_of(context: AnalysisContext, settings: Settings) -> Digest:
    chains = context.sequences()
    if not chains and (settings.calibrate == "product" or settings.other_products):
        key = "other_products" if settings.other_products else 'calibrate = "product"'
        raise context.intake.refusal(f"`{key}` needs the product's sequences", _ADD_SEQUENCES, code="missing-key")
    _refuse_if_too_long(context, chains.values(), MOST_RESIDUES)
    own = _ions(settings, chains, settings.mz_range)
    if chains and not own:
        raise context.intake.refusal(
            "the digest has no peptide within `mz_range`", "Check the sequences and `enzyme`", code="bad-setting"
        )
    if unknown := [quoted(chain) for chain, sequence in chains.items() if not has_mass(sequence)]:
        context.notes.caution(f"{context.id}: peptides of {listed(unknown)} with B, X or Z have no mass to match.")
    product = None
    others = None
    if ions_by_product := _others(context, settings, chains):
        others = OtherProducts(ions_by_product, own, settings.tolerance_ppm)
    if chains:
        of_others = [ion for ions in ions_by_product.values() for ion in ions] if others else None
        product = Product(chains, own, of_others, settings.tolerance_ppm)
    calibrants = None
    if settings.calibrate != "none":
        usual = [ion.mz for ion in own if ion.usual_mz is None]
        calibrants = np.unique(np.round(usual if settings.calibrate == "product" else settings.calibrate, 6))
    return Digest(product, IonList([*own, *background_ions(settings.enzyme)]), calibrants, others)


def _others(context: AnalysisContext, settings: Settings, own: Mapping[str, str]) -> dict[str, list[Ion]]:
    """Return the ions of each other product, by its name."""
    products: dict[str, dict[str, str]] = {}
    for name in settings.other_products:
        source = context.intake.files.get(name)
        chains = read_fasta(source)
        if set(own.values()) <= {chain.sequence for chain in chains}:
            cause = f"{quoted(name)} in `other_products` contains the product itself, so no peptide could be specific"
            raise context.intake.refusal(cause, "Take the product's own chains out of it", code="bad-setting")
        for chain in chains:
            # A file is one product, unless its chains are named like cetuximab_HC and cetuximab_LC.
            # In a header like sp|P1|cetuximab_HC, only the last part is the same for both.
            named = _CHAIN_OF_PRODUCT.fullmatch(chain.id)
            own_chains = products.setdefault(named[1].rpartition("|")[2] if named else source.stem, {})
            own_chains[f"{name} {chain.id}" if chain.id in own_chains else chain.id] = chain.sequence
    _refuse_if_too_long(context, (one for chains in products.values() for one in chains.values()), MOST_OTHER_RESIDUES)
    # Another product's peak may match from just outside the range.
    wider = (0.99 * settings.mz_range[0] - 2, 1.01 * settings.mz_range[1])
    return {name: _ions(settings, chains, wider) for name, chains in products.items()}


def _refuse_if_too_long(context: AnalysisContext, sequences: Iterable[str], most: int) -> None:
    if sum(map(len, sequences)) > most:
        raise context.intake.refusal(
            f"the sequences have more than {most:,} residues", "Give only the products' chains", code="too-large"
        )


def _ions(settings: Settings, chains: Mapping[str, str], mz_range: tuple[float, float]) -> list[Ion]:
    return product_ions(
        chains, settings.enzyme, settings.missed_cleavages, settings.cysteine, settings.modifications, mz_range
    )

"""Rows that stand for a glycopeptide, for both chains of an antibody, or for a site without a glycan."""

from dataclasses import replace
from decimal import Decimal

import pandas as pd

from qckit.model.errors import refusal
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_profile.peak_list import PeakList
from qckit.procedures.glycan_profile.settings import UNNAMED, Names, Settings
from qckit.procedures.glycan_profile.vendor_rows import TOTAL
from qckit.procedures.shared.glycans.abundances import Tabled
from qckit.readers.tables.values import Value
from qckit.science.glycans.names.carriers import is_aglycosylated
from qckit.science.glycans.shares import Peak, Profile
from qckit.science.glycans.structure import UNKNOWN


def of_one_peptide(context: AnalysisContext, frame: pd.DataFrame, settings: Settings, names: Names) -> pd.DataFrame:
    """Return the rows of one glycosylation site. In a sum over sites, a clean one would dilute the others."""
    peptide_of = {name: names.peptide(name) for name in frame["glycan"].unique()}
    peptides = list(dict.fromkeys(filter(None, peptide_of.values())))
    if settings.peptide is None and len(peptides) > 1:
        cause = f"the input has glycans of the peptides {listed(peptides)}"
        remedy = f'Give each its own analysis, with settings = {{ peptide = "{peptides[0]}" }}'
        raise context.intake.refusal(cause, remedy, code="missing-key")
    if settings.peptide is None:
        return frame
    if settings.peptide not in peptides:
        remedy = f"Its peptides are {listed(peptides)}" if peptides else "Take the setting out"
        raise context.intake.refusal(f"the input has no peptide {quoted(settings.peptide)}", remedy)
    if len(peptides) == 1:
        return frame
    others = [peptide for peptide in peptides if peptide != settings.peptide]
    context.notes.note(f"{context.id}: the glycans of {listed(others)} are left out; only {settings.peptide} counts.")
    return frame[[name != TOTAL and peptide_of[name] not in others for name in frame["glycan"]]]


def refuse_unstated_pairs(frame: pd.DataFrame, settings: Settings, names: Names) -> None:
    """A table with G0F/G0F is one of pairs, but it is for the study to say so."""
    if settings.slash != "unstated":
        return
    for row in frame.drop_duplicates("glycan").itertuples():
        if len(names.chains(row.glycan)) > 1:
            cause = f"{quoted(row.glycan)} looks like the pair of glycans on an intact antibody or subunit"
            remedy = 'Say what / means, in settings: slash = "pair", or slash = "either" for glycans that co-elute'
            raise refusal(row.source_file, cause, remedy, f"row {row.source_row}", code="bad-glycan-name")


def peak_list_of(tabled: Tabled, names: Names, area: Decimal | None) -> PeakList:
    """Return a sample's rows as peaks of single glycans. Sites without a glycan are set apart, and dilute nothing."""
    sample, rows, profile = tabled
    typed = [row.glycan for row in rows]
    cells = [row.abundance for row in rows]
    chains = [names.chains(name) for name in typed]
    if all(len(own) == 1 and not is_aglycosylated(own[0]) for own in chains):
        return PeakList(sample, typed, [own[0] for own in chains], cells, profile, area)

    sites = PeakList(sample, [], [], [], profile, area)
    peaks: list[Peak] = []
    for name, cell, peak, own in zip(typed, cells, profile.peaks, chains, strict=True):
        for chain in own:
            glycan = UNKNOWN if is_aglycosylated(chain) else names.glycan(chain)
            peaks.append(Peak(glycan, peak.low / len(own), peak.high / len(own), peak.uncertainty / len(own)))
            sites.add(name, chain, cell)
    if rest := profile.shortfall_percent:
        peaks.append(Peak(UNKNOWN, rest, rest))
        sites.add(UNNAMED, UNNAMED, Value(f"{rest} (the rest of the whole)", rest, rest))
    return _without_empty_sites(replace(sites, profile=Profile(peaks, True, profile.unlisted_percent)))


def _without_empty_sites(sites: PeakList) -> PeakList:
    profile = sites.profile
    empty = [place for place, name in enumerate(sites.meant) if is_aglycosylated(name)]
    if not empty:
        return sites
    possible = [place for place, peak in enumerate(profile.peaks) if peak.glycan == UNKNOWN]
    kept = [place for place in range(len(profile.peaks)) if place not in empty]
    return replace(
        sites,
        names=[sites.names[place] for place in kept],
        meant=[sites.meant[place] for place in kept],
        cells=[sites.cells[place] for place in kept],
        profile=replace(profile, peaks=[profile.peaks[place] for place in kept]),
        aglycosylated=profile.bounds(empty, possible) if profile.total else None,
    )

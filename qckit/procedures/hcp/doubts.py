"""Host proteins that a lot's results do not count, although its data cannot rule them out."""

from collections.abc import Sequence

import pandas as pd

from qckit.procedures.hcp.accepting import GLOBAL_Q_VALUE, REASONS, Accepted
from qckit.procedures.hcp.peptides import Mapped
from qckit.procedures.hcp.recovering import ions_of
from qckit.science.hcp.amounts import top_three
from qckit.science.hcp.catalogue import Catalogue
from qckit.science.hcp.inference import Group

DOUBT_COLUMNS = ["run", "protein", "members", "reason", "top3_area"]
OUTRANKED = "outranked"
SHORT_LIST = "short list"
WEAK = "weak"
GROUPED = "grouped"
BORROWED = "borrowed"
UNLISTED = "unlisted"
STRAY = "stray"
SPIKED = "spiked"
UNSCREENED = "unscreened"
WHY = {
    OUTRANKED: "shares all its peptides with a protein that outranks it. A peptide of its own would settle it.",
    SHORT_LIST: "misses the FDR asked in a list too short to show that rate. Confirm it or rule it out by MS/MS.",
    WEAK: "was seen, but below `min_credibility`. Confirm it by MS/MS.",
    GROUPED: "is below `min_credibility` only because other host proteins have its peptides too. "
    "Take the redundant ones out of `database`.",
    BORROWED: "was only matched from another kind of sample. Confirm it or rule it out by MS/MS.",
    UNLISTED: "is in none of the FASTA files. Add it to `database`, `contaminants` or `standards`.",
    STRAY: "is named or recognised for peptides that `database` lacks. Give the database that was searched.",
    SPIKED: "contains a spiked peptide that was seen without a label. Search with the standard's label.",
    UNSCREENED: "can be neither matched with the watch list nor cleared. Give its name or gene, and its sequence.",
}
IN_EVERY_SUM = (SHORT_LIST, GROUPED, BORROWED, UNLISTED)
"""The other doubts bear on the high-risk sums, or on the protein's own result."""


def doubts_of(lot: Accepted, ions: pd.DataFrame, mapped: Mapped, catalogue: Catalogue, rate: float) -> pd.DataFrame:
    """Return a row per run and protein, with the area that it has if those peptides are its own."""
    leads = {member: group.protein for group in lot.groups for member in group.members}

    def hosts(sequence: int) -> list[str]:
        return [name for name in lot.explanations[sequence].proteins if catalogue.entries[name].kind == "hcp"]

    shared = (n for group in lot.groups for n in group.peptides if len(lot.explanations[n].proteins) > 1)
    outranked = [(n, name, (name,)) for n in shared for name in hosts(n) if name not in leads]
    spiked = [
        (n, host, (host,))
        for group in lot.groups
        for host in _hidden_by_standard(group, lot, mapped, catalogue)
        for n in group.peptides
        if host in lot.explanations[n].overruled
    ]
    strays = [(n, names[0], names) for n, names in mapped.unlisted.items() if names]

    cuts = {"peptide FDR": lot.peptide_cut, "protein FDR": lot.protein_cut}
    reasons = [REASONS.index(reason) for reason, cut in cuts.items() if cut and not cut.shown]
    if len(lot.groups) < 1 / rate:
        reasons.append(REASONS.index(GLOBAL_Q_VALUE))
    rows = lot.rows[lot.rows["reason"].isin(reasons) & ~lot.rows["decoy"]]
    cut_off = [
        (n, next((leads[name] for name in names if name in leads), names[0]), tuple(names))
        for n in rows["sequence"].unique().tolist()
        if (names := hosts(n))
    ]
    parts = [_areas(ions_of(rows), cut_off, SHORT_LIST)] if cut_off else []
    for holders, reason in ((outranked, OUTRANKED), (spiked, SPIKED), (strays, STRAY)):
        if holders:
            parts.append(_areas(ions, holders, reason))
    if not parts:
        return pd.DataFrame(columns=DOUBT_COLUMNS)
    return pd.concat(parts).drop_duplicates(["run", "protein"])


def _hidden_by_standard(group: Group, lot: Accepted, mapped: Mapped, catalogue: Catalogue) -> list[str]:
    """Return the host proteins whose peptides these may be, although they went to a standard without a label."""
    if catalogue.entries[group.protein].kind != "standard":
        return []
    hosts = [set(lot.explanations[n].overruled) for n in group.peptides]
    if group.protein not in mapped.standards:
        return sorted(set.intersection(*hosts))
    # A protein that gives the amounts is checked for itself, among the faults of a run.
    return sorted(set.union(*hosts)) if catalogue.is_peptide(group.protein) else []


def _areas(ions: pd.DataFrame, holders: Sequence[tuple[int, str, tuple[str, ...]]], reason: str) -> pd.DataFrame:
    """`holders` has a peptide, the protein that it counts for, and all that might stand in that one's place."""
    members: dict[str, dict[str, None]] = {}
    for _, protein, names in holders:
        members.setdefault(protein, {protein: None}).update(dict.fromkeys(names))
    held = pd.DataFrame([holder[:2] for holder in holders], columns=["sequence", "protein"]).astype({"sequence": int})
    ions = ions[ions["sequence"].isin(held["sequence"])]
    peptides = ions.groupby(["run", "sequence"])["area"].sum(min_count=1).reset_index().merge(held)
    found = peptides[["run", "protein"]].drop_duplicates()
    found = found.merge(top_three(peptides, ["run", "protein"]).reset_index(), "left")
    return found.assign(members=[tuple(members[name]) for name in found["protein"]], reason=reason)[DOUBT_COLUMNS]

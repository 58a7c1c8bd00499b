"""Which proteins each run shows, from peptides or from a table of protein areas."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from qckit.model.errors import Problem, refuse_if_any
from qckit.model.progress import progress
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.hcp.accepting import Accepted, accept
from qckit.procedures.hcp.doubts import DOUBT_COLUMNS, OUTRANKED, doubts_of
from qckit.procedures.hcp.inputs import Inputs
from qckit.procedures.hcp.known import Standards
from qckit.procedures.hcp.peptides import Mapped, map_rows
from qckit.procedures.hcp.recovering import ions_of, with_recovered
from qckit.procedures.hcp.settings import Settings
from qckit.science.hcp.amounts import top_three
from qckit.science.hcp.catalogue import Catalogue, Kind, is_decoy
from qckit.science.hcp.fdr import decoys_score_higher
from qckit.science.hcp.inference import CREDIBILITIES, probability_of

ANY = len(CREDIBILITIES) - 1
_GROUP_COLUMNS = ["lot", "protein", "members", "rank", "evidence", "probability", "peptides", "unique_peptides"]
_SET_ASIDE_COLUMNS = ["lot", "protein", "reason", "peptides", "given_to"]
NOT_HOST, BELOW_FDR = "not of the host", "protein FDR"


@dataclass(frozen=True)
class PeptideLevel:
    mapped: Mapped
    lots: dict[str, Accepted]
    ions: pd.DataFrame
    """A row per run and accepted ion, with `unique`; `protein` is missing where it supports none."""
    peptides: pd.DataFrame
    """A row per run and mapped peptide: run, sequence, protein, unique, ms1, area, grade."""
    recovery: pd.DataFrame
    """By run; empty without mzML files."""


@dataclass(frozen=True)
class Detection:
    proteins: pd.DataFrame
    """A row per run and protein: run, protein, grade (a place in CREDIBILITIES), peptides, unique_peptides,
    identified_peptides, top3_area, top3_peptides, and any mass_da that the input gave."""
    groups: pd.DataFrame
    """A row per lot and protein, with `members`, those that cannot be told from it."""
    standards: Standards
    reference: pd.DataFrame
    """By run, the top3_area and top3_peptides of what amounts are measured against."""
    set_aside: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_SET_ASIDE_COLUMNS))
    """Host proteins that hold a lot's peptides but are given none."""
    doubts: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=DOUBT_COLUMNS))
    peptide_level: PeptideLevel | None = None


def from_peptides(
    context: AnalysisContext, inputs: Inputs, catalogue: Catalogue, standards: Standards, settings: Settings
) -> Detection:
    mapped = map_rows(context, inputs, catalogue, standards, settings)
    runs = inputs.runs
    has_decoys = bool(mapped.rows["decoy"].any())
    if has_decoys:
        _check_scores(context, inputs, mapped.rows)
    rows_by_lot = mapped.rows.groupby(runs["lot"].to_numpy()[mapped.rows["run"]]).indices
    lots, ions, recoveries, doubts, groups = {}, [], [], [], []
    for name, own_runs in progress(list(runs.groupby("lot", sort=False)), "Inferring proteins"):
        rows = mapped.rows.iloc[rows_by_lot.get(name, [])]
        lots[name] = lot = accept(rows, mapped, catalogue, settings, has_decoys)
        own = ions_of(kept := lot.kept).assign(recovered=False)
        if (own_runs["file"] != "").any():
            own, summary = with_recovered(context, kept, own, own_runs, settings)
            recoveries.append(summary)
        given = {peptide: group.protein for group in lot.groups for peptide in group.peptides}
        unique = lot.unique_peptides(settings.unique_to)
        ions.append(own.assign(protein=own["sequence"].map(given).astype(object), unique=own["sequence"].isin(unique)))
        groups += _groups(name, lot, unique)
        doubts.append(doubts_of(lot, own, mapped, catalogue, settings.fdr))
        lot.rows = lot.rows.loc[lot.rows["decoy"] | (lot.rows["reason"] != 0)]
    all_ions = pd.concat(ions, ignore_index=True)
    peptides, proteins = _summed(all_ions)
    recovery = pd.concat(recoveries) if recoveries else pd.DataFrame()
    set_aside = [row for name, lot in lots.items() for row in _set_aside(name, lot, catalogue)]
    return Detection(
        proteins=proteins,
        groups=pd.DataFrame(groups, columns=_GROUP_COLUMNS),
        standards=mapped.standards,
        reference=_reference(peptides, mapped, catalogue, set(mapped.standards)),
        set_aside=pd.DataFrame(set_aside, columns=_SET_ASIDE_COLUMNS),
        doubts=pd.concat(doubts, ignore_index=True),
        peptide_level=PeptideLevel(mapped, lots, all_ions, peptides, recovery),
    )


def _reference(peptides: pd.DataFrame, mapped: Mapped, catalogue: Catalogue, against: set[str]) -> pd.DataFrame:
    """A peptide that several chains of the product hold stands for that many, as the Fc of a bispecific does."""

    def copies(holders: tuple[str, ...]) -> int:
        if against.isdisjoint(holders):
            return 0
        return len(holders) if catalogue.entries[holders[0]].kind == "product" else 1

    times = np.array([copies(own.proteins) for own in mapped.explanations])[peptides["sequence"]]
    own = peptides[times > 0]
    return top_three(own.assign(area=own["area"] / times[times > 0]), ["run"])


def _check_scores(context: AnalysisContext, inputs: Inputs, rows: pd.DataFrame) -> None:
    if len(inputs.programs) > 1:
        cause = f"the scores of {listed(sorted(inputs.programs))} cannot be compared with the same decoys"
        raise context.intake.refusal(cause, "Give each program's results their own analysis", code="bad-value")
    scored = rows[rows["score"].notna()]
    if decoys_score_higher(scored["score"].to_numpy(), scored["decoy"].to_numpy()):
        remedy = "Give a score that is higher for a better match, such as 1 − PEP, and check which rows are decoys"
        raise context.intake.refusal("the decoys score higher than the targets", remedy, code="bad-value")


def _summed(ions: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs' peptides, their charges and modified forms summed, and the runs' proteins."""
    ions = ions[ions["protein"].notna()]
    codes, names = pd.factorize(ions["protein"])
    ions = ions[["run", "sequence", "ms1", "unique", "area"]].assign(protein=codes)
    by_peptide = ions.groupby(["run", "protein", "sequence"])
    peptides = by_peptide[["ms1", "unique"]].min().assign(area=by_peptide["area"].sum(min_count=1)).reset_index()
    identified = ~peptides["ms1"]
    by_protein = peptides.assign(sure=peptides["unique"] & identified, identified=identified).groupby(
        ["run", "protein"]
    )
    proteins = by_protein.agg(
        peptides=("ms1", "size"), unique_peptides=("sure", "sum"), identified_peptides=("identified", "sum")
    )
    proteins["grade"] = np.where(proteins["identified_peptides"], np.maximum(2 - proteins["unique_peptides"], 0), ANY)
    of_protein = proteins["grade"].to_numpy()[by_protein.ngroup()]
    peptides["grade"] = np.where(identified, np.where(peptides["unique"], of_protein, ANY - 1), ANY)
    proteins = proteins.join(top_three(peptides, ["run", "protein"])).reset_index().assign(mass_da=np.nan)
    for frame in (peptides, proteins):
        frame["protein"] = pd.Series(np.asarray(names, object)[frame["protein"]], dtype=object)
    return peptides, proteins


def _groups(name: str, lot: Accepted, unique: set[int]) -> list[tuple[object, ...]]:
    return [
        (
            *(name, group.protein, group.members, rank, group.total_evidence),
            probability_of(group.own_evidence) if lot.calibrated and group.identified else np.nan,
            len(group.peptides),
            len(unique.intersection(group.peptides)),
        )
        for rank, group in enumerate(lot.groups, 1)
    ]


def _set_aside(name: str, lot: Accepted, catalogue: Catalogue) -> list[tuple[object, ...]]:
    failed = {member: len(group.peptides) for group in lot.below_fdr for member in group.members}
    placed = {member for group in lot.groups for member in group.members} | failed.keys()
    takers: dict[str, Counter[str]] = {}
    for group in lot.groups:
        for explanation in (lot.explanations[peptide] for peptide in group.peptides):
            for protein in (*explanation.proteins, *explanation.overruled):
                if protein not in placed and catalogue.entries[protein].kind == "hcp":
                    takers.setdefault(protein, Counter())[group.protein] += 1
    rows: list[tuple[object, ...]] = [(name, protein, BELOW_FDR, count, ()) for protein, count in failed.items()]
    for protein, given in takers.items():
        hosts = tuple(taker for taker in given if catalogue.entries[taker].kind == "hcp")
        rows.append((name, protein, OUTRANKED if hosts else NOT_HOST, given.total(), hosts or tuple(given)))
    return rows


def from_protein_areas(
    context: AnalysisContext, inputs: Inputs, catalogue: Catalogue, standards: Standards, settings: Settings
) -> Detection:
    if settings.min_credibility != CREDIBILITIES[ANY]:
        cause = "protein areas have no peptides from which to tell credibility"
        raise context.intake.refusal(cause, "Take `min_credibility` out, or give the peptides", code="bad-setting")
    kind: Kind = "unlisted" if settings.database else "hcp"

    def precedence(name: str) -> tuple[bool, bool, bool]:
        own_kind = catalogue.entries[name].kind
        return name not in standards, own_kind == "unlisted", own_kind == "hcp"

    members: dict[str, tuple[str, ...]] = {}
    for cell in inputs.rows["protein"].unique():
        names = [name for name in map(str.strip, cell.split(";")) if name and not is_decoy(name)]
        own = [catalogue.add(name, kind, inputs.descriptions.get(name, "")) for name in names]
        members[cell] = tuple(sorted(own, key=precedence))
    leads = {cell: own[0] for cell, own in members.items() if own}
    if decoys := [cell for cell in members if cell not in leads]:
        context.notes.note(f"{context.id}: the decoy proteins {listed(decoys)} are left out.")
    rows = inputs.rows[inputs.rows["protein"].isin(leads) & (inputs.rows["area"] != 0)]
    rows = rows.assign(members=rows["protein"].map(members), protein=rows["protein"].map(leads).astype(object))
    faults = {
        "stands twice in this run, under two spellings": rows.duplicated(["run", "protein"]),
        "has an area beyond any instrument's range": ~rows["area"].fillna(1).between(1e-30, 1e30),
    }
    refuse_if_any(
        Problem(
            row.source_file,
            f"{quoted(row.protein)} {fault}",
            "Correct the row",
            f"row {row.source_row}",
            code="bad-value",
        )
        for fault, wrong in faults.items()
        for row in rows[wrong].itertuples()
    )
    proteins = rows[["run", "protein", "mass_da"]].assign(
        grade=ANY,
        peptides=np.nan,
        unique_peptides=np.nan,
        identified_peptides=np.nan,
        top3_area=rows["area"],
        top3_peptides=np.nan,
    )
    groups = rows.assign(lot=inputs.runs["lot"].to_numpy()[rows["run"]]).drop_duplicates(["lot", "protein"])
    reference = proteins[proteins["protein"].isin(standards)].groupby("run")[["top3_area", "top3_peptides"]].mean()
    return Detection(
        proteins.reset_index(drop=True), groups.reindex(columns=_GROUP_COLUMNS), standards, reference.dropna(how="all")
    )

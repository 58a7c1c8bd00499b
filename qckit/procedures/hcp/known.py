"""What the settings say of proteins: their sequences, the standard, and the watch list."""

import math
from dataclasses import replace

from qckit.model.errors import Problem, Refusal, did_you_mean, refuse_if_any
from qckit.model.wording import listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.hcp.schemas import WATCH_LIST
from qckit.procedures.hcp.settings import BUILT_IN, Quantification, Settings
from qckit.readers.fasta import read_fasta
from qckit.science.hcp.catalogue import Catalogue, Kind, accession_of, is_decoy
from qckit.science.hcp.contaminants import usual_contaminants
from qckit.science.hcp.high_risk import high_risk_proteins
from qckit.science.hcp.watch_list import Watched, WatchList


def read_catalogue(context: AnalysisContext, settings: Settings) -> Catalogue:
    catalogue = Catalogue(usual_contaminants() if settings.usual_contaminants else None)
    for chain, sequence in context.sequences().items():
        catalogue.add(chain, "product", sequence=sequence)
    files: dict[Kind, list[str]] = {
        "standard": settings.standards,
        "contaminant": settings.contaminants,
        "hcp": settings.database,
    }
    for kind, names in files.items():
        for protein in (protein for name in names for protein in read_fasta(context.intake.files.get(name))):
            if not is_decoy(protein.id):
                catalogue.add(protein.id, kind, protein.description, protein.sequence)
    if settings.database and not catalogue.of_kind("hcp"):
        raise context.intake.refusal("`database` has no host protein", "Give the host's proteome", code="no-rows")
    return catalogue


Standards = dict[str, float]
"""The accessions that amounts are measured against, each with its fmol; NaN for a chain of the product."""


def measured_against(
    context: AnalysisContext, catalogue: Catalogue, settings: Settings, of_proteins: bool
) -> Standards:
    """A spike becomes a standard wherever it stands. Heavy peptides that no file lists are found later."""
    spike = settings.quantification
    if spike is None:
        return {}
    kind: Kind = "product" if spike.method == "product" else "standard"
    if kind == "product" and not catalogue.of_kind(kind) and (spike.protein is None or not of_proteins):
        raise lacks_sequences(context, spike)
    fmol = spike.fmol if isinstance(spike.fmol, float | int) else math.nan
    named = spike.several or ({spike.protein: fmol} if spike.protein else {})
    if not named:
        return dict.fromkeys(catalogue.of_kind(kind), fmol)
    must_be_listed = not of_proteins and (bool(settings.database) or kind == "product")
    return {_as_kind(context, catalogue, name, kind, must_be_listed): amount for name, amount in named.items()}


def lacks_sequences(context: AnalysisContext, spike: Quantification) -> Refusal:
    source = "`sequences` under [product]" if spike.method == "product" else "`standards`"
    cause = f'quantification by "{spike.method}" needs {source}'
    return context.intake.refusal(cause, "Give the FASTA file", code="missing-key")


def _as_kind(context: AnalysisContext, catalogue: Catalogue, name: str, kind: Kind, must_be_listed: bool) -> str:
    accession = accession_of(name)
    entry = catalogue.entries.get(accession)
    if entry is None:
        if must_be_listed:
            cause = f"no FASTA file has {quoted(name)}, which `quantification` names"
            remedy = did_you_mean(accession, catalogue.of_kind(kind)) + "Correct it, or add its sequence"
            raise context.intake.refusal(cause, remedy, code="bad-setting")
        return catalogue.add(accession, kind)
    if (entry.kind == "product") != (kind == "product"):
        cause = f"{quoted(name)} is {'no' if kind == 'product' else 'a'} chain of the product"
        remedy = "Correct the `method` or the `protein` of `quantification`"
        raise context.intake.refusal(cause, remedy, code="bad-setting")
    if entry.kind == "hcp":
        catalogue.also_hosts.add(accession)
    catalogue.entries[accession] = replace(entry, kind=kind)
    return accession


def read_watch_list(context: AnalysisContext, catalogue: Catalogue, settings: Settings) -> WatchList:
    if settings.watch_list == BUILT_IN:
        return WatchList(high_risk_proteins())
    entries, problems = [], []
    for row in context.intake.side_table(settings.watch_list, WATCH_LIST).itertuples():
        names, genes, accessions = (
            tuple(filter(None, map(str.strip, (cell or "").split(";")))) for cell in (row.name, row.gene, row.accession)
        )
        if not (names or genes or accessions):
            cause = "it has no name, gene or accession"
            problems.append(
                Problem(row.source_file, cause, "Give at least one", f"row {row.source_row}", code="missing-column")
            )
        entries.append(Watched(row.risk, names, genes, tuple(map(accession_of, accessions))))
    refuse_if_any(problems)
    watch_list = WatchList(entries)
    if settings.database:
        met = set(map(watch_list.by_accession, catalogue.of_kind("hcp")))
        if idle := [one.accessions[0] for one in entries if not (one.names or one.genes or one in met)]:
            context.notes.caution(f"{context.id}: `database` lacks {listed(idle)} of the watch list.")
    return watch_list

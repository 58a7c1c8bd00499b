"""The input's rows with their peptides parsed, and mapped on the sequences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qckit.model.errors import Problem, Unreadable, refusal, refuse_if_any
from qckit.model.progress import progress
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.hcp.inputs import Inputs
from qckit.procedures.hcp.known import Standards
from qckit.procedures.hcp.labelled import with_labels
from qckit.procedures.hcp.settings import Settings
from qckit.science.arrays import Flags, Ints
from qckit.science.hcp.catalogue import Catalogue, Explanation, Kind, accession_of, is_contaminant, is_decoy
from qckit.science.hcp.labels import is_heavy, is_isobaric
from qckit.science.isotopes import PROTON_DA
from qckit.science.peptides.mapping import fold_isoleucine
from qckit.science.peptides.notation import parse_peptide
from qckit.science.peptides.peptide import Peptide, Shift

MOST_CHARGE = 50
"""Of a peptide ion."""


@dataclass(frozen=True)
class Mapped:
    rows: pd.DataFrame
    """The input's, with three numbers: `written` (a row of `written`), `sequence` (a place in the lists below) and
    `ion` (the modified peptide and charge). `mz` is filled in where it can be calculated."""
    written: pd.DataFrame
    """Each peptide as the input has it: peptide, modifications."""
    sequences: list[str]
    """I and L are one, and spelt as first seen. A decoy has its own place, even if a target shares its residues."""
    explanations: list[Explanation]
    """A decoy's proteins are decoys, and not in the catalogue."""
    heavy: list[int]
    """The places of the isotope-labelled peptides. Each has its own, beside that of the unlabelled peptide."""
    standards: Standards
    unlisted: dict[int, tuple[str, ...]]
    """For each peptide that maps nowhere in the database, the proteins that the input names for it, or itself."""


def map_rows(
    context: AnalysisContext, inputs: Inputs, catalogue: Catalogue, standards: Standards, settings: Settings
) -> Mapped:
    rows = inputs.rows
    _check_ranges(inputs)
    if not settings.database and (rows["proteins"] == "").all():
        cause = "the input names no proteins, and there is no `database` to map its peptides on"
        raise context.intake.refusal(
            cause, 'Give settings = { database = "…" } with the host\'s FASTA file', code="missing-key"
        )
    written = _numbered(rows, ["peptide", "modifications"])
    distinct = rows.iloc[np.unique(written, return_index=True)[1]]
    peptides = _parsed(distinct, inputs.files)
    folded = [fold_isoleucine(peptide.sequence) for peptide in peptides]
    forms: dict[tuple[str, tuple[Shift, ...]], int] = {}
    form = np.array([forms.setdefault((f, p.shifts), len(forms)) for f, p in zip(folded, peptides, strict=True)])

    cell, cells = pd.factorize(rows["proteins"])
    names = [[name for name in map(str.strip, text.split(";")) if name] for text in cells]
    decoy = rows["decoy"].to_numpy() | np.array([bool(own) and all(map(is_decoy, own)) for own in names])[cell]
    heavy = rows["heavy"].to_numpy() | np.array(list(map(is_heavy, peptides)))[written]
    sequence, _ = pd.factorize(4 * pd.factorize(np.array(folded, object))[0][written] + 2 * heavy + decoy)
    first_rows = np.unique(sequence, return_index=True)[1]
    sequences = [peptides[n].sequence for n in written[first_rows]]

    named: list[set[str]] = [set() for _ in sequences]
    sources = pd.DataFrame({"sequence": sequence, "cell": cell, "decoy": decoy, "marked": rows["contaminant"]})
    sources = (
        sources[decoy | _is_marked(names, cell, rows) | (not settings.database)]
        .drop_duplicates()
        .sort_values("marked", kind="stable")
    )
    for own, text, is_false, marked in sources.values.tolist():
        if is_false:
            named[own].update(names[text] or [f"decoy {own}"])
        elif not settings.database:
            named[own].update(_added(catalogue, [name for name in names[text] if not is_decoy(name)], marked, inputs))
        elif settings.usual_contaminants:
            named[own].update(_marked_contaminants(catalogue, names[text], inputs))
    try:
        explanations = _explain(catalogue, sequences, named, decoy[first_rows].tolist(), settings.min_residues)
    except Unreadable as error:
        raise context.intake.refusal(error.cause, error.remedy, code=error.code) from error
    labelled = np.flatnonzero((heavy & ~decoy)[first_rows]).tolist()
    explanations, standards = with_labels(catalogue, sequences, explanations, labelled, standards, settings)
    unlisted = {}
    for n, explanation in enumerate(explanations):
        if not explanation.proteins and len(sequences[n]) >= settings.min_residues:
            unlisted[n] = _unlisted(catalogue, names[cell[first_rows[n]]] or [sequences[n]], inputs)

    mass_da = rows["mass_da"]
    if (inputs.runs["file"] != "").any():
        mass_da = mass_da.fillna(pd.Series(np.array([peptide.mass_da for peptide in peptides], float)[written]))
    rows = rows.assign(
        written=written,
        sequence=sequence,
        ion=(2 * form[written] + heavy) * (MOST_CHARGE + 1) + rows["charge"].fillna(0).astype(int),
        decoy=decoy,
        mz=rows["mz"].fillna(mass_da / rows["charge"] + PROTON_DA),
    ).drop(columns=["peptide", "modifications", "proteins", "mass_da", "contaminant", "heavy", "row"])
    as_written = distinct[["peptide", "modifications"]].reset_index(drop=True)
    return Mapped(rows, as_written, sequences, explanations, labelled, standards, unlisted)


def _is_marked(names: list[list[str]], cell: Ints, rows: pd.DataFrame) -> Flags:
    """Return the rows that the export gives to a contaminant, by a column or by a prefix."""
    return rows["contaminant"].to_numpy() | np.array([any(map(is_contaminant, own)) for own in names])[cell]


def _marked_contaminants(catalogue: Catalogue, names: list[str], inputs: Inputs) -> list[str]:
    """Return those of a marked peptide's proteins that are not the host's. They keep the peptide from being a stray."""
    accessions = [catalogue.add(name, "contaminant", inputs.descriptions.get(name, "")) for name in names]
    return [accession for accession in accessions if catalogue.entries[accession].kind == "contaminant"]


def _unlisted(catalogue: Catalogue, names: list[str], inputs: Inputs) -> tuple[str, ...]:
    accessions = [catalogue.add(name, "unlisted", _description(name, inputs)) for name in names if not is_decoy(name)]
    return tuple(accession for accession in accessions if catalogue.entries[accession].kind in ("hcp", "unlisted"))


def _description(name: str, inputs: Inputs) -> str:
    """A whole FASTA header may stand for the protein."""
    rest_of_header = name.partition(" ")[2] if accession_of(name) != name else ""
    return inputs.descriptions.get(name, rest_of_header)


def _numbered(rows: pd.DataFrame, names: list[str]) -> pd.Series:
    first, second = (pd.factorize(rows[name])[0] for name in names)
    return pd.factorize(first * len(rows) + second)[0]


def _check_ranges(inputs: Inputs) -> None:
    charge, correlation = inputs.rows["charge"], inputs.rows["isotope_r"]
    faults = {
        f"the charge is no whole number from 1 to {MOST_CHARGE}": charge.notna()
        & ~charge.isin(range(1, MOST_CHARGE + 1)),
        "the isotope correlation is above 1": correlation > 1.000001,
        "the area is beyond any instrument's range": ~inputs.rows["area"].fillna(1).between(1e-30, 1e30),
    }
    refuse_if_any(
        Problem(inputs.files[file], cause, "Correct the cell", f"row {row}", code="bad-value")
        for cause, wrong in faults.items()
        for file, row in inputs.rows.loc[wrong, ["file", "row"]].values
    )


def _parsed(distinct: pd.DataFrame, files: list[str]) -> list[Peptide]:
    """Where only the modifications are not understood and the export has the bare residues, they will do."""
    peptides, problems = [], []
    cells = distinct[["peptide", "modifications", "sequence", "file", "row"]].values.tolist()
    for text, modifications, bare, file, row in progress(cells, "Reading peptides"):
        try:
            # MaxQuant and Spectronaut put even plain residues between underscores, which is slow to parse.
            peptides.append(parse_peptide(bare if text == f"_{bare}_" else text, modifications))
        except Unreadable as error:
            if bare.isascii() and bare.isalpha():
                peptides.append(Peptide(bare.upper(), (Shift((0,), f"{text} {modifications}", None),)))
            else:
                problems.append(error.at(files[file], f"row {row}"))
    refuse_if_any(problems)
    for peptide, (text, _, _, file, row) in zip(peptides, cells, strict=True):
        if is_isobaric(peptide):
            cause = f"{quoted(text)} has a TMT or iTRAQ tag, so its run has several samples"
            remedy = "Give label-free results, with one sample a run"
            raise refusal(files[file], cause, remedy, f"row {row}", code="unsupported-format")
    return peptides


def _added(catalogue: Catalogue, names: list[str], marked: bool, inputs: Inputs) -> list[str]:
    """A peptide's proteins by accession. Those `marked` as contaminants come last: the mark is the peptide's, and must
    not hide a protein that has other peptides."""
    kind: Kind = "contaminant" if marked and not any(map(is_contaminant, names)) else "hcp"
    accessions = [catalogue.add(name, kind, _description(name, inputs)) for name in names]
    if marked and accessions and all(catalogue.entries[name].kind == "hcp" for name in accessions):
        accessions.append(catalogue.add(f"CON__{accessions[0]}", "contaminant"))
    return accessions


def _explain(
    catalogue: Catalogue, sequences: list[str], named: list[set[str]], decoy: list[bool], min_residues: int
) -> list[Explanation]:
    long_enough = [n for n, sequence in enumerate(sequences) if len(sequence) >= min_residues]
    targets = [n for n in long_enough if not decoy[n]]
    found = catalogue.explain([sequences[n] for n in targets], [named[n] for n in targets])
    known = dict(zip(targets, found, strict=True))
    known |= {n: Explanation(tuple(sorted(named[n]))) for n in long_enough if decoy[n]}
    return [known.get(n) or Explanation() for n in range(len(sequences))]

"""The plain tables that hcp@1 takes."""

import re
from dataclasses import replace

from qckit.intake.samples import FILE, RUN, sheet_schema
from qckit.intake.schema import Column, TableSchema

DIRECT, FLOW_THROUGH, WASH = "direct", "flow-through", "wash"
_FRACTIONS = {
    **dict.fromkeys(("direct", "d", "neat", "undepleted", "nondepleted", "none"), DIRECT),
    **dict.fromkeys(("flowthrough", "flowthru", "ft", "f"), FLOW_THROUGH),
    **dict.fromkeys(("wash", "w"), WASH),
}


def _fraction(cell: str) -> str:
    return _FRACTIONS.get(re.sub(r"[\s_-]", "", cell.casefold()), cell)


_DESCRIPTION = Column("description", "text", "The protein's name or FASTA description, for the watch list", False)
_GENE = Column("gene", "text", "Its gene, for the watch list", False)
PEPTIDES = TableSchema(
    "peptide table",
    (
        RUN,
        Column("peptide", "text", "The sequence with its modifications, in any usual notation"),
        Column("protein", "text", "Accessions, joined by `;`; used only without a database", False),
        Column("charge", "float", "The ion's charge", False, spellings=("z",), minimum=1),
        Column("area", "float", "The precursor's peak area. 0 or empty if it was not measured", False, minimum=0),
        Column("rt_min", "float", "The retention time, in minutes", False, minimum=0),
        Column("ppm", "float", "The precursor's mass error", False),
        Column("isotope_r", "float", "The correlation of its isotope pattern with averagine", False, minimum=-1),
        Column(
            "evidence",
            "text",
            "`msms` (the default), or `ms1` for a match between runs",
            False,
            choices={"msms": "msms", "ms/ms": "msms", "ms2": "msms", "ms1": "ms1", "mbr": "ms1", "insilico": "ms1"},
        ),
        Column(
            "score",
            "float",
            ("The search score; higher is better. Scores that all lie from 0 to 1 are read as probabilities"),
            False,
        ),
        Column(
            "decoy",
            "text",
            "`true` or `false`",
            False,
            choices=dict.fromkeys(("true", "1", "1.0", "yes", "+", "decoy"), "true")
            | dict.fromkeys(("false", "0", "0.0", "no", "target"), "false"),
        ),
        Column(
            "isotope_label",
            "text",
            "`heavy` for a labelled standard whose `peptide` does not show the label",
            False,
            spellings=("label", "label type", "isotope label type"),
        ),
        _DESCRIPTION,
        _GENE,
    ),
    per_sample=False,
    totals_in=(),
    key=None,
)
PROTEINS = TableSchema(
    "protein table",
    (
        RUN,
        Column("protein", "text", "The accession", spellings=("accession",)),
        Column(
            "area",
            "float",
            ("The protein's top-three area. 0 if it was not seen; empty if it was seen but has no area"),
            blank=True,
            minimum=0,
        ),
        Column(
            "mass_da",
            "float",
            "The protein's mass. If it is empty, the mass of the sequence is used",
            False,
            minimum=500,
        ),
        _DESCRIPTION,
        _GENE,
    ),
    per_sample=False,
    key=("run", "protein"),
    totals_in=("protein",),
)
SHEET_COLUMNS = (
    Column("fraction", "text", "`direct` (the default), `flow-through`, `wash` or another depleted one", False,
           parse=_fraction),
    Column("product_mg", "float", "The mg of product that the run represents, before any depletion", False, minimum=0),
    replace(FILE, required=False, description="The run's mzML file, for recovery from its full scans"),
)  # fmt: skip
SHEET = sheet_schema(RUN, *SHEET_COLUMNS)
WATCH_LIST = TableSchema(
    "watch list",
    (
        Column("risk", "text", "The risk class", spellings=("risk class", "class")),
        Column("name", "text", "Whole names, joined by `;`, in which `*` stands for anything", False),
        Column("gene", "text", "Gene symbols, written in the same way", False),
        Column("accession", "text", "Accessions, joined by `;`", False, spellings=("uniprot",)),
    ),
    per_sample=False,
    totals_in=(),
    key=None,
)

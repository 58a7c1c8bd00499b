"""Host cell proteins from a search engine's peptides, after Esser-Skala et al. (2020), with amounts."""

from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.hcp.comparing import compare
from qckit.procedures.hcp.detection import from_peptides, from_protein_areas
from qckit.procedures.hcp.figures import figures_of
from qckit.procedures.hcp.inputs import read_inputs
from qckit.procedures.hcp.known import lacks_sequences, measured_against, read_catalogue, read_watch_list
from qckit.procedures.hcp.measuring import measure
from qckit.procedures.hcp.quantities import quantify
from qckit.procedures.hcp.remarks import remark
from qckit.procedures.hcp.replicates import replicates_of
from qckit.procedures.hcp.schemas import PEPTIDES, PROTEINS, SHEET, WATCH_LIST
from qckit.procedures.hcp.section import blocks_of
from qckit.procedures.hcp.settings import Settings
from qckit.procedures.hcp.suitability import suitability_of
from qckit.procedures.hcp.tables import DESCRIPTIONS, make_tables
from qckit.procedures.hcp.watching import Watch, screen_of


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    inputs = read_inputs(context, settings)
    catalogue = read_catalogue(context, settings)
    standards = measured_against(context, catalogue, settings, inputs.of_proteins)
    screen = screen_of(read_watch_list(context, catalogue, settings), catalogue)
    detect = from_protein_areas if inputs.of_proteins else from_peptides
    detection = detect(context, inputs, catalogue, standards, settings)
    if settings.quantification and not detection.standards:
        raise lacks_sequences(context, settings.quantification)
    results = quantify(detection, inputs.runs, catalogue, Watch(screen, catalogue, detection.peptide_level), settings)
    replicates = replicates_of(results.runs)
    comparison = compare(context, detection, results, settings)
    figures = figures_of(detection, results, catalogue) if settings.gates else results.runs[[]]
    suitability = suitability_of(figures, replicates, comparison.measurements, detection, results, settings)
    remark(context, detection, results, settings)
    tables = make_tables(detection, results, comparison, figures, catalogue)
    measurements = [
        *measure(context, replicates, results, catalogue, settings),
        *comparison.measurements,
        *suitability.measurements,
    ]
    return Outcome(
        # The report lists the first results only, and single proteins are many.
        sorted(measurements, key=lambda one: one.attribute.startswith("protein/")),
        criteria=suitability.criteria,
        tables=tables,
        draw=lambda judged: blocks_of(judged, results, comparison, tables, settings),
    )


PROCEDURE = Analysis(
    name="hcp@1",
    title="Host cell proteins by LC-MS/MS",
    takes=(
        "The peptides that Byologic, MaxQuant, Proteome Discoverer, FragPipe, DIA-NN, Spectronaut or Sage exports, "
        "mzTab, or a plain table of peptides or of protein areas; with a sample sheet of the runs."
    ),
    method=(
        "Peptides are mapped again on the sequences given, with I and L as one. Those that the product, a standard "
        "or a contaminant explains support no host protein. Within each lot, proteins are ranked by their total "
        "evidence and a shared peptide goes to the best-ranked; decoys, if any, control the false discovery rate. "
        "Ions identified in one run are looked for in the full scans of the lot's other runs, where these are given. "
        "Amounts are estimates from the three largest peptide areas. Profiles are compared by their Jaccard index."
    ),
    references=(
        "Esser-Skala et al. (2020), Anal Bioanal Chem, doi:10.1007/s00216-020-02796-1",
        "Jones et al. (2021), Biotechnol Bioeng 118, 2870 (the high-risk proteins)",
    ),
    settings=Settings,
    schemas=(SHEET, PEPTIDES, PROTEINS, WATCH_LIST),
    gives={
        "total": "All host proteins together, in ng/mg, for each replicate",
        "count": "The number of host proteins, for each replicate",
        "high-risk": "The host proteins on the watch list together, in ng/mg, for each replicate",
        "high-risk-count": "The number of host proteins on the watch list, for each replicate",
        "protein/<accession>": (
            "One host protein, in ng/mg, for each replicate. It is given if any lot has it or a rule names it"
        ),
        "repeatability": "The median Jaccard index between replicates of one fraction, from 0 to 1",
        "similarity": "The lot's median Jaccard index with the reference lots, from 0 to 1",
        "new": "The number of the lot's host proteins that no reference lot shows",
        "wash-only": "The number of the lot's host proteins that its wash shows and its flow-through does not",
        "response": "Suitability: the area of the standard or the product, in % of that in other runs",
        "response-cv": "Suitability: the CV of the standard's area between replicates, in %",
        "standard-peptides": (
            "Suitability: the number of standard peptides, up to three, that the amounts are based on"
        ),
        "product-peptides": "Suitability: the number of product peptides",
        "usual-ions": (
            "Suitability: the percentage found of the strongest product and standard ions that most runs have"
        ),
        "unassigned": "Suitability: the percentage of the area that matches no sequence",
        "mass-error": "Suitability: the size of the median mass error, in ppm",
        "retention-drift": "Suitability: the size of the median retention shift against other runs, in min",
        "detection-limit": "Suitability: the smallest amount of a 50 kDa protein that the run could detect, in ng/mg",
        "carry-over": "Suitability: the host protein area in a blank, in % of the highest sample's",
    },
    tables=DESCRIPTIONS,
    run=run,
    later_versions=[
        Version(
            2,
            adds=(
                "A run is valid only if its response, its standard and its other values meet their limits, and what is "
                "not detected is judged at the run's own detection limit. Peptides are unique to a protein group. "
                "Keratins, trypsin and protein A are known. Matches are transferred only within a kind of sample."
            ),
            defaults={"gates": {}, "unique_to": "group", "usual_contaminants": True, "transfer_within": "sample"},
        )
    ],
)

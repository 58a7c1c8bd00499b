"""peptide-map: the modified share of each site of the product, from the peak areas of an LC-MS peptide map."""

from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.peptide_map.columns import SCHEMA
from qckit.procedures.peptide_map.glycosylation import glycan_measurements, glycoforms_of
from qckit.procedures.peptide_map.maps import maps_of, smallest_areas
from qckit.procedures.peptide_map.new_peaks import COUNT, new_peaks_of
from qckit.procedures.peptide_map.product import Product, product_of, targets_of
from qckit.procedures.peptide_map.reading import read_input
from qckit.procedures.peptide_map.remarks import note_peptides, note_sites
from qckit.procedures.peptide_map.results import TOTAL, Run, measure
from qckit.procedures.peptide_map.section import Findings, section
from qckit.procedures.peptide_map.settings import MULTI_ATTRIBUTE_DEFAULTS, Settings
from qckit.procedures.peptide_map.suitability import GIVES, suitability_of
from qckit.procedures.peptide_map.tables import motifs_table, new_peaks_table, peptides_table, sites_table

MOST_SITE_RESULTS = 1_000_000
"""Sites and chains, times samples."""
MOST_COVERAGE_CELLS = 100_000_000
"""The product's residues, times samples."""


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    product = product_of(context, settings)
    maps, forms = maps_of(context, settings, product, read_input(context, settings))
    targets = {target: product.attribute(target) for target in targets_of(context, product, forms.values())}
    _require_bounded(context, product, len(targets), len(maps))
    smallest = smallest_areas(maps) if settings.detection_limits else {}
    runs = [Run(sample, own, product, smallest.get(sample)) for sample, own in maps.items()]
    results = {one.sample: measure(one, targets) for one in runs}
    glycoforms = glycoforms_of(product, forms) if "glycosylation" in settings.also_report else {}
    glycans = {one.sample: list(glycan_measurements(one, glycoforms)) for one in runs}
    suitability = suitability_of(context, settings, maps, results)
    new_peaks = new_peaks_of(context, settings, product, maps, suitability)
    note_peptides(context, maps, forms)
    note_sites(context, product, results)

    measurements = []
    for sample, result in results.items():
        measurements += [*result.sites.values(), *result.overall.values(), *glycans[sample]]
    tables = {
        "sites": sites_table(product, results),
        "peptides": peptides_table(maps, forms),
        "motifs": motifs_table(product, {one: results[one] for one in results if context.role(one.lot) != "blank"}),
    }
    if new_peaks.found:
        tables["new-peaks"] = new_peaks_table(new_peaks.found)
    findings = Findings(product, settings.numbering, maps, results, glycans, new_peaks.found)
    return Outcome(
        measurements=[*measurements, *new_peaks.measurements, *suitability.measurements],
        criteria=suitability.criteria,
        tables=tables,
        draw=lambda judged: section(judged, findings),
    )


def _require_bounded(context: AnalysisContext, product: Product, sites: int, samples: int) -> None:
    residues, chains = sum(product.lengths.values()), len(product.chains)
    if (sites + chains) * samples > MOST_SITE_RESULTS or residues * samples > MOST_COVERAGE_CELLS:
        cause = f"{samples:,} samples of {sites:,} sites in {residues:,} residues are too many for one analysis"
        raise context.intake.refusal(
            cause, "Split it into several studies, and give only the product's own chains", code="too-large"
        )


PROCEDURE = Analysis(
    name="peptide-map@1",
    title="Peptide map",
    takes="A table of peak areas of peptides, as Skyline, Byos, PEAKS, BioPharma Finder and MaxQuant export them.",
    method=(
        "Peptides are placed on the product's sequences. A site's result is the area of the forms that carry the "
        "modification there, over the area of all forms that span the site; charges and missed cleavages are summed. "
        "A modification that is not localised gives each candidate site a range. A site whose unmodified form is "
        "lacking has no result. All forms are taken to respond alike."
    ),
    settings=Settings,
    schemas=(SCHEMA,),
    gives={
        "deamidation/<chain>:N387": "Deamidation of an Asn or Gln, in %",
        "succinimide/<chain>:N318": "Succinimide at an Asn or Asp, in %",
        "oxidation/<chain>:M255": "Oxidation of a residue, all its oxidation products together, in %",
        "pyroglutamate/<chain>:Q1": "Chains that begin with pyroglutamate, in %",
        "c-terminal-lysine/<chain>:K450": "Chains that keep their last lysine, in %",
        "glycation/<chain>:K249": "Glycation of a Lys (one hexose), in %",
        "isoaspartate/<chain>:D283": "IsoAsp at an Asp, in %",
        "aglycosylation/<chain>:N300": "Chains without a glycan at a glycosylation site, in %",
        "<group>/<chain>:N300": "A glycan group, such as `high-mannose`, among the site's glycosylated forms, in %",
        "glycan/<chain>:N300/<name>": "The same for one glycan, by its name or else its composition, in %",
        COUNT: "The number of peaks that are absent or far smaller in the reference",
        TOTAL: "The sum of the deamidation of all sites, in %",
        "coverage": "Residues of all chains that lie in a peptide with an area, in %",
        "coverage/<chain>": "The same for one chain, in %",
        **GIVES,
    },
    tables={
        "sites": "Each site in each sample: its result, area and motif, and why it is a range or missing",
        "peptides": "Each form in each sample, in ProForma: its place and summed area, or why it is not used",
        "motifs": "Each hot spot, and each Asn, Asp, Met and Trp of a CDR, with the number of samples that cover it",
        "new-peaks": "Each new peak of each test sample, with its size there and in the reference",
    },
    later_versions=[
        Version(
            2,
            adds=(
                "Each run must be suitable, and gives its own detection limit. Retention times keep a peak from "
                "counting twice. It also gives glycation, isoaspartate, the glycans of each site, and new peaks."
            ),
            defaults=MULTI_ATTRIBUTE_DEFAULTS,
        )
    ],
    run=run,
)

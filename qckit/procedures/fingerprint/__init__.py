"""Identity and stability from MALDI-TOF peptide mass fingerprints."""

from collections.abc import Sequence

import pandas as pd

from qckit.model.wording import counted, listed
from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.fingerprint import files, frozen, inputs, tables
from qckit.procedures.fingerprint.clustered import Clustered, cluster_spots
from qckit.procedures.fingerprint.conditions import compare_conditions
from qckit.procedures.fingerprint.controls import Control, controls_of, list_source
from qckit.procedures.fingerprint.digests import Digest, digest_of
from qckit.procedures.fingerprint.identifying import identify_samples
from qckit.procedures.fingerprint.new_peaks import caution_about_large_peaks
from qckit.procedures.fingerprint.results import Measurer, Result
from qckit.procedures.fingerprint.section import blocks
from qckit.procedures.fingerprint.settings import Settings
from qckit.procedures.fingerprint.spots import prepare
from qckit.procedures.fingerprint.suitability import Suitability


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    digest = digest_of(context, settings)
    reference = frozen.read_list(context, settings)
    spots = prepare(context, settings, inputs.read_spectra(context, settings), digest.calibrants)
    if all(spot.is_blank for spot in spots):
        raise context.intake.refusal("it has only blanks", "Add the samples' spectra", code="no-rows")
    study = cluster_spots(context, settings, spots, digest.ions, reference)
    _caution_about_bad_spectra(context, study)
    if digest.product:
        _caution_about_coverage_alone(context, settings)
    identified = identify_samples(settings, study, digest)
    suitability = Suitability(context, settings, study, identified)
    samples = [data for data in study.samples if not data.is_blank]
    controls = controls_of(context, settings, samples, reference, suitability.fault)
    measurer = Measurer(context, settings, study, digest.product)
    results = [
        measurer.result(data, controls[data], identified.get(data), suitability.figures.get(data, {}))
        for data in samples
    ]
    if settings.large_peak_percent:
        # The peaks of a named product are explained, by the verdict on identity.
        unexplained = [result for result in results if not (result.verdict and result.verdict.others)]
        largest = {result.data: result.largest_new for result in unexplained if result.largest_new}
        caution_about_large_peaks(context, largest, settings.large_peak_percent)
    written = _tables(context, settings, study, digest, results)
    if reference is None:
        written |= _reference_list(context, settings, study, list_source(context, settings, samples, suitability.fault))
    measurements = [measurement for result in results for measurement in result.measurements.values()]
    return Outcome(
        measurements=[*measurements, *suitability.of_blanks],
        criteria=list(suitability.criteria(compared=any(result.control for result in results))),
        tables=written,
        draw=lambda judged: blocks(judged, settings, study, digest.product, results, written),
    )


def _caution_about_bad_spectra(context: AnalysisContext, study: Clustered) -> None:
    if bad := [f"{spot.sample.label} ({spot.status})" for spot in study.spots if spot.is_faulty]:
        spectra = counted(len(bad), "spectrum", "spectra")
        context.notes.caution(f"{context.id}: {spectra} cannot be used: {listed(bad, 3)}.")


def _caution_about_coverage_alone(context: AnalysisContext, settings: Settings) -> None:
    has_identity_gate = bool(settings.min_coverage_percent)
    if (
        context.limits("coverage", "%")
        and not context.limits("specific-peptides", "peptides")
        and not has_identity_gate
    ):
        context.notes.caution(
            f"{context.id}: coverage has a limit and the specific peptides have none. Coverage alone does not tell "
            "antibodies apart, since they share their constant regions."
        )


def _tables(
    context: AnalysisContext, settings: Settings, study: Clustered, digest: Digest, results: Sequence[Result]
) -> dict[str, pd.DataFrame]:
    written = {
        "spectra": tables.spectra_table(study),
        "peaks": tables.peaks_table(study),
        "clusters": tables.clusters_table(study),
        "occurrences": tables.occurrences_table(study, results, bool(settings.reference_peaks)),
        "conditions": compare_conditions(context, settings, study, results),
    }
    if digest.calibrants is not None:
        written["calibration"] = tables.calibration_table(study)
    if digest.product:
        written |= {"digest": tables.digest_table(digest), "identity": tables.identity_table(results)}
    if digest.others:
        written["identity-peptides"] = tables.identity_peptides_table(context.study.product.name, results)
    return written


def _reference_list(
    context: AnalysisContext, settings: Settings, study: Clustered, source: Control | str
) -> dict[str, pd.DataFrame]:
    if isinstance(source, Control) and not source.has_intensities:
        source = "Its spectra have no intensities."
    if isinstance(source, str):
        context.notes.note(f"{context.id}: no reference peak list was written. {source}")
        return {}
    return {"reference-peaks": frozen.list_table(source.fingerprint, study.mz, study.annotations, settings)}


_CHANGES = {
    "conserved": "The percentage of the control's representative peaks that the sample also has",
    "lost": "The number of the control's representative peaks that the sample lacks",
    "new": "The number of the sample's representative peaks that the control lacks",
    "similarity": "The cosine between the square roots of the sample's and the control's intensities, from 0 to 1",
}

PROCEDURE = Analysis(
    name="fingerprint@1",
    title="Peptide mass fingerprint",
    takes=(
        "A long table of peaks, or a sample sheet of MALDI-TOF spectra or peak lists: two-column text, a list of "
        "masses, pkl, a flexAnalysis workbook or peaklist.xml, MGF, mzML or mzXML."
    ),
    method=(
        "Profiles are picked and deisotoped, spectra are calibrated if the study asks, and the most intense peaks of "
        "each, less the excluded masses, are clustered within the tolerance, never two of one spectrum together. "
        "Clusters are matched to the product's digest and to the usual background. The peaks that most of a sample's "
        "replicates show are compared with the control's. Coverage and specific peptides are ranges: the top includes "
        "every match, and the bottom leaves out what is ambiguous or may be chance."
    ),
    references=(
        "Villacorta et al., Cluster-based comparison of peptide mass fingerprint obtained by MALDI-TOF mass "
        "spectrometry, Analyst (accepted manuscript)",
    ),
    settings=Settings,
    schemas=(files.SCHEMA, frozen.SCHEMA),
    gives={
        **_CHANGES,
        **{f"product-{name}": f"As `{name}`, of the peaks of kind `product` alone" for name in _CHANGES},
        "largest-new": "The largest new unassigned peak, in % of the base peak",
        "identity": "`match`, `mismatch` or `mixture`; no result where the evidence does not decide",
        "coverage": "The sequence coverage by representative peaks, in %, as a range",
        "specific-peptides": (
            "The number of matched peptides whose sequence and mass are in none of `other_products`, as a range"
        ),
        "specific-coverage": (
            "The coverage of the variable domains, without the peptides that `other_products` share, as a range"
        ),
        "replicates": "The number of the sample's spectra. A rule's `min_replicates` counts these",
        "peaks": "The number of representative peaks, without matrix, enzyme and polymer peaks",
        "relative-peaks": (
            "`peaks` in % of the control's. The same percentage of the product peaks is taken if it is lower"
        ),
        "response": "The intensity of the sample's strong peaks, in % of what is usual in the study",
        "mass-error": "The median mass error of the product peaks after correction, in ppm",
        "unassigned": "The percentage of the representative peaks' intensity that is not assigned",
        "carry-over": "The intensity of product peaks in a blank, in % of the samples' median",
    },
    tables={
        "spectra": "Each spectrum's status, number of peaks, drift and calibration line",
        "peaks": "Each peak kept: its m/z as given and as corrected, and its cluster",
        "clusters": "Each cluster's centre, bounds, kind and assignment",
        "occurrences": "In how many replicates of each sample each cluster occurs, and its mean relative intensity",
        "conditions": "Each pair of storage conditions, by lot and time",
        "calibration": "Each matched calibrant, with its error and residual",
        "digest": "The product's peptides in every form looked for",
        "identity": "The matches of each sample, and how many are expected by chance",
        "identity-peptides": "Each sample's specific peptides, and those of any other product that it shows",
        "reference-peaks": "The control's peaks, to be given to later runs as `reference_peaks`",
    },
    run=run,
    later_versions=[
        Version(
            2,
            adds=(
                "Each sample must show enough peaks, signal and mass accuracy, and a blank must be clean. Identity is "
                "one verdict, and with another product or a mixture no other result is valid. Noise gives no peaks, "
                "and a large new unassigned peak is pointed out."
            ),
            defaults={
                "screen_peaks": True,
                "min_coverage_percent": 25,
                "min_peaks": 10,
                "min_relative_peaks_percent": 60,
                "min_response_percent": 2,
                "max_mass_error_share": 0.8,
                "max_carry_over_percent": 5,
                "large_peak_percent": 20,
            },
        )
    ],
)

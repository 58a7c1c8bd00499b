"""glycan-profile: named glycan peaks, in a table or a chromatogram, to bounded shares of epitopes and groups."""

from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_profile.chromatograms import run_chromatograms
from qckit.procedures.glycan_profile.peak_list import outcome_of
from qckit.procedures.glycan_profile.settings import Names, Settings
from qckit.procedures.glycan_profile.table import SCHEMA, read_peak_lists
from qckit.procedures.glycan_profile.windows import WINDOWS
from qckit.procedures.shared.glycans.results import GIVES
from qckit.procedures.shared.glycans.settings import refuse_settings_in_vain
from qckit.procedures.shared.glycans.suitability import FIGURES
from qckit.procedures.shared.inputs import has_input_in
from qckit.readers.formats import chromeleon, empower_trace


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    names = Names(context, settings)
    if settings.windows:
        refuse_settings_in_vain(context, settings, ["abundance", "bound_peaks_not_found", "peptide"], "chromatograms")
        if settings.slash == "pair":
            raise context.intake.refusal("a chromatogram of released glycans has no pairs", "Take `slash` out")
        return run_chromatograms(context, settings, names, settings.windows)
    if has_input_in(context, chromeleon.FORMAT) or has_input_in(context, empower_trace.FORMAT):
        remedy = 'Name a table of retention windows, like settings = { windows = "windows.csv" }'
        raise context.intake.refusal(
            "nothing says which glycan each peak of the chromatogram is", remedy, code="missing-key"
        )
    of_traces = ["range_min", "most_shift_min", "baseline_min", "ladder", "control_shift_min"]
    refuse_settings_in_vain(context, settings, of_traces, "a table of peaks")
    return outcome_of(context, settings, names, read_peak_lists(context, settings, names))


PROCEDURE = Analysis(
    name="glycan-profile@1",
    title="Glycan profile",
    takes=(
        "A table of glycan peaks with their names or compositions and abundances, long or wide; or fluorescence "
        "chromatograms in a sample sheet, with a table of retention windows."
    ),
    method=(
        "Each peak's name or composition gives the structures that it may be. A group's lower bound is the share of "
        "peaks that belong to it in every such structure; its upper bound adds those that may, all unknown peaks and "
        "the reporting threshold. For a composition, Hex = 3 + extra mannoses (hybrids only) + β-Gal + α-Gal, with "
        "no more β-Gal than antennae, and no more α-Gal and sialic acids together than β-Gal."
    ),
    references=("Wiegandt and Meyer (2014), on the α-Gal and NeuGc glycans of cetuximab",),
    settings=Settings,
    schemas=(SCHEMA, WINDOWS),
    gives={
        **GIVES,
        "aglycosylated": "Where the table lists them: sites without a glycan, in % of all sites",
        **FIGURES,
        "peaks-found": "Suitability: the number of windows that have a peak",
        "retention-drift": "Suitability: how far the alignment moved the tallest peak, in min",
    },
    tables={
        "glycans": "Each peak's composition and percentage, and whether it carries each epitope",
        "chromatograms": "From chromatograms, a row per file: its shift, its noise and the detection limit",
        "peaks": "From chromatograms, a row per peak: its aligned times, height and area",
        "ladder": "With a `ladder`, a row per peak of it: its glucose units and its time",
    },
    later_versions=[
        Version(
            2,
            adds=(
                "A sample is valid only if its unknown share, required peaks, response, signal to noise and carry-over "
                "are suitable. Chromatograms are calibrated on the control. Every single glycan includes its isomers "
                "and is bounded, and so is a peak that was not found."
            ),
            defaults={
                "gates": {},
                "bound_every_glycan": True,
                "bound_peaks_not_found": True,
                "slash": "unstated",
                "control_shift_min": 3,
            },
        )
    ],
    run=run,
)

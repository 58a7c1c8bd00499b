"""nmr-3dcc: the pure NMR spectra of co-eluting glycans, and from them the share that carries α-Gal or NeuGc."""

import numpy as np
import pandas as pd

from qckit.intake.samples import FILE, sheet_schema
from qckit.model.measurement import Measurement, Sample
from qckit.model.section import Block
from qckit.model.wording import listed
from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.nmr_3dcc import fractions, references, section, suitability
from qckit.procedures.nmr_3dcc.analysis import analyse
from qckit.procedures.nmr_3dcc.results import Result
from qckit.procedures.nmr_3dcc.settings import Settings
from qckit.procedures.nmr_3dcc.tables import TABLES, tables_of
from qckit.procedures.shared.drawing import sample_name, samples_to_show
from qckit.procedures.shared.gates import criteria_of, figures_of
from qckit.procedures.shared.glycans.results import GIVES
from qckit.science.nmr.amounts import EPITOPES
from qckit.science.nmr.unmix import pure_spectra

_MOST_SAMPLES_LISTED, _MOST_SAMPLES_DRAWN = 24, 2


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    times = fractions.read_times(context.intake, settings.fractions)
    samples = fractions.samples(context.intake, settings)
    reporters = references.reporter_table(context.intake, settings.reporters)
    middles_s = np.mean(list(times.values()), axis=1)
    measurements: list[Measurement] = []
    frames: dict[str, list[pd.DataFrame]] = {name: [] for name in TABLES}
    # A sample's part of the section is made at once, so that its spectra need not be held.
    summaries, details = [], []
    areas: dict[Sample, float] = {}
    for files in samples:
        result, sample = analyse(context, files, times, reporters, settings), files.sample
        found, own, name = result.correlation, result.measurements(), sample_name(context, sample)
        fit = found.fit if found.amounts else None
        spectra = pure_spectra(fit.profiles, fit.series.intensity, settings.method) if fit else None
        for table, frame in tables_of(result, list(times), spectra).items():
            frames[table].append(frame)
        measurements += own
        summaries.append((sample, (name, result.fit_row(), [m.shown() for m in own])))
        details.append((sample, section.details(name, result, middles_s, spectra, settings)))
        areas[sample] = found.anomeric_area
        if context.role(sample.lot) == "blank":
            continue
        _tell(context, result)
        if settings.suitability:
            measurements += suitability.own_figures(result)
    if settings.suitability:
        measurements += suitability.responses(context, areas)
    criteria = criteria_of(context, settings, suitability.GATES, {one.attribute for one in measurements})

    def draw(judged: AnalysisContext) -> list[Block]:
        rows, left_out = samples_to_show(judged, summaries, _MOST_SAMPLES_LISTED)
        drawn, _ = samples_to_show(judged, details, _MOST_SAMPLES_DRAWN)
        summary = section.summary([row for _, row in rows], settings)
        return [*summary, *left_out, *(block for _, blocks in drawn for block in blocks)]

    tables = {name: pd.concat(own, ignore_index=True) for name, own in frames.items()}
    return Outcome(measurements, criteria=criteria, tables=tables, draw=draw)


def _tell(context: AnalysisContext, result: Result) -> None:
    where = f"{context.id}, {result.sample.label}"
    context.notes.note(f"{context.id}: 3DCC has been checked on simulation only, not on a real LC-NMR series.")
    if contradictions := list(result.contradictions()):
        context.notes.caution(
            f"{where}: {listed(contradictions)}. A glycan without a profile may elute there, or a composition be "
            "wrong; the ranges allow for both."
        )
    for displacement in result.displacements():
        context.notes.caution(
            f"{where}: signal beside the usual shift may be {displacement}, and counts in the upper bounds. Check the "
            "temperature and the ppm scale."
        )
    if lacking := result.correlation.without_peak:
        # A clean lot has no peak of the very glycans that are looked for. Their signals would count in any case.
        context.notes.note(f"{where}: no peak was found for {listed(lacking)}, which is left out of the fit.")


PROCEDURE = Analysis(
    name="nmr-3dcc@1",
    title="Glycan epitopes by LC-MS and NMR (3DCC)",
    takes=(
        "The ¹H NMR spectra of the fractions of an LC run of free glycans: a table of ppm by fraction, or JCAMP-DX "
        "files or Bruker folders in a sample sheet. Settings name the ion chromatograms and the collection times."
    ),
    method=(
        "Ion chromatograms are split into isomers with a tailing peak shape and summed over each fraction, with the "
        "collector's delay and broadening fitted. Singular value decomposition then gives each glycan's pure spectrum. "
        "Its anomeric integral gives its amount, the signal at 5.145 ppm its α-Gal, and those at 2.684 and "
        "2.777 ppm its NeuGc. What water suppression takes from them is measured and allowed for. Ranges "
        "include three standard errors of the fit and any reporter signal that no composition explains. A fit that "
        "fails a gate gives no result. The procedure has been checked on simulation only."
    ),
    references=("Wiegandt and Meyer (2014), Analytical Chemistry: 3DCC of the N-glycans of cetuximab",),
    settings=Settings,
    schemas=(sheet_schema(FILE, *fractions.SHEET_COLUMNS), fractions.TIMES, references.REPORTERS),
    gives={name: GIVES[name] for name in EPITOPES} | figures_of(suitability.GATES),
    tables=TABLES,
    run=run,
    later_versions=[
        Version(
            2,
            adds=(
                "A result is valid only if the run's signal to noise, unassigned share, water suppression and response "
                "are within their limits, and any blank is clean."
            ),
            defaults={"suitability": True},
        )
    ],
)

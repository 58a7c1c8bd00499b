"""glycan-masses: glycan masses, in a list or an LC-MS run, to bounded shares of epitopes and groups."""

from functools import cache, partial

import pandas as pd

from qckit.model.measurement import Measurement
from qckit.model.wording import listed
from qckit.procedures.base import Analysis, Outcome, Version
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_masses.assignment import Assigned, Assigner
from qckit.procedures.glycan_masses.charts import evidence_blocks
from qckit.procedures.glycan_masses.library import LIBRARY, conventions_of, read_library
from qckit.procedures.glycan_masses.mass_list import SCHEMA, read_mass_lists
from qckit.procedures.glycan_masses.results import caution_of_isobars, glycan_measurements, run_of, why_bounded
from qckit.procedures.glycan_masses.runs import read_run
from qckit.procedures.glycan_masses.settings import Settings
from qckit.procedures.glycan_masses.tables import assignments_table, fragments_table, recalibration_table
from qckit.procedures.shared.glycans.abundances import NO_ABUNDANCE
from qckit.procedures.shared.glycans.results import GIVES, group_measurements, no_measurements, sample_cells, shares_of
from qckit.procedures.shared.glycans.section import fault_blocks, glycan_blocks
from qckit.procedures.shared.glycans.settings import refuse_settings_in_vain
from qckit.procedures.shared.glycans.single_glycans import SingleGlycans
from qckit.procedures.shared.glycans.suitability import FIGURES, check_runs
from qckit.procedures.shared.inputs import has_input_in, read_each, sample_files
from qckit.readers.formats import mzml
from qckit.science.glycans.names import read_forms


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    is_run = has_input_in(context, mzml.FORMAT)
    product = read_library(context, settings, settings.library, is_run) if settings.library else None
    assigner = Assigner(settings, product)
    tables = {}
    if is_run:
        refuse_settings_in_vain(context, settings, ["abundance", "bound_peaks_not_found"], "LC-MS runs")
        samples, runs = _read_runs(context, assigner)
        tables = {"runs": runs, "fragments": fragments_table(samples)}
    else:
        of_runs = ["most_charge", "fragment_tolerance_ppm", "range_min", "leave_out_contaminants"]
        refuse_settings_in_vain(context, settings, of_runs, "a mass list")
        samples = read_mass_lists(context, assigner)
    if settings.recalibration_ppm:
        tables["recalibration"] = recalibration_table(samples)
    read = cache(partial(read_forms, conventions=conventions_of(settings)))
    single = SingleGlycans(context, settings, read)
    measurements: list[Measurement] = []
    results = []
    for own in samples:
        if own.fault or not own.profile.total:
            measurements += no_measurements(own.sample, own.fault or NO_ABUNDANCE)
            measurements += single.without_result(own.sample, own.fault or NO_ABUNDANCE)
            continue
        shares = shares_of(own.profile, [found.name for found in own.of_peaks], settings)
        measurements += group_measurements(own.sample, shares, why_bounded(own, shares))
        measurements += glycan_measurements(own, single, read)
        results.append((own.sample, shares))
    figures, criteria = check_runs(context, settings.gates, [run_of(own, settings, is_run) for own in samples], read)
    not_blanks = [own for own in samples if context.role(own.sample.lot) != "blank"]
    caution_of_isobars(context, settings, not_blanks)
    faults = fault_blocks([own.fault for own in not_blanks])
    return Outcome(
        [*measurements, *figures],
        criteria,
        tables={"assignments": assignments_table(samples, assigner), **tables},
        draw=lambda judged: [*faults, *glycan_blocks(judged, results), *evidence_blocks(judged, assigner, samples)],
    )


def _read_runs(context: AnalysisContext, assigner: Assigner) -> tuple[list[Assigned], pd.DataFrame]:
    if context.intake.step.input and context.intake.step.samples:
        raise context.intake.refusal(
            "it has both `input` and a sample sheet", "Name the runs in the sheet only", code="bad-key"
        )
    files = sample_files(context)
    runs = read_each(files, lambda file: read_run(*file, assigner))
    rows = [
        {"lot": sample.lot, **sample_cells(sample), "file": source.name, **figures}
        for (sample, source), (_, figures) in zip(files, runs, strict=True)
    ]
    context.notes.note(
        f"{context.id}: abundances are areas of ion chromatograms, not corrected for response. Peaks that fit no "
        "composition count as unknown, unless they are steady background; every upper bound allows for a peak at the "
        "detection limit."
    )
    if with_others := [row["file"] for row in rows if row["other_ms1_scans"]]:
        context.notes.note(
            f"{context.id}: of {listed(with_others, 4)}, only the MS1 scans of the lowest energy and the first "
            "function count. The others hold fragments or the lock mass."
        )
    return [assigned for assigned, _ in runs], pd.DataFrame(rows)


PROCEDURE = Analysis(
    name="glycan-masses@1",
    title="Glycan masses",
    takes="A list of masses, or of m/z and charges, with abundances; or mzML runs named in a sample sheet.",
    method=(
        "Every N-glycan composition that can be built and fits a mass within the tolerance is kept, and the smallest "
        "error decides nothing. In a run, isotope envelopes are traced over time and charge, checked against a "
        "glycan's pattern, split at valleys and integrated; diagnostic B ions settle NeuAc against NeuGc. A group's "
        "lower bound is the share of masses that belong to it in every structure of every candidate; its upper bound "
        "adds those that may, and all that is unassigned."
    ),
    references=("Wiegandt and Meyer (2014), on the α-Gal and NeuGc glycans of cetuximab",),
    settings=Settings,
    schemas=(SCHEMA, LIBRARY),
    gives={name: text for name, text in GIVES.items() if "/" not in name}
    | {"glycan/<composition>": "Each composition, in %; a range where it has isobars"}
    | {"glycan/<name>": "A glycan that a rule or review names, such as Man5, in %"}
    | FIGURES
    | {"mass-error": "Suitability: the root mean square error of the assigned masses after recalibration, in ppm"},
    tables={
        "assignments": "A row per mass and candidate, with its error and evidence; no composition if unassigned",
        "fragments": "From runs, a row per B or Y ion of each candidate, in its peak's strongest MS/MS spectrum",
        "runs": "From runs, a row per file: its scans, its background ions and the detection limit",
        "recalibration": "Each sample's mass correction and its calibrants",
    },
    later_versions=[
        Version(
            2,
            adds=(
                "Masses are recalibrated on each sample's largest glycans, adducts are grouped by co-elution, and "
                "contaminants are left out. A sample is valid only if its unassigned share, mass error, required "
                "peaks, response, signal to noise and carry-over are suitable. Every single glycan is bounded."
            ),
            defaults={
                "gates": {},
                "bound_every_glycan": True,
                "bound_peaks_not_found": True,
                "recalibration_ppm": 30,
                "group_adducts": True,
                "leave_out_contaminants": True,
            },
        )
    ],
    run=run,
)

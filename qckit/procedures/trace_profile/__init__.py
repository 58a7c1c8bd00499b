"""trace-profile: whole chromatograms or electropherograms, overlaid on those of the reference."""

from qckit.model.progress import progress
from qckit.model.wording import listed
from qckit.procedures.base import Analysis, Outcome
from qckit.procedures.context import AnalysisContext
from qckit.procedures.trace_profile.inputs import read_traces
from qckit.procedures.trace_profile.results import (
    Compared,
    compare,
    criteria_of,
    is_own_reference,
    measurements_of,
    peaks_table,
)
from qckit.procedures.trace_profile.runs import Overlay, overlay
from qckit.procedures.trace_profile.section import blocks_of
from qckit.procedures.trace_profile.settings import Settings


def run(context: AnalysisContext, settings: Settings) -> Outcome:
    overlaid = overlay(context, read_traces(context), settings)
    blanks = [one for one in overlaid.runs if context.role(one.trace.sample.lot) == "blank"]
    each_compared = [
        Compared(one, None, "The lot is its own reference. Add the trace of another lot.")
        if is_own_reference(context, overlaid, one)
        else compare(overlaid, one, settings)
        for one in progress([one for one in overlaid.runs if one not in blanks], "Comparing traces")
    ]
    measurements = [result for one in each_compared for result in measurements_of(one, settings)]
    measurements += [one.trace.sample.exactly("carry-over", round(one.main_height_percent, 3), "%") for one in blanks]
    _caution_of_references(context, overlaid, each_compared)
    return Outcome(
        measurements=measurements,
        criteria=criteria_of(settings, bool(blanks)),
        tables={"peaks": peaks_table(each_compared, overlaid.time_min)},
        draw=lambda judged: blocks_of(judged, overlaid, each_compared),
    )


def _caution_of_references(context: AnalysisContext, overlaid: Overlay, each_compared: list[Compared]) -> None:
    if overlaid.rejected:
        named = listed((f"{one.trace.sample.label} ({fault})" for one, fault in overlaid.rejected.items()), 4)
        context.notes.caution(f"{context.id}: these traces do not serve as the reference: {named}.")
    first = {one.trace.values.tobytes(): one.trace.sample for one in reversed(overlaid.runs) if one.profile}
    for one in overlaid.runs:
        if (original := first.get(one.trace.values.tobytes(), one.trace.sample)) != one.trace.sample:
            copy = f"the trace of {one.trace.sample.label} is an exact copy of that of {original.label}"
            context.notes.caution(f"{context.id}: {copy}.")
    references = [one for one in each_compared if one.run in overlaid.references]
    if odd := [one for one in references if one.found and (one.found.new or one.found.missing)]:
        named = listed((one.run.trace.sample.label for one in odd), 4)
        context.notes.caution(f"{context.id}: the references differ among themselves in a peak: {named}.")


PROCEDURE = Analysis(
    name="trace-profile@1",
    title="Profile against the reference",
    takes=(
        "Chromatograms or electropherograms (SEC, ion exchange, CE, UV peptide maps) of test and reference lots: a "
        "file for each sample in a sample sheet, or a table with the time and a column for each lot."
    ),
    method=(
        "A cubic baseline is taken off each trace. It is aligned on the most typical reference, by one shift and "
        "stretch and then by less than a peak width for each major peak, and scaled to an area of 100 %. A peak or "
        "shoulder is new if the references lack it or have at most a third of it, and missing if the trace does. "
        "Any other local difference that the known peaks' ordinary changes do not explain leaves the count open. "
        "Similarity is Pearson's correlation with the mean of the references. A run is valid only if it has enough "
        "signal, covers the range, is not shifted, and could have detected a peak at the threshold."
    ),
    settings=Settings,
    schemas=(),
    gives={
        "similarity": "The correlation with the reference, at most 1",
        "new-peaks, missing-peaks": (
            "The number of such peaks from `threshold_percent` of the area. A range if a peak is in doubt"
        ),
        "largest-new-peak": (
            "The area of the largest new peak, in %. A range if it is broad or lies on another peak. Without a "
            "new peak, it is below the threshold"
        ),
        "largest-change": "The largest change in the relative area of a reference peak, in percentage points",
        "response": "The total area, in % of the references' median",
        "shift": "How far the main peak lies from the references', in % of its time",
        "coverage": "How much of the time range the trace covers, in %",
        "detection-limit": "The smallest peak that the run could show, in % of its area",
        "carry-over": "The signal of a blank at the main peak, in % of the reference's",
    },
    tables={"peaks": "Each peak that is, or may be, new or missing, with its time and area"},
    run=run,
)

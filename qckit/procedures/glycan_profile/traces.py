"""Reading one chromatogram, or the dextran ladder."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qckit.model.errors import refusal
from qckit.model.spectrum import Spectrum
from qckit.model.wording import quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.glycan_profile.settings import Ladder
from qckit.procedures.shared.inputs import spectra_in
from qckit.readers.source import Source
from qckit.science.glycans.fluorescence import Window
from qckit.science.glycans.ladder import LEAST_RUNGS, Rungs, find_rungs

MOST_TRACE_POINTS = 1_000_000
"""Points of one chromatogram."""
_LEAST_TRACE_POINTS = 100
_MINUTES = {"": 1.0, "min": 1.0, "minutes": 1.0, "s": 1 / 60, "sec": 1 / 60, "seconds": 1 / 60}
_AGAIN = "Export the whole trace again, with its times in minutes"


def read_trace(context: AnalysisContext, source: Source) -> Spectrum:
    """Return the file's one trace, with its times in minutes."""
    found = spectra_in(context, source, "columns")
    if len(found) != 1:
        remedy = "Export the fluorescence channel by itself"
        raise refusal(source.name, "it does not have exactly one trace", remedy, code="wrong-kind-of-file")
    (trace,) = found
    if (factor := _MINUTES.get(trace.x_unit.lower())) is None:
        cause = f"its axis is in {quoted(trace.x_unit)}, not in minutes"
        raise refusal(source.name, cause, "Give a chromatogram", code="wrong-kind-of-file")
    time_min = trace.x * factor
    if not _LEAST_TRACE_POINTS <= len(time_min) <= MOST_TRACE_POINTS:
        cause = f"it has {len(time_min):,} points, not {_LEAST_TRACE_POINTS} to {MOST_TRACE_POINTS:,}"
        raise refusal(source.name, cause, _AGAIN, code="unusable-spectrum")
    steps = np.diff(time_min)
    if not (np.isfinite(trace.y).all() and steps.min() > 0 and steps.max() <= 10 * np.median(steps)):
        cause = "its times do not rise steadily, or values are missing"
        raise refusal(source.name, cause, _AGAIN, code="unusable-spectrum")
    return replace(trace, x=time_min, x_unit="min")


def require_cover(trace: Spectrum, file: str, windows: Sequence[Window]) -> None:
    """Refuse a trace that does not reach over all the windows."""
    start = windows[0].time_min - windows[0].half_width_min
    end = windows[-1].time_min + windows[-1].half_width_min
    if trace.x[0] > max(start, 0) or trace.x[-1] < end:
        cause = f"it runs from {trace.x[0]:g} to {trace.x[-1]:g} min, but the windows from {start:g} to {end:g}"
        raise refusal(file, cause, _AGAIN, code="unusable-spectrum")


def read_ladder(context: AnalysisContext, ladder: Ladder, baseline_min: float) -> Rungs:
    """Return the ladder's peaks with their glucose units, or refuse a trace that shows no ladder."""
    trace = read_trace(context, context.intake.files.get(ladder.file))
    rungs = find_rungs(trace.x, trace.y, ladder.gu, ladder.time_min, baseline_min)
    if rungs is None:
        cause = f"it shows no row of {LEAST_RUNGS} evenly spaced peaks through {ladder.time_min:g} min"
        remedy = "Check that it is the dextran ladder, and correct the ladder's time_min"
        raise refusal(ladder.file, cause, remedy, code="unusable-spectrum")
    return rungs

"""The traces of a study: a file for each sample, or tables with a column for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qckit.intake.repeats import settle_repeats
from qckit.intake.samples import RUN, samples_of
from qckit.intake.schema import TableSchema
from qckit.model.errors import refusal, refuse_if_any
from qckit.model.measurement import Sample
from qckit.model.spectrum import Floats, Spectrum
from qckit.model.wording import counted, listed, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.shared.inputs import read_each, sample_files, spectra_in
from qckit.readers.source import Source

MOST_POINTS = 1_000_000
"""Points of one trace."""
_MOST_UNEVEN = 10
"""The mean step of time over the usual step. Beyond it, most of the run has no points."""
_LEAST_POINTS = 100
_MINUTES = {"": 1.0, "min": 1.0, "minutes": 1.0, "s": 1 / 60, "sec": 1 / 60, "seconds": 1 / 60}
_AGAIN = "Export the whole trace again"


@dataclass(frozen=True, eq=False)
class Trace:
    sample: Sample
    file: str
    time_min: Floats
    values: Floats
    unit: str
    channel: str
    """The detector's channel, where the file names it."""


def read_traces(context: AnalysisContext) -> list[Trace]:
    """Return the traces in the order of the sample sheet, or of the tables' columns."""
    step = context.intake.step
    if not step.input or "lot" in step.set:
        return read_each(sample_files(context), lambda pair: _only_trace(context, *pair))
    each_file = read_each(context.intake.sources(), lambda source: (source, _spectra(context, source)))
    columns = [(source, spectrum) for source, spectra in each_file for spectrum in spectra]
    samples = _samples_of_columns(context, [spectrum.name for _, spectrum in columns])
    return read_each(zip(samples, columns, strict=True), lambda pair: _checked(pair[0], *pair[1]))


def _samples_of_columns(context: AnalysisContext, names: Sequence[str]) -> list[Sample]:
    """A trace's name is its lot, unless a sample sheet has a row for each."""
    intake = context.intake
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        cause = f"more than one trace is named {listed(map(quoted, repeated), 4)}"
        remedy = 'Give each its own name, and say which sample it is in a sheet, samples = "…"'
        raise intake.refusal(cause, remedy, code="repeated-row")
    if not intake.step.samples:
        return [Sample(name) for name in names]
    intake.mark_used("repeats")
    sheet = intake.sample_sheet(RUN).assign(result="trace")
    sheet, problems = settle_repeats(sheet, TableSchema("", (), key=("result",)), bool(intake.step.repeats))
    refuse_if_any(problems)
    return samples_of(intake.join_runs(pd.DataFrame({"run": pd.Series(names, dtype=object)}), sheet))


def _spectra(context: AnalysisContext, source: Source) -> list[Spectrum]:
    if spectra := spectra_in(context, source, "columns"):
        return spectra
    cause = "it has a table of peaks, not a trace"
    raise refusal(source.name, cause, "Export the detector's signal against time", code="wrong-kind-of-file")


def _only_trace(context: AnalysisContext, sample: Sample, source: Source) -> Trace:
    spectra = _spectra(context, source)
    if len(spectra) > 1:
        cause = f"it has {counted(len(spectra), 'trace')}, but stands for one sample"
        raise refusal(source.name, cause, "Export one channel by itself", code="wrong-kind-of-file")
    return _checked(sample, source, spectra[0])


def _checked(sample: Sample, source: Source, spectrum: Spectrum) -> Trace:
    factor = _MINUTES.get(spectrum.x_unit.lower())
    if factor is None:
        cause = f"its axis is in {quoted(spectrum.x_unit)}, not in minutes or seconds"
        raise refusal(source.name, cause, "Give a chromatogram or an electropherogram", code="wrong-kind-of-file")
    if not _LEAST_POINTS <= len(spectrum.x) <= MOST_POINTS:
        cause = f"it has {len(spectrum.x):,} points, not {_LEAST_POINTS} to {MOST_POINTS:,}"
        raise refusal(source.name, cause, _AGAIN, code="unusable-spectrum")
    if not (np.isfinite(spectrum.y).all() and np.diff(spectrum.x).min() > 0):
        cause = f"the times of {quoted(spectrum.name)} do not rise, or values are missing"
        raise refusal(source.name, cause, _AGAIN, code="unusable-spectrum")
    steps = np.diff(spectrum.x)
    if steps.mean() > _MOST_UNEVEN * np.median(steps):
        before, after = spectrum.x[steps.argmax() :][:2]
        cause = f"the times of {quoted(spectrum.name)} jump from {before:g} to {after:g}"
        raise refusal(source.name, cause, _AGAIN, code="unusable-spectrum")
    channel = spectrum.details.get("Channel", "")
    return Trace(sample, source.name, spectrum.x * factor, spectrum.y, spectrum.y_unit, channel)

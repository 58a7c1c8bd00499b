"""From files to spectra, each with its sample and its step."""

import re
from dataclasses import replace
from typing import NamedTuple

from qckit.intake.samples import FILE, samples_of, sheet_schema
from qckit.intake.schema import SAMPLE, Column, TableSchema
from qckit.model.errors import Unreadable, refusal, refuse_if_any
from qckit.model.measurement import Sample
from qckit.model.wording import counted, quoted
from qckit.procedures.context import AnalysisContext
from qckit.procedures.ir_2dcos.settings import Settings
from qckit.procedures.ir_2dcos.steps import Step, parse_step, unit_in_header
from qckit.procedures.shared.infrared.spectra import Absorbance, read_sheet_spectra, read_spectra
from qckit.readers.tables.header_names import header_key
from qckit.readers.tables.table import Table
from qckit.science.infrared.solvent import Subtraction

PERTURBATION = Column(
    "perturbation",
    "text",
    "The spectrum's step, such as its temperature; empty for a file with a whole series",
    False,
    spellings=("temperature", "temp", "temperature (°C)", "temperature C"),
)
SHEET = sheet_schema(FILE, PERTURBATION)
_LABELS = TableSchema(
    "labels of the spectra", (Column("perturbation", "text", "The spectrum's step"),), totals_in=(), key=None
)
_SAMPLE_HEADERS = {header_key(name) for column in SAMPLE for name in (column.name, *column.spellings)}


class Entry(NamedTuple):
    sample: Sample
    step: Step
    spectrum: Absorbance
    subtraction: Subtraction | None = None
    """How `spectrum` came from the measured one, if buffer or vapour was subtracted."""


def read_entries(context: AnalysisContext, settings: Settings) -> list[Entry]:
    if context.intake.step.samples:
        return _from_sheet(context, settings)
    return _from_input(context, settings)


def steps_in_file(context: AnalysisContext, settings: Settings, spectra: list[Absorbance]) -> list[Step]:
    """Return the step of each spectrum of a file that holds one series."""
    return _steps(context, _step_names(settings, spectra, _step_header(context, spectra)), spectra)


def _from_sheet(context: AnalysisContext, settings: Settings) -> list[Entry]:
    sheet = context.intake.sample_sheet(FILE, PERTURBATION)
    files = read_sheet_spectra(context, settings, sheet)
    entries, problems = [], []
    for sample, given, row, spectra in zip(samples_of(sheet), sheet.perturbation, sheet.source_row, files, strict=True):
        _refuse_several_samples(spectra)
        if given is None:
            steps = steps_in_file(context, settings, spectra)
            entries += [Entry(sample, step, one) for step, one in zip(steps, spectra, strict=True)]
            continue
        try:
            step = parse_step(given, context.intake.step.read.decimal)
            entries += [Entry(sample, step, spectrum) for spectrum in spectra]
        except Unreadable as error:
            problems.append(error.at(context.intake.step.samples or "", f"row {row}"))
    refuse_if_any(problems)
    return entries


def _refuse_several_samples(spectra: list[Absorbance]) -> None:
    for header in _labels(spectra[0]):
        is_sample = re.match("lot|batch|condition|storage", header, re.IGNORECASE)
        if is_sample and len({one.details[header] for one in spectra}) > 1:
            cause = f"its rows differ in {quoted(header)}, but the sample sheet gives the file to one sample"
            raise refusal(spectra[0].file, cause, "Give it under `input`, without a sample sheet", code="sample-sheet")


def _from_input(context: AnalysisContext, settings: Settings) -> list[Entry]:
    entries = []
    for spectra in read_spectra(context, settings, context.intake.sources()):
        # The labels go through the intake as a table, so that `columns`, `set` and `where` apply to them.
        step_header = _step_header(context, spectra)
        others = [header for header in _labels(spectra[0]) if header != step_header]
        names = _step_names(settings, spectra, step_header)
        rows = [[name, *(one.details[header] for header in others)] for name, one in zip(names, spectra, strict=True)]
        own = context.intake.step.columns.get("perturbation", "perturbation")
        table = Table.of(spectra[0].file, [own, *others], rows, range(2, len(rows) + 2))
        frame = context.intake.shape([replace(table, assumed=["the spectra's labels as a table"])], _LABELS)
        kept = [spectra[row - 2] for row in frame.source_row]
        steps = _steps(context, list(frame.perturbation), spectra)
        found = [Entry(*own) for own in zip(samples_of(frame), steps, kept, strict=True)]
        _refuse_unlike_replicates(found, others)
        entries += found
    return entries


def _labels(spectrum: Absorbance) -> list[str]:
    """The headers of the cells before a spectrum in a table's row. Other files have details, but no labels."""
    return list(spectrum.details) if spectrum.in_table else []


def _step_header(context: AnalysisContext, spectra: list[Absorbance]) -> str | None:
    headers, columns = _labels(spectra[0]), context.intake.step.columns
    if "perturbation" in columns:
        return next((header for header in headers if header_key(header) == header_key(columns["perturbation"])), None)
    free = [header for header in headers if header not in columns.values()]
    for pattern in ("perturbation", "temp", "time|minute|hour|day|^ph$"):
        if named := [header for header in free if re.search(pattern, header, re.IGNORECASE)]:
            return named[0]
    return next((header for header in free if header_key(header) not in _SAMPLE_HEADERS), None)


def _header_unit(context: AnalysisContext, spectra: list[Absorbance]) -> str:
    return unit_in_header(_step_header(context, spectra) or spectra[0].details.get("z unit", ""))


def _step_names(settings: Settings, spectra: list[Absorbance], header: str | None) -> list[str]:
    if settings.perturbations is not None:
        if len(settings.perturbations) != len(spectra):
            found = counted(len(spectra), "spectrum", "spectra")
            cause = f"it has {found}, but `perturbations` lists {len(settings.perturbations)}"
            raise refusal(spectra[0].file, cause, "List one step a spectrum", code="sample-sheet")
        return [f"{step:.9f}" for step in settings.perturbations]
    return [one.details.get("z" if header is None else header, one.name) for one in spectra]


def _steps(context: AnalysisContext, names: list[str], spectra: list[Absorbance]) -> list[Step]:
    try:
        steps = [parse_step(name, context.intake.step.read.decimal) for name in names]
    except Unreadable as error:
        raise refusal(spectra[0].file, error.cause, error.remedy, code=error.code) from None
    unit = _header_unit(context, spectra)
    return [Step(step.value, step.unit or unit) for step in steps]


def _refuse_unlike_replicates(entries: list[Entry], headers: list[str]) -> None:
    """Rows that differ in a column that nothing reads may be of different lots, and must not be averaged."""
    seen: dict[tuple[Sample, Step], dict[str, str]] = {}
    for sample, step, spectrum, _ in entries:
        first = seen.setdefault((sample, step), spectrum.details)
        if unlike := [header for header in headers if first[header] != spectrum.details[header]]:
            cause = f"two spectra at step {step.value:g} differ only in {quoted(unlike[0])}"
            remedy = f"Say what that is, like columns = {{ lot = {quoted(unlike[0])} }}, or replicate in place of lot"
            raise refusal(spectrum.file, cause, remedy, code="repeated-row")

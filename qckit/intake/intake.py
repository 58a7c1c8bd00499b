"""The input of one analysis: its files, tables and sample sheet."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from qckit.intake.headers import wanted_headers
from qckit.intake.input_files import input_sources, locate, open_all
from qckit.intake.repeats import settle_repeats
from qckit.intake.samples import FILE, RUN, check_runs, for_sheet, samples_of, sheet_schema, with_samples
from qckit.intake.schema import Column, TableSchema
from qckit.intake.scope import StudyFacts
from qckit.intake.shape import LeftOut, shape
from qckit.intake.stated_failures import with_stated_failures
from qckit.intake.step_keys import StepKeys
from qckit.intake.times import TimeUnits, needs_units, spelled_alike, with_units
from qckit.intake.units import caution_of_idle_units
from qckit.model.collector import collector_paused
from qckit.model.errors import Problem, Refusal, refusal, refuse_if_any
from qckit.model.measurement import Measurement, Sample
from qckit.model.notes import Notes
from qckit.model.roles import role_of
from qckit.model.study import AnalysisStep, Lots, is_typed_file
from qckit.model.wording import listed, quoted
from qckit.readers.formats import read_any
from qckit.readers.source import Files, Source
from qckit.readers.tables.table import Objects, Table


class Intake:
    """What a procedure reads its input through."""

    def __init__(
        self,
        step: AnalysisStep,
        files: Files,
        notes: Notes,
        study_file: str,
        ruled: Sequence[str],
        times: Sequence[str],
        reads_sample_sets: bool = False,
        product: str | None = None,
        lots: Lots | None = None,
    ) -> None:
        self.step = step
        self.files = files
        self._notes = notes
        self._study_file = study_file
        self._named_times = times
        self._keys = StepKeys(step, study_file, reads_sample_sets)
        own_rules = [name.partition("/")[2] for name in ruled if name.startswith((f"{step.id}/", "*/"))]
        self._study = StudyFacts(own_rules, product, cache(lambda lot: role_of(lot, lots or Lots())))
        self.problems: list[Problem] = []
        """Faults that did not stop the reading. The study is refused for them once all else has been checked."""
        self._left_out: list[LeftOut] = []
        """Rows that `where` has left out, and whose lots only a sample sheet can tell."""
        self.time_units = TimeUnits()

    def refusal(self, cause: str, remedy: str, *, code: str = "bad-setting") -> Refusal:
        """For a fault in the analysis's own keys or settings."""
        return self._keys.refusal(cause, remedy, code)

    def sources(self) -> list[Source]:
        """The files under `input`."""
        self.mark_used("input")
        return input_sources(self._keys, self.files, self._notes)

    def table(self, schema: TableSchema, *, partial: bool = False) -> pd.DataFrame:
        """All input tables as one frame, with every table key applied (see intake.shape.Shaped for its columns).

        With `partial`, bad rows are left out and the refusal is put off, so that it also lists what the rules find.
        """
        if not schema.per_sample:
            return self.shape(self._tables(self.sources(), schema), schema, partial=partial)
        return self.joined(self._tables(self.input_files(), self._as_read(schema)), schema, partial=partial)

    def input_files(self) -> list[Source]:
        """Return the files under `input`, or else those that the sample sheet names."""
        if self.step.samples and not self.step.input:
            return self.sheet_files(self.sample_sheet(FILE))
        return self.sources()

    def joined(self, tables: Iterable[Table], schema: TableSchema, *, partial: bool = False) -> pd.DataFrame:
        """As `table`, for the tables of `input_files` that the procedure has read itself.

        A sample sheet is joined by run where there is an `input`, and otherwise by file.
        """
        frame = self.shape(tables, self._as_read(schema), partial=partial)
        if not self.step.samples:
            return frame
        if self.step.input:
            frame = self.join_runs(frame, self.sample_sheet(RUN))
        else:
            frame = self._join_files(frame, self.sample_sheet(FILE))
        return self._settle_repeats(frame, schema, partial)

    def _as_read(self, schema: TableSchema) -> TableSchema:
        """Return the columns that the input itself has, where a sample sheet gives the others."""
        if not self.step.samples:
            return schema
        if self.step.input and RUN.name not in schema.names:
            schema = replace(schema, own_columns=(RUN, *schema.own_columns))
        return for_sheet(schema)

    def _join_files(self, frame: pd.DataFrame, sheet: pd.DataFrame) -> pd.DataFrame:
        names = pd.Series([source.name for source in self.sheet_files(sheet)], sheet.index, dtype=object)
        if twice := [quoted(name) for name in names[names.duplicated()]]:
            cause = f"it names {listed(twice)} twice"
            raise refusal(self.step.samples or "", cause, "Give each file one row", code="repeated-row")
        lots = dict(zip(names, sheet["lot"], strict=True))
        self._count_left_out(lambda rows: lots.get(rows.file))
        return with_samples(frame, sheet.assign(source_file=names), "source_file")

    def shape(self, tables: Iterable[Table], schema: TableSchema, *, partial: bool = False) -> pd.DataFrame:
        """As `joined`, but no sample sheet is joined."""
        step = self._keys.for_table(schema)
        frames: list[pd.DataFrame] = []
        time_units: list[Objects] = []
        problems: list[Problem] = []
        for table in tables:
            try:
                shaped = shape(table, schema, step_for_file(step, table.file), self._notes, self._study)
            except Refusal as error:
                problems += error.problems
                continue
            # One of several files may rightly have no row that `where` keeps; a caution has counted them.
            if shaped.frame.empty and not shaped.problems and not step.where:
                problems.append(_no_rows(table.file, step))
            self.time_units.add(table.file, shaped.stated_time_units)
            self._left_out += shaped.left_out
            self._count_left_out(lambda rows: rows.lot)
            frames.append(shaped.frame)
            time_units.append(shaped.time_units)
            problems += shaped.problems
        frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
        self.problems += problems
        if frame.empty:
            raise Refusal(*self.problems or [_no_rows(listed(step.input), step)])
        if step.units and schema.wide and not problems:
            caution_of_idle_units(frame, schema.wide[0], step, self._notes)
        if "time" in frame and needs_units(frame["time"], self.time_units.stated, self._named_times):
            frame["time"] = with_units(frame["time"], np.concatenate(time_units))
        return self._settle_repeats(frame, schema, partial)

    def side_table(self, name: str, schema: TableSchema) -> pd.DataFrame:
        """A table that a setting names. Of the table keys only `read` applies to it, less its sheet and header row."""
        return self._plain_table(name, schema, {}, {})

    def sample_sheet(self, key: Column, *columns: Column, also_key: tuple[str, ...] = ()) -> pd.DataFrame:
        """The sheet under `samples`: a row per `key` (FILE or RUN), with the sample columns and any others.

        `set` and `columns` serve it too. Rows may share a `key` where they differ in a column of `also_key`.
        """
        self.mark_used("samples", "set", "columns")
        if not self.step.samples:
            raise self.refusal(
                "it has no sample sheet", f'Add samples = "…": a table with a row per {key.name}', code="missing-key"
            )
        schema = sheet_schema(key, *columns)
        ours = [name for name in schema.names if not (self.step.input and name == key.name)]
        given = [
            {name: text for name, text in keys.items() if name in ours} for keys in (self.step.columns, self.step.set)
        ]
        self._keys.known_columns.update(ours)
        sheet = self._plain_table(self.step.samples, schema, *given)
        refuse_if_any(settle_repeats(sheet, TableSchema("", (), per_sample=False, key=(key.name, *also_key)), False)[1])
        return sheet

    def sheet_files(self, sheet: pd.DataFrame) -> list[Source]:
        """The file of each row, found beside the study or beside the sheet."""
        return open_all(self.files, [self.locate(name) for name in sheet["file"]])

    def locate(self, name: str) -> str:
        """The name, relative to the study, of a file that the sample sheet names."""
        return locate(self.files, self.step.samples or "", name)

    def join_runs(self, frame: pd.DataFrame, sheet: pd.DataFrame) -> pd.DataFrame:
        """Give each row the sample columns of its run. The input and the sheet must agree on runs and lots."""
        check_runs(frame["run"].unique(), sheet, self.step.samples or "", filtered=bool(self.step.where))
        lots = dict(zip(sheet["run"], sheet["lot"], strict=True))
        self._count_left_out(lambda rows: lots.get(rows.run))
        return with_samples(frame, sheet, "run")

    def _count_left_out(self, lot_of: Callable[[LeftOut], str | None]) -> None:
        """Note the rows that `where` has left out, as far as their lots are known by now."""
        counts = self._notes.lots_with_rows_left_out
        unknown = []
        for left_out in self._left_out:
            if lot := lot_of(left_out):
                counts[lot] = counts.get(lot, 0) + left_out.rows
            else:
                unknown.append(left_out)
        self._left_out = unknown

    def with_stated_failures(self, results: Sequence[Measurement]) -> Sequence[Measurement]:
        """Return the analysis's results, with those marked that its tables call failed."""
        return with_stated_failures(results, self._study.stated_failures)

    def mark_used(self, *keys: str) -> None:
        """For a procedure that applies one of the analysis's keys itself."""
        self._keys.used.update(keys)

    def unused_keys(self) -> list[Problem]:
        """Return a problem for each key of the analysis that has had no effect."""
        return self._keys.unused()

    def constant_sample(self) -> Sample:
        """The sample that `set` describes, for an input that has no rows to say so, such as one series of spectra."""
        self.mark_used("set")
        schema = TableSchema("sample", (), key=None)
        self._keys.known_columns.update(schema.names)
        if "lot" not in self.step.set:
            raise self.refusal(
                "nothing says which lot the input belongs to", 'Add set = { lot = "…" }', code="missing-key"
            )
        step = AnalysisStep(id=self.step.id, procedure="", set=self.step.set, read=self.step.read)
        shaped = shape(Table.of(self._study_file, ["row"], [["1"]], [1]), schema, step, Notes())
        return samples_of(shaped.frame)[0]

    def _settle_repeats(self, frame: pd.DataFrame, schema: TableSchema, partial: bool) -> pd.DataFrame:
        if schema.key is not None and schema.per_sample:
            self.mark_used("repeats")
            frame = spelled_alike(frame, schema.key[:1])
        frame, problems = settle_repeats(frame, schema, bool(self.step.repeats) and schema.per_sample)
        self.problems += problems
        if not partial:
            refuse_if_any(self.problems)
        return frame

    def _plain_table(
        self, name: str, schema: TableSchema, columns: dict[str, str], given: dict[str, str]
    ) -> pd.DataFrame:
        read = self.step.read.model_copy(update={"sheet": None, "block": None, "header_row": None, "delimiter": None})
        columns = columns | (self._keys.passed_over if schema.per_sample else {})
        step = AnalysisStep(id=self.step.id, procedure="", columns=columns, set=given, read=read)
        # A table of limits or proteins may rightly name other products.
        study = replace(self._study, ruled=()) if schema.per_sample else None
        shaped = shape(_read_as_table(self.files.get(name), schema, step), schema, step, self._notes, study)
        self.time_units.add(name, shaped.stated_time_units)
        frame, repeats = settle_repeats(shaped.frame, schema, number=False)
        refuse_if_any([*shaped.problems, *repeats] or ([_no_rows(name, step)] if frame.empty else []))
        return frame

    def _tables(self, sources: Sequence[Source], schema: TableSchema) -> Iterator[Table]:
        for source in sources:
            try:
                yield _read_as_table(source, schema, step_for_file(self.step, source.name))
            except Refusal as error:
                self.problems += error.problems


def step_for_file(step: AnalysisStep, file: str) -> AnalysisStep:
    """Return the analysis with those of its keys that apply to this file."""
    return AnalysisStep(id=step.id, procedure=step.procedure) if is_typed_file(file) else step


def _read_as_table(source: Source, schema: TableSchema, step: AnalysisStep) -> Table:
    # A reader makes a list for each row.
    with collector_paused():
        content = read_any(source, step.read, wanted_headers(schema, step))
    if not isinstance(content, Table):
        raise refusal(
            source.name,
            "it has spectra, not a table",
            f"Give a table of {listed(schema.names, 12)}",
            code="wrong-kind-of-file",
        )
    return content


def _no_rows(file: str, step: AnalysisStep) -> Problem:
    if step.where:
        return Problem(
            file, "`where` keeps none of its rows", "Check the values in `where` against the file", code="no-rows"
        )
    return Problem(file, "it has headers but no rows", "Check that it is the right file", code="no-rows")

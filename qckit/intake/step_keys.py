"""The keys of one analysis, such as `columns` and `wide`. A key that is given in vain is refused."""

from qckit.intake.dilutions import DILUTION
from qckit.intake.schema import TableSchema
from qckit.model.errors import Problem, Refusal, did_you_mean, refuse_if_any
from qckit.model.study import AnalysisStep
from qckit.model.wording import listed, quoted

_KEYS = ("input", "samples", "columns", "set", "units", "where", "wide", "repeats")


class StepKeys:
    """It remembers which of the keys have been used, and which columns the procedure has asked for."""

    def __init__(self, step: AnalysisStep, study_file: str, reads_sample_sets: bool) -> None:
        self.step = step
        self.study_file = study_file
        self.used: set[str] = set()
        self.known_columns: set[str] = set()
        # Without suitability, such a column would make two results of one test pass for different samples.
        self.passed_over = {} if reads_sample_sets else {"sample_set": ""}

    def refusal(self, cause: str, remedy: str, code: str) -> Refusal:
        return Refusal(self._problem(cause, remedy, code))

    def for_table(self, schema: TableSchema) -> AnalysisStep:
        """Return the step with only the keys that concern this table. A sample sheet takes the others."""
        self.used |= {"columns", "set", "where"}
        if schema.wide:
            self.used.add("wide")
        if schema.wide and "unit" in schema.names:
            self.used.add("units")
        names = set(schema.names)
        if "attribute" in names and self.step.columns.get(DILUTION) == "":
            names.add(DILUTION)
        self.known_columns |= names
        self._refuse_contradictions(schema)
        if not self.step.samples:
            refuse_if_any(self._unknown_columns())
        columns = {name: header for name, header in self.step.columns.items() if name in names}
        if schema.per_sample:
            columns |= self.passed_over
        constants = {name: text for name, text in self.step.set.items() if name in schema.names}
        return self.step.model_copy(update={"columns": columns, "set": constants})

    def unused(self) -> list[Problem]:
        """Return a problem for each key, and each entry of `columns` and `set`, that has had no effect."""
        idle = [key for key in _KEYS if getattr(self.step, key) and key not in self.used]
        causes = [f"`{key}` has no effect on {self.step.procedure} with this input" for key in idle]
        return [self._problem(cause, "Take it out") for cause in causes] + self._unknown_columns()

    def _refuse_contradictions(self, schema: TableSchema) -> None:
        step = self.step
        if step.wide and not schema.wide:
            cause = f"{step.procedure} takes no wide table"
            raise self.refusal(cause, "Take `wide` out, and give a long table", "bad-key")
        from_wide = schema.given_by_wide(step.across) if step.wide else ()
        if twice := [name for name in from_wide if name in step.columns | step.set]:
            cause = f"both `wide` and `columns` or `set` give the {twice[0]}"
            raise self.refusal(cause, "Keep one of them", "bad-key")
        if step.across and step.samples:
            raise self.refusal("both `across` and `samples` say what the samples are", "Keep one of them", "bad-key")

    def _unknown_columns(self) -> list[Problem]:
        known = sorted(self.known_columns)
        return [
            self._problem(
                f"{quoted(name)} in `{key}` is not one of this procedure's columns",
                did_you_mean(name, known) + f"They are {listed(known, 30)}",
            )
            for key in ("columns", "set")
            for name in getattr(self.step, key)
            if known and name not in known
        ]

    def _problem(self, cause: str, remedy: str, code: str = "bad-key") -> Problem:
        return Problem(self.study_file, cause, remedy, f"analysis {quoted(self.step.id)}", code=code)

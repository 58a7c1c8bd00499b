"""What the checks of a table know: which columns are read for what, and what the study says around it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

from qckit.intake.headers import Layout
from qckit.intake.schema import NUMERIC_KINDS, TableSchema
from qckit.intake.stated_failures import Statement
from qckit.model.names import matches
from qckit.model.record import Role
from qckit.model.study import AnalysisStep
from qckit.readers.tables.header_names import find_with_any_unit, key_without_bracket, split_loose_unit
from qckit.readers.tables.table import Table
from qckit.readers.tables.values import is_absent, is_placeholder


@dataclass(frozen=True)
class StudyFacts:
    ruled: Collection[str] = ()
    """The analysis's attributes that a rule names, without the analysis's id."""
    product: str | None = None
    role: Callable[[str], Role | None] = lambda _: "test"
    analysis_of: dict[str, str] = field(default_factory=dict)
    """For each rule that names a component alone, the analysis that it has been given to in the files so far."""
    stated_failures: list[Statement] = field(default_factory=list)
    """What the files so far have called failed."""

    def has_rule_on(self, attribute: str) -> bool:
        return any(matches(pattern.casefold(), attribute.casefold()) for pattern in self.ruled)


@dataclass(frozen=True)
class Scope:
    table: Table
    """The rows that count."""
    schema: TableSchema
    layout: Layout
    step: AnalysisStep
    study: StudyFacts
    no_results: Collection[int] = ()
    """Columns that are read like results, but describe their row."""

    def without_results(self, columns: Collection[int]) -> "Scope":
        return replace(self, no_results=columns)

    @cached_property
    def results(self) -> list[int]:
        """The columns that hold results as they were entered. A table of raw evidence has none."""
        return self.layout.wide or self._of_kind(("value",))

    @cached_property
    def numbers(self) -> list[int]:
        return [*self._of_kind(NUMERIC_KINDS), *self.layout.wide]

    @cached_property
    def filters(self) -> set[int]:
        """The columns that `where` names."""
        return {index for header in self.step.where for index in find_with_any_unit(self.table.headers, header)}

    @cached_property
    def used(self) -> set[int]:
        return {*self.layout.named, *self.layout.wide, *self.filters}

    @cached_property
    def has_test_lots(self) -> bool:
        return any(self.role(row) == "test" for row in range(len(self.table.text)))

    def keys_of_test(self, column: int) -> set[str]:
        """Return the keys by which a column of a wide table is known: that of `HMW %` and that of HMW."""
        header = self.table.headers[column]
        return {key_without_bracket(header), key_without_bracket(split_loose_unit(header)[0])}

    def columns_of_test(self, key: str | None) -> set[int]:
        return {column for column in self.layout.wide if key in self.keys_of_test(column)}

    def lot(self, row: int) -> str | None:
        """Return the lot of the row at this position, unless only a sample sheet can tell it."""
        if "lot" in self.layout.found:
            return str(self.table.text[row, self.layout.found["lot"]])
        return self.step.set.get("lot")

    def role(self, row: int) -> Role | None:
        lot = self.lot(row)
        return "test" if lot is None else self.study.role(lot)

    def has_result(self, row: int, unless_starting: tuple[str, ...]) -> bool:
        cells = [self.table.text[row, index] for index in self.results if index not in self.no_results]
        others = (cell for cell in cells if not cell.startswith(unless_starting))
        return not cells or any(not (is_absent(cell) or is_placeholder(cell)) for cell in others)

    def _of_kind(self, kinds: Collection[str]) -> list[int]:
        found = self.layout.found
        return [found[column.name] for column in self.schema.columns if column.kind in kinds and column.name in found]

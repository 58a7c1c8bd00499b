"""How the results that a record holds differ from those that its inputs give today."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import zip_longest
from typing import Any

from msgspec import Struct, json
from msgspec.structs import asdict

from qckit.engine.input_text import InputText
from qckit.model.errors import Problem
from qckit.model.measurement import Measurement, sample_label
from qckit.model.record import Finding, Judgement, Lot, to_json
from qckit.model.result_key import START, condition_key, time_key
from qckit.model.tolerance import close
from qckit.model.verdict import Verdict

# Wording, and where a result came from, are no results. Nor is a fact that an earlier release did not record.
_NOT_RESULTS = frozenset(
    {"why", "reason", "remark", "entered", "file", "row", "time_unit", "record", "wording", "called_failed"}
)
_IDENTITY = ("review", "lot", "attribute", "condition", "time", "replicate", "attempt", "rule")


class Difference(Struct, frozen=True, kw_only=True):
    part: str
    text: str
    """A sentence for the reader."""
    name: str = ""
    """The attribute or table, without its analysis's id."""
    procedures: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    input_text: InputText | None = None
    code: str | None = None
    context: str = ""
    """The cell as entered, the limit and the settings, for a correction to recognise its own case by."""
    respelled: bool = False
    start_elsewhere: bool = False
    of_history: bool = False
    """It concerns a lot on which earlier results or decisions bear."""
    follows: bool = False
    """It follows from another difference, as a verdict follows from a result."""


@dataclass(frozen=True)
class Results:
    verdict: Verdict
    lots: Sequence[Lot]
    measurements: Sequence[Measurement]
    judgements: Sequence[Judgement]
    findings: Sequence[Finding]


@dataclass(frozen=True)
class Step:
    procedure: str
    inputs: tuple[str, ...] = ()
    settings: str = ""


@dataclass
class Comparison:
    """Verdicts and typed numbers must agree exactly, and computed numbers within one part in a million."""

    recorded: Results
    steps: Mapping[str, Step]
    """By the id of the analysis or review."""
    rule_conditions: Sequence[str] = ()
    lots_with_history: set[str] = field(default_factory=set)
    """Those on which earlier results or decisions bear."""
    has_decisions: bool = False
    input_text: InputText | None = None
    _changed_attributes: set[str] = field(default_factory=set)
    _respelled: bool = field(init=False)

    def __post_init__(self) -> None:
        spellings = {result.condition for result in self.recorded.measurements} | set(self.rule_conditions)
        self._respelled = len(set(map(condition_key, spellings))) < len(spellings)

    @cached_property
    def _start_elsewhere(self) -> bool:
        """Whether a result at time 0 starts a condition that it does not name."""
        starts: dict[str, set[tuple[str, str | None]]] = {}
        stored: dict[str, set[str | None]] = {}
        for result in self.recorded.measurements:
            if time_key(result.time) == START:
                starts.setdefault(result.attribute, set()).add((result.lot, result.condition))
            else:
                stored.setdefault(result.attribute, set()).add(result.condition)
        return any(
            condition not in stored[attribute] or any((lot, other) not in own for other in stored[attribute])
            for attribute, own in starts.items()
            if attribute in stored
            for lot, condition in own
        )

    def of_results(self, now: Results) -> Iterator[Difference]:
        recorded = self.recorded
        for difference, attribute in self._rows("measurements", recorded.measurements, now.measurements):
            self._changed_attributes.add(attribute)
            yield difference
        findings = json.decode(to_json(now.findings), type=list[Finding])
        yield from self.of_rows("judgements", recorded.judgements, now.judgements)
        yield from self.of_rows("findings", recorded.findings, findings)
        yield from self.of_rows("lots", recorded.lots, now.lots)
        if recorded.verdict != now.verdict:
            text = f"verdict: recorded {recorded.verdict}, now {now.verdict}"
            yield Difference(part="verdict", text=text, follows=True)

    def of_rows(self, part: str, recorded: Sequence[Struct], now: Sequence[Struct]) -> Iterator[Difference]:
        return (difference for difference, _ in self._rows(part, recorded, now))

    def of_refusal(self, problems: Iterable[Problem]) -> Iterator[Difference]:
        for problem in problems:
            steps = [
                step
                for id, step in self.steps.items()
                if problem.file in step.inputs or f'"{id}"' in problem.place.partition(",")[0]
            ]
            steps = steps or list(self.steps.values())
            yield Difference(
                part="refusal",
                text=f"It cannot be computed again. {problem}",
                procedures=tuple(_bare(step.procedure) for step in steps),
                inputs=(problem.file,),
                input_text=self.input_text,
                code=problem.code,
                context=" ".join(step.settings for step in steps),
                respelled=self._respelled,
            )

    def of_table(self, path: str, recorded: bytes, now: bytes | None) -> Iterator[Difference]:
        """A column that is new is no difference: nothing that was recorded has changed."""
        if now is None:
            yield self.in_table(path, "it is no longer made")
            return
        old_headers, *old_rows = _read_csv(recorded)
        new_headers, *new_rows = _read_csv(now)
        for header in old_headers:
            if header not in new_headers:
                yield self.in_table(path, f"the column {header} is no longer made")
        for number, (old_row, new_row) in enumerate(zip_longest(old_rows, new_rows, fillvalue=()), 2):
            new_cells = dict(zip(new_headers, new_row, strict=False))
            for header, old in zip_longest(old_headers, old_row, fillvalue=""):
                new = new_cells.get(header, "")
                if header in new_headers and old != new and not _close_cells(old, new):
                    yield self.in_table(path, f"row {number}, {header}: {_old_and_new(old, new)}")

    def in_table(self, path: str, what: str) -> Difference:
        _, id, file = path.split("/")
        step = self.steps.get(id, Step(""))
        changed_steps = {attribute.partition("/")[0] for attribute in self._changed_attributes}
        is_review = all(not result.attribute.startswith(f"{id}/") for result in self.recorded.measurements)
        return Difference(
            part="tables",
            text=f"{path}, {what}",
            name=file.removesuffix(".csv"),
            procedures=(_bare(step.procedure),),
            inputs=step.inputs,
            input_text=self.input_text,
            context=step.settings,
            respelled=self._respelled,
            start_elsewhere=self._start_elsewhere,
            of_history=is_review and self.has_decisions,
            follows=id in changed_steps or (is_review and bool(changed_steps)),
        )

    def _rows(self, part: str, recorded: Sequence[Struct], now: Sequence[Struct]) -> Iterator[tuple[Difference, str]]:
        if list(recorded) == list(now):
            return
        unpaired: dict[tuple[Any, ...], list[Struct]] = {}
        for row in now:
            unpaired.setdefault(_identity(row), []).append(row)
        for row in recorded:
            partners = unpaired.get(_identity(row))
            partner = partners.pop(0) if partners else None
            if row == partner:
                continue
            old = _fields(row)
            for what in _field_differences(old, _fields(partner)) if partner else ["it is no longer there"]:
                yield self._in_row(part, old, what)
        for rows in unpaired.values():
            for row in rows:
                yield self._in_row(part, _fields(row), "it is new")

    def _in_row(self, part: str, row: Mapping[str, Any], what: str) -> tuple[Difference, str]:
        attribute = row.get("attribute") or ""
        analysis, _, name = attribute.partition("/")
        step = self.steps.get(row.get("review") or analysis, Step(""))
        sample = sample_label(row.get("lot") or row.get("review"), row.get("condition"), row.get("time"))
        label = ", ".join(filter(None, (part, sample, attribute)))
        follows = attribute in self._changed_attributes and part != "measurements"
        # A finding on several attributes at once names none of them.
        follows |= part == "findings" and "/" not in attribute and bool(self._changed_attributes)
        is_of_history = part == "history" or row.get("lot") in self.lots_with_history
        is_of_history |= part == "findings" and self.has_decisions
        difference = Difference(
            part=part,
            of_history=is_of_history,
            text=f"{label}, {what}",
            name=name,
            procedures=(_bare(step.procedure),),
            inputs=(row["file"],) if row.get("file") else step.inputs,
            input_text=self.input_text,
            context=" ".join(str(row.get(key) or "") for key in ("entered", "text", "limit")) + step.settings,
            respelled=self._respelled,
            start_elsewhere=self._start_elsewhere,
            follows=follows or (part == "lots" and not is_of_history),
        )
        return difference, attribute


def _bare(procedure: str) -> str:
    return procedure.partition("@")[0]


def _identity(row: Struct) -> tuple[Any, ...]:
    return tuple(getattr(row, name, None) for name in _IDENTITY)


def _fields(row: Struct) -> dict[str, Any]:
    fields = asdict(row)
    figures = fields.pop("figures", {})
    return fields | {f"figure {name}": value for name, value in figures.items()}


def _field_differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    is_typed = bool(old.get("file"))
    for name, recorded in old.items():
        if name not in _NOT_RESULTS and not _same(recorded, new.get(name), exact=is_typed):
            yield f"{name}: {_old_and_new(recorded, new.get(name))}"


def _old_and_new(old: object, new: object) -> str:
    recorded, now = ("nothing" if value in (None, "") else value for value in (old, new))
    return f"recorded {recorded}, now {now}"


def _same(old: object, new: object, exact: bool) -> bool:
    if not exact and isinstance(old, float | Decimal) and isinstance(new, float | Decimal):
        return close(old, new)
    return old == new


def _read_csv(content: bytes) -> list[list[str]]:
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))) or [[]]


def _close_cells(old: str, new: str) -> bool:
    try:
        return not (old.isdigit() and new.isdigit()) and close(float(old), float(new))
    except ValueError:
        return False

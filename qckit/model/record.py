"""The record of one run: all that its reports are drawn from."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, Literal, TypeVar

import msgspec
from msgspec import Struct

from qckit.model.history import Approvals, Change, History
from qckit.model.measurement import Measurement
from qckit.model.scope import Scope
from qckit.model.section import Section
from qckit.model.verdict import Verdict

FORMAT = 2
_ROWS_AT_ONCE = 500
"""So few that their text stays in the processor's cache until it is hashed and written."""
Row = TypeVar("Row")
Role = Literal["test", "reference", "control", "blank", "failed"]
"""`failed` is an earlier lot from the store that did not conform: it is drawn in trends, and sets no limits."""


class Input(Struct, frozen=True):
    path: str
    sha256: str
    bytes: int
    outside: bool = False
    """It lay outside the study's folder."""


class Lot(Struct, frozen=True, gc=False):
    lot: str
    role: Role
    verdict: Verdict


class Judgement(Struct, frozen=True, gc=False, omit_defaults=True):
    """One rule held against one attribute of one lot, at one condition and time."""

    lot: str
    attribute: str
    condition: str | None
    time: str | None
    limit: str
    """In its approved wording, where the rule has one."""
    reported: str | None
    """Rounded as the limit is written, without the unit. Of several replicates, their mean or the least favourable."""
    verdict: Verdict
    alert: bool
    why: str | None
    rule: int
    """The rule's place in the specification, from 0."""
    unit: str | None = None
    replicates: tuple[str, ...] = ()
    """Each replicate as reported, where there are several."""
    straddles: bool = False
    """The result is on one side of the limit, but within one standard uncertainty of the other."""
    remark: str | None = None
    """What is printed under the result, such as the confidence limits of a mean."""


class Finding(Struct, frozen=True, omit_defaults=True):
    """What a review found for one attribute."""

    review: str
    attribute: str
    outcome: str
    figures: dict[str, float | int | str | None]
    verdict: Verdict
    """What the finding adds to the study's verdict; `not-judged` where it is only an alert or information."""
    alert: bool
    why: str
    condition: str | None
    time: str | None


class SuitabilityCheck(Struct, frozen=True, gc=False, kw_only=True, omit_defaults=True):
    """One criterion held against one control, blank or sample. Without a lot, that control or blank is missing."""

    attribute: str
    name: str
    on: str
    limit: str
    covers: list[str]
    verdict: Verdict
    lot: str | None = None
    condition: str | None = None
    time: str | None = None
    sample_set: str | None = None
    reported: str | None = None
    unit: str | None = None
    why: str | None = None


class TableFile(Struct, frozen=True):
    step: str
    name: str
    rows: int
    sha256: str

    @property
    def path(self) -> str:
        return f"tables/{self.step}/{self.name}.csv"


class SpecificationUsed(Struct, frozen=True):
    id: str
    version: str
    rules: list[dict[str, Any]]
    market: str | None = None
    stage: str | None = None

    @property
    def scope(self) -> Scope:
        return Scope(self.market, self.stage)

    @property
    def label(self) -> str:
        scope = f" ({self.scope.label})" if self.scope.label else ""
        return f"{self.id}, version {self.version}{scope}"


class Provenance(Struct, frozen=True):
    user: str
    time: str
    """ISO 8601, local time with its offset from UTC."""
    software: dict[str, str]
    new_store: bool
    code_sha256: str | None = None
    """A digest of the installed code, built-in tables and templates."""
    correction: int = 0
    """The number of the last correction that the release had."""


class Presentation(Struct, frozen=True):
    """How its documents look. `logo` and `templates` are paths among the record's inputs."""

    site: str | None = None
    address: str | None = None
    telephone: str | None = None
    logo: str | None = None
    paper: str = "A4"
    templates: str | None = None


class Record(Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    id: str
    verdict: Verdict
    results_digest: str
    title: str
    product: str
    study: str
    """The path of the study file among `inputs`."""
    specification: SpecificationUsed | None
    notices: list[str]
    provenance: Provenance
    presentation: Presentation
    reason: str | None
    """Why it was run, as given with the run."""
    changes: list[Change]
    history: History
    inputs: list[Input]
    lots: list[Lot]
    notes: list[str]
    cautions: list[str]
    """The notes that belong on the first page."""
    findings: list[Finding]
    judgements: list[Judgement]
    measurements: list[Measurement]
    tables: list[TableFile]
    sections: list[Section]
    suitability: list[SuitabilityCheck] = []
    criteria: list[dict[str, Any]] = []
    """The study's own suitability criteria."""
    set_aside: list[Measurement] = []
    """Results in the inputs that a signed decision had invalidated or corrected."""
    rows_left_out: dict[str, int] = {}
    """By lot, how many of its rows `where` dropped."""
    method: str | None = None
    """A digest of the study without its files and lots."""
    approvals: Approvals = Approvals()
    strength: str | None = None
    storage: str | None = None
    groups: dict[str, list[str]] = {}
    """The study's `[groups]`: lots and patterns by name."""
    kind: Literal["study", "product-review", "comparison"] = "study"


def _plain(value: Any) -> Any:
    """numpy's arrays and scalars, which procedures hand over as they are."""
    if not hasattr(value, "tolist"):
        raise NotImplementedError(f"{type(value).__name__} cannot go into a record")
    if not getattr(value, "ndim", 0):
        return value.item()
    if value.ndim > 1:
        return list(value)
    return [float(f"{item:.7g}") if isinstance(item, float) else item for item in value.tolist()]


_encoder = msgspec.json.Encoder(enc_hook=_plain)
to_json = _encoder.encode


def read_record(data: bytes) -> Record:
    return msgspec.json.decode(data, type=Record)


def json_parts(record: Record) -> Iterator[bytes]:
    """Yield `to_json(record)` in parts, so that the text of a million results is never in memory at once."""
    before_name = b"{"
    for name in record.__struct_fields__:
        yield before_name + to_json(name) + b":"
        before_name = b","
        content = getattr(record, name)
        if isinstance(content, list) and len(content) > _ROWS_AT_ONCE:
            before_rows = b"["
            for rows in _batches(content):
                yield before_rows
                yield to_json(rows)[1:-1]
                before_rows = b","
            yield b"]"
        else:
            yield to_json(content)
    yield b"}"


def results_digest(
    measurements: Sequence[Measurement], judgements: Sequence[Judgement], findings: Sequence[Finding]
) -> str:
    """SHA-256 over a JSON line per measurement, judgement and finding, with an empty line after each kind.

    Wording and the place of a cell in its file are left out: they are not results.
    """
    digest = hashlib.sha256()
    for measured in _batches(measurements):
        digest.update(_encoder.encode_lines(_measured(measured)))
    digest.update(b"\n")
    for judged in _batches(judgements):
        digest.update(_encoder.encode_lines(_judged(judged)))
    digest.update(b"\n")
    digest.update(_encoder.encode_lines(_found(findings)))
    digest.update(b"\n")
    return digest.hexdigest()


def _measured(measurements: Sequence[Measurement]) -> list[tuple[object, ...]]:
    return [
        (m.lot, m.attribute, m.condition, m.time, m.replicate, m.unit,
         m.low, m.high, m.text, m.uncertainty, m.qualifier, m.attempt)
        for m in measurements
    ]  # fmt: skip


def _judged(judgements: Sequence[Judgement]) -> list[tuple[object, ...]]:
    return [(j.lot, j.attribute, j.condition, j.time, j.limit, j.reported, j.verdict, j.alert) for j in judgements]


def _found(findings: Sequence[Finding]) -> list[tuple[object, ...]]:
    return [(f.review, f.attribute, f.condition, f.time, f.outcome, f.figures, f.verdict, f.alert) for f in findings]


def _batches(rows: Sequence[Row]) -> Iterator[Sequence[Row]]:
    return (rows[start : start + _ROWS_AT_ONCE] for start in range(0, len(rows), _ROWS_AT_ONCE))

"""What a result rests on: its charts, and the row that it was read from."""

from itertools import islice

import msgspec
from msgspec import Struct

from qckit import procedures
from qckit.audit import index_keys as keys
from qckit.audit.ledger import reading
from qckit.history.stored import StoredRecord
from qckit.intake.headers import wanted_headers
from qckit.intake.intake import step_for_file
from qckit.model.chart import Chart
from qckit.model.errors import refusal
from qckit.model.measurement import Measurement
from qckit.model.people import Actor
from qckit.model.record import Judgement, Role, read_record
from qckit.model.result_key import attribute_key, condition_key, time_key
from qckit.model.study import AnalysisStep
from qckit.procedures.base import Analysis
from qckit.readers.formats import read_any
from qckit.readers.tables.table import Table
from qckit.report.across_lots import chart_across_lots
from qckit.services.set_up.grids import ShownRow, ShownTable
from qckit.services.uploads import UploadedFiles
from qckit.storage.store import Store

_EARLIER_LOTS = 24
_RUNS_SEARCHED = 60
_LARGEST_EARLIER_RECORD = 200
"""In lots."""
_ROWS_AROUND = 2


class ResultPlace(Struct, frozen=True):
    record: str
    lot: str
    attribute: str
    condition: str | None = None
    time: str | None = None

    def has(self, row: Measurement | Judgement) -> bool:
        return (row.lot, row.attribute, row.condition, row.time) == (
            self.lot,
            self.attribute,
            self.condition,
            self.time,
        )


class SourceRequest(Struct, frozen=True):
    record: str
    analysis: str
    file: str
    rows: list[int]


def result_chart(store: Store, actor: Actor, request: ResultPlace) -> Chart:
    """Return a chart of the result beside the record's other lots and the product's earlier ones."""
    with reading(store) as ledger:
        run = ledger.run(request.record)
        record = read_record(store.objects.get(run.sha256))
        roles: dict[str, Role] = {lot.lot: lot.role for lot in record.lots if lot.role in ("test", "reference")}
        roles[request.lot] = "test"
        results = [one for one in record.measurements if one.attribute == request.attribute and one.lot in roles]
        judgements = [one for one in record.judgements if one.attribute == request.attribute]
        before = ledger.as_of(run.sequence - 1).newest_first(keys.runs_of(record.product))
        for earlier in map(ledger.as_run, islice(before, _RUNS_SEARCHED)):
            lots = [lot for lot in earlier.test_lots if lot not in roles][-_EARLIER_LOTS:]
            if len(roles) > _EARLIER_LOTS or not lots or len(earlier.details.lots) > _LARGEST_EARLIER_RECORD:
                continue
            stored = StoredRecord(store, earlier)
            for lot in reversed(lots):
                if own := [one for one in stored.measurements(lot) if _is_same_test(one, request)]:
                    roles[lot] = "reference"
                    results = own + results
    every_rule = record.specification.rules if record.specification else []
    rules = [every_rule[number] for number in dict.fromkeys(one.rule for one in judgements)]
    chart = chart_across_lots(
        request.attribute.partition("/")[2], results, rules, judgements, roles, name_every_lot=True
    )
    if not chart:
        raise refusal(f"record {request.record}", "it has no such chart", "Open its report", code="no-such-record")
    return msgspec.structs.replace(chart, width="full", height_mm=58)


def source_rows(store: Store, actor: Actor, request: SourceRequest) -> ShownTable:
    """Return these rows of one of a record's inputs, and their neighbours, as the analysis read them."""
    with reading(store) as ledger:
        parts = StoredRecord(store, ledger.run(request.record)).parts
    section = next((one for one in parts.sections if one.id == request.analysis), None)
    inputs = {one.path: store.objects.checked_path(one.sha256) for one in parts.inputs if one.path == request.file}
    procedure = procedures.load(section.procedure) if section and inputs else None
    table = None
    if section and isinstance(procedure, Analysis) and procedure.schemas:
        step = AnalysisStep.model_validate({"id": section.id, "procedure": section.procedure, **section.step})
        step = step_for_file(step, request.file)
        with UploadedFiles(inputs) as files:
            table = read_any(files.get(request.file), step.read, wanted_headers(procedure.schemas[0], step))
    if not isinstance(table, Table):
        raise refusal(request.file, "its rows cannot be shown here", "Download the file", code="wrong-kind-of-file")
    numbers = table.row_numbers.tolist()
    own = [place for place, number in enumerate(numbers) if number in request.rows]
    near = {place + by for place in own for by in range(-_ROWS_AROUND, _ROWS_AROUND + 1)}
    rows = [ShownRow(numbers[place], table.text[place].tolist()) for place in sorted(near) if 0 <= place < len(numbers)]
    return ShownTable(table.file, table.headers, rows, len(numbers))


def _is_same_test(result: Measurement, place: ResultPlace) -> bool:
    return (
        attribute_key(result.attribute) == attribute_key(place.attribute)
        and condition_key(result.condition) == condition_key(place.condition)
        and time_key(result.time) == time_key(place.time)
    )

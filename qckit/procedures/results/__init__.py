"""results@1: any assay's results, as they were reported."""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pandas as pd

from qckit.intake.cells import distinct_objects, objects
from qckit.intake.schema import ANALYSIS_HEADERS, COMPONENT_HEADERS, UNIT, Column, TableSchema
from qckit.model.decimals import plain
from qckit.model.errors import Problem, Unreadable
from qckit.model.measurement import ORIGINAL, SAMPLE_COLUMNS, Measurement, measurements_of
from qckit.model.wording import quoted
from qckit.procedures.base import Analysis, NoSettings, Outcome
from qckit.procedures.context import AnalysisContext
from qckit.readers.tables.values import Value, limit_in_brackets


def _attempt(cell: str) -> str:
    found = re.fullmatch(r"(original|initial)|(retest|resample)0*([1-9]\d{0,2})?", re.sub(r"[\s#_-]", "", cell.lower()))
    if not found:
        remedy = 'Write original, retest or resample; number several like "retest 2"'
        raise Unreadable(f"{quoted(cell)} is not a kind of attempt", remedy, code="bad-value")
    return ORIGINAL if found[1] else " ".join(filter(None, found.groups()))


SCHEMA = TableSchema(
    "results",
    (
        Column(
            "attribute",
            "text",
            "What was measured",
            spellings=(
                *("test", "test name", "parameter", "analyte", "assay", "quality attribute", "attribute name"),
                *("prüfung", "prüfparameter", "prüfmerkmal", "merkmal"),
            ),
            last_resorts=(COMPONENT_HEADERS, ANALYSIS_HEADERS),
        ),
        Column(
            "value",
            "value",
            "A number, <0.5, >99, <LOQ, ND, text, or an empty cell",
            blank=True,
            spellings=(
                "result",
                "results",
                "values",
                "test result",
                "reported value",
                "reported result",
                "result value",
                "ergebnis",
                "messwert",
                "wert",
            ),
            last_resorts=(("final result", "formatted result", "formatted entry"),),
        ),
        UNIT,
        Column("lod", "decimal", "The limit of detection, for ND", False, spellings=("detection limit",), minimum=0),
        Column(
            "loq",
            "decimal",
            "The limit of quantitation, for <LOQ",
            False,
            spellings=("lloq", "quantitation limit"),
            minimum=0,
        ),
        Column("uncertainty", "decimal", "The result's standard uncertainty", False, minimum=0),
        Column(
            "attempt",
            "text",
            'original (or empty), retest, resample, or a numbered one such as "retest 2"',
            False,
            parse=_attempt,
        ),
    ),
    key=("attribute", "attempt"),
    wide=("attribute", "value"),
)
_ROWS_AT_ONCE = 2000
_AS_IN_THE_TABLE = (*SAMPLE_COLUMNS, "attribute", "unit", "uncertainty", "attempt")


def run(context: AnalysisContext, _: NoSettings) -> Outcome:
    frame = context.intake.table(SCHEMA, partial=True)
    context.intake.problems += _two_originals(frame)
    return Outcome(measurements=_measurements(frame))


def _two_originals(frame: pd.DataFrame) -> Iterator[Problem]:
    """A blank attempt beside one marked original may be a retest, and would be averaged with it."""
    if not (marked := frame["attempt"].to_numpy() == ORIGINAL).any():
        return
    place = ["lot", "attribute", "condition", "time"]
    originals = set(frame.loc[marked, place].itertuples(index=False, name=None))
    for *key, file, row in frame.loc[frame["attempt"].isna(), [*place, "source_file", "source_row"]].to_numpy():
        if tuple(key) in originals:
            cause = f"its attempt is blank, while another result of lot {key[0]} for {quoted(key[1])} is the original"
            yield Problem(file, cause, "Write original, retest or resample", f"row {row}", code="repeated-row")


def _measurements(frame: pd.DataFrame) -> list[Measurement]:
    """Make them column by column, and look at each distinct cell once: there may be a million."""
    fields = {name: frame[name].to_numpy() for name in _AS_IN_THE_TABLE}
    codes, cells = distinct_objects(frame["value"].to_numpy())
    fields["low"] = objects(cell.low for cell in cells)[codes]
    fields["high"] = objects(cell.high for cell in cells)[codes]
    fields["value"] = objects(cell.number for cell in cells)[codes]
    fields["text"] = objects(cell.text for cell in cells)[codes]
    fields["qualifier"] = objects(cell.qualifier for cell in cells)[codes]
    fields["entered"] = objects(map(_as_typed, cells))[codes]
    fields["file"] = frame["source_file"].to_numpy()
    fields["row"] = frame["source_row"].to_numpy()

    lods = frame["lod"].to_numpy()
    loqs = frame["loq"].to_numpy()
    is_censored = np.array([cell.qualifier is not None for cell in cells], dtype=bool)
    for row in np.flatnonzero(is_censored[codes]).tolist():
        fields["high"][row] = _upper_end(cells[codes[row]], lods[row], loqs[row])
    measurements: list[Measurement] = []
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        measurements += measurements_of({name: column[rows].tolist() for name, column in fields.items()})
    return measurements


def _as_typed(cell: Value) -> str | None:
    """Return the cell as it was entered, unless the measurement's number or text says just that."""
    number = cell.number
    if cell.text or (number is not None and cell.entered == plain(number)):
        return None
    return cell.entered or None


def _upper_end(cell: Value, lod: Decimal | None, loq: Decimal | None) -> Decimal | None:
    """What is not detected is below the quantitation limit too. A limit of 0 says nothing."""
    if cell.qualifier == "not-detected":
        return lod or loq or None
    if cell.qualifier == "below-loq":
        return loq or None
    if cell.qualifier == "<" and cell.high and (below := limit_in_brackets(cell.entered)):
        declared = (lod or loq) if below == "not-detected" else loq
        return max(cell.high, declared or cell.high)
    return cell.high


PROCEDURE = Analysis(
    name="results@1",
    title="Assay results",
    takes="A table of results: long (a row per result) or wide (a column per attribute, its unit in the header).",
    method=(
        "Results are taken as the laboratory reported them, as exact decimals. A result such as <0.5 is a range, not "
        "a number; ND and <LOQ are ranges up to the declared limit; a blank is missing, never zero."
    ),
    settings=NoSettings,
    schemas=(SCHEMA,),
    gives={"<attribute>": "Each attribute of the table, in its own unit"},
    run=run,
)

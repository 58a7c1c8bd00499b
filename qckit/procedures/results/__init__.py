"""results@1: any assay's results, as they were reported."""

import re
from collections.abc import Iterator
from decimal import Decimal

import pandas as pd

from qckit.intake.schema import ANALYSIS_HEADERS, COMPONENT_HEADERS, UNIT, Column, TableSchema
from qckit.model.decimals import plain
from qckit.model.errors import Problem, Unreadable
from qckit.model.measurement import ORIGINAL, SAMPLE_COLUMNS, Measurement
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
            "A number, <0.5, >99, <LOQ, ND, a blank, or text",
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
        Column("attempt", "text", 'original (or blank), retest or resample, or "retest 2"', False, parse=_attempt),
    ),
    key=("attribute", "attempt"),
    wide=("attribute", "value"),
)
_FIELDS = (*SAMPLE_COLUMNS, "attribute", "value", "unit", "lod", "loq", "uncertainty", "source_file", "source_row")


def run(context: AnalysisContext, _: NoSettings) -> Outcome:
    frame = context.intake.table(SCHEMA, partial=True)
    context.intake.problems += _two_originals(frame)
    return Outcome(measurements=list(map(_measurement, *(frame[name].tolist() for name in (*_FIELDS, "attempt")))))


def _two_originals(frame: pd.DataFrame) -> Iterator[Problem]:
    """A blank attempt beside one marked original may be a retest, and would be averaged with it."""
    if not (marked := frame["attempt"] == ORIGINAL).any():
        return
    place = ["lot", "attribute", "condition", "time"]
    originals = set(frame.loc[marked, place].itertuples(index=False, name=None))
    for *key, file, row in frame.loc[frame["attempt"].isna(), [*place, "source_file", "source_row"]].to_numpy():
        if tuple(key) in originals:
            cause = f"its attempt is blank, while another result of lot {key[0]} for {quoted(key[1])} is the original"
            yield Problem(file, cause, "Write original, retest or resample", f"row {row}", code="repeated-row")


def _measurement(
    lot: str,
    condition: str | None,
    time: str | None,
    replicate: str | None,
    date: str | None,
    analyst: str | None,
    sample_set: str | None,
    attribute: str,
    cell: Value,
    unit: str | None,
    lod: Decimal | None,
    loq: Decimal | None,
    uncertainty: Decimal | None,
    file: str,
    row: int,
    attempt: str | None,
) -> Measurement:
    entered, low, high, qualifier, text, _ = cell
    # What is not detected is below the quantitation limit too. A limit of 0 says nothing.
    if qualifier == "not-detected":
        high = lod or loq or None
    elif qualifier == "below-loq":
        high = loq or None
    elif qualifier == "<" and high and (below := limit_in_brackets(entered)):
        high = max(high, (lod if below == "not-detected" else None) or loq or high)
    value = None if qualifier else low
    as_typed = None if text or (value is not None and entered == plain(value)) else entered or None
    return Measurement(
        lot, attribute, condition, time, replicate, unit, low, high, value, text, uncertainty,
        qualifier, None, date, analyst, as_typed, file, row, attempt, None, sample_set,
    )  # fmt: skip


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
